//! What the name of a file says about its samples, by the conventions of common programs.

use std::path::Path;

use super::SampleFormat;
use super::origin::without_packing;
use crate::units::Unit;

/// Endings that name a sample type otherwise than SigMF does.
const EXTENSIONS: [(&str, &[&str]); 10] = [
    ("cf32", &["cfile", "fc32", "complex"]),
    ("cf64", &["fc64"]),
    ("ci32", &["sc32", "cs32"]),
    ("ci16", &["sc16", "cs16", "complex32s"]),
    ("cu16", &["complex32u"]),
    ("ci8", &["sc8", "cs8", "complex16s"]),
    ("cu8", &["uc8", "complex16u"]),
    ("rf32", &["f32"]),
    ("ri16", &["s16"]),
    ("ri8", &["s8"]),
];
/// A number of megahertz up to this may as well be a bandwidth.
const WIDEST_BAND_HZ: f64 = 320e6;

/// What a name says.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Hints {
    pub format: Option<SampleFormat>,
    pub rate_hz: Option<f64>,
    pub frequency_hz: Option<f64>,
}

impl Hints {
    pub fn of(path: &Path) -> Self {
        let path = without_packing(path);
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let (stem, extension) = name
            .rsplit_once('.')
            .filter(|(_, end)| !end.starts_with(|c: char| c.is_ascii_digit()))
            .unwrap_or((&name, ""));
        // Universal Radio Hacker writes 2.5 as 2_5.
        let is_urh = extension.starts_with("complex") && stem.contains("sps-");
        let stem = if is_urh { stem.replace('_', ".") } else { stem.to_owned() };
        let words: Vec<&str> = stem.split(['_', '-', ' ', '@']).collect();
        if let [.., "gqrx", _, _, frequency, rate, "fc"] = words[..] {
            let (rate_hz, frequency_hz) = (number(rate, 0), number(frequency, 0));
            return Self { format: Some(SampleFormat::CF32), rate_hz, frequency_hz };
        }
        Self { format: sample_type(extension), ..Self::of_words(&words) }
    }

    fn of_words(words: &[&str]) -> Self {
        let ending = |units: &[(&str, i32)]| -> Vec<f64> {
            let read = |word: &&str| {
                units.iter().find_map(|&(unit, power)| number(word.strip_suffix(unit)?, power))
            };
            words.iter().filter_map(read).collect()
        };
        // osmocom_fft writes f2.412000e+09 and s2.000000e+07.
        let starting = |letter: char| {
            let long = words.iter().filter(|word| word.contains("e+"));
            long.filter_map(move |word| word.strip_prefix(letter)?.parse::<f64>().ok())
        };
        let mut rates = ending(&[("sps", 0), ("ksps", 3), ("msps", 6), ("gsps", 9)]);
        let mut frequencies = ending(&[("mhz", 6), ("ghz", 9)]);
        frequencies.retain(|&frequency_hz| frequency_hz > WIDEST_BAND_HZ);
        frequencies.extend(ending(&[("hz", 0), ("khz", 3)]).into_iter().chain(starting('f')));
        rates.extend(starting('s'));
        // rtl_433 writes 433.92M_250k. Either of the two alone could be anything.
        if let ([frequency], [rate]) = (&ending(&[("m", 6)])[..], &ending(&[("k", 3)])[..]) {
            frequencies.push(*frequency);
            rates.push(*rate);
        }
        let only = |all: &[f64]| match *all {
            [value] if value.is_finite() && value > 0.0 => Some(value),
            _ => None,
        };
        Self { format: None, rate_hz: only(&rates), frequency_hz: only(&frequencies) }
    }

    /// Fills in a rate and a frequency that are unknown, and says so.
    pub fn fill(&self, rate_hz: &mut Option<f64>, frequency_hz: &mut Option<f64>) -> Vec<String> {
        let take = |known: &mut Option<f64>, hint: Option<f64>, what: &str, unit: Unit| {
            let value = hint.filter(|_| known.is_none())?;
            *known = Some(value);
            Some(format!("the {what}, {}, is taken from the file's name", unit.format(value)))
        };
        let rate = take(rate_hz, self.rate_hz, "rate", Unit::SamplesPerSecond);
        let centre = take(frequency_hz, self.frequency_hz, "centre frequency", Unit::Hertz);
        rate.into_iter().chain(centre).collect()
    }
}

/// The sample type that the ending of a name stands for.
pub(super) fn sample_type(extension: &str) -> Option<SampleFormat> {
    let known = EXTENSIONS.iter().find(|(_, endings)| endings.contains(&extension));
    known.map_or(extension, |(name, _)| name).parse().ok()
}

/// The positive number `text` × 10^`power`, whose decimal mark may be `.`, `,` or `p`.
fn number(text: &str, power: i32) -> Option<f64> {
    let value: f64 = format!("{}e{power}", text.replace([',', 'p'], ".")).parse().ok()?;
    (value.is_finite() && value > 0.0).then_some(value)
}
