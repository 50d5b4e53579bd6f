//! The whole series at evenly spaced times, for a small Markov chain under a smooth threshold.
//!
//! One matrix exponential for each frequency carries a vector from time to time. The threshold has
//! smoothed the curve, so a polynomial through the nearest times gives any other.

use std::array::from_fn;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::threshold::Threshold;
use crate::numerics::fourier::contour::Contour;
use crate::numerics::fourier::family::{Block, Slope};
use crate::numerics::fourier::pointwise::Tails;
use crate::numerics::lanes::{Lanes, add_product, largest, sum};
use crate::numerics::simd::{self, Pack, Simd, WIDEST};
use crate::numerics::transition::{Transition, halvings};
use crate::wear::seasons::chain::Chain;
use crate::wear::seasons::law::WearLaw;
use crate::wear::seasons::noise;
use crate::wear::seasons::propagator::{Diagonal, most};
use crate::{Control, Result};

/// The radians that the last term turns through in a step, and the times behind each value.
const TURN: f64 = 1.6;
const NEAREST: usize = 12;
/// The series ends where the threshold's transform is below this, and a term where it is far below.
const FADED: f64 = 2e-9;
const GONE: f64 = 1e-11;
/// Past this many products for each frequency, or in all, a series for each time costs less.
const MOST_PRODUCTS: [f64; 2] = [3e5, 4e7];
/// With more switches in a life, hardly a path keeps to the fastest rate.
const FEW_SWITCHES: f64 = 25.0;

pub struct March {
    step: f64,
    /// The chance of failure at each time.
    values: Vec<f64>,
    error: f64,
}

impl March {
    /// Up to the time `last`, on a `contour` that holds for all of it. `None` if that does not pay.
    pub fn new(
        law: &WearLaw,
        (threshold, level): (&Threshold, f64),
        contour: Contour,
        (last, switches): (f64, f64),
        control: Control,
    ) -> Result<Option<Self>> {
        let (chain, terms) = (law.chain(), threshold.terms(contour.period / level));
        let (mean, fastest) = (law.centre.rates[0], law.most.rates[0]);
        let rate = mean + (fastest - mean) * (FEW_SWITCHES / switches).sqrt().min(1.0);
        let step = TURN * contour.period / (TAU * terms * rate);
        let count = (last / step).ceil() + NEAREST as f64;
        let products = count * (chain.size().pow(2) + 10) as f64;
        let is_bare = chain.seasons.len() == 1 && chain.shock_rate() == 0.0 && contour.tilt == 0.0;
        if !(is_bare
            && step.is_normal()
            && products <= MOST_PRODUCTS[0]
            && products * terms <= MOST_PRODUCTS[1])
        {
            return Ok(None);
        }
        let (mut values, mut error) = (vec![0.5; count as usize], f64::INFINITY);
        for first in (0..4 * terms as usize + WIDEST).step_by(WIDEST) {
            let nodes: Block<Complex64> = from_fn(|lane| contour.node(first + lane));
            let factors = threshold.whole.transform(nodes.map(|z| z * level));
            let shifted = |z: Complex64| (-z * level * threshold.whole.start).exp() / z;
            let weights = from_fn(|k| 2.0 / contour.period * factors[k] * shifted(nodes[k]));
            let exponents = nodes.map(|z| noise::exponent(z, law.noise()).unwrap_or_default());
            add_terms(chain, [exponents, weights], step, &mut values, control)?;
            error = factors.iter().map(|factor| factor.norm()).fold(0.0, f64::max);
            if error < FADED {
                break;
            }
        }
        Ok(Some(Self { step, values, error }))
    }

    /// By Newton's forward differences, whose last terms tell the error.
    pub fn at(&self, time: f64, slope: Slope) -> Tails {
        let place = time / self.step;
        let first =
            (place as usize).saturating_sub(NEAREST / 2 - 1).min(self.values.len() - NEAREST);
        let mut differences: [f64; NEAREST] = from_fn(|k| self.values[first + k]);
        for order in 1..NEAREST {
            for k in (order..NEAREST).rev() {
                differences[k] -= differences[k - 1];
            }
        }
        let (mut value, mut change, mut basis, mut basis_change) = (0.0, 0.0, 1.0, 0.0);
        let mut last = 0.0;
        for (order, difference) in differences.into_iter().enumerate() {
            (value, change) = (value + difference * basis, change + difference * basis_change);
            last = (difference * basis).abs();
            let (offset, share) = (place - (first + order) as f64, 1.0 / (order + 1) as f64);
            (basis, basis_change) =
                (basis * offset * share, (basis + basis_change * offset) * share);
        }
        let (error, change) = (self.error + last, change / self.step);
        match slope {
            Slope::None => Tails { sides: [1.0 - value, value], error },
            _ => Tails { sides: [-change, change], error: error / self.step },
        }
    }

    pub fn step(&self) -> f64 {
        self.step
    }
}

/// Adds a block of terms, given as their exponents and their weights, to the sum at each time.
#[pulp::with_simd(add_terms = simd::arch())]
#[inline(always)]
fn add_terms_with<'a, S: Simd>(
    simd: S,
    chain: &'a Chain,
    terms: [Block<Complex64>; 2],
    step: f64,
    sums: &'a mut [f64],
    control: Control<'a>,
) -> Result<()> {
    control.check()?;
    let (size, zero) = (chain.size(), Lanes::real(simd, 0.0));
    for first in (0..WIDEST).step_by(S::F64_LANES) {
        let exponents = Lanes::gather(simd, S::F64_LANES, |lane| terms[0][first + lane]);
        let weights = Lanes::gather(simd, S::F64_LANES, |lane| terms[1][first + lane]);
        let exponent = Diagonal::bare(simd, chain, exponents).exponent(chain, 0);
        let squarings = halvings(exponent.norm(&chain.seasons[0]) * step);
        let brief = Transition::brief(simd, &exponent, libm::ldexp(step, -squarings), control)?;
        let mut matrix = brief.squared(squarings, control)?;
        let scales = Pack::load(simd, &matrix.scales.map(f64::exp), 0);
        for entry in &mut matrix.entries {
            *entry = entry.scale(scales);
        }
        let (mut vector, mut next) = (vec![zero; size], vec![zero; size]);
        for (entry, &chance) in vector.iter_mut().zip(&chain.initial) {
            *entry = weights.scale(Pack::splat(simd, chance));
        }
        for run in sums.chunks_mut(16) {
            for total in run {
                *total += sum(simd, &vector).re.sum();
                next.fill(zero);
                add_product(&mut next, &vector, &matrix.entries, size + 1);
                std::mem::swap(&mut vector, &mut next);
            }
            if most(largest(simd, &vector)) < GONE {
                break;
            }
        }
    }
    Ok(())
}
