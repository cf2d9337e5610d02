//! Which tools there are, and how they are described.

use procframe::server::Server;
use procframe::transport::mcp::Mcp;
use serde_json::{Value, json};

use crate::client::*;
use crate::program::{command, feed, run};

fn tool<'a>(list: &'a Value, name: &str) -> &'a Value {
    &list["result"]["tools"][names(list).iter().position(|known| *known == name).unwrap()]
}

fn setup_error(mcp: Mcp) -> String {
    Server::new().mount(mcp).into_service(toolbox::router().build().unwrap()).err().unwrap().to_string()
}

#[tokio::test]
async fn stdio_has_the_listed_commands_and_http_the_exposed_methods() {
    let server = mounted(Mcp::default(), toolbox::router()).await;
    let (on_stdio, over_http) = (ask("mcp", list()), post(&server, &list()).await.json());
    for (name, local, network) in [
        ("probe_echo", true, true),
        ("bench_echo_batch", true, true),
        ("probe_local_only", true, false),
        ("odd_hidden", false, true),
        ("backstage_peek", false, true),
        ("odd_no_command", false, true),
    ] {
        assert_eq!(
            [&on_stdio, &over_http].map(|list| names(list).contains(&name)),
            [local, network],
            "{name}"
        );
        let request = call(1, name, json!({}));
        let responses = [ask("mcp", request.clone()), post(&server, &request).await.json()];
        assert_eq!(responses.map(|response| response["error"]["code"] != -32602), [local, network], "{name}");
    }
}

#[test]
fn descriptions_and_hints_come_from_the_schema() {
    let list = ask("mcp", list());
    assert_eq!(tool(&list, "probe_echo")["description"], "Returns its request.");
    assert_eq!(tool(&list, "note_get_note")["description"], "Calls GetNote of toolbox.v1.NoteService.");
    let old = "Deprecated.\n\nAn old method\n\nWas the way to do it.\n\nIt still works.";
    assert_eq!(tool(&list, "odd_old")["description"], old);
    for (name, read_only, idempotent, destructive) in [
        ("probe_echo", true, true, false),
        ("note_get_note", true, true, false),
        ("note_create_note", false, false, false),
        ("note_purge_notes", false, false, true),
        ("note_update_note", false, false, true),
        ("note_delete_note", false, true, true),
        ("note_touch_note", false, true, true),
        ("probe_sleep", false, false, true),
    ] {
        let hints = json!({ "readOnlyHint": read_only, "idempotentHint": idempotent, "destructiveHint": destructive });
        assert_eq!(tool(&list, name)["annotations"], hints, "{name}");
    }
    let (chat, sleep) = (tool(&list, "probe_chat"), tool(&list, "probe_sleep"));
    assert_eq!(chat["inputSchema"]["properties"]["requests"]["items"], sleep["inputSchema"]);
    assert_eq!(chat["outputSchema"]["properties"]["responses"]["items"], sleep["outputSchema"]);
}

#[test]
fn flags_leave_tools_out_of_the_list_and_out_of_reach() {
    for (flags, expected) in [
        ("--only 'probe echo'", &["probe_echo"][..]),
        ("--only probe local-only --only bench feed", &["probe_local_only", "bench_feed"]),
        ("--only probe_sum,bench", &["probe_sum", "bench_echo", "bench_echo_batch", "bench_feed"]),
        ("--read-only --only probe --only note", &["probe_echo", "note_get_note"]),
    ] {
        assert_eq!(names(&ask(&format!("mcp {flags}"), list())), expected, "{flags}");
        assert_eq!(ask(&format!("mcp {flags}"), call(1, "probe_sleep", json!({})))["error"]["code"], -32602);
    }
    run("mcp --only probe ech").fails(2, "--only \"probe ech\" matches no tool");
    run("mcp --only odd hidden").fails(2, "such as `--only probe echo`");
    run("mcp --only ''").fails(2, "matches no tool");
    run("mcp --read-only --only probe sleep").fails(2, "matches no read-only tool");
    for flag in ["max-calls", "max-stream-responses", "max-stream-bytes", "max-stream-time"] {
        run(&format!("mcp --{flag} 0")).fails(2, flag);
    }
}

#[tokio::test]
async fn an_application_picks_renames_and_describes_tools() {
    let mcp = Mcp::default()
        .read_only(true)
        .rename("/testkit.v1.ProbeService/Echo", "repeat")
        .tools(|tool| (tool.spec().service() != "testkit.v1.RouteService").then_some(tool))
        .tools(|tool| {
            let description = format!("{} Free of charge.", tool.description());
            Some(tool.with_description(description))
        });
    let server = mounted(mcp, toolbox::router()).await;
    let list = post(&server, &list()).await.json();
    assert_eq!(names(&list), ["repeat", "note_get_note"]);
    assert_eq!(tool(&list, "repeat")["description"], "Returns its request. Free of charge.");
    assert_eq!(content(&post(&server, &call(1, "repeat", json!({ "small": 1 }))).await.json())["small"], 1);
    for name in ["probe_echo", "probe_sleep", "route_query"] {
        assert_eq!(post(&server, &call(1, name, json!({}))).await.json()["error"]["code"], -32602);
    }
}

#[test]
fn a_bad_name_stops_the_program_and_says_how_to_rename_it() {
    const ECHO: &str = "/testkit.v1.ProbeService/Echo";
    let renamed = |name: &str| Mcp::default().rename(ECHO, name);
    for (mcp, words) in [
        (renamed("probe_sum"), format!("is also that of {ECHO}")),
        (renamed("écho"), format!("Mcp::rename({ECHO:?}")),
        (renamed(""), "must consist of".to_owned()),
        (Mcp::default().rename("Echo", "echo"), "\"Echo\", which is not a procedure".to_owned()),
        (Mcp::default().tools(|tool| Some(tool.with_name("a"))), "`Mcp::tools` can rename them".to_owned()),
        (Mcp::default().max_calls(0), "more than 0".to_owned()),
    ] {
        let error = setup_error(mcp);
        assert!(error.contains(&words), "{error}");
    }
    assert!(
        Server::new()
            .mount(renamed(&"e".repeat(64)))
            .into_service(toolbox::router().build().unwrap())
            .is_ok()
    );
    for line in ["mcp", "serve --listen 127.0.0.1:0"] {
        let ended = feed(command(line).env("TOOLBOX", "long-name"), "");
        assert!(ended.status != Some(0) && ended.stdout.is_empty(), "{ended:#?}");
        assert!(ended.stderr.contains("has 65 characters, and the limit is 64: rename it"), "{ended:#?}");
    }
}
