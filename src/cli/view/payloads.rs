//! The lines on payloads and on clipping.

use super::{Page, counted};
use crate::experiment::{ReceivedFile, Reception};

/// The EVM, and the file that came.
pub fn payloads(page: &mut Page, reception: &Reception) {
    if let Some(evm_db) = reception.evm_db {
        page.field("EVM", format!("{evm_db:.1} dB"));
    }
    if let Some(file @ ReceivedFile { complete: true, path: Some(path), .. }) = &reception.file {
        page.field("File", format!("{} in {path}", counted(file.bytes.unwrap_or(0), "byte")));
        if file.other_payloads > 0 {
            let others = counted(file.other_payloads, "payload");
            page.field("", format!("left out: {others} of later files"));
        }
    }
}

/// How many of all `samples` a drive stage clipped, if there is one.
pub fn clipping(page: &mut Page, clipped: Option<u64>, samples: u64) {
    if let Some(clipped) = clipped {
        let percent = 100.0 * clipped as f64 / samples.max(1) as f64;
        page.field("Clipped", format!("{} ({percent:.3}%)", counted(clipped, "sample")));
    }
}
