//! The progress bar, drawn on standard error if that is a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::options::Common;
use super::view::counted;
use crate::pipeline::Progress;

/// What to call as the work advances. Dropping it removes the bar.
pub fn bar(common: &Common) -> impl FnMut(Progress) + use<> {
    let bar = if common.quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
    let bar = bar.with_style(style("{spinner} {human_pos} samples, {msg}, {elapsed}"));
    let bar = bar.with_finish(ProgressFinish::AndClear);
    move |progress| {
        if bar.is_hidden() {
            return;
        }
        if let (Some(total), None) = (progress.total_samples, bar.length()) {
            bar.set_style(style("{bar:40} {percent:>3}%  {msg}, {eta} left"));
            bar.set_length(total);
        }
        bar.set_position(progress.samples);
        bar.set_message(counted(progress.frames, "frame"));
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates above are valid")
}
