//! The continuous law of a factor Y on the threshold, and the transforms of its slices.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

use num_complex::Complex64;

use crate::control::locked;
use crate::laws::measure::Measure;
use crate::laws::survival::Survival;
use crate::laws::table::Table;
use crate::numerics::chebyshev::Panel;
use crate::numerics::fourier::family::Block;
use crate::numerics::quadrature::GAUSS_8;

/// The probability that a range of Y, or of the wear, leaves out on each side.
pub const LEFT_OUT: f64 = 1e-12;
/// A transform below this has died away.
const FADED: f64 = 1e-7;
/// The terms of a series over the range of Y at which that is looked for.
const PROBES: [f64; 10] = [12.0, 18.0, 26.0, 40.0, 60.0, 90.0, 140.0, 220.0, 340.0, 512.0];
/// A density with this many peaks may be a comb, whose transform dies away and rises again.
const FEWEST_TEETH: usize = 3;
const MULTIPLES: usize = 16;
/// The blocks of a transform that are kept: 4 MB.
const MOST_KNOWN: usize = 20_000;

pub struct Threshold {
    table: Table,
    pub support: (f64, f64),
    /// All but [`LEFT_OUT`] lies in here.
    pub range: (f64, f64),
    /// The largest error of the distribution function.
    pub error: f64,
    pub whole: Arc<Slice>,
    /// The frequency from which the transform is negligible, or infinity if that is far.
    bandwidth: f64,
    /// The frequencies at which it may rise again.
    pub harmonics: Vec<f64>,
}

/// Y given that it lies in an interval, less the interval's start.
pub struct Slice {
    pub start: f64,
    /// The probabilities below the interval, inside it and above it.
    pub masses: [f64; 3],
    survival: Survival,
    known: Mutex<HashMap<[u64; 3], Block<Complex64>>>,
}

impl Threshold {
    pub fn new(mut table: Table, support: (f64, f64), error: f64) -> Self {
        table.scale(1.0 / table.mass());
        let whole = Arc::new(Slice::new(&table, table.start(), table.end()));
        let range = (table.first_below(1.0 - LEFT_OUT), table.first_below(LEFT_OUT));
        let harmonics = comb(&table);
        // A transform with kinks has evenly spaced zeros, which one probe alone could meet.
        let has_faded = |frequency: &f64| {
            [1.0, 1.0137, 1.0331].iter().all(|k| whole.survival.modulus(k * frequency) < FADED)
        };
        let mut probes = PROBES.iter().map(|terms| terms * TAU / (range.1 - range.0));
        let bandwidth = probes.find(has_faded).filter(|_| harmonics.is_empty());
        let (bandwidth, error) = (bandwidth.unwrap_or(f64::INFINITY), error + table.shortfall);
        Self { table, support, range, error, whole, bandwidth, harmonics }
    }

    /// The terms of a series of this `period` after which the transform has died away.
    pub fn terms(&self, period: f64) -> f64 {
        period * self.bandwidth / TAU
    }

    /// The value that Y exceeds with the probability `tail`.
    pub fn quantile(&self, tail: f64) -> f64 {
        self.table.first_below(tail)
    }

    pub fn table(&self) -> &Table {
        &self.table
    }

    /// Where the density is known to jump or bend. An endless support has no kink at its end.
    pub fn kinks(&self) -> impl Iterator<Item = f64> + '_ {
        let inner =
            self.table.kinks.iter().filter(|&&y| y > self.table.start() && y < self.table.end());
        inner.copied().chain([self.support.0, self.support.1]).filter(|y| y.is_normal())
    }

    pub fn slice(&self, first: f64, last: f64) -> Slice {
        Slice::new(&self.table, first, last)
    }

    /// E[Yⁿ; Y > `level`]. The table may lack a heavy tail, which the law's own `moment` has.
    pub fn moment_above(&self, level: f64, order: i32, moment: Option<f64>) -> f64 {
        let between = |first: f64, last: f64| -> f64 {
            let (start, part) = (first.max(self.table.start()), self.table.between(first, last));
            part.quadrature(1).map(|(y, mass)| (start + y).powi(order) * mass).sum()
        };
        match moment {
            Some(moment) => moment - between(0.0, level),
            None => between(level, f64::INFINITY),
        }
    }
}

impl Slice {
    fn new(table: &Table, first: f64, last: f64) -> Self {
        let mut part = table.between(first, last);
        let masses = [1.0 - table.tail(first), part.mass().max(0.0), table.tail(last)];
        if masses[1] > 0.0 {
            part.scale(1.0 / masses[1]);
        }
        let survival = Survival::of(&Measure { table: part, ..Measure::default() });
        Self { start: first.max(table.start()), masses, survival, known: Mutex::default() }
    }

    /// E[exp(-zY)] at a block of evenly spaced nodes on a vertical line.
    pub fn transform(&self, nodes: Block<Complex64>) -> Block<Complex64> {
        let key = [nodes[0].re, nodes[0].im, nodes[1].im].map(f64::to_bits);
        if let Some(&values) = locked(&self.known).get(&key) {
            return values;
        }
        let values = nodes.map(|z| 1.0 - z * self.survival.transform(z));
        let mut known = locked(&self.known);
        if known.len() >= MOST_KNOWN {
            known.clear();
        }
        known.insert(key, values);
        values
    }

    pub fn modulus(&self, frequency: f64) -> f64 {
        self.survival.modulus(frequency).min(1.0)
    }
}

/// The multiples of the frequency of a density's peaks, if it has several.
fn comb(table: &Table) -> Vec<f64> {
    let samples = |panel: &Panel| {
        let (left, width) = (panel.left, panel.width());
        let densities = panel.densities(left, width, &GAUSS_8.nodes);
        GAUSS_8.nodes.map(|node| left + width * node).into_iter().zip(densities)
    };
    let samples: Vec<(f64, f64)> = table.panels.iter().flat_map(samples).collect();
    let noise = FADED / (table.end() - table.start());
    let (mut teeth, mut top, mut valley) = (Vec::new(), None::<(f64, f64)>, 0.0f64);
    for (place, density) in samples.into_iter().chain([(table.end(), 0.0)]) {
        match top {
            Some((at, height)) if density < 0.99 * height => {
                teeth.push(at);
                (top, valley) = (None, density);
            }
            Some((_, height)) if density > height => top = Some((place, density)),
            None if density > 1.01 * valley + noise => top = Some((place, density)),
            _ => valley = valley.min(density),
        }
    }
    if teeth.len() < FEWEST_TEETH {
        return Vec::new();
    }
    let frequency = TAU * (teeth.len() - 1) as f64 / (teeth[teeth.len() - 1] - teeth[0]);
    (1..=MULTIPLES).map(|k| k as f64 * frequency).collect()
}
