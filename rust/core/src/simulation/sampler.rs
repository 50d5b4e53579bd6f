//! Random values of a law on [0, ∞].

use rand::RngExt;
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};

use super::Stream;
use super::choices::Choices;
use crate::{Error, Result};

pub struct Sampler {
    family: Family,
    shift: f64,
    scale: f64,
}

enum Family {
    Fixed,
    Uniform,
    Exponential,
    Gamma(Gamma<f64>),
    Weibull {
        power: f64,
    },
    LogNormal {
        sigma: f64,
    },
    /// Row i of `moves` leaves phase i, and the last row enters. The last outcome ends the walk.
    PhaseType {
        moves: Choices,
        means: Vec<f64>,
    },
    /// Uniform between neighbouring `edges`, in a cell that is chosen first.
    Table {
        cells: Choices,
        edges: Vec<f64>,
    },
}

#[inline(always)]
pub fn exponential(stream: &mut Stream) -> f64 {
    Exp1.sample(stream)
}

impl Sampler {
    /// `shift + scale · X`, for a standard X of a family with at most one `shape` parameter.
    pub fn standard(name: &str, shape: f64, shift: f64, scale: f64) -> Result<Self> {
        let invalid = || Error::Invalid(format!("there is no {name} law of shape {shape}"));
        let family = match name {
            "fixed" => Family::Fixed,
            "uniform" => Family::Uniform,
            "exponential" => Family::Exponential,
            "gamma" => Family::Gamma(Gamma::new(shape, 1.0).map_err(|_| invalid())?),
            "weibull" => Family::Weibull { power: 1.0 / shape },
            "lognormal" => Family::LogNormal { sigma: shape },
            _ => return Err(invalid()),
        };
        Ok(Self { family, shift, scale })
    }

    /// A walk through the phases, which must be sure to end soon.
    pub fn phase_type(initial: &[f64], generator: &[f64]) -> Self {
        let size = initial.len();
        let moves = Choices::new(generator.chunks_exact(size).chain([initial]).enumerate().map(
            |(i, row)| {
                let out = f64::from(i == size) - row.iter().sum::<f64>();
                row.iter().copied().chain([out]).enumerate()
            },
        ));
        let means = (0..size).map(|i| -1.0 / generator[i * size + i]).collect();
        Self { family: Family::PhaseType { moves, means }, shift: 0.0, scale: 1.0 }
    }

    /// `masses[i]` spread evenly from `edges[i]` to `edges[i + 1]`, which may be equal or infinite.
    pub fn table(edges: &[f64], masses: &[f64]) -> Self {
        assert_eq!(edges.len(), masses.len() + 1);
        let cells = Choices::among(masses.iter().copied());
        Self { family: Family::Table { cells, edges: edges.to_vec() }, shift: 0.0, scale: 1.0 }
    }

    /// One value: infinite if the event never comes.
    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> f64 {
        let standard = match &self.family {
            Family::Fixed => 0.0,
            Family::Uniform => stream.random(),
            Family::Exponential => exponential(stream),
            Family::Gamma(gamma) => gamma.sample(stream),
            Family::Weibull { power } => exponential(stream).powf(*power),
            Family::LogNormal { sigma } => (sigma * stream.sample::<f64, _>(StandardNormal)).exp(),
            Family::PhaseType { moves, means } => {
                let (mut phase, mut total) = (moves.draw(means.len(), stream), 0.0);
                while let Some(mean) = means.get(phase) {
                    total += mean * exponential(stream);
                    phase = moves.draw(phase, stream);
                }
                total
            }
            Family::Table { cells, edges } => {
                let cell = cells.draw(0, stream);
                let (low, high) = (edges[cell], edges[cell + 1]);
                if high < f64::INFINITY {
                    low + (high - low) * stream.random::<f64>()
                } else {
                    high
                }
            }
        };
        self.shift + self.scale * standard
    }
}
