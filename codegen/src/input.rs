//! The compiled schemas, with the comment and the place of everything in them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;

use procframe_schema::binding::option_path;
use prost_reflect::{
    DescriptorPool, EnumDescriptor, FileDescriptor, Kind, MessageDescriptor, MethodDescriptor,
};
use prost_types::source_code_info::Location;

use crate::editions::{self, Reader};
use crate::{Error, Result};

pub(crate) const OPTIONS_FILE: &str = "procframe/options/v1/options.proto";

pub(crate) struct Input {
    pub pool: DescriptorPool,
    /// The files whose services are generated, by name.
    pub requested: Vec<FileDescriptor>,
    /// Those, and the imports whose messages they may use, by name.
    pub used: Vec<FileDescriptor>,
    paths: BTreeMap<String, PathBuf>,
    sources: HashMap<String, Source>,
    /// The files that have an edition, by name, as the compiler encoded them. `pool` has them lowered.
    originals: HashMap<String, Vec<u8>>,
}

struct Source {
    file: FileDescriptor,
    location: Location,
}

/// A service, method, message, field, oneof, enum or enum value.
pub(crate) struct Element {
    pub full_name: String,
    /// Its path in the file's source info.
    pub path: Vec<i32>,
}

impl Input {
    /// From encoded `FileDescriptorProto`s, each after its imports.
    pub fn from_encoded(
        files: Vec<Vec<u8>>,
        requested: Vec<String>,
        paths: BTreeMap<String, PathBuf>,
    ) -> Result<Self> {
        let (mut pool, mut originals) = (DescriptorPool::new(), HashMap::new());
        for encoded in files {
            let lowered = editions::has_edition(&encoded)
                .then(|| editions::lower(&encoded, Reader::Generator, &pool, &paths))
                .transpose()?;
            let index = pool.files().len();
            pool.decode_file_descriptor_proto(lowered.as_deref().unwrap_or(&encoded))
                .map_err(|error| Error::new(format!("{error:?}")))?;
            if lowered.is_some() {
                originals.extend(pool.files().nth(index).map(|file| (file.name().to_owned(), encoded)));
            }
        }
        Ok(Self { originals, ..Self::new(pool, requested, paths) })
    }

    pub fn new(pool: DescriptorPool, requested: Vec<String>, paths: BTreeMap<String, PathBuf>) -> Self {
        // buf asks for every file of a module, and a vendored options file is one of them.
        let requested = BTreeSet::from_iter(requested.into_iter().filter(|name| name != OPTIONS_FILE));
        let requested = Vec::from_iter(requested.iter().filter_map(|name| pool.get_file_by_name(name)));
        let used = used(&requested);
        let mut sources = HashMap::new();
        for file in &used {
            let locations =
                file.file_descriptor_proto().source_code_info.iter().flat_map(|info| &info.location);
            let locations: HashMap<_, _> = locations.map(|location| (&location.path, location)).collect();
            for element in elements(file) {
                let location = locations.get(&element.path).copied().cloned().unwrap_or_default();
                sources.insert(element.full_name, Source { file: file.clone(), location });
            }
        }
        Self { pool, requested, used, paths, sources, originals: HashMap::new() }
    }

    /// A file that has an edition, as the compiler encoded it.
    pub fn original(&self, file: &FileDescriptor) -> Option<&[u8]> {
        self.originals.get(file.name()).map(Vec::as_slice)
    }

    /// A file encoded as the runtime's pool needs it.
    pub fn for_runtime(&self, file: &FileDescriptor) -> Result<Vec<u8>> {
        match self.original(file) {
            Some(original) => editions::lower(original, Reader::Runtime, &self.pool, &self.paths),
            None => Ok(file.encode_to_vec()),
        }
    }

    /// The files that were read from disk.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.paths.values()
    }

    /// `file:line:column` of an element.
    pub fn place(&self, full_name: &str) -> String {
        let Some(Source { file, location }) = self.sources.get(full_name) else {
            return full_name.to_owned();
        };
        self.place_in(file, &location.span)
    }

    /// The same for a method's `google.api.http` option.
    pub fn place_of_bindings(&self, method: &MethodDescriptor) -> String {
        self.place_in(&method.parent_file(), &self.span_of_bindings(method))
    }

    /// That of the option if the compiler has kept it, else the method's.
    pub fn span_of_bindings(&self, method: &MethodDescriptor) -> Vec<i32> {
        let (file, path) = (method.parent_file(), option_path(method));
        let mut locations =
            file.file_descriptor_proto().source_code_info.iter().flat_map(|info| &info.location);
        let found = locations.find(|location| location.path.starts_with(&path));
        found.or(self.location(method.full_name())).map(|location| location.span.clone()).unwrap_or_default()
    }

    fn place_in(&self, file: &FileDescriptor, span: &[i32]) -> String {
        let file = self.paths.get(file.name()).map_or(file.name().into(), |path| path.to_string_lossy());
        match *span {
            [line, column, ..] => format!("{file}:{}:{}", i64::from(line) + 1, i64::from(column) + 1),
            _ => file.into_owned(),
        }
    }

    pub fn location(&self, full_name: &str) -> Option<&Location> {
        Some(&self.sources.get(full_name)?.location)
    }

    /// The comments before and after an element, without their common indentation.
    pub fn comment(&self, full_name: &str) -> String {
        let Some(location) = self.location(full_name) else { return String::new() };
        let parts = [location.leading_comments(), location.trailing_comments()].map(tidy);
        parts.join("\n\n").trim_matches('\n').to_owned()
    }

    /// The first paragraph of an element's comment, on one line.
    pub fn summary(&self, full_name: &str) -> String {
        let comment = self.comment(full_name);
        let paragraph = comment.lines().take_while(|line| !line.is_empty());
        Vec::from_iter(paragraph.flat_map(str::split_whitespace)).join(" ")
    }
}

fn tidy(comment: &str) -> String {
    // What `/**` leaves behind.
    let comment = comment.strip_prefix("*\n").unwrap_or(comment).replace('\t', "    ");
    // rustc refuses the marks that change the direction of text, even in a comment.
    let invisible =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let lines = comment.lines().filter(|line| !line.trim_start().starts_with("buf:lint:"));
    let lines = Vec::from_iter(lines.map(|line| line.replace(invisible, "").trim_end().to_owned()));
    let indents = lines.iter().filter(|line| !line.is_empty()).map(|line| indent(line));
    let common = indents.min().unwrap_or(0);
    let lines = Vec::from_iter(lines.iter().map(|line| line.get(common..).unwrap_or_default()));
    lines.join("\n").trim_matches('\n').to_owned()
}

pub(crate) fn indent(line: &str) -> usize {
    line.len() - line.trim_start_matches(' ').len()
}

/// Follows imports, except to files that are there to declare options, such as
/// `buf/validate/validate.proto`: those count only if a field or a method has one of their types.
fn used(requested: &[FileDescriptor]) -> Vec<FileDescriptor> {
    let mut found = BTreeMap::new();
    let mut queue = requested.to_vec();
    while let Some(file) = queue.pop() {
        if found.insert(file.name().to_owned(), file.clone()).is_some() {
            continue;
        }
        let declares_options = |file: &FileDescriptor| {
            file.name() == "google/protobuf/descriptor.proto"
                || file
                    .extensions()
                    .any(|field| field.containing_message().package_name() == "google.protobuf")
        };
        queue.extend(file.dependencies().filter(|import| !declares_options(import)));
        for message in messages(&file) {
            queue.extend(message.fields().filter_map(|field| match field.kind() {
                Kind::Message(message) => Some(message.parent_file()),
                Kind::Enum(enumeration) => Some(enumeration.parent_file()),
                _ => None,
            }));
        }
        for service in file.services() {
            let types = service.methods().flat_map(|method| [method.input(), method.output()]);
            queue.extend(types.map(|message| message.parent_file()));
        }
    }
    found.into_values().collect()
}

/// Every message of a file, each before those nested in it.
pub(crate) fn messages(file: &FileDescriptor) -> Vec<MessageDescriptor> {
    fn add(message: MessageDescriptor, all: &mut Vec<MessageDescriptor>) {
        all.push(message.clone());
        message.child_messages().for_each(|child| add(child, all));
    }
    let mut all = Vec::new();
    file.messages().for_each(|message| add(message, &mut all));
    all
}

/// Every enum of a file, nested ones too.
pub(crate) fn enums(file: &FileDescriptor) -> Vec<EnumDescriptor> {
    let mut all = Vec::from_iter(file.enums());
    messages(file).iter().for_each(|message| all.extend(message.child_enums()));
    all
}

pub(crate) fn elements(file: &FileDescriptor) -> Vec<Element> {
    let mut all = Vec::new();
    let mut add =
        |full_name: &str, path: &[i32]| all.push(Element { full_name: full_name.into(), path: path.into() });
    for message in messages(file) {
        add(message.full_name(), message.path());
        message.fields().for_each(|field| add(field.full_name(), field.path()));
        message.oneofs().for_each(|oneof| add(oneof.full_name(), oneof.path()));
    }
    for enumeration in enums(file) {
        add(enumeration.full_name(), enumeration.path());
        enumeration.values().for_each(|value| add(value.full_name(), value.path()));
    }
    for service in file.services() {
        add(service.full_name(), service.path());
        service.methods().for_each(|method| add(method.full_name(), method.path()));
    }
    all
}
