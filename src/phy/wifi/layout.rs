//! A frame of any generation: resource units, each with its training and its users.

use super::data::{Extent, Share, User};
use super::mac::Packing;
use super::vht::SigB;
use crate::pilot::SymbolShape;
use crate::pilot::wifi::{Bandwidth, Training, legacy_shifts_ns};

/// A frame as its headers describe it. Times count from the start of the L-STF. One value is
/// reused for many frames.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    pub format: &'static str,
    /// `None` where each user has its own.
    pub mcs: Option<u8>,
    pub training_start_ns: usize,
    /// At least one. Their training fields have the same timing.
    pub resources: Vec<Resource>,
    /// In the order of their resources, and of their streams.
    pub stations: Vec<Station>,
    pub payload: Payload,
    /// Whether the frame's line names its users.
    pub lists_users: bool,
    /// Whether each station sends its own part, with its own oscillator.
    pub is_uplink: bool,
    /// The amplitude of a tone of the L-LTF, if that is mapped as the first training symbol is.
    pub same_beam: Option<f32>,
    /// The signal field that 802.11ac has after its training.
    pub sig_b: Option<SigB>,
}

/// The tones of one estimate: the whole band, or a resource unit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Resource {
    pub training: Training,
    /// False where the sender says that its spatial mapping may jump from tone to tone.
    pub smooth: bool,
    /// The size and the index of the resource unit.
    pub unit: Option<(&'static str, usize)>,
}

/// One user of a frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Station {
    pub id: u16,
    /// Its place among the resources.
    pub resource: usize,
    pub mcs: u8,
    pub share: Share,
}

/// What follows the training.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Payload {
    /// Nothing: this is a sounding frame.
    #[default]
    None,
    Data(DataField),
    /// Data that the receiver cannot decode, for the reason that this word gives.
    Undecodable(&'static str),
}

impl Layout {
    /// Starts a frame with no resources and no payload.
    pub fn begin(&mut self, format: &'static str, mcs: Option<u8>, training_start_ns: usize) {
        let Self { mut resources, mut stations, .. } = std::mem::take(self);
        resources.clear();
        stations.clear();
        *self = Self { format, mcs, training_start_ns, resources, stations, ..Self::default() };
    }

    pub fn add_resource(&mut self, resource: Resource) {
        self.resources.push(resource);
    }

    /// Adds a user to the last resource.
    pub fn add_station(&mut self, id: u16, mcs: u8, user: User, extent: Extent, packing: Packing) {
        let share = Share { user, extent, packing, own_phase: None };
        self.stations.push(Station { id, resource: self.resources.len() - 1, mcs, share });
    }

    pub fn bandwidth(&self) -> Bandwidth {
        self.resources[0].training.bandwidth()
    }

    /// The most space-time streams on any tone.
    pub fn streams(&self) -> usize {
        self.resources.iter().map(|resource| resource.training.streams()).max().unwrap_or(1)
    }

    pub fn data(&self) -> Option<&DataField> {
        if let Payload::Data(data) = &self.payload { Some(data) } else { None }
    }

    pub fn stations_on(&self, resource: usize) -> impl Iterator<Item = &Station> + Clone {
        self.stations.iter().filter(move |station| station.resource == resource)
    }

    /// How long before the frame's start its cyclic shifts make the early fields seem to begin.
    pub fn cyclic_lead_ns(&self) -> usize {
        let own_chains = self.stations.iter().map(|one| one.share.user.space_time_streams());
        let chains = own_chains.max().filter(|_| self.is_uplink).unwrap_or(self.streams());
        // With no beam change two streams lie 400 ns apart, and either may be the one that was
        // timed. The 200 ns of two chains is then the safe middle.
        let shifts_ns = legacy_shifts_ns(chains).iter();
        shifts_ns.map(|shift| shift.unsigned_abs() as usize).max().unwrap_or(0)
    }

    /// The start of the training field, and then of each midamble.
    pub fn training_starts_ns(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let midambles = self.data().copied().into_iter().flat_map(DataField::midamble_starts_ns);
        std::iter::once(self.training_start_ns).chain(midambles)
    }
}

/// The training field again, between data symbols.
#[derive(Clone, Copy, Debug)]
pub(super) struct Midamble {
    /// The data symbols from one to the next.
    pub period: usize,
    pub length_ns: usize,
}

/// The timing of a frame's data symbols.
#[derive(Clone, Copy, Debug)]
pub(super) struct DataField {
    pub start_ns: usize,
    pub guard_ns: usize,
    pub body_ns: usize,
    pub symbols: usize,
    pub midamble: Option<Midamble>,
}

impl DataField {
    /// The symbols of `extent`, with no midambles.
    pub fn plain(start_ns: usize, guard_ns: usize, user: &User, extent: &Extent) -> Self {
        let body_ns = (1e9 / user.unit.spacing_hz) as usize;
        Self { start_ns, guard_ns, body_ns, symbols: extent.symbols, midamble: None }
    }

    /// The timing of a symbol at `rate_mhz` million samples a second.
    pub fn shape(&self, rate_mhz: usize) -> SymbolShape {
        SymbolShape {
            body: samples_in(self.body_ns, rate_mhz),
            prefix: samples_in(self.guard_ns, rate_mhz),
        }
    }

    pub fn symbol_ns(&self) -> usize {
        self.guard_ns + self.body_ns
    }

    /// The number of midambles. None comes before a last symbol that would stand alone.
    pub fn midambles(&self) -> usize {
        self.midamble.map_or(0, |midamble| self.symbols.saturating_sub(2) / midamble.period)
    }

    pub fn end_ns(&self) -> usize {
        let midambles_ns = self.midamble.map_or(0, |one| self.midambles() * one.length_ns);
        self.start_ns + self.symbols * self.symbol_ns() + midambles_ns
    }

    fn midamble_starts_ns(self) -> impl Iterator<Item = usize> + Clone {
        let Midamble { period, length_ns } =
            self.midamble.unwrap_or(Midamble { period: 0, length_ns: 0 });
        let step_ns = period * self.symbol_ns() + length_ns;
        (1..=self.midambles()).map(move |count| self.start_ns + count * step_ns - length_ns)
    }
}

/// The samples in `ns` nanoseconds at `rate_mhz` million samples a second.
pub(super) const fn samples_in(ns: usize, rate_mhz: usize) -> usize {
    ns * rate_mhz / 1000
}
