//! The tones of 1 to 4 bonded channels.

use crate::pilot::SymbolShape;
use crate::{Error, Result};

/// The most space-time streams of a frame.
pub(crate) const MAX_STREAMS: usize = 8;
/// The distance between tones: 2.64 GHz over 512.
pub(crate) const SPACING_HZ: f64 = 5.156_25e6;

/// A number of bonded 2.16 GHz channels, N_CB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bonding(usize);

impl Bonding {
    pub fn new(channels: usize) -> Result<Self> {
        if (1..=4).contains(&channels) {
            return Ok(Self(channels));
        }
        let problem = format!("802.11ay does not bond {channels} channels");
        Err(Error::setting("waveform.bonded_channels", problem, "use 1 to 4"))
    }

    pub fn channels(self) -> usize {
        self.0
    }

    /// The length of the transform.
    pub fn body(self) -> usize {
        512 * self.0
    }

    pub fn sample_rate_hz(self) -> f64 {
        SPACING_HZ * self.body() as f64
    }

    /// A symbol with the long guard, which the EDMG-CEF always has.
    pub fn long_symbol(self) -> SymbolShape {
        SymbolShape { body: self.body(), prefix: 192 * self.0 }
    }

    pub fn highest_tone(self) -> i32 {
        [177, 386, 596, 805][self.0 - 1]
    }

    /// The bin of the transform that holds `tone`.
    pub fn bin(self, tone: i32) -> usize {
        if tone < 0 { self.body() - tone.unsigned_abs() as usize } else { tone as usize }
    }

    /// The place of `tone` among [`tones`](Self::tones).
    pub fn position(self, tone: i32) -> usize {
        (tone + self.highest_tone() - if tone > 0 { 3 } else { 0 }) as usize
    }

    /// Every tone in use, rising.
    pub fn tones(self) -> impl Iterator<Item = i32> + Clone {
        (-self.highest_tone()..=-2).chain(2..=self.highest_tone())
    }

    /// The 16, 36, 56 or 76 pilot tones. Those of bonded channels are a stand-in, which carries
    /// the grid of one channel on.
    pub fn pilot_tones(self) -> impl Iterator<Item = i32> + Clone {
        (-self.highest_pilot()..=self.highest_pilot()).step_by(20)
    }

    /// The tones that are no pilots.
    pub fn data_tones(self) -> impl Iterator<Item = i32> + Clone {
        self.tones().filter(move |tone| tone.abs() % 20 != 10 || tone.abs() > self.highest_pilot())
    }

    /// The number of [`data_tones`](Self::data_tones), N_SD.
    pub fn data_tone_count(self) -> usize {
        2 * (self.highest_tone() as usize - 1) - (20 * self.0 - 4)
    }

    /// The amplitude of a tone, in a symbol whose samples have the root power `rms`.
    pub fn amplitude(self, rms: f32) -> f32 {
        rms / (2.0 * (self.highest_tone() - 1) as f32).sqrt()
    }

    fn highest_pilot(self) -> i32 {
        200 * self.0 as i32 - 50
    }
}
