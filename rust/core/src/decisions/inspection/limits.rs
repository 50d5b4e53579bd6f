//! The best limits for a sample of lives, by policy iteration on the sample.
//!
//! The load that the environment brings per unit of time does not depend on the policy. So the
//! cost is counted per load, which hardly depends on the weather that the next unit inherits. What
//! is left of that is held by the groups of states or seasons in which units are put in: lives are
//! weighted by the policy's long-run law of their group, and end with the next group's value.

use super::survey::{Lives, Reading, Survey, count};
use super::{Costs, Priced};
use crate::{Control, Result};

/// Limits are multiples of the threshold over this.
const BINS: usize = 1024;
const MOST_ITERATIONS: usize = 5;
/// A state gets a limit of its own if that gains so many standard errors.
const EVIDENCE: f64 = 1.5;
/// The steps of the groups' chain that stand for its long run.
const MIXING_STEPS: usize = 60;

pub(super) struct Sample<'a> {
    histories: Vec<&'a Lives>,
    survey: &'a Survey<'a>,
    every: f64,
    costs: Costs,
    groups: usize,
}

/// The long run of some limits.
struct Standing {
    cost_rate: f64,
    /// For each group: the weight of a life that starts in it, and its relative value.
    weights: Vec<f64>,
    values: Vec<f64>,
    /// For each history: its cost per load, and what a unit of its cost adds to `cost_rate`.
    prices: Vec<(f64, f64)>,
}

impl<'a> Sample<'a> {
    pub fn new(histories: Vec<&'a Lives>, survey: &'a Survey, every: f64, costs: Costs) -> Self {
        Self { histories, survey, every, costs, groups: count(survey.groups) }
    }

    pub fn price(&self, limits: &[f64]) -> Priced {
        let cost_rate = self.standing(limits).cost_rate;
        Priced { limits: limits.to_vec(), cost_rate, availability: f64::NAN }
    }

    pub fn best(&self, size: usize, control: Control) -> Result<Priced> {
        let mut limits = vec![self.survey.top / 2.0; size];
        let mut standing = self.standing(&limits);
        for shared in [true, false].into_iter().take(size) {
            let common = limits[0];
            for _ in 0..MOST_ITERATIONS {
                control.check()?;
                let changes = self.changes(&limits, &standing, shared);
                let better: Vec<f64> = match shared {
                    true => vec![self.cheapest(&changes, None); size],
                    false => {
                        changes.chunks(BINS).map(|own| self.cheapest(own, Some(common))).collect()
                    }
                };
                if better == limits {
                    break;
                }
                let found = self.standing(&better);
                let gain = 1.0 - found.cost_rate / standing.cost_rate;
                if gain >= 0.0 {
                    (limits, standing) = (better, found);
                }
                if gain.is_nan() || gain < 1e-4 {
                    break;
                }
            }
        }
        Ok(Priced { limits, cost_rate: standing.cost_rate, availability: f64::NAN })
    }

    /// The cost of a life that ends at reading `at`, beyond one inspection an interval.
    fn cost(&self, life: &[Reading], at: usize) -> f64 {
        let (costs, length) = (self.costs, f64::from(life[at].value));
        match costs.downtime {
            _ if at + 1 < life.len() => costs.planned,
            None => costs.failure - costs.inspection * (length / self.every - at as f64),
            Some(downtime) => costs.failure + downtime * ((at + 1) as f64 * self.every - length),
        }
    }

    fn standing(&self, limits: &[f64]) -> Standing {
        let (count, limits) = (self.groups, rounded(limits));
        let mut moves = vec![0.0; count * count];
        let mut sums = vec![vec![[0.0; 2]; count]; self.histories.len()];
        for (history, sums) in self.histories.iter().zip(&mut sums) {
            for (group, life) in lives(history) {
                let at =
                    stop(life, 0, |reading| reading.value >= limits[usize::from(reading.state)]);
                moves[group * count + usize::from(life[at].group)] += 1.0;
                sums[group][0] += self.cost(life, at);
                sums[group][1] += f64::from(life[at].load);
            }
        }
        let units: Vec<f64> = moves.chunks(count).map(|row| row.iter().sum()).collect();
        let chance = |i: usize, j: usize| moves[i * count + j] / units[i].max(1.0);
        // Half steps, so that a periodic chain settles too.
        let mut law = units.clone();
        for _ in 0..MIXING_STEPS {
            let arriving = |j: usize| (0..count).map(|i| law[i] * chance(i, j)).sum::<f64>();
            law = (0..count).map(|j| (law[j] + arriving(j)) / 2.0).collect();
        }
        let weights: Vec<f64> = law.iter().zip(&units).map(|(law, n)| law / n.max(1.0)).collect();
        let (mut cost_rate, mut excess, mut prices) =
            (self.costs.inspection / self.every, vec![0.0; count], Vec::new());
        for ((history, sums), share) in self.histories.iter().zip(&sums).zip(self.survey.weights) {
            let total =
                |part: usize| sums.iter().zip(&weights).map(|(s, w)| s[part] * w).sum::<f64>();
            let (price, worth) = (total(0) / total(1), share * history.pace / total(1));
            cost_rate += worth * total(0);
            for ((excess, [cost, load]), units) in excess.iter_mut().zip(sums).zip(&units) {
                *excess += (cost - price * load) / units.max(1.0);
            }
            prices.push((price, worth));
        }
        let mut values = vec![0.0; count];
        for _ in 0..MIXING_STEPS {
            let ahead = |i: usize| (0..count).map(|j| chance(i, j) * values[j]).sum::<f64>();
            values = (0..count).map(|i| (values[i] + excess[i] + ahead(i)) / 2.0).collect();
        }
        Standing { cost_rate, weights, values, prices }
    }

    /// By state and bin of the wear: the change in the cost rate from replacing there instead of
    /// at the state's next reading, while the other states keep their limits, and its variance.
    fn changes(&self, limits: &[f64], standing: &Standing, shared: bool) -> Vec<[f64; 2]> {
        let (size, limits) = (if shared { 1 } else { limits.len() }, rounded(limits));
        let state = |reading: &Reading| if shared { 0 } else { usize::from(reading.state) };
        let is_worn = |reading: &Reading| reading.value >= limits[state(reading)];
        let (mut changes, mut later) = (vec![[0.0; 2]; size * BINS], vec![0.0; size]);
        let scale = (BINS as f64 / self.survey.top) as f32;
        for (history, &(price, worth)) in self.histories.iter().zip(&standing.prices) {
            for (group, life) in lives(history) {
                let payoff = |at: usize| {
                    let next = standing.values[usize::from(life[at].group)];
                    let net = self.cost(life, at) - price * f64::from(life[at].load) + next;
                    net * worth * standing.weights[group]
                };
                // Only the state that ends the life could make it last longer.
                let end = stop(life, 0, is_worn);
                let ender = state(&life[end]);
                let last = stop(life, end, |reading| state(reading) != ender && is_worn(reading));
                later.fill(payoff(end));
                later[ender] = payoff(last);
                for (at, reading) in life[..last].iter().enumerate().rev() {
                    let i = state(reading);
                    if at < end || i == ender {
                        let here = payoff(at);
                        let change = here - std::mem::replace(&mut later[i], here);
                        let bin = &mut changes
                            [i * BINS + ((reading.value * scale) as usize).min(BINS - 1)];
                        *bin = [bin[0] + change, bin[1] + change * change];
                    }
                }
            }
        }
        changes
    }

    /// The limit with the least sum of the `changes` above it, unless `usual` is about as good.
    fn cheapest(&self, changes: &[[f64; 2]], usual: Option<f64>) -> f64 {
        let mut sums = vec![[0.0; 2]; BINS + 1];
        for (bin, [change, variance]) in changes.iter().enumerate().rev() {
            sums[bin] = [sums[bin + 1][0] + change, sums[bin + 1][1] + variance];
        }
        let low =
            (0..=BINS).fold(0, |best, bin| if sums[bin][0] < sums[best][0] { bin } else { best });
        // Where no reading falls, the middle is the safest.
        let high =
            (low..=BINS).take_while(|&bin| sums[bin][0] == sums[low][0]).last().unwrap_or(low);
        let (best, width) =
            (if high == BINS { high } else { low.midpoint(high) }, self.survey.top / BINS as f64);
        let is_as_good = |usual: &f64| {
            let ([cost, variance], [least, spread]) =
                (sums[(usual / width).round() as usize], sums[best]);
            cost - least <= EVIDENCE * (variance - spread).abs().sqrt()
        };
        usual.filter(is_as_good).unwrap_or(best as f64 * width)
    }
}

fn rounded(limits: &[f64]) -> Vec<f32> {
    limits.iter().map(|&limit| limit as f32).collect()
}

/// Each life's first group and its readings.
fn lives(history: &Lives) -> impl Iterator<Item = (usize, &[Reading])> {
    let mut rest = &history.readings[..];
    history.units.iter().map(move |&(group, count)| {
        (usize::from(group), rest.split_off(..count as usize).expect("each reading was counted"))
    })
}

/// The first reading from `first` on at which the unit is replaced, or else the end of its life.
fn stop(life: &[Reading], first: usize, is_worn: impl Fn(&Reading) -> bool) -> usize {
    let last = life.len() - 1;
    life[first..last].iter().position(is_worn).map_or(last, |at| first + at)
}
