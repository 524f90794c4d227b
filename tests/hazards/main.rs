//! Small, ordinary models on which a solver can go wrong without noticing, each with the adaptive
//! methods that suit it, at the default tolerances.

/// Runs `$check` with `$method` bound to each method in turn, and lists all that fail it.
///
/// The methods are one of each family, or those in brackets. The feature `all-methods` adds all the
/// others that suit.
macro_rules! for_methods {
    (implicit, $($check:tt)+) => {
        for_methods!([Auto Rodas5P Radau Bdf] of implicit, $($check)+)
    };
    (all_but_taylor, $($check:tt)+) => {
        for_methods!([Auto Rodas5P Radau Bdf Tsit5 BulirschStoer Adams] of all_but_taylor, $($check)+)
    };
    (all, $($check:tt)+) => {
        for_methods!([Auto Rodas5P Radau Bdf Tsit5 BulirschStoer Adams Taylor] of all, $($check)+)
    };
    ($usual:tt of $kind:ident, $($check:tt)+) => {{
        #[cfg(not(feature = "all-methods"))]
        for_methods!($usual, $($check)+);
        #[cfg(feature = "all-methods")]
        for_methods!(@$kind [], $($check)+);
    }};
    (@implicit [$($name:ident)*], $($check:tt)+) => {
        for_methods!(
            [Auto Rodas3P Rodas4 Rodas5P Rodas6P Radau5 Radau9 Radau13 Radau Bdf $($name)*], $($check)+
        )
    };
    (@all_but_taylor [$($name:ident)*], $($check:tt)+) => {
        for_methods!(
            @implicit [Bs3 CashKarp54 Dopri5 Tsit5 Fehlberg78 Dop853 Vern7 Vern9 BulirschStoer Adams Rock4 NewtonKrylov $($name)*],
            $($check)+
        )
    };
    (@all [], $($check:tt)+) => {
        for_methods!(@all_but_taylor [Taylor], $($check)+)
    };
    ([$($name:ident)+], |$method:ident| $check:expr) => {{
        let mut failures = String::new();
        $(
            let check = |$method: $name| -> $crate::Outcome { $check };
            if let Err(failure) = check($name) {
                failures += &format!("\n{}: {failure}", stringify!($name));
            }
        )+
        assert!(failures.is_empty(), "{failures}");
    }};
}

mod bounces;
mod converters;
mod crowds;
mod edges;
mod instants;
mod lanes;
mod mechanisms;
mod phases;
mod pulses;
mod quotients;
mod sliding;
mod steep;
mod windows;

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

/// `steps` of Heun's method up to `end`.
fn heun(start: Vec<f64>, end: f64, steps: u32, f: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let h = end / f64::from(steps);
    let euler = |y: &[f64]| Vec::from_iter(y.iter().zip(f(y)).map(|(y, f)| y + h * f));
    (0..steps).fold(start, |y, _| {
        y.iter().zip(euler(&euler(&y))).map(|(y, ahead)| 0.5 * (y + ahead)).collect()
    })
}
