//! The descriptors as the network may see them: without the methods that it cannot call, without config
//! options, and without comments, which may mention either.

use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;

use prost::Message as _;
use prost_reflect::{DescriptorPool, DynamicMessage, FileDescriptor, ReflectMessage as _, Value};

use crate::call::BoxError;
use crate::transport::Exposure;
use crate::{Schema, ServiceSpec, Spec, Status};

const CONFIG_OPTION: &str = "procframe.options.v1.config";

pub(super) struct Catalog {
    services: Vec<&'static ServiceSpec>,
    /// One for each schema and one for error details, made when a tool first asks.
    sets: OnceLock<Result<Vec<FileSet>, Status>>,
}

struct FileSet {
    /// For finding things. A file that has an edition is lowered here, so it must not be served from here.
    pool: DescriptorPool,
    /// Each file by name, encoded, if the schema has editions.
    originals: HashMap<String, Vec<u8>>,
}

impl FileSet {
    /// The file, then everything that it imports, encoded.
    fn encode(&self, file: FileDescriptor) -> Vec<Vec<u8>> {
        let encode = |file: &FileDescriptor| {
            self.originals.get(file.name()).cloned().unwrap_or_else(|| file.encode_to_vec())
        };
        with_imports(file).iter().map(encode).collect()
    }
}

fn exposed(service: &ServiceSpec) -> impl Iterator<Item = &'static Spec> {
    service.procedures().iter().filter(|spec| Exposure::Connect.reaches(spec))
}

impl Catalog {
    pub fn new(services: impl Iterator<Item = &'static ServiceSpec>) -> Self {
        Self {
            services: services.filter(|service| exposed(service).next().is_some()).collect(),
            sets: OnceLock::new(),
        }
    }

    pub fn services(&self) -> impl Iterator<Item = &'static str> {
        self.services.iter().map(|service| service.name())
    }

    /// The file, then everything that it imports, encoded.
    pub fn file(&self, name: &str) -> Result<Vec<Vec<u8>>, Status> {
        self.find("file", name, |pool| pool.get_file_by_name(name)).map(|(set, file)| set.encode(file))
    }

    pub fn file_of_symbol(&self, name: &str) -> Result<Vec<Vec<u8>>, Status> {
        self.find("symbol", name, |pool| declaring(pool, name)).map(|(set, file)| set.encode(file))
    }

    pub fn file_of_extension(&self, message: &str, number: i32) -> Result<Vec<Vec<u8>>, Status> {
        let extension =
            |pool: &DescriptorPool| pool.get_message_by_name(message)?.get_extension(number.try_into().ok()?);
        self.find("extension", &format!("{message}({number})"), extension)
            .map(|(set, found)| set.encode(found.parent_file()))
    }

    pub fn extensions(&self, message: &str) -> Result<Vec<i32>, Status> {
        let (_, message) = self.find("message", message, |pool| pool.get_message_by_name(message))?;
        Ok(message.extensions().map(|extension| extension.field_descriptor_proto().number()).collect())
    }

    fn find<T>(
        &self,
        what: &str,
        name: &str,
        find: impl Fn(&DescriptorPool) -> Option<T>,
    ) -> Result<(&FileSet, T), Status> {
        let sets = self.sets.get_or_init(|| self.build()).as_ref().map_err(Status::clone)?;
        let found = sets.iter().find_map(|set| Some((set, find(&set.pool)?)));
        found.ok_or_else(|| Status::not_found(format!("no {what} is named {name:?}")))
    }

    fn build(&self) -> Result<Vec<FileSet>, Status> {
        let shown = self.services.iter().flat_map(|service| exposed(service)).map(Spec::name).collect();
        let mut seen = HashSet::new();
        let schemas = self
            .services
            .iter()
            .map(|service| service.schema())
            .filter(|schema| seen.insert(std::ptr::from_ref(*schema)));
        let sets = schemas.map(|schema| file_set(schema, &shown));
        let details = error_details().map(|pool| FileSet { pool, originals: HashMap::new() });
        let mut sets = (sets.chain([details]).collect::<Result<Vec<_>, _>>())
            .map_err(|error| Status::internal(format!("the descriptors cannot be served: {error}")))?;
        // A client that asks for descriptor.proto by name may need one that has features, and only a schema with
        // editions is sure to import that one.
        sets.sort_by_key(|set| set.originals.is_empty());
        Ok(sets)
    }
}

/// The `google.rpc` types that any status may carry, and the well-known types, which any `Any` may hold.
fn error_details() -> Result<DescriptorPool, BoxError> {
    let global = DescriptorPool::global();
    let well_known = global.files().filter(|file| file.package_name() == "google.protobuf");
    let mut pool = DescriptorPool::new();
    pool.add_file_descriptor_protos(well_known.map(|file| file.file_descriptor_proto().clone()))?;
    pool.decode_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET)?;
    Ok(pool)
}

fn file_set(schema: &Schema, shown: &HashSet<&str>) -> Result<FileSet, BoxError> {
    let pool = DescriptorPool::decode(&*filtered(schema, schema.lowered(), shown)?.encode_to_vec())?;
    let mut originals = HashMap::new();
    if schema.encoded() != schema.lowered() {
        retain(&mut filtered(schema, schema.encoded(), shown)?, "file", |file| {
            originals.insert(text(file, "name"), file.encode_to_vec());
            false
        });
    }
    Ok(FileSet { pool, originals })
}

fn filtered(schema: &Schema, encoded: &[u8], shown: &HashSet<&str>) -> Result<DynamicMessage, BoxError> {
    // Through the schema's own descriptor.proto, where it has one, custom options are known fields.
    let set =
        schema.find_message("google.protobuf.FileDescriptorSet").ok_or("descriptor.proto is missing")?;
    let mut set = DynamicMessage::decode(set, encoded)?;
    retain(&mut set, "file", |file| {
        file.clear_field_by_name("source_code_info");
        retain(file, "message_type", strip_config);
        let package = text(file, "package");
        retain(file, "service", |service| {
            let name = [package.as_str(), &text(service, "name")].join(".");
            let name = name.trim_start_matches('.');
            retain(service, "method", |method| {
                shown.contains(format!("/{name}/{}", text(method, "name")).as_str())
            });
            service.has_field_by_name("method")
        });
        true
    });
    Ok(set)
}

fn strip_config(message: &mut DynamicMessage) -> bool {
    retain(message, "nested_type", strip_config);
    retain(message, "field", |field| {
        if field.has_field_by_name("options")
            && let Some(options) = field.get_field_by_name_mut("options").and_then(Value::as_message_mut)
            && let Some(config) = options.descriptor().get_extension_by_full_name(CONFIG_OPTION)
        {
            options.clear_extension(&config);
        }
        true
    });
    true
}

/// Edits each message in a list, and keeps those for which `edit` returns true.
fn retain(message: &mut DynamicMessage, list: &str, mut edit: impl FnMut(&mut DynamicMessage) -> bool) {
    if let Some(items) = message.get_field_by_name_mut(list).and_then(Value::as_list_mut) {
        items.retain_mut(|item| item.as_message_mut().is_some_and(&mut edit));
    }
}

fn text(message: &DynamicMessage, field: &str) -> String {
    message.get_field_by_name(field).and_then(|value| value.as_str().map(str::to_owned)).unwrap_or_default()
}

/// The file that declares a type, a service or an extension, or a member of one.
fn declaring(pool: &DescriptorPool, name: &str) -> Option<FileDescriptor> {
    let (owner, member) = name.rsplit_once('.').unwrap_or(("", name));
    let has_method =
        |service: &prost_reflect::ServiceDescriptor| service.methods().any(|method| method.name() == member);
    let service =
        pool.get_service_by_name(name).or_else(|| pool.get_service_by_name(owner).filter(has_method));
    let has_member = |message: &prost_reflect::MessageDescriptor| {
        message.get_field_by_name(member).is_some() || message.oneofs().any(|oneof| oneof.name() == member)
    };
    let field = || pool.get_message_by_name(owner).filter(has_member);
    // Protobuf names a value beside its enum, and tonic inside it.
    let value = || {
        pool.all_enums().find(|found| {
            found
                .get_value_by_name(member)
                .is_some_and(|value| value.full_name() == name || found.full_name() == owner)
        })
    };
    (service.map(|service| service.parent_file()))
        .or_else(|| pool.get_message_by_name(name).or_else(field).map(|message| message.parent_file()))
        .or_else(|| pool.get_enum_by_name(name).or_else(value).map(|found| found.parent_file()))
        .or_else(|| pool.get_extension_by_name(name).map(|found| found.parent_file()))
}

fn with_imports(file: FileDescriptor) -> Vec<FileDescriptor> {
    let mut files = vec![file];
    let mut next = 0;
    while let Some(file) = files.get(next).cloned() {
        for import in file.dependencies() {
            if files.iter().all(|known| known.name() != import.name()) {
                files.push(import);
            }
        }
        next += 1;
    }
    files
}
