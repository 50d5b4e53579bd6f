"""Runs every timing benchmark, and writes docs/performance.md and its chart.

Needs the bench extra: pip install ".[bench]". Run it on an idle machine with two cores or more.
Given the names of some scripts, it runs only those and keeps the other sections.
"""

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import matplotlib.pyplot as plt

from wearline.atomic import replacing

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"

# Script, heading, and what is compared.
SECTIONS = [
    (
        "markov",
        "Markov lifetimes",
        "From raw arrays to values, so building the model counts. The peers are the\n"
        "paper's 27-term Euler inversion on one batched `expm`; on the grid, 200 cells. JAX is\n"
        "64-bit, compiled and warmed up, with `vmap` or a compiled loop, whichever is quicker.",
    ),
    (
        "forecasts",
        "Forecasts",
        "The model is built from arrays and gives its mean, five quantiles and its CDF at 400\n"
        "times. The generators are dense, and each state is left at the rate 0.4 a day. The peer\n"
        "simulates 100,000 lives in Numba. Our error is the stated one, and the peer's is its gap\n"
        "to our CDF. Memory is the peak beyond the output.",
    ),
    (
        "variation",
        "Scatter",
        "The time of a forecast as above with scatter, over that of the same Markov life without.\n"
        "In brackets, the law is new and is tabulated first. The errors are 1e-7 and 1e-9.",
    ),
    (
        "decisions",
        "Policies",
        "The least CPU time, taking turns. The simulation only prices limits that wearline has\n"
        "to find. Searching the interval too takes 0.3 to 5 s on a lattice, and 3 to\n"
        "20 s by simulation.",
    ),
    (
        "fleets",
        "Fleets",
        "Spares for units with lognormal scatter in three states, by the least CPU time. The peer\n"
        "simulates 750,000 fleets in Numba, for a CDF error of 1e-3.",
    ),
    ("expm", "The matrix exponential", "Batches of complex matrices, beside the peers above."),
    (
        "euler_and_simulation",
        "Euler inversion and simulation",
        "Inversion has the peer above. Simulation draws 200,000 lives, beside a Numba loop on\n"
        "NumPy's `Generator`. Errors are against the exact method.",
    ),
    (
        "semi_markov",
        "Semi-Markov lifetimes and EM",
        "The simulation has the 1.85 million paths that reach 1e-3. Errors are against 4 million\n"
        "paths, so they include that reference's own noise. phasedist is stopped early, which\n"
        "flatters its time.",
    ),
    (
        "repairs",
        "Expected failures",
        "Instant replacement, against a series that is good to 1e-11.",
    ),
    (
        "seasons",
        "Seasons",
        "A CDF at 1,000 times, with five states. The series states its error, and the\n"
        "simulation's is its gap to the series.",
    ),
    ("field_reading", "Reading logs", "One dated sample a minute; pandas parses the dates too."),
    (
        "scaling",
        "Growth, a large model and imports",
        "The dense models follow example 2's recipe. The sparse one is a ring with two short\n"
        "cuts from each state. More jumps make a smoother curve, which takes fewer terms.",
    ),
]

INTRODUCTION = """# Performance

`python benches/run.py` writes this page. Each ratio compares with a peer in the same run, on one
thread unless a table says otherwise. Times are the best of repeated runs, and errors are the
largest absolute ones. Build with `pip install .`; the single code unit that CI asks for slows
`expm` on small matrices by up to a fifth. Held to AVX2, the 5-state CDF is 300 times as fast as
SciPy, its grid 30,000 times, and both simulations 4 times as fast as Numba.

Measured on {machine}.

![Speed and error of the default method against Euler inversion](images/performance.png)
"""


def machine():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "pandas", "JAX"))
    processor = found[1] if found else platform.processor()
    return f"{os.cpu_count()} cores ({processor}), Python {platform.python_version()}, {packages}"


def draw(markov_tables):
    """Two bars for each row of the first table: how much faster, and how accurate."""
    rows = [line.strip("| ").split(" | ") for line in markov_tables.split("\n\n")[0].splitlines()]
    names, *_, ratios, ours, theirs, _ = zip(*rows[:1:-1], strict=True)
    figure, (speed, error) = plt.subplots(1, 2, figsize=(9, 2.9), sharey=True, layout="constrained")
    bars = speed.barh(names, [float(text[:-1].replace(",", "")) for text in ratios], log=True)
    speed.bar_label(bars, ratios, padding=3)
    speed.set(xlabel="times faster than SciPy or JAX, whichever is faster", xlim=(1, 1e6))
    error.plot([float(text) for text in ours], names, "o", label="wearline")
    error.plot([float(text) for text in theirs], names, "s", label="Euler inversion")
    error.set(xlabel="largest error of the CDF", xscale="log", xlim=(1e-16, 1))
    error.grid(alpha=0.3)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    with replacing(DOCS / "images" / "performance.png") as file:
        figure.savefig(file, format="png", dpi=100)


def main(chosen):
    parts, page = [INTRODUCTION.format(machine=machine())], (DOCS / "performance.md").read_text()
    for script, heading, method in SECTIONS:
        if chosen and script not in chosen:
            parts.extend(re.findall(rf"(?ms)^## {heading}\n.*?\n(?=\n## |\Z)", page))
            continue
        print(f"running {script}.py", file=sys.stderr, flush=True)
        tables = subprocess.check_output([sys.executable, HERE / f"{script}.py"], text=True)
        parts.append(f"## {heading}\n\n`benches/{script}.py`\n\n{method}\n\n{tables.strip()}\n")
        if script == "markov":
            draw(tables)
    with replacing(DOCS / "performance.md") as file:
        file.write("\n".join(parts).encode())


if __name__ == "__main__":
    main(sys.argv[1:])
