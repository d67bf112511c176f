//! The keys of an HB-PHY payload, and bit loading from a measured run.

use std::path::Path;

use serde_json::{Value, json};

use crate::config::text::Section;
use crate::estimate::Estimate;
use crate::phy::Drive;
use crate::phy::hb::{Allocation, BitTable, FecRate, HbSettings};
use crate::pilot::hb::{FIRST_SUBCARRIER, subcarriers};
use crate::run::Run;
use crate::units::{Unit, power_from_db};
use crate::{Complex, Error, Result};

const DEFAULT_MARGIN_DB: f64 = 3.0;
/// The first frames of a run, over which the channel's power is averaged.
const AVERAGED_FRAMES: usize = 64;

/// Sets the code and the allocation, and gives back their keys. A loaded table stands in `bits`.
pub fn read(
    section: &Section<'_>,
    settings: &mut HbSettings,
    drive: Option<Drive>,
) -> Result<Value> {
    let code = &mut settings.code;
    code.block_bits = section.count("block_size", 960..=4320)?.unwrap_or(code.block_bits);
    code.rate = section.word("fec_rate", &FecRate::ALL)?.unwrap_or(code.rate);
    if let Some(folder) = section.file("bits_from")? {
        settings.allocation = Allocation::Table(load(section, &folder, settings, drive)?);
    } else if section.has("margin") {
        let cure = "add bits_from = \"RUN\"";
        return Err(section.refuse_key("margin", "applies only to bit loading", cure));
    } else if let Ok(Some(table)) = section.text("bits")
        && table.contains(':')
    {
        settings.allocation = Allocation::Table(table.parse()?);
    } else if let Some(bits) = section.count("bits", 1..=12)? {
        settings.allocation = Allocation::Uniform(bits);
    }
    Ok(json!({
        "block_size": settings.code.block_bits,
        "fec_rate": settings.code.rate.name(),
        "bits": match &settings.allocation {
            Allocation::Uniform(bits) => json!(bits),
            Allocation::Table(table) => json!(table.to_string()),
        },
        "bits_from": null,
        "margin": null,
    }))
}

fn load(
    section: &Section<'_>,
    folder: &Path,
    settings: &HbSettings,
    drive: Option<Drive>,
) -> Result<BitTable> {
    if section.has("bits") {
        let cure = "remove one of them (--set waveform.bits= does so)";
        return Err(section.refuse_key("bits", "bits_from gives the bits too", cure));
    }
    let margin_db = section.quantity("margin", Unit::Decibel, -10.0..=60.0)?;
    let count = subcarriers(settings.bandwidth_hz)?;
    if section.has("precoder") {
        let cure = "use the table that `pilotwave select` wrote";
        return Err(section.refuse_key("bits_from", "it knows nothing of a precoder", cure));
    }
    let serving = settings.precoder.as_ref().map(|precoder| &precoder.streams[0]);
    let ofes = serving.map_or(settings.ofes.clone(), |all| all.iter().map(|one| one.ofe).collect());
    let snrs =
        measured_snrs(folder, count, &ofes, settings.detector).map_err(|error| match error {
            Error::File { problem, cure, .. } => section.refuse("bits_from", problem, cure),
            other => other,
        })?;
    let distortion = drive.map_or(0.0, Drive::clipping_share);
    let snrs: Vec<_> = snrs.iter().map(|snr| (snr.recip() + distortion).recip()).collect();
    let table = BitTable::for_snrs(&snrs, settings.code, margin_db.unwrap_or(DEFAULT_MARGIN_DB));
    if (0..count).all(|subcarrier| table.bits(subcarrier) == 0) {
        let problem = "the run's channel is too weak for one bit on any subcarrier";
        return Err(section.refuse("bits_from", problem, "lower fec_rate or margin"));
    }
    Ok(table)
}

/// The SNR of each unmasked subcarrier when `ofes` send alike and all receivers are combined, or
/// one `detector` listens.
fn measured_snrs(
    folder: &Path,
    subcarriers: usize,
    ofes: &[u32],
    detector: Option<usize>,
) -> Result<Vec<f64>> {
    let run = Run::open(folder)?;
    let unfit = |problem: &str| {
        let cure =
            "name a run of these front ends at this bandwidth, with estimate.method = \"auto\"";
        Error::file(folder, problem, cure)
    };
    let (mut sums, mut frames) = (vec![0.0; subcarriers - FIRST_SUBCARRIER], 0.0);
    for line in run.frames()?.take(AVERAGED_FRAMES) {
        let line = line?;
        let (Some("hb"), Some(set), Some(row), Some(snr_db)) = (
            line["format"].as_str(),
            line["set"].as_str(),
            line["row"].as_u64(),
            line["snr_db"].as_f64(),
        ) else {
            continue;
        };
        let estimate = run.estimate(set, row)?;
        let layout = &estimate.layout;
        if layout.axis.len() != sums.len() || layout.profile.iter().any(|share| !share.is_finite())
        {
            return Err(unfit("the run's estimates do not cover these subcarriers"));
        }
        let place = |ofe| layout.transmitters.iter().position(|known| known == ofe);
        let senders =
            if set.ends_with("-sum") { Some(vec![0]) } else { ofes.iter().map(place).collect() };
        let senders = senders.ok_or_else(|| unfit("the run lacks one of these front ends"))?;
        add_snrs(&estimate, (&senders, detector), power_from_db(snr_db), &mut sums);
        frames += 1.0;
    }
    if frames == 0.0 {
        return Err(unfit("the run has no HB-PHY frame"));
    }
    let concentration = subcarriers as f64 / sums.len() as f64;
    Ok(sums.iter().map(|sum| sum / frames * concentration).collect())
}

/// `snr` is that of the pilots, whose powers add, averaged over the receivers.
fn add_snrs(
    estimate: &Estimate,
    (senders, detector): (&[usize], Option<usize>),
    snr: f64,
    sums: &mut [f64],
) {
    let links =
        (0..estimate.receivers).flat_map(|rx| (0..estimate.transmitters()).map(move |tx| (rx, tx)));
    let power: f64 = links.map(|(rx, tx)| estimate.link_power(rx, tx)).sum();
    let noise = power / estimate.receivers as f64 / snr;
    for rx in (0..estimate.receivers).filter(|&rx| detector.is_none_or(|only| only == rx)) {
        for (tone, sum) in sums.iter_mut().enumerate() {
            let gain: Complex = senders.iter().map(|&tx| estimate.link(rx, tx)[tone]).sum();
            *sum += f64::from(gain.norm_sqr()) / noise;
        }
    }
}
