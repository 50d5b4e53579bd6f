//! P(X(t) < x) and P(X(t) ≥ x) as sums over kinds of paths.
//!
//! The paths that never leave a [`Class`] of states with one wear rate carry the atoms, so they are
//! taken out of the series of all the others and inverted by themselves.

use std::sync::{Arc, OnceLock};

use super::calendar::{Drift, Moment};
use super::chain::Chain;
use super::classes::Class;
use super::coincidences::Coincidences;
use super::kinks::Kinks;
use super::mixing::{Mixing, Threshold};
use super::parts::{Part, Paths};
use super::periodicity::{Suspect, suspects};
use super::propagator::Point;
use super::sizes::{Shocks, Size};
use super::transform::{Shared, Transform};
use crate::numerics::fourier::contour::Contour;
use crate::numerics::fourier::family::{Goal, Slope, grouped, picked};
use crate::numerics::fourier::pointwise::{Tails, empty_sides, invert};
use crate::{Control, Result};

/// Points share each propagator's lock, and each rebuilding of one that was not kept, in such runs.
const POINTS_IN_A_TASK: usize = 1024;
/// Shock sizes are capped at least this far above the level, which keeps the cap's step away.
const CAP_MARGIN: f64 = 1.25;

/// Atoms within this share of the goal are left in the series.
const FAINT_SHARE: f64 = 1e-2;

/// A gamma law of this shape, or a path of so many switches, leaves nothing near 0.
const SMOOTH_SHAPE: f64 = 25.0;
/// Steps lose a digit for every tenfold of these events, of which a mixed life can spare more.
const MOST_EVENTS_FOR_STEPS: [f64; 2] = [2e4, 4e5];

/// A time and a level.
pub type Cell = (f64, f64);

type Inversion<'a> = &'a dyn Fn(&[Point], &[Goal]) -> Result<Vec<Tails>>;

/// What is asked at each cell.
#[derive(Clone, Copy, Default)]
pub struct Question {
    pub slope: Slope,
    /// Whether wear that equals the level counts as below it.
    pub inclusive: bool,
    pub body: Option<Body>,
    /// A limit on a series below the usual one.
    pub most_terms: Option<f64>,
}

/// One contour for the cells between these two, from the less worn to the more.
#[derive(Clone, Copy)]
pub struct Body {
    pub cells: [Cell; 2],
    pub contour: Contour,
}

pub struct WearLaw {
    pub(super) whole: Transform,
    /// The wear at about the mean rate, and at the least and the greatest rate of each season.
    pub(super) centre: Drift,
    pub(super) least: Drift,
    pub(super) most: Drift,
    pub(super) occupancy: Vec<f64>,
    pub(super) event_rate: f64,
    /// For each state, the first one that has the same rates.
    pub(super) class_of: Vec<usize>,
    /// The switches of class that any path can expect.
    fewest_switches: Drift,
    pub(super) coincidences: Option<Coincidences>,
    pub(super) kinks: Kinks,
    /// With it, a level stands for itself times a random factor.
    pub(super) mixing: Option<Mixing>,
    unswitched: OnceLock<Transform>,
    classes: OnceLock<Vec<Class>>,
    suspects: OnceLock<Vec<Suspect>>,
}

impl WearLaw {
    pub fn new(
        chain: Chain,
        sizes: Vec<Size>,
        noise: f64,
        threshold: Option<Arc<Threshold>>,
    ) -> Self {
        let stepped = MOST_EVENTS_FOR_STEPS[usize::from(threshold.is_some())];
        Self {
            mixing: threshold.map(Mixing::new),
            ..Self::sharing(chain, Shared::new(sizes, noise, stepped))
        }
    }

    pub(super) fn sharing(chain: Chain, shared: Arc<Shared>) -> Self {
        let (occupancy, states) = (chain.occupancy(), 0..chain.size());
        let alike = |i: usize, j: usize| {
            chain.seasons.iter().all(|season| season.rates[i] == season.rates[j])
        };
        let class_of: Vec<usize> =
            states.clone().map(|i| (0..i).find(|&j| alike(i, j)).unwrap_or(i)).collect();
        let leaving = |m: usize, i: usize| {
            let jumps = chain.seasons[m].jumps.row(i).iter();
            jumps.filter(|jump| class_of[jump.0] != class_of[i]).map(|jump| jump.1).sum::<f64>()
        };
        let centre =
            chain.drift(|rates| rates.iter().zip(&occupancy).map(|(r, share)| r * share).sum());
        Self {
            least: chain.drift(|rates| rates.iter().copied().fold(f64::INFINITY, f64::min)),
            most: chain.drift(|rates| rates.iter().copied().fold(0.0, f64::max)),
            fewest_switches: chain
                .calendar
                .drift(|m| states.clone().map(|i| leaving(m, i)).fold(f64::INFINITY, f64::min)),
            event_rate: chain.event_rate(),
            coincidences: Coincidences::of(&chain, &class_of).filter(|_| shared.noise == 0.0),
            mixing: None,
            kinks: Kinks::new(&chain),
            whole: Transform::new(chain, centre.rates.clone(), shared),
            centre,
            occupancy,
            class_of,
            unswitched: OnceLock::new(),
            classes: OnceLock::new(),
            suspects: OnceLock::new(),
        }
    }

    pub(super) fn chain(&self) -> &Chain {
        &self.whole.chain
    }

    pub(super) fn sizes(&self) -> &[Size] {
        &self.whole.shared.sizes
    }

    pub(super) fn noise(&self) -> f64 {
        self.whole.shared.noise
    }

    /// Whether noisy wear may crowd at 0, where a gamma law has its pole and idle paths their atom.
    pub(super) fn is_skewed_by_noise(&self, moment: Moment) -> bool {
        let is_young = self.centre.at(moment) < SMOOTH_SHAPE * self.noise();
        let may_idle = self.least.at(moment) < SMOOTH_SHAPE * self.noise();
        is_young || (may_idle && self.fewest_switches.at(moment) < SMOOTH_SHAPE)
    }

    /// Whether the wear is a known function of time.
    pub(super) fn is_certain(&self) -> bool {
        self.noise() + self.chain().shock_rate() == 0.0
            && self.class_of.iter().all(|&class| class == 0)
    }

    /// The least and the greatest wear at `time`.
    pub(super) fn wear_support(&self, time: f64) -> [f64; 2] {
        let [least, most] = [&self.least, &self.most].map(|drift| drift.at(self.moment(time)));
        let (is_noisy, is_shocked) = (self.noise() > 0.0, self.chain().shock_rate() > 0.0);
        [
            if is_noisy { 0.0 } else { least },
            if is_shocked || (is_noisy && most > 0.0) { f64::INFINITY } else { most },
        ]
    }

    pub(super) fn moment(&self, time: f64) -> Moment {
        self.chain().calendar.moment(time.min(1e200))
    }

    pub(super) fn point(&self, (time, level): Cell) -> Point {
        let moment = self.moment(time);
        let centre = self.centre.at(moment);
        let noisy = if self.noise() > 0.0 { centre } else { 0.0 };
        Point {
            noisy,
            moment,
            level,
            offset: (centre - noisy) - level,
            speed: self.centre.rates[moment.season],
        }
    }

    /// A power of 2 above `level`, or above all sizes, so that many levels share it.
    pub(super) fn cap(&self, level: f64) -> f64 {
        let largest = self.sizes().iter().map(Size::largest).fold(0.0, f64::max);
        (CAP_MARGIN * level).min(largest).max(1e-300).log2().ceil().exp2()
    }

    /// The rate of the shocks above 0 in each state.
    pub(super) fn shock_rates(&self) -> impl Iterator<Item = f64> + '_ {
        let mass = |law: usize| self.sizes()[law].atoms.mass() + self.sizes()[law].smooth.mass();
        self.chain()
            .shocks
            .iter()
            .map(move |&(rate, law)| if rate > 0.0 { rate * mass(law) } else { 0.0 })
    }

    pub(super) fn unswitched(&self) -> &Transform {
        self.unswitched.get_or_init(|| {
            let all = vec![true; self.chain().size()];
            let chain = self.chain().restricted(&all, |i, j| self.class_of[i] == self.class_of[j]);
            Transform::new(chain, self.centre.rates.clone(), self.whole.shared.clone())
        })
    }

    /// A bound on the chance of staying in one class until `moment`. Noise blurs all classes.
    pub(super) fn unswitched_bound(&self, moment: Moment) -> f64 {
        if self.noise() > 0.0 { 0.0 } else { (-self.fewest_switches.at(moment)).exp() }
    }

    /// Those in which a path can start.
    pub(super) fn classes(&self) -> &[Class] {
        self.classes.get_or_init(|| {
            let started = (0..self.chain().size())
                .filter(|&i| self.chain().initial[i] > 0.0 && self.noise() == 0.0);
            let class = |(first, _): (usize, _)| {
                let members: Vec<bool> =
                    self.class_of.iter().map(|&class| class == first).collect();
                Class::new(self.chain().restricted(&members, |_, _| true), &self.whole.shared)
            };
            grouped(started.map(|i| (i, self.class_of[i]))).into_iter().map(class).collect()
        })
    }

    pub(super) fn suspects(&self) -> &[Suspect] {
        self.suspects.get_or_init(|| suspects(self.chain(), self.sizes(), Some(&self.class_of)))
    }

    /// Whether the tail below the level (0) or the one above it (1) is surely `negligible`.
    pub(super) fn empty_side(
        &self,
        cell: Cell,
        negligible: f64,
        control: Control,
    ) -> Result<Option<usize>> {
        let part = Part::new(self, Paths::All, self.cap(cell.1));
        Ok(empty_sides(&part, &[self.point(cell)], negligible, control)?[0])
    }

    pub(super) fn tails(
        &self,
        cells: &[Cell],
        goals: &[Goal],
        question: Question,
        control: Control,
    ) -> Result<Vec<Tails>> {
        self.whole.shared.next_round();
        let group = |cell: &Cell| if self.mixing.is_some() { cell.1 } else { self.cap(cell.1) };
        let mut groups = grouped(cells.iter().map(group).enumerate());
        for (_, members) in &mut groups {
            members.sort_by(|&a, &b| cells[a].0.total_cmp(&cells[b].0));
        }
        let tasks = groups.iter().flat_map(|(cap, members)| {
            members.chunks(POINTS_IN_A_TASK).map(move |run| (*cap, run))
        });
        let tasks: Vec<(f64, &[usize])> = tasks.collect();
        let work = |_: &mut (), task: usize| {
            let (cap, run) = tasks[task];
            if let Some(mixing) = &self.mixing {
                return mixing.tails(
                    self,
                    &picked(cells, run),
                    &picked(goals, run),
                    question,
                    control,
                );
            }
            let points: Vec<Point> = run.iter().map(|&i| self.point(cells[i])).collect();
            self.sum_of_parts(&points, &picked(goals, run), cap, question, control)
        };
        let mut results = vec![Tails::default(); cells.len()];
        for ((_, run), found) in tasks.iter().zip(control.map(tasks.len(), || (), work)?) {
            run.iter().zip(found).for_each(|(&i, tails)| results[i] = tails);
        }
        Ok(results)
    }

    fn sum_of_parts(
        &self,
        points: &[Point],
        goals: &[Goal],
        cap: f64,
        question: Question,
        control: Control,
    ) -> Result<Vec<Tails>> {
        let possible = (0..points.len())
            .filter(|&i| self.unswitched_bound(points[i].moment) > FAINT_SHARE * goals[i].wanted);
        let mut stepped: Vec<usize> = possible.collect();
        let switches = self.noise() > 0.0 || self.class_of.iter().any(|&class| class > 0);
        if switches && !stepped.is_empty() {
            let mut masses = self
                .unswitched()
                .masses(Shocks::All, Slope::None, &picked(points, &stepped), control)?
                .into_iter();
            stepped.retain(|&i| {
                masses.next().is_some_and(|mass| mass > FAINT_SHARE * goals[i].wanted)
            });
        }
        let smooth: Vec<usize> =
            (0..points.len()).filter(|i| stepped.binary_search(i).is_err()).collect();
        let mut results = vec![Tails::default(); points.len()];
        let mut add = |members: &[usize], share: f64, part: Inversion| {
            let goals: Vec<Goal> = members.iter().map(|&i| goals[i].times(share)).collect();
            for (&i, tails) in members.iter().zip(part(&picked(points, members), &goals)?) {
                results[i] = results[i].plus(tails);
            }
            Ok(())
        };
        for (members, paths) in [(&smooth, Paths::All), (&stepped, Paths::Switching)] {
            if switches && !members.is_empty() {
                let part = Part::new(self, paths, cap).asked(question);
                add(members, 1.0, &|points, goals| {
                    invert(&part, question.slope, points, goals, control)
                })?;
            }
        }
        for class in if stepped.is_empty() { &[] } else { self.classes() } {
            let share = 0.5 / self.classes().len() as f64;
            add(&stepped, share, &|points, goals| {
                class.tails(self, points, goals, cap, question, control)
            })?;
        }
        Ok(results)
    }
}
