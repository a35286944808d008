//! Predicates as the host updates, reads and watches them.

use super::{Handle, Outcome, Runtime};
use crate::error::{Result, error};
use crate::failure::Failure;
use crate::heap::Gc;
use crate::types::set::Set;
use crate::value::Value;

impl Runtime {
    /// A handle that stands, in the methods here, for the set that a global holds at each time.
    pub fn predicate(&self, name: &str) -> Outcome<Handle> {
        let value = self.get(name)?.0;
        // A derived predicate is `None` for as long as one of its bases is.
        if !value.is_none() {
            self.attempt(expect_set(&value))?;
        }
        Ok(Handle(Value::Cell(self.vm.main_module().variable(name))))
    }

    /// The set that a handle from [`Runtime::predicate`] now stands for. A set stands for itself.
    pub fn resolve(&self, predicate: &Handle) -> Outcome<Handle> {
        self.with_set(predicate, |set| Ok(Handle(set.clone().into())))
    }

    #[inline]
    fn with_set<T>(&self, predicate: &Handle, work: impl FnOnce(&Gc<Set>) -> Result<T>) -> Outcome<T> {
        self.attempt(match &predicate.0 {
            Value::Cell(variable) => variable.get(&self.vm).and_then(|value| {
                work(expect_set(
                    &value.ok_or_else(|| error!(NameError, "the predicate has no value any more"))?,
                )?)
            }),
            value => expect_set(value).and_then(work),
        })
    }

    pub fn contains(&self, predicate: &Handle, element: &Handle) -> Outcome<bool> {
        // Reading a derived set also finds out whether it is maintained, so its variable need not be asked first.
        if let Value::Cell(variable) = &predicate.0
            && let Value::Derived(derived) = variable.content()
        {
            let is_there = self.attempt(derived.set.contains(&self.vm, &element.0))?;
            if !derived.set.is_released() {
                return Ok(is_there);
            }
        }
        self.with_set(predicate, |set| set.contains(&self.vm, &element.0))
    }

    pub fn count(&self, predicate: &Handle) -> Outcome<usize> {
        self.with_set(predicate, |set| set.len(&self.vm))
    }

    /// Adds the elements as one update, and tells whether any was new.
    pub fn insert(&self, predicate: &Handle, elements: &[Handle]) -> Outcome<bool> {
        let vm = &self.vm;
        self.with_set(predicate, |set| {
            vm.update_set(set, |update| {
                elements.iter().try_fold(false, |any, element| {
                    vm.tick(1)?;
                    Ok(update.insert(vm, &element.0)? | any)
                })
            })
        })
    }

    pub fn remove(&self, predicate: &Handle, element: &Handle) -> Outcome<bool> {
        self.with_set(predicate, |set| self.vm.update_set(set, |update| update.remove(&self.vm, &element.0)))
    }

    pub fn clear(&self, predicate: &Handle) -> Outcome<()> {
        self.with_set(predicate, |set| self.vm.call_method(&set.clone().into(), "clear", &[]).map(drop))
    }

    /// Gives the watcher, which has a method `cancel`.
    pub fn watch(&self, predicate: &Handle, function: Handle) -> Outcome<Handle> {
        self.with_set(predicate, |set| {
            self.call_builtin("watch", &[set.clone().into(), function.0]).map(Handle)
        })
    }

    /// Does `work` as the body of a `with transaction():`.
    pub fn transaction<T, E>(
        &self,
        work: impl FnOnce() -> Result<T, E>,
        convert: fn(Failure) -> E,
    ) -> Result<T, E> {
        let vm = &self.vm;
        let begun =
            self.call_builtin("transaction", &[]).and_then(|it| vm.call_method(&it, "__enter__", &[]));
        let transaction = self.attempt(begun).map_err(convert)?;
        let outcome = work();
        // The end of a stopped run undoes its transactions.
        let ended = vm.check_stop().and_then(|()| {
            vm.call_method(&transaction, "__exit__", &[outcome.is_err().then_some(true).into()])
        });
        outcome.and_then(|value| self.attempt(ended).map(|_| value).map_err(convert))
    }

    fn call_builtin(&self, name: &str, arguments: &[Value]) -> Result<Value> {
        self.vm.call(&crate::builtins::lookup(&self.vm, name).into(), arguments)
    }
}

fn expect_set(value: &Value) -> Result<&Gc<Set>> {
    value
        .coerce_to_set()
        .ok_or_else(|| error!(TypeError, "a predicate must be a set, not {}", value.type_name()))
}
