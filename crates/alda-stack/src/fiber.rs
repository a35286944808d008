//! Code on a stack of its own, which can be suspended at any depth.

use corosensei::{Coroutine, CoroutineResult, Yielder};

use crate::{LIMIT, Restore, allocate};

/// A function in progress on its own stack. Each turn gives it an `In`, and ends with an `Out`.
///
/// Dropping one that is suspended unwinds its stack.
pub struct Fiber<In, Out>(Coroutine<In, Out, Out>);

/// Lets a fiber's function end its turn.
pub struct Suspender<'a, In, Out>(&'a Yielder<In, Out>);

impl<In: 'static, Out: 'static> Fiber<In, Out> {
    /// A fiber that will run `body` on a stack of `size` bytes. It fails if the system has no room for that.
    pub fn new(size: usize, body: fn(&Suspender<'_, In, Out>, In) -> Out) -> std::io::Result<Self> {
        let (stack, limit) = allocate(size)?;
        Ok(Self(Coroutine::with_stack(stack, move |yielder, input| {
            LIMIT.set(Some(limit));
            body(&Suspender(yielder), input)
        })))
    }

    /// Runs it until it suspends or returns.
    ///
    /// # Panics
    ///
    /// If it has returned already, or if its function panics.
    #[inline]
    pub fn resume(&mut self, input: In) -> Out {
        let _restore = Restore::after_setting(None);
        let (CoroutineResult::Yield(output) | CoroutineResult::Return(output)) = self.0.resume(input);
        output
    }
}

impl<In, Out> Drop for Fiber<In, Out> {
    fn drop(&mut self) {
        let _restore = Restore::after_setting(None);
        self.0.force_unwind();
    }
}

impl<In, Out> Suspender<'_, In, Out> {
    /// Ends this turn, and gives the input of the next.
    #[inline]
    pub fn suspend(&self, output: Out) -> In {
        let _restore = Restore::after_setting(None);
        self.0.suspend(output)
    }
}
