//! The entries of a matrix: real or complex, one number or a register of them.

use std::ops::{Add, Div, Mul, Sub};

use num_complex::Complex64;

use crate::numerics::lanes::Lanes;
use crate::numerics::simd::wide::WIDEST;
use crate::numerics::simd::{Pack, Simd};

/// A real number in each lane. `self` also stands for the instruction set.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const LANES: usize;

    fn constant(self, value: f64) -> Self;
    fn pack(self, lanes: [f64; WIDEST]) -> Self;
    fn unpack(self) -> [f64; WIDEST];
    /// `self + a * b`.
    fn add_times(self, a: Self, b: Self) -> Self;
    /// `self - a * b`.
    fn sub_times(self, a: Self, b: Self) -> Self;
    fn magnitude(self) -> Self;
    fn larger(self, other: Self) -> Self;
    fn exceeds_somewhere(self, other: Self) -> bool;
    /// `then` in the lanes where `self > other`, and `otherwise` in the rest.
    fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self;
}

#[rustfmt::skip]
impl Real for f64 {
    const LANES: usize = 1;

    #[inline(always)] fn constant(self, value: f64) -> Self { value }
    #[inline(always)] fn pack(self, lanes: [f64; WIDEST]) -> Self { lanes[0] }
    #[inline(always)] fn unpack(self) -> [f64; WIDEST] { [self; WIDEST] }
    #[inline(always)] fn add_times(self, a: Self, b: Self) -> Self { self + a * b }
    #[inline(always)] fn sub_times(self, a: Self, b: Self) -> Self { self - a * b }
    #[inline(always)] fn magnitude(self) -> Self { self.abs() }
    #[inline(always)] fn larger(self, other: Self) -> Self { self.max(other) }
    #[inline(always)] fn exceeds_somewhere(self, other: Self) -> bool { self > other }

    #[inline(always)]
    fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self > other { then } else { otherwise }
    }
}

#[rustfmt::skip]
impl<S: Simd> Real for Pack<S> {
    const LANES: usize = S::F64_LANES;

    #[inline(always)] fn constant(self, value: f64) -> Self { Self::splat(self.0, value) }
    #[inline(always)] fn pack(self, lanes: [f64; WIDEST]) -> Self { Self::load(self.0, &lanes, 0) }
    #[inline(always)] fn add_times(self, a: Self, b: Self) -> Self { a.mul_add(b, self) }
    #[inline(always)] fn sub_times(self, a: Self, b: Self) -> Self { a.neg_mul_add(b, self) }
    #[inline(always)] fn magnitude(self) -> Self { Self(self.0, self.0.abs_f64s(self.1)) }
    #[inline(always)] fn larger(self, other: Self) -> Self { self.if_above(other, self, other) }

    #[inline(always)]
    fn unpack(self) -> [f64; WIDEST] {
        let mut lanes = [0.0; WIDEST];
        self.store(&mut lanes, 0);
        lanes
    }

    #[inline(always)]
    fn exceeds_somewhere(self, other: Self) -> bool {
        other.below(self).any()
    }

    #[inline(always)]
    fn if_above(self, other: Self, then: Self, otherwise: Self) -> Self {
        other.if_below(self, then, otherwise)
    }
}

/// A real or a complex number in each lane. Only `f64`s make up an entry.
pub trait Entry: Copy {
    type Real: Real;
    const IS_COMPLEX: bool;

    /// A real entry drops `im`.
    fn of(re: Self::Real, im: Self::Real) -> Self;
    fn parts(self) -> (Self::Real, Self::Real);

    #[inline(always)]
    fn real(re: Self::Real) -> Self {
        Self::of(re, re.constant(0.0))
    }

    #[inline(always)]
    fn zero(self) -> Self {
        Self::real(self.parts().0.constant(0.0))
    }

    #[inline(always)]
    fn scaled(self, factor: Self::Real) -> Self {
        let (re, im) = self.parts();
        Self::of(re * factor, im * factor)
    }

    /// `self + other * factor`.
    #[inline(always)]
    fn plus_scaled(self, other: Self, factor: Self::Real) -> Self {
        let ((re, im), (x, y)) = (self.parts(), other.parts());
        Self::of(re.add_times(x, factor), im.add_times(y, factor))
    }

    /// `self + a * b`.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        let ((re, im), (p, q), (x, y)) = (self.parts(), a.parts(), b.parts());
        let re = re.add_times(p, x);
        let re = if Self::IS_COMPLEX { re.sub_times(q, y) } else { re };
        Self::of(re, im.add_times(p, y).add_times(q, x))
    }

    /// `self - a * b`.
    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        let ((re, im), (p, q), (x, y)) = (self.parts(), a.parts(), b.parts());
        let re = re.sub_times(p, x);
        let re = if Self::IS_COMPLEX { re.add_times(q, y) } else { re };
        Self::of(re, im.sub_times(p, y).sub_times(q, x))
    }

    /// The modulus or at most 9% more, with no square that could overflow.
    #[inline(always)]
    fn size(self) -> Self::Real {
        let (re, im) = (self.parts().0.magnitude(), self.parts().1.magnitude());
        if !Self::IS_COMPLEX {
            return re;
        }
        let slope = re.constant(std::f64::consts::SQRT_2 - 1.0);
        re.add_times(im, slope).larger(im.add_times(re, slope))
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let (re, _) = self.parts();
        if !Self::IS_COMPLEX {
            return Self::real(re.constant(1.0) / re);
        }
        let shrink = re.constant(1.0) / self.size();
        let (re, im) = self.scaled(shrink).parts();
        Self::of(re, re.constant(0.0) - im).scaled(shrink / (re * re).add_times(im, im))
    }

    /// `self` in the lanes where `a > b`, and `otherwise` in the rest.
    #[inline(always)]
    fn where_above(self, a: Self::Real, b: Self::Real, otherwise: Self) -> Self {
        let ((re, im), (x, y)) = (self.parts(), otherwise.parts());
        Self::of(a.if_above(b, re, x), a.if_above(b, im, y))
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> Complex64 {
        let (re, im) = self.parts();
        Complex64::new(re.unpack()[lane], im.unpack()[lane])
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: Complex64) {
        let (like, im) = self.parts();
        let (mut re, mut im) = (like.unpack(), im.unpack());
        (re[lane], im[lane]) = (value.re, value.im);
        *self = Self::of(like.pack(re), like.pack(im));
    }
}

#[rustfmt::skip]
impl<R: Real> Entry for R {
    type Real = R;
    const IS_COMPLEX: bool = false;

    #[inline(always)] fn of(re: R, _: R) -> Self { re }
    #[inline(always)] fn parts(self) -> (R, R) { (self, self.constant(0.0)) }
}

macro_rules! complex_entry {
    ([$($generics:tt)*] $entry:ty, $real:ty) => {
        #[rustfmt::skip]
        impl<$($generics)*> Entry for $entry {
            type Real = $real;
            const IS_COMPLEX: bool = true;

            #[inline(always)] fn of(re: $real, im: $real) -> Self { Self { re, im } }
            #[inline(always)] fn parts(self) -> ($real, $real) { (self.re, self.im) }
        }
    };
}

complex_entry!([] Complex64, f64);
complex_entry!([S: Simd] Lanes<S>, Pack<S>);

/// `f64` or `Complex64`.
pub trait Number: Entry<Real = f64> + Default + Send + Sync + 'static {
    /// One such number in each lane.
    type Wide<S: Simd>: Entry<Real = Pack<S>>;
}

impl Number for f64 {
    type Wide<S: Simd> = Pack<S>;
}

impl Number for Complex64 {
    type Wide<S: Simd> = Lanes<S>;
}

#[inline(always)]
pub fn all_finite<T: Number>(numbers: &[T]) -> bool {
    // Without an early exit the loop is vectorised.
    numbers.iter().fold(true, |all, x| all & x.parts().0.is_finite() & x.parts().1.is_finite())
}
