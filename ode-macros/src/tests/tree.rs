//! Random expressions, and their values in dual numbers, which owe nothing to the graph.

use std::f64::consts::{LOG2_E, LOG10_E, PI};
use std::fmt::{self, Display, Formatter};

use proptest::prelude::*;
use proptest::sample::select;

use super::interpreter::{Point, apply};
use crate::symbolic::Function;

#[derive(Clone, Debug)]
pub enum Tree {
    Number(f64),
    Name(&'static str),
    Negate(Box<Tree>),
    Operator(char, Box<[Tree; 2]>),
    Call(&'static str, Vec<Tree>),
    /// A condition from [`CONDITIONS`], its `A`, `B` and `C`, and the two branches.
    If(usize, Box<[Tree; 5]>),
}

type Condition = (&'static str, fn([f64; 3]) -> bool);

const CONDITIONS: [Condition; 5] = [
    ("A < B", |[a, b, _]| a < b),
    ("A >= B", |[a, b, _]| a >= b),
    ("A > B && B <= C", |[a, b, c]| a > b && b <= c),
    ("A < B || !(B < C)", |[a, b, c]| a < b || b >= c),
    ("A == B || A != C && B > C", |[a, b, c]| a == b || a != c && b > c),
];

/// The numbers that rewrites look for, and some that they do not.
const NUMBERS: [f64; 13] = [0.0, 1.0, -1.0, 2.0, -2.0, 3.0, 4.0, 7.0, 0.5, -0.5, 1.5, -2.5, 0.3];

/// `clamp` is two of the others.
pub fn function_names() -> Vec<&'static str> {
    Function::all().filter(|function| function.arity() < 3).map(Function::name).collect()
}

pub fn trees() -> impl Strategy<Value = Tree> + Clone {
    let number = || select(&NUMBERS[..]).prop_map(Tree::Number);
    let name = select(&["x", "y", "z", "t", "k"][..]).prop_map(Tree::Name);
    prop_oneof![1 => number(), 3 => name].prop_recursive(4, 24, 2, move |tree| {
        let pair = || [tree.clone(), tree.clone()];
        let call = |(name, pair): (&'static str, [Tree; 2])| {
            Tree::Call(name, pair[..Function::named(name).unwrap().arity()].to_vec())
        };
        prop_oneof![
            1 => tree.clone().prop_map(|a| Tree::Negate(a.into())),
            6 => (select(&['+', '-', '*', '/'][..]), pair())
                .prop_map(|(symbol, pair)| Tree::Operator(symbol, pair.into())),
            2 => (tree.clone(), prop_oneof![3 => number(), 1 => tree.clone()])
                .prop_map(|(base, exponent)| Tree::Operator('^', [base, exponent].into())),
            5 => (select(function_names()), pair()).prop_map(call),
            1 => (0..CONDITIONS.len(), proptest::array::uniform5(tree.clone()))
                .prop_map(|(condition, parts)| Tree::If(condition, parts.into())),
        ]
    })
}

impl Display for Tree {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => write!(f, "({value})"),
            Self::Name(name) => write!(f, "{name}"),
            Self::Negate(a) => write!(f, "(-{a})"),
            Self::Operator(symbol, pair) => write!(f, "({} {symbol} {})", pair[0], pair[1]),
            Self::Call(name, arguments) => {
                let arguments: Vec<String> = arguments.iter().map(Self::to_string).collect();
                write!(f, "{name}({})", arguments.join(", "))
            }
            Self::If(condition, parts) => {
                let [a, b, c, yes, no] = parts.each_ref().map(Self::to_string);
                let condition =
                    CONDITIONS[*condition].0.replace('A', &a).replace('B', &b).replace('C', &c);
                write!(f, "(if {condition} {{ {yes} }} else {{ {no} }})")
            }
        }
    }
}

/// A value, and its derivatives by x, y, z and t.
#[derive(Clone, Copy, Debug)]
pub struct Dual {
    pub value: f64,
    pub partials: [f64; 4],
}

/// Past this size, or nearer than its inverse to a switch, rounding could decide a comparison.
const LIMIT: f64 = 1e3;

fn are_apart(a: f64, b: f64) -> Option<()> {
    ((a - b).abs() > 1.0 / LIMIT).then_some(())
}

impl Dual {
    /// The chain rule, given the derivative of `value` by each operand.
    fn from_parts(value: f64, parts: &[(f64, Self)]) -> Option<Self> {
        let partials = [0, 1, 2, 3].map(|k| parts.iter().map(|(by, x)| by * x.partials[k]).sum());
        let mut all = parts.iter().map(|part| part.0).chain(partials).chain([value]);
        all.all(|number| number.abs() < LIMIT).then_some(Self { value, partials })
    }

    fn call(name: &str, first: Self, second: Self) -> Option<Self> {
        let (a, b) = (first.value, second.value);
        match name {
            "abs" | "sign" | "atan2" => are_apart(a, 0.0)?,
            "floor" | "ceil" => are_apart(a, a.round())?,
            "round" => are_apart(a, a.floor() + 0.5)?,
            "min" | "max" => are_apart(a, b)?,
            _ => {}
        }
        let by_first = match name {
            "sin" => a.cos(),
            "cos" => -a.sin(),
            "tan" => a.cos().powi(-2),
            "asin" => 1.0 / a.asin().cos(),
            "acos" => -1.0 / a.acos().sin(),
            "atan" => a.atan().cos().powi(2),
            "sinh" => a.cosh(),
            "cosh" => a.sinh(),
            "tanh" => a.cosh().powi(-2),
            "asinh" => 1.0 / a.asinh().cosh(),
            "acosh" => 1.0 / a.acosh().sinh(),
            "atanh" => a.atanh().cosh().powi(2),
            "exp" | "exp_m1" => a.exp(),
            "ln" => 1.0 / a,
            "ln_1p" => 1.0 / (1.0 + a),
            "log2" => LOG2_E / a,
            "log10" => LOG10_E / a,
            "sqrt" => 0.5 / a.sqrt(),
            "cbrt" => a.cbrt() / (3.0 * a),
            "erf" => 2.0 / PI.sqrt() * (-a * a).exp(),
            "abs" => a.signum(),
            "sign" | "floor" | "ceil" | "round" => 0.0,
            "pow" => b * a.powf(b - 1.0),
            "atan2" => a.atan2(b).cos() / a.hypot(b),
            "hypot" => a / a.hypot(b),
            "min" => (a < b).into(),
            "max" => (a > b).into(),
            _ => panic!("the tests have no derivative for `{name}`"),
        };
        let by_second = match name {
            "pow" if second.partials != [0.0; 4] => a.powf(b) * a.ln(),
            "atan2" => -a.atan2(b).sin() / a.hypot(b),
            "hypot" => b / a.hypot(b),
            "min" | "max" => 1.0 - by_first,
            _ => 0.0,
        };
        Self::from_parts(apply(name, a, b), &[(by_first, first), (by_second, second)])
    }
}

impl Tree {
    /// None where the expression is undefined or ill-conditioned. A branch that is not taken may be.
    pub fn evaluate(&self, point: &Point) -> Option<Dual> {
        match self {
            &Self::Number(value) => Dual::from_parts(value, &[]),
            Self::Name("k") => Dual::from_parts(point.parameters[0], &[]),
            Self::Name(name) => {
                let partials = ["x", "y", "z", "t"].map(|other| f64::from(other == *name));
                let value = "xyz".find(name).map_or(point.time, |k| point.states[k]);
                Some(Dual { value, partials })
            }
            Self::Negate(a) => {
                a.evaluate(point).and_then(|a| Dual::from_parts(-a.value, &[(-1.0, a)]))
            }
            Self::Operator(symbol, pair) => {
                let (first, second) = (pair[0].evaluate(point)?, pair[1].evaluate(point)?);
                let (a, b) = (first.value, second.value);
                let (value, by_first, by_second) = match symbol {
                    '+' => (a + b, 1.0, 1.0),
                    '-' => (a - b, 1.0, -1.0),
                    '*' => (a * b, b, a),
                    '/' => (a / b, 1.0 / b, -a / (b * b)),
                    _ => return Dual::call("pow", first, second),
                };
                Dual::from_parts(value, &[(by_first, first), (by_second, second)])
            }
            Self::Call(name, arguments) => {
                Dual::call(name, arguments[0].evaluate(point)?, arguments.last()?.evaluate(point)?)
            }
            Self::If(condition, parts) => {
                let value = |k: usize| Some(parts[k].evaluate(point)?.value);
                let [a, b, c] = [value(0)?, value(1)?, value(2)?];
                are_apart(a, b).and(are_apart(b, c)).and(are_apart(a, c))?;
                parts[if CONDITIONS[*condition].1([a, b, c]) { 3 } else { 4 }].evaluate(point)
            }
        }
    }
}
