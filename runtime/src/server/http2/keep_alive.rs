//! Pings a silent peer, and gives up on one that stays silent.

use std::io;
use std::pin::Pin;
use std::task::Context;
use std::time::Duration;

use h2::{Ping, PingPong};
use tokio::time::{Instant, Sleep, sleep};

use crate::server::socket::Socket;

pub(super) struct KeepAlive {
    interval: Duration,
    timer: Pin<Box<Sleep>>,
    pings: PingPong,
    /// When the peer was last heard, as of the last ping.
    pinged_after: Option<Instant>,
}

impl KeepAlive {
    /// `None` for an interval of zero.
    pub fn new(interval: Duration, pings: Option<PingPong>) -> Option<Self> {
        let pings = pings.filter(|_| !interval.is_zero())?;
        Some(Self { interval, timer: Box::pin(sleep(interval)), pings, pinged_after: None })
    }

    /// Fails once the peer is considered dead. That needs no write to succeed, which a frozen peer prevents.
    pub fn poll(&mut self, cx: &mut Context<'_>, socket: &Socket) -> io::Result<()> {
        while self.timer.as_mut().poll(cx).is_ready() {
            let (heard, now) = (socket.last_activity(), Instant::now());
            if self.pinged_after == Some(heard) {
                return Err(io::Error::new(io::ErrorKind::TimedOut, "no answer to a ping (--keep-alive)"));
            }
            if now < heard + self.interval {
                self.timer.as_mut().reset(heard + self.interval);
                continue;
            }
            // h2 takes one ping at a time. If the last is still unanswered, that one serves.
            let _ = self.pings.poll_pong(cx);
            let _ = self.pings.send_ping(Ping::opaque());
            self.pinged_after = Some(heard);
            self.timer.as_mut().reset(now + self.interval);
        }
        Ok(())
    }
}
