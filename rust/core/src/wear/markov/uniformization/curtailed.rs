//! A lifetime's CDF on the calendar clock, from only as many steps as a life can take.
//!
//! A unit that has taken more than N steps by some time has failed by then, unless its life has
//! more than N steps. So N need not cover the slowest rate, nor the latest time. Early times sum
//! the chances of having failed, which keeps the digits of a tail. Late times sum those of having
//! survived, to which steps past N add nothing.
//!
//! Between the knots a and b, the Poisson means μ₁ and μ₂ of a time t obey μ₁/a + μ₂/b = pace.
//! Powers of that sum raise all terms to one degree, which leaves a polynomial times exp(-pace · t).

use super::bundles::{self, Bundle, Spans, horner};
use super::elevation::{self, Raised, Target};
use super::life_steps::LifeSteps;
use super::steps::Steps;
use super::{Estimate, Setting, Tail};
use crate::numerics::simd::{Pack, Simd};
use crate::numerics::words::exp;
use crate::wear::distribution::Quantity;
use crate::{Control, Result};

/// The bound on the chance of a longer life. The chance itself is under a tenth of it.
const LOG_NEGLECTED: f64 = -30.0;
/// Past these, the powers or the coefficients would overflow.
const MOST_DEGREE: usize = 300;
const MOST_LOG_SIZE: f64 = 600.0;

pub struct Curtailed {
    /// Where each span starts. In the last one, which has no entry, every unit has failed.
    edges: Vec<f64>,
    spans: Vec<Span>,
    targets: Vec<Target>,
    raised: Raised,
    pace: f64,
    /// The unit of the Poisson means, in which the polynomials stay near 1.
    unit: f64,
}

struct Span {
    target: usize,
    /// The knots on both sides. The second may be infinite.
    knots: [f64; 2],
    /// Whether μ₁ is the larger mean.
    is_first_half: bool,
}

impl Curtailed {
    /// `None` unless it is quicker than the `rival`, and within the range of a double.
    pub fn new(on: Setting, rival: &Estimate) -> Result<Option<Self>> {
        let Setting { chain, uniformized, law, control } = on;
        let Quantity::Lifetime { threshold } = law.quantity else { return Ok(None) };
        let pace = uniformized.pace;
        let life_steps =
            uniformized.life_steps.get_or_init(|| LifeSteps::new(&Steps::new(chain, uniformized)));
        let [median, most] =
            [0.5f64.ln(), LOG_NEGLECTED].map(|chance| life_steps.most(pace * threshold, chance));
        // Over half the clocks have passed `median` by then, so some percent of units have failed.
        let late = (median.min(1e6) + 2.0) / pace;
        // Nothing makes up for the steps that an early time leaves out, so it takes two more.
        let early_degree = |end: f64| elevation::degree(pace * end.min(late), chain.size()) + 2;
        let degree = (most as usize).max(early_degree(late));
        let worth = rival.degree * if rival.curve_cost > 0.0 { 0.8 } else { 1.1 };
        if !(degree <= MOST_DEGREE && degree as f64 <= worth && pace > 0.0) {
            return Ok(None);
        }
        let rows = degree as f64;
        let (unit, over) = (rows / std::f64::consts::E, (rows + 10.0 * rows.sqrt() + 40.0) / pace);

        let (mut edges, mut spans, mut targets) = (Vec::new(), Vec::new(), Vec::new());
        for (piece, (&before, &after)) in law.knots.iter().zip(&law.knots[1..]).enumerate() {
            let half = if after.is_finite() { (after - before) / (after + before) } else { 1.0 };
            let middle = (before + before * half).max(before.next_up());
            let growth = [after, before].map(|knot| unit / (pace * knot));
            for (from, to, is_late) in [(before, late, false), (before.max(late), over, true)] {
                let to = to.min(after);
                if from >= to {
                    continue;
                }
                let own = if is_late { degree } else { early_degree(after) };
                let own = degree - (degree - own) / elevation::FUSED * elevation::FUSED;
                if 2.0 * unit + own as f64 * (growth[0] + growth[1]).ln() > MOST_LOG_SIZE {
                    return Ok(None);
                }
                for (start, end, is_first_half) in
                    [(from, middle, true), (from.max(middle), to, false)]
                {
                    if start < end.min(to) {
                        edges.push(start);
                        spans.push(Span {
                            target: targets.len(),
                            knots: [before, after],
                            is_first_half,
                        });
                    }
                }
                let band = law.knots.len() - 2 - piece;
                targets.push(Target { band, degree: own, growth, is_complement: is_late });
            }
        }
        edges.extend([over.clamp(law.first(), law.knots[law.knots.len() - 1]), f64::INFINITY]);

        let table = uniformized.table(chain, Tail::Upper, 0..=degree, control)?;
        let mut weights = vec![1.0; degree + 1];
        (1..=degree).for_each(|n| weights[n] = weights[n - 1] * (unit / n as f64));
        let raised = elevation::raise(&table, 0, &weights, &targets);
        Ok(Some(Self { edges, spans, targets, raised, pace, unit }))
    }

    /// Fills `out` at `points`, which lie inside the support.
    pub fn evaluate(&self, points: &[f64], out: &mut [f64], control: Control) -> Result<()> {
        bundles::evaluate((self, &self.edges), self.raised.degree, points, out, control)
    }
}

impl Spans for Curtailed {
    #[inline(always)]
    fn on<S: Simd>(&self, span: usize, mut times: Bundle<S>) -> Bundle<S> {
        let simd = times[0].0;
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        let Some(&Span { target, knots: [before, after], is_first_half }) = self.spans.get(span)
        else {
            return [one; _];
        };
        let (mut larger, mut ratios, mut squares) = (times, times, times);
        let scale = self.pace / self.unit;
        for (r, &time) in times.iter().enumerate() {
            let since = time - Pack::splat(simd, before);
            let means = if after.is_finite() {
                let (until, scale) = (Pack::splat(simd, after) - time, scale / (after - before));
                [
                    until * Pack::splat(simd, scale * before),
                    since * Pack::splat(simd, scale * after),
                ]
            } else {
                [Pack::splat(simd, scale * before), since * Pack::splat(simd, scale)]
            };
            let [small, large] = if is_first_half { [means[1], means[0]] } else { means };
            (larger[r], ratios[r]) = (large, small / large);
            squares[r] = ratios[r] * ratios[r];
        }

        // The odd and the even powers run side by side. Zeros pad the coefficients at both ends.
        let Target { degree, is_complement, .. } = self.targets[target];
        let (padded, pairs) = (self.raised.padded(target, degree), degree / 2 + 1);
        let [odd, even] = if is_first_half {
            horner(padded[degree % 2..][..2 * pairs].as_chunks().0.iter().copied(), squares)
        } else {
            horner(
                padded[1..][..2 * pairs].as_chunks().0.iter().rev().map(|&[a, b]| [b, a]),
                squares,
            )
        };
        let mut powers = larger;
        for bit in (0..degree.ilog2()).rev() {
            for (power, &base) in powers.iter_mut().zip(&larger) {
                *power = *power * *power * if degree >> bit & 1 == 1 { base } else { one };
            }
        }
        for (r, time) in times.iter_mut().enumerate() {
            let decay = exp(*time * Pack::splat(simd, -self.pace));
            let chance = odd[r].mul_add(ratios[r], even[r]) * powers[r] * decay;
            *time = if is_complement { one - chance.if_below(zero, zero, chance) } else { chance };
        }
        times
    }
}
