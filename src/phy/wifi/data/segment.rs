//! The numbers of the interleavers and tone mappers, for each size of a block of tones.

/// How the bits of one stream are spread over a block of data tones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spreading {
    /// N_SD.
    pub tones: usize,
    /// N_SD,short: the data tones that count as a quarter of the last symbol.
    pub short_tones: usize,
    /// D_TM, the distance at which LDPC's tone mapper puts neighbouring points; 1 for none.
    pub distance: usize,
    /// N_COL of the BCC interleaver; 0 where BCC is not allowed.
    pub columns: usize,
    /// N_ROT, the tones by which streams are rotated against each other: up to four, and more.
    pub rotations: [usize; 2],
}

/// The part of a unit, within one 80 MHz, that is interleaved or tone-mapped on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub plain: Spreading,
    /// That of each half of the tones with DCM.
    pub dual: Spreading,
}

impl Segment {
    /// That of 802.11a, n or ac with this many data tones (IEEE 802.11-2020, tables 21-17, 21-19).
    pub fn classic(tones: usize) -> Self {
        let (distance, columns, rotations) = match tones {
            48 => (1, 16, [0, 0]),
            52 => (4, 13, [11, 6]),
            108 => (6, 18, [29, 13]),
            234 => (9, 26, [58, 28]),
            _ => unreachable!("no band has {tones} data tones in 80 MHz"),
        };
        let plain = Spreading { tones, short_tones: 0, distance, columns, rotations };
        // Only HE-SIG-B and EHT-SIG use DCM on these tones.
        Self { plain, dual: Spreading { tones: tones / 2, distance: 1, ..plain } }
    }

    /// That of a resource unit of 802.11ax or be with `size` tones, pilots included.
    pub fn resource(size: usize) -> Self {
        // N_SD, N_SD,short, D_TM, N_COL and N_ROT, without DCM and with it.
        let rows = match size {
            26 => [[24, 6, 1, 8, 2], [12, 2, 1, 4, 2]],
            52 => [[48, 12, 3, 16, 11], [24, 6, 1, 8, 2]],
            78 => [[72, 18, 4, 18, 18], [36, 8, 3, 12, 0]],
            106 => [[102, 24, 6, 17, 29], [51, 12, 3, 17, 11]],
            132 => [[126, 30, 6, 21, 31], [63, 14, 3, 21, 0]],
            242 => [[234, 60, 9, 26, 58], [117, 30, 9, 13, 29]],
            484 => [[468, 120, 12, 0, 0], [234, 60, 9, 0, 0]],
            726 => [[702, 180, 18, 0, 0], [351, 90, 9, 0, 0]],
            996 => [[980, 240, 20, 0, 0], [490, 120, 14, 0, 0]],
            _ => unreachable!("no resource unit has {size} tones in 80 MHz"),
        };
        let [plain, dual] = rows.map(|[tones, short_tones, distance, columns, rotation]| {
            Spreading { tones, short_tones, distance, columns, rotations: [rotation; 2] }
        });
        Self { plain, dual }
    }

    pub fn spreading(&self, dcm: bool) -> Spreading {
        if dcm { self.dual } else { self.plain }
    }
}
