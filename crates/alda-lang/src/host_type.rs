//! Shows a Rust type to scripts as an object with methods.

use std::any::{Any, TypeId};
use std::cmp::Ordering;
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::{Rc, Weak};

use alda_runtime::embed::{ForeignObject, ForeignType, Handle, Throw};

use crate::function::{Erased, adapt, erase};
use crate::{Context, Error, FromValue, HostFunction, IntoValue, Result, Value};

/// A Rust type that scripts hold as an object. They see only the members that it declares.
///
/// `T` and `Rc<T>` then convert to values. A value converts back to `Rc<T>`, to `T` if that is `Clone`, and to
/// `&T` as the parameter of a host function. Scripts share objects freely, so state that changes belongs in a
/// `Cell` or a `RefCell`. An object is hashable, and so can be an element of a predicate.
///
/// ```
/// use alda::{HostType, Interpreter, Members};
///
/// #[derive(Clone, Debug, PartialEq, Eq, Hash)]
/// struct User {
///     name: String,
///     age: u32,
/// }
///
/// impl HostType for User {
///     const NAME: &str = "User";
///
///     fn declare(members: &mut Members<Self>) {
///         members.field("name", |user| user.name.clone());
///         members.method("is_over", |user: &User, age: u32| user.age > age);
///         members.equal_by_value().shown_by_debug();
///     }
/// }
///
/// let mut alda = Interpreter::new();
/// alda.run("user := set()\nrules ages:\n    adult(u) if user(u), u.is_over(17)")?;
/// let ann = User { name: "ann".into(), age: 30 };
/// alda.predicate("user")?.extend([ann.clone(), User { name: "bob".into(), age: 9 }])?;
/// assert_eq!(alda.eval::<Vec<String>>("[u.name for u in adult]")?, ["ann"]);
/// assert!(alda.predicate("adult")?.contains(ann)?);
/// # Ok::<(), alda::Error>(())
/// ```
pub trait HostType: Sized + 'static {
    /// The name of its class.
    const NAME: &'static str;

    /// Declares what scripts can do with it. Each interpreter calls this once.
    fn declare(members: &mut Members<Self>);
}

type Getter<T> = Box<dyn Fn(&T, &Context) -> Result<Value>>;
type Relation<T, Answer> = fn(&T, &T) -> Answer;

/// What scripts can do with a [`HostType`].
pub struct Members<T> {
    fields: HashMap<&'static str, Getter<T>>,
    methods: Vec<(&'static str, Erased)>,
    equals: Relation<T, bool>,
    hash: fn(&T) -> u64,
    order: Option<Relation<T, Ordering>>,
    text: Option<fn(&T) -> String>,
}

impl<T: HostType> Members<T> {
    /// Adds a read-only attribute.
    pub fn field<V: IntoValue>(&mut self, name: &'static str, read: impl Fn(&T) -> V + 'static) -> &mut Self {
        self.fields.insert(name, Box::new(move |this, context| read(this).into_value(context)));
        self
    }

    /// Adds a method. Its first parameter is the object, as `&T` or `Rc<T>`.
    pub fn method<Signature>(
        &mut self,
        name: &'static str,
        method: impl HostFunction<Signature>,
    ) -> &mut Self {
        self.methods.push((name, erase(method)));
        self
    }

    /// Makes `==` and membership in sets follow `Eq` and `Hash`. Otherwise an object equals only itself.
    pub fn equal_by_value(&mut self) -> &mut Self
    where
        T: Eq + Hash,
    {
        self.equals = T::eq;
        self.hash = |this| {
            let mut hasher = DefaultHasher::new();
            this.hash(&mut hasher);
            hasher.finish()
        };
        self
    }

    /// Makes `<`, sorting, `min` and `max` follow `Ord`.
    pub fn ordered(&mut self) -> &mut Self
    where
        T: Ord,
    {
        self.order = Some(T::cmp);
        self
    }

    /// Makes `repr` and `print` follow `Debug`. Otherwise they show only the class.
    pub fn shown_by_debug(&mut self) -> &mut Self
    where
        T: Debug,
    {
        self.text = Some(|this| format!("{this:?}"));
        self
    }
}

/// A host type in one interpreter.
struct Class<T> {
    definition: &'static ForeignType,
    members: Members<T>,
    methods: HashMap<&'static str, Handle>,
    home: Weak<Context>,
}

impl<T: HostType> Class<T> {
    fn of(context: &Context) -> Rc<Self> {
        let known = context.host_types.borrow().get(&TypeId::of::<T>()).cloned();
        known.and_then(|class| class.downcast().ok()).unwrap_or_else(|| {
            let class = Rc::new(Self::new(context));
            context.host_types.borrow_mut().insert(TypeId::of::<T>(), class.clone());
            class
        })
    }

    fn new(context: &Context) -> Self {
        let mut members = Members::<T> {
            fields: HashMap::new(),
            methods: Vec::new(),
            equals: |this, other| std::ptr::eq(this, other),
            hash: |this| std::ptr::from_ref(this).addr() as u64,
            order: None,
            text: None,
        };
        T::declare(&mut members);
        let methods = members.methods.drain(..).map(|(name, method)| {
            let full_name = format!("{}.{name}", T::NAME);
            (name, Handle::function(&full_name, adapt(context, &full_name, method)))
        });
        let (methods, definition) = (methods.collect(), const { &ForeignType::named(T::NAME) });
        Self { definition, members, methods, home: context.this.clone() }
    }
}

struct Object<T> {
    content: Rc<T>,
    class: Rc<Class<T>>,
}

impl<T: HostType> ForeignObject for Object<T> {
    fn as_any(&self) -> Rc<dyn Any> {
        self.content.clone()
    }

    fn attribute(&self, name: &str) -> Result<Option<Handle>, Throw> {
        let read = |getter: &Getter<T>| {
            let context = Context::upgrade(&self.class.home)?;
            context.handle(getter(&self.content, &context)?)
        };
        self.class.members.fields.get(name).map(read).transpose().map_err(Error::into_throw)
    }

    fn method(&self, name: &str) -> Option<Handle> {
        self.class.methods.get(name).cloned()
    }

    fn hash(&self) -> i64 {
        ((self.class.members.hash)(&self.content) >> 1) as i64
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref().is_some_and(|other| (self.class.members.equals)(&self.content, other))
    }

    fn order(&self, other: &dyn Any) -> Option<Ordering> {
        Some(self.class.members.order?(&self.content, other.downcast_ref()?))
    }

    fn text(&self) -> Option<String> {
        self.class.members.text.map(|text| text(&self.content))
    }
}

impl<T: HostType> IntoValue for Rc<T> {
    fn into_value(self, context: &Context) -> Result<Value> {
        let class = Class::<T>::of(context);
        let bytes = size_of::<T>() + size_of::<Object<T>>();
        Ok(context.value(Handle::object(class.definition, Object { content: self, class }, bytes)))
    }
}

impl<T: HostType> IntoValue for T {
    fn into_value(self, context: &Context) -> Result<Value> {
        Rc::new(self).into_value(context)
    }
}

impl<T: HostType> FromValue for Rc<T> {
    fn from_value(value: &Value, _: &Context) -> Result<Self> {
        let object = value.handle.as_object().and_then(|object| object.downcast().ok());
        object.ok_or_else(|| Error::expected(T::NAME, value))
    }
}

impl<T: HostType + Clone> FromValue for T {
    fn from_value(value: &Value, context: &Context) -> Result<Self> {
        Rc::<T>::from_value(value, context).map(Rc::unwrap_or_clone)
    }
}
