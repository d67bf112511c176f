//! An axis of a plot: its range, its ticks and its title.

use std::ops::Range;

/// So many values or fewer each get a tick.
const MOST_OWN_TICKS: usize = 9;

/// One axis. On a logarithmic one, places are the logarithms of values.
#[derive(Clone)]
pub struct Scale {
    pub title: String,
    pub ticks: Vec<(f64, String)>,
    range: Range<f64>,
    is_logarithmic: bool,
}

impl Scale {
    /// An even scale between round numbers that holds `values`.
    pub fn linear(title: String, values: &[f64]) -> Self {
        let Range { start, end } = span(values);
        let rough = if end > start { (end - start) / 6.0 } else { 1.0 };
        let decade = 10f64.powf(rough.log10().floor());
        let step =
            [1.0, 2.0, 5.0].map(|m| m * decade).into_iter().find(|&step| step >= 0.8 * rough);
        let step = step.unwrap_or(10.0 * decade);
        let (first, last) =
            ((start / step - 0.05).floor() as i64, (end / step + 0.05).ceil() as i64);
        let ticks =
            (first..=last).map(|count| count as f64 * step).map(|at| (at, number(at))).collect();
        Self { title, ticks, range: first as f64 * step..last as f64 * step, is_logarithmic: false }
    }

    /// Whole decades, from below the least of `values` to 1.
    pub fn of_rates(title: String, values: &[f64]) -> Self {
        let first = (span(values).start / 2.0).log10().floor().clamp(-12.0, -1.0);
        let ticks =
            (first as i32..=0).map(|power| (power.into(), number(10f64.powi(power)))).collect();
        Self { title, ticks, range: first..0.1, is_logarithmic: true }
    }

    /// The scale for the values of a key: logarithmic if they lie more evenly so.
    pub fn of_values(title: String, values: &[f64]) -> Self {
        let mut values = values.to_vec();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let logarithms: Vec<f64> = values.iter().map(|value| value.log10()).collect();
        let widest_gap = |places: &[f64]| {
            let Range { start, end } = span(places);
            places.windows(2).map(|pair| (pair[1] - pair[0]) / (end - start)).fold(0.0, f64::max)
        };
        let is_logarithmic = values.first().is_some_and(|&least| least > 0.0)
            && !title.ends_with("(dB)")
            && widest_gap(&logarithms) < 0.9 * widest_gap(&values);
        let places = if is_logarithmic { &logarithms } else { &values };
        let Range { start, end } = span(places);
        let margin = if end > start { 0.04 * (end - start) } else { 1.0 };
        let range = start - margin..end + margin;
        let mut ticks: Vec<(f64, String)> =
            places.iter().zip(&values).map(|(&at, &x)| (at, number(x))).collect();
        // Labels that would touch are left out.
        ticks.dedup_by(|next, kept| next.0 - kept.0 < (end - start) / 14.0);
        if values.len() > MOST_OWN_TICKS && !is_logarithmic {
            ticks = Self::linear(String::new(), &values).ticks;
            ticks.retain(|(at, _)| range.contains(at));
        }
        Self { title, ticks, range, is_logarithmic }
    }

    /// The places 0, 1, 2... under their `names`.
    pub fn of_names(title: String, names: Vec<String>) -> Self {
        let range = -0.5..names.len() as f64 - 0.5;
        let ticks = (0..).map(f64::from).zip(names).collect();
        Self { title, ticks, range, is_logarithmic: false }
    }

    /// Where `value` lies, from 0 to 1. What lies outside is put at the edge.
    pub fn share(&self, value: f64) -> f64 {
        self.share_of_place(if self.is_logarithmic { value.log10() } else { value })
    }

    /// The same for the place of a tick.
    pub fn share_of_place(&self, place: f64) -> f64 {
        ((place - self.range.start) / (self.range.end - self.range.start)).clamp(0.0, 1.0)
    }
}

fn span(values: &[f64]) -> Range<f64> {
    let end = |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick).unwrap_or(0.0);
    end(f64::min)..end(f64::max)
}

/// Up to six digits, with a true minus sign.
fn number(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    let is_plain = rounded == 0.0 || (1e-4..1e6).contains(&f64::abs(rounded));
    if is_plain { rounded.to_string() } else { format!("{rounded:e}") }.replace('-', "\u{2212}")
}
