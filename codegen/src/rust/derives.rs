//! The derives of a type: ours, and those that the attribute options add, each of them once.

use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream};
use prost_reflect::{FieldDescriptor, Kind};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::{Attribute, Path, Token, Type, parse_quote};

use super::externs;
use super::layout::{Has, Layout, Traits};
use crate::settings::Settings;

/// A struct's field or a oneof's variant.
pub(super) struct Member {
    pub ident: Ident,
    pub ty: Type,
    pub traits: Traits,
}

/// The traits that a type's derives name, by [`name`].
pub(super) fn derived(attributes: &[Attribute]) -> HashSet<String> {
    attributes.iter().filter_map(paths).flatten().map(|path| name(&path)).collect()
}

/// The traits that the options ask for: those of every derive but prost's.
pub(super) fn requested(attributes: &[Attribute]) -> HashSet<String> {
    derived(&attributes[..prosts(attributes).unwrap_or(0)])
}

/// Takes traits out of the derives that the options added.
pub(super) fn remove(attributes: &mut Vec<Attribute>, names: &[&str]) {
    let end = prosts(attributes).unwrap_or(0);
    retain(attributes, |index, name| index >= end || !names.contains(&name));
}

/// Takes `prost::Message` out of a struct's derives, with the attributes that only it reads.
pub(super) fn remove_message(item: &mut syn::ItemStruct) {
    retain(&mut item.attrs, |_, name| name != "procframe::prost::Message");
    let lists = item.fields.iter_mut().map(|field| &mut field.attrs).chain([&mut item.attrs]);
    lists.for_each(|attributes| attributes.retain(|attribute| !attribute.path().is_ident("prost")));
}

/// Drops what is given twice, which overlapping paths lead to, and which rustc refuses.
pub(super) fn deduplicate(attributes: &mut Vec<Attribute>) {
    if attributes.iter().filter(|attribute| !attribute.path().is_ident("doc")).count() < 2 {
        return;
    }
    let mut seen = prosts(attributes).map(|index| derived(&attributes[index..])).unwrap_or_default();
    let end = prosts(attributes).unwrap_or(attributes.len());
    retain(attributes, |index, name| index >= end || seen.insert(name.to_owned()));
    let mut seen = HashSet::new();
    attributes.retain(|attribute| match attribute.path() {
        path if path.is_ident("doc") => true,
        path if path.is_ident("deprecated") => seen.insert(String::new()),
        _ => seen.insert(attribute.to_token_stream().to_string()),
    });
}

/// Gives a struct or a oneof the `Copy`, `Eq` and `Hash` that its members allow. Returns the impls of
/// those that depend on an extern type.
pub(super) fn set(
    ty: &Ident,
    attributes: &mut Vec<Attribute>,
    members: &[Member],
    is_oneof: bool,
) -> TokenStream {
    let traits = members.iter().map(|member| member.traits).fold(Traits::ALL, Traits::and);
    if let Some(attribute) = prosts(attributes).map(|index| &mut attributes[index]) {
        let copy = (traits.copy == Has::Yes).then(|| quote!(Copy,));
        let eq = (traits.eq == Has::Yes).then(|| quote!(Eq, Hash,));
        let prost = if is_oneof { quote!(Oneof) } else { quote!(Message) };
        *attribute = parse_quote!(#[derive(Clone, #copy PartialEq, #eq ::procframe::prost::#prost)]);
    }
    // Without `for<'a>`, a bound that does not hold is an error.
    let header = |name: TokenStream, has: fn(Traits) -> Has| {
        let types = members.iter().filter(|member| has(member.traits) != Has::Yes).map(|member| &member.ty);
        let bounds = types.map(|ty| quote!(for<'a> #ty: #name));
        quote!(impl #name for #ty where #(#bounds),*)
    };
    let mut impls = TokenStream::new();
    if traits.copy == Has::IfExternsDo {
        remove(attributes, &["Copy"]);
        let copy = header(quote!(::core::marker::Copy), |traits| traits.copy);
        impls.extend(quote!(#copy {}));
    }
    if traits.eq == Has::IfExternsDo {
        remove(attributes, &["Eq", "Hash"]);
        let [eq, hash] = [quote!(::core::cmp::Eq), quote!(::core::hash::Hash)]
            .map(|name| header(name, |traits| traits.eq));
        let idents = members.iter().map(|member| &member.ident);
        let body = match is_oneof {
            true => quote! {
                ::core::hash::Hash::hash(&::core::mem::discriminant(self), state);
                match self { #(Self::#idents(value) => ::core::hash::Hash::hash(value, state),)* }
            },
            false => quote!(#(::core::hash::Hash::hash(&self.#idents, state);)*),
        };
        impls.extend(
            quote!(#eq {} #hash { fn hash<H: ::core::hash::Hasher>(&self, state: &mut H) { #body } }),
        );
    }
    impls
}

/// Why a type with `field` can never derive the standard trait `name`. A generated or extern message
/// is no reason, since the program may implement the trait for it.
pub(super) fn obstacle(
    name: &str,
    field: &FieldDescriptor,
    is_hash_map: bool,
    layout: &Layout,
    settings: &Settings,
) -> Option<String> {
    let (total, ordered) = (matches!(name, "Eq" | "Hash" | "Ord"), matches!(name, "PartialOrd" | "Ord"));
    let what = match externs::value_kind(field) {
        _ if name == "Copy" && (field.is_list() || field.is_map()) => "is a list or a map",
        _ if name == "Copy" && layout.is_boxed(field) => "is boxed",
        _ if is_hash_map && (ordered || name == "Hash") => "is a `HashMap` (see `btree_map`)",
        Kind::String | Kind::Bytes if name == "Copy" => "is a string or bytes",
        Kind::Float | Kind::Double if total => "holds a floating-point number",
        Kind::Message(message) => {
            let (short, traits) = (externs::well_known(settings, message.full_name())?, layout.of(&message));
            let lacks = (name == "Copy" && traits.copy == Has::No)
                || (total && traits.eq == Has::No)
                || (ordered && !externs::is_primitive(short));
            return lacks.then(|| format!("holds a {}, which is not `{name}`", message.full_name()));
        }
        _ => return None,
    };
    Some(what.to_owned())
}

/// The index of the derive that prost wrote, which follows those of the options.
fn prosts(attributes: &[Attribute]) -> Option<usize> {
    attributes.iter().rposition(|attribute| attribute.path().is_ident("derive"))
}

fn paths(attribute: &Attribute) -> Option<Punctuated<Path, Token![,]>> {
    attribute
        .path()
        .is_ident("derive")
        .then(|| attribute.parse_args_with(Punctuated::parse_terminated).ok())?
}

/// `Eq` for `Eq` and for `::std::cmp::Eq`, and the whole path for another crate's trait.
fn name(path: &Path) -> String {
    let mut segments = Vec::from_iter(path.segments.iter().map(|segment| segment.ident.to_string()));
    match segments.first().map(String::as_str) {
        Some("core" | "std") => segments.pop().unwrap_or_default(),
        _ => segments.join("::"),
    }
}

/// Keeps the derived traits for which `keep`, given the attribute's index and the trait's name, is true.
fn retain(attributes: &mut Vec<Attribute>, mut keep: impl FnMut(usize, &str) -> bool) {
    let mut indexes = 0..;
    attributes.retain_mut(|attribute| {
        let (Some(index), Some(all)) = (indexes.next(), paths(attribute)) else { return true };
        let kept = Vec::from_iter(all.iter().filter(|path| keep(index, &name(path))));
        if kept.len() < all.len() {
            *attribute = parse_quote!(#[derive(#(#kept),*)]);
        }
        !kept.is_empty()
    });
}
