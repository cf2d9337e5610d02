//! The flags that apply only to some kinds of method: `--paginate`, `--upload` and `--download`.

use clap::{Arg, value_parser};
use prost_reflect::FieldDescriptor;

use super::globals::{flag, path_flag, switch};
use super::tree::Target;
use crate::schema::patterns::{self, Paging};
use crate::schema::subset;
use crate::{Shape, Status};

pub(super) const NAMES: [&str; 4] = ["paginate", "max-items", "upload", "download"];

pub(super) fn args() -> [Arg; 4] {
    [
        switch("paginate", "Fetch every page, and print each item"),
        flag("max-items", "N", "As --paginate, but stop after N items")
            .value_parser(value_parser!(u64).range(1..)),
        path_flag("upload", "Send this file; - is stdin"),
        path_flag("download", "Write the data to this file; - is stdout"),
    ]
}

pub(super) fn paging(target: Target) -> Result<Option<Paging>, Status> {
    let (request, response) =
        (subset::of(target.spec.request_type())?, subset::of(target.spec.response_type())?);
    Ok(Paging::of(&request, &response).filter(|_| target.spec.shape() == Shape::Unary))
}

/// The request's field that an upload goes in.
pub(super) fn upload_field(target: Target) -> Result<Option<FieldDescriptor>, Status> {
    let request = subset::of(target.spec.request_type())?;
    Ok(patterns::data_field(&request).filter(|_| target.spec.shape().streams_requests()))
}

/// The response's field that a download comes from.
pub(super) fn download_field(target: Target) -> Result<Option<FieldDescriptor>, Status> {
    Ok(patterns::data_field(&subset::of(target.spec.response_type())?))
}

/// Whether the flag `name`, which is one of these, can be used with `target`.
pub(super) fn applies(name: &str, target: Target) -> Result<bool, Status> {
    Ok(match name {
        "upload" => upload_field(target)?.is_some(),
        "download" => download_field(target)?.is_some(),
        _ => paging(target)?.is_some(),
    })
}

/// The error for a flag that does not apply.
pub(super) fn refusal(name: &str, target: Target) -> Status {
    let needs = match name {
        "upload" => "a stream of requests with one bytes field",
        "download" => "a response with one bytes field",
        _ => "a method with page_token, next_page_token and a list of results",
    };
    Status::invalid_argument(format!(
        "--{name} is not for `{}`: it needs {needs}",
        target.command.path.join(" ")
    ))
}
