//! A running server follows changes to its certificate, key and client CA files.

use std::fs;
use std::os::unix::fs::symlink;
use std::time::{Duration, Instant};

use procframe::client::{Channel, ClientTls};
use procframe::server::{Server, ServerTls};
use testkit::testkit::v1::ProbeServiceClient;

use crate::support::*;

fn identity() -> (String, String) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    (made.cert.pem(), made.signing_key.serialize_pem())
}

async fn eventually(what: &str, condition: impl AsyncFn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition().await {
        assert!(Instant::now() < deadline, "timed out: {what}");
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

#[tokio::test]
async fn changed_files_are_reloaded_and_a_bad_pair_is_logged_once() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let log = std::sync::Arc::new(fs::File::create(path("log")).unwrap());
    let _logging = tracing::subscriber::set_default(tracing_subscriber::fmt().with_writer(log).finish());
    let logged = |text: &str| fs::read_to_string(path("log")).unwrap().matches(text).count();

    // Kubernetes links each file through `..data`, and renames a new link over that.
    let publish = |version: &str, server: &(String, String), ca: &str| {
        fs::create_dir(path(version)).unwrap();
        for (name, text) in [("cert", server.0.as_str()), ("key", server.1.as_str()), ("ca", ca)] {
            fs::write(path(version).join(name), text).unwrap();
        }
        symlink(version, path("..next")).unwrap();
        fs::rename(path("..next"), path("..data")).unwrap();
    };
    let [first, second, third, old_user, new_user] = std::array::from_fn(|_| identity());
    publish("v1", &first, &old_user.0);
    for name in ["cert", "key", "ca"] {
        symlink(format!("..data/{name}"), path(name)).unwrap();
    }
    let tls = ServerTls::from_files(path("cert"), path("key")).unwrap().client_ca_file(path("ca")).unwrap();
    let served = serve(Server::new().tls(tls)).await;
    let client = |scheme: &str, ca: &str, user: &(String, String)| {
        let tls = ClientTls::new().ca(ca).identity(&user.0, &user.1);
        ProbeServiceClient::new(Channel::builder(&served.url(scheme)).tls(tls).build().unwrap())
    };
    let open = ["grpcs", "https", "wss"].map(|scheme| client(scheme, &first.0, &old_user));
    for client in &open {
        client.inspect(()).await.unwrap();
    }

    publish("v2", &second, &new_user.0);
    eventually("the swap", async || client("grpcs", &second.0, &new_user).inspect(()).await.is_ok()).await;
    client("grpcs", &second.0, &old_user).inspect(()).await.unwrap_err();
    // These trust only the first certificate, so they work only on their open connections.
    for client in &open {
        client.inspect(()).await.unwrap();
    }

    fs::write(path("cert"), &third.0).unwrap();
    eventually("the warning", async || logged("do not go together") > 0).await;
    // Long enough for a repeated warning to show.
    tokio::time::sleep(Duration::from_millis(2500)).await;
    assert_eq!(logged("do not go together"), 1);
    client("grpcs", &second.0, &new_user).inspect(()).await.unwrap();

    fs::remove_file(path("key")).unwrap();
    eventually("the missing key", async || logged("cannot read the TLS key") > 0).await;
    client("grpcs", &second.0, &new_user).inspect(()).await.unwrap();

    fs::write(path("key"), &third.1).unwrap();
    eventually("the new pair", async || client("grpcs", &third.0, &new_user).inspect(()).await.is_ok()).await;
    assert_eq!(logged("reloaded the TLS files"), 2);
}
