//! A finite measure on [0, ∞): atoms plus a tabulated continuous part.

use super::atoms::{Atoms, SLACK};
use super::table::{Accuracy, NARROWEST, Table};
use crate::Result;

/// The first panels halve toward the start this many times, since a law's scale is not yet known.
const FIRST_HALVINGS: i32 = 14;
const MOST_LAW_PANELS: usize = 4000;

#[derive(Clone, Debug, Default)]
pub struct Measure {
    pub atoms: Atoms,
    pub table: Table,
}

/// The part of a law that lies before some time.
#[derive(Clone, Debug)]
pub struct Law {
    pub measure: Measure,
    /// The rest of the probability, known to its own relative accuracy.
    pub beyond: f64,
}

impl Measure {
    pub fn point(time: f64, mass: f64) -> Self {
        Self { atoms: Atoms::new(vec![(time, mass)], 0.0), table: Table::default() }
    }

    /// The continuous part of a law: `tail` falls from `mass` to 0 over `span`, and has `noise`.
    /// It keeps the `relative` error down to the share `floor` of the mass. Where the span has
    /// points between its ends, they follow the law's scale.
    pub fn tabulate(
        tail: impl FnMut(&[f64]) -> Result<Vec<f64>>,
        mass: f64,
        span: &[f64],
        kinks: &[f64],
        [noise, floor, relative]: [f64; 3],
    ) -> Result<Table> {
        let (start, end) = (span[0], span[span.len() - 1]);
        let halves = (1..=FIRST_HALVINGS).rev().map(|k| start + (end - start) * 0.5f64.powi(k));
        let edges: Vec<f64> = [start].into_iter().chain(halves).chain([end]).collect();
        let accuracy = Accuracy {
            relative,
            absolute: noise.max(floor * mass),
            negligible: 1e-3 * floor * mass,
            narrowest: NARROWEST,
            most_panels: MOST_LAW_PANELS,
        };
        Table::new(tail, mass, if span.len() > 2 { span } else { &edges }, kinks, accuracy)
    }

    pub fn mass(&self) -> f64 {
        self.atoms.mass() + self.table.mass()
    }

    /// What the limits on atoms and panels have cost in accuracy.
    pub fn shortfall(&self) -> f64 {
        self.atoms.moved + self.table.shortfall
    }

    /// Infinite if the measure is empty.
    pub fn start(&self) -> f64 {
        self.atoms.times.first().map_or(self.table.start(), |time| time.min(self.table.start()))
    }

    /// Minus infinity if the measure is empty.
    pub fn end(&self) -> f64 {
        self.atoms.times.last().map_or(self.table.end(), |time| time.max(self.table.end()))
    }

    pub fn is_discrete(&self) -> bool {
        self.table.panels.is_empty()
    }

    /// The same shape with another mass.
    pub fn with_mass(mut self, mass: f64) -> Self {
        let factor = mass / self.mass();
        if !(factor > 0.0 && factor.is_finite()) {
            return Self::default();
        }
        self.atoms.scale(factor);
        self.table.scale(factor);
        self
    }

    /// The mass above `x`.
    pub fn tail(&self, x: f64) -> f64 {
        self.atoms.mass_from(self.atoms.reached(x * (1.0 + SLACK))) + self.table.tail(x)
    }

    /// Points and masses that integrate a smooth function.
    pub fn quadrature(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.atoms.pairs().chain(self.table.quadrature(1))
    }
}

impl Law {
    /// E[min(X, limit)], for a limit no later than the law is known.
    pub fn mean_up_to(&self, limit: f64) -> f64 {
        let known: f64 = self.measure.quadrature().map(|(x, mass)| x.min(limit) * mass).sum();
        known + self.beyond * limit
    }
}
