//! The keys that map streams to transmit chains.

use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::config::text::Section;
use crate::estimate::Estimate;
use crate::phy::wifi::SpatialMapping;
use crate::run::Run;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Direct,
    Fourier,
    Beamformed,
}

const KINDS: &[(&str, Kind)] =
    &[("direct", Kind::Direct), ("fourier", Kind::Fourier), ("beamformed", Kind::Beamformed)];

/// The mapping, and its keys with everything filled in.
pub fn read(section: &Section<'_>) -> Result<(SpatialMapping, Value)> {
    let (folder, chains) = (section.file("beamform_from")?, section.count("chains", 1..=8)?);
    let (kind, mapping) = match (&folder, chains) {
        (Some(_), Some(_)) => {
            return Err(section.refuse_key(
                "chains",
                "the run of beamform_from sets them",
                "remove the key",
            ));
        }
        (Some(folder), None) => {
            let channel = latest_sounding(folder).map_err(|error| match error {
                Error::File { problem, cure, .. } => section.refuse("beamform_from", problem, cure),
                other => other,
            })?;
            (Kind::Beamformed, SpatialMapping::Steered(Arc::new(channel)))
        }
        (None, Some(chains)) => (Kind::Fourier, SpatialMapping::Fourier { chains }),
        (None, None) => (Kind::Direct, SpatialMapping::Direct),
    };
    if section.word("mapping", KINDS)?.is_some_and(|written| written != kind) {
        let cure =
            "\"fourier\" takes chains, \"beamformed\" takes beamform_from, and \"direct\" neither";
        return Err(section.refuse("mapping", "this does not fit the other keys", cure));
    }
    let from =
        folder.map(|folder| std::path::absolute(&folder).unwrap_or(folder).display().to_string());
    Ok((
        mapping,
        json!({ "mapping": super::word_for(KINDS, &kind), "chains": chains, "beamform_from": from }),
    ))
}

/// The estimate of the run's last frame that was for one user and not itself beamformed.
fn latest_sounding(folder: &Path) -> Result<Estimate> {
    let (run, mut latest) = (Run::open(folder)?, None);
    for line in run.frames()? {
        let line = line?;
        let is_sounding = line["format"] == "he-su"
            || (line["format"] == "eht-mu" && line["header"]["ndp"] == true);
        if is_sounding && line["header"]["beamformed"] != true {
            latest = line["set"].as_str().map(str::to_owned).zip(line["row"].as_u64());
        }
    }
    let (set, row) = latest.ok_or_else(|| {
        Error::file(
            folder,
            "the run has no sounding frame",
            "name a run of NDPs with one stream for each chain",
        )
    })?;
    run.estimate(&set, row)
}
