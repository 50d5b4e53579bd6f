//! The law of a sum of independent counts, from the product of their characteristic functions.
//!
//! Bernstein's inequality gives a window that holds the sum. Since |φ(ω)| ≤ exp(-(1 - cos ω) Σ pₖpₖ₊₁)
//! for any count, only some dozens of frequencies matter, however many units there are. Both bounds
//! always hold, so every chance is right to about 1e-13.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::NEGLIGIBLE;
use crate::numerics::fft::backward;
use crate::numerics::lanes::Lanes;
use crate::numerics::simd::{self, Simd, WIDEST};

/// Each bound leaves out exp(-this).
const DEPTH: f64 = 30.0;

/// Independent counts, gathered one law at a time.
#[derive(Default)]
pub struct Sum {
    /// The laws that are not certain, one after another, and each one's length and copies.
    masses: Vec<f64>,
    terms: Vec<(usize, u64)>,
    least: u64,
    range: u64,
    /// The mean of the sum, less `least`.
    excess: f64,
    pub variance: f64,
    /// The furthest that one count can be from its mean.
    reach: f64,
    /// Σ pₖpₖ₊₁ over all counts.
    overlap: f64,
}

impl Sum {
    pub fn clear(&mut self) {
        let (mut masses, mut terms) =
            (std::mem::take(&mut self.masses), std::mem::take(&mut self.terms));
        masses.clear();
        terms.clear();
        *self = Self { masses, terms, ..Self::default() };
    }

    pub fn mean(&self) -> f64 {
        self.least as f64 + self.excess
    }

    /// Adds `copies` counts, each with the `chances` of reaching 1, 2 and so on.
    pub fn add(&mut self, chances: impl Iterator<Item = f64>, copies: u64) {
        let (start, mut above) = (self.masses.len(), 1.0);
        for chance in chances {
            // Interpolated chances may fail to fall by a little.
            let chance = chance.min(above);
            if chance < NEGLIGIBLE {
                break;
            } else if chance > 1.0 - NEGLIGIBLE {
                self.least += copies;
            } else {
                self.masses.push(above - chance);
                above = chance;
            }
        }
        if self.masses.len() == start {
            return;
        }
        self.masses.push(above);
        let (law, times) = (&self.masses[start..], copies as f64);
        let counted = || law.iter().enumerate().map(|(count, mass)| (count as f64, mass));
        let mean: f64 = counted().map(|(count, mass)| count * mass).sum();
        self.excess += times * mean;
        self.variance += times * counted().map(|(k, mass)| (k - mean).powi(2) * mass).sum::<f64>();
        self.overlap += times * law.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
        self.reach = self.reach.max(mean).max((law.len() - 1) as f64 - mean);
        self.range += copies * (law.len() - 1) as u64;
        self.terms.push((law.len(), copies));
    }

    /// The least and the greatest likely sum.
    pub fn window(&self) -> (u64, u64) {
        let linear = self.reach * DEPTH / 3.0;
        let margin = linear + (linear * linear + 2.0 * DEPTH * self.variance).sqrt();
        let last = ((self.excess + margin).ceil() as u64).min(self.range);
        (self.least + (self.excess - margin) as u64, self.least + last)
    }

    /// The chance of each sum in the window.
    pub fn masses(&self) -> Vec<f64> {
        let (first, last) = self.window();
        let count = (last + 1 - first) as usize;
        let size = count.next_power_of_two().max(2);
        let step = TAU / size as f64;
        let highest = (1.0 - DEPTH / self.overlap).max(-1.0).acos();
        let frequencies = ((highest / step) as usize + 2).min(size / 2 + 1);
        let spectrum = spectrum(self, step, frequencies);
        let wrapped = backward(spectrum, size);
        let offset = (first - self.least) as usize;
        (offset..offset + count).map(|sum| wrapped[sum % size] / size as f64).collect()
    }
}

/// E[exp(-iω (sum - least))] at the first `count` multiples of `step`.
#[pulp::with_simd(spectrum = simd::arch())]
#[inline(always)]
fn spectrum_with<S: Simd>(simd: S, sum: &Sum, step: f64, count: usize) -> Vec<Complex64> {
    let (mut spectrum, mut start) = (Vec::with_capacity(count + WIDEST), 0);
    let turns: Vec<Lanes<S>> = (0..count)
        .step_by(S::F64_LANES)
        .map(|first| Lanes::gather(simd, WIDEST, |k| Complex64::cis(-step * (first + k) as f64)))
        .collect();
    let mut products = vec![Lanes::real(simd, 1.0); turns.len()];
    for &(length, copies) in &sum.terms {
        let (lower, highest) =
            (&sum.masses[start..start + length - 1], sum.masses[start + length - 1]);
        for (product, &turn) in products.iter_mut().zip(&turns) {
            let mut one = Lanes::real(simd, highest);
            for &mass in lower.iter().rev() {
                one = one.mul_add(turn, Lanes::real(simd, mass));
            }
            let mut power = one;
            for bit in (0..copies.ilog2()).rev() {
                power = power * power;
                if copies >> bit & 1 == 1 {
                    power = power * one;
                }
            }
            *product = *product * power;
        }
        start += length;
    }
    for product in products {
        spectrum.extend((0..S::F64_LANES).map(|lane| product.lane(lane)));
    }
    spectrum
}
