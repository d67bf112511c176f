//! More front ends than radio channels: who sends when, and how a header says so.

/// The name, first bit and width of the header's fields for turns, in both optical PHYs. All are 0
/// in a frame that is not sent in turns.
pub(crate) const TURN_FIELDS: [(&str, usize, usize); 3] =
    [("turn", 112, 8), ("turns", 120, 8), ("round", 128, 16)];

/// The values of [`TURN_FIELDS`] in frame `index`, where a round has so many `turns`.
pub(crate) fn turn_values(index: u64, turns: usize) -> [u64; 3] {
    let turns = turns as u64;
    index.checked_div(turns).map_or([0; 3], |round| [index % turns, turns, round & 0xFFFF])
}

/// A front end behind a switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Port {
    /// The number of the switch's port.
    pub number: u32,
    /// The front end's place in the layout.
    pub place: usize,
    /// Its OFE index.
    pub index: u32,
}

/// Which front ends each radio channel feeds. Channel 0 feeds the anchor alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Turns {
    /// For each channel, its ports in the order of their turns. None is empty.
    pub channels: Vec<Vec<Port>>,
}

impl Turns {
    /// The turns in a round.
    pub fn count(&self) -> usize {
        self.channels.iter().map(Vec::len).max().unwrap_or(1)
    }

    /// The port that each channel feeds in `turn`. One that has run out stays on its last.
    pub fn ports(&self, turn: usize) -> impl Iterator<Item = Port> {
        self.channels.iter().map(move |ports| ports[turn.min(ports.len() - 1)])
    }

    /// Each front end's port, channel and turn, in the order of the layout.
    pub fn seats(&self) -> Vec<(Port, usize, usize)> {
        let mut seats = Vec::new();
        for (channel, ports) in self.channels.iter().enumerate() {
            seats.extend(ports.iter().enumerate().map(|(turn, &port)| (port, channel, turn)));
        }
        seats.sort_by_key(|(port, ..)| port.place);
        seats
    }

    /// For each channel, what it feeds in the order of the turns, for people.
    pub fn wiring(&self) -> impl Iterator<Item = String> {
        self.channels.iter().enumerate().map(|(channel, ports)| {
            let seats: Vec<_> =
                ports.iter().map(|port| format!("{}:{}", port.number, port.index)).collect();
            format!("channel {channel}, as port:front end, {}", seats.join(" "))
        })
    }

    /// The plan in a line, for people.
    pub fn describe(&self) -> String {
        format!(
            "{} front ends in {} turns, with front end {} as the anchor",
            self.seats().len(),
            self.count(),
            self.channels[0][0].index,
        )
    }
}
