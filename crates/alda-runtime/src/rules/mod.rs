//! Rule sets in the language: which variable each predicate is, and when the engine runs.
//!
//! A `rules` statement makes a [`definition`], and adds it to the [`scope`] of its module, object or call. The
//! scope's [`layout`] links the predicates of its rule sets. Reading a derived [`variable`] goes through
//! [`maintenance`], and [`infer`] asks directly. Both [`lower`] rules for the engine, and keep a
//! [`computation`] that it updates when the inputs have changed.

mod computation;
mod definition;
mod field;
mod host;
mod infer;
mod layout;
mod lending;
mod lower;
mod maintenance;
mod request;
mod rule_set;
mod scope;
mod update;
mod variable;
mod watch;
mod why;

use std::cell::Cell;

pub use field::{copy_declarations, install_in_class, is_derived_member};
pub use infer::ask;
pub use rule_set::{RuleSet, make_rule_set};
pub use scope::RuleScope;
pub use update::Update;
pub use variable::{Derivation, DerivedVariable};

use crate::error::{Result, raise};
use crate::native::{Builtin, builtin};
use crate::types::set::Set;
use crate::value::Value;
use crate::vm::Vm;

/// The built-in functions that deal with rules.
pub static FUNCTIONS: &[Builtin] = &[
    builtin!("explain" => why::explain(rules)),
    builtin!("ruleset" => rule_set::from_text(text)),
    builtin!("transaction" => update::transaction()),
    builtin!(undefined(set)),
    builtin!("watch" => watch::watch(set, function)),
];

/// What an interpreter keeps for its rule sets.
#[derive(Default)]
pub struct Rules {
    transactions: update::Transactions,
    pub watchers: watch::Watchers,
    pub profile: computation::Profile,
    /// At a prompt, a program may be entered a second time, with its declarations.
    pub is_at_prompt: Cell<bool>,
    passes: Cell<u64>,
    /// The read in progress, and the frame that is making it.
    pass: Cell<Option<(u64, usize)>>,
}

/// The part of [`Rules`] that each process has for itself.
#[derive(Default)]
pub struct ProcessRules {
    transactions: update::Transactions,
    watchers: watch::Watchers,
    pass: Cell<Option<(u64, usize)>>,
}

impl Rules {
    #[inline]
    pub fn exchange(&self, other: &ProcessRules) {
        self.transactions.exchange(&other.transactions);
        self.watchers.exchange(&other.watchers);
        self.pass.swap(&other.pass);
    }
}

fn undefined(vm: &Vm, set: &Value) -> Result<Set> {
    let Some(set) = set.coerce_to_set() else {
        raise!(TypeError, "undefined() needs a set, not {}", set.type_name())
    };
    set.refresh(vm)?;
    Ok(set.undefined_rows().map_or_else(Set::default, |rows| Set::from_rows(rows, None)))
}

impl Vm {
    /// Runs one read of derived sets. All that it reads without running a script share a number, so that a
    /// predicate that many others depend on is checked once.
    fn in_pass<T>(&self, read: impl FnOnce(u64) -> T) -> T {
        let (rules, frame) = (&self.rules, self.frame_identity());
        let outer = rules.pass.get();
        let pass = outer.filter(|(_, reader)| *reader == frame).map_or_else(
            || {
                rules.passes.set(rules.passes.get() + 1);
                rules.passes.get()
            },
            |(pass, _)| pass,
        );
        rules.pass.set(Some((pass, frame)));
        let result = read(pass);
        rules.pass.set(outer);
        result
    }
}
