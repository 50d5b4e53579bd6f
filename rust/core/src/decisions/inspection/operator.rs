//! Moves of (wear, state) on a lattice, where the wear never falls.

use num_complex::Complex64;

use crate::numerics::{fft, simd};
use crate::{Control, Result};

/// Below this, an entry is the rounding of a Fourier transform.
const NOISE: f64 = 1e-15;
/// A factor with more steps than this is worth transforming.
const FEW_STEPS: usize = 12;

/// Entry `steps · size + j` of a row is the chance to gain so many steps and end in state j.
///
/// There is a row for each node and state, or one a state if the node does not matter.
#[derive(Clone)]
pub struct Operator {
    pub size: usize,
    pub rows: Vec<Vec<f64>>,
}

/// `sum += weight · terms`, as far as both go.
pub fn add_scaled(sum: &mut [f64], weight: f64, terms: &[f64]) {
    simd::arch().dispatch(
        #[inline(always)]
        || sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term),
    );
}

impl Operator {
    pub fn zero(size: usize) -> Self {
        Self { size, rows: vec![vec![]; size] }
    }

    #[inline]
    pub fn row(&self, node: usize, state: usize) -> &[f64] {
        &self.rows[if self.rows.len() == self.size { state } else { node * self.size + state }]
    }

    /// The chances to stay at `node`, as a matrix, unless there are none.
    pub fn staying(&self, node: usize) -> Option<Vec<f64>> {
        let entry =
            |at: usize| self.row(node, at / self.size).get(at % self.size).map_or(0.0, |p| *p);
        let entries = 0..self.size * self.size;
        entries.clone().any(|at| entry(at) > 10.0 * NOISE).then(|| entries.map(entry).collect())
    }

    /// One more than the largest gain.
    pub fn steps(&self) -> usize {
        self.rows.iter().map(Vec::len).max().unwrap_or(0).div_ceil(self.size)
    }

    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let row = |at: usize| {
            let (node, state) = (at / self.size, at % self.size);
            let (mut sum, terms) = (self.row(node, state).to_vec(), other.row(node, state));
            sum.resize(sum.len().max(terms.len()), 0.0);
            add_scaled(&mut sum, weight, terms);
            sum
        };
        Self {
            size: self.size,
            rows: (0..self.rows.len().max(other.rows.len())).map(row).collect(),
        }
    }

    /// On a lattice `2^halvings` times as coarse. Each mass goes to its two neighbours, which
    /// keeps its mean.
    pub fn coarsened(&self, halvings: u32) -> Self {
        let (size, share) = (self.size, 0.5f64.powi(halvings as i32));
        let row = |fine: &Vec<f64>| {
            let mut coarse = vec![0.0; (((fine.len() / size) >> halvings) + 2) * size];
            for (steps, masses) in fine.chunks(size).enumerate() {
                let below = steps >> halvings;
                let past = (steps - (below << halvings)) as f64 * share;
                for (j, mass) in masses.iter().enumerate() {
                    coarse[below * size + j] += (1.0 - past) * mass;
                    coarse[(below + 1) * size + j] += past * mass;
                }
            }
            trimmed(coarse, size)
        };
        Self { size, rows: self.rows.iter().map(row).collect() }
    }

    /// This move and then `other`, without what passes the last of so many `nodes`.
    pub fn then(&self, other: &Self, nodes: usize, control: Control) -> Result<Self> {
        let (size, count) = (self.size, self.rows.len().max(other.rows.len()));
        let (first, second) = (self.steps(), other.steps());
        let steps = (first + second).saturating_sub(1).min(nodes);
        if count == size && first.min(second) > FEW_STEPS {
            return self.convolved(other, steps, control);
        }
        let row = |(): &mut (), at: usize| {
            let node = at / size;
            let mut sum = vec![0.0; steps.min(nodes - node) * size];
            let moves = self.row(node, at % size).iter().take(sum.len()).enumerate();
            for (to, &chance) in moves.filter(|entry| *entry.1 != 0.0) {
                let (gain, state) = (to / size, to % size);
                add_scaled(&mut sum[gain * size..], chance, other.row(node + gain, state));
            }
            Ok(trimmed(sum, size))
        };
        let operations = (count * first * second * size * size) as f64;
        Ok(Self { size, rows: control.sized(operations / 4.0).map(count, || (), row)? })
    }

    fn convolved(&self, other: &Self, steps: usize, control: Control) -> Result<Self> {
        let (size, period) = (self.size, (self.steps() + other.steps() - 1).next_power_of_two());
        let first = self.spectra(period);
        let second = (!std::ptr::eq(self, other)).then(|| other.spectra(period));
        let second = second.as_ref().unwrap_or(&first);
        let mut rows = Vec::new();
        for i in 0..size {
            control.check()?;
            let mut row = vec![0.0; steps * size];
            for j in 0..size {
                let mut sum = Vec::new();
                for k in 0..size {
                    if let (Some(a), Some(b)) = (&first[i * size + k], &second[k * size + j]) {
                        sum.resize(a.len(), Complex64::ZERO);
                        sum.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += a * b);
                    }
                }
                if !sum.is_empty() {
                    let (series, share) = (fft::backward(sum, period), 1.0 / period as f64);
                    row[j..].iter_mut().step_by(size).zip(series).for_each(|(p, s)| *p = s * share);
                }
            }
            rows.push(trimmed(row, size));
        }
        Ok(Self { size, rows })
    }

    /// The transform of the gain for each pair of states that can follow one another.
    fn spectra(&self, period: usize) -> Vec<Option<Vec<Complex64>>> {
        let spectrum = |at: usize| {
            let entries = self.rows[at / self.size].iter().skip(at % self.size);
            let series: Vec<f64> = entries.step_by(self.size).copied().collect();
            series.iter().any(|&p| p != 0.0).then(|| fft::forward(&series, period))
        };
        (0..self.size * self.size).map(spectrum).collect()
    }
}

fn trimmed(mut row: Vec<f64>, size: usize) -> Vec<f64> {
    row.truncate(row.iter().rposition(|p| p.abs() > NOISE).map_or(0, |at| (at / size + 1) * size));
    row
}
