//! One path of a unit that has random factors, a random start or threshold, or noise.
//!
//! Noise is a gamma process, and the time of a passage is found by halving its bridge (Avramidis,
//! L'Ecuyer and Tremblay 2003).

use std::sync::Arc;

use rand::RngExt;
use rand_distr::{Beta, Distribution, Gamma};

use super::Stream;
use super::environments::Stays;
use super::path::{Meter, SLACK, Unit};
use super::sampler::{Sampler, exponential};
use crate::Result;

/// Over a span with a shape below this, nearly all of a gamma process's rise is one jump.
const ONE_JUMP: f64 = 1e-4;

/// What is drawn for each path.
#[derive(Default)]
pub struct Variation {
    /// Factors on all wear.
    pub factors: Vec<Arc<Sampler>>,
    /// The gain at the start.
    pub start: Option<Arc<Sampler>>,
    /// A factor on the thresholds.
    pub threshold: Option<Arc<Sampler>>,
    pub noise: f64,
}

impl Variation {
    /// As [`Unit::follow`], but that the `thresholds` are gains.
    pub fn follow(
        &self,
        (unit, environment): (&Unit, &impl Stays),
        (thresholds, horizon): (&[f64], f64),
        stream: &mut Stream,
        meter: &mut Meter,
        mut reached: impl FnMut(usize, f64),
    ) -> Result<f64> {
        let factor: f64 = self.factors.iter().map(|law| law.draw(stream)).product();
        let stretch = self.threshold.as_ref().map_or(1.0, |law| law.draw(stream));
        let mut distance = self.start.as_ref().map_or(0.0, |law| unit.distance(law.draw(stream)));
        let level_of = |index: usize| match thresholds.get(index) {
            Some(gain) => unit.distance(gain * stretch).min(f64::MAX),
            None => f64::INFINITY,
        };
        let (mut time, mut passed, mut level) = (0.0, 0, level_of(0));
        let mut cursor = environment.start(stream);
        let (mut state, mut left) = environment.next(&mut cursor, stream);
        loop {
            while passed < thresholds.len() && distance >= level * SLACK {
                reached(passed, time);
                passed += 1;
                level = level_of(passed);
                if passed == thresholds.len() {
                    return Ok(f64::INFINITY);
                }
            }
            if time >= horizon || distance == f64::INFINITY {
                return Ok(distance);
            }
            if left <= 0.0 {
                (state, left) = environment.next(&mut cursor, stream);
            }
            meter.tick()?;
            let (rate, shocks) = (unit.rates[state], unit.shocks.get(state));
            let wait = shocks.map_or(f64::INFINITY, |shocks| exponential(stream) / shocks.rate);
            let longest = left.min(wait).min(horizon - time);
            if rate == 0.0 && longest == f64::INFINITY {
                return Ok(distance);
            }
            let (span, gain) = self.drift(rate, longest, (level - distance) / factor, stream);
            (time, left, distance) = (
                if span == horizon - time { horizon } else { time + span },
                left - span,
                distance + factor * gain,
            );
            if let Some(shocks) = shocks.filter(|_| span == wait) {
                distance = unit.distance(unit.gain(distance) + factor * shocks.size.draw(stream));
            }
        }
    }

    /// The time that passes and the wear that comes, until `longest` or until `room` is used up.
    #[inline(always)]
    pub fn drift(&self, rate: f64, longest: f64, room: f64, stream: &mut Stream) -> (f64, f64) {
        if rate == 0.0 {
            return (longest, 0.0);
        }
        if self.noise == 0.0 {
            return if rate * longest < room {
                (longest, rate * longest)
            } else {
                (room / rate, room)
            };
        }
        let mut span = longest.min(2.0 * (room + self.noise) / rate);
        let mut shape = rate * span / self.noise;
        let mut rise = Gamma::new(shape, self.noise).map_or(rate * span, |law| law.sample(stream));
        if rise < room {
            return (span, rise);
        }
        // What follows the passage is dropped, and drawn afresh from there.
        let (mut time, mut gain) = (0.0, 0.0);
        while shape > ONE_JUMP && span > f64::EPSILON * time {
            (span, shape) = (span / 2.0, shape / 2.0);
            let early = rise * Beta::new(shape, shape).map_or(0.5, |law| law.sample(stream));
            if gain + early >= room {
                rise = early;
            } else {
                (time, gain, rise) = (time + span, gain + early, rise - early);
            }
        }
        (time + span * stream.random::<f64>(), (gain + rise).max(room))
    }
}
