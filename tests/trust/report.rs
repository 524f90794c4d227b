//! The tables by family and method, in Markdown.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

use crate::trial::{Outcome, Verdict};

/// How many wrong draws of each cell are shown, and how many failed ones.
const SHOWN: usize = 2;

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub draws: usize,
    pub wrong: usize,
    pub failed: usize,
    worst_error: f64,
    most_steps: usize,
}

impl Tally {
    fn merge(self, other: Self) -> Self {
        Self {
            draws: self.draws + other.draws,
            wrong: self.wrong + other.wrong,
            failed: self.failed + other.failed,
            worst_error: self.worst_error.max(other.worst_error),
            most_steps: self.most_steps.max(other.most_steps),
        }
    }
}

impl Display for Tally {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { draws, wrong, failed, worst_error, most_steps } = self;
        write!(f, "{draws} | {wrong} | {failed} | {worst_error:.1e} | {most_steps}")
    }
}

#[derive(Default)]
struct Cell {
    tally: Tally,
    /// By the number of the draw.
    wrong: BTreeMap<usize, String>,
    failed: BTreeMap<usize, String>,
}

/// By family and method.
#[derive(Default)]
pub struct Report(BTreeMap<(&'static str, &'static str), Cell>);

impl Report {
    pub fn add(&mut self, family: &'static str, number: usize, outcomes: Vec<Outcome>) {
        for Outcome { method, verdict, error, steps } in outcomes {
            let cell = self.0.entry((family, method)).or_default();
            cell.tally = cell.tally.merge(Tally {
                draws: 1,
                wrong: matches!(verdict, Verdict::Wrong(_)).into(),
                failed: matches!(verdict, Verdict::Failed(_)).into(),
                worst_error: error,
                most_steps: steps,
            });
            match verdict {
                Verdict::Right => None,
                Verdict::Wrong(text) => cell.wrong.insert(number, text),
                Verdict::Failed(text) => cell.failed.insert(number, text),
            };
        }
    }

    pub fn total(&self, includes: impl Fn(&str) -> bool) -> Tally {
        let cells = self.0.iter().filter(|((_, method), _)| includes(method));
        cells.map(|(_, cell)| cell.tally).fold(Tally::default(), Tally::merge)
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "| Family | Method | Draws | Wrong | Failed | Worst error | Most steps |")?;
        writeln!(f, "{}|", "| --- ".repeat(7))?;
        for ((family, method), cell) in &self.0 {
            writeln!(f, "| {family} | {method} | {} |", cell.tally)?;
        }
        for method in self.0.keys().map(|&(_, method)| method).collect::<BTreeSet<_>>() {
            writeln!(f, "| **all** | {method} | {} |", self.total(|name| name == method))?;
        }
        for ((family, method), cell) in &self.0 {
            for (verdict, draws) in [("Wrong", &cell.wrong), ("Failed", &cell.failed)] {
                for (number, text) in draws.iter().take(SHOWN) {
                    let rerun = format!("TRUST_FAMILY={family} TRUST_METHOD={method}");
                    writeln!(f, "\n- {verdict}: `{rerun} TRUST_DRAW={number}`\n  {text}")?;
                }
            }
        }
        Ok(())
    }
}
