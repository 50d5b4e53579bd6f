//! The steps and cusps of the distribution, found by following the paths that make them.
//!
//! Take the stays of one speed, in which the clock ends. How long they last changes the total only
//! through the clock that they leave to the others. So the total has an atom where all other stays
//! fall on atoms of their laws, and an infinite density where they fall on atoms or poles. Such
//! paths are followed a stay at a time and merged where they meet. The chance that the free stays
//! end the clock is a one-dimensional Laplace inversion. The power of a cusp is the sum of those of
//! its poles, by the Tauberian theorem (Feller 1971, section XIII.5). Paths are counted, and where
//! they are too many the largest step that is left out is estimated instead.

use std::collections::HashMap;

use super::cover::{Counts, Cover};
use super::equation::{Edge, Stay};
use super::holding::HIGHEST_POWER;
use super::kernel::Kernel;
use crate::numerics::fourier::singular::Singularity;
use crate::{Control, Result};

/// Limits on the number of paths: where the final count is first predicted, and in all.
const TRIAL_PATHS: usize = 40_000;
const MOST_PATHS: usize = 3_000_000;
/// Limits on the work: the paths made before they are merged, and the terms of the inversions.
const MOST_BRANCHES: usize = 6_000_000;
const MOST_TERMS: usize = 50_000_000;
/// A front of no more paths than this may go on, as the free stays' share of the clock is unknown.
const NARROW_FRONT: usize = 200;
/// The count is predicted only while the paths have used less than this share of the clock.
const EARLY: f64 = 0.2;
/// Shares of the tolerance: the error of one inversion, the chance of a path that cannot end the
/// clock in time, and the lightest cusp and step that are followed. Steps merge, so many add up.
const INVERSION: f64 = 1e-3;
const HOPELESS: f64 = 1e-6;
const LIGHTEST: (f64, f64) = (1e-3, 1e-8);
/// Before this many stays, Chernoff's bound costs more than it saves.
const FIRST_BOUNDED: usize = 16;

/// Merged paths. Their transform is `weight · exp(-s · total) · s^-above · (-s)^-below`.
#[derive(Clone)]
pub struct Path {
    pub state: usize,
    pub clock: f64,
    pub total: f64,
    above: f64,
    below: f64,
    pub weight: f64,
    /// The width over which the cusp follows its power.
    width: f64,
    pub counts: Counts,
}

impl Path {
    pub fn start(state: usize, weight: f64) -> Self {
        let (width, counts) = (f64::INFINITY, Vec::new());
        Self { state, clock: 0.0, total: 0.0, above: 0.0, below: 0.0, weight, width, counts }
    }

    /// A sum of so many `stays` that ends this short of the clock's end does so by rounding.
    pub fn slack(stays: usize) -> f64 {
        1e-12 + 2e-16 * stays as f64
    }

    /// One `stay` later, which lasts `time` with the chance `mass` and follows `edge`.
    pub fn after(&self, edge: &Edge, stay: &Stay, time: f64, mass: f64) -> Self {
        Self {
            state: edge.to.unwrap_or(self.state),
            clock: self.clock + stay.pace * time,
            total: self.total + stay.gain * time,
            weight: self.weight * edge.chance * mass,
            ..self.clone()
        }
    }

    pub fn singularity(&self) -> Singularity {
        let Self { total: place, weight, above, below, width, .. } = *self;
        Singularity { place, weight, above, below, width }
    }

    pub fn mass(&self) -> f64 {
        self.singularity().mass()
    }

    /// With `counts`, what two paths share if they have met.
    fn key(&self, scale: f64) -> (usize, [i64; 4]) {
        let values = [self.clock, self.total / scale, self.above, self.below];
        (self.state, values.map(|value| (value * 1e12 + 0.5) as i64))
    }
}

#[derive(Default)]
pub struct Found {
    pub ends: Vec<Path>,
    /// The weight of the paths that were too light to follow.
    pub dropped: f64,
    /// If there were too many paths, an estimate of the largest step that is not listed.
    pub unlisted: Option<f64>,
}

/// Follows the paths whose free stays have the given `speed`, as `[pace, gain]`.
///
/// With `None` the stays that stop the clock are free, and the clock may end in any other: these
/// are the rigid paths, whose `counts` still have to be applied.
pub fn follow(
    kernel: &Kernel,
    speed: Option<[f64; 2]>,
    tol: f64,
    control: Control,
) -> Result<Found> {
    let is_free = |stay: &Stay| speed.map_or(stay.pace == 0.0, |s| s == [stay.pace, stay.gain]);
    let mut found = Found::default();
    let mut cover = Cover::new(kernel, tol * INVERSION);
    let start = Path::start(kernel.equation.rows.len() - 1, 1.0);
    let (mut paths, mut followed, mut branches) = (vec![start], 0, 0);
    for generation in 0usize.. {
        let slack = Path::slack(generation);
        let mut next = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            if index % 64 == 0 && (index > 0 || generation % 64 == 0) {
                control.check()?;
            }
            if branches + next.len() > MOST_BRANCHES || cover.terms > MOST_TERMS {
                found.unlisted = Some(largest_step(&paths, speed));
                return Ok(found);
            }
            let (left, mass) = (1.0 - path.clock, path.mass());
            let bounded = speed.is_some() && generation > FIRST_BOUNDED;
            if bounded && mass * cover.bound(&path.counts, None, left) < tol * HOPELESS {
                continue;
            }
            let mut endings: Vec<(usize, f64)> = Vec::new();
            for edge in &kernel.equation.rows[path.state] {
                let stay = &kernel.equation.stays[edge.stay];
                if stay.pace > 0.0 && (speed.is_none() || is_free(stay)) {
                    match endings.last_mut() {
                        Some((last, chance)) if *last == edge.stay => *chance += edge.chance,
                        _ => endings.push((edge.stay, edge.chance)),
                    }
                }
                if edge.to.is_none() {
                    continue;
                }
                let moved = |time: f64, mass: f64| path.after(edge, stay, time, mass);
                let fits = |time: f64| stay.pace == 0.0 || stay.pace * time < left - slack;
                let atoms = stay.law.atoms.iter().take_while(|atom| fits(atom.0));
                next.extend(atoms.map(|&(time, mass)| moved(time, mass)));
                if is_free(stay) && stay.law.has_density() {
                    let mut longer = moved(0.0, 1.0);
                    match longer.counts.binary_search_by_key(&edge.stay, |count| count.0) {
                        Ok(at) => longer.counts[at].1 += 1,
                        Err(at) => longer.counts.insert(at, (edge.stay, 1)),
                    }
                    next.push(longer);
                } else if let Some([pace, gain]) = speed {
                    let shift = stay.lever(gain / pace);
                    for pole in stay.law.poles.iter().filter(|pole| fits(pole.at)) {
                        let width = shift.abs() * pole.length;
                        let mut cusp = moved(pole.at, pole.mass * width.powf(-pole.power));
                        let rises = pole.above == (shift > 0.0);
                        *(if rises { &mut cusp.above } else { &mut cusp.below }) += pole.power;
                        cusp.width = cusp.width.min(width / 4.0);
                        if width > 0.0 && cusp.above + cusp.below <= HIGHEST_POWER {
                            next.push(cusp);
                        }
                    }
                }
            }
            for (last, chance) in endings {
                let stay = &kernel.equation.stays[last];
                let ends = if speed.is_none() || path.counts.is_empty() {
                    stay.law.survival.before((left - slack) / stay.pace)
                } else if bounded
                    && mass * cover.bound(&path.counts, Some(last), left) < tol * HOPELESS
                {
                    0.0
                } else {
                    cover.chance(&path.counts, last, left, mass * chance)
                };
                let (total, weight) = (left / stay.pace * stay.gain, path.weight * chance * ends);
                if weight > 0.0 {
                    found.ends.push(Path { total: path.total + total, weight, ..path.clone() });
                }
            }
        }
        branches += next.len();
        paths = merged(next);
        paths.retain(|path| {
            let cusp = path.above + path.below > 0.0;
            let heavy = path.mass() > tol * if cusp { LIGHTEST.0 } else { LIGHTEST.1 };
            found.dropped += if heavy { 0.0 } else { path.mass() };
            heavy
        });
        followed += paths.len();
        let progress = paths.iter().map(|path| path.clock).fold(0.0, f64::max);
        let too_many =
            paths.len() > NARROW_FRONT && followed as f64 > progress * progress * MOST_PATHS as f64;
        if followed > MOST_PATHS || (followed > TRIAL_PATHS && too_many && progress < EARLY) {
            found.unlisted = Some(largest_step(&paths, speed) * progress.max(1e-6).sqrt());
            break;
        }
        if paths.is_empty() {
            break;
        }
    }
    Ok(found)
}

pub fn merged(paths: Vec<Path>) -> Vec<Path> {
    let scale = paths.iter().map(|path| path.total).fold(f64::MIN_POSITIVE, f64::max);
    let (mut places, mut kept) = (HashMap::new(), Vec::<Path>::new());
    for path in &paths {
        let place = *places.entry((path.key(scale), &path.counts)).or_insert(kept.len());
        match kept.get_mut(place) {
            Some(same) => same.weight += path.weight,
            None => kept.push(path.clone()),
        }
    }
    kept
}

/// The largest weight of paths that would share their total if only free stays followed.
fn largest_step(paths: &[Path], speed: Option<[f64; 2]>) -> f64 {
    let slope = speed.map_or(0.0, |[pace, gain]| gain / pace);
    let scale = paths.iter().map(|path| path.total).fold(f64::MIN_POSITIVE, f64::max);
    let mut steps = HashMap::<i64, f64>::new();
    for path in paths.iter().filter(|path| path.above + path.below == 0.0) {
        let place = (path.total - slope * path.clock) / scale;
        *steps.entry((place * 1e9).round() as i64).or_default() += path.weight;
    }
    steps.into_values().fold(0.0, f64::max)
}
