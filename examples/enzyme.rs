//! Enzyme kinetics from its reactions, beside the approximation of Michaelis and Menten.

use ode_core::prelude::*;

system! {
    struct Enzyme {
        time: s;
        param on: 1/(uM*s) = 100, off: 1/s = 600, cat: 1/s = 150, total: uM = 0.01;
        state E: uM = total, S: uM = 50, ES: uM, P: uM;
        reaction E + S <-> ES, on, off;
        reaction ES -> E + P, cat;
        event half when P > S { stop; }
    }
}

/// The time in which half the substrate is used: solved, and from the integrated rate law.
fn half_times(enzyme: &Enzyme) -> Result<[f64; 2], Error> {
    let (km, vmax) = ((enzyme.off + enzyme.cat) / enzyme.on, enzyme.cat * enzyme.total);
    Ok([enzyme.ivp(0.0, 1e6).solve_end(Auto)?.t, (25.0 + km * 2_f64.ln()) / vmax])
}

fn main() -> Result<(), Error> {
    for total in [0.01, 1.0, 10.0, 100.0] {
        let [solved, approximate] = half_times(&Enzyme { total, ..Enzyme::default() })?;
        println!(
            "{total:6} µM of enzyme: {solved:8.4} s, and {approximate:8.4} s by Michaelis and Menten"
        );
    }
    Ok(())
}

#[test]
fn with_little_enzyme_the_two_agree() {
    let [solved, approximate] = half_times(&Enzyme { total: 1e-3, ..Enzyme::default() }).unwrap();
    approx::assert_relative_eq!(solved, approximate, max_relative = 5e-5);
}
