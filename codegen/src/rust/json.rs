//! Ties each message to its descriptor, for `procframe::json`. That takes a constant and no code.

use proc_macro2::TokenStream;
use prost_reflect::FileDescriptor;
use quote::quote;

use super::{names, schema_path};
use crate::input::messages;
use crate::settings::Settings;

pub(super) fn impls(file: &FileDescriptor, settings: &Settings) -> TokenStream {
    let schema = schema_path(file.package_name());
    let generated =
        messages(file).into_iter().filter(|it| !it.is_map_entry() && !settings.is_extern(it.full_name()));
    let impls = generated.map(|message| {
        let (ty, name) = (names::path_in_package(&message), message.full_name());
        quote! {
            impl ::procframe::json::JsonMessage for #ty {
                const __TYPE: ::procframe::__private::TypeName = (#name, &#schema);
            }
        }
    });
    quote!(#(#impls)*)
}
