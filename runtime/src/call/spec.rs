use std::fmt;
use std::sync::OnceLock;

use prost_reflect::MethodDescriptor;

use super::{MessageType, Schema, Status};

/// How many messages go each way in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// One request, one response.
    Unary,
    /// Any number of requests, one response.
    ClientStream,
    /// One request, any number of responses.
    ServerStream,
    /// Any number of each, at the same time.
    Bidi,
}

impl Shape {
    /// `unary`, `client_stream`, `server_stream` or `bidi`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Shape::Unary => "unary",
            Shape::ClientStream => "client_stream",
            Shape::ServerStream => "server_stream",
            Shape::Bidi => "bidi",
        }
    }

    /// Whether the caller sends any number of requests.
    pub const fn streams_requests(self) -> bool {
        matches!(self, Shape::ClientStream | Shape::Bidi)
    }

    /// Whether the handler sends any number of responses.
    pub const fn streams_responses(self) -> bool {
        matches!(self, Shape::ServerStream | Shape::Bidi)
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A method's `idempotency_level` option.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Idempotency {
    /// A call may have effects, and a second one may have more.
    Unknown,
    /// A call changes nothing.
    NoSideEffects,
    /// A second call changes nothing more.
    Idempotent,
}

/// What the schema says about one procedure.
pub struct Spec {
    name: &'static str,
    shape: Shape,
    request: MessageType,
    response: MessageType,
    idempotency: Idempotency,
    pub(crate) connect: bool,
    pub(crate) ws: bool,
    /// `None` when the procedure is not on the command line.
    pub(crate) command: Option<Command>,
    /// What [`Spec::option`] has decoded.
    pub(crate) options: OnceLock<Result<serde_json::Map<String, serde_json::Value>, String>>,
}

/// Where a procedure or a service appears on the command line, as the generator worked it out.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub struct Command {
    /// Every word from the program's name on.
    pub(crate) path: &'static [&'static str],
    /// The `summary` option, else the first paragraph of the comment.
    pub(crate) summary: &'static str,
    pub(crate) hidden: bool,
    /// For a group: the request field whose own fields are the group's flags.
    pub(crate) bind_into: Option<&'static str>,
}

// What generated code calls. Each setting has a method of its own so that a new one breaks no
// code that was generated before it.
#[doc(hidden)]
impl Command {
    pub const fn new(path: &'static [&'static str], summary: &'static str) -> Self {
        Self { path, summary, hidden: false, bind_into: None }
    }

    pub const fn hidden(mut self) -> Self {
        self.hidden = true;
        self
    }

    pub const fn bind_into(mut self, field: &'static str) -> Self {
        self.bind_into = Some(field);
        self
    }
}

#[doc(hidden)]
impl Spec {
    pub const fn __new(
        name: &'static str,
        shape: Shape,
        request: MessageType,
        response: MessageType,
    ) -> Self {
        let idempotency = Idempotency::Unknown;
        Self {
            name,
            shape,
            request,
            response,
            idempotency,
            connect: false,
            ws: false,
            command: None,
            options: OnceLock::new(),
        }
    }

    pub const fn __idempotency(mut self, idempotency: Idempotency) -> Self {
        self.idempotency = idempotency;
        self
    }

    pub const fn __connect(mut self) -> Self {
        self.connect = true;
        self
    }

    pub const fn __ws(mut self) -> Self {
        self.ws = true;
        self
    }

    pub const fn __command(mut self, command: Command) -> Self {
        self.command = Some(command);
        self
    }
}

impl Spec {
    /// The procedure's name, such as `/greeter.v1.GreeterService/Greet`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The service's full name, such as `greeter.v1.GreeterService`.
    pub fn service(&self) -> &'static str {
        self.parts().0
    }

    /// The method's name, such as `Greet`.
    pub fn method(&self) -> &'static str {
        self.parts().1
    }

    /// How many messages go each way.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The type of the requests.
    pub fn request_type(&self) -> &MessageType {
        &self.request
    }

    /// The type of the responses.
    pub fn response_type(&self) -> &MessageType {
        &self.response
    }

    /// Whether a call can safely be made twice.
    pub fn idempotency(&self) -> Idempotency {
        self.idempotency
    }

    /// The method's descriptor.
    #[cfg(feature = "prost-reflect-0-16")]
    pub fn descriptor(&self) -> super::Result<MethodDescriptor> {
        Ok(self.resolve()?)
    }

    pub(crate) fn schema(&self) -> &'static Schema {
        self.request.schema()
    }

    pub(crate) fn resolve(&self) -> Result<MethodDescriptor, Status> {
        let service = self.schema().pool()?.get_service_by_name(self.service());
        service
            .and_then(|service| service.methods().find(|method| method.name() == self.method()))
            .ok_or_else(|| Status::internal(format!("the embedded descriptors lack {}", self.name)))
    }

    fn parts(&self) -> (&'static str, &'static str) {
        self.name.trim_start_matches('/').split_once('/').unwrap_or_default()
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Spec").field("name", &self.name).field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// What the schema says about one service. The generator writes one as a `static`.
#[derive(Debug)]
pub struct ServiceSpec {
    name: &'static str,
    schema: &'static Schema,
    procedures: &'static [Spec],
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) group: Command,
}

impl ServiceSpec {
    #[doc(hidden)]
    pub const fn __new(
        name: &'static str,
        schema: &'static Schema,
        procedures: &'static [Spec],
        group: Command,
    ) -> Self {
        Self { name, schema, procedures, group }
    }

    /// The full name, such as `greeter.v1.GreeterService`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The procedures, in the order of their declaration.
    pub fn procedures(&self) -> &'static [Spec] {
        self.procedures
    }

    /// The schema that declares the service.
    pub fn schema(&self) -> &'static Schema {
        self.schema
    }
}
