//! From soft bits to a PSDU.

use super::{Codewords, Extent, SERVICE_BITS, User};
use crate::coding::{Ending, LdpcDecoder, Scrambler, Viterbi, bits};

const LDPC_ITERATIONS: usize = 30;
/// The soft value of a bit that is known to be 0.
const KNOWN_ZERO: i8 = -127;

/// Decodes and descrambles any user.
pub struct Decoder {
    viterbi: Viterbi,
    ldpc: LdpcDecoder,
    word: Vec<i8>,
    data: Vec<u8>,
}

impl Decoder {
    pub fn new() -> Self {
        Self { viterbi: Viterbi::new(), ldpc: LdpcDecoder::new(), word: vec![], data: vec![] }
    }

    /// Replaces `psdu` with what `soft` holds, and returns the scrambler's initial value.
    pub fn decode(&mut self, user: &User, extent: &Extent, soft: &[i8], psdu: &mut Vec<u8>) -> u8 {
        self.data.resize(extent.data_bits, 0);
        match extent.codewords {
            Some(codewords) => self.decode_ldpc(codewords, soft),
            None => {
                self.viterbi.decode(soft, user.modulation.rate, Ending::ZeroTail, &mut self.data);
            }
        }
        psdu.resize(SERVICE_BITS / 8 + extent.psdu_bytes, 0);
        bits::pack(&self.data[..8 * psdu.len()], psdu);
        let scrambler_init = psdu[0] & 0x7f;
        Scrambler::wifi(scrambler_init.into()).apply_octets(psdu);
        psdu.drain(..SERVICE_BITS / 8);
        scrambler_init
    }

    fn decode_ldpc(&mut self, codewords: Codewords, mut soft: &[i8]) {
        let code = codewords.code();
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
