//! The protocol's methods, which are the same on stdio and over HTTP.

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use serde_json::json;
use tokio::sync::Semaphore;

use super::call::{Invocation, ToolCall};
use super::catalog::Catalog;
use super::failure::{Failure, INTERNAL_ERROR, INVALID_PARAMS, METHOD_NOT_FOUND};
use super::message::Request;
use super::reply::Reply;
use super::settings::{Mcp, StreamLimits};
use super::tool::Tool;
use super::version::{self, Era};
use super::{definition, json};
use crate::codec::Codec;
use crate::support::ordered_json::OrderedJson;
use crate::support::quoted;
use crate::transport::Call;
use crate::{SetupError, Status};

/// The tools change only with the program. A list is private because a caller may need a token to see it.
const CACHING: &str = r#""ttlMs":60000,"cacheScope":"private""#;

pub(super) struct Service {
    catalog: Catalog,
    pub codec: Codec,
    stream: StreamLimits,
    pub max_calls: usize,
    /// One for each call that may run.
    pub permits: Arc<Semaphore>,
    server_info: String,
    /// The members that `initialize` and `server/discover` share.
    introduction: String,
    /// The members of every result in the modern revision.
    common: Bytes,
    /// The list of tools, which is written when it is first asked for.
    definitions: OnceLock<Result<Vec<u8>, Status>>,
}

impl Service {
    pub fn new(
        settings: &Mcp,
        tools: Vec<Tool>,
        codec: Codec,
        default_max_calls: usize,
    ) -> Result<Self, SetupError> {
        let (max_calls, stream) = (settings.max_calls.unwrap_or(default_max_calls), settings.stream);
        if max_calls == 0 || stream.count == 0 || stream.bytes == 0 || stream.time.is_zero() {
            return Err(SetupError::new("MCP's limits on calls and on streams must be more than 0"));
        }
        let server_info = match &settings.name {
            Some(name) => json!({ "name": name, "version": settings.version.as_deref().unwrap_or("0.0.0") }),
            None => json!({ "name": "procframe", "version": env!("CARGO_PKG_VERSION") }),
        };
        let instructions =
            settings.instructions.as_ref().map(|text| format!(r#","instructions":{}"#, json!(text)));
        let common = format!(
            r#""resultType":"complete","_meta":{{"io.modelcontextprotocol/serverInfo":{server_info}}},"#
        );
        Ok(Self {
            catalog: Catalog::new(tools)?,
            // An output schema gives an enum one type.
            codec: codec.quoting_unnamed_enums(),
            stream,
            max_calls,
            permits: Arc::new(Semaphore::new(max_calls.min(Semaphore::MAX_PERMITS))),
            server_info: server_info.to_string(),
            introduction: format!(r#""capabilities":{{"tools":{{}}}}{}"#, instructions.unwrap_or_default()),
            common: common.into(),
            definitions: OnceLock::new(),
        })
    }

    pub fn tools(&self) -> &[Tool] {
        &self.catalog.tools
    }

    /// What a `tools/call` asks for. `body` is what `request` was read from.
    pub fn invocation(&self, request: &Request<'_>, era: Era, body: &Bytes) -> Result<Invocation, Failure> {
        let (params, invalid) = (&request.params, |why: &str| Failure::new(INVALID_PARAMS, why));
        let name =
            params.name.and_then(json::string).ok_or_else(|| invalid("params needs name, a string"))?;
        let unknown = || invalid(&format!("unknown tool {}: tools/list gives the names", quoted(&name)));
        let index = self.catalog.find(&name).ok_or_else(unknown)?;
        let keep =
            |json: Option<&str>| json.filter(|it| *it != "null").map(|it| body.slice_ref(it.as_bytes()));
        let arguments = keep(params.arguments).unwrap_or_default();
        if arguments.first().is_some_and(|first| *first != b'{') {
            return Err(invalid("params.arguments must be an object"));
        }
        let (spec, reply) = (self.catalog.tools[index].spec(), self.reply(request, era, body));
        Ok(Invocation { index, spec, arguments, progress_token: keep(params.meta.progress_token), reply })
    }

    pub fn begin(&self, call: Call, invocation: Invocation) -> ToolCall {
        ToolCall::new(call, invocation, self.codec, self.stream)
    }

    /// The response to any method but `tools/call`.
    pub fn answer(&self, request: &Request<'_>, era: Era, body: &Bytes) -> Result<Vec<u8>, Failure> {
        let (reply, introduction) = (self.reply(request, era, body), &self.introduction);
        let members = match (&*request.method, era) {
            ("tools/list", _) => return self.list(request, era).map(|members| reply.result(&members)),
            ("server/discover", Era::Modern) => {
                format!(r#""supportedVersions":{},{introduction},{CACHING}"#, json!(version::SUPPORTED))
            }
            ("initialize", Era::Legacy) => {
                let (revision, server) = (version::negotiate(request)?, &self.server_info);
                format!(r#""protocolVersion":"{revision}","serverInfo":{server},{introduction}"#)
            }
            ("ping", Era::Legacy) => String::new(),
            (method, _) => {
                let message = format!("unknown method {}: this server has only tools", quoted(method));
                return Err(Failure::new(METHOD_NOT_FOUND, message));
            }
        };
        Ok(reply.result(members.as_bytes()))
    }

    /// Every tool is on the first page, since some clients ask for no other.
    fn list(&self, request: &Request<'_>, era: Era) -> Result<Vec<u8>, Failure> {
        if request.params.cursor.is_some_and(|cursor| !matches!(cursor, "null" | r#""""#)) {
            return Err(Failure::new(INVALID_PARAMS, "the cursor is not valid: the list has only one page"));
        }
        let definitions = self.definitions.get_or_init(|| {
            let all = self.tools().iter().map(|tool| definition::of(tool, self.stream));
            Ok(OrderedJson::List(all.collect::<Result<_, _>>()?).to_json(false))
        });
        let tools = definitions.as_ref().map_err(|status| Failure::new(INTERNAL_ERROR, status.message()))?;
        let caching = if era == Era::Modern { format!("{CACHING},") } else { String::new() };
        Ok([caching.as_bytes(), br#""tools":"#, tools].concat())
    }

    fn reply(&self, request: &Request<'_>, era: Era, body: &Bytes) -> Reply {
        let common = if era == Era::Modern { self.common.clone() } else { Bytes::new() };
        Reply { id: body.slice_ref(request.id.as_bytes()), common }
    }
}
