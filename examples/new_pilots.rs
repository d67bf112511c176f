//! A pilot design of one's own: a plan, its waveform, a simulated channel and the estimate.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use pilotwave::Complex;
use pilotwave::channel::{Channel, Impairments, Medium, Scorer, Simulator};
use pilotwave::estimate::{Estimate, Estimator, Method, Reception};
use pilotwave::phy::transmit_pilots;
use pilotwave::pilot::{PilotPlan, PilotSequence, SharedTones, SymbolShape};

/// Every transmitter sends a chirp on all tones, under its own row of the DFT matrix.
fn chirps(transmitters: u32) -> PilotPlan {
    let tones: Vec<i32> = (-100..=100).collect();
    let chirp = |&tone: &i32| Complex::from_polar(0.01, PI * (tone * (tone + 1)) as f32 / 201.0);
    let sequence = |transmitter: u32| PilotSequence {
        transmitter,
        values: tones.iter().map(chirp).collect(),
        cover: (0..transmitters)
            .map(|symbol| Complex::cis(TAU * (transmitter * symbol) as f32 / transmitters as f32))
            .collect(),
    };
    PilotPlan {
        name: "chirps".into(),
        shape: SymbolShape { body: 256, prefix: 64 },
        symbols: transmitters as usize,
        sequences: (0..transmitters).map(sequence).collect(),
        tones,
        tone_spacing_hz: 78_125.0,
        tones_per_bin: 1,
        centre_hz: 0.0,
        shared: SharedTones::default(),
    }
}

fn main() -> pilotwave::Result<()> {
    let plan = Arc::new(chirps(3));
    let burst = transmit_pilots(&plan, 100);

    let channel = Channel::multipath(Medium::Radio, 2, 3, None, 1)?;
    let mut impairments = Impairments::default();
    impairments.noise_power = channel.noise_power(&plan, 20.0);
    let simulator = Simulator::new(&channel, plan.sample_rate_hz(), plan.centre_hz, &impairments)?;
    let received = simulator.run(&burst.signal);

    let (mut estimator, mut estimate) = (Estimator::new(Arc::clone(&plan)), Estimate::default());
    estimator.measure(Reception {
        samples: received.slice(burst.fields[0].samples.clone()),
        advance: plan.shape.prefix / 4,
        noise_power: &[impairments.noise_power as f32; 2],
    });
    for method in [Method::LeastSquares, Method::Auto] {
        estimator.finish(method, &mut estimate);
        let mut scorer = Scorer::new(&channel, &plan, impairments.noise_power);
        let score = scorer.add(&estimate).expect("an estimate of this plan");
        let (error_db, bound_db) = (score.nmse_db(), score.ls_bound_db());
        println!("{method:?}: the error is {error_db:.1} dB, and the bound {bound_db:.1} dB");
        assert!(error_db < bound_db + 0.5);
    }
    Ok(())
}
