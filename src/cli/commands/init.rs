//! `pilotwave init`.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::cli::options::Common;
use crate::cli::view::Page;
use crate::config::{EXAMPLES, Example};
use crate::experiment::output::write_file;
use crate::{Error, Result};

/// Write one of the built-in example configs; without a name, list them
#[derive(clap::Args)]
#[command(after_help = "The file is NAME.toml, unless -o names another or - for standard output.")]
pub struct Arguments {
    /// The example
    name: Option<String>,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        if !common.set.is_empty() {
            let cure = "edit the file, or give --set to the command that reads it";
            return Err(Error::setting("--set", "init writes an example as it is", cure));
        }
        match (&self.name, common.output_file()?) {
            (Some(name), _) => write(Example::named(name)?, common),
            (None, None) => list(common),
            (None, Some(_)) => {
                Err(Error::setting("-o", "no example is named", "`pilotwave init` lists them"))
            }
        }
    }
}

fn list(common: &Common) -> Result<()> {
    let entry = |example: &Example| json!({ "name": example.name, "summary": example.summary() });
    common.report(&json!({ "examples": EXAMPLES.iter().map(entry).collect::<Value>() }), || {
        let mut page = Page::default();
        for example in EXAMPLES {
            page.field(example.name, example.summary());
        }
        page.gap();
        page.line("`pilotwave init NAME` writes NAME.toml.");
        page
    })
}

fn write(example: Example, common: &Common) -> Result<()> {
    let usual = PathBuf::from(format!("{}.toml", example.name));
    let path = match &common.output {
        Some(folder) if folder.is_dir() => folder.join(usual),
        named => named.clone().unwrap_or(usual),
    };
    write_file(&path, common.force, |output| output.write_all(example.text.as_bytes()))?;
    common.report(&json!({ "name": example.name, "path": path.to_string_lossy() }), || {
        let mut page = Page::default();
        if path.is_file() {
            page.field("Written", path.display().to_string());
            let next = |command| format!("pilotwave {command} {}", path.display());
            page.list("Next", ["check", "loopback"].map(next));
        }
        page
    })
}
