//! `time.sleep` and `work`, which pause the caller alone.

use std::ops::Range;
use std::time::Duration;

use super::scheduler::Stack;
use super::state::Wait;
use crate::error::{Result, raise};
use crate::native::{Args, Binder, Shortcut, TypeDef, native_object};
use crate::vm::Vm;

const WORK: Range<Duration> = Duration::from_millis(1)..Duration::from_millis(50);

/// These are no plain built-ins, because the machine itself must pause for them to leave no Rust code waiting.
pub enum Sleeper {
    Sleep,
    Work,
}

native_object!(Sleeper: SLEEPER);

static SLEEPER: TypeDef = TypeDef {
    get_attr: Some(|_, this, name| {
        let this = this.expect_native::<Sleeper>()?;
        Ok(matches!(&**name, "__name__" | "__qualname__").then(|| this.name().into()))
    }),
    repr: Some(|_, this, out| {
        this.expect_native::<Sleeper>().map(|it| out.extend(["<built-in function ", it.name(), ">"]))
    }),
    call: Some(Vm::call_with),
    shortcut: Some(|vm, this, args| this.expect_native::<Sleeper>()?.length(vm, args).map(Shortcut::Sleep)),
    ..TypeDef::named("builtin_function_or_method")
};

impl Sleeper {
    fn name(&self) -> &'static str {
        match self {
            Self::Sleep => "sleep",
            Self::Work => "work",
        }
    }

    fn length(&self, vm: &Vm, args: Args<'_>) -> Result<Duration> {
        let binder = &mut Binder::new(vm, self.name(), args);
        let length = match self {
            Self::Work => vm.scheduler().random_length(WORK),
            Self::Sleep => {
                let seconds: f64 = binder.required("seconds")?;
                vm.host.require_clock()?;
                match Duration::try_from_secs_f64(seconds) {
                    Ok(length) => length,
                    Err(_) if seconds > 0.0 => raise!(OverflowError, "sleep length is too large"),
                    Err(_) => raise!(ValueError, "sleep length must be non-negative"),
                }
            }
        };
        binder.end_positional().and_then(|()| binder.end_keywords()).map(|()| length)
    }
}

impl Vm {
    /// Sleeps in a call that Rust code made.
    pub fn sleep(&self, length: Duration) -> Result<()> {
        self.pause(Wait::Time, Some(self.scheduler().clock.after(length)), Stack::Keep)
    }

    /// Sleeps as the last thing that an instruction does.
    pub fn sleep_after_instruction(&self, length: Duration) -> Result<()> {
        self.pause(Wait::Time, Some(self.scheduler().clock.after(length)), Stack::MayUnwind)
    }
}
