//! What the codecs need to know of a message, copied from `procframe_schema` into a form that is quick to walk.
//!
//! A table is built when a message of its type is first used, and is never freed, as the schemas that it
//! comes from are.

use std::any::Any;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::{OnceLock, PoisonError, RwLock};

use procframe_schema::{WellKnown, field_name};
use prost::encoding::WireType;
use prost_reflect::{Cardinality, EnumDescriptor, FieldDescriptor, MessageDescriptor};

use super::size_guess::SizeGuess;
use crate::{MessageType, Status};

/// By full name. Two schemas may each have a type of one name.
static TABLES: RwLock<BTreeMap<String, Vec<&'static Table>>> = RwLock::new(BTreeMap::new());

pub(super) struct Table {
    descriptor: MessageDescriptor,
    /// In the order of their declaration.
    pub fields: Vec<Field>,
    pub well_known: Option<WellKnownType>,
    /// What the binary codec has worked out about this type.
    pub plan: OnceLock<Box<dyn Any + Send + Sync>>,
    pub json_size: SizeGuess,
    /// For the estimate of decoded size, which works them out when it first needs them.
    pub layout: OnceLock<Layout>,
    pub expansion: OnceLock<usize>,
    #[cfg(feature = "rest")]
    declared_kinds: OnceLock<Vec<prost_reflect::Kind>>,
    by_name: Names<usize>,
    by_number: Vec<(u32, usize)>,
}

/// The struct that prost makes for a message.
pub(super) struct Layout {
    pub size: usize,
    /// For each field: prost boxes a message that holds, however deep, the message that it is in.
    pub boxed: Vec<bool>,
}

/// The well-known types that JSON does not write as an object of their fields.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum WellKnownType {
    Any,
    Duration,
    FieldMask,
    Timestamp,
    Value,
    /// Written as its only field: the wrappers, `Struct` and `ListValue`.
    Transparent,
}

pub(super) struct Field {
    pub name: Box<str>,
    /// `"jsonName":`
    pub json_key: Box<[u8]>,
    /// `"proto_name":`
    pub proto_key: Box<[u8]>,
    pub number: u32,
    pub kind: Kind,
    /// How one value is encoded.
    pub wire: WireType,
    pub form: Form,
    pub oneof: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// One value, and zero is the same as none.
    Implicit,
    /// One value or none.
    Optional,
    List,
    Packed,
    Map,
}

pub(super) enum Kind {
    Bool,
    Bytes,
    Double,
    Enum(Enum),
    Float,
    Integer(Integer),
    Message(LazyTable),
    String,
}

#[derive(Clone, Copy)]
pub(super) struct Integer {
    pub wide: bool,
    pub signed: bool,
    pub zigzag: bool,
}

/// The table of a field's type, built when the field is first used.
pub(super) struct LazyTable {
    descriptor: MessageDescriptor,
    table: OnceLock<&'static Table>,
}

pub(super) struct Enum {
    descriptor: EnumDescriptor,
    /// `google.protobuf.NullValue`.
    pub is_null: bool,
    values: OnceLock<Values>,
}

struct Values {
    by_name: Names<i32>,
    by_number: Vec<(i32, Box<str>)>,
}

/// Sorted by length first, so that a search seldom compares text.
struct Names<T>(Vec<(Box<str>, T)>);

impl Table {
    #[inline]
    pub fn of_type(ty: &MessageType) -> Result<&'static Table, Status> {
        let cached = ty.codec_cache.get().and_then(|cached| cached.downcast_ref::<&'static Table>());
        cached.map_or_else(|| Self::cache(ty), |table| Ok(table))
    }

    #[cold]
    fn cache(ty: &MessageType) -> Result<&'static Table, Status> {
        let table = Table::of(ty.resolve()?);
        ty.codec_cache.get_or_init(|| Box::new(table));
        Ok(table)
    }

    pub fn of(descriptor: &MessageDescriptor) -> &'static Table {
        let name = descriptor.full_name();
        let find =
            |tables: &Vec<&'static Table>| tables.iter().copied().find(|t| t.descriptor == *descriptor);
        if let Some(table) = TABLES.read().unwrap_or_else(PoisonError::into_inner).get(name).and_then(find) {
            return table;
        }
        let mut tables = TABLES.write().unwrap_or_else(PoisonError::into_inner);
        let same_name = tables.entry(name.to_owned()).or_default();
        find(same_name).unwrap_or_else(|| {
            let table = Box::leak(Box::new(Table::build(descriptor)));
            same_name.push(table);
            table
        })
    }

    fn build(descriptor: &MessageDescriptor) -> Self {
        let declared: Vec<_> = procframe_schema::fields(descriptor).collect();
        let json_names = declared.iter().map(FieldDescriptor::json_name).zip(0..);
        let proto_names = declared.iter().map(field_name).zip(0..);
        let mut by_number: Vec<_> = declared.iter().map(FieldDescriptor::number).zip(0..).collect();
        by_number.sort_unstable();
        Self {
            descriptor: descriptor.clone(),
            fields: declared.iter().map(Field::build).collect(),
            well_known: WellKnownType::of(descriptor, declared.len()),
            plan: OnceLock::new(),
            json_size: SizeGuess::default(),
            layout: OnceLock::new(),
            expansion: OnceLock::new(),
            #[cfg(feature = "rest")]
            declared_kinds: OnceLock::new(),
            by_name: Names::new(json_names.chain(proto_names)),
            by_number,
        }
    }

    pub fn name(&self) -> &str {
        self.descriptor.full_name()
    }

    /// The type of the field with this index, as text is parsed by.
    #[cfg(feature = "rest")]
    pub fn declared_kind(&self, index: usize) -> &prost_reflect::Kind {
        let kinds = || procframe_schema::fields(&self.descriptor).map(|field| field.kind()).collect();
        &self.declared_kinds.get_or_init(kinds)[index]
    }

    pub fn oneof_name(&self, oneof: usize) -> &str {
        self.descriptor.descriptor_proto().oneof_decl.get(oneof).map_or("", |oneof| oneof.name())
    }

    /// The index of the field with this name, in either spelling.
    pub fn named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name)
    }

    pub fn has_required_field(&self) -> bool {
        self.descriptor.fields().any(|field| field.cardinality() == Cardinality::Required)
    }

    pub fn in_number_order(&self) -> impl Iterator<Item = &Field> {
        self.by_number.iter().map(|&(_, index)| &self.fields[index])
    }

    /// The index of the field with this number.
    #[inline]
    pub fn numbered(&self, number: u32) -> Option<usize> {
        let likely = (number as usize).wrapping_sub(1);
        if self.fields.get(likely).is_some_and(|field| field.number == number) {
            return Some(likely);
        }
        let found = self.by_number.binary_search_by_key(&number, |&(number, _)| number);
        found.ok().map(|at| self.by_number[at].1)
    }
}

impl WellKnownType {
    /// The count of fields keeps a schema's own type of such a name from being indexed wrongly.
    fn of(descriptor: &MessageDescriptor, fields: usize) -> Option<Self> {
        Some(match (procframe_schema::well_known(descriptor)?, fields) {
            (WellKnown::Any, 2) => WellKnownType::Any,
            (WellKnown::Duration, 2) => WellKnownType::Duration,
            (WellKnown::FieldMask, 1) => WellKnownType::FieldMask,
            (WellKnown::Timestamp, 2) => WellKnownType::Timestamp,
            (WellKnown::Value, 6) => WellKnownType::Value,
            (WellKnown::Wrapper(_) | WellKnown::List | WellKnown::Struct, 1) => WellKnownType::Transparent,
            _ => return None,
        })
    }
}

impl Field {
    fn build(field: &FieldDescriptor) -> Self {
        use prost_reflect::Kind as K;
        let integer = |wide, signed, zigzag| Kind::Integer(Integer { wide, signed, zigzag });
        let kind = match field.kind() {
            K::Bool => Kind::Bool,
            K::Bytes => Kind::Bytes,
            K::Double => Kind::Double,
            K::Float => Kind::Float,
            K::String => Kind::String,
            K::Int32 | K::Sfixed32 => integer(false, true, false),
            K::Int64 | K::Sfixed64 => integer(true, true, false),
            K::Uint32 | K::Fixed32 => integer(false, false, false),
            K::Uint64 | K::Fixed64 => integer(true, false, false),
            K::Sint32 => integer(false, true, true),
            K::Sint64 => integer(true, true, true),
            K::Message(descriptor) => Kind::Message(LazyTable { descriptor, table: OnceLock::new() }),
            K::Enum(descriptor) => {
                let is_null = descriptor.full_name() == "google.protobuf.NullValue";
                Kind::Enum(Enum { descriptor, is_null, values: OnceLock::new() })
            }
        };
        let form = match () {
            () if field.is_map() => Form::Map,
            () if field.is_list() && field.is_packed() => Form::Packed,
            () if field.is_list() => Form::List,
            () if field.supports_presence() => Form::Optional,
            () => Form::Implicit,
        };
        // serde_json leaves DEL as it is, and a terminal would obey it.
        let key = |name: &str| {
            format!("{}:", serde_json::Value::from(name)).replace('\x7f', "\\u007f").into_bytes().into()
        };

        Self {
            name: field_name(field).into(),
            json_key: key(field.json_name()),
            proto_key: key(field_name(field)),
            number: field.number(),
            kind,
            wire: if field.is_group() { WireType::StartGroup } else { field.kind().wire_type() },
            form,
            oneof: procframe_schema::declared_oneof(field)
                .and_then(|oneof| Some(*oneof.path().last()? as usize)),
        }
    }

    /// Its type, if that is a message. A map's is the type of its entries.
    #[inline(always)]
    pub fn nested(&self) -> Option<&'static Table> {
        if let Kind::Message(nested) = &self.kind { Some(nested.table()) } else { None }
    }

    /// For a map: the key and the value of its entries.
    #[inline]
    pub fn entry(&self) -> Option<(&'static Field, &'static Field)> {
        let table = self.nested()?;
        Some((&table.fields[table.numbered(1)?], &table.fields[table.numbered(2)?]))
    }

    /// The type of its values, or of a map's values, if they are messages.
    #[inline(always)]
    pub fn message_type(&self) -> Option<&'static Table> {
        let value = if self.form == Form::Map { self.entry()?.1 } else { self };
        value.nested()
    }
}

impl Kind {
    /// A number as a struct holds it, from what its wire type holds.
    #[inline]
    pub fn decoded(&self, bits: u64) -> u64 {
        if matches!(self, Self::Integer(Integer { zigzag: true, .. })) { from_zigzag(bits) } else { bits }
    }

    /// The bits of a float's negative zero. Whether prost keeps it in a field with no presence depends on how the
    /// struct was generated.
    #[inline(always)]
    pub fn negative_zero(&self) -> Option<u64> {
        match self {
            Self::Double => Some(1 << 63),
            Self::Float => Some(1 << 31),
            _ => None,
        }
    }

    /// The reverse of [`decoded`](Self::decoded).
    #[inline]
    pub fn encoded(&self, bits: u64) -> u64 {
        if matches!(self, Self::Integer(Integer { zigzag: true, .. })) { to_zigzag(bits) } else { bits }
    }
}

#[inline]
pub(super) fn from_zigzag(bits: u64) -> u64 {
    bits >> 1 ^ (bits & 1).wrapping_neg()
}

#[inline]
pub(super) fn to_zigzag(bits: u64) -> u64 {
    bits << 1 ^ (bits >> 63).wrapping_neg()
}

impl LazyTable {
    #[inline]
    pub fn table(&self) -> &'static Table {
        self.table.get_or_init(|| Table::of(&self.descriptor))
    }
}

impl Enum {
    pub fn default_number(&self) -> i32 {
        self.descriptor.default_value().number()
    }

    pub fn number(&self, name: &str) -> Option<i32> {
        self.values().by_name.get(name)
    }

    /// The value's name. If it has aliases, the one declared first.
    pub fn name(&self, number: i32) -> Option<&str> {
        let values = &self.values().by_number;
        values.binary_search_by_key(&number, |value| value.0).ok().map(|at| &*values[at].1)
    }

    fn values(&self) -> &Values {
        self.values.get_or_init(|| {
            let declared = self.descriptor.enum_descriptor_proto().value.iter();
            let mut by_number: Vec<_> = declared.clone().map(|v| (v.number(), v.name().into())).collect();
            by_number.sort_by_key(|value| value.0);
            by_number.dedup_by_key(|value| value.0);
            Values { by_name: Names::new(declared.map(|value| (value.name(), value.number()))), by_number }
        })
    }
}

impl<T: Copy> Names<T> {
    /// Of equal names, the first is kept.
    fn new<'a>(names: impl Iterator<Item = (&'a str, T)>) -> Self {
        let mut names: Vec<_> = names.collect();
        names.sort_by(|a, b| shorter_first(a.0, b.0));
        names.dedup_by_key(|name| name.0);
        Self(names.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    fn get(&self, name: &str) -> Option<T> {
        self.0.binary_search_by(|(other, _)| shorter_first(other, name)).ok().map(|at| self.0[at].1)
    }
}

fn shorter_first(a: &str, b: &str) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}
