//! Draws hard, ordinary models whose answers are known, and solves them at the default tolerances.
//! No method may pass a wrong answer as a success, and `Auto` may rarely fail.
//!
//! ```sh
//! TRUST_DRAWS=10000 CARGO_PROFILE_TEST_OPT_LEVEL=1 cargo test --test trust --features all-methods -- --nocapture
//! ```
//!
//! | Variable | Meaning |
//! | --- | --- |
//! | `TRUST_DRAWS` | The number of draws in all, shared among the families |
//! | `TRUST_SEED` | Another series of draws |
//! | `TRUST_FAMILY`, `TRUST_METHOD` | Only this one |
//! | `TRUST_DRAW` | Only the draw of this number, which counts within a family |
//! | `TRUST_TIGHT` | If 1, tight tolerances and short steps, to check a reference |
//! | `TRUST_ARM` | `simd` or `portable`: fail unless the solves run those kernels |

#[macro_use]
mod methods;

mod case;
mod draw;
mod families;
mod maths;
mod report;
mod settings;
mod trial;

use std::sync::Mutex;
use std::thread;

use draw::Draw;
use report::Report;
use settings::Settings;
use trial::Trial;

/// The share of its draws on which `Auto` may return an error.
const FAILURE_RATE: f64 = 0.005;

#[test]
fn no_wrong_answer_passes_as_success() {
    let settings = Settings::from_environment();
    if let Some(arm) = &settings.arm {
        assert_eq!(arm, kernels_in_use(), "TRUST_ARM names other kernels than those in use");
    }
    let report = run(&settings);
    println!("\nSeed {}, {} kernels.\n\n{report}", settings.seed, kernels_in_use());

    let (all, auto) = (report.total(|_| true), report.total(|method| method == "Auto"));
    assert!(all.draws > 0, "nothing ran; most methods need `--features all-methods`");
    assert!(all.wrong == 0, "{} of {} solves are wrong", all.wrong, all.draws);
    assert!(
        auto.failed as f64 <= FAILURE_RATE * auto.draws as f64,
        "`Auto` fails on {} of {} draws",
        auto.failed,
        auto.draws
    );
}

fn run(settings: &Settings) -> Report {
    let mut families = families::all();
    families.retain(|family| settings.family.as_ref().is_none_or(|name| name == family.name));
    assert!(!families.is_empty(), "TRUST_FAMILY names no family");
    let numbers = match settings.draw {
        Some(number) => number..number + 1,
        None => 0..settings.draws.div_ceil(families.len()),
    };
    let queue = Mutex::new(numbers.flat_map(|number| families.iter().map(move |f| (f, number))));
    let next = || queue.lock().unwrap().next();
    let report = Mutex::new(Report::default());
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((family, number)) = next() {
                    let mut trial = Trial::new(settings);
                    (family.run)(&mut Draw::new(settings.seed, family.name, number), &mut trial);
                    report.lock().unwrap().add(family.name, number, trial.outcomes);
                }
            });
        }
    });
    report.into_inner().unwrap()
}

/// By the rule that the library chooses with.
fn kernels_in_use() -> &'static str {
    #[cfg(all(target_arch = "x86_64", not(debug_assertions)))]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
        return "simd";
    }
    "portable"
}
