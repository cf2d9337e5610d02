//! Arguments, short flags, required fields and masks; and the forms that a flag's value takes.

use serde_json::json;

use crate::{Checks as _, book, library, words};

#[tokio::test]
async fn arguments_fill_the_path_variables_that_flags_have_not_set() {
    let expected = json!({"city": "Oslo", "shelf": -3, "book": {"title": "T"}});
    for line in [
        "Oslo -3 --title T",
        "--city Oslo --shelf -3 --book.title T",
        "--city Oslo -3 --title T",
        "--shelf -3 Oslo --title=T",
        "Oslo -3 --book.title X --title T",
    ] {
        assert_eq!(book(&format!("create {line}")).run().await.json(), expected, "{line}");
    }
    book("create --city A B 1 --title T")
        .run()
        .await
        .fails(2, "\"1\" is for a field that a flag has set too");
    book("create Oslo three --title T").run().await.fails(2, "SHELF: expected");
    book("create Oslo --json {}").run().await.fails(2, "cannot be used with CITY");
}

#[tokio::test]
async fn nothing_changes_until_the_conventions_are_on() {
    let plain = |line: &str| library::plain_app().test(words(line)).run();
    assert_eq!(plain("book create").await.json(), json!({}));
    assert_eq!(plain("book update --book.pages 0").await.json(), json!({"book": {}}));
    plain("book create Oslo").await.fails(2, "unexpected argument");
    plain("book create --title T").await.fails(2, "unexpected argument");
}

#[tokio::test]
async fn a_short_flag_never_takes_another_flags_name() {
    let output = book(
        "create --city A --shelf 1 --title T --book.city B --output json --book.output O --author.born 7",
    );
    assert_eq!(
        output.run().await.text(),
        "{\"city\":\"A\",\"shelf\":1,\"book\":{\"title\":\"T\",\"author\":{\"born\":\"7\"},\"output\":\"O\",\"city\":\"B\"}}\n"
    );
}

#[tokio::test]
async fn a_missing_required_field_is_named_as_it_is_typed() {
    book("create").run().await.fails(2, "the argument CITY, the argument SHELF and --title are required");
    book("create Oslo 0").run().await.fails(2, "invalid_argument: --title is required");
    book("update books/1 --pages 3 --update-mask title,pages").run().await.fails(2, "--title is required");
    book("update --pages 3").run().await.fails(2, "the argument NAME is required");
    // The server judges a whole request.
    assert_eq!(book("create --json {}").run().await.json(), json!({}));
}

#[tokio::test]
async fn one_required_member_of_a_oneof_is_enough_here_and_on_the_server() {
    let validated = || library::app().intercept(procframe::interceptor::Validate::new().field_behavior());
    assert_eq!(validated().test(words("book find --title T")).run().await.json(), json!({"title": "T"}));
    validated().test(words("book find")).run().await.fails(2, "--isbn");
    validated().test(words("book find --json {}")).run().await.fails(2, "isbn: is required");
}

#[tokio::test]
async fn help_marks_what_is_required_and_leaves_out_what_the_server_sets() {
    let (create, update) = (book("create --help").run().await, book("update --help").run().await);
    let line = |flag: &str, help: &str| {
        help.lines().find(|line| line.trim_start().starts_with(flag)).map(str::to_owned)
    };
    assert!(create.text().contains("book create [OPTIONS] <CITY> <SHELF>"), "{create:?}");
    assert!(line("--title", create.text()).unwrap().contains("[required]"));
    assert!(!line("--title", update.text()).unwrap().contains("[required]"));
    let completions = library::app().test(["completions", "bash"]).run().await;
    assert!(completions.text().contains("--print-time"));
    assert!(![create.text(), update.text(), completions.text()].iter().any(|text| text.contains("etag")));
    assert_eq!(book("create A 1 --title T --etag e").run().await.json()["book"]["etag"], "e");
}

#[tokio::test]
async fn an_update_masks_the_fields_that_flags_set() {
    for (flags, mask) in [
        ("--pages 0", json!("pages")),
        ("--author.born 0 --notes '' --labels k=v", json!("author.born,labels,notes")),
        ("--author {} --author.name A", json!("author")),
        ("--print-time '' --etag e", json!("printTime")),
        (r#"--book {"pages":0,"printTime":null,"name":"books/1"} --notes N"#, json!("notes,pages,printTime")),
        ("--pages 0 --update-mask notes", json!("notes")),
        ("", json!(null)),
    ] {
        let request = book(&format!("update books/1 {flags}")).run().await.json();
        assert_eq!((&request["updateMask"], &request["book"]["name"]), (&mask, &json!("books/1")), "{flags}");
    }
}

#[tokio::test]
async fn a_time_may_leave_out_everything_but_its_zone() {
    for (text, time) in [
        ("2030-01-31", "2030-01-31T00:00:00Z"),
        ("2030-01-31T09:30Z", "2030-01-31T09:30:00Z"),
        ("2030-01-31 09:30:05 UTC", "2030-01-31T09:30:05Z"),
        ("2030-01-31T09:30+0100", "2030-01-31T08:30:00Z"),
        ("2030-01-31t09:30:00.5-02", "2030-01-31T11:30:00.500Z"),
    ] {
        let request = book(&format!("update n --print-time '{text}'")).run().await.json();
        assert_eq!(request["book"]["printTime"], time);
    }
    let without_zone = book("update n --print-time 2030-01-31T09:30").run().await;
    without_zone.fails(2, "--print-time: a time of day needs a zone: write 2030-01-31T09:30Z");
    for text in
        ["2030-02-30", "01/02/2030", "tomorrow", "2030-01-31T25:00Z", "2030-01-31T09:30+é1", "日本語日本語"]
    {
        book(&format!("update n --print-time {text}")).run().await.fails(2, "a time such as 2030-01-31");
    }
}

#[tokio::test]
async fn the_forms_that_go_procframe_takes_are_accepted() {
    let line = "create A 1 --title T --votes true --votes false --votes --signed false --shelfMarks a --shelf-marks b \
                --author '' --labels null";
    let expected = json!({
        "city": "A", "shelf": 1, "book": {"title": "T"}, "votes": [true, false, true], "signed": false, "shelfMarks": ["a", "b"],
    });
    assert_eq!(book(line).run().await.json(), expected);
    assert_eq!(book("update n --author {} --author null").run().await.json()["book"], json!({"name": "n"}));
}
