//! `facts`: reads data files straight into the relational form of sets.

mod cell;
mod tabbed;

use std::borrow::Cow;
use std::fs;
use std::path::Path;

use crate::decode::decode_marked;
use crate::error::{Error, Result, error, raise};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::types::set::Set;
use crate::value::Dict;
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[builtin!(read(path)), builtin!(read_all(path))];

pub fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

fn is_facts(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("facts"))
}

/// The rows of a file, as tuples, or as bare values if it has one column.
fn read(vm: &Vm, path: &str) -> Result<Set> {
    let file = vm.host.path(path)?;
    let bytes = fs::read(&file).map_err(|error| Error::from_io(&error, Some(path)))?;
    if !is_facts(&file) {
        raise!(ValueError, "{path}: facts.read knows only files that end in .facts");
    }
    let _hold = vm.ids.hold();
    let cells = tabbed::read(vm, path, &text_of(path, &bytes)?)?;
    drop(bytes);
    Ok(cells.into_set(vm))
}

/// A set for each `.facts` file in a folder, under the file's stem.
fn read_all(vm: &Vm, path: &str) -> Result<Dict> {
    let list = |folder| {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect::<std::io::Result<Vec<_>>>()
    };
    let mut names = list(vm.host.path(path)?).map_err(|error| Error::from_io(&error, Some(path)))?;
    names.sort();
    let sets = Dict::default();
    for file in names.iter().map(|name| Path::new(path).join(name)).filter(|file| is_facts(file)) {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        // Editors and archivers leave hidden copies beside the real files.
        if !stem.starts_with('.') && sets.set_name(&*stem, read(vm, &file.to_string_lossy())?).is_some() {
            raise!(ValueError, "{path}: two files give the predicate '{stem}'");
        }
    }
    Ok(sets)
}

/// Text that is neither marked nor UTF-8 is taken to be Windows-1252, as older Windows programs save it.
fn text_of<'a>(path: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
    let is_marked = encoding_rs::Encoding::for_bom(bytes).is_some();
    let text = match decode_marked(bytes) {
        Ok(text) => text,
        Err(problem) if is_marked || has_utf8_sequence(bytes) => {
            return Err(error!(
                ValueError,
                "{path}:{}: this line is not valid {}", problem.line, problem.encoding
            ));
        }
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
    };
    if let Some(at) = memchr::memchr(0, text.as_bytes()) {
        let line = tabbed::line_at(&text, at);
        raise!(ValueError, "{path}:{line}: this is not text, or it is UTF-16 without a byte-order mark");
    }
    Ok(text)
}

/// Windows-1252 text hardly ever holds one by chance, so such a file is damaged UTF-8.
fn has_utf8_sequence(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
}
