//! The ways to make a call. Each reports what its caller saw in the same form.

mod channel;
mod cli;
mod grpc_web;
mod mcp;
mod rest;
mod tonic_client;
mod web_json;
mod websocket;

use matrix::matrix::v1::{MATRIX_SERVICE, Script};
use procframe::{Code, Shape, Spec, Status};
use serde_json::{Value, json};

use crate::stage::Stage;

#[derive(Clone, Copy, Debug)]
pub enum Driver {
    Cli,
    /// The command line with `--remote` and this scheme.
    Remote(&'static str),
    /// Our client with this scheme.
    Client(&'static str),
    /// The same in JSON, compressed.
    JsonClient(&'static str),
    InProcess,
    Tonic,
    GrpcWeb,
    /// The base protocol, frame by frame.
    WebSocket,
    Trpc,
    Envelope,
    Rest,
    McpHttp,
    McpStdio,
    /// The same with `--remote`, over gRPC.
    McpRemote,
}

impl Driver {
    pub const ALL: &[Driver] = &[
        Driver::Cli,
        Driver::Tonic,
        Driver::WebSocket,
        Driver::GrpcWeb,
        Driver::Trpc,
        Driver::Envelope,
        Driver::Rest,
        Driver::InProcess,
        Driver::Client("grpc"),
        Driver::Client("http"),
        Driver::Client("ws"),
        Driver::JsonClient("grpc"),
        Driver::JsonClient("http"),
        Driver::Remote("grpc"),
        Driver::Remote("http"),
        Driver::Remote("ws"),
        Driver::McpHttp,
        Driver::McpStdio,
        Driver::McpRemote,
    ];

    pub fn offers(self, shape: Shape) -> bool {
        match self {
            Driver::Trpc | Driver::Rest => !shape.streams_requests(),
            Driver::Envelope => shape == Shape::Unary,
            _ => true,
        }
    }

    /// What the server's interceptor must see.
    pub fn transport(self) -> &'static str {
        match self {
            Driver::Cli => "cli",
            Driver::InProcess => "local",
            Driver::Tonic | Driver::McpRemote => "grpc",
            Driver::McpHttp | Driver::McpStdio => "mcp",
            Driver::GrpcWeb => "grpc_web",
            Driver::WebSocket => "ws",
            Driver::Trpc => "trpc",
            Driver::Envelope => "http",
            Driver::Rest => "rest",
            Driver::Remote("http") | Driver::Client("http") | Driver::JsonClient("http") => "connect",
            Driver::Remote(scheme) | Driver::Client(scheme) | Driver::JsonClient(scheme) => scheme,
        }
    }

    pub fn is_local(self) -> bool {
        matches!(self, Driver::Cli | Driver::InProcess | Driver::McpStdio)
    }

    pub async fn call(self, cell: &Cell<'_>) -> Seen {
        match self {
            Driver::Cli => cli::call(cell, None).await,
            Driver::Remote(scheme) => cli::call(cell, Some(scheme)).await,
            Driver::Client(scheme) => channel::remote(cell, scheme, false).await,
            Driver::JsonClient(scheme) => channel::remote(cell, scheme, true).await,
            Driver::InProcess => channel::local(cell).await,
            Driver::Tonic => cell.or_drop(tonic_client::call(cell)).await,
            Driver::GrpcWeb => cell.or_drop(grpc_web::call(cell)).await,
            Driver::Trpc => cell.or_drop(web_json::trpc(cell)).await,
            Driver::Envelope => cell.or_drop(web_json::envelope(cell)).await,
            Driver::Rest => cell.or_drop(rest::call(cell)).await,
            Driver::WebSocket => websocket::call(cell).await,
            Driver::McpHttp => cell.or_drop(mcp::over_http(cell)).await,
            Driver::McpStdio => mcp::on_stdio(cell, false).await,
            Driver::McpRemote => mcp::on_stdio(cell, true).await,
        }
    }
}

/// One call to make.
pub struct Cell<'a> {
    pub stage: &'a Stage,
    pub name: &'a str,
    pub shape: Shape,
    pub requests: Vec<Script>,
}

impl Cell<'_> {
    fn spec(&self) -> &'static Spec {
        MATRIX_SERVICE.procedures().iter().find(|spec| spec.shape() == self.shape).unwrap()
    }

    fn json_requests(&self) -> impl Iterator<Item = Value> {
        self.requests.iter().map(|script| json!({ "cell": script.cell, "words": script.words }))
    }

    /// Returns when the driver should cancel the call: once its handler hangs, if it ever does.
    async fn time_to_cancel(&self) {
        self.stage.wait_for(self.name, "hanging").await;
    }

    /// For drivers that cancel a call by dropping it.
    async fn or_drop(&self, call: impl Future<Output = Seen>) -> Seen {
        tokio::select! {
            seen = call => seen,
            () = self.time_to_cancel() => Seen { responses: Vec::new(), failure: Some(Failure::of(&Status::canceled(""))) },
        }
    }
}

#[derive(Default)]
pub struct Seen {
    /// The words of each response.
    pub responses: Vec<Vec<String>>,
    pub failure: Option<Failure>,
}

impl Seen {
    fn push_json(&mut self, response: &Value) {
        self.responses.push(serde_json::from_value(response["words"].clone()).unwrap());
    }
}

#[derive(Debug, PartialEq)]
pub struct Failure {
    pub code: Code,
    pub message: String,
    pub retryable: bool,
    pub reason: Option<String>,
    pub violations: Vec<(String, String)>,
}

impl Failure {
    pub fn of(status: &Status) -> Self {
        Self {
            code: status.code(),
            message: status.message().to_owned(),
            retryable: status.is_retryable(),
            reason: status.reason().map(str::to_owned),
            violations: status
                .violations()
                .iter()
                .map(|found| (found.field().into(), found.description().into()))
                .collect(),
        }
    }

    /// The error object of the command line and of WebSocket.
    fn of_json(error: &Value) -> Self {
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let violations = error["violations"].as_array().into_iter().flatten();
        Self {
            code: text(&error["code"]).parse().unwrap(),
            message: text(&error["message"]),
            retryable: error["retryable"].as_bool().unwrap(),
            reason: error.get("reason").map(text),
            violations: violations
                .map(|found| (text(&found["field"]), text(&found["description"])))
                .collect(),
        }
    }

    /// As tonic reads gRPC's trailers and their details.
    fn of_tonic(status: &tonic::Status) -> Self {
        let details = tonic_types::StatusExt::get_error_details(status);
        let violations = details.bad_request().into_iter().flat_map(|request| &request.field_violations);
        Self {
            code: Code::from_grpc_number(status.code().into()).unwrap(),
            message: status.message().to_owned(),
            retryable: details.retry_info().is_some(),
            reason: details.error_info().map(|info| info.reason.clone()),
            violations: violations.map(|found| (found.field.clone(), found.description.clone())).collect(),
        }
    }
}
