//! Lifetimes without shocks in a Markov environment of up to eight states, with a path in each lane.
//!
//! Paths that end early idle until the last in the register ends. Each has a stream of its own, so
//! a seed gives the same paths at any width of register.

use rand::Rng;

use super::Stream;
use super::path::{EVENTS_BETWEEN_CHECKS, SLACK, check};
use super::streams_abreast::{Exponentials, Streams};
use crate::numerics::simd::wide::{self, WIDEST};
use crate::numerics::simd::{Mask, Pack, Simd};
use crate::numerics::words::{Shelf, Words};
use crate::{Control, Result};

type Cutoffs = [Shelf; Shelf::PLACES - 1];

/// A chain whose states fit a [`Shelf`].
pub struct SmallChain {
    means: Vec<f64>,
    /// For each state but the last, the chance that a choice falls on it or on one before it.
    starts: Cutoffs,
    moves: Cutoffs,
    size: usize,
}

impl SmallChain {
    pub fn new(generator: &[f64], initial: &[f64], means: &[f64]) -> Option<Self> {
        let size = initial.len();
        if size > Shelf::PLACES || generator.len() != size * size {
            return None;
        }
        let weight = |row: &[f64]| row.iter().map(|weight| weight.max(0.0)).sum::<f64>();
        let cutoffs = |rows: &[f64]| {
            let up_to = |end: usize| {
                rows.chunks(size).map(move |row| weight(&row[..end.min(size)]) / weight(row))
            };
            std::array::from_fn(|state| Shelf::of(up_to(state + 1)))
        };
        Some(Self {
            means: means.to_vec(),
            starts: cutoffs(initial),
            moves: cutoffs(generator),
            size,
        })
    }
}

/// The state on which `uniform` falls, by the `cutoffs` of each lane's `row`.
#[inline(always)]
fn choose<S: Simd>(cutoffs: &[Shelf], row: Words<S>, uniform: Pack<S>) -> Words<S> {
    let (mut state, step) = (Words::splat(row.0, 0), Words::splat(row.0, Shelf::STEP).numbers());
    for cutoff in cutoffs {
        state =
            state + Words::of_bits(cutoff.at(row).if_below(uniform, step, Pack::splat(row.0, 0.0)));
    }
    state
}

/// Paths to the last of the rising `levels`.
pub struct Race<'a> {
    pub chain: &'a SmallChain,
    pub rates: &'a [f64],
    pub levels: &'a [f64],
    /// The most events in one path.
    pub limit: u64,
    pub control: Control<'a>,
}

/// Where each path stands, and the state that it enters there.
#[derive(Clone, Copy)]
struct Front<S: Simd> {
    time: Pack<S>,
    distance: Pack<S>,
    state: Words<S>,
}

/// Fills `lives`, and tells `reached` the path, the index and the time of each earlier passage.
///
/// Returns the number of stays drawn, which come in pairs.
#[pulp::with_simd(run = wide::arch())]
#[inline(always)]
pub fn run_with<'a, S: Simd>(
    simd: S,
    race: &'a Race<'a>,
    stream: &'a mut Stream,
    lives: &'a mut [f64],
    reached: &'a mut (dyn FnMut(usize, usize, f64) + 'a),
) -> Result<u64> {
    // A number of cutoffs that is known to the compiler takes a third of the instructions away.
    // Two states need none, since they take turns.
    match (race.chain.size, race.levels.len()) {
        (2, 1) => run_choosing::<S, 0, false>(simd, race, stream, lives, reached),
        (2, _) => run_choosing::<S, 0, true>(simd, race, stream, lives, reached),
        (..=5, 1) => run_choosing::<S, 4, false>(simd, race, stream, lives, reached),
        (_, 1) => run_choosing::<S, 7, false>(simd, race, stream, lives, reached),
        (_, _) => run_choosing::<S, 7, true>(simd, race, stream, lives, reached),
    }
}

#[inline(always)]
fn run_choosing<S: Simd, const CUTOFFS: usize, const REPORTS: bool>(
    simd: S,
    race: &Race,
    stream: &mut Stream,
    lives: &mut [f64],
    reached: &mut dyn FnMut(usize, usize, f64),
) -> Result<u64> {
    let (&Race { chain, levels, limit, control, .. }, lanes) = (race, S::F64_LANES);
    let (&level, earlier) = levels.split_last().expect("a race has a goal");
    let (stays, moves) = (Stays::new(race), &chain.moves[..CUTOFFS]);
    let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
    let (target, mut drawn) = (Pack::splat(simd, level * SLACK), zero);
    let seeds = [(); 4].map(|()| [(); WIDEST].map(|()| stream.next_u64()));
    for offset in (0..WIDEST).step_by(lanes) {
        let mut parents = Streams([Words::splat(simd, 0); 4]);
        for (word, seeds) in parents.0.iter_mut().zip(&seeds) {
            *word = Words::load(simd, seeds, offset);
        }
        for first in (offset..lives.len()).step_by(WIDEST) {
            let (paths, mut streams) = (first..lives.len().min(first + lanes), parents.offspring());
            let mut exponentials = Exponentials::new(&mut streams);
            let mut state =
                choose(&chain.starts[..chain.size - 1], Words::splat(simd, 0), streams.uniform());
            let other = state ^ Words::splat(simd, Shelf::STEP);
            let mut running = Pack::places(simd).below(Pack::splat(simd, paths.len() as f64));
            // A path that has ended keeps its last pair of stays.
            let mut front = Front { time: zero, distance: zero, state };
            let (mut last_length, mut last_other, mut passed) = (zero, other, [0; WIDEST]);
            'paths: for checks in 1.. {
                // Without reports this loop calls nothing, so its whole state stays in registers.
                for _ in 0..EVENTS_BETWEEN_CHECKS / 2 {
                    let (lengths, start) =
                        (exponentials.draw(&mut streams), Front { state, ..front });
                    let mut second = other;
                    if CUTOFFS > 0 {
                        second = choose(moves, state, streams.uniform());
                        state = choose(moves, second, streams.uniform());
                    }
                    let middle = stays.after(start, lengths[0], second);
                    let end = stays.after(middle, lengths[1], state);
                    if REPORTS {
                        for (from, to) in [(start, middle), (middle, end)] {
                            let stay =
                                [running.select(to.distance, zero), stays.rates.at(from.state)];
                            from.report(stay, earlier, paths.clone(), &mut passed, reached);
                        }
                    }
                    drawn = drawn + running.select(one + one, zero);
                    last_length = running.select(lengths[0], last_length);
                    if CUTOFFS > 0 {
                        last_other = second.within(running, last_other);
                    }
                    running = running.and(end.distance.below(target));
                    let next = end.within(running, front);
                    front = if CUTOFFS > 0 { next } else { Front { state, ..next } };
                    if !running.any() {
                        break 'paths;
                    }
                }
                check(checks * EVENTS_BETWEEN_CHECKS, limit, control)?;
            }
            let middle = stays.after(front, last_length, last_other);
            let Front { time, distance, state } =
                middle.within(middle.distance.below(target), front);
            let ends = time + (Pack::splat(simd, level) - distance) / stays.rates.at(state);
            if paths.len() == lanes {
                ends.store(lives, first);
            } else {
                paths.enumerate().for_each(|(lane, path)| lives[path] = ends.lane(lane));
            }
            if levels.len() > 1000 {
                control.check()?;
            }
        }
    }
    Ok(drawn.sum() as u64)
}

/// For each state its rate, and the mean time and distance of a stay.
struct Stays {
    rates: Shelf,
    times: Shelf,
    /// NaN for an endless stay without wear, which thus ends a path, at infinity.
    distances: Shelf,
}

impl Stays {
    fn new(race: &Race) -> Self {
        let (rates, means) = (race.rates.iter().map(|rate| rate.abs()), &race.chain.means);
        Self {
            distances: Shelf::of(rates.clone().zip(means).map(|(rate, mean)| rate * mean)),
            times: Shelf::of(means.iter().copied()),
            rates: Shelf::of(rates),
        }
    }

    /// The end of a stay that lasts `length` times its mean, and leads to `state`.
    #[inline(always)]
    fn after<S: Simd>(&self, start: Front<S>, length: Pack<S>, state: Words<S>) -> Front<S> {
        Front {
            time: self.times.at(start.state).mul_add(length, start.time),
            distance: self.distances.at(start.state).mul_add(length, start.distance),
            state,
        }
    }
}

impl<S: Simd> Front<S> {
    #[inline(always)]
    fn within(self, lanes: Mask<S>, otherwise: Self) -> Self {
        Self {
            time: lanes.select(self.time, otherwise.time),
            distance: lanes.select(self.distance, otherwise.distance),
            state: self.state.within(lanes, otherwise.state),
        }
    }

    /// Tells of the `levels` that the `paths` pass in a `stay`: the distance at its end, and its rate.
    #[inline(never)]
    fn report(
        self,
        stay: [Pack<S>; 2],
        levels: &[f64],
        paths: std::ops::Range<usize>,
        passed: &mut [usize; WIDEST],
        reached: &mut dyn FnMut(usize, usize, f64),
    ) {
        for (lane, (path, passed)) in paths.zip(passed).enumerate() {
            let [time, distance, ahead, rate] =
                [self.time, self.distance, stay[0], stay[1]].map(|pack| pack.lane(lane));
            while let Some(level) = levels.get(*passed).filter(|&level| ahead >= level * SLACK) {
                reached(path, *passed, time + (level - distance) / rate);
                *passed += 1;
            }
        }
    }
}
