//! Every 802.11a, n and ac frame that someone else made, against its listed truth.

use serde_json::json;

use super::*;
use crate::support::{shared, shared_json};

/// The lines of the file that `entry` names, with their payloads, in the run `run` of `folder`.
pub fn received(folder: &Path, collection: &str, entry: &Value) -> Vec<Value> {
    let file = shared(&format!("{collection}/{}", entry["file"].as_str().unwrap()));
    let raw = entry["args"].as_array().into_iter().flatten().map(|word| word.as_str().unwrap());
    let mut command = pilotwave(folder);
    command
        .arg("rx")
        .arg(file)
        .args(raw)
        .args("--phy wifi --keep-payload -q --force -o run".split(' '));
    assert!(command.status().unwrap().success());
    lines(&folder.join("run"))
}

fn octets(hex: &Value) -> Vec<u8> {
    let hex = hex.as_str().unwrap_or_default();
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

/// What `line` says under the manifests' keys.
fn claims(line: &Value, prefix: usize) -> Value {
    let (header, psdu) = (&line["header"], &line["psdus"][0]);
    let (bytes, mpdus) =
        (octets(&psdu["hex"]), psdu["mpdus"].as_array().cloned().unwrap_or_default());
    let crc = |bytes: &[u8]| format!("{:08x}", crc32fast::hash(bytes));
    let body = |mpdu: &Value| {
        let [offset, length] = ["offset", "length"].map(|key| mpdu[key].as_u64().unwrap() as usize);
        crc(&bytes[offset..offset + length - 4])
    };
    let lengths: Vec<_> = mpdus.iter().map(|mpdu| &mpdu["length"]).collect();
    let mut claims = json!({
        "format": line["format"], "mcs": line["mcs"], "nss": line["streams"], "streams": line["streams"],
        "bandwidth_mhz": line["bandwidth_hz"].as_f64().unwrap() as u64 / 1_000_000,
        "psdu_len": bytes.len(), "fcs_ok": psdu["ok"], "psdu_crc32": crc(&bytes),
        "psdu_prefix_crc32": crc(&bytes[..prefix.min(bytes.len())]),
        "mpdu_len": lengths, "mpdu_lengths": lengths,
        "mpdu_crc32_no_fcs": mpdus.iter().map(body).collect::<Vec<_>>(),
    });
    for key in "l_sig_length short_gi coding group_id sig_b_length ndp scrambler_init data_symbols rate_mbps".split(' ') {
        claims[key] = header[key].clone();
    }
    claims
}

#[test]
#[ignore = "reads ../shared"]
fn every_frame_gives_its_listed_truth() {
    let (folder, mut wrong, mut known) = (tempfile::tempdir().unwrap(), Vec::new(), 0);
    for collection in ["captures", "vectors"] {
        for entry in
            shared_json(&format!("{collection}/MANIFEST.json"))["entries"].as_array().unwrap()
        {
            let Some(truths) = entry["truth"]["frame_list"].as_array() else { continue };
            if !["legacy", "ht", "vht"].iter().any(|format| truths[0]["format"] == *format) {
                continue;
            }
            let lines = received(folder.path(), collection, entry);
            let slack = 0.3e-6 * entry["sample_rate"].as_f64().unwrap();
            for truth in truths {
                let start = truth["start"].as_f64().unwrap();
                let is_there =
                    |line: &&Value| (line["sample"].as_f64().unwrap() - start).abs() <= slack;
                let found: Vec<_> = lines.iter().filter(is_there).collect();
                assert_eq!(found.len(), 1, "{} at {start}", entry["file"]);
                assert_ne!(found[0]["header"]["sig_b_ok"], false, "{} at {start}", entry["file"]);
                let claims =
                    claims(found[0], truth["psdu_prefix_len"].as_u64().unwrap_or(0) as usize);
                for (key, claim) in claims.as_object().unwrap() {
                    if !truth[key].is_null() && truth[key] != *claim {
                        wrong.push(format!(
                            "{} at {start}: {key} {claim}, not {}",
                            entry["file"], truth[key]
                        ));
                    }
                }
                known += 1;
            }
        }
    }
    println!("{known} frames are known");
    assert!(known > 300 && wrong.is_empty(), "of {known}: {wrong:#?}");
}
