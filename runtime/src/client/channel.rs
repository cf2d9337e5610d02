use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::call::{Call, Chain, Handler, Policy};
use crate::interceptor::Bundle;
use crate::{Metadata, Routes, Spec};

/// The connections to a server, and the interceptors that every call on them passes through. A clone is cheap
/// and shares the connections.
#[derive(Clone)]
#[must_use]
pub struct Channel {
    /// The end of the chain, which takes a call to the server.
    forward: Handler,
    policy: Policy,
    interceptors: Bundle,
    metadata: Metadata,
    timeout: Option<Duration>,
    #[cfg(feature = "opentelemetry")]
    server: Option<crate::interceptor::spans::ServerAddress>,
}

impl Channel {
    pub(super) fn over(transport: &'static str, forward: Handler) -> Self {
        let policy = Policy { client: true, reveal: true, ..Policy::new(transport) };
        Self {
            forward,
            policy,
            interceptors: Bundle::new(),
            metadata: Metadata::new(),
            timeout: None,
            #[cfg(feature = "opentelemetry")]
            server: None,
        }
    }

    /// A channel to handlers in this process, through their whole chain: for tests, and for one
    /// service to call another. It reaches every procedure, exposed or not.
    pub fn local(routes: &Routes) -> Self {
        let mut channel = Self::over(super::local::NAME, super::local::forward(routes));
        channel.policy.local = true;
        channel
    }

    /// Adds an [`Interceptor`](crate::Interceptor), or a [`Bundle`] of them, inside those added so far.
    pub fn intercept(mut self, interceptor: impl Into<Bundle>) -> Self {
        self.interceptors = self.interceptors.with(interceptor);
        self
    }

    /// Sends `metadata` with every call. A call's own value for a key replaces the channel's.
    pub fn metadata(mut self, metadata: Metadata) -> Self {
        self.metadata = self.metadata.overridden_by(metadata);
        self
    }

    /// Gives every call that has no timeout of its own this one.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Says where the calls go, for their spans.
    #[cfg(feature = "opentelemetry")]
    pub(super) fn named(mut self, server: crate::interceptor::spans::ServerAddress) -> Self {
        self.server = Some(server);
        self
    }

    /// Begins a call, which runs this channel's interceptors and then goes to the server.
    pub(crate) fn call(&self, spec: &'static Spec, metadata: Metadata, timeout: Option<Duration>) -> Call {
        spec.schema().register();
        let mut chain = Chain::new(spec, self.forward.clone(), self.policy);
        chain.interceptors.clone_from(&self.interceptors.interceptors);
        #[cfg(any(feature = "opentelemetry", feature = "prometheus"))]
        chain.interceptors.splice(..0, crate::interceptor::automatic::interceptors().interceptors);
        #[cfg(feature = "opentelemetry")]
        if let Some(server) = &self.server {
            chain.values.insert(server.clone());
        }
        let call = Call::new(Arc::new(chain)).metadata(self.metadata.clone().overridden_by(metadata));
        timeout.or(self.timeout).into_iter().fold(call, Call::timeout)
    }
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Channel").field("transport", &self.policy.transport).finish_non_exhaustive()
    }
}
