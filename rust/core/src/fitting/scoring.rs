//! The filter over all units: the likelihood, and the score and information that Fisher's method
//! of scoring needs. Both follow from the changes in the innovations and in their variances when
//! one parameter takes a small step.

use std::ops::Range;

use super::filter::{Innovation, Path, Population, deviance};
use crate::{Control, Result};

/// The inspections of all units, end to end.
///
/// `dose`, `slope` and `exposure` hold one row of all inspections at the present parameters. For
/// `score`, a further row follows for each parameter of the shape, or of the rates, after its step.
pub struct Paths<'a> {
    /// Where each unit begins, and where the last one ends.
    pub edges: &'a [usize],
    pub readings: &'a [f64],
    pub wear: &'a [f64],
    pub dose: &'a [f64],
    pub slope: &'a [f64],
    pub exposure: &'a [f64],
}

pub struct Smoothed {
    pub deviance: f64,
    /// A better guess of the true wear.
    pub wear: Vec<f64>,
    /// Each innovation over its standard deviation.
    pub surprises: Vec<f64>,
    /// `Path::summary` of each unit.
    pub summaries: Vec<f64>,
}

impl Paths<'_> {
    fn units(&self) -> impl Iterator<Item = Range<usize>> {
        self.edges.windows(2).map(|pair| pair[0]..pair[1])
    }

    fn path(&self, unit: &Range<usize>, shape: usize, rates: usize) -> Path<'_> {
        let size = self.readings.len();
        let within = |row: usize| row * size + unit.start..row * size + unit.end;
        Path {
            readings: &self.readings[within(0)],
            wear: &self.wear[within(0)],
            dose: &self.dose[within(shape)],
            slope: &self.slope[within(shape)],
            exposure: &self.exposure[within(rates)],
        }
    }

    pub fn smooth(&self, all: &Population, positive: bool, control: Control) -> Result<Smoothed> {
        let mut innovations = vec![Innovation::default(); self.readings.len()];
        let (mut wear, mut summaries) = (self.wear.to_vec(), Vec::new());
        for (count, unit) in self.units().enumerate() {
            if count % 256 == 255 {
                control.check()?;
            }
            let (path, own) = (self.path(&unit, 0, 0), &mut innovations[unit.clone()]);
            let state = path.filter(all, own);
            path.smooth(all, own, &state, positive, &mut wear[unit]);
            summaries.extend(path.summary(all, &state));
        }
        let surprises = innovations.iter().map(|at| at.miss * at.precision.sqrt()).collect();
        Ok(Smoothed { deviance: deviance(&innovations), wear, surprises, summaries })
    }

    /// Each unit's score, a row a unit, and the information matrix of all, per step.
    ///
    /// `populations` are the present one, and then one after the step of each of its parameters
    /// that is free. The parameters of the shape and of the rates follow them.
    pub fn score(&self, populations: &[Population], control: Control) -> Result<[Vec<f64>; 2]> {
        let (size, base) = (self.readings.len(), &populations[0]);
        let steps: Vec<_> = (populations[1..].iter().map(|all| (all, 0, 0)))
            .chain((1..self.dose.len() / size).map(|row| (base, row, 0)))
            .chain((1..self.exposure.len() / size).map(|row| (base, 0, row)))
            .collect();
        let count = steps.len();
        let (mut scores, mut information) = (Vec::new(), vec![0.0; count * count]);
        let (mut before, mut after, mut changes) = (Vec::new(), Vec::new(), Vec::new());
        for (done, unit) in self.units().enumerate() {
            if done % 16 == 15 {
                control.check()?;
            }
            before.resize(unit.len(), Innovation::default());
            after.resize(unit.len(), Innovation::default());
            self.path(&unit, 0, 0).filter(base, &mut before);
            changes.clear();
            for &(all, shape, rates) in &steps {
                self.path(&unit, shape, rates).filter(all, &mut after);
                let mut score = 0.0;
                for (old, new) in before.iter().zip(&after) {
                    let moved = new.miss - old.miss;
                    let widened = if old.precision == 0.0 {
                        0.0
                    } else {
                        old.precision / new.precision - 1.0
                    };
                    let square = old.miss * old.miss * old.precision;
                    score += widened * (square - 1.0) / 2.0 - moved * old.miss * old.precision;
                    changes.push([moved, moved * old.precision, widened]);
                }
                scores.push(score);
            }
            let rows = || changes.chunks_exact(unit.len()).enumerate();
            for (i, first) in rows() {
                for (j, second) in rows().take(i + 1) {
                    let terms = first.iter().zip(second);
                    information[i * count + j] +=
                        terms.map(|(a, b)| a[0] * b[1] + a[2] * b[2] / 2.0).sum::<f64>();
                }
            }
        }
        for i in 0..count {
            for j in 0..i {
                information[j * count + i] = information[i * count + j];
            }
        }
        Ok([scores, information])
    }
}
