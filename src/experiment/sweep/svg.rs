//! A plot as SVG, with no script and no outside font.

use std::ops::Range;

use super::scale::Scale;

const WIDTH: f64 = 640.0;
/// The plot's own area, in pixels.
const ACROSS: Range<f64> = 64.0..620.0;
const DOWN: Range<f64> = 40.0..320.0;
const LINE_HEIGHT: f64 = 18.0;
/// The characters that fit a line of the caption, and the width of one in the legend.
const CAPTION_CHARACTERS: usize = 98;
const CHARACTER_WIDTH: f64 = 7.0;
const GREY: &str = "#444";

/// Okabe and Ito's colours, which colour-blind readers tell apart, each with a marker for print.
pub const STYLES: [(&str, &str); 7] = [
    ("#0072b2", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0"),
    ("#d55e00", "m-3.5-3.5h7v7h-7z"),
    ("#009e73", "m0-5 4.5 8h-9z"),
    ("#cc79a7", "m0-5 5 5-5 5-5-5z"),
    ("#e69f00", "m0 5 4.5-8h-9z"),
    ("#56b4e9", "m5 0-8 4.5v-9z"),
    ("#000000", "m-5 0 8 4.5v-9z"),
];

/// How a curve is drawn. Only a solid one has markers.
#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Solid,
    Dashed,
    Dotted,
}

/// A value with its interval. Either may be missing.
pub struct Mark {
    pub x: f64,
    pub y: Option<f64>,
    pub interval: Option<[f64; 2]>,
}

/// Marks in the style of one series.
pub struct Curve {
    pub series: usize,
    pub stroke: Stroke,
    pub marks: Vec<Mark>,
}

pub struct Plot {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    /// Whether the marks are joined.
    pub has_lines: bool,
    /// The pixels by which the marks of each series stand aside from those of the last.
    pub spacing: f64,
    pub curves: Vec<Curve>,
    /// The name of each series, and what each stroke means.
    pub series: Vec<String>,
    pub strokes: Vec<(Stroke, &'static str)>,
    pub caption: String,
}

impl Plot {
    pub fn svg(&self) -> String {
        let mut parts =
            vec![text(ACROSS.start, 24.0, r#"font-size="15" font-weight="bold""#, &self.title)];
        self.axes(&mut parts);
        self.curves.iter().for_each(|curve| self.curve(curve, &mut parts));
        let mut y = self.legend(DOWN.end + 66.0, &mut parts) + 6.0;
        for line in wrapped(&self.caption) {
            y += LINE_HEIGHT - 3.0;
            parts.push(text(ACROSS.start, y, &format!(r#"font-size="11" fill="{GREY}""#), &line));
        }
        let height = y + 14.0;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"Helvetica, Arial, sans-serif\" \
             font-size=\"13\">\n<title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}\n</svg>\n",
            escaped(&self.title),
            parts.join("\n"),
        )
    }

    fn axes(&self, parts: &mut Vec<String>) {
        let (mut grid, centred) = (String::new(), r#"text-anchor="middle""#);
        let room = (ACROSS.end - ACROSS.start) / self.x.ticks.len() as f64 / CHARACTER_WIDTH;
        for (place, label) in &self.x.ticks {
            let x = across(self.x.share_of_place(*place));
            grid += &format!("M{x:.1} {}V{}", DOWN.start, DOWN.end);
            let most = if self.has_lines { usize::MAX } else { room as usize };
            parts.push(text(x, DOWN.end + 18.0, centred, &cut(label, most)));
        }
        for (place, label) in &self.y.ticks {
            let y = down(self.y.share_of_place(*place));
            grid += &format!("M{} {y:.1}H{}", ACROSS.start, ACROSS.end);
            parts.push(text(ACROSS.start - 6.0, y + 4.5, r#"text-anchor="end""#, label));
        }
        parts.push(format!(r##"<path d="{grid}" stroke="#e2e2e2"/>"##));
        let frame = format!("M{} {}H{}V{}H{0}z", ACROSS.start, DOWN.start, ACROSS.end, DOWN.end);
        parts.push(format!(r#"<path d="{frame}" fill="none" stroke="{GREY}"/>"#));
        parts.push(text(across(0.5), DOWN.end + 40.0, centred, &self.x.title));
        parts.push(text(
            -down(0.5),
            15.0,
            r#"text-anchor="middle" transform="rotate(-90)""#,
            &self.y.title,
        ));
    }

    fn curve(&self, curve: &Curve, parts: &mut Vec<String>) {
        let aside = curve.series as f64 - (self.series.len() - 1) as f64 / 2.0;
        let (colour, marker) = STYLES[curve.series];
        let (mut line, mut bars, mut markers) = (String::new(), String::new(), String::new());
        let (mut pen, y_of) = ('M', |value: f64| down(self.y.share(value)));
        for (place, mark) in curve.marks.iter().enumerate() {
            let x = across(self.x.share(mark.x)) + self.spacing * aside;
            if let Some([low, high]) = mark.interval.map(|ends| ends.map(y_of)) {
                // An interval that goes on below the plot has no end.
                let end = if low < DOWN.end { "m-3 0h6" } else { "" };
                bars += &format!("M{x:.1} {high:.1}m-3 0h6m-3 0V{low:.1}{end}");
            }
            let Some(y) = mark.y.map(y_of) else {
                pen = 'M';
                continue;
            };
            let goes_on =
                self.has_lines && curve.marks.get(place + 1).is_some_and(|next| next.y.is_some());
            line += &format!("{pen}{x:.1} {y:.1}");
            if curve.stroke == Stroke::Solid {
                markers += &format!("M{x:.1} {y:.1}{marker}");
            } else if pen == 'M' && !goes_on {
                line += "m-9 0h18";
            }
            pen = if goes_on { 'L' } else { 'M' };
        }
        parts.push(stroked(&line, colour, curve.stroke));
        parts
            .extend((!bars.is_empty()).then(|| format!(r#"<path d="{bars}" stroke="{colour}"/>"#)));
        parts.extend(
            (!markers.is_empty()).then(|| format!(r#"<path d="{markers}" fill="{colour}"/>"#)),
        );
    }

    /// The series, and in a line of their own the strokes. Returns the height of its last line.
    fn legend(&self, mut y: f64, parts: &mut Vec<String>) -> f64 {
        let series =
            self.series.iter().zip(STYLES).map(|(name, style)| (&**name, style, Stroke::Solid));
        let strokes = self.strokes.iter().map(|&(stroke, name)| (name, (GREY, ""), stroke));
        let mut x = ACROSS.start;
        for (place, (name, (colour, marker), stroke)) in series.chain(strokes).enumerate() {
            let name = cut(name, 74);
            let width = 34.0 + CHARACTER_WIDTH * name.chars().count() as f64;
            if place > 0 && (place == self.series.len() || x + width > ACROSS.end) {
                (x, y) = (ACROSS.start, y + LINE_HEIGHT);
            }
            let middle = y - 4.5;
            parts.push(stroked(&format!("M{x} {middle}h28"), colour, stroke));
            parts.push(format!(r#"<path d="M{} {middle}{marker}" fill="{colour}"/>"#, x + 14.0));
            parts.push(text(x + 34.0, y, "", &name));
            x += width + 16.0;
        }
        y
    }
}

fn across(share: f64) -> f64 {
    ACROSS.start + share * (ACROSS.end - ACROSS.start)
}

fn down(share: f64) -> f64 {
    DOWN.end - share * (DOWN.end - DOWN.start)
}

fn stroked(path: &str, colour: &str, stroke: Stroke) -> String {
    let style = match stroke {
        Stroke::Solid => r#"stroke-width="2""#,
        Stroke::Dashed => r#"stroke-width="1.3" stroke-dasharray="7 4""#,
        Stroke::Dotted => r#"stroke-width="2" stroke-dasharray="2 3""#,
    };
    format!(r#"<path d="{path}" fill="none" stroke="{colour}" {style}/>"#)
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#, escaped(words))
}

/// Someone's text as XML's, without the characters that XML forbids.
fn escaped(words: &str) -> String {
    let allowed =
        words.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    allowed.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn cut(words: &str, most: usize) -> String {
    if words.chars().count() <= most {
        return words.to_owned();
    }
    words.chars().take(most.saturating_sub(1)).chain(['\u{2026}']).collect()
}

fn wrapped(words: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < CAPTION_CHARACTERS => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}
