//! The uniformized chain.

use super::Uniformized;
use crate::numerics::sparse::Sparse;
use crate::wear::markov::chain::Chain;

/// The states are in the order of their reward rates.
pub struct Steps<'a> {
    pub transitions: Sparse,
    pub initial: Vec<(usize, f64)>,
    pub levels: &'a [f64],
    /// The index of each state's reward rate.
    pub level_of: Vec<usize>,
}

impl<'a> Steps<'a> {
    pub fn new(chain: &Chain, uniformized: &'a Uniformized) -> Self {
        let Uniformized { clock, levels, pace, .. } = uniformized;
        let level =
            |i: usize| levels.partition_point(|&level| level < clock.reward(chain.rates[i]));
        let mut order: Vec<_> = (0..chain.size()).map(|i| (level(i), i)).collect();
        order.sort_unstable();
        let mut place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &(_, i))| place[i] = at);
        let place = &place;
        let row = |&(_, i): &(usize, usize)| {
            let dwell = clock.dwell(chain.rates[i]);
            let share = move |rate: f64| if rate * dwell > 0.0 { rate * dwell / pace } else { 0.0 };
            let stay = 1.0 - share(chain.exit(i));
            let moves = chain.jumps.row(i).iter().map(move |&(j, rate)| (place[j], share(rate)));
            moves.chain([(place[i], if stay > f64::EPSILON { stay } else { 0.0 })])
        };
        let initial = place.iter().copied().zip(chain.initial.iter().copied());
        Self {
            transitions: Sparse::from_rows(order.iter().map(row)),
            initial: initial.filter(|&(_, p)| p > 0.0).collect(),
            levels,
            level_of: order.iter().map(|entry| entry.0).collect(),
        }
    }

    /// Each state's reward rate.
    pub fn rewards(&self) -> impl Iterator<Item = f64> {
        self.level_of.iter().map(|&level| self.levels[level])
    }
}
