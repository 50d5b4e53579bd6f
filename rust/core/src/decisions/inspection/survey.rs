//! Simulated lives on which many policies can be compared.
//!
//! Each unit runs until it fails, and is read whenever any of the intervals would inspect it. A
//! policy then only chooses where to cut each life short, so all policies share their random
//! numbers, and [`super::limits`] can find the best one for the sample.

use rand::RngExt;

use super::history::{History, Site, Study};
use super::limits::Sample;
use super::{Costs, Priced};
use crate::simulation::{Stays, streams};
use crate::{Control, Result};

/// A life is cut off after so many mean lives, which bounds the memory under a heavy scatter.
const LONGEST: f64 = 200.0;

/// What to simulate.
pub struct Survey<'a> {
    pub intervals: &'a [f64],
    /// A row for each history, with the shared factor of each of its units.
    pub factors: &'a [&'a [f64]],
    /// The probability that each history stands for.
    pub weights: &'a [f64],
    /// For each row of the environment, a group of rows in which new units fare alike.
    pub groups: &'a [u16],
    /// About the mean life at a factor of 1.
    pub life: f64,
    /// The highest threshold, and so the highest limit.
    pub top: f64,
    pub seed: u64,
}

/// An inspection that finds the unit at work, or else the end of its life.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// The wear; at the end of a life, its length.
    pub value: f32,
    pub load: f32,
    pub state: u16,
    pub group: u16,
}

/// One history's lives, as one interval sees them.
#[derive(Default)]
pub(super) struct Lives {
    pub readings: Vec<Reading>,
    /// For each life, the group at its start and the number of its readings, with its end.
    pub units: Vec<(u16, u32)>,
    /// The history's load per unit of time.
    pub pace: f64,
}

impl Site<'_> {
    /// For each interval, the price on the sample of `limits`, or else of the best ones.
    pub fn survey(
        &self,
        survey: &Survey,
        limits: Option<&[f64]>,
        costs: Costs,
        control: Control,
    ) -> Result<Vec<Priced>> {
        let histories = control.map(
            survey.factors.len(),
            || (),
            |(), index| {
                let hidden = costs.downtime.is_some();
                let recording = Recording { survey, factors: survey.factors[index], hidden };
                self.study(streams(survey.seed, index as u64), recording, control)
            },
        )?;
        control.map(
            survey.intervals.len(),
            || (),
            |(), index| {
                let lives = histories.iter().map(|lives| &lives[index]).collect();
                let sample = Sample::new(lives, survey, survey.intervals[index], costs);
                match limits {
                    Some(limits) => Ok(sample.price(limits)),
                    None => sample.best(count(self.states), control),
                }
            },
        )
    }
}

struct Recording<'a> {
    survey: &'a Survey<'a>,
    factors: &'a [f64],
    hidden: bool,
}

impl Study for Recording<'_> {
    type Output = Vec<Lives>;

    fn run<S: Stays>(self, mut history: History<S>) -> Result<Vec<Lives>> {
        let Survey { intervals, groups, life, .. } = *self.survey;
        let mut all: Vec<Lives> = intervals.iter().map(|_| Lives::default()).collect();
        let (mut due, mut load, mut time) = (intervals.to_vec(), 0.0, 0.0);
        let read = |history: &History<S>, value: f64, lives: &mut Lives| {
            let (state, group) = (history.state() as u16, groups[history.row]);
            lives.readings.push(Reading {
                value: value as f32,
                load: history.load as f32,
                state,
                group,
            });
            lives.units.last_mut().expect("a life has begun").1 += 1;
        };
        for (index, &factor) in self.factors.iter().enumerate() {
            history.renew(factor);
            all.iter_mut().for_each(|lives| lives.units.push((groups[history.row], 0)));
            due.copy_from_slice(intervals);
            let mut age = 0.0;
            let failure = loop {
                let next = soonest(&due);
                if let Some(span) = history.work(due[next] - age)? {
                    age += span;
                    break age;
                }
                age = due[next];
                if age * factor > LONGEST * life {
                    break age;
                }
                read(&history, history.wear, &mut all[next]);
                due[next] += intervals[next];
            };
            for _ in intervals {
                let next = soonest(&due);
                if self.hidden {
                    history.wait(due[next] - age)?;
                    age = due[next];
                }
                read(&history, failure, &mut all[next]);
                due[next] = f64::INFINITY;
            }
            // Units are put in at failures and at other instants, as under most policies.
            let pause = (index % 2) as f64 * life * history.stream.random::<f64>();
            history.wait(pause)?;
            (load, time) = (load + history.load, time + age + pause);
        }
        all.iter_mut().for_each(|lives| lives.pace = load / time);
        Ok(all)
    }
}

/// The number of states or groups, given that of each row.
pub(super) fn count(indices: &[u16]) -> usize {
    indices.iter().max().map_or(1, |&last| usize::from(last) + 1)
}

fn soonest(times: &[f64]) -> usize {
    (1..times.len()).fold(0, |best, at| if times[at] < times[best] { at } else { best })
}
