//! Checks on the text of every Markdown file in the repository.

use std::fs;
use std::path::PathBuf;

use manual::markdown;

use crate::root;

fn pages() -> Vec<(PathBuf, String)> {
    let paths = markdown::pages(root()).unwrap();
    assert!(paths.len() > manual::PAGES.len());
    paths.into_iter().map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn rust_blocks(page: &str) -> impl Iterator<Item = markdown::Block<'_>> {
    markdown::blocks(page).filter(|block| block.language.starts_with("rust") || block.language == "rs")
}

#[test]
fn no_snippet_has_a_hidden_line() {
    for (path, page) in pages() {
        for line in rust_blocks(&page).flat_map(|block| block.text.lines()).map(str::trim) {
            assert!(line != "#" && !line.starts_with("# "), "{}: {line}", path.display());
        }
    }
}

#[test]
fn no_snippet_uses_testkit() {
    for (path, page) in pages().iter().filter(|(path, _)| !path.starts_with(root().join("tests"))) {
        // The maintainers' pages give commands that build and measure it.
        let for_maintainers = path.ends_with("architecture.md") || path.ends_with("performance.md");
        for block in markdown::blocks(page).filter(|block| !for_maintainers || block.language == "rust") {
            assert!(!block.text.contains("testkit"), "{}:\n{}", path.display(), block.text);
        }
    }
}

#[test]
fn every_rust_snippet_is_compiled() {
    let greeter = fs::read_to_string(root().join("examples/greeter/src/main.rs")).unwrap();
    for (path, page) in pages() {
        for block in rust_blocks(&page) {
            assert_eq!(block.language, "rust", "{}: only plain `rust` blocks are compiled", path.display());
            if path == root().join("README.md") {
                let missing = block.text.lines().find(|line| !greeter.contains(line.trim()));
                assert_eq!(missing, None, "the README's snippet must be an excerpt of examples/greeter");
            } else {
                let included = manual::PAGES.iter().any(|name| root().join(name) == path);
                assert!(included, "build.rs does not include {}", path.display());
            }
        }
    }
}

#[test]
fn every_excerpt_is_consecutive_lines_of_its_example() {
    let mut checked = 0;
    for (path, page) in pages() {
        for block in markdown::blocks(&page).filter(markdown::Block::is_excerpt) {
            let source = fs::read_to_string(root().join(block.file().unwrap())).unwrap();
            let source: Vec<_> = source.lines().map(str::trim).collect();
            let excerpt: Vec<_> = block.text.lines().skip(1).map(str::trim).collect();
            let found = source.windows(excerpt.len()).any(|lines| lines == excerpt);
            assert!(found, "{}:\n{}", path.display(), block.text);
            checked += 1;
        }
    }
    assert!(checked > 0);
}

#[test]
fn the_readme_lists_every_page() {
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    for name in manual::PAGES {
        assert!(readme.contains(&format!("]({name})")), "{name}");
    }
}

/// A heading's anchor, as GitHub makes it.
fn anchor(heading: &str) -> String {
    let text = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    text.chars().filter(|c| c.is_alphanumeric() || "-_".contains(*c)).collect()
}

#[test]
fn every_relative_link_resolves() {
    let mut broken = Vec::new();
    for (path, page) in pages() {
        let links = markdown::prose(&page).flat_map(|line| line.split("](").skip(1));
        for link in links.filter_map(|rest| rest.split(')').next()).filter(|link| !link.contains("://")) {
            let (file, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = |text: String| {
                markdown::prose(&text).any(|line| line.starts_with('#') && anchor(line) == fragment)
            };
            if !(target.exists()
                && (fragment.is_empty() || fs::read_to_string(target).is_ok_and(has_heading)))
            {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
