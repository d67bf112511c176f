//! Arguments and printing.
//!
//! A command is a file in `commands` that parses its arguments, makes one call to
//! [`experiment`](crate::experiment), and words the result with the parts in `view`.

mod commands;
mod correcting;
mod filter;
mod input;
mod interrupt;
mod live;
mod log;
mod long;
mod options;
mod progress;
mod refining;
mod view;

use std::process::ExitCode;

use clap::Parser;

use crate::Error;

/// Measures MIMO channels with the pilots of IEEE 802.15.13 and IEEE 802.11.
#[derive(Parser)]
#[command(name = "pilotwave", version, after_help = FIRST_STEPS)]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    common: options::Common,
}

const FIRST_STEPS: &str = "\
First steps:
  pilotwave init ceiling-64
  pilotwave loopback ceiling-64.toml -o runs/first

Exit status: 0 done, 1 the work failed, 2 the command line or the config is wrong,
130 stopped by Ctrl-C.";

/// Runs the program and returns its exit status.
pub fn main() -> ExitCode {
    let Arguments { command, common } = Arguments::parse();
    log::start(common.verbose, common.quiet);
    match command.run(&common) {
        Ok(()) if interrupt::has_cut_short() => {
            tracing::warn!("stopped before the end; everything so far is saved");
            ExitCode::from(130)
        }
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            let is_misuse = matches!(error, Error::Setting { .. } | Error::Config { .. });
            ExitCode::from(if is_misuse { 2 } else { 1 })
        }
    }
}
