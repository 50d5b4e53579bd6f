//! The wear less a slice of the threshold, as a family of laws that a Fourier series can invert.

use num_complex::Complex64;

use super::bands::Band;
use super::threshold::Threshold;
use crate::numerics::fourier::contour::Contour;
use crate::numerics::fourier::family::{Block, Family, Outline, Singularity, Slope, Terms};
use crate::numerics::simd::WIDEST;
use crate::wear::seasons::parts::Part;
use crate::wear::seasons::propagator::Point;
use crate::{Control, Result};

/// A series that needs more has a singularity at the threshold itself, and would gain little.
const MOST_TERMS: usize = 49_152;

pub struct Excess<'a> {
    pub wear: Part<'a>,
    pub threshold: &'a Threshold,
    pub band: &'a Band,
    pub level: f64,
}

impl Family for Excess<'_> {
    type Point = Point;

    fn outline(&self, point: &Point) -> Outline {
        let reach = [self.band.contour.period; 2];
        Outline { reach, is_rough: false, ..self.wear.outline(point) }
    }

    fn known_contour(&self, _: &Point, _: f64) -> Option<Contour> {
        Some(self.band.contour)
    }

    fn fading_terms(&self) -> Option<usize> {
        self.band.terms.is_finite().then(|| (2.0 * self.band.terms).min(MOST_TERMS as f64) as usize)
    }

    fn most_terms(&self, point: &Point, period: f64) -> usize {
        self.wear.most_terms(point, period).min(MOST_TERMS)
    }

    fn masses(&self, slope: Slope, points: &[Point], control: Control) -> Result<Vec<f64>> {
        self.wear.masses(slope, points, control)
    }

    fn cumulants(&self, _: Block<f64>, points: &[Point], _: Control) -> Result<Vec<Block<f64>>> {
        Ok(vec![[f64::INFINITY; WIDEST]; points.len()])
    }

    fn terms(
        &self,
        nodes: Block<Complex64>,
        slope: Slope,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Terms>> {
        let factors = self.band.slice.transform(nodes.map(|z| z * self.level));
        let mut terms = self.wear.terms(nodes, slope, points, control)?;
        let largest = factors.iter().map(|factor| factor.l1_norm()).fold(1e-3, f64::max);
        for terms in &mut terms {
            terms.noise *= largest;
            terms.values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        }
        Ok(terms)
    }

    fn lattice(&self) -> Option<f64> {
        None
    }

    fn peaks(
        &self,
        period: f64,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Vec<(f64, f64)>>> {
        if self.band.is_smooth {
            return Ok(vec![Vec::new(); points.len()]);
        }
        let mut peaks = self.wear.peaks(period, points, control)?;
        for block in self.threshold.harmonics.as_chunks::<WIDEST>().0 {
            let nodes = block.map(|frequency| Complex64::I * frequency / self.level);
            let terms = self.wear.terms(nodes, Slope::None, points, control)?;
            for (peaks, terms) in peaks.iter_mut().zip(terms) {
                peaks.extend(nodes.iter().zip(terms.values).map(|(z, value)| (z.im, value.norm())));
            }
        }
        // A peak has a width, over which a zero of the slice's transform does not envelopes.
        let envelope = |frequency: f64| {
            let near = |k: f64| self.band.slice.modulus(self.level * (frequency + k / period));
            near(-3.0).max(near(0.0)).max(near(3.0))
        };
        let mut envelopes = Vec::new();
        for (frequency, modulus) in peaks.iter_mut().flatten() {
            let known = envelopes.iter().position(|entry: &(f64, f64)| entry.0 == *frequency);
            let index = known.unwrap_or_else(|| {
                envelopes.push((*frequency, envelope(*frequency)));
                envelopes.len() - 1
            });
            *modulus *= envelopes[index].1;
        }
        Ok(peaks)
    }

    fn singularities(&self, _: &Point, _: Slope, _: f64, _: f64) -> Vec<Singularity> {
        Vec::new()
    }
}
