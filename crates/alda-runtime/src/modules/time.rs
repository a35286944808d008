//! The core of `time`. All of it needs the host's grant of the clock.

use std::sync::LazyLock;
use std::time::{Duration, Instant, UNIX_EPOCH};

use crate::error::{Error, Result, raise};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::vm::Vm;

macro_rules! clocks {
    ($($name:literal: $read:expr,)+) => {
        &[builtin!(sleep(seconds)), $({
            fn seconds(vm: &Vm) -> Result<f64> {
                vm.host.require_clock().and_then(|()| $read).map(|time: Duration| time.as_secs_f64())
            }
            builtin!($name => seconds())
        }, {
            fn nanoseconds(vm: &Vm) -> Result<i64> {
                vm.host.require_clock().and_then(|()| $read).map(|time: Duration| time.as_nanos() as i64)
            }
            builtin!(concat!($name, "_ns") => nanoseconds())
        }),+]
    };
}

static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);

static FUNCTIONS: &[Builtin] = clocks! {
    "time": Ok(UNIX_EPOCH.elapsed().unwrap_or_default()),
    "monotonic": Ok(ORIGIN.elapsed()),
    "perf_counter": Ok(ORIGIN.elapsed()),
    "process_time": cpu_time::ProcessTime::try_now().map(|it| it.as_duration()).map_err(|it| Error::from_io(&it, None)),
};

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    Ok(())
}

fn sleep(vm: &Vm, seconds: f64) -> Result<()> {
    /// The longest that a limit or an interrupt has to wait.
    const NAP: Duration = Duration::from_millis(10);
    vm.host.require_clock()?;
    let length = match Duration::try_from_secs_f64(seconds) {
        Ok(length) => length,
        Err(_) if seconds > 0.0 => raise!(OverflowError, "sleep length is too large"),
        Err(_) => raise!(ValueError, "sleep length must be non-negative"),
    };
    vm.host.flush_output()?;
    let start = Instant::now();
    while let Some(left) = length.checked_sub(start.elapsed()) {
        std::thread::sleep(left.min(NAP));
        vm.check_stop()?;
    }
    Ok(())
}
