//! Shares of the paths, each as a family of laws that a Fourier series can invert.

use num_complex::Complex64;

use super::classes::Class;
use super::law::{Body, Question, WearLaw};
use super::periodicity::Suspect;
use super::propagator::{Point, cost_of_powers};
use super::sizes::Shocks;
use super::transform::Transform;
use crate::numerics::fourier::contour::Contour;
use crate::numerics::fourier::family::{
    Block, Family, MOST_ALIASING, Outline, Singularity, Slope, Terms, picked,
};
use crate::numerics::simd::WIDEST;
use crate::{Control, Result};

/// The nanoseconds that the propagators of one series may take.
const MOST_WORK: f64 = 3e9;
/// A smooth law needs the first at any cost. The second takes some 20 ms a point.
const TERMS: (f64, f64) = (96.0, 400_000.0);
/// About the squarings of a season at the frequencies of a long series.
const SQUARINGS: f64 = 14.0;
/// The largest shock, in deviations at most, or the first tilts would overflow.
const LARGEST_SHOCK: f64 = 50.0;
/// A tilt of this over the wear turns its rounding into an error of 1e-7.
const STEEPEST_TILT: f64 = 4e8;
/// Where paths that never switch are rarer than this, the kinks of the others cost few terms.
const FAINT_KINKS: f64 = 1e-4;
/// A chain of more states is only stepped with ease, and the steps grow with the tilt times the range
/// of the wear. For a long series that is kept below the second.
const LARGE_CHAIN: usize = 48;
const MOST_TILTED_STEPS: f64 = 2000.0;
/// Wear within this share of the level is on it.
pub const ON_THE_LEVEL: f64 = 1e-13;

#[derive(Clone, Copy)]
pub enum Paths<'a> {
    All,
    /// Those that leave the class in which they start.
    Switching,
    /// Those that leave it or meet a shock.
    Eventful,
    /// Those that stay in a class and meet fixed shocks only.
    Fixed(&'a Class),
    /// The others that stay in a class, less those whose only shock is a smooth one.
    Smooth(&'a Class),
}

pub struct Part<'a> {
    law: &'a WearLaw,
    paths: Paths<'a>,
    cap: f64,
    question: Question,
    /// What shocks add to the mean and to the variance in a unit of time, and the largest of them.
    pub shock_drift: f64,
    shock_variance: f64,
    largest_shock: f64,
}

impl<'a> Part<'a> {
    pub fn new(law: &'a WearLaw, paths: Paths<'a>, cap: f64) -> Self {
        let (mut shock_drift, mut shock_variance, mut largest_shock) = (0.0, 0.0, 0.0f64);
        for (index, size) in law.sizes().iter().enumerate() {
            let states =
                law.chain().shocks.iter().zip(&law.occupancy).filter(|state| state.0.1 == index);
            let (rate, capped) =
                (states.map(|(shock, share)| shock.0 * share).sum::<f64>(), size.capped(cap));
            shock_drift += rate * capped.moments[0];
            shock_variance += rate * capped.moments[1];
            largest_shock = largest_shock.max(size.largest().min(cap));
        }
        Self {
            law,
            paths,
            cap,
            question: Question::default(),
            shock_drift,
            shock_variance,
            largest_shock,
        }
    }

    pub fn asked(self, question: Question) -> Self {
        Self { question, ..self }
    }

    /// The paths of a chain that hold this part.
    fn superset(&self) -> (&'a Transform, Shocks) {
        match self.paths {
            Paths::All | Paths::Switching | Paths::Eventful => (&self.law.whole, Shocks::All),
            Paths::Fixed(class) => (&class.transform, Shocks::Fixed),
            Paths::Smooth(class) => (&class.transform, Shocks::All),
        }
    }

    /// The paths of a chain that are taken out of the superset.
    fn excluded(&self) -> Option<(&'a Transform, Shocks)> {
        match self.paths {
            Paths::All | Paths::Fixed(_) => None,
            Paths::Switching => Some((self.law.unswitched(), Shocks::All)),
            Paths::Eventful => Some((self.law.unswitched(), Shocks::None)),
            Paths::Smooth(class) => Some((&class.transform, Shocks::Fixed)),
        }
    }

    fn class(&self) -> Option<&'a Class> {
        match self.paths {
            Paths::All | Paths::Switching | Paths::Eventful => None,
            Paths::Fixed(class) | Paths::Smooth(class) => Some(class),
        }
    }

    /// The moduli at a block of suspects, relative to the mass.
    fn moduli(
        &self,
        suspects: &[Suspect],
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Block<f64>>> {
        let nodes = std::array::from_fn(|lane| {
            Complex64::I * suspects[lane.min(suspects.len() - 1)].frequency
        });
        let ((transform, shocks), kind) = (self.superset(), (Shocks::InPhase, self.cap));
        let mut terms = transform.terms(nodes, kind, Slope::None, points, control)?;
        if let Paths::Switching | Paths::Eventful = self.paths {
            let kind =
                if let Paths::Eventful = self.paths { (Shocks::None, self.cap) } else { kind };
            subtract(
                &mut terms,
                self.law.unswitched().terms(nodes, kind, Slope::None, points, control)?,
            );
        }
        let masses = match self.class() {
            Some(_) => transform.masses(shocks, Slope::None, points, control)?,
            None => vec![1.0; points.len()],
        };
        let moduli =
            |(terms, mass): (Terms, f64)| terms.values.map(|value| (value.norm() / mass).min(1.0));
        Ok(terms.into_iter().zip(masses).map(moduli).collect())
    }
}

fn subtract(terms: &mut [Terms], others: Vec<Terms>) {
    for (terms, other) in terms.iter_mut().zip(others) {
        terms.values.iter_mut().zip(other.values).for_each(|(value, other)| *value -= other);
        terms.noise += other.noise;
    }
}

impl Family for Part<'_> {
    type Point = Point;

    fn outline(&self, point: &Point) -> Outline {
        let (law, Point { moment, level, offset, .. }) = (self.law, *point);
        let (mut least, mut most) = (offset, offset);
        if self.class().is_none() {
            let slack = if law.coincidences.is_some() { 2.0 * ON_THE_LEVEL * level } else { 0.0 };
            (least, most) =
                (law.least.at(moment) - level - slack, law.most.at(moment) - level + slack);
        }
        let events = law.event_rate * moment.time;
        // Rates spread evenly over their range, held for exponential times, give this variance.
        let switching = (most - least) / (4.0 + 6.0 * events).sqrt();
        let jumps = self.shock_variance * moment.time + law.noise() * law.centre.at(moment);
        let deviation = switching.hypot(jumps.sqrt());
        let reach = match law.noise() > 0.0 {
            true => [level, f64::INFINITY],
            false => [-least, if self.largest_shock > 0.0 { f64::INFINITY } else { most }],
        };
        let is_rough = match self.paths {
            Paths::All => law.is_skewed_by_noise(moment),
            Paths::Switching | Paths::Eventful => law.unswitched_bound(moment) > FAINT_KINKS,
            Paths::Fixed(_) | Paths::Smooth(_) => true,
        };
        let is_large = is_rough && self.superset().0.chain.size() > LARGE_CHAIN;
        let affordable = if is_large { MOST_TILTED_STEPS / (most - least) } else { f64::INFINITY };
        Outline {
            offset,
            reach,
            deviation: deviation.max(self.largest_shock / LARGEST_SHOCK).max(law.noise()),
            speed: law.most.per_cycle / law.chain().calendar.period
                + point.speed
                + self.shock_drift,
            noise: f64::EPSILON * (100.0 + 4.0 * events.min(2e4) + 10.0 * events.sqrt()),
            steepest_tilt: (STEEPEST_TILT / (level.abs() + offset.abs())).min(affordable),
            is_rough,
        }
    }

    fn known_contour(&self, point: &Point, aliasing: f64) -> Option<Contour> {
        let Body { cells: [first, last], contour } = self.question.body?;
        let is_inside = (first.0..=last.0).contains(&point.moment.time)
            && (last.1..=first.1).contains(&point.level);
        (is_inside && aliasing >= MOST_ALIASING).then_some(contour)
    }

    fn most_terms(&self, point: &Point, period: f64) -> usize {
        let (chain, moment) = (&self.superset().0.chain, point.moment);
        let by_powers = WIDEST as f64 * MOST_WORK
            / cost_of_powers(chain, SQUARINGS * chain.seasons.len() as f64).0;
        // Steps get shorter as the frequency rises, so their work grows with the square of the terms.
        let entries = chain.seasons[moment.season].jumps.count() + 5 * chain.size();
        let turns = ((self.law.most.at(moment) - self.law.least.at(moment)) / period).max(1.0);
        let most = by_powers.max((MOST_WORK / turns / entries as f64).sqrt());
        most.clamp(TERMS.0, self.question.most_terms.unwrap_or(TERMS.1)) as usize
    }

    fn masses(&self, slope: Slope, points: &[Point], control: Control) -> Result<Vec<f64>> {
        if matches!(self.paths, Paths::All) || slope == Slope::Level {
            return Ok(vec![f64::from(slope == Slope::None); points.len()]);
        }
        let terms = self.terms([Complex64::ZERO; WIDEST], slope, points, control)?;
        Ok(terms.iter().map(|terms| terms.values[0].re).collect())
    }

    fn cumulants(
        &self,
        tilts: Block<f64>,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Block<f64>>> {
        let (transform, shocks) = self.superset();
        transform.cumulants(tilts, (shocks, self.cap), points, control)
    }

    fn terms(
        &self,
        nodes: Block<Complex64>,
        slope: Slope,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Terms>> {
        let of = |(transform, shocks): (&Transform, Shocks)| {
            transform.terms(nodes, (shocks, self.cap), slope, points, control)
        };
        let mut terms = of(self.superset())?;
        if let Some(excluded) = self.excluded() {
            subtract(&mut terms, of(excluded)?);
        }
        if let Paths::Smooth(class) = self.paths {
            subtract(
                &mut terms,
                class.single_shock_terms(nodes, self.cap, slope, points, control)?,
            );
        }
        Ok(terms)
    }

    fn lattice(&self) -> Option<f64> {
        if let Paths::Fixed(class) = self.paths { class.lattice } else { None }
    }

    fn peaks(
        &self,
        period: f64,
        points: &[Point],
        control: Control,
    ) -> Result<Vec<Vec<(f64, f64)>>> {
        let suspects = self.class().map_or_else(|| self.law.suspects(), Class::suspects);
        // A lattice's own frequency is dealt with exactly, and the others repeat beyond half of it.
        let highest =
            self.lattice().map_or(f64::INFINITY, |step| 1.01 * std::f64::consts::PI / step);
        let mut peaks = vec![Vec::new(); points.len()];
        let earliest = points.iter().map(|point| point.moment.time).fold(f64::INFINITY, f64::min);
        for block in suspects.chunks(WIDEST).filter(|block| block.iter().any(|s| s.lasts(earliest)))
        {
            let matters = |suspect: &Suspect, i: usize| {
                suspect.frequency < highest && suspect.may_hide(period, points[i].moment.time)
            };
            let members: Vec<usize> =
                (0..points.len()).filter(|&i| block.iter().any(|s| matters(s, i))).collect();
            if members.is_empty() {
                continue;
            }
            for (&i, moduli) in
                members.iter().zip(self.moduli(block, &picked(points, &members), control)?)
            {
                let found = block.iter().zip(moduli).filter(|found| matters(found.0, i));
                peaks[i].extend(found.map(|(suspect, modulus)| (suspect.frequency, modulus)));
            }
        }
        Ok(peaks)
    }

    fn singularities(
        &self,
        point: &Point,
        slope: Slope,
        reach: f64,
        least: f64,
    ) -> Vec<Singularity> {
        if self.class().is_some() || self.law.noise() > 0.0 {
            return Vec::new();
        }
        let pace = |speed: f64| if slope == Slope::Time { speed } else { -1.0 };
        let kinks = self.law.kinks.near(self.law, point, reach, least).into_iter().map(|kink| {
            let sizes = if slope == Slope::None {
                [0.0, 0.0, -kink.jump]
            } else {
                [0.0, -kink.jump * pace(kink.speed), 0.0]
            };
            Singularity { distance: kink.distance, sizes }
        });
        let slack = ON_THE_LEVEL * point.level * if self.question.inclusive { -1.0 } else { 1.0 };
        let atoms =
            self.law.coincidences.iter().flat_map(|known| known.atoms(self.law, point.moment));
        let steps = atoms.map(|atom| {
            let change = if slope == Slope::Time { atom.change } else { 0.0 };
            let sizes = if slope == Slope::None {
                [0.0, atom.mass, 0.0]
            } else {
                [atom.mass * pace(atom.speed), change, 0.0]
            };
            let distance = atom.wear - point.level;
            Singularity {
                distance: if distance.abs() < slack.abs() {
                    1e-280 * slack.signum()
                } else {
                    distance
                },
                sizes,
            }
        });
        kinks.chain(steps).collect()
    }
}
