//! Estimates how long a slow peer needs to read what we have written and the network still buffers.
//!
//! The peer answers a ping only after reading that data. And if we close before it is read, the peer's next
//! write resets the connection, which destroys it.

use std::time::Duration;

use tokio::time::Instant;

const LONGEST: Duration = Duration::from_secs(5 * 60);

/// Models a peer that reads a kilobyte a second.
#[derive(Default)]
pub(crate) struct Backlog {
    caught_up: Option<Instant>,
    written: u64,
    /// How much of that the real peer is known to have read.
    confirmed: u64,
}

impl Backlog {
    pub fn add(&mut self, bytes: usize) {
        let now = Instant::now();
        let from = self.caught_up.map_or(now, |caught_up| caught_up.max(now));
        self.caught_up = Some((from + Duration::from_millis(bytes as u64)).min(now + LONGEST));
        self.written += bytes as u64;
    }

    pub fn time_to_read(&self) -> Duration {
        let estimate =
            self.caught_up.map_or(Duration::ZERO, |at| at.saturating_duration_since(Instant::now()));
        estimate.min(Duration::from_millis(self.written - self.confirmed))
    }
}

#[cfg(feature = "_ws")]
impl Backlog {
    /// What to send in a ping, so that its echo says how far the peer has read.
    pub fn mark(&self) -> [u8; 8] {
        self.written.to_be_bytes()
    }

    pub fn confirm(&mut self, echo: &[u8]) {
        self.confirmed = echo.try_into().map_or(0, u64::from_be_bytes).clamp(self.confirmed, self.written);
    }
}
