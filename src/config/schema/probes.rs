//! Small configs that lead the readers past every key. They need not be valid: what was asked
//! before a refusal counts.

use std::path::Path;
use std::sync::LazyLock;

use crate::config::text::{Asked, Notes};
use crate::config::{Config, Document, channel, waveform};

/// What is tried with each PHY, for the keys that are read only beside others.
const WITH_EACH_PHY: &[&[&str]] = &[
    &[],
    &["waveform.signal=intensity", "ofe=[{}, {}]", "detector=[{}]", "turns.serial=line"],
    &["ofe_grid={}", "radio.tx.device='driver=sim'", "radio.rx.device='driver=sim'"],
    &["waveform.format=mu", "waveform.user=[{}]"],
    &["waveform.bits_from=."],
];

/// The same for each model, in light and in radio.
const WITH_EACH_MODEL: &[&[&str]] =
    &[&[], &["channel.reflector_speed=1"], &["channel.body=[{ position = [1, 1] }]"]];

/// Every key that any reader knows, with what it is read as.
pub(super) fn asked() -> &'static Asked {
    static ASKED: LazyLock<Asked> = LazyLock::new(|| {
        let notes = Notes::default();
        for phy in waveform::PHYS {
            WITH_EACH_PHY.iter().for_each(|more| probe(&notes, phy.name, "ideal", more));
        }
        for model in channel::MODELS {
            for more in WITH_EACH_MODEL {
                ["hb", "he"].into_iter().for_each(|phy| probe(&notes, phy, model.name, more));
            }
        }
        notes.all().clone()
    });
    &ASKED
}

fn probe(notes: &Notes, phy: &str, model: &str, overrides: &[&str]) {
    let text = format!("waveform.phy = {phy:?}\nchannel.model = {model:?}");
    let mut document = Document::parse(&text, Path::new("")).expect("the text above is TOML");
    overrides
        .iter()
        .try_for_each(|one| document.set(one))
        .expect("the lists above are well formed");
    Config::new(&document.noting(notes), 0).ok();
}
