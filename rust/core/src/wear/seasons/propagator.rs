//! α ∏ exp((Qₘ + Dₘ) dₘ) 1 at any time, for one register of diagonals D.
//!
//! A short way is covered by [`stepping`](super::stepping) a vector, and a long one by
//! [`powers`](super::powers) of matrices. Both keep what they have computed, and neither's result
//! depends on what was asked before.

use num_complex::Complex64;

use super::calendar::Moment;
use super::chain::{Chain, Season};
use super::powers::Powers;
use super::stepping::Steps;
use crate::numerics::fourier::family::{Block, Slope, Terms};
use crate::numerics::lanes::{Lanes, largest, unpack};
use crate::numerics::simd::{self, Pack, Simd, WIDEST};
use crate::numerics::sparse::Operator;
use crate::numerics::transition::{self, Generator, halvings};
use crate::{Control, Error, Result};

/// Nanoseconds, roughly, for a register of complex numbers times a real one, added on.
const PRODUCT_COST: f64 = 0.5;
/// Steps go on until they have cost this many times what powers would, as they are quicker to read.
const PATIENCE: f64 = 2.0;
/// No chain mixes well enough in fewer events for its steps to become periodic.
const FEWEST_EVENTS_TO_SETTLE: f64 = 40.0;
/// A busy chain prefers powers, unless they take more nanoseconds than this.
const COSTLY_POWERS: f64 = 5e7;
/// The roundings that any value has gone through.
const FEWEST_ROUNDINGS: f64 = 30.0;
/// The most nanoseconds and bytes for one register.
const MOST_COST: f64 = 2e9;
const MOST_BYTES: f64 = 3e8;

/// The diagonal z (rate - centre) + the shocks' share, for the nodes z of one register.
pub struct Diagonal<S: Simd> {
    pub simd: S,
    /// What multiplies a level, and what multiplies a rate. They differ only by noise.
    nodes: Lanes<S>,
    exponents: Lanes<S>,
    centres: Vec<f64>,
    shocks: Vec<Lanes<S>>,
}

/// Qₘ + Dₘ.
pub struct Exponent<'a, S: Simd> {
    simd: S,
    pub jumps: &'a Operator,
    pub diagonal: Vec<Lanes<S>>,
    pub deficits: Vec<Lanes<S>>,
}

impl<S: Simd> Diagonal<S> {
    #[inline(always)]
    pub fn exponent<'a>(&self, chain: &'a Chain, index: usize) -> Exponent<'a, S> {
        let (simd, season) = (self.simd, &chain.seasons[index]);
        let (mut diagonal, mut deficits) = (self.shocks.clone(), self.shocks.clone());
        for i in 0..chain.size() {
            let rate = Pack::splat(simd, season.rates[i] - self.centres[index]);
            let gain = self.exponents.scale_add(rate, self.shocks[i]);
            diagonal[i] = gain - Lanes::real(simd, season.exits[i]);
            deficits[i] = Lanes::real(simd, season.leaks[i]) - gain;
        }
        Exponent { simd, jumps: &season.jumps, diagonal, deficits }
    }
}

impl<S: Simd> Exponent<'_, S> {
    #[inline(always)]
    pub fn norm(&self, season: &Season) -> f64 {
        let moves = (0..season.exits.len()).map(|i| (season.exits[i] - season.leaks[i]).abs());
        most(largest(self.simd, &self.deficits)) + 2.0 * moves.fold(0.0, f64::max)
    }
}

impl<S: Simd> Generator<S> for Exponent<'_, S> {
    #[inline(always)]
    fn deficits(&self) -> &[Lanes<S>] {
        &self.deficits
    }

    #[inline(always)]
    fn apply(&self, factor: f64, vector: &[Lanes<S>], out: &mut [Lanes<S>]) {
        self.jumps.apply(self.simd, &self.diagonal, Pack::splat(self.simd, factor), vector, out);
    }
}

/// The largest lane.
#[inline(always)]
pub fn most<S: Simd>(pack: Pack<S>) -> f64 {
    unpack(pack)[..S::F64_LANES].iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

/// exp of each lane, kept finite so that it leaves 0 as it is. Mostly the lanes are equal.
#[inline(always)]
fn exponentials<S: Simd>(simd: S, mut powers: [f64; WIDEST]) -> Pack<S> {
    let mut last = (0.0, 1.0);
    for power in &mut powers[..S::F64_LANES] {
        if *power != last.0 {
            last = (*power, if *power > 700.0 { 1e304 } else { power.exp() });
        }
        *power = last.1;
    }
    Pack::load(simd, &powers, 0)
}

/// The terms of exp(x) that leave less than rounding, where the sum is exp(`least`) at least.
pub fn taylor_terms(x: f64, least: f64) -> usize {
    let (mut term, mut count) = ((-least).exp(), 1);
    while term > 2e-17 || (count as f64) < x {
        (term, count) = (term * (x / count as f64), count + 1);
    }
    count.max(3)
}

/// The product and its slope in time, each lane to be multiplied by exp of its scale.
pub struct Value<S: Simd> {
    pub value: Lanes<S>,
    pub slope: Lanes<S>,
    pub scales: [f64; WIDEST],
    /// The relative error that the method adds, in units of the last digit.
    pub roundings: f64,
}

/// A time and a level x.
#[derive(Clone, Copy)]
pub struct Point {
    pub moment: Moment,
    pub level: f64,
    /// The wear at the centre rates less the level, and its slope in time.
    pub offset: f64,
    pub speed: f64,
    /// With noise, the wear at the centre rates is here instead of in `offset`.
    pub noisy: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Terms(Slope),
    /// At real nodes, the logarithm of the transform; infinite where it has underflowed.
    Logarithm,
}

pub trait Propagator: Send {
    /// Fills this register's lanes of `out`.
    fn read(
        &mut self,
        chain: &Chain,
        points: &[Point],
        output: Output,
        out: &mut [Terms],
        control: Control,
    ) -> Result<()>;
    fn bytes(&self) -> usize;
}

/// The nanoseconds and the bytes that powers take for one register, with so many `squarings`.
pub fn cost_of_powers(chain: &Chain, squarings: f64) -> (f64, f64) {
    let (size, seasons) = (chain.size() as f64, chain.seasons.len() as f64);
    let entries = chain.seasons.iter().map(|season| season.jumps.count() as f64 + 4.0 * size);
    let briefs = transition::DEGREE as f64 * (size + 1.0) * entries.sum::<f64>();
    let matrices = squarings + 2.0 * seasons + 10.0;
    let products = matrices * 2.0 * size * (size + 1.0) * (size + 4.0);
    (PRODUCT_COST * (briefs + products), matrices * size * (size + 1.0) * 16.0 * WIDEST as f64)
}

/// The propagators of a block of nodes and of their exponents. `shocks` has a block for each law of sizes.
#[pulp::with_simd(propagators = simd::arch())]
#[inline(always)]
pub fn propagators_with<'a, S: Simd>(
    simd: S,
    chain: &'a Chain,
    centres: &'a [f64],
    nodes: [Block<Complex64>; 2],
    shocks: &'a [Block<Complex64>],
    most_events: f64,
) -> Vec<Box<dyn Propagator>> {
    let mut registers: Vec<Box<dyn Propagator>> = Vec::new();
    for first in (0..WIDEST).step_by(S::F64_LANES) {
        let mut diagonal = Diagonal {
            simd,
            nodes: Lanes::gather(simd, S::F64_LANES, |lane| nodes[0][first + lane]),
            exponents: Lanes::gather(simd, S::F64_LANES, |lane| nodes[1][first + lane]),
            centres: centres.to_vec(),
            shocks: vec![Lanes::real(simd, 0.0); chain.size()],
        };
        for (entry, &(rate, law)) in diagonal.shocks.iter_mut().zip(&chain.shocks) {
            if rate > 0.0 {
                *entry = Lanes::gather(simd, S::F64_LANES, |lane| rate * shocks[law][first + lane]);
            }
        }
        registers.push(Box::new(Register::new(first, chain, diagonal, most_events)));
    }
    registers
}

struct Register<S: Simd> {
    first_lane: usize,
    diagonal: Diagonal<S>,
    steps: Steps<S>,
    powers: Option<Powers<S>>,
    /// How many steps may be taken, and up to which time their result is used.
    most_steps: f64,
    latest: f64,
    may_settle: bool,
}

impl<S: Simd> Register<S> {
    #[inline(always)]
    fn new(first_lane: usize, chain: &Chain, diagonal: Diagonal<S>, most_events: f64) -> Self {
        let (mut steps, mut squarings) = (Steps::new(diagonal.simd, chain), 0.0);
        for (index, season) in chain.seasons.iter().enumerate() {
            let (exponent, duration) =
                (diagonal.exponent(chain, index), chain.calendar.durations[index]);
            squarings += f64::from(halvings(exponent.norm(season) * duration));
            steps.add_season(season, exponent.diagonal, duration);
        }
        let (cost, bytes) = cost_of_powers(chain, squarings);
        let powers =
            (cost <= MOST_COST && bytes <= MOST_BYTES).then(|| Powers::new(diagonal.simd, chain));
        let budget = if powers.is_some() { PATIENCE * cost } else { MOST_COST };
        let (step_cost, step_bytes) = steps.size_of_a_step();
        let most_steps = (budget / PRODUCT_COST / step_cost).min(MOST_BYTES / 8.0 / step_bytes);
        let events = steps.events_in_a_cycle / chain.calendar.period;
        let latest = if cost < COSTLY_POWERS { most_events / events } else { f64::INFINITY };
        let cycles = (most_steps / steps.in_a_cycle).floor();
        let may_settle = (cycles - 1.0) * steps.switches_in_a_cycle >= FEWEST_EVENTS_TO_SETTLE;
        Self { first_lane, diagonal, steps, powers, most_steps, latest, may_settle }
    }

    #[inline(always)]
    fn at(
        &mut self,
        chain: &Chain,
        moment: Moment,
        slope: bool,
        control: Control,
    ) -> Result<Value<S>> {
        let step = self.steps.index(moment);
        if moment.time <= self.latest && (step < self.most_steps || self.may_settle) {
            self.steps.extend(chain, step.min(self.most_steps), control)?;
            if self.steps.is_settled() || step < self.most_steps {
                return Ok(self.steps.at(moment, slope));
            }
        }
        match &mut self.powers {
            Some(powers) => powers.at(chain, &self.diagonal, moment, slope, control),
            None => Err(Error::TooLarge(
                "this many states with this many switches in a life is past the limit of work; merge \
                 the fastest states, or use method=\"monte_carlo\""
                    .into(),
            )),
        }
    }
}

impl<S: Simd> Propagator for Register<S> {
    fn read(
        &mut self,
        chain: &Chain,
        points: &[Point],
        output: Output,
        out: &mut [Terms],
        control: Control,
    ) -> Result<()> {
        let (simd, nodes, shock_rate) =
            (self.diagonal.simd, self.diagonal.nodes, chain.shock_rate());
        simd.vectorize(
            #[inline(always)]
            || {
                let (modulus, slots) =
                    (most(nodes.size()), self.first_lane..self.first_lane + S::F64_LANES);
                let exponents = self.diagonal.exponents;
                let largest_exponent = most(exponents.size());
                for (point, out) in points.iter().zip(out) {
                    let found = self.at(
                        chain,
                        point.moment,
                        output == Output::Terms(Slope::Time),
                        control,
                    )?;
                    let centre = Pack::splat(simd, point.noisy);
                    let scales = exponents.re.mul_add(centre, Pack::load(simd, &found.scales, 0));
                    let powers = unpack(nodes.re.mul_add(Pack::splat(simd, point.offset), scales));
                    let Output::Terms(slope) = output else {
                        for ((slot, value), power) in out.values[slots.clone()]
                            .iter_mut()
                            .zip(unpack(found.value.re))
                            .zip(powers)
                        {
                            slot.re = if value > 0.0 { value.ln() + power } else { f64::INFINITY };
                        }
                        continue;
                    };
                    let term = match slope {
                        Slope::None => found.value,
                        Slope::Time => (exponents * found.value)
                            .scale_add(Pack::splat(simd, point.speed), found.slope),
                        Slope::Level => (nodes * found.value).scale(Pack::splat(simd, -1.0)),
                    };
                    let term = term.scale(exponentials(simd, powers));
                    let (re, im) = (unpack(term.re), unpack(term.im));
                    for (lane, slot) in out.values[slots.clone()].iter_mut().enumerate() {
                        *slot = Complex64::new(re[lane], im[lane]);
                    }
                    // A relative error in z, in the level or in the time turns the term by this angle.
                    let turning = modulus * (point.level.abs() + point.offset.abs())
                        + largest_exponent * point.noisy
                        + shock_rate * point.moment.time;
                    let roundings = FEWEST_ROUNDINGS + found.roundings + turning;
                    out.noise += f64::EPSILON * roundings * term.size().sum() / WIDEST as f64;
                }
                Ok(())
            },
        )
    }

    fn bytes(&self) -> usize {
        let entries = self.steps.entries() + self.powers.as_ref().map_or(0, Powers::entries);
        size_of::<Self>() + entries * size_of::<Lanes<S>>()
    }
}

impl<S: Simd> Diagonal<S> {
    /// For a chain of one season without shocks, with no rate taken out.
    #[inline(always)]
    pub fn bare(simd: S, chain: &Chain, exponents: Lanes<S>) -> Self {
        let shocks = vec![Lanes::real(simd, 0.0); chain.size()];
        Self { simd, nodes: exponents, exponents, centres: vec![0.0], shocks }
    }
}
