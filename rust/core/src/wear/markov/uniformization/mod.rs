//! The law of a Markov reward by uniformization (Sericola 2000, "Occupation times in Markov
//! processes").
//!
//! Between two neighbouring reward rates, a tail probability is a Poisson mixture of Bernstein
//! polynomials. Their coefficients come from convex recurrences and depend on neither the
//! threshold nor the time. It is valid for every model; the cost is the square of the jumps.

mod band;
mod bundles;
mod curtailed;
mod elevation;
mod life_steps;
mod mixture;
mod polynomials;
mod recurrence;
mod steps;
mod table;

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, OnceLock, TryLockError};
use std::time::Duration;

use super::chain::Chain;
use super::law::Law;
use crate::numerics::digits::Ask;
use crate::numerics::roots::distinct;
use crate::wear::distribution::Quantity;
use crate::{Control, Result};
use curtailed::Curtailed;
use life_steps::LifeSteps;
use mixture::{Mixture, counts};
use polynomials::{MOST_DEGREE, Polynomials};
use steps::Steps;
use table::Table;

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// The wear is a reward gathered over time.
    Calendar,
    /// The life is a reward gathered over wear. Every rate must be above zero.
    Wear,
}

/// Which tail of the reward a table holds.
#[derive(Clone, Copy)]
enum Tail {
    Lower,
    Upper,
}

/// A chain on one clock, with the tables computed for it so far.
pub struct Uniformized {
    clock: Clock,
    /// The distinct reward rates, rising.
    levels: Vec<f64>,
    /// Steps for each unit of the clock.
    pace: f64,
    size: usize,
    entries: usize,
    tables: [Mutex<Option<Arc<Table>>>; 2],
    life_steps: OnceLock<LifeSteps>,
}

/// What a distribution by uniformization would take.
#[derive(Clone, Copy)]
pub struct Estimate {
    degree: f64,
    pub table_cost: f64,
    pub curve_cost: f64,
    pub point_cost: f64,
    pub bytes: f64,
    pub error: f64,
}

impl Clock {
    fn reward(self, rate: f64) -> f64 {
        if self == Self::Wear { 1.0 / rate } else { rate }
    }

    /// Calendar time for each unit of the clock.
    fn dwell(self, rate: f64) -> f64 {
        if self == Self::Wear { 1.0 / rate } else { 1.0 }
    }
}

impl Uniformized {
    pub fn new(chain: &Chain, clock: Clock) -> Self {
        let paces = (0..chain.size()).map(|i| chain.exit(i) * clock.dwell(chain.rates[i]));
        Self {
            clock,
            levels: distinct(chain.rates.iter().map(|&rate| clock.reward(rate))),
            pace: paces.fold(0.0, f64::max),
            size: chain.size(),
            entries: chain.jumps.count() + chain.size(),
            tables: Default::default(),
            life_steps: OnceLock::new(),
        }
    }

    /// The length of the clock's run, if it is the same for every point of the distribution.
    fn horizon(&self, quantity: Quantity) -> Option<f64> {
        match (quantity, self.clock) {
            (Quantity::Wear { time }, _) => Some(time),
            (Quantity::Lifetime { threshold }, Clock::Wear) => Some(threshold),
            (Quantity::Lifetime { .. }, Clock::Calendar) => None,
        }
    }

    /// Costs in nanoseconds, for points from `first` to `last`. A `shared` table keeps every row.
    pub fn estimate(&self, quantity: Quantity, first: f64, last: f64, shared: bool) -> Estimate {
        let horizon = self.horizon(quantity);
        let (least, most) = horizon.map_or((first, last), |horizon| (horizon, horizon));
        let (least, steps) = (if shared { 0.0 } else { least }, (self.pace * most).min(1e15));
        let (low, degree) =
            (*counts((self.pace * least).min(steps)).start() as f64, *counts(steps).end() as f64);
        let (bands, size) = (self.levels.len() as f64 - 1.0, self.size as f64);
        let cells = bands * degree * (degree + 32.0) / 2.0;
        let elevated = horizon.is_some() && degree <= MOST_DEGREE as f64;
        let window = (degree * degree / 2.0).min(150.0 * steps + 200.0);
        Estimate {
            degree,
            table_cost: cells * (0.06 * self.entries as f64 + 0.4 * size + 0.5),
            curve_cost: if elevated { 0.25 * cells } else { 0.0 },
            point_cost: if elevated { 0.08 * degree } else { 0.2 * window + 60.0 * degree.sqrt() },
            bytes: 8.0 * bands * ((degree * degree - low * low) / 2.0 + 2.0 * size * degree),
            error: 4.0 * f64::EPSILON * (degree + size),
        }
    }

    /// Whether many points cost little more than one.
    pub fn has_polynomials(&self, quantity: Quantity) -> bool {
        self.horizon(quantity).is_some_and(|run| *counts(self.pace * run).end() <= MOST_DEGREE)
    }

    fn table(
        &self,
        chain: &Chain,
        tail: Tail,
        rows: RangeInclusive<usize>,
        control: Control,
    ) -> Result<Arc<Table>> {
        // Waiting keeps two threads from building the same table; polling keeps Ctrl-C alive.
        let mut kept = loop {
            match self.tables[tail as usize].try_lock() {
                Ok(kept) => break kept,
                Err(TryLockError::Poisoned(kept)) => break kept.into_inner(),
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_micros(20)),
            }
            control.check()?;
        };
        let (mut first, mut last) = rows.into_inner();
        if let Some(table) = kept.take() {
            if table.first <= first && last <= table.last {
                return Ok(kept.insert(table).clone());
            }
            // A margin spares a search that creeps outward from building a table at every step.
            let margin = 4 * last.isqrt();
            first = if first < table.first { first.saturating_sub(margin) } else { table.first };
            last = if last > table.last { last + margin } else { table.last };
        }
        let table = Table::new(&Steps::new(chain, self), tail, first, last, control)?;
        Ok(kept.insert(Arc::new(table)).clone())
    }
}

/// One distribution on a [`Uniformized`] chain.
#[derive(Default)]
pub struct Evaluator {
    polynomials: [OnceLock<Polynomials>; 2],
    curtailed: OnceLock<Option<Curtailed>>,
}

/// The parts of one evaluation that stay the same from point to point.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub chain: &'a Chain,
    pub uniformized: &'a Uniformized,
    pub law: &'a Law,
    pub control: Control<'a>,
}

impl Evaluator {
    /// Fills `out` at `points`, which lie inside the support.
    pub fn evaluate(&self, on: Setting, ask: Ask, points: &[f64], out: &mut [f64]) -> Result<()> {
        if ask != Ask::Pdf {
            self.tail(on, ask, false, points, out)?;
            tidy(out, if ask == Ask::Cdf { on.law.mass } else { 1.0 });
            return Ok(());
        }
        // The slope of the smaller tail keeps its digits where that tail is tiny.
        self.tail(on, Ask::Cdf, false, points, out)?;
        let early: Vec<bool> = out.iter().map(|&cdf| cdf <= 0.5).collect();
        for (ask, sign, side) in [(Ask::Cdf, 1.0, true), (Ask::Sf, -1.0, false)] {
            let chosen: Vec<usize> = (0..points.len()).filter(|&i| early[i] == side).collect();
            let at: Vec<f64> = chosen.iter().map(|&i| points[i]).collect();
            let mut slopes = vec![0.0; at.len()];
            self.tail(on, ask, true, &at, &mut slopes)?;
            chosen.iter().zip(slopes).for_each(|(&i, slope)| out[i] = (sign * slope).max(0.0));
        }
        Ok(())
    }

    /// Fills `out` with the CDF and says so, if few enough steps of the `calendar` clock make up a
    /// life that this is quicker than the `rival`.
    pub fn curtail(
        &self,
        calendar: Setting,
        rival: &Estimate,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<bool> {
        if self.curtailed.get().is_none() && !points.is_empty() {
            let made = Curtailed::new(calendar, rival)?;
            self.curtailed.get_or_init(|| made);
        }
        let Some(Some(curtailed)) = self.curtailed.get() else { return Ok(false) };
        curtailed.evaluate(points, out, calendar.control)?;
        tidy(out, calendar.law.mass);
        Ok(true)
    }

    /// The cdf or the sf, or the slope of either.
    fn tail(
        &self,
        on: Setting,
        ask: Ask,
        slope: bool,
        points: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let Setting { chain, uniformized, law, control } = on;
        if points.is_empty() {
            return Ok(());
        }
        let horizon = uniformized.horizon(law.quantity);
        // On the calendar clock, an early failure is a large wear.
        let tail = if (ask == Ask::Cdf) == horizon.is_some() { Tail::Lower } else { Tail::Upper };
        let run = |point: f64| uniformized.pace * horizon.unwrap_or(point);
        if uniformized.has_polynomials(law.quantity) {
            let kept = &self.polynomials[tail as usize];
            let polynomials = match kept.get() {
                Some(polynomials) => polynomials,
                None => {
                    let degree = elevation::degree(run(0.0), chain.size());
                    let table = uniformized.table(chain, tail, 0..=degree, control)?;
                    kept.get_or_init(|| elevation::elevate(&table, run(0.0), degree))
                }
            };
            return match slope {
                true => {
                    polynomials.derivative(&law.knots).evaluate(&law.knots, points, out, control)
                }
                false => polynomials.evaluate(&law.knots, points, out, control),
            };
        }
        let least = points.iter().copied().fold(f64::INFINITY, f64::min);
        let most = points.iter().copied().fold(0.0, f64::max);
        let rows = *counts(run(least)).start()..=*counts(run(most)).end();
        let table = uniformized.table(chain, tail, rows, control)?;
        let control = control.sized(1e3 * (run(most) + 10.0) * points.len() as f64);
        control.for_each(points.iter().zip(out), Mixture::default, |mixture, (&point, out)| {
            let place = uniformized.place(law, point);
            *out = if slope { mixture.slope(&table, place) } else { mixture.value(&table, place) };
            Ok(())
        })
    }
}

/// Only rounding can pass `most`, and only the table's floor is as small as 1e-260.
fn tidy(chances: &mut [f64], most: f64) {
    for chance in chances {
        *chance = if *chance < 1e-260 { 0.0 } else { chance.clamp(0.0, most) };
    }
}

/// A point as a band and two Poisson means: the steps that count toward its top and its bottom.
#[derive(Clone, Copy)]
struct Place {
    band: usize,
    means: [f64; 2],
    /// The derivatives of the means with respect to the point.
    slopes: [f64; 2],
}

impl Uniformized {
    fn place(&self, law: &Law, point: f64) -> Place {
        let piece = law.knots.partition_point(|&knot| knot <= point) - 1;
        let (before, after) = (law.knots[piece], law.knots[piece + 1]);
        if let Some(horizon) = self.horizon(law.quantity) {
            let slope = self.pace * horizon / (after - before);
            let means = [slope * (point - before), slope * (after - point)];
            return Place { band: piece, means, slopes: [slope, -slope] };
        }
        let band = self.levels.len() - 2 - piece;
        let (slow, fast) = (self.levels[band], self.levels[band + 1]);
        // Measured from the knots, a point at a knot lies exactly on the edge of its band.
        let ahead = if slow > 0.0 { slow * (after - point) } else { fast * before };
        let behind = fast * (point - before);
        let steps = self.pace * point / (ahead + behind);
        let slopes = [-slow, fast].map(|rate| self.pace * rate / (fast - slow));
        Place { band, means: [steps * ahead, steps * behind], slopes }
    }
}
