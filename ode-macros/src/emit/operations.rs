//! One node as one Rust expression.
//!
//! Structural nodes are `i64` or `bool`, constant ones a `Number` named `__C`, and varying ones the
//! values of an `Algebra` named `__A`.

use super::forms::{Form, Forms};
use crate::model::{Model, OutsideKind};
use crate::symbolic::{Class, Exact, Function, Id, Level, Op, Source, WholeOp};
use crate::syntax::print::joined;

/// What an operand has to be.
#[derive(Clone, Copy, PartialEq)]
pub enum Want {
    Whole,
    Address,
    Constant,
    Value,
}

pub struct Operations<'a> {
    pub model: &'a Model,
    pub forms: &'a Forms,
    /// Each variable's place among the extents.
    ranks: Vec<usize>,
}

/// The variables in the order that `ode-core` numbers them: the states, and then the parameters.
pub fn ranks(model: &Model) -> Vec<usize> {
    let mut ranks = vec![0; model.variables.len()];
    model
        .states()
        .chain(model.parameters())
        .enumerate()
        .for_each(|(rank, (variable, _))| ranks[variable] = rank);
    ranks
}

pub fn vector_of(source: Source) -> &'static str {
    match source {
        Source::Parameter => "__c",
        Source::Weight => "__w",
        Source::State | Source::Rate => "__y",
    }
}

impl<'a> Operations<'a> {
    pub fn new(model: &'a Model, forms: &'a Forms) -> Self {
        Self { model, forms, ranks: ranks(model) }
    }

    pub fn extent(&self, variable: usize) -> String {
        format!("__e[{}]", self.ranks[variable])
    }

    /// Whether it is written where it is used.
    pub fn is_literal(&self, id: Id) -> bool {
        matches!(
            self.model.graph.op(id),
            Op::Number(_) | Op::Time | Op::Truth(_) | Op::Integer(_) | Op::Size(_) | Op::Index(_)
        )
    }

    /// A node that has been computed, in its own class.
    pub fn own(&self, id: Id) -> String {
        match self.model.graph.op(id) {
            Op::Number(Exact(value, 0.0)) => format!("__C::constant({value:?})"),
            Op::Number(Exact(value, tail)) => format!("__C::exact(({value:?}, {tail:?}))"),
            Op::Time => "__t".to_owned(),
            Op::Truth(holds) => holds.to_string(),
            Op::Integer(value) => format!("{value}_i64"),
            Op::Size(size) => format!("__n[{size}]"),
            Op::Index(index) => format!("__i{}", index.0),
            _ => format!("__v{}", id.0),
        }
    }

    pub fn operand(&self, id: Id, want: Want) -> String {
        let (graph, own) = (&self.model.graph, self.own(id));
        let constant = match (graph.class(id), want) {
            (_, Want::Address) => {
                return graph.integer_value(id).map_or(own, |address| address.to_string());
            }
            (Class::Varying, _) | (_, Want::Whole) => return own,
            (Class::Structural, _) => format!("__p::uniform::<__C>({own})"),
            (Class::Constant, _) => own,
        };
        match want {
            Want::Value if graph.is_condition(id) => format!("__A::flag({constant})"),
            Want::Value => format!("__A::lift({constant})"),
            _ => constant,
        }
    }

    pub fn header(&self, level: Level) -> String {
        match level {
            Level::Loop { index, from, to } => {
                format!("for __i{} in {}..{} {{", index.0, self.own(from), self.own(to))
            }
            Level::Guard(holds) if self.model.graph.class(holds) == Class::Structural => {
                format!("if {} {{", self.own(holds))
            }
            Level::Guard(holds) => {
                format!("if __A::holds({}) {{", self.operand(holds, Want::Value))
            }
        }
    }

    fn list(&self, ids: &[Id], want: Want) -> String {
        joined(ids, |&id| self.operand(id, want))
    }

    /// No fewer than the slots that `ode-core`'s algebra of series takes for a node.
    pub fn most_products(&self, id: Id) -> usize {
        let graph = &self.model.graph;
        let is_constant = |id: Id, k: usize| graph.class(graph.operands(id)[k]) != Class::Varying;
        match (self.forms.of(id), graph.op(id)) {
            _ if graph.class(id) != Class::Varying => 0,
            (Form::Fused(k), _) => usize::from(!is_constant(graph.operands(id)[k], 0)),
            (_, Op::Multiply) => usize::from(!is_constant(id, 0)),
            (_, Op::Divide) => usize::from(!is_constant(id, 1)),
            (
                _,
                Op::Square | Op::Chain | Op::HalfPower(1) | Op::Less | Op::LessEqual | Op::Equal,
            ) => 1,
            (_, Op::HalfPower(_)) => 2,
            (_, Op::Apply(Function::POW)) => 14,
            (_, Op::Apply(function)) if matches!(function.name(), "exp" | "ln" | "sin" | "cos") => {
                2
            }
            (_, Op::Apply(function)) => 2 + 2 * function.arity(),
            _ => 0,
        }
    }

    pub fn expression(&self, id: Id) -> String {
        let graph = &self.model.graph;
        let (op, operands) = (graph.op(id), graph.operands(id));
        let want = [Want::Whole, Want::Constant, Want::Value][graph.class(id) as usize];
        let operand = |k: usize| self.operand(operands[k], want);
        match (self.forms.of(id), op) {
            (Form::Hoisted(place), _) => format!("__h[{place}]"),
            (Form::Fused(k), _) => self.fused(op, k, operands),
            (Form::Quotient(inverse), _) => self.quotient(operands[0], operands[1], inverse),
            (_, Op::And) => format!("{} & {}", operand(0), operand(1)),
            (_, Op::Or) => format!("{} | {}", operand(0), operand(1)),
            (_, Op::Not) => format!("!{}", operand(0)),
            (_, Op::Select) if graph.class(operands[0]) == Class::Structural => {
                format!(
                    "if {} {{ {} }} else {{ {} }}",
                    self.own(operands[0]),
                    operand(1),
                    operand(2)
                )
            }
            (_, Op::Load(source, _)) => {
                let vector = vector_of(source);
                let read =
                    if source == Source::Parameter { "__p::fetch" } else { "__p::read::<__A>" };
                match graph.integer_value(operands[0]) {
                    Some(address) => format!("{vector}[{address}]"),
                    None => format!("{read}(&{vector}[..], {})", self.own(operands[0])),
                }
            }
            _ if want == Want::Whole => self.structural(op, operands),
            _ if want == Want::Constant => self.constant(op, operands),
            _ => self.varying(op, operands),
        }
    }

    /// The statement that computes like nodes together.
    pub fn batch(&self, batch: &[Id]) -> String {
        let graph = &self.model.graph;
        let function = match graph.op(batch[0]) {
            Op::HalfPower(halves) => format!("half_powers::<{{ {halves} }}, _>"),
            Op::Apply(function) => format!("apply_each::<{}, _>", marker(function)),
            _ => "recips".to_owned(),
        };
        let arguments = self.list(&self.forms.inputs(graph, batch[0]), Want::Value);
        format!("let [{}] = __A::{function}(__a, [{arguments}]);", self.list(batch, Want::Value))
    }

    fn structural(&self, op: Op, operands: &[Id]) -> String {
        let (all, operand) = (self.list(operands, Want::Whole), |k: usize| self.own(operands[k]));
        match op {
            Op::Address(variable) => format!("{}.address([{all}])", self.extent(variable)),
            Op::Less => format!("{} < {}", operand(0), operand(1)),
            Op::LessEqual => format!("{} <= {}", operand(0), operand(1)),
            Op::Whole(WholeOp::Add) => format!("__p::Whole::wrapping_add({all})"),
            Op::Whole(WholeOp::Subtract) => format!("__p::Whole::wrapping_sub({all})"),
            Op::Whole(WholeOp::Multiply) => format!("__p::Whole::saturating_mul({all})"),
            Op::Whole(WholeOp::Divide) => format!("__p::rounded_down({all})"),
            Op::Whole(WholeOp::Remainder) => format!("__p::wrapped({all})"),
            _ => format!("{} == {}", operand(0), operand(1)),
        }
    }

    fn constant(&self, op: Op, operands: &[Id]) -> String {
        let function = match op {
            Op::Outside(k) => return format!("__C::constant(__outside{k}())"),
            Op::FromWhole => return format!("__p::from_whole::<__C>({})", self.own(operands[0])),
            Op::Call(function, by) => {
                return format!(
                    "__C::external({})",
                    self.call(function, by, operands, Want::Constant)
                );
            }
            Op::HalfPower(halves) => format!("__p::half_power::<__C, {{ {halves} }}>"),
            Op::Apply(function) => format!("__p::{}", function.name()),
            Op::Less | Op::LessEqual | Op::Equal | Op::Select => format!("__C::{}", name(op)),
            _ => format!("__p::{}", name(op)),
        };
        format!("{function}({})", self.list(operands, Want::Constant))
    }

    fn varying(&self, op: Op, operands: &[Id]) -> String {
        let is_constant = |k: usize| self.model.graph.class(operands[k]) == Class::Constant;
        let both = || format!("{}, {}", self.own(operands[0]), self.own(operands[1]));
        let function = match op {
            Op::Negate | Op::Add | Op::Subtract | Op::Select => {
                return format!("__A::{}({})", name(op), self.list(operands, Want::Value));
            }
            Op::Multiply if is_constant(0) => return format!("__A::scale({})", both()),
            Op::Divide if is_constant(1) => return format!("__A::over({})", both()),
            Op::Divide if self.model.graph.value(operands[0]) == Some(1.0) => {
                return format!("__A::recip(__a, {})", self.own(operands[1]));
            }
            Op::Apply(Function::POW) if is_constant(1) => {
                return format!("__A::power(__a, {})", both());
            }
            Op::Call(function, by) => {
                return format!(
                    "__A::external(__a, {})",
                    self.call(function, by, operands, Want::Value)
                );
            }
            Op::HalfPower(halves) => format!("half_power::<{{ {halves} }}>"),
            Op::Apply(function) if function.switches() => function.name().to_owned(),
            Op::Apply(function) => {
                let call = if function.arity() == 1 { "apply" } else { "apply2" };
                format!("{call}::<{}>", marker(function))
            }
            _ => name(op).to_owned(),
        };
        format!("__A::{function}(__a, {})", self.list(operands, Want::Value))
    }

    /// The arguments of `external`.
    fn call(&self, function: usize, by: Option<usize>, operands: &[Id], want: Want) -> String {
        let known = match self.model.outside[function].kind {
            OutsideKind::Input => format!("__input{function}(self, __k, __x)"),
            _ if self.model.graph.is_generic => format!("__outside{function}::<__R>(__k, __x)"),
            _ => format!("__outside{function}(__k, __x)"),
        };
        format!(
            "{}, [{}], &|__k, __x| {known}",
            by.map_or(0, |by| by + 1),
            self.list(operands, want)
        )
    }

    fn fused(&self, op: Op, k: usize, operands: &[Id]) -> String {
        let factors = self.model.graph.operands(operands[k]);
        let (first, second) = (self.own(factors[0]), self.own(factors[factors.len() - 1]));
        let is_scaling = self.model.graph.class(factors[0]) == Class::Constant;
        let addend = self.operand(operands[1 - k], Want::Value);
        let (first, addend) = match (op, k) {
            (Op::Add, _) => (first, addend),
            (_, 0) => (first, format!("__A::neg({addend})")),
            _ => (format!("{}::neg({first})", if is_scaling { "__p" } else { "__A" }), addend),
        };
        format!(
            "__A::{}{first}, {second}, {addend})",
            if is_scaling { "scale_add(" } else { "fma(__a, " }
        )
    }

    fn quotient(&self, a: Id, b: Id, inverse: Id) -> String {
        let function = match [a, b].map(|id| self.model.graph.class(id)) {
            [_, Class::Constant] => "shrink(",
            [Class::Constant, _] => "share(__a, ",
            _ => "quotient(__a, ",
        };
        format!("__A::{function}{}, {}, {})", self.own(a), self.own(b), self.own(inverse))
    }
}

/// The type that stands for a function in `ode-core`.
fn marker(function: Function) -> String {
    let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
    format!("__p::{}", function.name().split('_').map(capitalised).collect::<String>())
}

fn name(op: Op) -> &'static str {
    match op {
        Op::Negate => "neg",
        Op::Add => "add",
        Op::Subtract => "sub",
        Op::Multiply => "mul",
        Op::Divide => "div",
        Op::Square => "square",
        Op::Chain => "chain",
        Op::Select => "select",
        Op::Less => "less",
        Op::LessEqual => "less_equal",
        Op::Equal => "equal",
        _ => "crosses",
    }
}
