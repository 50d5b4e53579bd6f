//! One distribution of a Markov wear model, ready to be evaluated anywhere.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::chain::Chain;
use super::law::{Law, LawOf};
use super::plan::{Demand, Method, Plan, Pointwise};
use super::rays;
use super::uniformization::{self, Clock, Evaluator, Uniformized};
use crate::numerics::digits::{Ask, Digits, LOOSEST_WITH_TAILS, Report, TAIL_FLOOR};
use crate::numerics::fourier::family::Goal;
use crate::numerics::fourier::window::Setting;
use crate::numerics::interpolation::{FEWEST_POINTS, Interpolation};
use crate::wear::distribution::{Distribution, Quantity, on_range};
use crate::wear::seasons;
use crate::{Control, Result};

/// Points that take more nanoseconds than this are worth interpolating.
const COSTLY_POINT: f64 = 200.0;
/// Points are taken this many at a time, which bounds the memory beside the output.
const BLOCK: usize = 1 << 21;

/// A chain with what its distributions can share.
pub struct Model {
    pub(super) chain: Chain,
    clocks: [OnceLock<Uniformized>; 2],
}

impl Model {
    /// From a valid generator, non-negative rates and a probability vector.
    pub fn new(generator: &[f64], rates: &[f64], initial: &[f64]) -> Arc<Self> {
        Arc::new(Self { chain: Chain::new(generator, rates, initial), clocks: Default::default() })
    }

    pub(super) fn on(&self, clock: Clock) -> &Uniformized {
        self.clocks[clock as usize].get_or_init(|| Uniformized::new(&self.chain, clock))
    }
}

pub struct Curve {
    model: Arc<Model>,
    law: Law,
    plan: Plan,
    demand: Demand,
    evaluator: Evaluator,
    rays: OnceLock<rays::Rays>,
}

impl Curve {
    pub fn new(
        model: Arc<Model>,
        quantity: Quantity,
        method: Method,
        tol: f64,
        control: Control,
    ) -> Result<Self> {
        Self::for_demand(model, quantity, Demand::single(method, tol), control)
    }

    pub(super) fn for_demand(
        model: Arc<Model>,
        quantity: Quantity,
        demand: Demand,
        control: Control,
    ) -> Result<Self> {
        let law = Law::new(&model.chain, quantity, control)?;
        let plan = Plan::new(&model, &law, demand, control)?;
        Ok(Self {
            model,
            law,
            plan,
            demand,
            evaluator: Evaluator::default(),
            rays: OnceLock::new(),
        })
    }

    /// The values between which the CDF is smooth.
    pub fn knots(&self) -> &[f64] {
        &self.law.knots
    }

    fn in_window(
        &self,
        ask: Ask,
        tails: bool,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        let (first, last) = self.window();
        let last = if self.law.mass == 0.0 { first } else { last };
        let limits = ask.limits(self.law.mass, self.law.defect);
        let tails = tails && self.demand.tol <= LOOSEST_WITH_TAILS;
        let inside =
            |points: &[f64], out: &mut [f64]| self.inside(ask, tails, points, out, control);
        let report = on_range(first..last, limits, BLOCK, points, out, inside)?;
        Ok(Report { error: report.error.max(self.error()), ..report })
    }

    fn inside(
        &self,
        ask: Ask,
        tails: bool,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        control.check()?;
        let direct = |ask: Ask, points: &[f64], out: &mut [f64]| {
            self.direct(ask, tails, points, out, control)
        };
        if self.point_cost() > COSTLY_POINT {
            return self.sparingly(direct, ask, tails, points, out, control);
        }
        direct(ask, points, out)
    }

    /// Calls `direct` on all points if they are few, and interpolates if they are many.
    fn sparingly(
        &self,
        direct: impl Fn(Ask, &[f64], &mut [f64]) -> Result<Report> + Sync,
        ask: Ask,
        tails: bool,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        if points.len() < FEWEST_POINTS {
            return direct(ask, points, out);
        }
        let slack = self.slack(self.error()) / 2.0;
        Interpolation { direct, ask, slack, tails, control }.evaluate(&self.law.knots, points, out)
    }

    fn direct(
        &self,
        ask: Ask,
        tails: bool,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        let pointwise = |ask: Ask, points: &[f64], out: &mut [f64]| {
            self.pointwise(ask, tails, points, out, control)
        };
        let (Some(windowed), Some(bounds)) = (&self.plan.windowed, &self.plan.bounds) else {
            return pointwise(ask, points, out);
        };
        let transform = &LawOf(&self.law, &self.model.chain);
        let on = Setting { transform, law: self.law.support(), bounds, control };
        let doubtful = windowed.evaluate(on, ask, tails, points, out)?;
        if doubtful.is_empty() || self.plan.pointwise.is_none() {
            return Ok(Report { lacks_digits: !doubtful.is_empty(), ..Report::default() });
        }
        let at: Vec<f64> = doubtful.iter().map(|&i| points[i]).collect();
        let mut values = vec![0.0; at.len()];
        let report = self.sparingly(pointwise, ask, tails, &at, &mut values, control)?;
        for (&i, value) in doubtful.iter().zip(values) {
            if ask == Ask::Pdf || (value - out[i]).abs() <= windowed.error {
                out[i] = value;
            }
        }
        Ok(Report { error: 0.0, ..report })
    }

    fn pointwise(
        &self,
        ask: Ask,
        tails: bool,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        let (chain, law) = (&self.model.chain, &self.law);
        if let Some(Pointwise::Uniformization(clock, estimate)) = self.plan.pointwise {
            let on = |clock| uniformization::Setting {
                chain,
                uniformized: self.model.on(clock),
                law,
                control,
            };
            if !(ask == Ask::Cdf
                && self.evaluator.curtail(on(Clock::Calendar), &estimate, points, out)?)
            {
                self.evaluator.evaluate(on(clock), ask, points, out)?;
            }
            return Ok(Report::default());
        }
        let at = |_: &mut (), i: usize| self.rays().at(chain, law, ask, tails, points[i], control);
        let mut report = Report::default();
        for (out, sample) in out.iter_mut().zip(control.map(points.len(), || (), at)?) {
            *out = sample.value;
            report = report.and(Report {
                error: sample.error,
                lacks_digits: !sample.has_digits,
                ..report
            });
        }
        Ok(report)
    }

    fn rays(&self) -> &rays::Rays {
        self.rays.get_or_init(|| rays::Rays::new(&self.model.chain, self.demand.tol))
    }

    /// The error that interpolation may add to values that have this `error` already.
    fn slack(&self, error: f64) -> f64 {
        (error / 2.0).max((self.demand.tol / 10.0).min(1e-12))
    }

    fn point_cost(&self) -> f64 {
        match (&self.plan.windowed, self.plan.pointwise) {
            (Some(windowed), _) => windowed.point_cost(),
            (None, Some(Pointwise::Uniformization(_, estimate))) => estimate.point_cost,
            (None, Some(Pointwise::Rays)) => rays::point_cost(&self.model.chain),
            (None, None) => 0.0,
        }
    }
}

impl Distribution for Curve {
    fn method(&self) -> &'static str {
        match (&self.plan.windowed, self.plan.pointwise) {
            (Some(_), _) | (None, Some(Pointwise::Rays)) => "fourier",
            _ if self.demand.method == Method::Fourier => "fourier",
            _ => "uniformization",
        }
    }

    fn error(&self) -> f64 {
        let computed = match (&self.plan.windowed, self.plan.pointwise) {
            (Some(windowed), _) => windowed.error,
            (None, Some(Pointwise::Uniformization(_, estimate))) => estimate.error,
            (None, Some(Pointwise::Rays)) => self.rays().error(),
            (None, None) => 32.0 * f64::EPSILON,
        };
        computed + if self.point_cost() > COSTLY_POINT { self.slack(computed) } else { 0.0 }
    }

    fn support(&self) -> (f64, f64) {
        (self.law.first(), self.law.knots[self.law.knots.len() - 1])
    }

    fn steps(&self, _: Control) -> Result<&[f64]> {
        Ok(&self.law.knots[..self.law.knots.partition_point(|knot| knot.is_finite())])
    }

    fn mass(&self) -> (f64, f64) {
        (self.law.mass, self.law.defect)
    }

    fn window(&self) -> (f64, f64) {
        let whole = (self.law.first(), self.law.last);
        self.plan.bounds.as_ref().map_or(whole, |bounds| bounds.window())
    }

    fn atoms(&self, control: Control) -> Result<(Vec<(f64, f64)>, bool)> {
        Ok((self.law.atoms(&self.model.chain, control)?, true))
    }

    fn moment(
        &self,
        order: usize,
        centre: f64,
        _: &[f64],
        control: Control,
    ) -> Result<(f64, Report)> {
        Ok((self.law.moment(&self.model.chain, order, centre, control)?, Report::default()))
    }

    fn lst(&self, s: &[Complex64], _: &[Complex64], control: Control) -> Result<Vec<Complex64>> {
        self.law.lst(&self.model.chain, s, control)
    }

    fn evaluate(
        &self,
        ask: Ask,
        digits: Digits,
        points: &[f64],
        out: &mut [f64],
        control: Control,
    ) -> Result<Report> {
        let mut report = self.in_window(ask, digits > Digits::Absolute, points, out, control)?;
        if digits < Digits::Far || self.law.mass == 0.0 {
            return Ok(report);
        }
        let mut survival = out.to_vec();
        if ask == Ask::Pdf {
            self.in_window(Ask::Sf, true, points, &mut survival, control)?;
        }
        // These solvers stop at a floor. The seasonal one follows a tail to any depth.
        let is_loose = self.demand.tol > LOOSEST_WITH_TAILS;
        let floor = if is_loose { self.error() / seasons::FAR_DIGITS } else { TAIL_FLOOR };
        let inside = |i: &usize| points[*i] > self.law.first() && points[*i] < self.law.last;
        let far: Vec<usize> =
            (0..points.len()).filter(|&i| survival[i] < floor).filter(inside).collect();
        if !far.is_empty() {
            let law = seasons::WearLaw::new(
                seasons::Chain::of_markov(&self.model.chain),
                Vec::new(),
                0.0,
                None,
            );
            let at: Vec<f64> = far.iter().map(|&i| points[i]).collect();
            let (quantity, tolerance) = (self.law.quantity, Goal::of(self.demand.tol));
            let request = seasons::Request { quantity, ask, digits, tolerance, body: None };
            let (values, found) = law.evaluate(request, &at, control)?;
            far.into_iter().zip(values).for_each(|(i, value)| out[i] = value);
            report.lacks_digits |= found.lacks_digits;
        }
        Ok(report)
    }
}
