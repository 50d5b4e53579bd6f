//! Exact simulation of paths.
//!
//! Paths are drawn in blocks, each from a random stream of its own, so that a seed gives the same
//! numbers however the blocks are shared among threads. The generators are of the xoshiro256 family
//! (Blackman and Vigna 2021).

mod abreast;
mod choices;
mod environments;
mod path;
mod runs;
mod sampler;
mod variation;
mod ziggurat;

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

pub use environments::{Markov, Seasonal, SemiMarkov, Stay, Stays};
pub use path::{Growth, Meter, SLACK, Shocks, Unit};
pub use runs::{Environment, Goal, Run, Simulator};
pub use sampler::{Sampler, exponential};

pub use variation::Variation;

pub type Stream = Xoshiro256PlusPlus;

/// The paths that share a stream.
pub const BLOCK: usize = 256;

/// The random stream of one block of paths.
pub fn streams(seed: u64, block: u64) -> Stream {
    let mix = |value| SplitMix64::seed_from_u64(value).next_u64();
    Stream::seed_from_u64(mix(mix(seed).wrapping_add(block)))
}
