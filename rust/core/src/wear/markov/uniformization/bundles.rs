//! Points sorted into bundles, each within one span, so that a formula can take them in lanes.

use crate::numerics::simd::wide::{self, WIDEST};
use crate::numerics::simd::{Pack, Simd, apart};
use crate::{Control, Result};

/// The registers of points that go through Horner's rule together.
pub const REGISTERS: usize = 4;
const BUNDLE: usize = REGISTERS * WIDEST;
const POINTS_IN_A_TASK: usize = 4096;

pub type Bundle<S> = [Pack<S>; REGISTERS];

/// A function with one formula for each span between neighbouring edges.
pub trait Spans: Sync {
    fn on<S: Simd>(&self, span: usize, points: Bundle<S>) -> Bundle<S>;
}

/// Fills `out` at `points`, which lie between the rising `edges` and each `cost` so many terms.
pub fn evaluate(
    (function, edges): (&impl Spans, &[f64]),
    cost: usize,
    points: &[f64],
    out: &mut [f64],
    control: Control,
) -> Result<()> {
    let tasks = points.chunks(POINTS_IN_A_TASK).zip(out.chunks_mut(POINTS_IN_A_TASK));
    let queues = || vec![Queue::default(); edges.len() - 1];
    control.sized((points.len() * cost) as f64).for_each(tasks, queues, |queues, (points, out)| {
        sort(function, edges, points, out, queues);
        Ok(())
    })
}

/// Points that wait in one span.
#[derive(Clone, Default)]
struct Queue {
    count: usize,
    slots: [u16; BUNDLE],
    points: [f64; BUNDLE],
}

#[pulp::with_simd(sort = wide::arch())]
#[inline(always)]
fn sort_with<S: Simd, F: Spans>(
    simd: S,
    function: &F,
    edges: &[f64],
    points: &[f64],
    out: &mut [f64],
    queues: &mut [Queue],
) {
    let (mut slot, mut span) = (0, 0);
    while let Some(first) = points.get(slot) {
        if !(edges[span]..edges[span + 1]).contains(first) {
            span = edges.partition_point(|edge| edge <= first) - 1;
        }
        let (low, high, queue) = (edges[span], edges[span + 1], &mut queues[span]);
        let is_inside = |point: f64| (low <= point) & (point < high);
        // Points in order mostly need no queue.
        if let Some(run) = points[slot..].first_chunk::<BUNDLE>()
            && is_inside(run[BUNDLE - 1])
            && run.iter().fold(true, |all, &point| all & is_inside(point))
        {
            apply(simd, function, span, run, BUNDLE, &mut out[slot..]);
            slot += BUNDLE;
            continue;
        }
        let mut count = queue.count;
        while count < BUNDLE && slot < points.len() && is_inside(points[slot]) {
            (queue.slots[count], queue.points[count]) = (slot as u16, points[slot]);
            (count, slot) = (count + 1, slot + 1);
        }
        queue.count = count;
        if count == BUNDLE {
            queue.flush(simd, function, span, out);
        }
    }
    for (span, queue) in queues.iter_mut().enumerate().filter(|(_, queue)| queue.count > 0) {
        queue.flush(simd, function, span, out);
    }
}

impl Queue {
    #[inline(always)]
    fn flush<S: Simd>(&mut self, simd: S, function: &impl Spans, span: usize, out: &mut [f64]) {
        let (first, mut values) = (self.points[0], [0.0; BUNDLE]);
        self.points[self.count..].fill(first);
        apply(simd, function, span, &self.points, self.count, &mut values);
        for (&slot, value) in self.slots[..std::mem::take(&mut self.count)].iter().zip(values) {
            out[usize::from(slot)] = value;
        }
    }
}

/// The values at the first `count` of the `points`, and maybe at more.
#[inline(always)]
fn apply<S: Simd>(
    simd: S,
    function: &impl Spans,
    span: usize,
    points: &[f64; BUNDLE],
    count: usize,
    out: &mut [f64],
) {
    apart(
        simd,
        #[inline(always)]
        || {
            for start in (0..count).step_by(REGISTERS * S::F64_LANES) {
                let mut bundle = [Pack::splat(simd, 0.0); REGISTERS];
                for (r, register) in bundle.iter_mut().enumerate() {
                    *register = Pack::load(simd, points, start + r * S::F64_LANES);
                }
                for (r, register) in function.on(span, bundle).iter().enumerate() {
                    register.store(out, start + r * S::F64_LANES);
                }
            }
        },
    );
}

/// Horner's rule for two polynomials at once, whose coefficients come in `pairs` from the highest.
#[inline(always)]
pub fn horner<S: Simd>(pairs: impl Iterator<Item = [f64; 2]>, at: Bundle<S>) -> [Bundle<S>; 2] {
    let simd = at[0].0;
    let mut sums = [[Pack::splat(simd, 0.0); REGISTERS]; 2];
    for pair in pairs {
        for (sums, coefficient) in sums.iter_mut().zip(pair) {
            for (sum, at) in sums.iter_mut().zip(at) {
                *sum = sum.mul_add(at, Pack::splat(simd, coefficient));
            }
        }
    }
    sums
}
