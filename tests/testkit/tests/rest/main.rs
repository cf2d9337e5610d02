//! REST from outside, on testkit's `RouteService`.

mod bodies;
mod errors;
mod serving;
mod setup;
mod streams;
#[allow(dead_code)]
#[path = "../http/support.rs"]
mod support;
mod urls;

use http::Request;
use http::request::Builder;
use procframe::server::Server;
use procframe::transport::rest::Rest;
use serde_json::Value;
use support::{Answer, Served};

fn server() -> Server {
    Server::new().listen("127.0.0.1:0").mount(Rest::default())
}

async fn serve() -> Served {
    support::serve(server()).await
}

/// From `METHOD /path`.
fn request(line: &str) -> Builder {
    let (method, path) = line.split_once(' ').unwrap();
    Request::builder().method(method).uri(path)
}

impl Served {
    async fn get(&self, path: &str) -> Answer {
        self.http1(Request::get(path), "").await
    }

    async fn send(&self, line: &str, json: &str) -> Answer {
        self.http1(request(line).header("content-type", "application/json"), json.to_owned()).await
    }
}

impl Answer {
    #[track_caller]
    fn ok(&self) -> Value {
        assert_eq!(
            (self.status.as_u16(), self.header("content-type")),
            (200, "application/json"),
            "{self:?}"
        );
        self.json()
    }

    /// Checks the whole shape of an error, and that its message has each of `words`.
    #[track_caller]
    fn assert_error(&self, http: u16, status: &str, words: &[&str]) {
        assert_eq!(
            (self.status.as_u16(), self.header("content-type")),
            (http, "application/json"),
            "{self:?}"
        );
        let error = &self.json()["error"];
        assert_eq!((&error["code"], &error["status"]), (&http.into(), &status.into()), "{self:?}");
        assert!(error["details"].is_array(), "{self:?}");
        assert!(
            words.iter().all(|word| error["message"].as_str().unwrap().contains(word)),
            "{words:?}: {self:?}"
        );
    }

    #[track_caller]
    fn assert_invalid(&self, words: &[&str]) {
        self.assert_error(400, "INVALID_ARGUMENT", words);
    }
}
