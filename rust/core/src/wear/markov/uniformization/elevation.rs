//! The rows of the table, raised to one degree and added: Σ weight(n) · (g₀ + g₁r)^(N - n) · bₙ(r).
//!
//! It is Horner's rule in g₀ + g₁r, and multiplying by that adds each coefficient to the next.

use super::mixture::{counts, poisson};
use super::polynomials::Polynomials;
use super::table::Table;
use crate::numerics::simd::wide::{self, WIDEST};
use crate::numerics::simd::{Aligned, Line, Pack, Simd, numbers, numbers_mut};

/// Rows of the table that one pass over the coefficients takes in.
pub const FUSED: usize = 4;

/// The degree for a horizon with this expected number of `steps`, in a chain of `size` states.
///
/// Counts past it have probability 1e-13 at most, and move a value by a fraction of that. They make
/// under 1e-9 of any tail, since paths that linger in some states take fewer steps than others,
/// save for those on the way there.
pub fn degree(steps: f64, size: usize) -> usize {
    let [body, tails] = [7.3, 6.2].map(|spreads| (steps + spreads * steps.sqrt() + 9.0) as usize);
    body.max(tails + size).min(*counts(steps).end())
}

/// The polynomials of that `degree`.
pub fn elevate(table: &Table, steps: f64, degree: usize) -> Polynomials {
    let mut weights = Vec::new();
    let first = poisson(steps, &mut weights);
    weights.truncate(degree - first + 1);
    let scale = 1.0 / weights.iter().sum::<f64>();
    weights.iter_mut().for_each(|weight| *weight *= scale);
    let target = |band| Target { band, degree, growth: [1.0; 2], is_complement: false };
    let raised = raise(table, first, &weights, &(0..table.bands).map(target).collect::<Vec<_>>());
    let mut coefficients = Vec::with_capacity(table.bands * (degree + 1));
    (0..table.bands)
        .for_each(|band| coefficients.extend(&raised.padded(band, degree)[1..=degree + 1]));
    Polynomials::new(coefficients, numbers(&raised.rows)[..=degree].to_vec())
}

/// A polynomial to be made from one band.
#[derive(Clone, Copy)]
pub struct Target {
    pub band: usize,
    /// Short of the last weight by a multiple of [`FUSED`].
    pub degree: usize,
    pub growth: [f64; 2],
    /// Whether it is made from 1 - b.
    pub is_complement: bool,
}

pub struct Raised {
    pub degree: usize,
    /// A row of Pascal's triangle, and then the coefficients of each target. Each ends in a zero.
    rows: Vec<Line>,
    lines: usize,
}

impl Raised {
    /// The coefficients of a target of this `degree`, between two zeros.
    #[inline(always)]
    pub fn padded(&self, target: usize, degree: usize) -> &[f64] {
        &numbers(&self.rows)[(1 + target) * self.lines * WIDEST - 1..][..degree + 3]
    }
}

/// The `weights` are those of the rows from number `first` on.
#[pulp::with_simd(raise = wide::arch())]
#[inline(always)]
pub fn raise_with<S: Simd>(
    simd: S,
    table: &Table,
    first: usize,
    weights: &[f64],
    targets: &[Target],
) -> Raised {
    let (lanes, length, zero) = (S::F64_LANES, first + weights.len(), Pack::splat(simd, 0.0));
    let lines = length / WIDEST + 1;
    let mut rows = vec![Aligned([0.0; WIDEST]); (1 + targets.len()) * lines];
    let (binomials, sums) = rows.split_at_mut(lines);
    // For each register, the binomial factors of a pass times the weights of their rows.
    let mut factors = vec![Aligned([zero; FUSED]); lines * WIDEST / lanes];
    binomials[0].0[0] = 1.0;
    // The first pass may start before row 0. Its rows there change nothing.
    for end in ((length - 1) % FUSED + 1..=length).step_by(FUSED) {
        let (mut shares, mut grows) = ([zero; FUSED], [zero; FUSED]);
        for n in end.saturating_sub(FUSED)..end {
            let weight = n.checked_sub(first).map_or(0.0, |at| weights[at]);
            shares[n + FUSED - end] = Pack::splat(simd, weight);
            grows[n + FUSED - end] = Pack::splat(simd, f64::from(n > 0));
        }
        let (factors, mut before) = (&mut factors[..end.div_ceil(lanes)], [zero; FUSED]);
        for (factors, slot) in
            factors.iter_mut().zip(numbers_mut(binomials).chunks_exact_mut(lanes))
        {
            let mut ways = Pack::load(simd, slot, 0);
            for row in 0..FUSED {
                ways = shifted(&mut before[row], ways).mul_add(grows[row], ways);
                factors.0[row] = ways * shares[row];
            }
            ways.store(slot, 0);
        }
        if end <= first {
            continue;
        }
        for (target, sums) in targets.iter().zip(sums.chunks_exact_mut(lines)) {
            if end > target.degree + 1 {
                continue;
            }
            let mut terms = [&[][..]; FUSED];
            for (row, terms) in terms.iter_mut().enumerate() {
                *terms = table.row(target.band, (end + row).saturating_sub(FUSED));
            }
            match target.is_complement {
                true => take_in::<S, true>(terms, factors, target.growth, numbers_mut(sums)),
                false => take_in::<S, false>(terms, factors, target.growth, numbers_mut(sums)),
            }
        }
    }
    Raised { degree: length - 1, rows, lines }
}

/// One pass: so many steps of Horner's rule, each with a row of `terms` times its `factors`.
#[inline(always)]
fn take_in<S: Simd, const COMPLEMENT: bool>(
    mut terms: [&[f64]; FUSED],
    factors: &[Aligned<[Pack<S>; FUSED]>],
    growth: [f64; 2],
    sums: &mut [f64],
) {
    let (simd, lanes) = (factors[0].0[0].0, S::F64_LANES);
    let (count, mut before) = (factors.len() * lanes, [Pack::splat(simd, 0.0); FUSED]);
    let (stays, moves) = (Pack::splat(simd, growth[0]), Pack::splat(simd, growth[1]));
    for terms in &mut terms {
        *terms = &terms[..count];
    }
    let slots = sums[..count].chunks_exact_mut(lanes).zip(factors);
    for (register, (slot, factors)) in slots.enumerate() {
        let mut sum = Pack::load(simd, slot, 0);
        for row in 0..FUSED {
            let (term, factor) = (Pack::load(simd, terms[row], register * lanes), factors.0[row]);
            let fresh = if COMPLEMENT { term.neg_mul_add(factor, factor) } else { term * factor };
            sum = shifted(&mut before[row], sum).mul_add(moves, sum.mul_add(stays, fresh));
        }
        sum.store(slot, 0);
    }
}

/// The coefficients one place back from those in `register`, which becomes the one `before`.
#[inline(always)]
fn shifted<S: Simd>(before: &mut Pack<S>, register: Pack<S>) -> Pack<S> {
    std::mem::replace(before, register).joined(register, S::F64_LANES - 1)
}
