//! The `file` model: impulse responses in JSON.

use std::collections::BTreeMap;

use num_complex::Complex64;
use serde::Deserialize;

use super::{Channel, Path};
use crate::{Error, Result, text};

const MOST_ENDS: usize = 256;
const FORMAT: &str =
    r#"write {"tap_spacing_ns": 1, "links": [{"tx": 0, "rx": 0, "h": [0, 2e-6]}, ...]}"#;

#[derive(Deserialize)]
struct Responses {
    tap_spacing_ns: f64,
    links: Vec<Link>,
}

#[derive(Deserialize)]
struct Link {
    #[serde(deserialize_with = "index")]
    tx: usize,
    #[serde(deserialize_with = "index")]
    rx: usize,
    h: Vec<f64>,
    imaginary: Option<Vec<f64>>,
}

/// A whole number, which programs that know only floats write as `1.0`.
fn index<'de, D: serde::Deserializer<'de>>(from: D) -> Result<usize, D::Error> {
    let number = f64::deserialize(from)?;
    let is_index = number >= 0.0 && number.fract() == 0.0;
    let refuse = || serde::de::Error::custom(format!("{number} is not a whole number from 0"));
    is_index.then_some(number as usize).ok_or_else(refuse)
}

impl Channel {
    /// Reads `{"tap_spacing_ns", "links": [{"tx", "rx", "h"}]}`, in which `h[n]` is the optical
    /// gain at a delay of `n` spacings and every pair of `tx` and `rx` stands once. A link with
    /// `imaginary` has complex gains, of which `h` are the real parts.
    pub fn from_file(path: &std::path::Path) -> Result<Self> {
        let responses: Responses = text::read_json(path, "channel file", FORMAT)?;
        responses.channel().map_err(|(problem, cure)| Error::file(path, problem, cure))
    }
}

impl Responses {
    /// The channel, or the problem and its cure.
    fn channel(&self) -> Result<Channel, (String, &'static str)> {
        if self.tap_spacing_ns <= 0.0 {
            return Err((format!("tap_spacing_ns is {}", self.tap_spacing_ns), "make it positive"));
        }
        let mut links = BTreeMap::new();
        for link @ Link { tx, rx, h, imaginary } in &self.links {
            let fault =
                |what: &str, cure| Err((format!("the link from tx {tx} to rx {rx} {what}"), cure));
            if *tx.max(rx) >= MOST_ENDS {
                return fault("is past the limit of 256 on each side", "number them from 0");
            }
            if let Some(imaginary) = imaginary {
                if imaginary.len() != h.len() {
                    return fault("has `h` and `imaginary` of two lengths", "give each tap both");
                }
                if link.gains().any(|gain| gain.norm() > 1e6) {
                    return fault("has a tap above 1e6", "scale the gains down");
                }
            } else if h.iter().any(|gain| !(0.0..=1e6).contains(gain)) {
                return fault(
                    "has a tap outside 0 to 1e6",
                    "give optical power gains, not decibels",
                );
            }
            if links.insert((*rx, *tx), link).is_some() {
                return fault("stands twice", "keep one");
            }
        }
        if self.links.iter().flat_map(Link::gains).all(|gain| gain == Complex64::ZERO) {
            return Err(("no link carries any light".into(), FORMAT));
        }
        let (receivers, transmitters) =
            links.keys().fold((0, 0), |(rxs, txs), (rx, tx)| (rxs.max(rx + 1), txs.max(tx + 1)));
        let mut pairs = (0..receivers).flat_map(|rx| (0..transmitters).map(move |tx| (rx, tx)));
        if let Some((rx, tx)) = pairs.find(|pair| !links.contains_key(pair)) {
            let problem = format!("the link from tx {tx} to rx {rx} is missing");
            return Err((problem, r#"list every pair, a dark one with "h": []"#));
        }
        Ok(Channel::from_fn(receivers, transmitters, |rx, tx| self.paths(links[&(rx, tx)])))
    }

    fn paths(&self, link: &Link) -> Vec<Path> {
        let path = |(tap, gain)| Path { delay_s: tap as f64 * self.tap_spacing_ns * 1e-9, gain };
        link.gains().enumerate().filter(|(_, gain)| *gain != Complex64::ZERO).map(path).collect()
    }
}

impl Link {
    fn gains(&self) -> impl Iterator<Item = Complex64> {
        let imaginary = self.imaginary.iter().flatten().copied().chain(std::iter::repeat(0.0));
        self.h.iter().zip(imaginary).map(|(&re, im)| Complex64::new(re, im))
    }
}
