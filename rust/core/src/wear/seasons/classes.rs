//! The paths that stay in one class: the states that share a wear rate in every season.
//!
//! Their wear is a known drift plus shocks, and is inverted from the drift on, where it is
//! roughest. That is exact on a lattice if the shocks are fixed. If they are not, the paths with a
//! single shock, which have the law's own kinks and poles, are taken out in closed form.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::calendar::{Drift, Moment};
use super::chain::Chain;
use super::law::{Question, WearLaw};
use super::parts::{Part, Paths};
use super::periodicity::{Suspect, suspects};
use super::propagator::Point;
use super::sizes::{SAME_SUM, Shocks, lattice_step, reachable_sums};
use super::transform::{Shared, Transform};
use crate::numerics::fourier::family::{Block, Goal, Slope, Terms, picked};
use crate::numerics::fourier::pointwise::{Tails, invert};
use crate::numerics::roots::distinct;
use crate::{Control, Result};

/// More sums of fixed sizes than this lie so close that the series treats them as a density.
const MOST_SUMS: usize = 100_000;
/// Rounding moves a sum of shocks a little toward failure, never away from it.
const NUDGE: f64 = 1.0 - 1e-15;

/// A law's index, and at each point the chance of its single shock and that chance's slope.
type SingleShock = (usize, Vec<f64>, Vec<f64>);

pub struct Class {
    pub transform: Transform,
    pub drift: Drift,
    /// The atoms of its laws of sizes, rising, and the step of which they are all multiples.
    pub fixed_sizes: Vec<f64>,
    pub lattice: Option<f64>,
    /// For each law with a smooth part, the paths that meet one shock of it and no other.
    single_shocks: Vec<(usize, Transform)>,
    suspects: OnceLock<Vec<Suspect>>,
}

/// A sum of fixed shocks, and two levels that part it from its neighbours.
#[derive(Clone, Copy)]
pub struct Bracketed {
    pub sum: f64,
    pub sides: [f64; 2],
}

impl Class {
    pub fn new(chain: Chain, shared: &Arc<Shared>) -> Self {
        let drift = chain.drift(|rates| rates[0]);
        let laws = (0..shared.sizes.len())
            .filter(|&law| chain.shocks.iter().any(|s| s.1 == law && s.0 > 0.0));
        let fixed_sizes =
            distinct(laws.clone().flat_map(|law| shared.sizes[law].atoms.times.iter().copied()));
        let single =
            |law: usize| {
                let layered = chain.layered(2, |_, i, _| {
                    if chain.shocks[i].1 == law { chain.shocks[i].0 } else { 0.0 }
                });
                (law, Transform::new(layered, drift.rates.clone(), shared.clone()))
            };
        Self {
            single_shocks: laws
                .filter(|&law| shared.sizes[law].smooth.mass() > 0.0)
                .map(single)
                .collect(),
            transform: Transform::new(chain, drift.rates.clone(), shared.clone()),
            lattice: lattice_step(&fixed_sizes),
            fixed_sizes,
            drift,
            suspects: OnceLock::new(),
        }
    }

    pub fn suspects(&self) -> &[Suspect] {
        self.suspects
            .get_or_init(|| suspects(&self.transform.chain, &self.transform.shared.sizes, None))
    }

    /// When the wear reaches `level` on a path whose shocks add to `sum`.
    pub fn atom_time(&self, level: f64, sum: f64) -> f64 {
        let left = if sum > 0.0 { NUDGE * level - sum } else { level };
        self.transform
            .chain
            .calendar
            .time_of(&self.drift, if left > SAME_SUM * level { left } else { 0.0 })
    }

    /// The wear at `moment` on a path whose shocks add to `sum`.
    pub fn atom_level(&self, moment: Moment, sum: f64) -> f64 {
        (self.drift.at(moment) + sum) * if sum > 0.0 { NUDGE } else { 1.0 }
    }

    /// For each amount below `cap`, the nearest sum of fixed shocks.
    pub fn nearest_sums(&self, amounts: &[f64], cap: f64) -> Vec<Bracketed> {
        let least = self.fixed_sizes.first().copied().unwrap_or(f64::MAX);
        let limit = amounts.iter().copied().fold(0.0, f64::max) + 2.0 * least;
        let sums = self
            .lattice
            .is_none()
            .then(|| reachable_sums(&self.fixed_sizes, limit, MOST_SUMS))
            .flatten();
        let nearest = |&amount: &f64| match (self.lattice, &sums) {
            _ if amount < least / 2.0 => Bracketed { sum: 0.0, sides: [-1.0, least / 2.0] },
            (Some(step), _) => {
                let sum = (amount / step).round() * step;
                Bracketed { sum, sides: [sum - step / 2.0, sum + step / 2.0] }
            }
            (None, Some(sums)) => {
                let above = sums.partition_point(|&sum| sum <= amount).min(sums.len() - 1);
                let at = above - usize::from(amount - sums[above - 1] < sums[above] - amount);
                let next = sums
                    .get(at + 1)
                    .map_or(limit, |&next| if sums[at] < cap { next.min(cap) } else { next });
                Bracketed {
                    sum: sums[at],
                    sides: [sums[at.max(1) - 1].midpoint(sums[at]), sums[at].midpoint(next)],
                }
            }
            (None, None) => Bracketed { sum: amount, sides: [amount; 2] },
        };
        amounts.iter().map(nearest).collect()
    }

    /// The paths with fixed shocks only, at levels of their sum that no sum equals.
    pub fn fixed_tails(
        &self,
        law: &WearLaw,
        sums: &[(Moment, f64)],
        goals: &[Goal],
        cap: f64,
        slope: Slope,
        control: Control,
    ) -> Result<Vec<Tails>> {
        let point = |&(moment, level): &(Moment, f64)| Point {
            moment,
            level,
            offset: -level,
            speed: 0.0,
            noisy: 0.0,
        };
        let points: Vec<Point> = sums.iter().map(point).collect();
        let unshocked = self.transform.masses(Shocks::None, slope, &points, control)?;
        let all = match self.fixed_sizes.is_empty() {
            true => unshocked.clone(),
            false => self.transform.masses(Shocks::Fixed, slope, &points, control)?,
        };
        let direct = |i: usize| {
            let below = if points[i].level > 0.0 { unshocked[i] } else { 0.0 };
            Tails { sides: [below, all[i] - below], error: 0.0 }
        };
        let mut results: Vec<Tails> = (0..points.len()).map(direct).collect();
        let passes_one =
            |i: &usize| self.fixed_sizes.first().is_some_and(|&least| points[*i].level > least);
        let several: Vec<usize> = (0..points.len()).filter(passes_one).collect();
        if !several.is_empty() {
            let cap = self.lattice.map_or(cap, |step| (cap / step).ceil() * step);
            let part = Part::new(law, Paths::Fixed(self), cap);
            let found = invert(
                &part,
                slope,
                &picked(&points, &several),
                &picked(goals, &several),
                control,
            )?;
            several.into_iter().zip(found).for_each(|(i, tails)| results[i] = tails);
        }
        Ok(results)
    }

    pub fn tails(
        &self,
        law: &WearLaw,
        points: &[Point],
        goals: &[Goal],
        cap: f64,
        question: Question,
        control: Control,
    ) -> Result<Vec<Tails>> {
        let own = |point: &Point| {
            let (offset, speed) =
                (self.drift.at(point.moment) - point.level, self.drift.rates[point.moment.season]);
            Point { offset, speed, level: offset.abs(), ..*point }
        };
        let shifted: Vec<Point> = points.iter().map(own).collect();
        let mut results = vec![Tails::default(); points.len()];
        if question.slope != Slope::Level {
            let amounts: Vec<f64> = shifted.iter().map(|point| -point.offset).collect();
            let level = |(point, near): (&Point, Bracketed)| {
                let is_below = match question.inclusive {
                    true => self.atom_level(point.moment, near.sum) <= point.level,
                    false => point.moment.time < self.atom_time(point.level, near.sum),
                };
                (point.moment, near.sides[usize::from(is_below)])
            };
            let sums: Vec<_> =
                points.iter().zip(self.nearest_sums(&amounts, cap)).map(level).collect();
            results = self.fixed_tails(law, &sums, goals, cap, question.slope, control)?;
        }
        if !self.single_shocks.is_empty() {
            let several = invert(
                &Part::new(law, Paths::Smooth(self), cap).asked(question),
                question.slope,
                &shifted,
                goals,
                control,
            )?;
            let single = self.single_shock_tails(question.slope, &shifted, control)?;
            for (result, (several, single)) in
                results.iter_mut().zip(several.into_iter().zip(single))
            {
                *result = result.plus(several).plus(single);
            }
        }
        Ok(results)
    }

    fn single_shock_chances(
        &self,
        slope: Slope,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<SingleShock>> {
        let chances = |(law, paths): &(usize, Transform)| {
            let of = |slope: Slope| paths.masses(Shocks::None, slope, points, control);
            Ok((
                *law,
                of(Slope::None)?,
                if slope == Slope::Time { of(slope)? } else { vec![0.0; points.len()] },
            ))
        };
        self.single_shocks.iter().map(chances).collect()
    }

    pub fn single_shock_terms(
        &self,
        nodes: Block<Complex64>,
        cap: f64,
        slope: Slope,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Terms>> {
        let mut terms = vec![Terms::default(); points.len()];
        for (law, chances, changes) in self.single_shock_chances(slope, points, control)? {
            let size = &self.transform.shared.sizes[law];
            let transforms = nodes.map(|z| size.smooth_excess(z, cap) + size.smooth.mass());
            for (i, point) in
                points.iter().enumerate().filter(|(i, _)| chances[*i] > 0.0 || changes[*i] != 0.0)
            {
                let growth = (nodes[0].re * point.offset).exp();
                for (lane, z) in nodes.into_iter().enumerate() {
                    let weight = match slope {
                        Slope::None => chances[i].into(),
                        Slope::Time => z * point.speed * chances[i] + changes[i],
                        Slope::Level => -z * chances[i],
                    };
                    terms[i].values[lane] += weight * transforms[lane] * growth;
                }
            }
        }
        Ok(terms)
    }

    fn single_shock_tails(
        &self,
        slope: Slope,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Tails>> {
        let mut results = vec![Tails::default(); points.len()];
        for (law, chances, changes) in self.single_shock_chances(slope, points, control)? {
            let table = &self.transform.shared.sizes[law].smooth;
            for (i, point) in points.iter().enumerate() {
                let (above, flow) =
                    (table.tail(-point.offset), chances[i] * table.density(-point.offset));
                let (weight, rise) = match slope {
                    Slope::None => (chances[i], 0.0),
                    Slope::Time => (changes[i], flow * point.speed),
                    Slope::Level => (0.0, -flow),
                };
                let sides = [weight * (table.mass() - above) - rise, weight * above + rise];
                results[i] = results[i].plus(Tails { sides, error: 0.0 });
            }
        }
        Ok(results)
    }
}
