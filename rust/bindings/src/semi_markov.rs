//! Bindings of `wearline_core::wear::semi_markov`.

use std::sync::Arc;

use numpy::{Complex64, IntoPyArray, PyArray1, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;
use wearline_core::numerics::hermite::Spline;
use wearline_core::repairs::convolution::evaluate;
use wearline_core::wear::semi_markov::equation::{self, Edge, Stay};
use wearline_core::wear::semi_markov::holding::{self, Source};
use wearline_core::wear::semi_markov::{curve, moments, solve};

use crate::arrays::row_major;
use crate::callback::run_with;
use crate::runtime::{run, run_large};

type Vector<'py> = PyReadonlyArray1<'py, f64>;
type Indices<'py> = PyReadonlyArray1<'py, usize>;
type Array<'py> = Bound<'py, PyArray1<f64>>;

fn pairs([times, masses]: &[Vector; 2]) -> Vec<(f64, f64)> {
    times.as_array().iter().copied().zip(masses.as_array().iter().copied()).collect()
}

#[pyclass(frozen, module = "wearline._core.semi_markov")]
struct Holding(Arc<holding::Holding>);

#[pymethods]
impl Holding {
    /// `law` has the support, the atoms, a typical value and the error; `part` the age and extent.
    #[new]
    fn new(
        sf: Bound<'_, PyAny>,
        law: ([f64; 2], [Vector; 2], f64, f64),
        part: [f64; 2],
        tol: f64,
    ) -> PyResult<Self> {
        let source = Source { support: law.0, atoms: &pairs(&law.1), typical: law.2, error: law.3 };
        run_with(&sf, |sf, _| holding::Holding::new(sf, &source, part, tol))
            .map(|law| Self(Arc::new(law)))
    }

    #[getter]
    fn end(&self) -> f64 {
        self.0.survival.end()
    }

    fn equilibrium(&self, py: Python<'_>, mean: f64) -> PyResult<Self> {
        run(py, |_| Ok(Self(Arc::new(self.0.equilibrium(mean)))))
    }
}

#[pyclass(frozen, module = "wearline._core.semi_markov")]
struct Equation(equation::Equation);

#[pymethods]
impl Equation {
    /// Each edge has a row, a stay, a next row and a chance. The start's row stands for no next.
    #[new]
    fn new(
        stays: Vec<(f64, f64, Bound<'_, Holding>)>,
        edges: (Indices, Indices, Indices, Vector),
        slopes: Vector,
        tol: f64,
    ) -> PyResult<Self> {
        let stay = |(pace, gain, law): (_, _, Bound<Holding>)| Stay {
            pace,
            gain,
            law: law.get().0.clone(),
        };
        let stays = stays.into_iter().map(stay).collect();
        let [sources, kinds, targets] = [&edges.0, &edges.1, &edges.2].map(row_major);
        let start = sources.iter().copied().max().unwrap_or(0);
        let mut rows = vec![Vec::new(); start + 1];
        for (index, &chance) in row_major(&edges.3).iter().enumerate() {
            let to = Some(targets[index]).filter(|&row| row < start);
            rows[sources[index]].push(Edge { stay: kinds[index], to, chance });
        }
        let (py, slopes) = (slopes.py(), row_major(&slopes).into_owned());
        run(py, |control| equation::Equation::new(stays, rows, slopes, tol, control)).map(Self)
    }

    #[getter]
    fn visits<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.0.visits.to_pyarray(py)
    }

    #[getter]
    fn may_stop(&self) -> bool {
        self.0.may_stop()
    }

    fn solve(&self, py: Python<'_>) -> PyResult<Curve> {
        run(py, |control| solve::curve(&self.0, control)).map(Curve)
    }

    fn solve_long_life(&self, py: Python<'_>, allowed: f64) -> PyResult<Option<Curve>> {
        Ok(run(py, |control| solve::long_life(&self.0, allowed, control))?.map(Curve))
    }

    fn moments(
        &self,
        curve: Bound<'_, Curve>,
        centre: f64,
        order: usize,
    ) -> PyResult<([f64; 2], f64)> {
        let (py, curve) = (curve.py(), &curve.get().0);
        run(py, |control| moments::about(&self.0, curve, centre, order, control))
    }
}

#[pyclass(frozen, module = "wearline._core.semi_markov")]
struct Curve(curve::Curve);

#[pymethods]
impl Curve {
    #[new]
    fn new(spline: Option<[Vector; 3]>, steps: [Vector; 2], mass: f64, error: f64) -> Self {
        let spline = spline.map_or_else(Spline::zero, |arrays| {
            let [knots, values, slopes] = arrays.map(|array| row_major(&array).into_owned());
            Spline { knots, values, slopes }
        });
        Self(curve::Curve::new(spline, pairs(&steps), mass, error))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> ([Array<'py>; 3], [Array<'py>; 2], f64, f64) {
        let Spline { knots, values, slopes } = &self.0.spline;
        let spline = [knots, values, slopes].map(|array| array.to_pyarray(py));
        (spline, self.steps(py), self.0.mass, self.0.error)
    }

    #[getter]
    fn mass(&self) -> f64 {
        self.0.mass
    }

    #[getter]
    fn error(&self) -> f64 {
        self.0.error
    }

    #[getter]
    fn is_continuous(&self) -> bool {
        self.0.is_continuous()
    }

    fn steps<'py>(&self, py: Python<'py>) -> [Array<'py>; 2] {
        let (times, masses): (Vec<_>, Vec<_>) = self.0.steps.iter().copied().unzip();
        [times, masses].map(|values| values.into_pyarray(py))
    }

    fn values<'py>(&self, points: Vector<'py>, density: bool) -> PyResult<Array<'py>> {
        let (py, points) = (points.py(), row_major(&points));
        let value = |point| if density { self.0.pdf(point) } else { self.0.cdf(point) };
        Ok(run_large(py, points.len(), |control| evaluate(&points, 100.0, control, value))?
            .into_pyarray(py))
    }

    fn quantiles<'py>(&self, levels: Vector<'py>, from_above: bool) -> PyResult<Array<'py>> {
        let (py, levels) = (levels.py(), row_major(&levels));
        Ok(run_large(py, 24 * levels.len(), |control| {
            self.0.quantiles(&levels, from_above, control)
        })?
        .into_pyarray(py))
    }

    fn moments(&self, py: Python<'_>, centre: f64, order: usize) -> PyResult<[f64; 2]> {
        run(py, |_| Ok(moments::of_curve(&self.0, moments::EVERYWHERE, centre, order)))
    }

    fn transform<'py>(
        &self,
        points: PyReadonlyArray1<'py, Complex64>,
    ) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
        let (py, points) = (points.py(), row_major(&points));
        let at = |_: &mut (), index: usize| Ok(self.0.transform(points[index]));
        Ok(run_large(py, 6 * points.len(), |control| control.map(points.len(), || (), at))?
            .into_pyarray(py))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Holding>()?;
    module.add_class::<Equation>()?;
    module.add_class::<Curve>()
}
