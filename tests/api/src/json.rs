//! ProtoJSON for typed messages, and the serde adapter.

use procframe::codec::Json;
use procframe::json::{self, JsonMessage, ProtoJson, SerdeField};
use procframe::prost_types::{Any, Duration, FieldMask, ListValue, Struct, Timestamp, Value};

pub fn text<M: JsonMessage>(message: &M) -> Result<[M; 2], json::Error> {
    crate::std_error::<json::Error>();
    let texts: [String; 2] = [json::to_string(message)?, Json::new().to_string(message)?];
    Ok([json::from_str(&texts[0])?, Json::new().parse(&texts[1])?])
}

pub fn field<T: SerdeField>(field: &T) -> serde_json::Result<T> {
    json::deserialize(json::serialize(field, serde_json::value::Serializer)?)
}

pub fn wrapped(time: Timestamp) -> serde_json::Result<ProtoJson<Timestamp>> {
    let _ = (field::<Option<Box<Any>>>, field::<Vec<Duration>>, field::<FieldMask>, field::<ListValue>);
    let _ = (field::<Struct>, field::<Value>, field::<()>);
    serde_json::from_value(serde_json::to_value(ProtoJson(time))?)
}
