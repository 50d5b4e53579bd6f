//! The EM algorithm for a Coxian law with right-censored samples (Asmussen, Nerman and Olsson
//! 1996; Olsson 1996).
//!
//! Each sample is shared between its two neighbours on a grid with 32 points an octave. Every step
//! along that grid is a power of two, so one chain of squarings gives all the exponentials, and one
//! pass back through it all the integrals. An iteration then costs the same for any sample size.

use nalgebra::{DMatrix, DVector};

use crate::{Control, Result};

const STEPS: usize = 32;
/// Samples further below the largest than this many octaves are moved up to that level.
const MOST_OCTAVES: i32 = 44;
const TAYLOR_TERMS: usize = 10;

/// Weights on the grid: of samples that ended there, and of those cut short there.
pub struct Sample {
    lowest: f64,
    weights: Vec<[f64; 2]>,
}

/// Phase i leads on at the rate `onward[i]` and ends at the rate `exits[i]`.
#[derive(Clone)]
pub struct Coxian {
    pub onward: Vec<f64>,
    pub exits: Vec<f64>,
}

impl Sample {
    /// `times` are finite and not negative, and the largest is near 1.
    pub fn new(times: &[f64], ended: &[f64], censored: &[f64]) -> Self {
        let octave = |time: f64| time.log2().floor() as i32;
        let top = octave(times.iter().copied().fold(0.0, f64::max));
        let bottom =
            octave(times.iter().copied().fold(f64::INFINITY, f64::min)).max(top - MOST_OCTAVES);
        let lowest = 2f64.powi(bottom);
        let mut weights = vec![[0.0; 2]; (top - bottom + 1) as usize * STEPS + 1];
        for ((time, &ended), &censored) in times.iter().zip(ended).zip(censored) {
            let scaled = (time / lowest).max(1.0);
            let level = octave(scaled);
            let place = STEPS as f64 * (f64::from(level) + scaled / 2f64.powi(level) - 1.0);
            let left = (place as usize).min(weights.len() - 2);
            for (at, share) in
                [(left, 1.0 - (place - left as f64)), (left + 1, place - left as f64)]
            {
                weights[at][0] += share * ended;
                weights[at][1] += share * censored;
            }
        }
        while weights.len() > 1 && weights.last() == Some(&[0.0; 2]) {
            weights.pop();
        }
        Self { lowest, weights }
    }

    /// The step that leads to a point is `lowest / STEPS` doubled this often.
    fn doublings(point: usize) -> usize {
        point.checked_sub(1).map_or(STEPS.ilog2() as usize, |before| before / STEPS)
    }
}

/// Iterates until the log-likelihood gains less than `tolerance`, and returns it with the law.
pub fn fit(
    sample: &Sample,
    mut law: Coxian,
    tolerance: f64,
    most_iterations: usize,
    control: Control,
) -> Result<(Coxian, f64)> {
    let (size, mut best) = (law.exits.len(), (law.clone(), f64::NEG_INFINITY));
    let mut alive = DMatrix::zeros(size, sample.weights.len() + 1);
    for _ in 0..most_iterations {
        control.check()?;
        let (next, likelihood) = iterate(sample, &law, &mut alive);
        let gain = likelihood - best.1;
        if gain > 0.0 {
            best = (law, likelihood);
        }
        if gain.is_nan() || gain < tolerance {
            break;
        }
        law = next;
    }
    Ok(best)
}

/// The next law, and the log-likelihood of this one. `alive` is scratch.
fn iterate(sample: &Sample, law: &Coxian, alive: &mut DMatrix<f64>) -> (Coxian, f64) {
    let (size, count) = (law.exits.len(), sample.weights.len());
    let generator = DMatrix::from_fn(size, size, |i, j| match j.wrapping_sub(i) {
        0 => -law.onward[i] - law.exits[i],
        1 => law.onward[i],
        _ => 0.0,
    });
    let finest = sample.lowest / STEPS as f64;
    let halvings = (64.0 * generator.amax() * finest).log2().ceil().clamp(0.0, 60.0) as usize;
    let step = finest / 2f64.powi(halvings as i32);
    let levels = halvings + 1 + Sample::doublings(0).max(Sample::doublings(count - 1));
    let powers = squarings(&generator, step, levels);

    alive[(0, 0)] = 1.0;
    for point in 0..count {
        let (before, mut after) = alive.columns_range_pair_mut(point, point + 1);
        after.gemv_tr(1.0, &powers[halvings + Sample::doublings(point)], &before, 0.0);
    }
    let mut pulls = vec![DMatrix::zeros(size, size); levels];
    let (mut later, mut earlier) = (DVector::zeros(size), DVector::zeros(size));
    let (mut endings, mut likelihood) = (vec![0.0; size], 0.0);
    for (point, &[ended, censored]) in sample.weights.iter().enumerate().rev() {
        let here = &alive.as_slice()[(point + 1) * size..][..size];
        if ended > 0.0 {
            let density =
                here.iter().zip(&law.exits).map(|(p, exit)| p * exit).sum::<f64>().max(1e-280);
            likelihood += ended * density.ln();
            for i in 0..size {
                later[i] += ended / density * law.exits[i];
                endings[i] += ended / density * law.exits[i] * here[i];
            }
        }
        if censored > 0.0 {
            let survival = here.iter().sum::<f64>().max(1e-280);
            likelihood += censored * survival.ln();
            later.add_scalar_mut(censored / survival);
        }
        let level = halvings + Sample::doublings(point);
        pulls[level].ger(1.0, &later, &alive.column(point), 1.0);
        earlier.gemv(1.0, &powers[level], &later, 0.0);
        std::mem::swap(&mut earlier, &mut later);
    }
    let flows = integrals(&generator, step, &powers, pulls);
    let mut next = law.clone();
    for i in (0..size).filter(|&i| flows[(i, i)] > 1e-200) {
        let onward = if i + 1 < size { law.onward[i] * flows[(i + 1, i)] } else { 0.0 };
        if onward + endings[i] > 0.0 {
            (next.onward[i], next.exits[i]) = (onward / flows[(i, i)], endings[i] / flows[(i, i)]);
        }
    }
    (next, likelihood)
}

/// exp(generator · step · 2ᵏ) for each k below `levels`.
fn squarings(generator: &DMatrix<f64>, mut step: f64, levels: usize) -> Vec<DMatrix<f64>> {
    let identity = DMatrix::identity(generator.nrows(), generator.ncols());
    let horner = |sum: DMatrix<f64>, k: usize| generator * sum * (step / k as f64) + &identity;
    let mut powers = vec![(1..=TAYLOR_TERMS).rev().fold(identity.clone(), horner)];
    for level in 1..levels {
        step *= 2.0;
        let mut square = &powers[level - 1] * &powers[level - 1];
        // The matrix is triangular, and an exact diagonal keeps slow phases accurate.
        square.set_diagonal(&generator.diagonal().map(|rate| (rate * step).exp()));
        powers.push(square);
    }
    powers
}

/// Σₖ ∫ exp(T(hₖ - u)) pullₖ exp(Tu) du over each level's step hₖ.
fn integrals(
    generator: &DMatrix<f64>,
    step: f64,
    powers: &[DMatrix<f64>],
    mut pulls: Vec<DMatrix<f64>>,
) -> DMatrix<f64> {
    for level in (1..pulls.len()).rev() {
        let (lower, upper) = pulls.split_at_mut(level);
        lower[level - 1].gemm(1.0, &powers[level - 1], &upper[0], 1.0);
        lower[level - 1].gemm(1.0, &upper[0], &powers[level - 1], 1.0);
    }
    let mut term = &pulls[0] * step;
    let (mut total, mut right) = (term.clone(), term.clone());
    for k in 2..=TAYLOR_TERMS {
        let factor = step / k as f64;
        right = right * generator * factor;
        term = generator * term * factor + &right;
        total += &term;
    }
    total
}
