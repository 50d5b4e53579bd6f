//! The transform as exp(-c) Σ (A + c)ⁿ 1 / n!, with only sparse products on one vector.
//!
//! The shift c makes the real part of A + c non-negative, so that little cancels. Once the term
//! is an eigenvector to working precision, the rest of the series is summed in closed form; a
//! chain that mixes quickly then costs the same however many jumps a life has.

use num_complex::Complex64;

use super::exponent::{Batch, Exponent};
use super::{PRODUCT_COST, Reward, Value};
use crate::markov::lanes::{Lanes, larger, largest, unpack};
use crate::simd::{self, Pack, Simd, WIDEST};
use crate::{Control, Result};

const STEPS_BETWEEN_TESTS: usize = 8;
const EIGENVECTOR_RESIDUAL: f64 = 6.0 * f64::EPSILON;
/// How much the oscillating terms may outgrow the transform at zero frequency, as a logarithm.
const MOST_OVERSHOOT: f64 = 3.0;

/// `None` if the series takes more than `most_steps` products.
#[pulp::with_simd(run = simd::arch())]
#[inline(always)]
pub fn run_with<'a, S: Simd>(
    simd: S,
    reward: &Reward,
    exponents: &[Exponent],
    log_bound: f64,
    most_steps: usize,
    control: Control<'a>,
) -> Result<Option<Vec<Value>>> {
    let mut values = Vec::with_capacity(exponents.len());
    for group in exponents.chunks(S::F64_LANES) {
        let leaving = group.iter().flat_map(|a| &a.diagonal).map(|entry| -entry.re);
        // The margin keeps a periodic chain from oscillating for ever.
        let (mut shift, mut steps) = (1.02 * leaving.fold(0.0, f64::max) + 1.0, 0);
        loop {
            let mut series = Series::new(simd, reward, group, shift);
            let Some(sums) = series.sum(most_steps.saturating_sub(steps), control)? else {
                return Ok(None);
            };
            steps += series.steps;
            let cost = steps as f64 * reward.entries() * PRODUCT_COST;
            let sums = sums.iter().zip(group).map(|(sum, exponent)| Value {
                mantissa: sum.value * Complex64::cis(exponent.phase),
                scale: sum.scale,
                noise: f64::EPSILON * (sum.stiffness + 16.0) * sum.bulk,
                cost,
            });
            let before = values.len();
            values.extend(sums);
            let calm = |value: &Value| {
                let rounding = f64::EPSILON * (2.0 * shift + 16.0);
                (value.noise / rounding).ln() + value.scale <= log_bound + MOST_OVERSHOOT
            };
            if values[before..].iter().all(calm) {
                break;
            }
            values.truncate(before);
            shift *= 3.0;
        }
    }
    Ok(Some(values))
}

#[derive(Clone, Copy, Default)]
struct Sum {
    value: Complex64,
    /// The sum of the terms' sizes, on the same scale as `value`.
    bulk: f64,
    scale: f64,
    /// The factor by which rounding errors grow.
    stiffness: f64,
}

struct Series<'a, S: Simd> {
    simd: S,
    batch: Batch<'a, S>,
    shift: f64,
    term: Vec<Lanes<S>>,
    previous: Vec<Lanes<S>>,
    total: Lanes<S>,
    bulk: Pack<S>,
    /// The powers of two that were taken out of each lane.
    halvings: [f64; WIDEST],
    steps: usize,
}

impl<'a, S: Simd> Series<'a, S> {
    #[inline(always)]
    fn new(simd: S, reward: &'a Reward, group: &[Exponent], shift: f64) -> Self {
        let mut batch = Batch::new(simd, reward, group);
        let by = Lanes::gather(simd, group.len(), |lane| Complex64::new(shift, -group[lane].phase));
        for entry in &mut batch.diagonal {
            *entry = *entry + by;
        }
        let (term, zero) = (vec![Lanes::real(simd, 1.0); reward.size()], Lanes::real(simd, 0.0));
        let (previous, halvings) = (term.clone(), [0.0; WIDEST]);
        Self { simd, batch, shift, term, previous, total: zero, bulk: zero.re, halvings, steps: 0 }
    }

    #[inline(always)]
    fn sum(&mut self, most_steps: usize, control: Control) -> Result<Option<[Sum; WIDEST]>> {
        let starts: Vec<usize> = (0..self.term.len())
            .filter(|&i| unpack(self.batch.start[i].size()) != [0.0; WIDEST])
            .collect();
        while self.steps < most_steps {
            control.check()?;
            for _ in 0..STEPS_BETWEEN_TESTS {
                let (value, bulk) = self.weighted(&starts);
                (self.total, self.bulk) = (self.total + value, self.bulk + bulk);
                self.steps += 1;
                std::mem::swap(&mut self.term, &mut self.previous);
                self.batch.apply(1.0 / self.steps as f64, &self.previous, &mut self.term);
            }
            let (sizes, bulk) = (unpack(largest(self.simd, &self.term)), unpack(self.bulk));
            if (0..S::F64_LANES).all(|lane| sizes[lane] <= 1e-18 * bulk[lane]) {
                let mut sums = [Sum::default(); WIDEST];
                for (lane, sum) in sums.iter_mut().enumerate() {
                    let (value, stiffness) = (self.total.lane(lane), self.steps as f64 / 2.0);
                    let scale = self.log_scale(lane) - self.shift;
                    *sum = Sum { value, bulk: bulk[lane], scale, stiffness };
                }
                return Ok(Some(sums));
            }
            if !sizes.iter().all(|size| size.is_finite()) {
                break;
            }
            if let Some(sums) = self.closed_form(&starts) {
                return Ok(Some(sums));
            }
            self.keep_in_range(sizes);
        }
        Ok(None)
    }

    /// The current term seen from the initial law, and its size.
    #[inline(always)]
    fn weighted(&self, starts: &[usize]) -> (Lanes<S>, Pack<S>) {
        let (mut value, mut bulk) = (Lanes::real(self.simd, 0.0), Pack::splat(self.simd, 0.0));
        for &i in starts {
            value = self.batch.start[i].mul_add(self.term[i], value);
            bulk = self.batch.start[i].size().mul_add(self.term[i].size(), bulk);
        }
        (value, bulk)
    }

    fn log_scale(&self, lane: usize) -> f64 {
        self.halvings[lane] * std::f64::consts::LN_2
    }

    /// The whole sum, if the term is an eigenvector and the terms so far are negligible.
    #[inline(always)]
    fn closed_form(&self, starts: &[usize]) -> Option<[Sum; WIDEST]> {
        let (simd, steps) = (self.simd, self.steps as f64);
        if steps > self.shift {
            return None;
        }
        let growth = self.term[0] * self.previous[0].recip();
        let limit = Pack::splat(simd, EIGENVECTOR_RESIDUAL);
        let (mut excess, mut correction) = (Pack::splat(simd, -1.0), Lanes::real(simd, 0.0));
        for (&term, &previous) in self.term.iter().zip(&self.previous) {
            let residual = (term - growth * previous) * term.recip();
            excess = larger(excess, residual.size() - limit);
            correction = correction + residual;
            if !unpack(excess).iter().all(|&excess| excess <= 0.0) {
                return None;
            }
        }
        let correction = correction.scale(Pack::splat(simd, 1.0 / self.term.len() as f64));
        let growth = growth.mul_add(correction, growth);
        let ((value, bulk), mut sums) = (self.weighted(starts), [Sum::default(); WIDEST]);
        for (lane, sum) in sums.iter_mut().enumerate().take(S::F64_LANES) {
            // The term is βⁿ/n! times a fixed vector, and the series sums to exp(β) times it.
            let root = growth.lane(lane) * steps;
            let lead = libm::lgamma(steps + 1.0) - steps * root.ln();
            let bulk = unpack(bulk)[lane];
            let rest = bulk.ln() + lead.re + root.norm();
            if root.norm() < steps || rest - unpack(self.bulk)[lane].ln() < 42.0 || rest.is_nan() {
                return None;
            }
            let turn = Complex64::new(root.re - root.norm(), root.im + lead.im).exp();
            let scale = (self.log_scale(lane) + lead.re) + (root.norm() - self.shift);
            *sum =
                Sum { value: value.lane(lane) * turn, bulk, scale, stiffness: 2.0 * root.norm() };
        }
        Some(sums)
    }

    #[inline(always)]
    fn keep_in_range(&mut self, sizes: [f64; WIDEST]) {
        if sizes.iter().any(|&size| size > 1e40) {
            let halvings = sizes.map(|size| size.max(1.0).log2().floor());
            let factors = Pack::load(self.simd, &halvings.map(|count| (-count).exp2()), 0);
            for entry in &mut self.term {
                *entry = entry.scale(factors);
            }
            (self.total, self.bulk) = (self.total.scale(factors), self.bulk * factors);
            self.halvings.iter_mut().zip(halvings).for_each(|(total, count)| *total += count);
        }
    }
}
