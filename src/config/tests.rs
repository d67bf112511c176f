use super::*;

fn config(text: &str, overrides: &[&str]) -> Result<Config> {
    let mut document = Document::parse(text, Path::new("c.toml"))?;
    overrides.iter().try_for_each(|assignment| document.set(assignment))?;
    Config::new(&document, 0)
}

fn complaint(text: &str, overrides: &[&str]) -> String {
    match config(text, overrides) {
        Err(error @ Error::Config { .. }) => error.to_string(),
        Err(other) => panic!("{other} has no place"),
        Ok(_) => panic!("{text} with {overrides:?} is accepted"),
    }
}

const HB: &str = "[waveform]\nphy = \"hb\"\n";
const HE: &str = "[waveform]\nphy = \"he\"\n";

/// JSON as the value of a `--set`, without its nulls.
fn inline_toml(value: &Value) -> String {
    let join = |parts: Vec<String>| parts.join(", ");
    match value {
        Value::Array(items) => format!("[{}]", join(items.iter().map(inline_toml).collect())),
        Value::Object(entries) => {
            let given = entries.iter().filter(|(_, value)| !value.is_null());
            format!(
                "{{{}}}",
                join(given.map(|(k, v)| format!("{k} = {}", inline_toml(v))).collect())
            )
        }
        plain => plain.to_string(),
    }
}

#[test]
fn a_resolved_config_resolves_to_itself() {
    for text in EXAMPLES.iter().map(|example| example.text).chain([HB, HE]) {
        let resolved = config(text, &[]).unwrap().resolved().clone();
        let sections = resolved.as_object().unwrap().iter();
        let again: String = sections.map(|(k, v)| format!("{k} = {}\n", inline_toml(v))).collect();
        assert_eq!(config(&again, &[]).unwrap().resolved(), &resolved);
    }
}

#[test]
fn every_key_of_a_phy_is_resolved() {
    for phy in waveform::PHYS.iter().filter(|phy| phy.reader.is_some()) {
        let config = config("", &[&format!("waveform.phy={}", phy.name)]).unwrap();
        let resolved = config.resolved()["waveform"].as_object().unwrap().keys();
        let resolved: std::collections::BTreeSet<&str> = resolved.map(String::as_str).collect();
        assert_eq!(resolved, waveform::KEYS.iter().chain(phy.keys).copied().collect());
    }
}

#[test]
fn every_key_is_documented() {
    let page = include_str!("../../docs/config.md");
    let phys = waveform::PHYS.iter().filter(|phy| phy.reader.is_some()).map(|phy| phy.keys);
    let models = channel::MODELS.iter().map(|model| model.keys);
    for key in sections::SECTIONS.iter().map(|&(_, keys)| keys).chain(phys).chain(models).flatten()
    {
        assert!(page.contains(&format!("`{key}`")), "docs/config.md lacks {key}");
    }
}

#[test]
fn the_plan_with_the_fewest_symbols_is_chosen_and_recorded() {
    let config = config(HB, &["ofe_grid.rows=3", "ofe_grid.columns=4"]).unwrap();
    let resolved = config.resolved();
    assert_eq!(resolved["waveform"]["pilot_symbols"], 2);
    assert_eq!(resolved["waveform"]["comb_spacing"], 8);
    assert_eq!(resolved["ofe"][11]["position"], json!([2.1, 1.5, 3.0]));
}

#[test]
fn overrides_need_no_quotes_and_apply_in_turn() {
    let text = format!("\u{feff}{HB}frames = 3\n[[ofe]]\n[[ofe]]\n").replace('\n', "\r\n");
    let overrides = [
        "waveform.bandwidth=50 MHz",
        "channel.snr = 10",
        "channel.snr=\"12 dB\"",
        "estimate.method=LS",
        "ofe[1].index=7",
        "ofe.0.position=[1, \"50 cm\", 3]",
        "waveform.frames=",
    ];
    let config = config(&text, &overrides).unwrap();
    let resolved = config.resolved();
    assert_eq!(resolved["waveform"]["bandwidth"], 50e6);
    assert_eq!(resolved["waveform"]["frames"], 10);
    assert_eq!(resolved["channel"]["snr"], 12.0);
    assert_eq!(resolved["estimate"]["method"], "ls");
    assert_eq!(resolved["ofe"][0]["position"], json!([1.0, 0.5, 3.0]));
    assert_eq!(resolved["ofe"][1]["index"], 7);
}

#[test]
fn each_mistake_is_named_at_its_place() {
    for (start, rest, place, cause) in [
        (HB, "bandwith = 1", "3:1", "did you mean `bandwidth`?"),
        (HB, "bandwidth = \"200 us\"", "3:13", "wrong unit"),
        (HB, "bandwidth = 200", "3:13", "200 Hz is not in range"),
        (HB, "bandwidth = \"75 MHz\"", "3:13", "waveform.bandwidth"),
        (HB, "bandwidth = 200 MHz", "3:", "goes in quotes"),
        (HB, "gap = nan", "3:7", "not a finite number"),
        (HB, "gap = \"-1 us\"", "3:7", "not in range"),
        (HB, "frames = -1", "3:10", "not in range"),
        (HB, "frames = 2.5", "3:10", "not a whole number"),
        (HB, "frames = 1e30", "3:10", "not in range"),
        (HB, "streams = 2", "3:1", "does not apply to phy = \"hb\""),
        (HB, "bias = 0.5", "3:1", "add signal = \"intensity\""),
        (HB, "clock_scale = 0", "3:15", "not in range"),
        (HB, "bits = \"20:4 12:2\"", "3:8", "12:2 does not fit"),
        (HB, "bits = \"11:0\"", "3:8", "no subcarrier carries"),
        (HB, "block_size = 1000", "3:14", "960 or 4320"),
        (HB, "payload_bytes = 4", "3:17", "beside the checksum"),
        (HB, "comb_spacing = 3", "3:16", "waveform.comb_spacing"),
        (HB, "phy = \"he\"", "3:1", "duplicate"),
        (HB, "snr = 3", "3:1", "did you mean `channel.snr`?"),
        (HB, "[[ofe]]\nframes = 3", "4:1", "did you mean `waveform.frames`?"),
        (HB, "colour = 3", "3:1", "back_off or polarity"),
        (HB, "frames\u{a0}= 3", "3:", "plain space"),
        (HB, "[chanel]", "3:2", "did you mean `channel`?"),
        (HB, "[channel]\nmodel = \"multipth\"", "4:9", "did you mean `multipath`?"),
        (HE, "[channel]\nmodel = \"room\"", "4:9", "carries light"),
        (HB, "[channel]\ndelay_spread = 0", "4:1", "only to multipath"),
        (HB, "[channel]\nmodel = \"file\"", "3:2", "channel.path"),
        (HB, "[channel]\npath = \"no.json\"", "4:8", "there is no file"),
        (HB, "[[detector]]\n[channel]\nreceivers = 2", "5:13", "[[detector]]"),
        (HB, "[[ofe]]\n[[ofe]]\nindex = 0", "5:9", "also the index of ofe[0]"),
        (HB, "[[ofe]]\nposition = [1, 2]", "4:12", "a list of 3 numbers"),
        (HB, "[[ofe]]\nposition = [1, 2, inf]", "4:19", "ofe[0].position[2]"),
        (HB, "[ofe]", "3:2", "[[ofe]]"),
        (HB, "[[ofe]]\n[ofe_grid]", "4:2", "keep one"),
        (HB, "[ofe_grid]\nrows = 20\ncolumns = 20", "5:11", "the limit is 256"),
        (HB, "[radio.tx]", "3:8", "radio.tx.device: this key is required"),
        (HE, "[[ofe]]", "3:3", "only to optical"),
        (HE, "ltf = \"3x\"", "3:7", "1x, 2x or 4x"),
        (HE, "guard = \"1 us\"", "3:9", "waveform.guard"),
        ("", "phy = \"hb\"", "1:1", "did you mean `waveform.phy`?"),
        ("[waveform]\n", "phy = \"eth\"", "2:7", "eht"),
        ("[waveform]\n", "", "1:2", "required"),
    ] {
        let message = complaint(&format!("{start}{rest}"), &[]);
        assert!(
            message.contains(cause) && message.contains(&format!("c.toml:{place}")),
            "{message}"
        );
    }
}

#[test]
fn a_mistake_in_an_override_names_it() {
    for assignment in
        ["waveform.comb_spacing=3", "channel.snr=loud", "waveform.phy.x=1", "snr", "chanel.snr=1"]
    {
        let message = complaint(HB, &[assignment]);
        assert!(message.ends_with(&format!("--> --set {assignment}")), "{message}");
    }
}

#[test]
fn nesting_is_limited_however_it_is_written() {
    for depth in [65, 100_000] {
        let lists = format!("a = {}{}", "[".repeat(depth), "]".repeat(depth));
        let keys = format!("{}a = 1", "a.".repeat(depth));
        for deep in [lists, keys] {
            assert!(complaint(&deep, &[]).contains("limit of 64"));
            assert!(complaint(HB, &[&deep]).contains("limit of 64"));
        }
    }
}
