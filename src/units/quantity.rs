//! Reading and writing a number with its unit.

/// The base unit of a quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// A frequency.
    Hertz,
    /// A sample rate, which may also be written as a frequency.
    SamplesPerSecond,
    /// A time.
    Second,
    /// A ratio of powers.
    Decibel,
    /// A length.
    Metre,
    /// The error of a clock.
    PartsPerMillion,
    /// A data rate.
    BitsPerSecond,
    /// A size.
    Byte,
    /// An angle.
    Degree,
    /// A speed.
    MetresPerSecond,
    /// An area.
    SquareMetre,
    /// A power.
    Watt,
    /// An irradiance.
    WattsPerSquareMetre,
    /// A photodiode's responsivity.
    AmperesPerWatt,
    /// The density of a noise current.
    AmperesPerRootHertz,
}

/// Why a text is not the quantity that was wanted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}; {cure}")]
pub struct QuantityError {
    /// What is wrong with the text.
    pub problem: String,
    /// What would work.
    pub cure: String,
}

/// A unit's symbol, and the power of ten that it stands for.
type Symbol = (&'static str, i32);

const HERTZ: &[Symbol] = &[("Hz", 0), ("kHz", 3), ("MHz", 6), ("GHz", 9)];

impl Unit {
    /// The symbols that are written, rising.
    fn symbols(self) -> &'static [Symbol] {
        match self {
            Self::Hertz => HERTZ,
            Self::SamplesPerSecond => &[("S/s", 0), ("kS/s", 3), ("MS/s", 6), ("GS/s", 9)],
            Self::Second => &[("ps", -12), ("ns", -9), ("us", -6), ("ms", -3), ("s", 0)],
            Self::Decibel => &[("dB", 0)],
            Self::Metre => &[("mm", -3), ("cm", -2), ("m", 0), ("km", 3)],
            Self::PartsPerMillion => &[("ppm", 0)],
            Self::BitsPerSecond => &[("bit/s", 0), ("kbit/s", 3), ("Mbit/s", 6), ("Gbit/s", 9)],
            Self::Degree => &[("deg", 0)],
            Self::MetresPerSecond => &[("mm/s", -3), ("cm/s", -2), ("m/s", 0)],
            Self::SquareMetre => &[("mm2", -6), ("cm2", -4), ("m2", 0)],
            Self::Watt => &[("nW", -9), ("uW", -6), ("mW", -3), ("W", 0)],
            Self::WattsPerSquareMetre => &[("mW/m2", -3), ("W/m2", 0)],
            Self::AmperesPerWatt => &[("A/W", 0)],
            Self::AmperesPerRootHertz => {
                &[("fA/rtHz", -15), ("pA/rtHz", -12), ("nA/rtHz", -9), ("A/rtHz", 0)]
            }
            Self::Byte => &[("B", 0), ("kB", 3), ("MB", 6), ("GB", 9), ("TB", 12)],
        }
    }

    /// The symbols that are only read.
    fn other_symbols(self) -> &'static [&'static [Symbol]] {
        match self {
            Self::Hertz => &[&[("mHz", -3)]],
            Self::SamplesPerSecond => &[
                HERTZ,
                &[("sps", 0), ("ksps", 3), ("Msps", 6), ("Gsps", 9), ("k", 3), ("M", 6), ("G", 9)],
            ],
            // The micro sign, and the Greek letter that looks like it.
            Self::Second => &[&[("\u{b5}s", -6), ("\u{3bc}s", -6)]],
            Self::PartsPerMillion => &[&[("ppb", -3)]],
            Self::Degree => &[&[("°", 0), ("degrees", 0)]],
            Self::SquareMetre => &[&[("mm²", -6), ("cm²", -4), ("m²", 0)]],
            Self::WattsPerSquareMetre => &[&[("mW/m²", -3), ("W/m²", 0)]],
            _ => &[],
        }
    }

    /// Reads `200 MHz`, `0.8us` or a bare number, and gives its finite value in the base unit.
    pub fn parse(self, text: &str) -> Result<f64, QuantityError> {
        let refuse = |problem: &str, cure: String| QuantityError {
            problem: format!("{text:?} {problem}"),
            cure,
        };
        if text.contains(',') {
            let cure = "write decimals with a point, and no mark between thousands";
            return Err(refuse("has a comma, which can be read in two ways", cure.into()));
        }
        let plain = text.trim().replace('\u{2212}', "-").replace('_', "");
        let Some((number, symbol)) = split_number(&plain) else {
            return Err(refuse("does not start with a finite number", self.how_to_write()));
        };
        let Some(exponent) = self.exponent(symbol) else {
            return Err(refuse("has the wrong unit", self.how_to_write()));
        };
        // Scaling the text, not the number, makes "0.8 us" exactly 0.8e-6.
        let scaled = format!("{number}e{exponent}").parse().ok().filter(|x: &f64| x.is_finite());
        scaled.ok_or_else(|| refuse("is too large", self.how_to_write()))
    }

    /// Writes a value of the base unit to four digits, with the symbol that suits its size.
    pub fn format(self, value: f64) -> String {
        let symbols = self.symbols();
        let size = if value == 0.0 { 1.0 } else { value.abs() * 1.000_05 };
        let suits = |(_, exponent): &&Symbol| 10f64.powi(*exponent) <= size;
        let (symbol, exponent) = symbols.iter().rfind(suits).unwrap_or(&symbols[0]);
        let scaled = value / 10f64.powi(*exponent);
        let rounded: f64 = format!("{scaled:.3e}").parse().unwrap_or(scaled);
        if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
            format!("{rounded} {symbol}")
        } else {
            format!("{rounded:e} {symbol}")
        }
    }

    /// The advice that goes with a value that is no such quantity.
    pub(crate) fn how_to_write(self) -> String {
        let names: Vec<&str> = self.symbols().iter().map(|&(symbol, _)| symbol).collect();
        format!("write a number and its unit ({})", names.join(", "))
    }

    /// A regular expression for a number and any of its symbols, as they are spelt in the manual.
    pub(crate) fn pattern(self) -> String {
        let names: Vec<&str> = self.all_symbols().map(|&(symbol, _)| symbol).collect();
        format!("^ *[-+]?[0-9._]+([eE][-+]?[0-9]+)? *({})? *$", names.join("|"))
    }

    fn all_symbols(self) -> impl Iterator<Item = &'static Symbol> {
        self.symbols().iter().chain(self.other_symbols().iter().copied().flatten())
    }

    fn exponent(self, text: &str) -> Option<i32> {
        let all = || self.all_symbols();
        let exact = all().find(|(symbol, _)| *symbol == text);
        let known = exact.or_else(|| all().find(|(symbol, _)| symbol.eq_ignore_ascii_case(text)));
        known.map(|&(_, exponent)| exponent).or(text.is_empty().then_some(0))
    }
}

/// The longest finite number at the start of `text`, and what follows it.
fn split_number(text: &str) -> Option<(f64, &str)> {
    let numeric = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
    let (number, symbol) = text.split_at(text.find(|c| !numeric(c)).unwrap_or(text.len()));
    let number: f64 = number.parse().ok()?;
    number.is_finite().then(|| (number, symbol.trim_start()))
}

#[cfg(test)]
mod tests {
    use super::Unit::*;

    #[test]
    fn reads_quantities_as_people_write_them() {
        for (unit, text, value) in [
            (Hertz, "200 MHz", 200e6),
            (Hertz, "200mhz", 200e6),
            (Hertz, "200 mHz", 0.2),
            (Hertz, " 2.437\u{a0}GHz ", 2.437e9),
            (Hertz, "\u{2212}1.5e2 kHz", -150e3),
            (Hertz, "20_000_000", 20e6),
            (Second, "0.8 us", 0.8e-6),
            (Second, "0.8 \u{b5}s", 0.8e-6),
            (Second, ".8\u{3bc}s", 0.8e-6),
            (Decibel, "+30 dB", 30.0),
            (PartsPerMillion, "40 ppm", 40.0),
            (SamplesPerSecond, "20 MS/s", 20e6),
            (SamplesPerSecond, "30.72M", 30.72e6),
            (SamplesPerSecond, "20e6", 20e6),
            (Metre, "60 cm", 0.6),
        ] {
            assert_eq!(unit.parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_no_such_quantity() {
        for (unit, text, cause) in [
            (Hertz, "20 us", "wrong unit"),
            (Decibel, "30 dBm", "wrong unit"),
            (Second, "20 MS/s", "wrong unit"),
            (Hertz, "1 000 Hz", "wrong unit"),
            (Second, "0,8 us", "comma"),
            (Hertz, "NaN", "finite number"),
            (Hertz, "inf Hz", "finite number"),
            (Hertz, "1e999", "finite number"),
            (Hertz, "", "finite number"),
            (Hertz, "1e308 GHz", "too large"),
        ] {
            assert!(unit.parse(text).unwrap_err().problem.contains(cause), "{text}");
        }
    }

    #[test]
    fn writes_four_digits_with_the_symbol_that_suits() {
        assert_eq!(Hertz.format(195_312.5), "195.3 kHz");
        assert_eq!(Hertz.format(-999_999.0), "-1 MHz");
        assert_eq!(Second.format(0.8e-6), "800 ns");
        assert_eq!(Second.format(0.0), "0 s");
        assert_eq!(Second.format(1e300), "1e300 s");
        assert_eq!(Byte.format(1.6e9), "1.6 GB");
    }
}
