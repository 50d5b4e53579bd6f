//! Where the paths of a register stand, how a stay moves them, and which levels it passes.

use crate::numerics::simd::wide::WIDEST;
use crate::numerics::simd::{Mask, Pack, Simd};
use crate::numerics::words::{Shelf, Words};
use crate::simulation::SLACK;

/// Where each path stands, and the state that it enters there.
#[derive(Clone, Copy)]
pub struct Front<S: Simd> {
    pub time: Pack<S>,
    pub distance: Pack<S>,
    pub state: Words<S>,
}

impl<S: Simd> Front<S> {
    #[inline(always)]
    pub fn within(self, lanes: Mask<S>, otherwise: Self) -> Self {
        Self {
            time: lanes.select(self.time, otherwise.time),
            distance: lanes.select(self.distance, otherwise.distance),
            state: self.state.within(lanes, otherwise.state),
        }
    }
}

/// For each state its rate, and the mean time and distance of a stay.
pub struct Stays {
    rates: Shelf,
    times: Shelf,
    /// NaN for an endless stay without wear, which thus ends a path, at infinity.
    distances: Shelf,
}

impl Stays {
    pub fn new(rates: &[f64], means: &[f64]) -> Self {
        // A rate of -0 would put that end at minus infinity.
        let rates = rates.iter().map(|rate| rate.abs());
        Self {
            distances: Shelf::of(rates.clone().zip(means).map(|(rate, mean)| rate * mean)),
            times: Shelf::of(means.iter().copied()),
            rates: Shelf::of(rates),
        }
    }

    /// The end of a stay that lasts `length` times its mean, and leads to `state`.
    #[inline(always)]
    pub fn after<S: Simd>(&self, start: Front<S>, length: Pack<S>, state: Words<S>) -> Front<S> {
        Front {
            time: self.times.at(start.state).mul_add(length, start.time),
            distance: self.distances.at(start.state).mul_add(length, start.distance),
            state,
        }
    }

    /// When a stay that goes on from `start` reaches `level`.
    #[inline(always)]
    pub fn passage<S: Simd>(&self, start: Front<S>, level: Pack<S>) -> Pack<S> {
        start.time + (level - start.distance) / self.rates.at(start.state)
    }
}

/// The levels before the last, and how many of them each path from number `first` has passed.
pub struct Passages<'a> {
    pub levels: &'a [f64],
    pub first: usize,
    pub passed: [usize; WIDEST],
    pub reached: &'a mut dyn FnMut(usize, usize, f64),
}

impl Passages<'_> {
    /// Tells of the levels that the `running` paths pass between neighbouring `fronts`.
    #[inline(always)]
    pub fn report<S: Simd>(&mut self, stays: &Stays, running: Mask<S>, fronts: &[Front<S>]) {
        for pair in fronts.windows(2) {
            let (Front { time, distance, state }, simd) = (pair[0], pair[0].time.0);
            let ahead = running.select(pair[1].distance, Pack::splat(simd, -1.0));
            self.report_stay([time, distance, ahead, stays.rates.at(state)]);
        }
    }

    #[inline(never)]
    fn report_stay<S: Simd>(&mut self, stay: [Pack<S>; 4]) {
        for (lane, passed) in self.passed[..S::F64_LANES].iter_mut().enumerate() {
            let [time, distance, ahead, rate] = stay.map(|pack| pack.lane(lane));
            while let Some(level) = self.levels.get(*passed).filter(|&level| ahead >= level * SLACK)
            {
                (self.reached)(self.first + lane, *passed, time + (level - distance) / rate);
                *passed += 1;
            }
        }
    }
}
