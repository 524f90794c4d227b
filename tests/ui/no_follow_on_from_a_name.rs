use ode_core::prelude::*;

system! {
    struct Model {
        param rate = 2, mass = 1;
        state x = 1;
        d2x/dt2 = -rtae*x/mass;
        output energy = mass*(dx/dt)^2/2 + rate*x^2/2;
    }
}

fn main() -> Result<(), Error> {
    let model = Model { rate: 3.0, ..Model::default() };
    let y = ModelState { x: 1.0, dx_dt: 0.0 };
    let end = Ivp::new(&model, y, 0.0, 1.0).fixed_step(0.1).solve_end(VelocityVerlet)?;
    println!("{} {}", end.y.x, model.energy(end.t, &end.y));
    println!("{}", model.ivp(0.0, 1.0).solve(Auto)?.at(0.5)?.dx_dt);
    println!("{} {}", model.jacobian_at(0.0, &y), Model::EQUATIONS);
    Ok(())
}
