mod auth;
mod endings;
mod limits;
mod retry;
mod trace;
mod validate;
