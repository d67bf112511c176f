//! The chips on the air against the draft.

use pilotwave::phy::{TRANSMIT_RMS, transmit_frame};
use pilotwave::pilot::pm::CLOCK_RATES_HZ;

use super::*;

#[test]
#[ignore = "reads ../shared"]
fn every_chip_of_every_front_end_equals_the_draft() {
    let path = crate::support::shared("drafts/802.15.13-pm-phy-mimo-pilots.txt");
    let draft = std::fs::read_to_string(path).unwrap();
    for (ocr_hz, step) in CLOCK_RATES_HZ.into_iter().zip([16, 8, 4, 2, 1]) {
        let burst =
            transmit_frame(&PmTransmitter::new(&settings(ocr_hz, 0..64, 1)).unwrap(), &[], 0);
        let field = burst.fields.iter().find(|field| field.label == "mimo-pilots").unwrap();
        for (ofe, sent) in burst.signal.slice(field.samples.clone()).channels().enumerate() {
            let hex = draft.split(&format!("A1024;{} = ", ofe % 8)).nth(1).unwrap();
            let bit =
                |n: usize| u8::from_str_radix(&hex[n / 4..][..1], 16).unwrap() >> (3 - n % 4) & 1;
            let with_prefix = (768..1024).chain(0..1024).step_by(step);
            let mut wanted = vec![0.0; ofe / 8 * 1280 / step];
            wanted.extend(with_prefix.map(|n| [-TRANSMIT_RMS, TRANSMIT_RMS][usize::from(bit(n))]));
            wanted.resize(8 * 1280 / step, 0.0);
            assert!(
                sent.iter().copied().eq(wanted.into_iter().map(Into::into)),
                "{ofe} at {ocr_hz}"
            );
        }
    }
}

#[test]
fn the_slot_count_lies_in_header_bits_16_to_19() {
    let burst = transmit_frame(&PmTransmitter::new(&settings(12.5e6, [33], 1)).unwrap(), &[], 0);
    let header = burst.fields.iter().find(|field| field.label == "header").unwrap();
    let chips = &burst.signal.channel(0)[header.samples.start + 16..][..30];
    let bits: String = chips.iter().map(|chip| if chip.re > 0.0 { '1' } else { '0' }).collect();
    // D0.0, D0.0, and D5.0 for five slots.
    assert_eq!(bits, ["1001110100", "1001110100", "1010011011"].concat());
}
