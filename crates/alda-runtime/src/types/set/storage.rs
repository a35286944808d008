//! How a set holds its elements: as a hash table of values, as rows of ids, or as both.
//!
//! It starts as a table. Asked for its rows, it becomes a relation and drops the table. Only a set whose
//! elements are of several shapes, or which is seen in several shapes, keeps both.

use alda_datalog::{Id, Relation, Rows};
use smallvec::SmallVec;

use crate::error::Result;
use crate::heap::{Gc, Tracer, note_buffer};
use crate::ids::Ids;
use crate::value::{Table, Value};
use crate::vm::Vm;

pub type Row = SmallVec<[Id; 6]>;

/// How elements and rows correspond.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// An element is a row of one column.
    Bare,
    /// A tuple of this length is a row.
    Tuple(usize),
}

impl Shape {
    /// The shape of a predicate, a query's result or a file with this many columns.
    pub fn of_arity(arity: usize) -> Self {
        if arity == 1 { Self::Bare } else { Self::Tuple(arity) }
    }

    pub fn arity(self) -> usize {
        if let Self::Tuple(arity) = self { arity } else { 1 }
    }

    /// The values of an element's columns, if it has this shape.
    #[inline]
    pub fn columns(self, element: &Value) -> Option<&[Value]> {
        match self {
            Self::Bare => Some(std::slice::from_ref(element)),
            Self::Tuple(arity) => {
                element.as_tuple().map(|tuple| &**tuple).filter(|tuple| tuple.len() == arity)
            }
        }
    }

    /// Whether its row gives this very element back. That of a named tuple would not.
    pub(super) fn preserves(self, element: &Value) -> bool {
        self.columns(element).is_some() && (self == Self::Bare || matches!(element, Value::Tuple(_)))
    }

    #[inline]
    pub fn element(self, ids: &Ids, row: &[Id]) -> Value {
        match self {
            Self::Bare => ids.value(row[0]),
            Self::Tuple(_) => Value::tuple(row.iter().map(|&id| ids.value(id))),
        }
    }

    /// The row for an element, if it has this shape.
    #[inline]
    pub(super) fn row(self, vm: &Vm, element: &Value) -> Result<Option<Row>> {
        let _hold = vm.ids.hold();
        self.columns(element)
            .map(|columns| columns.iter().map(|value| vm.ids.of(vm, value)).collect())
            .transpose()
    }

    /// A row that equals the element's, if it has this shape and all its values have ids.
    #[inline]
    pub(super) fn find_row(self, vm: &Vm, element: &Value) -> Result<Option<Row>> {
        let _hold = vm.ids.hold();
        let mut row = Row::new();
        for value in self.columns(element).unwrap_or_default() {
            row.extend(vm.ids.find_equal(vm, value)?);
        }
        if row.len() == self.arity() && self.columns(element).is_some() {
            return Ok(Some(row));
        }
        vm.hash(element).map(|_| None)
    }
}

/// The elements of one shape, as rows.
#[derive(Clone)]
pub struct View {
    pub shape: Shape,
    pub rows: Relation,
}

/// Copies share their table and their rows until one of them is written.
#[derive(Clone, Default)]
pub(super) enum Storage {
    #[default]
    Empty,
    /// The table has every element. Each view has those of its shape.
    Hashed {
        table: Gc<Table<()>>,
        views: Vec<View>,
    },
    Relational(View),
}

impl Storage {
    pub fn hashed(table: Table<()>) -> Self {
        Self::Hashed { table: Gc::new(table), views: Vec::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::Hashed { table, .. } => table.len(),
            Self::Relational(view) => view.rows.len(),
        }
    }

    pub fn views(&mut self) -> &mut [View] {
        match self {
            Self::Empty => &mut [],
            Self::Hashed { views, .. } => views,
            Self::Relational(view) => std::slice::from_mut(view),
        }
    }

    pub fn elements(&self) -> Elements {
        match self {
            Self::Empty => Elements::None,
            Self::Hashed { table, .. } => Elements::Hashed(table.clone(), 0),
            Self::Relational(view) => Elements::Rows(view.shape, view.rows.rows()),
        }
    }

    /// The same elements with a table of them.
    pub fn with_table(self, vm: &Vm) -> Result<Self> {
        let Self::Relational(view) = self else { return Ok(self) };
        let (table, _hold) = (Table::default(), vm.ids.hold());
        let mut rows = view.rows.rows();
        vm.check_size(view.rows.len(), size_of::<Value>())?;
        while let Some(row) = rows.next_row() {
            vm.tick(1)?;
            table.insert_new(vm.key(&view.shape.element(&vm.ids, row))?, ());
        }
        Ok(Self::Hashed { table: Gc::new(table), views: vec![view] })
    }

    /// The same elements with a view of this shape, which they do not have yet.
    pub fn with_view(self, vm: &Vm, shape: Shape) -> Result<Self> {
        let is_empty = self.len() == 0;
        let (Self::Hashed { table, mut views }, false) = (self.with_table(vm)?, is_empty) else {
            return Ok(Self::Relational(View { shape, rows: Relation::new(shape.arity()) }));
        };
        let (_hold, known_ids) = (vm.ids.hold(), vm.ids.len());
        let (mut cells, mut count, mut is_preserved) =
            (Vec::with_capacity(table.len() * shape.arity()), 0, true);
        for (element, ()) in table.iter() {
            vm.tick(1)?;
            is_preserved &= shape.preserves(&element);
            if let Some(row) = shape.row(vm, &element)? {
                cells.extend(row);
                count += 1;
            }
        }
        vm.ids.note_loaded(known_ids, cells.len());
        let mut rows = Relation::from_rows(shape.arity(), cells, &vm.ids.context);
        if shape.arity() == 0 && count > 0 {
            rows.insert(&[], &vm.ids.context);
        }
        note_buffer(rows.bytes());
        if is_preserved && views.is_empty() {
            return Ok(Self::Relational(View { shape, rows }));
        }
        views.push(View { shape, rows });
        Ok(Self::Hashed { table, views })
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        let views = match self {
            Self::Empty => &[],
            Self::Hashed { table, views } => {
                tracer.object(table);
                views.as_slice()
            }
            Self::Relational(view) => std::slice::from_ref(view),
        };
        views.iter().for_each(|view| tracer.relation_buffer(&view.rows));
        tracer.ids(|visit| views.iter().for_each(|view| view.rows.visit_ids(visit)));
    }
}

/// A loop over the elements that a set had when it began.
///
/// One that is kept in Rust across a tick needs [`Ids::hold`].
pub enum Elements {
    None,
    Hashed(Gc<Table<()>>, usize),
    Rows(Shape, Rows),
}

impl Elements {
    #[inline]
    pub fn next(&mut self, ids: &Ids) -> Option<Value> {
        let element = match self {
            Self::None => None,
            Self::Hashed(table, cursor) => table.next_entry(cursor).map(|(_, element, ())| element),
            Self::Rows(shape, rows) => rows.next_row().map(|row| shape.element(ids, row)),
        };
        if element.is_none() {
            // While the snapshot lives, an update copies the set.
            *self = Self::None;
        }
        element
    }

    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        match self {
            Self::None => {}
            Self::Hashed(table, _) => tracer.object(table),
            Self::Rows(_, rows) => {
                rows.relation().inspect(|relation| tracer.relation_buffer(relation));
                tracer.ids(|visit| rows.visit_ids(visit));
            }
        }
    }
}
