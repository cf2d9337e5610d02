//! The call that stands for a request to read the schema, so that interceptors can refuse it.

use std::sync::{Arc, LazyLock};

use futures_util::stream;
use prost::Message as _;
use prost_types::{
    DescriptorProto, FileDescriptorProto, FileDescriptorSet, MethodDescriptorProto, ServiceDescriptorProto,
};

use crate::call::{Call, Chain, Policy, Running, unary};
use crate::{Idempotency, MessageType, Routes, Schema, Shape, Spec};

const EMPTY: &str = "google.protobuf.Empty";

/// An interceptor may read any call's descriptors, so this one has some too.
static DESCRIPTORS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let file = |name: &str, package: &str| FileDescriptorProto {
        name: Some(name.to_owned()),
        package: Some(package.to_owned()),
        syntax: Some("proto3".to_owned()),
        ..Default::default()
    };
    let mut empty = file("google/protobuf/empty.proto", "google.protobuf");
    empty.message_type.push(DescriptorProto { name: Some("Empty".to_owned()), ..Default::default() });
    let method = vec![MethodDescriptorProto {
        name: Some("Describe".to_owned()),
        input_type: Some(format!(".{EMPTY}")),
        output_type: Some(format!(".{EMPTY}")),
        ..Default::default()
    }];
    let mut ours = file("procframe/v1/schema.proto", "procframe.v1");
    ours.dependency.push(empty.name().to_owned());
    ours.service.push(ServiceDescriptorProto { name: Some("Schema".to_owned()), method, options: None });
    FileDescriptorSet { file: vec![empty, ours] }.encode_to_vec()
});

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| Schema::__new(&DESCRIPTORS));

static SPEC: LazyLock<Spec> = LazyLock::new(|| {
    let empty = || MessageType::__new::<()>(EMPTY, &SCHEMA);
    Spec::__new("/procframe.v1.Schema/Describe", Shape::Unary, empty(), empty())
        .__idempotency(Idempotency::NoSideEffects)
});

/// The router-wide interceptors, around a handler that does nothing.
pub(super) fn chain(routes: &Routes, policy: Policy) -> Chain {
    let handler = unary(&Arc::new(()), |(), _, ()| Box::pin(async { Ok(()) }));
    let mut chain = Chain::new(&SPEC, handler, policy);
    chain.interceptors.clone_from(&routes.0.outer.interceptors);
    chain.mappers.clone_from(&routes.0.mappers);
    chain
}

impl Call {
    /// Runs a unary call with an empty request, and keeps only how it ended. It is for
    /// [`Endpoint::schema_access`](super::Endpoint::schema_access).
    pub fn run_empty(self) -> Running<()> {
        let request = self.spec().request_type().decode(Vec::new());
        self.reply(stream::iter([request]), |_| Ok(()))
    }
}
