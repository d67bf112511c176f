//! The model of one set of estimates.

use serde_json::{Map, Value, json};

use super::links::{Responses, Thinning};
use super::motion::Motion;
use super::pack::{db, pack};
use super::waterfall::Waterfall;
use crate::Complex;
use crate::analysis::{SingularValues, ToneTransform, is_above_noise};
use crate::estimate::Estimate;
use crate::units::{db_from_power, power_from_db};

/// What all sets of a page hold together. These bound its size.
const MOST_LINKS: f64 = 1024.0;
const MOST_TONES: f64 = 280e3;
const MOST_WATERFALL_CELLS: f64 = 1.2e6;

/// Singular values are drawn for so many modes and tones, and fewer tones of a very large matrix.
const MOST_MODES: usize = 8;
const MOST_MATRICES: usize = 256;
const MOST_MATRIX_ENTRIES: usize = 1 << 17;

/// How many estimates a set has, and when.
#[derive(Clone, Copy)]
pub struct Extent {
    pub rows: u64,
    pub first_s: f64,
    pub last_s: f64,
}

/// The estimate whose links are drawn.
pub struct Snapshot<'a> {
    pub frame: u64,
    pub snr_db: Option<f64>,
    pub estimate: &'a Estimate,
    /// In the shape of its `h`, or empty.
    pub truth: &'a [Complex],
}

/// Takes a set's estimates in turn.
pub struct SetView {
    extent: Extent,
    share: f64,
    to_tones: ToneTransform,
    /// The links that get plots of their own, as places in `[rx, tx]`.
    links: Vec<usize>,
    waterfall: Waterfall,
    motion: Motion,
    /// For each link, the sums of its power and of its variance, over `summed` estimates.
    sums: Vec<(f64, f64)>,
    summed: u64,
}

impl SetView {
    /// For estimates like `shown`, in a `share` of the page. Plots are made for the link `only`, or
    /// else for as many of the strongest as fit.
    pub fn new(shown: &Estimate, extent: Extent, share: f64, only: Option<usize>) -> Self {
        let mut links: Vec<usize> = (0..shown.variance.len()).collect();
        let powers: Vec<f64> = powers(shown).collect();
        links.sort_by(|&a, &b| powers[b].total_cmp(&powers[a]));
        links.truncate((MOST_LINKS * share) as usize);
        let links = only.map_or(links, |link| vec![link]);
        let to_tones = ToneTransform::new(&shown.layout);
        let cells = (MOST_WATERFALL_CELLS * share) as usize;
        Self {
            extent,
            share,
            waterfall: Waterfall::new(to_tones.layout(), extent, links.len(), cells),
            motion: Motion::new(to_tones.layout(), extent.rows, &links),
            to_tones,
            links,
            sums: vec![(0.0, 0.0); powers.len()],
            summed: 0,
        }
    }

    /// Adds the next estimate.
    pub fn add(&mut self, time_s: f64, estimate: &Estimate) {
        let tones = self.to_tones.apply(estimate);
        self.waterfall.add(time_s, &tones, &self.links);
        self.motion.add(time_s, &tones);
        for ((sums, power), &variance) in
            self.sums.iter_mut().zip(powers(&tones)).zip(&tones.variance)
        {
            *sums = (sums.0 + power, sums.1 + f64::from(variance));
        }
        self.summed += 1;
    }

    /// Leaves the estimates so far out of the mean gains.
    pub fn forget_gains(&mut self) {
        self.sums.fill((0.0, 0.0));
        self.summed = 0;
    }

    /// The model.
    pub fn finish(mut self, name: &str, snapshot: &Snapshot<'_>) -> Value {
        let (estimate, responses) = (snapshot.estimate, Responses::of(snapshot.estimate));
        let gain_db = |&(power, variance): &(f64, f64)| {
            is_above_noise(power, variance).then(|| db_from_power(power / self.summed as f64))
        };
        let gains_db: Vec<_> = self.sums.iter().map(gain_db).collect();
        let delays = responses.impulses.iter().zip(&gains_db);
        let delays: Vec<_> = delays.map(|(impulse, gain)| gain.and(impulse.delays())).collect();
        let mut model = json!({
            "name": name,
            "domain": estimate.layout.domain,
            "entries": estimate.layout.axis.len(),
            "receivers": estimate.receivers,
            "transmitters": estimate.layout.transmitters,
            "rows": self.extent.rows,
            "time_s": [self.extent.first_s, self.extent.last_s],
            "frame": snapshot.frame,
            "snr_db": snapshot.snr_db,
            "axis_hz": responses.tones.layout.axis,
            "gain_db": pack(gains_db.iter().map(|gain| gain.unwrap_or(f64::NAN) as f32)),
            "peak_s": pack(delays.iter().map(|d| d.map_or(f32::NAN, |d| d.peak_s as f32))),
            "spread_s": pack(delays.iter().map(|d| d.map_or(f32::NAN, |d| d.spread_s as f32))),
            "doppler_hz": self.motion.finish(),
            "mimo": mimo(&responses.tones, snapshot.snr_db),
        });
        [model["combs"], model["links"]] = self.link_models(&responses, snapshot);
        model
    }

    /// The combs by transmitter and the links by their place.
    fn link_models(&self, responses: &Responses, snapshot: &Snapshot<'_>) -> [Value; 2] {
        let Snapshot { estimate, truth, .. } = *snapshot;
        let truth = (truth.len() == estimate.h.len())
            .then(|| Responses::of(&Estimate { h: truth.to_vec(), ..estimate.clone() }));
        let thinning =
            Thinning::new(responses, (MOST_TONES * self.share) as usize / self.links.len());
        let (mut combs, mut links) = (Map::new(), Map::new());
        for (place, &link) in self.links.iter().enumerate() {
            let tx = link % estimate.transmitters();
            combs.entry(tx.to_string()).or_insert_with(|| thinning.comb(&responses.tones, tx));
            let model = json!({
                "estimate": thinning.link(responses, link),
                "truth": truth.as_ref().map(|truth| thinning.link(truth, link)),
                "waterfall": self.waterfall.model(place, tx),
                "doppler_db": self.motion.model(place),
            });
            links.insert(link.to_string(), model);
        }
        [combs, links].map(Value::Object)
    }
}

/// The mean power of each link.
pub fn powers(estimate: &Estimate) -> impl Iterator<Item = f64> {
    let transmitters = estimate.transmitters();
    (0..estimate.variance.len())
        .map(move |at| estimate.link_power(at / transmitters, at % transmitters))
}

fn mimo(tones: &Estimate, snr_db: Option<f64>) -> Value {
    let matrices = (MOST_MATRIX_ENTRIES / tones.variance.len()).clamp(2, MOST_MATRICES);
    let values = SingularValues::of(tones, matrices);
    let modes = 0..tones.receivers.min(tones.transmitters()).min(MOST_MODES);
    let mode_db = |mode: usize| pack(values.gains.iter().map(|gains| db(gains[mode] as f32)));
    let snrs_db = (0..=25).map(|step| f64::from(step) * 2.0);
    let snrs = snrs_db.clone().map(power_from_db);
    json!({
        "frequency_hz": values.frequencies_hz,
        "modes_db": modes.map(mode_db).collect::<Value>(),
        "snr_db": snrs_db.collect::<Value>(),
        "equal_power": snrs.clone().map(|snr| values.capacity(snr)).collect::<Value>(),
        "water_filled": snrs.map(|snr| values.water_filled_capacity(snr)).collect::<Value>(),
        "capacity": snr_db.map(|snr_db| values.capacity(power_from_db(snr_db))),
    })
}
