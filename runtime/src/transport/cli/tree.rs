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

/// A command, a group of commands, or both.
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
            let mut targets = targets(service).peekable();
            if targets.peek().is_some() {
                root.insert(service.group.path).services.push(service);
            }
            for target in targets {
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
        Ok(root)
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
