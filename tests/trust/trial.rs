//! Judges what each method makes of one draw.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::case::{Answer, Case, Solved};
use crate::methods::suits_stiff_problems;
use crate::settings::Settings;

/// The largest error that counts as right, relative to the quantity's scale.
const ALLOWED_ERROR: f64 = 1e-3;

pub enum Verdict {
    Right,
    Wrong(String),
    Failed(String),
}

pub struct Outcome {
    pub method: &'static str,
    pub verdict: Verdict,
    pub error: f64,
    pub steps: usize,
}

pub struct Trial<'a> {
    settings: &'a Settings,
    pub outcomes: Vec<Outcome>,
}

impl<'a> Trial<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self { settings, outcomes: Vec::new() }
    }

    pub fn is_tight(&self) -> bool {
        self.settings.is_tight
    }

    pub fn judge(
        &mut self,
        case: &Case,
        scales: &[f64],
        method: &'static str,
        (model, call): (&str, &str),
        solve: &dyn Fn() -> Solved,
    ) {
        let is_chosen = self.settings.method.as_ref().is_none_or(|name| name == method);
        if !is_chosen || case.is_stiff && !suits_stiff_problems(method) {
            return;
        }
        let tell = |what: &str| format!("`{model}`, `{}`: {what}", describe(case, call, method));
        let (verdict, error, steps) = match catch_unwind(AssertUnwindSafe(solve)) {
            Err(_) => (Verdict::Wrong(tell("it panicked")), 0.0, 0),
            Ok(Err(error)) => {
                (Verdict::Failed(tell(&format!("{:?}: {error}", error.kind()))), 0.0, 0)
            }
            Ok(Ok(answer)) => {
                let (error, place) = worst_error(case, scales, &answer);
                let faults: Vec<_> = (error > ALLOWED_ERROR)
                    .then_some(place)
                    .into_iter()
                    .chain(miscounts(case, &answer))
                    .collect();
                let verdict = if faults.is_empty() {
                    Verdict::Right
                } else {
                    Verdict::Wrong(tell(&format!("{} ({})", faults.join("; "), answer.stats)))
                };
                (verdict, error, answer.stats.steps)
            }
        };
        self.outcomes.push(Outcome { method, verdict, error, steps });
    }
}

fn describe(case: &Case, call: &str, method: &str) -> String {
    let mut text = format!("ivp{:?}", case.span);
    if !case.stops.is_empty() {
        text += &format!(".stops({:?})", case.stops);
    }
    if let Some(atol) = case.atol {
        text += &format!(".atol({atol:?})");
    }
    format!("{text}.{call}({method})")
}

/// The largest relative error, and where it is.
fn worst_error(case: &Case, scales: &[f64], answer: &Answer) -> (f64, String) {
    if answer.rows.last().is_none_or(|(t, _)| *t != case.span.1) {
        return (f64::INFINITY, "the end is missing".into());
    }
    let mut worst = (0.0, String::new());
    for (t, values) in &answer.rows {
        for (k, expected) in (case.exact)(*t).into_iter().enumerate() {
            let (name, found, scale) = (case.names[k], values[k], scales[k]);
            let error =
                if found.is_nan() { f64::INFINITY } else { (found - expected).abs() / scale };
            if error > worst.0 {
                let place = format!("{name}({t:?}) is {found:.6e}, not {expected:.6e}");
                worst = (error, format!("{place}, on a scale of {scale:.1e}"));
            }
        }
    }
    worst
}

fn miscounts(case: &Case, answer: &Answer) -> impl Iterator<Item = String> {
    case.events.iter().filter_map(|&(event, expected)| {
        let fired = answer.events.as_ref().expect("the family's call gives no events");
        let found = fired.iter().filter(|&&name| name == event).count();
        (found != expected).then(|| format!("`{event}` fires {found} times, not {expected}"))
    })
}
