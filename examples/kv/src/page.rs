//! The web page. It holds no data: its script asks for that, with a token.

use std::convert::Infallible;

use http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use http::{Request, Response, StatusCode};

pub async fn respond<B>(request: Request<B>) -> Result<Response<String>, Infallible> {
    let (status, content_type, text) = match request.uri().path() {
        "/" => (StatusCode::OK, "text/html; charset=utf-8", include_str!("../page/index.html")),
        "/watch.js" => (StatusCode::OK, "text/javascript", include_str!("../page/watch.js")),
        _ => (StatusCode::NOT_FOUND, "text/plain", "not found\n"),
    };
    let policy = "default-src 'self'; style-src 'unsafe-inline'; frame-ancestors 'none'";
    let mut response = Response::new(text.to_owned());
    *response.status_mut() = status;
    for (name, value) in [(CONTENT_TYPE, content_type), (CONTENT_SECURITY_POLICY, policy)] {
        response.headers_mut().insert(name, http::HeaderValue::from_static(value));
    }
    Ok(response)
}
