//! Moments of the total, from the Taylor series of its double transform at s = 0.
//!
//! Unlike integrals over the curve, these see all of a heavy tail. The system is solved in power
//! series of s, and one Laplace inversion in the clock (Abate and Whitt 1995) gives each moment.
//! Fixed stays make the moments jump, so the inversion keeps to the gap between two jumps. Where that
//! is narrow and no tail is heavy, the curve serves.

use std::array::from_fn;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::curve::Curve;
use super::equation::{Equation, Stay};
use super::jumps::{self, extrapolate, roughness};
use super::periodicity::Periodicity;
use crate::laws::line::Line;
use crate::laws::survival::Survival;
use crate::numerics::elimination::{BLOCK, Block};
use crate::numerics::laplace::bromwich::{OneSided, length, level_for};
use crate::numerics::simd::Scalar;
use crate::{Control, Result};

/// Aliasing is exp(-22), and rounding grows by exp(11).
const DAMPING: f64 = 11.0;
const ALIASING: f64 = 1e-14;
const FEWEST_TERMS: f64 = 64.0;
/// The least and the most terms for each that reaches a peak in the clock, or else the last figure.
const TERMS: (f64, f64, f64) = (4.0, 32.0, 2048.0);
/// The most transforms of stays, and the most nanoseconds in the linear systems.
const MOST_WORK: (f64, f64) = (4e5, 2e9);
/// The series has settled when the moment changes by this share of the tolerance.
const SETTLED: f64 = 1e-3;
/// The taper smears 1e-9 of a jump over this time, times the number of terms.
const SMEAR: f64 = 30.0;
/// A gap of this many smears has room for the points of an extrapolation.
const ROOMY_GAP: f64 = 4.0;
/// The most terms, and nanoseconds, that are spent on a gap where the curve would serve too.
const QUICK: (f64, f64) = (16_384.0, 1e8);
/// Kinks come with jumps and converge slowly: the share of the tolerance at which they have settled,
/// and the terms allowed for each that resolves the gap.
const KINKS: (f64, f64) = (0.03, 8.0);
/// A curve this close gives better moments than the transform, if no tail is heavy.
const CLOSE_CURVE: f64 = 1e-6;
/// The body of a curve is this many of its central 99% intervals, and as many longest stays.
const BODY: f64 = 3.0;

/// E[(T - centre)ⁿ] for n = `order` - 1 and `order`, which must be finite, and the share of the
/// second that jumps and kinks leave in doubt.
pub fn about(
    equation: &Equation,
    curve: &Curve,
    centre: f64,
    order: usize,
    control: Control,
) -> Result<([f64; 2], f64)> {
    let (has_jumps, is_close) = (equation.has_fixed_stays(), curve.error <= CLOSE_CURVE);
    let prefers_curve = match has_jumps {
        true => is_close || order > 4,
        false => is_close && equation.stays.iter().all(|stay| stay.pace > 0.0),
    };
    let of_range = |range| Ok((of_curve(curve, range, centre, order), 0.0));
    if prefers_curve && let Some(body) = body(equation, curve, control)? {
        return of_range(body);
    }
    let by_series = match order {
        1 => of_transform::<2>,
        2 => of_transform::<3>,
        3 => of_transform::<4>,
        4 => of_transform::<5>,
        _ => return of_range(EVERYWHERE),
    };
    let clock = Clock::new(equation, order, control)?;
    if has_jumps
        && !prefers_curve
        && !clock.is_quick()
        && let Some(body) = body(equation, curve, control)?
    {
        return of_range(body);
    }
    by_series(equation, &clock, centre, control)
}

/// The series in the clock: how many terms it starts with and may take, and what it must avoid.
struct Clock {
    has_jumps: bool,
    /// The jumps on both sides of the clock's end, if the series can tell them apart.
    gap: Option<[f64; 2]>,
    terms: f64,
    most: f64,
    term_cost: f64,
}

impl Clock {
    fn new(equation: &Equation, order: usize, control: Control) -> Result<Self> {
        let (reach, has_jumps) =
            (Periodicity::of(equation).reach as f64, equation.has_fixed_stays());
        let term_cost =
            equation.system.cost() * ((order + 1) * (order + 2) / 2) as f64 / BLOCK as f64;
        let affordable = (MOST_WORK.0 / equation.stays.len() as f64)
            .min(MOST_WORK.1 / term_cost)
            .max(FEWEST_TERMS);
        let (mut terms, mut most) = (TERMS.0 * reach, (TERMS.1 * reach).max(TERMS.2));
        let mut gap = None;
        if has_jumps {
            let to_resolve = |[before, after]: [f64; 2]| ROOMY_GAP * SMEAR / (after - before);
            gap = jumps::around_the_end(equation, control)?
                .filter(|&gap| to_resolve(gap) <= affordable);
            terms = gap.map_or(affordable, to_resolve).max(terms).max(TERMS.2 / 2.0);
            most = (KINKS.1 * terms).max(QUICK.0).max(most);
        }
        let (terms, most) = (terms.clamp(FEWEST_TERMS, affordable), most.min(affordable));
        Ok(Self { has_jumps, gap, terms, most, term_cost })
    }

    fn is_quick(&self) -> bool {
        self.gap.is_some() && self.terms <= QUICK.0.min(QUICK.1 / self.term_cost)
    }
}

pub const EVERYWHERE: [f64; 2] = [0.0, f64::INFINITY];

/// The same two moments of the part of the curve that lies in `range`.
pub fn of_curve(curve: &Curve, range: [f64; 2], centre: f64, order: usize) -> [f64; 2] {
    let points = || curve.quadrature().filter(|point| (range[0]..=range[1]).contains(&point.0));
    let sum = |n: usize| points().map(|(x, mass)| mass * (x - centre).powi(n as i32)).sum::<f64>();
    [order - 1, order].map(|n| sum(n) / sum(0))
}

/// The range of the curve that gives the moments, or `None` where the transform does better.
///
/// The curve is poor in a far tail, where its small error weighs much. So a tail that no stay is
/// long enough to make is left out.
fn body(equation: &Equation, curve: &Curve, control: Control) -> Result<Option<[f64; 2]>> {
    let ends = curve.quantiles(&[0.005, 0.995], false, control)?;
    let (centre, near) = (ends[0].midpoint(ends[1]), BODY * (ends[1] - ends[0]));
    let shifts =
        equation.stays.iter().map(|stay| stay.lever(centre).abs() * stay.law.survival.end());
    let longest = BODY * shifts.fold(0.0, f64::max);
    let (mut all, mut far) = (0.0, 0.0);
    for (place, mass) in curve.quadrature() {
        let distance = (place - centre).abs();
        let square =
            if distance <= near + longest { mass * distance.min(1e150).powi(2) } else { 0.0 };
        (all, far) = (all + square, far + if distance > near { square } else { 0.0 });
    }
    let is_compact = far <= BODY * equation.tol * all;
    Ok(is_compact.then_some([centre - near - longest, centre + near + longest]))
}

/// The last two of the `N` moments from order 0 on, and the doubt of the last.
fn of_transform<const N: usize>(
    equation: &Equation,
    clock: &Clock,
    centre: f64,
    control: Control,
) -> Result<([f64; 2], f64)> {
    let (unit, stays) = (equation.typical(), &equation.stays);
    let (mut level, mut rough) = (level_for(clock.terms), f64::NAN);
    let weighted: Vec<Vec<Survival>> = stays.iter().map(|stay| weighted(stay, N)).collect();
    let mut lines: Vec<[Line; N]> = (stays.iter().zip(&weighted))
        .map(|(stay, weighted)| {
            let function = |n: usize| if n == 0 { &stay.law.survival } else { &weighted[n - 1] };
            from_fn(|n| Line::new(function(n), DAMPING * stay.pace))
        })
        .collect();
    // A stay that stops the clock has the same inputs at every term.
    let unchanging: Vec<_> = (stays.iter().zip(&lines))
        .map(|(stay, lines)| (stay.pace == 0.0).then(|| inputs(stay, lines, 0, centre, unit)))
        .collect();
    let mut blocks: Vec<[Block; N]> = Vec::new();
    loop {
        let (done, count) = (blocks.len(), length(level));
        for (stay, lines) in stays.iter().zip(&mut lines).filter(|pair| pair.0.pace > 0.0) {
            control.check()?;
            let (top, uses) = (PI * count as f64 * stay.pace, (count - BLOCK * done) as f64);
            lines.iter_mut().for_each(|line| line.prepare(top, uses, ALIASING));
        }
        let block = |_: &mut (), index: usize| {
            let of_stay = |(i, stay): (usize, _)| {
                unchanging[i].unwrap_or_else(|| {
                    inputs(stay, &lines[i], BLOCK * (done + index), centre, unit)
                })
            };
            Ok(equation
                .system
                .solve(&stays.iter().enumerate().flat_map(of_stay).collect::<Vec<_>>()))
        };
        let work = clock.term_cost * count as f64;
        blocks.extend(control.sized(work).map(count / BLOCK - done, || (), block)?);
        let at = |n: usize, level: usize, time: f64| {
            OneSided::new(DAMPING, time).sum(level, |k| blocks[k / BLOCK][n][k % BLOCK])
        };
        let smear = SMEAR / count as f64;
        let at_end = |n: usize| match clock.gap {
            Some([before, after]) => extrapolate::<N>(
                |time| at(n, level, time),
                [before + smear, after - smear],
                smear / 2.0,
            ),
            None => at(n, level, 1.0),
        };
        let [total, lower, fine] = [0, N - 2, N - 1].map(at_end);
        // A third moment about the mean may be 0, so the second gives its scale.
        let scale = fine.abs().max(if N == 4 { lower.abs().powf(1.5) } else { 0.0 });
        if !clock.has_jumps {
            rough = at(N - 1, level - 1, 1.0);
        }
        let change = (fine - std::mem::replace(&mut rough, fine)).abs() / scale;
        let settled = if clock.has_jumps { KINKS.0 } else { SETTLED } * equation.tol;
        if 2.0 * count as f64 > clock.most || change <= settled {
            // A first series of a gap has nothing to be compared with, and `max` drops its NaN.
            let mut doubt = change.max(0.0);
            if clock.has_jumps && clock.gap.is_none() {
                doubt =
                    roughness(|time| at(N - 1, level, time), smear) / scale + 1.0 / count as f64;
            }
            let factor = |n: usize| (1..=n).map(|k| -unit * k as f64).product::<f64>() / total;
            return Ok(([lower * factor(N - 2), fine * factor(N - 1)], doubt));
        }
        level += 2;
    }
}

/// The survival function times (t / scale)ⁿ, for n from 1 to below `count`.
fn weighted(stay: &Stay, count: usize) -> Vec<Survival> {
    let mut functions: Vec<Survival> = Vec::new();
    for _ in 1..count {
        functions.push(functions.last().unwrap_or(&stay.law.survival).times_time(stay.law.scale));
    }
    functions
}

/// A stay's two inputs to the system as series in s · `unit`, for the terms from `first` on.
fn inputs<const N: usize>(
    stay: &Stay,
    lines: &[Line; N],
    first: usize,
    centre: f64,
    unit: f64,
) -> [[Block; N]; 2] {
    let (mut passing, mut ending) = ([[Complex64::ZERO; BLOCK]; N], [[Complex64::ZERO; BLOCK]; N]);
    let lever = stay.lever(centre) / unit;
    let heights: [f64; BLOCK] = from_fn(|lane| PI * (first + lane) as f64 * stay.pace);
    let (mut factor, mut carried) = (1.0, [Complex64::ONE; BLOCK]);
    for (n, line) in lines.iter().enumerate() {
        let values = line.at(Scalar, heights, &mut 0.0);
        for lane in 0..BLOCK {
            let (z, lasting) =
                (Complex64::new(DAMPING * stay.pace, heights[lane]), factor * values[lane]);
            (passing[n][lane], ending[n][lane]) =
                (carried[lane] - z * lasting, stay.pace * lasting);
            carried[lane] = -lever * lasting;
        }
        factor *= -lever * stay.law.scale / (n + 1) as f64;
    }
    [passing, ending]
}
