//! Bit loading: a table of the bits on each subcarrier, and the table that a channel allows.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::{FecRate, HbCode, with_edge_leak};
use crate::pilot::hb::FIRST_SUBCARRIER;
use crate::units::power_from_db;
use crate::{Error, Result};

const MOST_BITS: usize = 12;
/// How far from Shannon's limit the codes work, and how far uncoded QAM is at an error rate of 10⁻⁷.
const CODED_GAP_DB: f64 = 5.0;
const UNCODED_GAP_DB: f64 = 9.8;

/// The bits on each subcarrier. As text it is `SUBCARRIER:BITS` wherever the number changes:
/// `11:8 300:6 700:0`. Subcarriers below the first entry carry nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitTable(Arc<[(usize, usize)]>);

impl BitTable {
    /// The most bits that `code` carries on each unmasked subcarrier, given its SNR as a ratio.
    pub fn for_snrs(snrs: &[f64], code: HbCode, margin_db: f64) -> Self {
        let gap_db = if code.rate == FecRate::None { UNCODED_GAP_DB } else { CODED_GAP_DB };
        let rate = code.block_bits as f64 / code.sent_bits() as f64;
        let bits = |snr: f64| (1.0 + snr / power_from_db(gap_db + margin_db)).log2() / rate;
        let loaded = snrs.iter().enumerate().map(|(tone, &snr)| {
            (bits(with_edge_leak(snr, tone, snrs.len())) as usize).min(MOST_BITS)
        });
        let mut steps: Vec<_> = (FIRST_SUBCARRIER..).zip(loaded).collect();
        steps.dedup_by_key(|&mut (_, bits)| bits);
        Self(steps.into())
    }

    /// The bits on `subcarrier`.
    pub fn bits(&self, subcarrier: usize) -> usize {
        let steps = self.0.partition_point(|&(first, _)| first <= subcarrier);
        self.0[..steps].last().map_or(0, |&(_, bits)| bits)
    }

    /// The highest subcarrier that it names.
    pub(crate) fn last_step(&self) -> usize {
        self.0.last().map_or(0, |&(first, _)| first)
    }
}

impl FromStr for BitTable {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut steps: Vec<(usize, usize)> = Vec::new();
        for entry in text.split([' ', ',', '\n', '\r', '\t']).filter(|entry| !entry.is_empty()) {
            let step = entry.split_once(':').and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
            let rises = |first| steps.last().is_none_or(|&(before, _)| before < first);
            steps
                .push(step.filter(|&(first, bits)| bits <= MOST_BITS && rises(first)).ok_or_else(
                || {
                    let cure = "write SUBCARRIER:BITS with rising subcarriers and 0 to 12 bits, \
                                as in \"11:8 300:6 700:0\"";
                    Error::setting(
                        "waveform.bits",
                        format!("{entry:.20} does not fit the table"),
                        cure,
                    )
                },
            )?);
        }
        Ok(Self(steps.into()))
    }
}

impl fmt::Display for BitTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries: Vec<_> =
            self.0.iter().map(|(first, bits)| format!("{first}:{bits}")).collect();
        formatter.write_str(&entries.join(" "))
    }
}
