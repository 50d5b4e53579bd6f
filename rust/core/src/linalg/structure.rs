//! What squaring would lose of a matrix's structure, put back after each step.
//!
//! A triangle's diagonal and first superdiagonal have closed forms (Al-Mohy and Higham 2009).
//! A generator's rows have known sums, whose rounding error would double with each squaring.

use num_complex::Complex64;

use super::entry::{Entry, Number};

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

/// What each row of a generator's exponential lacks of a sum of 1.
pub struct Leaks(Vec<f64>);

impl Leaks {
    /// Those of exp(`scale` · `a`), if `a` is a generator or loses mass, up to rounding.
    pub fn of<T: Number>(a: &[T], size: usize, scale: f64) -> Option<Self> {
        let mut term = Vec::new();
        for (i, row) in a.chunks_exact(size).enumerate() {
            let rate = |(j, entry): (usize, &T)| j == i || entry.parts().0 >= 0.0;
            if T::IS_COMPLEX || !row.iter().enumerate().all(rate) {
                return None;
            }
            let sum = exact_sum(row.iter().map(|entry| entry.parts().0 * scale));
            if sum > 1e-12 * row[i].size() * scale {
                return None;
            }
            term.push(-sum);
        }
        // (I - eᴬ)·1 = -Σ Aᵏ·(A·1) / (k + 1)!, and ‖A‖ is about 5 at most.
        let mut leaks = term.clone();
        for k in 2..48 {
            let row = |row: &[T]| row.iter().zip(&term).map(|(a, t)| a.parts().0 * scale * t).sum();
            term = a.chunks_exact(size).map(row).map(|sum: f64| sum / f64::from(k)).collect();
            leaks.iter_mut().zip(&term).for_each(|(leak, term)| *leak += term);
        }
        Some(Self(leaks))
    }

    /// Gives the rows of `x` in one lane their due sums.
    pub fn restore<E: Entry>(&self, x: &mut [E], lane: usize) {
        for (row, leak) in x.chunks_exact_mut(self.0.len()).zip(&self.0) {
            if leak.abs() < 0.5 {
                let factor = (1.0 - leak) / exact_sum(row.iter().map(|x| x.lane(lane).re));
                row.iter_mut().for_each(|x| x.set_lane(lane, x.lane(lane) * factor));
            }
        }
    }

    /// Becomes the leaks of the square of `x`.
    pub fn double<E: Entry>(&mut self, x: &[E], lane: usize) {
        let later =
            |row: &[E]| -> f64 { row.iter().zip(&self.0).map(|(x, d)| x.lane(lane).re * d).sum() };
        self.0 = x.chunks_exact(self.0.len()).zip(&self.0).map(|(row, d)| d + later(row)).collect();
    }
}

/// A sum as if taken in twice the precision.
fn exact_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost), term| {
        let next: f64 = sum + term;
        (next, lost + ((sum - (next - (next - sum))) + (term - (next - sum))))
    });
    sum + lost
}
