//! Pings that keep a connection open through proxies, and find a peer that has gone.

use std::pin::Pin;
use std::task;
use std::time::Duration;

use tokio::time::{Instant, Sleep};

use super::socket::{Role, Socket};
use crate::protocol::STALL_INTERVALS;

/// How often a peer whose frames are not being read is written to. Its disconnection is hidden behind those
/// frames, and only a failed write shows it.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// How many more intervals a peer may take over a ping that waits behind other frames.
const MAX_GRACE_INTERVALS: u32 = STALL_INTERVALS - 1;

pub(crate) const DEFAULT_INTERVAL: Duration = Duration::from_secs(30);

pub(crate) struct KeepAlive {
    interval: Duration,
    next_ping: Pin<Box<Sleep>>,
    /// When the peer is considered dead, if a ping has gone out since it was last heard.
    answer_due: Option<Instant>,
    heartbeat: Option<Pin<Box<Sleep>>>,
    was_paused: bool,
}

impl KeepAlive {
    /// Pings every `interval`, unless that is zero.
    pub fn new(interval: Duration) -> Self {
        let next_ping = Box::pin(tokio::time::sleep_until(after(Instant::now(), interval)));
        Self { interval, next_ping, answer_due: None, heartbeat: None, was_paused: false }
    }

    /// Queues the pings that are due, and returns whether the peer is gone. `paused` says that we are not
    /// reading, and so could not have seen an answer.
    pub fn poll_dead(&mut self, task: &mut task::Context<'_>, socket: &mut Socket, paused: bool) -> bool {
        let was_paused = std::mem::replace(&mut self.was_paused, paused);
        // Room for our writes is a sign of life that shows even while we are not reading. But a client that has
        // stopped reading is itself the reason why the server has.
        let blind = (paused || was_paused) && !(socket.is_stalled() && socket.role() == Role::Server);
        if socket.take_activity() || blind {
            self.answer_due = None;
        }
        self.beat(task, socket, paused);
        while self.next_ping.as_mut().poll(task).is_ready() {
            let now = Instant::now();
            if self.answer_due.is_some_and(|due| due <= now) {
                return true;
            }
            // Whole intervals, since this is looked at only as a ping is due.
            let grace_intervals = socket.backlog.time_to_read().div_duration_f64(self.interval) as u32;
            let grace_intervals = if socket.is_stalled() {
                MAX_GRACE_INTERVALS
            } else {
                grace_intervals.min(MAX_GRACE_INTERVALS)
            };
            self.answer_due
                .get_or_insert_with(|| after(now, self.interval.saturating_mul(1 + grace_intervals)));
            if !socket.is_stalled() {
                socket.queue_ping();
            }
            self.next_ping.as_mut().reset(after(now, self.interval));
        }
        false
    }

    fn beat(&mut self, task: &mut task::Context<'_>, socket: &mut Socket, paused: bool) {
        if self.heartbeat.as_mut().is_some_and(|timer| timer.as_mut().poll(task).is_ready()) {
            self.heartbeat = None;
            if paused && socket.is_flushed() {
                socket.queue_heartbeat();
            }
        }
        if paused && self.heartbeat.is_none() {
            let _ = self.heartbeat.insert(Box::pin(tokio::time::sleep(HEARTBEAT))).as_mut().poll(task);
        }
    }
}

/// `since + wait`, where a wait of zero, or one too long for a clock, means never.
pub(crate) fn after(since: Instant, wait: Duration) -> Instant {
    const NEVER: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);
    since + if wait.is_zero() { NEVER } else { wait.min(NEVER) }
}
