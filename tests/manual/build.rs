//! Extracts the code from every page under docs/. It writes to `OUT_DIR`:
//!
//! - the code generated from the pages' `.proto` files, where `procframe::include_protos!` finds it;
//! - `snippets/PAGE/N.rs`, a page's Rust blocks, for the program and the tests to include;
//! - `pages.rs`, which has each block as a doctest.

use std::error::Error;
use std::fmt::Write as _;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

#[allow(dead_code)]
#[path = "src/markdown.rs"]
mod markdown;

fn main() -> Result<(), Box<dyn Error>> {
    let (docs, out) = (Path::new("../../docs"), PathBuf::from(env::var("OUT_DIR")?));
    println!("cargo::rerun-if-changed={}", docs.display());
    let (mut schemas, mut names, mut doctests) = (Vec::new(), Vec::new(), String::new());
    for path in markdown::pages(docs)? {
        let page = fs::read_to_string(&path)?;
        let name = path.strip_prefix(docs)?.with_extension("").to_string_lossy().replace('\\', "/");
        let blocks = || markdown::blocks(&page).filter(|block| !block.is_excerpt());
        for block in blocks().filter(|block| block.language == "proto") {
            if let Some(file) = block.file() {
                write(&out.join(file), block.text)?;
                schemas.push(out.join(file));
            }
        }
        for (index, block) in blocks().filter(|block| block.language == "rust").enumerate() {
            write(&out.join(format!("snippets/{name}/{index}.rs")), block.text)?;
            // A block that is not a whole file holds items to paste into a project that has the generated code.
            let rest =
                if block.file().is_some() { "" } else { "use manual::{counter, hello};\nfn main() {}" };
            // A whole program would serve for ever, or need its own folder. The tests run what can be run.
            let doctest = format!("```no_run\n{}\n{rest}\n```", block.text);
            writeln!(doctests, "#[cfg(doctest)] #[doc = {doctest:?}]")?;
            writeln!(doctests, "mod {}_{index} {{}}", name.replace(['/', '-'], "_"))?;
        }
        names.push(format!("docs/{name}.md"));
    }
    let list =
        format!("/// The pages whose snippets are compiled.\npub const PAGES: &[&str] = &{names:?};\n");
    write(&out.join("pages.rs"), &(list + &doctests))?;
    Ok(procframe_codegen::Builder::new().expose("all").compile(schemas, [out.join("proto")])?)
}

/// Cargo watches the schemas, so a file that is newer than this script's start would make it run again.
fn write(path: &Path, text: &str) -> io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    fs::write(path, text)?;
    if path.extension().is_some_and(|extension| extension == "proto") {
        fs::File::options().write(true).open(path)?.set_modified(std::time::UNIX_EPOCH)?;
    }
    Ok(())
}
