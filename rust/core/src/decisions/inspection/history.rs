//! The simulated history of one place, where unit follows unit in an environment that carries on.

use std::sync::Arc;

use rand_distr::{Beta, Distribution, Gamma};

use super::{Costs, SLACK};
use crate::simulation::{Environment, Sampler, Simulator, Stays, Stream, Unit};
use crate::simulation::{exponential, streams};
use crate::{Control, Error, Result};

const EVENTS_BETWEEN_CHECKS: u64 = 1 << 14;
const MOST_EVENTS: u64 = 2_000_000_000;
/// The halvings that place a failure within a step of a gamma process.
const BISECTIONS: usize = 10;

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
    control: Control<'a>,
    events: u64,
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
        let (events, [load, wear, factor, threshold]) = (0, [0.0; 4]);
        History {
            site: self,
            unit,
            stays,
            cursor,
            stream,
            control,
            events,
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
        self.tick()?;
        while self.wear < target {
            let (left, rate) = (self.left, unit.rates[self.row]);
            let shocks = unit.shocks.get(self.row).filter(|shocks| shocks.rate > 0.0);
            let wait = shocks.map_or(f64::INFINITY, |s| exponential(&mut self.stream) / s.rate);
            let step = left.min(wait).min(span - time);
            let gain = self.factor * self.gained(rate * step);
            if self.wear + gain >= target {
                let step = step * self.share_until_failure(rate * step, gain);
                self.spend(step);
                return Ok(Some(time + step));
            }
            self.wear += gain;
            time += step;
            self.spend(step);
            if let Some(shocks) = shocks.filter(|_| step == wait) {
                let size = self.factor * shocks.size.draw(&mut self.stream);
                self.wear = unit.distance(unit.gain(self.wear) + size);
                self.tick()?;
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
        self.tick()
    }

    #[inline(always)]
    fn tick(&mut self) -> Result<()> {
        self.events += 1;
        if !self.events.is_multiple_of(EVENTS_BETWEEN_CHECKS) {
            return Ok(());
        }
        if self.events > MOST_EVENTS {
            return Err(Error::TooLarge(format!(
                "a simulated history has more switches, shocks and inspections than the limit of \
                 {MOST_EVENTS:.0e}; merge the fastest states, or give a longer interval"
            )));
        }
        self.control.check()
    }

    /// The wear of a step that adds `mean` on average.
    #[inline(always)]
    fn gained(&mut self, mean: f64) -> f64 {
        let noise = self.site.noise;
        if noise == 0.0 {
            return mean;
        }
        Gamma::new(mean / noise, noise).map_or(0.0, |law| law.sample(&mut self.stream))
    }

    /// The share of a step that passes before its `gain` reaches the threshold.
    fn share_until_failure(&mut self, mean: f64, mut gain: f64) -> f64 {
        let (mut wanted, mut from, mut width) = (self.threshold - self.wear, 0.0, 1.0);
        if self.site.noise == 0.0 {
            return (wanted / gain).min(1.0);
        }
        // A gamma process shares its gain between two halves of a step by a beta law.
        for _ in 0..BISECTIONS {
            width /= 2.0;
            let shape = mean * width / self.site.noise;
            let first =
                gain * Beta::new(shape, shape).map_or(0.5, |law| law.sample(&mut self.stream));
            if first >= wanted {
                gain = first;
            } else {
                (from, wanted, gain) = (from + width, wanted - first, gain - first);
            }
        }
        from + width / 2.0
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
