//! Commands run in this process, with `App::test`.

procframe::include_protos!();

mod conventions;
mod deadline;
mod files;
mod library;
mod output;
mod own_commands;
mod pages;

use procframe::app::{TestOutput, TestRun};
use serde_json::Value;

/// `library book LINE`, where single quotes hold spaces.
fn book(line: &str) -> TestRun {
    library::app().test(words(&format!("book {line}")))
}

fn words(line: &str) -> Vec<String> {
    let parts = line.split('\'').enumerate();
    let each = parts
        .map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
    each.flatten().map(str::to_owned).collect()
}

trait Checks {
    /// The output of a quiet success.
    fn text(&self) -> &str;
    fn fails(&self, status: u8, words: &str);

    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap()
    }
}

impl Checks for TestOutput {
    #[track_caller]
    fn text(&self) -> &str {
        assert!(self.status == 0 && self.stderr.is_empty(), "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    fn fails(&self, status: u8, words: &str) {
        assert!(
            self.status == status && self.stderr.contains(words),
            "wanted {status}, {words:?}: {self:#?}"
        );
    }
}
