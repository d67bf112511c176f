//! How many candidates reached each stage of the receiver, and why the others fell out.

/// The stages that a candidate passes, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Something repeats as a preamble does.
    Detected,
    /// The known sequence is there, and gives the timing.
    Synchronised,
    /// The header's checks hold.
    HeaderValid,
    /// The receiver knows the format, and the input holds all of the frame.
    Supported,
    /// The channel is estimated: this is a frame of the run.
    Estimated,
    /// It has payloads, and every checksum in them holds.
    ChecksumGood,
}

impl Stage {
    /// All stages, in order.
    pub const ALL: [Self; 6] = [
        Self::Detected,
        Self::Synchronised,
        Self::HeaderValid,
        Self::Supported,
        Self::Estimated,
        Self::ChecksumGood,
    ];

    /// Its key in a run's `funnel`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Detected => "detected",
            Self::Synchronised => "synchronised",
            Self::HeaderValid => "header_valid",
            Self::Supported => "supported",
            Self::Estimated => "estimated",
            Self::ChecksumGood => "checksum_good",
        }
    }
}

/// Why a candidate went no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rejection {
    /// The last stage that it reached.
    pub reached: Stage,
    /// Its key in a run's `funnel`: lower case with `_`.
    pub reason: &'static str,
    /// The reason in words, with the cure where there is one.
    pub explanation: &'static str,
}

impl Rejection {
    /// The input ends inside the frame.
    pub const CUT_OFF: Self = Self {
        reached: Stage::HeaderValid,
        reason: "cut_off",
        explanation: "the input ends inside the frame",
    };
    /// The frame is estimated, but its payload is damaged.
    pub const BAD_CHECKSUM: Self = Self {
        reached: Stage::Estimated,
        reason: "bad_checksum",
        explanation: "the payload's checksum fails; the estimate is kept",
    };
}

/// The counts of a run. Each candidate is counted once, when its fate is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Funnel {
    reached: [u64; Stage::ALL.len()],
    rejections: Vec<(Rejection, u64)>,
}

impl Funnel {
    /// A funnel with the counts that were saved of one.
    pub(crate) fn from_counts(
        reached: [u64; Stage::ALL.len()],
        mut rejections: Vec<(Rejection, u64)>,
    ) -> Self {
        rejections.sort_unstable();
        Self { reached, rejections }
    }

    /// Counts a candidate that passed every stage up to `last`.
    pub(crate) fn pass(&mut self, last: Stage) {
        for count in &mut self.reached[..=last as usize] {
            *count += 1;
        }
    }

    /// Counts a candidate that fell out.
    #[doc(hidden)]
    pub fn reject(&mut self, rejection: Rejection) {
        self.pass(rejection.reached);
        self.add_rejections(rejection, 1);
    }

    /// Counts a received frame by the state of its payloads.
    pub(crate) fn accept(&mut self, frame: &super::Frame) {
        if frame.psdus.is_empty() {
            self.pass(Stage::Estimated);
        } else if frame.psdus.iter().all(|psdu| psdu.ok) {
            self.pass(Stage::ChecksumGood);
        } else {
            self.reject(Rejection::BAD_CHECKSUM);
        }
    }

    /// Adds the counts of `other`.
    pub fn merge(&mut self, other: &Self) {
        for (count, more) in self.reached.iter_mut().zip(other.reached) {
            *count += more;
        }
        for &(rejection, count) in &other.rejections {
            self.add_rejections(rejection, count);
        }
    }

    /// How many candidates reached `stage`.
    pub fn reached(&self, stage: Stage) -> u64 {
        self.reached[stage as usize]
    }

    /// Each reason with its count, in the order of the stages.
    pub fn rejections(&self) -> &[(Rejection, u64)] {
        &self.rejections
    }

    fn add_rejections(&mut self, rejection: Rejection, count: u64) {
        match self.rejections.binary_search_by_key(&rejection, |&(known, _)| known) {
            Ok(index) => self.rejections[index].1 += count,
            Err(index) => self.rejections.insert(index, (rejection, count)),
        }
    }
}
