//! Finishes the structs and enums that prost wrote: comments, boxes, derives and unknown fields.

use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream};
use prost_reflect::{FieldDescriptor, MessageDescriptor};
use syn::parse::Parser;
use syn::{Attribute, GenericArgument, Item, ItemEnum, ItemStruct, PathArguments, Type, parse_quote};

use super::derives::{self, Member};
use super::descriptors::LABEL;
use super::encoding::{Encoding, Label, parts};
use super::layout::{Layout, Traits, single_message};
use super::names::{self, Scopes};
use super::{accessors, debug, docs, message_impl, not_rust};
use crate::Result;
use crate::error::Diagnostics;
use crate::model::Model;
use crate::settings::{Target, UNKNOWN_FIELDS, matches};

const NARROW: &str = "give the derive a path that leaves this type out";

pub(super) struct Finisher<'a> {
    pub model: &'a Model<'a>,
    pub scopes: &'a Scopes,
    pub layout: Layout<'a>,
    pub diagnostics: Diagnostics,
}

impl Finisher<'_> {
    pub fn items(&mut self, items: Vec<Item>) -> Result<Vec<Item>> {
        let mut finished = Vec::new();
        for mut item in items {
            let impls = match &mut item {
                Item::Struct(item) => self.message(item)?,
                Item::Enum(item) => self.enumeration(item)?,
                Item::Mod(syn::ItemMod { content: Some((_, items)), .. }) => {
                    *items = self.items(std::mem::take(items))?;
                    TokenStream::new()
                }
                _ => TokenStream::new(),
            };
            finished.push(item);
            finished.extend(super::parse(impls)?);
        }
        Ok(finished)
    }

    fn message(&mut self, item: &mut ItemStruct) -> Result<TokenStream> {
        let name = self.document(&mut item.attrs);
        let Some(message) = self.model.input.pool.get_message_by_name(&name) else {
            return Ok(TokenStream::new());
        };
        let requested = derives::requested(&item.attrs);
        let (mut encodings, mut members) = (Vec::new(), Vec::new());
        for field in &mut item.fields {
            let own_name = self.document(&mut field.attrs);
            let mut encoding = Encoding::of(&field.attrs);
            let behind = Vec::from_iter(encoding.tags.iter().filter_map(|tag| message.get_field(*tag)));
            if encoding.kind == "oneof" {
                self.name_oneof(&own_name, field, &mut encoding)?;
            } else if let [descriptor] = &behind[..] {
                self.restore(descriptor, &mut field.attrs, &mut field.ty, &mut encoding);
                self.check_derives(&name, &requested, descriptor, &encoding);
            }
            let traits = behind.iter().map(|field| self.layout.field(field)).fold(Traits::ALL, Traits::and);
            members.extend(field.ident.clone().map(|ident| Member { ident, ty: field.ty.clone(), traits }));
            encodings.push(encoding);
        }
        let mut unknown = None;
        if self.layout.keeps_unknown_fields(&message) {
            let member = self.add_unknown_fields(&message, item, &requested)?;
            unknown = Some(member.ident.clone());
            members.push(member);
        }

        let derived = unknown.is_none() && !message_impl::derive_panics(item, &encodings);
        let mut impls = derives::set(&item.ident, &mut item.attrs, &members, false);
        derives::remove(&mut item.attrs, &["Default"]);
        impls.extend(debug::message(&message, &encodings, item, derived));
        derives::deduplicate(&mut item.attrs);
        item.fields.iter_mut().for_each(|field| derives::deduplicate(&mut field.attrs));
        impls.extend(accessors::generate(&message, item, &encodings, self.model.settings));
        if !derived {
            impls.extend(message_impl::generate(item, &encodings, unknown.as_ref())?);
            derives::remove_message(item);
        }
        Ok(impls)
    }

    fn enumeration(&mut self, item: &mut ItemEnum) -> Result<TokenStream> {
        let name = self.document(&mut item.attrs);
        for variant in &mut item.variants {
            self.document(&mut variant.attrs);
            derives::deduplicate(&mut variant.attrs);
        }
        let pool = &self.model.input.pool;
        let parent = name.rsplit_once('.').and_then(|(parent, _)| pool.get_message_by_name(parent));
        let impls = match (self.scopes.oneof(&name), parent) {
            (Some(ident), Some(message)) => {
                item.ident = ident.clone();
                self.oneof(&name, &message, item)
            }
            _ => {
                derives::remove(&mut item.attrs, &["Default"]);
                TokenStream::new()
            }
        };
        derives::deduplicate(&mut item.attrs);
        Ok(impls)
    }

    fn oneof(&mut self, name: &str, message: &MessageDescriptor, item: &mut ItemEnum) -> TokenStream {
        let requested = derives::requested(&item.attrs);
        if requested.contains("Default") {
            self.refuse(
                name,
                format_args!("{name} cannot derive `Default`, because it is a oneof: {NARROW}"),
            );
        }
        let (mut encodings, mut members) = (Vec::new(), Vec::new());
        for variant in &mut item.variants {
            let mut encoding = Encoding::of(&variant.attrs);
            let descriptor = encoding.tags.first().and_then(|tag| message.get_field(*tag));
            if let (Some(descriptor), Some(value)) = (descriptor, variant.fields.iter_mut().next()) {
                self.restore(&descriptor, &mut variant.attrs, &mut value.ty, &mut encoding);
                self.check_derives(name, &requested, &descriptor, &encoding);
                let traits = self.layout.field(&descriptor);
                members.push(Member { ident: variant.ident.clone(), ty: value.ty.clone(), traits });
            }
            encodings.push(encoding);
        }
        let mut impls = derives::set(&item.ident, &mut item.attrs, &members, true);
        impls.extend(debug::oneof(message, &encodings, item));
        impls
    }

    /// Gives a message field, which prost took for a group, its kind and its box.
    fn restore(
        &self,
        field: &FieldDescriptor,
        attributes: &mut [Attribute],
        ty: &mut Type,
        encoding: &mut Encoding,
    ) {
        let (Some(message), Some(attribute)) = (single_message(field), prost_attribute(attributes)) else {
            return;
        };
        let mut parts = parts(attribute);
        if let Some(kind) = parts.first_mut().filter(|_| !field.is_group()) {
            (*kind, encoding.kind) = (parse_quote!(message), "message".to_owned());
        }
        // prost has boxed a field of its own message's type.
        if self.layout.is_boxed(field) && message != *field.parent_message() {
            let inner = if encoding.label == Label::Optional { argument(ty) } else { Some(ty) };
            if let Some(inner) = inner {
                *inner = parse_quote!(::procframe::prost::alloc::boxed::Box<#inner>);
            }
            if encoding.label != Label::Implicit {
                parts.insert(parts.len().saturating_sub(1), parse_quote!(boxed));
            }
        }
        *attribute = parse_quote!(#[prost(#(#parts),*)]);
    }

    /// Points a struct's field at the name that its oneof was given.
    fn name_oneof(&self, name: &str, field: &mut syn::Field, encoding: &mut Encoding) -> Result<()> {
        let mut path: syn::Path = syn::parse_str(&encoding.argument).map_err(not_rust)?;
        let (Some(ident), Some(last)) = (self.scopes.oneof(name), path.segments.last_mut()) else {
            return Ok(());
        };
        if let Some(attribute) = prost_attribute(&mut field.attrs).filter(|_| last.ident != *ident) {
            last.ident = ident.clone();
            let text =
                Vec::from_iter(path.segments.iter().map(|segment| segment.ident.to_string())).join("::");
            let rest = parts(attribute).into_iter().skip(1);
            *attribute = parse_quote!(#[prost(oneof = #text, #(#rest),*)]);
            (field.ty, encoding.argument) = (parse_quote!(::core::option::Option<#path>), text);
        }
        Ok(())
    }

    fn add_unknown_fields(
        &mut self,
        message: &MessageDescriptor,
        item: &mut ItemStruct,
        requested: &HashSet<String>,
    ) -> Result<Member> {
        let name = message.full_name();
        if requested.contains("Copy") {
            self.refuse(
                name,
                format_args!("{name} cannot derive `Copy`, because it keeps unknown fields: {NARROW}"),
            );
        }
        let path = format!(".{name}.{UNKNOWN_FIELDS}");
        let mut attributes = Vec::new();
        for (target, given, text) in &self.model.settings.attributes {
            if matches!(target, Target::Field) && given.ends_with(UNKNOWN_FIELDS) && matches(given, &path) {
                attributes.extend(Attribute::parse_outer.parse_str(text).map_err(not_rust)?);
            }
        }
        let is_serde =
            |name: &String| matches!(name.trim_start_matches("serde::"), "Serialize" | "Deserialize");
        if attributes.is_empty() && requested.iter().any(is_serde) {
            attributes.push(parse_quote!(#[serde(skip)]));
        }
        let mut taken =
            item.fields.iter().filter_map(|field| field.ident.as_ref()).map(Ident::to_string).collect();
        let ident = names::claim(&mut taken, UNKNOWN_FIELDS.to_owned());
        let ty: Type = parse_quote!(::procframe::UnknownFields);
        if let syn::Fields::Named(fields) = &mut item.fields {
            fields.named.push(parse_quote! {
                /// The fields that were decoded and that the schema does not declare.
                #(#attributes)*
                pub #ident: #ty
            });
        }
        Ok(Member { ident, ty, traits: Traits::NOT_COPY })
    }

    fn check_derives(
        &mut self,
        ty: &str,
        requested: &HashSet<String>,
        field: &FieldDescriptor,
        encoding: &Encoding,
    ) {
        for name in
            ["Copy", "Eq", "Hash", "PartialOrd", "Ord"].into_iter().filter(|it| requested.contains(*it))
        {
            let is_hash_map = encoding.kind == "map";
            if let Some(what) = derives::obstacle(name, field, is_hash_map, &self.layout, self.model.settings)
            {
                let own = field.name();
                self.refuse(
                    field.full_name(),
                    format_args!("{ty} cannot derive `{name}`, because its field `{own}` {what}: {NARROW}"),
                );
            }
        }
    }

    fn refuse(&mut self, element: &str, message: std::fmt::Arguments) {
        self.diagnostics.add(&self.model.input.place(element), message);
    }

    /// Puts an element's comment in place of its label, and gives its full name.
    fn document(&self, attributes: &mut Vec<Attribute>) -> String {
        let label = attributes.first().and_then(|first| match &first.meta.require_name_value().ok()?.value {
            syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) => {
                Some(text.value().trim().strip_prefix(LABEL)?.to_owned())
            }
            _ => None,
        });
        let Some(full_name) = label else { return String::new() };
        attributes.splice(..1, docs::attributes(&self.model.input.comment(&full_name)));
        full_name
    }
}

fn prost_attribute(attributes: &mut [Attribute]) -> Option<&mut Attribute> {
    attributes.iter_mut().find(|attribute| attribute.path().is_ident("prost"))
}

/// The `T` of `Option<T>`.
fn argument(ty: &mut Type) -> Option<&mut Type> {
    let Type::Path(ty) = ty else { return None };
    let PathArguments::AngleBracketed(arguments) = &mut ty.path.segments.last_mut()?.arguments else {
        return None;
    };
    match arguments.args.first_mut()? {
        GenericArgument::Type(inner) => Some(inner),
        _ => None,
    }
}
