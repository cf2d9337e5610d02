//! JSON-RPC errors: a request that could not be carried out. A tool that fails gives a result instead.

use serde_json::{Value, json};

use crate::Status;
use crate::transport::web::http_status;

pub(super) const PARSE_ERROR: i32 = -32700;
pub(super) const INVALID_REQUEST: i32 = -32600;
pub(super) const METHOD_NOT_FOUND: i32 = -32601;
pub(super) const INVALID_PARAMS: i32 = -32602;
pub(super) const INTERNAL_ERROR: i32 = -32603;
pub(super) const HEADER_MISMATCH: i32 = -32020;
pub(super) const UNSUPPORTED_VERSION: i32 = -32022;

#[derive(Debug)]
pub(super) struct Failure {
    pub code: i32,
    message: String,
    data: Option<Value>,
}

impl Failure {
    #[cold]
    pub fn new(code: i32, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), data: None }
    }

    pub fn with_data(self, data: Value) -> Self {
        Self { data: Some(data), ..self }
    }

    /// MCP has no code for a refusal, and leaves the positive ones to applications. So it is the HTTP status.
    pub fn refusal(status: &Status) -> Self {
        let code = match http_status(status).as_u16() {
            500 => INTERNAL_ERROR,
            other => other.into(),
        };
        let data = json!({ "code": status.code().as_str(), "retryable": status.is_retryable() });
        Self::new(code, status.message()).with_data(data)
    }

    /// The whole response. MCP has no `null` id, so one that could not be read is left out.
    pub fn to_message(&self, id: Option<&str>) -> Vec<u8> {
        let id = id.map(|id| format!(r#""id":{id},"#)).unwrap_or_default();
        let data = self.data.as_ref().map(|data| format!(r#","data":{data}"#)).unwrap_or_default();
        let (code, message) = (self.code, json!(self.message));
        format!(r#"{{"jsonrpc":"2.0",{id}"error":{{"code":{code},"message":{message}{data}}}}}"#).into_bytes()
    }
}
