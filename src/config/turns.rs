//! `[turns]`, and the `channel` and `port` of each `[[ofe]]`.

use serde_json::{Value, json};

use super::layout::MAX_CHANNELS;
use super::text::Section;
use crate::Result;
use crate::layout::{FrontEnd, Port, Turns};
use crate::radio::SwitchSettings;
use crate::units::Unit::Second;

pub(super) const KEYS: &[&str] = &[
    "channels", "anchor", "command", "serial", "baud", "message", "reply", "settle", "timeout",
    "jitter",
];
const SERIAL_KEYS: [&str; 3] = ["baud", "message", "reply"];
const OFE_KEYS: [&str; 2] = ["channel", "port"];

/// What an `[[ofe]]` says of its channel and its port.
type Wiring = (Option<usize>, Option<u32>);

/// The turns of `front_ends`, if the config has any.
pub(super) fn read(root: &Section<'_>, front_ends: &[FrontEnd]) -> Result<Option<Turns>> {
    let (section, listed) = (root.section("turns")?, root.sections("ofe")?);
    if !section.exists() {
        let mut keys = listed.iter().flat_map(|ofe| OFE_KEYS.map(|key| (ofe, key)));
        let stray = keys.find(|(ofe, key)| ofe.has(key));
        let refuse = |(ofe, key): (&Section<'_>, _)| {
            Err(ofe.refuse_key(key, "it applies only to turns", "add [turns]"))
        };
        return stray.map_or(Ok(None), refuse);
    }
    section.allow(KEYS)?;
    if root.section("waveform")?.count::<u8>("pilot_symbols", 0..=8)? == Some(0) {
        let problem = "with no pilots the anchor cannot be told from the others";
        return Err(root.refuse("waveform.pilot_symbols", problem, "use 2, 4 or 8"));
    }
    if front_ends.len() < 2 || front_ends.iter().any(|ofe| ofe.clock_error_ppm != 0.0) {
        let problem = "turns are for two or more optical front ends on the radio's own clock";
        let cure = "use phy = \"hb\" or \"pm\", with [[ofe]] or [ofe_grid] and no clock_error";
        return Err(root.refuse_key("turns", problem, cure));
    }
    let mut wiring: Vec<Wiring> = vec![(None, None); front_ends.len()];
    for (wires, ofe) in wiring.iter_mut().zip(&listed) {
        *wires = (ofe.count("channel", 0..=MAX_CHANNELS - 1)?, ofe.count("port", 0..=65_535)?);
    }
    let named = wiring.iter().filter_map(|wires| wires.0).max().map_or(2, |last| last.max(1) + 1);
    let count = section.count("channels", 2..=MAX_CHANNELS)?.unwrap_or(named);
    let anchor = anchor(&section, front_ends, &wiring)?;

    let (mut channels, mut others) = (vec![Vec::<Port>::new(); count], 0);
    for (place, (&(channel, port), ofe)) in wiring.iter().zip(front_ends).enumerate() {
        let channel = channel.unwrap_or(if place == anchor { 0 } else { 1 + others % (count - 1) });
        others += usize::from(place != anchor);
        let refuse = |key, problem: String, cure: &str| {
            Err(root.refuse(&format!("ofe[{place}].{key}"), problem, cure))
        };
        if (channel == 0) != (place == anchor) || channel >= count {
            let problem = format!("this front end cannot be on channel {channel} of {count}");
            return refuse("channel", problem, "channel 0 is for the anchor, and for it alone");
        }
        let next = channels[channel].iter().map(|port| port.number + 1).max().unwrap_or(0);
        let number = port.unwrap_or(next);
        if channels[channel].iter().any(|port| port.number == number) {
            let problem = format!("port {number} of channel {channel} is taken");
            return refuse("port", problem, "give each front end its own");
        }
        channels[channel].push(Port { number, place, index: ofe.index });
    }
    if let Some(idle) = channels.iter().position(Vec::is_empty) {
        let problem = format!("channel {idle} feeds no front end");
        return Err(section.refuse("channels", problem, "use fewer, numbered from 0"));
    }
    channels.iter_mut().for_each(|ports| ports.sort_by_key(|port| port.number));
    Ok(Some(Turns { channels }))
}

/// The anchor's place: the one that is named, or is on channel 0, or is the first with no channel.
fn anchor(section: &Section<'_>, front_ends: &[FrontEnd], wiring: &[Wiring]) -> Result<usize> {
    let on = |channel| wiring.iter().position(|wires| wires.0 == channel);
    let place = match section.count::<u32>("anchor", 0..=MAX_CHANNELS - 1)? {
        Some(index) => front_ends.iter().position(|ofe| ofe.index == index),
        None => on(Some(0)).or(on(None)),
    };
    let cure = "give the index of the front end on channel 0";
    place.ok_or_else(|| section.refuse("anchor", "there is no such front end", cure))
}

/// How the switch is worked.
pub(super) fn switch(section: &Section<'_>) -> Result<SwitchSettings> {
    let (command, serial) = (section.texts("command")?, section.text("serial")?);
    if command.as_ref().is_some_and(Vec::is_empty) {
        let cure = "write it as [\"./switch\", \"{port}\"]";
        return Err(section.refuse("command", "it names no program", cure));
    }
    if command.is_some() && serial.is_some() {
        return Err(section.refuse_key("serial", "there is also a command", "keep one of the two"));
    }
    if let Some(key) = SERIAL_KEYS.into_iter().find(|key| serial.is_none() && section.has(key)) {
        return Err(section.refuse_key(
            key,
            "it applies only to a serial line",
            "add turns.serial",
        ));
    }
    let message = section.text("message")?.or(serial.map(|_| "{port}\n"));
    let names = |field| command.iter().flatten().chain(&message).any(|text| text.contains(field));
    if (command.is_some() || serial.is_some()) && !names("{port}") && !names("{turn}") {
        let key = if serial.is_some() { "message" } else { "command" };
        let cure = "put {port} or {turn} where the number belongs";
        return Err(section.refuse(key, "it is the same in every turn", cure));
    }
    Ok(SwitchSettings {
        command: command.map(|words| words.into_iter().map(str::to_owned).collect()),
        serial: serial.map(str::to_owned),
        baud: section.count("baud", 50..=20_000_000)?.or(serial.map(|_| 115_200)),
        message: message.map(str::to_owned),
        reply: section.text("reply")?.map(str::to_owned),
        settle: section.quantity("settle", Second, 0.0..=10.0)?.unwrap_or(0.01),
        timeout: section.quantity("timeout", Second, 1e-3..=600.0)?.unwrap_or(5.0),
    })
}

/// The longest random delay of a simulated turn.
pub(super) fn jitter_s(section: &Section<'_>) -> Result<Option<f64>> {
    section.quantity("jitter", Second, 0.0..=10e-6)
}

/// Adds the section, and each front end's channel and port, to a `resolved` config.
pub(super) fn resolve(section: &Section<'_>, turns: &Turns, resolved: &mut Value) -> Result<()> {
    for (port, channel, _) in turns.seats() {
        resolved["ofe"][port.place]["channel"] = channel.into();
        resolved["ofe"][port.place]["port"] = port.number.into();
    }
    let plan = json!({ "channels": turns.channels.len(), "anchor": turns.channels[0][0].index });
    resolved["turns"] = super::joined(plan, json!(switch(section)?));
    resolved["turns"]["jitter"] = json!(jitter_s(section)?);
    Ok(())
}
