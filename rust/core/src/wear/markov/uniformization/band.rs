//! One band of the table, taken from row n - 1 to row n in a rising pass and a falling one.
//!
//! The rising pass steps the chain and finishes the states whose rates lie above the band. The
//! falling pass finishes those below. The registers of all states lie side by side for each range
//! of k.

// Indices into arrays of a known length are what the compiler unrolls best.
#![allow(clippy::needless_range_loop)]

use super::recurrence::{Scan, Weights, cut, run, run_all};
use super::steps::Steps;
use crate::numerics::simd::{Pack, Simd, apart};

/// A sparse step takes this many registers of each state at a time.
pub const REGISTERS: usize = 4;
/// The most states that all fit in registers.
const MOST_DENSE: usize = 6;

pub struct Band<'a> {
    steps: &'a Steps<'a>,
    weights: Vec<Weights>,
    /// The first state on the band's lower edge, the first on its upper edge, and the first above.
    firsts: [usize; 3],
    /// If the chain is small: each state's row times its share of fresh terms, and the initial law.
    dense: [[f64; MOST_DENSE]; MOST_DENSE + 1],
}

/// Calls a method for a small chain, whose size and split the compiler then knows, or else another.
macro_rules! by_shape {
    ($simd:expr, $band:ident . $dense:ident $arguments:tt, $sparse:expr) => {
        by_shape!($simd, $band.$dense $arguments, $sparse; 2 1, 3 1, 3 2, 4 1, 4 2, 4 3,
            5 1, 5 2, 5 3, 5 4, 6 1, 6 2, 6 3, 6 4, 6 5)
    };
    ($simd:expr, $band:ident . $dense:ident $arguments:tt, $sparse:expr;
        $($size:literal $split:literal),*) => {
        match ($band.weights.len(), $band.firsts[1]) {
            $(($size, $split) => {
                apart($simd, #[inline(always)] || $band.$dense::<S, $size, $split> $arguments)
            })*
            _ => $sparse,
        }
    };
}

impl<'a> Band<'a> {
    pub fn new(steps: &'a Steps, band: usize) -> Self {
        let of_level = |&own: &usize| Weights::new(steps.levels, own, band);
        let weights: Vec<Weights> = steps.level_of.iter().map(of_level).collect();
        let mut dense = [[0.0; MOST_DENSE]; MOST_DENSE + 1];
        if weights.len() <= MOST_DENSE {
            for (i, j, share) in steps.transitions.triplets() {
                dense[i][j] = share * weights[i].fresh;
            }
            steps.initial.iter().for_each(|&(j, chance)| dense[MOST_DENSE][j] = chance);
        }
        let firsts = [0, 1, 2].map(|k| steps.level_of.partition_point(|&level| level < band + k));
        Self { steps, weights, firsts, dense }
    }

    /// Each state above starts at its entry of `ends`, and leaves its last value there. `spare` is
    /// room for [`REGISTERS`] of each state, and `row` has a multiple of that.
    #[inline(always)]
    pub fn rise<S: Simd>(
        &self,
        n: usize,
        row: &mut [Pack<S>],
        ends: &mut [f64],
        spare: &mut [Pack<S>],
    ) {
        by_shape!(row[0].0, self.rise_densely(n, row, ends), {
            let (size, [_, upper, above]) = (self.weights.len(), self.firsts);
            for block in
                row.chunks_exact_mut(REGISTERS * size).take(n / S::F64_LANES / REGISTERS + 1)
            {
                self.step(block, &mut spare.as_chunks_mut().0[..size]);
            }
            run_all::<S, true>(&self.weights, above..size, n, row, ends);
            for state in upper..above {
                run::<S, true, false, 1>(&self.weights, state, n, row, ends);
            }
        });
    }

    /// The same for the states below. `seen` holds zeros, and gets the row from the initial law.
    #[inline(always)]
    pub fn fall<S: Simd>(
        &self,
        n: usize,
        row: &mut [Pack<S>],
        ends: &mut [f64],
        seen: &mut [Pack<S>],
    ) {
        by_shape!(row[0].0, self.fall_densely(n, row, ends, seen), {
            let (size, [lower, upper, _]) = (self.weights.len(), self.firsts);
            run_all::<S, false>(&self.weights, 0..lower, n, row, ends);
            for state in lower..upper {
                run::<S, false, false, 1>(&self.weights, state, n, row, ends);
            }
            for &(state, chance) in &self.steps.initial {
                for (r, total) in seen.iter_mut().enumerate() {
                    *total = row[r * size + state].mul_add(Pack::splat(total.0, chance), *total);
                }
            }
        });
    }

    #[inline(always)]
    fn step<S: Simd>(&self, block: &mut [Pack<S>], from: &mut [[Pack<S>; REGISTERS]]) {
        let (simd, size) = (block[0].0, from.len());
        for r in 0..REGISTERS {
            for (from, &register) in from.iter_mut().zip(&block[r * size..]) {
                from[r] = register;
            }
        }
        for (state, weights) in self.weights.iter().enumerate() {
            let mut totals = [Pack::splat(simd, 0.0); REGISTERS];
            for &(j, share) in self.steps.transitions.row(state) {
                for (total, term) in totals.iter_mut().zip(&from[j]) {
                    *total = term.mul_add(Pack::splat(simd, share), *total);
                }
            }
            for (r, total) in totals.into_iter().enumerate() {
                block[r * size + state] = total * Pack::splat(simd, weights.fresh);
            }
        }
    }

    /// The states from number `SPLIT` on lie above the band.
    #[inline(always)]
    fn rise_densely<S: Simd, const SIZE: usize, const SPLIT: usize>(
        &self,
        n: usize,
        row: &mut [Pack<S>],
        ends: &mut [f64],
    ) {
        let (simd, lanes, weights, ends) =
            (row[0].0, S::F64_LANES, &self.weights[..SIZE], &mut ends[..SIZE]);
        let row = &mut row.as_chunks_mut::<SIZE>().0[..=n / lanes];
        let mut scans = [Scan::<S, true>::new(simd, &weights[SPLIT], ends[SPLIT]); SIZE];
        for i in SPLIT + 1..SIZE {
            scans[i] = Scan::new(simd, &weights[i], ends[i]);
        }
        for states in &mut *row {
            let mut terms = *states;
            for (term, shares) in terms.iter_mut().zip(&self.dense) {
                *term = mix(states, shares);
            }
            terms[SPLIT] = scans[SPLIT].next::<false>(terms[SPLIT]);
            for i in SPLIT + 1..SIZE {
                terms[i] = scans[i].next::<true>(terms[i]);
            }
            *states = terms;
        }
        for i in SPLIT..SIZE {
            ends[i] = row[n / lanes][i].lane(n % lanes);
        }
    }

    #[inline(always)]
    fn fall_densely<S: Simd, const SIZE: usize, const SPLIT: usize>(
        &self,
        n: usize,
        row: &mut [Pack<S>],
        ends: &mut [f64],
        seen: &mut [Pack<S>],
    ) {
        let (simd, top, weights, ends) =
            (row[0].0, n / S::F64_LANES, &self.weights[..SIZE], &mut ends[..SIZE]);
        let (row, seen) = (&mut row.as_chunks_mut::<SIZE>().0[..=top], &mut seen[..=top]);
        let mut scans = [Scan::<S, false>::new(simd, &weights[0], 0.0); SPLIT];
        for i in 0..SPLIT {
            scans[i] = Scan::new(simd, &weights[i], 0.0);
            row[top][i] = cut(row[top][i], n, ends[i]);
        }
        for (states, seen) in row.iter_mut().zip(seen).rev() {
            for i in 0..SPLIT - 1 {
                states[i] = scans[i].next::<true>(states[i]);
            }
            *seen = match self.steps.initial[..] {
                [(state, _)] => states[state.min(SIZE - 1)],
                _ => mix(states, &self.dense[MOST_DENSE]),
            };
        }
        for i in 0..SPLIT {
            ends[i] = row[0][i].lane(0);
        }
    }
}

#[inline(always)]
fn mix<S: Simd, const SIZE: usize>(
    states: &[Pack<S>; SIZE],
    shares: &[f64; MOST_DENSE],
) -> Pack<S> {
    let mut total = states[0] * Pack::splat(states[0].0, shares[0]);
    for j in 1..SIZE {
        total = states[j].mul_add(Pack::splat(total.0, shares[j]), total);
    }
    total
}
