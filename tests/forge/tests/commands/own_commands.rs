//! An application's own commands inside generated groups, and its own use of the runtime's names.

use procframe::app::Builtin;
use procframe::{App, clap};

use crate::forge::library::v1::{BookServiceClient, Config, ListRequest};
use crate::{Checks as _, library, words};

fn app() -> App {
    let command = clap::Command::new("first").about("Show the first books").arg(clap::arg!(<COUNT>));
    library::app().command_in("book", command, |run| async move {
        let count = run.matches().get_one::<String>("COUNT").ok_or("no count")?.parse()?;
        let mut printer = run.printer();
        let client = BookServiceClient::new(run.into_channel().await?);
        let request = ListRequest {
            count,
            fail_at: 1,
            page_token: if count < 0 { "1" } else { "" }.into(),
            loop_at: 0,
        };
        let books = client.list(request).await.map_err(|error| error.into_status())?.books;
        match &books[..] {
            [only] => printer.print(only),
            books => books.iter().try_for_each(|book| printer.print_items([book])),
        }
    })
}

#[tokio::test]
async fn it_has_the_groups_help_the_printer_and_the_exit_statuses() {
    let run = |line: &str| app().test(words(line)).run();
    assert!(run("book --help").await.text().contains("Show the first books"));
    assert_eq!(
        run("-o csv book first 2 --fields name,pages").await.text(),
        "name,pages\nbooks/0,0\nbooks/1,-1\n"
    );
    assert_eq!(run("book first 1 -o yaml --fields title").await.text(), "title: Dune\n");
    run("book first -o json -- -1").await.fails(8, r#"{"error":{"code":"unavailable""#);
    run("book first 1 --fields nope").await.fails(2, "Book has no field");
    run("--paginate book first 1").await.fails(2, "--paginate is not for `book first`");
    run("first 1").await.fails(2, "unrecognized subcommand");
}

#[tokio::test]
async fn a_wrong_group_or_a_taken_name_fails_at_start_up() {
    for (group, name, error) in [
        ("shelf", "x", "`shelf`, which is not a group"),
        ("book list", "x", "`book list`, which is not a group"),
        ("book", "list", "`book list` is both"),
        ("book", "first", "another of its own"),
    ] {
        let app = app().command_in(group, clap::Command::new(name), |_| async { Ok(()) });
        app.test(["--help"]).run().await.fails(1, error);
    }
}

#[tokio::test]
async fn a_command_that_passes_flags_on_still_gets_the_newer_global_ones() {
    let rest = clap::Arg::new("rest").num_args(0..).allow_hyphen_values(true);
    let app = library::app().command(clap::Command::new("exec").arg(rest), |run| async move {
        assert_eq!(Vec::from_iter(run.matches().get_many::<String>("rest").unwrap()), ["--context", "x"]);
        Ok(())
    });
    app.test(["exec", "--context", "x"]).run().await.text();
}

#[tokio::test]
async fn the_application_keeps_its_own_variables_and_its_own_context_command() {
    let list = |app: App| app.test(["book", "list"]).env("LIBRARY_CONTEXT", "mine").run();
    list(library::app()).await.fails(2, "LIBRARY_CONTEXT: there is no context \"mine\"");
    list(library::app().config::<Config>()).await.text();
    list(library::app().without(Builtin::Context)).await.text();
    list(library::app().command(clap::Command::new("context"), |_| async { Ok(()) })).await.text();
}

#[tokio::test]
async fn a_renamed_command_keeps_a_name_that_another_has_by_default() {
    let renamed = library::app().rename(Builtin::Completions, "context");
    assert!(renamed.test(words("context fish")).run().await.text().contains("complete -c"));
}
