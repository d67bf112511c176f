//! The whole receiver's error beside the least-squares bound. `--nocapture` prints the figures of
//! `docs/estimator.md`.

mod optical;
mod wifi;

use pilotwave::channel::{Channel, Impairments, Score, Scorer, Simulator};
use pilotwave::estimate::Method;
use pilotwave::phy::{ReceiveOptions, Receiver, Stream, Transmitter, receive_all, transmit_frame};

/// One transmitter, heard over one channel for each frame.
struct Experiment<'a> {
    name: String,
    transmitter: &'a dyn Transmitter,
    receiver: &'a dyn Fn(Stream, ReceiveOptions) -> Box<dyn Receiver>,
    channels: &'a [Channel],
    snr_db: f64,
}

impl Experiment<'_> {
    /// The scores of `ls` and of the default method, on the same samples.
    fn scores(&self) -> [Score; 2] {
        let (plan, mut stream) =
            (self.transmitter.pilot_plan().unwrap(), self.transmitter.stream());
        let burst = transmit_frame(self.transmitter, &[], 600);
        stream.channels = self.channels[0].receivers();
        let receivers = [Method::LeastSquares, Method::Auto]
            .map(|method| (self.receiver)(stream, ReceiveOptions { method, ..Default::default() }));
        let mut scores = [Score::default(), Score::default()];
        for (seed, channel) in (0..).zip(self.channels) {
            let mut impairments = Impairments::default();
            impairments.noise_power = channel.noise_power(plan, self.snr_db);
            impairments.delay_s = (0.1 + 0.37 * seed as f64) / stream.sample_rate_hz;
            impairments.seed = seed;
            let simulator =
                Simulator::new(channel, stream.sample_rate_hz, plan.centre_hz, &impairments);
            let signal = simulator.unwrap().run(&burst.signal);
            let mut scorer = Scorer::new(channel, plan, impairments.noise_power);
            for (receiver, score) in receivers.iter().zip(&mut scores) {
                let (frames, funnel) = receive_all(receiver.as_ref(), &signal);
                assert_eq!(frames.len(), 1, "{}: {funnel:?}", self.name);
                score.merge(&scorer.add(&frames[0].estimates[0].estimate).unwrap());
            }
        }
        scores
    }

    /// Holds each method's reported variance to its true error.
    fn honest_scores(&self, tolerance_db: f64) -> [Score; 2] {
        let scores = self.scores();
        let [ls, auto] = &scores;
        let misreport = |score: &Score| score.reported_nmse_db() - score.nmse_db();
        let summary = format!(
            "{} at {} dB: over the bound ls {:+.2} dB, auto {:+.2} dB; reported over true {:+.2} dB, {:+.2} dB",
            self.name,
            self.snr_db,
            ls.nmse_db() - ls.ls_bound_db(),
            auto.nmse_db() - auto.ls_bound_db(),
            misreport(ls),
            misreport(auto),
        );
        println!("{summary}");
        assert!(misreport(ls).abs().max(misreport(auto).abs()) < tolerance_db, "{summary}");
        scores
    }

    /// Holds `ls` to the bound, and the default to at least `gain_db` under it on all tones.
    fn check(&self, gain_db: f64) {
        let [ls, auto] = self.honest_scores(1.5);
        assert!((ls.measured_nmse_db() - ls.ls_bound_db()).abs() < 0.5, "{}", self.name);
        assert!(auto.nmse_db() < ls.nmse_db().min(ls.ls_bound_db()) - gain_db, "{}", self.name);
    }
}
