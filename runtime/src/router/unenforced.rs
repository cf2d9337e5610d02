//! Finds the rules of a schema that no interceptor enforces.

use prost_reflect::MessageDescriptor;

use super::Routes;
use crate::schema::behavior::{self, BUF_VALIDATE, FIELD_BEHAVIOR};

impl Routes {
    /// Logs one warning if some procedure's requests have rules that nothing enforces.
    pub(crate) fn warn_of_unenforced_rules(&self) {
        let required = self.unenforced(FIELD_BEHAVIOR, behavior::has_required_fields).map(|procedures| {
            format!(
                "nothing enforces the REQUIRED fields of {procedures}: add the interceptor \
                 `Validate::new().field_behavior()`"
            )
        });
        let rules = self.unenforced(BUF_VALIDATE, behavior::has_validation_rules).map(|procedures| {
            let feature =
                if cfg!(feature = "validate") { "" } else { "enable procframe's feature `validate` and " };
            format!(
                "nothing enforces the buf.validate rules of {procedures}: {feature}add the interceptor \
                 `Validate::new().request_rules()`"
            )
        });
        let faults = Vec::from_iter(required.into_iter().chain(rules));
        if !faults.is_empty() {
            tracing::warn!(target: "procframe::validate", "{}", faults.join("; "));
        }
    }

    /// Names the procedures whose requests use `option` with nothing to enforce it.
    fn unenforced(&self, option: &str, uses: fn(&MessageDescriptor) -> bool) -> Option<String> {
        // Services usually share a schema, which is searched once.
        let mut last = None;
        let services = self.0.services.iter().filter(|service| {
            let schema = service.spec.schema();
            last.take_if(|(known, _)| !std::ptr::eq(*known, schema));
            last.get_or_insert_with(|| (schema, behavior::may_use(schema, option))).1
        });
        let mut found = services
            .flat_map(|service| &service.chains)
            .filter(|chain| !chain.interceptors.iter().any(|interceptor| interceptor.enforces(option)))
            .filter(|chain| chain.spec.request_type().resolve().is_ok_and(uses));
        let first = found.next()?.spec.name();
        Some(match found.count() {
            0 => first.to_owned(),
            more => format!("{first} (and {more} more)"),
        })
    }
}
