//! What holds for every format, and the oddities of the binary ones.

use std::fs;

use pilotwave::Complex;
use pilotwave::capture::{Capture, Source, captures_in, files_of};
use pilotwave::dsp::Signal;

use super::specimens::{self, RATE_HZ, SAMPLES, Specimen, element, mat, mat_rate, matrix, npy};
use super::{Folder, assert_refused, gzip, options, read, read_with, real, zstd};

/// A folder that holds `specimen`, and the path that names it.
fn saved(specimen: &Specimen) -> (Folder, std::path::PathBuf) {
    let folder = Folder::new();
    let paths: Vec<_> = specimen.packed().iter().map(|(name, b)| folder.write(name, b)).collect();
    (folder, paths[0].clone())
}

#[test]
fn every_format_is_recognised_plain_and_compressed() {
    let in_two_frames = |bytes: &[u8]| {
        [&b"\x50\x2a\x4d\x18\x01\0\0\0x"[..], &zstd(&bytes[..9]), &zstd(&bytes[9..])].concat()
    };
    let in_two_members = |bytes: &[u8]| [gzip(&bytes[..9]), gzip(&bytes[9..])].concat();
    for specimen in specimens::all() {
        let (folder, path) = saved(&specimen);
        let check = |path: &std::path::Path| {
            let got = read(path, specimen.flags).unwrap();
            assert_eq!((got.info.container, got.info.sample_rate), (specimen.container, RATE_HZ));
            assert_eq!((got.signal, got.warnings), (specimens::signal(), vec![]), "{:?}", got.info);
            got.info.samples
        };
        assert_eq!(check(&path), Some(SAMPLES as u64));
        let (name, bytes) = specimen.packed().remove(0);
        fs::remove_file(path).unwrap();
        check(&folder.write(&format!("{name}.gz"), in_two_members(&bytes)));
        check(&folder.write(&format!("{name}.zst"), in_two_frames(&bytes)));
    }
}

#[test]
fn every_single_file_is_recognised_in_a_pipe() {
    let folder = Folder::new();
    for specimen in specimens::all().into_iter().filter(|s| s.packed().len() == 1) {
        let raw = if specimen.container == "raw" { "--format ci16 --rate 20e6" } else { "" };
        let line = format!("rx - --phy wifi --json {} {raw}", specimen.flags);
        let bytes = specimen.packed().remove(0).1;
        for input in [zstd(&bytes), bytes] {
            let run: serde_json::Value =
                serde_json::from_slice(&folder.output(&line, &input)).unwrap();
            assert_eq!(run["input"]["container"], specimen.container);
            assert_eq!(run["samples"], SAMPLES, "{run}");
        }
    }
}

#[test]
fn a_long_pipe_is_streamed_unless_its_format_has_to_go_back() {
    let (folder, zeros) = (Folder::new(), vec![0; 17 << 20]);
    let run = folder.output("rx - --phy wifi --json", &specimens::wav(u32::MAX, &zeros));
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&run).unwrap()["samples"], 17 << 18);
    let planar = npy("<f8", "True", &format!("{}, 2", 17 << 17), &[]);
    let archive = specimens::tar(&vec![("a.sigmf-data", zeros.clone())]);
    for input in [[planar, zeros.repeat(2)].concat(), archive] {
        let output = folder.run("rx - --phy wifi --rate 20e6 --iq", &input);
        assert!(String::from_utf8_lossy(&output.stderr).contains("save it, and name the file"));
    }
}

#[test]
fn skipping_gives_the_samples_that_reading_gives() {
    for specimen in specimens::all() {
        let (_folder, path) = saved(&specimen);
        for index in [0, 1, 20, 25, 39, 40, u64::MAX] {
            let mut capture = Capture::open(&path, &options(specimen.flags)).unwrap();
            capture.skip_to(index / 2).and_then(|()| capture.skip_to(index)).unwrap();
            let (start, rest) = (index.min(40) as usize, capture.read_to_end().unwrap());
            assert_eq!(rest.channel(0), &specimens::signal().channel(0)[start..], "{specimen:?}");
            assert_eq!((capture.end_index(), capture.faults().warnings), (Some(40), vec![]));
        }
    }
}

#[test]
fn time_stamps_show_gaps_and_skipping_counts_them() {
    let (shorts, folder) = (specimens::shorts(), Folder::new());
    // The second segment starts 100 samples late, and was never closed.
    let headers = [specimens::gnuradio(0.5, 80), specimens::gnuradio(0.500_006, 0)];
    let path = folder.write("a", [&headers[0], &shorts[..80], &headers[1], &shorts[80..]].concat());
    for (index, next, first) in
        [(5, 5..20, 5), (20, 120..140, 20), (70, 120..140, 20), (125, 125..140, 25)]
    {
        let (mut capture, mut block) =
            (Capture::open(&path, &options("")).unwrap(), Signal::zeros(1, 64));
        assert_eq!((capture.gaps(), capture.end_index()), (&[(20, 100)][..], Some(140)));
        assert_eq!(capture.info().frequency_hz, Some(2.412e9));
        capture.skip_to(index).unwrap();
        assert_eq!(capture.read(&mut block, 0..64).unwrap(), Some(next));
        assert_eq!(block.channel(0)[0], specimens::signal().channel(0)[first]);
    }
}

#[test]
fn a_folder_lists_each_capture_once_and_nothing_else() {
    for specimen in specimens::all() {
        let (folder, path) = saved(&specimen);
        folder.write("notes.txt", "Measured on the third floor.\n2 antennas\n");
        folder.write("run.json", "{\"frames\": 3}\n");
        folder.write("photo.png", b"\x89PNG\r\n\x1a\n\0\0");
        assert_eq!(captures_in(folder.root(), &options("")).unwrap(), [path.as_path()]);
        let files: Vec<_> = specimen.packed().iter().map(|(name, _)| folder.path(name)).collect();
        assert_eq!(files_of(&path, &options("")), Some(files));
    }
}

#[test]
fn files_join_as_channels_and_channels_are_chosen_and_paired() {
    let (folder, mut joined) = (Folder::new(), options("--format ri8 --rate 1e6"));
    let first = folder.write("a", [64, 32, 16]);
    joined.channel_files = vec![folder.write("b", [8, 4]), folder.write("c", [2, 1, 1])];
    let got = read_with(&first, &joined).unwrap();
    assert_eq!(got.signal, real(&[&[0.5, 0.25], &[0.0625, 0.03125], &[2.0 / 128.0, 1.0 / 128.0]]));
    assert!(got.warnings[0].contains("differ in length"), "{got:?}");
    joined.iq = Some(true);
    assert_refused(read_with(&first, &joined), "3 real channels do not pair up");
    joined.select = vec!["1".into(), "0".into()];
    let got = read_with(&first, &joined).unwrap();
    assert_eq!(got.signal.channel(0), [Complex::new(0.0625, 0.5), Complex::new(0.03125, 0.25)]);
    assert_refused(read(&first, "--format ri8 --rate 1e6 --select 1"), "numbers from 0 to 0");

    let mut unlike = options("");
    unlike.channel_files = vec![folder.write("b_2Msps.cs8", [0; 4])];
    assert_refused(read_with(&folder.write("a_1Msps.cs8", [0; 4]), &unlike), "its rate is 2000000");
}

#[test]
fn a_file_that_is_cut_off_gives_its_samples_and_a_warning() {
    let (folder, shorts) = (Folder::new(), specimens::shorts());
    let long =
        gzip(&(0..40_000u32).flat_map(|n| n.wrapping_mul(n).to_le_bytes()).collect::<Vec<_>>());
    for (bytes, flags, words) in [
        (specimens::wav(400, &shorts), "", "40 samples of the 100"),
        (specimens::wv(401, &shorts), "", "40 samples of the 100"),
        (npy("<c8", "False", "100,", &specimens::floats()), "--rate 1", "40 samples of the 100"),
        (long[..long.len() / 2].to_vec(), "--format ci16 --rate 1", "inside its compressed data"),
    ] {
        let got = folder.read("cut", bytes, flags).unwrap();
        assert!(
            got.signal.len() >= SAMPLES && got.warnings[0].contains(words),
            "{:?}",
            got.warnings
        );
    }
    let unclosed = folder.read("unclosed", specimens::wav(0, &shorts), "").unwrap();
    assert_eq!((unclosed.signal, unclosed.warnings), (specimens::signal(), vec![]));
}

#[test]
fn damaged_compressed_data_is_refused() {
    for pack in [gzip, zstd] {
        let mut packed = pack(&specimens::shorts().repeat(10));
        *packed.last_mut().unwrap() ^= 1;
        assert_refused(Folder::new().read("a", packed, "--format ci16 --rate 1"), "checksum");
    }
}

#[test]
fn a_wav_file_is_real_on_request_and_takes_the_users_rate() {
    let got =
        Folder::new().read("a", specimens::wav(4, &[0, 64, 0, 32]), "--real --rate 5e9").unwrap();
    assert_eq!((got.signal, got.info.sample_rate), (real(&[&[0.5], &[0.25]]), 5e9));
}

#[test]
fn matlabs_narrowed_numbers_keep_their_values() {
    let parts =
        [element(2, &[0, 200, 3]), element(3, &[-300i16, 0, 7].map(i16::to_le_bytes).concat())];
    let got =
        Folder::new().read("a", mat(&[matrix("x", 6, [1, 3], &parts), mat_rate()]), "").unwrap();
    assert_eq!(
        got.signal.channel(0),
        [(0.0, -300.0), (200.0, 0.0), (3.0, 7.0)].map(|(i, q)| Complex::new(i, q))
    );
}

#[test]
fn a_mat_file_with_several_arrays_is_not_guessed_at() {
    let array = |name, first| matrix(name, 6, [2, 1], &[element(2, &[first, 9])]);
    let folder = Folder::new();
    let path = folder.write("a", mat(&[array("a", 1), array("b", 2), array("t", 0), mat_rate()]));
    assert_refused(read(&path, ""), "name one of \"a\", \"b\", \"t\"");
    assert_refused(read(&path, "--entry c"), "no numeric array \"c\"");
    assert_eq!(read(&path, "--entry b,a").unwrap().signal, real(&[&[2.0, 9.0], &[1.0, 9.0]]));
    let named = folder.read("b", mat(&[array("Q", 1), array("I", 2), mat_rate()]), "").unwrap();
    assert_eq!(named.signal.channel(0), [Complex::new(2.0, 1.0), Complex::new(9.0, 9.0)]);
}

#[test]
fn polar_samples_become_i_and_q() {
    let xml = specimens::xml(
        "<Samples>1</Samples><Format>polar</Format><DataType>float32</DataType><ScalingFactor>2</ScalingFactor>",
    );
    let data = [0.25, std::f32::consts::FRAC_PI_2].map(f32::to_le_bytes).concat();
    let archive = specimens::tar(&vec![("a.xml", xml.into_bytes()), ("a.int16", data)]);
    let sample = Folder::new().read("a", archive, "").unwrap().signal.channel(0)[0];
    assert!((sample - Complex::new(0.0, 0.5)).norm() < 1e-6, "{sample}");
}

#[test]
fn what_is_not_read_is_named_with_its_cure() {
    let hdf5 = format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file").into_bytes();
    for (bytes, cause) in [
        (hdf5, "save(name, '-v7')"),
        (mat(&[mat_rate()]), "no numeric array"),
        (npy("<i8", "False", "1,", &[0; 8]), "\"<i8\" are not read; save the array as complex64"),
        (npy("<f4", "False", "2, 2, 2", &[0; 32]), "3 dimensions"),
        (npy("<c8", "False", "1,", &[0; 8]), "has no sample rate; give it, as in --rate"),
        (b"PK\x03\x04\0\0".to_vec(), "a zip archive"),
        (b"\xfd7zXZ\0\0".to_vec(), "xzcat"),
        (b"{TYPE:SMU-WV}{WWAVEFORM-5:#\0\0\0\0}".to_vec(), "encrypted"),
        (specimens::wav(4, &[0; 4])[..30].to_vec(), "cut off before its samples"),
    ] {
        assert_refused(Folder::new().read("a", bytes, ""), cause);
    }
}
