//! Expected failures W and repairs V of an alternating renewal process, for any two laws.
//!
//! They solve W = F + F * V and V = G * W (Inagaki and Ikebe 1984, equation 4), so with C = F * G
//! W = Σ F * Cⁿ, V = Σ C * Cⁿ and the unavailability is Σ F * (1 - G) * Cⁿ. Each sum is inverted
//! from its own transform, in O(n log n). Times at which that does not converge lie near a step or
//! a kink, and those come from the first cycles: so for such times the first terms are convolved
//! in the time domain, ever more of them, and only the smoother rest is inverted.

use super::convolution::{Convolver, Product, evaluate};
use super::periodicity::{Oscillation, harmonics};
use super::spectrum;
use crate::laws::atoms::SLACK;
use crate::laws::measure::{Law, Measure};
use crate::numerics::laplace::grid::{Frequencies, Inverse, REACH};
use crate::{Control, Result};

/// Each stage has a number of cycles done in the time domain, and a longest series for the rest.
const STAGES: [(usize, usize); 8] = [
    (0, 1 << 12),
    (3, 1 << 14),
    (8, 1 << 15),
    (32, 1 << 16),
    (128, 1 << 16),
    (1024, 1 << 16),
    (8192, 1 << 16),
    (MOST_CYCLES, 1 << 16),
];
const MOST_CYCLES: usize = 100_000;
const FEWEST_TERMS: usize = 1 << 9;
const MOST_TERMS: usize = 1 << 20;
/// The operations allowed in the time domain: some seconds.
const MOST_WORK: f64 = 3e10;
/// A series serves times down to this share of its horizon.
const EARLIEST: f64 = 1.0 / 32.0;
/// No error below this share of a value's scale is claimed, or sought.
const ROUNDING: f64 = 2e-11;

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    /// W less its first term F, which the caller knows better.
    LaterFailures,
    Repairs,
    Unavailability,
    /// The integral of the unavailability. It has no steps, so the series alone serves.
    Downtime,
}

pub struct Question<'a> {
    /// Both laws must be known up to [`REACH`] times the last time.
    pub up: &'a Law,
    pub down: &'a Law,
    pub quantity: Quantity,
    /// For the derivative of the quantity: the long-run intensity, which sets its scale.
    pub intensity: Option<f64>,
    pub tolerance: f64,
}

/// One time's progress. `error` is relative to the scale on which the tolerance is meant.
#[derive(Clone, Copy)]
struct Point {
    index: usize,
    time: f64,
    /// The sum of the terms done in the time domain.
    head: f64,
    value: f64,
    error: f64,
}

/// The values at `times`, which are finite and above 0, and their largest scaled error.
pub fn solve(question: &Question, times: &[f64], control: Control) -> Result<(Vec<f64>, f64)> {
    let point = |(index, &time)| Point { index, time, head: 0.0, value: 0.0, error: f64::INFINITY };
    let mut pending: Vec<Point> = times.iter().enumerate().map(point).collect();
    let (mut values, mut worst) = (vec![0.0; times.len()], 0.0f64);
    let mut head = Head::new(question, control);
    let is_discrete = question.up.measure.is_discrete() && question.down.measure.is_discrete();
    for (stage, (cycles, terms)) in STAGES.into_iter().enumerate() {
        let can_go_on = question.quantity != Quantity::Downtime
            && head.extend(cycles, &mut pending, control)?;
        let is_last = !can_go_on || stage + 1 == STAGES.len();
        if is_last || !is_discrete {
            let terms = if is_last { MOST_TERMS / 4 } else { terms };
            question.add_rest(&head, terms, is_last, &mut pending, control)?;
        }
        pending.retain(|point| {
            let is_done = is_last || question.is_met(point);
            if is_done {
                values[point.index] = point.value;
                worst = worst.max(point.error);
            }
            !is_done
        });
        if pending.is_empty() {
            break;
        }
    }
    Ok((values, worst.max(ROUNDING) + head.shortfall))
}

fn latest<'a>(points: impl Iterator<Item = &'a Point>) -> f64 {
    points.map(|point| point.time).fold(0.0, f64::max)
}

impl Question<'_> {
    fn is_met(&self, point: &Point) -> bool {
        point.error <= (self.tolerance / 2.0).max(ROUNDING)
    }

    /// The size that an error in `value` is measured against, given the means up to the horizon.
    fn scale(&self, value: f64, [up, down]: [f64; 2]) -> f64 {
        // The floors keep the demand above the rounding of a series for this horizon.
        let failed = self.up.measure.mass().max(f64::MIN_POSITIVE);
        match (self.intensity, self.quantity) {
            (Some(rate), _) => 100.0 * value.abs().max(rate).max(1e-3 * failed / (up + down)),
            (None, Quantity::Unavailability) => {
                (1e3 * value.abs().max(1e-5 * failed * down / (up + down))).clamp(1e-300, 1.0)
            }
            (None, Quantity::Downtime) => (1e3 * value.abs().max(1e-3 * failed * down)).max(1e-300),
            (None, _) => value.abs().max(1.0),
        }
    }

    /// Adds the terms that `head` lacks, with ever shorter horizons and ever longer series.
    fn add_rest(
        &self,
        head: &Head,
        most_terms: usize,
        is_last: bool,
        points: &mut [Point],
        control: Control,
    ) -> Result<()> {
        let density = self.intensity.is_some();
        let (mut ceiling, mut previous, mut terms) = (f64::INFINITY, f64::INFINITY, 0);
        loop {
            control.check()?;
            let horizon = latest(points.iter().filter(|p| p.time <= ceiling && !self.is_met(p)));
            if horizon == 0.0 {
                return Ok(());
            }
            terms = if horizon <= previous / 2.0 { FEWEST_TERMS } else { terms };
            let means = [self.up, self.down].map(|law| law.mean_up_to(horizon));
            let cycle = means[0] + means[1];
            let fine = Oscillation::finer_than(terms, horizon, [self.up, self.down], cycle);
            let height = |oscillation: &Oscillation, t: f64| {
                let height = oscillation.height(t, head.cycles, density);
                let through_repairs = oscillation.height(t, head.cycles, true) * means[1];
                match self.quantity {
                    Quantity::Unavailability => height.min(through_repairs),
                    Quantity::Downtime => height.min(through_repairs) * oscillation.spacing / 4.0,
                    _ => height,
                }
            };
            let typical = match self.quantity {
                Quantity::Unavailability => means[1] / cycle,
                Quantity::Downtime => means[1] / cycle * horizon,
                _ => (if density { 1.0 } else { horizon }) / cycle,
            };
            let unseen = self.tolerance / 4.0 * self.scale(typical, means);
            let peaks_at = |t: f64| harmonics(&fine, |oscillation| height(oscillation, t));
            let needed = peaks_at(horizon).last_above(unseen);
            // The first stages leave a long series to the later ones, which may not need it.
            let affordable = if is_last { MOST_TERMS } else { 8 * most_terms };
            let mut most_terms = most_terms;
            if needed <= affordable as f64 {
                terms = terms.max((needed as usize).next_power_of_two());
                most_terms = most_terms.max((4.0 * needed) as usize).min(MOST_TERMS);
            } else if !is_last {
                most_terms = terms;
            }

            let rest = self.rest(head.cycles, terms, horizon, control)?;
            for block in points.chunks_mut(1 << 14) {
                control.check()?;
                let served = |p: &&mut Point| (EARLIEST * horizon..=horizon).contains(&p.time);
                for point in block.iter_mut().filter(|p| served(p) && !self.is_met(p)) {
                    let value = point.head + rest.value(point.time);
                    let missed = peaks_at(point.time).beyond(terms as f64);
                    let error = (rest.error(point.time) + missed) / self.scale(value, means);
                    if error < point.error {
                        (point.value, point.error) = (value, error);
                    }
                }
            }
            previous = horizon;
            if terms >= most_terms {
                ceiling = horizon / 2.0;
            }
            terms = (4 * terms).min(most_terms.next_power_of_two()).max(terms);
        }
    }

    /// The sum of the terms from number `cycles` on.
    fn rest(&self, cycles: usize, terms: usize, horizon: f64, control: Control) -> Result<Inverse> {
        let frequencies = Frequencies::new(terms);
        let transform = |_: &mut (), index: usize| {
            Ok(spectrum::transform(&frequencies, [self.up, self.down][index], horizon))
        };
        let transforms = control.sized(200.0 * terms as f64).map(2, || (), transform)?;
        let sum = |k: usize| {
            let (up, down) = (transforms[0][k], transforms[1][k]);
            let cycle = up.value * down.value;
            let first = match self.quantity {
                Quantity::LaterFailures => up.value,
                Quantity::Repairs => cycle,
                Quantity::Unavailability => up.value * down.complement,
                Quantity::Downtime => {
                    up.value * frequencies.integrated(down.complement, k, horizon)
                }
            };
            // 1 - cycle, which on a long horizon is tiny.
            let gap = up.complement + up.value * down.complement;
            let shrink = 1.0 / gap.l1_norm().max(f64::MIN_POSITIVE);
            first * cycle.powu(cycles as u32) * shrink * (gap * shrink).inv()
        };
        Ok(frequencies.invert(sum, horizon, self.intensity.is_some()))
    }
}

/// The first terms of the sum, convolved in the time domain.
struct Head<'a> {
    question: &'a Question<'a>,
    convolver: Convolver<'a>,
    /// The number of terms done. The next one is made of F^(cycles + 1) and G^cycles.
    cycles: usize,
    /// F^n and G^n, for the n that is `reached`.
    powers: [Measure; 2],
    reached: usize,
    shortfall: f64,
}

impl<'a> Head<'a> {
    fn new(question: &'a Question<'a>, control: Control<'a>) -> Self {
        Self {
            question,
            convolver: Convolver::new((1e-4 * question.tolerance).clamp(1e-13, 1e-7), control),
            cycles: usize::from(question.quantity == Quantity::LaterFailures),
            powers: [Measure::point(0.0, 1.0), Measure::point(0.0, 1.0)],
            reached: 0,
            shortfall: 0.0,
        }
    }

    /// Goes on to `cycles` terms. Returns whether more could follow within the limit on work.
    fn extend(&mut self, cycles: usize, points: &mut [Point], control: Control) -> Result<bool> {
        let Question { up, down, quantity, intensity, .. } = *self.question;
        let horizon = latest(points.iter());
        let times: Vec<f64> = points.iter().map(|point| point.time).collect();
        while self.reached < cycles {
            let ups = self.next_power(0, &up.measure, REACH * horizon)?;
            let downs = self.next_power(1, &down.measure, REACH * horizon)?;
            let (failure, repair) = (Product(&ups, &self.powers[1]), Product(&ups, &downs));
            let at = |product: Product, t: f64| match intensity {
                Some(_) => product.density(t),
                None => product.cdf(t),
            };
            let term = |t: f64| match quantity {
                Quantity::LaterFailures => at(failure, t),
                Quantity::Repairs => at(repair, t),
                Quantity::Unavailability | Quantity::Downtime => at(failure, t) - at(repair, t),
            };
            if self.reached == self.cycles {
                let terms = evaluate(&times, 1e4, control, term)?;
                points.iter_mut().zip(terms).for_each(|(point, term)| point.head += term);
                self.cycles += 1;
            }
            self.reached += 1;
            self.shortfall = self.shortfall.max(ups.shortfall() + downs.shortfall());
            let is_spent = ups.mass() * downs.mass() < 1e-30;
            let next = if is_spent { f64::INFINITY } else { repair.start() + up.measure.start() };
            self.powers = [ups, downs];
            for point in points.iter_mut().filter(|point| point.time * (1.0 + SLACK) < next) {
                (point.value, point.error) = (point.head, 0.0);
            }
            if horizon * (1.0 + SLACK) < next {
                break;
            }
            if self.convolver.work > MOST_WORK {
                return Ok(false);
            }
        }
        let cycle = up.mean_up_to(horizon) + down.mean_up_to(horizon);
        let earliest = times.iter().copied().fold(horizon, f64::min);
        Ok(cycles < 32 || earliest / cycle < MOST_CYCLES as f64)
    }

    fn next_power(&mut self, which: usize, law: &Measure, limit: f64) -> Result<Measure> {
        let count = self.reached as i32 + 1;
        match law.atoms.times[..] {
            // A product does not drift as a long sum does.
            [time] if law.is_discrete() => {
                Ok(Measure::point(f64::from(count) * time, law.mass().powi(count)))
            }
            _ if count == 1 => Ok(law.clone()),
            _ => self.convolver.convolve(&self.powers[which], law, limit),
        }
    }
}
