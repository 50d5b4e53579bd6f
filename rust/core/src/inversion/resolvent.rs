//! α (uR + sI - Q)⁻¹ 1, the heart of the double transform, with one pair (u, s) in each lane.

use num_complex::{Complex, Complex64};

use super::Model;
use crate::linalg::{Entry, Real, solve_in_lanes};
use crate::simd::{self, Pack, Simd, WIDEST};
use crate::{Control, Result};

#[pulp::with_simd(resolvents = simd::arch())]
#[inline(always)]
pub fn resolvents_with<'a, S: Simd>(
    simd: S,
    model: &Model<'a>,
    nodes: &[(Complex64, Complex64)],
    out: &mut [Complex64],
    control: Control<'a>,
) -> Result<()> {
    let (size, like) = (model.rates.len(), Pack::splat(simd, 0.0));
    let zero = Complex::real(like);
    let (mut matrix, mut solution) = (vec![zero; size * size], vec![zero; size]);
    let between_checks = 1 + 100_000 / size.pow(3);
    let groups = nodes.chunks(S::F64_LANES).zip(out.chunks_mut(S::F64_LANES));
    for (index, (nodes, out)) in groups.enumerate() {
        let mut parts = [[0.0; WIDEST]; 4];
        for lane in 0..S::F64_LANES {
            let (u, s) = nodes[lane.min(nodes.len() - 1)];
            for (part, value) in parts.iter_mut().zip([u.re, u.im, s.re, s.im]) {
                part[lane] = value;
            }
        }
        let u = Complex::of(like.pack(parts[0]), like.pack(parts[1]));
        let s = Complex::of(like.pack(parts[2]), like.pack(parts[3]));
        for (entry, rate) in matrix.iter_mut().zip(model.generator) {
            *entry = Complex::real(like.constant(-rate));
        }
        for (i, &rate) in model.rates.iter().enumerate() {
            let entry = &mut matrix[i * size + i];
            *entry = entry.plus_scaled(s, like.constant(1.0)).plus_scaled(u, like.constant(rate));
            solution[i] = Complex::real(like.constant(1.0));
        }
        solve_in_lanes(&mut matrix, &mut solution, size)?;
        let mut total = zero;
        for (&entry, &weight) in solution.iter().zip(model.initial) {
            total = total.plus_scaled(entry, like.constant(weight));
        }
        for (lane, slot) in out.iter_mut().enumerate() {
            *slot = total.lane(lane);
        }
        if (index + 1) % between_checks == 0 {
            control.check()?;
        }
    }
    Ok(())
}
