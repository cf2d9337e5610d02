//! Writes the model as Rust.

mod accessors;
mod debug;
mod derives;
mod descriptors;
mod docs;
mod embed;
mod encoding;
mod externs;
mod finish;
mod json;
mod layout;
mod message_impl;
mod messages;
mod names;
mod service;
mod tree;

use proc_macro2::{Literal, TokenStream};
use prost_reflect::MessageDescriptor;
use quote::quote;

use self::names::Scopes;
use self::tree::Tree;
use crate::model::Model;
use crate::{Error, Files, Result};

/// Goes up, here and in the runtime's `__require_revision!`, when generated code starts to use
/// something that older runtimes lack.
const REVISION: u32 = 3;

pub(crate) fn generate(model: &Model) -> Result<Files> {
    let mut scopes = Scopes::of_messages(model)?;
    let generated = messages::generate(model, &scopes)?;
    let mut tree = Tree::new(model.input.used.iter().map(|file| names::module(file.package_name())));
    for (module, items) in generated.modules {
        tree.add(module, items);
    }
    for file in &model.input.used {
        tree.add(names::module(file.package_name()), parse(json::impls(file, model.settings))?);
    }
    for config in &model.configs {
        tree.add(names::module(config.package_name()), parse(config_impl(config))?);
    }
    for service in &model.services {
        let tokens = service::generate(model, service, &generated.method_types, &mut scopes)?;
        tree.add(names::module(service.descriptor.package_name()), parse(tokens)?);
    }

    let (revision, version) = (Literal::u32_unsuffixed(REVISION), env!("CARGO_PKG_VERSION"));
    let descriptors = Literal::byte_string(&embed::descriptor_set(model.input)?);
    let schema = quote! {
        /// The descriptors of these packages and of all that they import.
        pub static SCHEMA: ::procframe::Schema = ::procframe::Schema::__new(#descriptors);
    };
    tree.into_files(quote!(::procframe::__require_revision!(#revision, #version);), parse(schema)?)
}

fn config_impl(config: &MessageDescriptor) -> TokenStream {
    let (ty, name) = (names::path_in_package(config), config.full_name());
    let schema = schema_path(config.package_name());
    quote! {
        impl ::procframe::Config for #ty {
            fn message_type() -> &'static ::procframe::MessageType {
                static TYPE: ::procframe::MessageType = ::procframe::MessageType::__new::<#ty>(#name, &#schema);
                &TYPE
            }
        }
    }
}

/// `SCHEMA`, as seen from a package's module.
fn schema_path(package: &str) -> TokenStream {
    let up = names::module(package).into_iter().map(|_| quote!(super::));
    quote!(#(#up)* SCHEMA)
}

fn parse(tokens: TokenStream) -> Result<Vec<syn::Item>> {
    Ok(syn::parse2::<syn::File>(tokens).map_err(not_rust)?.items)
}

fn not_rust(error: syn::Error) -> Error {
    Error::new(format!(
        "the generated code is not valid Rust, which is a fault in procframe-codegen: {error}"
    ))
}
