//! Small, ordinary models on which a solver can go wrong without noticing, each with every adaptive
//! method that suits it, at the default tolerances.

/// Runs `$check` with `$method` bound to each method in turn, and lists all that fail it.
macro_rules! for_methods {
    (implicit, |$method:ident| $check:expr) => {
        for_methods!([Auto Rodas3P Rodas4 Rodas5P Rodas6P Radau5 Radau Bdf], |$method| $check)
    };
    (all_but_taylor, |$method:ident| $check:expr) => {
        for_methods!(implicit, |$method| $check);
        for_methods!([Bs3 Tsit5 Fehlberg78 Dop853 Vern9 BulirschStoer Adams], |$method| $check)
    };
    (all, |$method:ident| $check:expr) => {
        for_methods!(all_but_taylor, |$method| $check);
        for_methods!([Taylor], |$method| $check)
    };
    ([$($name:ident)+], |$method:ident| $check:expr) => {
        let mut failures = String::new();
        $(
            let check = |$method: $name| -> $crate::Outcome { $check };
            if let Err(failure) = check($name) {
                failures += &format!("\n{}: {failure}", stringify!($name));
            }
        )+
        assert!(failures.is_empty(), "{failures}");
    };
}

mod edges;
mod instants;
mod lanes;
mod pulses;
mod sliding;
mod steep;

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[track_caller]
fn near(found: f64, expected: f64, distance: f64) -> Outcome {
    let line = std::panic::Location::caller().line();
    match (found - expected).abs() <= distance {
        true => Ok(()),
        false => {
            Err(format!("line {line}: {found:e} is not within {distance:e} of {expected:e}").into())
        }
    }
}
