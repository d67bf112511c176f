use super::framer::{frame, integer, is_true, l_sig_for, over_the_air};
use super::*;
use crate::dsp::Signal;
use crate::phy::Value;
use crate::phy::wifi::mac;

/// A single-user frame for `bytes` octets, and its PSDU. `options` are bits of VHT-SIG-A.
pub fn single_user(
    bandwidth: Bandwidth,
    (streams, mcs): (usize, usize),
    options: u64,
    bytes: usize,
) -> Option<(Signal, Vec<u8>)> {
    let (stbc, coding) = (STBC.get(options) * streams / 2, Coding::from_bit(LDPC.is_set(options)));
    let user = User { stbc, ..user(bandwidth, streams - stbc, mcs, coding)? };
    let (extent, extra) = Extent::holding(&user, bytes);
    let (symbols, is_short) =
        (if bytes == 0 { 0 } else { extent.symbols }, SHORT_GUARD.is_set(options));
    let word = options
        | WIDTH.with(bandwidth as usize)
        | STREAMS_LESS_ONE.with(streams - 1)
        | MCS.with(mcs)
        | LDPC_EXTRA.with(extra)
        | DISAMBIGUATION.with(is_short && symbols % 10 == 9);
    let l_sig = l_sig_for(
        36_000 + 4000 * ltf_symbols(streams) + symbols * if is_short { 3600 } else { 4000 },
    );
    let (mut layout, mut psdu) = (Layout::default(), Vec::new());
    lay_out(word, l_sig, &mut layout).unwrap();
    assert_eq!(layout.data().map_or(0, |data| data.symbols), symbols);
    mac::test_aggregate(3, mcs as u64, bytes, &mut psdu);
    mac::pad_aggregate(&mut psdu, extent.psdu_bytes);
    Some((frame(&layout, l_sig, word, &[bytes.div_ceil(4) as u64], &psdu), psdu))
}

#[test]
fn every_width_stream_count_and_option_gives_its_payload_and_its_channel() {
    let (mut failed, mut sent) = (Vec::new(), 0);
    for case in 0..4 * 8 * 10 {
        let (bandwidth, streams, mcs) = (Bandwidth::ALL[case % 4], case / 4 % 8 + 1, case / 32);
        let options = LDPC.with(case % 3 == 0)
            | SHORT_GUARD.with(case % 5 < 2)
            | STBC.with(streams % 2 == 0 && case % 7 < 2)
            | BEAMFORMED.with(case % 11 == 0);
        let bytes = 40 + case * case % 1500;
        let Some((signal, psdu)) = single_user(bandwidth, (streams, mcs), options, bytes) else {
            continue;
        };
        let frame = over_the_air(&signal, bandwidth);
        assert_eq!(
            (frame.format, frame.streams, frame.bandwidth_hz),
            ("vht", streams, bandwidth.hz())
        );
        let has_sig_b = frame.header.get("sig_b_length") == integer(bytes.div_ceil(4))
            && frame.header.get("sig_b_ok") == Some(Value::Bool(true));
        let checks = [frame.psdus[0].bytes == psdu, has_sig_b, is_true(&frame)];
        failed.extend(checks.contains(&false).then_some((case, checks)));
        sent += 1;
    }
    assert!(sent > 300 && failed.is_empty(), "{failed:?}");
}

#[test]
fn short_guards_give_every_symbol_count() {
    for bytes in (10..90).step_by(3) {
        let (signal, psdu) =
            single_user(Bandwidth::Mhz20, (1, 0), SHORT_GUARD.with(true), bytes).unwrap();
        assert_eq!(over_the_air(&signal, Bandwidth::Mhz20).psdus[0].bytes, psdu);
    }
}

#[test]
fn an_ndp_gives_its_channel() {
    for (bandwidth, streams) in Bandwidth::ALL.into_iter().zip([8, 5, 3, 4]) {
        let frame = over_the_air(&single_user(bandwidth, (streams, 0), 0, 0).unwrap().0, bandwidth);
        assert!(is_true(&frame) && frame.streams == streams && frame.psdus.is_empty());
    }
}

#[test]
fn a_multi_user_frame_gives_its_channel_and_the_loudest_users_sig_b() {
    let streams = USER_STREAMS[0].1.with(1_usize) | USER_STREAMS[2].1.with(2_usize);
    let word = WIDTH.with(2_usize) | GROUP_ID.with(9_usize) | streams;
    let (l_sig, mut layout) = (l_sig_for(56_000), Layout::default());
    lay_out(word, l_sig, &mut layout).unwrap();
    let signal = frame(&layout, l_sig, word, &[100 | 3 << 19, 0, 777 | 6 << 19], &[]);
    let frame = over_the_air(&signal, Bandwidth::Mhz80);
    assert!(is_true(&frame) && frame.streams == 3 && frame.mcs.is_none());
    let fields = ["sig_b_user", "sig_b_length", "sig_b_mcs"].map(|name| frame.header.get(name));
    assert_eq!(fields, [2, 777, 6].map(integer));
}

#[test]
fn the_encoders_are_those_of_the_standards_tables() {
    // Where its speed alone would give another number (IEEE 802.11-2020, 21.5).
    let raised = [
        (2, 7, 2, 3),
        (2, 7, 7, 6),
        (2, 8, 7, 6),
        (3, 4, 7, 6),
        (3, 5, 8, 8),
        (3, 7, 5, 7),
        (3, 7, 9, 12),
    ];
    for (width, streams, mcs, encoders) in raised.into_iter().chain([(0, 7, 8, 2), (2, 3, 9, 3)]) {
        assert_eq!(
            user(Bandwidth::ALL[width], streams, mcs, Coding::Bcc).unwrap().encoders,
            encoders
        );
    }
    let allowed =
        (1..=8).filter(|&streams| user(Bandwidth::Mhz20, streams, 9, Coding::Ldpc).is_some());
    assert_eq!(allowed.collect::<Vec<_>>(), [3, 6]);
}
