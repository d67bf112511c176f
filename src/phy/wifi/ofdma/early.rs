//! The fields before the STF of a frame that is sent.

use super::content::FIRST_SYMBOL;
use super::prepare::Prepared;
use super::{Common, EDGE_TONES, HeFormat};
use crate::Complex;
use crate::coding::{Rate, bcc, bits};
use crate::phy::Field;
use crate::phy::wifi::eht::{self, u_sig};
use crate::phy::wifi::he::{sig_a, sig_b};
use crate::phy::wifi::ht;
use crate::phy::wifi::legacy::{self, LSig};
use crate::phy::wifi::send::{EarlyFields, Subchannel, encode_field, encode_word};

pub fn early_fields(frame: &Prepared, early: &EarlyFields) -> Vec<Field> {
    let Prepared { common, users, .. } = frame;
    let mut fields = early.training(common.boost()).to_vec();
    for (symbol, label) in ["l-sig", "rl-sig"].into_iter().enumerate() {
        let mut symbols = encode_word(frame.l_sig.bits(), LSig::BITS, &legacy::UNIT, symbol);
        for (tone, value) in EDGE_TONES {
            symbols[0][(tone + 32) as usize] = (value * common.boost()).into();
        }
        fields.push(early.signal(label, |_| &symbols));
    }
    if common.format.is_eht() {
        let encode = |block| encode_word(u_sig::write(common, block), u_sig::BITS, &ht::UNIT_20, 2);
        let blocks = [0, 1, 2, 3].map(encode);
        fields.push(early.signal("u-sig", |subchannel| &blocks[subchannel / 4]));
    } else {
        let word = sig_a::write(common, &users[0]);
        let symbols = match common.format {
            HeFormat::ExtendedRange => repeated(word),
            _ => encode_word(word, sig_a::BITS, &ht::UNIT_20, 2),
        };
        fields.push(early.signal("he-sig-a", |_| &symbols));
    }
    fields.extend(match common.format {
        HeFormat::MultiUser => {
            Some(user_sig("he-sig-b", common, &sig_b::write(common, users), early))
        }
        HeFormat::EhtMultiUser => {
            let channels = eht::sig::write(common, users).expect("it was written for its length");
            Some(user_sig("eht-sig", common, &channels, early))
        }
        _ => None,
    });
    fields
}

/// The field whose content `channels` take turns.
fn user_sig(
    label: &'static str,
    common: &Common,
    channels: &[Vec<u8>],
    early: &EarlyFields,
) -> Field {
    let (coding, symbols) = (common.user_sig.coding(), common.user_sig.symbols);
    let encode = |bits: &Vec<u8>| encode_field(bits, coding, symbols, FIRST_SYMBOL);
    let channels: Vec<_> = channels.iter().map(encode).collect();
    early.signal(label, |subchannel| &channels[subchannel % channels.len()])
}

/// HE-SIG-A for extended range: each symbol again without interleaving, the first time as QBPSK.
fn repeated(word: u64) -> Vec<Subchannel> {
    let (mut data, mut coded) = ([0; sig_a::BITS], Vec::new());
    bits::unpack(&word.to_le_bytes(), &mut data);
    bcc::encode(&data, Rate::Half, &mut coded);
    let symbol = |place: usize| {
        let half = place / 2;
        let mut values = encode_word(word, sig_a::BITS, &ht::UNIT_20, 2 + place - half)[half];
        let axis = if place == 1 { Complex::I } else { Complex::ONE };
        let plain = ht::UNIT_20.tones.data().zip(&coded[half * coded.len() / 2..]);
        for (tone, &bit) in plain.filter(|_| place % 2 == 1) {
            values[(tone + 32) as usize] = axis * (2.0 * f32::from(bit) - 1.0);
        }
        values
    };
    (0..4).map(symbol).collect()
}
