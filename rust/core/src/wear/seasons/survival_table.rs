//! A life's survival function as Chebyshev panels, good enough for its integrals.
//!
//! Next to a pole of the density no series is long enough. But a flat taper only smooths the curve
//! there, which hardly moves an integral. So the table is made with short series, and the panels in
//! which they fell short are made again with longer ones until the area stays as it is.

use std::collections::HashMap;

use super::curve::Curve;
use super::mixing::LEAST_TAIL;
use crate::numerics::chebyshev::{Panel, SAMPLES};
use crate::numerics::digits::{Ask, Digits, Report};
use crate::numerics::piecewise;
use crate::numerics::quadrature::GAUSS_12;
use crate::numerics::roots::distinct;
use crate::wear::distribution::Distribution;
use crate::{Control, Result};

/// The most panels beyond those between the knots.
const MOST_PANELS: usize = 4000;
/// A panel may miss by the tolerance times the law's spread over its width, within these factors.
const LEEWAY: (f64, f64) = (1e-2, 1e12);
/// A sample's goal, as a share of what its panel may miss by.
const SAMPLE_SHARE: f64 = 0.3;
/// A panel's ends are sampled so far inside, in tolerances times the spread. That keeps them off a
/// step, and off a rise too steep for rounding.
const INSET: f64 = 0.05;
/// The longest series of each pass.
const MOST_TERMS: [f64; 3] = [1536.0, 6144.0, 24_576.0];
/// Every so many points of the scan start a panel.
const SCAN_STRIDE: usize = 4;

/// The part of the scan in which the survival function moves, and its interquartile range at least.
pub fn body(life: &Curve) -> (&[(f64, f64)], f64) {
    let (scan, (mass, defect)) = (&life.scan, life.mass());
    let floor = defect + if life.law.mixing.is_some() { LEAST_TAIL } else { 0.0 };
    let last =
        scan.iter().rposition(|entry| entry.1 > floor).map_or(0, |at| (at + 1).min(scan.len() - 1));
    let first = scan[..last]
        .iter()
        .position(|entry| entry.1 < 1.0 - (floor - defect) / 100.0)
        .unwrap_or(last)
        .saturating_sub(1);
    let past =
        |share: f64| scan.iter().position(|entry| entry.1 < 1.0 - share * mass).unwrap_or(last);
    (&scan[first..=last], scan[past(0.75)].0 - scan[past(0.25).saturating_sub(1)].0)
}

pub fn panels(life: &Curve, control: Control) -> Result<(Vec<Panel>, Report)> {
    if life.scan.is_empty() {
        let time = life.window().0;
        return Ok((vec![Panel::new(time, time.next_up(), &[0.0; SAMPLES])], Report::default()));
    }
    let (scan, spread) = body(life);
    let (first, last) = (scan[0].0, scan[scan.len() - 1].0.max(scan[0].0.next_up()));
    let marks = scan.iter().step_by(SCAN_STRIDE).map(|entry| entry.0);
    // A long tail is followed by its octaves.
    let octaves = std::iter::successors(Some(last), |time| Some(time / 2.0));
    let marks = marks.chain(
        octaves.take_while(|&time| life.law.mixing.is_some() && time > first + 8.0 * spread),
    );
    let mut edges =
        distinct(life.knots(first, last, control)?.into_iter().chain(marks).chain([last]));
    let most_panels = edges.len() + MOST_PANELS;
    let mut samples = Samples { life, spread, known: HashMap::new(), control };
    let (mut panels, mut error, mut area) = (Vec::new(), 0.0, f64::NAN);
    for most_terms in MOST_TERMS {
        let mut unresolved = 0.0;
        let cuts = |panel: &Panel, is_full: bool| {
            let least = if panel.is_noisy() { 1.0 } else { LEEWAY.0 };
            let allowed = life.tolerance.wanted / 2.0 * leeway(spread, panel.width(), least);
            let is_rough = panel.residual() > allowed + panel.jitter();
            unresolved += if is_rough && is_full { panel.residual() * panel.width() } else { 0.0 };
            Vec::from_iter((is_rough && !is_full).then(|| panel.left.midpoint(panel.right)))
        };
        panels =
            piecewise::fit(|points| samples.at(points, most_terms), &edges, most_panels, cuts)?;
        let bound: f64 = panels.iter().map(|p| samples.known[&key(p.left, p.right)].lacking).sum();
        let before = std::mem::replace(&mut area, panels.iter().map(area_under).sum());
        let missed = unresolved + bound.min((area - before).abs());
        error = if missed > 0.0 { (missed / spread).min(1.0) } else { 0.0 };
        if error <= life.tolerance.wanted {
            break;
        }
        samples.known.retain(|_, row| row.lacking == 0.0);
        edges = distinct(panels.iter().flat_map(|panel| [panel.left, panel.right]));
    }
    Ok((panels, Report { error, ..Report::default() }))
}

fn leeway(spread: f64, width: f64, least: f64) -> f64 {
    (spread / width).clamp(least, LEEWAY.1)
}

fn area_under(panel: &Panel) -> f64 {
    let values = panel.tails(panel.left, panel.width(), &GAUSS_12.nodes);
    panel.width() * values.iter().zip(GAUSS_12.weights).map(|(value, w)| value * w).sum::<f64>()
}

fn key(left: f64, right: f64) -> [u64; 2] {
    [left.to_bits(), right.to_bits()]
}

/// The samples of one panel, and the integral of the errors of those that missed their goal.
struct Row {
    values: [f64; SAMPLES],
    lacking: f64,
}

struct Samples<'a> {
    life: &'a Curve,
    spread: f64,
    known: HashMap<[u64; 2], Row>,
    control: Control<'a>,
}

impl Samples<'_> {
    /// The survival function at the points of one panel after another.
    fn at(&mut self, points: &[f64], most_terms: f64) -> Result<Vec<f64>> {
        const LAST: usize = SAMPLES - 1;
        let (life, rows) = (self.life, points.as_chunks::<SAMPLES>().0);
        let new: Vec<_> =
            rows.iter().filter(|row| !self.known.contains_key(&key(row[0], row[LAST]))).collect();
        let (mut times, mut goals) = (Vec::new(), Vec::new());
        for &&(mut row) in &new {
            let width = row[LAST] - row[0];
            let inset = (INSET * life.tolerance.wanted * self.spread).min(1e-3 * width);
            (row[0], row[LAST]) = (row[0] + inset, (row[LAST] - inset).next_down());
            times.extend(row);
            let share = SAMPLE_SHARE * leeway(self.spread, width, 1.0);
            goals.extend([life.tolerance.times(share); SAMPLES]);
        }
        let request = life.request(Ask::Sf, Digits::Absolute);
        let found = life.law.survivals(request, &times, &goals, most_terms, self.control)?;
        for ((row, found), goals) in
            new.iter().zip(found.chunks(SAMPLES)).zip(goals.chunks(SAMPLES))
        {
            let missed = (0..SAMPLES).filter(|&k| found[k].1 > goals[k].wanted / SAMPLE_SHARE);
            let weight = |k: usize| (row[(k + 1).min(LAST)] - row[k.saturating_sub(1)]) / 2.0;
            let lacking = missed.map(|k| found[k].1 * weight(k)).sum();
            let values = std::array::from_fn(|k| found[k].0);
            self.known.insert(key(row[0], row[LAST]), Row { values, lacking });
        }
        Ok(rows.iter().flat_map(|row| self.known[&key(row[0], row[LAST])].values).collect())
    }
}
