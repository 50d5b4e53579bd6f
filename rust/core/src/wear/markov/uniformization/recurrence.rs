//! The first-order recurrence in k that finishes a row of the table.

use crate::numerics::simd::wide::WIDEST;
use crate::numerics::simd::{Pack, Simd};

/// One state's recurrence in one band: y(k) = carry · y(k ∓ 1) + fresh · c(k).
pub struct Weights {
    /// The carry to the powers from 1 up.
    carries: [f64; WIDEST],
    pub fresh: f64,
}

impl Weights {
    pub fn new(levels: &[f64], own: usize, band: usize) -> Self {
        let (low, high, own_level) = (levels[band], levels[band + 1], levels[own]);
        let (near, far) = if own > band { (high, low) } else { (low, high) };
        let carry = (own_level - near) / (own_level - far);
        let mut carries = [carry; WIDEST];
        (1..WIDEST).for_each(|k| carries[k] = carries[k / 2] * carries[(k - 1) / 2]);
        Self { carries, fresh: (near - far) / (own_level - far) }
    }
}

/// y(k) = carry · y(k ∓ 1) + term(k), a register at a time.
///
/// Within groups of 2, 4 and 8 lanes, the later half takes in the last sum of the earlier one. The
/// whole register then takes in the last of the one before, and waits only for that.
#[derive(Clone, Copy)]
pub struct Scan<S: Simd, const UP: bool> {
    /// What each lane keeps of the sum that it takes in, by the size of the group.
    carries: [Pack<S>; 4],
    last: Pack<S>,
}

impl<S: Simd, const UP: bool> Scan<S, UP> {
    const LEVELS: usize = S::F64_LANES.ilog2() as usize;
    /// A lane's place in the order of the recurrence is its number with these bits flipped.
    const FLIP: usize = if UP { 0 } else { S::F64_LANES - 1 };

    /// A rising row begins with its `start`. A falling one has it from [`cut`].
    #[inline(always)]
    pub fn new(simd: S, weights: &Weights, start: f64) -> Self {
        let last = Pack::splat(simd, if UP { start } else { 0.0 });
        let (powers, mut carries) = (Pack::load(simd, &weights.carries, 0), [last; 4]);
        for (level, carries) in carries[..=Self::LEVELS].iter_mut().enumerate() {
            let half = 1 << level;
            *carries = powers.permuted(|lane| {
                let place = lane ^ Self::FLIP;
                (level == Self::LEVELS || place & half != 0).then_some(place % half)
            });
        }
        Self { carries, last }
    }

    /// The terms of a rising row come from k - 1, so its results move up a lane.
    #[inline(always)]
    pub fn next<const CARRY: bool>(&mut self, mut sums: Pack<S>) -> Pack<S> {
        if CARRY {
            for level in 0..Self::LEVELS {
                let half = 1 << level;
                let earlier = |lane| Some(((lane ^ Self::FLIP) & !half | (half - 1)) ^ Self::FLIP);
                sums = sums.permuted(earlier).mul_add(self.carries[level], sums);
            }
            let before = self.last.permuted(|_| Some((S::F64_LANES - 1) ^ Self::FLIP));
            sums = before.mul_add(self.carries[Self::LEVELS], sums);
        }
        let last = std::mem::replace(&mut self.last, sums);
        if UP { last.joined(sums, S::F64_LANES - 1) } else { sums }
    }
}

/// The last `terms` of a falling row: its `start` stands at k = `n`, with zeros past it.
#[inline(always)]
pub fn cut<S: Simd>(terms: Pack<S>, n: usize, start: f64) -> Pack<S> {
    let (simd, places) = (terms.0, Pack::places(terms.0));
    let last = Pack::splat(simd, f64::from((n % S::F64_LANES) as i32));
    places.if_below(
        last,
        terms,
        last.if_below(places, Pack::splat(simd, 0.0), Pack::splat(simd, start)),
    )
}

/// Turns fresh · c into y for `COUNT` states from number `first`, up from k = 0 or down from
/// k = `n`. Each y starts at its entry of `ends`, and leaves its last value there.
///
/// A state whose rate is the band's own edge has no `CARRY`.
#[inline(always)]
pub fn run<S: Simd, const UP: bool, const CARRY: bool, const COUNT: usize>(
    weights: &[Weights],
    first: usize,
    n: usize,
    row: &mut [Pack<S>],
    ends: &mut [f64],
) {
    let (size, top, simd) = (weights.len(), n / S::F64_LANES, row[0].0);
    let (weights, ends) = (&weights[first..][..COUNT], &mut ends[first..][..COUNT]);
    let mut scans = [Scan::<S, UP>::new(simd, &weights[0], 0.0); COUNT];
    for (i, terms) in row[top * size + first..][..COUNT].iter_mut().enumerate() {
        scans[i] = Scan::new(simd, &weights[i], ends[i]);
        if !UP {
            *terms = cut(*terms, n, ends[i]);
        }
    }
    for turn in 0..if UP || CARRY { top + 1 } else { 0 } {
        let states = &mut row[if UP { turn } else { top - turn } * size + first..][..COUNT];
        for (scan, terms) in scans.iter_mut().zip(states) {
            *terms = scan.next::<CARRY>(*terms);
        }
    }
    let k = if UP { n } else { 0 };
    for (end, last) in ends.iter_mut().zip(&row[k / S::F64_LANES * size + first..][..COUNT]) {
        *end = last.lane(k % S::F64_LANES);
    }
}

/// [`run`] for any `states` with a carry. Several at a time hide each other's waits.
#[inline(always)]
pub fn run_all<S: Simd, const UP: bool>(
    weights: &[Weights],
    states: std::ops::Range<usize>,
    n: usize,
    row: &mut [Pack<S>],
    ends: &mut [f64],
) {
    for first in states.clone().step_by(3) {
        match states.end - first {
            1 => run::<S, UP, true, 1>(weights, first, n, row, ends),
            2 => run::<S, UP, true, 2>(weights, first, n, row, ends),
            _ => run::<S, UP, true, 3>(weights, first, n, row, ends),
        }
    }
}
