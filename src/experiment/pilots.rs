//! Which transmitter sends what, where and when.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;

use super::chips;
use super::output::{create, write_file};
use crate::config::{Config, Training};
use crate::phy::{Content, Field, Grid};
use crate::pilot::PilotPlan;
use crate::run::write_npy;
use crate::{Complex, Error, Result};

/// A pilot plan, summed up.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PilotMap {
    /// The name of the plan, and of the set that holds its estimates.
    pub name: String,
    /// The number of symbols or slots.
    pub symbols: usize,
    /// The length of a symbol with its prefix.
    pub symbol_s: f64,
    /// When the first symbol starts, from the start of the frame.
    pub start_s: Option<f64>,
    /// The chips in the body of a slot. Where there are chips, there are no tones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chips: Option<usize>,
    /// The distance between neighbouring tones.
    pub tone_spacing_hz: f64,
    /// The number of each tone: its frequency over the spacing.
    pub tones: Vec<i32>,
    /// The tones on which all transmitters use `shared_cover`.
    pub shared_tones: Vec<i32>,
    /// The factor of each symbol on those tones, as real and imaginary part.
    pub shared_cover: Vec<[f32; 2]>,
    /// What each transmitter sends.
    pub transmitters: Vec<TransmitterPilots>,
}

/// The pilots of one transmitter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TransmitterPilots {
    /// Its OFE index or space-time stream.
    pub transmitter: u32,
    /// What the config calls it.
    pub name: Option<String>,
    /// The standard's numbers that set it apart, such as `comb_shift`. Rows count from 1.
    #[serde(flatten)]
    pub assignment: BTreeMap<&'static str, usize>,
    /// Its tones, if the pilots are OFDM symbols.
    #[serde(flatten)]
    pub tones: Option<MeasuredTones>,
    /// Otherwise its chips, in hexadecimal with 0 for -1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chips: Option<String>,
}

/// The tones of one transmitter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MeasuredTones {
    /// The lowest tone on which its channel is measured.
    pub first_tone: i32,
    /// The highest.
    pub last_tone: i32,
    /// The usual distance between them, in tones.
    pub tone_step: u32,
    /// Their number.
    pub measured_tones: usize,
    /// The factor of each symbol, as real and imaginary part; none if it differs from tone to tone.
    pub cover: Vec<[f32; 2]>,
}

/// Sums up the pilots of a config.
pub fn pilots(config: &Config) -> PilotMap {
    let training = config.training();
    let transmitter = |(tx, transmitter): (usize, u32)| {
        let assignment = config.waveform.phy.assignments.get(tx);
        let front_end = assignment
            .filter(|_| config.layout().turns.is_none())
            .and(config.layout().front_ends.get(tx));
        TransmitterPilots {
            transmitter,
            name: front_end.and_then(|front_end| front_end.name.clone()),
            assignment: assignment.into_iter().flatten().copied().collect(),
            tones: config.transmitter().pilot_plan().map(|plan| measured_tones(plan, tx)),
            chips: config.transmitter().chip_plan().map(|plan| chips::hexadecimal(plan, tx)),
        }
    };
    let transmitters = training.transmitters().into_iter().enumerate().map(transmitter).collect();
    let common = PilotMap { start_s: start_s(config), transmitters, ..PilotMap::default() };
    match training {
        Training::Tones(plan) => tone_map(plan, common),
        Training::Chips(taps) => PilotMap {
            name: taps.plan().name.clone(),
            symbols: taps.plan().slots,
            symbol_s: training.duration_s() / taps.plan().slots as f64,
            chips: Some(taps.plan().shape.body),
            ..common
        },
    }
}

fn measured_tones(plan: &PilotPlan, tx: usize) -> MeasuredTones {
    let tones: Vec<i32> = measured_positions(plan, tx).map(|at| tone_number(plan, at)).collect();
    MeasuredTones {
        first_tone: tones.first().copied().unwrap_or(0),
        last_tone: tones.last().copied().unwrap_or(0),
        tone_step: comb_step(plan, tx),
        measured_tones: tones.len(),
        cover: if plan.has_tone_covers() { Vec::new() } else { pairs(&plan.sequences[tx].cover) },
    }
}

fn tone_map(plan: &PilotPlan, common: PilotMap) -> PilotMap {
    PilotMap {
        name: plan.name.clone(),
        symbols: plan.symbols,
        symbol_s: plan.shape.samples() as f64 / plan.sample_rate_hz(),
        tone_spacing_hz: plan.tone_spacing_hz,
        tones: (0..plan.tones.len()).map(|at| tone_number(plan, at)).collect(),
        shared_tones: plan.shared.positions.iter().map(|&at| tone_number(plan, at)).collect(),
        shared_cover: pairs(&plan.shared.cover),
        ..common
    }
}

/// Writes the values as they are sent. A `.npy` file holds complex64 `[transmitter, symbol, tone]`
/// or `[transmitter, slot, chip]`;
/// a `.csv` file, or standard output for `-`, has a line for each value that is not zero.
pub fn write_pilots(config: &Config, path: &Path, force: bool) -> Result<()> {
    if ValueFile::named(path)? == ValueFile::Npy {
        create(path, force)?;
        let (rows, values) = match config.training() {
            Training::Tones(plan) => (
                [plan.sequences.len(), plan.symbols],
                entries(plan).map(|(tx, symbol, at)| plan.value(tx, symbol, at)).collect(),
            ),
            Training::Chips(taps) => {
                ([taps.plan().sequences.len(), taps.plan().slots], chips::values(taps.plan()))
            }
        };
        write_npy(path, &[rows[0], rows[1], values.len() / (rows[0] * rows[1])], &values)
    } else {
        write_file(path, force, |output| match config.training() {
            Training::Tones(plan) => write_csv(plan, output),
            Training::Chips(taps) => chips::write_csv(taps.plan(), output),
        })
    }
}

/// The kinds of file that values are written to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ValueFile {
    Npy,
    Csv,
}

impl ValueFile {
    pub fn named(path: &Path) -> Result<Self> {
        let ends_in =
            |wanted: &str| path.extension().is_some_and(|end| end.eq_ignore_ascii_case(wanted));
        if ends_in("npy") {
            Ok(Self::Npy)
        } else if ends_in("csv") || path == Path::new("-") {
            Ok(Self::Csv)
        } else {
            let problem = format!("{} names no format", path.display());
            Err(Error::setting("-o", problem, "end the name in .npy or .csv"))
        }
    }
}

/// Lays out a frame to find the plan's field in it.
fn start_s(config: &Config) -> Option<f64> {
    let (transmitter, mut payload, mut grid) = (config.transmitter(), Vec::new(), Grid::default());
    transmitter.test_payload(config.seed(), 0, &mut payload);
    transmitter.framer().frame(0, &payload, &mut grid);
    let place = grid.fields.iter().position(|field| match (&field.content, config.training()) {
        (Content::Pilots(plan), Training::Tones(own)) => plan.name == own.name,
        (content, _) => matches!(content, Content::Chips(_)),
    })?;
    let samples: usize = grid.fields.iter().take(place).map(Field::samples).sum();
    Some(samples as f64 / transmitter.stream().sample_rate_hz)
}

fn write_csv(plan: &PilotPlan, output: &mut dyn Write) -> io::Result<()> {
    writeln!(output, "transmitter,symbol,tone,frequency_hz,real,imaginary")?;
    for (tx, symbol, at) in entries(plan) {
        let value = plan.value(tx, symbol, at);
        if value != Complex::ZERO {
            let (transmitter, tone) = (plan.sequences[tx].transmitter, tone_number(plan, at));
            let (frequency_hz, [re, im]) = (plan.frequency_hz(at), pair(value));
            writeln!(output, "{transmitter},{symbol},{tone},{frequency_hz},{re},{im}")?;
        }
    }
    Ok(())
}

/// Every transmitter, symbol and position, the last running fastest.
fn entries(plan: &PilotPlan) -> impl Iterator<Item = (usize, usize, usize)> {
    let (symbols, tones) = (plan.symbols, plan.tones.len());
    (0..plan.sequences.len() * symbols * tones)
        .map(move |entry| (entry / tones / symbols, entry / tones % symbols, entry % tones))
}

pub(super) fn measured_positions(plan: &PilotPlan, tx: usize) -> impl Iterator<Item = usize> {
    (0..plan.tones.len()).filter(move |&at| plan.is_measured(tx, at))
}

/// The median distance between the tones that are measured for `tx`.
pub(super) fn comb_step(plan: &PilotPlan, tx: usize) -> u32 {
    let tones: Vec<i32> = measured_positions(plan, tx).map(|at| plan.tones[at]).collect();
    let mut steps: Vec<u32> = tones.windows(2).map(|pair| pair[1].abs_diff(pair[0])).collect();
    steps.sort_unstable();
    steps.get(steps.len() / 2).copied().unwrap_or(1)
}

/// The standard's own number: the subcarrier index of HB, the signed tone index of Wi-Fi.
fn tone_number(plan: &PilotPlan, position: usize) -> i32 {
    (plan.frequency_hz(position) / plan.tone_spacing_hz).round() as i32
}

/// Adding zero turns -0 into 0.
pub(super) fn pair(value: Complex) -> [f32; 2] {
    [value.re + 0.0, value.im + 0.0]
}

fn pairs(values: &[Complex]) -> Vec<[f32; 2]> {
    values.iter().copied().map(pair).collect()
}
