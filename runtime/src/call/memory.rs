//! A server's memory budget for requests.
//!
//! A transport reads and decodes a request while the kernel polls its stream of requests. The kernel makes
//! the call's [`Account`] current on the thread for that time, so body readers and codecs charge the right
//! call on every transport, those written outside this crate included.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Status;

/// Memory is counted in whole units of this size, so that small calls never write to the shared counter.
const UNIT: usize = 1 << 10;

thread_local!(static CURRENT: RefCell<Option<Account>> = const { RefCell::new(None) });

#[derive(Debug)]
pub(crate) struct Budget {
    limit: usize,
    used: AtomicUsize,
}

impl Budget {
    #[cfg(feature = "server")]
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, used: AtomicUsize::new(0) })
    }

    /// Refuses a new call while the budget is exhausted.
    pub(super) fn admit(&self) -> Result<(), Status> {
        if self.used.load(Ordering::Relaxed) < self.limit { Ok(()) } else { Err(self.overloaded()) }
    }

    #[cold]
    fn overloaded(&self) -> Status {
        let limit = self.limit;
        Status::unavailable(format!("requests fill the server's limit of {limit} bytes (memory_budget)"))
            .with_reason("OVERLOADED")
            .with_retryable(true)
    }
}

/// A part of a budget, which is given back on drop.
pub(crate) struct Reservation {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Reservation {
    pub fn new(budget: Arc<Budget>) -> Self {
        Self { budget, bytes: 0 }
    }

    /// Reserves `bytes` from now on, whether or not they fit.
    #[inline]
    pub fn set(&mut self, bytes: usize) {
        let bytes = bytes - bytes % UNIT;
        if bytes != self.bytes {
            self.replace(bytes);
        }
    }

    /// Returns the total of all other reservations at that moment.
    fn replace(&mut self, bytes: usize) -> usize {
        let before = std::mem::replace(&mut self.bytes, bytes);
        self.budget.used.fetch_add(bytes.wrapping_sub(before), Ordering::Relaxed) - before
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.set(0);
    }
}

/// What one call's requests hold.
pub(super) struct Account {
    reservation: Reservation,
    /// The call has one request, so its handler has not begun and the call can still be refused.
    single: bool,
}

impl Account {
    pub fn new(budget: Arc<Budget>, single: bool) -> Self {
        Self { reservation: Reservation::new(budget), single }
    }

    /// A streamed request stops counting once the handler has read it. A single request counts until the call
    /// ends.
    pub fn request_read(&mut self) {
        if !self.single {
            self.reservation.set(0);
        }
    }

    fn grow_to(&mut self, bytes: usize) -> Result<(), Status> {
        let (before, bytes) = (self.reservation.bytes, bytes - bytes % UNIT);
        if bytes > before && self.reservation.replace(bytes) >= self.reservation.budget.limit && self.single {
            self.reservation.set(before);
            return Err(self.reservation.budget.overloaded());
        }
        Ok(())
    }
}

/// Runs `read` with `account` as the current one.
#[inline]
pub(super) fn charging<T>(account: &mut Option<Account>, read: impl FnOnce() -> T) -> T {
    struct Swapped<'a>(&'a mut Option<Account>);

    impl Drop for Swapped<'_> {
        fn drop(&mut self) {
            swap_current(self.0);
        }
    }

    let _swapped = account.is_some().then(|| {
        swap_current(account);
        Swapped(account)
    });
    read()
}

/// Charges `budget` for a body that `read` reads outside any call, until the last part of it is dropped.
#[cfg(feature = "server")]
pub(crate) async fn read_charged(
    budget: &Arc<Budget>,
    read: impl Future<Output = Result<bytes::Bytes, Status>>,
) -> Result<bytes::Bytes, Status> {
    struct Charged {
        bytes: bytes::Bytes,
        _account: Account,
    }

    impl AsRef<[u8]> for Charged {
        fn as_ref(&self) -> &[u8] {
            &self.bytes
        }
    }

    let (mut account, mut read) = (Some(Account::new(budget.clone(), true)), std::pin::pin!(read));
    let read = std::future::poll_fn(|task| {
        let poll = charging(&mut account, || read.as_mut().poll(task));
        let own = account.as_ref().map_or(0, |account| account.reservation.bytes);
        // No interceptor has seen this peer yet, so its unfinished bodies must not crowd out the calls.
        if poll.is_pending() && own > 0 && budget.used.load(Ordering::Relaxed) - own >= budget.limit / 2 {
            return std::task::Poll::Ready(Err(budget.overloaded()));
        }
        poll
    });
    let bytes = read.await?;
    let Some(mut account) = account.filter(|_| bytes.len() >= UNIT) else { return Ok(bytes) };
    account.grow_to(bytes.len())?;
    Ok(bytes::Bytes::from_owner(Charged { bytes, _account: account }))
}

#[inline]
fn swap_current(account: &mut Option<Account>) {
    let _ = CURRENT.try_with(|current| std::mem::swap(&mut *current.borrow_mut(), account));
}

fn with_current<T>(act: impl FnOnce(&mut Account) -> T) -> Option<T> {
    CURRENT.try_with(|current| current.borrow_mut().as_mut().map(act)).ok().flatten()
}

/// Records that the request being read has `bytes` in a buffer.
///
/// # Errors
/// A retryable `unavailable` if others have exhausted the budget, and the call's handler has not begun.
#[cfg(feature = "_http")]
pub(crate) fn charge_buffered(bytes: usize) -> Result<(), Status> {
    with_current(|account| account.grow_to(bytes)).unwrap_or(Ok(()))
}

/// Records that the request being read is about to take `bytes` as a decoded message. Fails as
/// `charge_buffered` does.
pub(crate) fn charge_decoded(bytes: usize) -> Result<(), Status> {
    with_current(|account| if account.single { account.grow_to(bytes) } else { Ok(()) }).unwrap_or(Ok(()))
}

/// Whether [`charge_decoded`] has any effect on the request being read.
pub(crate) fn charges_decoded() -> bool {
    with_current(|account| account.single).unwrap_or(false)
}

/// Whether `bytes`, a large overestimate, may be charged in place of a careful estimate. All such charges
/// together stay within an eighth of the budget.
pub(crate) fn has_room_to_spare(bytes: usize) -> bool {
    with_current(|Account { reservation: Reservation { budget, .. }, single }| {
        !*single || budget.used.load(Ordering::Relaxed).saturating_add(bytes) <= budget.limit / 8
    })
    .unwrap_or(true)
}
