//! What squaring would lose of a matrix's structure, put back after each step.
//!
//! A triangle's diagonal and first superdiagonal have closed forms (Al-Mohy and Higham 2009).
//! A generator's rows have known sums, whose rounding error would double with each squaring. So
//! would that of a diagonal entry near 1, where a slow rate sits in the last digits.

use num_complex::Complex64;

use super::entry::{Entry, Number, Real};

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Full,
    Upper,
    /// Worked on as its transpose, in which pivoting never disturbs the zeros.
    Lower,
}

impl Shape {
    #[inline(always)]
    pub fn of<T: Number>(a: &[T], size: usize) -> Self {
        let (mut upper, mut lower) = (true, true);
        for i in 1..size {
            for j in 0..i {
                upper &= a[i * size + j].parts() == (0.0, 0.0);
                lower &= a[j * size + i].parts() == (0.0, 0.0);
            }
            if !(upper || lower) {
                return Self::Full;
            }
        }
        if upper { Self::Upper } else { Self::Lower }
    }
}

/// Sets the two leading diagonals of exp(`scale` · `a`) in one lane of the upper triangle `x`.
pub fn restore_diagonals<T: Number, E: Entry>(
    x: &mut [E],
    lane: usize,
    a: &[T],
    size: usize,
    scale: f64,
) {
    let entry = |i: usize, j: usize| a[i * size + j].lane(0) * scale;
    for i in 0..size {
        x[i * size + i].set_lane(lane, entry(i, i).exp());
        if i + 1 < size {
            let value = linked_exponential(entry(i, i + 1), entry(i, i), entry(i + 1, i + 1));
            x[i * size + i + 1].set_lane(lane, value);
        }
    }
}

/// link · (eᵃ - eᵇ) / (a - b), without cancellation or needless overflow.
fn linked_exponential(link: Complex64, a: Complex64, b: Complex64) -> Complex64 {
    let (top, gap) = if a.re > b.re { (a, b - a) } else { (b, a - b) };
    if link == Complex64::ZERO {
        return link;
    }
    let length = gap.norm();
    if length < 1e-17 {
        return link * top.exp();
    }
    let real = gap.re.exp_m1() * gap.im.cos() - 2.0 * (gap.im / 2.0).sin().powi(2);
    let rise = Complex64::new(real, gap.re.exp() * gap.im.sin());
    link / length * (rise * (gap / length).conj()) * top.exp()
}

/// Given `excess`, the diagonal of `x` less 1, updates it for `squared` and mends that diagonal.
#[inline(always)]
pub fn restore_slow_rates<E: Entry>(squared: &mut [E], x: &[E], excess: &mut [E], size: usize) {
    let like = x[0].parts().0;
    let (one, half) = (like.constant(1.0), like.constant(0.5));
    for (i, excess) in excess[..size].iter_mut().enumerate() {
        let entry = &mut squared[i * size + i];
        let plain = entry.plus_scaled(E::real(one), like.constant(-1.0));
        if !like.constant(0.51).exceeds_somewhere(plain.size()) {
            *excess = plain;
            continue;
        }
        let (mut sum, row) = (excess.zero(), &x[i * size..][..size]);
        for span in [0..i, i + 1..size] {
            for j in span {
                sum = sum.plus_product(row[j], x[j * size + i]);
            }
        }
        sum = sum.plus_product(*excess, *excess).plus_scaled(*excess, like.constant(2.0));
        *excess = sum.where_above(half, sum.size(), plain);
        *entry = sum.plus_scaled(E::real(one), one).where_above(half, sum.size(), *entry);
    }
}

/// What each row of a generator's exponential lacks of a sum of 1.
pub struct Leaks(Vec<Complex64>);

impl Leaks {
    /// Those of exp(`scale` · `a`), if `a` is a generator less a diagonal that does not add mass.
    pub fn of<T: Number>(a: &[T], size: usize, scale: f64) -> Option<Self> {
        let mut term = Vec::new();
        for (i, row) in a.chunks_exact(size).enumerate() {
            let is_rate = |entry: &T| entry.parts().0 >= 0.0 && entry.parts().1 == 0.0;
            if !row[..i].iter().chain(&row[i + 1..]).all(is_rate) {
                return None;
            }
            let sum = exact_sum(row.iter().map(|entry| entry.lane(0) * scale));
            if sum.re > 1e-12 * row[i].size() * scale {
                return None;
            }
            term.push(-sum);
        }
        // (I - eᴬ)·1 = -Σ Aᵏ·(A·1) / (k + 1)!, and ‖A‖ is about 5 at most.
        let mut leaks = term.clone();
        for k in 2..40 {
            let rows = a.chunks_exact(size);
            term = rows.map(|row| weighted(row, 0, scale, &term) / f64::from(k)).collect();
            leaks.iter_mut().zip(&term).for_each(|(leak, term)| *leak += term);
        }
        Some(Self(leaks))
    }

    /// Gives the rows of `x` in one lane their due sums.
    pub fn restore<E: Entry>(&self, x: &mut [E], lane: usize) {
        for (row, leak) in x.chunks_exact_mut(self.0.len()).zip(&self.0) {
            if leak.size() < 0.5 {
                let factor = (1.0 - leak) / exact_sum(row.iter().map(|x| x.lane(lane)));
                row.iter_mut().for_each(|x| x.set_lane(lane, x.lane(lane) * factor));
            }
        }
    }

    /// Becomes the leaks of the square of `x`.
    pub fn double<E: Entry>(&mut self, x: &[E], lane: usize) {
        let rows = x.chunks_exact(self.0.len()).zip(&self.0);
        self.0 = rows.map(|(row, leak)| leak + weighted(row, lane, 1.0, &self.0)).collect();
    }
}

fn weighted<E: Entry>(row: &[E], lane: usize, scale: f64, weights: &[Complex64]) -> Complex64 {
    row.iter().zip(weights).map(|(entry, weight)| entry.lane(lane) * scale * weight).sum()
}

/// A sum as if taken in twice the precision.
fn exact_sum(terms: impl Iterator<Item = Complex64>) -> Complex64 {
    let (sum, lost) = terms.fold((Complex64::ZERO, Complex64::ZERO), |(sum, lost), term| {
        let next = sum + term;
        (next, lost + ((sum - (next - (next - sum))) + (term - (next - sum))))
    });
    sum + lost
}
