//! `facts`: reads data files straight into the relational form of sets, and writes sets to them.
//!
//! [`text`] decodes a file. [`tabbed`] is the fast reader for a whole `.facts` file. Other tables are split into
//! a [`grid`], whose [`header`] is found and whose columns are read by [`table`]. Every format adds what it
//! reads to [`rows`], and writes through [`output`].

mod cell;
mod grid;
mod header;
mod json;
mod output;
mod piece;
mod prolog;
mod rows;
#[cfg(feature = "sqlite")]
mod sqlite;
mod tabbed;
mod table;
mod text;

use std::fs;
use std::path::Path;

use self::grid::Dialect;
use self::output::{Sheet, Staged};
use self::rows::Request;
use super::io::path_text;
use crate::error::{Error, Result, error, raise};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::types::set::Set;
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[
    builtin!(read(path, header, columns, types, delimiter, encoding)),
    builtin!(read_all(path, header, encoding)),
    builtin!(write(path, rows, header, raw = false)),
    builtin!(write_all(path, mapping)),
];

/// How deeply arrays and terms may nest in a file.
const MAX_NESTING: usize = 200;
/// The path of standard input or output.
const STANDARD: &str = "-";
const EXTENSIONS: &str = ".facts, .csv, .tsv, .json, .jsonl, .P or .pl";

pub fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Facts,
    Csv,
    Tsv,
    Json,
    JsonLines,
    Prolog,
    Sqlite,
}

impl Format {
    fn of(path: &str) -> Option<Self> {
        Some(match &*Path::new(path).extension()?.to_str()?.to_ascii_lowercase() {
            "facts" => Self::Facts,
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "json" => Self::Json,
            "jsonl" | "ndjson" => Self::JsonLines,
            "p" | "pl" => Self::Prolog,
            "sqlite" | "sqlite3" | "db" => Self::Sqlite,
            _ => return None,
        })
    }
}

/// The rows of a file, as tuples, or as bare values if it has one column.
fn read(
    vm: &Vm,
    path: &Value,
    header: Option<&Value>,
    columns: Option<&Value>,
    types: Option<&Value>,
    delimiter: Option<&str>,
    encoding: Option<&str>,
) -> Result<Set> {
    read_file(vm, &path_text(vm, path)?, &Request::new(vm, header, columns, types, delimiter, encoding)?)
}

fn read_file(vm: &Vm, path: &str, request: &Request<'_>) -> Result<Set> {
    let _hold = vm.ids.hold();
    if matches!(Format::of(path), Some(Format::Facts))
        && request.is_plain()
        && request.encoding.is_none()
        && let Some(set) = tabbed::stream(vm, path, text::open(vm, path)?)?
    {
        return Ok(set);
    }
    let bytes = text::load(vm, path)?;
    let format = match Format::of(path) {
        Some(Format::Sqlite) => return Err(holds_many(path, "read_all")),
        Some(format) => Some(format),
        None if request.delimiter.is_some() => Some(Format::Csv),
        None if path == STANDARD => None,
        None => {
            let hint = "for a table under another name, give its separator, as in delimiter=','";
            return Err(unknown_format(path).with_hint(hint.to_owned()));
        }
    };
    let path = if path == STANDARD { "<stdin>" } else { path };
    let text = text::decode(path, &bytes, request.encoding)?;
    let dialect = match format.or_else(|| json::recognize(&text)) {
        Some(Format::Facts) if request.is_plain() => {
            let mut reader = tabbed::Reader::new(vm, path);
            return reader.add(&text).and_then(|()| reader.finish());
        }
        Some(Format::Json) => return json::read_array(vm, path, &text, request),
        Some(Format::JsonLines) => return json::read_lines(vm, path, &text, request),
        Some(Format::Prolog) => return prolog::read_one(vm, path, &text, request),
        Some(Format::Facts) => Dialect { separator: request.delimiter.unwrap_or('\t'), has_quotes: false },
        // With no tab, it is one column of text, which needs `header`, or it has another separator.
        Some(Format::Tsv) if request.header.is_some() || text.contains('\t') => {
            Dialect::quoted(request.delimiter.unwrap_or('\t'))
        }
        _ => request.delimiter.map_or_else(|| Dialect::detect(&text), Dialect::quoted),
    };
    table::read(vm, path, &text, dialect, request)
}

/// The sets in a folder, a Prolog file or a database, by name.
fn read_all(vm: &Vm, path: &Value, header: Option<&Value>, encoding: Option<&str>) -> Result<Dict> {
    let (path, _hold) = (&*path_text(vm, path)?, vm.ids.hold());
    let request = Request::new(vm, header, None, None, None, encoding)?;
    let place = vm.host.path(path)?;
    let is_folder = fs::metadata(&place).map_err(|error| text::unreadable(vm, path, &error))?.is_dir();
    let sets = match Format::of(path) {
        _ if is_folder => return read_folder(vm, path, &request),
        Some(Format::Sqlite) => sqlite::read(vm, path, &place)?,
        Some(Format::Prolog) => {
            prolog::read(vm, path, &text::decode(path, &text::load(vm, path)?, encoding)?, &request)?
        }
        _ => return Err(holds_one(path, "read")),
    };
    let dict = Dict::default();
    sets.into_iter().for_each(|(name, set)| drop(dict.set_name(name, set)));
    Ok(dict)
}

fn read_folder(vm: &Vm, path: &str, request: &Request<'_>) -> Result<Dict> {
    let list = |folder| {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()
    };
    let mut names = list(vm.host.path(path)?).map_err(|error| Error::from_io(&error, Some(path)))?;
    names.sort();
    let sets = Dict::default();
    for file in names.iter().map(|name| Path::new(path).join(name).to_string_lossy().into_owned()) {
        let name = stem(&file);
        // Editors and archivers leave hidden copies beside the real files.
        let is_data = Format::of(&file).is_some_and(|it| it != Format::Sqlite) && !name.starts_with('.');
        if is_data && sets.set_name(name, read_file(vm, &file, request)?).is_some() {
            raise!(ValueError, "{path}: two files give the predicate '{name}'");
        }
    }
    Ok(sets)
}

fn write(vm: &Vm, path: &Value, rows: &Value, header: Option<&Value>, raw: bool) -> Result<()> {
    let path = &*path_text(vm, path)?;
    let format = if path == STANDARD { Some(Format::Csv) } else { Format::of(path) };
    let format = format.ok_or_else(|| unknown_format(path))?;
    let sheet = Sheet::new(vm, path, rows, header)?;
    let text = match format {
        Format::Facts => table::write_facts(&sheet)?,
        Format::Csv => table::write_quoted(&sheet, ',', raw)?,
        Format::Tsv => table::write_quoted(&sheet, '\t', raw)?,
        Format::Json => json::write_array(&sheet)?,
        Format::JsonLines => json::write_lines(&sheet)?,
        Format::Prolog => prolog::write(&sheet, stem(path))?,
        Format::Sqlite => return Err(holds_many(path, "write_all")),
    };
    if path == STANDARD { vm.host.write_output(&text) } else { Staged::with_text(vm, path, &text)?.commit() }
}

fn write_all(vm: &Vm, path: &Value, mapping: &Value) -> Result<()> {
    let path = &*path_text(vm, path)?;
    let Some(mapping) = mapping.as_dict() else {
        raise!(TypeError, "write_all() needs a dict of name to set, not {}", mapping.type_name())
    };
    let mut sheets = Vec::new();
    for (name, rows) in mapping.iter().collect::<Vec<_>>() {
        let Some(name) = name.as_str() else {
            raise!(TypeError, "the name of a predicate must be str, not {}", name.type_name())
        };
        sheets.push((name.clone(), Sheet::new(vm, &format!("{path}, predicate '{name}'"), &rows, None)?));
    }
    sheets.sort_by(|a, b| a.0.as_str().cmp(&b.0));
    match Format::of(path) {
        _ if vm.host.path(path)?.is_dir() => write_folder(vm, path, &sheets),
        None => write_folder(vm, path, &sheets),
        Some(Format::Sqlite) => sqlite::write(vm, path, &sheets),
        Some(Format::Prolog) => {
            let parts = sheets.iter().map(|(name, sheet)| prolog::write(sheet, name));
            Staged::with_text(vm, path, &parts.collect::<Result<Vec<_>>>()?.join("\n"))?.commit()
        }
        Some(_) => Err(holds_one(path, "write")),
    }
}

/// No file is replaced until all are ready.
fn write_folder(vm: &Vm, path: &str, sheets: &[(Str, Sheet<'_>)]) -> Result<()> {
    let mut files = Vec::new();
    for (name, sheet) in sheets {
        if name.is_empty() || name.starts_with('.') || name.contains(['/', '\\', ':', '\0']) {
            raise!(ValueError, "{path}: the predicate '{name}' cannot be the name of a file");
        }
        files.push((Path::new(path).join(format!("{name}.facts")), table::write_facts(sheet)?));
    }
    fs::create_dir_all(vm.host.writable_path(path)?).map_err(|error| Error::from_io(&error, Some(path)))?;
    let staged = files.iter().map(|(file, text)| Staged::with_text(vm, &file.to_string_lossy(), text));
    staged.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(Staged::commit)
}

fn stem(path: &str) -> &str {
    Path::new(path).file_stem().and_then(|stem| stem.to_str()).unwrap_or_default()
}

fn unknown_format(path: &str) -> Error {
    error!(ValueError, "{path}: the name of a data file must end in {EXTENSIONS}")
}

fn holds_many(path: &str, function: &str) -> Error {
    error!(ValueError, "{path}: a database holds many predicates, so use facts.{function}")
}

fn holds_one(path: &str, function: &str) -> Error {
    error!(ValueError, "{path}: this is not a folder, a Prolog file or a database, so use facts.{function}")
}

#[cfg(not(feature = "sqlite"))]
mod sqlite {
    use super::{Path, Result, Set, Sheet, Str, Vm, raise};

    pub fn read(vm: &Vm, path: &str, _: &Path) -> Result<Vec<(Str, Set)>> {
        write(vm, path, &[]).map(|()| Vec::new())
    }

    pub fn write(_: &Vm, path: &str, _: &[(Str, Sheet<'_>)]) -> Result<()> {
        raise!(NotImplementedError, "{path}: this program was built without Alda's `sqlite` feature")
    }
}
