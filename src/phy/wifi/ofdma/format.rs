//! The kinds of frame.

use crate::pilot::wifi::{Amendment, LtfSize};

/// The four kinds of HE frame, and the two of 802.11be, which are built in the same way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HeFormat {
    /// For one user, or an NDP.
    #[default]
    SingleUser,
    /// For one distant user.
    ExtendedRange,
    /// From an access point to several users.
    MultiUser,
    /// From several stations at once, in answer to a Trigger frame.
    TriggerBased,
    /// 802.11be's for one user or several, or an NDP.
    EhtMultiUser,
    /// 802.11be's answer to a Trigger frame.
    EhtTriggerBased,
}

impl HeFormat {
    /// Its name in a frame's line: `he-su`, `he-er-su`, `he-mu`, `he-tb`, `eht-mu` or `eht-tb`.
    pub fn name(self) -> &'static str {
        ["he-su", "he-er-su", "he-mu", "he-tb", "eht-mu", "eht-tb"][self as usize]
    }

    pub(crate) fn amendment(self) -> Amendment {
        match self {
            Self::EhtMultiUser | Self::EhtTriggerBased => Amendment::Be,
            _ => Amendment::Ax,
        }
    }

    pub(crate) fn is_eht(self) -> bool {
        self.amendment() == Amendment::Be
    }

    pub(crate) fn is_triggered(self) -> bool {
        matches!(self, Self::TriggerBased | Self::EhtTriggerBased)
    }

    /// Whether HE-SIG-B or EHT-SIG names its users.
    pub(crate) fn names_users(self) -> bool {
        matches!(self, Self::MultiUser | Self::EhtMultiUser)
    }

    pub(crate) fn has_several_users(self) -> bool {
        self.is_triggered() || self.names_users()
    }

    /// Its LTF sizes with their guards in ns, by their code. A fifth has the code of the fourth,
    /// with both DCM and STBC set.
    pub(crate) fn ltf_modes(self) -> &'static [(LtfSize, usize)] {
        use LtfSize::{X1, X2, X4};
        match self {
            Self::MultiUser => &[(X4, 800), (X2, 800), (X2, 1600), (X4, 3200)],
            Self::EhtMultiUser => &[(X2, 800), (X2, 1600), (X4, 800), (X4, 3200)],
            Self::TriggerBased | Self::EhtTriggerBased => &[(X1, 1600), (X2, 1600), (X4, 3200)],
            _ => &[(X1, 800), (X2, 800), (X2, 1600), (X4, 3200), (X4, 800)],
        }
    }
}
