//! gRPC's reflection service, through which tools learn the schema.

mod catalog;

use std::sync::Arc;

use catalog::Catalog;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;
use tonic_reflection::pb::{v1, v1alpha};

use crate::call::{Command, bidi};
use crate::{MessageType, Receiver, Result, Routes, Schema, Sender, ServiceSpec, Shape, Spec, Status};

/// The two versions differ in their package alone, so v1's types serve both.
macro_rules! service {
    ($package:literal, $descriptors:expr) => {{
        static SCHEMA: Schema = Schema::__new($descriptors);
        static PROCEDURES: [Spec; 1] = [Spec::__new(
            concat!("/", $package, ".ServerReflection/ServerReflectionInfo"),
            Shape::Bidi,
            MessageType::__new::<v1::ServerReflectionRequest>(
                concat!($package, ".ServerReflectionRequest"),
                &SCHEMA,
            ),
            MessageType::__new::<v1::ServerReflectionResponse>(
                concat!($package, ".ServerReflectionResponse"),
                &SCHEMA,
            ),
        )
        .__connect()];
        ServiceSpec::__new(
            concat!($package, ".ServerReflection"),
            &SCHEMA,
            &PROCEDURES,
            Command::new(&[], ""),
        )
    }};
}

static SERVICES: [ServiceSpec; 2] = [
    service!("grpc.reflection.v1", v1::FILE_DESCRIPTOR_SET),
    service!("grpc.reflection.v1alpha", v1alpha::FILE_DESCRIPTOR_SET),
];

/// Adds each version of the service whose name `is_free`.
pub(super) fn add(routes: Routes, is_free: impl Fn(&ServiceSpec) -> bool) -> Routes {
    let added: Vec<_> = SERVICES.iter().filter(|service| is_free(service)).collect();
    let catalog = Arc::new(Catalog::new(routes.services().chain(added.iter().copied())));
    let handler = bidi(&catalog, |catalog, _, requests, out| Box::pin(serve(catalog, requests, out)));
    added
        .into_iter()
        .fold(routes, |routes, service| routes.with_builtin(service, vec![handler.clone()], true))
}

async fn serve(
    catalog: &Catalog,
    mut requests: Receiver<v1::ServerReflectionRequest>,
    out: Sender<v1::ServerReflectionResponse>,
) -> Result<()> {
    while let Some(request) = requests.receive().await? {
        let response = answer(catalog, request.message_request.as_ref()).unwrap_or_else(|status| {
            let (error_code, error_message) = (status.code().grpc_number(), status.message().to_owned());
            MessageResponse::ErrorResponse(v1::ErrorResponse { error_code, error_message })
        });
        let valid_host = request.host.clone();
        out.send(v1::ServerReflectionResponse {
            valid_host,
            original_request: Some(request),
            message_response: Some(response),
        })
        .await?;
    }
    Ok(())
}

fn answer(catalog: &Catalog, request: Option<&MessageRequest>) -> Result<MessageResponse, Status> {
    let files = match request.ok_or_else(|| Status::invalid_argument("the request asks for nothing"))? {
        MessageRequest::ListServices(_) => {
            let service =
                catalog.services().map(|name| v1::ServiceResponse { name: name.to_owned() }).collect();
            return Ok(MessageResponse::ListServicesResponse(v1::ListServiceResponse { service }));
        }
        MessageRequest::AllExtensionNumbersOfType(name) => {
            let response = v1::ExtensionNumberResponse {
                base_type_name: name.clone(),
                extension_number: catalog.extensions(name)?,
            };
            return Ok(MessageResponse::AllExtensionNumbersResponse(response));
        }
        MessageRequest::FileByFilename(name) => catalog.file(name)?,
        MessageRequest::FileContainingSymbol(name) => catalog.file_of_symbol(name)?,
        MessageRequest::FileContainingExtension(wanted) => {
            catalog.file_of_extension(&wanted.containing_type, wanted.extension_number)?
        }
    };
    Ok(MessageResponse::FileDescriptorResponse(v1::FileDescriptorResponse { file_descriptor_proto: files }))
}
