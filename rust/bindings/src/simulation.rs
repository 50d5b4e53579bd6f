//! Bindings of `wearline_core::simulation`.

use std::sync::Arc;

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyReadwriteArray1, PyReadwriteArray2};
use pyo3::prelude::*;
use wearline_core::simulation::{
    self, Environment, Goal, Growth, Markov, Run, Sampler, Seasonal, SemiMarkov, Shocks, Stay,
    Unit, Variation,
};

use crate::arrays::row_major;
use crate::errors;
use crate::runtime::{run, run_large};

type Vector<'py> = PyReadonlyArray1<'py, f64>;
/// The weight, the state, the next state and the duration of each stay.
type Stays<'py> = Vec<(f64, usize, usize, Bound<'py, Law>)>;
/// The factors on all wear, the start, the factor on the thresholds, and the noise.
type Varied<'py> = (Vec<Bound<'py, Law>>, Option<Bound<'py, Law>>, Option<Bound<'py, Law>>, f64);

#[pyclass(frozen, module = "wearline._core.simulation")]
pub struct Law(pub Arc<Sampler>);

#[pymethods]
impl Law {
    #[staticmethod]
    fn standard(family: &str, shape: f64, shift: f64, scale: f64) -> PyResult<Self> {
        let sampler = Sampler::standard(family, shape, shift, scale).map_err(errors::from_error)?;
        Ok(Self(Arc::new(sampler)))
    }

    #[staticmethod]
    fn phase_type(initial: Vector, generator: PyReadonlyArray2<f64>) -> PyResult<Self> {
        let (py, initial, generator) = (initial.py(), row_major(&initial), row_major(&generator));
        run_large(py, 8 * generator.len(), |_| {
            Ok(Self(Arc::new(Sampler::phase_type(&initial, &generator))))
        })
    }

    #[staticmethod]
    fn table(edges: Vector, masses: Vector) -> PyResult<Self> {
        let (py, edges, masses) = (edges.py(), row_major(&edges), row_major(&masses));
        run_large(py, 12 * edges.len(), |_| Ok(Self(Arc::new(Sampler::table(&edges, &masses)))))
    }
}

#[derive(FromPyObject)]
enum Switching<'py> {
    /// The generator and the initial law.
    Markov(PyReadonlyArray2<'py, f64>, Vector<'py>),
    /// The generators one below the other, the initial law, the durations and the start.
    Seasonal(PyReadonlyArray2<'py, f64>, Vector<'py>, Vec<f64>, f64),
    /// The first stays and the later ones.
    SemiMarkov(Stays<'py>, Stays<'py>),
}

fn stays(given: Stays) -> Vec<Stay> {
    let stay = |(weight, state, then, law): (_, _, _, Bound<Law>)| Stay {
        weight,
        state,
        then,
        duration: law.get().0.clone(),
    };
    given.into_iter().map(stay).collect()
}

#[pyclass(frozen, module = "wearline._core.simulation")]
pub struct Simulator(pub simulation::Simulator);

#[pymethods]
impl Simulator {
    #[new]
    #[pyo3(signature = (switching, rates, shocks, growth, variation=None))]
    fn new(
        py: Python<'_>,
        switching: Switching,
        rates: Vec<f64>,
        shocks: Vec<(f64, Bound<Law>)>,
        growth: Option<(Vec<f64>, Vec<f64>)>,
        variation: Option<Varied>,
    ) -> PyResult<Self> {
        let sampler = |law: Bound<Law>| law.get().0.clone();
        let variation = variation.map(|(factors, start, threshold, noise)| Variation {
            factors: factors.into_iter().map(sampler).collect(),
            start: start.map(sampler),
            threshold: threshold.map(sampler),
            noise,
        });
        let shocks =
            shocks.iter().map(|(rate, law)| Shocks { rate: *rate, size: law.get().0.clone() });
        let growth = growth.map(|(gains, distances)| Growth { gains, distances });
        let unit = Unit { rates, shocks: shocks.collect(), growth };
        let active = unit.active_states();
        let chain = |generators, initial| {
            let (generators, initial) = (row_major(&generators), row_major(&initial));
            run_large(py, 8 * generators.len(), |_| Ok(Markov::new(&generators, &initial, &active)))
        };
        let environment = match switching {
            Switching::Markov(generator, initial) => {
                Environment::Markov(chain(generator, initial)?)
            }
            Switching::Seasonal(generators, initial, durations, start) => {
                Environment::Seasonal(Seasonal::new(chain(generators, initial)?, &durations, start))
            }
            Switching::SemiMarkov(first, later) => {
                let (first, later) = (stays(first), stays(later));
                Environment::SemiMarkov(run(py, |_| Ok(SemiMarkov::new(first, later, &active)))?)
            }
        };
        Ok(Self(simulation::Simulator { environment, unit, variation }))
    }

    fn events_per_path(&self, py: Python<'_>, threshold: f64, horizon: f64) -> PyResult<f64> {
        run(py, |control| self.0.events_per_path(Goal { threshold, horizon }, control))
    }

    fn sample(
        &self,
        threshold: f64,
        horizon: f64,
        seed: u64,
        replication: u64,
        mut out: PyReadwriteArray1<f64>,
    ) -> PyResult<()> {
        let (py, out, goal) = (out.py(), out.as_slice_mut()?, Goal { threshold, horizon });
        run(py, |control| self.0.sample(goal, Run { seed, replication }, out, control))
    }

    fn count(
        &self,
        thresholds: Vector,
        times: Vector,
        paths: usize,
        seed: u64,
        replication: u64,
        mut counts: PyReadwriteArray2<f64>,
    ) -> PyResult<()> {
        let (py, counts) = (counts.py(), counts.as_slice_mut()?);
        let grid = (&*row_major(&thresholds), &*row_major(&times));
        run_large(py, 4 * (counts.len() + grid.0.len() + grid.1.len()), |control| {
            self.0.count(grid, paths, Run { seed, replication }, counts, control)
        })
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Law>()?;
    module.add_class::<Simulator>()
}
