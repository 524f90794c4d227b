//! Published test problems meet their reference solutions.
//!
//! Most are from the Test Set for IVP Solvers (F. Mazzia, C. Magherini and colleagues, University
//! of Bari) and from Hairer, Nørsett and Wanner's Solving Ordinary Differential Equations.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod arrays;
mod closed_forms;
mod dae;
mod loops;
mod non_stiff;
mod stiff;

use ode_core::prelude::*;

pub struct Reference {
    pub end: f64,
    /// Below this size a state is checked absolutely. It is also the ratio of `atol` to `rtol`.
    pub floor: f64,
    pub state: &'static [f64],
}

pub fn error(found: &[f64], expected: &[f64], floor: f64) -> f64 {
    assert_eq!(found.len(), expected.len());
    found
        .iter()
        .zip(expected)
        .map(|(y, exact)| (y - exact).abs() / (exact.abs() + floor))
        .fold(0.0, f64::max)
}

/// Each method, at the relative tolerance, reaches the error.
macro_rules! meets {
    ($test:ident: $system:ty, $reference:expr, $rtol:literal => $bound:literal, [$($method:expr),+]) => {
        #[test]
        fn $test() {
            let (system, reference) = (<$system>::default(), $reference);
            let ivp = system.ivp(0.0, reference.end).rtol($rtol).atol($rtol * reference.floor);
            $(
                let end = ivp.clone().solve_end($method).unwrap();
                assert_near!(error(end.y.as_slice(), reference.state, reference.floor), 0.0, $bound, $method);
            )+
        }
    };
}

macro_rules! non_stiff {
    ($test:ident: $system:ident, $reference:ident, $bound:literal) => {
        meets!($test: non_stiff::$system, non_stiff::$reference, 1e-11 => $bound, [Auto, Tsit5, Vern7, Vern9, Taylor, Dop853, BulirschStoer, Adams]);
    };
}

macro_rules! stiff {
    ($test:ident: $module:ident::$system:ident, $reference:ident, $rtol:literal => $bound:literal) => {
        meets!($test: $module::$system, $module::$reference, $rtol => $bound, [Auto, Rodas4, Rodas5P, Radau5, Radau9, Radau13, Bdf]);
    };
}

// The first three amplify errors by two to four digits.
non_stiff!(lorenz: Lorenz, LORENZ, 1e-7);
non_stiff!(arenstorf: Arenstorf, ARENSTORF, 1e-5);
non_stiff!(pleiades: Pleiades, PLEIADES, 1e-7);
non_stiff!(kepler: Kepler, KEPLER, 1e-8);
non_stiff!(lotka_volterra: LotkaVolterra, LOTKA_VOLTERRA, 1e-9);
non_stiff!(rigid_body: RigidBody, RIGID_BODY, 1e-9);

stiff!(van_der_pol: stiff::Vdpol, VDPOL, 1e-9 => 1e-6);
stiff!(robertson: stiff::Rober, ROBER, 1e-9 => 1e-6);
stiff!(oregonator: stiff::Orego, OREGO, 1e-9 => 1e-6);
stiff!(e5: stiff::E5, E5, 1e-9 => 1e-6);
stiff!(hires: stiff::Hires, HIRES, 1e-9 => 1e-6);
stiff!(pollution: stiff::Pollu, POLLU, 1e-9 => 1e-6);
#[cfg(not(debug_assertions))]
stiff!(ring_modulator: stiff::RingModulator, RING_MODULATOR, 1e-7 => 1e-3);
// Without optimisation, all of the methods together take minutes.
#[cfg(debug_assertions)]
meets!(ring_modulator: stiff::RingModulator, stiff::RING_MODULATOR, 1e-7 => 1e-3, [Auto]);

stiff!(robertson_dae: dae::RobertsonDae, ROBERTSON_DAE, 1e-9 => 1e-6);
stiff!(chemical_akzo: dae::Chemakzo, CHEMAKZO, 1e-9 => 1e-6);
stiff!(transistor_amplifier: dae::Transamp, TRANSAMP, 1e-8 => 1e-6);

meets!(other_implicit_methods: stiff::Hires, stiff::HIRES, 1e-9 => 1e-6, [Rodas3P, Rodas6P, Radau]);
meets!(other_implicit_methods_on_a_dae: dae::Transamp, dae::TRANSAMP, 1e-8 => 1e-6, [Rodas3P, Rodas6P, Radau]);
meets!(other_explicit_methods: non_stiff::Kepler, non_stiff::KEPLER, 1e-11 => 1e-7, [Bs3, CashKarp54, Dopri5, Fehlberg78]);
meets!(default_accuracy: stiff::Vdpol, stiff::VDPOL, 1e-6 => 1e-5, [Auto]);
