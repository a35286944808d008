//! What every format needs to write: rows in order, and a file that is replaced whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::MAX_NESTING;
use crate::error::{Error, Result, error, raise};
use crate::types::set::{Set, sorted};
use crate::value::Value;
use crate::vm::Vm;

/// Sorted rows of one width.
pub struct Sheet<'a> {
    pub vm: &'a Vm,
    /// What errors call it.
    pub name: String,
    /// The names of the columns, which are all text.
    pub header: Option<Vec<Value>>,
    elements: Vec<Value>,
}

fn cells(element: &Value) -> &[Value] {
    element.as_tuple().map_or(std::slice::from_ref(element), |tuple| tuple)
}

impl<'a> Sheet<'a> {
    pub fn new(vm: &'a Vm, name: &str, rows: &Value, header: Option<&Value>) -> Result<Self> {
        if rows.as_str().is_some() || !vm.is_iterable(rows) {
            raise!(TypeError, "{name}: the rows must be a set or a list, not {}", rows.type_name());
        }
        let elements = match rows.as_set() {
            Some(set) => sorted(vm, set)?,
            None => {
                let as_row = |row: Value| {
                    row.as_list().map_or(row.clone(), |list| Value::tuple(list.borrow().clone()))
                };
                sorted(vm, &Set::from_values(vm, vm.collect(rows)?.into_iter().map(as_row))?)?
            }
        };
        let header = header.filter(|it| !matches!(it, Value::False)).map(|header| {
            let names = (header.as_str().is_none() && vm.is_iterable(header)).then(|| vm.collect(header));
            let names = names.transpose()?.filter(|names| names.iter().all(|it| it.as_str().is_some()));
            names.ok_or_else(|| error!(TypeError, "header must be a list of the columns' names"))
        });
        let sheet = Self { vm, name: name.to_owned(), header: header.transpose()?, elements };
        let width = sheet.width();
        if let Some(odd) = sheet.elements.iter().find(|it| Some(cells(it).len()) != width) {
            let model = if sheet.header.is_some() { "the header" } else { "the first row" };
            let (row, found, width) = (vm.repr(odd)?, cells(odd).len(), width.unwrap_or_default());
            raise!(ValueError, "{name}: the row {row} has length {found}, but {model} has length {width}");
        }
        Ok(sheet)
    }

    /// How many columns it has, if anything tells.
    pub fn width(&self) -> Option<usize> {
        self.header.as_deref().or(self.rows().next()).map(<[Value]>::len)
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Value]> {
        self.elements.iter().map(cells)
    }

    /// Writes an integer or a finite float, and refuses anything else.
    pub fn write_number(&self, cell: &Value, out: &mut String) -> Result<()> {
        match cell.builtin() {
            number @ (Value::Int(_) | Value::BigInt(_)) => self.vm.write_repr(number, out),
            number @ Value::Float(it) if it.get().is_finite() => self.vm.write_repr(number, out),
            _ => Err(self.cannot_hold(cell)),
        }
    }

    /// Writes a tuple that is `depth` levels down, as JSON and Prolog both write a list.
    pub fn write_list(
        &self,
        cells: &[Value],
        depth: usize,
        out: &mut String,
        write: fn(&Self, &Value, usize, &mut String) -> Result<()>,
    ) -> Result<()> {
        if depth >= MAX_NESTING {
            raise!(ValueError, "{}: tuples may nest at most {MAX_NESTING} deep in a file", self.name);
        }
        self.vm.tick(cells.len())?;
        self.vm.check_size(out.len(), 1)?;
        out.push('[');
        for (at, cell) in cells.iter().enumerate() {
            out.push_str(if at > 0 { ", " } else { "" });
            write(self, cell, depth + 1, out)?;
        }
        out.push(']');
        Ok(())
    }

    pub fn end_line(&self, out: &mut String) -> Result<()> {
        out.push('\n');
        self.vm.check_size(out.len(), 1).and_then(|()| self.vm.tick(1))
    }

    pub fn cannot_hold(&self, cell: &Value) -> Error {
        let shown: String = match self.vm.repr(cell) {
            Ok(text) => text.chars().take(80).collect(),
            Err(error) => return error,
        };
        error!(ValueError, "{}: this format cannot hold the {} {shown}", self.name, cell.type_name())
    }
}

/// The new content of a file, beside it until it is committed.
pub struct Staged {
    file: NamedTempFile,
    target: PathBuf,
    name: String,
}

impl Staged {
    pub fn new(vm: &Vm, name: &str) -> Result<Self> {
        let target = vm.host.writable_path(name)?;
        // A link stays a link to the new content.
        let target = fs::canonicalize(&target).unwrap_or(target);
        let file = temporary_beside(&target).map_err(|error| Error::from_io(&error, Some(name)))?;
        Ok(Self { file, target, name: name.to_owned() })
    }

    pub fn with_text(vm: &Vm, name: &str, text: &str) -> Result<Self> {
        let staged = Self::new(vm, name)?;
        staged
            .file
            .as_file()
            .write_all(text.as_bytes())
            .map_err(|error| Error::from_io(&error, Some(name)))?;
        Ok(staged)
    }

    /// Where the content is now, and where it will be.
    #[cfg(feature = "sqlite")]
    pub fn paths(&self) -> (&Path, &Path) {
        (self.file.path(), &self.target)
    }

    pub fn commit(self) -> Result<()> {
        let Self { file, target, name } = self;
        let replaced = file.as_file().sync_all().and_then(|()| Ok(file.persist(target)?));
        replaced.map(drop).map_err(|error| Error::from_io(&error, Some(&name)))
    }
}

/// It gets the permissions of the file that it will replace, or else those of any new file.
fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let old = fs::metadata(target).ok();
    match &old {
        Some(old) if !old.is_file() => return Err(io::Error::other("this is not an ordinary file")),
        // Renaming would get past a file's own protection.
        Some(_) => drop(fs::File::options().write(true).open(target)?),
        None => {}
    }
    let folder = std::path::absolute(target)?.parent().map(Path::to_owned).unwrap_or_default();
    let create = |path: &Path| fs::File::options().write(true).create_new(true).open(path);
    let file = tempfile::Builder::new().prefix(".alda-").make_in(folder, create)?;
    old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
    Ok(file)
}
