//! A user's own pilots: a grid of `[transmitter, symbol, tone]` in place of a standard's field.

use num_complex::Complex64;

use super::{PilotPlan, PilotSequence, SharedTones, Unmixing};
use crate::kernel::samples::{narrow, widen};
use crate::{Complex, Error, Result};

const KEY: &str = "waveform.pilot_grid";
/// The fewest tones from which a link's delays and its noise can be told.
const FEWEST_TONES: usize = 8;
/// Values that agree to this share are the same but for rounding.
const ROUNDING: f64 = 1e-5;
/// A value under this share of the grid's largest is a zero that was computed.
const SILENT_SHARE: f64 = 1e-7;
/// The groups of transmitters, and the members of each, that a refusal names.
const NAMED: (usize, usize) = (4, 12);

/// The values that stand in for those of one standard plan, at both ends. The tones, the symbols
/// and their timing stay the standard's.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnPilots {
    replaces: String,
    plan: PilotPlan,
}

impl OwnPilots {
    /// Takes `values`, which are `[transmitter, symbol, tone]` in the shape of `standard`, and scales
    /// them all by one factor to its mean power. It refuses values that cannot be separated tone by
    /// tone, and names the transmitters that collide.
    pub fn new(standard: &PilotPlan, values: &[Complex64]) -> Result<Self> {
        let grid = Grid::new(standard, values)?;
        let shared = grid.shared_tones();
        let name = format!("{}-own", standard.name);
        let mut plan = PilotPlan { name, shared, ..standard.clone() };
        let is_orthogonal = grid.solve(&mut plan)?;
        refuse_sparse(&plan)?;
        let common = (0..plan.sequences.len()).map(|tx| common_cover(&plan, tx));
        if let Some(covers) = common.collect::<Option<Vec<_>>>().filter(|_| is_orthogonal) {
            plan.sequences.iter_mut().zip(covers).for_each(|(one, cover)| one.cover = cover);
        }
        Ok(Self { replaces: standard.name.clone(), plan })
    }

    /// Whether these pilots stand in for those of `plan`.
    pub fn replaces(&self, plan: &PilotPlan) -> bool {
        let shape = |plan: &PilotPlan| (plan.sequences.len(), plan.symbols, plan.tones.len());
        plan.name == self.replaces && shape(plan) == shape(&self.plan)
    }

    /// `plan` with these values if they stand in for its own, and otherwise as it is.
    pub fn applied_to(&self, plan: PilotPlan) -> PilotPlan {
        if !self.replaces(&plan) {
            return plan;
        }
        let PilotPlan { name, sequences, shared, .. } = self.plan.clone();
        PilotPlan { name, sequences, shared, ..plan }
    }
}

impl PilotPlan {
    /// The plan that a receiver has to expect, if it was told of `own` pilots.
    pub(crate) fn or_own(self, own: Option<&OwnPilots>) -> Self {
        own.into_iter().fold(self, |plan, own| own.applied_to(plan))
    }
}

/// The values as they will be sent.
struct Grid<'a> {
    standard: &'a PilotPlan,
    values: Vec<Complex64>,
}

impl<'a> Grid<'a> {
    fn new(standard: &'a PilotPlan, values: &[Complex64]) -> Result<Self> {
        let (rows, tones) = (standard.sequences.len() * standard.symbols, standard.tones.len());
        let refuse = |problem: String, cure| Err(Error::setting(KEY, problem, cure));
        if values.len() != rows * tones {
            let problem = format!("it has {} values, not {}", values.len(), rows * tones);
            return refuse(problem, "give one for each transmitter, symbol and tone");
        }
        let largest = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
        if !largest.is_normal() || values.iter().any(|value| !value.is_finite()) {
            return refuse("its values are all zero, or not all finite".into(), "mend the array");
        }
        let heard = |value: &Complex64| {
            Some(value.unscale(largest)).filter(|v| v.norm() > SILENT_SHARE).unwrap_or_default()
        };
        let power = values.iter().map(|value| heard(value).norm_sqr()).sum::<f64>() / rows as f64;
        let scale = (standard.mean_power() / power).sqrt();
        let scale = if (scale / largest - 1.0).abs() < ROUNDING { largest } else { scale };
        let values: Vec<Complex64> = values.iter().map(|value| heard(value) * scale).collect();
        let is_stray =
            |&i: &usize| values[i] != Complex64::ZERO && standard.bin(i % tones).is_none();
        if let Some(at) = (0..values.len()).find(is_stray).map(|i| i % tones) {
            let step = standard.tones_per_bin;
            let problem =
                format!("its column {at} is not zero, but these symbols hold one tone in {step}");
            return refuse(problem, "zero the others, or use ltf = \"4x\"");
        }
        Ok(Self { standard, values })
    }

    /// The transmitters that use the tone at `position`, and what each sends in every symbol.
    fn senders(&self, position: usize) -> (Vec<usize>, Vec<Vec<Complex64>>) {
        let tones = self.standard.tones.len();
        let column = |rows: &[Complex64]| rows[position..].iter().step_by(tones).copied().collect();
        let columns = self.values.chunks(self.standard.symbols * tones).map(column).enumerate();
        columns.filter(|(_, sent): &(_, Vec<_>)| sent.iter().any(|&v| v != Complex64::ZERO)).unzip()
    }

    /// The standard's shared tones if the grid keeps all of them, and otherwise none.
    fn shared_tones(&self) -> SharedTones {
        let shared = &self.standard.shared;
        let has_cover = |sent: &Vec<Complex64>| {
            let value = sent[0] / widen(shared.cover[0]);
            let is_near =
                |(v, &c): (&Complex64, _)| (v - value * widen(c)).norm() <= ROUNDING * value.norm();
            sent.iter().zip(&shared.cover).all(is_near)
        };
        let mut sent = shared.positions.iter().filter(|&&at| self.standard.bin(at).is_some());
        let is_kept = sent.all(|&position| {
            let columns = self.senders(position).1;
            !columns.is_empty() && columns.iter().all(has_cover)
        });
        if is_kept { shared.clone() } else { SharedTones::default() }
    }

    /// Writes each tone's values and covers into `plan`, and says whether all are orthogonal.
    fn solve(&self, plan: &mut PilotPlan) -> Result<bool> {
        let (symbols, tones) = (plan.symbols, plan.tones.len());
        for sequence in &mut plan.sequences {
            sequence.values = vec![Complex::ZERO; tones];
            sequence.cover = vec![Complex::ZERO; tones * symbols];
        }
        let (mut is_orthogonal, mut collisions) = (true, Vec::new());
        for position in 0..tones {
            let (senders, columns) = self.senders(position);
            if plan.is_shared(position) {
                for (&tx, sent) in senders.iter().zip(&columns) {
                    plan.sequences[tx].values[position] = narrow(sent[0]) / plan.shared.cover[0];
                }
                continue;
            }
            let unmixing = Unmixing::new(symbols, &columns);
            for group in unmixing.collisions() {
                let names = group.iter().map(|&one| plan.sequences[senders[one]].transmitter);
                collisions.push((names.collect(), position));
            }
            for (one, (&tx, sent)) in senders.iter().zip(&columns).enumerate() {
                is_orthogonal &= unmixing.is_orthogonal(one);
                factor(sent, &unmixing.weights(one), position, &mut plan.sequences[tx]);
            }
        }
        if collisions.is_empty() { Ok(is_orthogonal) } else { Err(refusal(collisions, symbols)) }
    }
}

/// Parts what is `sent` on a tone into a value and a cover, such that the noise that passes
/// `weights` is that of orthogonal pilots of that value. All variances then follow as for those.
fn factor(sent: &[Complex64], weights: &[Complex64], position: usize, into: &mut PilotSequence) {
    let noise_gain: f64 = weights.iter().map(Complex64::norm_sqr).sum();
    let amplitude = (noise_gain * sent.len() as f64).sqrt().recip();
    let first = sent.iter().copied().find(|&value| value != Complex64::ZERO).unwrap_or_default();
    let share = amplitude / first.norm();
    let value = if (share - 1.0).abs() < ROUNDING { first } else { first * share };
    into.values[position] = narrow(value);
    let cover = into.cover[position * sent.len()..].iter_mut();
    cover.zip(sent).for_each(|(factor, sent)| *factor = narrow(sent / value));
}

/// The cover of the `tx`-th transmitter, if it is the same on all of its tones.
fn common_cover(plan: &PilotPlan, tx: usize) -> Option<Vec<Complex>> {
    let own = (0..plan.tones.len()).filter(|&at| plan.is_measured(tx, at) && !plan.is_shared(at));
    let mut covers = own.map(|position| plan.cover(tx, position));
    let first = covers.next().unwrap_or(&plan.shared.cover);
    let is_near = |(a, b): (&Complex, &Complex)| f64::from((a - b).norm()) < ROUNDING;
    covers.all(|cover| cover.iter().zip(first).all(is_near)).then(|| first.to_vec())
}

fn refuse_sparse(plan: &PilotPlan) -> Result<()> {
    for (tx, PilotSequence { transmitter, .. }) in plan.sequences.iter().enumerate() {
        let tones = (0..plan.tones.len()).filter(|&at| plan.is_measured(tx, at)).count();
        if tones < FEWEST_TONES {
            let problem = format!("transmitter {transmitter} is measured on {tones} tones");
            return Err(Error::setting(KEY, problem, format!("give each {FEWEST_TONES} or more")));
        }
    }
    Ok(())
}

/// Names the groups of transmitters that collide, from each group and the position of its tone.
fn refusal(mut collisions: Vec<(Vec<u32>, usize)>, symbols: usize) -> Error {
    collisions.sort();
    let groups: Vec<_> = collisions.chunk_by(|a, b| a.0 == b.0).collect();
    let more = |count: usize, named| {
        if count > named { format!(" and {} more", count - named) } else { String::new() }
    };
    let describe = |tones: &&[(Vec<u32>, usize)]| {
        let (group, first) = &tones[0];
        let names: Vec<String> = group.iter().take(NAMED.1).map(u32::to_string).collect();
        let (names, more) = (names.join(", "), more(group.len(), NAMED.1));
        format!(
            "transmitters {names}{more} collide on {} of its tones, from column {first}",
            tones.len()
        )
    };
    let named: Vec<String> = groups.iter().take(NAMED.0).map(describe).collect();
    let problem = format!(
        "the grid cannot be separated: {}{}",
        named.join("; "),
        more(groups.len(), NAMED.0)
    );
    let cure = format!(
        "let at most {symbols} use a tone, with values that are linearly independent across the symbols"
    );
    Error::setting(KEY, problem, cure)
}
