//! What the binary `protoc-gen-procframe-rust` calls.

use prost::Message;
use prost_types::compiler::CodeGeneratorResponse;
use prost_types::compiler::code_generator_response::{Feature, File};

use crate::input::Input;
pub use crate::load::OPTIONS_SOURCE;
use crate::{Error, Files, Result, editions, parameter};

/// `CodeGeneratorRequest` with its files left encoded: `prost_types` would drop their custom options.
#[derive(Message)]
struct Request {
    #[prost(string, repeated, tag = "1")]
    file_to_generate: Vec<String>,
    #[prost(string, tag = "2")]
    parameter: String,
    #[prost(bytes = "vec", repeated, tag = "15")]
    proto_file: Vec<Vec<u8>>,
}

/// The fields of `CodeGeneratorResponse` that `prost_types` lacks.
#[derive(Message)]
struct EditionRange {
    #[prost(int32, tag = "3")]
    minimum_edition: i32,
    #[prost(int32, tag = "4")]
    maximum_edition: i32,
}

/// `FEATURE_SUPPORTS_EDITIONS`.
const SUPPORTS_EDITIONS: u64 = 2;

/// Answers an encoded `CodeGeneratorRequest`. A mistake in a schema or an option is in the answer.
pub fn respond(request: &[u8]) -> Result<Vec<u8>> {
    let request = Request::decode(request).map_err(unreadable)?;
    let supported_features = Some(Feature::Proto3Optional as u64 | SUPPORTS_EDITIONS);
    let mut response = CodeGeneratorResponse { supported_features, ..Default::default() };
    match generate(request) {
        Ok(files) => response.file.extend(files.into_iter().map(|(name, text)| File {
            name: Some(name),
            content: Some(text),
            ..File::default()
        })),
        Err(error) => response.error = Some(error.to_string()),
    }
    let (minimum_edition, maximum_edition) = editions::SUPPORTED.into_inner();
    // Appending a message merges it.
    Ok([response.encode_to_vec(), EditionRange { minimum_edition, maximum_edition }.encode_to_vec()].concat())
}

/// Every option with the form of its value.
pub fn options() -> impl Iterator<Item = String> {
    parameter::known()
}

fn generate(request: Request) -> Result<Files> {
    let builder = parameter::parse(&request.parameter)?;
    let input = Input::from_encoded(request.proto_file, request.file_to_generate, Default::default())?;

    let output = crate::generate(&input, &builder.settings)?;
    if let Some(name) = output.typescript.keys().find(|name| output.rust.contains_key(*name)) {
        return Err(Error::new(format!(
            "{name} is a file of the Rust output: give the TypeScript another name"
        )));
    }
    Ok(output.rust.into_iter().chain(output.typescript).collect())
}

fn unreadable(error: prost::DecodeError) -> Error {
    Error::new(format!("the input is not a request from protoc or buf: {error}"))
}
