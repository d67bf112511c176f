//! The estimators, in memory, told where each frame starts.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::path::Path;
use std::sync::Arc;

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::channel::{self, Channel, Impairments, Scorer, Simulator};
use pilotwave::dsp::{Noise, Signal};
use pilotwave::estimate::{Estimate, Estimator, Method, Reception, TapEstimator, TapRequest};
use pilotwave::phy::hb::{HbSettings, HbTransmitter};
use pilotwave::phy::pm::{PmSettings, PmTransmitter};
use pilotwave::phy::wifi::{HeSettings, HeTransmitter};
use pilotwave::phy::{Transmitter, transmit_frame};

use crate::measure::{in_memory, whole_process};
use crate::peer::Peers;
use crate::table::Row;

/// As many different frames as numpy gets, so that neither input fits the nearest caches.
const FRAMES: u64 = 64;
const ROUNDS: u64 = 16;

/// The channel that numpy gets: four random taps a link, each half as strong as the last.
fn four_taps(
    seed: u64,
    receivers: usize,
    transmitters: usize,
    rate_hz: f64,
    centre_hz: f64,
) -> Channel {
    Channel::from_fn(receivers, transmitters, |rx, tx| {
        let mut gains = [Complex::ZERO; 4];
        Noise::new(seed, (rx * transmitters + tx) as u64).add(0, 1.0, &mut gains);
        let path = |(tap, gain): (i32, Complex)| {
            let delay_s = f64::from(tap) / rate_hz;
            let scale = Complex64::from_polar(0.5f64.powi(tap), TAU * centre_hz * delay_s);
            channel::Path { delay_s, gain: Complex64::new(gain.re.into(), gain.im.into()) * scale }
        };
        (0..).zip(gains).map(path).collect()
    })
}

/// Frames a CPU second, at 30 dB.
fn rate(transmitter: &dyn Transmitter, label: &str, receivers: usize, method: Method) -> f64 {
    let (plan, burst) =
        (transmitter.pilot_plan().expect("pilots"), transmit_frame(transmitter, &[], 64));
    let field = &burst.fields.iter().find(|field| field.label == label).expect("the field").samples;
    let receive = |seed| {
        let channel =
            four_taps(seed, receivers, plan.sequences.len(), plan.sample_rate_hz(), plan.centre_hz);
        let mut impairments = Impairments::default();
        (impairments.noise_power, impairments.seed) = (channel.noise_power(plan, 30.0), seed);
        let simulator =
            Simulator::new(&channel, plan.sample_rate_hz(), plan.centre_hz, &impairments);
        (simulator.expect("a channel").run(&burst.signal), channel, impairments.noise_power)
    };
    let frames: Vec<(Signal, Channel, f64)> = (0..FRAMES).map(receive).collect();

    let (mut estimator, mut estimate) = (Estimator::new(Arc::clone(plan)), Estimate::default());
    let mut estimate_frame = |(signal, _, noise): &(Signal, Channel, f64),
                              estimate: &mut Estimate| {
        let noise_power = &[*noise as f32; 8][..receivers];
        let samples = signal.slice(field.clone());
        estimator.measure(Reception { samples, advance: plan.shape.prefix / 2, noise_power });
        estimator.finish(method, black_box(estimate));
    };
    for frame in &frames {
        estimate_frame(frame, &mut estimate);
        let score = Scorer::new(&frame.1, plan, frame.2).add(&estimate).expect("the plan's shape");
        assert!(score.nmse_db() < score.ls_bound_db() + 0.5, "{score:?}");
    }
    let cpu_s = in_memory(|| {
        (0..ROUNDS).flat_map(|_| &frames).for_each(|frame| estimate_frame(frame, &mut estimate));
    });
    (FRAMES * ROUNDS) as f64 / cpu_s
}

/// `rx` of HB frames into a run folder, in frames a CPU second.
fn whole_command_rate(folder: &Path) -> f64 {
    const FRAMES: u64 = 200;
    let config = format!(
        "[waveform]\nphy = 'hb'\nframes = {FRAMES}\ncomb_spacing = 8\npilot_symbols = 8\n[ofe_grid]\nrows = 8\ncolumns = 8\n"
    );
    std::fs::write(folder.join("hb.toml"), config).expect("a config");
    let transmitter = hb(64);
    let (plan, burst) =
        (transmitter.pilot_plan().expect("pilots"), transmit_frame(&transmitter, &[], 2000));
    let channel = four_taps(0, 4, 64, 200e6, plan.centre_hz);
    let mut impairments = Impairments::default();
    impairments.noise_power = channel.noise_power(plan, 30.0);
    let air = Simulator::new(&channel, 200e6, plan.centre_hz, &impairments)
        .expect("a channel")
        .run(&burst.signal);
    let frame: Vec<Complex> = (0..4 * air.len()).map(|i| air.channel(i % 4)[i / 4]).collect();
    std::fs::write(
        folder.join("hb.cf32"),
        bytemuck::cast_slice::<_, u8>(&frame).repeat(FRAMES as usize),
    )
    .expect("a capture");

    let arguments =
        "rx hb.cf32 --format cf32 --rate 200e6 --channels 4 --config hb.toml -o run --force";
    let (time, summary) = whole_process(folder, arguments);
    assert_eq!(summary["frames"], FRAMES);
    FRAMES as f64 / time.cpu_s
}

fn hb(ofes: u32) -> HbTransmitter {
    let mut settings = HbSettings::default();
    settings.ofes = (0..ofes).collect();
    (settings.comb_spacing, settings.pilot_symbols) = (Some(8), Some(8));
    HbTransmitter::new(&settings).expect("a plan")
}

/// PM frames a CPU second: 64 x 4 at 200 MHz with 32 taps, in noise.
fn pm_rate() -> f64 {
    let mut settings = PmSettings::default();
    settings.ofes = (0..64).collect();
    let transmitter = PmTransmitter::new(&settings).expect("a plan");
    let burst = transmit_frame(&transmitter, &[], 64);
    let field =
        &burst.fields.iter().find(|field| field.label == "mimo-pilots").expect("the field").samples;
    let receive = |seed| {
        let mut impairments = Impairments::default();
        (impairments.noise_power, impairments.seed) = (1e-4, seed);
        let simulator =
            Simulator::new(&four_taps(seed, 4, 64, 200e6, 0.0), 200e6, 0.0, &impairments);
        simulator.expect("a channel").run(&burst.signal)
    };
    let frames: Vec<Signal> = (0..FRAMES).map(receive).collect();
    let plan = Arc::clone(transmitter.chip_plan().expect("pilots"));
    let mut estimator = TapEstimator::new(plan, TapRequest::new(Some(32), None)).expect("32 taps");
    let mut estimate = Estimate::default();
    let cpu_s = in_memory(|| {
        for signal in (0..ROUNDS).flat_map(|_| &frames) {
            estimator.estimate(
                signal.slice(field.clone()),
                0,
                Method::Auto,
                black_box(&mut estimate),
            );
        }
    });
    let truth = four_taps(FRAMES - 1, 4, 64, 200e6, 0.0);
    assert!(
        (0..64).all(|tx| (f64::from(estimate.link(3, tx)[0].re) - truth.paths(3, tx)[0].gain.re)
            .abs()
            < 0.1)
    );
    (FRAMES * ROUNDS) as f64 / cpu_s
}

pub fn estimators(folder: &Path) -> Vec<Row> {
    let peers = Peers::run(&["estimate"]);
    let numpy = |peer, job| peers.figure(peer, job, "frames_per_cpu_s");
    let mut he = HeSettings::default();
    (he.bandwidth_hz, he.streams) = (80e6, 8);
    let he = HeTransmitter::new(&he).expect("a plan");
    let fftw = Peers::run(&["fft"]).figure("fftw", "fft-1024", "msamples_per_cpu_s") * 1e6
        / (32.0 * 1024.0);
    let row = |work, rate| Row::new(work, rate, "frames/s");
    vec![
        row("HB estimate, 64 x 4, smoothed", rate(&hb(64), "mimo-pilots", 4, Method::Auto))
            .beside("numpy, DFT smoothing", numpy("numpy-dft", "estimate-optical"))
            .goal(4.0),
        row("`rx` of those frames, each writing 2 MB", whole_command_rate(folder)),
        row(
            "HE estimate, 80 MHz, 8 x 8, least squares",
            rate(&he, "he-ltf", 8, Method::LeastSquares),
        )
        .beside("numpy", numpy("numpy", "estimate-wifi"))
        .goal(4.0),
        row("the same, smoothed", rate(&he, "he-ltf", 8, Method::Auto)),
        row("PM estimate, 64 x 4, 32 taps", pm_rate())
            .beside("FFTW on its 32 slots", fftw)
            .goal(0.1),
    ]
}
