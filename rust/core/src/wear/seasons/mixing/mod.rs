//! A life under a random threshold: P(T ≤ t) = P(X(t) - xY ≥ 0), for a continuous factor Y.
//!
//! Each term of the wear's Fourier series is multiplied by the transform of -xY, so the mixture
//! costs about as much as one life. A random factor on all wear is a Y too: its reciprocal. Paths
//! without a switch or a shock would meet every kink of Y unsmoothed, so they are taken out of the
//! series and read from its table.

mod bands;
mod march;
mod series;
mod threshold;

use std::sync::Arc;

use bands::{Band, Bands};
use series::Excess;
use threshold::LEFT_OUT;
pub use threshold::Threshold;

use super::law::{Cell, Question, WearLaw};
use super::parts::{Part, Paths};
use super::propagator::Point;
use super::sizes::Shocks;
use super::window::rough_life;
use crate::numerics::fourier::family::{Family, Goal, Slope};
use crate::numerics::fourier::pointwise::{Tails, invert};
use crate::{Control, Result};

/// Tails keep three digits down to here, where [`LEFT_OUT`] begins to show.
pub const FAR_FLOOR: f64 = 1e-8;
/// A tail below this is not scanned, and its share of a moment comes from the threshold's own law.
pub const LEAST_TAIL: f64 = 1e-7;
/// A goal below this is in proportion to a small tail.
const FINE: f64 = 2e-11;
/// The error allowed for each unit of a slice's mass at most, which a heavy tail's moments need.
const LOOSEST: f64 = 1e-5;
/// Paths without a switch or a shock that are rarer than this stay in the series.
const FAINT: f64 = 1e-9;
/// The tails of Y that follow its scales, each with the score that a normal law has there.
const MARKS: [(f64, f64); 4] = [(3e-8, 5.4), (1e-4, 3.7), (0.05, 1.6), (0.35, 0.4)];

pub struct Mixing {
    pub threshold: Arc<Threshold>,
    bands: Bands,
}

impl Mixing {
    pub fn new(threshold: Arc<Threshold>) -> Self {
        Self { threshold, bands: Bands::default() }
    }

    /// Times that roughly follow the mass of the life at `level`.
    pub fn marks(&self, law: &WearLaw, level: f64) -> Vec<f64> {
        let sides =
            MARKS.into_iter().flat_map(|(tail, score)| [(tail, score), (1.0 - tail, -score)]);
        sides
            .map(|(tail, score)| rough_life(law, level * self.threshold.quantile(tail), score))
            .collect()
    }

    /// The cycles of the seasons between samples of the life's density that alias nothing.
    pub fn stride(&self, law: &WearLaw, level: f64) -> f64 {
        let drift = Part::new(law, Paths::All, law.cap(level * self.threshold.range.1)).shock_drift;
        let per_cycle = law.centre.per_cycle + drift * law.chain().calendar.period;
        (level / (per_cycle * self.threshold.terms(1.0))).floor()
    }

    /// The chances that the wear is below the threshold and that it is not, at rising times.
    pub fn tails(
        &self,
        law: &WearLaw,
        cells: &[Cell],
        goals: &[Goal],
        question: Question,
        control: Control,
    ) -> Result<Vec<Tails>> {
        let mut found = Vec::with_capacity(cells.len());
        while let Some(&(time, level)) = cells.get(found.len()) {
            let first = found.len();
            // At the very start of the support, a series would crawl toward 0.
            let least = level * self.threshold.support.0 * (1.0 + 4.0 * f64::EPSILON);
            if question.slope == Slope::None && law.wear_support(time)[1] <= least {
                found.push(unworn(question));
                continue;
            }
            if law.is_certain() || time < f64::MIN_POSITIVE {
                let exact =
                    self.unswitched(law, level, &[law.point((time, 0.0))], question, control);
                found.push(if law.noise() > 0.0 { unworn(question) } else { exact?[0] });
                continue;
            }
            let is_fine = |i: usize| goals[i].wanted < FINE;
            let band =
                self.bands.at(law, &self.threshold, (cells[first], is_fine(first)), control)?;
            let shares = |&i: &usize| {
                cells[i].1 == level
                    && band.times.contains(&cells[i].0)
                    && is_fine(i) == is_fine(first)
            };
            let run = first..first + (first..cells.len()).take_while(shares).count().max(1);
            found.extend(self.in_band(
                law,
                &band,
                &cells[run.clone()],
                &goals[run],
                question,
                control,
            )?);
        }
        let inherited = self.threshold.error + 2.0 * LEFT_OUT;
        if question.slope == Slope::None {
            found.iter_mut().for_each(|tails| tails.error += inherited);
        }
        Ok(found)
    }

    fn in_band(
        &self,
        law: &WearLaw,
        band: &Band,
        cells: &[Cell],
        goals: &[Goal],
        question: Question,
        control: Control,
    ) -> Result<Vec<Tails>> {
        if let Some(march) = &band.march {
            let found: Vec<Tails> =
                cells.iter().map(|cell| march.at(cell.0, question.slope)).collect();
            let unit = if question.slope == Slope::None { 1.0 } else { march.step() };
            if found.iter().zip(goals).all(|(tails, goal)| unit * tails.error <= goal.wanted) {
                return Ok(found);
            }
        }
        let (level, [below, inside, above]) = (cells[0].1, band.slice.masses);
        let start = if inside > 0.0 { level * band.slice.start } else { level };
        let points: Vec<Point> = cells.iter().map(|cell| law.point((cell.0, start))).collect();
        let has_atoms = inside > 0.0
            && !band.is_smooth
            && law.unswitched_bound(law.moment(band.times.start)) > FAINT;
        let paths = if has_atoms { Paths::Eventful } else { Paths::All };
        let wear = Part::new(law, paths, band.cap).asked(question);
        let outside = |mass: f64| Tails { sides: [mass * above, mass * below], error: 0.0 };
        let masses = wear.masses(question.slope, &points, control)?;
        let mut found: Vec<Tails> = masses.into_iter().map(outside).collect();
        let mut add = |parts: Vec<Tails>, share: f64| {
            for (total, Tails { sides, error }) in found.iter_mut().zip(parts) {
                *total = total
                    .plus(Tails { sides: sides.map(|side| share * side), error: share * error });
            }
        };
        if has_atoms {
            add(self.unswitched(law, level, &points, question, control)?, 1.0);
        }
        if inside > 0.0 {
            let relative =
                |goal: &Goal| goal.times((LOOSEST / goal.wanted).clamp(1.0, 1.0 / inside.min(1.0)));
            let goals: Vec<Goal> = goals.iter().map(relative).collect();
            let excess = Excess { wear, threshold: &self.threshold, band, level };
            add(invert(&excess, question.slope, &points, &goals, control)?, inside);
        }
        Ok(found)
    }

    /// The share of the paths that meet no shock and keep to one rate in each season.
    fn unswitched(
        &self,
        law: &WearLaw,
        level: f64,
        points: &[Point],
        question: Question,
        control: Control,
    ) -> Result<Vec<Tails>> {
        let (table, mut found) = (self.threshold.table(), vec![Tails::default(); points.len()]);
        for class in law.classes() {
            let of = |slope: Slope| class.transform.masses(Shocks::None, slope, points, control);
            let (masses, weights) = (of(Slope::None)?, of(question.slope)?);
            for (i, Point { moment, .. }) in points.iter().enumerate() {
                let wear = class.drift.at(*moment) / level;
                let speed = class.drift.rates[moment.season] / level;
                let is_slope = question.slope == Slope::Time;
                let flow = if is_slope { masses[i] * speed * table.density(wear) } else { 0.0 };
                let above = table.tail(wear);
                found[i].sides[0] += weights[i] * above - flow;
                found[i].sides[1] += weights[i] * (1.0 - above) + flow;
            }
        }
        Ok(found)
    }
}

fn unworn(question: Question) -> Tails {
    Tails { sides: [f64::from(question.slope == Slope::None), 0.0], error: 0.0 }
}
