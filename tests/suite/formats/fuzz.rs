//! Damaged captures give an error or finite samples, and never a panic.
//!
//! `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer run, or another.

use pilotwave::capture::{Capture, Source, files_of};
use pilotwave::dsp::Signal;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::specimens::{self, Files, Specimen};
use super::{Folder, gzip, options, zstd};

/// What replaces a number in a text.
const WORDS: [&str; 14] = [
    "0",
    "-1",
    "1",
    "256",
    "257",
    "4294967296",
    "18446744073709551615",
    "1e308",
    "-1e308",
    "1e-320",
    "nan",
    "",
    "\"",
    "\u{2212}é",
];
/// What overwrites a binary field.
const EXTREMES: [u64; 9] =
    [0, 1, 8, 0xffff, 0x7fff_ffff, 0xffff_ffff, 1 << 40, u64::MAX >> 1, u64::MAX];

#[derive(Clone, Debug)]
enum Damage {
    Byte(u8),
    Cut,
    Remove(usize),
    Repeat(usize),
    Field { value: u64, bytes: usize, big_endian: bool },
    Word(&'static str),
}

impl Damage {
    fn any() -> impl Strategy<Value = Self> {
        let field = (select(&EXTREMES[..]), select(&[2usize, 4, 8][..]), any::<bool>());
        prop_oneof![
            2 => any::<u8>().prop_map(Self::Byte),
            1 => select(&b",;\t\n\"#{}[]<>:- "[..]).prop_map(Self::Byte),
            1 => Just(Self::Cut),
            1 => (1..40usize).prop_map(Self::Remove),
            1 => (1..200usize).prop_map(Self::Repeat),
            3 => field.prop_map(|(value, bytes, big_endian)| Self::Field { value, bytes, big_endian }),
            3 => select(&WORDS[..]).prop_map(Self::Word),
        ]
    }

    fn apply(&self, file: &mut Vec<u8>, place: Index) {
        let at = place.index(file.len() + 1);
        let span = |count: usize| at..(at + count).min(file.len());
        let (range, new) = match *self {
            Self::Byte(byte) => (span(1), vec![byte]),
            Self::Cut => (span(file.len()), vec![]),
            Self::Remove(count) => (span(count), vec![]),
            Self::Repeat(count) => (span(0), file[span(count)].to_vec()),
            Self::Field { value, bytes, big_endian: true } => {
                (span(bytes), value.to_be_bytes()[8 - bytes..].to_vec())
            }
            Self::Field { value, bytes, .. } => {
                (span(bytes), value.to_le_bytes()[..bytes].to_vec())
            }
            Self::Word(word) => {
                let start = at + file[at..].iter().take_while(|b| !b.is_ascii_digit()).count();
                let digits = file[start..].iter().take_while(|b| b"0123456789.e".contains(b));
                (start..start + digits.count(), word.into())
            }
        };
        file.splice(range, new);
    }
}

/// The stage at which damage is done: 0 to the files, 1 to their archive, 2 after compression.
type Blow = (u8, Index, Index, Damage);

fn damaged(mut specimen: Specimen, packing: u8, blows: &[Blow]) -> Files {
    let strike = |files: &mut Files, now: u8| {
        for (_, file, place, damage) in blows.iter().filter(|blow| blow.0 == now) {
            damage.apply(&mut file.get_mut(files).1, *place);
        }
    };
    strike(&mut specimen.files, 0);
    let mut files = specimen.packed();
    strike(&mut files, 1);
    match packing {
        0 => files[0].1 = gzip(&files[0].1),
        1 => files[0].1 = zstd(&files[0].1),
        _ => {}
    }
    strike(&mut files, 2);
    files
}

fn read_all(files: &Files, flags: &str, skipped: u64) -> pilotwave::Result<()> {
    let (folder, options) = (Folder::new(), options(flags));
    let paths: Vec<_> = files.iter().map(|(name, bytes)| folder.write(name, bytes)).collect();
    files_of(&paths[0], &options);
    let mut capture = Capture::open(&paths[0], &options)?;
    let stream = capture.stream();
    assert!((1..=256).contains(&stream.channels));
    assert!(stream.sample_rate_hz.is_finite() && stream.sample_rate_hz > 0.0);
    capture.skip_to(skipped)?;
    let (mut block, mut next) = (Signal::zeros(stream.channels, 16), skipped);
    while let Some(read) = capture.read(&mut block, 0..16)? {
        assert!(read.start >= next && read.end > read.start && read.end - read.start <= 16);
        assert!(block.channels().flatten().all(|sample| sample.is_finite()));
        next = read.end;
    }
    assert!(capture.end_index().is_some() && capture.faults().warnings.len() < 8);
    capture.check_sha512().map(drop)
}

fn config() -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        (config.cases, config.rng_seed) = (2000, RngSeed::Fixed(1));
    }
    config
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_damaged_capture_is_read_or_refused_in_a_line(
        specimen in select(specimens::all()),
        packing in 0..6u8,
        blows in prop::collection::vec(
            (select(&[0u8, 0, 0, 1, 2][..]), any::<Index>(), any::<Index>(), Damage::any()),
            1..4,
        ),
        skipped in select(&[0u64, 0, 7, 30, u64::MAX][..]),
    ) {
        let flags = specimen.flags;
        if let Err(error) = read_all(&damaged(specimen, packing, &blows), flags, skipped) {
            prop_assert!(error.to_string().len() < 2000, "{}", error);
        }
    }
}
