//! The series of one contour for many points, made longer until each has converged.
//!
//! Terms that die out are summed as they are. Otherwise they are tapered, which converges fast away
//! from steps and kinks, and the known ones nearby are taken out in closed form (Eckhoff 1995).

use std::f64::consts::PI;
use std::sync::OnceLock;

use num_complex::Complex64;

use super::contour::Contour;
use super::family::{Block, Family, Goal, Outline, Singularity, Slope, picked};
use super::harmonics::Harmonics;
use super::taper;
use crate::numerics::simd::WIDEST;
use crate::{Control, Result};

/// Twice what a normal law takes.
const FIRST_TERMS: usize = 48;
/// From so many terms on, an error that is merely acceptable ends a series: of a smooth law, and of
/// a rough one.
const PATIENCE: [usize; 2] = [3072, 192];
/// From this many terms on, looking for singularities costs less than going on without them.
const SINGULARITIES_FROM: usize = 384;
/// Beyond so many wavelengths of the last term, the taper hides a singularity.
const SINGULARITY_REACH: f64 = 40.0;
/// A density is needed to fewer digits, and near a kink no length would do.
const SLOPE_THRIFT: usize = 16;
/// The taper ends within 1e-14 of 0.
const SHARPNESS: f64 = 11.1;
/// The share of a series over which the taper is 1 but for a few percent.
const FLAT_SHARE: f64 = 0.4;
/// The rest of a series is within this many times its count times its last term, even at a step.
const PLAIN_SAFETY: f64 = 3.0;
/// The same for a tapered sum and its change from one half as long.
const TAPER_SAFETY: f64 = 2.5;
/// A series that is known to die out ends at this share of its goal, or of the second if less.
const FADED_SHARE: f64 = 0.2;
const LOOSEST_FADED: f64 = 1e-7;
/// A period spans about so many lengths over which a distribution function changes.
const SCALES_IN_A_PERIOD: f64 = 30.0;
/// A phase is found by rotation, and afresh after so many blocks, which bounds its rounding.
const BLOCKS_A_PHASE: usize = 16;

/// For each of `count` terms, its taper and what that exceeds a taper half as long by.
fn tapers(count: usize) -> &'static [[f64; 2]] {
    static KEPT: [OnceLock<Vec<[f64; 2]>>; usize::BITS as usize] = [const { OnceLock::new() }; _];
    let weight =
        |k: usize, length: usize| taper::weight((k as f64 + 0.5) / length as f64, SHARPNESS);
    let pair = |k: usize| [weight(k, count), weight(k, count) - weight(k, count / 2)];
    KEPT[count.ilog2() as usize].get_or_init(|| (0..count).map(pair).collect())
}

/// The series of one contour, for the points that share it.
pub struct Series<'a, F> {
    pub family: &'a F,
    pub contour: Contour,
    pub slope: Slope,
    pub control: Control<'a>,
}

/// One point's series so far.
pub struct Sum {
    outline: Outline,
    goal: Goal,
    pub aliasing: f64,
    /// Their sizes are for each unit of density.
    harmonics: Harmonics,
    all_harmonics: f64,
    singularities: Vec<Singularity>,
    pub value: f64,
    pub error: f64,
}

/// One pass over a point's terms.
#[derive(Clone, Copy, Default)]
struct Pass {
    phase: Complex64,
    rotation: Complex64,
    plain: f64,
    /// A bound on what `plain` lacks.
    rest: f64,
    tapered: f64,
    /// What a taper half as long would miss.
    change: Complex64,
    /// A bound on the density.
    bulk: f64,
    rounding: f64,
}

impl<F: Family> Series<'_, F> {
    pub fn begin(&self, outline: Outline, goal: Goal, peaks: Vec<(f64, f64)>) -> Sum {
        let frequency = SCALES_IN_A_PERIOD / self.contour.period;
        let scale = match self.slope {
            Slope::None => 1.0,
            Slope::Time => frequency * outline.speed,
            Slope::Level => frequency,
        };
        // By Poisson's summation formula, a peak adds twice its modulus over its frequency. The
        // factor is doubled for the peaks between those that were tried.
        let size = |at: f64| 4.0 / if self.slope == Slope::None { at } else { frequency };
        let harmonics: Harmonics =
            peaks.into_iter().map(|(at, modulus)| (at, modulus * size(at))).collect();
        let (aliasing, singularities) = (scale * goal.aliasing(), Vec::new());
        let goal = goal.times(scale);
        Sum {
            outline,
            goal,
            aliasing,
            all_harmonics: harmonics.beyond(0.0),
            harmonics,
            singularities,
            value: 0.0,
            error: f64::INFINITY,
        }
    }

    /// On a lattice the series is finite: a discrete Fourier transform.
    fn length(&self) -> usize {
        self.family
            .lattice()
            .map_or(usize::MAX, |step| (self.contour.period / step / 2.0).round() as usize)
    }

    fn most_terms(&self, point: &F::Point) -> usize {
        let most = self.family.most_terms(point, self.contour.period);
        if self.slope == Slope::None {
            most
        } else {
            (most / SLOPE_THRIFT).max(most.min(SINGULARITIES_FROM))
        }
    }

    /// What multiplies the transform at a node.
    fn weight(&self, index: usize) -> Complex64 {
        let node = self.contour.node(index);
        let kernel =
            self.family.lattice().map_or(node, |step| (node * step / 2.0).sinh() * 2.0 / step);
        if index < self.length() {
            2.0 / self.contour.period * kernel.finv()
        } else {
            Complex64::ZERO
        }
    }

    pub fn converge(&self, points: &[F::Point], sums: &mut [Sum]) -> Result<()> {
        let (mut pending, mut count): (Vec<usize>, _) = ((0..sums.len()).collect(), FIRST_TERMS);
        let fading = self.family.fading_terms().unwrap_or(0);
        while count < fading {
            count *= 2;
        }
        while !pending.is_empty() {
            let tapers = tapers(count);
            let passes = self.add_up(points, sums, &pending, tapers)?;
            let mut unfinished = Vec::new();
            for (&i, pass) in pending.iter().zip(passes) {
                let sum = &mut sums[i];
                let truncation = self.judge(&points[i], sum, pass, tapers)?;
                sum.error = truncation + pass.rounding;
                let is_patient = count < PATIENCE[usize::from(sum.outline.is_rough)];
                let goal = if is_patient { sum.goal.wanted } else { sum.goal.accepted };
                if truncation > pass.rounding.max(goal - pass.rounding)
                    && 2 * count <= self.most_terms(&points[i])
                {
                    unfinished.push(i);
                }
            }
            (pending, count) = (unfinished, 2 * count);
        }
        Ok(())
    }

    /// Goes through as many terms as there are `tapers`, or fewer for a point whose terms die out.
    fn add_up(
        &self,
        points: &[F::Point],
        sums: &[Sum],
        members: &[usize],
        tapers: &[[f64; 2]],
    ) -> Result<Vec<Pass>> {
        let mut passes = vec![Pass::default(); members.len()];
        let mut active: Vec<usize> = (0..members.len()).collect();
        let (mut at, step) = (picked(points, members), 2.0 * self.contour.frequency(0));
        let share = if self.family.fading_terms().is_some() { FADED_SHARE } else { 0.0 };
        for (block, tapers) in tapers.chunks(WIDEST).enumerate() {
            self.control.check()?;
            let first = block * WIDEST;
            let weights: Block<Complex64> = std::array::from_fn(|lane| self.weight(first + lane));
            let nodes = std::array::from_fn(|lane| self.contour.node(first + lane));
            let (all_weights, is_last) =
                (weights.iter().map(|w| w.norm()).sum::<f64>(), first + WIDEST >= self.length());
            let terms = self.family.terms(nodes, self.slope, &at, self.control)?;
            let mut kept = 0;
            for (place, terms) in terms.iter().enumerate() {
                let (pass, sum) = (&mut passes[active[place]], &sums[members[active[place]]]);
                if block == 0 {
                    pass.phase = Complex64::cis(step / 2.0 * sum.outline.offset);
                    pass.rotation = pass.phase * pass.phase;
                } else if block % BLOCKS_A_PHASE == 0 {
                    pass.phase = Complex64::cis(nodes[0].im * sum.outline.offset);
                }
                let mut sizes = [0.0; WIDEST];
                for (((value, weight), [taper, change]), size) in
                    terms.values.iter().zip(weights).zip(tapers).zip(&mut sizes)
                {
                    let term = value * weight * pass.phase;
                    pass.phase *= pass.rotation;
                    pass.plain += term.re;
                    pass.tapered += term.re * taper;
                    pass.change += term * change;
                    pass.bulk += value.l1_norm() * (step / PI);
                    *size = term.l1_norm();
                }
                // The last sixth of the terms, or the last block.
                let last = &sizes[WIDEST.saturating_sub(((first + WIDEST) / 6).max(WIDEST / 2))..];
                let largest =
                    last.iter().fold(0.0, |most, &size| if size > most { size } else { most });
                pass.rounding += terms.noise * all_weights;
                pass.rest = PLAIN_SAFETY * (first + WIDEST) as f64 * largest;
                if sum.all_harmonics * pass.bulk > sum.aliasing {
                    pass.rest = f64::INFINITY;
                }
                if is_last {
                    pass.rest = 0.0;
                }
                if pass.rest
                    <= sum
                        .aliasing
                        .max(pass.rounding)
                        .max(share * sum.goal.wanted.min(LOOSEST_FADED))
                {
                    pass.change = f64::INFINITY.into();
                } else {
                    (active[kept], at[kept], kept) = (active[place], at[place], kept + 1);
                }
            }
            active.truncate(kept);
            at.truncate(kept);
            if kept == 0 {
                break;
            }
        }
        Ok(passes)
    }

    /// Takes the best of the plain, the tapered and the corrected sum, and returns what it lacks.
    fn judge(
        &self,
        point: &F::Point,
        sum: &mut Sum,
        pass: Pass,
        tapers: &[[f64; 2]],
    ) -> Result<f64> {
        let (count, period) = (tapers.len() as f64, self.contour.period);
        let hidden =
            pass.bulk * sum.harmonics.beyond(FLAT_SHARE * self.contour.frequency(tapers.len()));
        let (mut tapered, mut change) = (pass.tapered, pass.change);
        let is_rough =
            pass.rest.min(TAPER_SAFETY * change.norm()) > sum.goal.wanted && change.is_finite();
        if is_rough && tapers.len() >= SINGULARITIES_FROM {
            let reach = SINGULARITY_REACH * period / count;
            if sum.singularities.is_empty() {
                let least = 1e-3
                    * sum.goal.wanted
                    * if self.slope == Slope::None { count / period } else { 0.0 };
                sum.singularities = self.family.singularities(point, self.slope, reach, least);
            }
            sum.singularities.retain(|singularity| singularity.distance.abs() <= reach);
            let (correction, their_change) = self.correction(&sum.singularities, tapers)?;
            if (change - their_change).norm() < change.norm() {
                (tapered, change) = (tapered + correction, change - their_change);
            }
        }
        let lacking = TAPER_SAFETY * change.norm() + hidden;
        sum.value = if lacking < pass.rest { tapered } else { pass.plain };
        Ok(if sum.value.is_finite() { lacking.min(pass.rest) } else { f64::NAN })
    }

    /// What the taper takes from the singularities, and their part in [`Pass::change`].
    fn correction(
        &self,
        singularities: &[Singularity],
        tapers: &[[f64; 2]],
    ) -> Result<(f64, Complex64)> {
        let (mut missed, mut changed) = (0.0, Complex64::ZERO);
        let inverses: Vec<Complex64> =
            (0..tapers.len()).map(|k| self.contour.node(k).finv()).collect();
        for &Singularity { distance, sizes } in singularities {
            self.control.check()?;
            let mut phase = (self.contour.node(0) * distance).exp() * (2.0 / self.contour.period);
            let rotation = Complex64::cis(2.0 * self.contour.frequency(0) * distance);
            for (inverse, [taper, change]) in inverses.iter().zip(tapers) {
                let term = phase * ((inverse * sizes[2] + sizes[1]) * inverse + sizes[0]);
                (missed, changed) = (missed - term.re * taper, changed + term * change);
                phase *= rotation;
            }
            let [step, ramp] = self.contour.step_and_ramp(distance);
            missed += sizes[1] * step + sizes[2] * ramp;
        }
        Ok((missed, changed))
    }
}
