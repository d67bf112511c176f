//! `pilotwave completions`.

use std::path::Path;

use clap::CommandFactory;

use crate::cli::options::Common;
use crate::experiment::output::write_file;
use crate::{Error, Result};

/// Write the script with which a shell completes commands and options
#[derive(clap::Args)]
#[command(after_help = "For bash, add to ~/.bashrc:  source <(pilotwave completions bash)")]
pub struct Arguments {
    /// The shell
    shell: clap_complete::Shell,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        if common.json {
            return Err(Error::setting("--json", "a shell's script is no JSON", "leave it out"));
        }
        let mut script = Vec::new();
        let mut program = crate::cli::Arguments::command();
        clap_complete::generate(self.shell, &mut program, "pilotwave", &mut script);
        let path = common.output.as_deref().unwrap_or(Path::new("-"));
        write_file(path, common.force, |output| output.write_all(&script))
    }
}
