//! Pings that keep a connection open through proxies, and find a peer that has gone.

use std::pin::Pin;
use std::task;
use std::time::Duration;

use tokio::time::{Instant, Sleep};

use super::socket::Socket;

/// How often a peer whose frames are not being read is written to. Its going is hidden behind those
/// frames, and only a failed write shows it.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// How often to ping, and how long to wait for any sign of life after a ping.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pings {
    pub interval: Duration,
    pub timeout: Duration,
}

impl Default for Pings {
    fn default() -> Self {
        Self { interval: Duration::from_secs(30), timeout: Duration::from_secs(20) }
    }
}

pub(crate) struct KeepAlive {
    pings: Pings,
    next_ping: Instant,
    /// When the oldest unanswered ping runs out.
    answer_by: Option<Instant>,
    timer: Pin<Box<Sleep>>,
    heartbeat: Option<Pin<Box<Sleep>>>,
    was_paused: bool,
}

impl KeepAlive {
    pub fn new(pings: Pings) -> Self {
        let next_ping = after(Instant::now(), pings.interval);
        let timer = Box::pin(tokio::time::sleep_until(next_ping));
        Self { pings, next_ping, answer_by: None, timer, heartbeat: None, was_paused: false }
    }

    /// Queues the pings that are due, and says whether the peer is gone. `paused` says that we are not
    /// reading, and so could not have seen an answer.
    pub fn poll_dead(&mut self, task: &mut task::Context<'_>, socket: &mut Socket, paused: bool) -> bool {
        let was_paused = std::mem::replace(&mut self.was_paused, paused);
        // A peer that has paused its own reading cannot see a ping. Whether it is still there is then
        // for TCP to find out.
        if socket.take_heard() || paused || was_paused || socket.is_stalled() {
            self.answer_by = None;
        }
        self.beat(task, socket, paused);
        while self.timer.as_mut().poll(task).is_ready() {
            let now = Instant::now();
            if self.answer_by.is_some_and(|by| by <= now) {
                return true;
            }
            if self.next_ping <= now {
                if !socket.is_stalled() {
                    socket.queue_ping();
                }
                self.answer_by.get_or_insert(after(now, self.pings.timeout));
                self.next_ping = after(now, self.pings.interval);
            }
            self.timer.as_mut().reset(self.answer_by.map_or(self.next_ping, |by| by.min(self.next_ping)));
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

/// `now + wait`, where a wait too long for a clock, such as `Duration::MAX`, is as good as forever.
pub(crate) fn after(now: Instant, wait: Duration) -> Instant {
    now + wait.min(Duration::from_secs(30 * 365 * 24 * 60 * 60))
}
