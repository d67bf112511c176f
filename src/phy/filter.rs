//! Chooses the frames that a run keeps.

use super::{Address, Frame, Rejection, Stage, Value};

/// The detail of a frame that names its sender.
pub(super) const TRANSMITTER_ADDRESS: &str = "transmitter_address";
/// The detail that names whom it is for.
pub(super) const RECEIVER_ADDRESS: &str = "receiver_address";

const fn unwanted(reason: &'static str, explanation: &'static str) -> Rejection {
    Rejection { reached: Stage::Supported, reason, explanation }
}

const OTHER_FORMAT: Rejection = unwanted("other_format", "--frame-format leaves the frame out");
const LOW_SNR: Rejection = unwanted("low_snr", "the frame is weaker than --min-snr");
const OTHER_ADDRESS: Rejection = unwanted(
    "other_address",
    "the frame names another station than --address or --sender does, or none",
);

/// What a frame must be like to be kept. An empty list allows anything.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Filter {
    /// It is from or to one of these.
    pub addresses: Vec<Address>,
    /// It is from one of these.
    pub senders: Vec<Address>,
    /// It has one of these formats. `he` stands for `he-su`, `he-mu` and so on.
    pub formats: Vec<String>,
    /// It has at least this SNR.
    pub min_snr_db: Option<f64>,
}

impl Filter {
    /// Says why `frame` is left out, if it is.
    #[doc(hidden)]
    pub fn check(&self, frame: &Frame) -> Result<(), Rejection> {
        let family = frame.format.split('-').next();
        let is_format = |name: &String| name == frame.format || Some(name.as_str()) == family;
        let names = |wanted: &[Address], keys: &[&str]| {
            let is_wanted = |value| matches!(value, Value::Address(one) if wanted.contains(&one));
            wanted.is_empty() || keys.iter().filter_map(|key| frame.details.get(key)).any(is_wanted)
        };
        if !self.formats.is_empty() && !self.formats.iter().any(is_format) {
            Err(OTHER_FORMAT)
        } else if self.min_snr_db.is_some_and(|least| frame.snr_db < least) {
            Err(LOW_SNR)
        } else if names(&self.senders, &[TRANSMITTER_ADDRESS])
            && names(&self.addresses, &[TRANSMITTER_ADDRESS, RECEIVER_ADDRESS])
        {
            Ok(())
        } else {
            Err(OTHER_ADDRESS)
        }
    }
}
