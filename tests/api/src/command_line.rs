//! `command_line`.
