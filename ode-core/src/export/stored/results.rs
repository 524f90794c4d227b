//! The stored forms of results. They are types of their own, so that the format stays as it is
//! when the results change. Each is generic over its fields, which writing borrows and reading owns.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::checks::{self, Checked};
use super::names::{permanent, split_row, with_row};
use crate::model::Stats;
use crate::results::{End, Event, Samples, Solution};
use crate::state::State;

const VERSION: u32 = 1;

/// It is written first, so that a newer format is refused before its fields confuse the reader.
struct Version;

impl Serialize for Version {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        VERSION.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            VERSION => Ok(Self),
            0 => Err(D::Error::custom("there is no format version 0")),
            newer => Err(D::Error::custom(format!(
                "the data has format version {newer}, and this release of ode-core reads up to \
                 version {VERSION}; update ode-core"
            ))),
        }
    }
}

fn counters(stats: &mut Stats) -> [(&'static str, &mut usize); 7] {
    let [steps, rejected, evaluations, jacobians, factorizations, method_changes, events] =
        stats.counters();
    [
        ("steps", steps),
        ("rejected", rejected),
        ("evaluations", evaluations),
        ("jacobians", jacobians),
        ("factorizations", factorizations),
        ("method_changes", method_changes),
        ("events", events),
    ]
}

/// A map, so that counters can be added even in formats that do not store the names of fields.
impl Serialize for Stats {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(counters(&mut { *self }))
    }
}

/// A counter that is missing is 0, and one that is unknown is skipped.
impl<'de> Deserialize<'de> for Stats {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = BTreeMap::<String, usize>::deserialize(deserializer)?;
        let mut stats = Self::default();
        for (name, counter) in counters(&mut stats) {
            *counter = stored.get(name).copied().unwrap_or(0);
        }
        Ok(stats)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "End")]
struct StoredEnd<T, Y, Name> {
    t: T,
    y: Y,
    stats: Stats,
    stopped_by: Option<Name>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Event")]
struct StoredEvent<T, Y, Name> {
    name: Name,
    t: T,
    before: Y,
    after: Y,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Samples")]
struct StoredSamples<Times, States, Events, Last> {
    version: Version,
    times: Times,
    states: States,
    events: Events,
    end: Last,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct StoredSolution<Reals, States, Offsets, Events, Name> {
    version: Version,
    times: Reals,
    states: States,
    bends: Reals,
    bend_ends: Offsets,
    events: Events,
    stats: Stats,
    stopped_by: Option<Name>,
}

type Reals<Y> = Vec<<Y as State>::Real>;
type ReadEnd<Y> = StoredEnd<<Y as State>::Real, Y, String>;
type ReadEvent<Y> = StoredEvent<<Y as State>::Real, Y, String>;
type ReadSamples<Y> = StoredSamples<Reals<Y>, Vec<Y>, Vec<ReadEvent<Y>>, ReadEnd<Y>>;
type ReadSolution<Y> = StoredSolution<Reals<Y>, Vec<Y>, Vec<usize>, Vec<ReadEvent<Y>>, String>;

fn read_end<Y: State>(StoredEnd { t, y, stats, stopped_by }: ReadEnd<Y>) -> Result<End<Y>, String> {
    checks::finite("the final time", [&t])?;
    checks::finite("the final state", y.values())?;
    Ok(End { t, y, stats, stopped_by: stopped_by.as_deref().map(permanent).transpose()? })
}

fn read_event<Y: State>(stored: ReadEvent<Y>) -> Result<Event<Y>, String> {
    let StoredEvent { name, t, before, after } = stored;
    checks::finite("the time of an event", [&t])?;
    checks::states(before.value_count(), [&before, &after])?;
    let (name, row) = split_row(&name);
    Ok(Event {
        name: permanent(name)?,
        index: row.indices().first().copied(),
        row,
        t,
        before,
        after,
    })
}

fn check_course<Y: State>(
    size: usize,
    times: &[Y::Real],
    states: &[Y],
    events: &[ReadEvent<Y>],
) -> Checked {
    checks::one_per_time("states", states.len(), times.len())?;
    checks::times("the times", times)?;
    checks::times("the times of the events", &events.iter().map(|e| e.t).collect::<Vec<_>>())?;
    checks::states(size, states.iter().chain(events.iter().map(|event| &event.before)))
}

fn read_samples<Y: State>(stored: ReadSamples<Y>) -> Result<Samples<Y>, String> {
    let StoredSamples { version: Version, times, states, events, end } = stored;
    check_course(end.y.value_count(), &times, &states, &events)?;
    let events = events.into_iter().map(read_event).collect::<Result<_, _>>()?;
    Ok(Samples { times, states, events, end: read_end(end)? })
}

fn read_solution<Y: State>(stored: ReadSolution<Y>) -> Result<Solution<Y>, String> {
    let StoredSolution { times, states, bends, bend_ends, events, stats, stopped_by, .. } = stored;
    let size = states.first().ok_or("it has no states")?.value_count();
    check_course(size, &times, &states, &events)?;
    checks::one_per_time("`bend_ends`", bend_ends.len(), times.len())?;
    checks::bend_ends(&bend_ends, size, bends.len())?;
    checks::finite("the bends", &bends)?;
    let (first, last) = (times[0], times[times.len() - 1]);
    let is_inside = |t| first <= t && t <= last || last <= t && t <= first;
    if let Some(event) = events.iter().find(|event| !is_inside(event.t)) {
        return Err(format!("the event at t = {} is outside the span", event.t));
    }
    let events = events.into_iter().map(read_event).collect::<Result<_, _>>()?;
    let stopped_by = stopped_by.as_deref().map(permanent).transpose()?;
    Ok(Solution {
        times,
        states,
        coefficients: bends,
        coefficient_ends: bend_ends,
        events,
        stats,
        stopped_by,
    })
}

impl<Y: State<Real: Serialize> + Serialize> Serialize for End<Y> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { t, y, stats, stopped_by } = self;
        StoredEnd { t, y, stats: *stats, stopped_by: *stopped_by }.serialize(serializer)
    }
}

impl<Y: State<Real: Serialize> + Serialize> Serialize for Event<Y> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { name, row, t, before, after, .. } = self;
        StoredEvent { name: with_row(name, row), t, before, after }.serialize(serializer)
    }
}

impl<Y: State<Real: Serialize> + Serialize> Serialize for Samples<Y> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { times, states, events, end } = self;
        StoredSamples { version: Version, times, states, events, end }.serialize(serializer)
    }
}

impl<Y: State<Real: Serialize> + Serialize> Serialize for Solution<Y> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self {
            times, states, coefficients: bends, coefficient_ends: bend_ends, events, ..
        } = self;
        let (version, stats, stopped_by) = (Version, self.stats, self.stopped_by);
        StoredSolution { version, times, states, bends, bend_ends, events, stats, stopped_by }
            .serialize(serializer)
    }
}

macro_rules! deserialize_through {
    ($($result:ident: $read:ident),+) => {$(
        impl<'de, Y> Deserialize<'de> for $result<Y>
        where
            Y: State<Real: Deserialize<'de>> + Deserialize<'de>,
        {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $read::<Y>(Deserialize::deserialize(deserializer)?).map_err(|flaw| {
                    D::Error::custom(format!("invalid `{}`: {flaw}", stringify!($result)))
                })
            }
        }
    )+};
}

deserialize_through!(End: read_end, Event: read_event, Samples: read_samples, Solution: read_solution);
