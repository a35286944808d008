//! Turns Rust closures into functions that scripts can call.

use std::rc::Rc;

use alda_runtime::embed::{Handle, Throw, View};

use crate::{Context, Error, FromValue, HostType, IntoValue, Result, Value};

/// A function or a closure that scripts can call. It is implemented for you.
///
/// It may have up to eight parameters, each of these kinds:
///
/// - any [`FromValue`] type. `Option`s at the end may be left out of a call;
/// - `&str`, or `&T` for a [`HostType`];
/// - [`&Context`](Context), which takes no argument.
///
/// It may return any [`IntoValue`] type, and so a `Result`. It is a `Fn`, since a callback may call it again:
/// keep its state in a `Cell` or a `RefCell`. If it panics, the run is stopped and the panic goes on in the
/// code that started the run.
///
/// `Signature` only lets the compiler tell the implementations apart.
#[diagnostic::on_unimplemented(
    message = "scripts cannot call `{Self}`",
    note = "it must be a `Fn` whose parameters have written types that are `FromValue`, `&str`, `&Context` or \
            references to host types, and whose result is `IntoValue`"
)]
pub trait HostFunction<Signature>: 'static {
    #[doc(hidden)]
    fn invoke(&self, call: &mut Call<'_>) -> Result<Value>;
}

/// One call, whose arguments are handed out in order.
pub struct Call<'a> {
    context: &'a Context,
    name: &'a str,
    arguments: &'a [Handle],
    /// How many have been asked for.
    next: usize,
}

impl Call<'_> {
    fn take<T>(&mut self, if_missing: Option<T>, convert: impl FnOnce(Value) -> Result<T>) -> Result<T> {
        let (name, argument) = (self.name, self.arguments.get(self.next));
        self.next += 1;
        let place = || format!("argument {} of {name}()", self.next);
        match argument {
            Some(argument) => {
                convert(self.context.value(argument.clone())).map_err(|error| error.within(place()))
            }
            None => {
                if_missing.ok_or_else(|| Error::exception("TypeError", format!("{} is missing", place())))
            }
        }
    }

    fn end(&self) -> Result<()> {
        let (name, most, given) = (self.name, self.next, self.arguments.len());
        if given <= most {
            return Ok(());
        }
        let plural = if most == 1 { "" } else { "s" };
        Err(Error::exception("TypeError", format!("{name}() takes {most} argument{plural}, but got {given}")))
    }
}

/// The type of a parameter. `Kind` keeps the implementations from overlapping.
pub trait Parameter<Kind> {
    /// What is kept during the call.
    type Held;
    /// What the function is given, which may borrow from that.
    type Lent<'a>;

    fn hold(call: &mut Call<'_>) -> Result<Self::Held>;
    fn lend<'a>(held: &'a mut Option<Self::Held>, context: &'a Context) -> Option<Self::Lent<'a>>;
}

pub struct Owned;
pub struct Borrowed;
pub struct Object;

impl<T: FromValue> Parameter<Owned> for T {
    type Held = T;
    type Lent<'a> = T;

    fn hold(call: &mut Call<'_>) -> Result<T> {
        let context = call.context;
        call.take(T::missing(), |value| T::from_value(&value, context))
    }

    fn lend(held: &mut Option<T>, _: &Context) -> Option<T> {
        held.take()
    }
}

impl Parameter<Borrowed> for &str {
    type Held = Value;
    type Lent<'a> = &'a str;

    fn hold(call: &mut Call<'_>) -> Result<Value> {
        call.take(None, |value| match value.handle.view() {
            View::Str(_) => Ok(value),
            _ => Err(Error::expected("a str", &value)),
        })
    }

    fn lend<'a>(held: &'a mut Option<Value>, _: &Context) -> Option<&'a str> {
        if let View::Str(text) = held.as_ref()?.handle.view() { Some(text) } else { None }
    }
}

impl Parameter<Borrowed> for &Context {
    type Held = ();
    type Lent<'a> = &'a Context;

    fn hold(_: &mut Call<'_>) -> Result<()> {
        Ok(())
    }

    fn lend<'a>(_: &mut Option<()>, context: &'a Context) -> Option<&'a Context> {
        Some(context)
    }
}

impl<T: HostType> Parameter<Object> for &T {
    type Held = Rc<T>;
    type Lent<'a> = &'a T;

    fn hold(call: &mut Call<'_>) -> Result<Rc<T>> {
        <Rc<T> as Parameter<Owned>>::hold(call)
    }

    fn lend<'a>(held: &'a mut Option<Rc<T>>, _: &Context) -> Option<&'a T> {
        held.as_deref()
    }
}

macro_rules! host_functions {
    ($(($($name:ident $type:ident $kind:ident),*))*) => {$(
        // The first `Fn` tells the compiler the parameters' types, and the second lets them borrow.
        impl<Function, Output: IntoValue, $($kind, $type: Parameter<$kind>),*>
            HostFunction<(Output, $(($type, $kind),)*)> for Function
        where
            Function: Fn($($type),*) -> Output + for<'a> Fn($($type::Lent<'a>),*) -> Output + 'static,
        {
            fn invoke(&self, call: &mut Call<'_>) -> Result<Value> {
                fn apply<Output, $($type),*>(
                    function: &impl Fn($($type),*) -> Output,
                    ($($name,)*): ($($type,)*),
                ) -> Output {
                    function($($name),*)
                }
                $(let mut $name = Some($type::hold(call)?);)*
                call.end()?;
                let lent = ($($type::lend(&mut $name, call.context).expect("each is held, and lent once"),)*);
                apply::<Output, $($type::Lent<'_>),*>(self, lent).into_value(call.context)
            }
        }
    )*};
}

host_functions! {
    ()
    (a A KA)
    (a A KA, b B KB)
    (a A KA, b B KB, c C KC)
    (a A KA, b B KB, c C KC, d D KD)
    (a A KA, b B KB, c C KC, d D KD, e E KE)
    (a A KA, b B KB, c C KC, d D KD, e E KE, f F KF)
    (a A KA, b B KB, c C KC, d D KD, e E KE, f F KF, g G KG)
    (a A KA, b B KB, c C KC, d D KD, e E KE, f F KF, g G KG, h H KH)
}

/// A host function, whatever its signature.
pub(crate) type Erased = Box<dyn Fn(&mut Call<'_>) -> Result<Value>>;

pub(crate) fn erase<Signature>(function: impl HostFunction<Signature>) -> Erased {
    Box::new(move |call| function.invoke(call))
}

/// A host function as the runtime calls it.
pub(crate) fn adapt(
    context: &Context,
    name: &str,
    function: Erased,
) -> impl Fn(&[Handle]) -> Result<Handle, Throw> + use<> {
    let (home, name) = (context.this.clone(), name.to_owned());
    move |arguments| {
        let run = |context: Rc<Context>| {
            context.handle(function(&mut Call { context: &context, name: &name, arguments, next: 0 })?)
        };
        Context::upgrade(&home).and_then(run).map_err(Error::into_throw)
    }
}
