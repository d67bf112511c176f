//! Arrays of NumPy and MATLAB as channels of samples.

use std::io;

use crate::capture::layout::Track;
use crate::capture::limits::{channel_count, flaw};
use crate::capture::origin::Origin;
use crate::capture::{CaptureOptions, SampleFormat};

/// An array's longer axis is time, and its shorter one the channels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub samples: u64,
    channels: usize,
    /// Whether one channel comes after the other.
    is_planar: bool,
}

impl Shape {
    pub fn of(
        lengths: &[u64],
        is_column_major: bool,
        options: &CaptureOptions,
    ) -> io::Result<Self> {
        if lengths.contains(&0) {
            return Err(flaw("the array is empty", "save the samples again"));
        }
        let axes: Vec<u64> = lengths.iter().copied().filter(|&length| length > 1).collect();
        let (samples, channels, is_planar) = match axes[..] {
            [] => (1, 1, false),
            [length] => {
                let channels = options.channels.unwrap_or(1) as u64;
                (length / channels, channels, false)
            }
            [rows, columns] if rows >= columns => (rows, columns, is_column_major),
            [rows, columns] => (columns, rows, !is_column_major),
            _ => {
                let problem = format!("the array has {} dimensions", axes.len());
                return Err(flaw(problem, "save it as samples by channels"));
            }
        };
        Ok(Self { samples, channels: channel_count(channels)?, is_planar })
    }

    /// The tracks of an array of `format` that begins at `start`.
    pub fn tracks(
        self,
        origin: &Origin,
        start: u64,
        format: SampleFormat,
    ) -> io::Result<Vec<Track>> {
        let plane = self.samples.saturating_mul(format.bytes() as u64);
        let bytes = plane.saturating_mul(self.channels as u64);
        if !self.is_planar {
            return Ok(vec![Track::new(origin.recording(start, bytes)?, format, self.channels)]);
        }
        let all = origin.part(start, bytes)?;
        let track =
            |index| Ok(Track::new(all.part(plane.saturating_mul(index), plane)?, format, 1));
        (0..self.channels as u64).map(track).collect()
    }
}
