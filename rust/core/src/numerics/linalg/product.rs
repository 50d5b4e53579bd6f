//! Matrix products: the `gemm` crate for one matrix, register tiles for a matrix in every lane.

use super::entry::{Entry, Number, Real};
use crate::numerics::simd::wide::WIDEST;
use crate::numerics::simd::{Simd, apart};
use crate::{Control, Result};

/// The multiplications in one piece of a large product: about 20 ms.
const PIECE: usize = 100_000_000;

/// A rectangle inside a row-major matrix.
#[derive(Clone, Copy)]
pub struct Block<E> {
    first: *mut E,
    stride: usize,
}

// SAFETY: a block is only an address; `Kernel::multiply` says who may use it.
unsafe impl<E: Send> Send for Block<E> {}
unsafe impl<E: Sync> Sync for Block<E> {}

impl<E> Block<E> {
    /// A block that is only read.
    #[inline(always)]
    pub fn of(matrix: &[E], stride: usize) -> Self {
        Self { first: matrix.as_ptr().cast_mut(), stride }
    }

    #[inline(always)]
    pub fn of_mut(matrix: &mut [E], stride: usize) -> Self {
        Self { first: matrix.as_mut_ptr(), stride }
    }

    #[inline(always)]
    pub fn at(self, row: usize, column: usize) -> Self {
        Self { first: self.first.wrapping_add(row * self.stride + column), ..self }
    }
}

/// What becomes of a product.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Set,
    Add,
    Subtract,
}

pub trait Kernel<E>: Copy {
    /// The width of the strips in which a solve works entry by entry.
    fn strip(self, size: usize) -> usize;

    /// Combines `out` with `a · b`, for the `shape` [rows, depth, columns].
    ///
    /// # Safety
    /// The three blocks of that shape lie inside live matrices, and `out` is writable, overlaps
    /// neither factor and is in no other use.
    unsafe fn multiply(self, blocks: [Block<E>; 3], shape: [usize; 3], mode: Mode) -> Result<()>;

    /// Combines `out` with `a · b`, all square.
    #[inline(always)]
    fn square(self, out: &mut [E], a: &[E], b: &[E], size: usize, mode: Mode) -> Result<()> {
        assert!(out.len().min(a.len()).min(b.len()) >= size * size);
        let blocks = [Block::of_mut(out, size), Block::of(a, size), Block::of(b, size)];
        // SAFETY: the lengths are checked, and `out` is borrowed exclusively.
        unsafe { self.multiply(blocks, [size; 3], mode) }
    }
}

/// Products of one matrix, cut into pieces that threads share and that can be interrupted.
#[derive(Clone, Copy)]
pub struct Tuned<'a>(pub Control<'a>);

impl<T: Number> Kernel<T> for Tuned<'_> {
    fn strip(self, size: usize) -> usize {
        (size / 16).next_multiple_of(4).clamp(8, 32)
    }

    unsafe fn multiply(self, blocks: [Block<T>; 3], shape: [usize; 3], mode: Mode) -> Result<()> {
        let ([out, a, b], [rows, depth, columns]) = (blocks, shape);
        let work = rows * depth * columns;
        if work <= PIECE / 50 {
            // SAFETY: the caller's promise.
            unsafe { gemm_blocks(blocks, shape, mode) };
            return if work > 100_000 { self.0.check() } else { Ok(()) };
        }
        let height = rows.div_ceil(work.div_ceil(PIECE).next_multiple_of(2)).max(48);
        let piece = |(): &mut (), row: usize| {
            let shape = [height.min(rows - row), depth, columns];
            // SAFETY: the caller's promise, and each piece writes rows of its own.
            unsafe { gemm_blocks([out.at(row, 0), a.at(row, 0), b], shape, mode) };
            Ok(())
        };
        self.0.for_each((0..rows).step_by(height), || (), piece)
    }
}

#[rustfmt::skip]
unsafe fn gemm_blocks<T: Number>([out, a, b]: [Block<T>; 3], shape: [usize; 3], mode: Mode) {
    let [rows, depth, columns] = shape;
    let sign = T::real(if mode == Mode::Subtract { -1.0 } else { 1.0 });
    // SAFETY: as for `Kernel::multiply`. Both kinds of `Number` are types that `gemm` knows.
    unsafe {
        gemm::gemm(
            rows, columns, depth,
            out.first, 1, out.stride as isize, mode != Mode::Set,
            a.first, 1, a.stride as isize,
            b.first, 1, b.stride as isize,
            T::real(1.0), sign, false, false, false, gemm::Parallelism::None,
        );
    }
}

/// Products of a matrix in every lane, which need neither shuffles nor padding.
#[derive(Clone, Copy)]
pub struct Tiled;

impl<E: Entry> Kernel<E> for Tiled {
    #[inline(always)]
    fn strip(self, size: usize) -> usize {
        if size <= 6 { size } else { 4 }
    }

    #[inline(always)]
    unsafe fn multiply(self, blocks: [Block<E>; 3], shape: [usize; 3], mode: Mode) -> Result<()> {
        let ([out, a, b], [rows, depth, columns]) = (blocks, shape);
        // Eight sums in flight keep both multipliers busy. AVX-512 has registers for sixteen.
        let mut column = 0;
        while column < columns {
            let blocks = [out.at(0, column), a, b.at(0, column)];
            // SAFETY: the caller's promise, for some of the columns.
            column += unsafe {
                match columns - column {
                    4.. if const { !E::IS_COMPLEX || E::Real::LANES == WIDEST } => {
                        columns_of::<E, 4>(blocks, rows, depth, mode)
                    }
                    2.. => columns_of::<E, 2>(blocks, rows, depth, mode),
                    _ => columns_of::<E, 1>(blocks, rows, depth, mode),
                }
            };
        }
        Ok(())
    }
}

/// [`Tiled`] behind a call, for sizes known only at run time. Inlining it at each product of an
/// exponential would gain nothing there, and double the time that the crate takes to compile.
#[derive(Clone, Copy)]
pub struct Called<S>(pub S);

impl<S: Simd, E: Entry> Kernel<E> for Called<S> {
    #[inline(always)]
    fn strip(self, size: usize) -> usize {
        Kernel::<E>::strip(Tiled, size)
    }

    #[inline(always)]
    unsafe fn multiply(self, blocks: [Block<E>; 3], shape: [usize; 3], mode: Mode) -> Result<()> {
        apart(
            self.0,
            // SAFETY: the caller's promise.
            #[inline(always)]
            || unsafe { Tiled.multiply(blocks, shape, mode) },
        )
    }
}

#[inline(always)]
unsafe fn columns_of<E: Entry, const WIDTH: usize>(
    [out, a, b]: [Block<E>; 3],
    rows: usize,
    depth: usize,
    mode: Mode,
) -> usize {
    // SAFETY: as for `Kernel::multiply`, for some of the rows.
    unsafe {
        for pair in 0..rows / 2 {
            tile::<E, 2, WIDTH>([out.at(2 * pair, 0), a.at(2 * pair, 0), b], depth, mode);
        }
        if rows % 2 == 1 {
            tile::<E, 1, WIDTH>([out.at(rows - 1, 0), a.at(rows - 1, 0), b], depth, mode);
        }
    }
    WIDTH
}

#[inline(always)]
#[allow(clippy::needless_range_loop)]
unsafe fn tile<E: Entry, const HEIGHT: usize, const WIDTH: usize>(
    [out, a, b]: [Block<E>; 3],
    depth: usize,
    mode: Mode,
) {
    // SAFETY: as for `Kernel::multiply`, with the shape [HEIGHT, depth, WIDTH].
    unsafe {
        let mut sums = [[(*out.first).zero(); WIDTH]; HEIGHT];
        if mode != Mode::Set {
            for i in 0..HEIGHT {
                sums[i] = *out.at(i, 0).first.cast();
            }
        }
        for k in 0..depth {
            for i in 0..HEIGHT {
                for j in 0..WIDTH {
                    let (left, right) = (*a.at(i, k).first, *b.at(k, j).first);
                    sums[i][j] = match mode {
                        Mode::Subtract => sums[i][j].minus_product(left, right),
                        _ => sums[i][j].plus_product(left, right),
                    };
                }
            }
        }
        for i in 0..HEIGHT {
            *out.at(i, 0).first.cast() = sums[i];
        }
    }
}

/// `out = a · b`, for the `shape` [rows of a, columns of a, columns of b].
pub fn product<T: Number>(
    out: &mut [T],
    a: &[T],
    b: &[T],
    shape: [usize; 3],
    control: Control,
) -> Result<()> {
    let [rows, depth, columns] = shape;
    assert_eq!([out.len(), a.len(), b.len()], [rows * columns, rows * depth, depth * columns]);
    let blocks = [Block::of_mut(out, columns), Block::of(a, depth), Block::of(b, columns)];
    // SAFETY: the lengths are checked, and `out` is borrowed exclusively.
    unsafe { Tuned(control).multiply(blocks, shape, Mode::Set) }
}
