//! Reads and writes a generated struct's fields by number, so that the codecs can go straight to them.
//!
//! The generator only lists each struct's fields. Oneofs, unknown fields and types from elsewhere are *other*
//! fields, which have no accessor and are left to prost.

#![allow(missing_docs, missing_debug_implementations, reason = "it is public only for generated code")]

use std::collections::{BTreeMap, HashMap, btree_map, hash_map};
use std::hash::Hash;

use bytes::Bytes;

/// Implements [`Fields`] for a struct. After `other` come whether one of the rest is required, and so always
/// set, and the names of those that are not.
#[doc(hidden)]
#[macro_export]
macro_rules! __fields {
    ($ty:ident { $($number:literal $field:ident)* } other $required:literal { $($other:ident)* }) => {
        #[allow(deprecated)]
        impl $crate::__private::Fields for $ty {
            #[inline]
            fn get(&self, number: ::core::primitive::u32) -> $crate::__private::Ref<'_> {
                match number {
                    $($number => $crate::__private::Slot::get(&self.$field),)*
                    _ => $crate::__private::Ref::Absent,
                }
            }
            #[inline]
            fn get_mut(&mut self, number: ::core::primitive::u32) -> $crate::__private::Mut<'_> {
                match number {
                    $($number => $crate::__private::Slot::get_mut(&mut self.$field),)*
                    _ => $crate::__private::Mut::Other,
                }
            }
            #[inline]
            fn has_other(&self) -> ::core::primitive::bool {
                $required $(|| $crate::__private::Other::is_set(&self.$other))*
            }
        }
    };
}

pub trait Fields {
    fn get(&self, number: u32) -> Ref<'_>;
    /// An optional field becomes present.
    fn get_mut(&mut self, number: u32) -> Mut<'_>;
    /// Whether a field that has no accessor is set.
    fn has_other(&self) -> bool;
}

/// A message's accessors, and prost's code for what they cannot reach.
pub trait Struct: Fields {
    fn encoded_len(&self) -> usize;
    fn encode(&self, out: &mut Vec<u8>);
    fn merge(&mut self, binary: Bytes) -> Result<(), prost::DecodeError>;
}

impl<M: Fields + prost::Message> Struct for M {
    fn encoded_len(&self) -> usize {
        prost::Message::encoded_len(self)
    }

    fn encode(&self, out: &mut Vec<u8>) {
        self.encode_raw(out);
    }

    fn merge(&mut self, mut binary: Bytes) -> Result<(), prost::DecodeError> {
        // By reference, as `decode` passes it, so that prost's code is compiled once.
        prost::Message::merge(self, &mut binary)
    }
}

impl<M: Fields> Fields for Box<M> {
    fn get(&self, number: u32) -> Ref<'_> {
        M::get(self, number)
    }

    fn get_mut(&mut self, number: u32) -> Mut<'_> {
        M::get_mut(self, number)
    }

    fn has_other(&self) -> bool {
        M::has_other(self)
    }
}

/// These have a JSON form of their own, which is always made from the binary form.
macro_rules! well_known {
    ($($name:ident)*) => {$(
        impl Fields for prost_types::$name {
            fn get(&self, _: u32) -> Ref<'_> {
                Ref::Absent
            }

            fn get_mut(&mut self, _: u32) -> Mut<'_> {
                Mut::Other
            }

            fn has_other(&self) -> bool {
                true
            }
        }
    )*};
}

well_known!(Any Duration FieldMask ListValue Struct Timestamp Value);

#[derive(Clone, Copy)]
pub enum Ref<'a> {
    Absent,
    /// A bool, an integer with its sign extended, or a float's bits.
    Bits(u64),
    /// Also a string.
    Bytes(&'a [u8]),
    Message(&'a dyn Struct),
    List(&'a dyn List),
    Map(&'a dyn Map),
}

pub enum Mut<'a> {
    Other,
    Number(&'a mut dyn Number),
    String(&'a mut String),
    Vec(&'a mut Vec<u8>),
    Bytes(&'a mut Bytes),
    Message(&'a mut dyn Struct),
    List(&'a mut dyn List),
    Map(&'a mut dyn Map),
}

/// The type of a field that has accessors.
pub trait Slot {
    fn get(&self) -> Ref<'_>;
    fn get_mut(&mut self) -> Mut<'_>;
}

pub trait Number {
    /// From the form of [`Ref::Bits`].
    fn set(&mut self, bits: u64);
}

pub trait List {
    /// Absent past the end.
    fn element(&self, index: usize) -> Ref<'_>;
    fn push(&mut self) -> Mut<'_>;
}

pub trait Map {
    fn entries<'a>(&'a self, out: &mut Vec<(Ref<'a>, Ref<'a>)>);
    /// Adds a key, which is `text` or `bits` according to the map's type. `Other` if the map has it already.
    fn insert(&mut self, text: &str, bits: u64) -> Mut<'_>;
}

pub trait Key: Slot {
    fn new(text: &str, bits: u64) -> Self;
}

macro_rules! numbers {
    ($($ty:ty, |$value:ident| $to_bits:expr, |$bits:ident| $from_bits:expr;)*) => {$(
        impl Slot for $ty {
            #[inline]
            fn get(&self) -> Ref<'_> {
                let $value = *self;
                Ref::Bits($to_bits)
            }

            #[inline]
            fn get_mut(&mut self) -> Mut<'_> {
                Mut::Number(self)
            }
        }

        impl Number for $ty {
            fn set(&mut self, bits: u64) {
                *self = Key::new("", bits);
            }
        }

        impl Key for $ty {
            #[inline]
            fn new(_: &str, $bits: u64) -> Self {
                $from_bits
            }
        }
    )*};
}

numbers! {
    bool, |value| value.into(), |bits| bits != 0;
    i32, |value| i64::from(value) as u64, |bits| bits as i32;
    i64, |value| value as u64, |bits| bits as i64;
    u32, |value| value.into(), |bits| bits as u32;
    u64, |value| value, |bits| bits;
    f32, |value| value.to_bits().into(), |bits| f32::from_bits(bits as u32);
    f64, |value| value.to_bits(), |bits| f64::from_bits(bits);
}

macro_rules! byte_strings {
    ($($ty:ty: $variant:ident,)*) => {$(
        impl Slot for $ty {
            #[inline]
            fn get(&self) -> Ref<'_> {
                Ref::Bytes(self.as_ref())
            }

            #[inline]
            fn get_mut(&mut self) -> Mut<'_> {
                Mut::$variant(self)
            }
        }
    )*};
}

byte_strings!(String: String, Vec<u8>: Vec, Bytes: Bytes,);

impl Key for String {
    #[inline]
    fn new(text: &str, _: u64) -> Self {
        text.to_owned()
    }
}

impl<M: Fields + prost::Message> Slot for M {
    fn get(&self) -> Ref<'_> {
        Ref::Message(self)
    }

    fn get_mut(&mut self) -> Mut<'_> {
        Mut::Message(self)
    }
}

impl<T: Slot + Default> Slot for Option<T> {
    fn get(&self) -> Ref<'_> {
        match self {
            Some(value) => value.get(),
            None => Ref::Absent,
        }
    }

    fn get_mut(&mut self) -> Mut<'_> {
        self.get_or_insert_with(T::default).get_mut()
    }
}

impl<T: Slot + Default> Slot for Vec<T> {
    fn get(&self) -> Ref<'_> {
        if self.is_empty() { Ref::Absent } else { Ref::List(self) }
    }

    fn get_mut(&mut self) -> Mut<'_> {
        Mut::List(self)
    }
}

impl<T: Slot + Default> List for Vec<T> {
    fn element(&self, index: usize) -> Ref<'_> {
        if index < self.len() { self[index].get() } else { Ref::Absent }
    }

    fn push(&mut self) -> Mut<'_> {
        let index = self.len();
        Vec::push(self, T::default());
        self[index].get_mut()
    }
}

/// The type of a field that has no accessors.
pub trait Other {
    fn is_set(&self) -> bool;
}

impl<T> Other for Option<T> {
    fn is_set(&self) -> bool {
        self.is_some()
    }
}

impl<T> Other for Vec<T> {
    fn is_set(&self) -> bool {
        !self.is_empty()
    }
}

impl Other for crate::support::UnknownFields {
    fn is_set(&self) -> bool {
        !self.is_empty()
    }
}

macro_rules! maps {
    ($($module:ident::$map:ident: $($bound:path),*;)*) => {$(
        impl<K: Key $(+ $bound)*, V: Slot + Default> Slot for $map<K, V> {
            fn get(&self) -> Ref<'_> {
                if self.is_empty() { Ref::Absent } else { Ref::Map(self) }
            }

            fn get_mut(&mut self) -> Mut<'_> {
                Mut::Map(self)
            }
        }

        impl<K: Key $(+ $bound)*, V: Slot + Default> Map for $map<K, V> {
            fn entries<'a>(&'a self, out: &mut Vec<(Ref<'a>, Ref<'a>)>) {
                for (key, value) in self {
                    out.push((key.get(), value.get()));
                }
            }

            fn insert(&mut self, text: &str, bits: u64) -> Mut<'_> {
                match self.entry(K::new(text, bits)) {
                    $module::Entry::Vacant(entry) => entry.insert(V::default()).get_mut(),
                    $module::Entry::Occupied(_) => Mut::Other,
                }
            }
        }

        impl<K, V> Other for $map<K, V> {
            fn is_set(&self) -> bool {
                !self.is_empty()
            }
        }
    )*};
}

maps!(hash_map::HashMap: Eq, Hash; btree_map::BTreeMap: Ord;);
