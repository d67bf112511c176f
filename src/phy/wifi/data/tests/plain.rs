//! A slow transmitter that follows the standard one bit at a time, and shares no code with ours.

use std::collections::VecDeque;

use super::*;
use crate::Complex;
use crate::phy::Grid;
use crate::pilot::SymbolShape;
use crate::pilot::wifi::Bandwidth;

/// A segment's N_SD, and its share of each round of the segment parser.
#[derive(Clone, Copy)]
struct Block {
    tones: usize,
    portion: usize,
    order: Order,
}

#[derive(Clone, Copy)]
enum Order {
    /// N_COL and N_ROT.
    Interleaver(usize, usize),
    /// D_TM.
    Mapper(usize),
}

fn qam(bits: &[u8]) -> Complex {
    let level = |bits: &[u8]| {
        let gray = bits.iter().fold(0, |value, &bit| 2 * value + i32::from(bit));
        let rank = (0..).find(|rank| rank ^ (rank >> 1) == gray).unwrap();
        (2 * rank + 1 - (1 << bits.len())) as f32
    };
    if bits.len() == 1 {
        return level(bits).into();
    }
    let (i, q) = bits.split_at(bits.len() / 2);
    Complex::new(level(i), level(q)) / (2.0 * ((1 << bits.len()) - 1) as f32 / 3.0).sqrt()
}

fn deal(bits: &[u8], portions: &[usize], sizes: &[usize]) -> Vec<Vec<u8>> {
    let (mut queue, mut hands) = (VecDeque::from(bits.to_vec()), vec![vec![]; sizes.len()]);
    while !queue.is_empty() {
        for (hand, (portion, size)) in hands.iter_mut().zip(portions.iter().zip(sizes)) {
            hand.extend(queue.drain(..(size - hand.len()).min(*portion)));
        }
    }
    hands
}

fn block_points(user: &User, stream: usize, block: Block, bits: &[u8]) -> Vec<Complex> {
    let (b, n, tones) = (user.modulation.bits_per_tone, bits.len(), block.tones);
    let (s, mut moved) = ((b / 2).max(1), bits.to_vec());
    if let Order::Interleaver(columns, rotation) = block.order {
        let turns =
            if user.streams > 4 { [0, 5, 2, 7, 3, 6, 1, 4][stream] } else { [0, 2, 1, 3][stream] };
        for (k, &bit) in bits.iter().enumerate() {
            let i = n / columns * (k % columns) + k / columns;
            let j = s * (i / s) + (i + n - columns * i / n) % s;
            moved[(j as i64 - (turns * rotation * b) as i64).rem_euclid(n as i64) as usize] = bit;
        }
    }
    let mut points: Vec<_> = moved.chunks(b).map(qam).collect();
    if user.dcm {
        points.extend(moved.chunks(b).enumerate().map(|(k, bits)| match *bits {
            [_] => qam(bits) * (-1f32).powi((k + tones) as i32),
            [b0, b1, b2, b3] => qam(&[b1, b0, b3, b2]),
            _ => qam(bits).conj(),
        }));
    }
    let mut mapped = points.clone();
    if let Order::Mapper(d) = block.order {
        for (index, point) in points.into_iter().enumerate() {
            let (half, k) = (index / tones, index % tones);
            mapped[half * tones + d * (k % (tones / d)) + k * d / tones] = point;
        }
    }
    mapped
}

/// The points of one symbol on the data tones of each stream.
fn symbol_points(user: &User, blocks: &[Block], coded: &[u8]) -> Vec<Vec<Complex>> {
    let b = user.modulation.bits_per_tone;
    let s = (b / 2).max(1);
    let portions: Vec<_> = blocks.iter().map(|block| block.portion * s).collect();
    let sizes: Vec<_> = blocks.iter().map(|block| block.tones * b).collect();
    let streams = deal(coded, &vec![s; user.streams], &vec![sizes.iter().sum(); user.streams]);
    let points = |(stream, bits): (usize, &Vec<u8>)| {
        let hands = blocks.iter().zip(deal(bits, &portions, &sizes));
        hands.flat_map(|(&block, bits)| block_points(user, stream, block, &bits)).collect()
    };
    streams.iter().enumerate().map(points).collect()
}

fn assert_mapped_alike(user: User, blocks: &[Block]) {
    let coded: Vec<_> =
        random_bytes(1, user.coded_bits_per_symbol()).iter().map(|b| b & 1).collect();
    let (map, unit) = (ToneMap::new(&user), user.unit);
    let mut rows = vec![Complex::ZERO; user.streams * map.places];
    map.modulate(&coded, &mut rows);
    for (row, points) in rows.chunks(map.places).zip(symbol_points(&user, blocks, &coded)) {
        assert_eq!(points.len(), unit.data_tones());
        for (tone, point) in unit.tones.data().zip(points) {
            assert!((row[unit.place(tone)] - point).norm() < 1e-5, "{tone} of {}", blocks[0].tones);
        }
    }
    let mut labels = vec![0; rows.len() * user.modulation.bits_per_tone];
    map.constellation.demap(&rows, &vec![1e4; rows.len()], &mut labels);
    let mut soft = vec![0; coded.len()];
    map.collect(&labels, &mut soft);
    assert!(soft.iter().zip(&coded).all(|(&soft, &bit)| soft != 0 && u8::from(soft > 0) == bit));
}

#[test]
fn units_within_80_mhz_are_interleaved_and_tone_mapped_as_the_formulas_say() {
    // The size, then N_SD, D_TM, N_COL and N_ROT, without DCM and with it.
    let table = [
        (26, [24, 1, 8, 2], [12, 1, 4, 2]),
        (52, [48, 3, 16, 11], [24, 1, 8, 2]),
        (78, [72, 4, 18, 18], [36, 3, 12, 0]),
        (106, [102, 6, 17, 29], [51, 3, 17, 11]),
        (132, [126, 6, 21, 31], [63, 3, 21, 0]),
        (242, [234, 9, 26, 58], [117, 9, 13, 29]),
        (484, [468, 12, 0, 0], [234, 9, 0, 0]),
        (726, [702, 18, 0, 0], [351, 9, 0, 0]),
        (996, [980, 20, 0, 0], [490, 14, 0, 0]),
    ];
    let modes = [(0, 1, true), (1, 2, true), (3, 2, true), (0, 2, false), (5, 4, false)];
    for (size, plain, dual) in table {
        let unit = resource(-20, &[size]);
        for (mcs, streams, dcm) in modes.into_iter().chain([(8, 3, false), (13, 1, false)]) {
            let [tones, distance, columns, rotation] = if dcm { dual } else { plain };
            let orders = [
                (Coding::Ldpc, Order::Mapper(distance)),
                (Coding::Bcc, Order::Interleaver(columns, rotation)),
            ];
            for (coding, order) in orders.into_iter().take(if columns > 0 { 2 } else { 1 }) {
                let user = User { dcm, ..user(unit, streams, mcs, coding) };
                assert_mapped_alike(user, &[Block { tones, portion: 1, order }]);
            }
        }
    }
    let block = Block { tones: 108, portion: 1, order: Order::Interleaver(18, 13) };
    assert_mapped_alike(user(band(Bandwidth::Mhz40), 7, 4, Coding::Bcc), &[block]);
}

#[test]
fn segments_take_their_portions_and_count_their_short_tones() {
    type Case = (&'static [usize], &'static [usize], usize);
    let cases: [Case; 6] = [
        (&[996, 996], &[1, 1], 492),
        (&[484, 996], &[1, 2], 360),
        (&[996, 726], &[4, 3], 420),
        (&[996, 484, 996], &[2, 1, 2], 612),
        (&[484, 996, 996, 996], &[1, 2, 2, 2], 852),
        (&[996; 4], &[1; 4], 984),
    ];
    for (sizes, portions, short_tones) in cases {
        for (mcs, dcm) in [(0, true), (0, false), (7, false), (12, false)] {
            let block = |(size, &portion): (&usize, &usize)| {
                let (tones, distances) = match size {
                    484 => (468, [12, 9]),
                    726 => (702, [18, 9]),
                    _ => (980, [20, 14]),
                };
                let order = Order::Mapper(distances[usize::from(dcm)]);
                Block { tones: tones >> usize::from(dcm), portion, order }
            };
            let user = User { dcm, ..user(resource(-1000, sizes), 2, mcs, Coding::Ldpc) };
            assert_eq!(user.short_tones(), short_tones >> usize::from(dcm));
            assert_mapped_alike(user, &sizes.iter().zip(portions).map(block).collect::<Vec<_>>());
        }
    }
}

/// The coded bits of a whole BCC field, as the stream parser draws them from the encoders.
fn bcc_bits(user: &User, extent: &Extent, psdu: &[u8], initial: usize) -> Vec<u8> {
    let octets = [&[0, 0], psdu].concat();
    let mut bits: Vec<u8> = octets.iter().flat_map(|o| (0..8).map(move |n| o >> n & 1)).collect();
    bits.resize(extent.symbols * user.data_bits_per_symbol(), 0);
    let (long, short) = if user.long_scrambler { (11, 9) } else { (7, 4) };
    let mut sequence: Vec<u8> = (0..long).map(|n| (initial >> n & 1) as u8).collect();
    for (n, bit) in bits.iter_mut().enumerate() {
        sequence.push(sequence[n] ^ sequence[n + long - short]);
        *bit ^= sequence[n];
    }
    bits[extent.data_bits - 6 * user.encoders..extent.data_bits].fill(0);
    let keep: &[u8] = match user.modulation.rate.fraction() {
        (1, 2) => b"11",
        (2, 3) => b"1110",
        (3, 4) => b"111001",
        _ => b"1110011001",
    };
    let encode = |encoder: usize| -> VecDeque<u8> {
        let (mut register, mut coded) = (0u32, vec![]);
        for &bit in bits[encoder..].iter().step_by(user.encoders) {
            register = register >> 1 | u32::from(bit) << 6;
            coded.extend([0o133, 0o171].map(|taps| (register & taps).count_ones() as u8 % 2));
        }
        coded.into_iter().zip(keep.iter().cycle()).filter(|p| *p.1 == b'1').map(|p| p.0).collect()
    };
    let mut outputs: Vec<_> = (0..user.encoders).map(encode).collect();
    let (turn, mut drawn) = (user.streams * (user.modulation.bits_per_tone / 2).max(1), vec![]);
    while !outputs[0].is_empty() {
        outputs.iter_mut().for_each(|output| drawn.extend(output.drain(..turn)));
    }
    drawn
}

#[test]
fn whole_fields_with_stbc_and_several_encoders_equal_the_plain_transmitter() {
    const SHIFTS_NS: [f64; 6] = [0.0, -400.0, -200.0, -600.0, -350.0, -650.0];
    let unit = band(Bandwidth::Mhz40);
    let block = Block { tones: 108, portion: 1, order: Order::Interleaver(18, 29) };
    // Spatial streams, those with STBC, encoders, MCS and the first stream.
    let cases =
        [(1, 1, 1, 0, 0), (2, 1, 1, 4, 0), (3, 1, 2, 7, 0), (2, 2, 3, 5, 0), (2, 0, 2, 8, 3)];
    for (index, (streams, stbc, encoders, mcs, first_stream)) in cases.into_iter().enumerate() {
        let (long_scrambler, plain) = (index == 4, user(unit, streams, mcs, Coding::Bcc));
        let user = User { stbc, encoders, first_stream, long_scrambler, ..plain };
        let extent =
            if index < 3 { Extent::of_length(&user, 700) } else { Extent::holding(&user, 700).0 };
        let (psdu, initial) = (random_bytes(2, 700), if long_scrambler { 0x593 } else { 0x5d });
        let (mut grid, shape) = (Grid::default(), SymbolShape { body: 128, prefix: 32 });
        let field = grid.add_symbols("", shape, extent.symbols, 6);
        Encoder::new(user, extent).encode(&psdu, initial, field);

        let coded = bcc_bits(&user, &extent, &psdu, initial.into());
        let symbols = coded.chunks(user.coded_bits_per_symbol());
        let d: Vec<_> = symbols.map(|bits| symbol_points(&user, &[block], bits)).collect();
        for n in 0..extent.symbols {
            for (k, tone) in unit.tones.data().enumerate() {
                let sent = (0..streams).flat_map(|s| {
                    let added = || if n % 2 == 0 { -d[n + 1][s][k] } else { d[n - 1][s][k] };
                    [Some(d[n][s][k]), (s < stbc).then(|| added().conj())]
                });
                for (chain, point) in (first_stream..).zip(sent.flatten()) {
                    let turns = -f64::from(tone) * 312.5e3 * SHIFTS_NS[chain] * 1e-9;
                    let gamma = if tone > 0 { Complex::I } else { Complex::ONE };
                    let shift = Complex::cis((std::f64::consts::TAU * turns.fract()) as f32);
                    let found = field.symbol_mut(chain, n)[tone.rem_euclid(128) as usize];
                    let error = found / user.amplitude - point * shift * gamma;
                    assert!(error.norm() < 1e-4, "case {index}, symbol {n}, tone {tone}");
                }
            }
        }
    }
}

#[test]
fn each_member_of_a_multiple_unit_rotates_its_own_pilots() {
    let tones = resource(-40, &[78]).tones.clone();
    let unit =
        Unit::resource(tones, &[78]).with_pilot_parts(vec![(4, &[1, 1, 1, -1]), (2, &[1, -1])]);
    // The polarity starts 1, 1, 1, 1, -1.
    let pilots = DataPilots { psi: &[PSI_8], rotates: true, first_polarity: 3 };
    let values = |symbol| [0, 1, 2, 3, 4, 5].map(|pilot| unit.pilot(pilots, 0, symbol, pilot));
    assert_eq!(values(0), [1.0, 1.0, 1.0, -1.0, 1.0, -1.0]);
    assert_eq!(values(1), [-1.0, -1.0, 1.0, -1.0, 1.0, -1.0]);
}
