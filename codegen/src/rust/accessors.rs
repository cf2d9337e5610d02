//! Lists each struct's fields by number, so that the runtime can read and write its JSON directly.

use proc_macro2::{Literal, TokenStream};
use prost_reflect::MessageDescriptor;
use quote::quote;
use syn::ItemStruct;

use super::encoding::{Encoding, Label};
use crate::settings::Settings;

/// The types of `prost_types` for which the runtime has accessors.
const WELL_KNOWN: [&str; 7] = ["Any", "Duration", "FieldMask", "ListValue", "Struct", "Timestamp", "Value"];

/// `encodings` has an entry for each field but the unknown ones, which come last.
pub(super) fn generate(
    message: &MessageDescriptor,
    item: &ItemStruct,
    encodings: &[Encoding],
    settings: &Settings,
) -> TokenStream {
    let (ty, mut direct, mut other) = (&item.ident, Vec::new(), Vec::new());
    let mut always = quote!(false);
    for (index, ident) in item.fields.iter().filter_map(|field| field.ident.as_ref()).enumerate() {
        let encoding = encodings.get(index).filter(|encoding| encoding.kind != "oneof");
        let Some((encoding, field)) =
            encoding.and_then(|it| Some((it, message.get_field(*it.tags.first()?)?)))
        else {
            other.push(quote!(#ident));
            continue;
        };
        let kind =
            procframe_schema::map_entry(&field).map_or_else(|| field.kind(), |(_, value)| value.kind());
        if kind.as_message().is_none_or(|inner| has_accessors(inner, settings)) {
            let number = Literal::u32_unsuffixed(field.number());
            direct.push(quote!(#number #ident));
        } else if encoding.label == Label::Required {
            always = quote!(true);
        } else {
            other.push(quote!(#ident));
        }
    }
    quote!(::procframe::__fields!(#ty { #(#direct)* } other #always { #(#other)* });)
}

fn has_accessors(message: &MessageDescriptor, settings: &Settings) -> bool {
    let name = message.full_name();
    let is_replaced =
        || settings.extern_paths.iter().any(|(path, _)| format!(".{name}.").starts_with(&format!("{path}.")));
    !settings.is_extern(name)
        || (name.strip_prefix("google.protobuf.").is_some_and(|name| WELL_KNOWN.contains(&name))
            && !is_replaced())
}
