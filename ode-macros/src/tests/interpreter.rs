//! Gives the nodes of a graph their values.

use crate::symbolic::{Graph, Id, Op, Source};

pub struct Point {
    pub time: f64,
    pub states: Vec<f64>,
    pub parameters: Vec<f64>,
}

pub fn weight(address: usize) -> f64 {
    [0.7, -1.3, 2.1][address % 3] + 0.01 * address as f64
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
        "ceil" => a.ceil(),
        "round" => a.round(),
        "pow" => a.powf(b),
        "atan2" => a.atan2(b),
        "hypot" => a.hypot(b),
        "min" => a.min(b),
        "max" => a.max(b),
        _ => panic!("the tests have no value for `{name}`"),
    }
}

/// An operation on numbers, among which a condition is 0 or 1.
pub fn operation(op: Op, operands: &[f64]) -> f64 {
    let [a, b, c] = [0, 1, 2].map(|k| operands.get(k).copied().unwrap_or(f64::NAN));
    match op {
        Op::Number(number) => number.0,
        Op::Integer(integer) => integer as f64,
        Op::FromInteger => a,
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
    }
}

/// The values of `roots` and their parts, by id. Like generated code, it computes both branches of
/// a choice.
pub fn values(graph: &Graph, roots: Vec<Id>, point: &Point) -> Vec<f64> {
    let mut values = vec![f64::NAN; graph.size()];
    for id in graph.reachable(roots) {
        let x: Vec<f64> = graph.operands(id).iter().map(|id| values[id.0 as usize]).collect();
        values[id.0 as usize] = match graph.op(id) {
            Op::Time => point.time,
            Op::Load(Source::State, _) => point.states[x[0] as usize],
            Op::Load(Source::Parameter, _) => point.parameters[x[0] as usize],
            Op::Load(Source::Weight, _) => weight(x[0] as usize),
            op => operation(op, &x),
        };
    }
    values
}

pub fn evaluate(graph: &Graph, root: Id, point: &Point) -> f64 {
    values(graph, vec![root], point)[root.0 as usize]
}
