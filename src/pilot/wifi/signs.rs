//! A sequence of signs on evenly spaced tones.

/// A training sequence, written with one of `+`, `-` and `0` for each of its tones.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signs {
    first: i32,
    step: i32,
    text: &'static str,
}

impl Signs {
    /// The `i`-th character of `text` lies on the tone `first + i * step`.
    pub const fn new(first: i32, step: i32, text: &'static str) -> Self {
        Self { first, step, text }
    }

    /// The value on `tone`: 0 between and beyond the sequence's own tones.
    pub fn at(self, tone: i32) -> f32 {
        let offset = tone - self.first;
        if offset < 0 || offset % self.step != 0 {
            return 0.0;
        }
        match self.text.as_bytes().get((offset / self.step) as usize) {
            Some(b'+') => 1.0,
            Some(b'-') => -1.0,
            _ => 0.0,
        }
    }
}
