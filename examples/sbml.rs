//! Loads a model from an SBML file, changes a rate, and plots it.

use ode_core::prelude::*;

system! {
    struct Receptor from "examples/models/receptor.xml" {
        output share = active/(active + free);
    }
}

fn response(uptake: f64) -> Result<Columns, Error> {
    let model = Receptor { uptake, ..Receptor::default() };
    Ok(model.ivp(0.0, 20.0).solve(Auto)?.with_outputs(&model))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::temp_dir().join("receptor.svg");
    response(0.25)?.figure().states(["free", "active"]).y_label("nM").save(&path)?;
    println!("{}", path.display());
    Ok(())
}

#[test]
fn it_follows_batemans_function() -> Result<(), Error> {
    let columns = response(0.25)?;
    for (t, active) in columns.times().iter().zip(columns.column("active")?) {
        assert!((active - 20.0 * ((-0.25 * t).exp() - (-0.5 * t).exp())).abs() < 1e-5);
    }
    Ok(())
}
