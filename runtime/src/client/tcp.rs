//! A TCP connection to whichever of a name's addresses answers first, as in RFC 8305.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures_util::StreamExt as _;
use futures_util::stream::FuturesUnordered;
use tokio::net::{TcpStream, ToSocketAddrs};

/// How long an address may be silent before the next is tried beside it.
const HEAD_START: Duration = Duration::from_millis(250);

pub(super) async fn connect(to: impl ToSocketAddrs, keep_alive: Option<Duration>) -> io::Result<TcpStream> {
    let stream = race(alternate_families(tokio::net::lookup_host(to).await?.collect())).await?;
    stream.set_nodelay(true)?;
    if let Some(interval) = keep_alive {
        // HTTP/1.1 has no pings, so only TCP can find that its server's host has gone. The range is Linux's.
        let interval = interval.clamp(Duration::from_secs(1), Duration::from_secs(32_767));
        let probes = socket2::TcpKeepalive::new().with_time(interval);
        #[cfg(any(target_os = "linux", target_os = "macos", windows))]
        let probes = probes.with_interval(interval);
        socket2::SockRef::from(&stream).set_tcp_keepalive(&probes)?;
    }
    Ok(stream)
}

/// So that a network which drops all of IPv6, or all of IPv4, costs one head start. Within a family the
/// order is random, which spreads connections over a name's replicas.
fn alternate_families(mut addresses: Vec<SocketAddr>) -> impl ExactSizeIterator<Item = SocketAddr> {
    let preferred = addresses.first().map(SocketAddr::is_ipv6);
    fastrand::shuffle(&mut addresses);
    let mut seen = [0_usize; 2];
    let rank = |address: SocketAddr| {
        let seen = &mut seen[usize::from(address.is_ipv6())];
        *seen += 1;
        (*seen, address)
    };
    let mut ranked: Vec<_> = addresses.into_iter().map(rank).collect();
    ranked.sort_by_key(|&(rank, address)| (rank, Some(address.is_ipv6()) != preferred));
    ranked.into_iter().map(|(_, address)| address)
}

async fn race(mut untried: impl ExactSizeIterator<Item = SocketAddr>) -> io::Result<TcpStream> {
    let mut connecting = FuturesUnordered::new();
    let mut failure = io::Error::new(io::ErrorKind::NotFound, "the name has no address");
    loop {
        connecting.extend(untried.next().map(TcpStream::connect));
        tokio::select! {
            ended = connecting.next() => match ended {
                Some(Ok(stream)) => return Ok(stream),
                Some(Err(error)) => failure = error,
                None => return Err(failure),
            },
            () = tokio::time::sleep(HEAD_START), if untried.len() > 0 => {}
        }
    }
}
