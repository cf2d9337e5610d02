//! A connection's task waits for a few rare events besides its socket. Polling those at every read and write
//! would take locks that all connections share.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

/// Polls `future` the first time, and from then on only after it has asked to be woken.
pub(super) fn when_woken<F: Future>(mut future: Pin<&mut F>) -> impl Future<Output = F::Output> + Unpin {
    let mut flag: Option<Arc<Flag>> = None;
    std::future::poll_fn(move |cx| {
        flag.take_if(|flag| !flag.task.will_wake(cx.waker()));
        let flag =
            flag.get_or_insert_with(|| Arc::new(Flag { woken: true.into(), task: cx.waker().clone() }));
        if !(flag.woken.load(Ordering::Acquire) && flag.woken.swap(false, Ordering::AcqRel)) {
            return Poll::Pending;
        }
        future.as_mut().poll(&mut Context::from_waker(&Waker::from(flag.clone())))
    })
}

struct Flag {
    woken: AtomicBool,
    task: Waker,
}

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.woken.store(true, Ordering::Release);
        self.task.wake_by_ref();
    }
}
