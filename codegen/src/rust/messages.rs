//! Messages and enums, which prost writes and we then finish.
//!
//! prost is given each element's full name in place of its comment. That tells us which element each
//! struct, field and variant of its output stands for, and lets us write the doc comments ourselves.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use prost_reflect::FileDescriptor;
use prost_types::source_code_info::Location;
use prost_types::{FileDescriptorProto, SourceCodeInfo};
use syn::parse::Parser;
use syn::{Attribute, Item};

use super::names::Module;
use super::{debug, docs, not_rust};
use crate::input::{Input, elements};
use crate::model::Model;
use crate::settings::{Settings, Target};
use crate::{Error, Result};

const LABEL: &str = "element:";

/// The Rust types of each procedure's request and response, as seen from its package.
pub(super) type MethodTypes = HashMap<String, [String; 2]>;

pub(super) struct Generated {
    pub modules: BTreeMap<Module, Vec<Item>>,
    pub method_types: MethodTypes,
}

struct NoteTypes(Rc<RefCell<MethodTypes>>);

impl prost_build::ServiceGenerator for NoteTypes {
    fn generate(&mut self, service: prost_build::Service, _: &mut String) {
        for method in service.methods {
            let full_name = format!("{}.{}.{}", service.package, service.proto_name, method.proto_name);
            let types = [method.input_type, method.output_type];
            self.0.borrow_mut().insert(full_name.trim_start_matches('.').to_owned(), types);
        }
    }
}

pub(super) fn generate(model: &Model) -> Result<Generated> {
    let method_types = Rc::new(RefCell::default());
    let mut config = configure(model.settings)?;
    config.service_generator(Box::new(NoteTypes(Rc::clone(&method_types))));
    let requests = model.input.used.iter();
    let requests = requests
        .map(|file| (prost_build::Module::from_protobuf_package_name(file.package_name()), labelled(file)));
    let texts = config
        .generate(requests.collect())
        .map_err(|error| Error::new(format!("option extern_path: {error}")))?;

    let mut modules = BTreeMap::new();
    for (module, text) in texts {
        let items = syn::parse_file(&text).map_err(not_rust)?.items;
        modules.insert(module.parts().map(str::to_owned).collect(), finish(model.input, items)?);
    }
    Ok(Generated { modules, method_types: method_types.take() })
}

fn configure(settings: &Settings) -> Result<prost_build::Config> {
    let mut config = prost_build::Config::new();
    config
        .format(false)
        .prost_path("::procframe::prost")
        .prost_types_path("::procframe::prost_types")
        .enable_type_names()
        .type_name_domain(["."], "type.googleapis.com")
        .bytes(&settings.bytes)
        .btree_map(&settings.btree_maps);
    for path in &settings.boxed {
        config.boxed(path);
    }
    for (proto_path, rust_path) in &settings.extern_paths {
        if syn::parse_str::<syn::Type>(rust_path).is_err() {
            return Err(Error::new(format!(
                "option extern_path: {rust_path:?} is not a Rust path: write one such as `::my_crate::v1`"
            )));
        }
        if proto_path == ".google.protobuf" {
            config.compile_well_known_types();
        }
        config.extern_path(proto_path, rust_path);
    }
    for (target, path, attribute) in &settings.attributes {
        if let Err(error) = Attribute::parse_outer.parse_str(attribute) {
            return Err(Error::new(format!(
                "the attribute {attribute:?} for {path} is not Rust ({error}): write one such as `#[derive(Eq)]`"
            )));
        }
        match target {
            Target::Type => config.type_attribute(path, attribute),
            Target::Message => config.message_attribute(path, attribute),
            Target::Enum => config.enum_attribute(path, attribute),
            Target::Field => config.field_attribute(path, attribute),
        };
    }
    Ok(config)
}

fn labelled(file: &FileDescriptor) -> FileDescriptorProto {
    let location = elements(file).into_iter().map(|element| Location {
        path: element.path,
        leading_comments: Some(format!("{LABEL}{}", element.full_name)),
        ..Location::default()
    });
    let source_code_info = Some(SourceCodeInfo { location: location.collect() });
    FileDescriptorProto { source_code_info, ..file.file_descriptor_proto().clone() }
}

fn finish(input: &Input, items: Vec<Item>) -> Result<Vec<Item>> {
    let mut finished = Vec::new();
    for mut item in items {
        let debug = match &mut item {
            Item::Struct(item) => {
                let name = document(input, &mut item.attrs);
                let fields =
                    Vec::from_iter(item.fields.iter_mut().map(|field| document(input, &mut field.attrs)));
                input
                    .pool
                    .get_message_by_name(&name)
                    .and_then(|message| debug::message(&message, &fields, item))
            }
            Item::Enum(item) => {
                let name = document(input, &mut item.attrs);
                let fields =
                    Vec::from_iter(item.variants.iter_mut().map(|one| document(input, &mut one.attrs)));
                let parent =
                    name.rsplit_once('.').and_then(|(parent, _)| input.pool.get_message_by_name(parent));
                parent.and_then(|message| debug::oneof(&message, &fields, item))
            }
            Item::Mod(syn::ItemMod { content: Some((_, items)), .. }) => {
                *items = finish(input, std::mem::take(items))?;
                None
            }
            _ => None,
        };
        finished.push(item);
        finished.extend(super::parse(debug.unwrap_or_default())?);
    }
    Ok(finished)
}

/// Puts an element's comment in place of its label, and gives its full name.
fn document(input: &Input, attributes: &mut Vec<Attribute>) -> String {
    let label = attributes.first().and_then(|first| match &first.meta.require_name_value().ok()?.value {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. }) => {
            Some(text.value().trim().strip_prefix(LABEL)?.to_owned())
        }
        _ => None,
    });
    let Some(full_name) = label else { return String::new() };
    attributes.splice(..1, docs::attributes(&input.comment(&full_name)));
    full_name
}
