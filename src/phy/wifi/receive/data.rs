//! Hands a frame's users to the data path, and says what became of each.

use super::baseband::Baseband;
use super::payload::PayloadReader;
use super::stations::SPREAD_HZ;
use super::training::Trainer;
use crate::dsp::Recycled;
use crate::estimate::Estimate;
use crate::phy::wifi::cache::Cache;
use crate::phy::wifi::data::{DataReception, Midambles, Share, Slip, phase_ramp};
use crate::phy::wifi::layout::{DataField, Layout, Payload, samples_in};
use crate::phy::{Fields, Frame, Psdu, ReceiveOptions, Source};
use crate::pilot::wifi::Training;

pub struct DataStage {
    payload: PayloadReader,
    /// Those that are decoded, and the place of each among the frame's stations.
    shares: Vec<Share>,
    stations: Vec<usize>,
    /// The estimates from the data, until the frame can take them.
    refined: Recycled<Estimate>,
    /// How long each training field lasts without its guards, in seconds.
    training_bodies_s: Cache<Training, f64>,
}

impl DataStage {
    pub fn new() -> Self {
        Self {
            payload: PayloadReader::new(),
            shares: Vec::new(),
            stations: Vec::new(),
            refined: Recycled::default(),
            training_bodies_s: Cache::new(16),
        }
    }

    /// Picks the users that `antennas` can decode, and returns their field if there are any.
    pub fn choose(
        &mut self,
        layout: &Layout,
        antennas: usize,
        options: ReceiveOptions,
        frame: &mut Frame,
    ) -> Option<DataField> {
        self.stations.clear();
        match layout.payload {
            Payload::None => frame.header.set("ndp", true),
            Payload::Undecodable(reason) => frame.details.set("undecoded", reason),
            Payload::Data(field) => {
                frame.header.set("data_symbols", field.symbols);
                for (index, station) in layout.stations.iter().enumerate() {
                    let neighbours = layout.stations_on(station.resource);
                    if neighbours.map(|one| one.share.user.streams).sum::<usize>() > antennas {
                        frame.details.set("undecoded", "too_few_antennas");
                    } else if !options.skip_payload {
                        self.stations.push(index);
                    }
                }
            }
        }
        layout.data().copied().filter(|_| !self.stations.is_empty())
    }

    /// Adds the PSDUs of the users that were picked.
    pub fn read(
        &mut self,
        (layout, field): (&Layout, &DataField),
        baseband: &Baseband,
        trainer: &Trainer,
        options: ReceiveOptions,
        frame: &mut Frame,
    ) {
        self.shares.clear();
        self.shares.extend(self.stations.iter().map(|&index| {
            let own_hz = trainer.station_cfo_hz.get(index);
            let own_phase = own_hz.map(|&hz| phase_ramp(hz, baseband.cfo_error_hz.max(SPREAD_HZ)));
            Share { own_phase, ..layout.stations[index].share }
        }));
        let rows = std::mem::take(&mut frame.estimates);
        let stations = std::mem::take(&mut self.stations);
        let resource = |share: usize| layout.stations[stations[share]].resource;
        let channel = |share, stretch: usize| {
            let row = stretch * layout.resources.len() + resource(share);
            trainer.filled.get(row).unwrap_or(&rows[row].estimate)
        };
        let shape = field.shape(baseband.rate_mhz);
        let training_s = (field.start_ns - layout.training_start_ns) as f64 * 1e-9;
        let reception = DataReception {
            samples: baseband.signal.view(),
            start: baseband.position(field.start_ns),
            shape,
            symbols: field.symbols,
            advance: baseband.advance(layout, shape.prefix / 4).min(shape.prefix),
            channel: &channel,
            noise_power: &trainer.noise_power,
            phase: phase_ramp(trainer.tracking.cfo_hz, baseband.cfo_error_hz),
            lead_s: training_s - trainer.middle_s + baseband.seconds(shape.prefix + shape.body / 2),
            midambles: field.midamble.map(|midamble| Midambles {
                period: midamble.period,
                samples: samples_in(midamble.length_ns, baseband.rate_mhz),
            }),
            skip_tracking: options.skip_tracking,
        };
        self.payload.read(&self.shares, &reception, frame);
        let first = baseband.origin
            + (field.start_ns as f64 * 1e-9 * baseband.input_rate_hz).round() as i64;
        self.payload.add_tracks(frame, first, baseband.input_rate_hz, resource);
        self.refined.clear();
        if options.data_estimates {
            self.refine(
                |share| layout.resources[resource(share)].training,
                &reception,
                &frame.psdus,
            );
        }
        (frame.estimates, self.stations) = (rows, stations);
        for estimate in self.refined.iter_mut() {
            let row = frame.estimates.add();
            row.source = Source::Data;
            std::mem::swap(&mut row.estimate, estimate);
        }
    }

    /// Estimates the channel from the data of each user whose checksums hold.
    fn refine(
        &mut self,
        training: impl Fn(usize) -> Training,
        reception: &DataReception<'_>,
        psdus: &[Psdu],
    ) {
        for (index, share) in self.shares.iter().enumerate().filter(|(index, _)| psdus[*index].ok) {
            let training = training(index);
            let bodies_s = *self.training_bodies_s.get(training, || {
                let plan = training.plan(1.0);
                (plan.symbols * plan.shape.body) as f64 / plan.sample_rate_hz()
            });
            let (symbols, count) =
                ((bodies_s * share.user.unit.spacing_hz) as f32, self.refined.len());
            if !self.payload.estimate_from_data(
                (index, share),
                reception,
                symbols,
                self.refined.add(),
            ) {
                self.refined.truncate(count);
            }
        }
    }

    /// The slip that the data showed, if it spoils a training symbol of `body_s`.
    pub fn training_slip(&self, body_s: f64) -> Option<Slip> {
        self.payload.training_slip(body_s)
    }

    /// The second octet of the first user's SERVICE field, if that was decoded.
    pub fn service(&self) -> Option<u8> {
        (!self.stations.is_empty()).then(|| self.payload.outcome(0).service)
    }

    /// Lists the users of a frame that has several.
    pub fn describe_users(
        &self,
        layout: &Layout,
        baseband: &Baseband,
        trainer: &Trainer,
        frame: &mut Frame,
    ) {
        let common_hz = frame.cfo_hz;
        for (index, station) in layout.stations.iter().enumerate().filter(|_| layout.lists_users) {
            let (entry, user) = (frame.users.add(), station.share.user);
            (entry.estimate, entry.psdu) =
                (station.resource, self.stations.binary_search(&index).ok());
            let fields = &mut entry.fields;
            fields.clear();
            fields.set("id", usize::from(station.id));
            if let Some((size, index)) = layout.resources[station.resource].unit {
                fields.set("ru", size);
                fields.set("ru_index", index);
            }
            fields.set("first_stream", user.first_stream);
            fields.set("streams", user.space_time_streams());
            fields.set("mcs", station.mcs);
            fields.set("coding", user.coding.name());
            fields.set("dcm", user.dcm);
            fields.set("beamformed", !layout.resources[station.resource].smooth);
            let own_hz = trainer.station_cfo_hz.get(index);
            let left_hz = entry.psdu.map_or(0.0, |share| self.describe_outcome(share, fields));
            fields.set("cfo_hz", own_hz.map_or(common_hz, |hz| baseband.cfo_hz + hz + left_hz));
        }
    }

    /// Returns the carrier offset that the data showed beyond the training's.
    fn describe_outcome(&self, share: usize, fields: &mut Fields) -> f64 {
        let outcome = self.payload.outcome(share);
        fields.set("scrambler_init", u32::from(outcome.scrambler_init));
        fields.set("evm_db", outcome.evm_db);
        outcome.residual_cfo_hz
    }
}
