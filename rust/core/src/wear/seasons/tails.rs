//! Probabilities and densities at any points, with small tails computed again to keep their digits.

use super::law::{Body, Cell, Question, WearLaw};
use super::mixing;
use crate::numerics::digits::{
    Ask, Digits, LOOSEST_WITH_TAILS, Report, TAIL_DIGITS, TAIL_FLOOR, keeps_digits,
};
use crate::numerics::fourier::family::{Goal, Slope, picked};
use crate::numerics::fourier::pointwise::Tails;
use crate::wear::distribution::Quantity;
use crate::{Control, Result};

/// The relative error that will do for a density, and beyond `TAIL_FLOOR` for a tail.
pub const FAR_DIGITS: f64 = 1e-3;
/// Near the end of floating point.
const FAR_FLOOR: f64 = 1e-295;
/// A tail that is lost in its error is next sought so much below it, as Chernoff's bound often is.
const BELOW_THE_BOUND: f64 = 1e-3;
/// Past this many switches and shocks, even the bounds are lost in rounding.
pub const MOST_EVENTS: f64 = 1e14;

impl Quantity {
    pub(super) fn cell(self, point: f64) -> Cell {
        match self {
            Self::Lifetime { threshold } => (point, threshold),
            Self::Wear { time } => (time, point),
        }
    }

    /// The side of the level, below (0) or above (1), on which the wear makes the quantity small.
    pub(super) fn lower_side(self) -> usize {
        usize::from(matches!(self, Self::Lifetime { .. }))
    }
}

/// What is asked of a quantity, to how many digits and within which tolerance.
#[derive(Clone, Copy)]
pub struct Request {
    pub quantity: Quantity,
    pub ask: Ask,
    pub digits: Digits,
    pub tolerance: Goal,
    pub body: Option<Body>,
}

impl WearLaw {
    pub fn evaluate(
        &self,
        request: Request,
        points: &[f64],
        control: Control,
    ) -> Result<(Vec<f64>, Report)> {
        let cells: Vec<Cell> = points.iter().map(|&point| request.quantity.cell(point)).collect();
        self.at_cells(request, &cells, control)
    }

    /// A life's densities with a small absolute error, which need no pass over the probabilities.
    pub(super) fn densities(
        &self,
        request: Request,
        times: &[f64],
        control: Control,
    ) -> Result<Vec<f64>> {
        let cells: Vec<Cell> = times.iter().map(|&time| request.quantity.cell(time)).collect();
        let question = Question { slope: Slope::Time, body: request.body, ..Question::default() };
        let slopes = self.tails(
            &cells,
            &vec![request.tolerance.times(0.3); cells.len()],
            question,
            control,
        )?;
        Ok(slopes.iter().map(|slopes| slopes.sides[1]).collect())
    }

    /// A life's survival function and its error, with a goal for each time and series of `most_terms`.
    pub(super) fn survivals(
        &self,
        request: Request,
        times: &[f64],
        goals: &[Goal],
        most_terms: f64,
        control: Control,
    ) -> Result<Vec<(f64, f64)>> {
        let cells: Vec<Cell> = times.iter().map(|&time| request.quantity.cell(time)).collect();
        let question =
            Question { body: request.body, most_terms: Some(most_terms), ..Question::default() };
        let found = self.tails(&cells, goals, question, control)?;
        let survival = |(tails, cell): (&Tails, Cell)| {
            let value = if smaller(tails) == 0 { tails.sides[0] } else { 1.0 - tails.sides[1] };
            (value.clamp(0.0, 1.0), self.whole_error(tails, cell))
        };
        Ok(found.iter().zip(cells).map(survival).collect())
    }

    /// [`Self::evaluate`] at any cells, whatever the quantity's own threshold or time.
    pub(super) fn at_cells(
        &self,
        request: Request,
        cells: &[Cell],
        control: Control,
    ) -> Result<(Vec<f64>, Report)> {
        let Request { ask, mut digits, tolerance, body, .. } = request;
        let (lower_side, inclusive) =
            (request.quantity.lower_side(), request.quantity.lower_side() == 0);
        if digits == Digits::Tails
            && (tolerance.wanted > LOOSEST_WITH_TAILS || self.mixing.is_some())
        {
            digits = Digits::Absolute;
        }
        let asked = if ask == Ask::Sf { 1 - lower_side } else { lower_side };
        let question = Question { inclusive, body, ..Question::default() };
        let mut goals = vec![tolerance.times(0.3); cells.len()];
        let mut found = self.tails(cells, &goals, question, control)?;
        let mut report = Report::default();
        for (tails, cell) in found.iter().zip(cells) {
            report.error = report.error.max(self.whole_error(tails, *cell));
        }
        if digits > Digits::Absolute {
            let wants = |tails: &Tails| ask == Ask::Pdf || smaller(tails) == asked;
            let pending = (0..cells.len()).filter(|&i| wants(&found[i])).collect();
            report.lacks_digits = !self.refine(
                digits,
                pending,
                cells,
                question,
                (&mut found, &mut goals),
                control,
            )?;
        }
        // A tail that is lost in its own error is zero, rather than noise of either sign.
        let is_noise = |tails: &Tails| {
            digits > Digits::Absolute
                && tails.sides[smaller(tails)] < tails.error.min(TAIL_FLOOR / 10.0)
        };
        if ask != Ask::Pdf {
            let value = |tails: &Tails| {
                let tail =
                    if is_noise(tails) { 0.0 } else { tails.sides[smaller(tails)].clamp(0.0, 1.0) };
                if smaller(tails) == asked { tail } else { 1.0 - tail }
            };
            return Ok((found.iter().map(value).collect(), report));
        }
        let slope = if inclusive { Slope::Level } else { Slope::Time };
        let slopes = self.tails(cells, &goals, Question { slope, ..question }, control)?;
        let mut densities = Vec::with_capacity(cells.len());
        for ((tails, slopes), cell) in found.iter().zip(slopes).zip(cells) {
            let side = smaller(tails);
            let density =
                (slopes.sides[side] * if side == lower_side { 1.0 } else { -1.0 }).max(0.0);
            let typical = 1.0 / if inclusive { cell.1 } else { cell.0 };
            if slopes.error > FAR_DIGITS.max(100.0 * tolerance.accepted) * (density + typical) {
                report.density_error = report.density_error.max(slopes.error);
            }
            densities.push(if is_noise(tails) { 0.0 } else { density });
        }
        Ok((densities, report))
    }

    /// The error of the series, with what the tables of sizes and too many events add.
    fn whole_error(&self, tails: &Tails, (time, level): Cell) -> f64 {
        let tail = tails.sides[smaller(tails)];
        if tail.is_nan() || tails.error.is_nan() {
            return f64::INFINITY;
        }
        if self.event_rate * time > MOST_EVENTS && level > 1e-9 * self.most.at(self.moment(time)) {
            return 1.0;
        }
        let worst = self.sizes().iter().map(|size| size.error).fold(0.0, f64::max);
        let inherited =
            if tail > tails.error { worst * self.chain().shock_rate() * time } else { 0.0 };
        tails.error.max(-tail) + inherited
    }

    /// Computes the `pending` tails again with goals in proportion to them. Returns whether all
    /// have their digits.
    fn refine(
        &self,
        digits: Digits,
        mut pending: Vec<usize>,
        cells: &[Cell],
        question: Question,
        (found, goals): (&mut [Tails], &mut [Goal]),
        control: Control,
    ) -> Result<bool> {
        let far = if self.mixing.is_some() { mixing::FAR_FLOOR } else { FAR_FLOOR };
        let (floor, accepted) =
            if digits == Digits::Far { (far, FAR_DIGITS) } else { (TAIL_FLOOR, TAIL_DIGITS) };
        let tail = |tails: &Tails| tails.sides[smaller(tails)];
        let all = pending.clone();
        loop {
            pending.retain(|&i| {
                let (tail, error) = (tail(&found[i]), found[i].error);
                let guess = if tail > 3.0 * error { tail - error } else { error * BELOW_THE_BOUND };
                let goal = Goal { wanted: TAIL_DIGITS, accepted }.times(0.3 * guess.max(floor));
                let is_due =
                    error > TAIL_DIGITS * tail.max(floor) && goal.wanted < 0.5 * goals[i].wanted;
                goals[i] = if is_due { goal } else { goals[i] };
                is_due
            });
            if pending.is_empty() {
                break;
            }
            let mut again = self
                .tails(&picked(cells, &pending), &picked(goals, &pending), question, control)?
                .into_iter();
            pending.retain(|&i| {
                again
                    .next()
                    .filter(|tails| tails.error < found[i].error)
                    .map(|tails| found[i] = tails)
                    .is_some()
            });
        }
        let has_digits = |&i: &usize| match digits {
            Digits::Far => found[i].error <= FAR_DIGITS * tail(&found[i]).max(floor),
            _ => keeps_digits(tail(&found[i]), found[i].error),
        };
        Ok(all.iter().all(has_digits))
    }
}

fn smaller(tails: &Tails) -> usize {
    usize::from(tails.sides[1] < tails.sides[0])
}
