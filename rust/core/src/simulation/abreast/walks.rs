//! The paths of one register, followed to the stays in which they end.
//!
//! The sum of two exponential values takes one logarithm, and a uniform value shares it out between
//! them. Without reports the inner loops call nothing, so that their state stays in registers.

use super::Race;
use super::front::{Front, Passages, Stays};
use super::streams::{Streams, Sums};
use crate::Result;
use crate::numerics::simd::{Mask, Pack, Simd};
use crate::numerics::words::{Shelf, Words};
use crate::simulation::path::{EVENTS_BETWEEN_CHECKS, check};

/// The state on which `uniform` falls, by the `cutoffs` of each lane's `row`.
#[inline(always)]
pub fn choose<S: Simd>(cutoffs: &[Shelf], row: Words<S>, uniform: Pack<S>) -> Words<S> {
    let (mut state, step) = (Words::splat(row.0, 0), Words::splat(row.0, Shelf::STEP).numbers());
    for cutoff in cutoffs {
        state =
            state + Words::of_bits(cutoff.at(row).if_below(uniform, step, Pack::splat(row.0, 0.0)));
    }
    state
}

pub struct Group<'a, S: Simd> {
    pub race: &'a Race<'a>,
    pub stays: &'a Stays,
    pub target: Pack<S>,
    pub streams: Streams<S>,
    /// A path that has ended keeps the start of its last turn of the loop.
    pub front: Front<S>,
    pub running: Mask<S>,
    /// The count of stays.
    pub drawn: Pack<S>,
}

impl<S: Simd> Group<'_, S> {
    /// Chooses each next state by the cutoffs of the `moves`. The front ends at the start of each last stay.
    #[inline(always)]
    pub fn wander<const REPORTS: bool>(
        &mut self,
        moves: &[Shelf],
        passages: &mut Passages,
    ) -> Result<()> {
        let (stays, mut state, mut sums) =
            (self.stays, self.front.state, Sums::new(&mut self.streams));
        let (mut ahead, mut last_length, mut last_second) =
            (sums.draw(&mut self.streams), self.front.time, state);
        'paths: for checks in 1.. {
            for _ in 0..EVENTS_BETWEEN_CHECKS / 2 {
                // Drawn a turn early, a sum is ready when it is needed.
                let sum = std::mem::replace(&mut ahead, sums.draw(&mut self.streams));
                let (lengths, start) =
                    (shared(sum, self.streams.uniform()), Front { state, ..self.front });
                let second = choose(moves, state, self.streams.uniform());
                state = choose(moves, second, self.streams.uniform());
                let middle = stays.after(start, lengths[0], second);
                let end = stays.after(middle, lengths[1], state);
                if REPORTS {
                    passages.report(stays, self.running, &[start, middle, end]);
                }
                last_length = self.running.select(lengths[0], last_length);
                last_second = second.within(self.running, last_second);
                if !self.advance(end, 2.0) {
                    break 'paths;
                }
            }
            check(checks * EVENTS_BETWEEN_CHECKS, self.race.limit, self.race.control)?;
        }
        self.creep(&[stays.after(self.front, last_length, last_second)]);
        Ok(())
    }

    /// The same for two states. A turn adds two stays in each, and only the last is shared out.
    #[inline(always)]
    pub fn alternate<const REPORTS: bool>(&mut self, passages: &mut Passages) -> Result<()> {
        let (stays, first) = (self.stays, self.front.state);
        let second = first ^ Words::splat(first.0, Shelf::STEP);
        let last_shares = [self.streams.uniform(), self.streams.uniform()];
        let mut sums = [Sums::new(&mut self.streams), Sums::new(&mut self.streams)];
        // Reports draw from other streams, so that they leave the lives as they are.
        let (mut others, mut last_sums) = (Streams(self.streams.0).offspring(), last_shares);
        'paths: for checks in 1.. {
            for _ in 0..EVENTS_BETWEEN_CHECKS / 4 {
                let sums = [sums[0].draw(&mut self.streams), sums[1].draw(&mut self.streams)];
                let start = Front { state: first, ..self.front };
                let end = stays.after(stays.after(start, sums[0], second), sums[1], first);
                if REPORTS {
                    let (goes_on, mut shares) = (end.distance.below(self.target), last_shares);
                    for share in &mut shares {
                        *share = goes_on.select(others.uniform(), *share);
                    }
                    let [a, b, c] = in_turn(stays, start, second, sums, shares);
                    passages.report(stays, self.running, &[start, a, b, c, end]);
                }
                for (last, sum) in last_sums.iter_mut().zip(sums) {
                    *last = self.running.select(sum, *last);
                }
                if !self.advance(end, 4.0) {
                    break 'paths;
                }
            }
            check(checks * EVENTS_BETWEEN_CHECKS, self.race.limit, self.race.control)?;
        }
        self.front.state = first;
        self.creep(&in_turn(stays, self.front, second, last_sums, last_shares));
        Ok(())
    }

    /// Moves on to the `end` of so many `stays` where that is short of the target, if anywhere.
    #[inline(always)]
    fn advance(&mut self, end: Front<S>, stays: f64) -> bool {
        let simd = end.time.0;
        self.drawn =
            self.drawn + self.running.select(Pack::splat(simd, stays), Pack::splat(simd, 0.0));
        self.running = self.running.and(end.distance.below(self.target));
        self.front = end.within(self.running, self.front);
        self.running.any()
    }

    /// Moves on to the last of the `later` fronts that is short of the target.
    #[inline(always)]
    fn creep(&mut self, later: &[Front<S>]) {
        for front in later {
            self.front = front.within(front.distance.below(self.target), self.front);
        }
    }
}

#[inline(always)]
fn shared<S: Simd>(sum: Pack<S>, share: Pack<S>) -> [Pack<S>; 2] {
    [sum * share, sum * (Pack::splat(sum.0, 1.0) - share)]
}

/// The ends of the first three of four stays, in the state of `start` and the `second` in turn.
#[inline(always)]
fn in_turn<S: Simd>(
    stays: &Stays,
    start: Front<S>,
    second: Words<S>,
    sums: [Pack<S>; 2],
    shares: [Pack<S>; 2],
) -> [Front<S>; 3] {
    let own = shared(sums[0], shares[0]);
    let away = stays.after(start, own[0], second);
    let back = stays.after(away, sums[1] * shares[1], start.state);
    [away, back, stays.after(back, own[1], second)]
}
