//! Exception objects: their arguments, their chain of causes and their traceback.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use alda_compiler::Diagnostic;
use alda_compiler::bytecode::{Name, Span};

use super::Instance;
use crate::error::{Cause, Error, ExceptionKind, Result, Stop, raise};
use crate::failure::HostError;
use crate::heap::{Gc, Tracer};
use crate::native::{Args, CopyPart, NativeObject, TypeDef, builtin, native_object};
use crate::value::{Str, Value};
use crate::vm::{Source, Vm};

/// The part of an instance that `BaseException` gives it.
pub struct Exception {
    /// The values of [`LINKED`].
    links: RefCell<[Value; 3]>,
    pub suppresses_context: Cell<bool>,
    /// The places that it has passed, innermost first.
    pub traceback: RefCell<Vec<TracebackEntry>>,
    pub hint: RefCell<Option<String>>,
    /// For a `SyntaxError` from the compiler.
    pub diagnostic: RefCell<Option<(Diagnostic, Arc<Source>)>>,
    /// For an error that a host function returned.
    pub host_error: RefCell<Option<HostError>>,
}

const LINKED: [&str; 3] = ["args", "__cause__", "__context__"];

/// A place that an exception passed through.
#[derive(Clone)]
pub struct TracebackEntry {
    pub source: Arc<Source>,
    pub span: Span,
    pub scope: Scope,
}

/// What was running at a place in a traceback.
#[derive(Clone)]
pub enum Scope {
    Code(Arc<alda_compiler::bytecode::Code>),
    /// A rule, described with its bindings.
    Rule(Name),
}

impl Exception {
    pub fn new(args: &[Value]) -> Self {
        Self {
            links: RefCell::new([Value::tuple(args.iter().cloned()), Value::None, Value::None]),
            suppresses_context: Cell::new(false),
            traceback: RefCell::default(),
            hint: RefCell::default(),
            diagnostic: RefCell::default(),
            host_error: RefCell::default(),
        }
    }

    pub fn args(&self) -> Vec<Value> {
        self.links.borrow()[0].as_tuple().map_or_else(Vec::new, |args| args.to_vec())
    }

    pub fn cause(&self) -> Value {
        self.links.borrow()[1].clone()
    }

    pub fn set_cause(&self, cause: Value) {
        self.links.borrow_mut()[1] = cause;
        self.suppresses_context.set(true);
    }

    pub fn context(&self) -> Value {
        self.links.borrow()[2].clone()
    }

    pub fn set_context(&self, context: Value) {
        self.links.borrow_mut()[2] = context;
    }

    /// Stands for `__traceback__`, which scripts can only pass around.
    pub fn traceback_value(&self) -> Value {
        if self.traceback.borrow().is_empty() { Value::None } else { Value::native(Traceback) }
    }
}

impl NativeObject for Exception {
    fn type_def() -> &'static TypeDef {
        &BASE_EXCEPTION
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values_in(&self.links);
        tracer.buffer(self.traceback.try_borrow().map_or(0, |it| size_of_val(&**it)));
    }

    fn clear(&self) {
        self.links.replace([Value::None, Value::None, Value::None]);
    }

    /// It keeps only its arguments.
    fn copy(&self, copy_part: CopyPart<'_>) -> Result<Option<Value>> {
        let args = self.args().iter().map(copy_part).collect::<Result<Vec<_>>>()?;
        Ok(Some(Value::native(Self::new(&args))))
    }
}

struct Traceback;

native_object!(Traceback: TRACEBACK);

static TRACEBACK: TypeDef = TypeDef::named("traceback");

impl Vm {
    /// The object for an error, unless it is a stop.
    pub fn exception_object(&self, error: Error) -> Result<Gc<Instance>, Stop> {
        match error.into_cause() {
            Cause::Stop(stop) => Err(stop),
            Cause::Raised(exception) => Ok(exception),
            Cause::New { kind, args, hint } => {
                let exception = Exception::new(&args);
                exception.hint.replace(hint);
                exception.set_context(self.exception_being_handled().into());
                Ok(Instance::new(self.exception_class(kind), Value::native(exception)))
            }
        }
    }

    /// What `raise value` raises: the instance, or a new one of the class.
    pub fn to_exception(&self, value: &Value) -> Result<Gc<Instance>> {
        let made = match value {
            Value::Class(class) if class.extends_exception(ExceptionKind::BaseException) => {
                self.call(value, &[])?
            }
            _ => value.clone(),
        };
        match made {
            Value::Instance(instance) if instance.as_exception().is_some() => Ok(instance),
            _ => raise!(TypeError, "exceptions must derive from BaseException"),
        }
    }

    /// The error for a text that does not compile.
    pub fn syntax_error(&self, diagnostic: Diagnostic, source: Arc<Source>) -> Error {
        let kind = match diagnostic.code().exception() {
            "RuleError" => ExceptionKind::RuleError,
            _ if diagnostic.is_indentation() => ExceptionKind::IndentationError,
            _ => ExceptionKind::SyntaxError,
        };
        let exception = Exception::new(&[diagnostic.to_string().into()]);
        exception.diagnostic.replace(Some((diagnostic, source)));
        Instance::new(self.exception_class(kind), Value::native(exception)).into()
    }

    /// Adds a place to the traceback of an error.
    pub fn add_traceback(&self, error: Error, entry: TracebackEntry) -> Error {
        self.exception_object(error).map_or_else(Error::from, |instance| {
            instance.as_exception().inspect(|exception| exception.traceback.borrow_mut().push(entry));
            instance.into()
        })
    }
}

impl Instance {
    pub fn as_exception(&self) -> Option<&Exception> {
        self.base().as_native()
    }
}

static BASE_EXCEPTION: TypeDef = TypeDef {
    methods: &[&[
        builtin!("__init__" => init(this, args)),
        builtin!(with_traceback(this, traceback)),
        builtin!(add_note(this, note)),
    ]],
    get_attr: Some(get_attr),
    set_attr: Some(set_attr),
    repr: Some(repr),
    str: Some(str),
    ..TypeDef::named("BaseException")
};

fn init(_: &Vm, this: &Value, args: Args<'_>) -> Result<()> {
    if !args.keywords.is_empty() {
        raise!(TypeError, "{}() takes no keyword arguments", this.type_name());
    }
    this.expect_native::<Exception>()?.links.borrow_mut()[0] = Value::tuple(args.positional.iter().cloned());
    Ok(())
}

fn with_traceback(vm: &Vm, this: &Value, traceback: &Value) -> Result<Value> {
    set_attr(vm, this, &"__traceback__".into(), Some(traceback.clone())).map(|_| this.clone())
}

fn add_note(vm: &Vm, this: &Value, note: &Str) -> Result<()> {
    let name = "__notes__".into();
    match vm.find_attr(this, &name)? {
        Some(notes) => vm.call_method(&notes, "append", &[note.clone().into()]).map(drop),
        None => vm.set_attr(this, &name, Some(vec![note.clone().into()].into())),
    }
}

fn is(this: &Value, kind: ExceptionKind) -> bool {
    matches!(this, Value::Instance(instance) if instance.class().extends_exception(kind))
}

fn get_attr(_: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
    let exception = this.expect_native::<Exception>()?;
    if let Some(at) = LINKED.iter().position(|it| **it == **name) {
        return Ok(Some(exception.links.borrow()[at].clone()));
    }
    let args = exception.args();
    let os_detail = |at: usize| args.get(at).filter(|_| args.len() > 1).into();
    Ok(Some(match &**name {
        "__suppress_context__" => exception.suppresses_context.get().into(),
        "__traceback__" => exception.traceback_value(),
        "value" if is(this, ExceptionKind::StopIteration) => args.first().into(),
        "code" if is(this, ExceptionKind::SystemExit) && args.len() > 1 => Value::tuple(args),
        "code" if is(this, ExceptionKind::SystemExit) => args.first().into(),
        "msg" if is(this, ExceptionKind::SyntaxError) || is(this, ExceptionKind::ImportError) => {
            args.first().into()
        }
        "errno" if is(this, ExceptionKind::OSError) => os_detail(0),
        "strerror" if is(this, ExceptionKind::OSError) => os_detail(1),
        "filename" if is(this, ExceptionKind::OSError) => os_detail(2),
        _ => return Ok(None),
    }))
}

fn set_attr(vm: &Vm, this: &Value, name: &Str, value: Option<Value>) -> Result<bool> {
    let (exception, Some(value)) = (this.expect_native::<Exception>()?, value) else { return Ok(false) };
    match &**name {
        "args" => {
            let args = Value::tuple(vm.collect(&value)?);
            exception.links.borrow_mut()[0] = args;
        }
        "__cause__" | "__context__" if !value.is_none() && value.as_native::<Exception>().is_none() => {
            raise!(
                TypeError,
                "exception {} must be None or derive from BaseException",
                name.trim_matches('_')
            )
        }
        "__cause__" => exception.set_cause(value),
        "__context__" => exception.set_context(value),
        "__suppress_context__" => exception.suppresses_context.set(vm.truth(&value)?),
        "__traceback__" if value.is_none() => exception.traceback.borrow_mut().clear(),
        "__traceback__" => {}
        _ => return Ok(false),
    }
    Ok(true)
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    out.extend([&this.type_name(), "("]);
    vm.write_separated(this.expect_native::<Exception>()?.args(), out)?;
    out.push(')');
    Ok(())
}

fn str(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    match &*this.expect_native::<Exception>()?.args() {
        [] => Ok(()),
        [key] if is(this, ExceptionKind::KeyError) => vm.write_repr(key, out),
        [message] => vm.write_str(message, out),
        [number, text, path @ ..] if is(this, ExceptionKind::OSError) && path.len() < 2 => {
            if !number.is_none() {
                out.extend(["[Errno ", &vm.str(number)?, "] "]);
            }
            vm.write_str(text, out)?;
            path.iter().try_for_each(|path| {
                out.push_str(": ");
                vm.write_repr(path, out)
            })
        }
        args => vm.write_repr(&Value::tuple(args.iter().cloned()), out),
    }
}
