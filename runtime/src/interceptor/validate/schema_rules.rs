//! The `buf.validate` rules of a schema, as a step.

use std::sync::{Arc, PoisonError, RwLock};

use prost_protovalidate::{Error, Validator, ValidatorOption};
use prost_reflect::DescriptorPool;

use super::{Step, Violations};
use crate::{Message, Result};

pub(super) fn step() -> Step {
    let validators = Validators::default();
    Step {
        applies_to: |_| true,
        run: Arc::new(move |message, violations| validators.check(message, violations)),
    }
}

/// One for each schema, since a schema may declare rules of its own.
#[derive(Default)]
struct Validators(RwLock<Vec<(DescriptorPool, Arc<Validator>)>>);

impl Validators {
    fn check(&self, message: &Message, violations: &mut Violations) -> Result<()> {
        let ty = message.message_type();
        let found = match self.of(ty.descriptor()?.parent_pool()).validate(&message.to_dynamic()?) {
            Ok(()) => return Ok(()),
            Err(Error::Validation(found)) => found,
            Err(error) => return Err(format!("the rules of {} cannot be applied: {error}", ty.name()).into()),
        };
        for violation in found.violations() {
            match violation.message() {
                // The rules for formats, such as `string.email`, come without words.
                "" => {
                    violations.add(violation.field_path(), format!("breaks the rule {}", violation.rule_id()))
                }
                description => violations.add(violation.field_path(), description),
            }
        }
        Ok(())
    }

    fn of(&self, pool: &DescriptorPool) -> Arc<Validator> {
        let find = |known: &[(DescriptorPool, Arc<Validator>)]| {
            known.iter().find(|(known, _)| known == pool).map(|(_, validator)| validator.clone())
        };
        if let Some(validator) = find(&self.0.read().unwrap_or_else(PoisonError::into_inner)) {
            return validator;
        }
        let mut known = self.0.write().unwrap_or_else(PoisonError::into_inner);
        find(&known).unwrap_or_else(|| {
            let schema = ValidatorOption::AdditionalDescriptorSetBytes(pool.encode_to_vec());
            let validator = Arc::new(Validator::with_options(&[schema]));
            known.push((pool.clone(), validator.clone()));
            validator
        })
    }
}
