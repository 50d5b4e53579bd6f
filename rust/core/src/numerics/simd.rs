//! The instruction set, chosen at run time, and arithmetic on one register of it.
//!
//! A kernel is generic over [`Simd`], marked `#[inline(always)]` together with all it calls, and
//! entered through `#[pulp::with_simd(name = simd::arch())]`. Those that are bound by arithmetic
//! enter through [`wide::arch`] and are compiled for AVX-512 too.

use std::ops::{Add, Div, Mul, Sub};
use std::sync::atomic::{AtomicUsize, Ordering};

use pulp::WithSimd;
pub use pulp::{Scalar, Simd};

/// Lengths padded to a multiple of this fill whole registers on every instruction set of [`arch`].
pub const WIDEST: usize = 4;

static MOST_LANES: AtomicUsize = AtomicUsize::new(wide::WIDEST);

/// Forbids registers of more lanes, so that the paths of lesser processors can be tested.
pub fn limit_lanes(most: usize) {
    MOST_LANES.store(most, Ordering::Relaxed);
}

pub mod wide {
    use super::{MOST_LANES, Ordering};

    /// [`super::WIDEST`] for the instruction sets of [`arch`].
    pub const WIDEST: usize = 8;

    pub fn arch() -> pulp::Arch {
        up_to(WIDEST)
    }

    /// The lanes of a register of [`arch`].
    pub fn lanes() -> usize {
        struct Count;

        impl pulp::WithSimd for Count {
            type Output = usize;

            fn with_simd<S: pulp::Simd>(self, _: S) -> usize {
                S::F64_LANES
            }
        }

        arch().dispatch(Count)
    }

    pub fn up_to(lanes: usize) -> pulp::Arch {
        match (pulp::Arch::new(), lanes.min(MOST_LANES.load(Ordering::Relaxed))) {
            (_, ..super::WIDEST) => pulp::Arch::Scalar,
            #[cfg(target_arch = "x86_64")]
            (pulp::Arch::V4(simd), ..WIDEST) => pulp::Arch::V3(*simd),
            (arch, _) => arch,
        }
    }
}

/// An instruction set short of AVX-512. Each set adds to the time that a kernel takes to compile.
pub struct Arch(pulp::Arch);

pub fn arch() -> Arch {
    Arch(wide::arch())
}

impl Arch {
    #[inline(always)]
    pub fn dispatch<Op: WithSimd>(self, op: Op) -> Op::Output {
        #[cfg(not(target_arch = "x86_64"))]
        return self.0.dispatch(op);
        #[cfg(target_arch = "x86_64")]
        {
            let simd = match self.0 {
                pulp::Arch::V4(simd) => *simd,
                pulp::Arch::V3(simd) => simd,
                _ => return Simd::vectorize(Scalar, op),
            };
            Simd::vectorize(simd, op)
        }
    }
}

/// Does `work`, a closure marked `#[inline(always)]`, in a function of its own.
///
/// The time to compile a function grows with the square of its loops, so variants go through here.
#[inline(never)]
pub fn apart<S: Simd, T>(simd: S, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

pub fn is_vectorised() -> bool {
    !matches!(wide::arch(), pulp::Arch::Scalar)
}

/// One register of `f64` lanes, with the ordinary operators.
#[derive(Clone, Copy)]
pub struct Pack<S: Simd>(pub S, pub S::f64s);

impl<S: Simd> Pack<S> {
    pub const LANES: usize = S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// Each lane's own number.
    #[inline(always)]
    pub fn places(simd: S) -> Self {
        Self::load(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], 0)
    }

    /// The lanes that start at `values[at]`.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64], at: usize) -> Self {
        Self(simd, S::as_simd_f64s(&values[at..at + Self::LANES]).0[0])
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64], at: usize) {
        S::as_mut_simd_f64s(&mut values[at..at + Self::LANES]).0[0] = self.1;
    }

    /// `self * factor + addend`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, addend.1))
    }

    /// `minuend - self * factor`, fused where the processor can.
    #[inline(always)]
    pub fn neg_mul_add(self, factor: Self, minuend: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(self.1, factor.1, minuend.1))
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> f64 {
        pulp::bytemuck::cast_slice(std::slice::from_ref(&self.1))[lane]
    }

    /// The lanes from number `from` on, followed by the first ones of `next`.
    #[inline(always)]
    pub fn joined(self, next: Self, from: usize) -> Self {
        let [mut low, mut high, mut both] = [[0.0; wide::WIDEST]; 3];
        self.store(&mut low, 0);
        next.store(&mut high, 0);
        // The compiler makes one shuffle of this.
        for (lane, value) in both[..Self::LANES].iter_mut().enumerate() {
            let at = from + lane;
            *value = if at < Self::LANES { low[at] } else { high[at - Self::LANES] };
        }
        Self::load(self.0, &both, 0)
    }

    /// Each lane takes the value of its `source` lane, or else 0. A fixed pattern is one shuffle.
    #[inline(always)]
    pub fn permuted(self, source: impl Fn(usize) -> Option<usize>) -> Self {
        let [mut old, mut new] = [[0.0; wide::WIDEST]; 2];
        self.store(&mut old, 0);
        for (lane, value) in new[..Self::LANES].iter_mut().enumerate() {
            *value = source(lane).map_or(0.0, |from| old[from]);
        }
        Self::load(self.0, &new, 0)
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> Mask<S> {
        Mask(self.0, self.0.less_than_f64s(self.1, other.1))
    }

    /// `then` in the lanes where `self < other`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self {
        self.below(other).select(then, otherwise)
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }
}

macro_rules! lanewise {
    ($operator:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $operator for Pack<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}

lanewise!(Add, add, add_f64s);
lanewise!(Sub, sub, sub_f64s);
lanewise!(Mul, mul, mul_f64s);
lanewise!(Div, div, div_f64s);

/// Some of the lanes of a register.
#[derive(Clone, Copy)]
pub struct Mask<S: Simd>(S, S::m64s);

impl<S: Simd> Mask<S> {
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self(self.0, self.0.and_m64s(self.1, other.1))
    }

    /// `then` in these lanes, and `otherwise` in the rest.
    #[inline(always)]
    pub fn select(self, then: Pack<S>, otherwise: Pack<S>) -> Pack<S> {
        Pack(self.0, self.0.select_f64s(self.1, then.1, otherwise.1))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if S::F64_LANES == 4 {
            // SAFETY: `S` proves its instruction set, which its width names.
            return unsafe {
                std::arch::x86_64::_mm256_movemask_pd(std::mem::transmute_copy(&self.1)) != 0
            };
        }
        self.0.first_true_m64s(self.1) < S::F64_LANES
    }
}

/// Memory that starts on a cache line, so that no register read from it straddles two.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Aligned<T>(pub T);

pub type Line = Aligned<[f64; wide::WIDEST]>;

#[inline(always)]
pub fn numbers(lines: &[Line]) -> &[f64] {
    // SAFETY: a line is exactly its numbers, with no padding.
    unsafe { std::slice::from_raw_parts(lines.as_ptr().cast(), lines.len() * wide::WIDEST) }
}

#[inline(always)]
pub fn numbers_mut(lines: &mut [Line]) -> &mut [f64] {
    // SAFETY: as for `numbers`.
    unsafe { std::slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), lines.len() * wide::WIDEST) }
}

#[inline(always)]
pub fn packs_mut<S: Simd>(_instruction_set: S, lines: &mut [Line]) -> &mut [Pack<S>] {
    const { assert!(size_of::<Pack<S>>() == S::F64_LANES * size_of::<f64>()) };
    let count = lines.len() * wide::WIDEST / S::F64_LANES;
    // SAFETY: a register is exactly its numbers, and the caller has shown its instruction set.
    unsafe { std::slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), count) }
}
