//! The default parser: protox reads each file, and prost-reflect resolves its names and options.

use procframe_schema::binding::{OPTION, OPTION_STEPS};
use prost::Message;
use prost_reflect::{DescriptorError, DescriptorPool};
use prost_types::FileDescriptorProto;
use prost_types::source_code_info::Location;
use protox::file::{File, FileResolver, GoogleFileResolver};

use super::sources::{Source, Sources};
use super::{options, separate_field_names};
use crate::input::OPTIONS_FILE;
use crate::{Error, Result};

/// Encoded `FileDescriptorProto`s, in the order of `sources`.
pub(super) fn compile(sources: &Sources) -> Result<Vec<Vec<u8>>> {
    let (mut pool, mut done) = (DescriptorPool::new(), Vec::<Vec<u8>>::new());
    for source in &sources.files {
        let mut file = parse(source)?;
        options::respell(&mut file, &pool);
        locate_bindings(&mut file);
        // prost-reflect goes through every location for each option, so it gets none unless it fails.
        let source_code_info = file.source_code_info.take();
        let locations = FileDescriptorProto { source_code_info, ..Default::default() }.encode_to_vec();
        let bare = separate_field_names(&file.encode_to_vec());
        if let Err(error) = pool.decode_file_descriptor_proto(&*bare) {
            // Appending a message merges it.
            done.push([bare, locations].concat());
            return Err(explain(source, &format!("{:?}", first_error(&done).unwrap_or(error))));
        }
        let resolved = pool.get_file_by_name(&source.name).map(|file| file.encode_to_vec());
        done.push([resolved.unwrap_or(bare), locations].concat());
    }
    Ok(done)
}

/// Adds a location for each `google.api.http` option, with the path that protoc gives it.
fn locate_bindings(file: &mut FileDescriptorProto) {
    let Some(info) = &mut file.source_code_info else { return };
    let located = info.location.iter().filter_map(|location| {
        // A service's method's uninterpreted option.
        let [6, service, 2, method, 4, 999, option] = location.path[..] else { return None };
        let options = file.service.get(service as usize)?.method.get(method as usize)?.options.as_ref()?;
        let name = &options.uninterpreted_option.get(option as usize)?.name.first()?.name_part;
        let path = [&location.path[..4], &OPTION_STEPS].concat();
        (name.trim_start_matches('.') == OPTION).then(|| Location {
            path,
            span: location.span.clone(),
            ..Location::default()
        })
    });
    info.location.extend(Vec::from_iter(located));
}

fn first_error(files: &[Vec<u8>]) -> Option<DescriptorError> {
    let mut pool = DescriptorPool::new();
    files.iter().find_map(|file| pool.decode_file_descriptor_proto(&**file).err())
}

fn parse(source: &Source) -> Result<FileDescriptorProto> {
    let file = match &source.text {
        Some(text) => File::from_source(&source.name, &options::without_negative_words(text)),
        None => GoogleFileResolver::new().open_file(&source.name),
    };
    // Only `Debug` has the line.
    file.map(Into::into).map_err(|error| explain(source, &format!("{error:?}")))
}

/// Adds the fix to the mistakes that are usual, and the path that an editor can open.
fn explain(source: &Source, message: &str) -> Error {
    let (shown, text) = (source.shown(), source.text.as_deref().unwrap_or_default());
    let placed = match message.strip_prefix(&format!("{}:", source.name)) {
        Some(rest) => format!("{shown}:{rest}"),
        // The file ended too soon.
        None => format!("{shown}:{}: {message}", text.lines().count()),
    };
    Error::new(if message.contains("procframe.options.v1") && !text.contains(OPTIONS_FILE) {
        format!("{placed}: add `import \"{OPTIONS_FILE}\";`")
    } else if message.contains("is not defined") {
        format!("{placed}: check its spelling, and import the file that defines it")
    } else {
        placed
    })
}
