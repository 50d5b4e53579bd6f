//! The recurrences of Sericola (2000) for the Bernstein coefficients b(n, k) of each band.

use super::Tail;
use super::band::{Band, REGISTERS};
use super::steps::Steps;
use crate::numerics::simd::wide::{self, WIDEST};
use crate::numerics::simd::{Aligned, Line, Simd, numbers, packs_mut};
use crate::{Control, Result, memory};

/// Stands in for zero, which keeps subnormal numbers and their slow arithmetic away.
const FLOOR: f64 = 1e-280;

/// The coefficients seen from the initial law, for n from `first` to `last`.
pub struct Table {
    pub first: usize,
    pub last: usize,
    pub bands: usize,
    /// By n, and then by falling band. Each row starts on a line.
    values: Vec<Line>,
}

impl Table {
    pub fn new(
        steps: &Steps,
        tail: Tail,
        first: usize,
        last: usize,
        control: Control,
    ) -> Result<Self> {
        let mut table = Self { first, last, bands: steps.levels.len() - 1, values: Vec::new() };
        let lines = table.start(table.bands - 1, last + 1) + 1;
        memory::ensure(lines * size_of::<Line>())?;
        table.values.reserve_exact(lines);
        fill(&mut table, steps, tail, control)?;
        table.values.resize(lines, Aligned([0.0; WIDEST]));
        Ok(table)
    }

    #[inline(always)]
    fn start(&self, band: usize, n: usize) -> usize {
        let lines_before = |n: usize| (n / WIDEST + 1) * (n / WIDEST * WIDEST / 2 + n % WIDEST);
        let above = self.bands - 1 - band;
        self.bands * (lines_before(n) - lines_before(self.first)) + above * (n / WIDEST + 1)
    }

    /// b(n, 0) onward. At least a line of other finite numbers follows b(n, n).
    #[inline(always)]
    pub fn row(&self, band: usize, n: usize) -> &[f64] {
        numbers(&self.values[self.start(band, n)..])
    }
}

#[pulp::with_simd(fill = wide::arch())]
#[inline(always)]
fn fill_with<'a, S: Simd>(
    simd: S,
    table: &mut Table,
    steps: &Steps<'a>,
    tail: Tail,
    control: Control<'a>,
) -> Result<()> {
    let (size, bands) = (steps.level_of.len(), table.bands);
    let (from_below, from_above) = if let Tail::Upper = tail { (1.0, FLOOR) } else { (FLOOR, 1.0) };
    let by_band: Vec<Band> = (0..bands).map(|band| Band::new(steps, band)).collect();
    let lanes = S::F64_LANES;
    let lines = (table.last + 1).div_ceil(WIDEST).next_multiple_of(REGISTERS) * size;
    memory::ensure(bands * lines * size_of::<Line>())?;
    let mut room = vec![Aligned([0.0; WIDEST]); bands * lines + REGISTERS * size];
    let length = lines * WIDEST / lanes;
    let (rows, spare) = packs_mut(simd, &mut room).split_at_mut(bands * length);
    let mut ends = vec![0.0; size];
    let (rows_between_checks, mut unchecked) = (1 + 200_000 / (lanes * rows.len()), 0);
    for n in 0..=table.last {
        unchecked += 1;
        if unchecked == rows_between_checks {
            unchecked = 0;
            control.check()?;
        }
        // A state's coefficients run up through the bands below its rate and down through those
        // above, and each band starts from the value on which the last one ended.
        ends.fill(from_below);
        for (index, band) in by_band.iter().enumerate() {
            band.rise(n, &mut rows[index * length..][..length], &mut ends, spare);
        }
        // Zeroed just before it is written, a row is still in the nearest cache.
        let (start, lines) = (table.values.len(), n / WIDEST + 1);
        table.values.resize(start + bands * lines, Aligned([0.0; WIDEST]));
        ends.fill(from_above);
        for (index, band) in by_band.iter().enumerate().rev() {
            let seen = &mut table.values[start + (bands - 1 - index) * lines..][..lines];
            band.fall(n, &mut rows[index * length..][..length], &mut ends, packs_mut(simd, seen));
        }
        if n < table.first {
            table.values.clear();
        }
    }
    Ok(())
}
