//! Which transmit chains send each stream of each resource unit.

use std::f32::consts::TAU;
use std::sync::Arc;

use super::uplink::{Sender, StationOffsets};
use super::{EarlyFields, steering};
use crate::estimate::Estimate;
use crate::phy::wifi::layout::Layout;
use crate::phy::{Sounding, TRANSMIT_RMS};
use crate::pilot::wifi::{MAX_STREAMS, STREAM_SHIFTS_NS, cyclic_shift};
use crate::pilot::{PilotPlan, PilotSequence};
use crate::{Complex, Error, Result};

/// The matrix Q, from space-time streams to transmit chains.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum SpatialMapping {
    /// Each stream on a chain of its own.
    #[default]
    Direct,
    /// Every stream on all of `chains` chains, by the columns of a Fourier matrix.
    Fourier {
        /// At least as many as streams, and at most 8.
        chains: usize,
    },
    /// Beamforming for a channel that was measured with direct mapping, on one chain for each of
    /// its transmitters. A unit with one user takes the strongest singular vectors. In a shared
    /// unit stream `s` reaches receiver `s` alone.
    Steered(Arc<Estimate>),
}

/// The chains of a frame.
#[derive(Clone, Debug)]
pub struct Antennas {
    pub chains: usize,
    /// One for each resource.
    pub routes: Vec<Sounding>,
    /// The chain of each resource's first stream, if the mapping is direct.
    pub first_chains: Option<Vec<usize>>,
    /// The uplink stations.
    pub senders: Vec<Sender>,
}

impl Antennas {
    /// An uplink frame is mapped directly, and takes `offsets` for each station.
    pub fn new(
        layout: &Layout,
        mapping: &SpatialMapping,
        offsets: &[StationOffsets],
    ) -> Result<Self> {
        let plans = layout.resources.iter().map(|one| Arc::new(one.training.plan(TRANSMIT_RMS)));
        let plans: Vec<_> = plans.collect();
        let chains = match mapping {
            SpatialMapping::Direct => return Ok(Self::direct(layout, plans, offsets)),
            SpatialMapping::Fourier { chains } => *chains,
            SpatialMapping::Steered(channel) => channel.transmitters(),
        };
        check_chains(layout, chains)?;
        let route = |(resource, plan): (usize, Arc<PilotPlan>)| {
            let (streams, is_shared) =
                (plan.sequences.len(), layout.stations_on(resource).count() > 1);
            let mapping = match mapping {
                SpatialMapping::Steered(channel) => steering::matrix(channel, &plan, is_shared)?,
                _ => flat(&plan, chains, |chain, stream| {
                    let turns = (chain * stream) as f32 / chains as f32;
                    Complex::from_polar((streams as f32).sqrt().recip(), -TAU * turns)
                }),
            };
            Ok(Sounding { plan, mapping })
        };
        let routes = plans.into_iter().enumerate().map(route).collect::<Result<_>>()?;
        Ok(Self { chains, routes, first_chains: None, senders: Vec::new() })
    }

    fn direct(layout: &Layout, plans: Vec<Arc<PilotPlan>>, offsets: &[StationOffsets]) -> Self {
        let (mut first_chains, mut chains) = (Vec::new(), 0);
        for plan in &plans {
            let first = if layout.is_uplink { chains } else { 0 };
            chains = chains.max(first + plan.sequences.len());
            first_chains.push(first);
        }
        let route = |(plan, first): (Arc<PilotPlan>, &usize)| {
            let entry = |chain, stream| f32::from(chain == first + stream).into();
            Sounding { mapping: flat(&plan, chains, entry), plan }
        };
        let stations = layout.stations.iter().zip(offsets).filter(|_| layout.is_uplink);
        let senders = stations.map(|(station, offsets)| {
            let first = first_chains[station.resource] + station.share.user.first_stream;
            let chains = first..first + station.share.user.space_time_streams();
            Sender::new(station.resource, chains, offsets, layout.bandwidth().hz())
        });
        Self {
            chains,
            routes: plans.into_iter().zip(&first_chains).map(route).collect(),
            senders: senders.collect(),
            first_chains: Some(first_chains),
        }
    }

    /// The early fields. `mask` has a bit for each sub-channel in which the sender of a resource
    /// sends them.
    pub fn early_fields(&self, layout: &Layout, mask: impl Fn(usize) -> u16) -> EarlyFields {
        let bandwidth = layout.bandwidth();
        let own = |sender: &Sender| {
            EarlyFields::new(bandwidth, sender.chains.len(), mask(sender.resource))
        };
        let weights = if layout.same_beam.is_some() {
            (0..self.chains).map(|chain| self.first_beam(chain, bandwidth.subchannels())).collect()
        } else if layout.is_uplink {
            self.senders.iter().flat_map(|sender| own(sender).weights).collect()
        } else {
            EarlyFields::new(bandwidth, self.chains, mask(0)).weights
        };
        EarlyFields { bandwidth, weights }
    }

    /// What the first training symbol does to every fourth tone of `chain`.
    fn first_beam(&self, chain: usize, subchannels: usize) -> Vec<Complex> {
        let (route, highest) = (&self.routes[0], 128 * subchannels as i32);
        let plan = &route.plan;
        let weight = |tone: i32| {
            let at = plan.tones.partition_point(|&own| own < tone).min(plan.tones.len() - 1);
            let stream = |(stream, sequence): (usize, &PilotSequence)| {
                let shift =
                    cyclic_shift(STREAM_SHIFTS_NS[stream], f64::from(tone) * plan.tone_spacing_hz);
                route.weights(chain, stream)[at] * shift * sequence.cover[0]
            };
            plan.sequences.iter().enumerate().map(stream).sum::<Complex>()
        };
        let amplitude = EarlyFields::amplitude(subchannels);
        (-highest..highest).step_by(4).map(|tone| weight(tone) * amplitude).collect()
    }

    /// The training of all resources as one plan. With direct mapping its sequences are the chains'.
    pub fn joint_plan(&self) -> PilotPlan {
        let plans = || self.routes.iter().map(|route| &route.plan);
        let mut joint = PilotPlan::clone(&self.routes[0].plan);
        if self.routes.len() == 1 {
            return joint;
        }
        joint.name = format!("{}-and-{}-more", joint.name, self.routes.len() - 1);
        joint.tones = plans().flat_map(|plan| plan.tones.iter().copied()).collect();
        joint.tones.sort_unstable();
        (joint.sequences, joint.shared.positions) = (Vec::new(), Vec::new());
        for (resource, plan) in plans().enumerate() {
            let place = |at: usize| joint.tones.partition_point(|&tone| tone < plan.tones[at]);
            let first = self.first_chains.as_ref().map_or(0, |chains| chains[resource]);
            for (chain, own) in (first..).zip(&plan.sequences) {
                if chain == joint.sequences.len() {
                    let (values, cover) =
                        (vec![Complex::ZERO; joint.tones.len()], own.cover.clone());
                    joint.sequences.push(PilotSequence {
                        transmitter: chain as u32,
                        values,
                        cover,
                    });
                }
                let values = &mut joint.sequences[chain].values;
                own.values.iter().enumerate().for_each(|(at, &value)| values[place(at)] = value);
            }
            joint.shared.positions.extend(plan.shared.positions.iter().map(|&at| place(at)));
        }
        joint.shared.positions.sort_unstable();
        joint
    }
}

fn check_chains(layout: &Layout, chains: usize) -> Result<()> {
    let streams = layout.streams();
    if layout.is_uplink {
        let problem = "each uplink station sends its streams on chains of its own";
        Err(Error::setting("waveform.mapping", problem, "use \"direct\""))
    } else if !(streams..=MAX_STREAMS).contains(&chains) {
        let problem = format!("{streams} space-time streams cannot be mapped to {chains} chains");
        Err(Error::setting("waveform.chains", problem, format!("use {streams} to {MAX_STREAMS}")))
    } else {
        Ok(())
    }
}

/// `[chain, stream, tone]` of a mapping that is the same on all tones.
fn flat(plan: &PilotPlan, chains: usize, entry: impl Fn(usize, usize) -> Complex) -> Vec<Complex> {
    let streams = plan.sequences.len();
    let link = |link| std::iter::repeat_n(entry(link / streams, link % streams), plan.tones.len());
    (0..chains * streams).flat_map(link).collect()
}
