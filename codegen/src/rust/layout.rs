//! Which fields are boxed, and which messages are `Copy`, `Eq` and `Hash`.
//!
//! Where prost's choice compiles, this makes the same one: a program's types depend on it.

use std::collections::{HashMap, HashSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use procframe_schema::declared_oneof;
use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor};

use super::externs;
use crate::input::{Input, messages};
use crate::settings::{Settings, any_matches};

/// Whether a type has a trait.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Has {
    No,
    /// If the `extern_path` types inside it do, which only rustc knows.
    IfExternsDo,
    Yes,
}

#[derive(Clone, Copy)]
pub(super) struct Traits {
    pub copy: Has,
    /// `Hash` too.
    pub eq: Has,
}

impl Traits {
    pub const ALL: Self = Self { copy: Has::Yes, eq: Has::Yes };
    pub const NOT_COPY: Self = Self { copy: Has::No, eq: Has::Yes };
    const NONE: Self = Self { copy: Has::No, eq: Has::No };

    pub fn and(self, other: Self) -> Self {
        Self { copy: self.copy.min(other.copy), eq: self.eq.min(other.eq) }
    }
}

pub(super) struct Layout<'a> {
    settings: &'a Settings,
    /// The full names of the fields that are boxed to end a cycle.
    recursive: HashSet<String>,
    traits: HashMap<String, Traits>,
}

/// A field that holds one message, and the indexes of the messages at its ends.
struct Edge {
    field: FieldDescriptor,
    from: usize,
    to: usize,
}

impl<'a> Layout<'a> {
    pub fn new(input: &Input, settings: &'a Settings) -> Self {
        let all = Vec::from_iter(input.used.iter().flat_map(messages));
        let indexes: HashMap<_, _> = all.iter().map(MessageDescriptor::full_name).zip(0..).collect();
        let mut edges = Vec::new();
        for (from, message) in all.iter().enumerate() {
            edges.extend(message.fields().filter_map(|field| {
                let to = *indexes.get(single_message(&field)?.full_name())?;
                Some(Edge { field, from, to })
            }));
        }
        let mut layout = Self { settings, recursive: HashSet::new(), traits: HashMap::new() };
        let plain = components(all.len(), edges.iter().filter(|edge| !edge.field.is_group()));
        layout.end_cycles(&edges, &plain);

        let mut ordered = Vec::from_iter(plain.iter().zip(&all));
        ordered.sort_by_key(|(component, _)| **component);
        for (_, message) in ordered {
            let traits = layout.message(message);
            layout.traits.insert(message.full_name().to_owned(), traits);
        }
        layout
    }

    pub fn is_boxed(&self, field: &FieldDescriptor) -> bool {
        let path = match declared_oneof(field) {
            Some(oneof) => format!("{}.{}", oneof.full_name(), field.name()),
            None => field.full_name().to_owned(),
        };
        single_message(field).is_some()
            && (self.recursive.contains(field.full_name()) || any_matches(&self.settings.boxed, &path))
    }

    pub fn keeps_unknown_fields(&self, message: &MessageDescriptor) -> bool {
        let name = message.full_name();
        any_matches(&self.settings.keep_unknown_fields, name) && !self.settings.is_extern(name)
    }

    pub fn field(&self, field: &FieldDescriptor) -> Traits {
        let value = match field.kind() {
            Kind::Message(_) if single_message(field).is_none() || field.is_group() => Traits::NONE,
            Kind::Message(_) if self.recursive.contains(field.full_name()) => Traits::NONE,
            Kind::Message(message) if any_matches(&self.settings.boxed, field.full_name()) => {
                self.of(&message).and(Traits::NOT_COPY)
            }
            Kind::Message(message) => self.of(&message),
            Kind::Float | Kind::Double => Traits { copy: Has::Yes, eq: Has::No },
            Kind::String | Kind::Bytes => Traits::NOT_COPY,
            _ => Traits::ALL,
        };
        if field.is_list() || self.is_boxed(field) { value.and(Traits::NOT_COPY) } else { value }
    }

    pub fn of(&self, message: &MessageDescriptor) -> Traits {
        self.traits.get(message.full_name()).copied().unwrap_or(Traits::NONE)
    }

    fn message(&self, message: &MessageDescriptor) -> Traits {
        let own = if externs::is_supplied(self.settings, message.full_name()) {
            Traits { copy: Has::IfExternsDo, eq: Has::IfExternsDo }
        } else if self.keeps_unknown_fields(message) {
            Traits::NOT_COPY
        } else {
            Traits::ALL
        };
        message.fields().map(|field| self.field(&field)).fold(own, Traits::and)
    }

    /// `plain` has the components that the fields other than groups make.
    fn end_cycles(&mut self, edges: &[Edge], plain: &[usize]) {
        let whole = components(plain.len(), edges.iter());
        let cyclic = Vec::from_iter(edges.iter().filter(|edge| whole[edge.from] == whole[edge.to]));
        let mut next = vec![Vec::new(); plain.len()];
        cyclic.iter().filter(|edge| !edge.field.is_group()).for_each(|edge| next[edge.from].push(edge.to));
        // prost boxes a field whose type leads back to its message through fields that are not groups.
        for edge in &cyclic {
            if plain[edge.from] == plain[edge.to]
                || (edge.field.is_group() && leads(&next, edge.to, edge.from))
            {
                self.recursive.insert(edge.field.full_name().to_owned());
            }
        }
        // That leaves the cycles with several groups.
        let unboxed = Vec::from_iter(cyclic.into_iter().filter(|edge| !self.is_boxed(&edge.field)));
        let left = components(plain.len(), unboxed.iter().copied());
        let groups = unboxed.iter().filter(|edge| edge.field.is_group() && left[edge.from] == left[edge.to]);
        self.recursive.extend(groups.map(|edge| edge.field.full_name().to_owned()));
    }
}

/// The type of a field that holds one message or group.
pub(super) fn single_message(field: &FieldDescriptor) -> Option<MessageDescriptor> {
    field.kind().as_message().filter(|_| !field.is_list() && !field.is_map()).cloned()
}

/// The strongly connected component of each message. Its number is above those that it leads to.
fn components<'a>(count: usize, edges: impl Iterator<Item = &'a Edge>) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<NodeIndex> = (0..count).map(|_| graph.add_node(())).collect();
    graph.extend_with_edges(edges.map(|edge| (nodes[edge.from], nodes[edge.to])));
    let mut numbers = vec![0; count];
    for (number, component) in kosaraju_scc(&graph).into_iter().enumerate() {
        component.into_iter().for_each(|node| numbers[node.index()] = number);
    }
    numbers
}

fn leads(next: &[Vec<usize>], from: usize, to: usize) -> bool {
    let (mut seen, mut stack) = (HashSet::from([from]), vec![from]);
    while let Some(node) = stack.pop() {
        if node == to {
            return true;
        }
        stack.extend(next[node].iter().filter(|after| seen.insert(**after)));
    }
    false
}
