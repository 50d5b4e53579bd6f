//! E[exp(z(X(t) - x))] on the paths of one chain, with the propagators of recent nodes kept.

use std::collections::HashMap;
use std::sync::atomic::{AtomicIsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, TryLockError};

use num_complex::Complex64;

use super::chain::{Chain, Season};
use super::noise;
use super::propagator::{Output, Point, Propagator, propagators};
use super::sizes::{Shocks, Size};
use crate::control::locked;
use crate::numerics::fourier::family::{Block, Slope, Terms};
use crate::numerics::simd::WIDEST;
use crate::numerics::sparse::Sparse;
use crate::{Control, Result};

/// The bytes that the propagators of one model may keep between calls.
const MEMORY: isize = 48 << 20;
/// A tilt under which shocks grow by more than this bounds nothing, and would cost many squarings.
const LARGEST_EXCESS: f64 = 1e40;
/// If a tilt sets states apart by exp of this within a season, one's row could underflow.
const WIDEST_SPLIT: f64 = 200.0;
/// Jumps this rare in a cycle keep every row alive, and only raise a bound.
const FAINT: f64 = 1e-100;

/// What the transforms of one model share.
pub struct Shared {
    pub sizes: Vec<Size>,
    pub noise: f64,
    /// The events past which a chain prefers powers to steps.
    stepped: f64,
    free_memory: AtomicIsize,
    /// Counts the questions, to tell which propagators are no longer in use.
    round: AtomicIsize,
}

impl Shared {
    pub fn new(sizes: Vec<Size>, noise: f64, stepped: f64) -> Arc<Self> {
        Arc::new(Self {
            sizes,
            noise,
            stepped,
            free_memory: AtomicIsize::new(MEMORY),
            round: AtomicIsize::new(0),
        })
    }

    pub fn next_round(&self) {
        self.round.fetch_add(1, Ordering::Relaxed);
    }
}

/// The shocks that count, and the size at which they are capped.
pub type Kind = (Shocks, f64);

struct Entry {
    registers: Vec<Box<dyn Propagator>>,
    /// The lanes in which the transform is out of range.
    lost: Block<bool>,
    bytes: isize,
    last_round: isize,
}

type Key = (Block<[u64; 2]>, Shocks, u64);

pub struct Transform {
    pub chain: Chain,
    /// The rate in each season that is taken out of the wear rates.
    centres: Vec<f64>,
    pub shared: Arc<Shared>,
    kept: Mutex<HashMap<Key, Arc<Mutex<Entry>>>>,
    /// The round in which `kept` was last thinned.
    thinned: AtomicIsize,
    linked: OnceLock<Box<Transform>>,
}

impl Transform {
    pub fn new(chain: Chain, centres: Vec<f64>, shared: Arc<Shared>) -> Self {
        Self {
            chain,
            centres,
            shared,
            kept: Mutex::default(),
            thinned: AtomicIsize::new(0),
            linked: OnceLock::new(),
        }
    }

    fn entry(&self, nodes: Block<Complex64>, (shocks, cap): Kind) -> Entry {
        let of_law = |(law, size): (usize, &Size)| {
            let is_used = self.chain.shocks.iter().any(|&(rate, used)| used == law && rate > 0.0);
            nodes.map(|z| if is_used { size.excess(z, cap, shocks) } else { Complex64::ZERO })
        };
        let mut excesses: Vec<_> = self.shared.sizes.iter().enumerate().map(of_law).collect();
        let is_bounded =
            |lane: usize| excesses.iter().all(|law| law[lane].l1_norm() < LARGEST_EXCESS);
        let exponents = nodes.map(|z| noise::exponent(z, self.shared.noise));
        let lost: Block<bool> =
            std::array::from_fn(|lane| !is_bounded(lane) || exponents[lane].is_none());
        for lane in (0..WIDEST).filter(|&lane| lost[lane]) {
            excesses.iter_mut().for_each(|law| law[lane] = Complex64::ZERO);
        }
        Entry {
            registers: propagators(
                &self.chain,
                &self.centres,
                [nodes, exponents.map(Option::unwrap_or_default)],
                &excesses,
                self.shared.stepped,
            ),
            lost,
            bytes: 0,
            last_round: 0,
        }
    }

    fn read(
        &self,
        nodes: Block<Complex64>,
        kind: Kind,
        output: Output,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Terms>> {
        let read = |entry: &mut Entry| {
            let mut readings = vec![Terms::default(); points.len()];
            for register in &mut entry.registers {
                register.read(&self.chain, points, output, &mut readings, control)?;
            }
            for lane in (0..WIDEST).filter(|&lane| entry.lost[lane]) {
                readings.iter_mut().for_each(|reading| reading.values[lane] = f64::NAN.into());
            }
            Ok(readings)
        };
        let key = (nodes.map(|z| [z.re.to_bits(), z.im.to_bits()]), kind.0, kind.1.to_bits());
        let known = locked(&self.kept).get(&key).cloned();
        let shared = known.unwrap_or_else(|| {
            let fresh = Arc::new(Mutex::new(self.entry(nodes, kind)));
            locked(&self.kept).entry(key).or_insert(fresh).clone()
        });
        // Signals reach only the calling thread, so it keeps checking while it waits.
        let mut entry = loop {
            match shared.try_lock() {
                Ok(entry) => break entry,
                Err(TryLockError::Poisoned(poisoned)) => break poisoned.into_inner(),
                Err(TryLockError::WouldBlock) => control.check()?,
            }
            std::thread::yield_now();
        };
        let readings = read(&mut entry);
        let bytes = entry.registers.iter().map(|register| register.bytes()).sum::<usize>() as isize;
        let (growth, free) = (bytes - entry.bytes, &self.shared.free_memory);
        (entry.bytes, entry.last_round) = (bytes, self.shared.round.load(Ordering::Relaxed));
        if free.fetch_sub(growth, Ordering::Relaxed) < growth && !self.thin(entry.last_round) {
            locked(&self.kept).remove(&key);
            free.fetch_add(std::mem::take(&mut entry.bytes), Ordering::Relaxed);
        }
        readings
    }

    /// Once a round, drops what neither this nor the last has used. Returns whether there is room.
    fn thin(&self, round: isize) -> bool {
        let free = &self.shared.free_memory;
        if self.thinned.swap(round, Ordering::Relaxed) != round {
            locked(&self.kept).retain(|_, entry| match entry.try_lock() {
                Ok(mut entry) if entry.last_round < round - 1 => {
                    free.fetch_add(std::mem::take(&mut entry.bytes), Ordering::Relaxed);
                    false
                }
                _ => true,
            });
        }
        free.load(Ordering::Relaxed) >= 0
    }

    pub fn terms(
        &self,
        nodes: Block<Complex64>,
        kind: Kind,
        slope: Slope,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Terms>> {
        let mut terms = self.read(nodes, kind, Output::Terms(slope), points, control)?;
        if self.shared.noise > 0.0 {
            noise::turn(&mut terms, nodes, self.shared.noise, points);
        }
        Ok(terms)
    }

    /// The whole transform at one node and the level 0, where each law of sizes has the given Ỹ - 1.
    pub fn at(
        &self,
        z: Complex64,
        excesses: &[Complex64],
        point: Point,
        control: Control,
    ) -> Result<Complex64> {
        let Some(z) = noise::exponent(z, self.shared.noise) else {
            return Ok(f64::INFINITY.into());
        };
        let excesses: Vec<_> = excesses.iter().map(|&excess| [excess; WIDEST]).collect();
        let (mut registers, mut found) = (
            propagators(
                &self.chain,
                &self.centres,
                [[z; WIDEST]; 2],
                &excesses,
                self.shared.stepped,
            ),
            [Terms::default()],
        );
        registers[0].read(
            &self.chain,
            &[point],
            Output::Terms(Slope::None),
            &mut found,
            control,
        )?;
        Ok(found[0].values[0] * Complex64::cis(z.im * (point.offset + point.noisy)))
    }

    /// The probability of the chain's paths, or its slope.
    pub fn masses(
        &self,
        shocks: Shocks,
        slope: Slope,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<f64>> {
        let terms =
            self.terms([Complex64::ZERO; WIDEST], (shocks, f64::MAX), slope, points, control)?;
        Ok(terms.iter().map(|terms| terms.values[0].re).collect())
    }

    pub fn cumulants(
        &self,
        tilts: Block<f64>,
        kind: Kind,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Block<f64>>> {
        let Chain { seasons, calendar, .. } = &self.chain;
        let split = |m: usize| {
            let apart = seasons[m].rates.iter().map(|rate| (rate - self.centres[m]).abs());
            apart.fold(0.0, f64::max) * tilts[WIDEST - 1].abs() * calendar.durations[m]
        };
        let may_underflow =
            seasons.len() > 1 && (0..seasons.len()).any(|m| split(m) > WIDEST_SPLIT);
        let transform = if may_underflow { self.linked() } else { self };
        let logs =
            transform.read(tilts.map(Complex64::from), kind, Output::Logarithm, points, control)?;
        Ok(logs.iter().map(|logs| logs.values.map(|log| log.re)).collect())
    }

    /// The same chain with faint jumps between its first state and all others.
    fn linked(&self) -> &Self {
        self.linked.get_or_init(|| {
            let (chain, faint) = (&self.chain, FAINT / self.chain.calendar.period);
            let season = |season: &Season| {
                let row = |i: usize| {
                    let mut row = season.jumps.row(i).to_vec();
                    let others = if i == 0 { 1..chain.size() } else { 0..1 };
                    row.extend(others.filter(|&j| !season.jumps.has(i, j)).map(|j| (j, faint)));
                    row.sort_by_key(|entry| entry.0);
                    row.into_iter()
                };
                Season::new(
                    Sparse::from_rows((0..chain.size()).map(row)),
                    season.leaks.clone(),
                    season.rates.clone(),
                )
            };
            let linked = Chain {
                calendar: chain.calendar.clone(),
                seasons: chain.seasons.iter().map(season).collect(),
                initial: chain.initial.clone(),
                shocks: chain.shocks.clone(),
                first_counted: 0,
            };
            Box::new(Self::new(linked, self.centres.clone(), self.shared.clone()))
        })
    }
}
