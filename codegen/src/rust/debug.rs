//! `Debug` for the types where prost's will not do: it would print a secret, it names the crate `prost`
//! for a `BTreeMap`, which the user's crate need not depend on, or one of its helpers hides an enum.

use proc_macro2::{Ident, TokenStream};
use procframe_schema::is_secret;
use prost_reflect::MessageDescriptor;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Attribute, ItemEnum, ItemStruct, parse_quote};

use super::derives;
use super::encoding::{Encoding, Label, parts};

/// The types that prost's `Debug` declares inside itself.
const HELPERS: [&str; 5] = ["Inner", "KeyWrapper", "MapWrapper", "ScalarWrapper", "ValueWrapper"];

/// `encodings` has an entry for each field but the unknown ones. `derived` is whether the struct keeps
/// prost's derive.
pub(super) fn message(
    message: &MessageDescriptor,
    encodings: &[Encoding],
    item: &mut ItemStruct,
    derived: bool,
) -> Option<TokenStream> {
    if !replaces(&mut item.attrs, !derived || needs_ours(message, encodings)) {
        return None;
    }
    let entries = item.fields.iter().enumerate().filter_map(|(index, field)| {
        let ident = field.ident.as_ref()?;
        let (name, value) = (ident.unraw().to_string(), quote!(self.#ident));
        let value = encodings.get(index).map_or(value.clone(), |encoding| shown(message, encoding, value));
        Some(quote!(fields.field(#name, &#value);))
    });
    let name = item.ident.to_string();
    Some(debug_impl(
        &item.ident,
        quote!(let mut fields = f.debug_struct(#name); #(#entries)* fields.finish()),
    ))
}

pub(super) fn oneof(
    message: &MessageDescriptor,
    encodings: &[Encoding],
    item: &mut ItemEnum,
) -> Option<TokenStream> {
    if !replaces(&mut item.attrs, needs_ours(message, encodings)) {
        return None;
    }
    let arms = item.variants.iter().zip(encodings).map(|(variant, encoding)| {
        let (ident, name) = (&variant.ident, variant.ident.to_string());
        let value = shown(message, encoding, quote!(*_value));
        quote!(Self::#ident(_value) => f.debug_tuple(#name).field(&#value).finish(),)
    });
    Some(debug_impl(&item.ident, quote!(match self { #(#arms)* })))
}

fn needs_ours(message: &MessageDescriptor, encodings: &[Encoding]) -> bool {
    encodings.iter().any(|encoding| {
        encoding.kind == "btree_map"
            || holds_secret(message, encoding)
            || encoding.enum_type().is_some_and(|ty| HELPERS.iter().any(|name| ty.is_ident(name)))
    })
}

/// Leaves the type with one `Debug`, and says whether it is ours. An option can give it another with
/// `#[prost(skip_debug)]`, but a derived one would print the secrets.
fn replaces(attributes: &mut Vec<Attribute>, needed: bool) -> bool {
    let prost = attributes.iter().filter(|attribute| attribute.path().is_ident("prost"));
    let skipped = prost.flat_map(parts).any(|part| part.path().is_ident("skip_debug"));
    if skipped && !(needed && derives::requested(attributes).contains("Debug")) {
        return false;
    }
    derives::remove(attributes, &["Debug"]);
    if needed && !skipped {
        attributes.push(parse_quote!(#[prost(skip_debug)]));
    }
    needed
}

fn debug_impl(ty: &Ident, body: TokenStream) -> TokenStream {
    quote! {
        impl ::core::fmt::Debug for #ty {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                #body
            }
        }
    }
}

/// A oneof hides its secrets itself.
fn holds_secret(message: &MessageDescriptor, encoding: &Encoding) -> bool {
    encoding.kind != "oneof"
        && encoding.tags.iter().filter_map(|tag| message.get_field(*tag)).any(|it| is_secret(&it))
}

/// What to print for `value`: as prost does, an enum's name and not its number.
fn shown(message: &MessageDescriptor, encoding: &Encoding, value: TokenStream) -> TokenStream {
    if holds_secret(message, encoding) {
        return quote!(::core::format_args!("[REDACTED]"));
    }
    let Some(ty) = encoding.enum_type() else { return value };
    let named = quote!(::procframe::__private::enum_name::<#ty>);
    match encoding.label {
        _ if encoding.map().is_some() => {
            quote!(::std::collections::BTreeMap::from_iter(#value.iter().map(|(key, value)| (key, #named(*value)))))
        }
        Label::Repeated => quote!(::std::vec::Vec::from_iter(#value.iter().copied().map(#named))),
        Label::Optional => quote!(#value.map(#named)),
        Label::Implicit | Label::Required => quote!(#named(#value)),
    }
}
