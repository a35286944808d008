//! The chain of running frames, and the limit on its depth.

use std::cell::Cell;
use std::rc::Rc;

use ahash::AHashSet;

use super::frame::{Continuation, Frame, State, fill, peek};
use super::{Code, Vm};
use crate::error::{Error, Result, error};
use crate::failure::Place;
use crate::heap::{Gc, Tracer};
use crate::object::{Instance, Module};
use crate::value::Value;

pub(super) struct Stack {
    pub top: Cell<Option<Rc<Frame>>>,
    /// The running frames, and the levels of recursion in Rust.
    depth: Cell<usize>,
    pub limit: Cell<usize>,
}

/// An instruction in progress.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Point {
    pub depth: usize,
    /// The address of its frame, and its position there.
    pub place: (usize, usize),
}

fn place_of(frame: &Rc<Frame>) -> (usize, usize) {
    (Rc::as_ptr(frame).addr(), frame.position())
}

impl Default for Stack {
    fn default() -> Self {
        Self { top: Cell::new(None), depth: Cell::new(0), limit: Cell::new(1000) }
    }
}

impl Stack {
    #[inline(always)]
    pub fn deepen(&self) -> Result<()> {
        if self.depth.get() >= self.limit.get() {
            return Err(too_deep());
        }
        self.depth.set(self.depth.get() + 1);
        Ok(())
    }

    #[inline(always)]
    pub fn shallow(&self) {
        self.depth.set(self.depth.get() - 1);
    }

    #[inline(always)]
    pub fn push(&self, frame: Rc<Frame>, continuation: Continuation) -> Result<()> {
        self.deepen()?;
        frame.continuation.set(continuation);
        frame.state.set(frame.state.get().entered());
        fill(&frame.link, self.top.take());
        fill(&self.top, Some(frame));
        Ok(())
    }

    #[inline(always)]
    pub fn pop(&self) -> Rc<Frame> {
        let frame = self.top.take().expect("only a running frame pops itself");
        fill(&self.top, frame.link.take());
        self.shallow();
        frame
    }

    #[inline]
    pub fn current(&self) -> Rc<Frame> {
        peek(&self.top).expect("only running code asks for its frame")
    }

    /// Exchanges the frames. The limit stays.
    #[inline]
    pub fn exchange(&self, other: &Self) {
        self.top.swap(&other.top);
        self.depth.swap(&other.depth);
    }

    /// Whether each level of depth is a frame, and Rust code is waiting only for the first.
    #[inline]
    pub fn is_all_frames(&self) -> bool {
        let is_called_by_frame =
            |frame: &Rc<Frame>| !matches!(frame.continuation.get(), Continuation::Native);
        self.frames().take_while(is_called_by_frame).count() + 1 == self.depth.get()
    }

    /// The innermost place in the program's own code.
    pub fn place(&self) -> Option<Place> {
        let frame = self.frames().find(|frame| !frame.code().source().is_library())?;
        let (source, def) = (frame.code().source().clone(), &frame.code().def);
        Some(Place { source, span: def.spans[frame.position()], scope: def.qualified_name.to_string() })
    }

    pub fn point(&self) -> Option<Point> {
        peek(&self.top).map(|frame| Point { depth: self.depth.get(), place: place_of(&frame) })
    }

    /// The places of the instructions whose Rust code is waiting for a script.
    pub fn waiting_in_rust(&self) -> AHashSet<(usize, usize)> {
        let called = self.frames().filter(|frame| matches!(frame.continuation.get(), Continuation::Native));
        called.filter_map(|frame| peek(&frame.link)).map(|caller| place_of(&caller)).collect()
    }

    /// Reports the running frames to a census, and a guess at the Rust stack that lies between them.
    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        const NATIVE_CALL_BYTES: usize = 1 << 10;
        let mut native_calls = self.depth.get();
        for frame in self.frames() {
            native_calls -= usize::from(!matches!(frame.continuation.get(), Continuation::Native));
            // A generator reports its own frame.
            if frame.state.get() == State::Call {
                frame.trace(tracer);
            }
        }
        tracer.buffer(native_calls * NATIVE_CALL_BYTES);
    }

    /// The running frames, innermost first.
    fn frames(&self) -> impl Iterator<Item = Rc<Frame>> {
        std::iter::successors(peek(&self.top), |frame| peek(&frame.link))
    }
}

#[cold]
fn too_deep() -> Error {
    error!(RecursionError, "maximum recursion depth exceeded")
}

impl Vm {
    pub fn current_code(&self) -> Option<Gc<Code>> {
        peek(&self.stack.top).map(|frame| frame.code().clone())
    }

    pub fn current_module(&self) -> Option<Gc<Module>> {
        self.current_code().map(|code| code.module().clone())
    }

    /// Tells the running frame from its callers and callees.
    pub fn frame_identity(&self) -> usize {
        peek(&self.stack.top).map_or(0, |frame| Rc::as_ptr(&frame).addr())
    }

    /// The exception that the innermost running `except` or `finally` is handling.
    pub fn exception_being_handled(&self) -> Option<Gc<Instance>> {
        self.stack.frames().find_map(|frame| frame.exception_being_handled())
    }
}

impl Frame {
    pub fn exception_being_handled(&self) -> Option<Gc<Instance>> {
        let (code, at) = (self.code(), self.position() as u32);
        let mut regions = code.def.handling.iter().filter(|region| (region.start..region.end).contains(&at));
        regions.find_map(|region| match self.get(region.exception) {
            Value::Instance(instance) if instance.as_exception().is_some() => Some(instance),
            _ => None,
        })
    }
}
