//! `--live`, for the commands that receive.

use clap::Args;
use serde_json::Value;

use super::interrupt;
use crate::Result;
use crate::experiment::Options;
use crate::live::Live;

/// The options of the live page.
#[derive(Args)]
pub struct Watching {
    /// Serve a live page on this machine until Ctrl-C, on any free port or the one given
    #[arg(long, value_name = "PORT", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "0")]
    live: Option<u16>,
    /// With --live, slow a file or a loopback down to so many frames a second
    #[arg(long, value_name = "FRAMES", requires = "live", value_parser = pace)]
    pace: Option<f64>,
}

/// The live page, if one was asked for.
pub struct Watch(Option<Live>);

impl Watching {
    /// Fails if a page is asked for.
    pub fn refuse(&self, problem: &str, cure: &str) -> Result<()> {
        self.live.map_or(Ok(()), |_| Err(crate::Error::setting("--live", problem, cure)))
    }

    /// Starts serving the job that will run with `options`.
    pub fn start(&self, options: &mut Options, title: impl ToString) -> Result<Watch> {
        let Some(port) = self.live else { return Ok(Watch(None)) };
        let live = Live::start(&mut options.pipeline, &title.to_string(), port, self.pace)?;
        // Even with --quiet: the page is of no use without its address.
        tell(&format!("live page: {}", live.url()));
        Ok(Watch(Some(live)))
    }
}

impl Watch {
    /// Shows the finished run until Ctrl-C, unless that is what ended it.
    pub fn linger(self, summary: &Value) {
        if let Some(live) = self.0 {
            live.finish(summary);
            interrupt::wait(|| {
                tell(&format!("the run is over; {} stays until Ctrl-C", live.url()))
            });
        }
    }
}

fn tell(line: &str) {
    // With standard error closed there is no one left to tell.
    console::Term::stderr().write_line(line).ok();
}

fn pace(text: &str) -> Result<f64, &'static str> {
    let pace = text.parse().ok().filter(|pace| (0.01..=1e6).contains(pace));
    pace.ok_or("give frames a second, from 0.01 to 1000000")
}
