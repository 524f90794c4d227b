//! Where an orbit of the Hénon-Heiles system crosses x = 0 upwards, as CSV.

use ode_core::prelude::*;

system! {
    struct HenonHeiles {
        param coupling = 1;
        state x = 0, y = 0.1, px = 0.49, py = 0;
        hamiltonian (x, px), (y, py) = (px^2 + py^2 + x^2 + y^2)/2 + coupling*(x^2*y - y^3/3);
        event section when x > 0 {}
    }
}

fn section(system: &HenonHeiles, end: f64) -> Result<Vec<(f64, HenonHeilesState)>, Error> {
    // With no sample times, only the events are kept.
    let samples = system.ivp(0.0, end).rtol(1e-11).atol(1e-11).solve_at(Vern9, [0.0; 0])?;
    Ok(samples.events().iter().map(|event| (event.t, event.after)).collect())
}

fn main() -> Result<(), Error> {
    println!("t,y,py");
    for (t, point) in section(&HenonHeiles::default(), 2000.0)? {
        println!("{t:.4},{:.6},{:.6}", point.y, point.py);
    }
    Ok(())
}

#[test]
fn the_points_lie_on_the_plane_and_keep_the_energy() {
    let system = HenonHeiles::default();
    let (points, energy) =
        (section(&system, 200.0).unwrap(), (0.49 * 0.49 + 0.01) / 2.0 - 0.001 / 3.0);
    assert!(points.len() > 20);
    for (t, point) in points {
        assert!(point.x.abs() < 1e-12 && point.px > 0.0, "{point:?}");
        approx::assert_abs_diff_eq!(system.hamiltonian(t, &point), energy, epsilon = 1e-9);
    }
}

#[test]
fn without_coupling_there_is_one_point_in_each_period() {
    let points = section(&HenonHeiles { coupling: 0.0 }, 60.0).unwrap();
    assert_eq!(points.len(), 10);
    for (k, (t, _)) in (0..).zip(points) {
        approx::assert_abs_diff_eq!(t, f64::from(k) * std::f64::consts::TAU, epsilon = 1e-9);
    }
}
