//! The channel from data symbols that have been decoded, and so are as good as training.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::demodulator::Step;
use super::separator::entries;
use super::spectrum::{Spectrum, turn_row};
use super::tracker::TOLERATED_LEAKAGE;
use super::{DataReception, Encoder, Share, Unit};
use crate::Complex;
use crate::estimate::{Estimate, EstimateLayout};
use crate::kernel::samples::widen;
use crate::phy::Grid;
use crate::phy::wifi::cache::Cache;
use crate::pilot::wifi::MAX_STREAMS;

/// The only user of a unit, once decoded.
#[derive(Clone, Copy)]
pub struct Decoded<'a> {
    pub share: &'a Share,
    /// Its bits before descrambling.
    pub bits: &'a [u8],
    /// `[symbol, bit]`, as received.
    pub soft: &'a [i8],
    pub steps: &'a [Step],
    /// The training field's estimate.
    pub trained: &'a Estimate,
    /// The energy of that field on a stream, in data symbols.
    pub training_symbols: f32,
}

/// Improves an estimate by least squares on each tone, with that estimate as the prior.
pub struct Refiner {
    encoder: Option<Encoder>,
    grid: Grid,
    spectrum: Spectrum,
    layouts: Cache<(Arc<EstimateLayout>, &'static Unit), Arc<EstimateLayout>>,
    /// The place of each used tone, and its entry in the training's estimate.
    tones: Vec<(usize, usize)>,
    /// `[tone, stream]` of one symbol: the bins that an ideal channel would give.
    sent: Vec<Complex>,
    /// `[rx, place]` of one symbol: what came, and what the training predicts.
    received: Vec<Complex>,
    predicted: Vec<Complex>,
    /// `[tone, stream, stream]`: the sums of `conj sent · sent`.
    gram: Vec<Complex>,
    /// `[rx, tone, stream]`: the sums of `conj sent · (received - predicted)`.
    cross: Vec<Complex>,
    /// `[rx]`: the energy of that difference.
    energy: Vec<f64>,
    /// The predicted energy of all symbols over the noise.
    total_snr: f64,
}

impl Refiner {
    pub fn new() -> Self {
        Self {
            encoder: None,
            grid: Grid::default(),
            spectrum: Spectrum::new(),
            layouts: Cache::new(12),
            tones: Vec::new(),
            sent: Vec::new(),
            received: Vec::new(),
            predicted: Vec::new(),
            gram: Vec::new(),
            cross: Vec::new(),
            energy: Vec::new(),
            total_snr: 0.0,
        }
    }

    /// Writes `refined`, with the time origin and the phase of the training's estimate. Returns
    /// false if the frame is too short, or if other users have streams on the unit.
    pub fn run(
        &mut self,
        of: Decoded<'_>,
        data: &DataReception<'_>,
        refined: &mut Estimate,
    ) -> bool {
        let (user, streams) = (&of.share.user, of.trained.transmitters());
        // The last symbols hold padding of any value, and a midamble means that the channel moves.
        let unpadded = data.symbols.saturating_sub(user.symbol_step());
        let symbols = data.midambles.map_or(unpadded, |midambles| unpadded.min(midambles.period));
        if streams != user.space_time_streams() || symbols <= streams {
            return false;
        }
        self.prepare(of, data);
        for symbol in 0..symbols {
            self.rebuild(of, data, symbol);
            self.receive(of, data, symbol);
            self.accumulate(user.unit.places, streams);
        }
        let key = (Arc::clone(&of.trained.layout), user.unit);
        let layout = self.layouts.get(key, || Arc::new(layout(of, &self.tones)));
        refined.reshape(layout, of.trained.receivers);
        for rx in 0..of.trained.receivers {
            self.solve(of, rx, (symbols, data.noise_power[rx] * data.shape.body as f32), refined);
        }
        true
    }

    fn prepare(&mut self, of: Decoded<'_>, data: &DataReception<'_>) {
        let Share { user, extent, .. } = *of.share;
        self.encoder.take_if(|encoder| !encoder.serves(&user, &extent));
        self.encoder.get_or_insert_with(|| Encoder::new(user, extent)).reload(of.bits, of.soft);
        self.spectrum.prepare(data, user.unit.spacing_hz);
        self.tones.clear();
        self.tones.extend(entries(user.unit, of.trained).flat_map(|(places, at)| places.zip(at)));
        let (receivers, streams) = (of.trained.receivers, of.trained.transmitters());
        let (rows, values) = (receivers * user.unit.places, self.tones.len() * streams);
        for (buffer, length) in [
            (&mut self.sent, values),
            (&mut self.received, rows),
            (&mut self.predicted, rows),
            (&mut self.gram, values * streams),
            (&mut self.cross, receivers * values),
        ] {
            buffer.clear();
            buffer.resize(length, Complex::ZERO);
        }
        self.energy.clear();
        self.energy.resize(receivers, 0.0);
        self.total_snr = 0.0;
    }

    /// Fills `sent` and `predicted`.
    fn rebuild(&mut self, of: Decoded<'_>, data: &DataReception<'_>, symbol: usize) {
        let (unit, streams, body) =
            (of.share.user.unit, of.trained.transmitters(), data.shape.body);
        self.grid.fields.clear();
        let field = self.grid.add_symbols("", data.shape, 1, streams);
        if let Some(encoder) = &mut self.encoder {
            encoder.write(symbol..symbol + 1, field, 0);
        }
        self.predicted.fill(Complex::ZERO);
        for (stream, bins) in field.values.chunks_exact(body).enumerate() {
            let used = unit.runs(body).flat_map(|(_, run)| &bins[run]);
            for (sent, value) in self.sent.chunks_exact_mut(streams).zip(used) {
                sent[stream] = value * body as f32;
            }
            for (rx, row) in self.predicted.chunks_exact_mut(unit.places).enumerate() {
                let h = of.trained.link(rx, stream);
                for (&(place, entry), sent) in
                    self.tones.iter().zip(self.sent.chunks_exact(streams))
                {
                    row[place] += h[entry] * sent[stream];
                }
            }
        }
    }

    /// Fills `received`. All tones now serve as pilots, to remove what tracking has left.
    fn receive(&mut self, of: Decoded<'_>, data: &DataReception<'_>, symbol: usize) {
        let (unit, tracker) = (of.share.user.unit, &of.steps[symbol].tracker);
        self.spectrum.take(data, symbol, tracker.delay.value);
        let body_s = data.shape.body as f64 / self.spectrum.rate_hz;
        if let Some(slip) = of.steps[of.steps.len() - 1].tracker.slip(body_s, TOLERATED_LEAKAGE) {
            self.spectrum.straighten(data, slip);
        }
        let early_s = self.spectrum.early_s;
        self.spectrum.fill_rows(unit, |hz| tracker.undoing_turns(hz, early_s), &mut self.received);

        // The weighted sums of 1, place and place², of the products and of the predicted power.
        let (mut products, mut snr) = ([Complex64::ZERO; 2], [0.0; 3]);
        let rows = self.received.chunks(unit.places).zip(self.predicted.chunks(unit.places));
        for ((received, predicted), noise) in rows.zip(data.noise_power) {
            let weight = (f64::from(*noise) * data.shape.body as f64).recip();
            for (place, (y, x)) in received.iter().zip(predicted).enumerate() {
                let (at, product) = (place as f64, widen(y * x.conj()) * weight);
                let power = f64::from(x.norm_sqr()) * weight;
                products = [products[0] + product, products[1] + product * at];
                snr = [snr[0] + power, snr[1] + power * at, snr[2] + power * at * at];
            }
        }
        let (centre, back) = (snr[1] / snr[0], products[0].conj() / products[0].norm());
        let slope = (products[1] * back).im / (snr[2] - snr[1] * centre);
        let place = |hz: f64| hz / unit.spacing_hz - f64::from(unit.lowest_tone());
        let turns = |hz| (back.arg() - slope * (place(hz) - centre)) / TAU;
        self.received.chunks_exact_mut(unit.places).for_each(|row| turn_row(unit, turns, row));
        self.total_snr += snr[0];
    }

    fn accumulate(&mut self, places: usize, streams: usize) {
        let count = self.tones.len();
        for (tone, sent) in self.sent.chunks_exact(streams).enumerate() {
            let gram = self.gram[tone * streams * streams..].chunks_exact_mut(streams);
            for (row, x) in gram.zip(sent) {
                row.iter_mut().zip(sent).for_each(|(sum, other)| *sum += x.conj() * other);
            }
            for (rx, energy) in self.energy.iter_mut().enumerate() {
                let at = rx * places + self.tones[tone].0;
                let error = self.received[at] - self.predicted[at];
                *energy += f64::from(error.norm_sqr());
                let cross = &mut self.cross[(rx * count + tone) * streams..];
                cross.iter_mut().zip(sent).for_each(|(sum, x)| *sum += x.conj() * error);
            }
        }
    }

    /// Writes the links of one receiver, whose bins were taken to have the power `noise`.
    fn solve(
        &self,
        of: Decoded<'_>,
        rx: usize,
        (symbols, noise): (usize, f32),
        out: &mut Estimate,
    ) {
        let (trained, count) = (of.trained, self.tones.len());
        let (streams, width) = (trained.transmitters(), trained.layout.axis.len());
        let (mut residual, mut gains) = (self.energy[rx], [0.0; MAX_STREAMS]);
        for (tone, &(_, entry)) in self.tones.iter().enumerate() {
            let mut matrix = [[Complex64::ZERO; MAX_STREAMS]; MAX_STREAMS];
            for (s, row) in matrix[..streams].iter_mut().enumerate() {
                let gram = &self.gram[(tone * streams + s) * streams..][..streams];
                row.iter_mut().zip(gram).for_each(|(value, sum)| *value = widen(*sum));
                let prior =
                    trained.link_variance(rx, s) * trained.layout.profile[s * width + entry];
                // The limits keep the matrix regular, where the prior is absent or exact.
                row[s] += (f64::from(noise / prior)).max(1e-5 * row[s].re).min(1e9 * row[s].re);
            }
            invert(&mut matrix[..streams]);
            let cross = &self.cross[(rx * count + tone) * streams..][..streams];
            for (s, row) in matrix[..streams].iter().enumerate() {
                let change: Complex64 = row.iter().zip(cross).map(|(a, b)| a * widen(*b)).sum();
                residual -= (change.conj() * widen(cross[s])).re;
                gains[s] += row[s].re / count as f64;
                out.h[(rx * streams + s) * count + tone] =
                    trained.link(rx, s)[entry] + Complex::new(change.re as f32, change.im as f32);
            }
        }
        // What is left holds phase noise and distortion too. With the prior's own misfit in it, it
        // has one degree of freedom for each bin.
        let noise = residual.max(0.0) / (count * symbols) as f64;
        // Phase and delay are the training's, with its errors.
        let training_snr = self.total_snr / symbols as f64 * f64::from(of.training_symbols);
        for (s, gain) in gains[..streams].iter().enumerate() {
            let variance = noise * gain + out.link_power(rx, s) / training_snr;
            out.variance[rx * streams + s] = variance as f32;
        }
    }
}

/// The training's layout on the unit's tones. Pilots that all streams share keep its values.
fn layout(of: Decoded<'_>, tones: &[(usize, usize)]) -> EstimateLayout {
    let (user, trained) = (&of.share.user, &of.trained.layout);
    let streams = trained.transmitters.len();
    let is_measured =
        |tone| user.pilots.psi.len() >= streams || !user.unit.tones.pilots.contains(tone);
    let measured: Vec<_> = user.unit.tones.used.iter().map(is_measured).collect();
    EstimateLayout {
        name: format!("{}-data", trained.name),
        domain: trained.domain,
        axis: tones.iter().map(|&(_, entry)| trained.axis[entry]).collect(),
        transmitters: trained.transmitters.clone(),
        measured: measured.repeat(streams),
        profile: vec![1.0; streams * tones.len()],
    }
}

/// Gauss-Jordan elimination in place, which a positive definite matrix allows without pivoting.
fn invert(rows: &mut [[Complex64; MAX_STREAMS]]) {
    let size = rows.len();
    for pivot in 0..size {
        let scale = std::mem::replace(&mut rows[pivot][pivot], Complex64::ONE).re.recip();
        rows[pivot][..size].iter_mut().for_each(|value| *value *= scale);
        let lead = rows[pivot];
        for (_, row) in rows.iter_mut().enumerate().filter(|(index, _)| *index != pivot) {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&lead[..size]).for_each(|(value, lead)| *value -= factor * lead);
        }
    }
}
