use ode_core::prelude::*;

fn unbounded<S: System>(ivp: Ivp<'_, S>) {
    let _ = ivp.solve_end(Tsit5);
}

fn bounded<S: System>(ivp: Ivp<'_, S>)
where
    Tsit5: Method<S>,
{
    let _ = ivp.solve_end(Tsit5);
}

fn main() {}
