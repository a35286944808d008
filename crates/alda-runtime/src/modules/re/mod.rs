//! The core of `re`: compiled patterns.

mod engine;
mod found;
mod metered;
mod syntax;
mod template;

use std::cell::Cell;
use std::ops::Range;

use alda_compiler::bytecode::CompareOp;

use self::engine::{Engine, Mode, Scan, Spans, whole};
use self::found::Match;
use self::template::Template;
use crate::error::{Error, Result, raise};
use crate::heap::Tracer;
use crate::native::{Builtin, NativeObject, TypeDef, builtin};
use crate::object::Module;
use crate::types::iterator::iterator;
use crate::types::slice::Bound;
use crate::types::{bytes, sequence};
use crate::value::{Dict, Str, Value};
use crate::vm::Vm;

/// Compiling cannot be interrupted, so patterns have a limit on their bytes.
const LONGEST_PATTERN: usize = 1 << 20;

pub(super) fn define(vm: &Vm, module: &Module) -> Result<()> {
    module.define("compile", Value::Builtin(&builtin!(compile(pattern, flags))));
    super::define_classes(vm, module, &[&PATTERN, &found::MATCH]);
    Ok(())
}

struct Pattern {
    source: Value,
    flags: i64,
    group_count: usize,
    names: Vec<(String, usize)>,
    closing_order: Vec<usize>,
    engine: Engine,
}

impl NativeObject for Pattern {
    fn type_def() -> &'static TypeDef {
        &PATTERN
    }

    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.values([&self.source]);
        tracer.buffer(self.engine.bytes());
    }
}

static PATTERN: TypeDef = TypeDef {
    methods: &[METHODS],
    get_attr: Some(attribute),
    repr: Some(repr),
    hash: Some(|vm, this| vm.hash(&this.expect_native::<Pattern>()?.source)),
    compare: Some(|vm, op, a, b| match (op, a.as_native::<Pattern>(), b.as_native::<Pattern>()) {
        (CompareOp::Eq | CompareOp::Ne, Some(a), Some(b)) => {
            Ok(Some((a.flags == b.flags && vm.same(&a.source, &b.source)?) == (op == CompareOp::Eq)))
        }
        _ => Ok(None),
    }),
    ..TypeDef::named("re.Pattern")
};

static METHODS: &[Builtin] = &[
    builtin!("findall" => find_all(this, string, pos, endpos)),
    builtin!("finditer" => find_each(this, string, pos, endpos)),
    builtin!("fullmatch" => match_whole(this, string, pos, endpos)),
    builtin!("match" => match_start(this, string, pos, endpos)),
    builtin!(search(this, string, pos, endpos)),
    builtin!(split(this, string, maxsplit = 0)),
    builtin!("sub" => substitute(this, repl, string, count = 0)),
    builtin!("subn" => substitute_and_count(this, repl, string, count = 0)),
];

/// `re.error`.
#[cold]
fn pattern_error(vm: &Vm, (message, position): syntax::Problem, pattern: &Value) -> Error {
    super::library_error(vm, "re", "error", &[message.into(), pattern.clone(), position.into()])
}

/// A string, or bytes as the characters with their numbers.
fn text_of(vm: &Vm, value: &Value) -> Result<Str> {
    match (value.as_str(), bytes::content(value)) {
        (Some(text), _) => Ok(text.clone()),
        (_, Some(bytes)) => {
            sequence::reserve::<u16>(vm, bytes.len())?;
            Ok(bytes.iter().map(|&byte| char::from(byte)).collect::<String>().into())
        }
        _ => raise!(TypeError, "expected string or bytes-like object, got '{}'", value.type_name()),
    }
}

fn compile(vm: &Vm, source: &Value, flags: i64) -> Result<Value> {
    let (text, is_bytes) = (text_of(vm, source)?, source.as_str().is_none());
    let fail = |problem| pattern_error(vm, problem, source);
    if text.len() > LONGEST_PATTERN {
        return Err(fail((format!("a pattern may have at most {LONGEST_PATTERN} bytes"), 0)));
    }
    vm.tick(10_000 + 100 * text.len())?;
    let translation =
        syntax::translate(&text, if is_bytes { flags | syntax::ASCII } else { flags }).map_err(fail)?;
    let syntax::Translation { text, flags, group_count, names, closing_order } = translation;
    let flags = match flags & syntax::ASCII {
        0 => flags | syntax::UNICODE,
        _ => flags & !if is_bytes { syntax::ASCII } else { 0 },
    };
    let engine = Engine::new(text).map_err(|error| {
        let reason = error.to_string();
        fail((format!("unsupported pattern: {}", reason.split_once(": ").map_or(&*reason, |(_, it)| it)), 0))
    })?;
    Ok(Value::native(Pattern { source: source.clone(), flags, group_count, names, closing_order, engine }))
}

impl Pattern {
    fn group_named(&self, name: &str) -> Option<usize> {
        self.names.iter().find(|(known, _)| known == name).map(|&(_, number)| number)
    }

    /// The text of a value that has the pattern's own type.
    fn text_of(&self, vm: &Vm, value: &Value) -> Result<Str> {
        match (text_of(vm, value)?, self.source.as_str(), value.as_str()) {
            (_, Some(_), None) => raise!(TypeError, "cannot use a string pattern on a bytes-like object"),
            (_, None, Some(_)) => raise!(TypeError, "cannot use a bytes pattern on a string-like object"),
            (text, ..) => Ok(text),
        }
    }

    /// A string or bytes, like the pattern.
    fn value_of(&self, text: &str) -> Value {
        if self.source.as_str().is_some() { text.into() } else { Value::bytes(&bytes::as_text::narrow(text)) }
    }
}

/// A text to search, with the pattern to search for.
#[derive(Clone)]
struct Search {
    pattern: Value,
    string: Value,
    text: Str,
    /// `pos` and `endpos`, and the same in bytes.
    window: Range<usize>,
    bytes: Range<usize>,
}

impl crate::heap::Trace for Search {
    const LINKS: crate::heap::Links = crate::heap::Links::Fixed;

    fn trace(&self, tracer: &mut crate::heap::Tracer<'_>) {
        tracer.values([&self.pattern, &self.string]);
    }
}

impl Search {
    fn new(
        vm: &Vm,
        pattern: &Value,
        string: &Value,
        start: Option<Bound>,
        end: Option<Bound>,
    ) -> Result<Self> {
        let text = pattern.expect_native::<Pattern>()?.text_of(vm, string)?;
        let fit = |bound: Bound| (bound.0.max(0) as usize).min(text.char_count());
        let window = start.map_or(0, fit)..end.map_or(text.char_count(), fit);
        let bytes = text.byte_offset(window.start)..text.byte_offset(window.end);
        Ok(Self { pattern: pattern.clone(), string: string.clone(), text, window, bytes })
    }

    fn pattern(&self) -> Result<&Pattern> {
        self.pattern.expect_native()
    }

    fn start(&self) -> Option<usize> {
        Some(self.bytes.start).filter(|&start| start <= self.bytes.end)
    }

    fn once(self, vm: &Vm, mode: Mode) -> Result<Option<Value>> {
        let Some(start) = self.start() else { return Ok(None) };
        let spans = self.pattern()?.engine.find(vm, &self.text[..self.bytes.end], start, mode)?;
        Ok(spans.map(|spans| Match::value(self, spans, (0, 0))))
    }

    fn next(&self, vm: &Vm, scan: &mut Scan) -> Result<Option<Spans>> {
        self.pattern()?.engine.find_next(vm, &self.text[..self.bytes.end], scan)
    }

    /// Calls `each` with the first `most` matches, or with all if that is zero, and gives their number.
    fn for_each(&self, vm: &Vm, most: i64, mut each: impl FnMut(Spans) -> Result<()>) -> Result<i64> {
        let (mut scan, mut count) = (Scan::from(self.start()), 0);
        while (most == 0 || count < most)
            && let Some(spans) = self.next(vm, &mut scan)?
        {
            each(spans)?;
            count += 1;
        }
        Ok(count)
    }

    fn piece(&self, span: Range<usize>) -> Value {
        let piece = self.text.get(span).unwrap_or_default();
        self.pattern().map_or(Value::None, |pattern| pattern.value_of(piece))
    }

    /// The position in characters of a byte, counting on from the byte and position of a `landmark`.
    fn position(&self, byte: usize, landmark: (usize, usize)) -> usize {
        match self.text.get(landmark.0..byte) {
            _ if self.text.is_ascii() => byte,
            Some(between) => landmark.1 + between.chars().count(),
            None => self.text[..byte].chars().count(),
        }
    }
}

fn attribute(_: &Vm, this: &Value, name: &Str) -> Result<Option<Value>> {
    let this = this.expect_native::<Pattern>()?;
    Ok(Some(match name.as_str() {
        "pattern" => this.source.clone(),
        "flags" => this.flags.into(),
        "groups" => this.group_count.into(),
        "groupindex" => {
            let index = Dict::default();
            this.names.iter().for_each(|(name, number)| drop(index.set_name(name.as_str(), *number)));
            index.into()
        }
        _ => return Ok(None),
    }))
}

fn repr(vm: &Vm, this: &Value, out: &mut String) -> Result<()> {
    use syntax::{ASCII, DOT_ALL, IGNORE_CASE, MULTILINE, VERBOSE};
    let this = this.expect_native::<Pattern>()?;
    out.extend(["re.compile(", &vm.repr(&this.source)?]);
    let names = [
        (IGNORE_CASE, "IGNORECASE"),
        (MULTILINE, "MULTILINE"),
        (DOT_ALL, "DOTALL"),
        (VERBOSE, "VERBOSE"),
        (ASCII, "ASCII"),
    ];
    for (at, (_, name)) in names.into_iter().filter(|(flag, _)| this.flags & flag != 0).enumerate() {
        out.extend([if at == 0 { ", re." } else { "|re." }, name]);
    }
    out.push(')');
    Ok(())
}

fn search(
    vm: &Vm,
    this: &Value,
    string: &Value,
    start: Option<Bound>,
    end: Option<Bound>,
) -> Result<Option<Value>> {
    Search::new(vm, this, string, start, end)?.once(vm, Mode::Anywhere)
}

fn match_start(
    vm: &Vm,
    this: &Value,
    string: &Value,
    start: Option<Bound>,
    end: Option<Bound>,
) -> Result<Option<Value>> {
    Search::new(vm, this, string, start, end)?.once(vm, Mode::AtStart)
}

fn match_whole(
    vm: &Vm,
    this: &Value,
    string: &Value,
    start: Option<Bound>,
    end: Option<Bound>,
) -> Result<Option<Value>> {
    Search::new(vm, this, string, start, end)?.once(vm, Mode::Whole)
}

fn find_all(
    vm: &Vm,
    this: &Value,
    string: &Value,
    start: Option<Bound>,
    end: Option<Bound>,
) -> Result<Vec<Value>> {
    let (search, mut found) = (Search::new(vm, this, string, start, end)?, Vec::new());
    let piece = |span: &Option<Range<usize>>| search.piece(span.clone().unwrap_or_default());
    search.for_each(vm, 0, |spans| match &*spans {
        [only] | [_, only] => vm.push_checked(&mut found, piece(only)),
        _ => vm.push_checked(&mut found, Value::tuple(spans.iter().skip(1).map(piece))),
    })?;
    Ok(found)
}

fn split(vm: &Vm, this: &Value, string: &Value, most: i64) -> Result<Vec<Value>> {
    let (search, mut pieces, mut done) = (Search::new(vm, this, string, None, None)?, Vec::new(), 0);
    search.for_each(vm, most, |spans| {
        vm.push_checked(&mut pieces, search.piece(done..whole(&spans).start))?;
        done = whole(&spans).end;
        spans
            .into_iter()
            .skip(1)
            .try_for_each(|group| vm.push_checked(&mut pieces, group.map(|it| search.piece(it)).into()))
    })?;
    pieces.push(search.piece(done..search.text.len()));
    Ok(pieces)
}

fn substitute(vm: &Vm, this: &Value, replacement: &Value, string: &Value, most: i64) -> Result<Value> {
    replace(vm, this, replacement, string, most).map(|[text, _]| text)
}

fn substitute_and_count(
    vm: &Vm,
    this: &Value,
    replacement: &Value,
    string: &Value,
    most: i64,
) -> Result<Value> {
    replace(vm, this, replacement, string, most).map(Value::tuple)
}

fn replace(vm: &Vm, this: &Value, replacement: &Value, string: &Value, most: i64) -> Result<[Value; 2]> {
    let search = Search::new(vm, this, string, None, None)?;
    let (pattern, mut out, mut landmark) = (search.pattern()?, String::new(), (0, 0));
    let template =
        (!vm.is_callable(replacement)).then(|| Template::new(vm, pattern, replacement)).transpose()?;
    let count = search.for_each(vm, most, |spans| {
        let (span, before) = (whole(&spans), landmark);
        sequence::append(vm, &mut out, search.text.get(before.0..span.start).unwrap_or_default())?;
        landmark = (span.end, search.position(span.end, before));
        match &template {
            Some(template) => template.write(vm, &search.text, &spans, &mut out),
            None => match vm.call(replacement, &[Match::value(search.clone(), spans, before)])? {
                Value::None => Ok(()),
                own => sequence::append(vm, &mut out, &pattern.text_of(vm, &own)?),
            },
        }
    })?;
    Ok([pattern.value_of(&(out + &search.text[landmark.0..])), count.into()])
}

struct Matches {
    search: Search,
    scan: Cell<Scan>,
    landmark: Cell<(usize, usize)>,
}

iterator!(Matches: MATCHES = "callable_iterator", traces [search]);

fn find_each(
    vm: &Vm,
    this: &Value,
    string: &Value,
    start: Option<Bound>,
    end: Option<Bound>,
) -> Result<Value> {
    let search = Search::new(vm, this, string, start, end)?;
    Ok(Value::native(Matches { scan: Scan::from(search.start()).into(), landmark: (0, 0).into(), search }))
}

impl Matches {
    fn next(&self, vm: &Vm) -> Result<Option<Value>> {
        let mut scan = self.scan.get();
        let spans = self.search.next(vm, &mut scan)?;
        self.scan.set(scan);
        Ok(spans.map(|spans| {
            let start = whole(&spans).start;
            self.landmark.set((start, self.search.position(start, self.landmark.get())));
            Match::value(self.search.clone(), spans, self.landmark.get())
        }))
    }
}
