//! A Laplace transform at evenly spaced points of a vertical line, and its inverse, by one FFT each.
//!
//! The inverse is the Fourier series of the damped function (Dubner and Abate 1968) under a smooth
//! filter. It converges faster than any power at points where the function is smooth, whatever it
//! does elsewhere. The strength of the frequencies at the filter's edge shows, point by point,
//! where it has not converged.

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use crate::numerics::bspline::{BEHIND, ORDER, SPLINE};
use crate::numerics::fft;
use crate::numerics::fourier::taper;
use crate::numerics::simd::Scalar;

/// The series' period and the length of function that it sees, in horizons.
pub const PERIOD: f64 = 4.0;
pub const REACH: f64 = 1.25;
/// The damping over a period: aliasing is exp(-28), and rounding grows by exp(28 / PERIOD).
const DAMPING: f64 = 28.0;
/// The filter is 1 at its start and 0 at its end, both to 1e-14.
const SHARPNESS: f64 = 11.0;
/// The error at a step, the worst case, is 5 times the strength at the filter's edge.
const SAFETY: f64 = 6.0;
/// The splines then alias by 2e-8 at the last term, which the filter removes.
const CELLS_A_TERM: usize = 4;

/// All that depends only on the number of terms. The unit of time is one cell.
pub struct Frequencies {
    /// The points s of the transform.
    points: Vec<Complex64>,
    reciprocals: Vec<Complex64>,
    /// 1 over the B-spline's transform.
    deconvolution: Vec<Complex64>,
    /// The filter and the weight of its edge.
    filters: Vec<[f64; 2]>,
    /// The damping at each node that a function up to [`REACH`] touches.
    decay: Vec<f64>,
}

impl Frequencies {
    /// For a number of terms that is a power of two. Small ones are kept for the next call.
    pub fn new(terms: usize) -> Arc<Self> {
        static KEPT: [OnceLock<Arc<Frequencies>>; 14] = [const { OnceLock::new() }; 14];
        let make = || Arc::new(Self::compute(terms));
        KEPT.get(terms.ilog2() as usize).map_or_else(make, |kept| kept.get_or_init(make).clone())
    }

    fn compute(terms: usize) -> Self {
        let cells = (CELLS_A_TERM * terms) as f64;
        let points: Vec<_> =
            (0..terms).map(|k| Complex64::new(DAMPING, TAU * k as f64) / cells).collect();
        let deconvolution = points.iter().map(|s| (s / 2.0 / (s / 2.0).sinh()).powu(ORDER as u32));
        let filter = |share: f64| {
            [taper::weight(share, SHARPNESS), (-(SHARPNESS * (share - 0.5)).powi(2)).exp()]
        };
        let reached = (cells * REACH / PERIOD) as usize + ORDER + 1;
        let decay = (0..reached).map(|j| (DAMPING / cells * (BEHIND as f64 - j as f64)).exp());
        Self {
            deconvolution: deconvolution.collect(),
            filters: (0..terms).map(|k| filter(k as f64 / terms as f64)).collect(),
            decay: decay.collect(),
            reciprocals: points.iter().map(Complex64::inv).collect(),
            points,
        }
    }

    pub fn count(&self) -> usize {
        self.points.len()
    }

    fn cells(&self) -> usize {
        CELLS_A_TERM * self.count()
    }

    fn step(&self, horizon: f64) -> f64 {
        PERIOD * horizon / self.cells() as f64
    }

    /// s times the transform of the function that `spread` puts on nodes a given step apart.
    pub fn transform(
        &self,
        horizon: f64,
        spread: impl FnOnce(&mut [f64], f64),
    ) -> impl Iterator<Item = Complex64> {
        let mut nodes = vec![0.0; self.cells()];
        spread(&mut nodes, self.step(horizon));
        nodes.iter_mut().zip(&self.decay).for_each(|(value, decay)| *value *= decay);
        nodes.rotate_left(BEHIND);
        let factors = self.points.iter().zip(&self.deconvolution).map(|(s, factor)| s * factor);
        factors.zip(fft::forward(&nodes, nodes.len())).map(|(factor, sum)| factor * sum)
    }

    /// The transform at point k of the integral of what has the transform `value` there.
    pub fn integrated(&self, value: Complex64, k: usize, horizon: f64) -> Complex64 {
        value * self.reciprocals[k] * self.step(horizon)
    }

    /// The CDF or else the density of the measure whose transform at point k is `transform(k)`.
    pub fn invert(
        &self,
        transform: impl Fn(usize) -> Complex64,
        horizon: f64,
        density: bool,
    ) -> Inverse {
        let (cells, step) = (self.cells() as f64, self.step(horizon));
        let scale = if density { 1.0 / (cells * step) } else { 1.0 / cells };
        let (mut smooth, mut edge) =
            (Vec::with_capacity(self.cells() / 2 + 1), vec![Complex64::ZERO; self.count()]);
        for (k, edge) in edge.iter_mut().enumerate() {
            let term =
                transform(k) * if density { scale.into() } else { self.reciprocals[k] * scale };
            smooth.push(term * self.filters[k][0] * self.deconvolution[k]);
            *edge = term * self.filters[k][1];
        }
        fft::backward_complex(&mut edge);
        let mut splines = fft::backward(smooth, self.cells());
        splines.drain(self.decay.len() - BEHIND..self.cells() - BEHIND);
        splines.rotate_right(BEHIND);
        splines.iter_mut().zip(&self.decay).for_each(|(value, decay)| *value /= decay);
        let decays = self.decay[BEHIND..].iter().step_by(CELLS_A_TERM);
        // A bound on the modulus that needs no root.
        let size = |z: &Complex64| z.re.abs().max(z.im.abs()) + 0.42 * z.re.abs().min(z.im.abs());
        let errors = edge.iter().zip(decays).map(|(z, decay)| 2.0 * SAFETY * size(z) / decay);
        Inverse { step, splines, errors: errors.collect() }
    }
}

/// A function from 0 to the horizon, with an estimate of its error.
pub struct Inverse {
    step: f64,
    splines: Vec<f64>,
    errors: Vec<f64>,
}

impl Inverse {
    pub fn value(&self, t: f64) -> f64 {
        SPLINE.read(Scalar, [&self.splines], t / self.step)[0]
    }

    pub fn error(&self, t: f64) -> f64 {
        let index = (t / self.step) as usize / CELLS_A_TERM;
        self.errors[index].max(self.errors[index + 1])
    }
}
