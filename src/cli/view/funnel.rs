//! How many candidates reached each stage of the receiver, and why the others fell out.

use std::cmp::Reverse;

use super::Page;
use crate::phy::{Funnel, Stage};

/// The most reasons that are shown after a stage. `run.json` has all.
const TOP_REASONS: usize = 3;

/// Adds a line for each stage, and beneath it the commonest reasons for going no further.
pub fn funnel(page: &mut Page, funnel: &Funnel) {
    let detected = funnel.reached(Stage::Detected);
    if detected == 0 {
        return page.field("Candidates", "none: nothing in the input looks like a preamble");
    }
    let width = detected.to_string().len() + 1;
    let mut reasons = funnel.rejections().to_vec();
    reasons.sort_by_key(|&(_, count)| Reverse(count));
    let lost_after = |stage| reasons.iter().filter(move |(reason, _)| reason.reached == stage);
    let has_payloads =
        funnel.reached(Stage::ChecksumGood) > 0 || lost_after(Stage::Estimated).count() > 0;
    for stage in Stage::ALL.into_iter().filter(|&s| s != Stage::ChecksumGood || has_payloads) {
        let name = stage.name().replace('_', " ");
        page.line(format!("{name:13}{:width$}", funnel.reached(stage)));
        let mut lose = |count: u64, why: &str| {
            page.wrapped(&format!("{:13}{:>width$} ", "", format!("-{count}")), why);
        };
        for (reason, count) in lost_after(stage).take(TOP_REASONS) {
            lose(*count, reason.explanation);
        }
        match lost_after(stage).skip(TOP_REASONS).map(|(_, count)| count).sum() {
            0 => {}
            rest => lose(rest, "for other reasons, which --json lists"),
        }
    }
    page.gap();
}
