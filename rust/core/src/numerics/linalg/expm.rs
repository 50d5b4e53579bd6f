//! The matrix exponential by scaling and squaring, for any square matrix of finite entries.
//!
//! Source: Al-Mohy and Higham (2009), "A new scaling and squaring algorithm for the matrix
//! exponential". Batches of small matrices go through it side by side, one in each lane.

use pulp::{Simd, WithSimd};

use super::entry::{Entry, Number, Real, all_finite};
use super::pade;
use super::product::{Called, Kernel, Mode, Tiled, Tuned};
use super::scaling::{Plan, half_to_the, plan};
use super::structure::{Leaks, Shape, restore_diagonals, restore_slow_rates};
use crate::numerics::simd::wide::{self, WIDEST};
use crate::numerics::simd::{self, Aligned, Line, Pack, apart};
use crate::{Control, Error, Result, memory};

/// The scratch of a complex matrix of this size is 1.5 GB.
pub const MAX_SIZE: usize = 4000;
/// Up to this size the loops are unrolled, for every instruction set but AVX-512.
const LARGEST_UNROLLED: usize = 5;
/// A matrix that is squared less often than this loses too little to be worth mending.
const FEWEST_MENDED_SQUARINGS: u32 = 6;

/// The same for the sums of rows. Those are mended lane by lane, which in a large matrix adds half
/// to the time, so it waits until about 1e-12 is at stake.
const fn fewest_for_leaks(size: usize) -> u32 {
    if size <= 16 { 10 } else { 14 }
}

/// Past this size, a matrix in every lane no longer fits the cache.
const fn largest_in_lanes(lanes: usize) -> usize {
    if lanes < WIDEST { 96 } else { 60 }
}

/// Scratch memory for exponentials of any size, kept from one call to the next.
#[derive(Default)]
pub struct Expm(Vec<Line>);

impl Expm {
    /// Replaces each `size` by `size` matrix in `matrices` by its exponential.
    ///
    /// Threads share only the products of a large matrix. An overflow gives entries that are not
    /// finite, and such entries in the input are an error.
    pub fn apply<T: Number>(
        &mut self,
        matrices: &mut [T],
        size: usize,
        control: Control,
    ) -> Result<()> {
        if size > MAX_SIZE {
            let text = format!("a matrix has {size} rows, past the limit of {MAX_SIZE} for expm");
            return Err(Error::TooLarge(text));
        }
        if matrices.is_empty() {
            return Ok(());
        }
        assert!(matrices.len().is_multiple_of(size * size));
        memory::ensure((pade::SCRATCH + 2) * size * size * size_of::<T>())?;
        let is_wide = size > LARGEST_UNROLLED && matrices.len() > simd::WIDEST * size * size;
        let arch = wide::up_to(if is_wide { WIDEST } else { simd::WIDEST });
        arch.dispatch(Job { memory: self, matrices, size, control })
    }

    fn entries<E: Entry>(
        &mut self,
        size: usize,
        _instruction_set: E::Real,
        control: Control,
    ) -> Result<&mut [E]> {
        /// Touching fresh memory is slow, so it is cleared 8 MB at a time.
        const LINES_BETWEEN_CHECKS: usize = 1 << 17;
        let count = (pade::SCRATCH + 1) * size * size;
        let lines = (count * size_of::<E>()).div_ceil(size_of::<Line>());
        self.0.reserve_exact(lines.saturating_sub(self.0.len()));
        while self.0.len() < lines {
            control.check()?;
            self.0.resize(lines.min(self.0.len() + LINES_BETWEEN_CHECKS), Aligned([0.0; 8]));
        }
        // SAFETY: the memory is long enough, aligned for any register, and holds `f64`s as
        // entries do. The caller has shown that their instruction set is present.
        Ok(unsafe { std::slice::from_raw_parts_mut(self.0.as_mut_ptr().cast(), count) })
    }
}

/// The exponential of one matrix.
pub fn expm<T: Number>(a: &[T], size: usize, control: Control) -> Result<Vec<T>> {
    let mut result = a.to_vec();
    Expm::default().apply(&mut result, size, control)?;
    Ok(result)
}

/// [`Expm::apply`], with the matrices shared among the threads.
fn expm_batch<T: Number>(matrices: &mut [T], size: usize, control: Control) -> Result<()> {
    let area = (size * size).max(1);
    let group = if size > largest_in_lanes(simd::WIDEST) { 1 } else { WIDEST };
    let share = (8192 / area).max(1).next_multiple_of(group) * area;
    let control = control.sized(30.0 * matrices.len() as f64 * size as f64);
    let work = |expm: &mut Expm, part: &mut [T]| expm.apply(part, size, control);
    control.for_each(matrices.chunks_mut(share), Expm::default, work)
}

struct Job<'a, T> {
    memory: &'a mut Expm,
    matrices: &'a mut [T],
    size: usize,
    control: Control<'a>,
}

impl<T: Number> WithSimd for Job<'_, T> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { memory, matrices, size, control } = self;
        if !all_finite(matrices) {
            let text = "a matrix exponential met a number that is not finite; use other units";
            return Err(Error::Invalid(text.into()));
        }
        let area = size * size;
        // Lanes gain less the larger the matrix, and must then be fuller to pay.
        let (filled, widest) = ((matrices.len() / area).min(S::F64_LANES), wide::lanes());
        if size > 8
            && (filled < widest.clamp(2, 3) || size * widest > largest_in_lanes(widest) * filled)
        {
            let work = memory.entries::<T>(size, 0.0, control)?;
            for matrix in matrices.chunks_mut(area) {
                apart(
                    simd,
                    #[inline(always)]
                    || exponentiate(Tuned(control), matrix, work, size),
                )?;
                control.check()?;
            }
            return Ok(());
        }
        let work = memory.entries::<T::Wide<S>>(size, Pack::splat(simd, 0.0), control)?;
        let between_checks = 1 + 100_000 / (area * size);
        for (index, group) in matrices.chunks_mut(S::F64_LANES * area).enumerate() {
            match size {
                2 if const { matches!(S::F64_LANES, 2..WIDEST) } => {
                    unrolled::<S, T, 2>(simd, group, work)
                }
                3 if const { matches!(S::F64_LANES, 2..WIDEST) } => {
                    unrolled::<S, T, 3>(simd, group, work)
                }
                4 if const { matches!(S::F64_LANES, 2..WIDEST) } => {
                    unrolled::<S, T, 4>(simd, group, work)
                }
                5 if const { matches!(S::F64_LANES, 2..WIDEST) } => {
                    unrolled::<S, T, 5>(simd, group, work)
                }
                _ => apart(
                    simd,
                    #[inline(always)]
                    || exponentiate(Called(simd), group, work, size),
                ),
            }?;
            if (index + 1) % between_checks == 0 {
                control.check()?;
            }
        }
        Ok(())
    }
}

/// [`exponentiate`] for a size known to the compiler, which unrolls the loops.
#[inline(always)]
fn unrolled<S: Simd, T: Number, const SIZE: usize>(
    simd: S,
    group: &mut [T],
    work: &mut [T::Wide<S>],
) -> Result<()> {
    apart(
        simd,
        #[inline(always)]
        || exponentiate(Tiled, group, work, SIZE),
    )
}

/// Exponentiates as many matrices as an entry has lanes, or fewer.
#[inline(always)]
fn exponentiate<T: Number, E: Entry>(
    kernel: impl Kernel<E>,
    group: &mut [T],
    work: &mut [E],
    size: usize,
) -> Result<()> {
    let (area, like) = (size * size, work[0].parts().0);
    let count = group.len() / area;
    let (mut x, scratch) = work.split_at_mut(area);
    let mut shapes = [Shape::Full; WIDEST];
    for (shape, matrix) in shapes.iter_mut().zip(group.chunks_exact_mut(area)) {
        *shape = Shape::of(matrix, size);
    }
    transpose_lower(group, &shapes, size);
    for (at, entry) in x.iter_mut().enumerate() {
        let (mut re, mut im) = ([0.0; WIDEST], [0.0; WIDEST]);
        for lane in 0..E::Real::LANES {
            (re[lane], im[lane]) = group[lane.min(count - 1) * area + at].parts();
        }
        *entry = E::of(like.pack(re), like.pack(im));
    }

    let Plan { degree, halvings } = plan(x, size, scratch);
    let scale = like.pack(halvings.map(half_to_the));
    for entry in &mut *x {
        *entry = entry.scaled(scale);
    }
    pade::approximate(kernel, x, scratch, size, degree)?;
    let (mut squared, excess) = scratch.split_at_mut(area);
    for i in 0..size {
        excess[i] = x[i * size + i];
        x[i * size + i] = excess[i].plus_scaled(E::real(like.constant(1.0)), like.constant(1.0));
    }

    let mut leaks = [const { None }; WIDEST];
    for lane in 0..count {
        if shapes[lane] == Shape::Full && halvings[lane] >= fewest_for_leaks(size) {
            leaks[lane] = Leaks::of(&group[lane * area..][..area], size, scale.unpack()[lane]);
        }
    }
    let has_structure = shapes != [Shape::Full; WIDEST] || leaks.iter().any(Option::is_some);
    let due = like.pack(halvings.map(f64::from));
    let (fewest, most) = (halvings[..count].iter().min(), halvings.iter().max());
    let (fewest, most) = (*fewest.unwrap_or(&0), *most.unwrap_or(&0));
    for done in 0..most + 1 {
        for lane in (0..count).filter(|&lane| has_structure && done <= halvings[lane]) {
            if let Some(leaks) = &mut leaks[lane] {
                leaks.restore(x, lane);
                leaks.double(x, lane);
            } else if shapes[lane] != Shape::Full {
                let scale = half_to_the(halvings[lane] - done);
                restore_diagonals(x, lane, &group[lane * area..][..area], size, scale);
            }
        }
        if done < most {
            kernel.square(squared, x, x, size, Mode::Set)?;
            if most >= FEWEST_MENDED_SQUARINGS {
                restore_slow_rates(squared, x, excess, size);
            }
            if done >= fewest {
                for (new, old) in squared.iter_mut().zip(&*x) {
                    *new = new.where_above(due, like.constant(f64::from(done)), *old);
                }
            }
            std::mem::swap(&mut x, &mut squared);
        }
    }

    for (lane, matrix) in group.chunks_exact_mut(area).enumerate() {
        for (slot, entry) in matrix.iter_mut().zip(&*x) {
            *slot = T::of(entry.lane(lane).re, entry.lane(lane).im);
        }
    }
    transpose_lower(group, &shapes, size);
    Ok(())
}

#[inline(always)]
fn transpose_lower<T>(group: &mut [T], shapes: &[Shape], size: usize) {
    for (matrix, &shape) in group.chunks_exact_mut(size * size).zip(shapes) {
        if shape == Shape::Lower {
            for i in 1..size {
                (0..i).for_each(|j| matrix.swap(i * size + j, j * size + i));
            }
        }
    }
}

/// This and its complex twin are not generic, which spares the bindings a second compilation.
#[inline(never)]
pub fn expm_real_batch(matrices: &mut [f64], size: usize, control: Control) -> Result<()> {
    expm_batch(matrices, size, control)
}

#[inline(never)]
pub fn expm_complex_batch(
    matrices: &mut [num_complex::Complex64],
    size: usize,
    control: Control,
) -> Result<()> {
    expm_batch(matrices, size, control)
}
