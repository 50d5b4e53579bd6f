//! The best wear limits for one interval, by policy iteration.
//!
//! This is the semi-Markov decision process of Ulukus, Kharoufeh and Maillart (2012), with the
//! long-run cost as its criterion. Wear only grows, so given the cost rate and the values of new
//! units, one backward pass finds where keeping a unit becomes dearer than replacing it.

use super::cycles::{Pass, Values};
use super::kernel::Kernel;
use super::lattice::Lattice;
use super::{Costs, Priced};
use crate::numerics::linalg::solve;
use crate::{Control, Result};

const MOST_ITERATIONS: usize = 20;
/// In cells: a move of the limits that is not worth pricing.
const SETTLED: f64 = 0.05;
/// In cells: how far the rounding to nodes can misplace a jump of the values.
const BLUR: f64 = 4.0;
/// The share of the threshold between a limit and an atom, so that six digits of it are enough.
const MARGIN: f64 = 1e-5;

impl Lattice {
    /// The price of `limits`, or of the best ones, for which they are then the first guess.
    ///
    /// Limits are shares of the threshold.
    pub fn solve(
        &self,
        every: f64,
        (limits, improve): (&[f64], bool),
        costs: Costs,
        control: Control,
    ) -> Result<Priced> {
        let (kernel, cells) =
            (&Kernel::over(every, &self.chain, control)?, self.chain.cells as f64);
        let pass = Pass { lattice: self, kernel, costs, control };
        let mut limits: Vec<f64> = limits.iter().map(|limit| limit * cells).collect();
        let mut values = pass.values(&limits)?;
        for _ in 0..if improve { MOST_ITERATIONS } else { 0 } {
            let better = pass.best_limits(&values)?;
            if better.iter().zip(&limits).all(|(new, old)| (new - old).abs() < SETTLED) {
                break;
            }
            let (better, found) = pass.beside_atoms(better)?;
            // Limits that are seldom met hardly tell on the cost, and are taken on trust.
            let gain = 1.0 - found.cost_rate / values.cost_rate;
            if gain > -1e-6 {
                (limits, values) = (better, found);
            }
            if gain.is_nan() || gain < 1e-6 {
                break;
            }
        }
        if improve {
            (limits, values) = pass.flip_atoms(limits, values)?;
        }
        limits.iter_mut().for_each(|limit| *limit /= cells);
        Ok(Priced { limits, cost_rate: values.cost_rate, availability: values.availability })
    }
}

impl Pass<'_> {
    fn beside_atoms(&self, limits: Vec<f64>) -> Result<(Vec<f64>, Values)> {
        let values = self.values(&limits)?;
        self.flip_atoms(limits, values)
    }

    /// The backward pass cannot tell on which side of a nearby atom a limit belongs; this tries.
    fn flip_atoms(&self, mut limits: Vec<f64>, mut values: Values) -> Result<(Vec<f64>, Values)> {
        let cells = self.lattice.chain.cells as f64;
        for state in 0..limits.len() {
            let sides = values.neighbours[state].into_iter().zip([-MARGIN, MARGIN]);
            for (atom, margin) in sides {
                if (atom - limits[state]).abs() < BLUR {
                    let mut moved = limits.clone();
                    moved[state] = (atom + margin * cells).clamp(0.0, cells);
                    let found = self.values(&moved)?;
                    if found.cost_rate < values.cost_rate {
                        (limits, values) = (moved, found);
                    }
                }
            }
        }
        Ok((limits, values))
    }

    /// The value of keeping a unit is `base`, plus the kernel's mean of what the next inspection
    /// finds it to be worth beyond `offset`. These two hold all that failures contribute.
    fn base_and_offset(&self, values: &Values, node: usize, state: usize) -> (f64, f64) {
        let (costs, size, run) = (self.costs, values.fresh.len(), self.lattice.run.at(node, state));
        let failing = |chances: &[f64]| costs.failure + dot(&chances[..size], &values.fresh);
        let Some(downtime) = costs.downtime else {
            let left_alone = failing(run) - values.cost_rate * run[size];
            return (left_alone, left_alone - costs.inspection);
        };
        let waiting = costs.inspection + (downtime - values.cost_rate) * self.kernel.every;
        let (next, uptime) = (&self.kernel.transition[state * size..], downtime * run[size]);
        (waiting + failing(next) - uptime, costs.failure + values.fresh[state] - uptime)
    }

    fn best_limits(&self, values: &Values) -> Result<Vec<f64>> {
        let (size, cells) = (values.fresh.len(), self.lattice.chain.cells);
        let replacing: Vec<f64> = values.fresh.iter().map(|v| v + self.costs.planned).collect();
        let (mut limits, mut kept) = (vec![0.0; size], vec![false; size]);
        let mut beyond = vec![0.0; (cells + 2) * size];
        let [mut known, mut offsets, mut keeping, mut above] = [(); 4].map(|()| vec![0.0; size]);
        for node in (0..=cells).rev() {
            if node % 16 == 0 {
                self.control.check()?;
            }
            let (alive, staying) = (self.lattice.alive(node), self.kernel.whole.staying(node));
            for i in 0..size {
                let base;
                (base, offsets[i]) = self.base_and_offset(values, node, i);
                known[i] = base + dot(self.kernel.whole.row(node, i), &beyond[node * size..]);
            }
            loop {
                keeping.copy_from_slice(&known);
                if let Some(staying) = &staying {
                    let mut matrix = vec![0.0; size * size];
                    for (at, (entry, chance)) in matrix.iter_mut().zip(staying).enumerate() {
                        let (i, j, chance) = (at / size, at % size, alive * chance);
                        *entry = f64::from(i == j) - if kept[j] { chance } else { 0.0 };
                        keeping[i] +=
                            chance * (if kept[j] { 0.0 } else { replacing[j] } - offsets[j]);
                    }
                    solve(&mut matrix, &mut keeping, size, self.control)?;
                }
                let Some(i) = (0..size).find(|&i| !kept[i] && keeping[i] <= replacing[i]) else {
                    break;
                };
                let gain = replacing[i] - keeping[i];
                let past = if node < cells { gain / (above[i] - keeping[i]) } else { 0.0 };
                (limits[i], kept[i]) = (node as f64 + past, true);
            }
            for i in 0..size {
                let value = if kept[i] { keeping[i] } else { replacing[i] };
                beyond[node * size + i] = alive * (value - offsets[i]);
            }
            above.copy_from_slice(&keeping);
            if kept.iter().all(|&kept| kept) {
                break;
            }
        }
        Ok(limits)
    }
}

/// As far as both go. Four sums side by side spare the wait for each addition.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let add = |sums: [f64; 4], (a, b): (&[f64; 4], &[f64; 4])| {
        std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane])
    };
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    a.iter().zip(b).fold([0.0; 4], add).iter().sum::<f64>() + rest
}
