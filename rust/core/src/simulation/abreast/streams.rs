//! A random stream in each lane of a register.
//!
//! The ziggurat would read two tables lane by lane, so exponential values are logarithms here.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use crate::numerics::simd::{Pack, Simd};
use crate::numerics::words::Words;

const ONE: u64 = 1f64.to_bits();
/// The number whose last bit is worth 1.
const WHOLE: f64 = (1_u64 << 52) as f64;

/// The state of xoshiro256+, whose top bits make floating-point numbers (Blackman and Vigna 2021).
pub struct Streams<S: Simd>(pub [Words<S>; 4]);

impl<S: Simd> Streams<S> {
    #[inline(always)]
    fn bits(&mut self) -> Words<S> {
        let [a, b, c, d] = self.0;
        let (third, fourth) = (c ^ a, d ^ b);
        self.0 = [a ^ fourth, b ^ third, third ^ b << 17, fourth << 45 | fourth >> 19];
        a + d
    }

    /// Strictly between 0 and 1.
    #[inline(always)]
    pub fn uniform(&mut self) -> Pack<S> {
        let bits = self.bits();
        (bits >> 12 | Words::splat(bits.0, ONE | 1)).numbers() - Pack::splat(bits.0, 1.0)
    }

    /// 2⁶⁴ times the product of two uniform values, one from each half of a word.
    #[inline(always)]
    fn product(&mut self) -> Pack<S> {
        let bits = self.bits();
        let (whole, half) =
            (Words::splat(bits.0, WHOLE.to_bits()), Pack::splat(bits.0, WHOLE - 0.5));
        let (high, low) = (bits >> 32, bits & Words::splat(bits.0, u32::MAX.into()));
        ((high | whole).numbers() - half) * ((low | whole).numbers() - half)
    }

    /// New streams, seeded by these through the stronger output of xoshiro256++.
    #[inline(always)]
    pub fn offspring(&mut self) -> Self {
        let mut seeds = self.0;
        for seed in &mut seeds {
            let (first, sum) = (self.0[0], self.bits());
            *seed = (sum << 23 | sum >> 41) + first;
        }
        Self(seeds)
    }
}

/// Sums of two exponential values: -ln(uv) for uniform u and v. None is 0.
///
/// The next is always half done, so that no caller waits for the whole of a logarithm.
pub struct Sums<S: Simd>([Pack<S>; 2]);

impl<S: Simd> Sums<S> {
    #[inline(always)]
    pub fn new(streams: &mut Streams<S>) -> Self {
        Self(reduce(streams.product()))
    }

    #[inline(always)]
    pub fn draw(&mut self, streams: &mut Streams<S>) -> Pack<S> {
        finish(std::mem::replace(&mut self.0, reduce(streams.product())))
    }
}

/// k and (1 - m) / (1 + m), where `product` = m · 2⁶⁴⁻ᵏ with m between 1/√2 and √2.
#[inline(always)]
fn reduce<S: Simd>(product: Pack<S>) -> [Pack<S>; 2] {
    const LEAST: u64 = FRAC_1_SQRT_2.to_bits();
    let (simd, one) = (product.0, Pack::splat(product.0, 1.0));
    let moved = Words::of_bits(product) + Words::splat(simd, ONE - LEAST);
    let m = ((moved & Words::splat(simd, (1 << 52) - 1)) + Words::splat(simd, LEAST)).numbers();
    let exponent = (moved >> 52 | Words::splat(simd, WHOLE.to_bits())).numbers();
    [Pack::splat(simd, WHOLE + 1023.0 + 64.0) - exponent, (one - m) / (one + m)]
}

/// k ln 2 + 2 artanh(ratio), to 15 digits.
#[inline(always)]
fn finish<S: Simd>([k, ratio]: [Pack<S>; 2]) -> Pack<S> {
    /// The Chebyshev fit of 2 artanh(r) / r in falling powers of r², two at a time after the first.
    const LEADING: f64 = 0.168_376_599_706_804_88;
    const PAIRS: [[f64; 2]; 3] = [
        [0.181_219_344_312_152_14, 0.222_234_345_475_179_06],
        [0.285_714_160_211_076_7, 0.400_000_000_617_416_14],
        [0.666_666_666_665_529_2, 2.000_000_000_000_000_4],
    ];
    let (simd, square) = (k.0, ratio * ratio);
    let mut series = Pack::splat(simd, LEADING);
    for [higher, lower] in PAIRS {
        let pair = square.mul_add(Pack::splat(simd, higher), Pack::splat(simd, lower));
        series = series.mul_add(square * square, pair);
    }
    series.mul_add(ratio, k * Pack::splat(simd, LN_2))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256Plus;

    use super::*;
    use crate::numerics::simd::Scalar;

    #[test]
    fn a_lane_is_xoshiro_and_its_values_are_logarithms() {
        let seed = [3_u64, 1 << 40, 77, u64::MAX];
        let mut lane = Streams(seed.map(|word| Words::splat(Scalar, word)));
        let bytes = seed.map(u64::to_le_bytes);
        let mut alone = Xoshiro256Plus::from_seed(bytes.as_flattened().try_into().unwrap());
        for _ in 0..1000 {
            let uniform = lane.uniform().1;
            assert_eq!(uniform, (alone.next_u64() >> 12 | 1) as f64 * f64::EPSILON);
            for u in [f64::EPSILON, 1.0 - f64::EPSILON, uniform.powi(3), uniform] {
                let found = finish(reduce(Pack::splat(Scalar, u * 2f64.powi(64)))).1;
                assert!((found / u.ln() + 1.0).abs() < 4e-15);
            }
        }
    }

    #[test]
    fn a_sum_shared_out_is_two_independent_exponentials() {
        let seed = [3_u64, 1 << 40, 77, u64::MAX].map(|word| Words::splat(Scalar, word));
        let mut lane = Streams(seed).offspring();
        let (mut sums, mut counts) = (Sums::new(&mut lane), [[0.0_f64; 10]; 10]);
        for _ in 0..1_000_000 {
            let (sum, share) = (sums.draw(&mut lane).1, lane.uniform().1);
            let [i, j] = [share, 1.0 - share].map(|part| (10.0 * (-sum * part).exp()) as usize);
            counts[i][j] += 1.0;
        }
        let chi_square: f64 = counts.as_flattened().iter().map(|n| (n - 1e4).powi(2) / 1e4).sum();
        // With 99 degrees of freedom, this holds 999 times in 1,000.
        assert!(chi_square < 148.3, "{chi_square}");
    }
}
