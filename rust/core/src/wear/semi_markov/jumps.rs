//! Where the moments jump as the clock runs, and how to read them from a series that smears jumps.
//!
//! They jump, or bend, at the ends of paths of fixed stays alone.

use std::array::from_fn;

use super::equation::Equation;
use super::paths::{Path, merged};
use crate::{Control, Result};

const LIGHTEST: f64 = 1e-12;
const MOST_BRANCHES: usize = 300_000;

/// The last such place before the clock's end and the first from there on, unless they are too
/// many to list.
pub fn around_the_end(equation: &Equation, control: Control) -> Result<Option<[f64; 2]>> {
    let (mut paths, mut branches) = (vec![Path::start(equation.rows.len() - 1, 1.0)], 0);
    let (mut before, mut after) = (0.0, f64::INFINITY);
    for generation in 0usize.. {
        let mut next = Vec::new();
        for path in &paths {
            for edge in equation.rows[path.state].iter().filter(|edge| edge.to.is_some()) {
                let stay = &equation.stays[edge.stay];
                // A stay that stops the clock may have any length.
                let lengths = if stay.pace > 0.0 { &stay.law.atoms[..] } else { &[(0.0, 1.0)] };
                branches += lengths.len();
                if branches > MOST_BRANCHES {
                    return Ok(None);
                }
                next.extend(lengths.iter().map(|&(time, mass)| path.after(edge, stay, time, mass)));
            }
        }
        // Paths that meet on the clock are one here, whatever they have earned.
        next.iter_mut().for_each(|path| path.total = 0.0);
        paths = merged(next);
        paths.retain(|path| path.weight > LIGHTEST);
        paths.retain(|path| {
            let goes_on = path.clock < 1.0 - Path::slack(generation);
            match goes_on {
                true => before = path.clock.max(before),
                false => after = path.clock.min(after),
            }
            goes_on
        });
        if paths.is_empty() {
            break;
        }
        control.check()?;
    }
    Ok(Some([before, after]))
}

/// The value at 1 of a `function` that is known only in `range`, by `N` points a `step` apart.
///
/// Between two jumps, a moment of order n is about a polynomial of degree n.
pub fn extrapolate<const N: usize>(
    function: impl Fn(f64) -> f64,
    range: [f64; 2],
    step: f64,
) -> f64 {
    let nearest = 1f64.max(range[0]).min(range[1]);
    if nearest == 1.0 {
        return function(1.0);
    }
    let times: [f64; N] = from_fn(|k| nearest + k as f64 * step.copysign(nearest - 1.0));
    let weight = |time: f64| {
        let others = times.iter().filter(|&&other| other != time);
        others.map(|other| (1.0 - other) / (time - other)).product::<f64>()
    };
    times.iter().map(|&time| weight(time) * function(time)).sum()
}

/// How far a `function` strays from its chord within `reach` of 1: half of any jump there.
pub fn roughness(function: impl Fn(f64) -> f64, reach: f64) -> f64 {
    let values: [f64; 13] = from_fn(|k| function(1.0 + reach * (k as f64 / 6.0 - 1.0)));
    let chord = |k: usize| values[0] + (values[12] - values[0]) * k as f64 / 12.0;
    values.iter().enumerate().map(|(k, value)| (value - chord(k)).abs()).fold(0.0, f64::max)
}
