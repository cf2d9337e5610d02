//! The file in the user's config folder that holds an application's contexts.

use std::collections::BTreeMap;
use std::fs::{DirBuilder, File};
use std::io;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Status;
use crate::support::ordered_json::OrderedJson;
use crate::support::quoted;
use crate::text::process::nonempty_variable;
use crate::text::replacement::Replacement;
use crate::text::{encoding, suggestion};
use crate::transport::cli::output::parse;

const VERSION: u64 = 1;
/// A context's keys, apart from `headers`. Each is named for its flag.
const KEYS: [&str; 7] =
    ["remote", "token", "token-command", "tls-ca", "tls-cert", "tls-key", "tls-server-name"];

#[derive(Clone, Default)]
pub(in crate::app) struct Context {
    pub values: BTreeMap<&'static str, String>,
    /// Each is `key: value`.
    pub headers: Vec<String>,
}

impl Context {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }

    pub fn url(&self) -> &str {
        self.get("remote").unwrap_or_default()
    }

    fn read(value: OrderedJson) -> Result<Self, String> {
        let mut this = Self::default();
        for (key, value) in entries(value, "it")? {
            match (KEYS.into_iter().find(|known| *known == key), value) {
                (Some(key), value) => drop(this.values.insert(key, text(value, key)?)),
                (None, OrderedJson::List(items)) if key == "headers" => {
                    this.headers =
                        items.into_iter().map(|item| text(item, "a header")).collect::<Result<_, _>>()?;
                }
                (None, _) if key == "headers" => return Err("headers must be a list".to_owned()),
                (None, _) => return Err(format!("unknown key {}{}", quoted(&key), suggestion(&key, KEYS))),
            }
        }
        if this.url().is_empty() { Err("it has no remote".to_owned()) } else { Ok(this) }
    }

    fn to_json(&self) -> OrderedJson {
        let values =
            self.values.iter().fold(OrderedJson::object(), |object, (key, value)| object.with(key, &**value));
        values.with_any("headers", OrderedJson::list(self.headers.clone()))
    }
}

#[derive(Default)]
pub(in crate::app) struct Contexts {
    /// The name of the one in use.
    pub current: Option<String>,
    pub all: BTreeMap<String, Context>,
}

impl Contexts {
    /// There are none if the file does not exist.
    pub fn load(app: &str) -> Result<Self, Status> {
        path(app).map_or_else(|| Ok(Self::default()), |path| Self::load_from(&path))
    }

    /// Loads, changes and saves the file, while no other process can.
    pub fn change<T>(app: &str, change: impl FnOnce(&mut Self) -> Result<T, Status>) -> Result<T, Status> {
        let path = path(app).ok_or_else(|| {
            Status::failed_precondition(
                "there is no config folder to store contexts in: set HOME or XDG_CONFIG_HOME",
            )
        })?;
        let unwritable =
            |error| Status::failed_precondition(format!("cannot write {}: {error}", path.display()));
        let _lock = lock(&path).map_err(unwritable)?;
        let mut this = Self::load_from(&path)?;
        let result = change(&mut this)?;
        let file = Replacement::begin(&path, true).map_err(unwritable)?;
        let text = [this.to_json().to_json(true), b"\n".to_vec()].concat();
        file.write(&text).and_then(|()| file.commit()).map_err(unwritable)?;
        Ok(result)
    }

    pub fn get(&self, name: &str) -> Result<&Context, Status> {
        self.all.get(name).ok_or_else(|| {
            let hint = match &Vec::from_iter(self.all.keys().map(String::as_str))[..] {
                [] => "none is stored yet".to_owned(),
                names => format!("the stored ones are {}", names.join(", ")),
            };
            Status::invalid_argument(format!("there is no context {}: {hint}", quoted(name)))
        })
    }

    fn load_from(path: &Path) -> Result<Self, Status> {
        let read = match std::fs::read(path) {
            Ok(bytes) => encoding::decode_file(&bytes).and_then(|text| Self::read(&text)),
            // A service's account may have a home that it cannot enter, and so no contexts.
            Err(_) if std::fs::symlink_metadata(path).is_err() => Ok(Self::default()),
            Err(error) => Err(format!("it cannot be read: {error}")),
        };
        read.map_err(|why| Status::invalid_argument(format!("the context file {}: {why}", path.display())))
    }

    /// No error quotes a value, which may be a token.
    fn read(json: &str) -> Result<Self, String> {
        let mut entries =
            entries(parse(json.as_bytes()).map_err(|error| format!("not valid JSON: {error}"))?, "it")?;
        let version = match entries.remove("version") {
            Some(OrderedJson::Raw(number)) => number.get().parse::<u64>().ok(),
            _ => None,
        };
        match version {
            Some(VERSION) => {}
            Some(newer) if newer > VERSION => {
                return Err(format!(
                    "it has format {newer}, and this program reads format {VERSION}: upgrade the program"
                ));
            }
            _ => return Err(format!("it has no \"version\": {VERSION}")),
        }
        let mut this = Self {
            current: entries.remove("current").map(|name| text(name, "current")).transpose()?,
            ..Self::default()
        };
        let contexts = entries.remove("contexts").unwrap_or_else(OrderedJson::object);
        if let Some(key) = entries.keys().next() {
            return Err(format!("unknown key {}", quoted(key)));
        }
        for (name, context) in self::entries(contexts, "contexts")? {
            let context = check_name(&name).and_then(|()| Context::read(context));
            let context = context.map_err(|why| format!("context {}: {why}", quoted(&name)))?;
            this.all.insert(name, context);
        }
        match &this.current {
            Some(name) if !this.all.contains_key(name) => {
                Err(format!("current is {}, which it lacks", quoted(name)))
            }
            _ => Ok(this),
        }
    }

    fn to_json(&self) -> OrderedJson {
        let all = self.all.iter().map(|(name, context)| (name.clone(), context.to_json()));
        let object = OrderedJson::object().with("version", VERSION).with_any("current", self.current.clone());
        object.with("contexts", OrderedJson::Object(all.collect()))
    }
}

/// Completion scripts put names on a command line unquoted.
pub(in crate::app) fn check_name(name: &str) -> Result<(), String> {
    let is_valid = name.starts_with(char::is_alphanumeric)
        && name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c));
    is_valid.then_some(()).ok_or_else(|| {
        "a name has only letters, digits and . _ - and begins with a letter or digit".to_owned()
    })
}

/// A repeated key is refused, because saving the file would lose one of its values.
fn entries(value: OrderedJson, what: &str) -> Result<BTreeMap<String, OrderedJson>, String> {
    let OrderedJson::Object(entries) = value else { return Err(format!("{what} must be an object")) };
    let mut map = BTreeMap::new();
    for (key, value) in entries {
        if map.insert(key.clone(), value).is_some() {
            return Err(format!("the key {} appears twice", quoted(&key)));
        }
    }
    Ok(map)
}

fn text(value: OrderedJson, what: &str) -> Result<String, String> {
    match value {
        OrderedJson::Scalar(Value::String(text)) => Ok(text),
        _ => Err(format!("{what} must be a string")),
    }
}

fn path(app: &str) -> Option<PathBuf> {
    let absolute = |name| nonempty_variable(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = || if cfg!(windows) { absolute("APPDATA") } else { Some(absolute("HOME")?.join(".config")) };
    Some(absolute("XDG_CONFIG_HOME").or_else(usual)?.join(app).join("contexts.json"))
}

/// The lock is on a file of its own, because saving replaces the other one.
fn lock(path: &Path) -> io::Result<File> {
    let mut folder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
    path.parent().into_iter().try_for_each(|parent| folder.recursive(true).create(parent))?;
    let file = File::create(path.with_extension("lock"))?;
    file.lock().map(|()| file)
}
