//! A mission with exponential stays and Erlang limits (the "PH" method of Bobbio and Telek).
//!
//! The state is (up or down, stages of work done, stages of downtime used). The chain is
//! uniformized, so each outcome's time is a sum of a random number of equal exponential waits.

use crate::{Control, Result};

const MOST_WORK: f64 = 2e10;
const MOST_TICKS: f64 = 2e7;

/// The up or the down state.
#[derive(Clone, Copy)]
pub struct Stages {
    /// The rate of leaving the state.
    pub leaving: f64,
    /// The rate of passing one stage of the limit: 0 if there is none.
    pub passing: f64,
    pub order: usize,
    pub resumes: bool,
}

pub struct Ticks {
    pub rate: f64,
    /// The chances of completion and of catastrophe at tick 1, 2, ...
    pub ends: [Vec<f64>; 2],
    pub left_out: f64,
}

pub fn solve([up, down]: [Stages; 2], tolerance: f64, control: Control) -> Result<Ticks> {
    let rate = (up.leaving + up.passing).max(down.leaving + down.passing);
    let [fail, work, mend, wait] =
        [up.leaving, up.passing, down.leaving, down.passing].map(|r| r / rate);
    let (stay_up, stay_down) = ((1.0 - fail - work).max(0.0), (1.0 - mend - wait).max(0.0));
    // Under "repeat", the other state need not remember this limit's stage.
    let up_width = if down.resumes { down.order } else { 1 };
    let down_height = if up.resumes { up.order } else { 1 };
    let (mut ups, mut downs) =
        (vec![0.0; up.order * up_width], vec![0.0; down_height * down.order]);
    ups[0] = 1.0;
    let (mut next_ups, mut next_downs) = (ups.clone(), downs.clone());
    let mut ticks = Ticks { rate, ends: Default::default(), left_out: 1.0 };
    let states = ups.len() + downs.len();
    for tick in 0..MOST_TICKS.min(MOST_WORK / states as f64) as usize {
        if tick % (1 + 1_000_000 / states) == 0 {
            control.check()?;
        }
        // The tiny term keeps far stages out of the slow subnormal floats.
        next_ups.iter_mut().zip(&ups).for_each(|(next, mass)| *next = stay_up * mass + 1e-200);
        next_downs
            .iter_mut()
            .zip(&downs)
            .for_each(|(next, mass)| *next = stay_down * mass + 1e-200);
        add(&mut next_ups[up_width..], &ups, work);
        for (stage, row) in ups.chunks(up_width).enumerate() {
            add(&mut next_downs[stage % down_height * down.order..], row, fail);
        }
        let mut overdue = 0.0;
        for (stage, row) in downs.chunks(down.order).enumerate() {
            add(&mut next_downs[stage * down.order + 1..(stage + 1) * down.order], row, wait);
            overdue += row[down.order - 1];
            match down.resumes {
                true => add(&mut next_ups[stage * up_width..], row, mend),
                false => next_ups[stage] += mend * row.iter().sum::<f64>(),
            }
        }
        let ended = [work * ups[ups.len() - up_width..].iter().sum::<f64>(), wait * overdue];
        ticks.ends.iter_mut().zip(ended).for_each(|(ends, mass)| ends.push(mass));
        std::mem::swap(&mut ups, &mut next_ups);
        std::mem::swap(&mut downs, &mut next_downs);
        if tick % 32 == 0 {
            ticks.left_out = ups.iter().chain(&downs).sum();
            if ticks.left_out < tolerance {
                break;
            }
        }
    }
    Ok(ticks)
}

fn add(sums: &mut [f64], masses: &[f64], share: f64) {
    sums.iter_mut().zip(masses).for_each(|(sum, mass)| *sum += share * mass);
}
