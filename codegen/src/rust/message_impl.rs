//! `Message`, `Default` and the accessors, for a struct that prost's derive cannot serve: the derive has
//! no place for unknown fields, and it panics on a map of enums that is named as a keyword.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{ItemStruct, Path};

use super::encoding::{Encoding, Label};
use super::not_rust;
use crate::Result;

struct Field<'a> {
    ident: &'a Ident,
    encoding: &'a Encoding,
    enum_type: Option<Path>,
}

/// A field's part of each method of `Message`.
struct Code {
    encode: TokenStream,
    /// An expression.
    merge: TokenStream,
    add_len: TokenStream,
}

pub(super) fn derive_panics(item: &ItemStruct, encodings: &[Encoding]) -> bool {
    fields(item, encodings).any(|field| {
        field.encoding.map().is_some() && field.enum_type.is_some() && *field.ident != field.ident.unraw()
    })
}

/// `encodings` has an entry for each field but `unknown`.
pub(super) fn generate(
    item: &ItemStruct,
    encodings: &[Encoding],
    unknown: Option<&Ident>,
) -> Result<TokenStream> {
    let (prost, ty) = (quote!(::procframe::prost), &item.ident);
    let mut fields = Vec::from_iter(fields(item, encodings));
    let defaults = fields.iter().map(Field::initializer).collect::<Result<Vec<_>>>()?;
    let accessors = fields.iter().map(Field::accessors).collect::<Result<TokenStream>>()?;
    let accessors = (!accessors.is_empty()).then(|| quote!(impl #ty { #accessors }));

    fields.sort_by_key(|field| field.encoding.tags.iter().min().copied());
    let code = fields.iter().map(Field::code).collect::<Result<Vec<_>>>()?;
    let (encode, add_len) = (code.iter().map(|code| &code.encode), code.iter().map(|code| &code.add_len));
    let arms = fields.iter().zip(&code).map(|(field, Code { merge, .. })| {
        let tags = field.encoding.tags.iter().map(|tag| Literal::u32_unsuffixed(*tag));
        let (message, name) = (ty.to_string(), field.ident.to_string());
        quote!(#(#tags)|* => #merge.map_err(|mut error| { error.push(#message, #name); error }),)
    });
    let (other, first_len) = match unknown {
        Some(unknown) => (
            quote!(#prost::Message::merge_field(&mut self.#unknown, tag, wire_type, buf, ctx)),
            quote!(#prost::Message::encoded_len(&self.#unknown)),
        ),
        None => (quote!(#prost::encoding::skip_field(wire_type, tag, buf, ctx)), quote!(0)),
    };
    let len = if fields.is_empty() { first_len } else { quote!(let mut len = #first_len; #(#add_len)* len) };
    let unknown = Vec::from_iter(unknown);
    Ok(quote! {
        impl #prost::Message for #ty {
            fn encode_raw(&self, buf: &mut impl #prost::bytes::BufMut) {
                #(#encode)*
                #(#prost::Message::encode_raw(&self.#unknown, buf);)*
            }
            fn merge_field(
                &mut self,
                tag: u32,
                wire_type: #prost::encoding::WireType,
                buf: &mut impl #prost::bytes::Buf,
                ctx: #prost::encoding::DecodeContext,
            ) -> ::core::result::Result<(), #prost::DecodeError> {
                match tag { #(#arms)* _ => #other }
            }
            fn encoded_len(&self) -> usize { #len }
            fn clear(&mut self) { *self = ::core::default::Default::default(); }
        }
        impl ::core::default::Default for #ty {
            fn default() -> Self {
                Self { #(#defaults,)* #(#unknown: ::core::default::Default::default(),)* }
            }
        }
        #accessors
    })
}

fn fields<'a>(item: &'a ItemStruct, encodings: &'a [Encoding]) -> impl Iterator<Item = Field<'a>> {
    let idents = item.fields.iter().filter_map(|field| field.ident.as_ref());
    idents.zip(encodings).map(|(ident, encoding)| Field { ident, encoding, enum_type: encoding.enum_type() })
}

/// The module of `prost::encoding` for a kind of field.
fn module(kind: &str) -> TokenStream {
    let name = match kind {
        "map" => format_ident!("hash_map"),
        _ if kind.starts_with("enumeration") => format_ident!("int32"),
        _ => format_ident!("{kind}"),
    };
    quote!(::procframe::prost::encoding::#name)
}

/// The type that an accessor gives for a scalar.
fn borrowed(kind: &str) -> TokenStream {
    match kind {
        "double" => quote!(f64),
        "float" => quote!(f32),
        "int32" | "sint32" | "sfixed32" => quote!(i32),
        "int64" | "sint64" | "sfixed64" => quote!(i64),
        "uint32" | "fixed32" => quote!(u32),
        "uint64" | "fixed64" => quote!(u64),
        "string" => quote!(&str),
        "bytes" => quote!(&[u8]),
        _ => quote!(bool),
    }
}

impl Field<'_> {
    fn code(&self) -> Result<Code> {
        let Self { ident, encoding, .. } = self;
        if encoding.kind == "oneof" {
            let ty: Path = syn::parse_str(&encoding.argument).map_err(not_rust)?;
            let set = quote!(if let ::core::option::Option::Some(value) = &self.#ident);
            return Ok(Code {
                encode: quote!(#set { value.encode(buf); }),
                merge: quote!(#ty::merge(&mut self.#ident, tag, wire_type, buf, ctx)),
                add_len: quote!(#set { len += value.encoded_len(); }),
            });
        }
        let tag = Literal::u32_unsuffixed(encoding.tags.first().copied().unwrap_or_default());
        if let Some((key, value)) = encoding.map() {
            return self.map_code(&tag, &module(key), &module(value));
        }
        let (module, kind) = (module(&encoding.kind), encoding.kind.as_str());
        let (mut value, mut target) = (quote!(&self.#ident), quote!(&mut self.#ident));
        let (mut suffix, mut merge) = ("", quote!(merge));
        let condition = match encoding.label {
            Label::Implicit => Some(match kind {
                "string" | "bytes" => quote!(!self.#ident.is_empty()),
                "bool" => quote!(self.#ident),
                // Negative zero is a value to keep.
                "float" | "double" => quote!(self.#ident.to_bits() != 0),
                _ => quote!(self.#ident != 0),
            }),
            Label::Optional => {
                value = quote!(value);
                target = quote!(self.#ident.get_or_insert_with(::core::default::Default::default));
                Some(quote!(let ::core::option::Option::Some(value) = &self.#ident))
            }
            Label::Required => None,
            Label::Repeated => {
                (suffix, merge) =
                    (if encoding.packed { "_packed" } else { "_repeated" }, quote!(merge_repeated));
                None
            }
        };
        let when_set = |statement: TokenStream| match &condition {
            Some(condition) => quote!(if #condition { #statement }),
            None => statement,
        };
        let (encode, len) = (format_ident!("encode{suffix}"), format_ident!("encoded_len{suffix}"));
        let group_tag = (kind == "group").then(|| quote!(tag,));
        Ok(Code {
            encode: when_set(quote!(#module::#encode(#tag, #value, buf);)),
            merge: quote!(#module::#merge(#group_tag wire_type, #target, buf, ctx)),
            add_len: when_set(quote!(len += #module::#len(#tag, #value);)),
        })
    }

    fn map_code(&self, tag: &Literal, key: &TokenStream, value: &TokenStream) -> Result<Code> {
        let (ident, map) = (self.ident, module(&self.encoding.kind));
        // A proto2 enum's default need not be zero.
        let default = if self.enum_type.is_some() { Some(self.default()?) } else { None };
        let suffix = if default.is_some() { "_with_default" } else { "" };
        let [encode, merge, len] =
            ["encode", "merge", "encoded_len"].map(|name| format_ident!("{name}{suffix}"));
        let by_reference = default.as_ref().map(|default| quote!(&(#default as i32),));
        let by_value = default.map(|default| quote!(#default as i32,));
        let encoding = quote!(::procframe::prost::encoding);
        Ok(Code {
            encode: quote! {
                #map::#encode(
                    #key::encode, #key::encoded_len, #value::encode, #value::encoded_len,
                    #by_reference #tag, &self.#ident, buf,
                );
            },
            merge: quote! {
                #encoding::check_wire_type(#encoding::WireType::LengthDelimited, wire_type)
                    .and_then(|()| #map::#merge(#key::merge, #value::merge, #by_value &mut self.#ident, buf, ctx))
            },
            add_len: quote! {
                len += #map::#len(#key::encoded_len, #value::encoded_len, #by_reference #tag, &self.#ident);
            },
        })
    }

    /// The value of a scalar that is not set, of its accessor's type.
    fn default(&self) -> Result<TokenStream> {
        let Encoding { kind, default, .. } = self.encoding;
        let ty = self.enum_type.as_ref().map_or_else(|| borrowed(kind), |ty| quote!(#ty));
        let Some(text) = default else { return Ok(quote!(<#ty as ::core::default::Default>::default())) };
        let tokens = || syn::parse_str::<TokenStream>(text).map_err(not_rust);
        Ok(match (kind.as_str(), text.as_str()) {
            ("string", _) => quote!(#text),
            ("enumeration", _) => tokens().map(|variant| quote!(#ty::#variant))?,
            ("bytes", _) => tokens().map(|literal| quote!(#literal.as_slice()))?,
            (_, "inf") => quote!(::core::primitive::#ty::INFINITY),
            (_, "-inf") => quote!(::core::primitive::#ty::NEG_INFINITY),
            (_, "nan") => quote!(::core::primitive::#ty::NAN),
            _ => tokens()?,
        })
    }

    fn initializer(&self) -> Result<TokenStream> {
        let Self { ident, encoding, enum_type } = self;
        let value = match encoding.label {
            Label::Required if enum_type.is_some() => self.default().map(|value| quote!(#value as i32))?,
            Label::Required if encoding.default.is_some() => match &*encoding.kind {
                "string" | "bytes" => {
                    self.default().map(|value| quote!(::core::convert::From::from(#value)))?
                }
                _ => self.default()?,
            },
            _ => quote!(::core::default::Default::default()),
        };
        Ok(quote!(#ident: #value))
    }

    /// The methods that the derive gives, with its names and types.
    fn accessors(&self) -> Result<TokenStream> {
        let Self { ident, encoding, enum_type } = self;
        let (name, option) = (ident.unraw(), quote!(::core::option::Option));
        let Some(ty) = enum_type else {
            if encoding.label != Label::Optional || matches!(&*encoding.kind, "message" | "group") {
                return Ok(TokenStream::new());
            }
            let (ty, default) = (borrowed(&encoding.kind), self.default()?);
            let borrow = matches!(&*encoding.kind, "string" | "bytes").then(|| quote!(.as_deref()));
            let doc = format!(" `{name}`, or its default if it is not set.");
            return Ok(
                quote!(#[doc = #doc] pub fn #ident(&self) -> #ty { self.#ident #borrow.unwrap_or(#default) }),
            );
        };
        let known = quote!(|number| <#ty as ::core::convert::TryFrom<i32>>::try_from(number).ok());
        if let Some((key, _)) = encoding.map() {
            let (get, insert) = (format_ident!("get_{name}"), format_ident!("insert_{name}"));
            let (given, owned, borrow) = match key {
                "string" => (borrowed(key), quote!(::std::string::String), quote!()),
                _ => (borrowed(key), borrowed(key), quote!(&)),
            };
            let get_doc = format!(" The value of `key` in `{name}`, if it has one that the enum declares.");
            let insert_doc = format!(" Sets `key` in `{name}`, and returns the value that it had.");
            return Ok(quote! {
                #[doc = #get_doc]
                pub fn #get(&self, key: #given) -> #option<#ty> {
                    self.#ident.get(#borrow key).copied().and_then(#known)
                }
                #[doc = #insert_doc]
                pub fn #insert(&mut self, key: #owned, value: #ty) -> #option<#ty> {
                    self.#ident.insert(key, value as i32).and_then(#known)
                }
            });
        }
        if encoding.label == Label::Repeated {
            let push = format_ident!("push_{name}");
            let get_doc = format!(" The values in `{name}` that the enum declares.");
            let push_doc = format!(" Adds a value to the end of `{name}`.");
            return Ok(quote! {
                #[doc = #get_doc]
                pub fn #ident(&self) -> ::core::iter::FilterMap<
                    ::core::iter::Cloned<::core::slice::Iter<'_, i32>>,
                    fn(i32) -> #option<#ty>,
                > {
                    self.#ident.iter().cloned().filter_map(#known)
                }
                #[doc = #push_doc]
                pub fn #push(&mut self, value: #ty) { self.#ident.push(value as i32); }
            });
        }
        let (set, default) = (format_ident!("set_{name}"), self.default()?);
        let (number, stored) = match encoding.label {
            Label::Optional => (quote!(self.#ident), quote!(#option::Some(value as i32))),
            _ => (quote!(#option::Some(self.#ident)), quote!(value as i32)),
        };
        let get_doc = format!(" `{name}`, or its default if it has no value that the enum declares.");
        let set_doc = format!(" Sets `{name}`.");
        Ok(quote! {
            #[doc = #get_doc]
            pub fn #ident(&self) -> #ty { #number.and_then(#known).unwrap_or(#default) }
            #[doc = #set_doc]
            pub fn #set(&mut self, value: #ty) { self.#ident = #stored; }
        })
    }
}
