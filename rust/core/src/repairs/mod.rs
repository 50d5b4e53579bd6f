//! Alternating up and down times: renewal equations and missions.
