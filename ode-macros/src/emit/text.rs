//! The equations for people to read.

use std::fmt::Write;

use crate::dae::Dae;
use crate::plan::Plan;
use crate::symbolic::print::Printer;
use crate::symbolic::{Id, Op};

/// The text of a Jacobian is cut off after this many bytes, and a listing in the docs after this.
const MAX_TEXT: usize = 200_000;
const MAX_LISTED_LINES: usize = 200;

/// The listing at the end of the struct's documentation.
pub fn documentation(listing: &str) -> String {
    let mut lines: Vec<&str> = listing.lines().take(MAX_LISTED_LINES + 1).collect();
    if let Some(last) = lines.get_mut(MAX_LISTED_LINES) {
        *last = "…";
    }
    // The space is the one that follows `///`, so that rustdoc finds the same margin throughout.
    format!("\n # Equations\n\n ```text\n {}\n ```", lines.join("\n "))
}

pub fn equations(listing: String, Plan { dae, jacobian, .. }: &Plan<'_>) -> String {
    let leaf_name = |id| leaf_name(dae, id);
    let printer = Printer { graph: &dae.graph, names: &dae.let_names, leaf_name: &leaf_name };
    let mut text = listing + "\nJacobian:\n";
    for (equation, row) in dae.equations.iter().zip(jacobian) {
        let left = match equation.target.filter(|_| equation.text.is_empty()) {
            Some(target) => format!("d{}/dt", printer.text(target)),
            None => equation.text.clone(),
        };
        for entry in row {
            if text.len() > MAX_TEXT {
                return text + "…\n";
            }
            _ = write!(
                text,
                "∂({left})/∂{} = {}",
                printer.text(entry.leaf),
                printer.text(entry.value)
            );
            equation
                .nest
                .iter()
                .chain(&entry.nest)
                .for_each(|&level| _ = write!(text, "  {}", printer.level(level)));
            text.push('\n');
        }
    }
    text
}

fn leaf_name(dae: &Dae<'_>, id: Id) -> String {
    match dae.graph.op(id) {
        Op::Load(_, variable) => match dae.known_address(id) {
            Some(address) => dae.element_name(variable, address),
            None => dae.model.variables[variable].name.text.clone(),
        },
        Op::Size(size) => dae.model.sizes[size].name.text.clone(),
        Op::Extern(k) | Op::Call(k, None) => dae.model.externs[k].name.text.clone(),
        Op::Call(k, Some(0)) if dae.graph.operands(id).len() == 1 => {
            format!("{}′", dae.model.externs[k].name.text)
        }
        Op::Call(k, Some(by)) => format!("∂{}{}", by + 1, dae.model.externs[k].name.text),
        _ => "?".to_owned(),
    }
}
