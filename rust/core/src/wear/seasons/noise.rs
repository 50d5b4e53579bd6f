//! Wear that arrives as a gamma process (van Noortwijk 2009), whose variance is τ times its mean.
//!
//! Each wear rate r then adds ζ(z) r to the exponent in place of z r, with ζ(z) = -ln(1 - τz) / τ.

use num_complex::Complex64;

use super::propagator::Point;
use crate::numerics::fourier::family::{Block, Terms};

/// ζ(z), or `None` past the pole.
pub fn exponent(z: Complex64, noise: f64) -> Option<Complex64> {
    if noise == 0.0 {
        return Some(z);
    }
    let w = -noise * z;
    let modulus = if w.l1_norm() < 0.5 {
        (2.0 * w.re + w.norm_sqr()).ln_1p() / 2.0
    } else {
        (1.0 + w).norm().ln()
    };
    (w.re > -1.0).then(|| -Complex64::new(modulus, w.im.atan2(1.0 + w.re)) / noise)
}

/// Gives terms the phase of the wear at the centre rates, which no offset can give.
pub fn turn(readings: &mut [Terms], nodes: Block<Complex64>, noise: f64, points: &[Point]) {
    let exponents = nodes.map(|z| exponent(z, noise).unwrap_or_default());
    for (reading, point) in readings.iter_mut().zip(points) {
        for (value, exponent) in reading.values.iter_mut().zip(exponents) {
            *value *= Complex64::cis(exponent.im * point.noisy);
        }
    }
}
