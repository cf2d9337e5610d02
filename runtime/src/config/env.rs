//! A setting's text from its variable, or for a secret from the file that `<VAR>_FILE` names.

use std::path::Path;

use super::file;
use super::setting::Setting;
use crate::Status;
use crate::text::{encoding, process};

pub(super) struct Variable {
    pub name: String,
    /// The file that the variable names, if the text came from one.
    pub file: Option<String>,
    pub text: String,
}

pub(super) fn read(setting: &Setting) -> Result<Option<Variable>, Status> {
    let Some(name) = &setting.env else { return Ok(None) };
    let direct = process::variable(name);
    let indirect = setting.env_file.as_ref().and_then(|name| Some((name, process::variable(name)?)));
    match (direct, indirect.filter(|(_, path)| !path.is_empty())) {
        (None, None) => Ok(None),
        (Some(_), Some((other, _))) => {
            Err(Status::invalid_argument(format!("env {name} and {other} are both set: unset one")))
        }
        (Some(text), None) => {
            let invalid = |_| Status::invalid_argument(format!("env {name}: the text is not valid UTF-8"));
            Ok(Some(Variable { name: name.clone(), file: None, text: text.into_string().map_err(invalid)? }))
        }
        (None, Some((name, path))) => {
            let file = Path::new(&path).display().to_string();
            let text = file::read_text(path.as_ref())
                .map_err(|error| Status::invalid_argument(format!("env {name}, file {file}: {error}")))?;
            let line = encoding::without_last_line_ending(&text);
            Ok(Some(Variable { name: name.clone(), file: Some(file), text: line.to_owned() }))
        }
    }
}
