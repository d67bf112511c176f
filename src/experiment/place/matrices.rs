//! The whole optical matrices of a run, one after the other.

use serde::Deserialize;
use serde_json::Value;

use crate::estimate::{Estimate, TURNS_SUFFIX};
use crate::layout::{Detector, FrontEnd, Position};
use crate::run::Run;
use crate::{Error, Result};

/// The largest set of a run that tells its front ends apart.
pub struct Matrices<'a> {
    pub run: &'a Run,
    pub set: String,
    pub rows: u64,
    /// Its first row.
    pub first: Estimate,
}

/// The frame that carries a matrix.
#[derive(Clone)]
pub struct Moment {
    pub frame: u64,
    pub time_s: f64,
    pub row: u64,
    pub line: Value,
}

impl<'a> Matrices<'a> {
    pub fn new(run: &'a Run) -> Result<Self> {
        let refuse = |problem: &str, cure: &str| Error::file(run.folder(), problem, cure);
        if !matches!(run.summary()["config"]["waveform"]["phy"].as_str(), Some("hb" | "pm")) {
            return Err(refuse("this is no optical run", "sound with phy = \"hb\" or \"pm\""));
        }
        let sets = run.summary()["sets"].as_object().into_iter().flatten();
        let sets = sets.map(|(name, set)| (name, set["shape"][0].as_u64().unwrap_or(0)));
        let sets: Vec<_> = sets.filter(|&(_, rows)| rows > 0).collect();
        let is_whole = |name: &str| !name.contains(TURNS_SUFFIX) && !name.contains("-sum");
        let whole = sets.iter().filter(|(name, _)| is_whole(name));
        let Some(&(set, rows)) = whole.max_by_key(|(_, rows)| rows) else {
            return Err(match sets.first() {
                None => refuse("the run has no estimates", "see the funnel in its report"),
                Some((name, _)) if name.contains(TURNS_SUFFIX) => refuse(
                    "no round of its turns gave a matrix",
                    "see the warnings in its run.json",
                ),
                _ => refuse("it has only the sum of the front ends", "use waveform.pilot_symbols"),
            });
        };
        let first = run.estimate(set, 0)?;
        if first.h.is_empty() {
            return Err(refuse("its estimates are empty", "copy the run again"));
        }
        Ok(Self { run, set: set.clone(), rows, first })
    }

    /// The run's resolved config.
    pub fn config(&self) -> &'a Value {
        &self.run.summary()["config"]
    }

    /// False for a simulated channel that has nothing to do with the layout.
    pub fn follows_geometry(&self) -> bool {
        let model = self.run.summary()["input"]["simulated"].as_str();
        model.is_none_or(|model| ["room", "file"].contains(&model))
    }

    /// The frames that carry a row of the set.
    pub fn moments(&self) -> Result<impl Iterator<Item = Result<Moment>>> {
        let rate_hz = self.run.summary()["input"]["sample_rate"].as_f64().unwrap_or(f64::NAN);
        let moment = move |line: Value| {
            let own = line["estimates"].as_array()?.iter().find(|row| row["set"] == *self.set)?;
            let time_s =
                line["channel_time_s"].as_f64().unwrap_or(line["sample"].as_f64()? / rate_hz);
            Some(Moment { frame: line["index"].as_u64()?, time_s, row: own["row"].as_u64()?, line })
        };
        Ok(self.run.frames()?.filter_map(move |line| line.map(moment).transpose()))
    }

    /// Reads the matrix of `moment` into `estimate`.
    pub fn read(&self, moment: &Moment, estimate: &mut Estimate) -> Result<()> {
        estimate.reshape(&self.first.layout, self.first.receivers);
        self.run.read_row(&self.set, moment.row, estimate)
    }
}

/// The front end of a resolved `config` that has this OFE `index`, as far as it is described.
pub fn front_end(config: &Value, index: u32) -> FrontEnd {
    let mut listed = config["ofe"].as_array().into_iter().flatten();
    let keys = listed.find(|ofe| ofe["index"] == index).unwrap_or(&Value::Null);
    let usual = FrontEnd::new(index);
    FrontEnd {
        position: Position::deserialize(&keys["position"]).ok(),
        direction: Position::deserialize(&keys["direction"]).unwrap_or(usual.direction),
        half_angle_deg: keys["half_angle"].as_f64().unwrap_or(usual.half_angle_deg),
        cable_delay_s: keys["cable_delay"].as_f64().unwrap_or(0.0),
        ..usual
    }
}

/// Its detector `rx`, without a word of where it is.
pub fn detector(config: &Value, rx: usize) -> Detector {
    let (keys, usual) = (&config["detector"][rx], Detector::default());
    Detector {
        name: keys["name"].as_str().map(str::to_owned),
        direction: Position::deserialize(&keys["direction"]).unwrap_or(usual.direction),
        area_m2: keys["area"].as_f64().unwrap_or(usual.area_m2),
        field_of_view_deg: keys["field_of_view"].as_f64().unwrap_or(usual.field_of_view_deg),
        ..usual
    }
}

/// Where it says that detector `rx` is at `time_s`.
pub fn stated_position(config: &Value, rx: usize, time_s: f64) -> Option<Position> {
    let keys = &config["detector"][rx];
    let way = Detector {
        position: Position::deserialize(&keys["position"]).ok(),
        waypoints: Vec::deserialize(&keys["waypoints"]).unwrap_or_default(),
        speed_m_per_s: keys["speed"].as_f64().unwrap_or(0.0),
        ..Detector::default()
    };
    way.position_at(time_s)
}
