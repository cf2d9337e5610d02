/// The field that `keep_unknown_fields` adds to a struct.
pub(crate) const UNKNOWN_FIELDS: &str = "unknown_fields";

/// The generator's options, from a [`Builder`](crate::Builder) or from the plugin's parameter.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    /// Whether Cargo reads stdout.
    pub in_build_script: bool,
    pub expose: Vec<String>,
    pub partial: Vec<String>,
    pub config_protos: Vec<String>,
    pub no_client: bool,
    pub no_server: bool,
    pub extern_paths: Vec<(String, String)>,
    pub attributes: Vec<(Target, String, String)>,
    pub bytes: Vec<String>,
    pub btree_maps: Vec<String>,
    pub boxed: Vec<String>,
    pub keep_unknown_fields: Vec<String>,
    pub no_rust: bool,
    pub typescript: Option<String>,
    pub zod: Option<String>,
    pub zod_mini: Option<String>,
    pub trpc_renames: Vec<(String, String)>,
}

/// What an attribute is put on.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Target {
    Type,
    Message,
    Enum,
    Field,
}

impl Settings {
    /// Whether another crate has the Rust type of the message or enum `full_name`.
    pub fn is_extern(&self, full_name: &str) -> bool {
        let paths = self.extern_paths.iter().map(|(path, _)| path.trim_start_matches('.'));
        paths.chain(["google.protobuf"]).any(|path| {
            full_name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        })
    }
}

/// prost's rule for an option's path. `name` has a leading dot.
pub(crate) fn matches(path: &str, name: &str) -> bool {
    if path.starts_with('.') {
        path == "." || name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    } else {
        name.strip_suffix(path).is_some_and(|rest| rest.ends_with('.'))
    }
}

/// Whether one of an option's paths matches `full_name`, which has no leading dot.
pub(crate) fn any_matches(paths: &[String], full_name: &str) -> bool {
    let name = format!(".{full_name}");
    paths.iter().any(|path| matches(path, &name))
}
