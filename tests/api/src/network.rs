//! A connection's age, and a client's proxy.

use std::time::Duration;

use procframe::client::ChannelBuilder;
use procframe::server::Server;

pub fn network(server: Server, channel: ChannelBuilder, proxy: &str) -> (Server, ChannelBuilder) {
    (server.max_connection_age(Duration::ZERO), channel.proxy(proxy))
}
