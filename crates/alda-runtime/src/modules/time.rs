//! The core of `time`. All of it needs the host's grant of the clock.

use std::sync::LazyLock;
use std::time::{Duration, Instant, UNIX_EPOCH};

use crate::error::{Error, Result};
use crate::native::{Builtin, builtin};
use crate::object::Module;
use crate::process::Sleeper;
use crate::value::Value;
use crate::vm::Vm;

macro_rules! clocks {
    ($($name:literal from $simulated_start:expr => $read:expr,)+) => {
        &[$({
            fn seconds(vm: &Vm) -> Result<f64> {
                read(vm, $simulated_start, || $read).map(|time| time.as_secs_f64())
            }
            builtin!($name => seconds())
        }, {
            fn nanoseconds(vm: &Vm) -> Result<i64> {
                read(vm, $simulated_start, || $read).map(|time| time.as_nanos() as i64)
            }
            builtin!(concat!($name, "_ns") => nanoseconds())
        }),+]
    };
}

/// When a simulation begins: the start of 2000.
const SIMULATED_DATE: Duration = Duration::from_secs(946_684_800);

static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);

static FUNCTIONS: &[Builtin] = clocks! {
    "time" from SIMULATED_DATE => Ok(UNIX_EPOCH.elapsed().unwrap_or_default()),
    "monotonic" from Duration::ZERO => Ok(ORIGIN.elapsed()),
    "perf_counter" from Duration::ZERO => Ok(ORIGIN.elapsed()),
    "process_time" from Duration::ZERO => cpu_time::ProcessTime::try_now().map(|it| it.as_duration()).map_err(|it| Error::from_io(&it, None)),
};

pub(super) fn define(_: &Vm, module: &Module) -> Result<()> {
    module.define_functions(FUNCTIONS);
    module.define("sleep", Value::native(Sleeper::Sleep));
    Ok(())
}

fn read(vm: &Vm, simulated_start: Duration, real: impl FnOnce() -> Result<Duration>) -> Result<Duration> {
    vm.host.require_clock()?;
    vm.simulated_time().map_or_else(real, |passed| Ok(simulated_start.saturating_add(passed)))
}
