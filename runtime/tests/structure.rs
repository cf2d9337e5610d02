//! Imports point one way, and no transport imports another.

use std::path::{Path, PathBuf};

/// The lowest first. A module may use those of earlier layers alone.
const LAYERS: [&[&str]; 9] = [
    &["call"],
    &["codec"],
    &["interceptor"],
    &["router"],
    &["wire", "text"],
    &["transport"],
    &["transport::cli", "transport::http", "transport::ws", "transport::trpc", "transport::envelope"],
    &["server", "client", "config"],
    &["app"],
];

/// The layer and the module that a path from the crate's root lies in.
fn place(path: &str) -> Option<(usize, &'static str)> {
    let mut modules = LAYERS
        .iter()
        .enumerate()
        .flat_map(|(layer, modules)| modules.iter().map(move |module| (layer, *module)));
    modules.rfind(|(_, module)| format!("{path}::").starts_with(&format!("{module}::")))
}

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// The paths in a line of code that begin with `crate::` or `super::`, from the crate's root.
fn imports(line: &str, module: &[&str]) -> Vec<String> {
    let paths = line.split(|c: char| !(c.is_alphanumeric() || "_:".contains(c)));
    let resolve = |path: &str| {
        let (ups, rest) = (path.matches("super::").count(), path.trim_start_matches("super::"));
        let relative = || [&module[..module.len().saturating_sub(ups)], &[rest]].concat().join("::");
        path.strip_prefix("crate::").map(str::to_owned).or_else(|| (ups > 0).then(relative))
    };
    paths.filter_map(resolve).collect()
}

#[test]
fn imports_point_down() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut crossings, mut wrong) = (0, Vec::new());
    for file in sources(&root) {
        let name = file.strip_prefix(&root).unwrap().with_extension("");
        let module: Vec<_> =
            name.iter().map(|part| part.to_str().unwrap()).filter(|part| *part != "mod").collect();
        let Some(here) = place(&module.join("::")) else { continue };
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text
            .split("#[cfg(test)]")
            .next()
            .unwrap()
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"));
        for path in code.flat_map(|line| imports(line, &module)) {
            let Some(there) = place(&path).filter(|there| *there != here) else { continue };
            crossings += 1;
            if there.0 >= here.0 {
                wrong.push(format!("{} uses {path}", name.display()));
            }
        }
    }
    assert!(crossings > 100, "only {crossings} imports were found");
    assert_eq!(wrong, [""; 0]);
}
