//! The run folder: frames, estimates and totals in files that NumPy and any JSON reader open.

mod exhibits;
pub(crate) mod export;
mod folder;
pub(crate) mod funnel;
mod line;
mod lock;
mod npy;
mod places;
mod reader;
mod refined;
mod sets;
mod writer;

pub(crate) use exhibits::Constellation;
pub(crate) use export::{FrameRange, Selection};
pub(crate) use npy::write_npy;
pub(crate) use places::{Place, list};
pub use reader::Run;
pub(crate) use refined::{REFINED, RefinedWriter};
pub(crate) use sets::SetInfo;
#[doc(hidden)]
pub use writer::RunWriter;
pub(crate) use writer::sets_of;

/// The `format_version` of the runs that are written and read.
pub const FORMAT_VERSION: u64 = 1;

const SUMMARY: &str = "run.json";
const FRAMES: &str = "frames.jsonl";
const SETS: &str = "sets";
const POINTS: &str = "points.npy";
const TRUTH: &str = "truth.npy";

const H: &str = "h.npy";
const AXIS: &str = "axis.npy";
const MEASURED: &str = "measured.npy";
const VARIANCE: &str = "variance.npy";
const PROFILE: &str = "profile.npy";
const SET_FILES: [&str; 5] = [H, AXIS, MEASURED, VARIANCE, PROFILE];

/// Where a summary, a set and an array are prepared before they are renamed into place.
const DRAFT_SUMMARY: &str = ".run.json.draft";
const DRAFT_ARRAY: &str = ".array.draft";
const DRAFT_SET: &str = ".set.draft";
