//! Turns a panic into an error that keeps its location and its backtrace.

use std::backtrace::Backtrace;
use std::cell::Cell;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static LOCATION: Cell<Option<(String, Backtrace)>> = const { Cell::new(None) };
}

static QUIET: AtomicBool = AtomicBool::new(false);

/// A panic in a handler or an interceptor.
#[derive(Debug)]
pub(crate) struct Panic {
    message: String,
    location: Option<(String, Backtrace)>,
}

impl Panic {
    pub fn backtrace(&self) -> Option<&Backtrace> {
        self.location.as_ref().map(|(_, backtrace)| backtrace)
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.location {
            Some((location, _)) => write!(f, "panic at {location}: {}", self.message),
            None => write!(f, "panic: {}", self.message),
        }
    }
}

impl std::error::Error for Panic {}

/// Adds a panic hook in front of the present one: only a hook can see where a panic began.
pub(crate) fn install_hook() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let caught = cfg!(panic = "unwind") && CATCHING.get();
            if caught {
                LOCATION
                    .set(info.location().map(|location| (location.to_string(), Backtrace::force_capture())));
            }
            if !(caught && QUIET.load(Ordering::Relaxed)) {
                previous(info);
            }
        }));
    });
}

/// Keeps the previous hook from printing caught panics: a command reports its failure itself, and
/// in one line when asked for JSON.
#[cfg(feature = "cli")]
pub(crate) fn silence_caught() {
    QUIET.store(true, Ordering::Relaxed);
}

/// Runs `future`, and returns its panic as an error.
#[cfg(all(feature = "cli", feature = "server"))]
pub(crate) async fn catch_future(future: impl Future<Output = super::Result<()>>) -> super::Result<()> {
    let mut future = std::pin::pin!(future);
    std::future::poll_fn(|cx| {
        catch(|| future.as_mut().poll(cx)).unwrap_or_else(|panic| std::task::Poll::Ready(Err(panic.into())))
    })
    .await
}

pub(super) fn catch<T>(run: impl FnOnce() -> T) -> Result<T, Box<Panic>> {
    let outer = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(run));
    CATCHING.set(outer);
    result.map_err(|payload| {
        let text =
            payload.downcast_ref::<String>().map(String::as_str).or_else(|| payload.downcast_ref().copied());
        Box::new(Panic { message: text.unwrap_or("(not text)").to_owned(), location: LOCATION.take() })
    })
}
