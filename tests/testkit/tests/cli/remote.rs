use crate::flags::EVERY_FLAG;
use crate::program::{Running, command, feed, run};

const SERVE: &str = "serve --listen 127.0.0.1:0";

#[test]
fn a_command_gives_the_same_here_and_on_a_server() {
    let (_server, address) = Running::serve(&mut command(SERVE));
    let ticks: String = (1..=300).map(|n| format!("{{\"n\":{n}}}\n")).collect();
    let broken = format!("{ticks}{{\"n\":\n");
    let table = [
        (&*format!("probe echo {EVERY_FLAG}"), "", 0),
        (&*format!("probe echo {EVERY_FLAG} --output table"), "", 0),
        ("probe echo --ratio nan", "", 0),
        ("probe echo --json -", r#"{"text":"é"}"#, 0),
        ("probe echo --small x", "", 2),
        (&*format!("probe echo -H 'x: {}'", "a".repeat(20_000)), "", 10),
        ("probe echo -H 'content-type: a/b' -H 'host: x'", "", 0),
        ("probe count --count 0", "", 0),
        ("probe count --count 300 --output json", "", 0),
        ("probe count --count 3 --then-fail", "", 8),
        ("probe count --count 1 --padding-bytes 5000000 --max-receive-bytes 8MB", "", 0),
        ("probe sum", "", 0),
        ("probe sum", &ticks, 0),
        ("probe sum", &broken, 2),
        ("probe chat", "", 0),
        ("probe chat --output table", &ticks, 0),
        ("probe chat", &broken, 2),
        ("probe fail --kind not_found", "", 3),
        ("probe fail --kind conflict --retryable", "", 6),
        ("probe fail --kind plain", "", 1),
        ("probe fail --kind panic", "", 1),
        ("probe sleep --pause-ms 600000 --timeout 100ms", "", 9),
        ("bench feed --text x --count 2", "", 0),
    ];
    for (line, input, status) in table {
        let local = feed(&mut command(line), input);
        assert_eq!(local.status, Some(status), "{local:?}");
        for scheme in ["grpc", "http", "ws"] {
            let remote = feed(&mut command(&format!("--remote {scheme}://{address} {line}")), input);
            assert!(remote.status == local.status && remote.stdout == local.stdout, "{remote:?}");
        }
    }
}

#[test]
fn the_variable_names_the_server_and_headers_reach_it() {
    let (_server, address) = Running::serve(&mut command(SERVE));
    for (scheme, transport) in [("grpc", "grpc"), ("http", "connect"), ("ws", "ws")] {
        let inspect = |flags: &str| {
            let mut command = command(&format!("--header 'X-Tenant: a:b' probe inspect {flags}"));
            feed(command.env("TESTKIT_REMOTE", format!("{scheme}://{address}")), "").json()
        };
        for (call, transport) in [(inspect(""), transport), (inspect("--remote ''"), "cli")] {
            assert!(call["transport"] == transport && call["metadata"]["x-tenant"] == "a:b", "{call}");
        }
    }
}

#[test]
fn a_token_in_the_config_guards_the_network() {
    let (_server, address) = Running::serve(command(SERVE).env("TESTKIT_API_TOKEN", "t0ken"));
    for scheme in ["grpc", "http", "ws"] {
        run(&format!("probe echo --remote {scheme}://{address}")).fails(4, "unauthenticated");
        let allowed =
            run(&format!("probe echo --remote {scheme}://{address} -H 'authorization: Bearer t0ken'"));
        assert_eq!(allowed.text(), "{}\n");
    }
}

#[test]
fn serve_obeys_its_flags_and_says_what_to_change() {
    let (_server, address) = Running::serve(&mut command(&format!("{SERVE} --max-receive-bytes 1KiB")));
    let text = "x".repeat(2000);
    run(&format!("probe echo --text {text} --remote grpc://{address}")).fails(10, "1024");
    run(&format!("serve --listen {address}")).fails(2, "another address with --listen");
    run(&format!("{SERVE} --allow-origin example.com")).fails(2, "is not an origin");
    run(&format!("{SERVE} --tls-cert missing.pem")).fails(2, "--tls-key");
    run(&format!("{SERVE} --tls-cert missing.pem --tls-key missing.pem")).fails(2, "missing.pem");
    run(&format!("probe echo --remote {address}")).fails(2, "grpc://");
    feed(command("probe echo").env("TESTKIT_REMOTE", &address), "").fails(2, "TESTKIT_REMOTE: ");
    run("serve --listen http://127.0.0.1:0").fails(2, "write HOST:PORT");
}

#[test]
#[cfg(unix)]
fn a_unix_socket_is_served_until_ctrl_c() {
    let folder = tempfile::tempdir().unwrap();
    let listen = format!("serve --listen 'unix:{}/socket'", folder.path().display());
    let (mut server, address) = Running::serve(&mut command(&listen));
    assert_eq!(run(&format!("probe inspect --remote '{address}'")).json()["transport"], "grpc");
    server.interrupt();
    assert_eq!(server.end().0, Some(0));
    run(&format!("probe inspect --remote '{address}'")).fails(8, "unavailable");
}

#[test]
fn tls_flags_make_a_mutual_connection() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["server", "client"] {
        let made = rcgen::generate_simple_self_signed([format!("{name}.example")]).unwrap();
        std::fs::write(folder.path().join(format!("{name}.pem")), made.cert.pem()).unwrap();
        std::fs::write(folder.path().join(format!("{name}.key")), made.signing_key.serialize_pem()).unwrap();
    }
    let serve = format!("{SERVE} --tls-cert server.pem --tls-key server.key --tls-client-ca client.pem");
    let (_server, url) = Running::serve(command(&serve).current_dir(&folder));
    for scheme in ["grpcs", "https", "wss"] {
        let url = url.replace("https", scheme);
        let echo = |flags: &str| {
            let line = format!(
                "probe echo --remote {url} --tls-ca server.pem --tls-server-name server.example {flags}"
            );
            feed(command(&line).current_dir(&folder), "")
        };
        assert_eq!(echo("--tls-cert client.pem --tls-key client.key").text(), "{}\n");
        echo("").fails(8, "unavailable");
        echo("--tls-cert client.pem").fails(2, "give both");
    }
}
