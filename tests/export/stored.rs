//! The `serde` feature.

use std::fmt::Debug;

use ode_core::Extended;
use ode_core::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, from_str, from_value, json};

use crate::{Ball, BallState, Grid, GridState, ball};

/// Synthetic data in format version 1. These files never change: every release must open them.
const SOLUTION: &str = include_str!("data/solution_v1.json");
const SAMPLES: &str = include_str!("data/samples_v1.json");

system! {
    struct Decay<S> {
        state y[i in 0..2] = 1/3;
        for i in 0..2 { dy[i]/dt = -y[i]; }
    }
}

/// Through JSON, and through a format that stores neither names nor types.
fn assert_round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    assert_eq!(&from_str::<T>(&serde_json::to_string(value).unwrap()).unwrap(), value);
    assert_eq!(&postcard::from_bytes::<T>(&postcard::to_allocvec(value).unwrap()).unwrap(), value);
}

fn refusal<T: DeserializeOwned + Debug>(text: &str, pointer: &str, value: Value) -> String {
    let mut data: Value = from_str(text).unwrap();
    *data.pointer_mut(pointer).unwrap() = value;
    from_value::<T>(data).unwrap_err().to_string()
}

#[test]
fn results_read_back() {
    let solution = ball();
    assert_round_trip(&solution);
    assert_round_trip(&solution.end());
    assert_round_trip(&solution.events()[0]);
    assert_round_trip(&Ball { g: 3.0 });
    assert_round_trip(&Ball::default().ivp(0.0, 2.25).solve_every(Tsit5, 0.5).unwrap());
    for n in [0, 3] {
        assert_round_trip(&Grid::with_sizes(n).ivp(1.0, 0.0).solve(Tsit5).unwrap());
    }
    assert_round_trip(&Decay::<f32>::default().ivp(0.0, 1.0).solve(Tsit5).unwrap());
    let [zero, one] = [0.0, 1.0].map(Extended::from);
    assert_round_trip(&Decay::default().ivp(zero, one).solve(Tsit5).unwrap());

    let read: Solution<BallState> = from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    for t in (0..=225).map(|k| f64::from(k) / 100.0) {
        let [a, b] = [&read, &solution].map(|each| each.at(t).unwrap());
        assert_eq!([a.height, a.v].map(f64::to_bits), [b.height, b.v].map(f64::to_bits));
    }
}

#[test]
fn version_1_opens() {
    let solution: Solution<BallState> = from_str(SOLUTION).unwrap();
    assert_eq!(solution.at(0.5).unwrap(), BallState { height: 0.75, v: -1.0 });
    assert_eq!(solution.at(1.25).unwrap(), BallState { height: 0.1875, v: 0.5 });
    assert!(solution.events()[0].name == "bounce");
    assert_eq!(solution.stats().evaluations, 14);

    let samples: Samples<GridState> = from_str(SAMPLES).unwrap();
    assert_eq!(samples.states(), [Grid::with_sizes(1).initial_state()]);
    assert_eq!((samples.end().y.w(), samples.end().stopped_by), (&[3.0][..], Some("halt")));
}

#[test]
fn counters_may_come_and_go() {
    let stats: Stats = from_str(r#"{ "steps": 3, "future": 7 }"#).unwrap();
    assert_eq!((stats.steps, stats.rejected), (3, 0));
}

#[test]
fn corrupt_data_is_refused() {
    for (pointer, value, expected) in [
        ("/version", json!(2), "format version 2"),
        ("/states", json!([]), "no states"),
        ("/times", json!([0.0]), "1 times but 4 states"),
        ("/times/1", json!(1.2), "out of order"),
        ("/times", json!([-1e308, 1.0, 1.0, 1e308]), "span more"),
        ("/bend_ends", json!([4]), "4 times but 1 `bend_ends`"),
        ("/bend_ends/1", json!(1), "`bend_ends[1]`"),
        ("/bend_ends/2", json!(0), "`bend_ends[2]`"),
        ("/bend_ends/3", json!(6), "there are 4 bends"),
        ("/events/0/t", json!(9.0), "outside the span"),
        ("/events/0/name", json!("x".repeat(257)), "257 bytes"),
        ("/states/0", json!({ "height": 1.0 }), "missing field `v`"),
        ("/states/0", json!({ "speed": 1.0 }), "unknown field `speed`"),
    ] {
        let message = refusal::<Solution<BallState>>(SOLUTION, pointer, value);
        assert!(message.contains(expected), "{message}");
    }
    for (pointer, value, expected) in [
        ("/version", json!(2), "format version 2"),
        ("/states/0/u/ranges", json!([[0, 2]]), "1 ranges, not 2"),
        ("/states/0/u/ranges/0", json!([i64::MIN, i64::MAX]), "`u` has 2 values"),
        ("/states/0/w", json!({ "ranges": [[0, 0]], "values": [] }), "4 values and another has 3"),
    ] {
        let message = refusal::<Samples<GridState>>(SAMPLES, pointer, value);
        assert!(message.contains(expected), "{message}");
    }
    let longer = json!({ "y": { "ranges": [[0, 3]], "values": [1, 2, 3] } });
    assert!(from_value::<DecayState>(longer).unwrap_err().to_string().contains("not [[0, 2]]"));

    let mut end = ball().end();
    end.y.v = f64::NAN;
    assert!(postcard::from_bytes::<End<BallState>>(&postcard::to_allocvec(&end).unwrap()).is_err());
}

#[test]
fn whatever_opens_after_damage_can_be_used() {
    let bytes = postcard::to_allocvec(&from_str::<Solution<BallState>>(SOLUTION).unwrap()).unwrap();
    let (mut opened, mut refused) = (0, 0);
    for (k, byte) in (0..bytes.len()).flat_map(|k| [0, 0x7f, 0xff].map(|byte| (k, byte))) {
        let mut damaged = bytes.clone();
        damaged[k] = byte;
        let Ok(solution) = postcard::from_bytes::<Solution<BallState>>(&damaged) else {
            refused += 1;
            continue;
        };
        opened += 1;
        for pair in solution.times().windows(2) {
            solution.at(pair[0].midpoint(pair[1])).unwrap();
        }
        // Drawing is slow, and the bytes that are not 0 hold the lengths and the exponents.
        if bytes[k] != 0 {
            assert!(solution.figure().svg().unwrap().contains("height"));
        }
    }
    assert!(opened > 0 && refused > 0);
}

#[test]
fn a_state_may_have_the_users_own_format() {
    system! { #[ode(no_serde)] struct Own { state a = 1, b = 2; da/dt = b; db/dt = a; } }
    impl serde::Serialize for OwnState {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            self.as_slice().serialize(serializer)
        }
    }
    assert_eq!(serde_json::to_string(&Own {}.initial_state()).unwrap(), "[1.0,2.0]");
}
