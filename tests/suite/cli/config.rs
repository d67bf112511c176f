//! Configs that are wrong, and the files that configs name.

use serde_json::json;

use super::{Desk, number, text};

#[test]
fn a_misspelt_key_is_shown_in_its_line_by_every_command() {
    let desk = Desk::new();
    desk.write("c.toml", "[waveform]\nphy = \"hb\"\ncomb_spcing = 8\n");
    for line in ["check", "loopback", "pilots", "tx -o x", "rx x --json --config"] {
        assert_eq!(
            text(&desk.run(&format!("{line} c.toml"), 2).stderr),
            "error: waveform.comb_spcing: unknown key; did you mean `comb_spacing`?\n  \
             --> c.toml:3:1\n 3 | comb_spcing = 8\n   | ^^^^^^^^^^^\n"
        );
    }
}

#[test]
fn a_config_that_cannot_be_read_gets_one_message() {
    let desk = Desk::new();
    desk.refuses("check absent.toml", 2, "absent.toml");
    desk.refuses("check .", 2, "cannot read");
    for (content, cause) in [
        (b"".to_vec(), "waveform.phy"),
        (b"[waveform]\nphy = \"h".to_vec(), "c.toml:2:"),
        (b"# 0.8 \xb5s".to_vec(), "UTF-8"),
        (vec![b'#'; (1 << 20) + 1], "1 MiB"),
    ] {
        desk.write("c.toml", content);
        desk.refuses("loopback c.toml", 2, cause);
    }
}

#[test]
fn a_plan_that_the_draft_forbids_is_refused_where_it_was_asked_for() {
    let desk = Desk::new();
    desk.refuses("check ceiling-64.toml --set waveform.pilot_symbols=2", 2, "comb_spacing");
    desk.refuses("check ceiling-64.toml --set waveform.prefix_id=7", 2, "-->");
    desk.refuses("check he-payload.toml --set waveform.ltf=1x", 2, "-->");
}

#[test]
fn a_wrong_command_line_has_status_2() {
    let desk = Desk::new();
    for (line, cause) in [
        ("lopback hb-small.toml", "loopback"),
        ("rx x", "--phy"),
        ("rx x --phy wifi --rate fast", "--rate"),
        ("rx x --phy wifi --set channel.snr=3", "only [estimate]"),
        ("tx hb-small.toml", "-o"),
        ("tx hb-small.toml -o - --json", "--json"),
        ("loopback hb-small.toml --block-size 0", "--block-size"),
        ("loopback hb-small.toml --keep-payload", "-o FOLDER"),
        ("pilots hb-small.toml -o values.txt", ".npy or .csv"),
        ("init ceiling64", "did you mean `ceiling-64`?"),
    ] {
        desk.refuses(line, 2, cause);
    }
}

#[test]
fn a_channel_file_beside_the_config_supplies_the_layout_and_the_gains() {
    let desk = Desk::new();
    let gains = [[1.0, 0.1, 1e-6], [0.5, 1.0, 0.25]];
    let link = |i: usize| json!({ "tx": i / 2, "rx": i % 2, "h": [0.0, gains[i % 2][i / 2]] });
    let links: Vec<_> = (0..6).map(link).collect();
    desk.write("lab/room.json", json!({ "tap_spacing_ns": 1, "links": links }).to_string());
    desk.write(
        "lab/c.toml",
        "waveform.phy = 'hb'\nchannel = { model = 'file', path = 'room.json' }",
    );

    let run = desk.json("loopback lab/c.toml");
    assert_eq!(run["config"]["ofe"].as_array().unwrap().len(), 3);
    assert_eq!(run["config"]["channel"]["receivers"], 2);
    for (rx, tx) in [(0, 0), (0, 1), (1, 0), (1, 1), (1, 2)] {
        let expected_db = 20.0 * f64::log10(gains[rx][tx]);
        assert!((number(&run["link_gain_db"][rx][tx]) - expected_db).abs() < 0.2);
    }
    assert!(run["link_gain_db"][0][2].is_null());
    assert!(desk.summary("loopback lab/c.toml").contains("under its own noise"));

    desk.refuses("check lab/c.toml --set ofe_grid.rows=4", 2, "-->");
    desk.write("lab/room.json", "{\"links\": [");
    desk.refuses("check lab/c.toml", 2, "lab/c.toml:2:");
}
