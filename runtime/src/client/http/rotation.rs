//! The replicas that a pool's calls take turns on. A host name is resolved again while the pool is in use,
//! and each of its addresses becomes a replica.

use std::hash::{BuildHasher as _, RandomState};
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::Instant;

use crate::client::target::Target;
use crate::support::sync::lock;

/// A short-lived channel, such as a command's, ends before the first lookup and keeps to one connection.
const FIRST_LOOKUP: Duration = Duration::from_secs(1);
const LOOKUP_INTERVAL: Duration = Duration::from_secs(5);

/// The most addresses of one name that are used. Each channel picks its own.
const MAX_ADDRESSES: usize = 16;

/// `R` is a replica with its connections.
pub(super) struct Rotation<R> {
    shared: Arc<Mutex<Shared<R>>>,
    make: fn(Arc<Target>) -> R,
    order: RandomState,
}

pub(super) struct Replicas<R> {
    /// Never empty.
    pub in_turn: Vec<Arc<R>>,
    /// For when none of those is connected: they resolve their name as they connect, so they are never stale.
    pub by_name: Vec<Arc<R>>,
}

struct Shared<R> {
    hosts: Vec<Host<R>>,
    current: Arc<Replicas<R>>,
    /// `None` before the first call.
    next_lookup: Option<Instant>,
}

/// One of a channel's URLs.
struct Host<R> {
    target: Arc<Target>,
    by_name: Arc<R>,
    resolved: Vec<SocketAddr>,
    /// Empty for as long as the name has had one address only, which `by_name` is connected to.
    by_address: Vec<Arc<R>>,
}

impl<R: Send + Sync + 'static> Rotation<R> {
    pub fn new(targets: impl Iterator<Item = Arc<Target>>, make: fn(Arc<Target>) -> R) -> Self {
        let host = |target: Arc<Target>| {
            let by_name = Arc::new(make(target.clone()));
            Host { target, by_name, resolved: Vec::new(), by_address: Vec::new() }
        };
        let hosts: Vec<_> = targets.map(host).collect();
        let shared = Shared { current: replicas(&hosts), hosts, next_lookup: None };
        Self { shared: Arc::new(Mutex::new(shared)), make, order: RandomState::new() }
    }

    /// The replicas for one call, which never waits for a lookup.
    pub fn current(&self) -> Arc<Replicas<R>> {
        let (mut shared, now) = (lock(&self.shared), Instant::now());
        if now >= *shared.next_lookup.get_or_insert(now + FIRST_LOOKUP) {
            shared.next_lookup = Some(now + LOOKUP_INTERVAL);
            for (index, host) in
                shared.hosts.iter().enumerate().filter(|(_, host)| host.target.resolves_name())
            {
                self.look_up(index, host.target.clone());
            }
        }
        shared.current.clone()
    }

    fn look_up(&self, index: usize, target: Arc<Target>) {
        let (shared, make, order) = (Arc::downgrade(&self.shared), self.make, self.order.clone());
        tokio::spawn(async move {
            // A failed lookup leaves the last addresses in use.
            let mut addresses = target.resolve().await.unwrap_or_default();
            addresses.sort_by_key(|address| order.hash_one(address));
            addresses.dedup();
            addresses.truncate(MAX_ADDRESSES);
            if let Some(shared) = shared.upgrade().filter(|_| !addresses.is_empty()) {
                let mut shared = lock(&shared);
                shared.hosts[index].update(addresses, make);
                shared.current = replicas(&shared.hosts);
            }
        });
    }
}

impl<R> Host<R> {
    /// Keeps the connections to the addresses that stay.
    fn update(&mut self, addresses: Vec<SocketAddr>, make: fn(Arc<Target>) -> R) {
        let unchanged = addresses == self.resolved || (self.resolved.is_empty() && addresses.len() == 1);
        if !unchanged {
            let replica = |address: &SocketAddr| {
                let known = self.resolved.iter().zip(&self.by_address).find(|(known, _)| *known == address);
                known.map_or_else(|| Arc::new(make(Arc::new(self.target.at(*address)))), |it| it.1.clone())
            };
            self.by_address = addresses.iter().map(replica).collect();
        }
        self.resolved = addresses;
    }
}

fn replicas<R>(hosts: &[Host<R>]) -> Arc<Replicas<R>> {
    let (mut in_turn, mut by_name) = (Vec::new(), Vec::new());
    for host in hosts {
        in_turn.extend(host.by_address.iter().cloned());
        if host.by_address.is_empty() { &mut in_turn } else { &mut by_name }.push(host.by_name.clone());
    }
    Arc::new(Replicas { in_turn, by_name })
}
