//! How alike neighbouring periods of 16 samples are, with one period in each lane.
//!
//! No result depends on where in a call its samples lie.

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{Vector, cross_halves, cross_samples, swap, window};
use crate::Complex;

/// The samples of a period.
pub(crate) const PERIOD: usize = 16;
/// The pairs of periods over which the likeness is averaged.
pub(crate) const SPAN: usize = 8;
/// The periods that are worked on at once.
const GROUP: usize = 16;
/// What is left of a period without its mean counts only above this share, clear of rounding.
const ROUNDING_FLOOR: f32 = 1e-5;

/// The likenesses that a caller cares for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Thresholds {
    /// A span above this is listed.
    pub listed: f32,
    /// If the last two pairs of a span are above this, it has at least 0.5.
    pub remnant: f32,
}

/// The likeness of the span that ends with each period. Each period loses its mean, and each pair
/// is scaled by its own power in all channels. Silence lies before the first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Likeness {
    groups: Vec<Group>,
    values: Vec<[f32; GROUP]>,
    /// For each group, a bit for each span that is listed.
    listed: Vec<u16>,
}

/// Each period's product with the one before, and then the mean of that over its span.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Group {
    re: [f32; GROUP],
    im: [f32; GROUP],
    power: [f32; GROUP],
}

impl Likeness {
    /// Measures `periods` periods from the start of the `channels`.
    pub(crate) fn measure<'a>(
        &mut self,
        level: Level,
        channels: impl Iterator<Item = &'a [Complex]>,
        periods: usize,
        thresholds: Thresholds,
    ) {
        let silent =
            Group { re: [0.0; GROUP], im: [0.0; GROUP], power: [f32::MIN_POSITIVE; GROUP] };
        self.groups.resize(periods.div_ceil(GROUP), silent);
        for (index, channel) in channels.enumerate() {
            let start = (index == 0).then_some(&silent);
            dispatch!(level, simd => add_pairs(simd, channel, start, &mut self.groups));
        }
        self.values.resize(self.groups.len(), [0.0; GROUP]);
        self.listed.resize(self.groups.len(), 0);
        dispatch!(level, simd => average(simd, self, thresholds));
    }

    /// The share of the power that repeats, for each period and a few more.
    pub(crate) fn values(&self) -> &[f32] {
        self.values.as_flattened()
    }

    /// The spans above [`Thresholds::listed`], each with the mean of its products.
    pub(crate) fn listed(&self) -> impl Iterator<Item = (usize, Complex)> {
        let groups = self.listed.iter().zip(&self.groups).enumerate();
        groups.filter(|(_, (lanes, _))| **lanes != 0).flat_map(|(index, (lanes, group))| {
            let span =
                move |lane| (index * GROUP + lane, Complex::new(group.re[lane], group.im[lane]));
            (0..GROUP).filter(move |lane| lanes >> lane & 1 == 1).map(span)
        })
    }
}

/// Pairs of lanes whose sum or difference is wanted: of the real and of the imaginary part of the
/// product, of the energy, and the plain sum.
type Sums<S> = [f32x8<S>; 4];
/// The samples in each vector of a period. Wider ones would not fit the registers of AVX2.
const QUARTER: usize = PERIOD / 4;

/// The sums of the period that follows the first in `samples`.
#[inline(always)]
fn sum_one<S: Simd>(simd: S, samples: &[Complex]) -> Sums<S> {
    let (x, last) = (f32x8::read(simd, &samples[PERIOD..]), f32x8::read(simd, samples));
    let mut sums = [x * last, swap(x) * last, x * x, x];
    for at in [QUARTER, 2 * QUARTER, 3 * QUARTER] {
        let x = f32x8::read(simd, &samples[PERIOD + at..]);
        let last = f32x8::read(simd, &samples[at..]);
        let [re, im, energy, plain] = sums;
        sums = [x.mul_add(last, re), swap(x).mul_add(last, im), x.mul_add(x, energy), x + plain];
    }
    sums
}

#[inline(always)]
fn sum_two<S: Simd>(simd: S, samples: &[Complex]) -> Sums<S> {
    let (mut sums, later) = (sum_one(simd, samples), sum_one(simd, &samples[PERIOD..]));
    for kind in 0..4 {
        let [first, second] = cross_samples(sums[kind], later[kind]);
        sums[kind] = first + second;
    }
    sums
}

/// Pair `n` of each sum is that of period `n`.
#[inline(always)]
fn sum_four<S: Simd>(simd: S, samples: &[Complex]) -> Sums<S> {
    let (mut sums, later) = (sum_two(simd, samples), sum_two(simd, &samples[2 * PERIOD..]));
    for kind in 0..4 {
        let [first, second] = cross_halves(sums[kind], later[kind]);
        sums[kind] = first + second;
    }
    sums
}

#[inline(always)]
fn apart<S: Simd>(simd: S, pairs: &[f32; 2 * GROUP]) -> (f32x16<S>, f32x16<S>) {
    f32x16::from_slice(simd, &pairs[..GROUP])
        .deinterleave(f32x16::from_slice(simd, &pairs[GROUP..]))
}

/// Delays a run of vectors by `GROUP - KEPT` lanes.
struct Delay<S: Simd, const KEPT: usize>(f32x16<S>);

impl<S: Simd, const KEPT: usize> Delay<S, KEPT> {
    #[inline(always)]
    fn pass(&mut self, next: f32x16<S>) -> f32x16<S> {
        std::mem::replace(&mut self.0, next).slide::<KEPT>(next)
    }
}

/// Adds one channel to each of `totals`, or to `start` in its place.
#[simd]
fn add_pairs<S: Simd>(simd: S, samples: &[Complex], start: Option<&Group>, totals: &mut [Group]) {
    let zero = f32x16::splat(simd, 0.0);
    let mut delays = [(); 3].map(|()| Delay::<S, { GROUP - 1 }>(zero));
    for (group, total) in totals.iter_mut().enumerate() {
        let (first, edge): (_, [Complex; (GROUP + 1) * PERIOD]);
        first = (group * GROUP * PERIOD) as i64 - PERIOD as i64;
        let samples = match samples.get(first as usize..).and_then(<[_]>::first_chunk) {
            Some(inside) => inside,
            None => {
                edge = window(samples, first);
                &edge
            }
        };
        let mut pairs = [[0.0; 2 * GROUP]; 4];
        for four in 0..GROUP / 4 {
            let sums = sum_four(simd, &samples[4 * four * PERIOD..][..5 * PERIOD]);
            for (pairs, sum) in pairs.iter_mut().zip(sums) {
                sum.store_slice(&mut pairs[8 * four..][..8]);
            }
        }
        let [real, imaginary, squares, plain] = &pairs;
        let (real, imaginary) = (apart(simd, real), apart(simd, imaginary));
        let (squares, (re, im)) = (apart(simd, squares), apart(simd, plain));
        let share = 1.0 / PERIOD as f32;
        let varying =
            (squares.0 + squares.1) * (1.0 + ROUNDING_FLOOR) - (re * re + im * im) * share;
        let (last_re, last_im) = (delays[0].pass(re), delays[1].pass(im));
        let product_re = real.0 + real.1 - (re * last_re + im * last_im) * share;
        let product_im = imaginary.0 - imaginary.1 - (im * last_re - re * last_im) * share;
        let power = (varying + delays[2].pass(varying)) * 0.5;
        let before = start.unwrap_or(total);
        *total = Group {
            re: (f32x16::load_array(simd, before.re) + product_re).to_array(),
            im: (f32x16::load_array(simd, before.im) + product_im).to_array(),
            power: (f32x16::load_array(simd, before.power) + power).to_array(),
        };
    }
}

/// Running sums over two and over [`SPAN`] lanes.
struct Spans<S: Simd>(Delay<S, { GROUP - 1 }>, Delay<S, { GROUP - 2 }>, Delay<S, { GROUP - 4 }>);

impl<S: Simd> Spans<S> {
    #[inline(always)]
    fn pass(&mut self, next: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let two = next + self.0.pass(next);
        let four = two + self.1.pass(two);
        (two, four + self.2.pass(four))
    }
}

#[simd]
fn average<S: Simd>(simd: S, likeness: &mut Likeness, thresholds: Thresholds) {
    let Likeness { groups, values, listed } = likeness;
    let (zero, half) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.5));
    let mut spans = [(); 2].map(|()| Spans(Delay(zero), Delay(zero), Delay(zero)));
    let remnant = (thresholds.remnant * 2.0 / SPAN as f32).powi(2);
    for ((group, values), listed) in groups.iter_mut().zip(values).zip(listed) {
        let scale = f32x16::splat(simd, 1.0 / SPAN as f32) / f32x16::load_array(simd, group.power);
        let (last_re, re) = spans[0].pass(f32x16::load_array(simd, group.re) * scale);
        let (last_im, im) = spans[1].pass(f32x16::load_array(simd, group.im) * scale);
        let floor = (last_re * last_re + last_im * last_im).simd_gt(remnant).select(half, zero);
        let size = (re * re + im * im).sqrt();
        let size = size.simd_gt(floor).select(size, floor);
        (group.re, group.im, *values) = (re.to_array(), im.to_array(), size.to_array());
        *listed = size.simd_gt(thresholds.listed).to_bitmask() as u16;
    }
}

#[cfg(test)]
mod tests;
