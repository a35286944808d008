//! Makes a script's value of anything that serde can serialize.

use alda_runtime::embed::Handle;
use serde::ser::{self, Serialize};

use crate::context::lift;
use crate::{Context, Error, IntoValue, Result};

pub(super) fn serialize(context: &Context, value: &(impl Serialize + ?Sized)) -> Result<Handle> {
    context.nest(|| value.serialize(Serializer(context)))
}

impl ser::Error for Error {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::conversion("ValueError", message.to_string())
    }
}

#[derive(Clone, Copy)]
struct Serializer<'a>(&'a Context);

impl<'a> Serializer<'a> {
    fn compound(self, shape: Shape, variant: Option<&'static str>) -> Result<Compound<'a>> {
        Ok(Compound { context: self.0, shape, variant, parts: Vec::new() })
    }
}

fn tagged(context: &Context, variant: &str, content: Handle) -> Result<Handle> {
    lift(context.runtime.new_dict(vec![(variant.into(), content)]))
}

macro_rules! scalars {
    ($($method:ident $type:ty,)*) => {$(
        fn $method(self, value: $type) -> Result<Handle> {
            Ok(value.into_value(self.0)?.handle)
        }
    )*};
}

impl<'a> ser::Serializer for Serializer<'a> {
    type Ok = Handle;
    type Error = Error;
    type SerializeSeq = Compound<'a>;
    type SerializeTuple = Compound<'a>;
    type SerializeTupleStruct = Compound<'a>;
    type SerializeTupleVariant = Compound<'a>;
    type SerializeMap = Compound<'a>;
    type SerializeStruct = Compound<'a>;
    type SerializeStructVariant = Compound<'a>;

    scalars! {
        serialize_bool bool, serialize_char char, serialize_str &str, serialize_f32 f32, serialize_f64 f64,
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128,
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Handle> {
        Ok(bytes.into())
    }

    fn serialize_none(self) -> Result<Handle> {
        self.serialize_unit()
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Handle> {
        serialize(self.0, value)
    }

    fn serialize_unit(self) -> Result<Handle> {
        Ok(().into())
    }

    fn serialize_unit_struct(self, _: &str) -> Result<Handle> {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<Handle> {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Result<Handle> {
        serialize(self.0, value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<Handle> {
        tagged(self.0, variant, serialize(self.0, value)?)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Compound<'a>> {
        self.compound(Shape::List, None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Compound<'a>> {
        self.compound(Shape::Tuple, None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Compound<'a>> {
        self.compound(Shape::Tuple, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound<'a>> {
        self.compound(Shape::Tuple, Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Compound<'a>> {
        self.compound(Shape::Dict, None)
    }

    fn serialize_struct(self, _: &str, _: usize) -> Result<Compound<'a>> {
        self.compound(Shape::Dict, None)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Compound<'a>> {
        self.compound(Shape::Dict, Some(variant))
    }
}

enum Shape {
    List,
    Tuple,
    Dict,
}

/// A container that is being filled.
struct Compound<'a> {
    context: &'a Context,
    shape: Shape,
    variant: Option<&'static str>,
    /// The elements, or keys and values in turn.
    parts: Vec<Handle>,
}

impl Compound<'_> {
    fn push(&mut self, part: &(impl Serialize + ?Sized)) -> Result<()> {
        serialize(self.context, part).map(|part| self.parts.push(part))
    }

    fn finish(self) -> Result<Handle> {
        let content = match self.shape {
            Shape::List => Handle::list(self.parts),
            Shape::Tuple => Handle::tuple(self.parts.into_iter()),
            Shape::Dict => {
                let mut parts = self.parts.into_iter();
                let entries = std::iter::from_fn(|| parts.next().zip(parts.next()));
                lift(self.context.runtime.new_dict(entries.collect()))?
            }
        };
        match self.variant {
            Some(variant) => tagged(self.context, variant, content),
            None => Ok(content),
        }
    }
}

macro_rules! compounds {
    ($($kind:ident: $($method:ident($($name:ident)?))+;)*) => {$(
        impl ser::$kind for Compound<'_> {
            type Ok = Handle;
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? part: &T) -> Result<()> {
                $(self.parts.push($name.into());)?
                self.push(part)
            })+

            fn end(self) -> Result<Handle> {
                self.finish()
            }
        }
    )*};
}

compounds! {
    SerializeSeq: serialize_element();
    SerializeTuple: serialize_element();
    SerializeTupleStruct: serialize_field();
    SerializeTupleVariant: serialize_field();
    SerializeMap: serialize_key() serialize_value();
    SerializeStruct: serialize_field(name);
    SerializeStructVariant: serialize_field(name);
}
