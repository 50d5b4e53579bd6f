//! The exact curve when every stay has a discrete law and the start is in steady state.
//!
//! Only the first stay has a density then, which is constant between its law's atoms (Cox 1962,
//! chapter 5). On each path of later stays the total is linear in that stay's length, so the curve
//! is a mixture of uniform laws and steps. A Fourier series does badly here, as its terms never
//! fade. Paths are merged where they meet, and if they are still too many the answer is `None`.

use super::curve::Curve;
use super::equation::{Equation, Stay};
use super::paths::{Path, merged};
use crate::numerics::fourier::singular::{Singular, Singularity};
use crate::numerics::hermite::Spline;
use crate::{Control, Result};

/// The most stays and uniform laws that are looked at: under a second.
const MOST_BRANCHES: usize = 4_000_000;
/// The share of the tolerance that a path must weigh to be followed, and all that are lost may.
const LIGHTEST: f64 = 1e-8;
const LOST: f64 = 0.5;
/// Totals that differ by less than this share are one: they are sums of many rounded terms.
const ROUNDING: f64 = 1e-10;

pub fn solve(equation: &Equation, control: Control) -> Result<Option<Curve>> {
    let Equation { stays, rows, tol, .. } = equation;
    let (start, later) = (&rows[rows.len() - 1], &rows[..rows.len() - 1]);
    let has_density = |index: usize| stays[index].law.has_density();
    if later.iter().flatten().any(|edge| has_density(edge.stay))
        || !start.iter().all(|edge| has_density(edge.stay))
    {
        return Ok(None);
    }
    let (mut mixture, mut lost, mut branches) = (Mixture::default(), 0.0, 0);
    for (index, first) in stays.iter().enumerate() {
        let edges = start.iter().filter(|edge| edge.stay == index);
        if first.pace > 0.0 {
            let chance: f64 = edges.clone().map(|edge| edge.chance).sum();
            let lasting = first.law.survival.before(1.0 / first.pace);
            mixture.add([first.gain / first.pace; 2], chance * lasting);
        }
        let mut paths: Vec<Path> =
            edges.filter_map(|edge| Some(Path::start(edge.to?, edge.chance))).collect();
        while !paths.is_empty() {
            let mut next = Vec::new();
            for (path, edge) in paths.iter().flat_map(|p| rows[p.state].iter().map(move |e| (p, e)))
            {
                let stay = &stays[edge.stay];
                for &(time, mass) in &stay.law.atoms {
                    let after = path.after(edge, stay, time, mass);
                    mixture.add_endings(first, stay, path, &after);
                    if edge.to.is_some() && after.clock < 1.0 - ROUNDING {
                        next.push(after);
                    }
                }
                branches += stay.law.atoms.len();
                if branches + mixture.changes.len() > MOST_BRANCHES {
                    return Ok(None);
                }
            }
            control.check()?;
            paths = merged(next);
            lost += paths
                .extract_if(.., |path| path.weight < LIGHTEST * tol)
                .map(|p| p.weight)
                .sum::<f64>();
        }
    }
    Ok((lost < LOST * tol).then(|| mixture.curve(equation, lost)))
}

#[derive(Default)]
struct Mixture {
    steps: Vec<Singularity>,
    /// The places where the density changes, and by how much.
    changes: Vec<(f64, f64)>,
}

impl Mixture {
    /// A uniform law between two totals, in either order.
    fn add(&mut self, [a, b]: [f64; 2], mass: f64) {
        if mass > 0.0 && (a - b).abs() > 10.0 * ROUNDING * a {
            self.changes.extend([(a, mass / (b - a)), (b, mass / (a - b))]);
        } else if mass > 0.0 {
            self.steps.push(Singularity::step(a, mass));
        }
    }

    /// The lives in which the clock ends during the `last` stay, which leads from `path` to `after`.
    fn add_endings(&mut self, first: &Stay, last: &Stay, path: &Path, after: &Path) {
        let survival = &first.law.survival;
        let [shortest, longest] = match first.pace > 0.0 {
            true => [after, path].map(|path| ((1.0 - path.clock) / first.pace).max(0.0)),
            false if after.clock >= 1.0 - ROUNDING => [0.0, f64::INFINITY],
            false => return,
        };
        if last.pace == 0.0 || shortest >= survival.end() {
            return;
        }
        let slope = last.gain / last.pace;
        let total =
            |length: f64| path.total + (1.0 - path.clock) * slope + first.lever(slope) * length;
        let from = survival.edges.partition_point(|&edge| edge <= shortest) - 1;
        for span in survival.edges[from..].windows(2).take_while(|span| span[0] < longest) {
            let lengths = [span[0].max(shortest), span[1].min(longest)];
            let [early, late] = lengths.map(|length| survival.before(length));
            self.add(lengths.map(total), after.weight * (early - late));
        }
    }

    fn curve(mut self, equation: &Equation, lost: f64) -> Curve {
        self.changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut spline, mut value, mut density) = (Spline::default(), 0.0, 0.0);
        for same in self.changes.chunk_by(|a, b| b.0 - a.0 <= ROUNDING * b.0) {
            // A spline has one slope at a knot, so a corner takes two.
            let (place, change) = (same[0].0, same.iter().map(|change| change.1).sum::<f64>());
            let beside = place + (ROUNDING * place / 2.0).max(f64::MIN_POSITIVE);
            for (knot, change) in [(place, 0.0), (beside, change)] {
                let width = knot - spline.knots.last().unwrap_or(&knot);
                value += (density + change / 2.0).max(0.0) * width;
                density += change;
                spline.knots.push(knot);
                spline.values.push(value);
                spline.slopes.push(density.max(0.0));
            }
        }
        let steps = Singular::new(self.steps, &equation.slopes, 1.0, equation.tol).steps;
        let stepped: f64 = steps.iter().map(|step| step.1).sum();
        let mass = if equation.may_stop() { (value + stepped).min(1.0) } else { 1.0 };
        // Rounding moves each corner, by a share of the total that a long life multiplies.
        let error = lost + (mass - value - stepped).abs() + ROUNDING * equation.count().max(10.0);
        // Cut off at the mass instead, the last corner would lose its slope and bend a whole piece.
        let factor = (mass - stepped).max(0.0) / value;
        spline.values.iter_mut().chain(&mut spline.slopes).for_each(|number| *number *= factor);
        Curve::new(if value > 0.0 { spline } else { Spline::zero() }, steps, mass, error)
    }
}
