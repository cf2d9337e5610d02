//! A failure in the JSON form of Google's APIs (AIP-193).

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use http::{Response, StatusCode};
use serde_json::json;

use crate::codec::Json;
use crate::protocol::status::{STANDARD_DETAILS, details};
use crate::schema::well_known;
use crate::transport::web::{self, Body};
use crate::{Code, Detail, Schema, Status};

static NO_SCHEMA: Schema = Schema::__new(&[]);

/// `schema` has the types of the details.
pub(super) fn response(status: &Status, schema: Option<&'static Schema>) -> Response<Body> {
    let http = web::http_status(status);
    web::json_response(http, body(http, status, schema))
}

/// For a request that HTTP has a more exact status for than the code's.
pub(super) fn refusal(http: StatusCode, status: &Status) -> Response<Body> {
    web::json_response(http, body(http, status, None))
}

/// One line of JSON.
pub(super) fn body(http: StatusCode, status: &Status, schema: Option<&'static Schema>) -> String {
    let name = match status.code() {
        Code::Canceled => "CANCELLED".to_owned(),
        Code::Conflict => "ABORTED".to_owned(),
        code => code.as_str().to_ascii_uppercase(),
    };
    let details = Vec::from_iter(details(status).iter().map(|it| detail(it, schema.unwrap_or(&NO_SCHEMA))));
    format!(
        r#"{{"error":{{"code":{},"message":{},"status":"{name}","details":[{}]}}}}"#,
        http.as_u16(),
        json!(status.message()),
        details.join(",")
    )
}

/// As ProtoJSON writes an `Any`. One that cannot be read keeps its bytes, in base64.
fn detail(detail: &Detail, schema: &'static Schema) -> String {
    let (name, bytes) = (detail.type_name(), detail.value());
    let members =
        schema.find_message(name).or_else(|| STANDARD_DETAILS.get_message_by_name(name)).and_then(|ty| {
            let mut json = Vec::new();
            Json::new().of_binary(schema, &ty, bytes, &mut json).ok()?;
            let json = String::from_utf8(json).ok()?;
            Some(match well_known(&ty) {
                Some(_) => format!(r#","value":{json}}}"#),
                None if json == "{}" => "}".to_owned(),
                None => json.replacen('{', ",", 1),
            })
        });
    let members = members.unwrap_or_else(|| format!(r#","value":"{}"}}"#, STANDARD.encode(bytes)));
    format!(r#"{{"@type":{}{members}"#, json!(format!("type.googleapis.com/{name}")))
}
