//! The socket that connections arrive at: TCP or Unix.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use crate::SetupError;
use crate::protocol::Io;

/// The kernel lowers this to its own maximum.
const BACKLOG: u32 = 4096;

pub(super) enum Listener {
    Tcp(TcpListener, SocketAddr),
    #[cfg(unix)]
    Unix(tokio::net::UnixListener, unix::SocketFile),
}

pub(super) struct Accepted {
    pub io: Box<dyn Io>,
    pub peer_addr: Option<SocketAddr>,
}

impl Listener {
    pub async fn bind(address: &str) -> Result<Self, SetupError> {
        let bound = match address.strip_prefix("unix:") {
            #[cfg(unix)]
            Some(path) => unix::bind(path.strip_prefix("//").unwrap_or(path).as_ref()),
            #[cfg(not(unix))]
            Some(_) => Err(io::Error::other("this system has no Unix sockets")),
            None => bind_tcp(address).await,
        };
        bound.map_err(|error| {
            let hint = match error.kind() {
                ErrorKind::AddrInUse => "; stop what is using it, or choose another address with --listen",
                ErrorKind::InvalidInput => "; write HOST:PORT, such as 127.0.0.1:8080, or unix:PATH",
                _ => "",
            };
            SetupError::new(format!("cannot listen on {address}: {error}{hint}"))
        })
    }

    pub fn local_addr(&self) -> Option<SocketAddr> {
        match self {
            Listener::Tcp(_, addr) => Some(*addr),
            #[cfg(unix)]
            Listener::Unix(..) => None,
        }
    }

    pub fn is_loopback(&self) -> bool {
        self.local_addr().is_some_and(|addr| addr.ip().is_loopback())
    }

    pub fn url(&self, scheme: &str) -> String {
        match self {
            Listener::Tcp(_, addr) => format!("{scheme}://{addr}"),
            #[cfg(unix)]
            Listener::Unix(_, file) => format!("unix:{}", file.0.display()),
        }
    }

    pub async fn accept(&self, keep_alive: Duration) -> io::Result<Accepted> {
        match self {
            Listener::Tcp(listener, _) => {
                listener.accept().await.map(|(stream, addr)| tcp(stream, addr, keep_alive))
            }
            #[cfg(unix)]
            Listener::Unix(listener, _) => {
                Ok(Accepted { io: Box::new(listener.accept().await?.0), peer_addr: None })
            }
        }
    }

    /// Stops listening, and returns the connections that the kernel had already accepted. Their peers may
    /// have sent a request, and could not know whether it ran if they were reset.
    pub fn close(self, keep_alive: Duration) -> Vec<Accepted> {
        #[cfg_attr(not(unix), expect(irrefutable_let_patterns))]
        let Listener::Tcp(listener, _) = self else { return Vec::new() };
        let Ok(listener) = listener.into_std() else { return Vec::new() };
        let waiting: Vec<_> = std::iter::from_fn(|| listener.accept().ok()).take(BACKLOG as usize).collect();
        drop(listener);
        let adopt = |(stream, addr): (std::net::TcpStream, _)| {
            stream
                .set_nonblocking(true)
                .and_then(|()| TcpStream::from_std(stream))
                .map(|stream| tcp(stream, addr, keep_alive))
        };
        waiting.into_iter().flat_map(adopt).collect()
    }
}

async fn bind_tcp(address: &str) -> io::Result<Listener> {
    if address.contains("://") {
        return Err(io::Error::new(ErrorKind::InvalidInput, "it is a URL"));
    }
    let address = if address.starts_with(':') { format!("0.0.0.0{address}") } else { address.to_owned() };
    let mut bound = Err(io::Error::other("the name has no address"));
    for addr in tokio::net::lookup_host(address).await? {
        bound = bind_one(addr);
        // A name's other address would hide that the port is taken.
        if bound.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::AddrInUse) {
            break;
        }
    }
    bound
}

fn bind_one(addr: SocketAddr) -> io::Result<Listener> {
    let socket = if addr.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    // On Unix this lets a server restart at once; on Windows it would let it share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(addr)?;
    let listener = socket.listen(BACKLOG)?;
    let addr = listener.local_addr()?;
    Ok(Listener::Tcp(listener, addr))
}

fn tcp(stream: TcpStream, addr: SocketAddr, keep_alive: Duration) -> Accepted {
    // These fail only on a connection that is dead already, which its first read will show.
    let _ = stream.set_nodelay(true);
    // The kernel would take megabytes, behind which a ping or another call waits long on a slow link.
    #[cfg(target_os = "linux")]
    let _ = SockRef::from(&stream).set_tcp_notsent_lowat(128 << 10);
    if !keep_alive.is_zero() {
        // HTTP/1.1 has no pings of its own.
        let silence = keep_alive.clamp(Duration::from_secs(1), Duration::from_secs(7200));
        let probes = TcpKeepalive::new().with_time(silence);
        #[cfg(any(target_os = "linux", target_os = "macos", windows))]
        let probes = probes.with_interval((silence / 8).max(Duration::from_secs(1)));
        let _ = SockRef::from(&stream).set_tcp_keepalive(&probes);
    }
    Accepted { io: Box::new(stream), peer_addr: Some(addr) }
}

#[cfg(unix)]
mod unix {
    use std::io::{self, ErrorKind};
    use std::os::unix::fs::{FileTypeExt as _, MetadataExt as _};
    use std::path::{Path, PathBuf};

    /// Removes the socket's file when the listener closes, unless another has taken its place.
    pub(in crate::server) struct SocketFile(pub PathBuf, u64);

    impl Drop for SocketFile {
        fn drop(&mut self) {
            if self.0.symlink_metadata().is_ok_and(|file| file.ino() == self.1) {
                let _ = std::fs::remove_file(&self.0);
            }
        }
    }

    pub(super) fn bind(path: &Path) -> io::Result<super::Listener> {
        if path.as_os_str().is_empty() {
            return Err(io::Error::new(ErrorKind::InvalidInput, "it has no path"));
        }
        if let Ok(file) = path.symlink_metadata() {
            if !file.file_type().is_socket() {
                return Err(io::Error::other("a file that is not a socket has this name"));
            }
            // A server that was killed leaves its file behind.
            let answer = std::os::unix::net::UnixStream::connect(path);
            if answer.is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused) {
                std::fs::remove_file(path)?;
            }
        }
        let listener = tokio::net::UnixListener::bind(path)?;
        Ok(super::Listener::Unix(listener, SocketFile(path.to_owned(), path.symlink_metadata()?.ino())))
    }
}
