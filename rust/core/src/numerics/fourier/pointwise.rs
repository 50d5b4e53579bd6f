//! Both tails of each law of a family: a [`Survey`] picks its contour, and a [`Series`] sums it.
//!
//! A point's value does not depend on which other points are asked with it.

use super::contour::Contour;
use super::family::{Family, Goal, Outline, Slope, grouped, picked};
use super::summation::{Series, Sum};
use super::survey::{Plan, Survey, conduct};
use crate::{Control, Result};

/// A common contour may be so much longer than a point's own, whose search costs about as much.
const MOST_STRETCH: f64 = 2.0;

/// P(Y < 0) and P(Y > 0), or their slopes.
#[derive(Clone, Copy, Default)]
pub struct Tails {
    pub sides: [f64; 2],
    pub error: f64,
}

impl Tails {
    /// Those of two shares of the paths together.
    pub fn plus(self, other: Self) -> Self {
        let sides = [self.sides[0] + other.sides[0], self.sides[1] + other.sides[1]];
        Self { sides, error: self.error + other.error }
    }
}

/// For each point, the side whose tail is surely below `negligible`, if either is.
pub fn empty_sides<F: Family>(
    family: &F,
    points: &[F::Point],
    negligible: f64,
    control: Control,
) -> Result<Vec<Option<usize>>> {
    let survey = |point| Survey::new(family.outline(point), 1.0, negligible, f64::INFINITY);
    let mut surveys: Vec<Survey> = points.iter().map(survey).collect();
    conduct(family, points, &mut surveys, control)?;
    let side = |survey: &Survey| match survey.plan() {
        Plan::Negligible { side, .. } => Some(side),
        Plan::Sum(_) => None,
    };
    Ok(surveys.iter().map(side).collect())
}

/// How far below 0 and above 0 one law holds more than `negligible`.
pub fn reaches<F: Family>(
    family: &F,
    point: F::Point,
    negligible: f64,
    control: Control,
) -> Result<[f64; 2]> {
    let mut surveys =
        [Survey::new(family.outline(&point), 1.0, negligible, f64::INFINITY).thorough()];
    conduct(family, &[point], &mut surveys, control)?;
    Ok([0, 1].map(|side| surveys[0].reach(side, 0.0)))
}

/// One untilted contour for every law between the first and the last of `points`, which must fall
/// ever further above 0. `None` if it is much longer than the middle one needs.
pub fn common_contour<F: Family>(
    family: &F,
    points: [F::Point; 3],
    aliasing: f64,
    control: Control,
) -> Result<Option<Contour>> {
    let mut surveys = points
        .map(|point| Survey::new(family.outline(&point), 1.0, aliasing, f64::INFINITY).thorough());
    conduct(family, &points, &mut surveys, control)?;
    let period = surveys[0].reach(0, 0.0).max(surveys[2].reach(1, 0.0));
    let is_untilted = matches!(surveys[1].plan(), Plan::Sum(contour) if contour.tilt == 0.0);
    Ok((is_untilted && period <= MOST_STRETCH * surveys[1].period(0.0))
        .then_some(Contour { tilt: 0.0, period }))
}

pub fn invert<F: Family>(
    family: &F,
    slope: Slope,
    points: &[F::Point],
    goals: &[Goal],
    control: Control,
) -> Result<Vec<Tails>> {
    let outlines: Vec<Outline> = points.iter().map(|point| family.outline(point)).collect();
    let mut masses = family.masses(Slope::None, points, control)?;
    let (mut contours, mut unknown) = (Vec::new(), Vec::new());
    for (i, point) in points.iter().enumerate() {
        let is_plain = !outlines[i].is_rough && outlines[i].reach.iter().all(|&reach| reach > 0.0);
        match family.known_contour(point, goals[i].aliasing()).filter(|_| is_plain) {
            Some(contour) => contours.push((i, contour)),
            None => unknown.push(i),
        }
    }
    let survey = |&i: &usize| {
        Survey::new(outlines[i], masses[i], goals[i].aliasing(), goals[i].wanted / 10.0)
    };
    let mut surveys: Vec<Survey> = unknown.iter().map(survey).collect();
    conduct(family, &picked(points, &unknown), &mut surveys, control)?;
    if slope != Slope::None {
        masses = family.masses(slope, points, control)?;
    }
    let mut results = vec![Tails::default(); points.len()];
    for (i, survey) in unknown.into_iter().zip(surveys) {
        match survey.plan() {
            Plan::Sum(contour) if contour.period.is_finite() => contours.push((i, contour)),
            Plan::Sum(_) => results[i].error = f64::INFINITY,
            Plan::Negligible { side, bound } => {
                results[i].sides[1 - side] = masses[i];
                results[i].error = if slope == Slope::None { bound } else { 0.0 };
            }
        }
    }
    for (mut contour, members) in grouped(contours.into_iter()) {
        if let Some(step) = family.lattice() {
            contour.period = 2.0 * step * (contour.period / step / 2.0).ceil();
        }
        let (series, points) =
            (Series { family, contour, slope, control }, picked(points, &members));
        let peaks = family.peaks(contour.period, &points, control)?;
        let sum = |(&i, peaks): (&usize, _)| series.begin(outlines[i], goals[i], peaks);
        let mut sums: Vec<Sum> = members.iter().zip(peaks).map(sum).collect();
        series.converge(&points, &mut sums)?;
        let [below, above] = contour.constants();
        for (i, sum) in members.into_iter().zip(sums) {
            let sides = [masses[i] * below - sum.value, masses[i] * above + sum.value];
            results[i] = Tails { sides, error: sum.error + 2.0 * sum.aliasing };
        }
    }
    Ok(results)
}
