//! Comma-separated values.

use std::io::ErrorKind;

use ode_core::prelude::*;

use crate::{Grid, ball, scratch};

fn table<Y: State>(samples: &Samples<Y>) -> String {
    let mut bytes = Vec::new();
    samples.write_csv(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn numbers_read_back_exactly() {
    let (solution, path) = (ball(), scratch("ball.csv"));
    solution.save_csv(&path).unwrap();
    let text = std::fs::read_to_string(path).unwrap();
    assert_eq!(text.lines().next(), Some("t,height,v"));
    let bits = |cell: &str| cell.parse::<f64>().unwrap().to_bits();
    let read: Vec<u64> = text.lines().skip(1).flat_map(|row| row.split(',')).map(bits).collect();
    let solved = solution.iter().flat_map(|(t, y)| [t, y.height, y.v]).map(f64::to_bits);
    assert_eq!(read, solved.collect::<Vec<_>>());
}

#[test]
fn elements_are_named_and_quoted() {
    let grid = Grid::with_sizes(1);
    let header = "t,\"u[1, 0]\",\"u[1, 1]\",w[0],total\n";
    let at = |times: &[f64]| table(&grid.ivp(0.0, 1.0).solve_at(Tsit5, times).unwrap());
    assert_eq!(at(&[0.0]), format!("{header}0.0,1.0,1.5,3.0,0.0\n"));
    assert_eq!(at(&[]), header);
}

#[test]
fn other_states_are_numbered() {
    let still = from_fn(|_: f32, _: &[f32; 3], dy: &mut [f32; 3]| dy.fill(0.0));
    let samples = Ivp::new(&still, [0.1, 1e-30, -2e20], 0.0, 1.0).solve_at(Tsit5, [0.0]).unwrap();
    assert_eq!(table(&samples), "t,y[0],y[1],y[2]\n0.0,0.1,1e-30,-2e20\n");
}

#[test]
fn failures_to_write_are_reported() {
    let error = ball().save_csv(scratch("absent/ball.csv")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotFound);
    assert!(error.to_string().contains("absent/ball.csv"), "{error}");
    assert_eq!(ball().write_csv(&mut [0; 20][..]).unwrap_err().kind(), ErrorKind::WriteZero);
}
