//! SVG pictures. The tests read the curves back, and leave the files in `target/tmp` to look at.

use std::io::ErrorKind;

use ode_core::Figure;
use ode_core::prelude::*;

use crate::{Ball, Grid, ball, scratch};

system! {
    struct Hyperbola { state y = 1; dy/dt = -y^2; }

    struct Lorenz {
        state x = 1, y = 1, z = 1;
        dx/dt = 10*(y - x);
        dy/dt = x*(28 - z) - y;
        dz/dt = x*y - 8/3*z;
    }
}

fn drawn<Y: State>(name: &str, figure: Figure<'_, Y>) -> String {
    let path = scratch(name).with_extension("svg");
    figure.save(&path).unwrap();
    std::fs::read_to_string(path).unwrap()
}

fn texts(svg: &str) -> Vec<&str> {
    svg.lines().filter(|line| !line.starts_with('<')).collect()
}

/// The first curve, with each coordinate scaled to run from 0 to 1, rightwards and upwards.
fn curve(svg: &str) -> Vec<[f64; 2]> {
    let line = svg.lines().find(|line| line.contains("polyline") && line.contains("#0072B2"));
    let list = line.unwrap().split("points=\"").nth(1).unwrap().split('"').next().unwrap();
    let pairs = list.split_whitespace().map(|pair| pair.split_once(',').unwrap());
    let mut points: Vec<[f64; 2]> =
        pairs.map(|(x, y)| [x.parse().unwrap(), -y.parse::<f64>().unwrap()]).collect();
    for i in 0..2 {
        let [low, high] =
            [f64::min, f64::max].map(|pick| points.iter().map(|p| p[i]).reduce(pick).unwrap());
        points.iter_mut().for_each(|point| point[i] = (point[i] - low) / (high - low));
    }
    points
}

/// The middle of each segment is within half a pixel, of 350, of the exact curve.
fn assert_follows(svg: &str, exact: impl Fn(f64) -> f64) {
    for pair in curve(svg).windows(2) {
        let [x, y] = [0, 1].map(|i| (pair[0][i] + pair[1][i]) / 2.0);
        assert!((y - exact(x)).abs() < 0.5 / 350.0, "{y} at {x}, not {}", exact(x));
    }
}

#[test]
fn curves_follow_the_interpolant() {
    for (t0, t1) in [(0.0, 0.9), (0.0, -0.9)] {
        let solution = Ball::default().ivp(t0, t1).solve(Tsit5).unwrap();
        let svg = drawn("parabola", solution.figure().states(["height"]));
        assert_follows(&svg, |x| 1.0 - if t1 > t0 { x } else { 1.0 - x }.powi(2));
    }
}

#[test]
fn sixteen_decades_are_smooth() {
    let solution = Hyperbola::default().ivp(0.0, 1e8).solve(Tsit5).unwrap();
    let svg = drawn("decades", solution.figure().log_x().between(1e-8, 1e8));
    assert_follows(&svg, |x| 1.0 / (1.0 + 10_f64.powf(16.0 * x - 8.0)));
    assert!(["10⁻⁸", "10⁰", "10⁸"].iter().all(|tick| texts(&svg).contains(tick)));
    assert!(curve(&drawn("from_zero", solution.figure().log_x().log_y())).len() > 10);
}

#[test]
fn events_are_jumps_and_are_marked() {
    let samples = Ball::default().ivp(0.0, 2.25).solve_every(Tsit5, 0.3).unwrap();
    let solution = ball();
    for (name, figure) in [("jumps", solution.figure()), ("sampled_jumps", samples.figure())] {
        let svg = drawn(name, figure.states(["v"]));
        let points = curve(&svg);
        let jumps: Vec<_> = points.windows(2).filter(|pair| pair[1][1] > pair[0][1]).collect();
        assert_eq!(jumps.len(), 2);
        for (jump, (t, rise)) in jumps.into_iter().zip([(1.0, 1.0), (2.0, 0.5)]) {
            assert_eq!(jump[0][0], jump[1][0]);
            assert!((jump[0][0] - t / 2.25).abs() < 1e-3);
            assert!((jump[1][1] - jump[0][1] - rise).abs() < 1e-3);
        }
        // One mark is in the legend.
        assert_eq!(svg.matches("<polygon").count(), 3);
        assert!(texts(&svg).contains(&"bounce"));
    }
}

#[test]
fn a_phase_portrait_has_states_on_both_axes() {
    let svg = drawn("phase", ball().figure().phase("v", "height").between(0.0, 0.9));
    assert_follows(&svg, |x| 1.0 - (1.0 - x).powi(2));
    assert!(texts(&svg).contains(&"v") && texts(&svg).contains(&"height"));
}

#[test]
fn titles_are_escaped() {
    let svg = drawn("escaped", ball().figure().title("a<b & </text>\0\"c\""));
    assert!(texts(&svg).contains(&"a&lt;b &amp; &lt;/text&gt; &quot;c&quot;"));
}

#[test]
fn large_results_give_small_files() {
    let grid = Grid::with_sizes(1500).ivp(0.0, 1.0).solve(Tsit5).unwrap();
    let svg = drawn("wide", grid.figure().states(["u"]));
    assert!(svg.len() < 50_000 && texts(&svg).contains(&"20 of 3000 states"));
    assert!(texts(&svg).contains(&"u[1500, 1]"));

    let long = Lorenz::default().ivp(0.0, 1e3).n_steps(100_000).solve(Rk4).unwrap();
    assert!(drawn("long", long.figure()).len() < 100_000);
    assert!(drawn("long_phase", long.figure().phase("x", "z")).len() < 700_000);
    assert!(drawn("long_log", long.figure().states(["x"]).log_y()).len() < 700_000);
}

#[test]
fn degenerate_data_is_drawn_with_ticks() {
    let still = from_fn(|_: f64, _: &[f64; 2], dy: &mut [f64; 2]| dy.fill(0.0));
    let pairs =
        [[0.0; 2], [3.0; 2], [-1e308, 1e308], [5e-324, 1e-320], [1.0, 1.0 + 1e-12], [2.0, 70.0]];
    for (k, y0) in pairs.into_iter().enumerate() {
        for (t1, is_log) in [(0.0, false), (1.0, false), (1.0, y0[1] > 0.0)] {
            let solution = Ivp::new(&still, y0, 0.0, t1).solve(Tsit5).unwrap();
            let figure = if is_log { solution.figure().log_y() } else { solution.figure() };
            let svg = drawn(&format!("still_{k}_{t1}_{is_log}"), figure);
            // The curve, and its key in the legend.
            assert_eq!(svg.matches("#D55E00").count(), 2, "{y0:?}");
            assert!(svg.matches("text-anchor=\"end\"").count() >= 2, "{y0:?} {is_log}");
        }
    }
}

#[test]
fn mistakes_are_named() {
    let (ball, grid) = (ball(), Grid::default().ivp(0.0, -1.0).solve(Tsit5).unwrap());
    let none = Ball::default().ivp(0.0, 1.0).solve_at(Tsit5, [0.0; 0]).unwrap();
    for (result, expected) in [
        (ball.figure().states(["hieght"]).svg(), "no state `hieght`; did you mean `height`?"),
        (ball.figure().phase("v", "q").svg(), "the states are `height`, `v`"),
        (ball.figure().states([""; 0]).svg(), "no states to draw"),
        (
            ball.figure().states(["v"]).between(0.0, 0.5).log_y().svg(),
            "no value of `v` is positive",
        ),
        (ball.figure().between(3.0, 4.0).svg(), "runs from 0.0 to 2.25"),
        (ball.figure().between(f64::NAN, 1.0).svg(), "NaN"),
        (grid.figure().states(["u[9,0]"]).svg(), "only `u[1, 0]` to `u[2, 1]`"),
        (grid.figure().phase("u", "total").svg(), "`u` is an array"),
        (grid.figure().log_x().svg(), "needs positive times"),
        (none.figure().svg(), "no samples"),
    ] {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(expected), "{error}");
    }
    let error = ball.plot(scratch("absent/ball.svg")).unwrap_err();
    assert!(error.to_string().contains("absent/ball.svg"), "{error}");
}
