//! An estimated channel matrix, and the layout that all estimates of one plan share.

use std::sync::Arc;

use crate::Complex;

/// What the last axis of an estimate counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Domain {
    /// Tones, with an axis in hertz.
    #[default]
    Frequency,
    /// Taps, with an axis in seconds.
    Delay,
}

/// What the entries of an estimate mean. Estimates of equal layout form one set of a run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EstimateLayout {
    /// The name of the set.
    pub name: String,
    /// What `axis` counts.
    pub domain: Domain,
    /// The frequency of each tone or the delay of each tap.
    pub axis: Vec<f64>,
    /// The OFE index or space-time stream of each transmitter.
    pub transmitters: Vec<u32>,
    /// `[tx, entry]`: false where an entry is interpolated or absent.
    pub measured: Vec<bool>,
    /// `[tx, entry]`: each entry's share of its link's variance as the plan predicts it; 1 on
    /// average, and infinite where the entry is absent.
    pub profile: Vec<f32>,
}

/// The channel from every transmitter to every receiver, with one time origin and one phase.
#[derive(Clone, Debug, Default)]
pub struct Estimate {
    /// The axis and the transmitters.
    pub layout: Arc<EstimateLayout>,
    /// The number of receivers.
    pub receivers: usize,
    /// `[rx, tx, entry]`. An absent entry is zero.
    pub h: Vec<Complex>,
    /// `[rx, tx]`: the expected squared error of an entry, averaged over the link's entries that
    /// are present.
    pub variance: Vec<f32>,
}

impl Estimate {
    /// Takes the shape of `layout` for `receivers` receivers. The values are left to be written.
    pub fn reshape(&mut self, layout: &Arc<EstimateLayout>, receivers: usize) {
        let links = receivers * layout.transmitters.len();
        self.layout = Arc::clone(layout);
        self.receivers = receivers;
        self.h.resize(links * layout.axis.len(), Complex::ZERO);
        self.variance.resize(links, 0.0);
    }

    /// The number of transmitters.
    pub fn transmitters(&self) -> usize {
        self.layout.transmitters.len()
    }

    /// The channel from transmitter `tx` to receiver `rx`, along the axis.
    pub fn link(&self, rx: usize, tx: usize) -> &[Complex] {
        let entries = self.layout.axis.len();
        &self.h[(rx * self.transmitters() + tx) * entries..][..entries]
    }

    /// The variance of the link from transmitter `tx` to receiver `rx`.
    pub fn link_variance(&self, rx: usize, tx: usize) -> f32 {
        self.variance[rx * self.transmitters() + tx]
    }

    /// The mean of `|h|²` over the entries of a link that are present.
    pub fn link_power(&self, rx: usize, tx: usize) -> f64 {
        let entries = self.layout.axis.len();
        let shares = &self.layout.profile[tx * entries..][..entries];
        let present = shares.iter().filter(|share| share.is_finite()).count();
        let energy: f64 = self.link(rx, tx).iter().map(|h| f64::from(h.norm_sqr())).sum();
        energy / present.max(1) as f64
    }
}
