//! What a handler sees: the context, messages, metadata and errors.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use procframe::bytes::Bytes;
use procframe::*;

use crate::generated::greeter::v1::{Person, Settings};
use crate::{cloned, copied, send, sent, shared, std_error};

pub fn traits() {
    let _ = (cloned::<Context>, cloned::<Conn>, cloned::<Next>, cloned::<Message>, cloned::<Metadata>);
    let _ = (cloned::<Connection>, cloned::<Status>, cloned::<Detail>, cloned::<Violation>, cloned::<Cookie>);
    let _ = (
        cloned::<Sender<Person>>,
        sent::<Receiver<Person>>,
        shared::<Error>,
        cloned::<Routes>,
        sent::<Router>,
    );
    let _ = (shared::<Spec>, shared::<ServiceSpec>, shared::<Schema>, shared::<MessageType>);
    let _ = (copied::<Code>, copied::<Shape>, copied::<Idempotency>, copied::<SameSite>, copied::<Limits>);
    let _ = (std_error::<Status>, std_error::<SetupError>, std_error::<ParseCodeError>);
}

pub async fn context(cx: &Context) -> Result<()> {
    let _: (&'static Spec, &'static str, &str) = (cx.spec(), cx.transport(), cx.request_id());
    let _: [bool; 3] = [cx.is_local(), cx.is_client(), cx.is_cancelled()];
    let _: (&Metadata, Option<&u8>, Option<&str>) = (cx.metadata(), cx.get(), cx.cookie(""));
    let _: (Option<Instant>, Option<Duration>) = (cx.deadline(), cx.remaining());
    let _: [Metadata; 2] = [cx.response_headers(), cx.response_trailers()];
    cx.set_header("", "").and(cx.set_trailer("", ""))?;
    cx.update_headers(|headers: &mut Metadata| headers.insert("", ""))?;
    cx.update_trailers(|trailers: &mut Metadata| trailers.append("", ""))?;
    let cookie = Cookie::new("", "").max_age(Duration::ZERO).path("").domain("").secure(true).http_only(true);
    cx.set_cookie(
        [SameSite::Strict, SameSite::Lax, SameSite::None].into_iter().fold(cookie, Cookie::same_site),
    )?;
    cx.set_cookie(Cookie::removal(""))?;
    cx.cancel(Status::canceled(""));
    send(cx.cancelled()).await;

    let connection: &Connection = cx.connection();
    let _: (u64, Option<SocketAddr>, &[Bytes]) =
        (connection.id(), connection.peer_addr(), connection.peer_certificates());
    Connection::new(None, Vec::new()).cancel_calls(Status::canceled(""));
    let _ = Connection::default();
    Ok(())
}

pub fn metadata() -> Result<(), Status> {
    let mut metadata = Metadata::from(http::HeaderMap::from(Metadata::new()));
    metadata.append_bytes("", [0])?;
    metadata.remove("");
    let _: (Option<&str>, Vec<&str>, Vec<Vec<u8>>) =
        (metadata.get(""), metadata.get_all("").collect(), metadata.get_bytes("").collect());
    let _: (Vec<(&str, &str)>, &http::HeaderMap) = (metadata.iter().collect(), metadata.as_headers());
    let _: [bool; 2] = [metadata.is_empty(), metadata == Metadata::default()];
    Ok(())
}

pub fn specs(service: &'static ServiceSpec) -> Result<()> {
    let (_, spec, schema): (&'static str, &'static Spec, &'static Schema) =
        (service.name(), &service.procedures()[0], service.schema());
    let _: (&'static [u8], ()) = (schema.encoded(), crate::generated::SCHEMA.register());
    let _: [&'static str; 4] = [spec.name(), spec.service(), spec.method(), spec.shape().as_str()];
    let _: [bool; 2] = [spec.shape().streams_requests(), spec.shape().streams_responses()];
    let (Shape::Unary | Shape::ClientStream | Shape::ServerStream | Shape::Bidi) = spec.shape();
    let _: String = spec.shape().to_string();
    let _ = [Idempotency::Unknown, Idempotency::NoSideEffects, Idempotency::Idempotent, spec.idempotency()];
    let _: (Option<&serde_json::Value>, prost_reflect::MethodDescriptor) =
        (spec.option("")?, spec.descriptor()?);

    let [ty, ..]: [&'static MessageType; 3] =
        [spec.request_type(), spec.response_type(), <Settings as Config>::message_type()];
    let _: (&'static str, bool, &prost_reflect::MessageDescriptor) =
        (ty.name(), ty.is::<Person>(), ty.descriptor()?);
    let mut message: Message = ty.message(Person::default()).or_else(|_| ty.decode(Vec::new()))?;
    let _: (&'static MessageType, usize, Vec<u8>) =
        (message.message_type(), message.encoded_len(), message.encode_to_vec());
    let _: (prost_reflect::DynamicMessage, Option<&Person>) = (message.to_dynamic()?, message.downcast_ref());
    let _: Option<&mut Person> = message.downcast_mut();
    message.downcast::<Person>().map(drop)
}

macro_rules! codes {
    ($($variant:ident $name:ident)*) => {
        [$((Code::$variant, Status::$name(""), Error::$name(String::new()))),*]
    };
}

pub fn errors() -> Result<(), ParseCodeError> {
    let [(code, status, error), ..] = codes!(
        Canceled canceled Unknown unknown InvalidArgument invalid_argument DeadlineExceeded deadline_exceeded
        NotFound not_found AlreadyExists already_exists PermissionDenied permission_denied Conflict conflict
        ResourceExhausted resource_exhausted FailedPrecondition failed_precondition OutOfRange out_of_range
        Unimplemented unimplemented Internal internal Unavailable unavailable DataLoss data_loss
        Unauthenticated unauthenticated
    );
    let _: (&'static str, i32, u8, String) =
        (code.as_str(), code.grpc_number(), code.exit_status(), code.to_string());
    let _: (&[Code], Option<Code>, Code) = (Code::ALL, Code::from_grpc_number(0), "".parse()?);

    let status = Status::new(status.code(), status.message())
        .with_retryable(status.is_retryable())
        .with_retry_after(status.retry_after().unwrap_or_default())
        .with_reason(status.reason().unwrap_or_default())
        .with_number(status.number().unwrap_or(0_i32))
        .with_violation(status.violations()[0].field(), status.violations()[0].description())
        .with_detail(Detail::pack(&Person::default()))
        .with_detail(Detail::encoded(status.details()[0].type_name(), status.details()[0].value().to_vec()))
        .with_source(SetupError::new("").with_source(""));
    let _: [Option<Person>; 2] = [status.detail(), status.details()[0].unpack()];

    let _: (Option<&Status>, Code, bool, String) =
        (error.status(), error.code(), error.is_panic(), format!("{error:#}"));
    let _: (Option<&std::io::Error>, Vec<&(dyn std::error::Error + 'static)>) =
        (error.find(), error.chain().collect());
    let error = Error::from(anyhow::Error::from(Error::from(error.into_boxed())));
    let _: [Status; 2] = [tonic::Status::from(error).into(), tonic::Status::from(status).into()];
    let _: [Error; 2] = ["".into(), std::fmt::Error.into()];
    Ok(())
}

pub fn reexports(_: procframe::prost_types::Timestamp, _: procframe::prost::DecodeError) {}
