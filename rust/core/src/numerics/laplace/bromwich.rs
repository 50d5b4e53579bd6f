//! The Bromwich integral as an alternating series under a taper (Abate and Whitt 1995).
//!
//! With the step π, f(t) = exp(at) Σ (-1)ᵏ F(a + iπk) / 2 at t = 1, to within about exp(-2a) for a
//! bounded f. Terms that alternate smoothly add to nothing under a smooth taper, which is Euler
//! summation. It converges quickly wherever f is smooth near t.

use std::f64::consts::PI;
use std::sync::OnceLock;

use num_complex::Complex64;

use crate::numerics::fourier::taper;

/// The number of lengths of taper; the last has 1.5 million terms.
pub const LEVELS: usize = 34;
/// Up to this many terms Euler's binomial weights converge faster than the erfc filter.
const LONGEST_BINOMIAL: usize = 36;
/// The filter then misses 1 and 0 by 1e-10, less than the damping amplifies rounding.
const SHARPNESS: f64 = 9.0;

/// The lengths 16, 24, 32, 48, 64, ...
pub fn length(level: usize) -> usize {
    (16 + 8 * (level % 2)) << (level / 2)
}

/// The first level with at least so many terms, or else the last.
pub fn level_for(terms: f64) -> usize {
    (0..LEVELS).find(|&level| length(level) as f64 >= terms).unwrap_or(LEVELS - 1)
}

/// Weights that are 1 for a quarter of `length(level)` and then fall smoothly to 0.
fn weights(level: usize) -> &'static [f64] {
    static WEIGHTS: [OnceLock<Vec<f64>>; LEVELS] = [const { OnceLock::new() }; LEVELS];
    WEIGHTS[level].get_or_init(|| {
        let falling = 3 * length(level) / 4;
        let mut weights = vec![1.0; length(level) - falling];
        if falling <= LONGEST_BINOMIAL {
            weights.extend(binomial(falling)[..falling].iter().scan(1.0, |rest, share| {
                *rest -= share;
                Some(*rest)
            }));
        } else {
            let share = |k: usize| (k as f64 + 0.5) / falling as f64;
            weights.extend((0..falling).map(|k| taper::weight(share(k), SHARPNESS)));
        }
        weights
    })
}

/// The chances of 0 to `order` heads.
pub fn binomial(order: usize) -> Vec<f64> {
    let first = 0.5f64.powi(order as i32);
    let next = |share: &mut f64, k: usize| {
        let current = *share;
        *share *= (order - k) as f64 / (k + 1) as f64;
        Some(current)
    };
    (0..=order).scan(first, next).collect()
}

pub fn tapered(terms: &[Complex64], level: usize) -> Complex64 {
    terms.iter().zip(weights(level)).map(|(term, weight)| term * weight).sum()
}

/// The series of a real function at one time, up to about 1.
pub struct OneSided {
    turn: Complex64,
    factor: Complex64,
    terms: Vec<Complex64>,
}

impl OneSided {
    pub fn new(damping: f64, time: f64) -> Self {
        let factor = (damping * time).exp().into();
        Self { turn: Complex64::cis(PI * time), factor, terms: Vec::new() }
    }

    /// The function under a taper, where `transform(k)` is its transform at damping + iπk.
    pub fn sum(&mut self, level: usize, transform: impl Fn(usize) -> Complex64) -> f64 {
        for k in self.terms.len()..length(level) {
            self.terms.push(transform(k) * if k == 0 { self.factor / 2.0 } else { self.factor });
            self.factor *= self.turn;
        }
        tapered(&self.terms, level).re
    }

    pub fn count(&self) -> usize {
        self.terms.len()
    }
}
