//! The points that curves pass through.

use std::borrow::ToOwned;
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use crate::export::Columns;
use crate::number::Real;
use crate::results::{Event, Samples, Solution};
use crate::state::State;

/// How closely the points of a solution lie.
#[derive(Clone, Copy)]
struct Density {
    /// No two are further apart than this share of the time axis.
    widest_gap: f64,
    /// Steps are also cut into equal parts, about this many in all, for what is brief but large.
    parts: usize,
}

const FINE: Density = Density { widest_gap: 1.0 / 1500.0, parts: 200_000 };
const MAX_PARTS_OF_A_STEP: usize = 24;
/// What may be added to columns that are perhaps never drawn: so many points, and so many values.
const MODEST_POINTS: usize = 3000;
const MODEST_VALUES: usize = 2_000_000;

/// Adds the values to show at a time and a state.
pub type Row<'a, Y> = dyn FnMut(<Y as State>::Real, &Y, &mut Vec<f64>) + 'a;

#[derive(Clone, Debug)]
pub enum Source<'a, Y: State> {
    Solution(&'a Solution<Y>),
    Samples(&'a Samples<Y>),
}

impl<Y: State> Source<'_, Y> {
    pub fn shape(&self) -> &Y {
        match self {
            Self::Solution(solution) => &solution.states[0],
            Self::Samples(samples) => &samples.end.y,
        }
    }

    fn parts(&self) -> (&[Y::Real], &[Y], &[Event<Y>]) {
        match self {
            Self::Solution(all) => (all.times(), all.states(), all.events()),
            Self::Samples(some) => (some.times(), some.states(), some.events()),
        }
    }
}

/// A table with a row for each point, in the order of the solve.
#[derive(Clone, Debug)]
pub struct Trace {
    pub times: Vec<f64>,
    pub columns: Vec<Vec<f64>>,
    /// Each event, with the row just before it.
    pub events: Vec<(&'static str, usize)>,
}

impl Trace {
    pub fn of_states<Y: State>(
        source: &Source<'_, Y>,
        shown: &[usize],
        (window, is_log): (Option<[f64; 2]>, bool),
    ) -> Result<Self, String> {
        let span = span(source.parts().0, window, is_log)?;
        let mut flat = vec![Y::Real::from_f64(0.0); source.shape().value_count()];
        let trace = Self::new(source, (span, is_log), (FINE, shown.len()), &mut |_, y, row| {
            y.flatten_into(&mut flat);
            row.extend(shown.iter().map(|&k| flat[k].as_f64()));
        });
        trace.or_refusal(span)
    }

    /// One with so many `columns`, to keep until it is known what is to be shown.
    pub fn modest<Y: State>(
        source: &Source<'_, Y>,
        columns: usize,
        row: &mut Row<'_, Y>,
    ) -> Option<Self> {
        let parts = MODEST_POINTS.min(MODEST_VALUES / columns.max(1)).max(1);
        let density = Density { widest_gap: 2.0 / parts as f64, parts };
        Some(Self::new(
            source,
            (span(source.parts().0, None, false).ok()?, false),
            (density, columns),
            row,
        ))
    }

    pub fn of_columns<T: Real>(
        all: &Columns<T>,
        shown: &[usize],
        (window, is_log): (Option<[f64; 2]>, bool),
    ) -> Result<Self, String> {
        let [low, high] = span(&all.times, window, is_log)?;
        let plain = |values: &[T]| Vec::from_iter(values.iter().map(|value| value.as_f64()));
        let Self { times, columns, events } = match &all.trace {
            Some(Self { times, columns, events }) => Self {
                times: times.clone(),
                columns: shown.iter().map(|&k| columns[k].clone()).collect(),
                events: events.clone(),
            },
            None => Self {
                times: plain(&all.times),
                columns: shown.iter().map(|&k| plain(&all.values[k])).collect(),
                events: Vec::new(),
            },
        };
        let is_within = |t: &f64| (low..=high).contains(t);
        let first = times.iter().position(is_within).unwrap_or(0);
        let rows = first..times.iter().rposition(is_within).map_or(0, |last| last + 1);
        let events = events.into_iter().filter(|event| rows.contains(&event.1));
        let trace = Self {
            events: events.map(|(name, row)| (name, row - first)).collect(),
            columns: columns.iter().map(|column| column[rows.clone()].to_vec()).collect(),
            times: times[rows].to_vec(),
        };
        trace.or_refusal([low, high])
    }

    fn or_refusal(self, [low, high]: [f64; 2]) -> Result<Self, String> {
        if self.times.is_empty() {
            return Err(format!("there are no samples between t = {low:?} and {high:?}"));
        }
        Ok(self)
    }

    fn new<Y: State>(
        source: &Source<'_, Y>,
        ([low, high], is_log): ([f64; 2], bool),
        (density, columns): (Density, usize),
        row: &mut Row<'_, Y>,
    ) -> Self {
        let ((times, states, events), mut values) = (source.parts(), Vec::new());
        let mut trace =
            Self { times: Vec::new(), columns: vec![Vec::new(); columns], events: Vec::new() };
        let mut push = |t: f64, y: &Y, event: Option<&'static str>| {
            if (low..=high).contains(&t) {
                row(Y::Real::from_f64(t), y, &mut values);
                trace.events.extend(event.map(|name| (name, trace.times.len())));
                trace.times.push(t);
                trace
                    .columns
                    .iter_mut()
                    .zip(values.drain(..))
                    .for_each(|(column, value)| column.push(value));
            }
        };
        let warp = |t: f64| if is_log { t.ln() } else { t };
        let unwarp = |x: f64| if is_log { x.exp() } else { x };
        let steps = times.iter().filter(|t| (low..=high).contains(&t.as_f64())).count();
        let least_parts = (density.parts / steps.max(1)).clamp(1, MAX_PARTS_OF_A_STEP);
        let is_backward = times[times.len() - 1] < times[0];
        let mut events = events.iter().peekable();
        for (k, (&t, y)) in times.iter().zip(states).enumerate() {
            let is_new = k == 0 || times[k - 1] != t;
            if let (Source::Solution(solution), true) = (source, k > 0 && is_new) {
                let ends = [times[k - 1].as_f64(), t.as_f64()];
                let [from, to] = ends.map(|t| t.clamp(low, high));
                let length = warp(to) - warp(from);
                let needed =
                    (length.abs() / (warp(high) - warp(low)) / density.widest_gap) as usize + 1;
                let parts = if from == to { 0 } else { needed.max(least_parts) };
                let inner =
                    (1..parts).map(|j| unwarp(warp(from) + length * j as f64 / parts as f64));
                for time in [from].into_iter().chain(inner).chain([to]) {
                    // At the end of the step, `at` would give the state after any event there.
                    let real = Y::Real::from_f64(time);
                    if (times[k - 1] < real && real < t || t < real && real < times[k - 1])
                        && let Ok(y) = solution.at(real)
                    {
                        push(time, &y, None);
                    }
                }
            }
            let is_due = |event: &&Event<Y>| if is_backward { event.t >= t } else { event.t <= t };
            let mut has_jumped = false;
            while let Some(event) = events.next_if(is_due) {
                push(event.t.as_f64(), &event.before, Some(event.name));
                push(event.t.as_f64(), &event.after, None);
                has_jumped = event.t == t;
            }
            if is_new && !has_jumped {
                push(t.as_f64(), y, None);
            }
        }
        trace
    }
}

/// The least and the greatest time to show.
fn span<T: Real>(times: &[T], window: Option<[f64; 2]>, is_log: bool) -> Result<[f64; 2], String> {
    let (Some(first), Some(last)) = (times.first(), times.last()) else {
        return Err("there are no samples to draw".to_owned());
    };
    let (first, last) = (first.as_f64(), last.as_f64());
    let [a, b] = window.unwrap_or([first, last]);
    let (low, high) = (a.min(b).max(first.min(last)), a.max(b).min(first.max(last)));
    if a.is_nan() || b.is_nan() || low > high {
        return Err(format!(
            "nothing lies between t = {a:?} and {b:?}: the result runs from {first:?} to {last:?}"
        ));
    }
    if !is_log || low > 0.0 {
        return Ok([low, high]);
    }
    if high <= 0.0 {
        return Err(format!("a log axis needs positive times, but the greatest is {high:?}"));
    }
    let positive = times.iter().map(|t| t.as_f64()).filter(|&t| t > 0.0);
    Ok([positive.fold(high / 100.0, f64::min).max(f64::MIN_POSITIVE).min(high), high])
}
