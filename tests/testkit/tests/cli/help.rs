use serde_json::json;

use crate::program::run;

#[test]
fn help_is_as_it_was() {
    run("--help").snapshot("help.txt");
    run("probe -h").snapshot("help-probe.txt");
    run("probe echo --help").snapshot("help-echo.txt");
    run("help probe sum").snapshot("help-sum.txt");
    run("serve --help").snapshot("help-serve.txt");
    assert_eq!(run("--version").text(), concat!("testkit ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn schema_describes_every_command_in_order() {
    let all = run("schema").json();
    let commands: Vec<_> =
        all.as_array().unwrap().iter().map(|entry| entry["command"].as_str().unwrap()).collect();
    assert!(commands.len() == 22 && commands.is_sorted(), "{commands:?}");

    run("schema probe count").snapshot("schema-count.json");
    assert_eq!(run("schema probe count").text(), run("schema /testkit.v1.ProbeService/Count").text());
    let echo = run("schema probe echo").json();
    assert_eq!(
        echo["output"][10],
        json!({"name": "colors", "type": "enum", "repeated": true, "enum_values": ["red", "dark_blue"]})
    );
    assert_eq!(
        echo["flags"][11],
        json!({"name": "labels", "type": "map<string,string>", "map": true, "flag": "--labels"})
    );
    assert_eq!(echo["flags"][12]["fields"][0]["flag"], "--owner.name");
    let owner = &echo["input_schema"]["$defs"]["testkit.v1.Owner"];
    assert_eq!(owner["properties"]["manager"], json!({"$ref": "#/$defs/testkit.v1.Owner"}));
}

#[test]
fn every_shell_gets_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = run(&format!("completions {shell}"));
        assert!(
            ["local-only", "owner.name", "listen"].iter().all(|word| script.text().contains(word)),
            "{shell}"
        );
    }
}
