//! `wearline._core`: conversion between Python and the numerics, one submodule a subject.

mod allocator;
mod arrays;
mod callback;
mod curves;
mod errors;
mod fitting;
mod fleet;
mod inspection;
mod inversion;
mod linalg;
mod markov;
mod numerics;
mod phase_type;
mod repairs;
mod runtime;
mod seasons;
mod semi_markov;
mod simulation;
mod steps;

use pyo3::prelude::*;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

const SUBJECTS: &[(&str, Register)] = &[
    ("curves", curves::register),
    ("fitting", fitting::register),
    ("fleet", fleet::register),
    ("inspection", inspection::register),
    ("inversion", inversion::register),
    ("linalg", linalg::register),
    ("markov", markov::register),
    ("numerics", numerics::register),
    ("phase_type", phase_type::register),
    ("repairs", repairs::register),
    ("runtime", runtime::register),
    ("seasons", seasons::register),
    ("semi_markov", semi_markov::register),
    ("simulation", simulation::register),
    ("steps", steps::register),
];

#[pymodule]
fn _core(core: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = core.py();
    allocator::renew_reserve();
    let imported = py.import("sys")?.getattr("modules")?;
    for (name, register) in SUBJECTS.iter().copied() {
        let path = format!("wearline._core.{name}");
        let subject = PyModule::new(py, &path)?;
        register(&subject)?;
        core.add(name, &subject)?;
        imported.set_item(path, subject)?;
    }
    core.add("__version__", env!("CARGO_PKG_VERSION"))
}
