//! `--paginate` and `--max-items`.

use crate::{Checks as _, book};

fn names(count: usize) -> String {
    (0..count).map(|number| format!("{{\"name\":\"books/{number}\"}}\n")).collect()
}

#[tokio::test]
async fn every_item_is_printed_as_one_message() {
    for (flags, count) in [
        ("--count 5 --paginate", 5),
        ("--count 0 --paginate", 0),
        ("--count 5 --max-items 3", 3),
        ("--count 3 --paginate --max-items 9", 3),
        // The page that would fail is never asked for.
        ("--count 9 --max-items 4 --fail-at 4", 4),
    ] {
        assert_eq!(
            book(&format!("list {flags} --fields name -o json")).run().await.text(),
            names(count),
            "{flags}"
        );
    }
    let rest = book("list --count 4 --page-token 3 --paginate --fields books.name -o csv").run().await;
    assert_eq!(rest.text(), "name\nbooks/3\n");
}

#[tokio::test]
async fn a_failure_or_a_repeated_token_comes_after_the_items_so_far() {
    let failed = book("list --count 9 --fail-at 4 --paginate --fields name -o json").run().await;
    failed.fails(8, "the shelf fell");
    assert_eq!(failed.stdout, names(4));
    let looped = book("list --count 9 --loop-at 6 --paginate --fields name -o json").run().await;
    looped.fails(1, r#"the page token \"2\" came twice"#);
    assert_eq!(looped.stdout, names(6));
}

#[tokio::test]
async fn the_timeout_covers_all_the_pages() {
    book("list --count 2000000000 --paginate --fields name --timeout 50ms").run().await.fails(9, "deadline");
}

#[tokio::test]
async fn only_a_method_that_pages_has_the_flags() {
    book("read --max-items 1").run().await.fails(2, "--max-items is not for `book read`");
    assert!(book("list --help").run().await.text().contains("--paginate"));
    assert!(!book("read --help").run().await.text().contains("--paginate"));
}
