//! Queries and mutations: one, a batch, or a batch whose results are sent as they come.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt as _, stream};
use http::{HeaderMap, Response, StatusCode};
use serde_json::json;
use tokio::task::JoinSet;

use super::TrpcState;
use super::caching::keep_strictest;
use super::error::Failure;
use super::input::Inputs;
use crate::codec::Codec;
use crate::transport::web::{self, Body};
use crate::transport::{Outcome, Running};
use crate::{Message, Metadata, Status};

pub(super) struct Call {
    pub state: Arc<TrpcState>,
    pub path: String,
    pub inputs: Inputs,
    pub running: Result<Running<Vec<u8>>, Failure>,
}

struct Answer {
    status: StatusCode,
    /// `{"result":{"data":...}}` or `{"error":...}`.
    json: Vec<u8>,
    headers: Metadata,
    trailers: Metadata,
}

/// Writes a response as the JSON of a successful [`Answer`].
pub(super) fn result(codec: Codec) -> impl Fn(&Message) -> Result<Vec<u8>, Status> {
    move |message| {
        let mut json = br#"{"result":{"data":"#.to_vec();
        codec.encode(message, &mut json)?;
        json.extend_from_slice(b"}}");
        Ok(json)
    }
}

impl Call {
    async fn answer(self) -> Answer {
        let (result, headers, trailers) = match self.running {
            Ok(running) => {
                let Outcome { result, headers, trailers, .. } = running.await;
                (result.map_err(|status| self.inputs.failure(status)), headers, trailers)
            }
            Err(failure) => (Err(failure), Metadata::new(), Metadata::new()),
        };
        let (status, json) = match result {
            Ok(json) => (StatusCode::OK, json),
            Err(failure) => {
                let (status, error) = failure.shape(&self.state.settings, Some(&self.path));
                (status, json!({ "error": error }).to_string().into())
            }
        };
        Answer { status, json, headers, trailers }
    }
}

impl Answer {
    fn append_metadata(&self, headers: &mut HeaderMap) {
        web::append_metadata(headers, &self.headers);
        web::append_trailers(headers, &self.trailers);
    }

    /// The line that settles the promise at `index`.
    fn line(&self, index: usize) -> Bytes {
        let mut line = format!("[{index},0,[[").into_bytes();
        // A router may ask for indented JSON.
        line.extend(self.json.iter().filter(|&&byte| byte != b'\n'));
        line.extend_from_slice(b"]]]\n");
        line.into()
    }
}

/// Runs the calls at the same time, and answers when all have ended.
pub(super) async fn whole(calls: Vec<Call>, is_batch: bool) -> Response<Body> {
    let answers = futures_util::future::join_all(calls.into_iter().map(Call::answer)).await;
    let shared = answers.first().map(|first| first.status);
    let shared = shared.filter(|status| answers.iter().all(|answer| answer.status == *status));
    let joined = answers.iter().map(|answer| &answer.json[..]).collect::<Vec<_>>().join(&b',');
    let body = if is_batch { [b"[", &joined[..], b"]"].concat() } else { joined };
    let mut response = web::json_response(shared.unwrap_or(StatusCode::MULTI_STATUS), body);
    answers.iter().for_each(|answer| answer.append_metadata(response.headers_mut()));
    keep_strictest(response.headers_mut(), &Vec::from_iter(answers.iter().map(|answer| &answer.headers)));
    response
}

/// Runs the calls at the same time, and sends a line for each as it ends.
///
/// The response begins with the first result, not before: that costs the client nothing, and lets the
/// headers that handlers have set by then go with it.
pub(super) async fn lines(calls: Vec<Call>) -> Response<Body> {
    let promises = (0..calls.len()).map(|index| format!(r#""{index}":[[0],[null,0,{index}]]"#));
    let mut ready = vec![Bytes::from(format!("{{{}}}\n", promises.collect::<Vec<_>>().join(",")))];
    let context = |call: &Call| Some(call.running.as_ref().ok()?.context().clone());
    let mut unfinished: Vec<_> = calls.iter().map(context).collect();
    // Tasks, so that calls and their deadlines go on while the peer is not reading. Dropping the set
    // cancels them.
    let mut tasks = JoinSet::new();
    for (index, call) in calls.into_iter().enumerate() {
        tasks.spawn(async move { (index, call.answer().await) });
    }

    let (mut headers, mut of_calls) = (HeaderMap::new(), vec![Metadata::new(); unfinished.len()]);
    let mut ended = tasks.join_next().await;
    while let Some(Ok((index, answer))) = ended {
        answer.append_metadata(&mut headers);
        ready.push(answer.line(index));
        (unfinished[index], of_calls[index]) = (None, answer.headers);
        ended = tasks.try_join_next();
    }
    let sent: Vec<_> = unfinished.into_iter().map(|cx| cx.map(|cx| (cx.response_headers(), cx))).collect();
    sent.iter().flatten().for_each(|(so_far, _)| web::append_metadata(&mut headers, so_far));

    // A call that has not ended may yet fail, so it allows no caching.
    keep_strictest(&mut headers, &Vec::from_iter(&of_calls));

    let later = stream::poll_fn(move |task| tasks.poll_join_next(task)).map(move |ended| {
        let Ok((index, answer)) = ended else { return Bytes::new() };
        if let Some((so_far, cx)) = &sent[index] {
            super::warn_of_late_headers(cx, so_far, &answer.headers);
        }
        answer.line(index)
    });
    let mut response =
        web::json_response(StatusCode::OK, Body::from_stream(stream::iter(ready).chain(later)));
    headers.iter().for_each(|(name, value)| drop(response.headers_mut().try_append(name, value.clone())));
    response
}
