//! `--fields`, `--defaults`, CSV, YAML and tables.

use crate::{Checks as _, book, library, words};

#[tokio::test]
async fn fields_are_kept_in_the_order_given_in_every_format() {
    for (format, text) in [
        ("json", "{\"book\":{\"pages\":7,\"author\":{\"name\":\"no\"}},\"city\":\"A\"}\n"),
        ("yaml", "book:\n  pages: 7\n  author:\n    name: \"no\"\ncity: A\n"),
        ("csv", "book.pages,city,book.author.name\n7,A,no\n"),
        (
            "table",
            "FIELD             VALUE\nbook.pages        7\nbook.author.name  no\ncity              A\n",
        ),
    ] {
        let line = format!(
            "create A 1 --title T --pages 7 --author.name no --fields book.pages,city,book.author.name -o {format}"
        );
        assert_eq!(book(&line).run().await.text(), text);
    }
}

#[tokio::test]
async fn fields_name_a_lists_items_with_or_without_the_list() {
    let list = |flags: &str| book(&format!("list --count 3 {flags}")).run();
    let items = "{\"books\":[{\"name\":\"books/0\"},{\"name\":\"books/1\"}]";
    assert_eq!(list("--fields name -o json").await.text(), format!("{items},\"nextPageToken\":\"2\"}}\n"));
    assert_eq!(list("--fields books.name -o json").await.text(), format!("{items}}}\n"));
    assert_eq!(list("--fields next-page-token -o csv").await.text(), "next_page_token\n2\n");
    for fields in ["printTime,labels.k", "books.print_time,books.labels.k"] {
        let text = "print_time,labels.k\n2030-01-31T00:00:00Z,\n2030-01-31T01:01:01Z,\n";
        assert_eq!(list(&format!("--fields {fields} -o csv")).await.text(), text);
    }
    list("--fields titel").await.fails(2, "--fields: Book has no field \"titel\"; did you mean \"title\"?");
    list("--fields name.x").await.fails(2, "name has no fields");
}

#[tokio::test]
async fn defaults_make_an_empty_list_visible() {
    assert_eq!(book("list -o json").run().await.text(), "{}\n");
    assert_eq!(
        book("list -o yaml --defaults").run().await.text(),
        "unreachable: []\nbooks: []\nnextPageToken: \"\"\n"
    );
}

#[tokio::test]
async fn csv_guards_text_and_leaves_numbers_alone() {
    let line = "list --count 3 --page-token 2 --fields title,pages,author -o csv";
    let header = "title,pages,author.name,author.born\n";
    assert_eq!(book(line).run().await.text(), format!("{header}'=1+1\x1b[2J,-2,no,-400\n"));
    assert_eq!(book(line).terminal(80).run().await.text(), format!("{header}'=1+1\\u{{1b}}[2J,-2,no,-400\n"));
    assert_eq!(book("read -o csv").run().await.text(), "data\n");
    assert_eq!(book("read --text ab -o csv").run().await.text(), "data\nYQ==\nYg==\n");
    assert_eq!(book("read --text ab -o yaml").run().await.text(), "---\ndata: YQ==\n---\ndata: Yg==\n");
}

#[tokio::test]
async fn a_table_fits_the_terminal() {
    let table = |width| book("list --count 3 -o table").terminal(width).run();
    assert_eq!(
        table(100).await.text(),
        "\
NAME     TITLE                              PAGES  AUTHOR.NAME  AUTHOR.BORN  PRINT_TIME
books/0  Dune                               0      no           -400         2030-01-31
books/1  日本の歴史 and a title that goes…  -1     no           -400         2030-01-31 01:01:01 UTC
There are more; --paginate lists them all
"
    );
    assert_eq!(
        table(40).await.text(),
        "\
NAME     TITLE                     PAGES
books/0  Dune                      0
books/1  日本の歴史 and a title …  -1
No room for author.name, author.born,
print_time; choose with --fields
There are more; --paginate lists them
all
"
    );
    assert_eq!(book("list -o table").terminal(80).run().await.text(), "No results\n");
    for width in 1..60 {
        let output = book("list --count 9 --paginate -o table").terminal(width).run().await;
        let columns = |line: &str| line.chars().map(|c| if c > '\u{3000}' { 2 } else { 1 }).sum::<usize>();
        assert!(
            output.text().lines().all(|line| columns(line) <= width.max(2) && !line.contains('\x1b')),
            "{output:?}"
        );
    }
}

#[tokio::test]
async fn a_single_result_is_wrapped_and_nothing_is_cut_in_a_pipe() {
    let line = "update n --title 'one two three four five six seven' --fields book.title -o table";
    assert_eq!(
        book(line).terminal(36).run().await.text(),
        "FIELD       VALUE\nbook.title  one two three four five\n            six seven\n"
    );
    assert!(book("list --count 2 -o table").run().await.text().contains("much longer than a column"));
}

#[tokio::test]
async fn an_application_chooses_tables_and_their_columns() {
    let app = || library::app().tables_on_terminal().columns("book list", ["pages", "name"]);
    let run = |line: &str| app().test(words(line));
    assert_eq!(run("book list --count 1").terminal(80).run().await.text(), "PAGES  NAME\n0      books/0\n");
    assert_eq!(run("book list --count 1 --fields title").terminal(80).run().await.text(), "TITLE\nDune\n");
    assert_eq!(run("book list --count 1").run().await.json()["books"][0]["title"], "Dune");
    assert_eq!(
        run("book list --count 1 -o text").terminal(80).run().await.json()["books"][0]["title"],
        "Dune"
    );
    app()
        .columns("book lost", ["name"])
        .test(["--help"])
        .run()
        .await
        .fails(1, "`book lost`, which is not a command");
}
