//! `cargo check` fails here if anything links `std`, whose panic handler would clash with this one,
//! or `alloc`, which would need a global allocator.
#![no_std]
#![deny(warnings)]

use ode_core::prelude::*;

system! {
    /// Van der Pol's oscillator, which is stiff for a large `mu`.
    pub struct VanDerPol {
        param mu = 1;
        state x = 2;
        d2x/dt2 = mu*(1 - x^2)*dx/dt - x;
    }

    /// A size that no array has takes no heap.
    pub struct Harmonics {
        size n = 20;
        state x = 1;
        dx/dt = -x*sum(k in 1..n, sin(k)*exp(-k*t));
    }

    /// A ball that bounces until it is slow.
    pub struct Ball {
        state h = 1, v;
        dh/dt = v;
        dv/dt = -9.81;
        event bounce when h < 0 { v = -0.8*v; if abs(v) < 1 { stop; } }
    }
}

/// The position at t = 10, by an explicit method.
pub fn explicit() -> Result<f64, Error> {
    Ok(VanDerPol::default().ivp(0.0, 10.0).solve_end(Tsit5)?.y.x)
}

/// The position at t = 10, by each family of methods for stiff problems.
pub fn stiff() -> Result<[f64; 5], Error> {
    let ivp = || VanDerPol { mu: 1e3 }.ivp(0.0, 10.0);
    Ok([
        ivp().solve_end(Rodas5P)?.y.x,
        ivp().solve_end(Radau5)?.y.x,
        ivp().solve_end(Bdf)?.y.x,
        ivp().solve_end(Rock4)?.y.x,
        ivp().solve_end(Auto)?.y.x,
    ])
}

/// The time at which the event stops the ball.
pub fn with_an_event() -> Result<f64, Error> {
    Ok(Ball {}.ivp(0.0, 10.0).solve_end(Tsit5)?.t)
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
