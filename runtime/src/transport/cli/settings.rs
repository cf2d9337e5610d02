//! What an application has chosen about its commands.

#[derive(Default)]
pub(crate) struct Settings {
    pub google_conventions: bool,
    pub tables_on_terminal: bool,
    /// A command's words, with spaces between them, and the field paths of its table.
    pub columns: Vec<(String, Vec<String>)>,
}
