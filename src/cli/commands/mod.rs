//! The commands, a file each.

use super::options::Common;
use crate::Result;

/// Each line names a command and its module, whose `Arguments` have a `run` and carry the help.
macro_rules! commands {
    ($($name:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($name(Box<$module::Arguments>),)*
        }

        impl Command {
            pub fn run(&self, common: &Common) -> Result<()> {
                match self {
                    $(Self::$name(arguments) => arguments.run(common),)*
                }
            }
        }
    };
}

mod calibrate;
mod check;
mod completions;
mod doctor;
mod export;
mod init;
mod inspect;
mod locate;
mod loopback;
mod merge;
mod pilots;
mod record;
mod refine;
mod report;
mod rx;
mod schema;
mod select;
mod sound;
mod sweep;
mod tx;

commands! {
    Loopback => loopback,
    Tx => tx,
    Rx => rx,
    Inspect => inspect,
    Sound => sound,
    Report => report,
    Export => export,
    Refine => refine,
    Sweep => sweep,
    Select => select,
    Locate => locate,
    Merge => merge,
    Record => record,
    Doctor => doctor,
    Calibrate => calibrate,
    Check => check,
    Init => init,
    Pilots => pilots,
    Schema => schema,
    Completions => completions,
}
