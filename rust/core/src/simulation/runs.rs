//! Many paths: their lifetimes, their wear, or only their counts on a grid.

use std::sync::Mutex;

use super::abreast::{self, Race, SmallChain};
use super::environments::{Markov, Seasonal, SemiMarkov, Stays};
use super::path::{Meter, Unit};
use super::{BLOCK, Stream, Variation, streams};
use crate::control::locked;
use crate::{Control, Error, Result};

/// The most switches and shocks in one path.
const MAX_EVENTS: u64 = 2_000_000_000;
const PILOT_PATHS: usize = 32;
const PILOT_EVENTS: u64 = 4_000_000;
/// The passages that a thread collects before it adds them to the shared grid.
const BUFFERED_PASSAGES: usize = 1 << 14;

pub enum Environment {
    Markov(Markov),
    Seasonal(Seasonal),
    SemiMarkov(SemiMarkov),
}

pub struct Simulator {
    pub environment: Environment,
    pub unit: Unit,
    pub variation: Option<Variation>,
}

/// Where a path ends: at the gain `threshold` or the time `horizon`. One may be infinite.
#[derive(Clone, Copy)]
pub struct Goal {
    pub threshold: f64,
    pub horizon: f64,
}

/// Which paths are drawn.
#[derive(Clone, Copy)]
pub struct Run {
    pub seed: u64,
    pub replication: u64,
}

impl Run {
    fn stream(self, block: usize) -> Stream {
        streams(self.seed, (self.replication << 40) + block as u64)
    }
}

/// Hears what becomes of the paths of a block.
trait Observer {
    fn passage(&mut self, path: usize, level: usize, time: f64);
    fn end(&mut self, _path: usize, _distance: f64) {}
}

struct Lifetimes<'a>(&'a mut [f64]);

impl Observer for Lifetimes<'_> {
    #[inline(always)]
    fn passage(&mut self, path: usize, _: usize, time: f64) {
        self.0[path] = time;
    }
}

struct Gains<'a>(&'a mut [f64], &'a Unit);

impl Observer for Gains<'_> {
    fn passage(&mut self, _: usize, _: usize, _: f64) {}

    fn end(&mut self, path: usize, distance: f64) {
        self.0[path] = self.1.gain(distance);
    }
}

struct Tally<'a, 'b> {
    times: &'a [f64],
    cells: &'a mut Vec<usize>,
    counts: &'a Mutex<&'b mut [f64]>,
}

impl Tally<'_, '_> {
    fn flush(&mut self) {
        let mut counts = locked(self.counts);
        self.cells.drain(..).for_each(|cell| counts[cell] += 1.0);
    }
}

impl Observer for Tally<'_, '_> {
    #[inline(always)]
    fn passage(&mut self, _: usize, level: usize, time: f64) {
        let column = self.times.partition_point(|&edge| edge < time);
        if column < self.times.len() {
            self.cells.push(level * self.times.len() + column);
        }
        if self.cells.len() >= BUFFERED_PASSAGES {
            self.flush();
        }
    }
}

/// The paths of one block.
struct Batch<'a> {
    paths: usize,
    stream: Stream,
    ends: (&'a [f64], f64),
    /// The most events in one path.
    limit: u64,
    control: Control<'a>,
}

impl Simulator {
    /// Fills `out` with lifetimes, or with the wear gained if the goal has no threshold.
    pub fn sample(&self, goal: Goal, run: Run, out: &mut [f64], control: Control) -> Result<()> {
        let levels = self.levels(&[goal.threshold]);
        let work = |(): &mut (), (block, out): (usize, &mut [f64])| {
            let (paths, stream, ends) = (out.len(), run.stream(block), (&*levels, goal.horizon));
            let batch = Batch { paths, stream, ends, limit: MAX_EVENTS, control };
            out.fill(f64::INFINITY);
            match levels.is_empty() {
                true => self.observe(batch, &mut Gains(out, &self.unit)),
                false => self.observe(batch, &mut Lifetimes(out)),
            }
            .map(drop)
        };
        control.for_each(out.chunks_mut(BLOCK).enumerate(), || (), work)
    }

    /// Adds each passage of a threshold (rows) to `counts`, at the first of the `times` that is
    /// not before it. Both lists rise. The paths are those of [`Self::sample`] at the last
    /// threshold, and none is kept.
    pub fn count(
        &self,
        (thresholds, times): (&[f64], &[f64]),
        paths: usize,
        run: Run,
        counts: &mut [f64],
        control: Control,
    ) -> Result<()> {
        let (levels, counts) = (self.levels(thresholds), &Mutex::new(counts));
        control.for_each(0..paths.div_ceil(BLOCK), Vec::new, |cells, block| {
            let (paths, stream) = (BLOCK.min(paths - block * BLOCK), run.stream(block));
            let ends = (&*levels, f64::INFINITY);
            let mut tally = Tally { times, cells, counts };
            self.observe(Batch { paths, stream, ends, limit: MAX_EVENTS, control }, &mut tally)?;
            tally.flush();
            Ok(())
        })
    }

    /// About how many switches and shocks a path has, from a short trial.
    pub fn events_per_path(&self, goal: Goal, control: Control) -> Result<f64> {
        let run = Run { seed: 0, replication: 0 };
        // A life too long to finish in the trial is judged by its beginning.
        for share in [1.0, 1e-3, 1e-6, 1e-9] {
            let levels = self.levels(&[share * goal.threshold]);
            let (ends, mut events) = ((&*levels, share * goal.horizon), 0);
            for path in 0..PILOT_PATHS {
                let stream = run.stream(path);
                let batch = Batch { paths: 1, stream, ends, limit: PILOT_EVENTS, control };
                match self.observe(batch, &mut Lifetimes(&mut [0.0])) {
                    Err(Error::TooLarge(_)) => break,
                    outcome => events += outcome?,
                }
                if path + 1 == PILOT_PATHS || events > PILOT_EVENTS {
                    return Ok(events as f64 / (path + 1) as f64 / share);
                }
            }
        }
        Ok(f64::INFINITY)
    }

    fn levels(&self, thresholds: &[f64]) -> Vec<f64> {
        let finite = thresholds.iter().filter(|threshold| threshold.is_finite());
        if self.variation.is_some() {
            return finite.copied().collect();
        }
        finite.map(|&threshold| self.unit.distance(threshold).min(f64::MAX)).collect()
    }

    fn is_plain(&self) -> bool {
        self.unit.shocks.is_empty() && self.variation.is_none()
    }

    /// Returns the number of events.
    fn observe(&self, batch: Batch, observer: &mut impl Observer) -> Result<u64> {
        match &self.environment {
            Environment::Markov(Markov { small: Some(chain), .. })
                if self.is_plain() && matches!(batch.ends, ([_, ..], f64::INFINITY)) =>
            {
                self.observe_abreast(chain, batch, observer)
            }
            Environment::Markov(stays) => self.observe_in(stays, batch, observer),
            Environment::Seasonal(stays) => self.observe_in(stays, batch, observer),
            Environment::SemiMarkov(stays) => self.observe_in(stays, batch, observer),
        }
    }

    fn observe_abreast(
        &self,
        chain: &SmallChain,
        batch: Batch,
        observer: &mut impl Observer,
    ) -> Result<u64> {
        let Batch { paths, mut stream, ends: (levels, _), limit, control } = batch;
        let race = Race { chain, rates: &self.unit.rates, levels, limit, control };
        let lives = &mut [0.0; BLOCK][..paths];
        let mut reached = |path, level, time| observer.passage(path, level, time);
        let events = abreast::run(&race, &mut stream, lives, &mut reached)?;
        for (path, &life) in lives.iter().enumerate() {
            observer.passage(path, levels.len() - 1, life);
        }
        Ok(events)
    }

    #[inline(never)]
    fn observe_plain(
        &self,
        stays: &impl Stays,
        level: f64,
        batch: Batch,
        observer: &mut impl Observer,
    ) -> Result<u64> {
        let (mut stream, mut events) = (batch.stream.clone(), 0);
        for path in 0..batch.paths {
            let mut meter = Meter { events: 0, limit: batch.limit, control: batch.control };
            let life = self.unit.plain_lifetime(stays, level, &mut stream, &mut meter)?;
            observer.passage(path, 0, life);
            events += meter.events;
        }
        Ok(events)
    }

    #[inline(never)]
    fn observe_in(
        &self,
        stays: &impl Stays,
        batch: Batch,
        observer: &mut impl Observer,
    ) -> Result<u64> {
        if let ([level], f64::INFINITY) = batch.ends
            && self.is_plain()
        {
            return self.observe_plain(stays, *level, batch, observer);
        }
        let Batch { paths, mut stream, ends, limit, control } = batch;
        let mut events = 0;
        for path in 0..paths {
            let mut meter = Meter { events: 0, limit, control };
            let passage = |level, time| observer.passage(path, level, time);
            let distance = match (&self.variation, self.unit.shocks.is_empty()) {
                (Some(variation), _) => {
                    variation.follow((&self.unit, stays), ends, &mut stream, &mut meter, passage)
                }
                (None, true) => {
                    self.unit.follow::<false>(stays, ends, &mut stream, &mut meter, passage)
                }
                (None, false) => {
                    self.unit.follow::<true>(stays, ends, &mut stream, &mut meter, passage)
                }
            }?;
            observer.end(path, distance);
            events += meter.events;
            if ends.0.len() > 1000 {
                control.check()?;
            }
        }
        Ok(events)
    }
}
