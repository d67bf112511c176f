//! Input past a limit is refused by a program that has 500 MB of address space.
#![cfg(target_os = "linux")]

use std::process::Command;

use serde_json::json;

use super::specimens::{self, deflated, element, iq_tar, mat, matrix, npy, tar, xml};
use super::{Folder, gzip, zstd};

const TERABYTE: u64 = 1 << 40;

fn assert_refused_under_cap(folder: &Folder, name: &str, cause: &str) {
    let script = "ulimit -v 488281 && exec \"$0\" rx \"$1\" --phy wifi --threads 1";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_pilotwave")]).arg(folder.path(name));
    let output = shell.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && message.contains(cause), "{cause:?}: {message}");
}

fn check(cases: impl IntoIterator<Item = (Vec<u8>, &'static str)>) {
    for (bytes, cause) in cases {
        let folder = Folder::new();
        folder.write("capture", bytes);
        assert_refused_under_cap(&folder, "capture", cause);
    }
}

/// `start`, and then `megabytes` of `filler`, as zstd.
fn bomb(start: &[u8], filler: u8, megabytes: usize) -> Vec<u8> {
    [zstd(start), zstd(&vec![filler; 1 << 20]).repeat(megabytes)].concat()
}

fn tar_header(name: &str, kind: tar::EntryType, bytes: u64) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.set_path(name).unwrap();
    header.set_entry_type(kind);
    header.set_size(bytes);
    header.set_cksum();
    header.as_bytes().to_vec()
}

#[test]
fn a_header_that_claims_a_terabyte() {
    let files = [
        npy("<c8", "False", &format!("{TERABYTE},"), &[0; 8]),
        npy("<c8", "True", &format!("{}, 2", u64::MAX), &[0; 8]),
        specimens::rf64(TERABYTE, &[0; 8]),
        specimens::wv(TERABYTE, &[0; 8]),
        specimens::gnuradio(0.0, TERABYTE),
        tar_header("a.sigmf-data", tar::EntryType::Regular, TERABYTE),
        tar(&iq_tar(&xml(&format!("<Samples>{TERABYTE}</Samples>")))),
        mat(&[[14, u32::MAX].map(u32::to_le_bytes).concat()]),
    ];
    let packed = files.iter().map(|bytes| gzip(bytes)).collect::<Vec<_>>();
    check(files.into_iter().chain(packed).map(|bytes| (bytes, "a header claims")));
    let huge = matrix("x", 6, [1 << 30, 128], &[element(9, &[0; 8])]);
    check([(mat(&[deflated(&huge)]), "does not fit its header")]);
}

#[test]
fn too_much_metadata() {
    let member = |name, kind| bomb(&tar_header(name, kind, 300 << 20), b' ', 300);
    check([
        (bomb(b"{\n\"global\":", b' ', 300), "limit of 256 MiB"),
        (
            bomb(b"{\n\"global\": {\"core:datatype\": \"", b'x', 40),
            "a string passes the limit of 16 MiB",
        ),
        (member("name", tar::EntryType::GNULongName), "limit of 16 KiB"),
        (tar(&iq_tar(&" ".repeat(17 << 20))), "its XML passes the limit of 16 MiB"),
        (bomb(b"{TYPE:", b'x', 300), "limit of 16 MiB"),
        (bomb(b"RIFF\0\0\0\0WAVEJUNK\0\0\0\xf0", 0, 300), "limit of 256 MiB"),
        (bomb(b"RIFF\0\0\0\0WAVE", 0, 300), "chunks passes the limit of 4096"),
        (bomb(b"\x93NUMPY\x02\0\xff\xff\xff\xff", b' ', 300), "limit of 1 MiB"),
        (bomb(b"time,a\n", b'1', 300), "line 2 passes the limit of 1 MiB"),
        (bomb(b"time,a\n", b'\n', 300), "empty lines passes the limit"),
        (b"\x28\xb5\x2f\xfd\x00\xa0\x01\0\0".to_vec(), "limit of 128 MiB"),
    ]);
    let folder = Folder::new();
    std::fs::File::create(folder.path("a.sigmf-meta")).unwrap().set_len(257 << 20).unwrap();
    assert_refused_under_cap(&folder, "a", "limit of 256 MiB");
}

#[test]
fn nesting_past_64() {
    let nested = |depth: usize| {
        let meta = String::from_utf8(specimens::meta("ci16_le")).unwrap();
        format!("{{\"x\": {}{}, {}", "[".repeat(depth - 1), "]".repeat(depth - 1), &meta[1..])
    };
    let tags = "<a b=\"/>\"><!-- </a> -->".repeat(100_000);
    check([nested(65).into_bytes(), tar(&iq_tar(&xml(&tags)))].map(|b| (b, "limit of 64")));
    let folder = Folder::new();
    folder.write("a.sigmf-data", specimens::shorts());
    assert_eq!(folder.read("a.sigmf-meta", nested(64), "").unwrap().signal, specimens::signal());
}

#[test]
fn more_than_256_channels() {
    let mut wav = specimens::wav(0, &[0; 2048]);
    wav[34..36].copy_from_slice(&514u16.to_le_bytes());
    wav[44..46].copy_from_slice(&1028u16.to_le_bytes());
    let files = [
        wav,
        npy("|i1", "True", "257, 257", &[0; 257 * 257]),
        mat(&[matrix("x", 8, [257, 257], &[element(1, &[0; 257 * 257])])]),
        tar(&iq_tar(&xml("<NumberOfChannels>257</NumberOfChannels>"))),
        format!("{}\n", "0.5,".repeat(257)).into_bytes(),
        json!({ "collection": { "core:streams": vec![["a"]; 257] } }).to_string().into_bytes(),
    ];
    check(files.map(|bytes| (bytes, "256 channels")));
    let most = Folder::new().read("a", npy("|i1", "True", "257, 256", &[0; 257 * 256]), "--rate 1");
    assert_eq!(most.unwrap().signal.channel_count(), 256);
}
