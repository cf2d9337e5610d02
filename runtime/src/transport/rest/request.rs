//! Makes a request message from a body, a query and a path, by way of its binary form.

use bytes::Bytes;
use http::{HeaderValue, Uri};
use prost_reflect::FieldDescriptor;

use super::model::Route;
use super::path::PathVariable;
use super::query::Query;
use super::raw::RawBody;
use crate::codec::{Codec, Content, Fields, Json, Part};
use crate::schema::http_rule::RequestBody;
use crate::{Message, MessageType, Status};

/// How one route reads its requests.
pub(super) struct RequestReader {
    ty: &'static MessageType,
    fields: Fields,
    pub codec: Codec,
    json: Json,
    variables: Vec<PathVariable>,
    has_verb: bool,
    pub body: BodyFormat,
    /// `None` if the body is the whole request, or there is none.
    body_part: Option<Part>,
    implied_mask: Option<Part>,
}

pub(super) enum BodyFormat {
    None,
    Json,
    Raw(RawBody),
}

/// The codec's form of each field in a chain that begins in `fields`.
fn parts(mut fields: Fields, chain: &[FieldDescriptor]) -> Result<Vec<Part>, Status> {
    let mut next = |field: &FieldDescriptor| {
        let part = fields.numbered(field.number())?;
        fields = part.fields().unwrap_or(fields);
        Some(part)
    };
    let missing =
        |field: &FieldDescriptor| Status::internal(format!("the codec lacks {}", field.full_name()));
    chain.iter().map(|field| next(field).ok_or_else(|| missing(field))).collect()
}

impl RequestReader {
    pub fn new(route: &Route, codec: Codec) -> Result<Self, Status> {
        let (ty, template) = (route.spec.request_type(), &route.rule.template);
        let fields = Fields::of(ty)?;
        let variables = template.variables.iter().zip(&route.rule.path_fields);
        let variables = variables
            .map(|(variable, chain)| Ok(PathVariable::new(template, variable, parts(fields, chain)?)));
        let body_part = match &route.rule.body {
            RequestBody::Field(field) => fields.numbered(field.number()),
            _ => None,
        };
        let body = match route.rule.body {
            RequestBody::None => BodyFormat::None,
            _ if route.has_raw_request() => BodyFormat::Raw(RawBody::new(fields, body_part)?),
            _ => BodyFormat::Json,
        };
        Ok(Self {
            ty,
            fields,
            codec,
            json: codec.json_settings(),
            variables: variables.collect::<Result<_, Status>>()?,
            has_verb: template.verb.is_some(),
            body,
            body_part,
            implied_mask: route.implied_mask().and_then(|mask| fields.numbered(mask.number())),
        })
    }

    /// `content_type` is for a raw body.
    pub fn read(
        &self,
        uri: &Uri,
        body: &Bytes,
        content_type: Option<&HeaderValue>,
    ) -> Result<Message, Status> {
        let (schema, path, query) = (self.ty.schema(), uri.path(), uri.query().unwrap_or_default());
        let mut out = Vec::with_capacity(body.len() + path.len() + query.len() + 16);
        match (&self.body, self.body_part) {
            (BodyFormat::Raw(raw), _) => raw.write(content_type, body, &mut out)?,
            _ if body.is_empty() => {}
            (_, Some(part)) => self.json.read_part(schema, part, body, &mut out)?,
            (_, None) => self.json.read_fields(schema, self.fields, body, &mut out)?,
        }
        let takes_query = self.body_part.is_some() || matches!(self.body, BodyFormat::None);
        let has_mask = takes_query && !query.is_empty() && {
            let (max_depth, variables) = (self.codec.limits().max_depth(), &self.variables[..]);
            let reader = Query {
                schema,
                json: self.json,
                max_depth,
                fields: self.fields,
                variables,
                body: self.body_part,
            };
            reader.write(query, self.implied_mask, &mut out)?
        };
        if let Some((mask, part)) =
            self.implied_mask.zip(self.body_part).filter(|_| !has_mask && !body.is_empty())
        {
            self.write_mask(mask, part, body, &mut out)?;
        }
        // Last, so that the path wins.
        let path = if self.has_verb { path.rsplit_once(':').map_or(path, |(path, _)| path) } else { path };
        self.variables.iter().try_for_each(|variable| variable.write(path, &mut out))?;
        self.codec.decode_binary(self.ty, out.into())
    }

    /// Sets `mask` to the leaves of `body`, less those that the path sets.
    fn write_mask(&self, mask: Part, body_part: Part, body: &[u8], out: &mut Vec<u8>) -> Result<(), Status> {
        let Content::Message(fields) = body_part.content() else { return Ok(()) };
        let in_body = self.variables.iter().filter(|variable| variable.parts.first() == Some(&body_part));
        let bound = in_body.filter_map(|variable| Some(variable.name.split_once('.')?.1));
        // The paths of a deep message can be far longer than its JSON.
        let (mut paths, mut size, limits) = (Vec::new(), 0, self.codec.limits());
        self.json.leaves(self.ty.schema(), fields, body, &mut |path| {
            if !bound.clone().any(|name| name == path) {
                size += path.len();
                paths.push(path.to_owned());
            }
            size <= limits.max_receive_bytes()
        })?;
        limits.check_received(size)?;
        if !paths.is_empty() {
            paths.sort_unstable();
            mask.write_bytes(&prost::Message::encode_to_vec(&prost_types::FieldMask { paths }), out);
        }
        Ok(())
    }
}
