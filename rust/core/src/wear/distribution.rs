//! What a solver offers: one distribution, ready to be evaluated anywhere.

use std::borrow::Cow;

use num_complex::Complex64;

use crate::numerics::digits::{Ask, Digits, Report, TAIL_DIGITS, TAIL_FLOOR};
use crate::numerics::roots::{Landmarks, first_reach};
use crate::{Control, Result};

/// The digits of a distribution function that a search for its quantiles relies on.
const RESOLUTION: f64 = 1e-14;

#[derive(Clone, Copy)]
pub enum Quantity {
    Lifetime { threshold: f64 },
    Wear { time: f64 },
}

impl Quantity {
    /// The value on a path that wears at one rate throughout.
    pub fn at_rate(self, rate: f64) -> f64 {
        match self {
            Self::Lifetime { threshold } => threshold / rate,
            Self::Wear { time } => rate * time,
        }
    }

    /// The calendar time that such a path takes.
    pub fn span(self, rate: f64) -> f64 {
        match self {
            Self::Lifetime { threshold } => threshold / rate,
            Self::Wear { time } => time,
        }
    }
}

pub trait Distribution: Send + Sync {
    /// The name that users know its method by.
    fn method(&self) -> &'static str;
    /// The largest absolute error to expect. An evaluation that does worse says so.
    fn error(&self) -> f64;
    /// The least and the greatest value; the latter is infinite if the unit may never fail.
    fn support(&self) -> (f64, f64);
    /// The range outside which nothing but a negligible tail lies.
    fn window(&self) -> (f64, f64);
    /// The probabilities of a finite value and of an infinite one.
    fn mass(&self) -> (f64, f64);
    /// The values, in rising order, at which the distribution function may have a step.
    fn steps(&self, control: Control) -> Result<&[f64]>;
    /// The values with a probability of their own, and whether they are all.
    fn atoms(&self, control: Control) -> Result<(Vec<(f64, f64)>, bool)>;
    /// E[(Y - centre)^order] over the finite values, and the error of the probabilities used.
    ///
    /// Wear with shocks needs the moments of each law of sizes, from the first up to that order.
    /// A life needs those of a random threshold, if its tail is heavy.
    fn moment(
        &self,
        order: usize,
        centre: f64,
        of_sizes: &[f64],
        control: Control,
    ) -> Result<(f64, Report)>;
    /// E[exp(-sY)] over the finite values. Wear with shocks needs that of each law at each `s`.
    fn lst(
        &self,
        s: &[Complex64],
        of_sizes: &[Complex64],
        control: Control,
    ) -> Result<Vec<Complex64>>;
    /// Fills `out` at any `points`.
    fn evaluate(
        &self,
        ask: Ask,
        digits: Digits,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report>;

    /// Any points across the window at which the survival function is known, with its values, and
    /// the share of a value that is no longer worth a search.
    fn scan(&self) -> (&[(f64, f64)], f64) {
        (&[], RESOLUTION)
    }

    /// The least values at which the distribution function, or else the survival function, reaches
    /// each of `levels`.
    fn quantiles(&self, ask: Ask, levels: &[f64], control: Control) -> Result<(Vec<f64>, Report)> {
        let digits = match levels.iter().copied().fold(1.0, f64::min) {
            least if least < TAIL_FLOOR.max(self.error() * 10.0) => Digits::Far,
            least if least * TAIL_DIGITS < self.error() => Digits::Tails,
            _ => Digits::Absolute,
        };
        let (sign, mut report) = (if ask == Ask::Sf { -1.0 } else { 1.0 }, Report::default());
        let rising = |points: &[f64]| {
            let mut values = vec![0.0; points.len()];
            report = report.and(self.evaluate(ask, digits, points, &mut values, control)?);
            Ok(values.into_iter().map(|value| sign * value).collect())
        };
        let ((mut first, mut last), steps) = (self.window(), self.steps(control)?);
        let scale = if last.is_finite() { last } else { first };
        if digits == Digits::Far {
            (first, last) = self.support();
        }
        let (scan, resolution) = self.scan();
        let shift = f64::from(ask == Ask::Cdf);
        let known = scan.iter().filter(|_| digits == Digits::Absolute).map(|e| (e.0, shift - e.1));
        let known = &known.collect::<Vec<_>>();
        let marks = Landmarks { first, last, scale, steps, resolution, known };
        let levels: Vec<f64> = levels.iter().map(|level| sign * level).collect();
        let found = first_reach(rising, &levels, marks)?;
        if report.lacks_digits {
            // Only the answers need their digits, and those past the floor are not promised any.
            let mut values = vec![0.0; found.len()];
            report.lacks_digits =
                self.evaluate(ask, Digits::Tails, &found, &mut values, control)?.lacks_digits;
        }
        Ok((found, report))
    }
}

/// Fills `out` by `inside` for the points in `range`, a `block` at a time, and else with the
/// `limits` before and after it.
pub fn on_range(
    range: std::ops::Range<f64>,
    limits: [f64; 2],
    block: usize,
    points: &[f64],
    out: &mut [f64],
    inside: impl Fn(&[f64], &mut [f64]) -> Result<Report>,
) -> Result<Report> {
    let mut report = Report::default();
    for (points, out) in points.chunks(block).zip(out.chunks_mut(block)) {
        let is_inside = |point: &f64| (*point >= range.start) & (*point < range.end);
        let count = points.iter().map(|point| usize::from(is_inside(point))).sum::<usize>();
        let first = points.iter().position(is_inside).unwrap_or(0);
        let run = first..first + count;
        // Points in order lie inside in one run, which needs no copy.
        let is_one_run = points[run.clone()].iter().fold(true, |all, point| all & is_inside(point));
        let within: Cow<[f64]> = match is_one_run {
            true => points[run.clone()].into(),
            false => points.iter().copied().filter(is_inside).collect(),
        };
        out[run.clone()].fill(0.0);
        report = report.and(inside(&within, &mut out[run.clone()])?);
        if out[run.clone()].iter().fold(false, |failed, value| failed | value.is_nan()) {
            report.error = f64::INFINITY;
        }
        let settled = if is_one_run {
            run
        } else {
            let (values, places) = (out[run].to_vec(), out.iter_mut().zip(points));
            places.filter(|place| is_inside(place.1)).zip(values).for_each(|(to, v)| *to.0 = v);
            0..0
        };
        for rest in [0..settled.start, settled.end..points.len()] {
            for (out, &point) in out[rest.clone()].iter_mut().zip(&points[rest]) {
                let own = if point.is_nan() { point } else { *out };
                let own = if point < range.start { limits[0] } else { own };
                *out = if point >= range.end.max(range.start) { limits[1] } else { own };
            }
        }
    }
    Ok(report)
}
