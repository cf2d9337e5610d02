//! Counts the bytes of responses that wait, so that a connection can stop reading.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use futures_util::task::AtomicWaker;

/// The responses that no call has taken yet.
pub(super) struct Unread {
    pub bytes: AtomicUsize,
    pub budget: usize,
    pub driver: AtomicWaker,
}

/// One frame's share of [`Unread`], released on drop.
pub(super) struct UnreadPermit {
    pub bytes: usize,
    pub unread: Arc<Unread>,
}

impl Drop for UnreadPermit {
    fn drop(&mut self) {
        if self.unread.bytes.fetch_sub(self.bytes, Ordering::SeqCst) >= self.unread.budget {
            self.unread.driver.wake();
        }
    }
}
