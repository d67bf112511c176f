//! Shares the front ends out among users who are served at once and disturb each other.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{Gains, Sum, bits_per_tone};

/// The search starts afresh so often, unless it has by then summed so many tones.
const MOST_STARTS: usize = 60;
const MOST_WORK: usize = 300_000_000;
/// A user who gets nothing counts as getting so many bits a tone, which keeps the logarithm finite.
const LEAST_BITS: f64 = 1e-6;

/// For each front end, the place among the users of the one that it serves.
type Owners = Vec<Option<usize>>;

/// One to `most` front ends for each of `users`, with none in two sets, for the highest product of
/// their rates. Their sum would be highest with the weaker users left dark.
///
/// # Panics
/// If there are fewer front ends than users.
pub fn assign(gains: &Gains, users: &[usize], most: usize) -> Vec<Vec<usize>> {
    let mut search = Search { gains, users, most, work: 0 };
    let (mut random, count) = (Random::seed_from_u64(0), gains.transmitters);
    let mut best = search.climb(search.strongest(|| 1.0));
    for start in 0..MOST_STARTS {
        if search.work > MOST_WORK {
            break;
        }
        // By turns, other strong lights for all, and the best so far with a few lights moved.
        let mut owners = best.1.clone();
        if start % 2 == 0 {
            owners = search.strongest(|| random.random::<f32>().powi(4));
        } else {
            for _ in 0..3 {
                let lit: Vec<usize> = (0..count).filter(|&tx| owners[tx].is_some()).collect();
                owners.swap(lit[random.random_range(0..lit.len())], random.random_range(0..count));
            }
        }
        best = std::cmp::max_by(search.climb(owners), best, |a, b| a.0.total_cmp(&b.0));
    }
    (0..users.len()).map(|user| owned(&best.1, user).collect()).collect()
}

fn owned(owners: &Owners, user: usize) -> impl Iterator<Item = usize> {
    (0..owners.len()).filter(move |&tx| owners[tx] == Some(user))
}

struct Search<'a> {
    gains: &'a Gains,
    users: &'a [usize],
    most: usize,
    work: usize,
}

/// `[rx, tone]`: the power that one user's front ends bring to every user. To that user it is
/// signal, without the estimate's error; to the others it is interference, with it.
type Powers = Vec<f32>;

impl Search<'_> {
    /// One front end for each user, the strongest links first, with each link's power times `luck`.
    fn strongest(&self, mut luck: impl FnMut() -> f32) -> Owners {
        let mut links = Vec::new();
        for (user, &rx) in self.users.iter().enumerate() {
            for tx in 0..self.gains.transmitters {
                links.push((self.gains.power(rx, tx) * luck(), user, tx));
            }
        }
        links.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut owners = vec![None; self.gains.transmitters];
        for (_, user, tx) in links {
            if owners[tx].is_none() && !owners.contains(&Some(user)) {
                owners[tx] = Some(user);
            }
        }
        owners
    }

    /// Gives front ends to other users, darkens them or swaps them, for as long as that gains.
    fn climb(&mut self, mut owners: Owners) -> (f64, Owners) {
        let (users, count) = (self.users.len(), owners.len());
        let mut powers: Vec<_> = (0..users).map(|user| self.powers(&owners, user)).collect();
        let mut score = self.score(&powers);
        loop {
            let before = score;
            for (tx, step) in (0..count).flat_map(|tx| (0..=users + tx).map(move |step| (tx, step)))
            {
                let mut tried = owners.clone();
                match step.checked_sub(users + 1) {
                    Some(other) => tried.swap(tx, other),
                    None => tried[tx] = step.checked_sub(1),
                }
                let changed = || [owners[tx], tried[tx]].into_iter().flatten();
                let is_allowed = |user| (1..=self.most).contains(&owned(&tried, user).count());
                if tried[tx] == owners[tx] || !changed().all(is_allowed) {
                    continue;
                }
                let replace =
                    |user| (user, std::mem::replace(&mut powers[user], self.powers(&tried, user)));
                let old: Vec<_> = changed().map(replace).collect();
                let new_score = self.score(&powers);
                if new_score > score {
                    (score, owners) = (new_score, tried);
                } else {
                    old.into_iter().for_each(|(user, old)| powers[user] = old);
                }
            }
            if score <= before {
                return (score, owners);
            }
        }
    }

    fn powers(&self, owners: &Owners, user: usize) -> Powers {
        let (mut powers, own): (_, Vec<_>) = (Vec::new(), owned(owners, user).collect());
        for (listener, &rx) in self.users.iter().enumerate() {
            let Sum { h, errors } = Sum::of(self.gains, rx, own.iter().copied());
            let sign = if listener == user { -1.0 } else { 1.0 };
            powers.extend(h.iter().zip(errors).map(|(h, e)| (h.norm_sqr() + sign * e).max(0.0)));
        }
        powers
    }

    /// The sum of the logarithms of the rates.
    fn score(&mut self, powers: &[Powers]) -> f64 {
        let tones = self.gains.tones;
        self.work += powers.len() * (powers.len() + 2 * self.most) * tones;
        let bits = |user: usize| {
            let mut floor = vec![1.0; tones];
            for (_, other) in powers.iter().enumerate().filter(|&(other, _)| other != user) {
                floor.iter_mut().zip(&other[user * tones..]).for_each(|(sum, more)| *sum += more);
            }
            let signals = powers[user][user * tones..].iter();
            bits_per_tone(signals.zip(floor).map(|(signal, floor)| f64::from(signal / floor)))
        };
        (0..powers.len()).map(|user| bits(user).max(LEAST_BITS).ln()).sum()
    }
}
