//! The rules for an issue's fields that the schema gives only in comments.

use procframe::prost_types::FieldMask;
use procframe::{Result, json};

use crate::names::invalid;
use crate::tracker::v1::Issue;

pub fn check(issue: &Issue) -> Result<()> {
    if issue.title.contains(['\n', '\r']) {
        return Err(invalid("issue.title", "must be one line"));
    }
    if issue.due_time.is_some_and(|time| json::to_string(&time).is_err()) {
        return Err(invalid("issue.due_time", "must be a valid time in the years 1 to 9999"));
    }
    Ok(())
}

/// Copies the fields that `mask` names from `new`. Without a mask, copies those that are not zero or empty.
pub fn update(issue: &mut Issue, new: &Issue, mask: Option<&FieldMask>) -> Result<()> {
    let writable = [
        ("title", !new.title.is_empty()),
        ("body", !new.body.is_empty()),
        ("labels", !new.labels.is_empty()),
        ("priority", new.priority != 0),
        ("due_time", new.due_time.is_some()),
    ];
    let paths: Vec<&str> = match mask.map(|mask| mask.paths.as_slice()).unwrap_or_default() {
        [] => writable.iter().filter(|(_, set)| *set).map(|(path, _)| *path).collect(),
        [all] if all == "*" => writable.iter().map(|(path, _)| *path).collect(),
        paths => paths.iter().map(String::as_str).collect(),
    };
    for path in paths {
        match path {
            "title" => issue.title.clone_from(&new.title),
            "body" => issue.body.clone_from(&new.body),
            "labels" => issue.labels.clone_from(&new.labels),
            "priority" => issue.priority = new.priority,
            "due_time" => issue.due_time = new.due_time,
            // Ignored, so that a client can send back an issue as it received it.
            "name" | "state" | "create_time" => {}
            _ => {
                return Err(invalid(
                    "update_mask",
                    &format!("has {path:?}, which is not a field of an issue"),
                ));
            }
        }
    }
    check(issue)
}
