//! The continuous part of a measure, tabulated on panels that shrink toward whatever is rough.
//!
//! The function held is the mass above a point. It is bounded and monotone even where the density
//! is infinite, so halving panels always converges and no narrow peak goes unseen.

use std::sync::OnceLock;

use super::graded::Graded;
use crate::Result;
use crate::numerics::chebyshev::{Panel, SAMPLES};
use crate::numerics::piecewise;
use crate::numerics::quadrature::GAUSS_12;

/// The density of a narrower panel would overflow.
pub const NARROWEST: f64 = 1e-280;
/// Noise up to this share of the mass is accepted where the coefficients show it to be noise.
const LOUDEST_NOISE: f64 = 1e-11;

/// How closely to follow a function.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The error allowed, as a share of the mass above the panel...
    pub relative: f64,
    /// ...or this much, if it is more.
    pub absolute: f64,
    /// A tail with no more than this mass is dropped.
    pub negligible: f64,
    /// A panel this narrow is taken as it is.
    pub narrowest: f64,
    pub most_panels: usize,
}

impl Accuracy {
    /// How far the panel is from good enough; 0 if it is.
    fn shortfall(&self, panel: &Panel) -> f64 {
        let allowed = self.absolute.max(self.relative * panel.ends[0]) + panel.jitter();
        if panel.residual() <= allowed || panel.width() < self.narrowest {
            0.0
        } else {
            panel.residual()
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    pub panels: Vec<Panel>,
    /// The points where the function is known not to be smooth, in rising order.
    pub kinks: Vec<f64>,
    /// The largest error of a panel that had to be left short of the accuracy asked for.
    pub shortfall: f64,
    graded: OnceLock<Graded>,
}

impl Table {
    /// Tabulates `tail`, which falls from `mass` to 0 over the span of `edges`.
    ///
    /// `suspects` are rising points where it may have kinks. It is called with many points at once.
    pub fn new(
        tail: impl FnMut(&[f64]) -> Result<Vec<f64>>,
        mass: f64,
        edges: &[f64],
        suspects: &[f64],
        accuracy: Accuracy,
    ) -> Result<Self> {
        let span = [edges[0], edges[edges.len() - 1]];
        let mut table = Self { kinks: span.to_vec(), ..Self::default() };
        let panels = piecewise::fit(tail, edges, accuracy.most_panels, |panel, is_full| {
            let shortfall = accuracy.shortfall(panel);
            let is_noise = shortfall < LOUDEST_NOISE * mass && panel.is_noisy();
            if !(shortfall == 0.0 || is_noise || is_full) {
                return table.cuts(panel, span, suspects);
            }
            // Over a kink the error is several times the last coefficients.
            table.shortfall = table.shortfall.max(8.0 * shortfall);
            Vec::new()
        });
        table.panels = panels?;
        table.kinks.sort_by(f64::total_cmp);
        table.tidy(mass, accuracy);
        Ok(table)
    }

    pub fn of_panels(panels: Vec<Panel>) -> Self {
        Self { panels, ..Self::default() }
    }

    pub fn graded(&self) -> &Graded {
        self.graded.get_or_init(|| Graded::of(self))
    }

    /// Where to cut a rough panel.
    fn cuts(&mut self, panel: &Panel, span: [f64; 2], suspects: &[f64]) -> Vec<f64> {
        let (left, right, width) = (panel.left, panel.right, panel.width());
        let margin = 8.0 * f64::EPSILON * right;
        let inside = &suspects[suspects.partition_point(|&x| x <= left + margin)..];
        let inside = &inside[..inside.partition_point(|&x| x < right - margin)];
        if let Some(&kink) = inside.get(inside.len() / 2) {
            self.kinks.push(kink);
            return vec![kink];
        }
        // What is still rough this near the start is a power law, which needs many halvings.
        let halvings = if left == span[0] && 256.0 * width < span[1] - span[0] { 8 } else { 1 };
        (1..=halvings).rev().map(|k| left + width * 0.5f64.powi(k)).collect()
    }

    /// Drops empty ends, joins panels where one will do, and makes the mass exactly `mass`.
    fn tidy(&mut self, mass: f64, accuracy: Accuracy) {
        let last = self.panels.iter().rposition(|panel| panel.ends[0] > accuracy.negligible);
        self.panels.truncate(last.map_or(self.panels.len(), |index| index + 1));

        // Where the whole tail is kept, an error that is small but long would spoil its area.
        let absolute = if accuracy.negligible > 0.0 { accuracy.absolute } else { 0.0 };
        let mut joined: Vec<Panel> = Vec::new();
        for panel in &self.panels {
            let at_kink = self.kinks.binary_search_by(|kink| kink.total_cmp(&panel.left)).is_ok();
            if let Some(before) = joined.last_mut().filter(|_| !at_kink) {
                let mut values = Panel::points(before.left, panel.right).map(|x| self.tail(x));
                (values[0], values[SAMPLES - 1]) = (before.ends[0], panel.ends[1]);
                let both = Panel::new(before.left, panel.right, &values);
                // With a margin, as a kink near an end adds little to the last coefficients.
                if 8.0 * both.residual() <= absolute.max(accuracy.relative * both.ends[0]) {
                    *before = both;
                    continue;
                }
            }
            joined.push(panel.clone());
        }
        let full = mass - accuracy.negligible.max(f64::EPSILON * mass);
        joined.drain(..joined.iter().position(|panel| panel.ends[1] < full).unwrap_or(0));
        self.panels = joined;

        let floor = self.panels.last().map_or(0.0, |panel| panel.ends[1]);
        let factor = mass / (self.mass() - floor);
        if factor > 0.0 && factor.is_finite() {
            self.panels.iter_mut().for_each(|panel| panel.rescale(floor, factor));
        } else {
            self.panels.clear();
        }
    }

    /// Makes one panel of all that lie within `width` of the start.
    pub fn coarsen(&mut self, width: f64) {
        let (start, count) = (self.start(), self.index(self.start() + width));
        if count > 1 {
            let [above, below] = [self.mass(), self.panels[count - 1].ends[1]];
            let values = Panel::points(0.0, 1.0).map(|share| above + (below - above) * share);
            let panel = Panel::new(start, self.panels[count - 1].right, &values);
            self.panels.splice(..count, [panel]);
            self.graded.take();
        }
    }

    pub fn scale(&mut self, factor: f64) {
        self.panels.iter_mut().for_each(|panel| panel.rescale(0.0, factor));
        self.shortfall *= factor;
        self.graded.take();
    }

    pub fn mass(&self) -> f64 {
        self.panels.first().map_or(0.0, |panel| panel.ends[0])
    }

    /// Infinite if the table is empty.
    pub fn start(&self) -> f64 {
        self.panels.first().map_or(f64::INFINITY, |panel| panel.left)
    }

    /// Minus infinity if the table is empty.
    pub fn end(&self) -> f64 {
        self.panels.last().map_or(f64::NEG_INFINITY, |panel| panel.right)
    }

    /// The index of the first panel that ends after `x`.
    pub fn index(&self, x: f64) -> usize {
        self.panels.partition_point(|panel| panel.right <= x)
    }

    /// The mass above `x`.
    pub fn tail(&self, x: f64) -> f64 {
        match self.panels.get(self.index(x)) {
            Some(panel) if x > panel.left => panel.tails(x, 0.0, &[0.0])[0],
            Some(panel) => panel.ends[0],
            None => 0.0,
        }
    }

    /// The least point above which no more than `mass` lies, to a billionth of its panel.
    pub fn first_below(&self, mass: f64) -> f64 {
        let index = self.panels.partition_point(|panel| panel.ends[1] > mass);
        let Some(panel) = self.panels.get(index) else { return self.end() };
        let (mut left, mut width) = (panel.left, panel.width());
        for _ in 0..10 {
            let tails =
                panel.tails(left, width, &std::array::from_fn::<_, 7, _>(|k| (k + 1) as f64 / 8.0));
            width /= 8.0;
            left += width * tails.iter().take_while(|&&tail| tail > mass).count() as f64;
        }
        left
    }

    /// The part from `first` to `last`, moved so that it starts at 0.
    pub fn between(&self, first: f64, last: f64) -> Self {
        let (start, above) = (first.max(self.start()), self.tail(last));
        let part = |panel: &Panel| {
            let (left, right) = (panel.left.max(start), panel.right.min(last));
            let values = panel.tails(left, right - left, &Panel::points(0.0, 1.0));
            Panel::new(left - start, right - start, &values.map(|value| value - above))
        };
        let inside = self.panels[self.index(start)..].iter().take_while(|panel| panel.left < last);
        Self::of_panels(inside.map(part).filter(|panel| panel.width() > 0.0).collect())
    }

    /// The density just above `x`.
    pub fn density(&self, x: f64) -> f64 {
        match self.panels.get(self.index(x)) {
            Some(panel) if x >= panel.left => panel.densities(x, 0.0, &[0.0])[0],
            _ => 0.0,
        }
    }

    /// Points and masses that integrate a smooth function, with each panel cut into `pieces`.
    pub fn quadrature(&self, pieces: usize) -> impl Iterator<Item = (f64, f64)> + '_ {
        let rule = &*GAUSS_12;
        self.panels.iter().flat_map(move |panel| {
            let length = panel.width() / pieces as f64;
            (0..pieces).flat_map(move |piece| {
                let from = panel.left + piece as f64 * length;
                let densities = panel.densities(from, length, &rule.nodes);
                (0..densities.len()).map(move |node| {
                    (
                        from + length * rule.nodes[node],
                        length * rule.weights[node] * densities[node],
                    )
                })
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_infinite_density_and_an_unannounced_kink() {
        let exact = |x: f64| 1.0 - x.sqrt() + (0.3 - x).max(0.0);
        let accuracy = Accuracy {
            relative: 0.0,
            absolute: 1e-12,
            negligible: 0.0,
            narrowest: NARROWEST,
            most_panels: 500,
        };
        let tail = |points: &[f64]| Ok(points.iter().map(|&x| exact(x)).collect());
        let table = Table::new(tail, 1.3, &[0.0, 1.0], &[], accuracy).unwrap();
        assert!(table.panels.len() < 130, "{} panels", table.panels.len());
        for x in [1e-20, 1e-7, 0.29999, 0.3, 0.30001, 0.9] {
            let miss = (table.tail(x) - exact(x)).abs();
            assert!(miss <= table.shortfall && table.shortfall < 1e-9, "{miss:e} at {x:e}");
        }
    }
}
