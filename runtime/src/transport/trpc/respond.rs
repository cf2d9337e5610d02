//! From an HTTP request to its calls.

use std::sync::Arc;

use http::header::{ACCEPT, ALLOW, HeaderValue, VARY};
use http::request::Parts;
use http::{HeaderMap, Method, Request, Response, StatusCode};
use serde_json::json;

use super::error::{Failure, METHOD_NOT_SUPPORTED, UNSUPPORTED_MEDIA_TYPE};
use super::input::Inputs;
use super::names::{Kind, TrpcProcedure};
use super::{ConnectionParams, TrpcState, batch, subscription};
use crate::Status;
use crate::transport::web::{self, Body, Peer, Responding, query_value};

pub(super) struct TrpcService(pub Arc<TrpcState>);

impl Responding for TrpcService {
    async fn respond(&self, request: Request<Body>, peer: &Peer) -> Response<Body> {
        let served = self.serve(request, peer).await.inspect_err(Failure::count_refusal);
        let mut response = served.unwrap_or_else(|failure| self.failed(&failure));
        response.headers_mut().append(VARY, HeaderValue::from_static("trpc-accept, accept"));
        response
    }

    fn refuse(&self, _: &Parts, status: &Status) -> Response<Body> {
        self.failed(&status.clone().into())
    }
}

impl TrpcService {
    /// One error for the whole request, which a batch link gives to each of its calls.
    fn failed(&self, failure: &Failure) -> Response<Body> {
        let (status, error) = failure.shape(&self.0.settings, None);
        web::json_response(status, json!({ "error": error }).to_string())
    }

    async fn serve(&self, request: Request<Body>, peer: &Peer) -> Result<Response<Body>, Failure> {
        let (mut head, body) = request.into_parts();
        if head.method == Method::HEAD {
            return Ok(web::json_response(StatusCode::NO_CONTENT, Body::default()));
        }
        if head.method != Method::GET && !web::is_json(&head.headers) {
            let status = Status::invalid_argument("the content type must be application/json");
            return Err(Failure { status, code: UNSUPPORTED_MEDIA_TYPE });
        }
        let is_batch = query_value(&head.uri, "batch").is_some_and(|batch| batch == b"1");
        let streamed = wants_lines(&head.headers);
        if streamed && !is_batch {
            return Err(bad_request("a streamed response needs a batch, which may have one call"));
        }
        if let Some(params) = connection_params(&head)? {
            head.extensions.insert(params);
        }
        let paths = self.paths(&head, is_batch)?;
        let kind = self.kind(&paths)?;
        let inputs = Inputs::new(&head, body, is_batch.then_some(paths.len()), self.0.codec);

        let methods = match kind {
            Some(Kind::Mutation) => "POST",
            _ if self.0.settings.post_queries => "GET, POST",
            _ => "GET",
        };
        let allowed = methods.split(", ").any(|method| head.method == method);
        let found =
            |path: &str| self.find(path, &head.method, allowed, is_batch).inspect_err(Failure::count_refusal);
        let mut response = match &paths[..] {
            [path] if !is_batch && kind == Some(Kind::Subscription) => {
                subscription::serve(&self.0, path, found(path), head.clone(), inputs, peer).await
            }
            _ => {
                let calls = paths.iter().enumerate().map(|(index, path)| {
                    let running = found(path).map(|TrpcProcedure { procedure, .. }| {
                        let request = inputs.request(index, procedure.spec().request_type(), |_| None);
                        peer.call(procedure, head.clone()).reply(request, batch::result(self.0.codec))
                    });
                    batch::Call { state: self.0.clone(), path: path.clone(), inputs: inputs.clone(), running }
                });
                let calls = calls.collect();
                if streamed { batch::lines(calls).await } else { batch::whole(calls, is_batch).await }
            }
        };
        if kind.is_some() && !allowed {
            response.headers_mut().insert(ALLOW, HeaderValue::from_static(methods));
        }
        Ok(response)
    }

    fn paths(&self, head: &Parts, is_batch: bool) -> Result<Vec<String>, Failure> {
        let settings = &self.0.settings;
        let path = head.uri.path().strip_prefix(settings.path.trim_end_matches('/')).unwrap_or_default();
        let path = percent_encoding::percent_decode_str(path.trim_matches('/')).decode_utf8();
        let path = path.map_err(|_| bad_request("the path is not UTF-8"))?;
        if !is_batch {
            return Ok(vec![path.into_owned()]);
        }
        let (calls, limit) = (path.split(',').count(), settings.max_batch);
        if calls > limit {
            return Err(bad_request(&format!(
                "the batch has {calls} calls, over the limit of {limit} (max_batch): give the client's link \
                 maxItems: {limit}"
            )));
        }
        Ok(path.split(',').map(String::from).collect())
    }

    /// The one kind of all the procedures that exist.
    fn kind(&self, paths: &[String]) -> Result<Option<Kind>, Failure> {
        let mut kinds = paths.iter().filter_map(|path| Some(self.0.exposed.get(path)?.kind));
        let Some(first) = kinds.next() else { return Ok(None) };
        match kinds.find(|kind| *kind != first) {
            Some(other) => {
                Err(bad_request(&format!("a batch cannot mix a {} and a {}", first.as_str(), other.as_str())))
            }
            None => Ok(Some(first)),
        }
    }

    fn find(
        &self,
        path: &str,
        method: &Method,
        allowed: bool,
        is_batch: bool,
    ) -> Result<&TrpcProcedure, Failure> {
        let exposed = self.0.exposed.get(path);
        let exposed = exposed.ok_or_else(|| Status::not_found(format!("no procedure is named {path:?}")))?;
        if !allowed {
            let hint = if method == Method::POST { " unless the server has allow_post_queries" } else { "" };
            let message =
                format!("the {} {path:?} cannot be called by {method}{hint}", exposed.kind.as_str());
            return Err(Failure { status: Status::invalid_argument(message), code: METHOD_NOT_SUPPORTED });
        }
        if is_batch && exposed.kind == Kind::Subscription {
            return Err(bad_request("a subscription cannot be in a batch: use httpSubscriptionLink"));
        }
        Ok(exposed)
    }
}

/// Whether the client is `httpBatchStreamLink`.
fn wants_lines(headers: &HeaderMap) -> bool {
    const JSONL: &str = "application/jsonl";
    match headers.get("trpc-accept") {
        Some(accept) => accept == JSONL,
        None => {
            let accepted = headers.get_all(ACCEPT).into_iter().filter_map(|accept| accept.to_str().ok());
            accepted.flat_map(|accept| accept.split(',')).any(|accept| accept.trim() == JSONL)
        }
    }
}

fn connection_params(head: &Parts) -> Result<Option<ConnectionParams>, Failure> {
    let Some(text) = query_value(&head.uri, "connectionParams") else { return Ok(None) };
    let params = serde_json::from_slice::<Option<_>>(&text);
    // serde's message would quote a value, which may be a credential.
    Ok(params
        .map_err(|_| bad_request("connectionParams must be a JSON object of strings"))?
        .map(ConnectionParams))
}

fn bad_request(message: &str) -> Failure {
    Status::invalid_argument(message).into()
}
