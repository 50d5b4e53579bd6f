//! What a model supplies to have a family of laws inverted point by point.
//!
//! Each point stands for one variable Y, such as the wear at some time less a threshold, and the
//! question is on which side of 0 it falls. The laws may lack mass: a family can be a share of the
//! paths of a model.

use num_complex::Complex64;

use super::contour::Contour;
use crate::numerics::simd::WIDEST;
use crate::{Control, Result};

/// Aliasing, and terms that die out fast, are cheap to push down to this share of the goal...
const CHEAP_SHARE: f64 = 1e-2;
/// ...and to this, which keeps the tails smooth enough for moments at any tolerance.
pub const MOST_ALIASING: f64 = 1e-12;

/// The absolute error to aim at, and that which will do if the first comes dear.
#[derive(Clone, Copy)]
pub struct Goal {
    pub wanted: f64,
    pub accepted: f64,
}

impl Goal {
    pub fn of(tol: f64) -> Self {
        Self { wanted: tol, accepted: tol }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { wanted: factor * self.wanted, accepted: factor * self.accepted }
    }

    pub fn aliasing(&self) -> f64 {
        (CHEAP_SHARE * self.wanted).min(MOST_ALIASING)
    }
}

/// Nodes are evaluated so many at a time, one in each lane.
pub type Block<T> = [T; WIDEST];

/// The derivative that is wanted.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Slope {
    #[default]
    None,
    /// Along the family.
    Time,
    /// As Y is lowered.
    Level,
}

/// E[exp(zY)] at a block of nodes, without the phase that the point's offset gives.
#[derive(Clone, Copy, Default)]
pub struct Terms {
    pub values: Block<Complex64>,
    /// The rounding error of each.
    pub noise: f64,
}

/// What is known of one Y without its transform.
#[derive(Clone, Copy)]
pub struct Outline {
    /// A typical value, by which [`Terms`] are turned.
    pub offset: f64,
    /// How far below 0 and how far above 0 it can lie.
    pub reach: [f64; 2],
    /// A guess at its standard deviation.
    pub deviation: f64,
    /// How fast it moves along the family, roughly.
    pub speed: f64,
    /// The relative rounding error of its transform, roughly.
    pub noise: f64,
    /// Past this tilt, the rounding of Y itself would show in its transform.
    pub steepest_tilt: f64,
    /// Whether it may have steps or kinks that matter.
    pub is_rough: bool,
}

/// A step or a kink: the part exp(z · `distance`) Σ `sizes[n]` / zⁿ of E[exp(zY)] / z.
pub struct Singularity {
    pub distance: f64,
    pub sizes: [f64; 3],
}

pub trait Family: Sync {
    type Point: Copy + Send + Sync;

    fn outline(&self, point: &Self::Point) -> Outline;

    /// A contour that is known to alias no more than `aliasing` at this point.
    fn known_contour(&self, point: &Self::Point, aliasing: f64) -> Option<Contour>;

    /// The terms within which every series is known to die out, if it is.
    fn fading_terms(&self) -> Option<usize> {
        None
    }

    /// The longest series of this `period` that can be afforded.
    fn most_terms(&self, point: &Self::Point, period: f64) -> usize;

    /// The total probability of each law, or its slope.
    fn masses(&self, slope: Slope, points: &[Self::Point], control: Control) -> Result<Vec<f64>>;

    /// At least log E[exp(θY)], and infinity where that is not known.
    fn cumulants(
        &self,
        tilts: Block<f64>,
        points: &[Self::Point],
        control: Control,
    ) -> Result<Vec<Block<f64>>>;

    fn terms(
        &self,
        nodes: Block<Complex64>,
        slope: Slope,
        points: &[Self::Point],
        control: Control,
    ) -> Result<Vec<Terms>>;

    /// The spacing of a lattice that holds all the mass, and that has 0 midway between two points.
    fn lattice(&self) -> Option<f64>;

    /// For each point, the frequencies at which the transform may rise again and its modulus there.
    /// The series has the given `period`.
    fn peaks(
        &self,
        period: f64,
        points: &[Self::Point],
        control: Control,
    ) -> Result<Vec<Vec<(f64, f64)>>>;

    /// The known singularities within `reach` of 0, but for kinks smaller than `least`.
    fn singularities(
        &self,
        point: &Self::Point,
        slope: Slope,
        reach: f64,
        least: f64,
    ) -> Vec<Singularity>;
}

/// The indices that share each key, by rising key. Each list rises too.
pub fn grouped<K: PartialOrd + Copy>(
    keys: impl Iterator<Item = (usize, K)>,
) -> Vec<(K, Vec<usize>)> {
    let mut keys: Vec<(usize, K)> = keys.collect();
    keys.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap_or(std::cmp::Ordering::Equal));
    let runs = keys.chunk_by(|a, b| a.1 == b.1);
    runs.map(|run| (run[0].1, run.iter().map(|entry| entry.0).collect())).collect()
}

/// The entries of `items` at `indices`.
pub fn picked<T: Copy>(items: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| items[index]).collect()
}
