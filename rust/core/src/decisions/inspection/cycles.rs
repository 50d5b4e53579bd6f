//! The long-run cost of given limits, from one forward pass over the wear.
//!
//! The pass follows a new unit from each state until it is replaced. A planned replacement cuts
//! short a run to failure, so the time in service and the state at failure are those of such a run
//! less what was cut off. The states in which units are put in form a Markov renewal chain, whose
//! gain and relative values solve a small linear system.

use super::Costs;
use super::kernel::{Kernel, NEGLIGIBLE};
use super::lattice::Lattice;
use super::operator::add_scaled;
use crate::numerics::linalg::solve;
use crate::simulation::SLACK;
use crate::{Control, Result};

/// After so many inspections an atom is rounded to the nodes: it then moves by less than a cell.
const MOST_EXACT_STEPS: usize = 20_000;

/// The long run of a policy.
pub struct Values {
    pub cost_rate: f64,
    pub availability: f64,
    /// The relative value of a new unit in each state.
    pub fresh: Vec<f64>,
    /// In each state, the atoms nearest below and above its limit.
    pub neighbours: Vec<[f64; 2]>,
}

/// The expected counts, by state, of the inspections of one unit.
#[derive(Clone)]
struct Tally {
    replaced: Vec<f64>,
    kept: Vec<f64>,
    /// What replacements cut off: failures in each state, and then time.
    spared: Vec<f64>,
    /// By node and state: the mass that is yet to be inspected, and the atoms that were kept.
    arriving: Vec<f64>,
    leaving: Vec<f64>,
}

pub struct Pass<'a> {
    pub lattice: &'a Lattice,
    pub kernel: &'a Kernel,
    pub costs: Costs,
    pub control: Control<'a>,
}

impl Pass<'_> {
    /// The `limits` are in cells.
    pub fn values(&self, limits: &[f64]) -> Result<Values> {
        let (size, cells) = (self.lattice.chain.size, self.lattice.chain.cells);
        let (states, nodes) = (vec![0.0; size], vec![0.0; (cells + 1) * size]);
        let blank = Tally {
            replaced: states.clone(),
            kept: states,
            spared: vec![0.0; size + 1],
            arriving: nodes.clone(),
            leaving: nodes,
        };
        let mut tallies = vec![blank; size];
        let mut neighbours = vec![[f64::NEG_INFINITY, f64::INFINITY]; size];
        for (birth, tally) in tallies.iter_mut().enumerate() {
            self.follow_atoms(birth, limits, tally, &mut neighbours)?;
        }
        self.follow_the_rest(limits, &mut tallies)?;
        let (mut matrix, mut known) = (Vec::new(), Vec::new());
        for (birth, tally) in tallies.iter().enumerate() {
            let (mut row, [cost, uptime, time]) = self.cycle(birth, tally);
            row.iter_mut().for_each(|chance| *chance = -*chance);
            row[birth] += 1.0;
            // The first state's value is 0, which frees its column for the rate.
            row[0] = time;
            matrix.extend(row);
            known.extend([cost, uptime]);
        }
        solve(&mut matrix, &mut known, size, self.control)?;
        let fresh = (0..size).map(|i| if i == 0 { 0.0 } else { known[2 * i] }).collect();
        Ok(Values { cost_rate: known[0], availability: known[1], fresh, neighbours })
    }

    /// The law of the next unit's first state, and this one's mean cost, uptime and time.
    fn cycle(&self, birth: usize, tally: &Tally) -> (Vec<f64>, [f64; 3]) {
        let (size, costs) = (tally.kept.len(), self.costs);
        let mut next = self.lattice.run.at(0, birth).to_vec();
        add_scaled(&mut next, -1.0, &tally.spared);
        let uptime = next.pop().expect("the mean life comes last");
        let (planned, kept): (f64, f64) = (tally.replaced.iter().sum(), tally.kept.iter().sum());
        let replacing = costs.planned * planned + costs.failure * (1.0 - planned);
        let Some(downtime) = costs.downtime else {
            add_scaled(&mut next, 1.0, &tally.replaced);
            return (next, [replacing + costs.inspection * (planned + kept), uptime, uptime]);
        };
        // Every interval that begins ends in an inspection, and what is not kept then is renewed.
        next.iter_mut().zip(&tally.kept).for_each(|(next, kept)| *next = -kept);
        for (i, row) in self.kernel.transition.chunks(size).enumerate() {
            add_scaled(&mut next, tally.kept[i] + f64::from(i == birth), row);
        }
        let time = (1.0 + kept) * self.kernel.every;
        let cost = replacing + costs.inspection * (1.0 + kept) + downtime * (time - uptime);
        (next, [cost, uptime, time])
    }

    fn follow_atoms(
        &self,
        birth: usize,
        limits: &[f64],
        tally: &mut Tally,
        neighbours: &mut [[f64; 2]],
    ) -> Result<()> {
        let (chain, atoms) = (&self.lattice.chain, &self.kernel.atoms);
        let (size, cells) = (chain.size, chain.cells);
        let shocks: Vec<Vec<(usize, f64)>> = (atoms.rows.iter())
            .map(|row| row.iter().copied().enumerate().filter(|e| e.1.abs() > 1e-14).collect())
            .collect();
        // The masses by the sum of their shocks and by state.
        let mut masses = vec![0.0; if atoms.steps() > 1 { (cells + 1) * size } else { size }];
        let (mut kept, mut drift) = (vec![(birth, 1.0)], 0.0);
        for count in 1.. {
            for (at, mass) in kept.drain(..) {
                spread(&mut tally.leaving, size, (drift + (at / size) as f64, at % size), mass);
                for &(to, chance) in &shocks[at % size] {
                    let Some(sum) = masses.get_mut(at - at % size + to) else { break };
                    *sum += mass * chance;
                }
            }
            drift = count as f64 * self.kernel.every * chain.rates[birth];
            for (at, mass) in masses.iter_mut().enumerate().filter(|entry| *entry.1 != 0.0) {
                let (wear, state, mass) =
                    (drift + (at / size) as f64, at % size, std::mem::take(mass));
                if wear >= cells as f64 * SLACK {
                    continue;
                }
                if mass < NEGLIGIBLE || count > MOST_EXACT_STEPS {
                    spread(&mut tally.arriving, size, (wear, state), mass);
                } else if wear >= limits[state] * SLACK {
                    neighbours[state][1] = neighbours[state][1].min(wear);
                    let (node, past) = (wear as usize, wear.fract());
                    self.replace(tally, (node, state), mass * (1.0 - past));
                    self.replace(tally, (node + 1, state), mass * past);
                } else {
                    neighbours[state][0] = neighbours[state][0].max(wear);
                    tally.kept[state] += mass;
                    kept.push((at, mass));
                }
            }
            if kept.is_empty() {
                break;
            }
            if count % 64 == 0 {
                self.control.check()?;
            }
        }
        Ok(())
    }

    fn follow_the_rest(&self, limits: &[f64], tallies: &mut [Tally]) -> Result<()> {
        let (lattice, kernel, size) = (self.lattice, self.kernel, limits.len());
        let (mut masses, mut keeping) = (vec![0.0; size * size], vec![0.0; size]);
        for node in 0..=lattice.chain.cells {
            if node % 16 == 0 {
                self.control.check()?;
            }
            // A node stands for the wear within half a cell of it.
            let (low, alive) = ((node as f64 - 0.5).max(0.0), lattice.alive(node));
            for (share, limit) in keeping.iter_mut().zip(limits) {
                *share = ((limit - low) / (node as f64 + 0.5 - low)).clamp(0.0, alive);
            }
            for (birth, tally) in tallies.iter_mut().enumerate() {
                let ahead = &mut tally.arriving[node * size..];
                for (state, &mass) in tally.leaving[node * size..][..size].iter().enumerate() {
                    if mass != 0.0 {
                        add_scaled(ahead, mass, kernel.continuous.row(node, state));
                    }
                }
                (0..size).for_each(|state| masses[state * size + birth] = ahead[state]);
            }
            if keeping.iter().any(|&share| share > 0.0)
                && let Some(staying) = kernel.whole.staying(node)
            {
                // A unit may be found at this node many times.
                let entry = |at: usize| {
                    let (to, from) = (at / size, at % size);
                    f64::from(to == from) - keeping[from] * staying[from * size + to]
                };
                let mut matrix: Vec<f64> = (0..size * size).map(entry).collect();
                solve(&mut matrix, &mut masses, size, self.control)?;
            }
            for (state, masses) in masses.chunks(size).enumerate() {
                for (tally, &mass) in tallies.iter_mut().zip(masses) {
                    if keeping[state] < alive {
                        self.replace(tally, (node, state), mass * (alive - keeping[state]));
                    }
                    let kept = mass * keeping[state];
                    if kept != 0.0 {
                        tally.kept[state] += kept;
                        let row = kernel.whole.row(node, state);
                        add_scaled(&mut tally.arriving[node * size..], kept, row);
                    }
                }
            }
        }
        Ok(())
    }

    fn replace(&self, tally: &mut Tally, (node, state): (usize, usize), mass: f64) {
        tally.replaced[state] += mass;
        let run = self.lattice.run.at(node, state);
        tally.spared.iter_mut().zip(run).for_each(|(sum, value)| *sum += mass * value);
    }
}

/// Shares a mass between the nodes on either side of its wear.
fn spread(nodes: &mut [f64], size: usize, (wear, state): (f64, usize), mass: f64) {
    nodes[wear as usize * size + state] += mass * (1.0 - wear.fract());
    nodes[(wear as usize + 1) * size + state] += mass * wear.fract();
}
