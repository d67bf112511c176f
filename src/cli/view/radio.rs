//! How the radios were set up, and their faults.

use super::Page;
use crate::experiment::RadioReport;
use crate::radio::Counts;

/// Adds each device as it was read back, and the faults of the directions in use.
pub fn radio(page: &mut Page, RadioReport { setup, counts }: &RadioReport) {
    page.list("Transmitter", setup.tx.iter().map(ToString::to_string));
    page.list("Receiver", setup.rx.iter().map(ToString::to_string));
    let Counts { overflows, dropped_blocks, underflows, late_bursts, repeated_bursts, .. } = counts;
    let faults = match (setup.tx.is_empty(), setup.rx.is_empty()) {
        (true, _) => format!("{overflows} overflows, {dropped_blocks} blocks dropped"),
        (_, true) => format!("{late_bursts} late bursts, {underflows} underflows"),
        _ => format!(
            "{late_bursts} late bursts, {underflows} underflows, {overflows} overflows; \
             {repeated_bursts} bursts sent again"
        ),
    };
    page.field("Faults", faults);
}
