//! `google.api.HttpBody`: a body that is not JSON, and its content type.

use bytes::Bytes;
use http::HeaderValue;

use crate::codec::{Fields, Part};
use crate::support::quoted;
use crate::{Message, Status};

/// Where a message keeps its raw body.
#[derive(Clone, Copy)]
pub(super) struct RawBody {
    /// `None` if the message is itself the `HttpBody`.
    holder: Option<Part>,
    content_type: Part,
    data: Part,
}

pub(super) const UNKNOWN_TYPE: HeaderValue = HeaderValue::from_static("application/octet-stream");

impl RawBody {
    pub fn new(message: Fields, holder: Option<Part>) -> Result<Self, Status> {
        let fields = holder.and_then(Part::fields).unwrap_or(message);
        let (content_type, data) =
            fields.named("content_type").zip(fields.named("data")).ok_or_else(|| {
                Status::internal("the schema's google.api.HttpBody needs the fields content_type and data")
            })?;
        Ok(Self { holder, content_type, data })
    }

    /// Appends the body to a request's binary form.
    pub fn write(
        &self,
        content_type: Option<&HeaderValue>,
        data: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        let content_type = std::str::from_utf8(content_type.map_or(&[], HeaderValue::as_bytes))
            .map_err(|_| Status::invalid_argument("the header content-type is not UTF-8"))?;
        let start = out.len();
        self.content_type.write_bytes(content_type.as_bytes(), out);
        self.data.write_bytes(data, out);
        self.holder.inspect(|holder| holder.enclose(start, out));
        Ok(())
    }

    /// The content type and the data of a response.
    pub fn read(&self, response: &Message) -> Result<(HeaderValue, Bytes), Status> {
        let binary = Bytes::from(response.encode_to_vec());
        let binary = self.holder.map_or_else(|| binary.clone(), |holder| holder.bytes_in(&binary));
        let content_type = match &self.content_type.bytes_in(&binary)[..] {
            [] => UNKNOWN_TYPE,
            text => HeaderValue::from_bytes(text).map_err(|_| {
                let text = quoted(&String::from_utf8_lossy(text));
                Status::internal(format!("the response's content_type {text} cannot be a header"))
            })?,
        };
        Ok((content_type, self.data.bytes_in(&binary)))
    }
}
