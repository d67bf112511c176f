//! From soft bits to a PSDU.

use super::{Codewords, Extent, SERVICE_BITS, User};
use crate::coding::{Ending, LdpcDecoder, Viterbi, bits};

const LDPC_ITERATIONS: usize = 30;
/// The soft value of a bit that is known to be 0.
const KNOWN_ZERO: i8 = -127;

/// What the SERVICE field held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Service {
    /// The first bits of the scrambler's sequence.
    pub scrambler_init: u16,
    /// The second octet, descrambled.
    pub octet: u8,
}

/// Decodes and descrambles any user.
#[derive(Default)]
pub struct Decoder {
    viterbi: Viterbi,
    ldpc: LdpcDecoder,
    /// The soft bits of one encoder.
    input: Vec<i8>,
    word: Vec<i8>,
    /// The bits of one of several encoders.
    hand: Vec<u8>,
    data: Vec<u8>,
}

impl Decoder {
    /// Replaces `psdu` with what `soft`, which is `[symbol, bit]`, holds.
    pub fn decode(
        &mut self,
        user: &User,
        extent: &Extent,
        soft: &[i8],
        psdu: &mut Vec<u8>,
    ) -> Service {
        self.data.resize(extent.data_bits, 0);
        for encoder in 0..user.coded_streams() {
            self.input.clear();
            extent.runs(user, encoder).for_each(|run| self.input.extend_from_slice(&soft[run]));
            match extent.codewords {
                Some(codewords) => self.decode_ldpc(codewords),
                None => self.decode_bcc(user, encoder),
            }
        }
        psdu.resize(SERVICE_BITS / 8 + extent.psdu_bytes, 0);
        bits::pack(&self.data[..8 * psdu.len()], psdu);
        let state_mask = if user.long_scrambler { 0x7ff } else { 0x7f };
        let scrambler_init = u16::from_le_bytes([psdu[0], psdu[1]]) & state_mask;
        user.scrambler(scrambler_init).apply_octets(psdu);
        let service = Service { scrambler_init, octet: psdu[1] };
        psdu.drain(..SERVICE_BITS / 8);
        service
    }

    /// The bits of the last user, before descrambling.
    pub fn bits(&self) -> &[u8] {
        &self.data
    }

    fn decode_bcc(&mut self, user: &User, encoder: usize) {
        let rate = user.modulation.rate;
        if user.encoders == 1 {
            return self.viterbi.decode(&self.input, rate, Ending::ZeroTail, &mut self.data);
        }
        let own = self.data[encoder..].iter_mut().step_by(user.encoders);
        self.hand.resize(own.len(), 0);
        self.viterbi.decode(&self.input, rate, Ending::ZeroTail, &mut self.hand);
        own.zip(&self.hand).for_each(|(bit, decoded)| *bit = *decoded);
    }

    fn decode_ldpc(&mut self, codewords: Codewords) {
        self.input.resize(codewords.sent_bits(), 0);
        let (code, mut soft) = (codewords.code(), self.input.as_slice());
        let mut done = 0;
        for word in codewords.iter() {
            let once = word.data + word.parity;
            let (sent, after) = soft.split_at(once + word.repeated);
            soft = after;

            self.word.clear();
            self.word.extend_from_slice(&sent[..once]);
            for again in sent[once..].chunks(once) {
                for (sum, &more) in self.word.iter_mut().zip(again) {
                    *sum = sum.saturating_add(more).max(KNOWN_ZERO);
                }
            }
            self.word.resize(code.length(), 0);
            self.word.copy_within(word.data..once, code.data_bits());
            self.word[word.data..code.data_bits()].fill(KNOWN_ZERO);

            let data = &mut self.data[done..done + word.data];
            self.ldpc.decode(code, &self.word, LDPC_ITERATIONS, data);
            done += word.data;
        }
    }
}
