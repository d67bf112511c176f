//! SigMF metadata as people and programs write it.

use pilotwave::capture::Capture;

use super::specimens::{self, meta, shorts};
use super::{Contents, Folder, assert_refused, gzip, options, read, utf16, zstd};

const CLEAN: &str = r#"{
  "global": {
    "core:datatype": "ci16_le",
    "core:sample_rate": 20000000,
    "core:num_channels": 1,
    "core:author": "Zoe"
  },
  "captures": [{"core:sample_start": 0, "core:frequency": 2412000000}],
  "annotations": []
}"#;

fn read_meta(metadata: impl AsRef<[u8]>) -> pilotwave::Result<Contents> {
    let folder = Folder::new();
    folder.write("a.sigmf-data", shorts());
    folder.read("a.sigmf-meta", metadata, "")
}

#[test]
fn ordinary_forms_give_the_clean_result() {
    let edited = |from: &str, to: &str| CLEAN.replace(from, to).into_bytes();
    for metadata in [
        edited("\n", "\r\n"),
        edited("20000000", "2e7"),
        edited("20000000", "\"20000000\""),
        edited(": 1,", ": 1.0,"),
        edited(": 1,", ": \"1\","),
        edited(": 1,", ": null,"),
        edited("ci16_le", " CI16_LE "),
        edited("[]", "null"),
        edited("\"Zoe\"", r#"{"deep": [["\"[[", "\\"]]}"#),
        CLEAN.bytes().map(|byte| if byte == b'Z' { 0xc9 } else { byte }).collect(),
        format!("\u{feff}\n{CLEAN}\n\n").into_bytes(),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
    ] {
        let Contents { info, signal, .. } = read_meta(metadata).unwrap();
        assert_eq!((info.sample_rate, info.frequency_hz), (20e6, Some(2412e6)));
        assert_eq!(signal, specimens::signal());
    }
}

#[test]
fn what_is_not_json_or_is_in_doubt_is_named_with_its_place() {
    for (from, to, cause) in [
        ("\"Zoe\"", "\"Zoe\",", "trailing comma at line 7"),
        ("\"global\": {", "\"global\": { // lab", "at line 2"),
        ("\"", "'", "key must be a string at line 2"),
        (
            "20000000",
            "\"20,000\"",
            "\"20,000\", expected a plain number such as 20000000 at line 4",
        ),
        ("20000000", "NaN", "at line 4"),
        (": 1,", ": 1.5,", "core:num_channels: 1.5 is not a count"),
        ("\"core:author\"", "\"core:sample_rate\"", "duplicate field `core:sample_rate`"),
        ("\"global\"", "\"Global\"", "no \"global\" object"),
    ] {
        assert_refused(read_meta(CLEAN.replace(from, to)), cause);
    }
}

#[test]
fn either_file_may_be_compressed() {
    let folder = Folder::new();
    folder.write("a.sigmf-meta.gz", gzip(CLEAN.as_bytes()));
    folder.write("a.sigmf-data.zst", zstd(&shorts()));
    for name in ["a", "a.sigmf-meta.gz", "a.sigmf-data.zst"] {
        assert_eq!(read(&folder.path(name), "").unwrap().signal, specimens::signal());
    }
}

#[test]
fn samples_that_begin_like_another_format_stay_samples() {
    let folder = Folder::new();
    folder.write("a.sigmf-data", b"\x1f\x8b\x08\x00");
    assert_eq!(folder.read("a.sigmf-meta", CLEAN, "").unwrap().signal.len(), 1);
}

#[test]
fn an_archive_of_unrelated_recordings_asks_which() {
    let (folder, meta) = (Folder::new(), meta("ci16_le"));
    let files = vec![
        ("a.sigmf-meta", meta.clone()),
        ("a.sigmf-data", vec![0; 160]),
        ("b.sigmf-meta", meta),
        ("b.sigmf-data", shorts()),
    ];
    let path = folder.write("both.sigmf", specimens::tar(&files));
    assert_refused(read(&path, ""), "several recordings; name one of \"a\", \"b\"");
    assert_eq!(read(&folder.path("both"), "--entry b").unwrap().signal, specimens::signal());
}

#[test]
fn the_checksum_tells_changed_data() {
    // The SHA-512 of "abc", from FIPS 180-2, appendix C.1.
    const ABC: &str = "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a\
                       2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f";
    let (folder, plain) = (Folder::new(), CLEAN.replace("ci16_le", "ri8"));
    let listed = plain.replace("core:author", "core:sha512").replace("Zoe", ABC);
    for (metadata, data, holds) in
        [(&listed, "abc", Some(true)), (&listed, "abd", Some(false)), (&plain, "abc", None)]
    {
        folder.write("a.sigmf-data", data);
        let capture = Capture::open(&folder.write("a.sigmf-meta", metadata), &options("")).unwrap();
        assert_eq!(capture.check_sha512().unwrap(), holds);
    }
}
