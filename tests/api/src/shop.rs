//! A program on code that the generator's third revision wrote, and the traits and built-in commands of that release.

use procframe::app::Builtin;
use procframe::json::{self, ProtoJson};
use procframe::prost_types::Timestamp;
use procframe::transport::rest::Rest;
use procframe::{App, UnknownFields};

use crate::revision_3::shop::v1::{Order, SHOP_SERVICE};

pub fn app(app: App) -> App {
    app.remote_service(&SHOP_SERVICE).without(Builtin::OpenApi).rename(Builtin::Mcp, "agent")
}

pub fn order(order: &Order) -> (Result<String, json::Error>, &UnknownFields) {
    (json::to_string(order), &order.unknown_fields)
}

pub fn traits() {
    fn value<T: Copy + Eq + Default + std::hash::Hash + std::fmt::Debug>() {}
    value::<ProtoJson<Timestamp>>();
    crate::cloned::<json::Error>();
    crate::cloned::<Rest>();
}
