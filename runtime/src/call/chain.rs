use std::fmt;
use std::sync::Arc;

use super::memory::Budget;
use super::supervise::{Level, supervise};
use super::{BoxFuture, Code, Conn, Error, Handler, Result, Spec, Status};

/// Wraps calls: every shape, on every transport, in servers and in clients.
///
/// [`from_fn`](crate::interceptor::from_fn) makes one from a closure.
pub trait Interceptor: Send + Sync + 'static {
    /// Handles one call, usually by passing `conn`, or a wrapping of it, to [`Next::run`].
    fn intercept(&self, conn: Conn, next: Next) -> impl Future<Output = Result<()>> + Send;

    /// Whether it enforces this schema option on requests, for the warning that `serve` logs.
    #[doc(hidden)]
    fn __enforces(&self, _option: &str) -> bool {
        false
    }
}

/// Lets several routers, or a router and the code that watches it, share one interceptor.
impl<I: Interceptor> Interceptor for Arc<I> {
    fn intercept(&self, conn: Conn, next: Next) -> impl Future<Output = Result<()>> + Send {
        I::intercept(self, conn, next)
    }

    fn __enforces(&self, option: &str) -> bool {
        I::__enforces(self, option)
    }
}

/// An interceptor that may be switched off: `None` passes every call on.
impl<I: Interceptor> Interceptor for Option<I> {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        match self {
            Some(interceptor) => interceptor.intercept(conn, next).await,
            None => next.run(conn).await,
        }
    }

    fn __enforces(&self, option: &str) -> bool {
        self.as_ref().is_some_and(|interceptor| interceptor.__enforces(option))
    }
}

pub(crate) trait AnyInterceptor: Send + Sync {
    fn intercept_boxed(&self, conn: Conn, next: Next) -> BoxFuture<'_, Result<()>>;

    #[cfg(all(feature = "cli", feature = "server"))]
    fn enforces(&self, option: &str) -> bool;
}

impl<I: Interceptor> AnyInterceptor for I {
    fn intercept_boxed(&self, conn: Conn, next: Next) -> BoxFuture<'_, Result<()>> {
        Box::pin(self.intercept(conn, next))
    }

    #[cfg(all(feature = "cli", feature = "server"))]
    fn enforces(&self, option: &str) -> bool {
        self.__enforces(option)
    }
}

pub(crate) type ErrorMapper = Arc<dyn Fn(&Error) -> Option<Status> + Send + Sync>;

/// One procedure on one transport, composed once.
#[derive(Clone)]
pub(crate) struct Chain {
    pub spec: &'static Spec,
    /// Outermost first.
    pub interceptors: Vec<Arc<dyn AnyInterceptor>>,
    pub handler: Handler,
    /// The first that returns a status wins.
    pub mappers: Vec<ErrorMapper>,
    pub values: http::Extensions,
    pub policy: Policy,
    /// What a server's requests are charged to.
    pub budget: Option<Arc<Budget>>,
}

/// What the call kernel needs to know about a transport.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Policy {
    pub transport: &'static str,
    pub local: bool,
    pub client: bool,
    /// Callers may read the text of an unclassified error.
    pub reveal: bool,
    /// The code for zero or several requests to a one-request method.
    pub cardinality_code: Code,
    /// What a server accepts. A client does not limit its own requests' metadata.
    pub limits: Option<crate::Limits>,
}

impl Policy {
    /// The policy of a server's network transport.
    pub const fn new(transport: &'static str) -> Self {
        let cardinality_code = Code::InvalidArgument;
        Self { transport, local: false, client: false, reveal: false, cardinality_code, limits: None }
    }
}

impl Chain {
    pub fn new(spec: &'static Spec, handler: Handler, policy: Policy) -> Self {
        Self {
            spec,
            interceptors: Vec::new(),
            handler,
            mappers: Vec::new(),
            values: http::Extensions::new(),
            policy,
            budget: None,
        }
    }

    /// Runs the chain from the interceptor at `index` on; past the last one, the handler.
    pub(super) async fn run(&self, index: usize, conn: Conn) -> Result<()> {
        let mut result = match self.interceptors.get(index) {
            Some(interceptor) => {
                let cx = conn.context().clone();
                supervise(&cx, Level::Interceptor, || {
                    interceptor.intercept_boxed(conn, Next { index: index + 1 })
                })
                .await
            }
            None => supervise(conn.context(), Level::Handler, || self.handler.0.handle(&conn)).await,
        };
        // Classifying at each level shows every interceptor the code that the caller will get.
        if let Err(error) = &mut result {
            error.classify(|error| self.map(error));
        }
        result
    }

    fn map(&self, error: &Error) -> Option<Status> {
        super::panic::catch(|| self.mappers.iter().find_map(|mapper| mapper(error))).unwrap_or_else(|panic| {
            tracing::error!(target: "procframe::error", procedure = self.spec.name(), error = panic.to_string(), "the error mapper panicked");
            None
        })
    }
}

/// The rest of a chain: the interceptors inside this one, then the handler.
#[derive(Clone)]
pub struct Next {
    index: usize,
}

impl Next {
    /// Runs the rest of the chain.
    ///
    /// It always returns, whatever happens inside: a cancellation, a deadline, a lost peer and a panic all
    /// arrive as an `Err`. Clone `self` and `conn` first to run it more than once.
    pub async fn run(self, conn: Conn) -> Result<()> {
        let state = conn.context().state.clone();
        state.chain.run(self.index, conn).await
    }
}

impl fmt::Debug for Next {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Next").finish_non_exhaustive()
    }
}
