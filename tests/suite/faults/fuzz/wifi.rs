//! Wi-Fi frames whose signal fields and MAC frames say anything, with checksums that hold.

use pilotwave::Complex;
use pilotwave::coding::{Rate, bcc, bits, crc};
use pilotwave::dsp::{Fft, Noise};
use pilotwave::phy::{TRANSMIT_RMS, transmit_frame};
use proptest::collection::vec;
use proptest::sample::select;

use super::*;
use crate::faults::bench::{NOISE_POWER, config, with_noise};

const SIX_MBPS: u64 = 0b1011;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Legacy,
    Ht,
    Vht,
    /// HE-SIG-A and U-SIG, which the length in L-SIG tells apart.
    Later,
}

/// A frame that is built symbol by symbol after the L-STF and L-LTF of a real one.
#[derive(Clone)]
struct Builder {
    samples: Vec<Complex>,
    /// The value of a tone that carries 1, in each sub-channel from the lowest.
    ones: Vec<Complex>,
    symbols: usize,
}

impl Builder {
    fn new(mhz: usize) -> Self {
        let config = config(&format!(r#"phy = "he", bandwidth = "{mhz} MHz", streams = 1"#));
        let mut samples = transmit_frame(config.transmitter(), &[], 0).signal.channel(0).to_vec();
        samples.truncate(16 * mhz);
        let size = mhz * 16 / 5;
        let mut bins = samples[samples.len() - size..].to_vec();
        Fft::forward(size).in_place(&mut bins);
        // Tone 1 of the L-LTF is 1.
        let ones = (0..mhz / 20).map(|at| bins[(size / 2 + 64 * at + 33) % size] / size as f32);
        Self { ones: ones.collect(), samples, symbols: 0 }
    }

    /// Adds a field in BPSK with tones up to `edge`. Each symbol that `turned` lists is QBPSK.
    fn add(&mut self, field: &[u8], edge: i32, turned: &[usize], extra: &[(i32, f32)]) {
        let tones: Vec<i32> =
            (-edge..=edge).filter(|tone| ![0, 7, 21].contains(&tone.abs())).collect();
        let (columns, size, mut coded) =
            (if edge == 26 { 16 } else { 13 }, 64 * self.ones.len(), vec![]);
        bcc::encode(field, Rate::Half, &mut coded);
        for (symbol, coded) in coded.chunks(tones.len()).enumerate() {
            let unit = if turned.contains(&symbol) { Complex::I } else { Complex::ONE };
            let data = coded.iter().enumerate().map(|(k, &bit)| {
                (
                    tones[tones.len() / columns * (k % columns) + k / columns],
                    unit * (2.0 * f32::from(bit) - 1.0),
                )
            });
            let polarity =
                if 0b0000_1110_1111_0010 >> (15 - self.symbols) & 1 == 1 { -1.0 } else { 1.0 };
            let pilots = [(-21, polarity), (-7, polarity), (7, polarity), (21, -polarity)];
            let known =
                pilots.iter().chain(extra).map(|&(tone, value)| (tone, Complex::from(value)));
            let mut bins = vec![Complex::ZERO; size];
            for (tone, value) in data.chain(known) {
                for (at, one) in self.ones.iter().enumerate() {
                    bins[(size / 2 + 64 * at + (32 + tone) as usize) % size] = one * value;
                }
            }
            Fft::inverse(size).in_place(&mut bins);
            self.samples.extend(bins[size * 3 / 4..].iter().chain(&bins));
            self.symbols += 1;
        }
    }
}

fn l_sig(rate: u64, length: u64) -> Vec<u8> {
    let (word, mut field) = (rate | length << 5, Vec::new());
    bits::push_field(&mut field, word | u64::from(word.count_ones() % 2) << 17, 24);
    field
}

/// `field` with so many bits of its CRC, and its tail.
fn sealed(field: &[u8], check_bits: usize) -> Vec<u8> {
    [field, &crc::crc8(field)[..check_bits], &[0; 6]].concat()
}

fn add_signal_fields(frame: &mut Builder, kind: Kind, length: u64, random: &mut Random) {
    let rate = if kind == Kind::Legacy { random.random_range(8..16) } else { SIX_MBPS };
    let l_sig = l_sig(rate, length);
    if kind != Kind::Later {
        frame.add(&l_sig, 26, &[], &[]);
        let turned: &[usize] = if kind == Kind::Ht { &[0, 1] } else { &[1] };
        let mut field = random_bits(random, 34);
        // A length that the frame can hold, and the reserved bits of VHT.
        if kind == Kind::Ht && random.random_bool(0.8) {
            field[16..24].fill(0);
        } else if kind == Kind::Vht {
            (field[2], field[23], field[33]) = (1, 1, 1);
        }
        if kind != Kind::Legacy {
            frame.add(&sealed(&field, 8), 26, turned, &[]);
        }
        return;
    }
    for _ in 0..2 {
        frame.add(&l_sig, 26, &[], &[(-28, -1.0), (-27, -1.0), (27, -1.0), (28, 1.0)]);
    }
    let mut field = random_bits(random, 42);
    if length.is_multiple_of(3) && random.random_bool(0.9) {
        // The version, and the bits that validate U-SIG.
        field[..3].fill(0);
        [25, 28, 34].into_iter().for_each(|at| field[at] = 1);
    }
    frame.add(&sealed(&field, 4), 28, &[], &[]);
    // HE-SIG-B or EHT-SIG: a common block of one of their lengths, and then users.
    let [common, users] =
        [[8, 42], [17, 42], [42, 42], [42, 44], [26, 44], [35, 44]][random.random_range(0..6)];
    let blocks = [common, users, users, users].map(|bits| sealed(&random_bits(random, bits), 4));
    let mut field = blocks.concat();
    field.resize(9 * 26, 0);
    frame.add(&field, 28, &[], &[]);
}

#[test]
fn signal_fields() {
    let (widths, mut outcomes) = ([20, 40, 80, 160], Outcomes::default());
    let starts = widths.map(|mhz| (Builder::new(mhz), wifi_receiver(2, mhz as f64 * 1e6)));
    let kinds =
        select(vec![Kind::Legacy, Kind::Ht, Kind::Vht, Kind::Later, Kind::Later, Kind::Later]);
    let lengths = prop_oneof![40 => 1..200u64, 1 => 1..4096u64];
    let width = select(vec![0, 0, 0, 0, 1, 1, 1, 2, 2, 3]);
    fuzz(600, (kinds, width, lengths, random()), |(kind, width, length, mut random)| {
        let (mut frame, receiver) = (starts[width].0.clone(), &starts[width].1);
        add_signal_fields(&mut frame, kind, length, &mut random);
        let fields = frame.samples.len();
        frame.samples.resize(fields + (length as usize / 3 + 8) * 4 * widths[width], Complex::ZERO);
        let mut signal = Signal::from_channels(vec![frame.samples; 2]);
        // What follows is noise, or one time in eight nothing at all.
        let power = if random.random_bool(0.125) { 0.0 } else { TRANSMIT_RMS * TRANSMIT_RMS };
        for (channel, samples) in signal.channels_mut().enumerate() {
            Noise::new(random.random(), channel as u64).add(0, power, &mut samples[fields..]);
        }
        outcomes.receive(receiver, &signal);
    });
    outcomes.assert_reached(
        &["legacy", "ht", "vht", "he-su", "impossible_header"],
        &["bad_l_sig", "bad_ht_sig", "bad_vht_sig_a", "bad_he_sig_a"],
    );
}

/// An MPDU of any type and length behind its delimiter, which may lie about that length.
fn subframe() -> impl Strategy<Value = Vec<u8>> {
    // Trigger frames and NDP announcements are read furthest.
    let control = prop_oneof![Just(0x24u8), Just(0x54), any::<u8>()];
    let claimed = proptest::option::weighted(0.05, any::<u16>());
    (control, vec(any::<u8>(), 0..60), claimed).prop_map(|(control, rest, claimed)| {
        let mut mpdu = [&[control][..], &rest].concat();
        mpdu.extend(crc32fast::hash(&mpdu).to_le_bytes());
        let head = claimed.unwrap_or((mpdu.len() as u16) << 4).to_le_bytes();
        let (mut covered, mut check) = ([0; 16], [0]);
        bits::unpack(&head, &mut covered);
        bits::pack(&crc::crc8(&covered), &mut check);
        mpdu.resize(mpdu.len().next_multiple_of(4), 0);
        [&head[..], &check, b"N", &mpdu].concat()
    })
}

/// Each is followed by a frame that leans on it: an uplink frame or an NDP.
#[test]
fn mac_frames() {
    let carrier = config(r#"phy = "he", streams = 1, mcs = 4, payload_bytes = 208"#);
    let followers = [r#"format = "tb", trigger = false"#, "streams = 1"].map(|keys| {
        let (config, mut payload) = (config(&format!(r#"phy = "he", {keys}"#)), Vec::new());
        config.transmitter().test_payload(1, 0, &mut payload);
        transmit_frame(config.transmitter(), &payload, 160).signal
    });
    let (receiver, mut outcomes, mut good) = (wifi_receiver(1, 20e6), Outcomes::default(), 0);
    fuzz(200, (vec(subframe(), 1..4), 0..2usize), |(subframes, follower)| {
        let mut psdu = subframes.concat();
        psdu.resize(208, 0);
        let mut signal = transmit_frame(carrier.transmitter(), &psdu, 160).signal;
        signal.append(followers[follower].view());
        let frames = outcomes.receive(&receiver, &with_noise(signal, NOISE_POWER));
        assert!(frames[0].psdus[0].bytes.starts_with(&psdu));
        good += frames[0].mpdus.iter().filter(|mpdu| mpdu.ok).count();
    });
    assert!(good > 200, "{good}");
    outcomes.assert_reached(&["he-su", "no_trigger"], &[]);
}
