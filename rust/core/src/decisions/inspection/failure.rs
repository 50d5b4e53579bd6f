//! What becomes of a unit that is left alone: the state in which it fails, and its mean life.
//!
//! As functions u of the wear still to go, both solve r u' = Q u + λ (E u(· − shock) − u) + f, with
//! f = 1 for the life. The second-order backward difference marches this from the threshold. It is
//! stable however fast the switching is, and a state without wear is its algebraic limit.

use super::lattice::Chain;
use crate::numerics::linalg::solve;
use crate::{Control, Result};

pub struct RunToFailure {
    size: usize,
    values: Vec<f64>,
}

impl RunToFailure {
    pub fn of(chain: &Chain, control: Control) -> Result<Self> {
        let (size, width) = (chain.size, chain.size + 1);
        let mut run = Self { size, values: vec![0.0; (chain.cells + 1) * size * width] };
        let (mut matrix, mut known) = (vec![0.0; size * size], vec![0.0; size * width]);
        for (left, node) in (0..=chain.cells).rev().enumerate() {
            if left % 16 == 0 {
                control.check()?;
            }
            let difference: &[f64] = if left == 1 { &[1.0, -1.0] } else { &[1.5, -2.0, 0.5] };
            let rows = matrix.chunks_mut(size).zip(known.chunks_mut(width));
            for (i, (row, known)) in rows.enumerate() {
                let (rate, shocks) = (chain.rates[i], &chain.shocks[i]);
                known.fill(0.0);
                if left == 0 && rate > 0.0 {
                    row.fill(0.0);
                    (row[i], known[i]) = (1.0, 1.0);
                    continue;
                }
                row.iter_mut().zip(&chain.generator[i * size..]).for_each(|(a, q)| *a = -q);
                let mut add = |steps: usize, weight: f64| match steps {
                    0 => row[i] -= weight,
                    _ if weight == 0.0 => {}
                    _ => (known.iter_mut().zip(run.at(node + steps, i)))
                        .for_each(|(sum, value)| *sum += weight * value),
                };
                add(0, -shocks.rate);
                difference.iter().enumerate().for_each(|(steps, w)| add(steps, -rate * w));
                let (mut fatal, mut carried) = (1.0, 0.0);
                let cells = &shocks.at(node)[..left.min(shocks.at(node).len())];
                for (cell, [lower, upper]) in cells.iter().enumerate() {
                    add(cell, shocks.rate * (lower + carried));
                    (fatal, carried) = (fatal - lower - upper, *upper);
                }
                add(cells.len(), shocks.rate * carried);
                known[i] += shocks.rate * fatal;
                known[size] += 1.0;
            }
            solve(&mut matrix, &mut known, size, control)?;
            run.values[node * size * width..][..size * width].copy_from_slice(&known);
        }
        Ok(run)
    }

    /// The chance of failing in each state, and then the mean life.
    #[inline]
    pub fn at(&self, node: usize, state: usize) -> &[f64] {
        &self.values[(node * self.size + state) * (self.size + 1)..][..self.size + 1]
    }
}
