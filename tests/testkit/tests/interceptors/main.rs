//! The kernel's promises to handlers and interceptors, and each built-in interceptor.
//!
//! Servers run on the test's own thread, which is what lets a test read its own log and metrics.

mod built_in;
mod kernel;
mod observed;
mod support;
mod token;

#[test]
fn no_example_of_writing_an_interceptor_is_over_25_lines() {
    let page = include_str!("../../../../docs/writing-interceptors.md");
    let examples =
        page.split("```rust\n").skip(1).map(|rest| rest.lines().take_while(|line| *line != "```").count());
    let lengths = Vec::from_iter(examples);
    assert!(!lengths.is_empty() && lengths.iter().all(|length| *length <= 25), "{lengths:?}");
}
