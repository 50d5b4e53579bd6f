//! A unit that alternates between up and down: its failures, its repairs and its missions.

pub mod series;
