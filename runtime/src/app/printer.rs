use std::fmt;

use crate::Result;
use crate::json::{self, JsonMessage};
use crate::text::process::Process;
use crate::transport::cli::output::{self, Items, Style};
use crate::transport::cli::print_to;

/// Prints messages as generated commands do, following `--output`, `--fields` and `--defaults`.
///
/// [`Invocation::printer`](super::Invocation::printer) makes one.
pub struct Printer {
    style: Style,
    process: Process,
    /// The type of the items so far, and their printer.
    list: Option<(&'static str, output::Printer)>,
}

impl Printer {
    pub(super) fn new(style: Style) -> Self {
        Self { style, process: Process::current(), list: None }
    }

    /// Prints a command's one result.
    ///
    /// # Errors
    /// If `--fields` names a field that the message lacks, or stdout cannot be written.
    pub fn print<M: JsonMessage>(&mut self, message: &M) -> Result<()> {
        let mut printer = output::Printer::new(&self.style, &json::descriptor(M::__TYPE)?, Items::One)?;
        let mut text = printer.json.to_string(message)?.into_bytes();
        printer.print(&mut text)?;
        Ok(print_to(self.process.clone(), &text)?)
    }

    /// Prints the items of a list or a stream. Call it again for more: a table or CSV has one header.
    ///
    /// # Errors
    /// As [`print`](Printer::print).
    pub fn print_items<'a, M: JsonMessage + 'a>(
        &mut self,
        items: impl IntoIterator<Item = &'a M>,
    ) -> Result<()> {
        let printer = match &mut self.list {
            Some((name, printer)) if *name == M::__TYPE.0 => printer,
            list => {
                let printer =
                    output::Printer::new(&self.style, &json::descriptor(M::__TYPE)?, Items::Stream)?;
                &mut list.insert((M::__TYPE.0, printer)).1
            }
        };
        let tree = |item| Ok(output::Printer::parse(printer.json.to_string(item)?.as_bytes())?);
        let (items, mut text) = (items.into_iter().map(tree).collect::<Result<_>>()?, Vec::new());
        printer.print_items(items, false, &mut text);
        Ok(print_to(self.process.clone(), &text)?)
    }
}

impl fmt::Debug for Printer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Printer").finish_non_exhaustive()
    }
}
