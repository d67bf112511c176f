//! The rules that a frame keeps, whether settings or signal fields describe it.

use super::{Assignment, Common, HeFormat, by_unit};
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::eht::{DCM_MCS, DUPLICATE_MCS};
use crate::pilot::wifi::{Bandwidth, MAX_STREAMS, Ru, RuSize, SLOTS_IN_80_MHZ, ltf_symbols};

const NO_UNIT_CURE: &str = "count units of that size from 1. From 80 MHz on, 802.11be has 26-tone \
    units but 19 of each 37, 52+26 at 2 to 5 of each 6, and 106+26 at 1 and 4 of each 4";

/// A broken rule.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    /// The place of the user that breaks it, if one does.
    pub user: Option<usize>,
    pub key: &'static str,
    pub rule: &'static str,
    pub cure: &'static str,
}

/// Whether it is broken, the key to blame, the rule and the cure.
type Rule = (bool, &'static str, &'static str, &'static str);

fn first_broken(user: Option<usize>, rules: &[Rule]) -> Result<(), Fault> {
    let broken = rules.iter().find(|rule| rule.0);
    broken.map_or(Ok(()), |&(_, key, rule, cure)| Err(Fault { user, key, rule, cure }))
}

/// Checks sorted `users`, and their coding too if the frame `has_data`.
pub fn frame(common: &Common, users: &[Assignment], has_data: bool) -> Result<(), Fault> {
    let is_wide = common.format == HeFormat::ExtendedRange && common.bandwidth != Bandwidth::Mhz20;
    let rules = [
        (users.is_empty(), "user", "a frame has at least one user", "add one"),
        (is_wide, "bandwidth", "an extended-range frame has 20 MHz", "use \"20 MHz\""),
    ];
    first_broken(None, &rules)?;
    let (mut place, mut taken) = (0, [false; 4 * SLOTS_IN_80_MHZ]);
    for sharing in by_unit(users) {
        let (ru, is_shared) = (sharing[0].ru, sharing.len() > 1);
        let is_missing = !ru.exists_in(common.format.amendment(), common.bandwidth);
        let missing =
            (is_missing, "ru_index", "this bandwidth has no such resource unit", NO_UNIT_CURE);
        first_broken(Some(place), &[missing])?;
        let is_taken = ru.slots().flatten().any(|slot| std::mem::replace(&mut taken[slot], true));
        let mut next_stream = 0;
        for one in sharing {
            let collides = is_taken || one.first_stream < next_stream;
            first_broken(Some(place), &place_rules(common, one, collides, is_shared))?;
            if common.format.is_eht() {
                first_broken(Some(place), &eht_rules(common, one, is_shared))?;
            }
            if has_data {
                first_broken(Some(place), &coding_rules(common, one, is_shared))?;
            }
            (place, next_stream) = (place + 1, common.streams_through(one));
        }
    }
    Ok(())
}

#[rustfmt::skip]
fn eht_rules(common: &Common, one: &Assignment, is_shared: bool) -> [Rule; 5] {
    [
        (one.ru.subchannel_mask() & common.punctured != 0, "ru",
            "this resource unit lies in a punctured sub-channel", "choose another, or change punctured"),
        (is_shared && !one.ru.size.is_large(), "ru",
            "users of 802.11be share only units of 242 tones and more", "give each a ru_index of its own"),
        (common.format.is_triggered() && one.streams > 4, "streams",
            "a Trigger frame gives a station of 802.11be at most 4 streams", "use 1 to 4"),
        (one.mcs == DUPLICATE_MCS, "mcs", "MCS 14, the duplicate mode, is not sent", "use 0 to 13, or 15"),
        (one.mcs == DCM_MCS && (is_shared || one.streams > 1), "mcs",
            "MCS 15 serves one stream on a unit that is not shared", "use MCS 0"),
    ]
}

#[rustfmt::skip]
fn place_rules(common: &Common, one: &Assignment, collides: bool, is_shared: bool) -> [Rule; 9] {
    let (ru, streams) = (one.ru, common.streams_through(one));
    let is_partial = ru != Ru::filling(common.bandwidth);
    [
        (common.format == HeFormat::SingleUser && is_partial, "ru",
            "a single-user frame fills its band", "remove the key, or set format = \"mu\""),
        (common.format == HeFormat::ExtendedRange && is_partial && ru != Ru { size: RuSize::Tones106, index: 2 }, "ru",
            "an extended-range frame has 242 tones, or the upper 106", "use ru = 242, or ru = 106 with ru_index = 2"),
        (collides, "ru",
            "this resource unit overlaps another user's", "give both the same unit, or units apart"),
        (is_shared && ru.size.tones() < 106 && !common.format.is_eht(), "ru",
            "users share only units of 106 tones and more", "give each a ru_index of its own"),
        (is_shared && one.streams > 4, "streams",
            "a user of a shared unit has at most 4 streams", "use 1 to 4"),
        (common.stbc && (is_shared || one.streams != 1), "stbc",
            "STBC serves a unit with one user of one stream", "set streams = 1, or remove the key"),
        (streams > MAX_STREAMS, "streams",
            "a resource unit has at most 8 streams in all", "use fewer streams or users"),
        (common.midamble_period.is_some() && streams > 4, "midamble",
            "midambles serve at most 4 streams", "use fewer streams, or remove the key"),
        (ltf_symbols(streams) > common.ltf_symbols, "ltf_symbols",
            "these are too few for the streams of a resource unit", "remove the key"),
    ]
}

#[rustfmt::skip]
fn coding_rules(common: &Common, one: &Assignment, is_shared: bool) -> [Rule; 5] {
    let highest_extended = if one.ru.size == RuSize::Tones106 { 0 } else { 2 };
    let is_extended = common.format == HeFormat::ExtendedRange;
    [
        (one.mcs > 11 && !common.format.is_eht(), "mcs", "802.11ax has MCS 0 to 11", "use one of those"),
        (is_extended && one.mcs > highest_extended, "mcs",
            "an extended-range frame has MCS 0 to 2 on 242 tones, and MCS 0 on 106", "lower it"),
        (is_extended && one.streams > 1, "streams", "an extended-range frame has one stream", "use 1"),
        (one.coding == Coding::Bcc && !allows_bcc(one), "coding",
            "BCC serves up to 242 tones (20 MHz), 4 streams and MCS 9", "use \"ldpc\""),
        (one.dcm && !common.format.is_eht() && (common.stbc || is_shared || one.streams > 2 || ![0, 1, 3, 4].contains(&one.mcs)), "dcm",
            "DCM serves MCS 0, 1, 3 and 4 on up to 2 streams, with neither STBC nor a shared unit", "change those, or remove the key"),
    ]
}

pub fn allows_bcc(one: &Assignment) -> bool {
    one.ru.size.tones() <= 242 && one.streams <= 4 && one.mcs % DCM_MCS <= 9
}
