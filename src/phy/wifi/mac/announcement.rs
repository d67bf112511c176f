//! Gives an NDP, which has no MAC header, the addresses of the frame that announced it.

use std::hash::Hasher;

use super::header::{FRAME_TYPE, NDP_ANNOUNCEMENT};
use crate::phy::filter::{RECEIVER_ADDRESS, TRANSMITTER_ADDRESS};
use crate::phy::{Frame, Sequencer, Value};

/// The detail that holds a frame's length in the input's samples.
pub const LENGTH_SAMPLES: &str = "length_samples";
/// The `frame_type` of a frame with no data field.
const NDP: &str = "ndp";
/// An NDP follows after a SIFS of 16 µs. Another station's could not come this soon.
const MAX_GAP_S: f64 = 50e-6;

struct Announcement {
    end: u64,
    centre_hz: f64,
    addresses: [Option<Value>; 2],
}

/// The announcements whose NDPs may still come, one at most in each channel.
pub struct Announcements {
    max_gap: u64,
    open: Vec<Announcement>,
}

impl Announcements {
    pub fn new(rate_hz: f64) -> Self {
        Self { max_gap: (MAX_GAP_S * rate_hz) as u64, open: Vec::new() }
    }
}

/// Marks `frame` as one with no data field.
pub fn mark_ndp(frame: &mut Frame) {
    frame.details.set(FRAME_TYPE, NDP);
}

impl Sequencer for Announcements {
    fn follow(&mut self, frame: &mut Frame) {
        let keys = [TRANSMITTER_ADDRESS, RECEIVER_ADDRESS];
        let centre_hz = match frame.details.get("band_offset_hz") {
            Some(Value::Number(hz)) => hz,
            _ => 0.0,
        };
        self.open.retain(|one| frame.sample <= one.end + self.max_gap);
        // Whatever comes next in its channel ends an announcement.
        let is_here = |one: &Announcement| {
            frame.sample >= one.end.saturating_sub(self.max_gap / 8)
                && (one.centre_hz - centre_hz).abs() < frame.bandwidth_hz / 2.0
        };
        let before = self.open.iter().position(is_here).map(|place| self.open.remove(place));
        match (frame.details.get(FRAME_TYPE), frame.details.get(LENGTH_SAMPLES), before) {
            (Some(Value::Word(NDP)), _, Some(announcement)) => {
                for (key, address) in keys.into_iter().zip(announcement.addresses) {
                    address.into_iter().for_each(|address| frame.details.set(key, address));
                }
            }
            (Some(Value::Word(NDP_ANNOUNCEMENT)), Some(Value::Integer(length)), _) => {
                let addresses = keys.map(|key| frame.details.get(key));
                self.open.push(Announcement {
                    end: frame.sample + length as u64,
                    centre_hz,
                    addresses,
                });
            }
            _ => {}
        }
    }

    fn hash_memory(&self, sample: u64, hasher: &mut dyn Hasher) {
        for one in self.open.iter().filter(|one| sample <= one.end + self.max_gap) {
            hasher.write_u64(one.end);
            hasher.write_u64(one.centre_hz.to_bits());
            for address in one.addresses {
                if let Some(Value::Address(address)) = address {
                    hasher.write(&address.0);
                }
            }
        }
    }
}
