//! The frame worker: headers, then the estimates, then the payloads.

use std::sync::Arc;

use super::baseband::Baseband;
use super::data::DataStage;
use super::report::Reporter;
use super::sig_b::SigBStage;
use super::training::Trainer;
use crate::dsp::{Signal, SignalView};
use crate::estimate::Method;
use crate::phy::wifi::band::Band;
use crate::phy::wifi::classify::{HEADER_SAMPLES, Headers, read_headers};
use crate::phy::wifi::layout::{Layout, Payload};
use crate::phy::wifi::legacy::SYMBOL_NS;
use crate::phy::wifi::mac;
use crate::phy::wifi::offset::OffsetRemover;
use crate::phy::wifi::preamble::Preamble;
use crate::phy::wifi::rejections::{BAD_L_SIG, NO_TRIGGER};
use crate::phy::wifi::search::{Place, l_sig_of, previous};
use crate::phy::wifi::subchannels::{Listener, Subchannels};
use crate::phy::wifi::trigger;
use crate::phy::wifi::tuner::Excerpt;
use crate::phy::{Candidate, Frame, FrameWorker, ReceiveOptions, Rejection, Window};
use crate::pilot::OwnPilots;
use crate::pilot::wifi::LtfMask;

/// What a receiver has been told beyond the samples.
#[derive(Clone, Debug)]
pub struct Hints {
    /// The Trigger frame that stands in where the capture has none; it may be empty.
    pub trigger: Arc<[u8]>,
    pub mask: LtfMask,
    /// The first half of the channels holds the lower segment of 80+80 MHz, the rest the upper.
    pub is_split: bool,
    pub own_pilots: Option<Arc<OwnPilots>>,
}

pub struct WifiWorker {
    band: Band,
    options: ReceiveOptions,
    hints: Hints,
    offset: OffsetRemover,
    preamble: Preamble,
    listener: Listener,
    layout: Layout,
    baseband: Baseband,
    trainer: Trainer,
    data: DataStage,
    sig_b: SigBStage,
    reporter: Reporter,
    /// The frame before the one at hand, where that was needed.
    previous: Frame,
}

impl WifiWorker {
    pub fn new(band: Band, options: ReceiveOptions, hints: Hints) -> Self {
        Self {
            offset: OffsetRemover::new((0.8e-6 * band.rate_hz).round() as usize),
            baseband: Baseband::new(&band, hints.is_split),
            trainer: Trainer::new(hints.own_pilots.clone()),
            band,
            options,
            hints,
            preamble: Preamble::new(),
            listener: Listener::new(),
            layout: Layout::default(),
            data: DataStage::new(),
            sig_b: SigBStage::new(),
            reporter: Reporter::default(),
            previous: Frame::default(),
        }
    }

    /// Reads the signal fields into `layout`, with the help of a Trigger frame.
    fn read_headers(
        &mut self,
        candidate: &Candidate,
        samples: SignalView<'_>,
        trigger: &[u8],
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let l_sig = l_sig_of(candidate).ok_or(BAD_L_SIG)?;
        let place = Place::of(candidate);
        let (window, start) = (whole(samples), candidate.start - candidate.span.start);
        let centre_hz = candidate.band_offset_hz + candidate.cfo_hz;
        let excerpt = Excerpt { origin: start, samples: 0..HEADER_SAMPLES as i64, centre_hz };
        self.band.subchannel.take(window, &excerpt, &mut self.preamble.samples);
        self.preamble.train(0);
        frame.header.clear();
        read_headers(&mut Headers {
            preamble: &mut self.preamble,
            l_sig,
            place,
            fields: &mut frame.header,
            layout: &mut self.layout,
            trigger,
            mask: self.hints.mask,
            subchannels: Subchannels {
                band: &mut self.band,
                listener: &mut self.listener,
                window,
                start,
                centre_hz: place.centre_hz(candidate.band_offset_hz),
                cfo_hz: candidate.cfo_hz,
                is_split: self.hints.is_split,
            },
        })
    }

    /// Decodes the frame that ended just before `candidate`. It stays empty if there is none.
    fn receive_previous(
        &mut self,
        candidate: &Candidate,
        samples: SignalView<'_>,
        frame: &mut Frame,
    ) {
        frame.clear();
        let Some(previous) = previous::of(candidate) else { return };
        let options = ReceiveOptions::default();
        let received = self.read_headers(&previous, samples, &[], frame);
        if received.and_then(|()| self.read_body(&previous, samples, options, frame)).is_err() {
            frame.clear();
        }
    }

    /// Reads the headers of a trigger-based frame by the frame before it, or else as told.
    fn read_triggered(
        &mut self,
        candidate: &Candidate,
        samples: SignalView<'_>,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let (mut previous, told) = (std::mem::take(&mut self.previous), self.hints.trigger.clone());
        self.receive_previous(candidate, samples, &mut previous);
        let heard = previous.psdus.iter().find_map(trigger::find).unwrap_or_default();
        let mut outcome = Err(NO_TRIGGER);
        for (source, trigger) in [("capture", heard), ("config", &told)] {
            if outcome == Err(NO_TRIGGER) && !trigger.is_empty() {
                outcome = self.read_headers(candidate, samples, trigger, frame);
                frame.details.set("trigger", source);
            }
        }
        self.previous = previous;
        outcome
    }

    /// Estimates and decodes the frame that `layout` describes.
    fn read_body(
        &mut self,
        candidate: &Candidate,
        samples: SignalView<'_>,
        options: ReceiveOptions,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let Self { layout, baseband, trainer, data, preamble, .. } = self;
        let antennas = baseband.antennas(layout, samples.channel_count());
        let wanted = data.choose(layout, antennas, options, frame);
        baseband.place(&mut self.band, candidate, layout, preamble)?;
        baseband.centre_offset(&mut self.band, whole(samples), layout, candidate.band_offset_hz);
        let end_ns =
            trainer.end_ns(layout, baseband.rate_mhz) + layout.sig_b.map_or(0, |_| SYMBOL_NS);
        let data_end_ns = wanted.map(|field| field.end_ns());
        baseband.take(&mut self.band, whole(samples), layout, end_ns, data_end_ns);

        let fills = wanted.is_some() && options.method == Method::LeastSquares;
        trainer.estimate(layout, baseband, (options.method, fills), frame);
        if let Some(field) = wanted {
            data.read((layout, &field), baseband, trainer, options, frame);
            // Only the data show how the training slipped, which then limits all the rest.
            if trainer.straighten(layout, baseband, |body_s| data.training_slip(body_s)) {
                frame.clear_body();
                trainer.estimate(layout, baseband, (options.method, fills), frame);
                data.read((layout, &field), baseband, trainer, options, frame);
            }
        }
        self.sig_b.read(layout, baseband, data.service(), frame);
        self.reporter.report(layout, baseband, trainer, frame);
        data.describe_users(layout, baseband, trainer, frame);
        Ok(())
    }

    /// Reads a frame from its span, which is free of DC.
    fn read(
        &mut self,
        candidate: &Candidate,
        samples: SignalView<'_>,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        match self.read_headers(candidate, samples, &[], frame) {
            Err(NO_TRIGGER) => self.read_triggered(candidate, samples, frame),
            outcome => outcome,
        }?;
        if matches!(self.layout.payload, Payload::None) {
            mac::mark_ndp(frame);
        }
        frame
            .details
            .set(mac::LENGTH_SAMPLES, candidate.span.end - self.band.margin - candidate.start);
        self.read_body(candidate, samples, self.options, frame)
    }
}

impl FrameWorker for WifiWorker {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        if !Place::of(candidate).has_tone_at_dc(candidate.band_offset_hz) {
            self.offset.remove(samples, (candidate.start - candidate.span.start) as usize);
        }
        self.read(candidate, samples.view(), frame)
    }

    fn receive_in(
        &mut self,
        candidate: &Candidate,
        window: Window<'_>,
        copy: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let start = (candidate.start - candidate.span.start) as usize;
        let is_span = (window.first_sample as i64..window.end() as i64) == candidate.span;
        if is_span && window.samples.channels().all(|own| self.offset.measure(own, start).is_none())
        {
            return self.read(candidate, window.samples, frame);
        }
        window.copy_span(candidate.span.clone(), copy);
        self.receive(candidate, copy, frame)
    }
}

fn whole(samples: SignalView<'_>) -> Window<'_> {
    Window { samples, first_sample: 0, is_last: true }
}
