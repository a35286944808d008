//! `re.Match`.

use super::Search;
use super::engine::{Spans, whole};
use super::template::Template;
use crate::error::{Result, error};
use crate::heap::{Trace, Tracer};
use crate::native::{Builtin, NativeObject, Rest, TypeDef, builtin};
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

pub(super) struct Match {
    search: Search,
    spans: Spans,
    /// A nearby byte and its position in characters.
    landmark: (usize, usize),
}

impl NativeObject for Match {
    fn type_def() -> &'static TypeDef {
        &MATCH
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.search.trace(tracer);
    }
}

pub(super) static MATCH: TypeDef = TypeDef {
    methods: &[METHODS],
    getters: &[
        builtin!("endpos" => Match::window_end(this)),
        builtin!("lastgroup" => Match::last_name(this)),
        builtin!("lastindex" => Match::last_number(this)),
        builtin!("pos" => Match::window_start(this)),
        builtin!("re" => Match::pattern(this)),
        builtin!("string" => Match::string(this)),
    ],
    repr: Some(Match::repr),
    get_item: Some(|_, this, group| this.expect_native::<Match>()?.group(group)),
    ..TypeDef::named("re.Match")
};

static METHODS: &[Builtin] = &[
    builtin!(end(this, group = &Value::Int(0))),
    builtin!(expand(this, template)),
    builtin!(group(this, groups)),
    builtin!("groupdict" => named_groups(this, default = &Value::None)),
    builtin!(groups(this, default = &Value::None)),
    builtin!(span(this, group = &Value::Int(0))),
    builtin!(start(this, group = &Value::Int(0))),
];

impl Match {
    pub fn value(search: Search, spans: Spans, landmark: (usize, usize)) -> Value {
        Value::native(Self { search, spans, landmark })
    }

    fn number(&self, group: &Value) -> Result<usize> {
        let pattern = self.search.pattern()?;
        let number = match group.as_str() {
            Some(name) => pattern.group_named(name),
            None => group.as_int().and_then(|number| number.try_into().ok()),
        };
        number
            .filter(|&number| number <= pattern.group_count)
            .ok_or_else(|| error!(IndexError, "no such group"))
    }

    fn span_of(&self, number: usize) -> Option<std::ops::Range<usize>> {
        self.spans.get(number).cloned().flatten()
    }

    fn text_or(&self, number: usize, default: &Value) -> Value {
        self.span_of(number).map_or_else(|| default.clone(), |span| self.search.piece(span))
    }

    fn group(&self, group: &Value) -> Result<Value> {
        Ok(self.text_or(self.number(group)?, &Value::None))
    }

    fn ends(&self, group: &Value) -> Result<[i64; 2]> {
        let position = |byte| self.search.position(byte, self.landmark) as i64;
        Ok(self.span_of(self.number(group)?).map_or([-1, -1], |span| [span.start, span.end].map(position)))
    }

    fn window_start(_: &Vm, this: &Self) -> Result<usize> {
        Ok(this.search.window.start)
    }

    fn window_end(_: &Vm, this: &Self) -> Result<usize> {
        Ok(this.search.window.end)
    }

    fn pattern(_: &Vm, this: &Self) -> Result<Value> {
        Ok(this.search.pattern.clone())
    }

    fn string(_: &Vm, this: &Self) -> Result<Value> {
        Ok(this.search.string.clone())
    }

    /// The group that closed last: the one that ends furthest on, or of several the last in the pattern.
    fn last_number(_: &Vm, this: &Self) -> Result<Option<usize>> {
        let closed =
            this.search.pattern()?.closing_order.iter().filter_map(|&it| Some((this.span_of(it)?.end, it)));
        Ok(closed.max_by_key(|&(end, _)| end).map(|(_, number)| number))
    }

    fn last_name(vm: &Vm, this: &Self) -> Result<Option<Str>> {
        let (last, names) = (Self::last_number(vm, this)?, &this.search.pattern()?.names);
        Ok(names.iter().find(|(_, number)| Some(*number) == last).map(|(name, _)| name.as_str().into()))
    }

    fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
        let this = this.expect_native::<Self>()?;
        let ([start, end], text) =
            (this.ends(&Value::Int(0))?, vm.repr(&this.search.piece(whole(&this.spans)))?);
        out.push_str(&format!("<re.Match object; span=({start}, {end}), match={text:.50}>"));
        Ok(())
    }
}

fn group(_: &Vm, this: &Match, Rest(groups): Rest<'_>) -> Result<Value> {
    match groups {
        [] => this.group(&Value::Int(0)),
        [only] => this.group(only),
        _ => groups.iter().map(|group| this.group(group)).collect::<Result<Vec<_>>>().map(Value::tuple),
    }
}

fn groups(_: &Vm, this: &Match, default: &Value) -> Result<Value> {
    Ok(Value::tuple((0..this.search.pattern()?.group_count).map(|at| this.text_or(at + 1, default))))
}

fn named_groups(_: &Vm, this: &Match, default: &Value) -> Result<Dict> {
    let groups = Dict::default();
    for (name, number) in &this.search.pattern()?.names {
        groups.set_name(name.as_str(), this.text_or(*number, default));
    }
    Ok(groups)
}

fn start(_: &Vm, this: &Match, group: &Value) -> Result<i64> {
    this.ends(group).map(|[start, _]| start)
}

fn end(_: &Vm, this: &Match, group: &Value) -> Result<i64> {
    this.ends(group).map(|[_, end]| end)
}

fn span(_: &Vm, this: &Match, group: &Value) -> Result<Value> {
    this.ends(group).map(|ends| Value::tuple(ends.map(Value::Int)))
}

fn expand(vm: &Vm, this: &Match, template: &Value) -> Result<Value> {
    let (pattern, mut out) = (this.search.pattern()?, String::new());
    Template::new(vm, pattern, template)?.write(vm, &this.search.text, &this.spans, &mut out)?;
    Ok(pattern.value_of(&out))
}
