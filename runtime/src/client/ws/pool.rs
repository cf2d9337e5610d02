//! Which connection a call uses.

use std::sync::{Arc, Mutex};

use super::dial::dial;
use super::handle::ConnectionHandle;
use crate::client::dialer::{Attempt, Dialer};
use crate::client::target::Target;
use crate::support::sync::lock;
use crate::{Code, Context, Metadata, Status};

pub(super) struct Pool {
    pub target: Arc<Target>,
    /// For all calls, unless their metadata has to be in the handshake.
    shared: Dialer<ConnectionHandle>,
    /// The last connection that had metadata in its handshake.
    dedicated: Mutex<Option<(Metadata, Dialer<ConnectionHandle>)>>,
}

/// Where a call's metadata travels.
#[derive(PartialEq)]
pub(super) enum MetadataLocation {
    Frame,
    Handshake,
}

impl Pool {
    pub fn new(target: Target) -> Self {
        Self { target: Arc::new(target), shared: Dialer::default(), dedicated: Mutex::default() }
    }

    /// A connection over which the call's metadata reaches the server.
    ///
    /// A server with only the base protocol may ignore the metadata of an `open` frame, and a gateway
    /// that wants credentials never sees it. For those it goes in the handshake.
    pub async fn connection(&self, cx: &Context) -> Result<(ConnectionHandle, MetadataLocation), Status> {
        let metadata = cx.metadata();
        let always = self.target.settings.metadata_in_handshake && !metadata.is_empty();
        if !always && !self.has_dedicated(metadata) {
            let shared = self.attempt(&self.shared, &Metadata::new()).outcome(cx).await;
            let needs_handshake = match &shared {
                Ok(connection) => connection.hello.is_none(),
                Err(status) => matches!(status.code(), Code::Unauthenticated | Code::PermissionDenied),
            };
            if metadata.is_empty() || !needs_handshake {
                return Ok((shared?, MetadataLocation::Frame));
            }
        }
        let attempt = {
            let mut dedicated = lock(&self.dedicated);
            dedicated.take_if(|(sent, _)| sent != metadata);
            self.attempt(&dedicated.get_or_insert_with(|| (metadata.clone(), Dialer::default())).1, metadata)
        };
        Ok((attempt.outcome(cx).await?, MetadataLocation::Handshake))
    }

    fn has_dedicated(&self, metadata: &Metadata) -> bool {
        let dedicated = lock(&self.dedicated);
        dedicated
            .as_ref()
            .is_some_and(|(sent, dialer)| sent == metadata && dialer.is_live(ConnectionHandle::takes_calls))
    }

    fn attempt(&self, dialer: &Dialer<ConnectionHandle>, metadata: &Metadata) -> Attempt<ConnectionHandle> {
        dialer.attempt(ConnectionHandle::takes_calls, || {
            let (target, metadata) = (self.target.clone(), metadata.clone());
            async move { dial(&target, &metadata).await }
        })
    }
}
