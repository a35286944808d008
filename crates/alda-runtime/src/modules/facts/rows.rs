//! What a script asks of a file, and the set that its rows become.

use std::fmt;

use alda_datalog::{Id, MAX_ARITY, Relation};

use super::tabbed::line_at;
use crate::error::{Error, ExceptionKind, Result, did_you_mean, error, raise};
use crate::types::set::Set;
use crate::value::{Str, Value};
use crate::vm::Vm;

/// A place in a file. It displays as `path:line`, and lines are counted only then.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub path: &'a str,
    pub text: &'a str,
    pub offset: usize,
}

impl Place<'_> {
    pub fn line(self) -> usize {
        line_at(self.text, self.offset)
    }
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.path, self.line())
    }
}

pub enum Column {
    Named(Str),
    /// From the end if it is negative.
    At(i64),
}

/// The options of `facts.read`.
pub struct Request<'a> {
    pub header: Option<bool>,
    pub columns: Option<Vec<Column>>,
    /// A converter, or `None`, for each column that is read.
    types: Option<Vec<Value>>,
    pub delimiter: Option<char>,
    pub encoding: Option<&'a str>,
}

impl<'a> Request<'a> {
    pub fn new(
        vm: &Vm,
        header: Option<&Value>,
        columns: Option<&Value>,
        types: Option<&Value>,
        delimiter: Option<&str>,
        encoding: Option<&'a str>,
    ) -> Result<Self> {
        let one_or_many = |value: &Value| match value.as_str().is_none() && vm.is_iterable(value) {
            true => vm.collect(value),
            false => Ok(vec![value.clone()]),
        };
        let column = |value: &Value| match (value.as_str(), value.as_int()) {
            (Some(name), _) => Ok(Column::Named(name.clone())),
            (_, Some(at)) => Ok(Column::At(at)),
            _ => raise!(TypeError, "a column is a name or a position, not {}", value.type_name()),
        };
        let header = header.map(|header| match header {
            Value::True | Value::False => vm.truth(header),
            _ => raise!(TypeError, "header must be True, False or None, not {}", header.type_name()),
        });
        let delimiter = delimiter.map(|text| match text.parse() {
            Ok('"' | '\n' | '\r') | Err(_) => {
                raise!(ValueError, "delimiter must be one character, and not a quote or a line end")
            }
            Ok(separator) => Ok(separator),
        });
        let request = Self {
            header: header.transpose()?,
            columns: columns.map(|it| one_or_many(it)?.iter().map(column).collect()).transpose()?,
            types: types.map(one_or_many).transpose()?,
            delimiter: delimiter.transpose()?,
            encoding,
        };
        if let Some(odd) = request.types.iter().flatten().find(|it| !it.is_none() && !vm.is_callable(it)) {
            raise!(
                TypeError,
                "each of types must be a function such as int, or None, not {}",
                odd.type_name()
            );
        }
        if request.columns.as_ref().is_some_and(Vec::is_empty) {
            raise!(ValueError, "columns must name at least one column");
        }
        Ok(request)
    }

    /// Whether it takes every cell as it comes.
    pub fn is_plain(&self) -> bool {
        self.header != Some(true)
            && self.columns.is_none()
            && self.types.is_none()
            && self.delimiter.is_none()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns
            .iter()
            .flatten()
            .filter_map(|it| if let Column::Named(name) = it { Some(&**name) } else { None })
    }

    /// The position of each column to read, in rows of this width whose columns may have names.
    pub fn positions(&self, place: Place<'_>, width: usize, names: Option<&[&str]>) -> Result<Vec<usize>> {
        let position = |column: &Column| match (column, names) {
            (Column::Named(name), Some(names)) => find_name(place, name, names),
            (Column::Named(name), None) => {
                raise!(ValueError, "{place}: there is no header, so give the position of the column '{name}'")
            }
            (&Column::At(at), _) => match usize::try_from(if at < 0 { at + width as i64 } else { at }) {
                Ok(position) if position < width => Ok(position),
                _ => {
                    raise!(ValueError, "{place}: there is no column {at}: a row has {width}, counted from 0")
                }
            },
        };
        let positions: Vec<usize> = match &self.columns {
            Some(columns) => columns.iter().map(position).collect::<Result<_>>()?,
            None => (0..width).collect(),
        };
        let count = positions.len();
        match &self.types {
            _ if count > MAX_ARITY => {
                raise!(ValueError, "{place}: a row may have at most {MAX_ARITY} columns")
            }
            Some(types) if types.len() != count => {
                raise!(
                    ValueError,
                    "{place}: types needs one converter for each of {count} columns, but has {}",
                    types.len()
                )
            }
            _ => Ok(positions),
        }
    }

    pub fn converter(&self, column: usize) -> Option<&Value> {
        self.types.as_ref()?.get(column).filter(|it| !it.is_none())
    }

    /// Passes a cell through its column's converter. An empty one stays `None`.
    pub fn convert(&self, vm: &Vm, place: Place<'_>, column: usize, cell: Value) -> Result<Value> {
        let Some(converter) = self.converter(column).filter(|_| !cell.is_none()) else { return Ok(cell) };
        match vm.call(converter, std::slice::from_ref(&cell)) {
            Err(error) if error.is(ExceptionKind::Exception) => {
                let cause = vm.str(&vm.exception_object(error)?.into())?;
                raise!(ValueError, "{place}: types[{column}] cannot convert {}: {cause}", vm.repr(&cell)?)
            }
            outcome => outcome,
        }
    }
}

pub fn is_same_name(a: &str, b: &str) -> bool {
    a.trim().chars().flat_map(char::to_lowercase).eq(b.trim().chars().flat_map(char::to_lowercase))
}

/// A name in another letter case will do, unless that makes it ambiguous.
pub fn find_name(place: Place<'_>, name: &str, names: &[&str]) -> Result<usize> {
    let is_exact = names.contains(&name);
    let mut found = (0..names.len())
        .filter(|&at| if is_exact { names[at] == name } else { is_same_name(names[at], name) });
    match (found.next(), found.next()) {
        (Some(at), None) => Ok(at),
        (Some(_), Some(_)) => {
            raise!(ValueError, "{place}: two columns are named '{name}', so give a position")
        }
        (None, _) => {
            let listed = names[..names.len().min(20)].join(", ");
            let error = error!(ValueError, "{place}: there is no column '{name}' among {listed}");
            Err(error.with_hint(did_you_mean(name, names)))
        }
    }
}

pub fn misfit(place: Place<'_>, found: usize, first: Place<'_>, width: usize) -> Error {
    let cells = if found == 1 { "cell" } else { "cells" };
    error!(ValueError, "{place}: this row has {found} {cells}, but line {} has {width}", first.line())
}

/// Rows of ids, one after another. The ids must be held.
pub struct Rows {
    arity: usize,
    ids: Vec<Id>,
}

impl Rows {
    pub fn new(arity: usize) -> Self {
        Self { arity, ids: Vec::new() }
    }

    pub fn push_id(&mut self, vm: &Vm, id: Id) -> Result<()> {
        vm.tick(1)?;
        vm.push_checked(&mut self.ids, id)
    }

    pub fn push(&mut self, vm: &Vm, cell: &Value) -> Result<()> {
        self.push_id(vm, vm.ids.of(vm, cell)?)
    }

    /// Rows with no columns have no cells to count, so there is taken to be one.
    pub fn into_set(self, vm: &Vm) -> Result<Set> {
        match (self.arity, self.ids.len()) {
            (0, _) => Set::from_values(vm, [Value::tuple([])]),
            (_, 0) => Ok(Set::default()),
            _ => Ok(Set::from_rows(Relation::from_rows(self.arity, self.ids, &vm.ids.context), None)),
        }
    }
}
