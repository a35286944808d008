//! `open` and the module `io`. Files are reached only through the host's grants.

mod channel;
mod file;
mod memory;

use std::borrow::Cow;
use std::fs::OpenOptions;
use std::io::{self, SeekFrom};

pub use channel::{OpenFiles, Standard};

use self::channel::{Channel, Device};
use self::file::{File, Text};
use crate::error::{Error, ExceptionKind, Result, error, raise};
use crate::native::{Builtin, Rest, builtin};
use crate::object::Module;
use crate::types::codec::{Codec, Errors};
use crate::value::{Str, Value};
use crate::vm::Vm;

pub static FUNCTIONS: &[Builtin] = &[builtin!(open(file, mode = "r", buffering, encoding, errors, newline))];

/// The methods that every kind of file has in terms of its others.
static SHARED_METHODS: &[Builtin] = &[
    builtin!("__enter__" => enter(this)),
    builtin!("__exit__" => exit(this, exception)),
    builtin!("isatty" => is_terminal(this)),
    builtin!("readlines" => read_lines(this, hint)),
    builtin!("writelines" => write_lines(this, lines)),
];

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    super::define_classes(vm, module, &[&memory::STRING_IO, &memory::BYTES_IO, &file::TEXT_FILE]);
    module.define("UnsupportedOperation", vm.exception_class(ExceptionKind::OSError).clone());
    (0..)
        .zip(["SEEK_SET", "SEEK_CUR", "SEEK_END"])
        .for_each(|(whence, name)| module.define(name, Value::Int(whence)));
    Ok(())
}

pub fn standard(stream: Standard) -> Value {
    Value::native(File::standard(stream))
}

pub fn is_standard(file: &Value, stream: Standard) -> bool {
    file.as_native::<File>()
        .is_some_and(|file| matches!(file.channel.borrow().device, Device::Standard(it) if it == stream))
}

/// A path that a script gives as a string, or as an object with `__fspath__`.
pub(super) fn path_text(vm: &Vm, path: &Value) -> Result<Str> {
    let own = if let Value::Instance(_) = path { vm.call_special(path, "__fspath__", &[])? } else { None };
    match own.as_ref().unwrap_or(path).as_str() {
        Some(text) if text.contains('\0') => raise!(ValueError, "embedded null byte"),
        Some(text) => Ok(text.clone()),
        None => raise!(TypeError, "expected str or os.PathLike object, not {}", path.type_name()),
    }
}

/// How lines end in a text file.
#[derive(Clone, Copy, PartialEq)]
enum Newline {
    /// In any way, and each is read as `\n`.
    Translated,
    /// In any way, and each is read as it is.
    Kept,
    Only(&'static str),
}

impl Newline {
    fn new(value: &Value) -> Result<Self> {
        let Some(text) = value.as_str() else {
            return if value.is_none() {
                Ok(Self::Translated)
            } else {
                Err(error!(TypeError, "newline must be str or None"))
            };
        };
        match ["\n", "\r", "\r\n"].into_iter().find(|&ending| ending == text.as_str()) {
            Some(ending) => Ok(Self::Only(ending)),
            None if text.is_empty() => Ok(Self::Kept),
            None => raise!(ValueError, "illegal newline value: {text}"),
        }
    }

    fn ends_line(self, line: &str) -> bool {
        if let Self::Only(ending) = self { line.ends_with(ending) } else { line.ends_with(['\n', '\r']) }
    }

    fn for_output(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::Only(ending) if ending != "\n" => text.replace('\n', ending).into(),
            _ => text.into(),
        }
    }
}

fn translate_newlines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

fn closed_error() -> Error {
    error!(ValueError, "I/O operation on closed file.")
}

/// A missing or negative size means no limit.
fn size_limit(size: Option<i64>) -> usize {
    size.and_then(|size| size.try_into().ok()).unwrap_or(usize::MAX)
}

fn unless_empty(vm: &Vm, line: Value) -> Result<Option<Value>> {
    Ok((vm.len(&line)? > 0).then_some(line))
}

fn open(
    vm: &Vm,
    path: &Value,
    mode: &str,
    _buffering: Option<i64>,
    codec: Option<Codec>,
    errors: Option<Errors>,
    newline: Option<&Value>,
) -> Result<Value> {
    if let (Value::Int(0), "r" | "rt" | "rb") = (path, mode) {
        let input = standard(Standard::Input);
        return if mode == "rb" { vm.get_attr(&input, &"buffer".into()) } else { Ok(input) };
    }
    let (name, options) = (path_text(vm, path)?, options(mode)?);
    let text = match mode.contains('b') {
        true if codec.is_some() || errors.is_some() || newline.is_some() => {
            raise!(ValueError, "binary mode doesn't take an encoding, errors or newline argument")
        }
        true => None,
        false => {
            let newline = Newline::new(newline.unwrap_or(&Value::None))?;
            Some(Text::new(codec.unwrap_or(Codec::Utf8), errors.unwrap_or(Errors::Strict), newline))
        }
    };
    vm.open_files.flush()?;
    let path =
        if mode.contains(['w', 'a', 'x', '+']) { vm.host.writable_path(&name) } else { vm.host.path(&name) };
    let opened = options.open(path?).and_then(|file| match file.metadata()?.is_dir() {
        true => Err(if cfg!(unix) {
            io::Error::from_raw_os_error(21)
        } else {
            io::ErrorKind::IsADirectory.into()
        }),
        false => Ok(file),
    });
    let channel = Channel::new(Device::Disk(opened.map_err(|error| Error::from_io(&error, Some(&name)))?));
    if mode.contains('a') {
        // A pipe has no end to go to, and needs none.
        let _ = channel.borrow_mut().seek(SeekFrom::End(0));
    }
    if mode.contains(['w', 'a', 'x', '+']) {
        vm.open_files.add(&channel);
    }
    Ok(Value::native(File { channel, name, mode: mode.into(), text }))
}

fn options(mode: &str) -> Result<OpenOptions> {
    let count = |letters: &str| mode.matches(|letter| letters.contains(letter)).count();
    if count("rwax") != 1 || count("bt") > 1 || count("+") > 1 || count("rwaxbt+") != mode.len() {
        raise!(ValueError, "invalid mode: '{mode}'");
    }
    let mut options = OpenOptions::new();
    options.read(count("r+") > 0).write(count("wx+") > 0).append(count("a") > 0);
    options.create(count("wa") > 0).truncate(count("w") > 0).create_new(count("x") > 0);
    Ok(options)
}

fn enter(vm: &Vm, this: &Value) -> Result<Value> {
    vm.call_method(this, "readable", &[]).map(|_| this.clone())
}

fn exit(vm: &Vm, this: &Value, _exception: Rest<'_>) -> Result<()> {
    vm.call_method(this, "close", &[]).map(drop)
}

/// The host gives plain streams, and does not say what is behind them.
fn is_terminal(_: &Vm, _this: &Value) -> Result<bool> {
    Ok(false)
}

fn read_lines(vm: &Vm, this: &Value, hint: Option<i64>) -> Result<Vec<Value>> {
    let (mut source, mut lines, mut room) =
        (vm.iterate(this)?, Vec::new(), Some(size_limit(hint.filter(|&it| it != 0))));
    while let Some(left) = room
        && let Some(line) = source.next(vm)?
    {
        room = left.checked_sub(vm.len(&line)?);
        vm.push_checked(&mut lines, line)?;
    }
    Ok(lines)
}

fn write_lines(vm: &Vm, this: &Value, lines: &Value) -> Result<()> {
    let write = vm.get_attr(this, &"write".into())?;
    vm.for_each(lines, |line| vm.call(&write, &[line]).map(drop))
}
