//! The results, as a Markdown table.

/// One piece of work, done by us and by a peer. A rate counts work in a CPU second.
pub struct Row {
    pub work: String,
    pub unit: &'static str,
    pub ours: f64,
    /// The peer's name and rate, unless the row stands alone.
    pub peer: Option<(&'static str, f64)>,
    /// The least ratio that we aim for.
    pub goal: Option<f64>,
}

impl Row {
    pub fn new(work: impl Into<String>, ours: f64, unit: &'static str) -> Self {
        Self { work: work.into(), unit, ours, peer: None, goal: None }
    }

    pub fn beside(self, peer: &'static str, rate: f64) -> Self {
        Self { peer: Some((peer, rate)), ..self }
    }

    /// The better rate of each side, from two rounds of the same row.
    pub fn best(self, other: Self) -> Self {
        let peer = self.peer.zip(other.peer).map(|((name, a), (_, b))| (name, a.max(b)));
        Self { ours: self.ours.max(other.ours), peer, ..self }
    }

    pub fn goal(self, ratio: f64) -> Self {
        Self { goal: Some(ratio), ..self }
    }
}

pub fn print_heading() {
    println!("| Work | pilotwave | Beside | Its rate | Ratio | Goal |");
    println!("|---|--:|---|--:|--:|--:|");
}

pub fn print_row(row: &Row) {
    let rate = |rate: f64| format!("{rate:.*} {}", usize::from(rate < 100.0), row.unit);
    let Some((peer, peer_rate)) = row.peer else {
        return println!("| {} | {} | | | | |", row.work, rate(row.ours));
    };
    let ratio = row.ours / peer_rate;
    let goal = row.goal.map_or(String::new(), |goal| {
        format!("{goal}{}", if ratio < goal { ", missed" } else { "" })
    });
    println!(
        "| {} | {} | {peer} | {} | {ratio:.2} | {goal} |",
        row.work,
        rate(row.ours),
        rate(peer_rate)
    );
}
