//! A response message as a body, and the answer to a unary call.

use bytes::Bytes;
use futures_core::Stream;
use http::header::{CONTENT_ENCODING, CONTENT_TYPE, VARY, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Response};

use super::error;
use super::model::Route;
use super::raw::RawBody;
use crate::codec::{Codec, Fields, Part};
use crate::protocol::compression::{COMPRESS_FROM, Compression};
use crate::transport::web::{self, Body};
use crate::transport::{Call, Outcome, Running};
use crate::{Message, Schema, Status};

pub(super) const JSON: HeaderValue = HeaderValue::from_static("application/json");

/// Which part of a route's responses is the body, and in what form.
#[derive(Clone, Copy)]
pub(super) enum ResponseFormat {
    /// `None` for the whole message.
    Json(Option<Part>),
    Raw(RawBody),
}

impl ResponseFormat {
    pub fn new(route: &Route) -> Result<Self, Status> {
        let fields = Fields::of(route.spec.response_type())?;
        let part = route.rule.response_body.as_ref().and_then(|field| fields.numbered(field.number()));
        Ok(if route.has_raw_response() { Self::Raw(RawBody::new(fields, part)?) } else { Self::Json(part) })
    }
}

/// A whole body that is ready to send.
pub(super) struct Encoded {
    content_type: HeaderValue,
    data: Bytes,
    is_raw: bool,
    coding: Coding,
}

/// What a request's `accept-encoding` comes to.
#[derive(Clone, Copy)]
pub(super) enum Coding {
    /// The header makes no difference.
    Never,
    Negotiated(Option<Compression>),
}

impl Encoded {
    pub fn json(mut json: Vec<u8>, coding: Coding) -> Result<Self, Status> {
        let coding = if json.len() < COMPRESS_FROM { Coding::Never } else { coding };
        if let Coding::Negotiated(Some(compression)) = coding {
            compression.compress(&mut json, 0)?;
        }
        Ok(Self { content_type: JSON, data: json.into(), is_raw: false, coding })
    }

    /// Only text is compressed, since most other formats are already.
    fn raw(content_type: HeaderValue, data: Bytes, coding: Coding) -> Result<Self, Status> {
        let media_type =
            content_type.to_str().unwrap_or_default().split(';').next().unwrap_or_default().trim();
        let is_text =
            media_type.starts_with("text/") || media_type.ends_with("json") || media_type.ends_with("xml");
        if is_text {
            return Ok(Self { content_type, is_raw: true, ..Self::json(data.into(), coding)? });
        }
        Ok(Self { content_type, data, is_raw: true, coding: Coding::Never })
    }

    pub fn into_response(self) -> Response<Body> {
        let mut response = Response::new(Body::from(self.data));
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, self.content_type);
        if self.is_raw {
            headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        }
        if let Coding::Negotiated(compression) = self.coding {
            headers.insert(VARY, HeaderValue::from_static("accept-encoding"));
            headers.extend(compression.map(|it| (CONTENT_ENCODING, HeaderValue::from_static(it.name()))));
        }
        response
    }
}

/// Begins a unary call.
pub(super) fn reply(
    call: Call,
    requests: impl Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
    format: ResponseFormat,
    codec: Codec,
    coding: Coding,
) -> Running<Encoded> {
    call.reply(requests, move |message| match format {
        ResponseFormat::Json(part) => {
            let mut json = Vec::new();
            codec.encode_part(message, part, &mut json)?;
            Encoded::json(json, coding)
        }
        ResponseFormat::Raw(raw) => {
            let (content_type, data) = raw.read(message)?;
            codec.limits().check_sent(data.len())?;
            Encoded::raw(content_type, data, coding)
        }
    })
}

/// The whole answer to a call that has ended. `schema` has the types of an error's details.
pub(super) fn finished<T>(
    outcome: Outcome<T>,
    schema: &'static Schema,
    respond: impl FnOnce(T) -> Response<Body>,
) -> Response<Body> {
    let mut response = outcome.result.map_or_else(|status| error::response(&status, Some(schema)), respond);
    web::append_metadata(response.headers_mut(), &outcome.headers);
    web::append_trailers(response.headers_mut(), &outcome.trailers);
    response
}
