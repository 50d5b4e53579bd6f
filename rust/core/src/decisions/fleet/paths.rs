//! Simulated fleets, for shocks and for units whose past is unknown.
//!
//! Time 0 is the earliest installation. A history is kept if its oldest unit lives until today, and
//! any other unit that fails before today is drawn again in the same history. Wear is counted from
//! the start of the growth table.

use std::sync::Mutex;

use super::history::{History, Moment};
use crate::control::locked;
use crate::simulation::{
    Environment, SLACK, Sampler, Simulator, Stays, Stream, Variation, streams,
};
use crate::{Control, Error, Result};

const MOST_TRIES: usize = 10_000_000;
/// The work of a life and of finding a noisy failure, in switches of the environment.
const LIFE_WORK: usize = 3;
const BRIDGE_WORK: usize = 100;

/// Units that are alike.
pub struct Cohort {
    pub size: usize,
    /// Their wear at `start`, or NaN if they are new then.
    pub wear: f64,
    pub start: f64,
}

pub struct Fleet<'a> {
    pub simulator: &'a Simulator,
    /// The oldest comes first.
    pub cohorts: &'a [Cohort],
    pub uncertainty: &'a Sampler,
    pub scatter: &'a Sampler,
    pub noise: f64,
    pub threshold: &'a Sampler,
    pub new_wear: &'a Sampler,
    /// The dose that a new unit lasts, where those three laws are not independent.
    pub new_life: Option<&'a Sampler>,
    /// The wear at which the growth table starts.
    pub origin: f64,
    /// Whether nothing is drawn for a unit, so that one stands for its cohort.
    pub identical: bool,
    pub today: f64,
    /// The state that a history must be in today, and the number of states.
    pub state: Option<(usize, usize)>,
}

/// What to record of each fleet. Times count from today.
#[derive(Clone, Copy)]
pub enum Question<'a> {
    /// The failures by each of the rising `times`.
    Failures { times: &'a [f64], replace: bool },
    /// The same without replacement, for each cohort and summed over all fleets.
    Cohorts { times: &'a [f64] },
    /// The time of the `count`-th failure. Histories are drawn in steps that start at `span`.
    Passage { count: usize, span: f64 },
}

/// One fleet in its history.
struct Trial<'a, S: Stays> {
    fleet: &'a Fleet<'a>,
    history: History<'a, S>,
    stream: Stream,
    factor: f64,
    /// The first step in which the future is drawn, and its end.
    ahead: (f64, f64),
    work: usize,
    control: Control<'a>,
}

/// A moment, and the index of the next mark.
type Place = (Moment, usize);

impl Fleet<'_> {
    /// The answers of so many fleets, a row each or a row a cohort, and the work that they took.
    pub fn simulate(
        &self,
        question: Question,
        paths: usize,
        control: Control,
    ) -> Result<(Vec<f64>, usize)> {
        match &self.simulator.environment {
            Environment::Markov(stays) => self.simulate_in(stays, question, paths, control),
            Environment::Seasonal(stays) => self.simulate_in(stays, question, paths, control),
            Environment::SemiMarkov(stays) => self.simulate_in(stays, question, paths, control),
        }
    }

    /// The distances at which a unit starts and fails, and its scatter.
    fn draw(&self, wear: f64, stream: &mut Stream) -> [f64; 3] {
        if let Some(life) = self.new_life.filter(|_| wear.is_nan()) {
            return [0.0, life.draw(stream), 1.0];
        }
        let mut threshold = self.threshold.draw(stream);
        // A unit that works at a known wear has a threshold beyond it.
        while threshold < wear {
            threshold = self.threshold.draw(stream);
        }
        let wear = if wear.is_nan() { self.new_wear.draw(stream) } else { wear };
        let distance = |at: f64| self.simulator.unit.distance((at - self.origin).max(0.0));
        [distance(wear), distance(threshold), self.scatter.draw(stream)]
    }

    fn simulate_in(
        &self,
        stays: &impl Stays,
        question: Question,
        paths: usize,
        control: Control,
    ) -> Result<(Vec<f64>, usize)> {
        let last = |times: &[f64]| (times[times.len() - 1], self.today + times[times.len() - 1]);
        let (rows, columns, ahead) = match question {
            Question::Failures { times, .. } => (paths, times.len(), last(times)),
            Question::Cohorts { times } => (self.cohorts.len(), times.len(), last(times)),
            Question::Passage { span, .. } => (paths, 1, (span, f64::INFINITY)),
        };
        let replace = matches!(question, Question::Failures { replace: true, .. });
        let found = Mutex::new((crate::memory::filled(0.0, rows * columns)?, 0));
        let block =
            (4096 / self.cohorts.iter().map(|cohort| cohort.size).sum::<usize>()).clamp(1, 64);
        let scratch = || {
            let (history, stream) = (History::new(stays, &self.simulator.unit), streams(0, 0));
            Trial { fleet: self, history, stream, factor: 1.0, ahead, work: 0, control }
        };
        control.for_each((0..paths).step_by(block), scratch, |trial, first| {
            let (mut entries, mut failures) = (Vec::new(), Vec::new());
            (trial.stream, trial.work) = (streams(0, first as u64), 0);
            for path in first..paths.min(first + block) {
                let mut counts = vec![0.0; columns];
                trial.run(replace, |cohort, time, copies| match question {
                    Question::Passage { .. } => failures.push((time, copies)),
                    Question::Failures { times, .. } | Question::Cohorts { times } => {
                        let column = times.partition_point(|&end| self.today + end < time * SLACK);
                        match (column < columns, question) {
                            (false, _) => {}
                            (true, Question::Failures { .. }) => counts[column] += copies as f64,
                            (true, _) => entries.push((cohort * columns + column, copies as f64)),
                        }
                    }
                })?;
                match question {
                    Question::Passage { count, .. } => {
                        entries.push((path, passage(&mut failures, count) - self.today))
                    }
                    Question::Failures { .. } => entries.extend((path * columns..).zip(counts)),
                    Question::Cohorts { .. } => {}
                }
            }
            // Whole numbers add exactly, so the order of the threads does not matter.
            let mut found = locked(&found);
            entries.into_iter().for_each(|(cell, value)| found.0[cell] += value);
            found.1 += trial.work;
            Ok(())
        })?;
        let (mut values, work) = std::mem::take(&mut *locked(&found));
        for row in values.chunks_mut(columns) {
            (1..columns).for_each(|column| row[column] += row[column - 1]);
        }
        Ok((values, work))
    }
}

/// The time by which `count` units have failed. It empties `failures`.
fn passage(failures: &mut Vec<(f64, usize)>, mut count: usize) -> f64 {
    failures.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let reached = failures.drain(..).find(|failure| {
        count = count.saturating_sub(failure.1);
        count == 0
    });
    reached.map_or(f64::INFINITY, |failure| failure.0)
}

fn unlikely() -> Error {
    Error::Invalid(
        "the model gives the units almost no chance of having lasted until today in this state; \
         check their ages and the threshold, or give their wear"
            .into(),
    )
}

impl<S: Stays> Trial<'_, S> {
    /// Draws a fleet, and tells `failed` of the cohort, the time and the number of each failure.
    fn run(&mut self, replace: bool, mut failed: impl FnMut(usize, f64, usize)) -> Result<()> {
        let (fleet, mut oldest) = (self.fleet, self.begin()?);
        for (index, cohort) in fleet.cohorts.iter().enumerate() {
            let Some(start) = self.place(cohort.start)? else { continue };
            let copies = if fleet.identical { cohort.size } else { 1 };
            for _ in 0..cohort.size / copies {
                let mut end = oldest.take().map_or_else(|| self.survivor(cohort, start), Ok)?;
                while let Some(place) = end {
                    failed(index, place.0.time, copies);
                    end = if replace { self.life(f64::NAN, place)? } else { None };
                }
            }
        }
        self.work += self.history.events();
        Ok(())
    }

    /// Draws the past. If there is one, the result is the end of the oldest unit.
    fn begin(&mut self) -> Result<Option<Option<Place>>> {
        let fleet = self.fleet;
        for _ in 0..MOST_TRIES {
            self.factor = fleet.uncertainty.draw(&mut self.stream);
            self.history.restart(&mut self.stream);
            if fleet.today == 0.0 {
                return Ok(None);
            }
            self.history.extend(fleet.today, &mut self.stream, self.control)?;
            if fleet.state.is_none_or(|(state, states)| self.history.state() % states == state) {
                let end = self.life(f64::NAN, (Moment::default(), 1))?;
                if end.is_none_or(|end| end.0.time * SLACK > fleet.today) {
                    return Ok(Some(end));
                }
            }
            self.work += self.history.events();
            self.control.check()?;
        }
        Err(unlikely())
    }

    /// The end of a unit that works today.
    fn survivor(&mut self, cohort: &Cohort, start: Place) -> Result<Option<Place>> {
        let today = self.fleet.today;
        for _ in 0..MOST_TRIES {
            let end = self.life(cohort.wear, start)?;
            if cohort.start >= today || end.is_none_or(|end| end.0.time * SLACK > today) {
                return Ok(end);
            }
        }
        Err(unlikely())
    }

    /// Draws more of the future, if there is any that matters.
    fn grow(&mut self) -> Result<bool> {
        let (now, today, (step, end)) = (self.history.end().time, self.fleet.today, self.ahead);
        let next = (today + step.max(1.5 * (now - today))).min(end);
        let goes_on = next > now && next < f64::INFINITY && !self.history.is_over();
        if goes_on {
            self.history.extend(next, &mut self.stream, self.control)?;
        }
        Ok(goes_on)
    }

    fn place(&mut self, time: f64) -> Result<Option<Place>> {
        while self.history.end().time < time {
            if !self.grow()? {
                return Ok(None);
            }
        }
        Ok(Some(self.history.at(time)))
    }

    /// The failure of a unit that has `wear` at `start`, if it comes in time.
    fn life(&mut self, wear: f64, start: Place) -> Result<Option<Place>> {
        let (fleet, unit) = (self.fleet, &self.fleet.simulator.unit);
        self.work += LIFE_WORK;
        if self.work % (1 << 14) < LIFE_WORK {
            self.control.check()?;
        }
        let [from, level, scatter] = fleet.draw(wear, &mut self.stream);
        if from >= level {
            return Ok(Some(start));
        }
        let factor = self.factor * scatter;
        if fleet.noise > 0.0 || (unit.growth.is_some() && !unit.shocks.is_empty()) {
            return self.walk(from, level, factor, start);
        }
        let goal = start.0.drift + start.0.shocks + (level - from) / factor;
        let is_short = |mark: &Moment| mark.drift + mark.shocks < goal * SLACK;
        while is_short(&self.history.end()) {
            if !self.grow()? {
                return Ok(None);
            }
        }
        let next = self.history.marks.partition_point(is_short).max(1);
        Ok(Some(self.reach(goal - self.history.marks[next - 1].shocks, next, start.0)))
    }

    /// The same from mark to mark, where the unit's wear is no multiple of the site's.
    fn walk(
        &mut self,
        mut distance: f64,
        level: f64,
        factor: f64,
        start: Place,
    ) -> Result<Option<Place>> {
        let unit = &self.fleet.simulator.unit;
        let noise = Variation { noise: self.fleet.noise, ..Variation::default() };
        let (mut now, mut next) = start;
        while next < self.history.marks.len() || self.grow()? {
            let mark = self.history.marks[next];
            let mut left = mark.drift - now.drift;
            while left > 0.0 {
                let room = (level - distance) / factor;
                let (span, gain) = noise.drift(1.0, left, room, &mut self.stream);
                left -= span;
                if gain >= room {
                    self.work += if noise.noise > 0.0 { BRIDGE_WORK } else { 0 };
                    return Ok(Some(self.reach(mark.drift - left, next, now)));
                }
                distance += factor * gain;
            }
            self.work += LIFE_WORK;
            if mark.shocks > now.shocks {
                distance = unit.distance(unit.gain(distance) + factor * (mark.shocks - now.shocks));
            }
            (now, next) = (mark, next + 1);
            if distance >= level * SLACK {
                return Ok(Some((now, next)));
            }
        }
        Ok(None)
    }

    /// The place at which the rates have added up `drift`, or the mark `next` if that comes first.
    fn reach(&self, drift: f64, next: usize, after: Moment) -> Place {
        let marks = &self.history.marks;
        match marks.get(next) {
            Some(mark) if drift * SLACK > mark.drift => (*mark, next + 1),
            _ => {
                let time = self.history.time_of(drift * SLACK).max(after.time);
                (Moment { time, drift, shocks: marks[next - 1].shocks }, next)
            }
        }
    }
}
