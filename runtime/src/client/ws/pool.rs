//! Which connection a call uses.

use std::sync::{Arc, Mutex};

use super::dial::dial;
use super::link::Link;
use crate::client::dialer::{Attempt, Dialer};
use crate::client::target::Target;
use crate::support::sync::lock;
use crate::{Code, Context, Metadata, Status};

pub(super) struct Pool {
    pub target: Arc<Target>,
    /// For all calls, unless their metadata has to be in the handshake.
    shared: Dialer<Link>,
    /// The last connection that had metadata in its handshake.
    personal: Mutex<Option<(Metadata, Dialer<Link>)>>,
}

/// Where a call's metadata travels.
#[derive(PartialEq)]
pub(super) enum Carrier {
    Frame,
    Handshake,
}

impl Pool {
    pub fn new(target: Target) -> Self {
        Self { target: Arc::new(target), shared: Dialer::default(), personal: Mutex::default() }
    }

    /// A connection over which the call's metadata reaches the server.
    ///
    /// A server with only the base protocol may ignore the metadata of an `open` frame, and a gateway
    /// that wants credentials never sees it. For those it goes in the handshake.
    pub async fn link(&self, cx: &Context) -> Result<(Link, Carrier), Status> {
        let metadata = cx.metadata();
        let always = self.target.settings.metadata_in_handshake && !metadata.is_empty();
        if !always && !self.has_personal(metadata) {
            let shared = self.attempt(&self.shared, &Metadata::new()).outcome(cx).await;
            let needs_handshake = match &shared {
                Ok(link) => link.hello.is_none(),
                Err(status) => matches!(status.code(), Code::Unauthenticated | Code::PermissionDenied),
            };
            if metadata.is_empty() || !needs_handshake {
                return Ok((shared?, Carrier::Frame));
            }
        }
        let attempt = {
            let mut personal = lock(&self.personal);
            personal.take_if(|(sent, _)| sent != metadata);
            self.attempt(&personal.get_or_insert_with(|| (metadata.clone(), Dialer::default())).1, metadata)
        };
        Ok((attempt.outcome(cx).await?, Carrier::Handshake))
    }

    fn has_personal(&self, metadata: &Metadata) -> bool {
        let personal = lock(&self.personal);
        personal.as_ref().is_some_and(|(sent, dialer)| sent == metadata && dialer.is_live(Link::takes_calls))
    }

    fn attempt(&self, dialer: &Dialer<Link>, metadata: &Metadata) -> Attempt<Link> {
        dialer.attempt(Link::takes_calls, || {
            let (target, metadata) = (self.target.clone(), metadata.clone());
            async move { dial(&target, &metadata).await }
        })
    }
}
