//! A Markov wear model on evenly spaced nodes, from no wear to the threshold.

use super::failure::RunToFailure;
use super::operator::Operator;
use crate::{Control, Result};

/// Where the shocks of one state take the wear.
///
/// A shock that ends in cell c, counted from its start, is shared between the nodes c and c + 1.
/// There is one row for each node, or a single one if the node does not matter.
#[derive(Default)]
pub struct Landing {
    pub rate: f64,
    pub cells: Vec<Vec<[f64; 2]>>,
    /// The chance of a size of exactly c cells. It is a part of the lower node's share.
    pub exact: Vec<f64>,
}

impl Landing {
    /// The shares of each cell's lower and upper node, for a shock at `node`.
    pub(super) fn at(&self, node: usize) -> &[[f64; 2]] {
        let row = node.min(self.cells.len().saturating_sub(1));
        self.cells.get(row).map_or(&[], Vec::as_slice)
    }
}

/// The model, with wear counted in cells.
pub struct Chain {
    pub size: usize,
    pub generator: Vec<f64>,
    pub rates: Vec<f64>,
    pub shocks: Vec<Landing>,
    /// The number of cells, and so the last node.
    pub cells: usize,
}

impl Chain {
    /// One shock, which in state i comes with the chance `chances[i]`.
    pub fn shock(&self, chances: &[f64], only_exact: bool) -> Operator {
        let size = self.size;
        let varies = !only_exact && self.shocks.iter().any(|landing| landing.cells.len() > 1);
        let row = |at: usize| {
            let (node, state) = (at / size, at % size);
            let (landing, mut row) = (&self.shocks[state], Vec::new());
            let mut add = |steps: usize, share: f64| {
                if share != 0.0 && node + steps <= self.cells {
                    row.resize(row.len().max((steps + 1) * size), 0.0);
                    row[steps * size + state] += chances[state] * share;
                }
            };
            if only_exact {
                landing.exact.iter().enumerate().for_each(|(steps, &share)| add(steps, share));
            } else {
                for (cell, &[lower, upper]) in landing.at(node).iter().enumerate() {
                    add(cell, lower);
                    add(cell + 1, upper);
                }
            }
            row
        };
        let count = if varies { (self.cells + 1) * size } else { size };
        Operator { size, rows: (0..count).map(row).collect() }
    }
}

pub struct Lattice {
    pub(super) chain: Chain,
    pub(super) run: RunToFailure,
}

impl Lattice {
    /// The chain must be irreducible and add wear. The threshold is 1, with a rate and a
    /// [`Landing`] for each state.
    pub fn new(
        generator: Vec<f64>,
        rates: &[f64],
        shocks: Vec<Landing>,
        cells: usize,
        control: Control,
    ) -> Result<Self> {
        let rates: Vec<f64> = rates.iter().map(|rate| rate * cells as f64).collect();
        let chain = Chain { size: rates.len(), generator, rates, shocks, cells };
        Ok(Self { run: RunToFailure::of(&chain, control)?, chain })
    }

    /// The mean life of a new unit in each state.
    pub fn mean_lives(&self) -> Vec<f64> {
        (0..self.chain.size).map(|state| self.run.at(0, state)[self.chain.size]).collect()
    }

    /// The share of a node's mass that has not failed: the last node stands for both sides.
    pub(super) fn alive(&self, node: usize) -> f64 {
        if node == self.chain.cells { 0.5 } else { 1.0 }
    }
}
