use super::*;
use crate::phy::wifi::mac;
use crate::phy::wifi::vht::framer::{frame, is_true, l_sig_for, over_the_air, with_fcs};
use crate::phy::{Frame, Value};

fn word(mcs: usize, is_wide: bool, bytes: usize) -> u64 {
    MCS.with(mcs) | WIDTH.with(is_wide) | LENGTH.with(bytes) | SMOOTHING.with(true)
}

fn sent_and_received(word: u64, psdu: &[u8]) -> Frame {
    let mut layout = Layout::default();
    lay_out(word, LSig { mcs: 0, length: LSig::MAX_LENGTH }, &mut layout).unwrap();
    let training_end_ns = TRAINING_START_NS + ltf_symbols(layout.streams()) * SYMBOL_NS;
    let l_sig = l_sig_for(layout.data().map_or(training_end_ns, DataField::end_ns));
    over_the_air(&frame(&layout, l_sig, word, &[], psdu), bandwidth(word))
}

#[test]
fn every_mcs_and_option_gives_its_payload_and_its_channel() {
    let mut failed = Vec::new();
    for case in 0..32 * 8 {
        let (mcs, is_wide, ldpc, short_guard) =
            (case / 8, case & 1 == 1, case & 2 == 2, case & 4 == 4);
        let spatial = mcs / 8 + 1;
        let stbc = (case % 3).min(spatial).min(4 - spatial);
        let mut psdu = Vec::new();
        mac::test_aggregate(1, case as u64, 40 + case * case % 900, &mut psdu);
        let options = LDPC.with(ldpc) | SHORT_GUARD.with(short_guard) | STBC.with(stbc);
        let word = word(mcs, is_wide, psdu.len()) | options | AGGREGATION.with(true);
        let frame = sent_and_received(word, &psdu);
        assert_eq!(
            (frame.format, frame.mcs, frame.streams),
            ("ht", Some(mcs as u8), spatial + stbc)
        );
        if !(frame.psdus[0].ok && frame.psdus[0].bytes == psdu && is_true(&frame)) {
            failed.push((case, frame.psdus[0].ok));
        }
    }
    assert_eq!(failed, []);
}

#[test]
fn the_duplicate_mcs_is_decoded() {
    let psdu = with_fcs(&[0xa7; 50]);
    let frame = sent_and_received(word(32, true, psdu.len()), &psdu);
    assert_eq!((frame.bandwidth_hz, &frame.psdus[0].bytes), (40e6, &psdu));
}

#[test]
fn an_ndp_and_unequal_modulation_give_their_channels() {
    let sounding = sent_and_received(word(24, true, 0), &[]);
    assert!(is_true(&sounding) && sounding.streams == 4 && sounding.psdus.is_empty());
    assert_eq!(sounding.details.get("frame_type"), Some(Value::Word("ndp")));
    let unequal = sent_and_received(word(40, false, 100), &[]);
    assert!(is_true(&unequal) && unequal.streams == 3);
    assert_eq!(unequal.details.get("undecoded"), Some(Value::Word("unequal_modulation")));
}

#[test]
fn a_second_encoder_starts_above_300_megabits() {
    let two: Vec<_> =
        (0..32).filter(|&mcs| user(word(mcs, true, 1), mcs / 8 + 1).encoders == 2).collect();
    assert_eq!(two, [21, 22, 23, 28, 29, 30, 31]);
    assert_eq!(user(word(31, false, 1), 4).encoders, 1);
}
