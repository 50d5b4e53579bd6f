//! One simulated history of a site, which all its units live through. It is drawn as far as needed.

use crate::simulation::{Stays, Stream, Unit, exponential};
use crate::{Control, Error, Result};

/// The most switches and shocks that a history keeps: 400 MB.
const MOST_EVENTS: usize = 10_000_000;

/// A time, with what the rates and the shocks have added up by then.
#[derive(Clone, Copy, Default)]
pub struct Moment {
    pub time: f64,
    pub drift: f64,
    pub shocks: f64,
}

pub struct History<'a, S: Stays> {
    environment: &'a S,
    unit: &'a Unit,
    cursor: Option<S::Cursor>,
    /// The state, and the time at which it ends.
    stay: (usize, f64),
    /// The time, the drift and the rate at the start of each stretch of constant rate.
    stretches: Vec<[f64; 3]>,
    /// The start, each shock, and each end to which the history was drawn.
    pub marks: Vec<Moment>,
}

impl<'a, S: Stays> History<'a, S> {
    pub fn new(environment: &'a S, unit: &'a Unit) -> Self {
        let (stretches, marks) = (Vec::new(), Vec::new());
        Self { environment, unit, cursor: None, stay: (0, 0.0), stretches, marks }
    }

    pub fn restart(&mut self, stream: &mut Stream) {
        let mut cursor = self.environment.start(stream);
        self.stay = self.environment.next(&mut cursor, stream);
        self.cursor = Some(cursor);
        self.stretches.splice(.., [[0.0, 0.0, self.unit.rates[self.stay.0]]]);
        self.marks.splice(.., [Moment::default()]);
    }

    pub fn end(&self) -> Moment {
        self.marks[self.marks.len() - 1]
    }

    /// The state at the end, or with seasons its row.
    pub fn state(&self) -> usize {
        self.stay.0
    }

    pub fn events(&self) -> usize {
        self.stretches.len() + self.marks.len()
    }

    /// Whether nothing will ever add wear again.
    pub fn is_over(&self) -> bool {
        let (state, until) = self.stay;
        until == f64::INFINITY && self.unit.rates[state] == 0.0 && self.shock_rate() == 0.0
    }

    fn shock_rate(&self) -> f64 {
        self.unit.shocks.get(self.stay.0).map_or(0.0, |shocks| shocks.rate)
    }

    /// Draws the history up to `time`.
    pub fn extend(&mut self, time: f64, stream: &mut Stream, control: Control) -> Result<()> {
        let mut now = self.end();
        while now.time < time {
            let ((state, until), rate) = (self.stay, self.shock_rate());
            let shock =
                if rate > 0.0 { now.time + exponential(stream) / rate } else { f64::INFINITY };
            let next = shock.min(until).min(time);
            now.drift += self.unit.rates[state] * (next - now.time);
            now.time = next;
            if next == shock {
                now.shocks += self.unit.shocks[state].size.draw(stream);
            }
            if next == shock || next == time {
                self.marks.push(now);
            }
            if let Some(cursor) = self.cursor.as_mut().filter(|_| next == until) {
                let (state, span) = self.environment.next(cursor, stream);
                self.stay = (state, next + span);
                self.stretches.push([next, now.drift, self.unit.rates[state]]);
            }
            if self.events().is_multiple_of(1 << 14) {
                control.check()?;
            }
            if self.events() > MOST_EVENTS {
                return Err(Error::TooLarge(format!(
                    "a simulated history has more switches and shocks than the limit of \
                     {MOST_EVENTS:.0e}; merge the fastest states or ask about a shorter time"
                )));
            }
        }
        Ok(())
    }

    /// The moment at a `time` that has been drawn, and the index of the first mark after it.
    pub fn at(&self, time: f64) -> (Moment, usize) {
        let next = self.marks.partition_point(|mark| mark.time <= time);
        let [start, drift, rate] =
            self.stretches[self.stretches.partition_point(|s| s[0] <= time) - 1];
        (Moment { time, drift: drift + rate * (time - start), ..self.marks[next - 1] }, next)
    }

    /// The first time at which the rates have added up `drift`.
    pub fn time_of(&self, drift: f64) -> f64 {
        let index = self.stretches.partition_point(|stretch| stretch[1] < drift).max(1) - 1;
        let [start, before, rate] = self.stretches[index];
        if rate > 0.0 { start + (drift - before) / rate } else { start }
    }
}
