//! A context without a call, for unit tests.

use std::sync::Arc;
use std::time::Duration;

use super::clock::sooner;
use super::state::{Arrival, State};
use super::{Chain, Context, Handler, Metadata, Policy, ServiceSpec, Spec};
use crate::support::SetupError;

/// Makes a [`Context`] with which a test calls a handler directly. See [`Context::builder`].
#[derive(Debug)]
#[must_use]
pub struct ContextBuilder {
    service: &'static ServiceSpec,
    method: String,
    metadata: Metadata,
    values: http::Extensions,
    timeout: Option<Duration>,
    local: bool,
}

impl Context {
    /// Begins a context for a unit test of `method`, such as `"Say"`. The generator writes each service's
    /// description as a static, such as `HELLO_SERVICE`.
    ///
    /// Its transport is `test`. Read what the handler set with [`response_headers`](Context::response_headers)
    /// and [`response_trailers`](Context::response_trailers).
    pub fn builder(service: &'static ServiceSpec, method: &str) -> ContextBuilder {
        let (metadata, values) = Default::default();
        ContextBuilder { service, method: method.to_owned(), metadata, values, timeout: None, local: false }
    }
}

impl ContextBuilder {
    /// Sets the request's metadata.
    pub fn metadata(mut self, metadata: Metadata) -> Self {
        self.metadata = metadata;
        self
    }

    /// Adds a value for [`Context::get`], as an interceptor would.
    pub fn value<T: Clone + Send + Sync + 'static>(mut self, value: T) -> Self {
        self.values.insert(value);
        self
    }

    /// Sets the deadline to `timeout` after [`build`](ContextBuilder::build).
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Sets [`Context::is_local`], which is false by default.
    pub fn local(mut self, local: bool) -> Self {
        self.local = local;
        self
    }

    /// Makes the context.
    ///
    /// # Errors
    /// If the service has no such method.
    pub fn build(self) -> Result<Context, SetupError> {
        let Self { service, method, .. } = &self;
        let spec = service.procedures().iter().find(|spec| spec.method() == method).ok_or_else(|| {
            let known = Vec::from_iter(service.procedures().iter().map(Spec::method)).join(", ");
            SetupError::new(format!("{} has no method {method:?}; it has {known}", service.name()))
        })?;
        service.schema().register();
        // The test calls the real handler itself, so this chain never runs.
        let handler = Handler::new((), |(), _| Box::pin(async { Ok(()) }));
        let policy = Policy { local: self.local, ..Policy::new("test") };
        let arrival = Arrival { metadata: self.metadata, extensions: self.values, ..Arrival::default() };
        let state = State::new(Arc::new(Chain::new(spec, handler, policy)), arrival, None);
        Ok(Context::new(state, self.timeout.and_then(|timeout| sooner(None, timeout))))
    }
}
