//! What `pilotwave loopback` does, from a program: a config, a run folder, and reading it back.

use std::path::Path;

use pilotwave::config::{Config, Document};
use pilotwave::experiment::{Options, loopback};
use pilotwave::run::Run;

fn main() -> pilotwave::Result<()> {
    let mut document = Document::read(Path::new("configs/hb-small.toml"))?;
    document.set("channel.snr=25dB")?;
    let (folder, mut options) = (Path::new("runs/example"), Options::default());
    (options.folder, options.force) = (Some(folder.into()), true);
    let result = loopback(&Config::new(&document, 0)?, &options, &mut |_progress| {})?;
    println!("{} frames, with an error of {:.1} dB", result.frames_found, result.score.nmse_db());

    let run = Run::open(folder)?;
    for line in run.frames()? {
        let line = line?;
        let (Some(set), Some(row)) = (line["set"].as_str(), line["row"].as_u64()) else { continue };
        let estimate = run.estimate(set, row)?;
        let (h, variance) = (estimate.link(0, 0)[100], estimate.link_variance(0, 0));
        println!("frame {}: h = {h:.3} ± {:.3}", line["index"], variance.sqrt());
    }
    Ok(())
}
