//! `Debug` for the types where prost's will not do: it would print a secret, or, for a `BTreeMap`, it
//! names the crate `prost`, which the user's crate need not depend on.

use proc_macro2::{Ident, TokenStream};
use prost_reflect::{FieldDescriptor, MessageDescriptor};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Attribute, ItemEnum, ItemStruct, parse_quote};

use procframe_schema::is_secret;

/// `names` has the full name of the field or the oneof behind each of the struct's fields.
pub(super) fn message(
    message: &MessageDescriptor,
    names: &[String],
    item: &mut ItemStruct,
) -> Option<TokenStream> {
    let fields = fields(message, names);
    let has_btree_map =
        item.fields.iter().any(|field| prost_attribute(&field.attrs).starts_with("btree_map"));
    if !has_btree_map && !fields.iter().flatten().any(is_secret) {
        return None;
    }
    let entries = item.fields.iter().zip(&fields).filter_map(|(field, descriptor)| {
        let ident = field.ident.as_ref()?;
        let (name, value) =
            (ident.unraw().to_string(), shown(descriptor.as_ref(), &field.attrs, quote!(self.#ident)));
        Some(quote!(.field(#name, &#value)))
    });
    let name = item.ident.to_string();
    let body = quote!(f.debug_struct(#name) #(#entries)* .finish());
    Some(replace_debug(&item.ident, &mut item.attrs, body))
}

pub(super) fn oneof(
    message: &MessageDescriptor,
    names: &[String],
    item: &mut ItemEnum,
) -> Option<TokenStream> {
    let fields = fields(message, names);
    if !fields.iter().flatten().any(is_secret) {
        return None;
    }
    let arms = item.variants.iter().zip(&fields).map(|(variant, descriptor)| {
        let (ident, name) = (&variant.ident, variant.ident.to_string());
        let value = shown(descriptor.as_ref(), &variant.attrs, quote!(*_value));
        quote!(Self::#ident(_value) => f.debug_tuple(#name).field(&#value).finish(),)
    });
    let body = quote!(match self { #(#arms)* });
    Some(replace_debug(&item.ident, &mut item.attrs, body))
}

fn fields(message: &MessageDescriptor, names: &[String]) -> Vec<Option<FieldDescriptor>> {
    names.iter().map(|name| message.get_field_by_name(name.rsplit('.').next()?)).collect()
}

fn replace_debug(ty: &Ident, attributes: &mut Vec<Attribute>, body: TokenStream) -> TokenStream {
    attributes.push(parse_quote!(#[prost(skip_debug)]));
    quote! {
        impl ::core::fmt::Debug for #ty {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                #body
            }
        }
    }
}

/// What to print for `value`: as prost does, an enum's name and not its number.
fn shown(field: Option<&FieldDescriptor>, attributes: &[Attribute], value: TokenStream) -> TokenStream {
    let Some(field) = field else { return value };
    if is_secret(field) {
        return quote!(::core::format_args!("[REDACTED]"));
    }
    let attribute = prost_attribute(attributes);
    let Some(ty) = enum_type(&attribute) else { return value };
    let named = quote!(::procframe::__private::enum_name::<#ty>);
    if field.is_map() {
        quote!(::std::collections::BTreeMap::from_iter(#value.iter().map(|(key, value)| (key, #named(*value)))))
    } else if field.is_list() {
        quote!(::std::vec::Vec::from_iter(#value.iter().copied().map(#named)))
    } else if attribute.contains(", optional") {
        quote!(#value.map(#named))
    } else {
        quote!(#named(#value))
    }
}

/// The text inside `#[prost(..)]`.
fn prost_attribute(attributes: &[Attribute]) -> String {
    let list = attributes
        .iter()
        .find(|one| one.path().is_ident("prost"))
        .and_then(|one| one.meta.require_list().ok());
    list.map(|list| list.tokens.to_token_stream().to_string()).unwrap_or_default()
}

/// The path in `enumeration = "Color"` or in `map = "string, enumeration(Color)"`.
fn enum_type(attribute: &str) -> Option<syn::Path> {
    let quoted = attribute.split('"').nth(1)?;
    let path = match attribute.split(' ').next()? {
        "enumeration" => quoted,
        "map" | "btree_map" => quoted.split_once("enumeration(")?.1.strip_suffix(')')?,
        _ => return None,
    };
    syn::parse_str(path).ok()
}
