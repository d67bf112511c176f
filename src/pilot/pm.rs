//! The MIMO pilots of the IEEE 802.15.13 PM-PHY (draft text for 9.1.3, 9.2.4.2 and Annex B6).

use super::{ChipPlan, ChipSequence, SymbolShape};
use crate::{Error, Result};

/// The optical clock rates of Table Y2, in the order of the header's MCS ID.
pub const CLOCK_RATES_HZ: [f64; 5] = [12.5e6, 25e6, 50e6, 100e6, 200e6];
/// The pilots that share a slot.
pub const VARIANTS: usize = 8;
/// The most slots in a frame.
pub const MOST_SLOTS: usize = 8;
const BASE_CHIPS: usize = 1024;

/// A1024,0 to A1024,7 of Annex B6, the first bit in the most significant place.
const BASE_SEQUENCES: [&str; VARIANTS] = [
    "6209128B710F43DC211296383A7DCB443EAC93CE1D2A26C5CFF9E1E87C62171B\
     AE5055BC28AE1E4AA186004B5C13DCED4A9BD70CC04D4E27F041D7F6441778C1\
     4DAA8D59E2F7FB212356EB540F73779165D637779DBDB167521DF6B809E1A98A\
     8BA5C4FA16A528269A149490BD5FFCE078BCCBB2BAFBA530A0C08463690EFFFF",
    "6D0EE739128BF00FC3ECDAD569C8437231BB41636C399C1DDFFACD099B187865\
     EE1BD767D34CAF5160825DBE0683A1142722B05354FCBB82B4E876B6AFF1C6EF\
     7E3EB1950A9E66C7021EDB6E14AB8A74F399E5D9CF4F1E454C6028D28C4071D6\
     2DB50865B8F2116D55291DDC9190386802208584CA8A3C33A6C7A3377AA4FFFF",
    "7AE47C0E6739038BF00FAD53A55511B72C8DCF44BF9C7C067422C97AA3C91A67\
     8125966451E755F341D18882DB7E6EFC4FEBC9A2B7932A43D47D23178F892971\
     C1501701276A9ADE1EB86A5EA5D104941A3462E60D99588FF63AB39FC652E53F\
     70E93A35F065BF32691242A99CDC11EFC6E8FB201484CC4AAA8CB038DCC8FFFF",
    "DECC7AC07E2E650D03BB0FF452B35F6EEE5CD376328FBF87841D73F236AAA1C6\
     E0777B1A91905618AA13B9F18F5221759137B20BCC624A5CD798D182D93C8869\
     2EBE3B7B10DA257E62D5E4A89585A5DE04A4182B98C20A6DA0A40BC54E4F3C69\
     E7107709C021F5B545196EC640999CD7EC2B3CECFB201160CBB1AD434DC7FFFF",
    "58E7CFCC7EC07A8E742DF8E4E194AA0CB53115232C0926B04298827D9C122615\
     4CC609E87DDA936FA9F85393BF91664DCA8A6B57A16B223DA423D047281DCE7C\
     9B16D7A1392414DAC8E18F550F77913AB5FE05BBF48B8FA2E7724FFBE085A670\
     3C56F1D09A89C2C11D8A42596AC644A67737110B3C6CF960131FD96E53BCFFFF",
    "433450EF5FC4EEC87A86835217A4992BC5F3CACEF2D4AC36D68FDDD8FDBD1CA5\
     469D247996A86AA5E427D1F8545BCF2E99B225C2749FD61CC5CABBDC38702F5D\
     490373294056B1ACE46D3061E82A174009BAB5416D33FB4B6F158885A0BB0832\
     3E47A31E81D00D4122761ACA5A596271B3EE0737890333AC7E179CE0AE99FFFF",
    "AE99C33C50E7DFCC6EC085717C9A6F9B66D4BA0C353172EB5401D14FA218FD82\
     E4A53EAAA3B1115715651C27D630AC6430D96672A2020B6829EB423DC3EBBFB0\
     28AAB13CF4D6C056499B1C65CF9668159740898D4D41EAF3037C10EAF74DD88C\
     880DB98FDB168618757EA5BE1AC2DA669DB14BE6073F0EC3345B79E86317FFFF",
    "6316AE1FC3B95025DFCF913B7AF684A6906399AA45F435CD8A1053052E09A2A1\
     05061C9D396AA48CEE97EDA71BA42EC853D9CF5B61F05D7CF4132E51BA02C4EB\
     B8CCD050B642F4D338E9B158E35CCFAD6891973A714E4A44128EFC03EF6B0F34\
     D8758F4A41CDDC577EE072FEA5BF1AB8252565B74BA1003E093833E28652FFFF",
];

/// An optical clock rate (OCR).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ocr(usize);

impl Ocr {
    /// 12.5 MHz.
    pub const LOWEST: Self = Self(0);

    /// The OCR of `rate_hz`, which must be one of [`CLOCK_RATES_HZ`].
    pub fn from_hz(rate_hz: f64) -> Result<Self> {
        CLOCK_RATES_HZ.iter().position(|&known| known == rate_hz).map(Self).ok_or_else(|| {
            let problem = format!("the PM-PHY has no clock rate of {} MHz", rate_hz / 1e6);
            Error::setting("waveform.ocr", problem, "use 12.5, 25, 50, 100 or 200 MHz")
        })
    }

    /// The OCR at a place in [`CLOCK_RATES_HZ`].
    pub fn from_index(index: usize) -> Option<Self> {
        (index < CLOCK_RATES_HZ.len()).then_some(Self(index))
    }

    /// Its place in [`CLOCK_RATES_HZ`].
    pub fn index(self) -> usize {
        self.0
    }

    /// Chips a second.
    pub fn hz(self) -> f64 {
        CLOCK_RATES_HZ[self.0]
    }

    /// The length of a pilot, which always lasts 5.12 µs.
    pub fn block_chips(self) -> usize {
        BASE_CHIPS / self.bit_step()
    }

    /// n = 2^(4 - OCR).
    fn bit_step(self) -> usize {
        1 << (4 - self.0)
    }
}

/// Slot Position = ⌊OFE index / 8⌋.
pub fn slot(ofe: u32) -> usize {
    ofe as usize / VARIANTS
}

/// Variant = OFE index modulo 8.
pub fn variant(ofe: u32) -> usize {
    ofe as usize % VARIANTS
}

/// Table Y2: every n-th bit of the base sequence from the first, with 0 as -1 and 1 as +1.
pub fn chips(ocr: Ocr, variant: usize) -> Vec<i8> {
    let digits = BASE_SEQUENCES[variant].chars().filter_map(|digit| digit.to_digit(16));
    let bits = digits.flat_map(|digit| [3, 2, 1, 0].map(|place| (digit >> place & 1) as i8));
    bits.step_by(ocr.bit_step()).map(|bit| 2 * bit - 1).collect()
}

/// The slots that `ofes` need. The indices may have gaps, but none may repeat or pass 63.
pub fn slots_needed(ofes: &[u32]) -> Result<usize> {
    let refuse = |problem: String, cure| Err(Error::setting("ofe.index", problem, cure));
    let Some(&highest) = ofes.iter().max() else {
        return refuse("there is no front end".into(), "list at least one");
    };
    if slot(highest) >= MOST_SLOTS {
        return refuse(format!("the PM-PHY has no OFE index {highest}"), "use 0 to 63");
    }
    match ofes.iter().enumerate().find(|&(place, ofe)| ofes[..place].contains(ofe)) {
        Some((_, ofe)) => refuse(format!("{ofe} is used twice"), "give each front end its own"),
        None => Ok(slot(highest) + 1),
    }
}

/// The pilots of `ofes` in `slots` slots, each with a cyclic prefix of `prefix` chips, at one
/// sample a chip and an amplitude of 1.
pub fn plan(ocr: Ocr, ofes: &[u32], slots: usize, prefix: usize) -> ChipPlan {
    let sequence = |&ofe: &u32| ChipSequence {
        transmitter: ofe,
        slot: slot(ofe),
        chips: chips(ocr, variant(ofe)),
    };
    ChipPlan {
        name: format!("pm-{}", ocr.block_chips()),
        chip_rate_hz: ocr.hz(),
        samples_per_chip: 1,
        amplitude: 1.0,
        shape: SymbolShape { body: ocr.block_chips(), prefix },
        slots,
        sequences: ofes.iter().map(sequence).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variants_are_balanced_and_orthogonal_at_every_clock_rate() {
        for ocr in (0..5).map(Ocr) {
            for (a, b) in (0..64).map(|pair| (pair / 8, pair % 8)) {
                let (first, second) = (chips(ocr, a), chips(ocr, b));
                let dot: i32 = first.iter().zip(&second).map(|(x, y)| i32::from(x * y)).sum();
                assert_eq!(dot, if a == b { 64 << ocr.0 } else { 0 });
                assert_eq!(first.iter().map(|&chip| i32::from(chip)).sum::<i32>(), 0);
            }
        }
    }

    #[test]
    fn indices_may_have_gaps_but_not_repeat_or_pass_63() {
        assert_eq!(slots_needed(&[63, 2]).unwrap(), 8);
        assert_eq!(slots_needed(&[8]).unwrap(), 2);
        for bad in [&[][..], &[64], &[3, 9, 3]] {
            assert!(slots_needed(bad).unwrap_err().to_string().starts_with("ofe.index"));
        }
    }
}
