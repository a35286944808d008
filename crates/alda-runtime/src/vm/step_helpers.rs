//! The longer instructions: names, containers, text, calls, classes and exceptions.

use alda_compiler::bytecode::{ClassDef, Conversion, Reg};
use smallvec::SmallVec;

use super::Vm;
use super::cache::Site;
use super::frame::malformed;
use super::step::Step;
use crate::error::{Error, ExceptionKind, Result, did_you_mean, error, raise};
use crate::heap::Gc;
use crate::native::Args;
use crate::object::{Class, Exception, Lookup};
use crate::value::{Dict, Str, Table, Value};

impl Vm {
    /// Adds to a list or a set that is being built.
    #[inline]
    pub(super) fn append(&self, container: &Value, element: &Value) -> Result<()> {
        match container {
            Value::List(list) => self.push_checked(&mut list.borrow_mut(), element.clone()),
            Value::Set(set) => set.insert(self, element).map(drop),
            _ => Err(malformed()),
        }
    }
}

impl Step<'_> {
    pub fn load_global(&self, index: u32) -> Result<Value> {
        let global = &self.code.unit.globals[index as usize];
        let builtin = || Some(global.builtin.clone()).filter(Value::is_bound);
        global.variable.get(self.vm)?.or_else(builtin).ok_or_else(|| self.undefined(index))
    }

    #[cold]
    pub fn undefined(&self, index: u32) -> Error {
        let global = &self.code.unit.globals[index as usize];
        let name = &global.name;
        let hint = match global.variable.content() {
            Value::Derived(derived) => derived.why_unbound(self.vm),
            _ if let Some(hint) = crate::error::hints::for_name(name) => Some(hint),
            _ => {
                let own = self.code.module().names();
                let parameters = self.code.def.signature.names.iter().map(|name| &**name);
                let builtins = crate::builtins::names().into_iter().map(|name| -> &str { name });
                did_you_mean(name, parameters.chain(own.iter().map(Str::as_str)).chain(builtins))
            }
        };
        error!(NameError, "name '{name}' is not defined").with_hint(hint)
    }

    #[cold]
    pub fn unbound(&self, register: Reg, name: &str) -> Error {
        let hint = match self.frame.get_through_cell(register) {
            Value::Derived(derived) => derived.why_unbound(self.vm),
            _ => None,
        };
        let error = if self.code.is_captured(register) {
            error!(
                NameError,
                "cannot access free variable '{name}' where it is not associated with a value in enclosing scope"
            )
        } else {
            error!(
                UnboundLocalError,
                "cannot access local variable '{name}' where it is not associated with a value"
            )
        };
        error.with_hint(hint)
    }

    pub fn locals(&self, first: Reg, names: &[Str]) -> Result<Dict> {
        let dict = Dict::default();
        for (name, content) in names.iter().zip(self.frame.take_all(first, names.len())) {
            let value = if let Value::Cell(cell) = content { cell.get(self.vm)? } else { Some(content) };
            value.filter(Value::is_bound).map(|value| dict.set_name(name.clone(), value));
        }
        Ok(dict)
    }

    pub fn extend(&self, container: &Value, source: &Value) -> Result<()> {
        let vm = self.vm;
        match container {
            Value::Dict(dict) => {
                if !vm.for_each_item(source, |key, value| dict.insert(vm, vm.key(&key)?, value).map(drop))? {
                    raise!(TypeError, "'{}' object is not a mapping", source.type_name());
                }
                Ok(())
            }
            Value::List(_) if !vm.is_iterable(source) => {
                raise!(TypeError, "Value after * must be an iterable, not {}", source.type_name())
            }
            _ => vm.for_each(source, |element| vm.append(container, &element)),
        }
    }

    pub fn merge_keywords(&self, keywords: &Value, source: &Value) -> Result<()> {
        let (vm, keywords) = (self.vm, keywords.as_dict().ok_or_else(malformed)?);
        let is_mapping =
            vm.for_each_item(source, |key, value| match keywords.insert(vm, vm.key(&key)?, value)? {
                Some(_) => raise!(TypeError, "got multiple values for keyword argument {}", vm.repr(&key)?),
                None => Ok(()),
            })?;
        if !is_mapping {
            raise!(TypeError, "argument after ** must be a mapping, not {}", source.type_name());
        }
        Ok(())
    }

    /// Leaves an integer as it is, for `concat` to write with no text in between.
    pub fn format(&self, value: Value, conversion: Conversion, spec: &Value) -> Result<Value> {
        let value = match conversion {
            Conversion::None => value,
            Conversion::Str => self.vm.str(&value)?.into(),
            Conversion::Repr => self.vm.repr(&value)?.into(),
            Conversion::Ascii => self.vm.ascii(&value)?.into(),
        };
        let spec = spec.as_str().map_or("", Str::as_str);
        if spec.is_empty() && matches!(value, Value::Str(_) | Value::Int(_)) {
            return Ok(value);
        }
        let mut text = String::new();
        self.vm.write_format(&value, spec, &mut text).map(|()| text.into())
    }

    pub fn concat(&self, parts: impl Iterator<Item = Value>) -> Result<Value> {
        let mut text = String::with_capacity(64);
        for part in parts {
            self.vm.check_size(text.len() + part.as_str().map_or(0, |part| part.len()), 1)?;
            self.vm.write_str(&part, &mut text)?;
        }
        Ok(text.into())
    }

    /// The callee for `object.name(...)`, and its first argument if it needs one.
    pub fn load_method(&self, object: Value, site: &Site) -> Result<[Value; 2]> {
        if let Lookup::Method(method) = site.lookup(self.vm, &object) {
            return Ok([method, object]);
        }
        let callee = self.vm.get_attr(&object, &site.name)?;
        Ok(match (&object, &callee, self.code.def.receiver) {
            (Value::Class(_), Value::Function(function), Some(receiver))
                if function.signature().implicit_self =>
            {
                [callee, self.frame.get_through_cell(receiver)]
            }
            (_, Value::Method(method), _) => [method.function.clone(), method.receiver.clone()],
            _ => [callee, Value::Unbound],
        })
    }

    #[inline]
    pub fn call(&self, dst: Reg, base: Reg, is_method: bool, count: u16, names: &[Str]) -> Result<()> {
        let frame = self.frame;
        let (mut first, named) = (base + 1, base + 1 + Reg::from(is_method) + count - names.len() as Reg);
        if is_method && !frame.get(first).is_bound() {
            first += 1;
        }
        let positional = frame.take_all(first, named - first);
        let keywords: SmallVec<[_; 2]> = names.iter().cloned().zip(frame.drain(named, names.len())).collect();
        self.vm.call_from(
            frame,
            dst,
            base,
            &frame.take(base),
            Args { positional: &positional, keywords: &keywords },
        )
    }

    pub fn call_spread(&self, dst: Reg, base: Reg, is_method: bool) -> Result<()> {
        let frame = self.frame;
        let list = base + 1 + Reg::from(is_method);
        let mut positional = self.vm.collect(&frame.take(list))?;
        let keywords = keyword_arguments(&frame.take(list + 1))?;
        if let (true, receiver) = (is_method, frame.take(base + 1))
            && receiver.is_bound()
        {
            positional.insert(0, receiver);
        }
        self.vm.call_from(
            frame,
            dst,
            base,
            &frame.take(base),
            Args { positional: &positional, keywords: &keywords },
        )
    }

    pub fn make_class(&self, base: Reg, def: &ClassDef) -> Result<Gc<Class>> {
        let [bases, keywords, namespace, cell] = [0, 1, 2, 3].map(|at| self.frame.take(base + at));
        let attributes = Table::default();
        attributes.set_name("__module__", self.code.module().name().clone());
        attributes.set_name("__qualname__", &*def.qualified_name);
        if let Some(doc) = &def.doc {
            attributes.set_name("__doc__", &**doc);
        }
        if !def.annotations.is_empty() {
            let annotations = Dict::default();
            for (name, text) in &def.annotations {
                annotations.set_name(&**name, &**text);
            }
            attributes.set_name("__annotations__", annotations);
        }
        self.vm.for_each_item(&namespace, |name, value| {
            attributes.insert(self.vm, self.vm.key(&name)?, value).map(drop)
        })?;

        let class = self.vm.create_class(
            &def.name,
            bases.as_tuple().ok_or_else(malformed)?,
            attributes,
            &def.fields,
        )?;
        class.handlers.get_or_init(|| def.handlers.clone());
        self.vm.processes.note_definition();
        if let Value::Cell(cell) = cell {
            cell.replace_content(class.clone().into());
        }
        self.vm.finish_class(&class, &keyword_arguments(&keywords)?).map(|()| class)
    }

    /// The error for a `raise` statement.
    pub fn raise(&self, value: &Value, cause: Option<&Value>) -> Result<Error> {
        let raised = self.vm.to_exception(value)?;
        let exception = raised.as_exception().ok_or_else(malformed)?;
        match cause {
            Some(Value::None) => exception.set_cause(Value::None),
            Some(cause @ Value::Class(_)) => exception.set_cause(self.vm.to_exception(cause)?.into()),
            Some(cause) if cause.as_native::<Exception>().is_some() => exception.set_cause(cause.clone()),
            Some(_) => raise!(TypeError, "exception causes must derive from BaseException"),
            None => {}
        }
        if let Some(handled) = self.vm.exception_being_handled().filter(|handled| !handled.is(&raised)) {
            self.unlink_context(handled.clone().into(), &raised.clone().into())?;
            exception.set_context(handled.into());
        }
        Ok(raised.into())
    }

    /// Cuts the chain of contexts from `start` where it leads to `raised`, which is about to lead to `start`.
    fn unlink_context(&self, start: Value, raised: &Value) -> Result<()> {
        let (mut link, mut seen) = (start, ahash::AHashSet::new());
        while let Some(exception) = link.as_native::<Exception>().filter(|_| seen.insert(link.identity())) {
            self.vm.tick(1)?;
            if exception.context().is(raised) {
                exception.set_context(Value::None);
            }
            link = exception.context();
        }
        Ok(())
    }

    pub fn catches(&self, classes: &Value, exception: &Value) -> Result<bool> {
        let classes = classes.as_tuple().map_or(std::slice::from_ref(classes), |tuple| tuple);
        classes.iter().try_fold(false, |is_caught, class| match class {
            Value::Class(class) if class.extends_exception(ExceptionKind::BaseException) => {
                Ok(is_caught || self.vm.is_instance(exception, class))
            }
            _ => raise!(TypeError, "catching classes that do not inherit from BaseException is not allowed"),
        })
    }

    pub fn context_methods(&self, manager: &Value) -> Result<[Value; 2]> {
        let class = self.vm.class_of(manager);
        let method = |name: &str, detail: &str| match class.lookup(&name.into()) {
            Some(method) => self.vm.bind(&method, Some(manager), &class),
            None => {
                raise!(
                    TypeError,
                    "'{}' object does not support the context manager protocol{detail}",
                    class.name()
                )
            }
        };
        Ok([method("__enter__", "")?, method("__exit__", " (missed __exit__ method)")?])
    }
}

/// The items of a dict of keyword arguments, or none for `None`.
fn keyword_arguments(keywords: &Value) -> Result<Vec<(Str, Value)>> {
    let items = keywords.as_dict().into_iter().flat_map(|dict| dict.iter());
    items
        .map(|(key, value)| match key.as_str() {
            Some(name) => Ok((name.clone(), value)),
            None => raise!(TypeError, "keywords must be strings"),
        })
        .collect()
}
