//! The range in which a lifetime or a wear can lie, and the range that holds all but 1e-19 of it.

use super::law::{Body, WearLaw};
use super::parts::{Part, Paths};
use super::tails::MOST_EVENTS;
use crate::numerics::fourier::chernoff::NEGLIGIBLE;
use crate::numerics::fourier::family::{Family, MOST_ALIASING};
use crate::numerics::fourier::pointwise::common_contour;
use crate::wear::distribution::Quantity;
use crate::{Control, Error, Result};

/// The search starts so many guessed deviations out. A normal law's window ends at 9.
const FIRST_DISTANCE: f64 = 8.0;
/// These place each end of the body to within a third of a deviation.
const HALVINGS: usize = 6;
/// With more paths than this that never switch, each point needs a contour of its own.
const MOST_UNSWITCHED: f64 = 1e-6;
const FARTHEST: f64 = 1e200;

pub struct Window {
    pub support: (f64, f64),
    pub ends: (f64, f64),
    /// The points tried on the way out, which follow the scale of each tail.
    pub marks: Vec<f64>,
    /// Whether some states can never lead to wear.
    pub may_stop: bool,
    pub body: Option<Body>,
}

impl Window {
    /// Under a random threshold, the ends are only guessed unless they must be `sure`.
    pub fn new(law: &WearLaw, quantity: Quantity, sure: bool, control: Control) -> Result<Self> {
        let (chain, is_noisy) = (law.chain(), law.noise() > 0.0);
        let life_support = |least: f64, most: f64| {
            let first = chain.calendar.time_of(&law.most, least);
            let is_endless = is_noisy || most == f64::INFINITY;
            let last =
                if is_endless { f64::INFINITY } else { chain.calendar.time_of(&law.least, most) };
            (if is_noisy || chain.shock_rate() > 0.0 { 0.0 } else { first }, last)
        };
        // Under a random threshold, the window starts with the least one's and ends with the greatest's.
        let (support, extremes) = match (quantity, &law.mixing) {
            (Quantity::Lifetime { threshold }, None) => {
                let support = life_support(threshold, threshold);
                (support, [(quantity, support); 2])
            }
            (Quantity::Lifetime { threshold }, Some(mixing)) => {
                let (ends, range) = (mixing.threshold.support, mixing.threshold.range);
                let at = |y: f64| (Quantity::Lifetime { threshold: y }, life_support(y, y));
                let extremes = [range.0, range.1].map(|y| at((threshold * y).max(1e-200)));
                (life_support(threshold * ends.0, threshold * ends.1), extremes)
            }
            (Quantity::Wear { time }, _) => {
                check_events(law, time)?;
                let support = law.wear_support(time).into();
                (support, [(quantity, support); 2])
            }
        };
        let wears = |i: usize| {
            chain.shocks[i].0 > 0.0 || chain.seasons.iter().any(|season| season.rates[i] > 0.0)
        };
        let live = chain.linked_to((0..chain.size()).map(wears).collect(), false);
        let may_stop = live.contains(&false) && quantity.lower_side() == 1;
        let mut window = Self { support, ends: support, marks: Vec::new(), may_stop, body: None };
        if support.0 >= support.1 {
            return Ok(window);
        }
        if let (Some(mixing), Quantity::Lifetime { threshold }) = (&law.mixing, quantity) {
            window.marks = mixing.marks(law, threshold);
            if !(sure || may_stop) {
                window.ends.1 =
                    window.marks.iter().copied().fold(support.0.next_up(), f64::max).min(support.1);
                return check_events(law, window.ends.1).map(|()| window);
            }
        }
        // A life's window ends when every unit has failed or has stopped wearing for good.
        let wearing = may_stop.then(|| {
            WearLaw::sharing(chain.restricted(&live, |_, _| true), law.whole.shared.clone())
        });
        let late = wearing.as_ref().unwrap_or(law);
        window.ends.0 = window.end(law, late, extremes[0], -1.0, control)?;
        window.ends.1 = window.end(late, late, extremes[1], 1.0, control)?;
        check_events(law, quantity.cell(window.ends.1).0)?;
        let middle = law.moment(quantity.cell(window.ends.0.midpoint(window.ends.1)).0);
        if law.mixing.is_none() && !may_stop && law.unswitched_bound(middle) < MOST_UNSWITCHED {
            window.body = body(law, quantity, window.ends, control)?;
        }
        Ok(window)
    }

    /// The first point beyond which nothing lies, going out from the middle in steps that grow.
    fn end(
        &mut self,
        law: &WearLaw,
        wearing: &WearLaw,
        (quantity, support): (Quantity, (f64, f64)),
        direction: f64,
        control: Control,
    ) -> Result<f64> {
        let (middle, deviation) = guess(wearing, quantity, support);
        let deviation = direction * deviation;
        let side = if deviation < 0.0 { quantity.lower_side() } else { 1 - quantity.lower_side() };
        let (mut distance, mut factor) = (FIRST_DISTANCE * deviation, 1.25);
        while distance.abs() < FARTHEST {
            let point = (middle + distance).clamp(support.0, support.1);
            let is_end = point == if deviation < 0.0 { support.0 } else { support.1 };
            if is_end || law.empty_side(quantity.cell(point), NEGLIGIBLE, control)? == Some(side) {
                return Ok(point);
            }
            self.marks.push(point);
            (distance, factor) = (distance * factor, factor * 1.05);
        }
        Err(Error::TooLarge(match quantity {
            Quantity::Lifetime { .. } => {
                "the life is too long to compute; rescale the rates".into()
            }
            Quantity::Wear { .. } => {
                "the tail of the shock sizes is too heavy for the wear; truncate their law".into()
            }
        }))
    }
}

/// One contour for all the points whose tails are not negligible, if the law is narrow enough.
fn body(
    law: &WearLaw,
    quantity: Quantity,
    ends: (f64, f64),
    control: Control,
) -> Result<Option<Body>> {
    let edge = |mut outer: f64, mut inner: f64, side: usize| {
        for _ in 0..HALVINGS {
            let middle = outer.midpoint(inner);
            let is_empty =
                law.empty_side(quantity.cell(middle), MOST_ALIASING, control)? == Some(side);
            *(if is_empty { &mut outer } else { &mut inner }) = middle;
        }
        Ok(outer)
    };
    let first = edge(ends.0, ends.1, quantity.lower_side())?;
    let last = edge(ends.1, first, 1 - quantity.lower_side())?;
    let mut cells = [first, first.midpoint(last), last].map(|point| quantity.cell(point));
    if quantity.lower_side() == 0 {
        cells.reverse();
    }
    let cap = law.cap(cells[0].1);
    if cap != law.cap(cells[2].1) {
        return Ok(None);
    }
    let (part, points) = (Part::new(law, Paths::All, cap), cells.map(|cell| law.point(cell)));
    let contour = common_contour(&part, points, MOST_ALIASING, control)?;
    Ok(contour.map(|contour| Body { cells: [cells[0], cells[2]], contour }))
}

/// About the life at `threshold` that lies `score` standard deviations from the mean.
pub fn rough_life(law: &WearLaw, threshold: f64, score: f64) -> f64 {
    let (middle, deviation) = guess(law, Quantity::Lifetime { threshold }, (1e-200, f64::INFINITY));
    // With seasons, the wear at the mean rates reaches the threshold earlier or later.
    let seasonal = law.chain().calendar.time_of(&law.centre, threshold);
    let shift = if law.chain().shock_rate() > 0.0 { 0.0 } else { seasonal.min(FARTHEST) - middle };
    (middle + shift + score * deviation).max(0.0)
}

/// A rough mean and standard deviation.
fn guess(law: &WearLaw, quantity: Quantity, support: (f64, f64)) -> (f64, f64) {
    let period = law.chain().calendar.period;
    let (middle, deviation) = match quantity {
        Quantity::Lifetime { threshold } => {
            let part = Part::new(law, Paths::All, law.cap(threshold));
            let rate = law.centre.per_cycle / period + part.shock_drift;
            let middle = (threshold / rate).min(FARTHEST).clamp(support.0, support.1);
            (middle, (part.outline(&law.point((middle, threshold))).deviation / rate).min(middle))
        }
        Quantity::Wear { time } => {
            let typical = law.sizes().iter().map(|size| size.typical()).fold(0.0, f64::max);
            let part = Part::new(law, Paths::All, typical);
            let middle = law.centre.at(law.moment(time)) + part.shock_drift * time;
            (middle, part.outline(&law.point((time, middle))).deviation)
        }
    };
    (middle, deviation.max(1e-9 * middle).max(1e-250))
}

fn check_events(law: &WearLaw, time: f64) -> Result<()> {
    match law.event_rate * time {
        events if events > MOST_EVENTS => Err(Error::TooLarge(format!(
            "the number of switches and shocks is {events:.0e}, past the limit of 1e14; merge the fastest states"
        ))),
        _ => Ok(()),
    }
}
