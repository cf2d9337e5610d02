//! Which connection a call uses.

use std::sync::{Arc, Mutex};

use tokio::sync::watch;

use super::dial::dial;
use super::link::Link;
use crate::client::target::Target;
use crate::sync::lock;
use crate::{Code, Metadata, Status};

/// A connection that is being made, or has been. Every call that waits for it shares its outcome.
type Dial = watch::Receiver<Option<Result<Link, Status>>>;

pub(super) struct Pool {
    pub target: Arc<Target>,
    /// For all calls, unless their metadata has to be in the handshake.
    shared: Mutex<Option<Dial>>,
    /// The last connection that had metadata in its handshake.
    personal: Mutex<Option<(Metadata, Dial)>>,
}

/// Where a call's metadata travels.
#[derive(PartialEq)]
pub(super) enum Carrier {
    Frame,
    Handshake,
}

impl Pool {
    pub fn new(target: Target) -> Self {
        Self { target: Arc::new(target), shared: Mutex::default(), personal: Mutex::default() }
    }

    /// A connection over which `metadata` reaches the server.
    ///
    /// A server with only the base protocol may ignore the metadata of an `open` frame, and a gateway
    /// that wants credentials never sees it. For those it goes in the handshake.
    pub async fn link(&self, metadata: &Metadata) -> Result<(Link, Carrier), Status> {
        let always = self.target.settings.metadata_in_handshake && !metadata.is_empty();
        if !always && live_personal(&lock(&self.personal), metadata).is_none() {
            let dial = {
                let mut shared = lock(&self.shared);
                shared.take_if(|dial| !is_live(dial));
                shared.get_or_insert_with(|| self.begin(Metadata::new())).clone()
            };
            let shared = outcome(dial).await;
            let needs_handshake = match &shared {
                Ok(link) => link.hello.is_none(),
                Err(status) => matches!(status.code(), Code::Unauthenticated | Code::PermissionDenied),
            };
            if metadata.is_empty() || !needs_handshake {
                return Ok((shared?, Carrier::Frame));
            }
        }
        let dial = {
            let mut personal = lock(&self.personal);
            live_personal(&personal, metadata).unwrap_or_else(|| {
                personal.insert((metadata.clone(), self.begin(metadata.clone()))).1.clone()
            })
        };
        Ok((outcome(dial).await?, Carrier::Handshake))
    }

    /// Dials on a task, so that the calls which wait do not depend on the one that began it.
    fn begin(&self, metadata: Metadata) -> Dial {
        let ((sender, receiver), target) = (watch::channel(None), self.target.clone());
        tokio::spawn(async move { sender.send(Some(dial(&target, &metadata).await)).is_ok() });
        receiver
    }
}

fn live_personal(personal: &Option<(Metadata, Dial)>, metadata: &Metadata) -> Option<Dial> {
    personal.as_ref().filter(|(sent, dial)| sent == metadata && is_live(dial)).map(|(_, dial)| dial.clone())
}

fn is_live(dial: &Dial) -> bool {
    let dialling = dial.has_changed().is_ok();
    dial.borrow().as_ref().map_or(dialling, |link| link.as_ref().is_ok_and(Link::takes_calls))
}

async fn outcome(mut dial: Dial) -> Result<Link, Status> {
    let outcome = dial.wait_for(Option::is_some).await.ok().and_then(|outcome| outcome.clone());
    outcome.unwrap_or_else(|| Err(Status::unavailable("the connection's runtime has shut down")))
}
