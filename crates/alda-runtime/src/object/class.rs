//! A class: its attributes, its ancestors, and what is cached about them.

use std::cell::{Cell, OnceCell, RefCell};
use std::iter::once;

use alda_compiler::bytecode::HandlerDef;

use super::shape::Shapes;
use super::{Function, Special};
use crate::error::ExceptionKind;
use crate::heap::{Gc, Links, Trace, Tracer};
use crate::native::TypeDef;
use crate::value::{Str, Table, Value};
use crate::vm::{Finalizers, Vm};

pub struct Class {
    pub(super) name: RefCell<Str>,
    pub(super) qualified_name: RefCell<Str>,
    pub(super) origin: Origin,
    pub(super) bases: Vec<Gc<Class>>,
    /// The method resolution order, after the class itself.
    pub(super) ancestors: Vec<Gc<Class>>,
    pub(super) subclasses: RefCell<Vec<Value>>,
    pub(super) attributes: Table<Value>,
    /// The fields that its own text declares, which its methods with implicit `self` see as bare names.
    pub(super) fields: Table<()>,
    /// The attributes whose data has been reassigned, which are therefore not cached.
    pub(super) variables: Table<()>,
    /// The built-in type, other than `object`, that its instances extend.
    pub(super) payload: Option<&'static TypeDef>,
    /// The only attributes that instances may have, if it and all its bases list `__slots__`.
    pub(super) allowed: Option<Vec<Str>>,
    /// Present if it was made with a `__del__`.
    pub(super) finalizers: Option<Finalizers>,
    /// Its own `receive` handlers.
    pub handlers: OnceCell<Vec<HandlerDef>>,
    pub(super) is_abstract: Cell<bool>,
    /// Whether its `__subclasshook__` may count classes that do not extend it.
    pub adopts: Cell<bool>,
    /// For an enumeration, the tuple of its members. Otherwise unbound.
    members: RefCell<Value>,
    pub(super) shapes: RefCell<Shapes>,
    overrides: RefCell<Overrides>,
    /// An epoch, and a bit for each [`Special`] that is known to have had no override then.
    lacks: Cell<(u64, [u64; 2])>,
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Script,
    Type(&'static TypeDef),
    Exception(ExceptionKind),
}

/// For each [`Special`], what was found at one [`Vm::class_epoch`]: nothing yet, no override, or one.
#[derive(Default)]
struct Overrides {
    epoch: u64,
    found: Vec<Option<Option<Value>>>,
}

impl Class {
    pub(super) fn new(name: &str, origin: Origin, bases: Vec<Gc<Class>>, ancestors: Vec<Gc<Class>>) -> Self {
        Self {
            name: RefCell::new(name.into()),
            qualified_name: RefCell::new(name.into()),
            origin,
            payload: bases.iter().find_map(|base| base.payload),
            bases,
            ancestors,
            subclasses: RefCell::default(),
            attributes: Table::default(),
            fields: Table::default(),
            variables: Table::default(),
            allowed: None,
            finalizers: None,
            handlers: OnceCell::new(),
            is_abstract: Cell::new(false),
            adopts: Cell::new(false),
            members: RefCell::new(Value::Unbound),
            shapes: RefCell::default(),
            overrides: RefCell::default(),
            lacks: Cell::default(),
        }
    }

    pub fn name(&self) -> Str {
        self.name.borrow().clone()
    }

    /// The name with its module, unless that is `builtins`.
    pub fn full_name(&self) -> String {
        match self.attributes.get_str("__module__") {
            Some(Value::Str(module)) if &*module != "builtins" => {
                format!("{module}.{}", self.qualified_name.borrow())
            }
            _ => self.qualified_name.borrow().to_string(),
        }
    }

    pub fn is_builtin(&self) -> bool {
        !matches!(self.origin, Origin::Script)
    }

    /// Whether it has abstract methods.
    pub fn is_abstract(&self) -> bool {
        self.is_abstract.get()
    }

    /// If it is an enumeration, the tuple that it stands for in loops, `len` and `in`. All the instances of such
    /// a class are constants, which are never copied.
    pub fn members(&self) -> Option<Value> {
        Some(self.members.borrow().clone()).filter(Value::is_bound)
    }

    /// Makes it an enumeration.
    pub fn set_members(&self, members: &[Value]) {
        self.members.replace(Value::tuple(members.iter().cloned()));
    }

    /// The built-in type that this class is.
    pub fn type_def(&self) -> Option<&'static TypeDef> {
        if let Origin::Type(type_def) = self.origin { Some(type_def) } else { None }
    }

    /// The built-in type, other than `object`, that its instances extend.
    pub fn payload(&self) -> Option<&'static TypeDef> {
        self.payload
    }

    pub fn allows_no_attributes(&self) -> bool {
        self.allowed.as_ref().is_some_and(Vec::is_empty)
    }

    /// Lets an attribute that holds data be changed from now on without telling the caches.
    pub fn never_cache(&self, vm: &Vm, name: &Str) {
        if self.variables.set_name(name.clone(), ()).is_none() {
            vm.advance_class_epoch();
        }
    }

    /// The attributes that it defines itself. Change them through [`Vm::set_attr`], which tells the caches.
    pub fn attributes(&self) -> &Table<Value> {
        &self.attributes
    }

    /// The class and its ancestors, in method resolution order.
    pub fn lineage(&self) -> impl DoubleEndedIterator<Item = &Class> {
        once(self).chain(self.ancestors.iter().map(|class| &**class))
    }

    pub fn extends(&self, ancestor: &Class) -> bool {
        self.lineage().any(|class| std::ptr::eq(class, ancestor))
    }

    pub fn extends_exception(&self, ancestor: ExceptionKind) -> bool {
        self.lineage().any(|class| matches!(class.origin, Origin::Exception(kind) if kind == ancestor))
    }

    /// Finds an attribute here or in an ancestor.
    pub fn lookup(&self, name: &Str) -> Option<Value> {
        self.lineage().find_map(|class| class.attributes.get_name(name))
    }

    /// Whether a bare `name` in one of its methods with implicit `self` is taken from the object. With
    /// `fields_only`, methods do not count.
    pub fn has_member(&self, name: &Str, fields_only: bool) -> bool {
        let counts = |class: &Class, attribute: Value| {
            let is_field = !class.is_builtin() && !matches!(attribute, Value::Function(_) | Value::Class(_));
            crate::rules::is_derived_member(self, &attribute).unwrap_or(is_field || !fields_only)
        };
        let has = |class: &Class| class.attributes.get_name(name).is_some_and(|it| counts(class, it));
        // Every class has its own `__module__`, `__doc__` and so on, but a bare one means the module's.
        let is_implied =
            matches!(&**name, "__doc__" | "__module__" | "__class__" | "__dict__" | "__annotations__");
        !is_implied && (self.declares_field(name) || self.lineage().any(has))
    }

    /// Whether its text, or an ancestor's, assigns this field.
    pub fn declares_field(&self, name: &Str) -> bool {
        self.lineage().any(|class| class.fields.get_name(name).is_some())
    }

    /// The special method, unless it is absent or a built-in class supplies it.
    #[inline(always)]
    pub fn find_override(&self, vm: &Vm, special: Special) -> Option<Value> {
        if self.is_known_to_lack(vm, [special]) { None } else { self.recall_override(vm, special) }
    }

    #[inline(always)]
    pub fn is_known_to_lack<const N: usize>(&self, vm: &Vm, specials: [Special; N]) -> bool {
        let (epoch, lacks) = self.lacks.get();
        epoch == vm.class_epoch()
            && specials.iter().all(|&it| lacks[it as usize / 64] >> (it as usize % 64) & 1 == 1)
    }

    /// Its `__init__` or implicit `setup`, if a call just runs that on a new, empty instance.
    #[inline]
    pub fn plain_initializer(&self, vm: &Vm) -> Option<Gc<Function>> {
        if self.payload.is_some() || self.is_abstract.get() || !self.is_known_to_lack(vm, [Special::New]) {
            return None;
        }
        match (self.find_override(vm, Special::Init), self.find_override(vm, Special::Setup)) {
            (Some(Value::Function(init)), _) => Some(init),
            (None, Some(Value::Function(setup))) if setup.signature().implicit_self => Some(setup),
            _ => None,
        }
    }

    fn recall_override(&self, vm: &Vm, special: Special) -> Option<Value> {
        let overrides = self.overrides.borrow();
        match overrides.found.get(special as usize) {
            Some(Some(found)) if overrides.epoch == vm.class_epoch() => found.clone(),
            _ => {
                drop(overrides);
                self.search_override(vm, special)
            }
        }
    }

    #[cold]
    fn search_override(&self, vm: &Vm, special: Special) -> Option<Value> {
        let found = self.lineage().find_map(|class| Some((class, class.attributes.get_str(special.name())?)));
        let found = found.filter(|(owner, _)| !owner.is_builtin()).map(|(_, method)| method);
        let mut overrides = self.overrides.borrow_mut();
        if overrides.epoch != vm.class_epoch() || overrides.found.is_empty() {
            *overrides = Overrides { epoch: vm.class_epoch(), found: vec![None; Special::COUNT] };
            self.lacks.set((vm.class_epoch(), [0; 2]));
        }
        let (epoch, mut lacks) = self.lacks.get();
        lacks[special as usize / 64] |= u64::from(found.is_none()) << (special as usize % 64);
        self.lacks.set((epoch, lacks));
        overrides.found[special as usize] = Some(found.clone());
        found
    }

    /// Tells it from all other classes, even those that no longer exist.
    pub fn id(&self) -> u64 {
        self.shapes.borrow().initial().0.0
    }
}

impl Trace for Class {
    const LINKS: Links = Links::Mutable;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.bases.iter().chain(&self.ancestors).for_each(|class| tracer.object(class));
        tracer.values_in(&self.subclasses);
        self.attributes.trace(tracer);
        self.members.try_borrow().iter().for_each(|members| members.trace(tracer));
        if let Ok(overrides) = self.overrides.try_borrow() {
            tracer.values(overrides.found.iter().flatten().flatten());
        }
    }

    fn clear(&self) {
        self.subclasses.take();
        self.members.take();
        self.attributes.remove_all();
        self.overrides.take();
    }
}

impl Value {
    /// [`Class::members`], if this is a class.
    pub fn enumerated(&self) -> Option<Value> {
        if let Self::Class(class) = self { class.members() } else { None }
    }
}

impl Vm {
    pub fn is_instance(&self, value: &Value, class: &Class) -> bool {
        match value {
            Value::Instance(instance) => instance.class().extends(class),
            _ => self.class_of(value).extends(class),
        }
    }
}
