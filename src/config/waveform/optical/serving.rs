//! The keys that choose who sends an HB-PHY payload, and who takes it.

use std::path::Path;

use serde_json::{Value, json};

use crate::config::layout::MAX_CHANNELS;
use crate::config::text::Section;
use crate::phy::hb::{HbSettings, PRECODER_VERSION, Precoder};
use crate::{Error, Result};

/// Sets the precoder and the detector, and gives back their keys.
pub fn read(section: &Section<'_>, settings: &mut HbSettings) -> Result<Value> {
    let given: Vec<_> =
        ["serving", "precoder"].into_iter().filter(|key| section.has(key)).collect();
    match given[..] {
        [_, key] => {
            return Err(section.refuse_key(key, "there is also `serving`", "keep one of the two"));
        }
        [key] if settings.turns > 0 => {
            let problem = "in turns the switches choose the front ends";
            return Err(section.refuse_key(key, problem, "remove [turns]"));
        }
        _ => {}
    }
    let serving = section.counts("serving", 0..=MAX_CHANNELS - 1)?;
    if let Some(listed) = &serving {
        let is_known = |&ofe: &usize| settings.ofes.contains(&(ofe as u32));
        let is_repeated = |place: usize| listed[..place].contains(&listed[place]);
        if listed.is_empty() || !listed.iter().all(is_known) || (0..listed.len()).any(is_repeated) {
            let cure = "list one or more of the config's OFE indices, each once";
            return Err(section.refuse("serving", "these front ends cannot serve", cure));
        }
        settings.precoder = Some(Precoder::serving(listed.iter().map(|&ofe| ofe as u32)));
    }
    let absolute =
        |path: std::path::PathBuf| std::path::absolute(&path).map_err(Error::io("find", &path));
    let path = section.file("precoder")?.map(absolute).transpose()?;
    if let Some(path) = &path {
        let refuse =
            |problem| section.refuse("precoder", problem, "make it with `pilotwave select`");
        settings.precoder = Some(read_precoder(path).map_err(refuse)?);
    }
    settings.detector = section.count("for_detector", 0..=MAX_CHANNELS - 1)?;
    Ok(json!({
        "serving": serving,
        "precoder": path.as_ref().map(|path| path.to_string_lossy()),
        "for_detector": settings.detector,
    }))
}

fn read_precoder(path: &Path) -> Result<Precoder, String> {
    let name = path.display();
    let file = std::fs::File::open(path).map_err(|cause| format!("cannot read {name}: {cause}"))?;
    let precoder: Precoder = serde_json::from_reader(std::io::BufReader::new(file))
        .map_err(|cause| format!("{name} is no precoder: {cause}"))?;
    match precoder.precoder_version {
        PRECODER_VERSION => Ok(precoder),
        other => Err(format!("the version of {name} is {other}, not {PRECODER_VERSION}")),
    }
}
