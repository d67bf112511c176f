//! The names that people and instruments give to columns, variables and settings.

/// What a setting in a file's header gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Setting {
    Rate,
    Interval,
    Frequency,
}

impl Setting {
    pub fn named(name: &str) -> Option<Self> {
        match plain(name).as_str() {
            "fs" | "samplerate" | "sampleratehz" | "samprate" | "samplingrate" | "srate"
            | "samplingfrequency" | "rate" | "clock" => Some(Self::Rate),
            "sampleinterval" | "samplinginterval" | "sampleperiod" | "samplingperiod" | "dt"
            | "increment" | "xincrement" | "xinc" | "xdelta" | "tinc" | "tinterval" => {
                Some(Self::Interval)
            }
            "fc" | "centerfreq" | "centerfrequency" | "centrefrequency" | "inputcenter" => {
                Some(Self::Frequency)
            }
            _ => None,
        }
    }
}

/// The settings that a file has given.
#[derive(Debug, Default)]
pub(super) struct Settings {
    rate_hz: Option<f64>,
    interval_s: Option<f64>,
    pub frequency_hz: Option<f64>,
}

impl Settings {
    /// Takes `value` unless it is impossible or the setting has one.
    pub fn offer(&mut self, setting: Setting, value: f64) {
        let known = match setting {
            Setting::Rate => &mut self.rate_hz,
            Setting::Interval => &mut self.interval_s,
            Setting::Frequency => &mut self.frequency_hz,
        };
        *known = known.or((value.is_normal() && value > 0.0).then_some(value));
    }

    pub fn rate_hz(&self) -> Option<f64> {
        self.rate_hz.or(self.interval_s.map(|interval_s| roundest(1.0 / interval_s, 1e-12)))
    }
}

/// The number with the fewest digits that is within `tolerance`, a fraction, of `value`.
pub(super) fn roundest(value: f64, tolerance: f64) -> f64 {
    let mut rounded = (0..16).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    rounded.find(|near| (near - value).abs() <= tolerance * value.abs()).unwrap_or(value)
}

/// `name` in small letters, with nothing but letters and digits.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether `name`, without its unit, is that of a time axis.
pub(super) fn is_time(name: &str) -> bool {
    let word = plain(without_unit(name));
    ["t", "second", "seconds", "zeit", "temps"].contains(&word.as_str()) || word.starts_with("time")
}

/// `name` without a unit in brackets.
pub(super) fn without_unit(name: &str) -> &str {
    name.split(['(', '[', '/']).next().unwrap_or(name).trim()
}

/// If all `names` pair up like `I` and `Q`, `re0` and `im0`, or `ch1_real` and `ch1_imag`: their
/// places, with each I before its Q.
pub(super) fn iq_order(names: &[&str]) -> Option<Vec<usize>> {
    const PARTS: [(&str, &str); 4] =
        [("inphase", "quadrature"), ("real", "imag"), ("re", "im"), ("i", "q")];
    let words: Vec<String> =
        names.iter().map(|name| plain(without_unit(name)).replace("imaginary", "imag")).collect();
    let partner = |word: &str| {
        let mut others = PARTS.iter().flat_map(|(i, q)| {
            let before = word.strip_prefix(i).map(|rest| format!("{q}{rest}"));
            before.into_iter().chain(word.strip_suffix(i).map(|rest| format!("{rest}{q}")))
        });
        others.find_map(|other| words.iter().position(|word| *word == other))
    };
    let pairs = words.iter().enumerate().filter_map(|(i, word)| Some([i, partner(word)?]));
    let order: Vec<usize> = pairs.flatten().collect();
    let is_whole = order.len() == names.len() && (0..names.len()).all(|n| order.contains(&n));
    (is_whole && !names.is_empty()).then_some(order)
}
