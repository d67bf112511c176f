//! Wireshark's reading of what `export` writes.

use std::process::Command;

use super::*;
use crate::support::shared_json;

/// Exports the run `run` of `folder`, and returns the `fields` of each packet as tshark reads them.
fn dissected(folder: &Path, fields: &str) -> Vec<String> {
    run(folder, "export run --to pcapng -o out.pcapng --force").unwrap();
    let mut tshark = Command::new("tshark");
    tshark
        .current_dir(folder)
        .args("-n -r out.pcapng -o wlan.check_checksum:TRUE -T fields -E separator=/s".split(' '));
    let output =
        tshark.args(fields.split_whitespace().flat_map(|field| ["-e", field])).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(|line| line.trim().to_owned()).collect()
}

#[test]
#[ignore = "needs tshark"]
fn he_packets_carry_their_frames_and_their_fields() {
    let folder = recorded();
    run(folder.path(), "rx sent --phy wifi -o run --keep-payload").unwrap();
    let sample = lines(&folder.path().join("run"))[2]["sample"].as_u64().unwrap();
    let packets = dissected(
        folder.path(),
        "frame.comment frame.time_epoch wlan.ta wlan.seq wlan.fcs.status radiotap.ampdu.reference",
    );
    assert_eq!(packets.len(), 6);
    assert_eq!(packets[5], format!("frame 2, sample {sample} 0.{:09} {SENDER} 5 1 2", sample * 25));
    let he = "data_3.bss_color data_3.data_mcs data_3.coding data_5.data_bw_ru_allocation data_5.gi \
              data_5.ltf_symbol_size data_6.nsts";
    let he: Vec<_> = he.split_whitespace().map(|field| format!("radiotap.he.{field}")).collect();
    assert_eq!(
        dissected(folder.path(), &he.join(" "))[0],
        "0x0015 0x0007 0x0001 0x0001 0x0001 0x0002 0x0001"
    );
}

#[test]
#[ignore = "needs tshark, and reads ../shared"]
fn wireshark_agrees_on_other_peoples_packets() {
    let (folder, manifest) = (tempfile::tempdir().unwrap(), shared_json("captures/MANIFEST.json"));
    let dissect = |name: &str, fields: &str| {
        let is_named = |entry: &&Value| entry["file"].as_str().unwrap().contains(name);
        let entry = manifest["entries"].as_array().unwrap().iter().find(is_named).unwrap();
        (captures::received(folder.path(), "captures", entry), dissected(folder.path(), fields))
    };
    let (lines, packets) =
        dissect("dot11a_24mbps", "wlan.ra wlan.ta wlan.seq radiotap.datarate wlan.fcs.status");
    assert_eq!(lines.len(), packets.len());
    for (line, packet) in lines.iter().zip(&packets) {
        let ours = [
            &line["receiver_address"],
            &line["transmitter_address"],
            &line["sequence_number"],
            &line["header"]["rate_mbps"],
        ];
        let ours = ours.map(|value| value.to_string().replace("null", "").replace('"', ""));
        assert_eq!(*packet, format!("{} 1", ours.join(" ")));
    }
    let (_, packets) = dissect(
        "_ht40_2ss",
        "radiotap.mcs.index radiotap.mcs.bw wlan_radio.data_rate wlan.fcs.status",
    );
    assert_eq!((packets.len(), packets[7].as_str()), (11, "15 1 270 1"));
    let vht = "radiotap.vht.mcs.0 radiotap.vht.nss.0 radiotap.vht.bw radiotap.vht.gid wlan.fcs.status radiotap.0_len_psdu.type";
    let (_, packets) = dissect("_vht80_2ss", vht);
    assert_eq!([&packets[6], &packets[10]], ["6 2 4 63 1", "0 2 4 63  0x00"]);
}
