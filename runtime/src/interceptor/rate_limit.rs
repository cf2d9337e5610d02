use std::fmt;
use std::hash::Hash;
use std::net::{IpAddr, Ipv6Addr};
use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use governor::clock::Clock as _;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};

use crate::{Conn, Context, Interceptor, Next, Result, SetupError, Status};

/// governor counts nanoseconds in 64 bits, and this keeps its sums from overflowing.
const MAX_PERIOD: Duration = Duration::from_secs(366 * 24 * 60 * 60);

/// The fewest calls between two sweeps of idle keys.
const MIN_SWEEP_INTERVAL: usize = 1024;

/// Counts a call. If it is over the limit, returns the time until one would not be.
type Count = dyn Fn(&Context) -> Option<Duration> + Send + Sync;

/// Limits how often each caller may begin a call. A stream counts once.
///
/// The refusal is `resource_exhausted`, with the reason `RATE_LIMITED` and the
/// [time to wait](Status::retry_after). Clones share the counts, which live in this process.
///
/// ```
/// # fn main() -> Result<(), procframe::SetupError> {
/// use std::time::Duration;
/// use procframe::interceptor::RateLimit;
///
/// struct User(u64); // from an interceptor further out
///
/// let limit = RateLimit::new(100, Duration::from_secs(60), |cx| cx.get::<User>().map(|user| user.0))?;
/// let router = procframe::Router::new().intercept(limit);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RateLimit {
    count: Arc<Count>,
    calls: u32,
    period: Duration,
}

impl RateLimit {
    /// Allows each key `calls` at once, and replenishes them evenly over `period`.
    ///
    /// A call whose `key` is `None` is not limited. A key is kept until its quota is fully replenished, so
    /// take it from something verified: a header would let a caller make up any number of them.
    ///
    /// # Errors
    /// If `calls` is zero, or `period` is zero or longer than a year.
    pub fn new<K>(
        calls: u32,
        period: Duration,
        key: impl Fn(&Context) -> Option<K> + Send + Sync + 'static,
    ) -> Result<Self, SetupError>
    where
        K: Clone + Eq + Hash + Send + Sync + 'static,
    {
        let quota = NonZeroU32::new(calls)
            .filter(|_| period <= MAX_PERIOD)
            .and_then(|burst| Some(Quota::with_period(period / calls)?.allow_burst(burst)))
            .ok_or_else(|| {
                SetupError::new(format!(
                    "a rate limit cannot be {calls} calls in {period:?}: allow at least one call, in a period \
                     between a nanosecond for each call and a year"
                ))
            })?;
        let keys = Keys::new(quota);
        Ok(Self { count: Arc::new(move |cx| keys.count(&key(cx)?)), calls, period })
    }

    /// As [`new`](RateLimit::new), keyed by the peer's IP address; for IPv6, by its /64 network.
    ///
    /// [Local](Context::is_local) callers are not limited. Peers without an address, as on a Unix
    /// socket, share one key, and so does everyone behind one proxy.
    pub fn per_peer(calls: u32, period: Duration) -> Result<Self, SetupError> {
        Self::new(calls, period, |cx| {
            (!cx.is_local()).then(|| cx.connection().peer_addr().map(|peer| network(peer.ip())))
        })
    }
}

impl Interceptor for RateLimit {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let Some(wait) = (self.count)(conn.context()) else { return next.run(conn).await };
        // For HTTP clients that read no error details. It fails only if the headers have been sent.
        let _ = conn.context().set_header("retry-after", &wait.as_secs_f64().ceil().to_string());
        let message = format!("too many calls: the limit is {} in {:?}", self.calls, self.period);
        Err(Status::resource_exhausted(message).with_reason("RATE_LIMITED").with_retry_after(wait).into())
    }
}

/// One IPv6 host can use any address of its /64.
fn network(ip: IpAddr) -> IpAddr {
    match ip.to_canonical() {
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
        ip => ip,
    }
}

struct Keys<K: Clone + Eq + Hash> {
    limiter: DefaultKeyedRateLimiter<K>,
    until_sweep: AtomicUsize,
}

impl<K: Clone + Eq + Hash> Keys<K> {
    fn new(quota: Quota) -> Self {
        Self { limiter: RateLimiter::keyed(quota), until_sweep: AtomicUsize::new(MIN_SWEEP_INTERVAL) }
    }

    fn count(&self, key: &K) -> Option<Duration> {
        // A sweep visits every key, so there are as many calls between two as there are keys.
        if self.until_sweep.fetch_sub(1, Ordering::Relaxed) == 1 {
            self.limiter.retain_recent();
            self.limiter.shrink_to_fit();
            self.until_sweep.store(self.limiter.len().max(MIN_SWEEP_INTERVAL), Ordering::Relaxed);
        }
        self.limiter.check_key(key).err().map(|refusal| refusal.wait_time_from(self.limiter.clock().now()))
    }
}

impl fmt::Debug for RateLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RateLimit").field("calls", &self.calls).field("period", &self.period).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn idle_keys_are_forgotten_and_spent_ones_are_not() {
        let brief = Keys::new(Quota::with_period(Duration::from_nanos(1)).unwrap());
        let long = Keys::new(Quota::with_period(MAX_PERIOD).unwrap());
        for key in 0..10 * MIN_SWEEP_INTERVAL {
            assert_eq!((brief.count(&key), long.count(&key)), (None, None));
        }
        assert!(brief.limiter.len() <= 2 * MIN_SWEEP_INTERVAL, "{} keys", brief.limiter.len());
        assert!(long.count(&0).is_some());
    }

    #[test]
    fn a_host_has_one_key() {
        let key = |ip: &str| network(ip.parse().unwrap());
        assert_eq!(key("2001:db8:0:1::1"), key("2001:db8:0:1:ffff::2"));
        assert_ne!(key("2001:db8:0:1::1"), key("2001:db8:0:2::1"));
        assert_eq!(key("::ffff:192.0.2.1"), key("192.0.2.1"));
        assert_ne!(key("::ffff:192.0.2.1"), key("::ffff:192.0.2.2"));
    }
}
