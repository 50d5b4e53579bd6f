//! Lifetimes without shocks in a Markov environment of up to eight states, with a path in each lane.
//!
//! Paths that end early idle until the last in the register ends. Each has a stream of its own, so
//! a seed gives the same paths at any width of register.

mod front;
mod streams;
mod walks;

use rand::Rng;

use super::Stream;
use super::path::SLACK;
use crate::numerics::simd::wide::{self, WIDEST};
use crate::numerics::simd::{Pack, Simd};
use crate::numerics::words::{Shelf, Words};
use crate::{Control, Result};
use front::{Front, Passages, Stays};
use streams::Streams;
use walks::{Group, choose};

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

/// Paths to the last of the rising `levels`.
pub struct Race<'a> {
    pub chain: &'a SmallChain,
    pub rates: &'a [f64],
    pub levels: &'a [f64],
    /// The most events in one path.
    pub limit: u64,
    pub control: Control<'a>,
}

/// Fills `lives`, and tells `reached` the path, the index and the time of each earlier passage.
///
/// Returns the number of stays drawn, of which the last few may lie past the end.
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
    let (&Race { chain, levels, control, .. }, lanes) = (race, S::F64_LANES);
    let (&level, earlier) = levels.split_last().expect("a race has a goal");
    let (stays, zero) = (&Stays::new(race.rates, &chain.means), Pack::splat(simd, 0.0));
    let (target, mut drawn) = (Pack::splat(simd, level * SLACK), zero);
    let seeds = [(); 4].map(|()| [(); WIDEST].map(|()| stream.next_u64()));
    for offset in (0..WIDEST).step_by(lanes) {
        let mut parents = Streams([Words::splat(simd, 0); 4]);
        for (word, seeds) in parents.0.iter_mut().zip(&seeds) {
            *word = Words::load(simd, seeds, offset);
        }
        for first in (offset..lives.len()).step_by(WIDEST) {
            let (paths, mut streams) = (first..lives.len().min(first + lanes), parents.offspring());
            let state =
                choose(&chain.starts[..chain.size - 1], Words::splat(simd, 0), streams.uniform());
            let running = Pack::places(simd).below(Pack::splat(simd, paths.len() as f64));
            let front = Front { time: zero, distance: zero, state };
            let mut group = Group { race, stays, target, streams, front, running, drawn };
            let passages = &mut Passages { levels: earlier, first, passed: [0; WIDEST], reached };
            match CUTOFFS {
                0 => group.alternate::<REPORTS>(passages)?,
                _ => group.wander::<REPORTS>(&chain.moves[..CUTOFFS], passages)?,
            }
            drawn = group.drawn;
            let ends = stays.passage(group.front, Pack::splat(simd, level));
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
