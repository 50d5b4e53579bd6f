//! The simulated history of one place, where unit follows unit in an environment that carries on.

use std::sync::Arc;

use super::Costs;
use crate::simulation::{Environment, Meter, Sampler, Simulator, Stays, Stream, Unit, Variation};
use crate::simulation::{SLACK, exponential, streams};
use crate::{Control, Result};

const MOST_EVENTS: u64 = 2_000_000_000;

/// A model, and how its units differ.
pub struct Site<'a> {
    pub simulator: &'a Simulator,
    /// The laws of a new unit's factor, its wear and its threshold.
    pub draws: [Arc<Sampler>; 3],
    pub noise: f64,
    /// For each row of the environment, the state that an inspector sees.
    pub states: &'a [u16],
    /// About how fast each row wears a unit. Only the search uses it, to lessen its noise.
    pub loads: &'a [f64],
}

/// The stretch of a history that is counted, and the factor that all its units share.
#[derive(Clone, Copy)]
pub struct Window {
    pub factor: f64,
    pub from: f64,
    pub length: f64,
}

/// What is done with a history, whatever its environment.
pub(super) trait Study {
    type Output;

    fn run<S: Stays>(self, history: History<S>) -> Result<Self::Output>;
}

pub(super) struct History<'a, S: Stays> {
    site: &'a Site<'a>,
    unit: &'a Unit,
    stays: &'a S,
    cursor: S::Cursor,
    pub stream: Stream,
    meter: Meter<'a>,
    noise: Variation,
    /// The environment's row, and what is left of its stay.
    pub row: usize,
    left: f64,
    /// The integral of the load since the unit was put in.
    pub load: f64,
    pub wear: f64,
    factor: f64,
    threshold: f64,
}

impl Site<'_> {
    pub(super) fn study<T: Study>(
        &self,
        stream: Stream,
        study: T,
        control: Control,
    ) -> Result<T::Output> {
        match &self.simulator.environment {
            Environment::Markov(stays) => study.run(self.history(stays, stream, control)),
            Environment::Seasonal(stays) => study.run(self.history(stays, stream, control)),
            Environment::SemiMarkov(stays) => study.run(self.history(stays, stream, control)),
        }
    }

    fn history<'a, S: Stays>(
        &'a self,
        stays: &'a S,
        mut stream: Stream,
        control: Control<'a>,
    ) -> History<'a, S> {
        let mut cursor = stays.start(&mut stream);
        let ((row, left), unit) = (stays.next(&mut cursor, &mut stream), &self.simulator.unit);
        let meter = Meter { events: 0, limit: MOST_EVENTS, control };
        let noise = Variation { noise: self.noise, ..Variation::default() };
        let [load, wear, factor, threshold] = [0.0; 4];
        History {
            site: self,
            unit,
            stays,
            cursor,
            stream,
            meter,
            noise,
            row,
            left,
            load,
            wear,
            factor,
            threshold,
        }
    }

    /// For each window of an independent history: its cost and its downtime, per unit of time.
    pub fn price(
        &self,
        (every, limits): (f64, &[f64]),
        costs: Costs,
        (windows, seed): (&[Window], u64),
        control: Control,
    ) -> Result<Vec<[f64; 2]>> {
        control.map(
            windows.len(),
            || (),
            |(), index| {
                let pricing = Pricing { every, limits, costs, window: windows[index] };
                self.study(streams(seed, index as u64), pricing, control)
            },
        )
    }
}

impl<S: Stays> History<'_, S> {
    pub fn state(&self) -> usize {
        usize::from(self.site.states[self.row])
    }

    /// Puts in a new unit at a site whose own factor is `shared`.
    pub fn renew(&mut self, shared: f64) {
        let [factor, wear, threshold] =
            self.site.draws.each_ref().map(|law| law.draw(&mut self.stream));
        (self.factor, self.wear, self.threshold, self.load) =
            (shared * factor, wear, threshold, 0.0);
    }

    /// Lets `span` pass with no unit at work.
    pub fn wait(&mut self, mut span: f64) -> Result<()> {
        let rounding = span * (1.0 - SLACK);
        while self.left <= span + rounding {
            self.load += self.site.loads[self.row] * self.left;
            span -= self.left;
            self.next_stay()?;
        }
        self.spend(span);
        Ok(())
    }

    /// Lets `span` pass, unless the unit fails first. The result is then the time that it took.
    #[inline]
    pub fn work(&mut self, span: f64) -> Result<Option<f64>> {
        let (unit, target, mut time) = (self.unit, self.threshold * SLACK, 0.0);
        self.meter.tick()?;
        while self.wear < target {
            let (left, rate) = (self.left, unit.rates[self.row]);
            let shocks = unit.shocks.get(self.row).filter(|shocks| shocks.rate > 0.0);
            let wait = shocks.map_or(f64::INFINITY, |s| exponential(&mut self.stream) / s.rate);
            let (longest, room) = (left.min(wait).min(span - time), self.threshold - self.wear);
            let (step, gain) =
                self.noise.drift(rate, longest, room / self.factor, &mut self.stream);
            self.wear += self.factor * gain;
            time += step;
            self.spend(step);
            if self.wear >= target {
                break;
            }
            if let Some(shocks) = shocks.filter(|_| step == wait) {
                let size = self.factor * shocks.size.draw(&mut self.stream);
                self.wear = unit.distance(unit.gain(self.wear) + size);
                self.meter.tick()?;
                continue;
            }
            // A stay that ends at an inspection is over by then, whatever the rounding.
            if self.left <= step * (1.0 - SLACK) {
                self.next_stay()?;
            }
            if time >= span * SLACK {
                return Ok(None);
            }
        }
        Ok(Some(time))
    }

    #[inline(always)]
    fn spend(&mut self, step: f64) {
        self.left -= step;
        self.load += self.site.loads[self.row] * step;
    }

    #[inline(always)]
    fn next_stay(&mut self) -> Result<()> {
        (self.row, self.left) = self.stays.next(&mut self.cursor, &mut self.stream);
        self.meter.tick()
    }
}

/// Counts the costs that fall in a window, which has no bias from the units that its ends cut.
struct Pricing<'a> {
    every: f64,
    limits: &'a [f64],
    costs: Costs,
    window: Window,
}

impl Study for Pricing<'_> {
    type Output = [f64; 2];

    fn run<S: Stays>(self, mut history: History<S>) -> Result<[f64; 2]> {
        let Self { every, limits, costs, window } = self;
        let (mut now, mut cost, mut down) = (-window.from, 0.0, 0.0);
        history.renew(window.factor);
        while now < window.length {
            let failed = history.work(every.min(2.0 * (window.length - now)))?;
            let (due, renewed) = match (failed, costs.downtime) {
                (Some(time), None) => {
                    now += time;
                    (costs.failure, true)
                }
                (Some(time), Some(_)) => {
                    down += ((now + every).min(window.length) - (now + time).max(0.0)).max(0.0);
                    now += every;
                    history.wait(every - time)?;
                    (costs.inspection + costs.failure, true)
                }
                (None, _) => {
                    now += every;
                    let worn = history.wear >= limits[history.state()] * SLACK;
                    (costs.inspection + if worn { costs.planned } else { 0.0 }, worn)
                }
            };
            if (0.0..window.length).contains(&now) {
                cost += due;
            }
            if renewed {
                history.renew(window.factor);
            }
        }
        Ok([cost + costs.downtime.unwrap_or(0.0) * down, down].map(|sum| sum / window.length))
    }
}
