//! Enforces `google.api.field_behavior`.
//!
//! It works on a request's binary form, so whatever it does not clear is copied byte for byte.

mod clear;
mod plan;
mod required;
mod wire;

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

pub(super) use self::plan::Plan;
use super::Violations;
use crate::{Message, Result, Spec};

/// The plan of each procedure called so far, by the address of its `Spec`.
#[derive(Default)]
pub(super) struct Plans(RwLock<HashMap<usize, Option<Arc<Plan>>>>);

impl Plans {
    /// `None` if the procedure's requests have nothing to enforce.
    pub fn get(&self, spec: &'static Spec) -> Result<Option<Arc<Plan>>> {
        let key = std::ptr::from_ref(spec).addr();
        if let Some(plan) = self.0.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return Ok(plan.clone());
        }
        let plan = Plan::new(spec)?.map(Arc::new);
        self.0.write().unwrap_or_else(PoisonError::into_inner).insert(key, plan.clone());
        Ok(plan)
    }
}

pub(super) fn clear_output_only(plan: &Plan, request: &mut Message) -> Result<()> {
    if plan.root().clears
        && let Some(cleared) = clear::clear(plan, &request.encode_to_vec())?
    {
        *request = request.message_type().decode(cleared)?;
    }
    Ok(())
}

pub(super) fn check_required(plan: &Plan, request: &Message, violations: &mut Violations) -> Result<()> {
    if plan.root().requires { required::check(plan, &request.encode_to_vec(), violations) } else { Ok(()) }
}

/// The paths of the `REQUIRED` fields that `request` lacks.
#[cfg(feature = "cli")]
pub(crate) fn missing_required_fields(spec: &Spec, request: &Message) -> Result<Vec<String>> {
    let mut violations = Violations::default();
    if let Some(plan) = Plan::new(spec)? {
        check_required(&plan, request, &mut violations)?;
    }
    Ok(violations.into_status().violations().iter().map(|it| it.field().to_owned()).collect())
}
