//! Arrays as short text: whole numbers on a scale of their own, in base64. `model.js` reads them.

use serde_json::{Value, json};

use crate::units::db_from_power;

/// A byte shows so many decibels under the highest value, in steps of 0.3 dB at most.
const COARSE_RANGE_DB: f32 = 75.0;

/// Two bytes a value. One that is not finite reads as missing.
pub fn pack(values: impl IntoIterator<Item = f32>) -> Value {
    packed(&values.into_iter().collect::<Vec<_>>(), 2, f32::INFINITY)
}

/// Powers in decibels, one byte each: enough for a colour or a noisy curve.
pub fn pack_coarse_db(powers: impl IntoIterator<Item = f32>) -> Value {
    packed(&powers.into_iter().map(db).collect::<Vec<_>>(), 1, COARSE_RANGE_DB)
}

/// A power in decibels.
pub fn db(power: f32) -> f32 {
    db_from_power(power.into()) as f32
}

fn packed(values: &[f32], bytes: usize, range: f32) -> Value {
    let finite = values.iter().copied().filter(|value| value.is_finite());
    let high = finite.clone().reduce(f32::max).unwrap_or(0.0);
    let low = finite.fold(high, f32::min).max(high - range);
    let missing = u16::MAX >> (16 - 8 * bytes);
    let step = (high - low) / f32::from(missing - 1);
    let code = |&value: &f32| {
        let code = if value.is_finite() { ((value - low) / step).round() as u16 } else { missing };
        code.to_le_bytes().into_iter().take(bytes)
    };
    let codes: Vec<u8> = values.iter().flat_map(code).collect();
    json!({ "low": low, "step": step, "bytes": bytes, "codes": base64(&codes) })
}

/// Base64 as in RFC 4648, with padding.
pub fn base64(bytes: &[u8]) -> String {
    const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    let digits = |group: &[u8]| {
        let bits = (0..3).fold(0, |bits, at| bits << 8 | usize::from(*group.get(at).unwrap_or(&0)));
        let digit =
            |at: usize| if at > group.len() { b'=' } else { DIGITS[bits >> (18 - 6 * at) & 63] };
        [0, 1, 2, 3].map(|at| char::from(digit(at)))
    };
    bytes.chunks(3).flat_map(digits).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn base64_gives_the_vectors_of_its_rfc() {
        let texts = ["", "foob", "fooba", "foobar"].map(|text| super::base64(text.as_bytes()));
        assert_eq!(texts, ["", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"]);
    }
}
