//! Which words lead to which procedure. No descriptor is read for this.

use std::collections::HashMap;

use crate::{ServiceSpec, SetupError, Spec};

/// A procedure that is on the command line.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub service: &'static ServiceSpec,
    pub spec: &'static Spec,
    pub command: &'static crate::call::Command,
}

/// A command, or a group of commands.
#[derive(Default)]
pub(crate) struct Node {
    pub word: &'static str,
    pub target: Option<Target>,
    /// The services whose group this is.
    pub services: Vec<&'static ServiceSpec>,
    /// In the order of their declaration.
    pub children: Vec<Node>,
    by_word: HashMap<&'static str, usize>,
}

impl Node {
    /// The root of the commands of `services`.
    pub fn root(services: impl IntoIterator<Item = &'static ServiceSpec>) -> Result<Self, SetupError> {
        let mut root = Self::default();
        for service in services {
            // A method with a `cli_path` is outside a group that was only derived.
            if targets(service).any(|target| target.command.path.starts_with(service.group.path)) {
                root.insert(service.group.path).services.push(service);
            }
            for target in targets(service) {
                if let Some(other) = root.insert(target.command.path).target.replace(target) {
                    return Err(SetupError::new(format!(
                        "{} and {} are both the command `{}`: give one another `cli_path` or `cli_group`",
                        other.spec.name(),
                        target.spec.name(),
                        target.command.path.join(" "),
                    )));
                }
            }
        }
        root.check()?;
        Ok(root)
    }

    /// The generator has checked the services of each of its runs, but not those of several together.
    fn check(&self) -> Result<(), SetupError> {
        if let Some((outer, inner)) = self.target.zip(self.children.first()) {
            return Err(SetupError::new(format!(
                "`{}` is the command of {} and also the group of {}: give one another `cli_path` or `cli_group`",
                outer.command.path.join(" "),
                outer.spec.name(),
                inner.targets().first().map_or("", |target| target.spec.name()),
            )));
        }
        self.children.iter().try_for_each(Node::check)
    }

    pub fn child(&self, word: &str) -> Option<&Node> {
        self.by_word.get(word).map(|&index| &self.children[index])
    }

    /// Every procedure at this node and below it.
    pub fn targets(&self) -> Vec<Target> {
        self.target.into_iter().chain(self.children.iter().flat_map(Node::targets)).collect()
    }

    pub fn summary(&self) -> &'static str {
        let own = self.target.iter().map(|target| target.command.summary);
        let mut all = own.chain(self.services.iter().map(|service| service.group.summary));
        all.find(|summary| !summary.is_empty()).unwrap_or_default()
    }

    /// Whether nothing at this node or below it is to be listed.
    pub fn is_hidden(&self) -> bool {
        let group = !self.services.is_empty() && self.services.iter().all(|service| service.group.hidden);
        group
            || (self.target.is_none_or(|target| target.command.hidden)
                && self.children.iter().all(Node::is_hidden))
    }

    fn insert(&mut self, path: &[&'static str]) -> &mut Node {
        path.iter().fold(self, |node, &word| {
            let index = *node.by_word.entry(word).or_insert(node.children.len());
            if index == node.children.len() {
                node.children.push(Node { word, ..Node::default() });
            }
            &mut node.children[index]
        })
    }
}

pub(super) fn targets(service: &'static ServiceSpec) -> impl Iterator<Item = Target> {
    service
        .procedures()
        .iter()
        .filter_map(move |spec| Some(Target { service, spec, command: spec.command.as_ref()? }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::call::Command;
    use crate::{MessageType, Schema, Shape};

    /// A service of one method, as a run of the generator would write it.
    fn service(procedure: &'static str, path: &'static [&'static str]) -> &'static ServiceSpec {
        static SCHEMA: Schema = Schema::__new(&[]);
        let empty = || MessageType::__new::<()>("google.protobuf.Empty", &SCHEMA);
        let spec = Spec::__new(procedure, Shape::Unary, empty(), empty()).__command(Command::new(path, ""));
        Box::leak(Box::new(ServiceSpec::__new("", &SCHEMA, vec![spec].leak(), Command::new(&[], ""))))
    }

    #[test]
    fn a_clash_between_generations_names_both_procedures() {
        for path in [&["repo", "list"][..], &["repo"], &["repo", "list", "all"]] {
            let error =
                Node::root([service("/a.A/List", &["repo", "list"]), service("/b.B/List", path)]).err();
            let error = error.unwrap().to_string();
            assert!(error.contains("/a.A/List") && error.contains("/b.B/List"), "{error}");
        }
    }
}
