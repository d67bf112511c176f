//! The transmitter of one layout.

use std::sync::Arc;

use super::fields::{modulate, split_segments};
use super::framer::WifiFramer;
use super::{Antennas, EarlyFields, ShortTraining};
use crate::Complex;
use crate::dsp::Signal;
use crate::phy::wifi::layout::{Layout, samples_in};
use crate::phy::wifi::mac;
use crate::phy::{
    Composition, Content, DataPilotTable, Field, Framer, Grid, Sounding, Stream, Transmitter,
};
use crate::pilot::PilotPlan;

/// From the end of a Trigger frame to the start of its answer.
const SIFS_NS: usize = 16_000;

/// What a generation says of the frame that it sends.
pub struct Outline<'a> {
    pub layout: Layout,
    pub antennas: Antennas,
    /// One for each station.
    pub payload_bytes: Vec<usize>,
    /// The fields before the STF.
    pub early: Vec<Field>,
    pub stf: ShortTraining<'a>,
    pub ltf_label: &'static str,
    pub extension_ns: usize,
    /// `None` counts from frame to frame.
    pub scrambler_init: Option<u16>,
    /// A Trigger frame for the first chain to send before each frame.
    pub trigger: Option<&'a [u8]>,
    /// The sub-channels that the Trigger frame leaves out too.
    pub punctured: u16,
    /// Sends 160 MHz as 80+80.
    pub is_split: bool,
}

/// A field that is the same in every frame.
pub type Fixed = (&'static str, Content);

/// All of a frame that does not depend on its payload.
#[derive(Debug)]
pub struct Parts {
    pub layout: Layout,
    pub antennas: Antennas,
    pub composition: Composition,
    pub plan: Arc<PilotPlan>,
    pub scrambler_init: Option<u16>,
    pub is_split: bool,
    pub trigger: Option<Fixed>,
    /// Up to the STF.
    pub preamble: Vec<Fixed>,
    pub training: Fixed,
    pub extension: Option<Fixed>,
    samples: usize,
}

impl Parts {
    pub fn rate_mhz(&self) -> usize {
        self.layout.bandwidth().mhz() >> u8::from(self.is_split)
    }

    pub fn channels(&self) -> usize {
        self.antennas.chains << u8::from(self.is_split)
    }

    /// The delay of the latest uplink station.
    pub fn tail_samples(&self) -> usize {
        self.antennas.senders.iter().map(|sender| sender.delay_samples).max().unwrap_or(0)
    }
}

/// Sends one layout. Its payload is those of all stations, one after the other.
#[derive(Clone, Debug)]
pub struct Assembly(Arc<Parts>);

impl Assembly {
    pub fn new(outline: Outline<'_>) -> Self {
        let Outline { layout, antennas, is_split, extension_ns, .. } = outline;
        let rate_mhz = layout.bandwidth().mhz() >> u8::from(is_split);
        let samples = |field: &Field| samples_of(field, is_split);
        let fixed = |label, signal| (label, Content::Samples(Arc::new(signal)));
        let plan = Arc::new(antennas.joint_plan());
        let training = if antennas.first_chains.is_some() && !is_split {
            (outline.ltf_label, Content::Pilots(Arc::clone(&plan)))
        } else {
            fixed(outline.ltf_label, samples(&antennas.long_training(outline.ltf_label)))
        };
        let stf = antennas.short_training(&layout, &outline.stf);
        let preamble =
            outline.early.iter().chain([&stf]).map(|field| fixed(field.label, samples(field)));
        let extension = (extension_ns > 0).then(|| {
            let field = antennas.packet_extension(&layout);
            let mut signal = samples(&field);
            signal.resize(signal.channel_count(), samples_in(extension_ns, rate_mhz));
            fixed(field.label, signal)
        });
        let trigger = outline.trigger.map(|mpdu| {
            let early = EarlyFields::new(layout.bandwidth(), 1, !outline.punctured);
            trigger_samples(mpdu, early, antennas.chains, is_split)
        });
        let lead_samples = trigger.as_ref().map_or(0, Signal::len);
        let training_ns = plan.samples() * 1000 / layout.bandwidth().mhz();
        let end_ns =
            layout.data().map_or(layout.training_start_ns + training_ns, |data| data.end_ns());
        let soundings = soundings(&antennas, is_split);
        Self(Arc::new(Parts {
            composition: Composition {
                soundings,
                payload_bytes: outline.payload_bytes,
                lead_samples,
                is_split,
            },
            preamble: preamble.collect(),
            trigger: trigger.map(|signal| fixed("trigger", signal)),
            samples: lead_samples + samples_in(end_ns + extension_ns, rate_mhz),
            scrambler_init: outline.scrambler_init,
            layout,
            antennas,
            plan,
            is_split,
            training,
            extension,
        }))
    }

    pub fn layout(&self) -> &Layout {
        &self.0.layout
    }

    fn first_payload_bytes(&self) -> usize {
        self.0.composition.payload_bytes.first().copied().unwrap_or(0)
    }
}

fn samples_of(field: &Field, is_split: bool) -> Signal {
    if !is_split {
        return modulate(field);
    }
    let mut grid = Grid::default();
    split_segments(field, &mut grid);
    modulate(&grid.fields[0])
}

/// A Trigger frame on the first chain, and the silence after it.
fn trigger_samples(mpdu: &[u8], mut early: EarlyFields, chains: usize, is_split: bool) -> Signal {
    early.weights.resize(chains, vec![Complex::ZERO; early.weights[0].len()]);
    let mut signal = Signal::zeros(chains << u8::from(is_split), 0);
    early
        .legacy_frame(mpdu)
        .iter()
        .for_each(|field| signal.append(samples_of(field, is_split).view()));
    let gap = samples_in(SIFS_NS, early.bandwidth.mhz() >> u8::from(is_split));
    signal.resize(signal.channel_count(), signal.len() + gap);
    signal
}

/// What each estimate of a frame measures beside the channel.
fn soundings(antennas: &Antennas, is_split: bool) -> Vec<Sounding> {
    let mut soundings = antennas.routes.clone();
    antennas.senders.iter().for_each(|sender| sender.include_in(&mut soundings[sender.resource]));
    for Sounding { plan, mapping } in soundings.iter_mut().filter(|_| is_split) {
        let segment = |sign: i32| {
            let weights = mapping.iter().zip(plan.tones.iter().cycle());
            weights.map(move |(weight, tone)| weight * f32::from(tone.signum() == sign))
        };
        *mapping = segment(-1).chain(segment(1)).collect();
    }
    soundings
}

impl Transmitter for Assembly {
    fn stream(&self) -> Stream {
        let sample_rate_hz = self.0.rate_mhz() as f64 * 1e6;
        Stream { sample_rate_hz, channels: self.0.channels(), real: false }
    }

    fn pilot_plan(&self) -> Option<&Arc<PilotPlan>> {
        Some(&self.0.plan)
    }

    fn composition(&self) -> Option<&Composition> {
        Some(&self.0.composition)
    }

    fn data_pilots(&self) -> Option<DataPilotTable> {
        let Parts { layout, antennas, plan, .. } = &*self.0;
        let (symbols, streams) = (layout.data()?.symbols, plan.sequences.len());
        let users = layout.stations.iter().map(|station| (station.resource, station.share.user));
        let mut tones: Vec<i32> =
            users.clone().flat_map(|(_, user)| user.unit.tones.pilots.clone()).collect();
        tones.sort_unstable();
        tones.dedup();
        let mut values = vec![Complex::ZERO; streams * symbols * tones.len()];
        for (resource, user) in users {
            let first = user.first_stream
                + antennas.first_chains.as_ref().map_or(0, |chains| chains[resource]);
            let rows = values.chunks_exact_mut(tones.len()).skip(first * symbols);
            for (index, row) in rows.take(user.space_time_streams() * symbols).enumerate() {
                for (pilot, tone) in user.unit.tones.pilots.iter().enumerate() {
                    let value =
                        user.unit.pilot(user.pilots, index / symbols, index % symbols, pilot);
                    row[tones.partition_point(|other| other < tone)] = value.into();
                }
            }
        }
        Some(DataPilotTable { tones, streams, symbols, values })
    }

    fn frame_samples(&self) -> usize {
        self.0.samples + self.0.tail_samples()
    }

    fn payload_bytes(&self) -> usize {
        self.0.composition.payload_bytes.iter().sum()
    }

    fn test_payload(&self, seed: u64, index: u64, payload: &mut Vec<u8>) {
        mac::test_aggregate(seed, index, self.first_payload_bytes(), payload);
        let mut own = Vec::new();
        for (user, &bytes) in self.0.composition.payload_bytes.iter().enumerate().skip(1) {
            mac::test_aggregate(seed ^ (user as u64) << 48, index, bytes, &mut own);
            payload.extend_from_slice(&own);
        }
    }

    fn data_bytes(&self) -> usize {
        mac::first_body(self.first_payload_bytes()).len()
    }

    fn carry(&self, index: u64, data: &[u8], payload: &mut Vec<u8>) {
        self.test_payload(0, index, payload);
        mac::replace_first_body(&mut payload[..self.first_payload_bytes()], data);
    }

    fn framer(&self) -> Box<dyn Framer> {
        Box::new(WifiFramer::new(Arc::clone(&self.0)))
    }
}
