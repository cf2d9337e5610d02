//! `rest`.
