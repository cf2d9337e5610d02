//! Imports point down the layers, no transport imports another, and no files import each other in a cycle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The lowest first. A module may use only those of earlier layers.
const LAYERS: [&[&str]; 11] = [
    &["support"],
    &["call"],
    &["codec"],
    &["schema", "json"],
    &["interceptor"],
    &["router"],
    &["protocol", "text"],
    &["transport"],
    &[
        "transport::cli",
        "transport::grpc_connect",
        "transport::ws",
        "transport::trpc",
        "transport::envelope",
        "transport::rest",
        "transport::mcp",
        "transport::console",
    ],
    &["server", "client", "config"],
    &["app"],
];

/// For each module of a crate, such as `call::state`, the paths that it names, from the crate's root.
type Imports = BTreeMap<String, Vec<String>>;

fn is_within(path: &str, module: &str) -> bool {
    module.is_empty() || format!("{path}::").starts_with(&format!("{module}::"))
}

/// The layer and the module that a path lies in.
fn layer(path: &str) -> Option<(usize, &'static str)> {
    let mut modules = LAYERS
        .iter()
        .enumerate()
        .flat_map(|(layer, modules)| modules.iter().map(move |module| (layer, *module)));
    modules.rfind(|(_, module)| is_within(path, module))
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

/// Every path in `code`, with `a::{b, c}` as `a::b` and `a::c`.
fn paths(code: &str) -> Vec<String> {
    let (mut found, mut prefixes, mut path) = (Vec::new(), Vec::<String>::new(), String::new());
    for c in code.chars() {
        if c.is_alphanumeric() || "_:".contains(c) {
            path.push(c);
            continue;
        }
        let whole = prefixes.concat() + &path;
        match (c, std::mem::take(&mut path)) {
            ('{', prefix) if prefix.ends_with("::") => prefixes.push(prefix),
            (_, last) if !last.is_empty() => found.push(whole),
            _ => {}
        }
        if c == '}' {
            prefixes.pop();
        }
    }
    found
}

fn imports(folder: &str) -> Imports {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src");
    let read = |file: PathBuf| {
        let name = file.strip_prefix(&root).unwrap().with_extension("");
        let parts = name.iter().map(|part| part.to_str().unwrap());
        let module: Vec<_> = parts.filter(|part| !["mod", "lib"].contains(part)).collect();
        let text = std::fs::read_to_string(&file).unwrap();
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        let code: Vec<_> = lines.filter(|line| !line.trim_start().starts_with("//")).collect();
        let resolve = |path: String| {
            let (ups, rest) = (path.matches("super::").count(), path.trim_start_matches("super::"));
            let relative = || [&module[..module.len().saturating_sub(ups)], &[rest]].concat().join("::");
            path.strip_prefix("crate::").map(str::to_owned).or_else(|| (ups > 0).then(relative))
        };
        (module.join("::"), paths(&code.join("\n")).into_iter().filter_map(resolve).collect())
    };
    sources(&root).into_iter().map(read).collect()
}

/// The modules that lead back to themselves. A module may use what its parents declare or re-export.
fn in_cycles(imports: &Imports) -> Vec<&str> {
    let used_by = |module: &str| {
        let file_of = |path: &String| imports.keys().rfind(|file| is_within(path, file));
        let files = imports[module].iter().filter_map(file_of).filter(|file| !is_within(module, file));
        files.map(String::as_str).collect::<BTreeSet<_>>()
    };
    let uses: BTreeMap<_, _> = imports.keys().map(|module| (module.as_str(), used_by(module))).collect();
    let returns = |start: &&str| {
        let (mut pending, mut seen) = (vec![*start], BTreeSet::new());
        while let Some(module) = pending.pop() {
            pending.extend(uses[module].iter().filter(|used| seen.insert(**used)));
        }
        seen.contains(start)
    };
    uses.keys().copied().filter(returns).collect()
}

#[test]
fn imports_point_down() {
    let (mut crossings, mut wrong) = (0, Vec::new());
    for (module, paths) in imports("runtime").into_iter().filter(|(module, _)| !module.is_empty()) {
        let here = layer(&module).unwrap_or_else(|| panic!("{module} is in no layer"));
        for path in paths {
            let Some(there) = layer(&path).filter(|there| *there != here) else { continue };
            crossings += 1;
            if there.0 >= here.0 {
                wrong.push(format!("{module} uses {path}"));
            }
        }
    }
    assert!(crossings > 100, "only {crossings} imports were found");
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn no_files_import_each_other() {
    for folder in ["runtime", "codegen", "schema"] {
        assert_eq!(in_cycles(&imports(folder)), [""; 0], "in {folder}");
    }
}

#[test]
fn a_cycle_is_found() {
    let files =
        [("a", "use x::{b::B, c};"), ("b", "x::c::run()"), ("c", "use x::{d, a::{self, A}};"), ("d", "")];
    let imports = files.map(|(name, code)| (format!("x::{name}"), paths(code)));
    assert_eq!(in_cycles(&imports.into()), ["x::a", "x::b", "x::c"]);
}
