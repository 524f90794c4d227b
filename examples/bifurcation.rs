//! Where Lorenz's system settles, for 20,000 values of ρ, with a progress bar.

use indicatif::ProgressBar;
use ode_core::prelude::*;

system! {
    struct Lorenz {
        param sigma = 10, rho = 28, beta = 8/3;
        state x = 1, y = 1, z = 1;
        dx/dt = sigma*(y - x);
        dy/dt = x*(rho - z) - y;
        dz/dt = x*y - beta*z;
    }
}

/// Each ρ, with the least and the greatest z once the start has died away.
fn sweep(count: usize, bar: &ProgressBar) -> Result<Vec<[f64; 3]>, Error> {
    let rho = |i: usize| 30.0 * (i as f64 + 0.5) / count as f64;
    let late = (0..=100).map(|k| 90.0 + f64::from(k) / 10.0);
    Ensemble::new(count, 0.0, 100.0, |i| {
        let system = Lorenz { rho: rho(i), ..Lorenz::default() };
        (system, system.initial_state())
    })
    .progress(|done| bar.set_position(done as u64))
    .fold_at(Vern7, late, Ok(Vec::new()), |rows: Result<Vec<_>, Error>, i, samples| {
        let (mut rows, samples) = (rows?, samples?);
        let z = samples.states().iter().map(|state| state.z);
        rows.push([rho(i), z.clone().fold(f64::MAX, f64::min), z.fold(f64::MIN, f64::max)]);
        Ok(rows)
    })
}

fn main() -> Result<(), Error> {
    let bar = ProgressBar::new(20_000);
    let rows = sweep(20_000, &bar)?;
    bar.finish_and_clear();
    println!("{:>6} {:>9} {:>9}", "rho", "least z", "most z");
    for [rho, least, most] in rows.into_iter().step_by(1000) {
        println!("{rho:6.2} {least:9.4} {most:9.4}");
    }
    Ok(())
}

#[test]
fn steady_states_give_way_to_chaos() {
    let bar = ProgressBar::hidden();
    for [rho, least, most] in sweep(30, &bar).unwrap() {
        if rho < 15.0 {
            let steady = (rho - 1.0).max(0.0);
            assert!((least - steady).abs() < 1e-3 && (most - steady).abs() < 1e-3, "{rho}");
        } else if rho > 25.0 {
            assert!(most - least > 10.0, "{rho}");
        }
    }
    assert_eq!(bar.position(), 30);
}
