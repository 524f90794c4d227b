//! The tree as text again.

use super::{
    Declaration, Expr, ExprKind, Range, Rate, Reaction, Species, Statement, StatementKind, Trigger,
};
use crate::notation::{Name, Operator, Precedence, joined};

fn bracketed<T>(items: &[T], show: impl FnMut(&T) -> String) -> String {
    if items.is_empty() { String::new() } else { format!("[{}]", joined(items, show)) }
}

fn names(names: &[Name]) -> String {
    joined(names, |name| name.text.clone())
}

fn operand(expr: &Expr, is_tight_enough: impl Fn(Precedence) -> bool) -> String {
    if is_tight_enough(expr.precedence()) {
        expression(expr)
    } else {
        format!("({})", expression(expr))
    }
}

pub fn expression(expr: &Expr) -> String {
    match &expr.kind {
        ExprKind::Number(digits) => digits.clone(),
        ExprKind::Name(name, indices) if indices.is_empty() => name.text.clone(),
        ExprKind::Name(name, indices) => format!("{}{}", name.text, bracketed(indices, expression)),
        ExprKind::Rate { state, order, indices } => {
            let order = if *order == 1 { "" } else { "2" };
            format!("d{order}{}{}/dt{order}", state.text, bracketed(indices, expression))
        }
        ExprKind::Call(name, arguments) => {
            format!("{}({})", name.text, joined(arguments, expression))
        }
        ExprKind::Negate(inner) => format!("-{}", operand(inner, |p| p >= Precedence::Sign)),
        ExprKind::Not(inner) => format!("!{}", operand(inner, |p| p >= Precedence::Sign)),
        ExprKind::Chain(first, links) => {
            let level = expr.precedence();
            let mut text = operand(first, |p| p > level);
            for (operator, next) in links {
                let gap = if matches!(operator, Operator::Multiply | Operator::Divide) {
                    ""
                } else {
                    " "
                };
                text += &format!("{gap}{}{gap}{}", operator.symbol(), operand(next, |p| p > level));
            }
            text
        }
        ExprKind::Power(parts) => {
            let [base, exponent] = &**parts;
            format!(
                "{}^{}",
                operand(base, |p| p == Precedence::Atom),
                operand(exponent, |p| p >= Precedence::Power)
            )
        }
        ExprKind::If(arms, otherwise) => {
            let arm = |[condition, value]: &[Expr; 2]| {
                format!("if {} {{ {} }} else ", expression(condition), expression(value))
            };
            format!("{}{{ {} }}", arms.iter().map(arm).collect::<String>(), expression(otherwise))
        }
        ExprKind::Sum { ranges, filter, term } => {
            format!("sum({}, {})", header(ranges, filter.as_deref()), expression(term))
        }
        ExprKind::List(items) => format!("[{}]", joined(items, expression)),
        ExprKind::Invalid => "?".to_owned(),
    }
}

fn range(range: &Range) -> String {
    let index = range.index.as_ref().map_or(String::new(), |index| format!("{} in ", index.text));
    let dots = if range.is_inclusive { "..=" } else { ".." };
    let from = range.from.as_ref().map_or(String::new(), |from| expression(from) + dots);
    format!("{index}{from}{}", expression(&range.to))
}

pub fn header(ranges: &[Range], filter: Option<&Expr>) -> String {
    joined(ranges, range)
        + &filter.map_or(String::new(), |filter| format!(" if {}", expression(filter)))
}

pub fn declaration(declaration: &Declaration) -> String {
    let name = format!("{}{}", declaration.name.text, bracketed(&declaration.ranges, range));
    let name = if declaration.is_rate { format!("d{name}/dt") } else { name };
    let unit =
        declaration.unit.as_ref().map_or(String::new(), |unit| format!(": {}", expression(unit)));
    name + &unit
        + &declaration
            .value
            .as_ref()
            .map_or(String::new(), |value| format!(" = {}", expression(value)))
}

pub fn trigger(trigger: &Trigger) -> String {
    match trigger {
        Trigger::When(condition, None) => format!("when {}", expression(condition)),
        Trigger::When(condition, Some(delay)) => {
            format!("when {} after {}", expression(condition), expression(delay))
        }
        Trigger::At(times) => format!("at {}", expression(times)),
        Trigger::Every { period, from: None } => format!("every {}", expression(period)),
        Trigger::Every { period, from: Some(from) } => {
            format!("every {} from {}", expression(period), expression(from))
        }
    }
}

fn block(body: &[Statement]) -> String {
    let lines: String = statements(body).lines().map(|line| format!("    {line}\n")).collect();
    format!("{{\n{lines}}}")
}

pub fn statement(statement: &Statement) -> String {
    match &statement.kind {
        StatementKind::Declare(role, declared) => {
            format!("{} {}", role.keyword(), declaration(declared))
        }
        StatementKind::Function { name, arguments, body } => {
            format!("fn {}({}) = {}", name.text, names(arguments), expression(body))
        }
        StatementKind::ExternFunction { name, arguments, .. } => {
            format!("extern fn {}({})", name.text, names(arguments))
        }
        StatementKind::Equation { left, right } => {
            format!("{} = {}", expression(left), expression(right))
        }
        StatementKind::Compound { left, operator, right } => {
            format!("{} {}= {}", expression(left), operator.symbol(), expression(right))
        }
        StatementKind::Reaction(Reaction { sides, is_reversible, rates }) => {
            let species = |each: &Species| {
                let count = each
                    .count
                    .as_ref()
                    .map(|count| operand(count, |p| p == Precedence::Atom) + " ");
                count.unwrap_or_default() + &expression(&each.state)
            };
            let [from, to] = sides.each_ref().map(|side| match side[..] {
                [] => "0".to_owned(),
                _ => side.iter().map(species).collect::<Vec<_>>().join(" + "),
            });
            let rate = |rate: &Rate| {
                format!("{}{}", if rate.is_whole { "rate = " } else { "" }, expression(&rate.value))
            };
            let arrow = if *is_reversible { "<->" } else { "->" };
            format!("reaction {from} {arrow} {to}, {}", joined(rates, rate))
        }
        StatementKind::Hamiltonian { pairs, energy } => {
            format!(
                "hamiltonian {} = {}",
                joined(pairs, |pair| format!("({})", names(pair))),
                expression(energy)
            )
        }
        StatementKind::Event { name, trigger: cause, options, priority, body } => {
            let notes = [
                priority
                    .as_ref()
                    .map(|priority| format!(", with priority {}", expression(priority))),
                options.fires_at_start.then(|| ", at the start too".to_owned()),
                options.lapses.then(|| ", if it still holds".to_owned()),
            ];
            let notes: String = notes.into_iter().flatten().collect();
            format!("event {} {}{notes} {}", name.text, trigger(cause), block(body))
        }
        StatementKind::Part { name, of, .. } => format!("part {} = {}", name.text, of.text),
        StatementKind::Lagrangian { coordinates, function, forces } => {
            let forces =
                (!forces.is_empty()).then(|| format!(", forces ({})", joined(forces, expression)));
            format!(
                "lagrangian ({}) = {}{}",
                names(coordinates),
                expression(function),
                forces.unwrap_or_default()
            )
        }
        StatementKind::Time(unit) => format!("time: {}", expression(unit)),
        StatementKind::Unit(name, None) => format!("unit {}", name.text),
        StatementKind::Unit(name, Some(value)) => {
            format!("unit {} = {}", name.text, expression(value))
        }
        StatementKind::Stop => "stop".to_owned(),
        StatementKind::For { ranges, filter, body } => {
            format!("for {} {}", header(ranges, filter.as_ref()), block(body))
        }
        StatementKind::If { condition, then, otherwise } => {
            let otherwise = if otherwise.is_empty() {
                String::new()
            } else {
                format!(" else {}", block(otherwise))
            };
            format!("if {} {}{otherwise}", expression(condition), block(then))
        }
    }
}

/// One statement to a line.
pub fn statements(statements: &[Statement]) -> String {
    statements.iter().map(|each| statement(each) + "\n").collect()
}
