//! Random messages, rich in the values at the edges.

use fastrand::Rng;
use prost::Message as _;
use prost_reflect::{DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, Value};

pub fn message(rng: &mut Rng, ty: &MessageDescriptor, depth: u32) -> DynamicMessage {
    let mut message = DynamicMessage::new(ty.clone());
    let mut set = |name: &str, value| message.set_field_by_name(name, value);
    let nanos = rng.i32(0..1_000_000_000);
    let nanos = nanos - nanos % [1, 1_000, 1_000_000, 1_000_000_000][rng.usize(..4)];
    match ty.name() {
        "Timestamp" => {
            set("seconds", Value::I64(rng.i64(-62_135_596_800..=253_402_300_799)));
            set("nanos", Value::I32(nanos));
        }
        "Duration" => {
            let sign = if rng.bool() { 1 } else { -1 };
            set("seconds", Value::I64(i64::from(sign) * (rng.i64(0..=315_576_000_000) >> rng.u32(..48))));
            set("nanos", Value::I32(sign * nanos));
        }
        "FieldMask" => {
            let paths = ["a", "log_level.max_size", "line2"].into_iter().filter(|_| rng.bool());
            set("paths", Value::List(paths.map(|path| Value::String(path.into())).collect()));
        }
        "Any" => {
            let names = ["kinds.All", "kinds.Legacy", "google.protobuf.Duration", "google.protobuf.Struct"];
            let name = names[rng.usize(..names.len())];
            let inner = self::message(rng, &ty.parent_pool().get_message_by_name(name).unwrap(), depth + 1);
            set("type_url", Value::String(format!("type.googleapis.com/{name}")));
            set("value", Value::Bytes(inner.encode_to_vec().into()));
        }
        "Value" => match ty.get_field(rng.u32(1..=if depth < 6 { 6 } else { 4 })).unwrap() {
            field if field.number() == 2 => set(field.name(), Value::F64(rng.f64() * 1e6)),
            field => set(field.name(), value(rng, &field, depth)),
        },
        _ => {
            let odds = if ty.name() == "All" { 3 + 6 * depth * depth } else { 1 + depth / 2 };
            for field in ty.fields() {
                if rng.u32(..odds) == 0 {
                    set(field.name(), whole(rng, &field, depth));
                }
            }
        }
    }
    message
}

fn whole(rng: &mut Rng, field: &FieldDescriptor, depth: u32) -> Value {
    let count = 0..rng.usize(..4);
    match field.kind() {
        Kind::Message(entry) if field.is_map() => {
            let (key, item) = (entry.map_entry_key_field(), entry.map_entry_value_field());
            let entry = |_| (value(rng, &key, depth).into_map_key().unwrap(), value(rng, &item, depth));
            Value::Map(count.map(entry).collect())
        }
        _ if field.is_list() => Value::List(count.map(|_| value(rng, field, depth)).collect()),
        _ => value(rng, field, depth),
    }
}

fn value(rng: &mut Rng, field: &FieldDescriptor, depth: u32) -> Value {
    let edges = [0, 1, u64::MAX, 1 << 63, (1 << 63) - 1, 1 << 31, (1 << 31) - 1];
    let bits = if rng.bool() { edges[rng.usize(..edges.len())] } else { rng.u64(..) >> rng.u32(..64) };
    let floats = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, 1.0, 1e21, 0.1];
    let float = floats.get(rng.usize(..2 * floats.len())).copied();
    let length = 0..[0, 3, 9, 70, 200][rng.usize(..5)];
    match field.kind() {
        Kind::Bool => Value::Bool(rng.bool()),
        Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => Value::I32(bits as i32),
        Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => Value::I64(bits as i64),
        Kind::Uint32 | Kind::Fixed32 => Value::U32(bits as u32),
        Kind::Uint64 | Kind::Fixed64 => Value::U64(bits),
        Kind::Float => Value::F32(float.map_or(f32::from_bits(rng.u32(..)), |float| float as f32)),
        Kind::Double => Value::F64(float.unwrap_or(f64::from_bits(rng.u64(..)))),
        Kind::Bytes => Value::Bytes(length.map(|_| rng.u8(..)).collect()),
        Kind::String => Value::String(length.map(|_| character(rng)).collect()),
        Kind::Enum(ty) if ty.name() == "NullValue" => Value::EnumNumber(0),
        Kind::Enum(_) => Value::EnumNumber(rng.i32(-1..3)),
        Kind::Message(ty) => Value::Message(message(rng, &ty, depth + 1)),
    }
}

fn character(rng: &mut Rng) -> char {
    match rng.u8(..12) {
        0 => rng.char(..),
        1 | 2 => rng.char(..='\u{ff}'),
        3 => rng.choice(['"', '\\', '{', ']', ',', ':']).unwrap(),
        _ => rng.alphanumeric(),
    }
}
