//! The equations for people to read.

use std::fmt::Write;

use crate::model::Model;
use crate::symbolic::print::Printer;
use crate::symbolic::{Derivative, Id, Op};
use crate::syntax::{System, print};

/// The text of a Jacobian is cut off after this many bytes, and a listing in the docs after this.
const MOST_TEXT: usize = 200_000;
const MOST_LISTED_LINES: usize = 200;

/// The listing at the end of the struct's documentation.
pub fn documentation(source: &System) -> String {
    let listing = print::statements(&source.statements);
    let mut lines: Vec<&str> = listing.lines().take(MOST_LISTED_LINES + 1).collect();
    if let Some(last) = lines.get_mut(MOST_LISTED_LINES) {
        *last = "…";
    }
    // The space is the one that follows `///`, so that rustdoc finds the same margin throughout.
    format!("\n # Equations\n\n ```text\n {}\n ```", lines.join("\n "))
}

pub fn equations(source: &System, model: &Model, jacobian: &[Vec<Derivative>]) -> String {
    let leaf_name = |id| leaf_name(model, id);
    let printer = Printer { graph: &model.graph, names: &model.let_names, leaf_name: &leaf_name };
    let mut text = print::statements(&source.statements) + "\nJacobian:\n";
    for (equation, row) in model.equations.iter().zip(jacobian) {
        let left = match equation.target.filter(|_| equation.text.is_empty()) {
            Some(target) => format!("d{}/dt", printer.text(target)),
            None => equation.text.clone(),
        };
        for entry in row {
            if text.len() > MOST_TEXT {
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

fn leaf_name(model: &Model, id: Id) -> String {
    match model.graph.op(id) {
        Op::Load(_, variable) => match model.known_address(id) {
            Some(address) => model.element_name(variable, address),
            None => model.variables[variable].name.text.clone(),
        },
        Op::Size(size) => model.sizes[size].name.text.clone(),
        Op::Outside(k) | Op::Call(k, None) => model.outside[k].name.text.clone(),
        Op::Call(k, Some(0)) if model.graph.operands(id).len() == 1 => {
            format!("{}′", model.outside[k].name.text)
        }
        Op::Call(k, Some(by)) => format!("∂{}{}", by + 1, model.outside[k].name.text),
        _ => "?".to_owned(),
    }
}
