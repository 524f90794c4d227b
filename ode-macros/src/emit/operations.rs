//! One instruction as one Rust expression, and one effect as one statement.
//!
//! Structural nodes are `i64` or `bool`, constant ones a `Number` named `__C`, and varying ones the
//! values of an `Algebra` named `__A`.

use crate::notation::joined;
use crate::plan::{Effect, Instruction, MAX_ARRAYS, Negated, Plan, Vector, Want};
use crate::symbolic::{Class, Function, IntegerOp, Op};

pub struct Operations<'a> {
    pub plan: &'a Plan<'a>,
}

pub fn vector_name(vector: Vector) -> &'static str {
    match vector {
        Vector::Parameters => "__c",
        Vector::Hoisted => "__h",
        Vector::Coefficients => "__q",
        Vector::Common => "__x",
        Vector::States => "__y",
        Vector::Weights => "__w",
        Vector::Result => "__f",
        Vector::ByTime | Vector::ByParameter => "__g",
    }
}

/// `text`, which is of this class, as what is wanted.
pub fn converted(text: String, class: Class, is_condition: bool, want: Want) -> String {
    let constant = match (class, want) {
        (Class::Varying, _) | (_, Want::Integer | Want::Address) => return text,
        (Class::Structural, _) => format!("__p::uniform::<__C>({text})"),
        (Class::Constant, _) => text,
    };
    match want {
        Want::Value if is_condition => format!("__A::flag({constant})"),
        Want::Value => format!("__A::lift({constant})"),
        _ => constant,
    }
}

/// The name of an instruction in `ode-core`, and whether it takes the algebra itself.
pub fn method(instruction: Instruction) -> (String, bool) {
    let (name, takes_algebra) = match instruction {
        Instruction::Scale => ("scale", false),
        Instruction::Over => ("over", false),
        Instruction::Shrink => ("shrink", false),
        Instruction::Fused { is_scaling: true, .. } => ("scale_add", false),
        Instruction::Fused { .. } => ("fma", true),
        Instruction::Reciprocal => ("recip", true),
        Instruction::Power => ("power", true),
        Instruction::Share => ("share", true),
        Instruction::Quotient => ("quotient", true),
        Instruction::Plain(op, _) => match op {
            Op::HalfPower(halves) => return (format!("half_power::<{{ {halves} }}>"), true),
            Op::Apply(function) if function.switches() => (function.name(), true),
            Op::Apply(function) => {
                let call = if function.arity() == 1 { "apply" } else { "apply2" };
                return (format!("{call}::<{}>", marker(function)), true);
            }
            Op::Negate => ("neg", false),
            Op::Add => ("add", false),
            Op::Subtract => ("sub", false),
            Op::Select => ("select", false),
            Op::Multiply => ("mul", true),
            Op::Divide => ("div", true),
            Op::Square => ("square", true),
            Op::Chain => ("chain", true),
            Op::Less => ("less", true),
            Op::LessEqual => ("less_equal", true),
            Op::Equal => ("equal", true),
            Op::Crosses => ("crosses", true),
            Op::Call(..) => ("external", true),
            _ => ("", false),
        },
        _ => ("", false),
    };
    (name.to_owned(), takes_algebra)
}

/// The type that stands for a function in `ode-core`.
pub fn marker(function: Function) -> String {
    format!("__p::{function:?}")
}

/// An array of the results of one instruction on each of `arguments`, or for powers on each pair.
pub fn batch(instruction: Instruction, arguments: &[String]) -> String {
    let function = match instruction {
        Instruction::Plain(Op::HalfPower(halves), _) => format!("half_powers::<{{ {halves} }}, _>"),
        Instruction::Plain(Op::Apply(function), _) => {
            format!("apply_each::<{}, _>", marker(function))
        }
        Instruction::Power => {
            let pairs: Vec<String> =
                arguments.chunks(2).map(|pair| format!("({})", pair.join(", "))).collect();
            return format!("__A::powers(__a, [{}])", pairs.join(", "));
        }
        _ => "recips".to_owned(),
    };
    format!("__A::{function}(__a, [{}])", arguments.join(", "))
}

/// An address that `is_known` is sure to be in range.
pub fn effect(effect: Effect, x: &[String], is_known: bool) -> String {
    let all = x.join(", ");
    match effect {
        Effect::Store(vector) => {
            let name = vector_name(vector);
            let store = match is_known {
                true => format!("{name}[{}] = {};", x[0], x[1]),
                false => format!("__p::write(&mut {name}[..], {all});"),
            };
            if vector == Vector::ByTime {
                format!("if !{name}.is_empty() {{ {store} }}")
            } else {
                store
            }
        }
        Effect::Add(vector) => {
            format!("__p::gain::<__A>(&mut {}[..], {all});", vector_name(vector))
        }
        Effect::Entry => format!("__K::put(__k, {all});"),
        Effect::NextRow => "__row += 1;".to_owned(),
        Effect::Monitor(kind) => format!("__put(__p::MonitorKind::{kind:?}, {all});"),
        Effect::Switch => format!("_ = {all};"),
        Effect::Output => format!("if __p::is_asked(__which, {}) {{ __put({all}); }}", x[0]),
        Effect::Report => format!("__put({all});"),
        Effect::At | Effect::Every | Effect::Untimed => {
            let (timing, count) = match effect {
                Effect::At => (format!("Some(__p::Timing::At({}))", x[1]), 2),
                Effect::Every => (format!("Some(__p::Timing::Every({}, {}))", x[1], x[2]), 3),
                _ => ("None".to_owned(), 1),
            };
            format!(
                "__put({}, __p::Row::new(&[{}]), ::core::option::Option::{timing});",
                x[0],
                x[count..].join(", ")
            )
        }
        Effect::Stop => "__stops = true;".to_owned(),
        Effect::Access(variable) => format!("__s.access({variable}, &__e[{variable}], [{all}])?;"),
        Effect::Equation => {
            let state = x.get(1).map_or("None".to_owned(), |address| format!("Some({address})"));
            format!("__s.equation({}, ::core::option::Option::{state});", x[0])
        }
        Effect::Extent { variable, is_first } => {
            let start =
                if is_first { "0".to_owned() } else { format!("__e[{}].end()", variable - 1) };
            let ranges = joined(x.as_chunks().0, |[from, to]| format!("[{from}, {to}]"));
            format!("__e[{variable}] = __p::Extent::new({start}, [{ranges}]);")
        }
    }
}

impl Operations<'_> {
    pub fn extent(&self, variable: usize) -> String {
        match variable.checked_sub(self.plan.numbers.len()) {
            None => format!("__e[{}]", self.plan.numbers[variable]),
            Some(number @ ..MAX_ARRAYS) => format!("__qe[{number}]"),
            Some(number) => format!("__xe[{}]", number - MAX_ARRAYS),
        }
    }

    /// Each of `x` is what the instruction wants of that input.
    pub fn expression(&self, instruction: Instruction, x: &[String]) -> String {
        let (name, takes_algebra) = method(instruction);
        let arguments = match instruction {
            Instruction::Lift => return x[0].clone(),
            Instruction::Hoisted(place) => return format!("__h[{place}]"),
            Instruction::Element(source, address) => {
                return format!("{}[{address}]", vector_name(source.into()));
            }
            Instruction::Branch(_) => {
                return format!("if {} {{ {} }} else {{ {} }}", x[0], x[1], x[2]);
            }
            Instruction::Plain(Op::And, _) => return x.join(" & "),
            Instruction::Plain(Op::Or, _) => return x.join(" | "),
            Instruction::Plain(Op::Not, _) => return format!("!{}", x[0]),
            Instruction::Plain(Op::Load(source, _), _) => {
                let read = if source.is_constant() { "fetch" } else { "read::<__A>" };
                return format!("__p::{read}(&{}[..], {})", vector_name(source.into()), x[0]);
            }
            Instruction::Plain(op, Class::Structural) => return self.structural(op, x),
            Instruction::Plain(op, Class::Constant) => return self.constant(op, &name, x),
            Instruction::Plain(Op::Apply(function), _) if function.switches() => {
                return format!("__p::switching::{name}(__a, {})", x.join(", "));
            }
            Instruction::Plain(Op::Call(function, by), _) => self.call(function, by, x),
            Instruction::Fused { is_scaling, negated } => match negated {
                Negated::Nothing => format!("{}, {}, {}", x[1], x[2], x[0]),
                Negated::Addend => format!("{}, {}, __A::neg({})", x[1], x[2], x[0]),
                Negated::Product => {
                    format!(
                        "{}::neg({}), {}, {}",
                        if is_scaling { "__p" } else { "__A" },
                        x[1],
                        x[2],
                        x[0]
                    )
                }
            },
            _ => x.join(", "),
        };
        format!("__A::{name}({}{arguments})", if takes_algebra { "__a, " } else { "" })
    }

    fn structural(&self, op: Op, x: &[String]) -> String {
        let function = match op {
            Op::Address(variable) => {
                return format!("{}.address([{}])", self.extent(variable), x.join(", "));
            }
            Op::Less => return x.join(" < "),
            Op::LessEqual => return x.join(" <= "),
            Op::OnIntegers(IntegerOp::Add) => "Integer::wrapping_add",
            Op::OnIntegers(IntegerOp::Subtract) => "Integer::wrapping_sub",
            Op::OnIntegers(IntegerOp::Multiply) => "Integer::saturating_mul",
            Op::OnIntegers(IntegerOp::Divide) => "rounded_down",
            Op::OnIntegers(IntegerOp::Remainder) => "wrapped",
            _ => return x.join(" == "),
        };
        format!("__p::{function}({})", x.join(", "))
    }

    /// `method` is the algebra's name for the operation.
    fn constant(&self, op: Op, method: &str, x: &[String]) -> String {
        let all = x.join(", ");
        match op {
            Op::Extern(k) => format!("__C::constant(__extern{k}())"),
            Op::FromInteger => format!("__p::from_integer::<__C>({all})"),
            Op::Call(function, by) => format!("__C::external({})", self.call(function, by, x)),
            Op::Apply(function) if function.switches() => {
                format!("__p::switching::{method}(&mut __p::literal::<__C>(), {all})")
            }
            Op::HalfPower(_) | Op::Apply(_) | Op::Less | Op::LessEqual | Op::Equal | Op::Select => {
                format!("__C::{method}({all})")
            }
            _ => format!("__p::{method}({all})"),
        }
    }

    /// The arguments of `external`.
    fn call(&self, function: usize, by: Option<usize>, x: &[String]) -> String {
        let model = self.plan.dae.model;
        let known = match model.externs[function].is_input() {
            true => format!("__input{function}(self, __k, __x)"),
            false if model.is_generic => format!("__extern{function}::<__R>(__k, __x)"),
            false => format!("__extern{function}(__k, __x)"),
        };
        format!("{}, [{}], &|__k, __x| {known}", by.map_or(0, |by| by + 1), x.join(", "))
    }
}
