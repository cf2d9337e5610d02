use crate::MessageType;

/// A message that holds an application's settings.
///
/// The generator implements this for the message with `config` options in a file named
/// `config.proto`, or in the files that its option `config_proto` names.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a config message",
    note = "give a field of it the option `(procframe.options.v1.config)`",
    note = "keep it in a file named config.proto, or name its file with the generator's option `config_proto`"
)]
pub trait Config: prost::Message + Default + Clone + 'static {
    /// The message's type, whose descriptor has the options.
    fn message_type() -> &'static MessageType;
}
