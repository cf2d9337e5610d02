//! The HTTP server and the clients, from outside.

mod bad_input;
mod channels;
mod connection_age;
mod connections;
mod drain;
mod guard;
mod health;
mod memory;
mod protocols;
mod reflection;
mod support;
mod tls;
#[cfg(unix)]
mod tls_reload;
