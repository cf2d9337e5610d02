//! Each request and response is a message behind its length in four bytes, on stdin and stdout.

use std::error::Error;
use std::io::{self, Read as _, Write as _};

use generated::conformance::conformance_request::Payload;
use generated::conformance::conformance_response::Result as Answer;
use generated::conformance::{ConformanceRequest, ConformanceResponse, TestCategory, WireFormat};
use procframe::Router;
use procframe::codec::Json;
use procframe::prost::Message as _;
use procframe::transport::{Endpoint, Exposure};

#[allow(dead_code)]
mod generated {
    include!(concat!(env!("GENERATED", "../run sets GENERATED"), "/mod.rs"));
}

fn main() -> Result<(), Box<dyn Error>> {
    let endpoint = Endpoint::new(&Router::new().build()?, "conformance", Exposure::InProcess);
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    let mut length = [0; 4];
    while input.read_exact(&mut length).is_ok() {
        let mut request = vec![0; u32::from_le_bytes(length) as usize];
        input.read_exact(&mut request)?;
        let result = Some(answer(&endpoint, ConformanceRequest::decode(&*request)?));
        let response = ConformanceResponse { result }.encode_to_vec();
        output.write_all(&u32::try_from(response.len())?.to_le_bytes())?;
        output.write_all(&response)?;
        output.flush()?;
    }
    Ok(())
}

fn answer(endpoint: &Endpoint, request: ConformanceRequest) -> Answer {
    let mut types = generated::testee::TYPES.procedures().iter().map(|spec| spec.request_type());
    let Some(ty) = types.find(|ty| ty.name() == request.message_type) else {
        return Answer::Skipped(format!("{} is not generated", request.message_type));
    };
    let lenient = request.test_category() == TestCategory::JsonIgnoreUnknownParsingTest;
    let (binary, json) = (endpoint.binary(), endpoint.json(Json::new().ignore_unknown(lenient)));
    let format = request.requested_output_format();
    let decoded = match (request.payload, format) {
        (_, WireFormat::Jspb | WireFormat::TextFormat) => {
            return Answer::Skipped("not a format of ours".into());
        }
        (Some(Payload::ProtobufPayload(bytes)), _) => binary.decode(ty, bytes.into()),
        (Some(Payload::JsonPayload(text)), _) => json.decode(ty, text.into()),
        _ => return Answer::Skipped("not a format of ours".into()),
    };
    let message = match decoded {
        Ok(message) => message,
        Err(status) => return Answer::ParseError(status.to_string()),
    };
    let mut out = Vec::new();
    match if format == WireFormat::Json { json } else { binary }.encode(&message, &mut out) {
        Err(status) => Answer::SerializeError(status.to_string()),
        Ok(()) if format == WireFormat::Json => String::from_utf8(out)
            .map_or_else(|error| Answer::RuntimeError(error.to_string()), Answer::JsonPayload),
        Ok(()) => Answer::ProtobufPayload(out),
    }
}
