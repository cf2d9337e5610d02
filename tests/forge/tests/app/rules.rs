//! `Validate::field_behavior`, and the warning about rules that nothing enforces.

use std::io::{BufRead as _, BufReader};

use procframe::client::Channel;
use procframe::interceptor::Validate;
use procframe::prost::Message as _;
use procframe::{Context, Receiver, Result, Router};
use serde_json::{Value, json};

use self::generated::forge::rules::v1::*;
use crate::program::{Ended, Running, command, feed};

#[allow(dead_code)]
pub mod generated {
    procframe::include_protos!();
}

fn call(line: &str, input: &str) -> Ended {
    feed(command(line).env("FORGE_MODE", "rules"), input)
}

fn send(method: &str, request: &Value) -> Ended {
    call(&format!("book {method} -o json --json '{request}'"), "")
}

fn missing(method: &str, request: &Value) -> Vec<String> {
    let ended = send(method, request);
    if ended.status == Some(0) {
        return Vec::new();
    }
    let error: Value = serde_json::from_str(&ended.fails(2, "is required").stderr).unwrap();
    let violations = error["error"]["violations"].as_array().unwrap();
    violations.iter().map(|it| it["field"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_missing_field_is_reported_with_its_path() {
    assert_eq!(missing("create", &json!({"title": "t", "origin": {}})), [""; 0]);
    let book = json!({
        "owner": {}, "owners": [{"email": "e"}, {}], "roles": {"a": {}}, "ranks": {"-2": {}, "0": {}}, "sequel": {},
    });
    let paths = [
        "title",
        "owner.email",
        "owners[1].email",
        "roles[\"a\"].email",
        "ranks[-2].email",
        "ranks[0].email",
        "sequel.title",
    ];
    assert_eq!(missing("create", &book), paths);
}

#[test]
fn an_update_needs_only_what_its_mask_names() {
    assert_eq!(missing("update", &json!({})), ["book"]);
    let book = json!({"owners": [{}], "roles": {"a": {}, "b": {}}});
    let (owners, a, b) = ("book.owners[0].email", "book.roles[\"a\"].email", "book.roles[\"b\"].email");
    for (mask, paths) in [
        ("uid,owner,owner.nickname,tit", &[][..]),
        ("title", &["book.title"]),
        ("owner.email", &["book.owner.email"]),
        ("owners", &[owners]),
        ("owners.*.email", &[owners]),
        ("roles.b", &[b]),
        ("*", &["book.title", owners, a, b]),
        ("", &[owners, a, b]),
        (&("sequel.".repeat(10_000) + "title"), &[]),
    ] {
        let paths_in = mask.split_terminator(',').map(str::to_owned).collect();
        let request = UpdateBookRequest {
            book: Some(Book {
                owners: vec![Owner::default()],
                roles: ["a", "b"].map(|key| (key.to_owned(), Owner::default())).into(),
                ..Book::default()
            }),
            update_mask: Some(procframe::prost_types::FieldMask { paths: paths_in }),
        };
        let status =
            block_on(async { client().update(request).await.err().map(|error| error.into_status()) });
        let found = Vec::from_iter(status.iter().flat_map(|it| it.violations()).map(|it| it.field()));
        assert_eq!(found, paths, "{mask:.40}");
        assert_eq!(status.is_none(), paths.is_empty());
    }
    assert_eq!(missing("update", &json!({"book": book})), [owners, a, b]);
}

#[test]
fn output_only_fields_are_cleared_unless_they_identify_the_resource() {
    let (given, kept) = (json!({"email": "e", "verified": true}), json!({"email": "e"}));
    let book = json!({
        "name": "n", "title": "t", "uid": "u", "owners": [given, kept], "roles": {"a": given},
        "sequel": {"title": "s", "uid": "u", "owner": given}, "origin": {"email": "e", "nickname": "n"},
    });
    let mut cleared = json!({
        "name": "n", "title": "t", "owners": [kept, kept], "roles": {"a": kept}, "sequel": {"title": "s", "owner": kept},
    });
    assert_eq!(send("create", &book).json(), cleared);
    (cleared["uid"], cleared["origin"]) = (json!("u"), kept);
    assert_eq!(send("update", &json!({"book": book})).json()["book"], cleared);
}

#[test]
fn each_request_of_a_stream_is_enforced() {
    let good = "{\"title\":\"t\",\"uid\":\"u\"}\n".repeat(2);
    assert_eq!(call("book import -o json", &good).json(), json!({"title": "t"}));
    call("book import", &(good + "{}\n")).fails(2, "title: is required");
}

struct Echo;

impl BookService for Echo {
    async fn create(&self, _: &Context, book: Book) -> Result<Book> {
        Ok(book)
    }

    async fn import(&self, _: &Context, mut books: Receiver<Book>) -> Result<Book> {
        Ok(books.receive().await?.unwrap_or_default())
    }

    async fn update(&self, _: &Context, request: UpdateBookRequest) -> Result<UpdateBookRequest> {
        Ok(request)
    }
}

fn client() -> BookServiceClient {
    let validate =
        Validate::new().normalize(|book: &mut Book| book.title = book.uid.clone() + "t").field_behavior();
    let routes = Router::new().service(BookServiceServer::new(Echo)).intercept(validate).build().unwrap();
    BookServiceClient::new(Channel::local(&routes))
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(future)
}

#[test]
fn clearing_comes_first_and_keeps_unknown_fields() {
    // `email`, `verified`, and a field 15 that the schema lacks.
    let owner = Owner::decode(&b"\x0a\x01e\x10\x01\x78\x07"[..]).unwrap();
    let book = Book { uid: "u".into(), owner: Some(owner), ..Book::default() };
    let book = block_on(async { client().create(book).await.unwrap() });
    assert_eq!(book.title, "t");
    assert_eq!(book.owner.unwrap().encode_to_vec(), b"\x0a\x01e\x78\x07");
}

/// The lines with `words` that `serve` logs before it listens.
pub fn warnings(mode: &str, token: &str, words: &str) -> Vec<String> {
    let mut serve = command("serve --listen 127.0.0.1:0");
    let mut server =
        Running::start(serve.env("FORGE_MODE", mode).env("FORGE_TOKEN", token).env("FORGE_SEATS", "1"));
    let mut lines = Vec::new();
    for line in BufReader::new(server.child.stderr.take().unwrap()).lines().map(|line| line.unwrap()) {
        if line.contains("listening on ") {
            lines.retain(|line: &String| line.contains(words));
            return lines;
        }
        lines.push(line);
    }
    panic!("{mode} did not start: {lines:?}");
}

#[test]
fn serve_warns_once_of_rules_that_nothing_enforces() {
    for mode in ["rules", "rules-scoped", "rules-merged", "plain"] {
        assert_eq!(warnings(mode, "t", "enforces"), [""; 0], "{mode}");
    }
    for (mode, words) in [
        (
            "rules-off",
            "BookService/Create (and 2 more): add the interceptor `Validate::new().field_behavior()`",
        ),
        ("rules-off", "buf.validate rules of /forge.rules.v1.NoteService/Add: "),
        ("rules-other", "BookService/Create (and 2 more)"),
        ("rules-one", "BookService/Import (and 1 more)"),
    ] {
        let lines = warnings(mode, "t", "enforces");
        assert!(lines.len() == 1 && lines[0].contains(words), "{mode}: {lines:?}");
    }
}
