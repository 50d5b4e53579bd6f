//! Spans of time that share a contour and a slice of the threshold's law.
//!
//! A smooth and compact law serves whole, and its own transform ends the series. Of any other, only
//! the slice that the wear can reach enters the series, and the wear's transform ends it. Bands
//! halve the octaves of time, so a time's band does not depend on what else is asked.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::march::March;
use super::threshold::{LEFT_OUT, Slice, Threshold};
use crate::control::locked;
use crate::numerics::fourier::contour::Contour;
use crate::numerics::fourier::pointwise::reaches;
use crate::wear::seasons::law::{Cell, WearLaw};
use crate::wear::seasons::parts::{Part, Paths};
use crate::wear::seasons::window::rough_life;
use crate::{Control, Result};

/// The whole law serves if that takes no more terms than this, or a period this many times longer.
const FEW_TERMS: f64 = 96.0;
const LONGER: f64 = 2.0;
/// The most terms of the body's series: without seasons, and with them, when there are more points.
const BODY_TERMS: [f64; 2] = [1024.0, 160.0];
/// A life of fewer switches may have a longer one, if the threshold's ends differ by less than this.
const FEW_SWITCHES: f64 = 150.0;
const COMPACT: f64 = 100.0;
/// Wear far above every threshold is damped rather than covered. In units of the greatest threshold,
/// this magnifies errors by exp(7) at most and aliases exp(-28).
const DAMPING: f64 = 7.0;
const DAMPED_PERIOD: f64 = 4.0;
/// The terms that the wear's own transform lasts, for a period as long as its range at the body's end.
const TERMS_IN_A_RANGE: f64 = 24.0;
/// The body lasts to this tail of the threshold, and so many guessed deviations of the life beyond.
const BODY_TAIL: f64 = 1e-8;
const BODY_SCORE: f64 = 8.0;
/// More than these come of a guess that has failed, as it does where wear may stop for good.
const MOST_BODY_EVENTS: f64 = 1e9;
/// A band is halved while the wear ranges over it this many times as widely as at its end...
const LOOSE: f64 = 1.7;
/// ...and over more than this share of itself.
const NARROWEST: f64 = 1e-4;
/// A slice passes a hard end of the wear by this share of its range, or their steps would meet.
const MARGIN: f64 = 0.5;
const MOST_KEPT: usize = 4096;

/// The bits of a level and of a span, and whether tails need digits.
type Key = ([u64; 3], bool);

pub struct Band {
    pub times: Range<f64>,
    pub slice: Arc<Slice>,
    pub contour: Contour,
    /// The size at which shocks are capped.
    pub cap: f64,
    /// Whether the threshold's transform ends the series early, whatever the wear's does.
    pub is_smooth: bool,
    /// About the terms after which the series has died away, or infinity.
    pub terms: f64,
    pub march: Option<March>,
}

#[derive(Default)]
pub struct Bands {
    /// `None` marks a span that is halved.
    bands: Mutex<HashMap<Key, Option<Arc<Band>>>>,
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
        if !in_proportion {
            let make = || self.body(law, threshold, level, control);
            let body = kept(&self.bands, ([level.to_bits(), 0, 0], false), make)?;
            if let Some(body) = body.filter(|body| body.times.contains(&time)) {
                return Ok(body);
            }
        }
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

    /// One band for all but the far tails of a life, if the law is smooth enough.
    fn body(
        &self,
        law: &WearLaw,
        threshold: &Threshold,
        level: f64,
        control: Control,
    ) -> Result<Option<Arc<Band>>> {
        let (lowest, highest) = (level * threshold.range.0, level * threshold.range.1);
        let switches = law.event_rate * rough_life(law, level * threshold.quantile(0.5), 0.0);
        let (is_compact, is_rough) = (highest < COMPACT * lowest, switches < FEW_SWITCHES);
        let most_terms = BODY_TERMS[usize::from(law.chain().calendar.seasons() > 1)];
        if !is_compact && threshold.terms((highest - lowest) / level) > most_terms {
            return Ok(None);
        }
        let cap = law.cap(level * threshold.table().end());
        let [first, last] = [(1.0 - BODY_TAIL, -1.0), (BODY_TAIL, 1.0)].map(|(tail, side)| {
            rough_life(law, level * threshold.quantile(tail), side * BODY_SCORE)
        });
        if law.event_rate * last > MOST_BODY_EVENTS {
            return Ok(None);
        }
        let first = if 2.0 * first < last { 0.0 } else { first };
        let least = if first > 0.0 { self.range(law, first, cap, control)?[0] } else { 0.0 };
        let [mut fewest, mut most] = law.wear_support(last);
        if most > LONGER * highest || threshold.terms(most / level) > most_terms {
            [fewest, most] = self.range(law, last, cap, control)?;
        }
        let margin = if threshold.terms(1.0).is_finite() { 1.0 } else { 1.0 + MARGIN / 2.0 };
        let mut contour = Contour {
            tilt: 0.0,
            period: period_for(margin * (most - lowest).max(highest - least)),
        };
        let end = level * threshold.table().end();
        if contour.period > DAMPED_PERIOD * end {
            contour = Contour { tilt: -DAMPING / end, period: DAMPED_PERIOD * end };
        }
        let own = threshold.terms(contour.period / level);
        let of_wear = if is_rough {
            f64::INFINITY
        } else {
            TERMS_IN_A_RANGE * contour.period / (most - fewest)
        };
        let (terms, is_smooth) = (own.min(of_wear), own.is_finite());
        // With few switches, slices would need long series too, and one each.
        let is_forced = is_compact && is_rough && (is_smooth || contour.tilt < 0.0);
        if terms > most_terms && !is_forced {
            return Ok(None);
        }
        let march = March::new(law, (threshold, level), contour, (last, switches), control)?;
        let (times, slice) = (first..last, threshold.whole.clone());
        Ok(Some(Arc::new(Band { times, slice, contour, cap, is_smooth, terms, march })))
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
            let terms =
                if is_smooth { threshold.terms(contour.period / level) } else { f64::INFINITY };
            Ok(Some(Arc::new(Band {
                times: times.clone(),
                slice,
                contour,
                cap,
                is_smooth,
                terms,
                march: None,
            })))
        };
        let (lowest, highest) = (level * threshold.range.0, level * threshold.range.1);
        let whole_reach = |[least, most]: [f64; 2]| (most - lowest).max(highest - least);
        let is_quick = |wear: [f64; 2]| {
            let terms = threshold.terms(period_for(whole_reach(wear)) / level);
            !in_proportion && wear[0] < highest && wear[1] > lowest && terms <= FEW_TERMS
        };
        let ends = [law.wear_support(times.start)[0], law.wear_support(times.end)[1]];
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
