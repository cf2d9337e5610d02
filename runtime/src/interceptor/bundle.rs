use std::fmt;
use std::sync::Arc;

use crate::Interceptor;
use crate::call::AnyInterceptor;

/// Interceptors that are used together, the first outermost.
///
/// A clone shares them, so bundles that extend one bundle also share its limits and counters.
#[derive(Clone, Default)]
#[must_use]
pub struct Bundle {
    pub(crate) interceptors: Vec<Arc<dyn AnyInterceptor>>,
}

impl Bundle {
    /// An empty bundle.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an interceptor, or another bundle, inside those added so far.
    pub fn with(mut self, interceptor: impl Into<Bundle>) -> Self {
        self.interceptors.extend(interceptor.into().interceptors);
        self
    }
}

impl<I: Interceptor> From<I> for Bundle {
    fn from(interceptor: I) -> Self {
        Self { interceptors: vec![Arc::new(interceptor)] }
    }
}

impl fmt::Debug for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bundle").field("len", &self.interceptors.len()).finish()
    }
}
