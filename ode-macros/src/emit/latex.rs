//! The equations as LaTeX, which needs only `amsmath`.

use std::borrow::Cow;

use crate::notation::{Name, Operator, Precedence, joined};
use crate::symbolic::{Function, Latex};
use crate::syntax::{
    Declaration, Expr, ExprKind, Range, Reaction, Role, Species, Statement, StatementKind, System,
    Trigger,
};

/// Each letter's command, and the letter itself.
#[rustfmt::skip]
const GREEK: [(&str, &str); 34] = [
    ("alpha", "α"), ("beta", "β"), ("gamma", "γ"), ("delta", "δ"), ("epsilon", "ε"), ("zeta", "ζ"),
    ("eta", "η"), ("theta", "θ"), ("iota", "ι"), ("kappa", "κ"), ("lambda", "λ"), ("mu", "μ"),
    ("nu", "ν"), ("xi", "ξ"), ("pi", "π"), ("rho", "ρ"), ("sigma", "σ"), ("tau", "τ"),
    ("upsilon", "υ"), ("phi", "φ"), ("chi", "χ"), ("psi", "ψ"), ("omega", "ω"), ("Gamma", "Γ"),
    ("Delta", "Δ"), ("Theta", "Θ"), ("Lambda", "Λ"), ("Xi", "Ξ"), ("Pi", "Π"), ("Sigma", "Σ"),
    ("Upsilon", "Υ"), ("Phi", "Φ"), ("Psi", "Ψ"), ("Omega", "Ω"),
];

/// What stands before, between and after the arguments of these, unless the user has taken the name.
const NOTATIONS: [(&str, [&str; 3]); 6] = [
    ("norm", [r"\left\|", "", r"\right\|"]),
    ("dot", [r"\left(", r" \cdot ", r"\right)"]),
    ("cross", [r"\left(", r" \times ", r"\right)"]),
    ("transpose", ["{", "", r"}^{\mathsf{T}}"]),
    ("diff", [r"\frac{\partial ", r"}{\partial ", "}"]),
    ("ceil", [r"\left\lceil ", "", r"\right\rceil"]),
];
/// It marks the name of one of those.
const OURS: char = '@';

/// The equations, definitions and events. Values of parameters and initial values are left out.
pub fn equations(source: &System, listing: &str) -> String {
    let (mut rows, mut statements) = (Vec::new(), Cow::Borrowed(&source.statements[..]));
    for (function, _) in NOTATIONS {
        let is_declared = |statement: &Statement| matches!(&statement.kind, StatementKind::Function { name, .. } | StatementKind::ExternFunction { name, .. } | StatementKind::Declare(_, Declaration { name, .. }) if name.text == function);
        if listing.contains(&format!("{function}(")) && !statements.iter().any(is_declared) {
            let mark = &mut |name: &mut Name| {
                if name.text == function {
                    name.text.insert(0, OURS)
                }
            };
            statements.to_mut().iter_mut().for_each(|statement| statement.each_name(mark));
        }
    }
    add_rows(&statements, &[], "=", &mut rows);
    format!("\\begin{{aligned}}\n{}\n\\end{{aligned}}", rows.join(" \\\\\n"))
}

fn row_with(left: String, sign: &str, right: &str, scope: &[String]) -> String {
    let gap = if scope.is_empty() { "" } else { r", \quad " };
    format!("{left} &{sign} {right}{gap}{}", scope.join(r",\; "))
}

/// `scope` holds the ranges and conditions that the statements are under.
fn add_rows(statements: &[Statement], scope: &[String], sign: &str, rows: &mut Vec<String>) {
    let within = |more: Vec<String>| [scope, &more].concat();
    let row =
        |left, right: &Expr, scope: &[String]| row_with(left, sign, &expression(right), scope);
    for statement in statements {
        match &statement.kind {
            StatementKind::Declare(
                Role::Let | Role::Output | Role::Bound,
                Declaration { name, ranges, value: Some(value), .. },
            ) => {
                let indices = ranges.iter().filter_map(|range| range.index.as_ref());
                let left = symbol(&name.text, indices.map(plain).collect());
                rows.push(row(left, value, &within(limits(ranges, None))));
            }
            StatementKind::Declare(..)
            | StatementKind::ExternFunction { .. }
            | StatementKind::Part { .. }
            | StatementKind::Time(_)
            | StatementKind::Unit(..) => {}
            StatementKind::Function { name, arguments, body } => {
                let left = plain(name) + &parenthesised(&joined(arguments, plain));
                rows.push(row(left, body, scope));
            }
            StatementKind::Equation { left, right } => {
                rows.push(row(expression(left), right, scope));
            }
            StatementKind::Compound { left, operator, right } => {
                let operator = match operator {
                    Operator::Multiply => r"\times",
                    _ => operator.symbol(),
                };
                let sign = format!(r"\mathrel{{{{{operator}}}{{=}}}}");
                rows.push(row_with(expression(left), &sign, &expression(right), scope));
            }
            StatementKind::Reaction(each) => rows.push(reaction(each, scope)),
            StatementKind::Lagrangian { coordinates, function, forces } => {
                rows.push(row(
                    format!(r"\mathcal{{L}}({})", joined(coordinates, plain)),
                    function,
                    scope,
                ));
                for (coordinate, force) in coordinates.iter().zip(forces) {
                    rows.push(row(format!("Q_{{{}}}", plain(coordinate)), force, scope));
                }
            }
            StatementKind::Hamiltonian { pairs, energy } => {
                let arguments = joined(pairs, |pair| joined(pair, plain));
                rows.push(row(format!(r"\mathcal{{H}}({arguments})"), energy, scope));
            }
            StatementKind::Event { name, trigger: cause, body, .. } => {
                let title = name.text.replace('_', r"\_");
                let cause = [&[trigger(cause)], scope].concat().join(r",\; ");
                rows.push(format!(r"\text{{{title}:}} &\quad {cause}"));
                add_rows(body, &[], r"\leftarrow", rows);
            }
            StatementKind::Stop => {
                rows.push(format!(r"&\quad \text{{stop}}\quad {}", scope.join(r",\; ")))
            }
            StatementKind::For { ranges, filter, body } => {
                add_rows(body, &within(limits(ranges, filter.as_ref())), sign, rows);
            }
            StatementKind::If { condition, then, otherwise } => {
                let holds = expression(condition);
                let fails = format!(r"\lnot {}", parenthesised(&holds));
                add_rows(then, &within(vec![holds]), sign, rows);
                add_rows(otherwise, &within(vec![fails]), sign, rows);
            }
        }
    }
}

/// A whole rate stands after a `v =`.
fn reaction(Reaction { sides, is_reversible, rates }: &Reaction, scope: &[String]) -> String {
    let species = |each: &Species| {
        let count = each.count.as_ref().map(|count| operand(count, is_factor(count)) + r" \, ");
        count.unwrap_or_default() + &expression(&each.state)
    };
    let [from, to] = sides.each_ref().map(|side| match side[..] {
        [] => r"\emptyset".to_owned(),
        _ => side.iter().map(species).collect::<Vec<_>>().join(" + "),
    });
    let rate = |k: usize| match rates.get(k) {
        Some(rate) => {
            format!("{}{}", if rate.is_whole { "v = " } else { "" }, expression(&rate.value))
        }
        None => String::new(),
    };
    let arrow = match is_reversible {
        true => {
            format!(r"\underset{{{}}}{{\overset{{{}}}{{\rightleftharpoons}}}}", rate(1), rate(0))
        }
        false => format!(r"\xrightarrow{{{}}}", rate(0)),
    };
    row_with(from, &arrow, &to, scope)
}

fn trigger(trigger: &Trigger) -> String {
    match trigger {
        Trigger::When(condition, delay) => {
            let delay =
                delay.as_ref().map(|delay| format!(r" \text{{ after }} {}", expression(delay)));
            format!(r"\text{{when }} {}{}", expression(condition), delay.unwrap_or_default())
        }
        Trigger::At(times) => format!(r"\text{{at }} {}", expression(times)),
        Trigger::Every { period, from } => {
            let from = from.as_ref().map(|from| format!(r" \text{{ from }} {}", expression(from)));
            format!(r"\text{{every }} {}{}", expression(period), from.unwrap_or_default())
        }
    }
}

fn limits(ranges: &[Range], filter: Option<&Expr>) -> Vec<String> {
    let limit = |range: &Range| {
        let (index, below) = (range.index.as_ref()?, if range.is_inclusive { r"\le" } else { "<" });
        let (from, to) = (expression(range.from.as_ref()?), expression(&range.to));
        Some(format!(r"{from} \le {} {below} {to}", plain(index)))
    };
    ranges.iter().filter_map(limit).chain(filter.map(expression)).collect()
}

fn word(text: &str) -> String {
    // Most words of a large model are these, and searching the alphabet for each would take long.
    if matches!(text.as_bytes(), [b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z'])
        || text.bytes().all(|c| c.is_ascii_digit())
    {
        return text.into();
    }
    match GREEK.iter().find(|(command, letter)| text == *command || text == *letter) {
        Some((command, _)) => format!(r"\{command}"),
        None if text.chars().count() == 1 && text != "_" => text.into(),
        None if text.is_ascii() => format!(r"\mathrm{{{}}}", text.replace('_', r"\_")),
        None => {
            let letter = |c: char| match GREEK.iter().find(|(_, letter)| letter.starts_with(c)) {
                Some((command, _)) => format!(r"\{command} "),
                None if c == '_' => r"\_".to_owned(),
                None => c.to_string(),
            };
            format!(r"\mathrm{{{}}}", text.chars().map(letter).collect::<String>())
        }
    }
}

/// Final digits, what follows an underscore, and the indices all go in the subscript.
fn symbol(name: &str, indices: Vec<String>) -> String {
    let name = name.trim_start_matches(OURS);
    if let Some((part, own)) = name.split_once('.') {
        return symbol(own, [vec![word(part)], indices].concat());
    }
    if name == crate::notation::CAPTURE {
        return format!(r"\text{{{name}}}");
    } else if name.split('_').any(str::is_empty) {
        return subscripted(word(name), &indices);
    }
    let mut parts = name.split('_');
    let head = parts.next().unwrap_or(name);
    let (stem, digits) = head.split_at(head.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let lowered = [digits].into_iter().filter(|digits| !digits.is_empty()).chain(parts);
    subscripted(word(stem), &lowered.map(word).chain(indices).collect::<Vec<_>>())
}

fn subscripted(base: String, lowered: &[String]) -> String {
    if lowered.is_empty() { base } else { format!("{base}_{{{}}}", lowered.join(",")) }
}

fn plain(name: &Name) -> String {
    symbol(&name.text, Vec::new())
}

fn parenthesised(text: &str) -> String {
    format!(r"\left({text}\right)")
}

fn operand(expr: &Expr, is_bare: bool) -> String {
    if is_bare { expression(expr) } else { parenthesised(&expression(expr)) }
}

/// Whether it can stand in a product without parentheses.
fn is_factor(expr: &Expr) -> bool {
    match expr.kind {
        ExprKind::Sum { .. } | ExprKind::Negate(_) => false,
        _ => expr.precedence() > Precedence::Product,
    }
}

fn expression(expr: &Expr) -> String {
    let element = |name: &Name, indices: &[Expr]| {
        symbol(&name.text, indices.iter().map(expression).collect())
    };
    match &expr.kind {
        ExprKind::Number(digits) => number(digits),
        ExprKind::Name(name, indices) => element(name, indices),
        ExprKind::Rate { state, order, indices } => {
            let (order, state) = (if *order == 1 { "" } else { "^{2}" }, element(state, indices));
            format!(r"\frac{{d{order}{state}}}{{dt{order}}}")
        }
        ExprKind::Call(name, arguments) => call(name, arguments),
        ExprKind::Negate(inner) => format!("-{}", term(inner)),
        ExprKind::Not(inner) => format!(r"\lnot {}", operand(inner, false)),
        ExprKind::Chain(first, links) if expr.precedence() == Precedence::Product => {
            product(first, links)
        }
        ExprKind::Chain(first, links) => {
            let level = expr.precedence();
            let side = |side: &Expr| operand(side, side.precedence() > level);
            let link = |(operator, next): &(Operator, Expr)| {
                let next = if level == Precedence::Sum { term(next) } else { side(next) };
                format!(" {} {next}", infix(*operator))
            };
            side(first) + &links.iter().map(link).collect::<String>()
        }
        ExprKind::Power(parts) => power(&parts[0], &parts[1]),
        ExprKind::If(arms, otherwise) => {
            let arm = |[condition, value]: &[Expr; 2]| {
                format!(r"{} & \text{{if }} {} \\ ", expression(value), expression(condition))
            };
            let (arms, otherwise) =
                (arms.iter().map(arm).collect::<String>(), expression(otherwise));
            format!(r"\begin{{cases}} {arms}{otherwise} & \text{{otherwise}} \end{{cases}}")
        }
        ExprKind::Sum { ranges, filter, term: summand } => {
            let limits = limits(ranges, filter.as_deref()).join(r" \\ ");
            format!(r"\sum_{{\substack{{{limits}}}}} {}", term(summand))
        }
        ExprKind::List(items) => format!(r"\left[{}\right]", joined(items, expression)),
        ExprKind::Invalid => "?".to_owned(),
    }
}

/// What follows a plus or a minus.
fn term(expr: &Expr) -> String {
    let text = expression(expr);
    let is_bare = expr.precedence() > Precedence::Sum && !text.starts_with('-');
    if is_bare && !is_remainder(expr) { text } else { parenthesised(&text) }
}

fn is_remainder(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Chain(_, links) if links.iter().any(|link| link.0 == Operator::Remainder))
}

fn infix(operator: Operator) -> &'static str {
    match operator {
        Operator::Or => r"\lor",
        Operator::And => r"\land",
        Operator::LessEqual => r"\le",
        Operator::GreaterEqual => r"\ge",
        Operator::Equal => "=",
        Operator::NotEqual => r"\ne",
        _ => operator.symbol(),
    }
}

fn number(digits: &str) -> String {
    let Some((mantissa, exponent)) = digits.split_once(['e', 'E']) else {
        return digits.trim_end_matches('.').to_owned();
    };
    let power = format!("10^{{{}}}", exponent.trim_start_matches('+'));
    if mantissa == "1" { power } else { format!(r"{mantissa} \times {power}") }
}

/// A division takes all that stands before it as its numerator.
fn product(first: &Expr, links: &[(Operator, Expr)]) -> String {
    let (sign, first) = match &first.kind {
        ExprKind::Negate(inner) if links.iter().all(|link| link.0 != Operator::Remainder) => {
            ("-", &**inner)
        }
        _ => ("", first),
    };
    let is_numerator = links.first().is_some_and(|link| link.0 == Operator::Divide);
    let mut text = operand(first, is_numerator || is_factor(first));
    for (k, (operator, next)) in links.iter().enumerate() {
        let is_last = k + 1 == links.len();
        let is_bare = is_factor(next) || is_last && matches!(next.kind, ExprKind::Sum { .. });
        match operator {
            Operator::Divide => text = format!(r"\frac{{{text}}}{{{}}}", expression(next)),
            Operator::Remainder => {
                text = format!(r"{text} \bmod {}", operand(next, is_bare));
                if !is_last {
                    text = parenthesised(&text);
                }
            }
            _ => {
                let factor = operand(next, is_bare);
                text += if factor.starts_with(|c: char| c.is_ascii_digit()) {
                    r" \cdot "
                } else {
                    r" \, "
                };
                text += &factor;
            }
        }
    }
    format!("{sign}{text}")
}

fn power(base: &Expr, exponent: &Expr) -> String {
    let is_bare = match &base.kind {
        ExprKind::Number(digits) => !digits.contains(['e', 'E']),
        ExprKind::Call(name, _) => name.text == "@norm",
        kind => matches!(kind, ExprKind::Name(..)),
    };
    format!("{}^{{{}}}", operand(base, is_bare), expression(exponent))
}

fn call(name: &Name, arguments: &[Expr]) -> String {
    if let Some((_, [open, between, close])) =
        NOTATIONS.iter().find(|each| name.text.strip_prefix(OURS) == Some(each.0))
    {
        let is_fenced = between.is_empty() && open.starts_with(r"\left");
        let arguments: Vec<_> =
            arguments.iter().map(|each| operand(each, is_fenced || is_factor(each))).collect();
        return format!("{open}{}{close}", arguments.join(between));
    }
    let built_in = Function::named(&name.text);
    if let (Some(Function::Pow), [base, exponent]) = (built_in, arguments) {
        return power(base, exponent);
    }
    let inside = joined(arguments, expression);
    let function = match built_in.map_or(Latex::Symbol, Function::latex) {
        Latex::Between(open, close) => return format!("{open}{inside}{close}"),
        Latex::Command(command) => command.to_owned(),
        Latex::Word => word(&name.text),
        Latex::Symbol => plain(name),
    };
    function + &parenthesised(&inside)
}
