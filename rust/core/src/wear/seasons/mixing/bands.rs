//! Spans of time that share a contour and a slice of the threshold's law.
//!
//! A smooth and compact law serves whole, and its own transform ends the series. Of any other, only
//! the slice that the wear can reach enters the series, and the wear's transform ends it. Bands
//! halve the octaves of time, so a time's band does not depend on what else is asked.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::threshold::{LEFT_OUT, Slice, Threshold};
use crate::control::locked;
use crate::numerics::fourier::contour::Contour;
use crate::numerics::fourier::pointwise::reaches;
use crate::wear::seasons::law::{Cell, WearLaw};
use crate::wear::seasons::parts::{Part, Paths};
use crate::{Control, Result};

/// The whole law serves if that takes no more terms than this, or a period this many times longer.
const FEW_TERMS: f64 = 96.0;
const LONGER: f64 = 2.0;
/// A band is halved while the wear ranges over it this many times as widely as at its end...
const LOOSE: f64 = 1.7;
/// ...and over more than this share of itself.
const NARROWEST: f64 = 1e-4;
/// A slice passes a hard end of the wear by this share of its range, or their steps would meet.
const MARGIN: f64 = 0.5;
const MOST_KEPT: usize = 4096;

pub struct Band {
    pub times: Range<f64>,
    pub slice: Arc<Slice>,
    pub contour: Contour,
    /// The size at which shocks are capped.
    pub cap: f64,
    /// Whether the threshold's transform ends the series early, whatever the wear's does.
    pub is_smooth: bool,
}

#[derive(Default)]
pub struct Bands {
    /// By level, span and whether tails need digits. `None` marks a span that is halved.
    bands: Mutex<HashMap<([u64; 3], bool), Option<Arc<Band>>>>,
    ranges: Mutex<HashMap<[u64; 2], [f64; 2]>>,
}

impl Bands {
    /// With `in_proportion`, the error of a small tail is small too.
    pub fn at(
        &self,
        law: &WearLaw,
        threshold: &Threshold,
        ((time, level), in_proportion): (Cell, bool),
        control: Control,
    ) -> Result<Arc<Band>> {
        let octave = libm::ldexp(1.0, libm::ilogb(time));
        let mut times = octave..2.0 * octave;
        loop {
            let key = ([level, times.start, times.end].map(f64::to_bits), in_proportion);
            let make = || self.band(law, threshold, (times.clone(), level), in_proportion, control);
            if let Some(band) = kept(&self.bands, key, make)? {
                return Ok(band);
            }
            let middle = times.start.midpoint(times.end);
            *(if time < middle { &mut times.end } else { &mut times.start }) = middle;
        }
    }

    fn band(
        &self,
        law: &WearLaw,
        threshold: &Threshold,
        (times, level): (Range<f64>, f64),
        in_proportion: bool,
        control: Control,
    ) -> Result<Option<Arc<Band>>> {
        let cap = law.cap(level * threshold.table().end());
        let band = |slice: Arc<Slice>, reach: f64, is_smooth: bool| {
            let contour = Contour { tilt: 0.0, period: period_for(reach) };
            Ok(Some(Arc::new(Band { times: times.clone(), slice, contour, cap, is_smooth })))
        };
        let (lowest, highest) = (level * threshold.range.0, level * threshold.range.1);
        let whole_reach = |[least, most]: [f64; 2]| (most - lowest).max(highest - least);
        let is_quick = |wear: [f64; 2]| {
            let terms = period_for(whole_reach(wear)) * threshold.bandwidth / level / TAU;
            !in_proportion && wear[0] < highest && wear[1] > lowest && terms <= FEW_TERMS
        };
        let ends = [law.wear_support(times.start)[0], law.wear_support(times.end)[1]];
        if is_quick(ends) && ends[1] - lowest <= highest {
            return band(threshold.whole.clone(), whole_reach(ends).max(highest), true);
        }
        let last = self.range(law, times.end, cap, control)?;
        let wear @ [least, most] = [self.range(law, times.start, cap, control)?[0], last[1]];
        if is_quick(wear) {
            return band(threshold.whole.clone(), whole_reach(wear), true);
        }
        let (table, width) = (threshold.table(), most - least);
        let is_apart = most <= level * table.start() || least >= level * table.end();
        let is_loose = width > (LOOSE * (last[1] - last[0])).max(NARROWEST * most);
        if !is_apart && is_loose && times.end - times.start > f64::EPSILON * 16.0 * times.end {
            return Ok(None);
        }
        let is_hard = least <= ends[0] || most >= ends[1];
        let margin = if is_hard && !is_apart { MARGIN * width } else { 0.0 };
        if !is_apart && !in_proportion && whole_reach(wear) <= LONGER * width {
            let reach = whole_reach(wear) + margin / 2.0;
            return band(threshold.whole.clone(), reach, false);
        }
        let slice = threshold.slice((least - margin) / level, (most + margin) / level);
        band(Arc::new(slice), width + 2.0 * margin, false)
    }

    /// The least and the greatest wear at `time`, but for [`LEFT_OUT`].
    fn range(&self, law: &WearLaw, time: f64, cap: f64, control: Control) -> Result<[f64; 2]> {
        kept(&self.ranges, [time, cap].map(f64::to_bits), || {
            let (part, [least, most]) = (Part::new(law, Paths::All, cap), law.wear_support(time));
            if most - least <= NARROWEST * least {
                return Ok([least, most]);
            }
            let middle = law.centre.at(law.moment(time)) + part.shock_drift * time;
            let [below, above] = reaches(&part, law.point((time, middle)), LEFT_OUT, control)?;
            Ok([(middle - below).max(least), (middle + above).min(most)])
        })
    }
}

/// Periods come from a coarse grid, so that bands share their nodes.
fn period_for(reach: f64) -> f64 {
    ((2.0 * reach.max(1e-250).log2()).ceil() / 2.0).exp2()
}

fn kept<K: std::hash::Hash + Eq, V: Clone>(
    known: &Mutex<HashMap<K, V>>,
    key: K,
    make: impl FnOnce() -> Result<V>,
) -> Result<V> {
    if let Some(value) = locked(known).get(&key) {
        return Ok(value.clone());
    }
    let (value, mut known) = (make()?, locked(known));
    if known.len() >= MOST_KEPT {
        known.clear();
    }
    known.insert(key, value.clone());
    Ok(value)
}
