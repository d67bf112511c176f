//! What keeps space-time streams apart: the matrix P and the cyclic shifts.

use std::f64::consts::TAU;

use crate::Complex;
use crate::pilot::PilotSequence;

/// The most space-time streams of a frame.
pub(crate) const MAX_STREAMS: usize = 8;

/// The cyclic shift of each space-time stream, from a format's own STF on.
pub(crate) const STREAM_SHIFTS_NS: [i32; MAX_STREAMS] =
    [0, -400, -200, -600, -350, -650, -100, -750];

/// The cyclic shift of each of `chains` transmit chains in the fields before that.
pub(crate) fn legacy_shifts_ns(chains: usize) -> &'static [i32] {
    const SHIFTS: [&[i32]; MAX_STREAMS] = [
        &[0],
        &[0, -200],
        &[0, -100, -200],
        &[0, -50, -100, -150],
        &[0, -175, -25, -50, -75],
        &[0, -200, -25, -150, -175, -125],
        &[0, -200, -150, -25, -175, -75, -50],
        &[0, -175, -150, -125, -25, -100, -50, -200],
    ];
    SHIFTS[chains - 1]
}

/// What a cyclic shift does to the tone at `frequency_hz`.
pub(crate) fn cyclic_shift(shift_ns: i32, frequency_hz: f64) -> Complex {
    turn(-frequency_hz * f64::from(shift_ns) * 1e-9)
}

/// The number of LTF symbols that train `streams` streams: 1, 2, 4, 4, 6, 6, 8, 8.
pub(crate) fn ltf_symbols(streams: usize) -> usize {
    if streams == 1 { 1 } else { streams.next_multiple_of(2) }
}

/// The row of P for `stream` in a field of `symbols` symbols (the draft's equation 26-59).
pub(crate) fn p_row(stream: usize, symbols: usize) -> Vec<Complex> {
    // Each row of P4 is the one above, moved right by one.
    let p4 = |row: usize, column: usize| if column % 4 == (row + 1) % 4 { -1.0 } else { 1.0 };
    let entry = |column: usize| match symbols {
        6 => turn(-((stream * column) as f64) / 6.0) * [1.0, -1.0, 1.0, 1.0, 1.0, -1.0][column],
        // P8 is [P4, P4; P4, -P4].
        _ if stream >= 4 && column >= 4 => Complex::from(-p4(stream, column)),
        _ => Complex::from(p4(stream, column)),
    };
    (0..symbols).map(entry).collect()
}

/// What each stream sends in an LTF: `value` on each tone, with its cyclic shift, under its row
/// of P.
pub(super) fn stream_sequences(
    streams: usize,
    tones: &[i32],
    spacing_hz: f64,
    value: impl Fn(i32) -> f32,
) -> Vec<PilotSequence> {
    let sequence = |stream: usize| {
        let shift = |tone| cyclic_shift(STREAM_SHIFTS_NS[stream], f64::from(tone) * spacing_hz);
        PilotSequence {
            transmitter: stream as u32,
            values: tones.iter().map(|&tone| shift(tone) * value(tone)).collect(),
            cover: p_row(stream, ltf_symbols(streams)),
        }
    };
    (0..streams).map(sequence).collect()
}

fn turn(cycles: f64) -> Complex {
    let (sin, cos) = (TAU * cycles).sin_cos();
    Complex::new(cos as f32, sin as f32)
}
