//! Exponential values by the ziggurat method of Marsaglia and Tsang (2000).
//!
//! `rand_distr` has the same method behind a call, which moves the stream's state through memory
//! at every jump. Here the common case is inlined and the stream stays in registers.

use std::array::from_fn;
use std::sync::LazyLock;

use rand::{Rng, RngExt};

use super::Stream;

/// With this many layers, few values take the slow way.
const LAYERS: usize = 2048;
/// Where the tail starts, for layers of equal area to fill the density exactly.
const TAIL: f64 = 10.022897068405044;
/// A value is one of the odd places below this, so never 0, which would make NaN of an endless stay.
const PLACES: f64 = (1_u64 << 53) as f64;

pub struct Ziggurat {
    /// For each layer from the base to the peak, its width over `PLACES`.
    spacings: [f64; LAYERS],
    /// The places in each layer that lie under the next one, and so under the density.
    covered: [i64; LAYERS],
    heights: [f64; LAYERS + 1],
}

impl Ziggurat {
    pub fn shared() -> &'static Self {
        static SHARED: LazyLock<Ziggurat> = LazyLock::new(Ziggurat::new);
        &SHARED
    }

    fn new() -> Self {
        let (area, mut widths) = ((TAIL + 1.0) * (-TAIL).exp(), [0.0; LAYERS + 1]);
        (widths[0], widths[1]) = (TAIL + 1.0, TAIL);
        for i in 2..LAYERS {
            widths[i] = -(area / widths[i - 1] + (-widths[i - 1]).exp()).ln();
        }
        Self {
            spacings: from_fn(|i| widths[i] / PLACES),
            covered: from_fn(|i| (widths[i + 1] / widths[i] * PLACES) as i64),
            heights: widths.map(|width| (-width).exp()),
        }
    }

    #[inline(always)]
    pub fn draw(&self, stream: &mut Stream) -> f64 {
        let bits = stream.next_u64();
        let (layer, place) = (bits as usize % LAYERS, (bits >> 11) as i64 | 1);
        let value = place as f64 * self.spacings[layer];
        if place < self.covered[layer] {
            return value;
        }
        let settled;
        (settled, *stream) = self.settle(layer, value, stream.clone());
        settled
    }

    #[cold]
    #[inline(never)]
    fn settle(&self, layer: usize, value: f64, mut stream: Stream) -> (f64, Stream) {
        let (low, high) = (self.heights[layer], self.heights[layer + 1]);
        let settled = if layer == 0 {
            TAIL + self.draw(&mut stream)
        } else if low + (high - low) * stream.random::<f64>() < (-value).exp() {
            value
        } else {
            self.draw(&mut stream)
        };
        (settled, stream)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulation::streams;

    #[test]
    fn values_are_exponential_from_the_peak_to_the_tail() {
        let (ziggurat, mut stream) = (Ziggurat::new(), streams(0, 0));
        let values: Vec<f64> = (0..4_000_000).map(|_| ziggurat.draw(&mut stream)).collect();
        for t in [0.01, 0.06, 0.3, 1.0, 3.0, 7.0, 9.0, 11.0_f64] {
            let (beyond, p) =
                (values.iter().filter(|&&value| value > t).count() as f64, (-t).exp());
            assert!((beyond - 4e6 * p).abs() < 4.0 * (4e6 * p * (1.0 - p)).sqrt());
        }
    }
}
