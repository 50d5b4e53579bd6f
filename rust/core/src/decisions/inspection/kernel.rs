//! The joint law of the wear gained and the state reached between two inspections.
//!
//! It is that of a very short step, squared again and again. Paths without a shock start on a
//! finer lattice, which is coarsened as the step doubles. So the rounding to nodes adds up to a
//! variance of under one cell squared, and no chance is ever negative.
//!
//! Paths that keep one rate, and meet only shocks of fixed sizes, are atoms. They are also kept
//! apart, unrounded, since it matters on which side of a limit they lie.

use super::lattice::Chain;
use super::operator::Operator;
use crate::numerics::linalg::expm;
use crate::{Control, Error, Result};

/// Each squaring doubles the rounding error.
const MOST_SQUARINGS: u32 = 34;
/// An atom with less chance than this is left in the continuous part.
pub const NEGLIGIBLE: f64 = 1e-9;

pub struct Kernel {
    pub every: f64,
    pub whole: Operator,
    /// `whole` without its atoms.
    pub continuous: Operator,
    /// The atoms' shocks. They also gain `every` times their rate.
    pub atoms: Operator,
    /// The chances of the next state, whether the unit fails or not.
    pub transition: Vec<f64>,
}

/// Some of the paths of one step.
struct Paths {
    /// Without a shock, on the finer lattice.
    smooth: Operator,
    shocked: Operator,
}

impl Kernel {
    pub fn over(every: f64, chain: &Chain, control: Control) -> Result<Self> {
        let (size, nodes) = (chain.size, chain.cells + 1);
        let (squarings, mut finer) = schedule(every, chain)?;
        let step = every / 2f64.powi(squarings as i32);
        let atomic = |at: usize| chain.rates[at / size] == chain.rates[at % size];
        let keeping: Vec<f64> =
            (0..size * size).map(|at| if atomic(at) { chain.generator[at] } else { 0.0 }).collect();
        let first = |generator: &[f64], speed: f64, only_exact: bool| {
            Paths::first(chain, generator, (step, speed), only_exact, control)
        };
        let speed = 2f64.powi(finer as i32);
        let mut atoms = first(&keeping, 0.0, true)?;
        let mut moving =
            vec![first(&chain.generator, speed, false)?, first(&keeping, speed, true)?];
        for left in (0..squarings).rev() {
            atoms.square(0, nodes, control)?;
            if !atoms.is_notable() {
                moving.truncate(1);
            }
            moving.iter_mut().try_for_each(|paths| paths.square(finer, nodes, control))?;
            // All paths are rounded alike, so that the atoms cancel in `continuous`.
            if finer > left || (finer > 0 && moving[0].smooth.steps() > 2 * nodes) {
                moving.iter_mut().for_each(|paths| paths.smooth = paths.smooth.coarsened(1));
                finer -= 1;
            }
        }
        let whole = moving[0].all();
        let (continuous, atoms) = match moving.get(1) {
            Some(rounded) => (whole.plus(-1.0, &rounded.all()), atoms.all()),
            None => (whole.clone(), Operator::zero(size)),
        };
        let exponent: Vec<f64> = chain.generator.iter().map(|q| q * every).collect();
        Ok(Self { every, whole, continuous, atoms, transition: expm(&exponent, size, control)? })
    }
}

/// How often to square, and how often the first step's cells are halved.
fn schedule(every: f64, chain: &Chain) -> Result<(u32, u32)> {
    let cells = chain.cells as f64;
    // The first step has an error of the second order in its switches, and the first in its shocks.
    let pace = |i: usize| {
        let (switches, shocks) = (-chain.generator[i * chain.size + i], chain.shocks[i].rate);
        (switches * cells / 16.0).max(shocks * cells * 8.0).max(chain.rates[i] / cells)
    };
    let steps = every * (0..chain.size).map(pace).fold(0.0, f64::max);
    let squarings = steps.log2().ceil().max(0.0);
    if squarings > f64::from(MOST_SQUARINGS) {
        return Err(Error::TooLarge(
            "there are too many switches and shocks between two inspections; merge the fastest \
             states, or give a shorter interval"
                .into(),
        ));
    }
    let reach = every * chain.rates.iter().copied().fold(0.0, f64::max) / squarings.exp2();
    Ok((squarings as u32, (cells / reach).log2().clamp(0.0, squarings) as u32))
}

impl Paths {
    /// A `step` with at most one switch or shock, on a lattice `speed` times as fine.
    fn first(
        chain: &Chain,
        generator: &[f64],
        (step, speed): (f64, f64),
        only_exact: bool,
        control: Control,
    ) -> Result<Self> {
        let size = chain.size;
        let unshocked = |generator: &[f64]| {
            let mut exponent: Vec<f64> = generator.iter().map(|q| q * step).collect();
            (0..size).for_each(|i| exponent[i * size + i] -= chain.shocks[i].rate * step);
            expm(&exponent, size, control)
        };
        let (chances, reach) = (unshocked(generator)?, |i: usize| chain.rates[i] * step * speed);
        let row = |i: usize| {
            let mut row = Vec::new();
            for (j, &chance) in chances[i * size..][..size].iter().enumerate() {
                // The switch is as likely at any instant of the step.
                let (low, high) = (reach(i).min(reach(j)), reach(i).max(reach(j)));
                for node in (low as usize..=high as usize).filter(|_| chance != 0.0) {
                    let (from, to) = (low.max(node as f64), high.min(node as f64 + 1.0));
                    let mass = chance * if high > low { (to - from) / (high - low) } else { 1.0 };
                    let past = (from + to) / 2.0 - node as f64;
                    row.resize(row.len().max((node + 2) * size), 0.0);
                    row[node * size + j] += mass * (1.0 - past);
                    row[(node + 1) * size + j] += mass * past;
                }
            }
            row
        };
        let mut shocked = Operator::zero(size);
        if chain.shocks.iter().any(|shocks| shocks.rate > 0.0) {
            let spared = unshocked(&chain.generator)?;
            let hit: Vec<f64> =
                spared.chunks(size).map(|row| 1.0 - row.iter().sum::<f64>()).collect();
            shocked = chain.shock(&hit, only_exact);
        }
        Ok(Self { smooth: Operator { size, rows: (0..size).map(row).collect() }, shocked })
    }

    fn square(&mut self, finer: u32, nodes: usize, control: Control) -> Result<()> {
        if self.shocked.steps() > 0 {
            let (smooth, shocked) = (self.smooth.coarsened(finer), &self.shocked);
            let second = smooth.plus(1.0, shocked).then(shocked, nodes, control)?;
            self.shocked = second.plus(1.0, &shocked.then(&smooth, nodes, control)?);
        }
        self.smooth = self.smooth.then(&self.smooth, (nodes + 1) << finer, control)?;
        Ok(())
    }

    fn is_notable(&self) -> bool {
        [&self.smooth, &self.shocked]
            .iter()
            .flat_map(|part| &part.rows)
            .flatten()
            .any(|&p| p > NEGLIGIBLE)
    }

    fn all(&self) -> Operator {
        self.smooth.plus(1.0, &self.shocked)
    }
}
