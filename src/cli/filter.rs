//! The options that choose among the frames of a capture.

use crate::phy::{Address, Filter};
use crate::units::Unit;

const FORMATS: [&str; 14] = [
    "legacy", "ht", "vht", "he", "he-su", "he-er-su", "he-mu", "he-tb", "eht", "eht-mu", "eht-tb",
    "edmg", "hb", "pm",
];

/// The frames to keep. The funnel counts the others.
#[derive(clap::Args)]
#[command(next_help_heading = "Which frames to keep")]
pub struct Choosing {
    /// Only Wi-Fi frames that cover this frequency, counted from the capture's centre, as in -10MHz
    #[arg(long, value_name = "FREQUENCY", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| Unit::Hertz.parse(text))]
    pub channel_offset: Option<f64>,
    /// Only frames from or to one of these, as in 02:70:69:6c:6f:74
    #[arg(long, value_name = "MAC", value_delimiter = ',', conflicts_with = "no_payload")]
    address: Vec<Address>,
    /// Only frames from one of these
    #[arg(long, value_name = "MAC", value_delimiter = ',', conflicts_with = "no_payload")]
    sender: Vec<Address>,
    /// Only frames of these formats
    #[arg(long, value_name = "FORMAT", value_delimiter = ',', value_parser = FORMATS)]
    frame_format: Vec<String>,
    /// Only frames of at least this SNR, as in 15dB
    #[arg(long, value_name = "SNR", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| Unit::Decibel.parse(text))]
    min_snr: Option<f64>,
}

impl Choosing {
    pub fn filter(&self) -> Filter {
        Filter {
            addresses: self.address.clone(),
            senders: self.sender.clone(),
            formats: self.frame_format.clone(),
            min_snr_db: self.min_snr,
        }
    }
}
