//! Settings from text, secrets from files, and config without an `App`.

use serde_json::json;

use crate::program::{Ended, command, feed, file, run};
use crate::rules::generated::forge::rules::v1::Settings;
use crate::rules::warnings;

fn with(line: &str, variables: &[(&str, &str)]) -> Ended {
    feed(command(line).env("FORGE_MODE", "rules").envs(variables.iter().copied()), "")
}

#[test]
fn lists_durations_and_wrappers_come_from_defaults_and_variables() {
    let values = |variables: &[(&str, &str)]| {
        let shown = with("config show -o json", &[variables, &[("FORGE_TOKEN", "t")]].concat()).json();
        json!(["waits", "regions", "limit"].map(|key| &shown[key]["value"]))
    };
    assert_eq!(values(&[]), json!([["1s", "60s"], ["eu", "us"], 0]));
    let set = [("FORGE_WAITS", ""), ("FORGE_REGIONS", " a b , c"), ("FORGE_LIMIT", "7")];
    assert_eq!(values(&set), json!([[], ["a b", "c"], 7]));
    with("config show", &[("FORGE_WAITS", "1s,2")])
        .fails(2, "env FORGE_WAITS: waits: expected a list separated");
    with("config show", &[("FORGE_REGIONS", "a,,b")]).fails(2, "no empty item");
}

#[test]
fn a_secret_is_read_from_a_file() {
    let wide = "\u{feff}sé\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let saved: [(Vec<u8>, &str); 5] = [
        ("sé".into(), "sé"),
        ("\u{feff}sé\n".into(), "sé"),
        (wide, "sé"),
        (" a\r\nb\n\n".into(), " a\r\nb\n"),
        (Vec::new(), ""),
    ];
    for (content, token) in saved {
        let (_folder, path) = file("token", content);
        assert_eq!(with("token", &[("FORGE_TOKEN_FILE", &path)]).text(), format!("{token:?}\n"));
    }

    let (_folder, path) = file("token", "hunter2\n");
    let from_file = ("FORGE_TOKEN_FILE", path.as_str());
    let shown =
        with("config show -o json", &[from_file, ("FORGE_CERT", "c"), ("FORGE_CERT_FILE", "p")]).json();
    assert_eq!(
        shown["token"],
        json!({"value": "[REDACTED]", "source": "env", "name": from_file.0, "file": path})
    );
    assert_eq!(json!([shown["cert"]["name"], shown["cert_file"]["value"]]), json!(["FORGE_CERT", "p"]));
    with("token", &[from_file, ("FORGE_TOKEN", "t")])
        .fails(2, "FORGE_TOKEN and FORGE_TOKEN_FILE are both set");
    with("token", &[("FORGE_TOKEN_FILE", "")]).fails(2, "token is required");
    with("token", &[("FORGE_TOKEN_FILE", &format!("{path}.absent"))])
        .fails(2, "token.absent: cannot be read");
    let refused = with("config show", &[("FORGE_KEY_FILE", &path)]);
    assert!(!refused.fails(2, "env FORGE_KEY_FILE, file ").stderr.contains("hunter2"));
}

#[test]
fn an_empty_required_secret_is_a_warning() {
    assert_eq!(warnings("rules", "", "the required secret token is empty (env FORGE_TOKEN)").len(), 1);
    assert_eq!(warnings("rules", "t", "is empty"), [""; 0]);
}

#[test]
fn a_config_loads_without_an_app() {
    let (_folder, path) = file("c.toml", "token = 't'\nregions = ['a,b']");
    let settings: Settings = procframe::load_config(Some(path.as_ref())).unwrap();
    assert_eq!(
        (settings.regions, settings.limit, settings.waits.len()),
        (vec!["a,b".to_owned()], Some(0), 2)
    );
}

#[test]
fn an_enum_takes_a_number_that_it_does_not_declare() {
    let (_folder, path) = file("c.toml", "seats = 1\nshown = [77]");
    let mut show = command(&format!("--config '{path}' config show -o json"));
    let shown = feed(show.env("FORGE_FIRST_STATE", "99"), "").json();
    assert_eq!(json!([shown["first_state"]["value"], shown["shown"]["value"]]), json!([99, [77]]));
}

#[test]
fn an_empty_config_path_is_no_file() {
    for flag in ["--config ''", "--config="] {
        assert_eq!(run(&format!("{flag} --seats 1 config show")).text(), run("--seats 1 config show").text());
    }
}
