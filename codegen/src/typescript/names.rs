//! A TypeScript name for each message and enum. All packages share one file.

use std::collections::{HashMap, HashSet};

use crate::input::{Input, enums, messages};

/// What the generated files declare or use themselves.
const TAKEN: [&str; 17] = [
    "AppRouter",
    "AsyncIterable",
    "AtMostOne",
    "ErrorShape",
    "Exclude",
    "JsonAny",
    "JsonFloat",
    "JsonObject",
    "JsonValue",
    "Schema",
    "TRPCBuiltRouter",
    "TRPCDefaultErrorShape",
    "TRPCErrorShape",
    "TRPCMutationProcedure",
    "TRPCQueryProcedure",
    "TRPCSubscriptionProcedure",
    "Unset",
];

pub(super) struct Names {
    outputs: HashMap<String, String>,
    inputs: HashMap<String, String>,
}

impl Names {
    pub fn new(input: &Input) -> Self {
        // Full names, with the package that each starts with.
        let mut types = Vec::new();
        for file in &input.used {
            let messages = messages(file).into_iter().filter(|message| !message.is_map_entry());
            types.extend(messages.map(|message| (message.full_name().to_owned(), file.package_name())));
            types.extend(enums(file).iter().map(|one| (one.full_name().to_owned(), file.package_name())));
        }
        let short =
            |full_name: &str, package: &str| joined(full_name[package.len()..].trim_start_matches('.'));
        // The well-known types are seldom declared, and then give way.
        types.sort_by_key(|(_, package)| *package == "google.protobuf");
        let mut counts = HashMap::<_, usize>::new();
        for (full_name, package) in types.iter().filter(|(_, package)| *package != "google.protobuf") {
            *counts.entry(short(full_name, package)).or_default() += 1;
        }

        let mut taken = HashSet::from(TAKEN.map(str::to_owned));
        let mut claim = |mut name: String| {
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            name
        };
        let (mut outputs, mut inputs) = (HashMap::new(), HashMap::new());
        for (full_name, package) in &types {
            let short = short(full_name, package);
            let shared = counts.get(&short).is_some_and(|count| *count > 1);
            outputs.insert(full_name.clone(), claim(if shared { joined(full_name) } else { short }));
        }
        for (full_name, _) in &types {
            inputs.insert(full_name.clone(), claim(format!("{}Input", outputs[full_name])));
        }
        Self { outputs, inputs }
    }

    /// An enum's name, or a message's as the server writes it.
    pub fn output(&self, full_name: &str) -> &str {
        self.outputs.get(full_name).map_or("never", String::as_str)
    }

    /// A message's name as a caller writes it.
    pub fn input(&self, full_name: &str) -> &str {
        self.inputs.get(full_name).map_or("never", String::as_str)
    }
}

/// `Tree_Leaf` for `Tree.Leaf`. The capital keeps it from being a keyword.
fn joined(name: &str) -> String {
    let mut name = name.replace('.', "_");
    name[..1].make_ascii_uppercase();
    name
}
