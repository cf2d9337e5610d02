//! Conventions, tables, commands in groups, the printer, and commands run in a test.

use procframe::app::{Builtin, Invocation, Printer, TestOutput, TestRun};
use procframe::prost_types::Timestamp;
use procframe::{App, Result, clap};

use crate::{cloned, send, sent};

pub fn app(app: App) -> App {
    app.google_conventions()
        .tables_on_terminal()
        .columns("issue list", ["name", "title"])
        .columns("issue get", vec![String::from("name")])
        .command_in("issue", clap::Command::new("mine"), print)
        .without(Builtin::Context)
        .rename(Builtin::Man, "manual")
}

async fn print(invocation: Invocation) -> Result<()> {
    let mut printer: Printer = invocation.printer();
    let _channel = invocation.into_channel().await?;
    printer.print(&Timestamp::default())?;
    printer.print_items(&[Timestamp::default()])
}

pub async fn test(app: App) -> (u8, String, Vec<u8>, String) {
    sent::<Printer>();
    sent::<TestRun>();
    cloned::<TestOutput>();
    let run: TestRun =
        app.test(["issue", "list"]).env("NAME", "value").stdin("{}").stdin(vec![0_u8]).terminal(80);
    let TestOutput { status, stdout, stdout_bytes, stderr, .. } = send(run.run()).await;
    (status, stdout, stdout_bytes, stderr)
}
