//! The object model: classes, instances, attributes, functions, modules and exceptions.

mod attribute;
mod base_object;
mod builtin_class;
mod class;
mod class_creation;
mod class_type;
mod descriptor;
mod exception;
mod function;
mod generator;
mod globals;
mod instance;
mod module;
mod operator_methods;
mod shape;
mod special;
mod super_proxy;

pub use attribute::Lookup;
pub use base_object::OBJECT;
pub use builtin_class::BuiltinClasses;
pub use class::Class;
pub use class_type::TYPE;
pub use descriptor::{CLASS_METHOD, PROPERTY, Property, STATIC_METHOD};
pub use exception::{Exception, Scope, TracebackEntry};
pub use function::{BUILTIN_FUNCTION, BoundMethod, FUNCTION, Function, METHOD};
pub use generator::{GENERATOR, Generator, Resumed};
pub use globals::Globals;
pub use instance::Instance;
pub use module::{MODULE, Module, Variable};
pub use shape::ShapeId;
pub use special::Special;
pub use super_proxy::SUPER;
