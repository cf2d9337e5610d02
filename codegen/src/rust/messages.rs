//! Messages and enums, which prost writes and we then finish.
//!
//! prost is given each element's full name in place of its comment. That tells us which element each
//! struct, field and variant of its output stands for, and lets us write the doc comments ourselves.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use syn::parse::Parser;
use syn::{Attribute, Item};

use super::descriptors::Descriptors;
use super::finish::Finisher;
use super::layout::Layout;
use super::names::{Module, Scopes};
use super::{externs, not_rust};
use crate::error::Diagnostics;
use crate::model::Model;
use crate::settings::{Settings, Target};
use crate::{Error, Result};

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

pub(super) fn generate(model: &Model, scopes: &Scopes) -> Result<Generated> {
    externs::check(model)?;
    let method_types = Rc::new(RefCell::default());
    let mut config = configure(model.settings)?;
    config.service_generator(Box::new(NoteTypes(Rc::clone(&method_types))));
    let mut descriptors = Descriptors::new(&model.input.pool);
    let requests = model.input.used.iter();
    let requests = requests.map(|file| {
        (prost_build::Module::from_protobuf_package_name(file.package_name()), descriptors.file(file))
    });
    let texts = config
        .generate(requests.collect())
        .map_err(|error| Error::new(format!("option extern_path: {error}")))?;

    let layout = Layout::new(model.input, model.settings);
    let mut finisher = Finisher { model, scopes, layout, diagnostics: Diagnostics::default() };
    let mut modules = BTreeMap::new();
    for (module, text) in BTreeMap::from_iter(texts) {
        let items = syn::parse_file(&text).map_err(not_rust)?.items;
        modules.insert(module.parts().map(str::to_owned).collect(), finisher.items(items)?);
    }
    finisher.diagnostics.finish()?;
    Ok(Generated { modules, method_types: method_types.take() })
}

fn configure(settings: &Settings) -> Result<prost_build::Config> {
    let mut config = prost_build::Config::new();
    config
        .format(false)
        .prost_path("::procframe::prost")
        .enable_type_names()
        .type_name_domain(["."], "type.googleapis.com")
        .bytes(&settings.bytes)
        .btree_map(&settings.btree_maps);
    externs::configure(&mut config, settings)?;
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
