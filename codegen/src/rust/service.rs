//! For each service: its description, the handler trait with its server, and the client.

use std::collections::HashSet;

use proc_macro2::{Ident, Literal, TokenStream};
use prost_types::method_options::IdempotencyLevel;
use quote::{format_ident, quote};
use syn::{Attribute, Type};

use super::messages::MethodTypes;
use super::names::{self, Scopes, claim};
use super::{docs, not_rust, schema_path};
use crate::model::{Command, Method, Model, Service};
use crate::{Error, Result};

/// Methods that a client has already, or that a call such as `client.into(..)` would find first.
const RESERVED: [&str; 4] = ["new", "clone", "into", "try_into"];
/// What the description imports, and so hides.
const IMPORTED: [&str; 5] = ["Command", "MessageType", "ServiceSpec", "Shape", "Spec"];

struct Writer<'a> {
    service: &'a Service,
    docs: Vec<Attribute>,
    spec: Ident,
    send: TokenStream,
    sync: TokenStream,
    methods: Vec<Rpc<'a>>,
}

struct Rpc<'a> {
    method: &'a Method,
    docs: Vec<Attribute>,
    name: Ident,
    request: Type,
    response: Type,
    /// Whether the request and the response are generated here, and so have accessors.
    are_generated: [bool; 2],
    streams_requests: bool,
    streams_responses: bool,
}

pub(super) fn generate(
    model: &Model,
    service: &Service,
    types: &MethodTypes,
    scopes: &mut Scopes,
) -> Result<TokenStream> {
    let mut taken = HashSet::from(RESERVED.map(str::to_owned));
    let methods = service.methods.iter().map(|method| {
        let descriptor = &method.descriptor;
        let [request, response] = types
            .get(descriptor.full_name())
            .ok_or_else(|| Error::new(format!("prost gave no types for {}", descriptor.full_name())))?;
        Ok(Rpc {
            method,
            docs: docs::attributes(&model.input.comment(descriptor.full_name())),
            name: claim(&mut taken, names::snake(descriptor.name())),
            request: syn::parse_str(request).map_err(not_rust)?,
            response: syn::parse_str(response).map_err(not_rust)?,
            are_generated: [descriptor.input(), descriptor.output()]
                .map(|ty| !model.settings.is_extern(ty.full_name())),
            streams_requests: descriptor.is_client_streaming(),
            streams_responses: descriptor.is_server_streaming(),
        })
    });
    let methods = methods.collect::<Result<_>>()?;

    let descriptor = &service.descriptor;
    let [send, sync] = ["Send", "Sync"].map(|name| marker(scopes, descriptor.package_name(), name));
    let scope = scopes.of(descriptor.package_name());
    let name = names::camel(descriptor.name());
    let [handler, server, client] =
        ["", "Server", "Client"].map(|suffix| claim(scope, format!("{name}{suffix}")));
    let spec = claim(scope, names::shouty(descriptor.name()));
    let docs = docs::attributes(&model.input.comment(descriptor.full_name()));
    let writer = Writer { service, docs, spec, send, sync, methods };

    let handler =
        (!model.settings.no_server).then(|| [writer.handler(&handler), writer.server(&server, &handler)]);
    let client = (!model.settings.no_client).then(|| writer.client(&client));
    Ok(handler.into_iter().flatten().chain(client).chain([writer.description()]).collect())
}

/// A trait of the prelude: by its name, unless something in the package's module may hide it.
fn marker(scopes: &Scopes, package: &str, name: &str) -> TokenStream {
    let hidden = package.is_empty() || scopes.declares(package, name);
    let name = names::ident(name);
    if hidden { quote!(::core::marker::#name) } else { quote!(#name) }
}

impl Writer<'_> {
    fn handler(&self, name: &Ident) -> TokenStream {
        let Self { send, sync, .. } = self;
        let methods = self.methods.iter().map(|rpc| {
            let Rpc { docs, name, request, response, .. } = rpc;
            let input = match rpc.streams_requests {
                true => quote!(input: ::procframe::Receiver<#request>),
                false => quote!(req: #request),
            };
            let (out, returns) = match rpc.streams_responses {
                true => (quote!(, out: ::procframe::Sender<#response>), quote!(())),
                false => (quote!(), quote!(#response)),
            };
            let body = if self.service.partial {
                let message = format!("{} is not implemented", rpc.method.procedure());
                quote!({ ::core::future::ready(Err(::procframe::Error::unimplemented(#message))) })
            } else {
                quote!(;)
            };
            quote! {
                #(#docs)*
                fn #name(&self, cx: &::procframe::Context, #input #out)
                    -> impl ::core::future::Future<Output = ::procframe::Result<#returns>> + #send
                #body
            }
        });
        let docs = &self.docs;
        let allow = self.service.partial.then(|| quote!(#[allow(unused_variables)]));
        quote! {
            #(#docs)*
            #allow
            pub trait #name: #send + #sync + 'static { #(#methods)* }
        }
    }

    fn server(&self, name: &Ident, handler: &Ident) -> TokenStream {
        let spec = &self.spec;
        let doc = format!(" Serves a [`{handler}`](trait@{handler}): add it to an `App` or a `Router`.");
        let adapters = self.methods.iter().map(|rpc| {
            let (adapter, method) = (format_ident!("{}", rpc.shape().1), &rpc.name);
            let out = rpc.streams_responses.then(|| quote!(, out));
            quote!(rt::#adapter(&h, |h, cx, req #out| rt::pin(#handler::#method(h, cx, req #out))))
        });
        let body = match self.methods.is_empty() {
            true => quote!(drop(handler); Self(::std::vec::Vec::new())),
            false => quote! {
                use ::procframe::__private as rt;
                let h = ::std::sync::Arc::new(handler);
                let handlers = [#(#adapters),*];
                Self(handlers.into())
            },
        };
        quote! {
            #[doc = #doc]
            #[derive(Clone, Debug)]
            pub struct #name(::std::vec::Vec<::procframe::__private::Handler>);
            impl #name {
                /// Answers calls with `handler`.
                pub fn new(handler: impl #handler) -> Self { #body }
            }
            impl ::procframe::Service for #name {
                fn spec() -> &'static ::procframe::ServiceSpec { &#spec }
                fn __handlers(self) -> ::std::vec::Vec<::procframe::__private::Handler> { self.0 }
            }
        }
    }

    fn client(&self, name: &Ident) -> TokenStream {
        let spec = &self.spec;
        let methods = self.methods.iter().enumerate().map(|(index, rpc)| {
            let Rpc { docs, name, request, response, .. } = rpc;
            let (index, call) = (Literal::usize_unsuffixed(index), format_ident!("call_{}", rpc.shape().1));
            let request = match rpc.streams_requests {
                true => quote!(impl ::procframe::client::RequestStream<#request>),
                false => quote!(#request),
            };
            let returns = if rpc.streams_responses { quote!(StreamCall) } else { quote!(ReplyCall) };
            let deprecated = rpc.method.deprecated().then(|| quote!(#[deprecated]));
            quote! {
                #(#docs)*
                #deprecated
                pub fn #name(&self, req: #request) -> ::procframe::client::#returns<#response> {
                    let spec = &#spec.procedures()[#index];
                    ::procframe::__private::#call(&self.0, spec, req)
                }
            }
        });
        let doc = format!(" Calls `{}`.", self.service.descriptor.full_name());
        quote! {
            #[doc = #doc]
            #[derive(Clone, Debug)]
            pub struct #name(::procframe::client::Channel);
            impl #name {
                /// Makes its calls over `channel`.
                pub fn new(channel: ::procframe::client::Channel) -> Self { Self(channel) }
                #(#methods)*
            }
        }
    }

    fn description(&self) -> TokenStream {
        let descriptor = &self.service.descriptor;
        let (spec, full_name) = (&self.spec, descriptor.full_name());
        let doc = format!(" What the schema says about `{full_name}`.");
        let schema = schema_path(descriptor.package_name());
        let count = Literal::usize_unsuffixed(self.methods.len());
        let procedures = self.methods.iter().map(Rpc::spec);
        let group = command(&self.service.group);
        let types = (!self.methods.is_empty()).then(|| quote!(MessageType, Shape,));
        // `PROCEDURES` is a static of its own because a `Spec` caches, which a constant may not.
        quote! {
            #[doc = #doc]
            pub static #spec: ::procframe::ServiceSpec = {
                use ::procframe::{__private::Command, #types ServiceSpec, Spec};
                static S: &::procframe::Schema = &#schema;
                static PROCEDURES: [Spec; #count] = [#(#procedures),*];
                ServiceSpec::__new(#full_name, S, &PROCEDURES, #group)
            };
        }
    }
}

impl Rpc<'_> {
    /// The variant of `Shape`, and the word in the names of the runtime's functions.
    fn shape(&self) -> (&'static str, &'static str) {
        match (self.streams_requests, self.streams_responses) {
            (false, false) => ("Unary", "unary"),
            (true, false) => ("ClientStream", "client_stream"),
            (false, true) => ("ServerStream", "server_stream"),
            (true, true) => ("Bidi", "bidi"),
        }
    }

    fn spec(&self) -> TokenStream {
        let Method { descriptor, connect, ws, command: cli } = self.method;
        let (procedure, shape) = (self.method.procedure(), format_ident!("{}", self.shape().0));
        let types = [
            (&self.request, descriptor.input(), self.are_generated[0]),
            (&self.response, descriptor.output(), self.are_generated[1]),
        ]
        .map(|(ty, message, is_generated)| {
            let hidden = matches!(ty, Type::Path(ty) if IMPORTED.iter().any(|name| ty.path.is_ident(name)));
            let (prefix, name) = (hidden.then(|| quote!(self::)), message.full_name());
            let new = if is_generated { quote!(__with_fields) } else { quote!(__new) };
            quote!(MessageType::#new::<#prefix #ty>(#name, S))
        });
        let idempotency = match self.method.idempotency() {
            IdempotencyLevel::IdempotencyUnknown => quote!(),
            IdempotencyLevel::NoSideEffects => {
                quote!(.__idempotency(::procframe::Idempotency::NoSideEffects))
            }
            IdempotencyLevel::Idempotent => quote!(.__idempotency(::procframe::Idempotency::Idempotent)),
        };
        let (connect, ws) = (connect.then(|| quote!(.__connect())), ws.then(|| quote!(.__ws())));
        let cli = cli.iter().map(command);
        quote!(Spec::__new(#procedure, Shape::#shape, #(#types),*) #idempotency #connect #ws #(.__command(#cli))*)
    }
}

fn command(command: &Command) -> TokenStream {
    let Command { path, summary, hidden, bind_into, .. } = command;
    let (hidden, bind_into) = (hidden.then(|| quote!(.hidden())), bind_into.iter());
    quote!(Command::new(&[#(#path),*], #summary) #hidden #(.bind_into(#bind_into))*)
}
