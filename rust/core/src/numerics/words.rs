//! One register of 64-bit words: random bits, exponents, and places in a table.

use std::ops::{Add, BitAnd, BitOr, BitXor, Shl, Shr};
#[cfg(target_arch = "x86_64")]
use std::{arch::x86_64::*, mem::transmute_copy as cast};

use pulp::bytemuck::cast_slice_mut;

use super::simd::{Mask, Pack, Simd};

#[derive(Clone, Copy)]
pub struct Words<S: Simd>(pub S, pub S::u64s);

impl<S: Simd> Words<S> {
    #[inline(always)]
    pub fn splat(simd: S, word: u64) -> Self {
        Self(simd, simd.splat_u64s(word))
    }

    /// The lanes that start at `words[at]`.
    #[inline(always)]
    pub fn load(simd: S, words: &[u64], at: usize) -> Self {
        Self(simd, S::as_simd_u64s(&words[at..at + S::U64_LANES]).0[0])
    }

    #[inline(always)]
    pub fn of_bits(pack: Pack<S>) -> Self {
        Self(pack.0, pack.0.transmute_u64s_f64s(pack.1))
    }

    /// The numbers that have these bits.
    #[inline(always)]
    pub fn numbers(self) -> Pack<S> {
        Pack(self.0, self.0.transmute_f64s_u64s(self.1))
    }

    /// These words in some `lanes`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn within(self, lanes: Mask<S>, otherwise: Self) -> Self {
        Self::of_bits(lanes.select(self.numbers(), otherwise.numbers()))
    }

    #[inline(always)]
    fn lanes(&mut self) -> &mut [u64] {
        cast_slice_mut(std::slice::from_mut(&mut self.1))
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd> $operator for Words<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}

lanewise!(Add add add_u64s, BitAnd bitand and_u64s, BitOr bitor or_u64s, BitXor bitxor xor_u64s);

macro_rules! shifts {
    ($($operator:ident $method:ident $wide:ident $narrow:ident),*) => {$(
        impl<S: Simd> $operator<u32> for Words<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, count: u32) -> Self {
                #[cfg(target_arch = "x86_64")]
                if S::U64_LANES > 1 {
                    let counts = Self::splat(self.0, count.into()).1;
                    // SAFETY: `S` proves its instruction set, which its width names.
                    let moved = unsafe {
                        match S::U64_LANES {
                            8 => cast(&$wide(cast(&self.1), cast(&counts))),
                            _ => cast(&$narrow(cast(&self.1), cast(&counts))),
                        }
                    };
                    return Self(self.0, moved);
                }
                self.lanes().iter_mut().for_each(|word| *word = word.$method(count));
                self
            }
        }
    )*};
}

shifts!(Shl shl _mm512_sllv_epi64 _mm256_sllv_epi64, Shr shr _mm512_srlv_epi64 _mm256_srlv_epi64);

/// exp of each lane, to two units of the last digit, for powers up to 700 in size.
#[inline(always)]
pub fn exp<S: Simd>(power: Pack<S>) -> Pack<S> {
    /// Adding it rounds to a whole number, and leaves that number's exponent field in the last bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64 + 1023.0;
    /// ln 2 in two parts. The first is short enough for exact products.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < terms.len() {
            (terms[k], k) = (terms[k - 1] / k as f64, k + 1);
        }
        terms
    };
    let (simd, rounder) = (power.0, Pack::splat(power.0, ROUNDER));
    let rounded = power.mul_add(Pack::splat(simd, std::f64::consts::LOG2_E), rounder);
    let (mut rest, mut series) = (power, Pack::splat(simd, TAYLOR[13]));
    for part in LN_2 {
        rest = (rounded - rounder).neg_mul_add(Pack::splat(simd, part), rest);
    }
    for &term in TAYLOR[..13].iter().rev() {
        series = series.mul_add(rest, Pack::splat(simd, term));
    }
    series * (Words::of_bits(rounded) << 52).numbers()
}

/// Up to eight numbers, which each lane reads by shuffles. Gathers are slow on many processors.
#[derive(Clone, Copy)]
pub struct Shelf {
    numbers: [f64; Self::PLACES],
    /// The low and the high halves of their bits, for AVX2.
    #[cfg(target_arch = "x86_64")]
    halves: [[u32; Self::PLACES]; 2],
}

impl Shelf {
    pub const PLACES: usize = 8;
    /// A lane names the place p by p times this, which puts p in both halves of its word.
    pub const STEP: u64 = 1 << 32 | 1;

    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut numbers = [0.0; Self::PLACES];
        numbers.iter_mut().zip(values).for_each(|(number, value)| *number = value);
        Self {
            numbers,
            #[cfg(target_arch = "x86_64")]
            halves: [0, 32].map(|shift| numbers.map(|number| (number.to_bits() >> shift) as u32)),
        }
    }

    #[inline(always)]
    pub fn at<S: Simd>(&self, mut places: Words<S>) -> Pack<S> {
        #[cfg(target_arch = "x86_64")]
        if S::U64_LANES > 1 {
            // SAFETY: `S` proves its instruction set, which its width names.
            let found = unsafe {
                if S::U64_LANES == 8 {
                    cast(&_mm512_permutexvar_epi64(cast(&places.1), cast(&self.numbers)))
                } else {
                    let low = _mm256_permutevar8x32_epi32(cast(&self.halves[0]), cast(&places.1));
                    let high = _mm256_permutevar8x32_epi32(cast(&self.halves[1]), cast(&places.1));
                    cast(&_mm256_blend_epi32::<0b1010_1010>(low, high))
                }
            };
            return Pack(places.0, found);
        }
        for place in places.lanes() {
            *place = self.numbers[*place as usize % Self::PLACES].to_bits();
        }
        places.numbers()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::Scalar;

    #[test]
    fn exp_is_that_of_the_standard_library() {
        for power in (-7000..=7000).map(|tenths| f64::from(tenths) / 10.0) {
            assert!((exp(Pack::splat(Scalar, power)).1 / power.exp() - 1.0).abs() < 1e-15);
        }
    }
}
