//! The 168 bits of the header, and their coding.

use super::format::Format;
use super::payload::{Allocation, BitTable, FecRate, HbCode, MOST_SAMPLES, Payload};
use crate::coding::{LdpcCode, Rate, Scrambler, bits, crc};
use crate::layout::{TURN_FIELDS, turn_values};
use crate::phy::{Fields, Rejection, Stage};
use crate::pilot::hb::{COMB_SPACINGS, HbPilots, SYMBOL_COUNTS};

pub(super) const HEADER_BITS: usize = 168;
pub(super) const CODED_BITS: usize = 2 * HEADER_BITS;
const CHECKED_BITS: usize = 152;
const SCRAMBLER_SEED: u32 = 0x2A_AAAA;
const DURATION_UNIT_S: f64 = 250e-9;
const DATA_FRAME: u64 = 12;
/// What the four lowest stages of the payload's scrambler start from.
pub(super) const USUAL_SCRAMBLER_INIT: u32 = 15;
/// The bit allocation IDs: 2 bits, 1 bit, a table, and b bits as `UNIFORM_IDS + b`.
const TWO_BITS_ID: usize = 1;
const ONE_BIT_ID: usize = 2;
const TABLE_ID: usize = 3;
const UNIFORM_IDS: usize = 16;

/// A field's name, first bit and width.
type Field = (&'static str, usize, usize);
const FRAME_TYPE: Field = ("frame_type", 0, 4);
const FRAME_SUBTYPE: Field = ("frame_subtype", 4, 4);
const PSDU_SIZE: Field = ("psdu_size", 8, 24);
const DURATION: Field = ("duration", 32, 16);
const BLOCK_SIZE: Field = ("block_size", 48, 2);
const FEC_RATE: Field = ("fec_rate", 50, 3);
const REPETITIONS: Field = ("repetitions", 53, 3);
const FEC_CONCATENATION: Field = ("fec_concatenation", 56, 3);
const SCRAMBLER_INIT: Field = ("scrambler_init", 59, 4);
const BAT_ID: Field = ("bat_id", 64, 5);
const PREFIX_ID: Field = ("prefix_id", 72, 3);
const COMB_SPACING: Field = ("comb_spacing", 75, 3);
const PILOT_SYMBOLS: Field = ("pilot_symbols", 106, 3);

pub(super) const BAD_HEADER: Rejection = Rejection {
    reached: Stage::Synchronised,
    reason: "bad_header",
    explanation: "the header's checksum fails: the signal is too weak or distorted",
};
const RESERVED_PLAN: Rejection = Rejection {
    reached: Stage::HeaderValid,
    reason: "reserved_pilot_plan",
    explanation: "the header gives a comb, a prefix or a number of pilot symbols that is not allowed",
};

/// The header's bits in the order sent.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Header([u8; HEADER_BITS]);

impl Header {
    pub fn new(format: Format, pilots: &HbPilots, payload: Option<&Payload>) -> Self {
        let samples = format.pilots_end(pilots) + payload.map_or(0, Payload::samples);
        let code = payload.map_or(HbCode { block_bits: 960, rate: FecRate::Half }, |p| p.code);
        let allocation_id = match payload.map(|payload| &payload.allocation) {
            None | Some(Allocation::Uniform(2)) => TWO_BITS_ID,
            Some(Allocation::Uniform(1)) => ONE_BIT_ID,
            Some(Allocation::Uniform(bits)) => UNIFORM_IDS + bits,
            Some(Allocation::Table(_)) => TABLE_ID,
        };
        let unit_samples = (DURATION_UNIT_S * format.bandwidth_hz() * 2.0).round() as usize;
        Self::from_fields(&[
            (FRAME_TYPE, DATA_FRAME),
            (PSDU_SIZE, payload.map_or(0, |payload| payload.bytes as u64)),
            // The unit is 12.5 samples at 50 MHz, so both are doubled.
            (DURATION, (2 * samples).div_ceil(unit_samples).min(u16::MAX.into()) as u64),
            (BLOCK_SIZE, u64::from(code.block_bits == HbCode::BLOCK_BITS[1])),
            (FEC_RATE, code.rate as u64),
            (REPETITIONS, 1),
            (SCRAMBLER_INIT, payload.map_or(USUAL_SCRAMBLER_INIT, |p| p.scrambler_init).into()),
            (BAT_ID, allocation_id as u64),
            (PREFIX_ID, pilots.prefix_id as u64),
            (COMB_SPACING, pilots.comb_spacing.ilog2().into()),
            (PILOT_SYMBOLS, pilots.symbols.checked_ilog2().unwrap_or(0).into()),
        ])
    }

    fn from_fields(fields: &[(Field, u64)]) -> Self {
        Self([0; HEADER_BITS]).with(fields.iter().copied())
    }

    /// The header of frame `index`, where a round has so many `turns`.
    pub fn in_turn(&self, index: u64, turns: u8) -> Self {
        self.with(TURN_FIELDS.into_iter().zip(turn_values(index, turns.into())))
    }

    fn with(&self, fields: impl Iterator<Item = (Field, u64)>) -> Self {
        let mut header = self.0;
        for ((_, start, width), value) in fields {
            bits::set_field(&mut header, start, width, value);
        }
        let checksum = crc::crc16(&header[..CHECKED_BITS]);
        header[CHECKED_BITS..].copy_from_slice(&checksum);
        Self(header)
    }

    /// The (336, 168) code.
    pub fn code() -> &'static LdpcCode {
        LdpcCode::hb(HEADER_BITS, Rate::Half).expect("the header's code is in the table")
    }

    /// Scrambles and encodes it.
    pub fn codeword(&self) -> [u8; CODED_BITS] {
        let mut word = [0; CODED_BITS];
        word[..HEADER_BITS].copy_from_slice(&self.0);
        Scrambler::hb(SCRAMBLER_SEED).apply_bits(&mut word[..HEADER_BITS]);
        Self::code().encode(&mut word);
        word
    }

    /// Which bit of the codeword is the `index`-th of the symbol: each copy starts two bits later.
    pub fn coded_bit(index: usize) -> usize {
        (index + 2 * (index / CODED_BITS)) % CODED_BITS
    }

    /// Descrambles and checks what the decoder gave.
    pub fn from_decoded(mut header: [u8; HEADER_BITS]) -> Result<Self, Rejection> {
        Scrambler::hb(SCRAMBLER_SEED).apply_bits(&mut header);
        let holds = crc::crc16(&header[..CHECKED_BITS]) == header[CHECKED_BITS..];
        holds.then_some(Self(header)).ok_or(BAD_HEADER)
    }

    pub fn pack(&self) -> [u64; 3] {
        [0, 56, 112].map(|start| bits::field(&self.0, start, 56))
    }

    pub fn unpack(words: [u64; 3]) -> Self {
        Self(std::array::from_fn(|bit| (words[bit / 56] >> (bit % 56) & 1) as u8))
    }

    /// The pilots that it announces.
    pub fn pilots(&self, format: Format) -> Result<HbPilots, Rejection> {
        let pilots = HbPilots {
            subcarriers: format.subcarriers,
            comb_spacing: *COMB_SPACINGS.get(self.get(COMB_SPACING)).ok_or(RESERVED_PLAN)?,
            symbols: *SYMBOL_COUNTS.get(self.get(PILOT_SYMBOLS)).ok_or(RESERVED_PLAN)?,
            prefix_id: self.get(PREFIX_ID),
            scrambler_advance: format.scrambler_advance,
        };
        let allowed = pilots.symbols == 0 || (pilots.prefix_id > 0 && pilots.comb_fits_prefix());
        allowed.then_some(pilots).ok_or(RESERVED_PLAN)
    }

    /// The payload that it announces, or why that cannot be decoded. `table` is the receiver's.
    pub fn payload(
        &self,
        pilots: &HbPilots,
        table: Option<&BitTable>,
    ) -> Result<Option<Payload>, &'static str> {
        if self.get(PSDU_SIZE) == 0 {
            return Ok(None);
        }
        let unsupported = "the header gives a coding that is reserved or not supported";
        if self.get(REPETITIONS) != 1 || self.get(FEC_CONCATENATION) != 0 || pilots.prefix_id == 0 {
            return Err(unsupported);
        }
        let no_table = "it is sent with a bit table, and the config has none";
        let allocation = match self.get(BAT_ID) {
            TWO_BITS_ID => Allocation::Uniform(2),
            ONE_BIT_ID => Allocation::Uniform(1),
            TABLE_ID => Allocation::Table(table.ok_or(no_table)?.clone()),
            id if (UNIFORM_IDS + 3..=UNIFORM_IDS + 12).contains(&id) => {
                Allocation::Uniform(id - UNIFORM_IDS)
            }
            _ => return Err(unsupported),
        };
        let payload = Payload {
            bytes: self.get(PSDU_SIZE),
            code: HbCode {
                block_bits: *HbCode::BLOCK_BITS.get(self.get(BLOCK_SIZE)).ok_or(unsupported)?,
                rate: FecRate::ALL.get(self.get(FEC_RATE)).ok_or(unsupported)?.1,
            },
            allocation,
            scrambler_init: self.get(SCRAMBLER_INIT) as u32,
            shape: pilots.shape(),
        };
        (payload.samples() <= MOST_SAMPLES).then_some(Some(payload)).ok_or("it is too long")
    }

    /// Names its fields: the comb and the symbols by their values, the others by their codes.
    pub fn describe(&self, pilots: &HbPilots, fields: &mut Fields) {
        let frame = [FRAME_TYPE, FRAME_SUBTYPE, PSDU_SIZE, DURATION];
        let coding = [BLOCK_SIZE, FEC_RATE, REPETITIONS, FEC_CONCATENATION, SCRAMBLER_INIT];
        for field in frame.into_iter().chain(coding).chain([BAT_ID, PREFIX_ID]) {
            fields.set(field.0, self.get(field));
        }
        fields.set(COMB_SPACING.0, pilots.comb_spacing);
        fields.set(PILOT_SYMBOLS.0, pilots.symbols);
        for field in TURN_FIELDS.into_iter().filter(|_| self.get(TURN_FIELDS[1]) > 0) {
            fields.set(field.0, self.get(field));
        }
    }

    fn get(&self, (_, start, width): Field) -> usize {
        bits::field(&self.0, start, width) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its first 152 bits are those of a unit test of github.com/vlc-utn/dc-ofdm.
    fn example() -> Header {
        Header::from_fields(&[
            (FRAME_TYPE, 12),
            (PSDU_SIZE, 5_585_066),
            (DURATION, 13_272),
            (BLOCK_SIZE, 1),
            (FEC_RATE, 1),
            (REPETITIONS, 3),
            (FEC_CONCATENATION, 4),
            (SCRAMBLER_INIT, 4),
            (BAT_ID, 2),
            (PREFIX_ID, 4),
            (COMB_SPACING, 1),
            (PILOT_SYMBOLS, 4),
        ])
    }

    fn hex(word: &[u8]) -> String {
        word.chunks(8).map(|octet| format!("{:02x}", bits::field(octet, 0, 8))).collect()
    }

    #[test]
    fn the_example_packs_and_codes_as_published() {
        assert_eq!(hex(&example().0), "0caa3855d8336524020c000000100000000000fa7a");
        let (data, parity) = (
            "f3556f557819e5de17a6aaa2ffcf2f805017020f79",
            "ccd11f184b087cb6eb14cb75b1536a6385f1bf7c65",
        );
        assert_eq!(hex(&example().codeword()), [data, parity].concat());
        assert_eq!(Header::unpack(example().pack()), example());
    }

    #[test]
    fn a_turn_fills_its_own_bits_alone() {
        let marked = example().in_turn(63 * 0x1_0203 + 5, 63);
        assert_eq!(hex(&marked.0[..CHECKED_BITS]), "0caa3855d8336524020c00000010053f030200");
    }

    #[test]
    fn a_reserved_plan_or_any_wrong_bit_is_rejected() {
        let format =
            Format { subcarriers: 256, scrambler_advance: Default::default(), real: false };
        assert_eq!(example().pilots(format), Err(RESERVED_PLAN));
        let too_wide =
            Header::from_fields(&[(PREFIX_ID, 2), (COMB_SPACING, 5), (PILOT_SYMBOLS, 1)]);
        assert_eq!(too_wide.pilots(format), Err(RESERVED_PLAN));

        let sent: [u8; HEADER_BITS] = example().codeword()[..HEADER_BITS].try_into().unwrap();
        assert_eq!(Header::from_decoded(sent), Ok(example()));
        for bit in 0..HEADER_BITS {
            let mut damaged = sent;
            damaged[bit] ^= 1;
            assert_eq!(Header::from_decoded(damaged), Err(BAD_HEADER));
        }
    }
}
