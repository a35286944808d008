//! `print` and `input`.

use crate::error::{Result, raise};
use crate::modules::io::{self, Standard};
use crate::native::{Builtin, Optional, Rest, builtin};
use crate::value::Value;
use crate::vm::Vm;

pub(super) static FUNCTIONS: &[Builtin] =
    &[builtin!(print(values; sep, end, file, flush = false)), builtin!(input(prompt))];

/// What a script has put in place of a standard stream, if anything.
fn replacement(vm: &Vm, stream: Standard) -> Result<Option<Value>> {
    let Some(Value::Module(sys)) = vm.modules().get_str("sys") else { return Ok(None) };
    Ok(sys.get(vm, stream.name())?.filter(|file| !io::is_standard(file, stream)))
}

fn print(
    vm: &Vm,
    Rest(values): Rest<'_>,
    separator: Option<&str>,
    end: Option<&str>,
    file: Option<&Value>,
    flush: bool,
) -> Result<()> {
    let (separator, end) = (separator.unwrap_or(" "), end.unwrap_or("\n"));
    let file = file.map_or_else(|| replacement(vm, Standard::Output), |file| Ok(Some(file.clone())))?;
    let write = |text: &str| match &file {
        None => vm.tick(text.len() / 64).and_then(|()| vm.host.write_output(text)),
        Some(Value::None) => Ok(()),
        Some(file) => vm.call_method(file, "write", &[text.into()]).map(drop),
    };
    let mut text = String::new();
    for (at, value) in values.iter().enumerate() {
        if at > 0 {
            write(separator)?;
        }
        if let Value::Str(text) = value {
            write(text)?;
        } else {
            text.clear();
            vm.write_str(value, &mut text).and_then(|()| write(&text))?;
        }
    }
    write(end)?;
    match file {
        None if flush => vm.host.flush_output(),
        Some(file) if flush && !file.is_none() => vm.call_method(&file, "flush", &[]).map(drop),
        _ => Ok(()),
    }
}

/// Writes a whole line to a standard stream, or to what stands in for it.
pub fn print_line(vm: &Vm, stream: Standard, line: &str) -> Result<()> {
    let file =
        replacement(vm, stream)?.or_else(|| (stream != Standard::Output).then(|| io::standard(stream)));
    print(vm, Rest(&[line.into()]), None, Some(""), file.as_ref(), false)
}

fn input(vm: &Vm, prompt: Optional<'_>) -> Result<Value> {
    if let Some(prompt) = prompt.0 {
        print(vm, Rest(std::slice::from_ref(prompt)), None, Some(""), None, false)?;
    }
    let file = replacement(vm, Standard::Input)?.unwrap_or_else(|| io::standard(Standard::Input));
    match vm.str(&vm.call_method(&file, "readline", &[])?)?.as_str() {
        "" => raise!(EOFError, "EOF when reading a line"),
        line => Ok(line.strip_suffix('\n').unwrap_or(line).into()),
    }
}
