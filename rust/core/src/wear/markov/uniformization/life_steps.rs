//! How many steps of the calendar clock a life can take, by Chernoff's inequality.
//!
//! A life outlasts n steps only if their wear W is under the threshold x. That has probability
//! exp(θx) E[exp(-θW)] at most, and the mean is α(DP)ⁿ1, where D has 1 / (1 + θr) for each rate r.
//! After the first steps no entry of (DP)ⁿ1 falls more slowly than the slowest did.

use super::steps::Steps;

/// The values of θ, and the factor from each to the next.
const TILTS: usize = 24;
const SPACING: f64 = 1.5;
/// The steps that are followed exactly.
const FOLLOWED: usize = 12;

/// For each tilt, a line in the threshold. Time is counted in mean steps.
pub struct LifeSteps([Tilt; TILTS]);

struct Tilt {
    theta: f64,
    /// ln E[exp(-θW)] after the steps followed.
    log_mean: f64,
    /// The most steps in which that falls by 1.
    steps_a_unit: f64,
}

impl LifeSteps {
    pub fn new(steps: &Steps) -> Self {
        let fastest = steps.rewards().fold(0.0, f64::max);
        let thetas: [f64; TILTS] = std::array::from_fn(|k| 0.04 / fastest * SPACING.powi(k as i32));
        let kept: Vec<_> =
            steps.rewards().map(|rate| thetas.map(|t| 1.0 / (1.0 + t * rate))).collect();
        let mix = |weights: &[(usize, f64)], means: &[[f64; TILTS]]| {
            let mut totals = [0.0; TILTS];
            for &(j, weight) in weights {
                totals.iter_mut().zip(&means[j]).for_each(|(total, mean)| *total += weight * mean);
            }
            totals
        };
        // The means from each state, two steps ago, one step ago and now.
        let mut means = [(); 3].map(|()| vec![[1.0; TILTS]; kept.len()]);
        for _ in 0..FOLLOWED {
            means.rotate_left(1);
            let [_, before, now] = &mut means;
            for (state, (now, kept)) in now.iter_mut().zip(&kept).enumerate() {
                *now = mix(steps.transitions.row(state), before);
                now.iter_mut().zip(kept).for_each(|(mean, kept)| *mean *= kept);
            }
        }
        let from_start = mix(&steps.initial, &means[2]);
        Self(std::array::from_fn(|k| {
            // Over two steps, as a chain may swing between two states.
            let ratios = means[2].iter().zip(&means[0]).map(|(now, then)| now[k] / then[k]);
            let fall = -ratios.fold(0.0, f64::max).ln();
            let steps_a_unit = if fall > 1e-9 { 2.0 / fall } else { f64::INFINITY };
            Tilt { theta: thetas[k], log_mean: from_start[k].ln(), steps_a_unit }
        }))
    }

    /// A number of steps that a life exceeds with the probability exp(`log_chance`) at most.
    pub fn most(&self, threshold: f64, log_chance: f64) -> f64 {
        let further = self.0.iter().map(|tilt| {
            (tilt.theta * threshold + tilt.log_mean - log_chance).max(1e-9) * tilt.steps_a_unit
        });
        (FOLLOWED - 1) as f64 + 2.0 * (further.fold(f64::INFINITY, f64::min) / 2.0).ceil()
    }
}
