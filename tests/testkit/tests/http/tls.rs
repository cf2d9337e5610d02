//! TLS, mutual TLS and Unix sockets, and what a handler learns of its peer.

use procframe::client::{Channel, ClientTls};
use procframe::server::{Server, ServerTls};
use procframe::{Code, Conn, Next, interceptor};
use rcgen::{CertifiedKey, KeyPair, generate_simple_self_signed};
use testkit::testkit::v1::ProbeServiceClient;

use crate::support::*;

const SECURE: [&str; 3] = ["grpcs", "https", "wss"];

fn identity(name: &str) -> (String, String, Vec<u8>) {
    let CertifiedKey::<KeyPair> { cert, signing_key } =
        generate_simple_self_signed([name.to_owned()]).unwrap();
    (cert.pem(), signing_key.serialize_pem(), cert.der().to_vec())
}

fn client(served: &Served, scheme: &str, tls: &ClientTls) -> ProbeServiceClient {
    ProbeServiceClient::new(Channel::builder(&served.url(scheme)).tls(tls.clone()).build().unwrap())
}

#[tokio::test]
async fn a_client_checks_the_authority_and_the_name() {
    let ((certificate, key, _), (stranger, ..)) = (identity("api.example"), identity("api.example"));
    let served =
        serve(Server::new().tls(ServerTls::new(format!("\u{feff}{certificate}").replace('\n', "\r\n"), key)))
            .await;
    let trusting = ClientTls::new().ca(&certificate);
    for scheme in SECURE {
        client(&served, scheme, &trusting.clone().server_name("api.example")).inspect(()).await.unwrap();
        for wrong in [trusting.clone(), ClientTls::new().ca(&stranger).server_name("api.example")] {
            let error = client(&served, scheme, &wrong).inspect(()).await.unwrap_err();
            assert!(
                error.code() == Code::Unavailable && error.to_string().contains("certificate"),
                "{scheme}: {error}"
            );
        }
    }
    for scheme in SCHEMES {
        assert_eq!(
            within(served.client(scheme).inspect(())).await.unwrap_err().code(),
            Code::Unavailable,
            "{scheme}"
        );
    }
}

#[tokio::test]
async fn mutual_tls_shows_the_handler_its_peer() {
    let ((certificate, key, _), (own, own_key, own_der)) =
        (identity("127.0.0.1"), identity("client.example"));
    let expect_peer = interceptor::from_fn(|conn: Conn, next: Next| async move {
        let peer = conn.context().connection();
        assert_eq!(peer.peer_certificates(), [own_der]);
        assert!(peer.peer_addr().unwrap().ip().is_loopback());
        next.run(conn).await
    });
    let server = Server::new().listen("127.0.0.1:0").tls(ServerTls::new(&certificate, key).client_ca(&own));
    let served = serve_router(server, testkit::router().intercept(expect_peer)).await;
    let (anonymous, (other, other_key, _)) = (ClientTls::new().ca(&certificate), identity("client.example"));
    for scheme in SECURE {
        client(&served, scheme, &anonymous.clone().identity(&own, &own_key)).inspect(()).await.unwrap();
        for wrong in [anonymous.clone(), anonymous.clone().identity(&other, &other_key)] {
            assert_eq!(
                client(&served, scheme, &wrong).inspect(()).await.unwrap_err().code(),
                Code::Unavailable,
                "{scheme}"
            );
        }
    }
}

#[tokio::test]
async fn bad_pem_is_named_and_not_quoted() {
    let ((certificate, key, _), (_, other_key, _)) = (identity("a"), identity("b"));
    for (tls, expected) in [
        (ServerTls::new(&key, &key), "the TLS certificate holds no certificate"),
        (ServerTls::new(&certificate, &key[..90]), "the TLS key holds no unencrypted private key"),
        (ServerTls::new(&certificate, other_key), "do not go together"),
    ] {
        let bound =
            Server::new().listen("127.0.0.1:0").tls(tls).bind(testkit::router().build().unwrap()).await;
        let error = format!("{:?}", bound.unwrap_err());
        assert!(error.contains(expected) && !error.contains(&key[30..50]), "{error}");
    }
    assert!(ServerTls::from_files("absent.pem", "key.pem").unwrap_err().to_string().contains("absent.pem"));
}

#[cfg(unix)]
#[tokio::test]
async fn a_unix_socket_replaces_a_stale_file_and_removes_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rpc.sock");
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());
    let bind =
        || Server::new().listen(format!("unix:{}", path.display())).bind(testkit::router().build().unwrap());
    let listening = bind().await.unwrap();
    assert!(bind().await.unwrap_err().to_string().contains("in use"));

    let calls = async {
        for (scheme, transport) in SCHEMES.into_iter().zip(["grpc", "connect", "ws"]) {
            let channel =
                Channel::builder(&format!("{scheme}://any.name")).unix_socket(&path).build().unwrap();
            assert_eq!(ProbeServiceClient::new(channel).inspect(()).await.unwrap().transport, transport);
        }
    };
    within(listening.serve_until(calls)).await;
    assert!(!path.exists());

    std::fs::write(&path, "not a socket").unwrap();
    assert!(bind().await.is_err());
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "not a socket");
}

#[tokio::test]
async fn tls_to_a_plain_port_says_so() {
    let served = serve(Server::new()).await;
    for (secure, plain) in SECURE.into_iter().zip(SCHEMES) {
        let tls = ClientTls::new().ca(identity("api.example").0);
        let error = within(client(&served, secure, &tls).inspect(())).await.unwrap_err().to_string();
        assert!(
            error.contains(&format!("does not speak TLS: for a plain port, write {plain}://")),
            "{error}"
        );
    }
}

#[tokio::test]
#[cfg(unix)]
async fn a_server_leaves_a_socket_that_is_no_longer_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("socket");
    let bind = |address: String| Server::new().listen(address).bind(testkit::router().build().unwrap());
    let address = format!("unix:{}", path.display());
    let first = bind(address.clone()).await.unwrap();
    std::fs::remove_file(&path).unwrap();
    let _second = bind(address).await.unwrap();
    drop(first);
    assert!(path.exists());
    for (address, words) in
        [(String::new(), "no path"), (folder.path().display().to_string(), "not a socket")]
    {
        assert!(bind(format!("unix:{address}")).await.unwrap_err().to_string().contains(words));
    }
}

#[tokio::test]
async fn a_certificate_that_cannot_work_says_why() {
    let mut params = rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    let key = KeyPair::generate().unwrap();
    let certificate = params.self_signed(&key).unwrap().pem();
    let served = serve(Server::new().tls(ServerTls::new(&certificate, key.serialize_pem()))).await;
    for scheme in SECURE {
        let error =
            client(&served, scheme, &ClientTls::new().ca(&certificate)).inspect(()).await.unwrap_err();
        assert!(error.to_string().contains("CA:FALSE"), "{scheme}: {error}");
    }

    let cut = format!("{certificate}{}", &certificate[..100]);
    let server = Server::new().listen("127.0.0.1:0").tls(ServerTls::new(cut, key.serialize_pem()));
    assert!(
        server.bind(testkit::router().build().unwrap()).await.unwrap_err().to_string().contains("cut short")
    );
}
