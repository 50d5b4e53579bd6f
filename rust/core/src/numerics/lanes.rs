//! Complex numbers side by side in one register, one lane for each node of a series.

use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

use crate::numerics::simd::{Pack, Simd, WIDEST};

#[derive(Clone, Copy)]
pub struct Lanes<S: Simd> {
    pub re: Pack<S>,
    pub im: Pack<S>,
}

#[inline(always)]
pub fn unpack<S: Simd>(pack: Pack<S>) -> [f64; WIDEST] {
    let mut values = [0.0; WIDEST];
    pack.store(&mut values, 0);
    values
}

#[inline(always)]
pub fn larger<S: Simd>(a: Pack<S>, b: Pack<S>) -> Pack<S> {
    Pack(a.0, a.0.max_f64s(a.1, b.1))
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub fn real(simd: S, value: f64) -> Self {
        Self { re: Pack::splat(simd, value), im: Pack::splat(simd, 0.0) }
    }

    /// Lane by lane from `count` values; spare lanes repeat the last one.
    #[inline(always)]
    pub fn gather(simd: S, count: usize, value: impl Fn(usize) -> Complex64) -> Self {
        let (mut re, mut im) = ([0.0; WIDEST], [0.0; WIDEST]);
        for lane in 0..S::F64_LANES {
            Complex64 { re: re[lane], im: im[lane] } = value(lane.min(count - 1));
        }
        Self { re: Pack::load(simd, &re, 0), im: Pack::load(simd, &im, 0) }
    }

    #[inline(always)]
    pub fn lane(self, lane: usize) -> Complex64 {
        Complex64::new(unpack(self.re)[lane], unpack(self.im)[lane])
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self {
            re: self.im.neg_mul_add(factor.im, self.re.mul_add(factor.re, addend.re)),
            im: self.im.mul_add(factor.re, self.re.mul_add(factor.im, addend.im)),
        }
    }

    /// `self * factor + addend` for a real factor.
    #[inline(always)]
    pub fn scale_add(self, factor: Pack<S>, addend: Self) -> Self {
        Self { re: self.re.mul_add(factor, addend.re), im: self.im.mul_add(factor, addend.im) }
    }

    #[inline(always)]
    pub fn scale(self, factor: Pack<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: Pack::splat(self.re.0, 0.0) - self.im }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Pack<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    #[inline(always)]
    pub fn modulus(self) -> Pack<S> {
        let mut sizes = unpack(self.norm_sqr());
        for size in &mut sizes {
            *size = size.sqrt();
        }
        Pack::load(self.re.0, &sizes, 0)
    }

    /// |re| + |im|: the modulus to within √2, without a square that could overflow.
    #[inline(always)]
    pub fn size(self) -> Pack<S> {
        let simd = self.re.0;
        Pack(simd, simd.abs_f64s(self.re.1)) + Pack(simd, simd.abs_f64s(self.im.1))
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.conj().scale(Pack::splat(self.re.0, 1.0) / self.norm_sqr())
    }

    /// `small` in the lanes where |self| < 1/2, and `otherwise` in the rest, NaN included.
    #[inline(always)]
    pub fn if_small(self, small: Self, otherwise: Self) -> Self {
        let mask = self.norm_sqr().below(Pack::splat(self.re.0, 0.25));
        Self { re: mask.select(small.re, otherwise.re), im: mask.select(small.im, otherwise.im) }
    }
}

impl<S: Simd> Add for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.im.neg_mul_add(other.im, self.re * other.re),
            im: self.im.mul_add(other.re, self.re * other.im),
        }
    }
}

#[inline(always)]
pub fn sum<S: Simd>(simd: S, values: &[Lanes<S>]) -> Lanes<S> {
    let mut total = Lanes::real(simd, 0.0);
    for &value in values {
        total = total + value;
    }
    total
}

/// The largest [`Lanes::size`] in each lane.
#[inline(always)]
pub fn largest<S: Simd>(simd: S, values: &[Lanes<S>]) -> Pack<S> {
    let mut most = Pack::splat(simd, 0.0);
    for value in values {
        most = larger(most, value.size());
    }
    most
}

/// `out += weights · matrix`, where the matrix's rows start `stride` apart.
#[inline(always)]
pub fn add_product<S: Simd>(
    out: &mut [Lanes<S>],
    weights: &[Lanes<S>],
    matrix: &[Lanes<S>],
    stride: usize,
) {
    let (blocks, rest) = out.as_chunks_mut::<4>();
    let done = 4 * blocks.len();
    for (index, block) in blocks.iter_mut().enumerate() {
        add_block(block, weights, matrix, 4 * index, stride);
    }
    if let Some(block) = rest.first_chunk_mut::<3>() {
        add_block(block, weights, matrix, done, stride);
    } else if let Some(block) = rest.first_chunk_mut::<2>() {
        add_block(block, weights, matrix, done, stride);
    } else if let Some(block) = rest.first_chunk_mut::<1>() {
        add_block(block, weights, matrix, done, stride);
    }
}

#[inline(always)]
fn add_block<S: Simd, const WIDTH: usize>(
    out: &mut [Lanes<S>; WIDTH],
    weights: &[Lanes<S>],
    matrix: &[Lanes<S>],
    mut at: usize,
    stride: usize,
) {
    let mut totals = *out;
    for &weight in weights {
        let row = &matrix[at..at + WIDTH];
        for j in 0..WIDTH {
            totals[j] = weight.mul_add(row[j], totals[j]);
        }
        at += stride;
    }
    *out = totals;
}

/// A polynomial at a real `x` by Horner's rule, and its slope if that is wanted.
///
/// The even and the odd powers run side by side, which halves the latency. Inlined into a function
/// that returns a `Result`, the sums would pass through integer registers at every step.
#[inline(never)]
pub fn polynomial<S: Simd>(
    simd: S,
    coefficients: &[Lanes<S>],
    x: f64,
    with_slope: bool,
) -> [Lanes<S>; 2] {
    simd.vectorize(
        #[inline(always)]
        || {
            let (zero, x) = (Lanes::real(simd, 0.0), Pack::splat(simd, x));
            let ((pairs, last), square) = (coefficients.as_chunks::<2>(), x * x);
            let (mut even, mut odd, mut even_slope, mut odd_slope) = (zero, zero, zero, zero);
            for &coefficient in last {
                even = even + coefficient;
            }
            for pair in pairs.iter().rev() {
                if with_slope {
                    even_slope = even_slope.scale_add(square, even);
                    odd_slope = odd_slope.scale_add(square, odd);
                }
                (even, odd) = (even.scale_add(square, pair[0]), odd.scale_add(square, pair[1]));
            }
            [odd.scale_add(x, even), odd_slope.scale_add(x, even_slope).scale_add(x + x, odd)]
        },
    )
}

/// Scales a row of probabilities so that it adds to `1 - deficit`, where the deficit is small.
///
/// A row's rounding error would otherwise act like a leak, and double with every squaring.
#[inline(always)]
pub fn rebalance<S: Simd>(simd: S, row: &mut [Lanes<S>], deficit: Lanes<S>) {
    let one = Lanes::real(simd, 1.0);
    let factor = deficit.if_small((one - deficit) * sum(simd, row).recip(), one);
    for entry in row {
        *entry = *entry * factor;
    }
}
