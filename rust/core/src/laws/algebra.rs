//! The sum, the difference and the product of two independent laws.
//!
//! One law's tail is integrated against the other by Gauss quadrature between the edges of both, so
//! the result is right at every step and kink.

use super::measure::Measure;
use crate::numerics::quadrature::GAUSS_12;

/// A product is integrated over cells whose ends differ by no more than this factor.
const WIDEST_RATIO: f64 = 1.5;

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Sum,
    Difference,
    Product,
}

/// The law of A + B, A - B or A × B.
pub struct Combination<'a> {
    pub first: &'a Measure,
    pub second: &'a Measure,
    pub operation: Operation,
}

impl Combination<'_> {
    /// The value of A that gives `x` with the value `b` of B.
    fn first_for(&self, x: f64, b: f64) -> f64 {
        match self.operation {
            Operation::Sum => x - b,
            Operation::Difference => x + b,
            Operation::Product => x / b,
        }
    }

    fn second_for(&self, x: f64, a: f64) -> f64 {
        match self.operation {
            Operation::Difference => a - x,
            _ => self.first_for(x, a),
        }
    }

    /// How fast one operand moves with the result, where the `other` is fixed.
    fn stretch(&self, other: f64) -> f64 {
        if self.operation == Operation::Product { 1.0 / other } else { 1.0 }
    }

    /// The mass above `x`, which is not negative.
    pub fn tail(&self, x: f64) -> f64 {
        let above = |b: f64| match self.first_for(x, b) {
            a if a.is_nan() => 0.0,
            a if a < 0.0 => self.first.mass(),
            a => self.first.tail(a),
        };
        self.expectation(x, above)
    }

    pub fn density(&self, x: f64) -> f64 {
        let of = |law: &Measure, at: f64, other: f64| match law.table.density(at) {
            0.0 => 0.0,
            density => density * self.stretch(other),
        };
        let stepped = self
            .first
            .atoms
            .pairs()
            .map(|(a, mass)| mass * of(self.second, self.second_for(x, a), a));
        stepped.sum::<f64>() + self.expectation(x, |b| of(self.first, self.first_for(x, b), b))
    }

    /// E[f(B)], for an f that is smooth but where A is not.
    fn expectation(&self, x: f64, function: impl Fn(f64) -> f64) -> f64 {
        let (first, rule) = (self.first, &*GAUSS_12);
        let edges = first.table.panels.iter().map(|panel| panel.left).chain([first.table.end()]);
        let edges = edges.chain(first.atoms.times.iter().copied());
        let mut cuts: Vec<f64> =
            edges.map(|a| self.second_for(x, a)).filter(|b| b.is_finite()).collect();
        cuts.sort_by(f64::total_cmp);
        let mut total: f64 = self.second.atoms.pairs().map(|(b, mass)| mass * function(b)).sum();
        for panel in &self.second.table.panels {
            let mut left = panel.left;
            while left < panel.right {
                let passed = cuts.partition_point(|&cut| cut <= left);
                let mut right = cuts.get(passed).map_or(panel.right, |cut| cut.min(panel.right));
                if self.operation == Operation::Product && passed > 0 && left > 0.0 {
                    right = right.min((left * WIDEST_RATIO).max(left.next_up()));
                }
                let (width, densities) =
                    (right - left, panel.densities(left, right - left, &rule.nodes));
                for ((node, weight), density) in rule.nodes.iter().zip(rule.weights).zip(densities)
                {
                    total += width * weight * density * function(left + width * node);
                }
                left = right;
            }
        }
        total
    }
}
