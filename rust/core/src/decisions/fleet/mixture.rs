//! The number of failures in a fleet at each of many doses, and its average over them.
//!
//! Units that are alike form a group. `first` has a row a group: the chance that one of its units
//! has failed by each dose.

use std::iter::once;

use super::renewals::Renewals;
use super::sums::Sum;
use crate::{Control, Result, memory};

/// The doses whose laws are held at one time.
const BATCH: usize = 256;

pub struct Mixture {
    /// The chance of 0, 1, 2, ... failures.
    pub masses: Vec<f64>,
    /// The mean and the variance of the number at each dose.
    pub moments: Vec<[f64; 2]>,
}

/// The law of the number, if each dose has the chance in `weights`. Without `renewals`, a unit
/// fails only once.
pub fn mixture(
    first: &[f64],
    sizes: &[u64],
    weights: &[f64],
    renewals: Option<Renewals>,
    control: Control,
) -> Result<Mixture> {
    let (doses, control) = (weights.len(), control.sized(100.0 * first.len() as f64));
    let later = renewals.map_or(Ok(Vec::new()), |renewals| renewals.reached(control))?;
    let mut mixture = Mixture { masses: Vec::new(), moments: Vec::with_capacity(doses) };
    for start in (0..doses).step_by(BATCH) {
        let laws = control.map(BATCH.min(doses - start), Sum::default, |sum, index| {
            let dose = start + index;
            sum.clear();
            for (group, &size) in sizes.iter().enumerate() {
                let again = later.get(group).into_iter().flatten().map(|cdf| cdf.at(dose));
                sum.add(once(first[group * doses + dose]).chain(again), size);
            }
            Ok((sum.window().0 as usize, sum.masses(), [sum.mean(), sum.variance]))
        })?;
        for ((least, masses, moments), weight) in laws.into_iter().zip(&weights[start..]) {
            let end = mixture.masses.len().max(least + masses.len());
            memory::ensure(8 * end)?;
            mixture.masses.resize(end, 0.0);
            for (total, mass) in mixture.masses[least..].iter_mut().zip(masses) {
                *total += weight * mass;
            }
            mixture.moments.push(moments);
        }
    }
    Ok(mixture)
}

/// The chance that at least `count` units have failed, at each dose.
pub fn at_least(first: &[f64], sizes: &[u64], count: u64, control: Control) -> Result<Vec<f64>> {
    let doses = first.len() / sizes.len();
    control.sized(100.0 * first.len() as f64).map(doses, Sum::default, |sum, dose| {
        sum.clear();
        for (group, &size) in sizes.iter().enumerate() {
            sum.add(once(first[group * doses + dose]), size);
        }
        Ok(match sum.window() {
            (least, _) if count <= least => 1.0,
            (_, most) if count > most => 0.0,
            (least, _) => {
                sum.masses()[(count - least) as usize..].iter().sum::<f64>().clamp(0.0, 1.0)
            }
        })
    })
}
