//! The methods of [`App`] that shape its command line.

use super::own_command::OwnCommand;
use super::{App, Builtin, Invocation};
use crate::Result;

impl App {
    /// Derives arguments and flags from Google's API annotations: positional arguments from a method's HTTP path,
    /// `--title` for `--issue.title`, required flags, and an update's mask from the flags that are given.
    pub fn google_conventions(mut self) -> Self {
        self.cli.google_conventions = true;
        self
    }

    /// Makes `--output table` the default when stdout is a terminal. A pipe or a file still gets JSON.
    pub fn tables_on_terminal(mut self) -> Self {
        self.cli.tables_on_terminal = true;
        self
    }

    /// Chooses the fields in the table of a command, such as `"issue list"`. `--fields` overrides them.
    pub fn columns(mut self, command: &str, fields: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let words = Vec::from_iter(command.split_whitespace()).join(" ");
        self.cli.columns.push((words, fields.into_iter().map(Into::into).collect()));
        self
    }

    /// Adds a command of the application's own. An error from `action` is reported as a handler's is.
    ///
    /// ```
    /// use procframe::{App, clap};
    ///
    /// let hello = clap::Command::new("hello").arg(clap::arg!(<NAME>));
    /// let app = App::new("tool").command(hello, |run| async move {
    ///     println!("Hello, {}!", run.matches().get_one::<String>("NAME").ok_or("no name")?);
    ///     Ok(())
    /// });
    /// ```
    pub fn command<Fut>(
        self,
        command: clap::Command,
        action: impl FnOnce(Invocation) -> Fut + Send + 'static,
    ) -> Self
    where
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        self.command_in("", command, action)
    }

    /// As [`command`](App::command), inside a generated group such as `"issue"` or `"repo pr"`.
    pub fn command_in<Fut>(
        mut self,
        group: &str,
        command: clap::Command,
        action: impl FnOnce(Invocation) -> Fut + Send + 'static,
    ) -> Self
    where
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        let group = group.split_whitespace().map(str::to_owned).collect();
        self.commands.push(OwnCommand {
            group,
            command,
            action: Box::new(|invocation| Box::pin(action(invocation))),
        });
        self
    }

    /// Gives a built-in command another name: for one that a command of the schema has displaced.
    pub fn rename(mut self, builtin: Builtin, name: impl Into<String>) -> Self {
        self.renamed.push((builtin, Some(name.into())));
        self
    }

    /// Leaves a built-in command out.
    pub fn without(mut self, builtin: Builtin) -> Self {
        self.renamed.push((builtin, None));
        self
    }
}
