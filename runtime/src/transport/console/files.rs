//! The page's files. `assets` is built from the repository's folder `console`.

use std::hash::{DefaultHasher, Hasher as _};
use std::sync::OnceLock;

use bytes::Bytes;
use http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE, ETAG, IF_NONE_MATCH,
    VARY, X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderMap, HeaderValue, Response, StatusCode};

use crate::protocol::compression::Compression;
use crate::protocol::headers::text;
use crate::transport::web::Body;

pub(super) fn embedded() -> Vec<File> {
    vec![
        File::new("", "text/html; charset=utf-8", include_str!("assets/index.html")),
        File::new("console.js", "text/javascript; charset=utf-8", include_str!("assets/console.js")),
        File::new("console.css", "text/css; charset=utf-8", include_str!("assets/console.css")),
        File::new("icon.svg", "image/svg+xml", include_str!("assets/icon.svg")),
    ]
}

pub(super) struct File {
    /// Its path below the console's.
    pub name: &'static str,
    content_type: &'static str,
    content: Bytes,
    /// Quoted, as in an entity tag.
    hash: String,
    gzipped: OnceLock<Option<Bytes>>,
}

impl File {
    pub fn new(name: &'static str, content_type: &'static str, content: impl Into<Bytes>) -> Self {
        let (content, mut hasher) = (content.into(), DefaultHasher::new());
        hasher.write(&content);
        let hash = format!("\"{:x}\"", hasher.finish());
        Self { name, content_type, content, hash, gzipped: OnceLock::new() }
    }

    /// The file, compressed if the request allows it.
    pub fn response(&self, request: &HeaderMap) -> Response<Body> {
        let gzipped = self.gzipped_for(request);
        let content = gzipped.unwrap_or(&self.content);
        let mut response = Response::new(Body::from(content.clone()));
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(self.content_type));
        headers.insert(CONTENT_LENGTH, content.len().into());
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        headers.insert(VARY, HeaderValue::from_static("accept-encoding"));
        headers.extend(gzipped.map(|_| (CONTENT_ENCODING, HeaderValue::from_static("gzip"))));
        response
    }

    /// A browser may keep the file, and asks each time whether it is current, so an upgrade shows at once.
    pub fn revalidated(&self, request: &HeaderMap) -> Response<Body> {
        let mut response = if text(request, &IF_NONE_MATCH).contains(&self.hash) {
            let mut unchanged = Response::new(Body::default());
            *unchanged.status_mut() = StatusCode::NOT_MODIFIED;
            unchanged.headers_mut().insert(VARY, HeaderValue::from_static("accept-encoding"));
            unchanged
        } else {
            self.response(request)
        };
        let headers = response.headers_mut();
        headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        // Weak, because the compressed form has the same one.
        headers.extend(HeaderValue::try_from(format!("W/{}", self.hash)).map(|tag| (ETAG, tag)));
        response
    }

    fn gzipped_for(&self, request: &HeaderMap) -> Option<&Bytes> {
        let mut accepted = text(request, &ACCEPT_ENCODING).split(',').filter_map(Compression::first_of);
        let gzip = accepted.find(|compression| compression.name() == "gzip")?;
        let compress = || {
            let mut content = self.content.to_vec();
            gzip.compress(&mut content, 0).ok().map(|()| content.into())
        };
        self.gzipped.get_or_init(compress).as_ref()
    }
}
