//! A planned transform with its scratch space.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustfft::{FftDirection, FftPlanner};

use crate::Complex;

/// One planner for the process, so that equal transforms share their twiddle factors.
static PLANNER: LazyLock<Mutex<FftPlanner<f32>>> = LazyLock::new(|| Mutex::new(FftPlanner::new()));

/// An unscaled discrete Fourier transform. Bin 0 is DC; negative frequencies wrap to the end.
#[derive(Clone)]
pub struct Fft {
    plan: Arc<dyn rustfft::Fft<f32>>,
    scratch: Vec<Complex>,
}

impl Fft {
    /// From samples to bins: `X[k] = Σ x[n] exp(-j2πkn/size)`.
    pub fn forward(size: usize) -> Self {
        Self::new(size, FftDirection::Forward)
    }

    /// From bins to samples: `x[n] = Σ X[k] exp(j2πkn/size)`.
    pub fn inverse(size: usize) -> Self {
        Self::new(size, FftDirection::Inverse)
    }

    fn new(size: usize, direction: FftDirection) -> Self {
        let plan = PLANNER.lock().unwrap_or_else(PoisonError::into_inner).plan_fft(size, direction);
        let length = plan.get_inplace_scratch_len().max(plan.get_immutable_scratch_len());
        Self { plan, scratch: vec![Complex::ZERO; length] }
    }

    /// The number of points.
    pub fn size(&self) -> usize {
        self.plan.len()
    }

    /// Transforms each run of [`size`](Self::size) values in place.
    pub fn in_place(&mut self, values: &mut [Complex]) {
        self.plan.process_with_scratch(values, &mut self.scratch);
    }

    /// Transforms each run of [`size`](Self::size) values of `input` into `output`.
    pub fn transform(&mut self, input: &[Complex], output: &mut [Complex]) {
        self.plan.process_immutable_with_scratch(input, output, &mut self.scratch);
    }
}
