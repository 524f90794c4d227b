//! Gives the nodes of a graph their values.

use crate::symbolic::{Graph, Id, Op, Source};

pub const WEIGHTS: [f64; 3] = [0.7, -1.3, 2.1];

pub struct Point {
    pub time: f64,
    pub states: [f64; 3],
    pub parameter: f64,
}

/// The value of a built-in function. One that takes a single argument ignores `b`.
pub fn apply(name: &str, a: f64, b: f64) -> f64 {
    match name {
        "sin" => a.sin(),
        "cos" => a.cos(),
        "tan" => a.tan(),
        "asin" => a.asin(),
        "acos" => a.acos(),
        "atan" => a.atan(),
        "sinh" => a.sinh(),
        "cosh" => a.cosh(),
        "tanh" => a.tanh(),
        "asinh" => a.asinh(),
        "acosh" => a.acosh(),
        "atanh" => a.atanh(),
        "exp" => a.exp(),
        "exp_m1" => a.exp_m1(),
        "ln" => a.ln(),
        "ln_1p" => a.ln_1p(),
        "log2" => a.log2(),
        "log10" => a.log10(),
        "sqrt" => a.sqrt(),
        "cbrt" => a.cbrt(),
        "erf" => libm::erf(a),
        "abs" => a.abs(),
        "sign" => f64::from(i8::from(a > 0.0) - i8::from(a < 0.0)),
        "floor" => a.floor(),
        "pow" => a.powf(b),
        "atan2" => a.atan2(b),
        "hypot" => a.hypot(b),
        "min" => a.min(b),
        "max" => a.max(b),
        _ => panic!("the tests have no value for `{name}`"),
    }
}

/// Like generated code, it computes both branches of a choice. A condition is 0 or 1.
pub fn evaluate(graph: &Graph, root: Id, point: &Point) -> f64 {
    let mut values = vec![f64::NAN; graph.size()];
    for id in graph.reachable([root]) {
        let operand =
            |k| graph.operands(id).get(k).map_or(f64::NAN, |id: &Id| values[id.0 as usize]);
        let [a, b, c] = [0, 1, 2].map(operand);
        values[id.0 as usize] = match graph.op(id) {
            Op::Number(number) => number.0,
            Op::Integer(integer) => integer as f64,
            Op::FromWhole => a,
            Op::Time => point.time,
            Op::Load(Source::State, _) => point.states[a as usize],
            Op::Load(Source::Parameter, _) => point.parameter,
            Op::Load(Source::Weight, _) => WEIGHTS[a as usize],
            Op::Negate => -a,
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Chain if b == 0.0 => 0.0,
            Op::Multiply | Op::Chain => a * b,
            Op::Divide => a / b,
            Op::Square => a * a,
            Op::HalfPower(halves) => a.sqrt().powi(halves),
            Op::Apply(function) => apply(function.name(), a, b),
            Op::Select if a == 1.0 => b,
            Op::Select => c,
            Op::Truth(holds) => holds.into(),
            Op::Less => (a < b).into(),
            Op::LessEqual => (a <= b).into(),
            Op::Equal => (a == b).into(),
            Op::And => a.min(b),
            Op::Or => a.max(b),
            Op::Not => 1.0 - a,
            op => panic!("a scalar equation has no {op:?}"),
        };
    }
    values[root.0 as usize]
}
