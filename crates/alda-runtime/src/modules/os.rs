//! The core of `os` and `os.path`. All of it goes through the host's grants.

use std::path::Path;
use std::time::UNIX_EPOCH;
use std::{env, fs, io};

use super::io::path_text;
use super::record::Record;
use crate::error::{Error, Result};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

static FUNCTIONS: &[Builtin] = &[
    builtin!(cpu_count()),
    builtin!(environment()),
    builtin!("fspath" => path_text(path)),
    builtin!("getcwd" => current_folder()),
    builtin!(is_link(path)),
    builtin!(kind_of(path)),
    builtin!("listdir" => list(path)),
    builtin!("mkdir" => make_folder(path)),
    builtin!(remove(path)),
    builtin!(rename(src, dst)),
    builtin!(resolve(path)),
    builtin!("rmdir" => remove_folder(path)),
    builtin!(stat(path)),
];

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

/// Runs `act` on a path, if the host has granted that.
fn with_path<T>(vm: &Vm, path: &Value, act: impl FnOnce(&Path) -> io::Result<T>) -> Result<T> {
    let name = path_text(vm, path)?;
    vm.open_files.flush()?;
    act(&vm.host.path(&name)?).map_err(|error| Error::from_io(&error, Some(&name)))
}

/// As [`with_path`], for an `act` that changes what is there.
fn change_path(vm: &Vm, path: &Value, act: impl FnOnce(&Path) -> io::Result<()>) -> Result<()> {
    let name = path_text(vm, path)?;
    vm.open_files.flush()?;
    act(&vm.host.writable_path(&name)?).map_err(|error| Error::from_io(&error, Some(&name)))
}

fn text(name: impl AsRef<std::ffi::OsStr>) -> Str {
    (*name.as_ref().to_string_lossy()).into()
}

fn cpu_count(vm: &Vm) -> Result<Option<usize>> {
    Ok(vm.host.threads.or_else(|| std::thread::available_parallelism().ok().map(usize::from)))
}

/// A copy of the environment.
fn environment(vm: &Vm) -> Result<Dict> {
    vm.host.require_environment()?;
    let variables = Dict::default();
    env::vars_os().for_each(|(name, value)| drop(variables.set_name(text(name), text(value))));
    Ok(variables)
}

fn current_folder(vm: &Vm) -> Result<Str> {
    resolve(vm, &".".into())
}

fn resolve(vm: &Vm, path: &Value) -> Result<Str> {
    with_path(vm, path, Path::canonicalize).map(text)
}

/// `"file"`, `"folder"`, `"other"`, or `None` if nothing is there.
fn kind_of(vm: &Vm, path: &Value) -> Result<Option<&'static str>> {
    let kind = |it: fs::Metadata| {
        if it.is_file() {
            "file"
        } else if it.is_dir() {
            "folder"
        } else {
            "other"
        }
    };
    with_path(vm, path, |path| Ok(path.metadata().ok().map(kind)))
}

fn is_link(vm: &Vm, path: &Value) -> Result<bool> {
    with_path(vm, path, |path| Ok(path.is_symlink()))
}

fn stat(vm: &Vm, path: &Value) -> Result<Value> {
    let metadata = with_path(vm, path, Path::metadata)?;
    let modified = metadata.modified().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    let values = [Value::Int(metadata.len() as i64), modified.map(|time| time.as_secs_f64()).into()];
    Ok(Record::new(vm, "os", "stat_result", &["st_size", "st_mtime"])?.of(values))
}

/// Sorted, so that a run does not depend on the file system's order.
fn list(vm: &Vm, path: Option<&Value>) -> Result<Vec<Value>> {
    let read =
        |path: &Path| path.read_dir()?.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>();
    let mut names = with_path(vm, path.unwrap_or(&".".into()), read)?;
    names.sort();
    vm.tick(names.len()).map(|()| names.into_iter().map(|name| text(name).into()).collect())
}

fn make_folder(vm: &Vm, path: &Value) -> Result<()> {
    change_path(vm, path, |path| fs::create_dir(path))
}

fn remove_folder(vm: &Vm, path: &Value) -> Result<()> {
    change_path(vm, path, |path| fs::remove_dir(path))
}

fn remove(vm: &Vm, path: &Value) -> Result<()> {
    change_path(vm, path, |path| fs::remove_file(path))
}

fn rename(vm: &Vm, from: &Value, to: &Value) -> Result<()> {
    let to = vm.host.writable_path(&path_text(vm, to)?)?;
    change_path(vm, from, |from| fs::rename(from, to))
}
