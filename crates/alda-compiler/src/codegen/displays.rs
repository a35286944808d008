//! Builds tuples, lists, sets, dicts and f-strings.

use alda_syntax::ast::{self, DictEntry, Expr, ExprKind, FStringPart};

use super::Generator;
use crate::Result;
use crate::bytecode::{Constant, Conversion, Op, Operand, Reg, Span};
use crate::constants::fold_all;

/// The most registers that a display or a call fills at once. Further parts are added one by one.
pub(super) const MAX_RUN: usize = 64;

/// From this length on, a list or set of constants is copied from a tuple.
const CONSTANT_RUN: usize = 8;

pub(super) fn is_starred(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Starred(_))
}

/// Makes the instruction that builds a container in `dst` of `count` registers from `first` on.
type Build = fn(Reg, Reg, u16) -> Op;

pub(super) const LIST: Build = |dst, first, count| Op::BuildList { dst, first, count };
pub(super) const SET: Build = |dst, first, count| Op::BuildSet { dst, first, count };
pub(super) const DICT: Build = |dst, first, count| Op::BuildDict { dst, first, count };
const TUPLE: Build = |dst, first, count| Op::BuildTuple { dst, first, count };

impl<'a> Generator<'a> {
    pub(super) fn tuple(&mut self, items: &'a [Expr], dst: Reg, span: Span) -> Result<()> {
        if items.len() <= MAX_RUN && !items.iter().any(is_starred) {
            return self.build_run(TUPLE, items, dst, span);
        }
        self.build_in(dst, |this, reg| {
            this.list(items, reg, span)?;
            this.emit_plain(Op::ListToTuple { reg });
            Ok(())
        })
    }

    pub(super) fn list(&mut self, items: &'a [Expr], dst: Reg, span: Span) -> Result<()> {
        self.display(LIST, items, dst, span)
    }

    pub(super) fn set(&mut self, items: &'a [Expr], dst: Reg, span: Span) -> Result<()> {
        self.display(SET, items, dst, span)
    }

    fn display(&mut self, build: Build, items: &'a [Expr], dst: Reg, span: Span) -> Result<()> {
        let Some(constants) = (items.len() >= CONSTANT_RUN).then(|| fold_all(items)).flatten() else {
            return self.collection(build, &items.iter().collect::<Vec<_>>(), dst, span);
        };
        let src = self.constant(constants)?;
        self.empty(build, dst, span);
        self.emit_plain(Op::Extend { container: dst, src });
        Ok(())
    }

    pub(super) fn empty(&mut self, build: Build, dst: Reg, span: Span) {
        self.emit(build(dst, dst, 0), span);
    }

    /// A list or a set of `items`, which may be starred.
    pub(super) fn collection(
        &mut self,
        build: Build,
        items: &[&'a Expr],
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        let (plain, others) =
            items.split_at(items.iter().take(MAX_RUN).take_while(|item| !is_starred(item)).count());
        if others.is_empty() {
            return self.build_run(build, plain.iter().copied(), dst, span);
        }
        self.build_in(dst, |this, container| {
            this.build_run(build, plain.iter().copied(), container, span)?;
            others.iter().try_for_each(|item| {
                this.with_temps(|this| {
                    let op = match &item.kind {
                        ExprKind::Starred(elements) => Op::Extend { container, src: this.operand(elements)? },
                        _ => Op::Append { container, src: this.operand(item)? },
                    };
                    this.emit(op, item.span);
                    Ok(())
                })
            })
        })
    }

    fn build_run(
        &mut self,
        build: Build,
        items: impl IntoIterator<Item = &'a Expr>,
        dst: Reg,
        span: Span,
    ) -> Result<()> {
        self.with_temps(|this| {
            let first = this.start_run(dst);
            items.into_iter().try_for_each(|item| this.push(item).map(drop))?;
            match this.asm().top - first {
                0 => this.empty(build, dst, span),
                count => this.emit(build(dst, first, count), span),
            }
            Ok(())
        })
    }

    pub(super) fn dict(&mut self, entries: &'a [DictEntry], dst: Reg, span: Span) -> Result<()> {
        if entries.is_empty() {
            self.emit(Op::BuildBraces { dst }, span);
            return Ok(());
        }
        let (plain, others) =
            entries.split_at(entries.iter().take(MAX_RUN / 2).take_while(|e| e.key.is_some()).count());
        let parts = plain.iter().flat_map(|entry| entry.key.iter().chain([&entry.value]));
        if others.is_empty() {
            return self.build_run(DICT, parts, dst, span);
        }
        self.build_in(dst, |this, dict| {
            this.build_run(DICT, parts, dict, span)?;
            others.iter().try_for_each(|entry| this.add_entry(dict, entry.key.as_ref(), &entry.value))
        })
    }

    /// Adds `key: value`, or `**value` if there is no key.
    pub(super) fn add_entry(&mut self, dict: Reg, key: Option<&'a Expr>, value: &'a Expr) -> Result<()> {
        self.with_temps(|this| {
            let op = match key {
                Some(key) => Op::SetItem { object: dict, key: this.operand(key)?, src: this.operand(value)? },
                None => Op::Extend { container: dict, src: this.operand(value)? },
            };
            this.emit(op, key.unwrap_or(value).span);
            Ok(())
        })
    }

    pub(super) fn fstring(&mut self, parts: &'a [FStringPart], dst: Reg) -> Result<()> {
        match parts {
            [] => return self.load_constant(Constant::Str("".into()), dst),
            [FStringPart::Text(text)] => return self.load_constant(Constant::Str(text.as_str().into()), dst),
            _ => {}
        }
        let first = self.start_run(dst);
        for part in parts {
            if usize::from(self.asm().top - first) == MAX_RUN {
                self.emit_plain(Op::Concat { dst: first, first, count: MAX_RUN as u16 });
                self.asm().top = first + 1;
            }
            let slot = self.temp()?;
            self.with_temps(|this| this.fstring_part(part, slot))?;
        }
        let count = self.asm().top - first;
        self.emit_plain(Op::Concat { dst, first, count });
        Ok(())
    }

    fn fstring_part(&mut self, part: &'a FStringPart, dst: Reg) -> Result<()> {
        let (value, conversion, spec) = match part {
            FStringPart::Text(text) => return self.load_constant(Constant::Str(text.as_str().into()), dst),
            FStringPart::Field { value, conversion, spec } => {
                (value, conversion, spec.as_deref().unwrap_or_default())
            }
        };
        let src = self.operand_in(value, dst)?;
        let spec = match spec {
            [] => self.none()?,
            [FStringPart::Text(text)] => self.constant(Constant::Str(text.as_str().into()))?,
            parts => {
                let spec = self.temp()?;
                self.with_temps(|this| this.fstring(parts, spec))?;
                Operand::register(spec)
            }
        };
        let conversion = match conversion {
            None => Conversion::None,
            Some(ast::Conversion::Str) => Conversion::Str,
            Some(ast::Conversion::Repr) => Conversion::Repr,
            Some(ast::Conversion::Ascii) => Conversion::Ascii,
        };
        self.emit(Op::Format { conversion, dst, src, spec }, value.span);
        Ok(())
    }
}
