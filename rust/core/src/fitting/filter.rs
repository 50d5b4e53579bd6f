//! The Kalman filter and smoother of one unit's degradation path.
//!
//! A reading is the wear plus a normal error. The dose, which is the wear on the scale of constant
//! rates, gains a lognormal factor times a gamma process. Such a process is its total times a
//! bridge that is independent of the total, so the filter takes the logarithm of the total gain and
//! the bridge as normal, each with its exact mean and variance. It is linearised about a guess of
//! the true wear, which the smoother improves. Without errors the guess is the readings, and the
//! linearisation is exact. It is poor where a whole record holds only a few of the process's jumps.

/// Beyond this relative variance of the total, a record says nothing of the unit's pace.
const MOST_VARIANCE: f64 = 10.0;

/// What all units share.
#[derive(Clone, Copy, Debug)]
pub struct Population {
    /// The mean and the variance of the logarithm of a unit's factor.
    pub pace: f64,
    pub scatter: f64,
    /// The variance of the gamma process over its mean.
    pub noise: f64,
    /// The variance of a reading's error.
    pub error: f64,
    /// The mean and the variance of the true reading at the start.
    pub start: f64,
    pub spread: f64,
    /// Whether the start shifts all of a unit's readings. Otherwise it is wear like any other.
    pub shifts: bool,
}

impl Population {
    pub const NUMBERS: usize = 6;

    pub fn new(numbers: [f64; Self::NUMBERS], shifts: bool) -> Self {
        let [pace, scatter, noise, error, start, spread] = numbers;
        Self { pace, scatter, noise, error, start, spread, shifts }
    }
}

/// A unit's inspections. The first is its start, and only there may the reading be NaN.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    pub readings: &'a [f64],
    /// The guess of the true wear, the dose there, and the slope of the wear in the dose.
    pub wear: &'a [f64],
    pub dose: &'a [f64],
    pub slope: &'a [f64],
    /// What the rates have added up since the start.
    pub exposure: &'a [f64],
}

/// What one reading told the filter.
#[derive(Clone, Copy, Default)]
pub struct Innovation {
    pub miss: f64,
    /// One over the variance of `miss`, or 0 without a reading.
    pub precision: f64,
    dose_gain: f64,
    pace_gain: f64,
    start_gain: f64,
}

/// The normal law of three departures from the guess: of the dose, in units of the guessed gain;
/// of the logarithm of the pace; and of the start, on the scale of the readings.
#[derive(Clone, Copy)]
pub struct State {
    mean: [f64; 3],
    covariance: [[f64; 3]; 3],
    /// The departure of the dose at the start, for each unit of the start's.
    tie: f64,
    /// The mean and the variance of the relative departure of the gain, before any reading.
    prior: [f64; 2],
}

/// The mean and the variance of the logarithm of a gamma variable of mean 1.
fn log_gamma_moments(variance: f64) -> (f64, f64) {
    // Two steps of the recurrences bring the shape to where the asymptotic series hold.
    let (one, two) = (variance / (1.0 + variance), variance / (1.0 + 2.0 * variance));
    let mean = (2.0 * variance).ln_1p() - two / 2.0 - two * two / 12.0 - variance - one;
    (mean, two + two * two / 2.0 + two.powi(3) / 6.0 + variance * variance + one * one)
}

impl Path<'_> {
    fn gain(&self) -> f64 {
        let gain = self.dose[self.dose.len() - 1] - self.dose[0];
        if gain > 0.0 { gain } else { 1.0 }
    }

    fn total(&self) -> f64 {
        self.exposure[self.exposure.len() - 1].max(f64::MIN_POSITIVE)
    }

    /// Fills one innovation a reading, and returns the state after the last.
    pub fn filter(&self, all: &Population, innovations: &mut [Innovation]) -> State {
        let (gain, total) = (self.gain(), self.total());
        let (per_gain, per_total) = (gain.recip(), total.recip());
        let variance = (all.noise * per_total).min(MOST_VARIANCE);
        let (bias, log_variance) = log_gamma_moments(variance);
        let bridge = variance / (1.0 + variance);
        let prior = [all.pace + (total * per_gain).ln() + bias, all.scatter + log_variance];
        let (tie, shift) = if all.shifts { (0.0, 1.0) } else { (per_gain / self.slope[0], 0.0) };

        let (mut p, mut c) = (prior[0], all.start - self.wear[0]);
        let mut d = tie * c;
        let (mut dd, mut dp, mut dc) = (tie * tie * all.spread, 0.0, tie * all.spread);
        let (mut pp, mut pc, mut cc) = (prior[1] - bridge, 0.0, all.spread);
        for (k, innovation) in innovations.iter_mut().enumerate() {
            if k > 0 {
                let share = (self.exposure[k] - self.exposure[k - 1]) * per_total;
                d += share * (1.0 + p) - (self.dose[k] - self.dose[k - 1]) * per_gain;
                dd += share * (2.0 * dp + share * pp + bridge);
                dp += share * pp;
                dc += share * pc;
            } else if self.readings[0].is_nan() {
                *innovation = Innovation::default();
                continue;
            }
            let load = if k == 0 && all.shifts { 0.0 } else { self.slope[k] * gain };
            let (md, mp, mc) =
                (load * dd + shift * dc, load * dp + shift * pc, load * dc + shift * cc);
            let precision = ((load * md + shift * mc).max(0.0) + all.error).recip();
            let miss = self.readings[k] - self.wear[k] - load * d - shift * c;
            let (kd, kp, kc) = (md * precision, mp * precision, mc * precision);
            (d, p, c) = (d + kd * miss, p + kp * miss, c + kc * miss);
            (dd, dp, dc) = (dd - kd * md, dp - kd * mp, dc - kd * mc);
            (pp, pc, cc) = (pp - kp * mp, pc - kp * mc, cc - kc * mc);
            *innovation =
                Innovation { miss, precision, dose_gain: kd, pace_gain: kp, start_gain: kc };
        }
        State {
            mean: [d, p, c],
            covariance: [[dd, dp, dc], [dp, pp, pc], [dc, pc, cc]],
            tie,
            prior,
        }
    }

    /// Writes the likeliest true wear at each inspection, given all of them, into `wear`.
    ///
    /// One call goes no further than halving the gain, nor, if it must stay `positive`, the wear.
    pub fn smooth(
        &self,
        all: &Population,
        innovations: &[Innovation],
        state: &State,
        positive: bool,
        wear: &mut [f64],
    ) {
        let (gain, total, last) = (self.gain(), self.total(), wear.len() - 1);
        let shift = f64::from(all.shifts);
        let (mut rd, mut rp, mut rc) = (0.0, 0.0, 0.0);
        for k in (1..=last).rev() {
            let at = &innovations[k];
            let pull = at.miss * at.precision
                - (at.dose_gain * rd + at.pace_gain * rp + at.start_gain * rc);
            wear[k] = self.readings[k] - shift * state.mean[2] - all.error * pull - self.wear[k];
            rd += self.slope[k] * gain * pull;
            rc += shift * pull;
            rp += rd * (self.exposure[k] - self.exposure[k - 1]) / total;
        }
        wear[0] = (1.0 - shift) * state.mean[2];
        let (loss, room) = (wear[0] - wear[last], (self.wear[last] - self.wear[0]) / 2.0);
        let damping = if loss > room { room / loss } else { 1.0 };
        for (new, &old) in wear.iter_mut().zip(self.wear) {
            *new = old + damping * *new;
            if positive {
                *new = new.max(old / 2.0);
            }
        }
    }

    /// The mean and the variance of the gain in dose before the readings and after them; the same
    /// of the true last reading after them; its covariance with the gain; and the start's shift.
    pub fn summary(&self, all: &Population, state: &State) -> [f64; 8] {
        let (gain, last, shift) = (self.gain(), self.wear.len() - 1, f64::from(all.shifts));
        let load = if last == 0 && all.shifts { 0.0 } else { self.slope[last] * gain };
        let (gained, level) = ([gain, 0.0, -gain * state.tie], [load, 0.0, shift]);
        let dot = |a: &[f64; 3], b: &[f64; 3]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let between = |a, b| dot(a, &state.covariance.map(|row| dot(&row, b)));
        [
            gain * (1.0 + state.prior[0]),
            gain * gain * state.prior[1],
            gain + dot(&gained, &state.mean),
            between(&gained, &gained).max(0.0),
            self.wear[last] + dot(&level, &state.mean),
            between(&level, &level).max(0.0),
            between(&gained, &level),
            shift * state.mean[2],
        ]
    }
}

/// Minus twice the log-likelihood, without its constant.
pub fn deviance(innovations: &[Innovation]) -> f64 {
    let seen = innovations.iter().filter(|at| at.precision != 0.0);
    seen.map(|at| at.miss * at.miss * at.precision - at.precision.ln()).sum()
}
