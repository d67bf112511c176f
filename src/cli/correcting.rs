//! The options that undo faults of a recording.

use crate::capture::{Advance, Corrections, Imbalance};
use crate::units::Unit;

/// What to do to the samples before they are searched.
#[derive(clap::Args)]
#[command(next_help_heading = "Corrections (`pilotwave inspect` gives their values)")]
pub struct Correcting {
    /// Exchange I and Q, for a capture whose spectrum is mirrored
    #[arg(long)]
    swap_iq: bool,
    /// Take out a carrier offset that is too large for the preamble, as in -2.5MHz
    #[arg(long, value_name = "FREQUENCY", allow_hyphen_values = true, value_parser = frequency)]
    carrier_offset: Option<f64>,
    /// Take out a steady tone at this frequency from the centre (repeatable)
    #[arg(long, value_name = "FREQUENCY", allow_hyphen_values = true, value_parser = frequency)]
    notch: Vec<f64>,
    /// Undo a channel's IQ imbalance, as in 0=0.8dB,-3deg (repeatable)
    #[arg(long, value_name = "CHANNEL=GAIN,PHASE", value_parser = imbalance)]
    iq_imbalance: Vec<Imbalance>,
    /// Read a channel that was recorded late so many samples earlier, as in 1=40 (repeatable)
    #[arg(long, value_name = "CHANNEL=SAMPLES", value_parser = advance)]
    advance: Vec<Advance>,
    /// Read these channels as zero; the others keep their numbers
    #[arg(long, value_name = "CHANNEL", value_delimiter = ',')]
    mute: Vec<usize>,
}

impl Correcting {
    /// These options as the library takes them.
    pub fn corrections(&self) -> Corrections {
        Corrections {
            advance: self.advance.clone(),
            mute: self.mute.clone(),
            iq_imbalance: self.iq_imbalance.clone(),
            notch_hz: self.notch.clone(),
            swap_iq: self.swap_iq,
            carrier_offset_hz: self.carrier_offset.unwrap_or(0.0),
        }
    }
}

fn frequency(text: &str) -> Result<f64, String> {
    Unit::Hertz.parse(text).map_err(|error| error.to_string())
}

fn imbalance(text: &str) -> Result<Imbalance, String> {
    let read = |(channel, values): (usize, &str)| {
        let (gain, phase) = values.split_once(',')?;
        let (gain_db, phase_deg) = (Unit::Decibel.parse(gain), Unit::Degree.parse(phase));
        Some(Imbalance { channel, gain_db: gain_db.ok()?, phase_deg: phase_deg.ok()? })
    };
    of_channel(text).and_then(read).ok_or_else(|| "write it as 0=0.8dB,-3deg".into())
}

fn advance(text: &str) -> Result<Advance, String> {
    let read = |(channel, samples): (usize, &str)| {
        Some(Advance { channel, samples: samples.trim().parse().ok()? })
    };
    let cure = "write it as 1=40: the late channel, and a whole number of samples";
    of_channel(text).and_then(read).ok_or_else(|| cure.into())
}

fn of_channel(text: &str) -> Option<(usize, &str)> {
    let (channel, value) = text.split_once('=')?;
    Some((channel.trim().parse().ok()?, value))
}
