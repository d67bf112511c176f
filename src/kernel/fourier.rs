//! Fourier transforms of a power of two, with AVX2 and AVX-512.
//!
//! Stockham's passes, of radix 8 or 4, need no reordering. The first runs along the samples and
//! ends in a transposition; that leaves one shorter transform in each lane.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::sync::OnceLock;

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*, u64x8};
use fearless_simd_macros::simd;
use num_complex::Complex64;

use super::aligned::Aligned;
use super::lanes::{Vector, cross_halves, cross_samples, product, swap};
use super::samples::narrow;
use crate::Complex;

/// The sizes at which this is faster than rustfft.
const SIZES: [usize; 5] = [256, 512, 1024, 2048, 4096];
/// The samples in a vector of AVX2 and of AVX-512.
const WIDTHS: [usize; 2] = [4, 8];

/// A vector of `LANES` samples.
trait Row<S: Simd, const LANES: usize>: Vector<S> {
    fn transposed(rows: [Self; LANES]) -> [Self; LANES];
}

impl<S: Simd> Row<S, 4> for f32x8<S> {
    #[inline(always)]
    fn transposed([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let (upper, lower) = (cross_samples(a, b), cross_samples(c, d));
        let ([a, c], [b, d]) = (cross_halves(upper[0], lower[0]), cross_halves(upper[1], lower[1]));
        [a, b, c, d]
    }
}

impl<S: Simd> Row<S, 8> for f32x16<S> {
    /// Three times over, it interleaves the upper half of the rows with the lower.
    #[inline(always)]
    fn transposed(mut rows: [Self; 8]) -> [Self; 8] {
        for _ in 0..3 {
            let before = rows;
            for row in 0..4 {
                let (low, high) = before[row]
                    .bitcast::<u64x8<S>>()
                    .interleave(before[row + 4].bitcast::<u64x8<S>>());
                (rows[2 * row], rows[2 * row + 1]) = (low.bitcast(), high.bitcast());
            }
        }
        rows
    }
}

/// The factors of a value, and of that value with its parts exchanged.
type Twiddle = [Complex; 2];

struct Plan {
    lanes: usize,
    /// The factors that make a quarter turn of a value whose parts are exchanged.
    quarter: Complex,
    /// The twiddles of the first pass: `[group, bin, lane]`.
    first: Aligned,
    /// Those of each pass between the first and the last: `[group, bin]`.
    middle: Vec<Vec<Twiddle>>,
}

/// An unscaled transform, with its scratch space.
pub(crate) struct Fourier {
    level: Level,
    plan: &'static Plan,
    rows: Aligned,
    spare: Aligned,
}

impl Clone for Fourier {
    fn clone(&self) -> Self {
        Self::of(self.level, self.plan)
    }
}

impl Fourier {
    /// A transform of `size` points, if this kernel serves that size at `level`.
    pub fn new(level: Level, size: usize, is_inverse: bool) -> Option<Self> {
        Self::with_lanes(level, dispatch!(level, simd => native_lanes(simd)), size, is_inverse)
    }

    /// The same on vectors of `lanes` samples, whatever the level's own width.
    pub fn with_lanes(level: Level, lanes: usize, size: usize, is_inverse: bool) -> Option<Self> {
        static PLANS: [[[OnceLock<Plan>; 2]; SIZES.len()]; WIDTHS.len()] =
            [const { [const { [const { OnceLock::new() }; 2] }; _] }; _];
        let width = WIDTHS.iter().position(|&served| served == lanes)?;
        let place = SIZES.iter().position(|&served| served == size)?;
        let plan = PLANS[width][place][usize::from(is_inverse)]
            .get_or_init(|| Plan::new(lanes, size, if is_inverse { 1.0 } else { -1.0 }));
        Some(Self::of(level, plan))
    }

    fn of(level: Level, plan: &'static Plan) -> Self {
        let [rows, spare] = [(); 2].map(|()| Aligned::zeros(plan.first.len()));
        Self { level, plan, rows, spare }
    }

    /// Transforms `samples` into `bins` or, with none, the bins in place.
    pub fn transform(&mut self, samples: Option<&[Complex]>, bins: &mut [Complex]) {
        dispatch!(self.level, simd => match bins.len() {
            256 => of_size::<_, 256>(simd, self, samples, bins),
            512 => of_size::<_, 512>(simd, self, samples, bins),
            1024 => of_size::<_, 1024>(simd, self, samples, bins),
            2048 => of_size::<_, 2048>(simd, self, samples, bins),
            _ => of_size::<_, 4096>(simd, self, samples, bins),
        });
    }
}

fn native_lanes<S: Simd>(_: S) -> usize {
    S::f32s::SAMPLES
}

impl Plan {
    fn new(lanes: usize, size: usize, sign: f64) -> Self {
        let root =
            |power: usize, of: usize| narrow(Complex64::cis(sign * TAU * power as f64 / of as f64));
        let mut first = Aligned::zeros(size);
        for (index, twiddle) in first.iter_mut().enumerate() {
            let (group, bin, lane) =
                (index / (lanes * lanes), index / lanes % lanes, index % lanes);
            *twiddle = root(bin * (group * lanes + lane), size);
        }
        let (mut middle, mut len) = (Vec::new(), size / lanes);
        while len > 8 {
            let radix = radix(len);
            let twiddles = (0..len).map(|index| root(index / radix * (index % radix), len));
            let parts = |w: Complex| [Complex::new(w.re, w.re), Complex::new(-w.im, w.im)];
            middle.push(twiddles.map(parts).collect());
            len /= radix;
        }
        Self { lanes, quarter: Complex::new(-sign as f32, sign as f32), first, middle }
    }
}

/// The radix of the pass that starts on transforms of `len` points.
const fn radix(len: usize) -> usize {
    if len == 16 || len == 4 { 4 } else { 8 }
}

/// With the size known, every stride is a constant and no index needs a check. Outside the tests a
/// level has code for its own width alone.
#[simd]
fn of_size<S: Simd, const SIZE: usize>(
    simd: S,
    fourier: &mut Fourier,
    samples: Option<&[Complex]>,
    bins: &mut [Complex],
) {
    match if cfg!(test) { fourier.plan.lanes } else { S::f32s::SAMPLES } {
        4 => passes::<S, f32x8<S>, 4, SIZE>(simd, fourier, samples, bins),
        8 => passes::<S, f32x16<S>, 8, SIZE>(simd, fourier, samples, bins),
        _ => unreachable!("there is no plan of this width"),
    }
}

#[inline(always)]
fn passes<S: Simd, V: Row<S, LANES>, const LANES: usize, const SIZE: usize>(
    simd: S,
    Fourier { plan, rows, spare, .. }: &mut Fourier,
    samples: Option<&[Complex]>,
    bins: &mut [Complex],
) {
    let quarter = V::repeat(simd, plan.quarter);
    let (mut rows, mut spare) = (&mut rows[..SIZE], &mut spare[..SIZE]);
    first(quarter, &plan.first[..SIZE], &samples.unwrap_or(bins)[..SIZE], rows);
    let mut len = SIZE / LANES;
    macro_rules! middle_pass {
        ($index:literal) => {
            if len > 8 {
                let twiddles = Some(&plan.middle[$index][..len]);
                pass::<S, V>(quarter, len, twiddles, &rows[..SIZE], &mut spare[..SIZE]);
                (rows, spare, len) = (spare, rows, len / radix(len));
            }
        };
    }
    // A loop would hide from the compiler what `len` is.
    middle_pass!(0);
    middle_pass!(1);
    middle_pass!(2);
    _ = spare;
    pass::<S, V>(quarter, len, None, &rows[..SIZE], &mut bins[..SIZE]);
}

#[inline(always)]
fn first<S: Simd, V: Row<S, LANES>, const LANES: usize>(
    quarter: V,
    twiddles: &[Complex],
    samples: &[Complex],
    rows: &mut [Complex],
) {
    let (simd, mut values, apart) = (quarter.token(), [quarter; LANES], samples.len() / LANES);
    for group in 0..apart / LANES {
        for row in 0..LANES {
            values[row] = V::read(simd, &samples[group * LANES + row * apart..]);
        }
        butterfly(&mut values, quarter);
        for bin in 1..LANES {
            let twiddles = V::read(simd, &twiddles[(group * LANES + bin) * LANES..]);
            values[bin] = product(values[bin], twiddles);
        }
        values = V::transposed(values);
        for row in 0..LANES {
            values[row].write(&mut rows[(group * LANES + row) * LANES..]);
        }
    }
}

/// Takes transforms of `len` points one pass further. The last pass has no twiddles.
#[inline(always)]
fn pass<S: Simd, V: Vector<S>>(
    quarter: V,
    len: usize,
    twiddles: Option<&[Twiddle]>,
    input: &[Complex],
    output: &mut [Complex],
) {
    match radix(len) {
        4 => pass_of::<S, V, 4>(quarter, len, twiddles, input, output),
        _ => pass_of::<S, V, 8>(quarter, len, twiddles, input, output),
    }
}

#[inline(always)]
fn pass_of<S: Simd, V: Vector<S>, const RADIX: usize>(
    quarter: V,
    len: usize,
    twiddles: Option<&[Twiddle]>,
    input: &[Complex],
    output: &mut [Complex],
) {
    let (simd, mut values) = (quarter.token(), [quarter; RADIX]);
    let (stride, apart) = (input.len() / len, input.len() / RADIX);
    for group in 0..len / RADIX {
        let output = &mut output[group * RADIX * stride..][..RADIX * stride];
        let input = &input[group * stride..][..(RADIX - 1) * apart + stride];
        for vector in 0..stride / V::SAMPLES {
            for row in 0..RADIX {
                values[row] = V::read(simd, &input[vector * V::SAMPLES + row * apart..]);
            }
            butterfly(&mut values, quarter);
            for bin in 0..RADIX {
                if let Some(twiddles) = twiddles.filter(|_| bin > 0) {
                    let [plain, exchanged] = twiddles[group * RADIX + bin];
                    let turned = swap(values[bin]) * V::repeat(simd, exchanged);
                    values[bin] = values[bin].mul_add(plain.re, turned);
                }
                values[bin].write(&mut output[vector * V::SAMPLES + bin * stride..]);
            }
        }
    }
}

/// The transform of four or eight values.
#[inline(always)]
fn butterfly<S: Simd, V: Vector<S>>(values: &mut [V], quarter: V) {
    if let [a, b, c, d] = *values {
        return values.copy_from_slice(&of_four([a, b, c, d], quarter));
    }
    let even = of_four([values[0], values[2], values[4], values[6]], quarter);
    let odd = of_four([values[1], values[3], values[5], values[7]], quarter);
    let eighth = V::splat(quarter.token(), FRAC_1_SQRT_2);
    (values[0], values[4]) = (even[0] + odd[0], even[0] - odd[0]);
    let turned = [
        (swap(odd[1]).mul_add(quarter, odd[1]), eighth),
        (swap(odd[2]), quarter),
        (swap(odd[3]).mul_sub(quarter, odd[3]), eighth),
    ];
    for bin in 1..4 {
        let (odd, factor) = turned[bin - 1];
        (values[bin], values[bin + 4]) =
            (odd.mul_add(factor, even[bin]), odd.mul_add(-factor, even[bin]));
    }
}

#[inline(always)]
fn of_four<S: Simd, V: Vector<S>>([a, b, c, d]: [V; 4], quarter: V) -> [V; 4] {
    let (sums, difference, turned) = ([a + c, b + d], a - c, swap(b - d));
    [
        sums[0] + sums[1],
        turned.mul_add(quarter, difference),
        sums[0] - sums[1],
        turned.mul_add(-quarter, difference),
    ]
}
