//! `ConformanceService`, as the comments of its schema describe it.

use procframe::prost::Name;
use procframe::prost_types::Any;
use procframe::server::{Server, ServerTls};
use procframe::transport::web::query_value;
use procframe::{Code, Context, Detail, Error, Receiver, Result, Router, Sender, Status};

use crate::pb::conformance_payload::{ConnectGetInfo, RequestInfo};
use crate::pb::unary_response_definition::Response;
use crate::pb::{self, ConformancePayload, StreamResponseDefinition, UnaryResponseDefinition};
use crate::{add_headers, pause, to_headers};

pub async fn run() -> Result<()> {
    let request: pb::ServerCompatRequest = crate::read(&mut tokio::io::stdin()).await?.ok_or("no request")?;
    let router = Router::new()
        .service(pb::ConformanceServiceServer::new(Conformance))
        .limits(crate::limits(request.message_receive_limit));
    let mut server = Server::new().listen("127.0.0.1:0");
    let mut pem_cert = Vec::new();
    if let Some(credentials) = request.server_creds.filter(|_| request.use_tls) {
        let tls = ServerTls::new(&credentials.cert, &credentials.key);
        server = server.tls(if request.client_tls_cert.is_empty() {
            tls
        } else {
            tls.client_ca(&request.client_tls_cert)
        });
        pem_cert = credentials.cert;
    }
    let listening = server.bind(router.build()?).await?;
    let port = listening.local_addr().ok_or("no port")?.port().into();
    let serving = listening.serve();
    crate::write(
        &mut tokio::io::stdout(),
        &pb::ServerCompatResponse { host: "127.0.0.1".into(), port, pem_cert },
    )
    .await?;
    serving.await;
    Ok(())
}

struct Conformance;

fn pack(message: &impl Name) -> Any {
    Any::from_msg(message).expect("a Vec has room")
}

fn info(cx: &Context, requests: Vec<Any>) -> RequestInfo {
    let connect_get_info = cx.get::<http::Uri>().map(|uri| {
        let known = ["base64", "compression", "connect", "encoding", "message"].into_iter();
        let params = known.filter_map(|name| {
            Some(pb::Header {
                name: name.into(),
                value: vec![String::from_utf8(query_value(uri, name)?).ok()?],
            })
        });
        ConnectGetInfo { query_params: params.collect() }
    });
    let timeout_ms = cx.remaining().map(|left| left.as_millis() as i64);
    RequestInfo { request_headers: to_headers(cx.metadata()), timeout_ms, requests, connect_get_info }
}

fn fail(error: pb::Error, info: Option<RequestInfo>) -> Error {
    let status = Status::new(Code::from_grpc_number(error.code).unwrap_or(Code::Unknown), error.message());
    let details = error.details.into_iter().map(|any| Detail::encoded(&any.type_url, any.value));
    details.chain(info.as_ref().map(Detail::pack)).fold(status, Status::with_detail).into()
}

fn set_metadata(cx: &Context, headers: &[pb::Header], trailers: &[pb::Header]) -> Result<()> {
    cx.update_headers(|metadata| add_headers(metadata, headers))?;
    cx.update_trailers(|metadata| add_headers(metadata, trailers))
}

async fn reply(
    cx: &Context,
    wanted: Option<UnaryResponseDefinition>,
    requests: Vec<Any>,
) -> Result<Option<ConformancePayload>> {
    let (wanted, info) = (wanted.unwrap_or_default(), info(cx, requests));
    set_metadata(cx, &wanted.response_headers, &wanted.response_trailers)?;
    pause(wanted.response_delay_ms).await;
    let data = match wanted.response {
        Some(Response::Error(error)) => return Err(fail(error, Some(info))),
        Some(Response::ResponseData(data)) => data,
        None => Vec::new(),
    };
    Ok(Some(ConformancePayload { data, request_info: Some(info) }))
}

/// The responses that a stream has yet to send.
struct Script {
    data: std::vec::IntoIter<Vec<u8>>,
    delay_ms: u32,
    error: Option<pb::Error>,
    sent_any: bool,
}

impl Script {
    fn begin(cx: &Context, wanted: Option<StreamResponseDefinition>) -> Result<Self> {
        let wanted = wanted.unwrap_or_default();
        set_metadata(cx, &wanted.response_headers, &wanted.response_trailers)?;
        Ok(Self {
            data: wanted.response_data.into_iter(),
            delay_ms: wanted.response_delay_ms,
            error: wanted.error,
            sent_any: false,
        })
    }

    /// The next response, which reports the `unreported` requests.
    async fn next(&mut self, cx: &Context, unreported: &mut Vec<Any>) -> Option<ConformancePayload> {
        let (data, requests) = (self.data.next()?, std::mem::take(unreported));
        let request_info = match (std::mem::replace(&mut self.sent_any, true), requests.is_empty()) {
            (false, _) => Some(info(cx, requests)),
            (true, false) => Some(RequestInfo { requests, ..Default::default() }),
            (true, true) => None,
        };
        pause(self.delay_ms).await;
        Some(ConformancePayload { data, request_info })
    }

    fn end(self, cx: &Context, unreported: Vec<Any>) -> Result<()> {
        self.error.map_or(Ok(()), |error| Err(fail(error, (!self.sent_any).then(|| info(cx, unreported)))))
    }
}

impl pb::ConformanceService for Conformance {
    async fn unary(&self, cx: &Context, request: pb::UnaryRequest) -> Result<pb::UnaryResponse> {
        let requests = vec![pack(&request)];
        Ok(pb::UnaryResponse { payload: reply(cx, request.response_definition, requests).await? })
    }

    async fn idempotent_unary(
        &self,
        cx: &Context,
        request: pb::IdempotentUnaryRequest,
    ) -> Result<pb::IdempotentUnaryResponse> {
        let requests = vec![pack(&request)];
        Ok(pb::IdempotentUnaryResponse { payload: reply(cx, request.response_definition, requests).await? })
    }

    async fn client_stream(
        &self,
        cx: &Context,
        mut input: Receiver<pb::ClientStreamRequest>,
    ) -> Result<pb::ClientStreamResponse> {
        let (mut wanted, mut requests) = (None, Vec::new());
        while let Some(request) = input.receive().await? {
            requests.push(pack(&request));
            wanted.get_or_insert(request.response_definition);
        }
        Ok(pb::ClientStreamResponse { payload: reply(cx, wanted.flatten(), requests).await? })
    }

    async fn server_stream(
        &self,
        cx: &Context,
        request: pb::ServerStreamRequest,
        out: Sender<pb::ServerStreamResponse>,
    ) -> Result<()> {
        let mut unreported = vec![pack(&request)];
        let mut script = Script::begin(cx, request.response_definition)?;
        out.send_headers();
        while let payload @ Some(_) = script.next(cx, &mut unreported).await {
            out.send(pb::ServerStreamResponse { payload }).await?;
        }
        script.end(cx, unreported)
    }

    async fn bidi_stream(
        &self,
        cx: &Context,
        mut input: Receiver<pb::BidiStreamRequest>,
        out: Sender<pb::BidiStreamResponse>,
    ) -> Result<()> {
        let Some(first) = input.receive().await? else { return Ok(()) };
        let mut unreported = vec![pack(&first)];
        let mut script = Script::begin(cx, first.response_definition)?;
        loop {
            if first.full_duplex {
                out.send_headers();
                let payload @ Some(_) = script.next(cx, &mut unreported).await else { break };
                out.send(pb::BidiStreamResponse { payload }).await?;
            }
            let Some(request) = input.receive().await? else { break };
            unreported.push(pack(&request));
        }
        // Not before now in half duplex: an HTTP/1.1 client may stop sending once it has a response.
        out.send_headers();
        while let payload @ Some(_) = script.next(cx, &mut unreported).await {
            out.send(pb::BidiStreamResponse { payload }).await?;
        }
        script.end(cx, unreported)
    }
}
