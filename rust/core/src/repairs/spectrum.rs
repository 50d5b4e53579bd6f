//! The Laplace-Stieltjes transform of an up or a down time, at all points of a series at once.
//!
//! The survival function goes through a non-uniform FFT ([`bspline`]; Beylkin 1995), which is exact
//! to rounding for any law, even one far shorter than a cell.

use num_complex::Complex64;

use crate::laws::measure::{Law, Measure};
use crate::numerics::bspline;
use crate::numerics::laplace::grid::{Frequencies, REACH};
use crate::numerics::quadrature::GAUSS_8;
use crate::numerics::simd::{self, Simd};

/// A law's transform, and 1 minus it, each to its own relative accuracy.
#[derive(Clone, Copy)]
pub struct Transform {
    pub value: Complex64,
    pub complement: Complex64,
}

/// The transform of a law that equals `law` up to [`REACH`] horizons.
pub fn transform(frequencies: &Frequencies, law: &Law, horizon: f64) -> Vec<Transform> {
    let (measure, end) = (&law.measure, REACH * horizon);
    if measure.end() == 0.0 && law.beyond == 0.0 {
        let instant = Transform { value: Complex64::ONE, complement: Complex64::ZERO };
        return vec![instant; frequencies.count()];
    }
    // Of the survival function and minus the CDF, spread the one that may be tiny.
    let is_rare = law.beyond + measure.tail(end) > 0.5;
    let level = if is_rare { -measure.mass() } else { law.beyond };
    let sums =
        frequencies.transform(horizon, |nodes, step| spread(nodes, step, measure, level, end));
    let transform = |sum: Complex64| match is_rare {
        true => Transform { value: -sum, complement: 1.0 + sum },
        false => Transform { value: 1.0 - sum, complement: sum },
    };
    sums.map(transform).collect()
}

/// Spreads `level` plus the mass above each time up to `end`, one smooth stretch at a time.
#[pulp::with_simd(spread = simd::arch())]
#[inline(always)]
fn spread_with<'a, S: Simd>(
    simd: S,
    nodes: &'a mut [f64],
    step: f64,
    measure: &'a Measure,
    level: f64,
    end: f64,
) {
    let (mut from, points) = (0.0, &GAUSS_8.nodes);
    while from < end {
        let atom = measure.atoms.reached(from);
        let next = measure.table.panels.get(measure.table.index(from));
        let panel = next.filter(|panel| panel.left <= from);
        let edge = panel.map(|p| p.right).or(next.map(|p| p.left)).unwrap_or(end);
        let to = measure.atoms.times.get(atom).unwrap_or(&end).min(edge).min(end);
        let ahead = next.filter(|_| panel.is_none()).map_or(0.0, |p| p.ends[0]);
        let constant = level + (measure.atoms.mass_from(atom) + ahead);
        if panel.is_some() || constant != 0.0 {
            bspline::spread(
                simd,
                nodes,
                step,
                [from, to],
                #[inline(always)]
                |start, length| match panel {
                    Some(panel) => panel.tails(start, length, points).map(|tail| tail + constant),
                    None => [constant; 8],
                },
            );
        }
        from = to;
    }
}
