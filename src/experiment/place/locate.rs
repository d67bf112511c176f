//! Each detector's position in each frame of a run.

use std::collections::BTreeMap;
use std::f64::consts::LN_10;
use std::path::PathBuf;

use serde::Serialize;
use serde_json::Value;

use super::matrices::{Matrices, Moment, detector, front_end, stated_position};
use crate::analysis::locate::{Fix, Flaw, Known, Lamp, PathFinder, Verdict, fix, flaw};
use crate::calibration::{CALIBRATED_SUFFIX, Calibration, Corrector, settings_of};
use crate::estimate::{Domain, Estimate, EstimateLayout};
use crate::layout::{Detector, FrontEnd, Position};
use crate::run::Run;
use crate::units::LIGHT_SPEED_M_PER_S;
use crate::{Error, Result};

/// 95% of a Gaussian in the plane lies within this squared distance, in deviations: -2 ln 0.05.
const ELLIPSE: f64 = 5.991_464_547;

/// What is known besides the run.
#[derive(Default)]
pub struct LocateRequest {
    /// The height of all detectors.
    pub height_m: Option<f64>,
    /// A calibration that the run has not applied.
    pub calibration: Option<PathBuf>,
    /// The gain of the connection that the calibration was made over.
    pub reference_gain_db: f64,
    /// A resolved config that describes the front ends and detectors in place of the run's.
    pub layout: Option<Value>,
}

/// What `locate --json` prints.
#[derive(Serialize)]
pub struct Positions {
    pub set: String,
    pub calibrated: bool,
    pub led_bandwidth_hz: Option<f64>,
    pub detector_names: Vec<Option<String>>,
    pub positions: Vec<Located>,
    pub unlocated: Vec<Unlocated>,
    pub warnings: Vec<String>,
}

/// One detector in one frame.
#[derive(Serialize)]
pub struct Located {
    pub frame: u64,
    pub detector: usize,
    pub position: Position,
    pub covariance: [[f64; 3]; 3],
    pub ellipse: Ellipse,
    pub time_s: f64,
    pub gain_db: f64,
    pub gain_held: bool,
    pub links_used: usize,
    /// The OFE indices, by the reason.
    pub left_out: BTreeMap<Verdict, Vec<u32>>,
    /// From where the config says that it is.
    pub error_m: Option<f64>,
}

/// The part of the floor plan that holds the detector 19 times in 20.
#[derive(Serialize)]
pub struct Ellipse {
    pub semi_major_m: f64,
    pub semi_minor_m: f64,
    /// Of the major axis, from x towards y.
    pub angle_deg: f64,
}

/// A detector that a frame does not place.
#[derive(Serialize)]
pub struct Unlocated {
    pub frame: u64,
    pub detector: usize,
    pub reason: Flaw,
    pub explanation: &'static str,
}

/// The positions in all of `run`. It is an error if there is none.
pub fn locate(run: &Run, request: &LocateRequest) -> Result<Positions> {
    let matrices = Matrices::new(run)?;
    let mut locator = Locator::new(&matrices, request)?;
    let (mut positions, mut unlocated) = (Vec::new(), Vec::new());
    for moment in matrices.moments()? {
        for outcome in locator.locate(&moment?)? {
            match outcome {
                Ok(located) => positions.push(located),
                Err(lost) => unlocated.push(lost),
            }
        }
    }
    if let Some(first) = unlocated.first().filter(|_| positions.is_empty()) {
        let problem = format!("no detector has a position: {}", first.explanation);
        return Err(Error::file(run.folder(), problem, words(first.reason)[1]));
    }
    Ok(Positions {
        set: matrices.set.clone(),
        calibrated: locator.known.log_gain.is_some(),
        led_bandwidth_hz: locator.finder.led_bandwidth_hz(),
        detector_names: locator.detectors.into_iter().map(|detector| detector.name).collect(),
        positions,
        unlocated,
        warnings: locator.warnings,
    })
}

/// Why there is no position, and the cure.
fn words(flaw: Flaw) -> [&'static str; 2] {
    match flaw {
        Flaw::TooFew => [
            "the direct light of too few front ends is known",
            "it takes 4 that have a position and are in view, or 3 with --height",
        ],
        Flaw::Collinear => [
            "the front ends lie on one line, whose two sides look alike",
            "add one that is beside that line",
        ],
        Flaw::NoFit => [
            "no place explains the links' delays and gains",
            "check the front ends' positions and cable delays, or calibrate",
        ],
    }
}

/// The ellipses were made to hold at 200 MHz. At 50 MHz errors can be three times their size.
fn too_narrow(layout: &EstimateLayout) -> Option<String> {
    let band_hz = match (layout.domain, &layout.axis[..]) {
        (Domain::Frequency, [first, .., last]) => last - first,
        (Domain::Delay, [first, second, ..]) => 1.0 / (second - first),
        _ => return None,
    };
    (band_hz < 150e6).then(|| {
        format!(
            "a band of {:.1} MHz takes echoes within {:.1} m for direct light, so errors can lie far \
             outside the ellipses; sound at 200 MHz",
            band_hz / 1e6,
            LIGHT_SPEED_M_PER_S / band_hz
        )
    })
}

/// Locates the detectors of one set.
pub struct Locator<'a> {
    matrices: &'a Matrices<'a>,
    config: &'a Value,
    corrector: Option<Corrector>,
    finder: PathFinder,
    /// Those that have a position, by their place in the set.
    lamps: Vec<(usize, Lamp)>,
    detectors: Vec<Detector>,
    known: Known,
    estimate: Estimate,
    warnings: Vec<String>,
}

impl<'a> Locator<'a> {
    /// Refuses a geometry that can give no position.
    pub fn new(matrices: &'a Matrices<'a>, request: &'a LocateRequest) -> Result<Self> {
        let (mut estimate, mut warnings) = (matrices.first.clone(), Vec::new());
        let corrector = corrector(matrices, request, &mut estimate, &mut warnings)?;
        let is_calibrated = estimate.layout.name.contains(CALIBRATED_SUFFIX);
        let config = request.layout.as_ref().unwrap_or(matrices.config());
        let lamp = |(tx, &index): (usize, &u32)| {
            let own = front_end(config, index);
            // A calibration has taken the cables out.
            let cable_delay_s = if is_calibrated { 0.0 } else { own.cable_delay_s };
            Some((tx, Lamp::new(&FrontEnd { cable_delay_s, ..own })?))
        };
        let lamps: Vec<_> =
            estimate.layout.transmitters.iter().enumerate().filter_map(lamp).collect();

        let refuse = |problem: &str, cure: &str| Error::file(matrices.run.folder(), problem, cure);
        if lamps.is_empty() {
            let cure = "give each [[ofe]] its position in a config, and name that with --config";
            return Err(refuse("its front ends have no positions", cure));
        }
        if let Some(flaw) = flaw(lamps.iter().map(|(_, lamp)| lamp), request.height_m.is_some()) {
            return Err(refuse(words(flaw)[0], words(flaw)[1]));
        }
        let unplaced = estimate.transmitters() - lamps.len();
        warnings
            .extend((unplaced > 0).then(|| format!("front ends without a position: {unplaced}")));
        if !matrices.follows_geometry() {
            warnings.push("the simulated channel ignores positions; use model = \"room\"".into());
        }
        warnings.extend(too_narrow(&estimate.layout));
        let finder = PathFinder::new(&estimate, samples_per_chip(matrices.run.summary()));
        let log_gain = is_calibrated.then_some(-request.reference_gain_db * LN_10 / 20.0);
        Ok(Self {
            matrices,
            config,
            corrector,
            finder: finder.ok_or_else(|| refuse("its links have no band", "sound more tones"))?,
            lamps,
            detectors: (0..estimate.receivers).map(|rx| detector(config, rx)).collect(),
            known: Known { height_m: request.height_m, log_gain },
            estimate,
            warnings,
        })
    }

    /// Each detector's position in one frame, or why it has none.
    pub fn locate(&mut self, moment: &Moment) -> Result<Vec<Result<Located, Unlocated>>> {
        self.matrices.read(moment, &mut self.estimate)?;
        if let Some(corrector) = &mut self.corrector {
            corrector.apply(&mut self.estimate);
        }
        Ok((0..self.detectors.len()).map(|rx| self.locate_one(moment, rx)).collect())
    }

    fn locate_one(&mut self, moment: &Moment, rx: usize) -> Result<Located, Unlocated> {
        let links = self.lamps.iter();
        let links = links.map(|(tx, lamp)| (lamp, self.finder.arrival(&self.estimate, rx, *tx)));
        let Moment { frame, time_s, .. } = *moment;
        let lost =
            |reason| Unlocated { frame, detector: rx, reason, explanation: words(reason)[0] };
        let Fix { position, covariance, log_gain, is_gain_held, verdicts } =
            fix(&links.collect::<Vec<_>>(), &self.detectors[rx], self.known).map_err(lost)?;

        let mut left_out = BTreeMap::<_, Vec<u32>>::new();
        for (&(tx, _), verdict) in self.lamps.iter().zip(verdicts) {
            left_out.entry(verdict).or_default().push(self.estimate.layout.transmitters[tx]);
        }
        let distance =
            |to: Position| (0..3).map(|i| (to[i] - position[i]).powi(2)).sum::<f64>().sqrt();
        Ok(Located {
            frame,
            detector: rx,
            position,
            covariance,
            ellipse: Ellipse::of(&covariance),
            time_s,
            gain_db: 20.0 * log_gain / LN_10,
            gain_held: is_gain_held,
            links_used: left_out.remove(&Verdict::Used).map_or(0, |used| used.len()),
            left_out,
            error_m: stated_position(self.config, rx, time_s).map(distance),
        })
    }
}

/// Reads the calibration of `request`, if it has one, and applies it to the `first` estimate.
fn corrector(
    matrices: &Matrices<'_>,
    request: &LocateRequest,
    first: &mut Estimate,
    warnings: &mut Vec<String>,
) -> Result<Option<Corrector>> {
    let Some(path) = &request.calibration else { return Ok(None) };
    if matrices.set.contains(CALIBRATED_SUFFIX) {
        return Err(Error::setting("--calibration", "the run has applied one", "leave it out"));
    }
    let mut corrector = Corrector::new(Calibration::read(path)?);
    if !corrector.apply(first) {
        let problem = "it has other links, tones or taps than the run";
        return Err(Error::file(path, problem, "calibrate with the run's config"));
    }
    let rate = matrices.run.summary()["input"]["sample_rate"].clone();
    let changes = corrector.calibration.changes(&settings_of(matrices.config(), rate));
    warnings.extend(changes.iter().map(|change| format!("since the calibration, {change}")));
    Ok(Some(corrector))
}

/// That of the pulse which a PM receiver sees. One that resamples is band-limited.
fn samples_per_chip(summary: &Value) -> usize {
    let sent = summary["config"]["waveform"]["samples_per_chip"].as_u64().unwrap_or(1);
    sent.clamp(if summary["clock"]["resampling"] == true { 2 } else { 1 }, 16) as usize
}

impl Ellipse {
    fn of(&[[xx, xy, _], [_, yy, _], _]: &[[f64; 3]; 3]) -> Self {
        let (mean, half_gap) = ((xx + yy) / 2.0, ((xx - yy) / 2.0).hypot(xy));
        Self {
            semi_major_m: (ELLIPSE * (mean + half_gap)).sqrt(),
            semi_minor_m: (ELLIPSE * (mean - half_gap).max(0.0)).sqrt(),
            angle_deg: (2.0 * xy).atan2(xx - yy).to_degrees() / 2.0,
        }
    }
}
