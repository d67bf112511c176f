//! Fourier transforms of a power of two with AVX-512, which rustfft does not use.
//!
//! Stockham's passes, of radix 8 or 4, need no reordering. The first runs along the samples and
//! ends in a transposition; that leaves eight shorter transforms, one in each lane.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::sync::OnceLock;

use fearless_simd::{Level, f32x16, prelude::*, u64x8};
use fearless_simd_macros::simd;
use num_complex::Complex64;

use super::lanes::{LANES, load, product, splat, store, swap};
use super::samples::narrow;
use crate::Complex;

/// The sizes at which this is faster than rustfft: by 1.2 times at 256, and about 1.5 above.
const SIZES: [usize; 5] = [256, 512, 1024, 2048, 4096];

cfg_select! {
    target_arch = "x86_64" => {
        type Wide = fearless_simd::Avx512;

        fn wide(level: Level) -> Option<Wide> {
            level.as_avx512()
        }
    }
    _ => {
        type Wide = fearless_simd::Fallback;

        fn wide(_: Level) -> Option<Wide> {
            None
        }
    }
}

type Row = [Complex; LANES];

/// A row in a cache line of its own.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line(Row);

/// A pass after the first.
struct Pass {
    radix: usize,
    /// `[group, bin]`.
    twiddles: Vec<Twiddle>,
}

/// The factors of a value, and of that value with its parts exchanged.
type Twiddle = [Complex; 2];

struct Plan {
    /// The factors that make a quarter turn of a value whose parts are exchanged.
    quarter: Complex,
    first: Vec<[Line; LANES]>,
    /// All but the last, whose twiddles are 1.
    passes: Vec<Pass>,
    last_radix: usize,
}

/// An unscaled transform, with its scratch space.
#[derive(Clone)]
pub(crate) struct Fourier {
    simd: Wide,
    plan: &'static Plan,
    rows: Vec<Line>,
    spare: Vec<Line>,
}

impl Fourier {
    /// A transform of `size` points, if this kernel serves that size at `level`.
    pub fn new(level: Level, size: usize, is_inverse: bool) -> Option<Self> {
        static PLANS: [[OnceLock<Plan>; 2]; SIZES.len()] =
            [const { [const { OnceLock::new() }; 2] }; _];
        let (simd, place) = (wide(level)?, SIZES.iter().position(|&served| served == size)?);
        let plan = PLANS[place][usize::from(is_inverse)]
            .get_or_init(|| Plan::new(size, if is_inverse { 1.0 } else { -1.0 }));
        let rows = vec![Line::default(); size / LANES];
        Some(Self { simd, plan, spare: rows.clone(), rows })
    }

    /// Takes in the samples, which the bins may then overwrite.
    pub fn start(&mut self, samples: &[Complex]) {
        all_but_last(self.simd, self, samples.as_chunks().0);
    }

    /// Writes the bins.
    pub fn finish(&self, bins: &mut [Complex]) {
        last(self.simd, self, bins.as_chunks_mut().0);
    }
}

impl Plan {
    fn new(size: usize, sign: f64) -> Self {
        let root =
            |power: usize, of: usize| narrow(Complex64::cis(sign * TAU * power as f64 / of as f64));
        let line = |group: usize, bin: usize| {
            Line(std::array::from_fn(|lane| root(bin * (group * LANES + lane), size)))
        };
        let (mut passes, mut len) = (Vec::new(), size / LANES);
        while len > 8 {
            let radix = if len == 16 { 4 } else { 8 };
            let twiddles = (0..len).map(|index| root(index / radix * (index % radix), len));
            let parts = |w: Complex| [Complex::new(w.re, w.re), Complex::new(-w.im, w.im)];
            passes.push(Pass { radix, twiddles: twiddles.map(parts).collect() });
            len /= radix;
        }
        let groups = 0..size / (LANES * LANES);
        Self {
            quarter: Complex::new(-sign as f32, sign as f32),
            first: groups.map(|group| std::array::from_fn(|bin| line(group, bin))).collect(),
            passes,
            last_radix: len,
        }
    }
}

#[simd]
fn all_but_last<S: Simd>(simd: S, fourier: &mut Fourier, samples: &[Row]) {
    let Fourier { plan, rows, spare, .. } = fourier;
    let quarter = splat(simd, plan.quarter);
    let mut values = [quarter; LANES];
    let groups = plan.first.iter().zip(rows.as_chunks_mut::<LANES>().0);
    for (group, (twiddles, rows)) in groups.enumerate() {
        for row in 0..LANES {
            values[row] = load(simd, &samples[group + row * plan.first.len()]);
        }
        butterfly(&mut values, quarter);
        for bin in 1..LANES {
            values[bin] = product(values[bin], load(simd, &twiddles[bin].0));
        }
        values = shuffled(shuffled(shuffled(values)));
        for row in 0..LANES {
            store(values[row], &mut rows[row].0);
        }
    }
    for pass in &plan.passes {
        match pass.radix {
            4 => middle::<S, 4>(quarter, &pass.twiddles, rows, spare),
            _ => middle::<S, 8>(quarter, &pass.twiddles, rows, spare),
        }
        std::mem::swap(rows, spare);
    }
}

#[inline(always)]
fn middle<S: Simd, const RADIX: usize>(
    quarter: f32x16<S>,
    twiddles: &[Twiddle],
    input: &[Line],
    output: &mut [Line],
) {
    let (simd, mut values) = (quarter.simd, [quarter; RADIX]);
    let (stride, apart) = (input.len() / twiddles.len(), input.len() / RADIX);
    for (group, twiddles) in twiddles.as_chunks::<RADIX>().0.iter().enumerate() {
        for offset in 0..stride {
            for row in 0..RADIX {
                values[row] = load(simd, &input[offset + group * stride + row * apart].0);
            }
            butterfly(&mut values, quarter);
            for bin in 1..RADIX {
                let [plain, exchanged] = twiddles[bin];
                let turned = swap(values[bin]) * splat(simd, exchanged);
                values[bin] = values[bin].mul_add(splat(simd, plain), turned);
            }
            for bin in 0..RADIX {
                store(values[bin], &mut output[offset + (group * RADIX + bin) * stride].0);
            }
        }
    }
}

#[simd]
fn last<S: Simd>(simd: S, fourier: &Fourier, bins: &mut [Row]) {
    let quarter = splat(simd, fourier.plan.quarter);
    match fourier.plan.last_radix {
        4 => last_of::<S, 4>(quarter, &fourier.rows, bins),
        _ => last_of::<S, 8>(quarter, &fourier.rows, bins),
    }
}

#[inline(always)]
fn last_of<S: Simd, const RADIX: usize>(quarter: f32x16<S>, input: &[Line], bins: &mut [Row]) {
    let (apart, mut values) = (input.len() / RADIX, [quarter; RADIX]);
    for offset in 0..apart {
        for row in 0..RADIX {
            values[row] = load(quarter.simd, &input[offset + row * apart].0);
        }
        butterfly(&mut values, quarter);
        for bin in 0..RADIX {
            store(values[bin], &mut bins[offset + bin * apart]);
        }
    }
}

/// Interleaves the upper half of the rows with the lower. Three times over, that transposes them.
#[inline(always)]
fn shuffled<S: Simd>(rows: [f32x16<S>; LANES]) -> [f32x16<S>; LANES] {
    let mut mixed = rows;
    for row in 0..LANES / 2 {
        let (low, high) =
            rows[row].bitcast::<u64x8<S>>().interleave(rows[row + LANES / 2].bitcast::<u64x8<S>>());
        (mixed[2 * row], mixed[2 * row + 1]) = (low.bitcast(), high.bitcast());
    }
    mixed
}

/// The transform of four or eight values.
#[inline(always)]
fn butterfly<S: Simd>(values: &mut [f32x16<S>], quarter: f32x16<S>) {
    if let [a, b, c, d] = *values {
        return values.copy_from_slice(&of_four([a, b, c, d], quarter));
    }
    let even = of_four([values[0], values[2], values[4], values[6]], quarter);
    let odd = of_four([values[1], values[3], values[5], values[7]], quarter);
    let eighth = f32x16::splat(quarter.simd, FRAC_1_SQRT_2);
    let turned = [
        (odd[0], f32x16::splat(quarter.simd, 1.0)),
        (swap(odd[1]).mul_add(quarter, odd[1]), eighth),
        (swap(odd[2]), quarter),
        (swap(odd[3]).mul_sub(quarter, odd[3]), eighth),
    ];
    for bin in 0..4 {
        let (odd, factor) = turned[bin];
        (values[bin], values[bin + 4]) =
            (odd.mul_add(factor, even[bin]), odd.mul_add(-factor, even[bin]));
    }
}

#[inline(always)]
fn of_four<S: Simd>([a, b, c, d]: [f32x16<S>; 4], quarter: f32x16<S>) -> [f32x16<S>; 4] {
    let (sums, difference, turned) = ([a + c, b + d], a - c, swap(b - d));
    [
        sums[0] + sums[1],
        turned.mul_add(quarter, difference),
        sums[0] - sums[1],
        turned.mul_add(-quarter, difference),
    ]
}
