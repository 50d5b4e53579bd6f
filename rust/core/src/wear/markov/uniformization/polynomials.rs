//! The law at one horizon: a single polynomial for each band.

use super::bundles::{self, Bundle, Spans, horner};
use crate::numerics::simd::{Pack, Simd};
use crate::{Control, Result};

/// The coefficients carry their binomial factors, which overflow at a higher degree.
pub const MOST_DEGREE: usize = 960;

pub struct Polynomials {
    degree: usize,
    /// For each band, the coefficients of ξᵏ(1 - ξ)ⁿ⁻ᵏ.
    coefficients: Vec<f64>,
    /// The same for the constant 1. Dividing by it cancels most of the rounding.
    binomials: Vec<f64>,
    scale: f64,
}

impl Polynomials {
    pub fn new(coefficients: Vec<f64>, binomials: Vec<f64>) -> Self {
        Self { degree: binomials.len() - 1, coefficients, binomials, scale: 1.0 }
    }

    /// The derivative with respect to the point.
    pub fn derivative(&self, knots: &[f64]) -> Self {
        let (degree, mut coefficients) = (self.degree, vec![0.0; self.coefficients.len()]);
        let bands = self.coefficients.chunks_exact(degree + 1).zip(knots.windows(2));
        for (out, (own, ends)) in coefficients.chunks_exact_mut(degree + 1).zip(bands) {
            for k in 0..degree {
                let rise = own[k + 1] / self.binomials[k + 1] - own[k] / self.binomials[k];
                let slope = rise * (degree - k) as f64 / (ends[1] - ends[0]);
                out[k] += slope;
                out[k + 1] += slope * (k + 1) as f64 / (degree - k) as f64;
            }
        }
        // Scaled to the largest slope, the coefficients stay in range whatever the units.
        let largest = coefficients.iter().fold(1e-200, |most: f64, slope| most.max(slope.abs()));
        for band in coefficients.chunks_exact_mut(degree + 1) {
            band.iter_mut().zip(&self.binomials).for_each(|(c, ways)| *c = *c / largest * ways);
        }
        let binomials = self.binomials.clone();
        Self { degree, coefficients, binomials, scale: largest }
    }

    pub fn evaluate(
        &self,
        knots: &[f64],
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<()> {
        let halves = |ends: &[f64]| [ends[0], ends[0].midpoint(ends[1]).max(ends[0].next_up())];
        let edges: Vec<f64> =
            knots.windows(2).flat_map(halves).chain(knots.last().copied()).collect();
        bundles::evaluate((&Halves(self, knots), &edges), self.degree, points, out, control)
    }
}

/// The polynomials and their knots, with a span for each half of a band.
struct Halves<'a>(&'a Polynomials, &'a [f64]);

impl Spans for Halves<'_> {
    #[inline(always)]
    fn on<S: Simd>(&self, half: usize, mut points: Bundle<S>) -> Bundle<S> {
        let (Self(Polynomials { degree, coefficients, binomials, scale }, knots), band) =
            (self, half / 2);
        let (simd, coefficients) = (points[0].0, &coefficients[band * (degree + 1)..][..=*degree]);
        let (near, far) = (knots[band + half % 2], knots[band + 1 - half % 2]);
        for point in &mut points {
            // ξ/(1 - ξ) in the lower half and its reciprocal in the upper, so never above 1.
            *point = (*point - Pack::splat(simd, near)) / (Pack::splat(simd, far) - *point);
        }
        let [mut sums, ones] = match half % 2 {
            0 => horner(
                coefficients.iter().rev().zip(binomials).map(|(&c, &ways)| [c, ways]),
                points,
            ),
            _ => horner(coefficients.iter().zip(binomials).map(|(&c, &ways)| [c, ways]), points),
        };
        for (sum, one) in sums.iter_mut().zip(ones) {
            *sum = *sum / one * Pack::splat(simd, *scale);
        }
        sums
    }
}
