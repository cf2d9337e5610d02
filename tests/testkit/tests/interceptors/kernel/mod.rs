mod chain;
mod cookies;
mod errors;
mod lifetime;
mod messages;
