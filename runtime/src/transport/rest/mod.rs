//! REST routes and an OpenAPI document, from the schema's `google.api.http` bindings.
//!
//! docs/rest.md says how a request becomes a message.

mod error;
mod model;
mod openapi;
mod path;
mod query;
mod raw;
mod request;
mod response;
mod service;
mod stream;
mod tree;
mod url;

use self::service::RestService;
use crate::transport::web::{Mount, Responding};
use crate::{Routes, ServiceSpec, SetupError};

/// The settings of REST. It serves the bindings of the procedures with `connect.enabled`.
///
/// ```
/// use procframe::server::Server;
/// use procframe::transport::rest::Rest;
///
/// let server = Server::new().mount(Rest::default().title("Library").version("1.4").bearer_auth(true));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Rest {
    info: openapi::Info,
    serves_document: bool,
}

impl Default for Rest {
    fn default() -> Self {
        Self { info: openapi::Info::default(), serves_document: true }
    }
}

impl Rest {
    /// The API's name in the OpenAPI document. By default an app's name, or else the first service's.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.info.title = title.into();
        self
    }

    /// The API's version in the OpenAPI document. By default an app's version.
    pub fn version(mut self, version: impl Into<String>) -> Self {
        self.info.version = version.into();
        self
    }

    /// What the OpenAPI document says about the API, in Markdown. By default what an app's help says.
    pub fn description(mut self, description: impl Into<String>) -> Self {
        self.info.description = description.into();
        self
    }

    /// Declares in the OpenAPI document that every operation takes a bearer token. Checking the token is the
    /// job of an interceptor, such as [`BearerAuth`](crate::interceptor::BearerAuth).
    pub fn bearer_auth(mut self, declared: bool) -> Self {
        self.info.bearer = declared;
        self
    }

    /// Whether `GET /openapi.json` answers with the document. It does by default.
    pub fn serve_openapi(mut self, served: bool) -> Self {
        self.serves_document = served;
        self
    }

    /// The OpenAPI 3.1 document of `services`, as indented JSON.
    ///
    /// # Errors
    /// If a binding has a mistake, or two methods have one route.
    pub fn openapi(
        &self,
        services: impl IntoIterator<Item = &'static ServiceSpec>,
    ) -> Result<String, SetupError> {
        let json = openapi::document(&Vec::from_iter(services), &self.info)?.to_json(true);
        Ok(String::from_utf8_lossy(&json).into_owned())
    }

    /// Fills in what the application has not set.
    #[cfg(feature = "cli")]
    pub(crate) fn or_described(
        mut self,
        title: &str,
        version: Option<&str>,
        description: Option<&str>,
    ) -> Self {
        let info = &mut self.info;
        for (own, default) in [
            (&mut info.title, Some(title)),
            (&mut info.version, version),
            (&mut info.description, description),
        ] {
            if own.is_empty() {
                own.push_str(default.unwrap_or_default());
            }
        }
        self
    }
}

impl Mount for Rest {
    fn path(&self) -> &str {
        "/"
    }

    fn shares_path(&self) -> bool {
        true
    }

    fn mount(self, routes: &Routes) -> Result<impl Responding, SetupError> {
        RestService::new(routes, self.serves_document.then_some(self.info))
    }
}
