//! Convolution of measures in the time domain, by Gauss quadrature between the panels' edges (Hale
//! and Townsend 2014).
//!
//! It is right at every step and kink and on every scale, but costs the product of the numbers of
//! panels. So it serves for the few rough terms that a Fourier series cannot resolve.

use crate::laws::atoms::{Atoms, SLACK};
use crate::laws::measure::Measure;
use crate::laws::table::{Accuracy, NARROWEST, Table};
use crate::numerics::quadrature::GAUSS_12;
use crate::numerics::simd::{self, Simd};
use crate::{Control, Result};

/// The operations that one tabulation may take: a few seconds.
const MOST_WORK: f64 = 2e10;
const MOST_PANELS: f64 = 1e5;
const MOST_SUSPECTS: usize = 1 << 20;
/// The operations to evaluate a table at a point, and to integrate over one overlap of panels.
const POINT_WORK: f64 = 150.0;
const OVERLAP_WORK: f64 = 1200.0;
/// About this many graded panels are met one by one, and the rest together.
const GRADED_MET: usize = 8;

/// The convolution of two measures, evaluated on demand.
#[derive(Clone, Copy)]
pub struct Product<'a>(pub &'a Measure, pub &'a Measure);

impl Product<'_> {
    pub fn start(&self) -> f64 {
        self.0.start() + self.1.start()
    }

    /// The mass up to `t`, inclusive.
    pub fn cdf(&self, t: f64) -> f64 {
        let (few, many) = (&self.0.atoms, &self.1.atoms);
        let (few, many) = if few.count() <= many.count() { (few, many) } else { (many, few) };
        let reached = |x: f64| many.mass() - many.mass_from(many.reached(t * (1.0 + SLACK) - x));
        few.pairs().map(|(x, mass)| mass * reached(x)).sum::<f64>() + self.continuous_cdf(t)
    }

    /// The density just above `t`.
    pub fn density(&self, t: f64) -> f64 {
        let rounding = 8.0 * f64::EPSILON * t;
        let t = t + rounding;
        let shifted = |(atoms, table): (&Atoms, &Table)| -> f64 {
            let near = atoms.reached(t - table.end())..atoms.reached(t - table.start());
            // A density may rise from its start so steeply that rounding would show.
            let at = |x: f64| {
                table.density(if x < table.start() + 2.0 * rounding { table.start() } else { x })
            };
            near.map(|index| atoms.masses[index] * at(t - atoms.times[index])).sum()
        };
        self.mixed().map(shifted).iter().sum::<f64>()
            + overlap(&self.0.table, &self.1.table, t, true)
    }

    fn continuous_cdf(&self, t: f64) -> f64 {
        let shifted = |(atoms, table): (&Atoms, &Table)| -> f64 {
            let near = atoms.reached(t - table.end())..atoms.reached(t - table.start());
            let begun = table.mass() * (atoms.mass() - atoms.mass_from(near.end));
            begun - near.map(|i| atoms.masses[i] * table.tail(t - atoms.times[i])).sum::<f64>()
        };
        let (a, b) = (&self.0.table, &self.1.table);
        let both = a.mass() * (b.mass() - b.tail(t - a.start())) - overlap(a, b, t, false);
        self.mixed().map(shifted).iter().sum::<f64>() + both
    }

    fn mixed(&self) -> [(&Atoms, &Table); 2] {
        [(&self.0.atoms, &self.1.table), (&self.1.atoms, &self.0.table)]
    }

    fn continuous_mass(&self) -> f64 {
        self.0.table.mass() * self.1.mass() + self.0.atoms.mass() * self.1.table.mass()
    }

    fn continuous_span(&self) -> [f64; 2] {
        let (a, b) = (self.0, self.1);
        let start = (a.table.start() + b.start()).min(a.start() + b.table.start());
        [start, (a.table.end() + b.end()).max(a.end() + b.table.end())]
    }

    /// About the operations of one evaluation, were the points spread evenly over `length`.
    fn work(&self, length: f64) -> f64 {
        let met = |count: usize, other: &Table| {
            let share = ((other.end() - other.start()) / length).clamp(0.0, 1.0);
            count as f64 * share
        };
        let (a, b) = (&self.0.table, &self.1.table);
        let atoms = met(self.0.atoms.count(), b) + met(self.1.atoms.count(), a);
        let apart = |of: &Table| of.panels.len() - of.graded().count().saturating_sub(GRADED_MET);
        let overlaps = met(apart(a), b) + met(apart(b), a);
        POINT_WORK * (1.0 + atoms) + OVERLAP_WORK * overlaps
    }

    /// Adds the points where the convolution may have kinks, unless they are too many to help.
    fn suspect(&self, suspects: &mut Vec<f64>) {
        let (a, b) = (self.0, self.1);
        let (kinks, others) = (&a.table.kinks, &b.table.kinks);
        for (xs, ys) in [(kinks, &b.atoms.times), (&a.atoms.times, others), (kinks, others)] {
            if suspects.len() + xs.len() * ys.len() <= MOST_SUSPECTS {
                suspects.extend(xs.iter().flat_map(|x| ys.iter().map(move |y| x + y)));
            }
        }
    }
}

/// The integral over x of b's density at x times a's density, or else a's tail, at t - x.
#[pulp::with_simd(overlap = simd::arch())]
#[inline(always)]
fn overlap_with<'a, S: Simd>(_simd: S, a: &'a Table, b: &'a Table, t: f64, density: bool) -> f64 {
    let (mut from, to) = (b.start().max(t - a.end()), b.end().min(t - a.start()));
    if from >= to {
        return 0.0;
    }
    let rule = &*GAUSS_12;
    let (mut sums, mut outer) = ([0.0; 12], [0, 0]);
    // Where one table starts, the other is smooth across its many small panels.
    let kinds = [density, true];
    for (side, [own, other]) in [[a, b], [b, a]].into_iter().enumerate() {
        let point = t - own.start();
        let panel = other.panels.get(other.panels.partition_point(|panel| panel.right < point));
        let Some(panel) = panel else { continue };
        if let Some(whole) = own.graded().rule(panel, point, (to - from) / 2.0) {
            let values = match kinds[1 - side] {
                true => panel.densities(point, -whole.length, &rule.nodes),
                false => panel.tails(point, -whole.length, &rule.nodes),
            };
            let weights = &whole.weights[usize::from(kinds[side])];
            for lane in 0..sums.len() {
                sums[lane] += weights[lane] * values[lane];
            }
            outer[side] = whole.count;
        }
    }
    if outer[1] > 0 {
        from = b.panels[outer[1] - 1].right;
    }
    let reached = a.panels.partition_point(|p| t - p.left > from).max(outer[0]);
    let (mut falling, mut rising) =
        (a.panels[outer[0]..reached].iter().rev(), b.panels[b.index(from)..].iter());
    let (mut of_a, mut of_b) = (falling.next(), rising.next());
    while let (Some(mirrored), Some(panel)) = (of_a, of_b) {
        let next = panel.right.min(t - mirrored.left);
        let length = next - from;
        if length > 0.0 {
            let weights = panel.densities(from, length, &rule.nodes);
            let values = match density {
                true => mirrored.densities(t - from, -length, &rule.nodes),
                false => mirrored.tails(t - from, -length, &rule.nodes),
            };
            for lane in 0..sums.len() {
                sums[lane] += length * rule.weights[lane] * weights[lane] * values[lane];
            }
            from = next;
        }
        if next == panel.right { of_b = rising.next() } else { of_a = falling.next() }
    }
    sums.iter().sum()
}

/// Tabulates convolutions to one tolerance, and counts the work.
pub struct Convolver<'a> {
    /// The error allowed in each result, as a share of its mass.
    tolerance: f64,
    control: Control<'a>,
    /// No result is resolved more finely than this.
    pub narrowest: f64,
    pub work: f64,
}

impl<'a> Convolver<'a> {
    pub fn new(tolerance: f64, control: Control<'a>) -> Self {
        Self { tolerance, control, narrowest: NARROWEST, work: 0.0 }
    }

    /// The part of a * b that lies before `limit`.
    pub fn convolve(&mut self, a: &Measure, b: &Measure, limit: f64) -> Result<Measure> {
        self.sum(&[(1.0, Product(a, b))], limit)
    }

    /// The part of a weighted sum of convolutions that lies before `limit`.
    pub fn sum(&mut self, terms: &[(f64, Product)], limit: f64) -> Result<Measure> {
        let terms =
            terms.iter().filter(|(weight, product)| *weight > 0.0 && product.start() < limit);
        let terms: Vec<(f64, Product)> = terms.copied().collect();
        let (mut pairs, mut moved) = (Vec::new(), 0.0);
        for (weight, product) in &terms {
            self.control.check()?;
            let (atoms, work) = product.0.atoms.convolve(&product.1.atoms);
            let early = atoms.pairs().take_while(|(time, _)| time * (1.0 + SLACK) < limit);
            pairs.extend(early.map(|(time, mass)| (time, weight * mass)));
            moved += weight * atoms.moved;
            self.work += work as f64;
        }
        Ok(Measure { atoms: Atoms::new(pairs, moved), table: self.continuous_sum(&terms, limit)? })
    }

    fn continuous_sum(&mut self, terms: &[(f64, Product)], limit: f64) -> Result<Table> {
        let total =
            |of: &dyn Fn(&Product) -> f64| terms.iter().map(|(w, p)| w * of(p)).sum::<f64>();
        let spans = terms.iter().map(|(_, product)| product.continuous_span());
        let [start, reach] = spans.fold([f64::INFINITY, 0.0], |[start, end]: [f64; 2], span| {
            [start.min(span[0]), end.max(span[1])]
        });
        let end = reach.min(limit);
        if start >= end {
            return Ok(Table::default());
        }
        let whole = total(&|product| product.continuous_mass());
        let mass = if end < reach { total(&|product| product.continuous_cdf(end)) } else { whole };
        if mass <= 4.0 * f64::EPSILON * whole {
            return Ok(Table::default());
        }

        let mut suspects = Vec::new();
        terms.iter().for_each(|(_, product)| product.suspect(&mut suspects));
        suspects.sort_by(f64::total_cmp);
        suspects.dedup();
        let work: f64 = terms.iter().map(|(_, product)| product.work(end - start)).sum();
        let allowed = (self.tolerance * mass).max(8.0 * f64::EPSILON * whole);
        let accuracy = Accuracy {
            relative: 0.0,
            absolute: allowed,
            negligible: allowed / 8.0,
            narrowest: self.narrowest,
            most_panels: (MOST_WORK / (34.0 * work)).clamp(100.0, MOST_PANELS) as usize,
        };
        let tail = |points: &[f64]| {
            self.work += work * points.len() as f64;
            evaluate(points, work, self.control, |t| {
                mass - terms.iter().map(|(weight, p)| weight * p.continuous_cdf(t)).sum::<f64>()
            })
        };
        let mut table = Table::new(tail, mass, &[start, end], &suspects, accuracy)?;
        let inherited = |a: &Measure, b: &Measure| {
            a.table.shortfall * b.mass() + a.atoms.moved * b.table.mass()
        };
        table.shortfall += total(&|&Product(a, b)| inherited(a, b) + inherited(b, a));
        Ok(table)
    }
}

/// `function` at every point, on all threads, where each call takes about `work` operations.
pub fn evaluate(
    points: &[f64],
    work: f64,
    control: Control,
    function: impl Fn(f64) -> f64 + Sync,
) -> Result<Vec<f64>> {
    let mut values = points.to_vec();
    let blocks = values.chunks_mut((2e5 / work).clamp(1.0, 4096.0) as usize);
    control.sized(work * points.len() as f64 / 4.0).for_each(
        blocks,
        || (),
        |_, block| {
            block.iter_mut().for_each(|point| *point = function(*point));
            Ok(())
        },
    )?;
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_uniform_laws_make_a_triangle_in_two_panels() {
        let tail = |points: &[f64]| Ok(points.iter().map(|x| 1.0 - x).collect());
        let table = Measure::tabulate(tail, 1.0, &[0.0, 1.0], &[], [0.0, 1e-15, 1e-13]).unwrap();
        let uniform = Measure { table, ..Measure::default() };
        let mut convolver = Convolver::new(1e-12, Control::serial());
        let triangle = convolver.convolve(&uniform, &uniform, f64::INFINITY).unwrap();
        assert_eq!(triangle.table.panels.len(), 2);
        assert!((triangle.tail(1.5) - 0.125).abs() < 1e-14);
        assert!((Product(&uniform, &uniform).density(0.3) - 0.3).abs() < 1e-12);
    }
}
