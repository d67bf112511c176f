//! The shape of the source tree: a module uses only those before it in `docs/architecture.md`.

use std::path::{Path, PathBuf};

use crate::support::project;

/// The modules in the order of the table in the architecture page.
fn documented_order() -> Vec<String> {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let table = page.split("| Modules |").nth(1).unwrap().lines().skip(2);
    let cells = table.map_while(|row| row.split('|').nth(1));
    cells.flat_map(|cell| cell.split(',')).map(|name| name.trim().replace('`', "")).collect()
}

fn source_files(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| source_files(&entry.unwrap().path())).collect(),
        Err(_) => path
            .extension()
            .filter(|&end| end == "rs")
            .map(|_| path.to_owned())
            .into_iter()
            .collect(),
    }
}

/// Each source file's module, path and code, without its comments.
fn sources() -> Vec<(String, PathBuf, String)> {
    let root = project("src");
    let read = |path: PathBuf| {
        let top = path.strip_prefix(&root).unwrap().iter().next().unwrap();
        let module = top.to_str().unwrap().trim_end_matches(".rs").to_owned();
        let text = std::fs::read_to_string(&path).unwrap();
        let code: Vec<&str> =
            text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        (module, path, code.join("\n"))
    };
    source_files(&root)
        .into_iter()
        .map(read)
        .filter(|(module, ..)| module != "lib" && module != "main")
        .collect()
}

/// The first segment of every path that starts at `crate::`, those in a `{...}` group too.
fn used_modules(code: &str) -> Vec<&str> {
    fn word(text: &str) -> &str {
        text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    }
    let mut used = Vec::new();
    for path in code.split("crate::").skip(1) {
        used.push(word(path));
        let mut depth = 0;
        for (at, character) in path.char_indices().take_while(|_| path.starts_with('{')) {
            depth += i32::from(character == '{') - i32::from(character == '}');
            match (depth, character) {
                (0, _) => break,
                (1, '{' | ',') => used.push(word(&path[at + 1..])),
                _ => {}
            }
        }
    }
    used
}

#[test]
fn grouped_imports_are_seen() {
    let used = used_modules("use crate::{dsp::{Fft, run}, phy};\nlet x = crate::cli::main();");
    assert_eq!(used, ["", "dsp", "phy", "cli"]);
}

#[test]
fn a_module_uses_only_those_before_it() {
    let order = documented_order();
    let rank = |module: &str| order.iter().position(|known| known == module);
    for (module, path, code) in sources() {
        let own = rank(&module).unwrap_or_else(|| panic!("docs/architecture.md lacks `{module}`"));
        for used in used_modules(&code) {
            assert!(rank(used).is_none_or(|used| used <= own), "{} uses `{used}`", path.display());
        }
    }
}

#[test]
fn only_the_pipeline_and_the_live_server_start_threads() {
    for (module, path, code) in sources() {
        let product = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let starts = ["thread::spawn", "thread::scope", "thread::Builder"]
            .iter()
            .any(|call| product.contains(call));
        let may_start = module == "pipeline" || path.ends_with("live/server.rs");
        assert!(!starts || may_start, "{} starts a thread", path.display());
    }
}
