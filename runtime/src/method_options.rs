//! A method's options as JSON, so that reading one needs no descriptor library.

use prost::Message as _;
use prost_reflect::ReflectMessage as _;
use serde_json::{Map, Value};

use crate::codec::Json;
use crate::{Result, Spec};

impl Spec {
    /// The method's option `name`, in ProtoJSON with the schema's own field names. `None` if the method
    /// does not set it.
    ///
    /// A custom option goes by its full name, without parentheses (`acme.v1.role`), and a standard one
    /// by its own (`deprecated`). A method's options are decoded once, on first use.
    ///
    /// # Errors
    /// An unclassified error if the options have no JSON form.
    pub fn option(&self, name: &str) -> Result<Option<&Value>> {
        let options = self.options.get_or_init(|| self.read_options().map_err(|error| format!("{error:#}")));
        match options {
            Ok(options) => Ok(options.get(name)),
            Err(why) => Err(format!("the options of {} cannot be read: {why}", self.name()).into()),
        }
    }

    fn read_options(&self) -> Result<Map<String, Value>> {
        let (options, mut json) = (self.resolve()?.options(), Vec::new());
        let codec = Json::new().proto_names(true);
        codec.of_binary(self.schema(), &options.descriptor(), &options.encode_to_vec(), &mut json)?;
        let options: Map<String, Value> = serde_json::from_slice(&json)?;
        // ProtoJSON puts an extension's name in brackets.
        Ok(options
            .into_iter()
            .map(|(name, value)| (name.trim_matches(['[', ']']).to_owned(), value))
            .collect())
    }
}
