//! Draws Robertson's reaction and a bouncing ball, into the folder given or else the current one.

use std::error::Error;
use std::path::{Path, PathBuf};

use ode_core::prelude::*;

system! {
    struct Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a = 1, b = 0, c = 0;

        da/dt = -k1*a + k3*b*c;
        db/dt =  k1*a - k3*b*c - k2*b^2;
        dc/dt =  k2*b^2;
    }

    struct Ball {
        param g = 9.81, restitution = 0.8;
        state height = 10, velocity = 0;

        dheight/dt = velocity;
        dvelocity/dt = -g;
        event bounce when height < 0 { velocity = -restitution*velocity; }
    }
}

fn draw(folder: &Path) -> Result<(), Box<dyn Error>> {
    let reaction = Robertson::default().ivp(0.0, 1e11).rtol(1e-8).atol(1e-18).solve(Auto)?;
    let figure = reaction.figure().title("Robertson's reaction").log_x().log_y();
    figure.between(1e-5, 1e11).save(folder.join("robertson.svg"))?;

    let ball = Ball::default().ivp(0.0, 9.0).solve(Auto)?;
    ball.plot(folder.join("ball.svg"))?;
    let figure = ball.figure().title("A bouncing ball").phase("height", "velocity");
    figure.save(folder.join("ball_phase.svg"))?;
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os().nth(1).map_or(PathBuf::from("."), PathBuf::from);
    draw(&folder)?;
    println!("wrote robertson.svg, ball.svg and ball_phase.svg in {}", folder.display());
    Ok(())
}

#[test]
fn draws_three_pictures() -> Result<(), Box<dyn Error>> {
    let folder = std::env::temp_dir().join(format!("ode-plot-{}", std::process::id()));
    std::fs::create_dir_all(&folder)?;
    draw(&folder)?;
    for (name, text) in [("robertson", "10¹⁰"), ("ball", "bounce"), ("ball_phase", "velocity")] {
        assert!(std::fs::read_to_string(folder.join(name).with_extension("svg"))?.contains(text));
    }
    Ok(std::fs::remove_dir_all(folder)?)
}
