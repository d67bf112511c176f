//! Which plots a sweep gives, and what stands on them.

use super::folder::PLOTS;
use super::point::Figures;
use super::scale::Scale;
use super::svg::{Curve, Mark, Plot, STYLES, Stroke};
use super::{Budget, Point, Sweep};
use crate::units::Unit::Hertz;

/// Parts of the error that lie further below its least noise than this are not drawn.
const PARTS_DEPTH_DB: f64 = 40.0;

/// Gives a point's value and its interval.
type Reader = fn(&Figures) -> (Option<f64>, Option<[f64; 2]>);

/// One kind of plot.
struct Chart {
    name: &'static str,
    title: &'static str,
    /// Each curve of a series: its stroke, its meaning and its values.
    curves: &'static [(Stroke, &'static str, Reader)],
    caption: &'static str,
}

const ERROR: Chart = Chart {
    name: PLOTS[0],
    title: "Error of the channel estimate",
    curves: &[
        (Stroke::Solid, "error", |f| (f.nmse_db, both(f.nmse_low_db, f.nmse_high_db))),
        (Stroke::Dashed, "bound of least squares on the measured entries, unsmoothed", |f| {
            (f.ls_bound_db, None)
        }),
    ],
    caption: "Bars are 95% confidence intervals.",
};

const PARTS: Chart = Chart {
    name: PLOTS[1],
    title: "Parts of the error",
    curves: &[
        (Stroke::Solid, "noise", |f| (f.noise_db, None)),
        (Stroke::Dashed, "leakage", |f| (f.leakage_db, None)),
        (Stroke::Dotted, "interpolation", |f| (f.interpolation_db, None)),
    ],
    caption: "Without noise, leakage is left on the measured entries, and interpolation beyond that on all.",
};

const FRAME_ERRORS: Chart = Chart {
    name: PLOTS[2],
    title: "Frames lost or wrong",
    curves: &[(Stroke::Solid, "", |f| {
        let rate = f.frame_error_rate.filter(|&rate| rate > 0.0);
        (rate, both(f.frame_error_rate_low, f.frame_error_rate_high))
    })],
    caption: "Bars are 95% confidence intervals; one with no marker had no errors.",
};

fn both(low: Option<f64>, high: Option<f64>) -> Option<[f64; 2]> {
    Some([low?, high?])
}

/// The points of one curve with their places along x, and its name.
type Series<'a> = (String, Vec<(f64, &'a Figures)>);

impl Sweep {
    /// The file name and the text of each plot. More series than there are styles get more files.
    pub(super) fn charts(&self, points: &[Point]) -> Vec<(String, String)> {
        let mut files = Vec::new();
        for points in points.chunk_by(|a, b| a.budget == b.budget) {
            let (budget, (x, has_lines, places)) = (points[0].budget, self.across(points));
            let all = self.series(points, &places);
            for (page, series) in all.chunks(STYLES.len()).enumerate() {
                for chart in [ERROR, PARTS, FRAME_ERRORS] {
                    let Some((y, curves)) = chart.draw(series) else { continue };
                    let strokes = chart.curves.iter().filter(|curve| !curve.1.is_empty());
                    let plot = Plot {
                        title: chart.title.to_owned() + &budget.title(),
                        x: x.clone(),
                        y,
                        has_lines,
                        spacing: if has_lines || self.axes.is_empty() { 0.0 } else { 20.0 },
                        curves,
                        series: series.iter().map(|(name, _)| name.clone()).collect(),
                        strokes: strokes.map(|curve| (curve.0, curve.1)).collect(),
                        caption: self.caption(&chart, points),
                    };
                    let mut name = vec![chart.name.to_owned()];
                    name.extend((self.budgets.len() > 1).then(|| budget.name().to_owned()));
                    name.extend((page > 0).then(|| (page + 1).to_string()));
                    files.push((name.join("-") + ".svg", plot.svg()));
                }
            }
        }
        files
    }

    /// The axis along x, whether its values are numbers, and each point's value on it.
    fn across(&self, points: &[Point]) -> (Scale, bool, Vec<Option<f64>>) {
        let Some(axis) = self.axes.first() else {
            let names = self.designs.iter().map(|design| design.name.clone()).collect();
            let places = points.iter().map(|point| Some(point.design as f64)).collect();
            return (Scale::of_names("Design".into(), names), false, places);
        };
        let numbers: Option<Vec<f64>> = (0..axis.values.len()).map(|at| axis.number(at)).collect();
        let (title, places): (String, Vec<Option<f64>>) = match (&*axis.key, numbers) {
            ("ofe_grid.rows" | "ofe_grid.columns", Some(_)) => {
                let count = |point: &Point| point.figures.transmitters.map(|count| count as f64);
                ("Front ends".into(), points.iter().map(count).collect())
            }
            (key, Some(numbers)) => {
                let largest = numbers.iter().fold(0.0, |most, number| number.abs().max(most));
                let written = axis.unit.map(|unit| unit.format(largest));
                let symbol = written.as_deref().and_then(|text| Some(text.split_once(' ')?.1));
                let size =
                    axis.unit.zip(symbol).and_then(|(unit, s)| unit.parse(&format!("1 {s}")).ok());
                let name = if key == "channel.snr" { "SNR" } else { key };
                let title = symbol.map_or(name.into(), |symbol| format!("{name} ({symbol})"));
                (
                    title,
                    points
                        .iter()
                        .map(|p| Some(numbers[p.choice[0]] / size.unwrap_or(1.0)))
                        .collect(),
                )
            }
            (key, None) => {
                let names = (0..axis.values.len()).map(|at| axis.label(at)).collect();
                let places = points.iter().map(|point| Some(point.choice[0] as f64)).collect();
                return (Scale::of_names(key.into(), names), false, places);
            }
        };
        let known: Vec<f64> = places.iter().flatten().copied().collect();
        (Scale::of_values(title, &known), true, places)
    }

    /// One for each design and each choice of the axes after the first, if it was run at all.
    fn series<'a>(&self, points: &'a [Point], places: &[Option<f64>]) -> Vec<Series<'a>> {
        let mut placed: Vec<(f64, &Point)> =
            places.iter().zip(points).filter_map(|(x, p)| Some(((*x)?, p))).collect();
        let key = |point: &'a Point| (point.design, point.choice.get(1..));
        placed.sort_by(|a, b| key(a.1).cmp(&key(b.1)).then(a.0.total_cmp(&b.0)));
        let curves = placed.chunk_by(|a, b| key(a.1) == key(b.1));
        let run = curves.filter(|curve| curve.iter().any(|(_, point)| point.figures.trials > 0));
        run.map(|curve| {
            let name = self.name(curve[0].1.design, &curve[0].1.choice, 1);
            (name, curve.iter().map(|&(x, point)| (x, &point.figures)).collect())
        })
        .collect()
    }

    fn caption(&self, chart: &Chart, points: &[Point]) -> String {
        let budget = points[0].budget;
        let whose = if budget == Budget::None { "the" } else { "the first design's" };
        let own = points.iter().filter(|point| budget == Budget::None || point.is_reference);
        let mut snrs_db = own.filter_map(|point| point.figures.snr_db);
        let fixed_db = snrs_db.next().filter(|db| snrs_db.all(|other| (other - db).abs() < 0.05));
        let value = fixed_db.map_or(String::new(), |db| format!(", here {db:.1} dB"));
        let mut sentences = vec![format!(
            "SNR: {whose} received power of all pilots over the noise in the sample band, averaged over the receivers{value}."
        )];
        sentences.extend(budget.meaning().map(str::to_owned));
        if let Some(band) = self.band_hz.as_ref().filter(|_| chart.name != FRAME_ERRORS.name) {
            sentences.push(format!(
                "Errors count from {} to {}.",
                Hertz.format(band.start),
                Hertz.format(band.end)
            ));
        }
        let trials =
            points.iter().map(|point| point.figures.trials).filter(|&count| count > 0).min();
        sentences.push(format!("Trials a point: {}. {}", trials.unwrap_or(0), chart.caption));
        sentences.join(" ")
    }
}

impl Budget {
    fn title(self) -> String {
        match self {
            Self::None => String::new(),
            Self::Airtime => " at equal air time".into(),
            other => format!(" at equal {}", other.name()),
        }
    }
}

impl Chart {
    /// Its axis along y and its curves, if there is anything to show.
    fn draw(&self, all: &[Series<'_>]) -> Option<(Scale, Vec<Curve>)> {
        let figures = all.iter().flat_map(|(_, points)| points).map(|point| point.1);
        let least_noise =
            figures.filter_map(|f| f.noise_db).reduce(f64::min).filter(|_| self.name == PARTS.name);
        let is_shown = |&y: &f64| least_noise.is_none_or(|least| y > least - PARTS_DEPTH_DB);
        let mut curves = Vec::new();
        for (series, (_, points)) in all.iter().enumerate() {
            for &(stroke, _, read) in self.curves {
                let mark = |&(x, figures): &(f64, &Figures)| {
                    let (y, interval) = read(figures);
                    Mark { x, y: y.filter(is_shown), interval }
                };
                curves.push(Curve { series, stroke, marks: points.iter().map(mark).collect() });
            }
        }
        let is_rate = self.name == FRAME_ERRORS.name;
        // The lower end of a rate may be zero.
        let ends = |mark: &Mark| {
            [mark.y, mark.interval.map(|i| i[1]), mark.interval.map(|i| i[0]).filter(|_| !is_rate)]
        };
        let values: Vec<f64> =
            curves.iter().flat_map(|curve| &curve.marks).flat_map(ends).flatten().collect();
        let y = match is_rate {
            _ if values.is_empty() => return None,
            true => Scale::of_rates("Frame error rate".into(), &values),
            false => Scale::linear("Error over the channel's power (dB)".into(), &values),
        };
        Some((y, curves))
    }
}
