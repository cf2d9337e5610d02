//! Ctrl-C during a call.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures_util::FutureExt as _;
use signal_hook::consts::SIGINT;
use signal_hook::{SigId, flag};

use crate::text::process::Process;
use crate::{Code, Status};

/// Whether Ctrl-C has been pressed. It is set by the signal's handler itself, so it is known before
/// anything else that the same key press caused.
#[derive(Clone, Default)]
pub(super) struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Starts to listen. Until the guard is dropped, a second Ctrl-C ends the process at once, for a
    /// handler that blocks its thread and so never hears of the first.
    pub fn listen() -> (Self, SignalGuard) {
        let this = Self::default();
        if !Process::current().is_real() {
            return (this, SignalGuard(Vec::new()));
        }
        let status = Code::Canceled.exit_status().into();
        // If a handler cannot be installed, the signal ends the process as it always has.
        let handlers = [
            flag::register_conditional_shutdown(SIGINT, status, this.0.clone()),
            flag::register(SIGINT, this.0.clone()),
        ];
        (this, SignalGuard(handlers.into_iter().flatten().collect()))
    }

    /// Lets any Ctrl-C from now on end the process. A call that was cut short may have left work on a
    /// blocking thread, which the runtime waits for.
    pub fn end_process_from_now(&self, mut guard: SignalGuard) {
        self.0.store(true, Ordering::SeqCst);
        guard.0.clear();
    }

    pub fn check(&self) -> Result<(), Status> {
        if self.0.load(Ordering::SeqCst) { Err(interrupted()) } else { Ok(()) }
    }

    /// Waits for Ctrl-C.
    pub async fn pressed(&self) -> Status {
        if !Process::current().is_real() {
            return std::future::pending().await;
        }
        let mut signal = std::pin::pin!(tokio::signal::ctrl_c());
        // tokio listens from the first poll on. The flag covers the time before that.
        let heard = match signal.as_mut().now_or_never() {
            Some(heard) => heard,
            None if self.check().is_err() => Ok(()),
            None => signal.await,
        };
        if heard.is_err() { std::future::pending().await } else { interrupted() }
    }
}

fn interrupted() -> Status {
    Status::canceled("interrupted")
}

pub(super) struct SignalGuard(Vec<SigId>);

impl Drop for SignalGuard {
    fn drop(&mut self) {
        for id in self.0.drain(..) {
            signal_hook::low_level::unregister(id);
        }
    }
}
