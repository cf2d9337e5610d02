//! Which types are read and written through their accessors, and what to do for each of their fields.

use prost::encoding::WireType;

use crate::codec::size_guess::SizeGuess;
use crate::codec::table::{Field, Form, Integer, Kind, Table};

/// A wider message is mostly unset, and prost passes over an unset field more quickly than an accessor can.
const MOST_FIELDS: usize = 64;

/// A field with a larger key is read by prost, so that the index stays small.
const MOST_INDEXED_KEY: u32 = 1 << 10;

pub(super) struct Plan {
    pub table: &'static Table,
    /// In the order of their numbers, as prost writes them. The members of oneofs have none.
    pub steps: Vec<Step>,
    /// For each key, the index of the step that reads it, or an index past the end.
    by_key: Vec<u8>,
    /// Whether it has a message or a map among its fields.
    pub nests: bool,
    pub size_guess: SizeGuess,
}

pub(super) struct Step {
    pub number: u32,
    /// The number and the wire type.
    pub key: u32,
    /// A value that is zero or empty is left out.
    pub implicit: bool,
    /// A value that is left to prost, or else zero.
    pub negative_zero: u64,
    pub encoding: Encoding,
}

#[repr(u8)]
pub(super) enum Encoding {
    Varint,
    ZigZag32,
    ZigZag64,
    Fixed32,
    Fixed64,
    /// Also a string.
    Bytes,
    Message(&'static Table),
    /// The key and the value of its entries.
    Map(Box<[Step; 2]>),
}

impl Plan {
    /// `None` for a type that is left to prost.
    #[inline]
    pub fn of(table: &'static Table) -> Option<&'static Self> {
        let build = || -> Box<dyn std::any::Any + Send + Sync> {
            if is_suited(table) { Box::new(Self::build(table)) } else { Box::new(()) }
        };
        table.plan.get_or_init(build).downcast_ref()
    }

    fn build(table: &'static Table) -> Self {
        let fields = Vec::from_iter(table.in_number_order().filter(|field| field.oneof.is_none()));
        let steps = Vec::from_iter(fields.iter().map(|field| Step::new(field, field.form == Form::Implicit)));
        let mut by_key = Vec::new();
        for ((step, field), index) in steps.iter().zip(fields).zip(0..) {
            if step.key <= MOST_INDEXED_KEY && field.message_type().is_none_or(is_suited) {
                by_key.resize(step.key as usize, u8::MAX);
                by_key.push(index);
            }
        }
        let nests = steps.iter().any(|step| matches!(step.encoding, Encoding::Message(_) | Encoding::Map(_)));
        Self { table, steps, by_key, nests, size_guess: SizeGuess::default() }
    }

    /// `None` for a key that is left to prost.
    #[inline(always)]
    pub fn step(&self, key: u64) -> Option<&Step> {
        self.steps.get(usize::from(*self.by_key.get(usize::try_from(key).ok()?)?))
    }
}

impl Step {
    fn new(field: &'static Field, implicit: bool) -> Self {
        let entry = (field.form == Form::Map).then(|| field.entry()).flatten();
        let encoding = match (&field.kind, field.wire, entry) {
            (.., Some((key, value))) => Encoding::Map(Box::new([key, value].map(|it| Self::new(it, true)))),
            (Kind::Message(nested), ..) => Encoding::Message(nested.table()),
            (Kind::String | Kind::Bytes, ..) => Encoding::Bytes,
            (Kind::Integer(Integer { zigzag: true, wide: false, .. }), ..) => Encoding::ZigZag32,
            (Kind::Integer(Integer { zigzag: true, .. }), ..) => Encoding::ZigZag64,
            (_, WireType::ThirtyTwoBit, _) => Encoding::Fixed32,
            (_, WireType::SixtyFourBit, _) => Encoding::Fixed64,
            _ => Encoding::Varint,
        };
        Self {
            number: field.number,
            key: field.number << 3 | field.wire as u32,
            implicit,
            negative_zero: field.kind.negative_zero().unwrap_or(0),
            encoding,
        }
    }
}

/// prost is quicker with a list of numbers, and has rules of its own for groups and for a map's default value.
fn is_suited(table: &'static Table) -> bool {
    let has_own_default = |value: &Field| match &value.kind {
        Kind::Enum(values) => values.default_number() != 0,
        Kind::Message(nested) => nested.table().has_required_field(),
        _ => false,
    };
    let needs_prost = |field: &Field| match field.form {
        Form::List | Form::Packed => field.wire != WireType::LengthDelimited,
        Form::Map => field.entry().is_none_or(|(_, value)| has_own_default(value)),
        Form::Implicit | Form::Optional => field.wire == WireType::StartGroup,
    };
    table.well_known.is_none() && table.fields.len() <= MOST_FIELDS && !table.fields.iter().any(needs_prost)
}
