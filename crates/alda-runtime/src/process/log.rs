//! `output`, `error` and `debug`: lines that begin with the name of the process.
//!
//! Each accepts the prototype's `level`, which has no effect.

use crate::builtins::print_line;
use crate::error::Result;
use crate::modules::io::Standard;
use crate::native::Rest;
use crate::value::Value;
use crate::vm::Vm;

fn write_line(vm: &Vm, stream: Standard, values: &[Value], separator: Option<&str>) -> Result<()> {
    let mut line = vm.scheduler().current().id().to_string();
    for (at, value) in values.iter().enumerate() {
        line.push_str(separator.filter(|_| at > 0).unwrap_or(" "));
        vm.write_str(value, &mut line)?;
    }
    line.push('\n');
    print_line(vm, stream, &line)
}

pub fn output(vm: &Vm, Rest(values): Rest<'_>, sep: Option<&str>, _level: Option<&Value>) -> Result<()> {
    write_line(vm, Standard::Output, values, sep)
}

pub fn error(vm: &Vm, Rest(values): Rest<'_>, sep: Option<&str>, _level: Option<&Value>) -> Result<()> {
    write_line(vm, Standard::Errors, values, sep)
}

pub fn debug(vm: &Vm, values: Rest<'_>, sep: Option<&str>, level: Option<&Value>) -> Result<()> {
    if vm.host.processes.debug { error(vm, values, sep, level) } else { Ok(()) }
}
