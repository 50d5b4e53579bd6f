//! One distribution with seasons or shocks. Each value is computed when it is asked for.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::atoms::atoms;
use super::law::WearLaw;
use super::mixing::LEAST_TAIL;
use super::moments::{LifeTable, wear_moment, wear_transform};
use super::sizes::Shocks;
use super::tails::Request;
use super::window::Window;
use crate::numerics::digits::{Ask, Digits, LOOSEST_WITH_TAILS, Report};
use crate::numerics::fourier::chernoff::NEGLIGIBLE;
use crate::numerics::fourier::family::{Goal, Slope};
use crate::numerics::interpolation::{FEWEST_POINTS, Interpolation};
use crate::numerics::roots::distinct;
use crate::wear::distribution::{Distribution, Quantity, on_range};
use crate::{Control, Result};

/// The scan has so many even steps, and cuts each that holds over `STEEP` into as many again.
const SCAN_STEPS: usize = 8;
/// This share of a step keeps the scan off round ratios, where poles and kinks lie and cost the most.
const SKEW: f64 = 0.0618;
const STEEP: f64 = 0.3;
const MOST_ZOOMS: usize = 8;
/// A life has many switches if paths without one are this rare wherever failure is in doubt.
const FAINT_ATOMS: f64 = 1e-10;
/// A quantile's level is met to this share of the tolerance, and to the second at any tolerance.
const SEARCH_SHARE: f64 = 1e-3;
const COARSEST_SEARCH: f64 = 1e-10;
/// From this many points on, interpolation pays even where a value is cheap.
const MANY_POINTS: usize = 3000;
/// More ends of seasons than this are not used to cut the curve into smooth pieces.
const MOST_CHANGES: usize = 50_000;
/// Points are taken this many at a time, which bounds the memory beside the output.
const BLOCK: usize = 1 << 17;

pub struct Curve {
    pub(super) law: Arc<WearLaw>,
    pub(super) quantity: Quantity,
    window: Window,
    pub(super) tolerance: Goal,
    error: f64,
    defect: f64,
    /// Points that follow the mass, and the survival function there.
    pub(super) scan: Vec<(f64, f64)>,
    steps: OnceLock<Vec<f64>>,
    /// Where all lives have ended, if the window stops short of that.
    far_end: OnceLock<f64>,
    table: LifeTable,
}

impl Curve {
    /// The error is the `wanted` tolerance if the life has many switches and meets it with ease.
    pub fn new(
        law: Arc<WearLaw>,
        quantity: Quantity,
        tolerance: Goal,
        control: Control,
    ) -> Result<Self> {
        let window = Window::new(&law, quantity, false, control)?;
        let (scan, steps, far_end, table) = Default::default();
        let mut curve = Self {
            law,
            quantity,
            window,
            tolerance,
            error: 0.0,
            defect: 0.0,
            scan,
            steps,
            far_end,
            table,
        };
        curve.tolerance = Goal::of(tolerance.accepted);
        let mut reached = curve.run_scan(control)?;
        let aims_higher = tolerance.wanted < tolerance.accepted
            && (curve.law.mixing.is_some()
                || curve.has_faint_atoms(tolerance.accepted, control)?);
        if aims_higher && reached > tolerance.wanted {
            curve.tolerance = tolerance;
            curve.scan.clear();
            reached = curve.run_scan(control)?;
        }
        if let Some(last) = curve.scan.last().filter(|_| curve.window.may_stop) {
            curve.defect = last.1;
        }
        let is_smooth = aims_higher && reached <= tolerance.wanted;
        let tol = if is_smooth { tolerance.wanted } else { tolerance.accepted };
        // Once a point has missed, a search would spend the whole budget at each of its steps.
        curve.tolerance = Goal::of(tol.max(reached.min(0.01)));
        curve.error = if reached > tol { (2.0 * reached).min(1.0) } else { tol };
        Ok(curve)
    }

    pub(super) fn request(&self, ask: Ask, digits: Digits) -> Request {
        Request {
            quantity: self.quantity,
            ask,
            digits,
            tolerance: self.tolerance,
            body: self.window.body,
        }
    }

    /// Fills `scan`, and returns the error reached.
    fn run_scan(&mut self, control: Control) -> Result<f64> {
        let between = |(first, last): (f64, f64)| {
            (1..SCAN_STEPS)
                .map(move |k| first + (last - first) * (k as f64 - SKEW) / SCAN_STEPS as f64)
        };
        let (ends, mut error) = (self.window.ends, 0.0f64);
        if ends.0 >= ends.1 {
            return Ok(error);
        }
        let marks =
            self.window.marks.iter().copied().filter(|mark| (ends.0..ends.1).contains(mark));
        let is_guessed = self.is_window_guessed();
        let even = between(ends).filter(|_| !is_guessed);
        let mut points = distinct(even.chain([ends.0, ends.1]).chain(marks));
        let (mut zooms, mut factor) = (0, 1.1);
        loop {
            let (values, report) =
                self.law.evaluate(self.request(Ask::Sf, Digits::Absolute), &points, control)?;
            error = error.max(report.error);
            self.scan.extend(points.iter().copied().zip(values));
            self.scan.sort_by(|a, b| a.0.total_cmp(&b.0));
            points.clear();
            let (last, tail) = self.scan[self.scan.len() - 1];
            if is_guessed && tail > LEAST_TAIL && last < self.window.support.1 && error < 0.5 {
                self.window.ends.1 = (last * factor)
                    .min(self.window.support.1)
                    .min(self.far_end(factor > 2.0, control)?);
                points.extend((self.window.ends.1 > last).then_some(self.window.ends.1));
                factor *= factor.min(1.5);
            }
            zooms += usize::from(points.is_empty());
            for pair in self
                .scan
                .windows(2)
                .filter(|_| zooms <= MOST_ZOOMS)
                .filter(|pair| pair[0].1 - pair[1].1 > STEEP)
            {
                // A rise over a single atom is not resolved by looking closer.
                let inside = |step: &&f64| **step > pair[0].0 && **step <= pair[1].0;
                if self.steps(control)?.iter().filter(inside).count() != 1 {
                    points.extend(between((pair[0].0, pair[1].0)));
                }
            }
            if points.is_empty() {
                break;
            }
        }
        Ok(error)
    }

    fn is_window_guessed(&self) -> bool {
        self.law.mixing.is_some() && !self.window.may_stop
    }

    /// The sure end of a guessed window, which takes a search, or infinity until that `is_needed`.
    fn far_end(&self, is_needed: bool, control: Control) -> Result<f64> {
        if is_needed && self.far_end.get().is_none() {
            let end = Window::new(&self.law, self.quantity, true, control)?.ends.1;
            self.far_end.get_or_init(|| end);
        }
        Ok(if is_needed {
            self.far_end.get().copied().unwrap_or(f64::INFINITY)
        } else {
            f64::INFINITY
        })
    }

    fn has_faint_atoms(&self, doubt: f64, control: Control) -> Result<bool> {
        let first = self.scan.iter().rfind(|entry| entry.1 > 1.0 - doubt);
        let point =
            self.law.point(self.quantity.cell(first.map_or(self.window.ends.0, |entry| entry.0)));
        if self.law.unswitched_bound(point.moment) < FAINT_ATOMS {
            return Ok(true);
        }
        Ok(self.law.unswitched().masses(Shocks::Fixed, Slope::None, &[point], control)?[0]
            < FAINT_ATOMS)
    }

    /// The points from `first` to `last` between which the distribution function is smooth, as far
    /// as they are known.
    pub(super) fn knots(&self, first: f64, last: f64, control: Control) -> Result<Vec<f64>> {
        let steps =
            self.steps(control)?.iter().copied().filter(|step| (first..last).contains(step));
        let changes = self.law.chain().calendar.changes(first, last);
        let count = if self.quantity.lower_side() == 1 && changes.len() <= MOST_CHANGES {
            MOST_CHANGES
        } else {
            0
        };
        let kinks = self.kinks_of_mixture().filter(|kink| (first..last).contains(kink));
        Ok(distinct(steps.chain(changes.take(count)).chain(kinks)))
    }

    /// The times at which a path without a switch meets a kink of the threshold's law.
    fn kinks_of_mixture(&self) -> impl Iterator<Item = f64> + '_ {
        let law = &self.law;
        let kinks = law.mixing.iter().flat_map(|mixing| mixing.threshold.kinks());
        let level = self.quantity.cell(0.0).1;
        let times = kinks.flat_map(move |y| {
            law.classes().iter().map(move |class| class.atom_time(level * y, 0.0))
        });
        times.filter(|&time| law.unswitched_bound(law.moment(time)) > FAINT_ATOMS)
    }

    fn inside(
        &self,
        ask: Ask,
        digits: Digits,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        let direct = |ask: Ask, points: &[f64], out: &mut [f64]| {
            let (values, report) = self.law.evaluate(self.request(ask, digits), points, control)?;
            out.copy_from_slice(&values);
            Ok(report)
        };
        let is_smooth = self.law.mixing.is_some() && self.law.chain().calendar.seasons() == 1;
        if points.len() < (if is_smooth { FEWEST_POINTS } else { MANY_POINTS })
            || digits == Digits::Far
        {
            return direct(ask, points, out);
        }
        let knots = self.knots(self.window.ends.0, self.window.ends.1, control)?;
        let tails = digits == Digits::Tails
            && self.tolerance.wanted <= LOOSEST_WITH_TAILS
            && self.law.mixing.is_none();
        Interpolation { direct, ask, slack: self.tolerance.wanted / 4.0, tails, control }
            .evaluate(&knots, points, out)
    }
}

impl Distribution for Curve {
    fn method(&self) -> &'static str {
        "fourier"
    }

    fn error(&self) -> f64 {
        self.error
    }

    fn support(&self) -> (f64, f64) {
        self.window.support
    }

    fn window(&self) -> (f64, f64) {
        self.window.ends
    }

    fn mass(&self) -> (f64, f64) {
        (1.0 - self.defect, self.defect)
    }

    fn scan(&self) -> (&[(f64, f64)], f64) {
        (&self.scan, (SEARCH_SHARE * self.tolerance.wanted).min(COARSEST_SEARCH))
    }

    fn steps(&self, control: Control) -> Result<&[f64]> {
        if let Some(steps) = self.steps.get() {
            return Ok(steps);
        }
        let first = self.law.moment(self.quantity.cell(self.window.ends.0).0);
        let has_atoms =
            self.law.unswitched_bound(first) > NEGLIGIBLE || self.law.coincidences.is_some();
        let atoms = if has_atoms { self.atoms(control)?.0 } else { Vec::new() };
        Ok(self.steps.get_or_init(|| {
            atoms.iter().filter(|atom| atom.1 > NEGLIGIBLE).map(|atom| atom.0).collect()
        }))
    }

    fn atoms(&self, control: Control) -> Result<(Vec<(f64, f64)>, bool)> {
        if self.law.mixing.is_some() {
            return Ok((Vec::new(), true));
        }
        atoms(&self.law, self.quantity, self.window.ends.1, self.tolerance.accepted, control)
    }

    fn moment(
        &self,
        order: usize,
        centre: f64,
        of_sizes: &[f64],
        control: Control,
    ) -> Result<(f64, Report)> {
        match self.quantity {
            Quantity::Lifetime { .. } => self.table.moment(self, order, centre, of_sizes, control),
            Quantity::Wear { time } => Ok((
                wear_moment(&self.law, time, order, centre, of_sizes, control)?,
                Report::default(),
            )),
        }
    }

    fn lst(
        &self,
        s: &[Complex64],
        of_sizes: &[Complex64],
        control: Control,
    ) -> Result<Vec<Complex64>> {
        match self.quantity {
            Quantity::Lifetime { .. } => self.table.transform(self, s, control),
            Quantity::Wear { time } => wear_transform(&self.law, time, s, of_sizes, control),
        }
    }

    fn evaluate(
        &self,
        ask: Ask,
        digits: Digits,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        let is_far = digits == Digits::Far && self.defect == 0.0;
        let (first, mut last) = if is_far { self.window.support } else { self.window.ends };
        let is_beyond = |point: &f64| (self.window.ends.1..self.window.support.1).contains(point);
        if self.is_window_guessed() && points.iter().any(is_beyond) {
            // A point just past the scan is cheaper to compute than the end is to find.
            let is_far_out = |point: &f64| is_beyond(point) && *point > 2.0 * self.window.ends.1;
            last = self.far_end(points.iter().any(is_far_out), control)?.min(self.window.support.1);
        }
        let limits @ [before, after] = ask.limits(1.0 - self.defect, self.defect);
        let report = on_range(first..last, limits, BLOCK, points, out, |points, out| {
            let report = self.inside(ask, digits, points, out, control)?;
            if ask != Ask::Pdf {
                out.iter_mut()
                    .for_each(|value| *value = value.clamp(before.min(after), before.max(after)));
            }
            Ok(report)
        })?;
        Ok(Report { error: report.error.max(self.error), ..report })
    }
}
