//! The commands, a file each.

use super::options::Common;
use crate::Result;

/// Each line names a command and its module, whose `Arguments` have a `run` and carry the help.
macro_rules! commands {
    ($($name:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($name($module::Arguments),)*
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

mod check;
mod init;
mod loopback;
mod pilots;
mod rx;
mod tx;

commands! {
    Loopback => loopback,
    Tx => tx,
    Rx => rx,
    Check => check,
    Init => init,
    Pilots => pilots,
}
