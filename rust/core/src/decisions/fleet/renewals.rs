//! The chance that a unit, replaced at each failure, has failed 2, 3, ... times by a given dose.
//!
//! Each is the one before, convolved with a life. Lives are spread on a lattice with cubic weights,
//! which keep their first three moments, so for smooth laws the error falls as the fourth power of
//! the step. Doses are in steps of the lattice.

use super::NEGLIGIBLE;
use crate::numerics::power_series::multiply;
use crate::{Control, Result};

/// Masses at the ends that add to less than this are dropped. It is above an FFT's rounding.
const TRIMMED: f64 = 100.0 * NEGLIGIBLE;

pub struct Renewals<'a> {
    /// The doses at which lives may end.
    pub places: &'a [f64],
    /// The masses at `places`: a row for the first life of each group, and last a new unit's.
    pub masses: &'a [f64],
    /// The CDF of a new unit's life at each point of the lattice.
    pub later: &'a [f64],
    /// The rising doses that are asked about.
    pub doses: &'a [f64],
}

/// A CDF at the doses: 0 before `start`, then `values`, and then 1.
pub struct Reached {
    start: usize,
    values: Vec<f64>,
}

impl Reached {
    pub fn at(&self, dose: usize) -> f64 {
        dose.checked_sub(self.start).map_or(0.0, |at| self.values.get(at).copied().unwrap_or(1.0))
    }
}

/// Masses on the lattice from the point `start` on.
struct Masses {
    start: usize,
    values: Vec<f64>,
}

impl Masses {
    fn trimmed(start: usize, mut values: Vec<f64>) -> Self {
        let slight = |sum: &mut f64, mass: &f64| {
            *sum += mass.abs();
            (*sum < TRIMMED).then_some(())
        };
        values.truncate(values.len() - values.iter().rev().scan(0.0, slight).count());
        let before = values.iter().scan(0.0, slight).count();
        values.drain(..before);
        Self { start: start + before, values }
    }

    /// The convolution, up to the point `end`.
    fn and(&self, other: &Self, end: usize) -> Self {
        let start = self.start + other.start;
        let count = (self.values.len() + other.values.len()).min(end.saturating_sub(start));
        match count == 0 || self.values.is_empty() || other.values.is_empty() {
            true => Self { start, values: Vec::new() },
            false => Self::trimmed(start, multiply(&self.values, &other.values, count)),
        }
    }
}

/// The first of four points of the lattice around `place`, and their Lagrange weights.
fn stencil(place: f64) -> (usize, [f64; 4]) {
    let first = (place as usize).saturating_sub(1);
    let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|point| place - first as f64 - point);
    (first, [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0])
}

impl Renewals<'_> {
    /// For each group, the CDFs of its second and later failures.
    pub fn reached(&self, control: Control) -> Result<Vec<Vec<Reached>>> {
        let (end, groups) = (self.later.len(), self.masses.len() / self.places.len() - 1);
        let places: Vec<_> = self.places.iter().map(|&place| stencil(place)).collect();
        let doses: Vec<_> = self.doses.iter().map(|&dose| stencil(dose)).collect();
        let life = |row: usize| {
            let mut values = vec![0.0; end];
            for (&(first, weights), mass) in places.iter().zip(&self.masses[row * places.len()..]) {
                for (value, weight) in values.iter_mut().skip(first).zip(weights) {
                    *value += weight * mass;
                }
            }
            Masses::trimmed(0, values)
        };
        // The rises of the CDFs of one new life, two and so on.
        let rise = |before: &mut f64, &value: &f64| Some(value - std::mem::replace(before, value));
        let mut sums = vec![Masses::trimmed(0, self.later.iter().scan(0.0, rise).collect())];
        let new = life(groups);
        while let Some(last) = sums.last().filter(|last| !last.values.is_empty()) {
            control.check()?;
            sums.push(last.and(&new, end));
        }
        control.map(
            groups,
            || (),
            |(), group| {
                let first = life(group);
                let at_doses = |sum| control.check().map(|()| read(first.and(sum, end), &doses));
                sums.iter().map(at_doses).collect()
            },
        )
    }
}

/// The CDF that has these `rises`, at the `doses`.
fn read(mut rises: Masses, doses: &[(usize, [f64; 4])]) -> Reached {
    let mut total = 0.0;
    for value in &mut rises.values {
        total += *value;
        *value = total;
    }
    let Masses { start, values: cdf } = rises;
    let at = |point: usize| point.checked_sub(start).map_or(0.0, |k| *cdf.get(k).unwrap_or(&total));
    let first = doses.partition_point(|dose| dose.0 + 3 < start);
    // Trimming leaves a sure event a little short of 1.
    let end = if total > 1.0 - 1e-8 { start + cdf.len() } else { usize::MAX };
    let inside = doses[first..].iter().take_while(|dose| dose.0 < end);
    let value =
        |(point, weights): &(usize, [f64; 4])| (0..4).map(|k| weights[k] * at(point + k)).sum();
    Reached { start: first, values: inside.map(value).collect() }
}
