//! A two-stage transistor amplifier: Kirchhoff's law at each node, with a singular mass matrix.
//!
//! The circuit (Rentrop, Roche and Steinebach, 1989) and its final voltages are from the Test Set
//! for IVP Solvers (Mazzia and Magherini, Bari).

use ode_core::prelude::*;

system! {
    struct Amplifier {
        param supply = 6, thermal = 0.026, alpha = 0.99, beta = 1e-6, R0 = 1000, R = 9000;
        param C1 = 1e-6, C2 = 2e-6, C3 = 3e-6, C4 = 4e-6, C5 = 5e-6;
        state u1 = 0, u2 = 3, u3 = 3, u4 = 6, u5 = 3, u6 = 3, u7 = 6, u8 = 0;

        fn signal(time) = 0.1*sin(200*pi*time);
        fn diode(u) = beta*exp_m1(u/thermal);

        C1*(du2/dt - du1/dt) = (u1 - signal(t))/R0;
        C1*(du1/dt - du2/dt) = (2*u2 - supply)/R + (1 - alpha)*diode(u2 - u3);
        C2*du3/dt            = diode(u2 - u3) - u3/R;
        C3*(du5/dt - du4/dt) = (u4 - supply)/R + alpha*diode(u2 - u3);
        C3*(du4/dt - du5/dt) = (2*u5 - supply)/R + (1 - alpha)*diode(u5 - u6);
        C4*du6/dt            = diode(u5 - u6) - u6/R;
        C5*(du8/dt - du7/dt) = (u7 - supply)/R + alpha*diode(u5 - u6);
        C5*(du7/dt - du8/dt) = u8/R;

        output source = signal(t);
    }
}

fn simulate(amplifier: &Amplifier) -> Result<Samples<AmplifierState>, Error> {
    amplifier.ivp(0.0, 0.2).rtol(1e-7).atol(1e-7).solve_every(Auto, 1e-3)
}

fn main() -> Result<(), Error> {
    let amplifier = Amplifier::default();
    let samples = simulate(&amplifier)?;
    println!("{:>6} {:>8} {:>8}", "t/s", "in/V", "out/V");
    for (t, y) in samples.iter().skip(180) {
        println!("{t:6.3} {:8.4} {:8.4}", amplifier.source(t, y), y.u8);
    }
    println!("\n{}", samples.stats());
    Ok(())
}

#[test]
fn the_final_voltages_are_the_published_ones() {
    let published = [
        -0.005562145,
        3.006522472,
        2.849958789,
        2.926422536,
        2.704617865,
        2.761837778,
        4.770927632,
        1.236995868,
    ];
    let end = simulate(&Amplifier::default()).unwrap().end();
    approx::assert_abs_diff_eq!(end.y.as_slice(), &published[..], epsilon = 1e-5);
}
