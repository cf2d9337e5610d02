//! The `buf.validate` rules of a schema, as a step.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use prost_protovalidate::types::MessageRules;
use prost_protovalidate::{Error, Validator, ValidatorOption, Violation};
use prost_reflect::DescriptorPool;

use super::{Step, Violations};
use crate::{Message, Result};

pub(super) fn step() -> Step {
    let schemas = Schemas::default();
    Step {
        applies_to: |_| true,
        run: Arc::new(move |message, violations| schemas.check(message, violations)),
    }
}

/// The rules of each schema met so far. A schema may declare kinds of rule of its own.
#[derive(Default)]
struct Schemas(RwLock<Vec<Arc<Rules>>>);

impl Schemas {
    fn check(&self, message: &Message, violations: &mut Violations) -> Result<()> {
        let ty = message.message_type();
        let rules = self.rules(ty.descriptor()?.parent_pool());
        match rules.validator.validate(&message.to_dynamic()?) {
            Ok(()) => {}
            Err(Error::Validation(found)) => {
                found
                    .violations()
                    .iter()
                    .for_each(|found| violations.add(found.field_path(), rules.describe(found)));
            }
            Err(error) => return Err(format!("the rules of {} cannot be applied: {error}", ty.name()).into()),
        }
        Ok(())
    }

    fn rules(&self, pool: &DescriptorPool) -> Arc<Rules> {
        let find = |known: &[Arc<Rules>]| known.iter().find(|rules| rules.pool == *pool).cloned();
        if let Some(rules) = find(&self.0.read().unwrap_or_else(PoisonError::into_inner)) {
            return rules;
        }
        let mut known = self.0.write().unwrap_or_else(PoisonError::into_inner);
        find(&known).unwrap_or_else(|| {
            let rules = Arc::new(Rules::new(pool));
            known.push(rules.clone());
            rules
        })
    }
}

struct Rules {
    pool: DescriptorPool,
    validator: Validator,
    /// What the rules on whole messages say, by id: the validator reports only the id. An id that is used for
    /// two different texts has none.
    texts: HashMap<String, Option<String>>,
}

impl Rules {
    fn new(pool: &DescriptorPool) -> Self {
        let option = pool.get_extension_by_name("buf.validate.message");
        let declared = pool.all_messages().filter_map(|message| {
            message
                .options()
                .get_extension(option.as_ref()?)
                .as_message()?
                .transcode_to::<MessageRules>()
                .ok()
        });
        let mut texts = HashMap::new();
        for rule in declared.flat_map(|rules| rules.cel) {
            let text = texts.entry(rule.id().to_owned()).or_insert_with(|| rule.message.clone());
            if *text != rule.message {
                *text = None;
            }
        }
        let schema = ValidatorOption::AdditionalDescriptorSetBytes(pool.encode_to_vec());
        Self { pool: pool.clone(), validator: Validator::with_options(&[schema]), texts }
    }

    fn describe(&self, violation: &Violation) -> String {
        match (violation.message(), self.texts.get(violation.rule_id())) {
            ("", Some(Some(text))) => text.clone(),
            // The rules for formats, such as `string.email`, have no message either.
            ("", _) => format!("breaks the rule {}", violation.rule_id()),
            (text, _) => text.to_owned(),
        }
    }
}
