//! The `config show` command.

use prost::Message as _;
use prost_reflect::{DynamicMessage, Value};
use serde_json::value::RawValue;

use super::Loaded;
use super::load::Source;
use super::setting::Setting;
use crate::Status;
use crate::support::ordered_json::OrderedJson;
use crate::transport::cli::{Format, print_listing};

const REDACTED: &str = "[REDACTED]";

impl Loaded {
    /// Prints each setting, its value, and where that came from.
    pub fn show(&self, format: Format) -> Result<(), Status> {
        let mut rows = vec![["KEY", "VALUE", "SOURCE"].map(str::to_owned).to_vec()];
        let mut object = OrderedJson::object();
        for (setting, value) in self.settings.all.iter().zip(&self.values) {
            let shared =
                self.settings.all.iter().filter(|it| it.field.name() == setting.field.name()).count() > 1;
            let key =
                if shared { setting.field.full_name() } else { crate::schema::field_name(&setting.field) };
            let (shown, text) = match value {
                None => (OrderedJson::from(()), String::new()),
                Some(_) if setting.secret => (OrderedJson::from(REDACTED), REDACTED.to_owned()),
                Some((value, _)) => {
                    let json = self.json(setting, value)?;
                    let bare = serde_json::from_str::<String>(json.get()).ok();
                    let bare = bare.filter(|text| !text.is_empty() && text.trim() == text);
                    let text = bare.unwrap_or_else(|| json.get().to_owned());
                    (OrderedJson::Raw(json), text)
                }
            };
            let source = value.as_ref().map(|(_, source)| source);
            let unset = if setting.required { "unset, and required" } else { "unset" };
            rows.push(vec![key.to_owned(), text, source.map_or(unset.to_owned(), Source::to_string)]);

            let entry = OrderedJson::object().with("value", shown);
            let entry = match source {
                None => entry.with("source", "unset"),
                Some(Source::Default) => entry.with("source", "default"),
                Some(Source::File { path, line }) => {
                    entry.with("source", "file").with("name", &**path).with("line", *line)
                }
                Some(Source::Env { name, file: None }) => entry.with("source", "env").with("name", &**name),
                Some(Source::Env { name, file: Some(file) }) => {
                    entry.with("source", "env").with("name", &**name).with("file", &**file)
                }
                Some(Source::Flag(name)) => entry.with("source", "flag").with("name", format!("--{name}")),
            };
            object = object.with(key, entry);
        }
        print_listing(&rows, &object, format)
    }

    fn json(&self, setting: &Setting, value: &Value) -> Result<Box<RawValue>, Status> {
        let (reader, ty) = (self.reader(setting), setting.field.parent_message());
        let mut alone = DynamicMessage::new(ty.clone());
        alone.set_field(&setting.field, value.clone());
        let mut json = Vec::new();
        reader.json.write_defaults(true).proto_names(true).of_binary(
            reader.schema,
            ty,
            &alone.encode_to_vec(),
            &mut json,
        )?;
        let fields = serde_json::from_slice::<std::collections::HashMap<String, Box<RawValue>>>(&json);
        let field =
            fields.ok().and_then(|mut fields| fields.remove(crate::schema::field_name(&setting.field)));
        field.ok_or_else(|| Status::internal(format!("cannot write {} as JSON", setting.field.full_name())))
    }
}
