//! Where the moments jump or bend as the clock runs: at the ends of paths of fixed stays alone.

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
