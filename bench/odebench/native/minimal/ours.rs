use ode_core::prelude::*;

system! {
    /// Robertson's reaction, whose rates span nine orders of magnitude.
    pub struct Robertson {
        param k1 = 0.04, k2 = 3e7, k3 = 1e4;
        state a = 1, b = 0, c = 0;

        da/dt = -k1*a + k3*b*c;
        db/dt =  k1*a - k3*b*c - k2*b^2;
        dc/dt =  k2*b^2;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solution = Robertson::default().ivp(0.0, 1e5).solve(Auto)?;
    println!("a(40) = {}", solution.at(40.0)?.a);
    Ok(())
}
