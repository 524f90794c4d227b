//! A low orbit around an oblate Earth, with drag: its plane turns, and it sinks.

use ode_core::prelude::*;

system! {
    struct Satellite {
        time: s;
        const mu: km^3/s^2 = 398_600.4418, radius: km = 6378.137, J2 = 1.08263e-3;
        const spin[3]: rad/s = [0, 0, 7.292115e-5];
        param height: km = 400, tilt: rad = 51.6*π/180;
        /// Half the density at that height, times the drag area, over the mass.
        param drag: 1/km = 3e-11, scale: km = 60;
        let speed = sqrt(mu/(radius + height));
        state r[3]: km = [radius + height, 0, 0];
        state v[3]: km/s = speed*[0, cos(tilt), sin(tilt)];

        let distance = norm(r);
        let potential = -mu/distance*(1 - J2*(radius/distance)^2*(3*(r[2]/distance)^2 - 1)/2);
        let wind = v - cross(spin, r);
        dr/dt = v;
        dv/dt = -diff(potential, r) - drag*exp((radius + height - distance)/scale)*norm(wind)*wind;

        let normal = cross(r, v);
        /// The longitude of the ascending node.
        output node: rad = atan2(normal[0], -normal[1]);
        output axis: km = -mu/(dot(v, v) + 2*potential);
    }
}

const DAY: f64 = 86_400.0;

/// How far the node turns in some days, and how much the semi-major axis changes.
fn drift(satellite: &Satellite, days: f64) -> Result<(f64, f64), Error> {
    let end = satellite.ivp(0.0, days * DAY).rtol(1e-11).solve_end(Auto)?;
    let before = satellite.axis(0.0, &satellite.initial_state());
    Ok((satellite.node(end.t, &end.y), satellite.axis(end.t, &end.y) - before))
}

fn main() -> Result<(), Error> {
    let (node, axis) = drift(&Satellite::default(), 10.0)?;
    println!(
        "in ten days the plane turns by {:.1}°, and the orbit sinks {:.2} km",
        node.to_degrees(),
        -axis
    );
    Ok(())
}

/// The secular rates of first order (Vallado, Fundamentals of Astrodynamics and Applications, ch. 9).
#[test]
fn it_drifts_as_perturbation_theory_says() {
    let (satellite, a) = (Satellite { scale: 1e9, ..Satellite::default() }, 6778.137_f64);
    let (motion, cosine) = ((398_600.441_8 / a.powi(3)).sqrt(), satellite.tilt.cos());
    let turning = -1.5 * motion * 1.08263e-3 * (6378.137 / a).powi(2) * cosine;
    let sinking =
        -2.0 * satellite.drag * motion * (a * (1.0 - 7.292115e-5 / motion * cosine)).powi(2);
    let (node, axis) = drift(&satellite, 2.0).unwrap();
    approx::assert_relative_eq!(node, turning * 2.0 * DAY, max_relative = 0.01);
    approx::assert_relative_eq!(axis, sinking * 2.0 * DAY, max_relative = 0.01);
}
