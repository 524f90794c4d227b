//! Nodes as text in the language's own notation.

use super::{Graph, Id, IdMap, IntegerOp, Level, Op};
use crate::notation::Precedence::{self, And, Atom, Comparison, Or, Power, Product, Sign, Sum};
use crate::notation::joined;

/// Shared parts are written out each time, so an expression is cut off after this many nodes.
const MAX_NODES: usize = 300;

pub struct Printer<'a> {
    pub graph: &'a Graph,
    /// The nodes that the user has named with `let`.
    pub names: &'a IdMap<&'a str>,
    /// The name of a variable, size or extern function, or of a known element of a variable.
    pub leaf_name: &'a dyn Fn(Id) -> String,
}

impl Printer<'_> {
    pub fn text(&self, id: Id) -> String {
        self.operand(id, Or, &mut MAX_NODES.clone())
    }

    pub fn level(&self, level: Level) -> String {
        match level {
            Level::Loop { index, from, to } => {
                format!(
                    "for {} in {}..{}",
                    self.graph.loop_names[index.0 as usize],
                    self.text(from),
                    self.text(to)
                )
            }
            Level::Guard(condition) => format!("if {}", self.text(condition)),
        }
    }

    fn operand(&self, id: Id, least: Precedence, budget: &mut usize) -> String {
        let Some(left) = budget.checked_sub(1) else { return "…".to_owned() };
        *budget = left;
        match self
            .names
            .get(&id)
            .map_or_else(|| self.node(id, budget), |name| ((*name).to_owned(), Atom))
        {
            (text, precedence) if precedence >= least => text,
            (text, _) => format!("({text})"),
        }
    }

    fn node(&self, id: Id, budget: &mut usize) -> (String, Precedence) {
        let operands = self.graph.operands(id);
        let mut show = |k: usize, least: Precedence| self.operand(operands[k], least, budget);
        let (symbol, level, right) = match self.graph.op(id) {
            Op::Add | Op::Subtract => return (self.sum(id, budget), Sum),
            Op::OnIntegers(IntegerOp::Add) => (" + ", Sum, Sum),
            Op::OnIntegers(IntegerOp::Subtract) => (" - ", Sum, Product),
            Op::Multiply | Op::Chain | Op::OnIntegers(IntegerOp::Multiply) => {
                ("*", Product, Product)
            }
            Op::Divide => ("/", Product, Power),
            Op::OnIntegers(IntegerOp::Remainder) => (" % ", Product, Power),
            Op::Less => (" < ", Comparison, Sum),
            Op::LessEqual => (" <= ", Comparison, Sum),
            Op::Equal | Op::Crosses => (" == ", Comparison, Sum),
            Op::And => (" && ", And, And),
            Op::Or => (" || ", Or, Or),
            Op::Negate => return (format!("-{}", show(0, Product)), Sum),
            Op::Not => return (format!("!{}", show(0, Atom)), Sign),
            Op::Square => return (format!("{}^2", show(0, Atom)), Power),
            Op::HalfPower(1) => return (format!("sqrt({})", show(0, Or)), Atom),
            Op::HalfPower(halves) => {
                return (format!("{}^{}", show(0, Atom), f64::from(halves) / 2.0), Power);
            }
            Op::Select => {
                return (
                    format!("if {} {{ {} }} else {{ {} }}", show(0, Or), show(1, Or), show(2, Or)),
                    Or,
                );
            }
            Op::FromInteger => return self.node(operands[0], budget),
            Op::Number(value) => {
                let text = format!("{:?}", value.0);
                return (
                    text.trim_end_matches(".0").to_owned(),
                    if value.0 < 0.0 { Sum } else { Atom },
                );
            }
            Op::Integer(value) => return (value.to_string(), if value < 0 { Sum } else { Atom }),
            _ => return (self.atom(id, budget), Atom),
        };
        (format!("{}{symbol}{}", show(0, level), show(1, right)), level)
    }

    /// From the left, so that a sum that is cut off still shows its first terms.
    fn sum(&self, id: Id, budget: &mut usize) -> String {
        let (mut first, mut rest) = (id, Vec::new());
        while let (op @ (Op::Add | Op::Subtract), &[left, right]) =
            (self.graph.op(first), self.graph.operands(first))
            && (first == id || !self.names.contains_key(&first))
        {
            rest.push(if op == Op::Add { (" + ", Sum, right) } else { (" - ", Product, right) });
            first = left;
        }
        let mut text = self.operand(first, Sum, budget);
        for (symbol, least, term) in rest.into_iter().rev() {
            let is_cut_off = *budget == 0;
            text = text + symbol + &self.operand(term, least, budget);
            if is_cut_off {
                break;
            }
        }
        text
    }

    fn atom(&self, id: Id, budget: &mut usize) -> String {
        let operands = self.graph.operands(id);
        let mut list = |ids: &[Id]| joined(ids, |&id| self.operand(id, Or, budget));
        match self.graph.op(id) {
            Op::Time => "t".to_owned(),
            Op::Truth(holds) => holds.to_string(),
            Op::Index(index) => self.graph.loop_names[index.0 as usize].clone(),
            Op::Apply(function) => format!("{}({})", function.name(), list(operands)),
            Op::OnIntegers(_) => {
                format!("floor(({})/({}))", list(&operands[..1]), list(&operands[1..]))
            }
            Op::Call(..) => format!("{}({})", (self.leaf_name)(id), list(operands)),
            Op::Load(..) if !self.graph.operands(operands[0]).is_empty() => {
                format!("{}[{}]", (self.leaf_name)(id), list(self.graph.operands(operands[0])))
            }
            Op::Sum(index) => {
                let range = self.level(Level::Loop { index, from: operands[0], to: operands[1] });
                let is_filtered = self.graph.op(operands[2]) != Op::Truth(true);
                let filter = if is_filtered {
                    format!(" if {}", list(&operands[2..3]))
                } else {
                    String::new()
                };
                format!(
                    "sum({}{filter}, {})",
                    range.trim_start_matches("for "),
                    list(&operands[3..])
                )
            }
            _ => (self.leaf_name)(id),
        }
    }
}
