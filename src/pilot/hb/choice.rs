//! Chooses the pilots that a config leaves open, and refuses those that cannot work.

use super::{
    COMB_SPACINGS, HbPilots, PREFIX_PARTS, SUBCARRIER_SPACING_HZ, SYMBOL_COUNTS, ScramblerAdvance,
};
use crate::{Error, Result};

/// The longest prefix that is chosen unasked: N/8.
const USUAL_PREFIX_ID: usize = 4;

/// The pilots that are asked for. What is left out is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PilotRequest {
    /// 50, 100 or 200 MHz.
    pub bandwidth_hz: f64,
    /// Δ: a power of two up to 32.
    pub comb_spacing: Option<usize>,
    /// N_PS: 0, 2, 4 or 8.
    pub symbols: Option<usize>,
    /// The prefix in 32nds of a symbol's body, 1 to 7.
    pub prefix_id: Option<usize>,
    /// Which subcarriers advance the scrambler.
    pub scrambler_advance: ScramblerAdvance,
}

impl Default for PilotRequest {
    fn default() -> Self {
        Self {
            bandwidth_hz: 200e6,
            comb_spacing: None,
            symbols: None,
            prefix_id: None,
            scrambler_advance: ScramblerAdvance::default(),
        }
    }
}

impl HbPilots {
    /// The field that `request` describes for the front ends `ofes`. Where it leaves a choice,
    /// that is the fewest symbols, then the smallest spacing, then the longest prefix up to N/8.
    pub fn choose(request: &PilotRequest, ofes: &[u32]) -> Result<Self> {
        let subcarriers = subcarriers(request.bandwidth_hz)?;
        check_values(request)?;
        let needed = indices_needed(ofes)?;
        Self::first_fit(request, subcarriers, needed)
            .ok_or_else(|| refusal(request, subcarriers, needed))
    }

    fn first_fit(request: &PilotRequest, subcarriers: usize, needed: usize) -> Option<Self> {
        let counts =
            SYMBOL_COUNTS.into_iter().filter(|&n| request.symbols.map_or(n > 0, |s| s == n));
        let spacings =
            COMB_SPACINGS.into_iter().filter(|&d| request.comb_spacing.is_none_or(|s| s == d));
        counts
            .flat_map(|symbols| spacings.clone().map(move |spacing| (symbols, spacing)))
            .map(|(symbols, comb_spacing)| Self {
                subcarriers,
                comb_spacing,
                symbols,
                prefix_id: request
                    .prefix_id
                    .unwrap_or(USUAL_PREFIX_ID.min(PREFIX_PARTS / comb_spacing)),
                scrambler_advance: request.scrambler_advance,
            })
            .find(|pilots| {
                pilots.comb_fits_prefix() && (pilots.symbols == 0 || pilots.capacity() >= needed)
            })
    }
}

/// N for a bandwidth.
pub(crate) fn subcarriers(bandwidth_hz: f64) -> Result<usize> {
    let fits = |&n: &usize| (n as f64 * SUBCARRIER_SPACING_HZ - bandwidth_hz).abs() < 1.0;
    [256, 512, 1024].into_iter().find(fits).ok_or_else(|| {
        let problem = format!("the HB-PHY has no bandwidth of {} MHz", bandwidth_hz / 1e6);
        Error::setting("waveform.bandwidth", problem, "use 50, 100 or 200 MHz")
    })
}

fn check_values(request: &PilotRequest) -> Result<()> {
    let check = |key: &str, value: Option<usize>, allowed: &[usize]| match value {
        Some(value) if !allowed.contains(&value) => {
            let problem = format!("the HB-PHY does not allow {value}");
            Err(Error::setting(key, problem, format!("use one of {allowed:?}, or leave it out")))
        }
        _ => Ok(()),
    };
    check("waveform.comb_spacing", request.comb_spacing, &COMB_SPACINGS)?;
    check("waveform.pilot_symbols", request.symbols, &SYMBOL_COUNTS)?;
    check("waveform.prefix_id", request.prefix_id, &[1, 2, 3, 4, 5, 6, 7])
}

/// How many indices from 0 a plan must separate to hold `ofes`.
pub(crate) fn indices_needed(ofes: &[u32]) -> Result<usize> {
    let refuse = |problem: String, cure| Err(Error::setting("ofe.index", problem, cure));
    let mut sorted = ofes.to_vec();
    sorted.sort_unstable();
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        return refuse(format!("two front ends have index {}", pair[0]), "give each its own");
    }
    match sorted.last() {
        None => refuse("there is no front end".into(), "list at least one"),
        Some(&last @ 256..) => refuse(
            format!(
                "no plan separates index {last}: 8 symbols with a comb spacing of 32 reach 255"
            ),
            "use at most 256 front ends, numbered from 0",
        ),
        Some(&last) => Ok(last as usize + 1),
    }
}

/// Says which rule `request` breaks, and gives the plan that keeps most of it.
fn refusal(request: &PilotRequest, subcarriers: usize, needed: usize) -> Error {
    let widest = PREFIX_PARTS / request.prefix_id.unwrap_or(1);
    let spacing = request.comb_spacing.unwrap_or(1 << widest.ilog2());
    let symbols = request.symbols.unwrap_or(8);
    let problem = if spacing > widest {
        let prefix = request.prefix_id.unwrap_or(1) * subcarriers / PREFIX_PARTS;
        format!("a comb spacing of {spacing} breaks the rule Δ ≤ N/N_CP = {subcarriers}/{prefix}")
    } else {
        format!(
            "{symbols} pilot symbols with a comb spacing of {spacing} separate {} front ends, and \
             OFE index {} needs {needed}",
            symbols * spacing,
            needed - 1
        )
    };
    let kept = |mask: u8| PilotRequest {
        comb_spacing: request.comb_spacing.filter(|_| mask & 1 != 0),
        symbols: request.symbols.filter(|_| mask & 2 != 0),
        prefix_id: request.prefix_id.filter(|_| mask & 4 != 0),
        ..*request
    };
    let fit = |mask| HbPilots::first_fit(&kept(mask), subcarriers, needed);
    let cure = [6, 5, 3, 4, 2, 1, 0].into_iter().find_map(fit).map_or_else(String::new, |plan| {
        format!(
            "use comb_spacing = {}, pilot_symbols = {} and prefix_id = {}",
            plan.comb_spacing, plan.symbols, plan.prefix_id
        )
    });
    Error::setting("waveform.comb_spacing", problem, cure)
}
