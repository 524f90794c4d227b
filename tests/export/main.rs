//! Tables, pictures, stored data and LaTeX.

mod csv;
mod latex;
mod pictures;
mod stored;

use std::path::{Path, PathBuf};

use ode_core::prelude::*;

system! {
    /// It lands at t = 1, 2, 2.5, …
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Ball {
        param g = 2;
        state height = 1, v = 0;
        dheight/dt = v;
        dv/dt = -g;
        event bounce when height < 0 { v = -v/2; }
    }

    struct Grid {
        size n = 2;
        state u[i in 1..n + 1, j in 0..2] = i + j/2, w[i in 0..1] = 3, total = 0;
        for i in 1..n + 1, j in 0..2 { du[i, j]/dt = -u[i, j]; }
        dw[0]/dt = 0;
        dtotal/dt = 1;
    }
}

fn ball() -> Solution<BallState> {
    Ball::default().ivp(0.0, 2.25).solve(Tsit5).unwrap()
}

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}
