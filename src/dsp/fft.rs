//! A planned transform with its scratch space.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustfft::{FftDirection, FftPlanner};

use crate::Complex;
use crate::kernel::fourier::Fourier;
use crate::kernel::{self, Level};

/// One planner for the process, so that equal transforms share their twiddle factors.
static PLANNER: LazyLock<Mutex<FftPlanner<f32>>> = LazyLock::new(|| Mutex::new(FftPlanner::new()));

/// An unscaled discrete Fourier transform. Bin 0 is DC; negative frequencies wrap to the end.
#[derive(Clone)]
pub struct Fft {
    size: usize,
    engine: Engine,
}

#[derive(Clone)]
enum Engine {
    Kernel(Fourier),
    Library { plan: Arc<dyn rustfft::Fft<f32>>, scratch: Vec<Complex> },
}

impl Fft {
    /// From samples to bins: `X[k] = Σ x[n] exp(-j2πkn/size)`.
    pub fn forward(size: usize) -> Self {
        Self::new(kernel::level(), size, FftDirection::Forward)
    }

    /// From bins to samples: `x[n] = Σ X[k] exp(j2πkn/size)`.
    pub fn inverse(size: usize) -> Self {
        Self::new(kernel::level(), size, FftDirection::Inverse)
    }

    fn new(level: Level, size: usize, direction: FftDirection) -> Self {
        let from_library = || {
            let mut planner = PLANNER.lock().unwrap_or_else(PoisonError::into_inner);
            let plan = planner.plan_fft(size, direction);
            let length = plan.get_inplace_scratch_len().max(plan.get_immutable_scratch_len());
            Engine::Library { plan, scratch: vec![Complex::ZERO; length] }
        };
        let kernel = Fourier::new(level, size, direction == FftDirection::Inverse);
        Self { size, engine: kernel.map_or_else(from_library, Engine::Kernel) }
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Transforms each run of [`size`](Self::size) values in place.
    pub fn in_place(&mut self, values: &mut [Complex]) {
        match &mut self.engine {
            Engine::Library { plan, scratch } => plan.process_with_scratch(values, scratch),
            Engine::Kernel(kernel) => {
                values.chunks_mut(self.size).for_each(|run| kernel.transform(None, run))
            }
        }
    }

    /// Transforms each run of [`size`](Self::size) values of `input` into `output`.
    pub fn transform(&mut self, input: &[Complex], output: &mut [Complex]) {
        match &mut self.engine {
            Engine::Library { plan, scratch } => {
                plan.process_immutable_with_scratch(input, output, scratch);
            }
            Engine::Kernel(kernel) => {
                for (input, output) in input.chunks(self.size).zip(output.chunks_mut(self.size)) {
                    kernel.transform(Some(input), output);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex64;

    use super::*;
    use crate::kernel::levels;
    use crate::kernel::samples::{narrow, widen};
    use crate::kernel::testing::{assert_close, samples};

    fn by_definition(values: &[Complex], sign: f64) -> Vec<Complex> {
        let size = values.len();
        let roots: Vec<_> =
            (0..size).map(|n| Complex64::cis(sign * TAU * n as f64 / size as f64)).collect();
        let bin = |k| (0..size).map(|n| widen(values[n]) * roots[k * n % size]).sum();
        (0..size).map(bin).map(narrow).collect()
    }

    #[test]
    fn every_level_gives_the_sums_of_the_definition() {
        for size in [32, 64, 128, 256, 512, 1024, 2048, 4096] {
            for (direction, sign) in [(FftDirection::Forward, -1.0), (FftDirection::Inverse, 1.0)] {
                let input = samples(1, 2 * size);
                let wanted: Vec<_> =
                    input.chunks(size).flat_map(|run| by_definition(run, sign)).collect();
                let is_inverse = direction == FftDirection::Inverse;
                // Both widths of the kernel run at every level, if slowly.
                let engines = |level| {
                    let kernel = |lanes| Fourier::with_lanes(level, lanes, size, is_inverse);
                    let kernels = [4, 8].map(kernel).into_iter().flatten().map(Engine::Kernel);
                    kernels.chain([Fft::new(level, size, direction).engine])
                };
                for engine in levels().into_iter().flat_map(engines) {
                    let mut fft = Fft { size, engine };
                    let (mut in_place, mut copied) = (input.clone(), vec![Complex::ZERO; 2 * size]);
                    fft.in_place(&mut in_place);
                    fft.transform(&input, &mut copied);
                    assert_close(&in_place, &wanted, 1e-6 * (size as f32).sqrt());
                    assert_close(&copied, &wanted, 1e-6 * (size as f32).sqrt());
                }
            }
        }
    }
}
