//! Samples that start on a cache line, so that no vector of them straddles two.

use std::ops::{Deref, DerefMut};

use crate::Complex;

const LINE: usize = 64 / size_of::<Complex>();

/// A buffer whose contents are of no use after it is resized.
#[derive(Default)]
pub struct Aligned {
    values: Vec<Complex>,
    start: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let mut buffer = Self::default();
        buffer.resize(len);
        buffer
    }

    pub fn resize(&mut self, len: usize) {
        self.values.reserve((len + LINE).saturating_sub(self.values.len()));
        self.start = (self.values.as_ptr().addr() / size_of::<Complex>()).wrapping_neg() % LINE;
        self.values.resize(self.start + len, Complex::ZERO);
    }
}

impl Deref for Aligned {
    type Target = [Complex];

    fn deref(&self) -> &[Complex] {
        &self.values[self.start..]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [Complex] {
        &mut self.values[self.start..]
    }
}
