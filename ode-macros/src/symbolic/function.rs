//! The functions of the language: each one's name, value and derivative.

use super::{Exact, Graph, Id, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Function(usize);

struct Definition {
    name: &'static str,
    arity: usize,
    shape: Shape,
    /// NaN leaves the work to run time.
    value: fn(f64, f64) -> f64,
    /// The derivative by argument `k`, from the arguments and the function's own value.
    slope: fn(&mut Graph, &[Id], Id, usize) -> Id,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Smooth,
    /// The slope is infinite somewhere.
    Steep,
    /// The value or the slope jumps somewhere. Its values are exact.
    Switching,
}

const fn unary(
    name: &'static str,
    shape: Shape,
    value: fn(f64, f64) -> f64,
    slope: fn(&mut Graph, &[Id], Id, usize) -> Id,
) -> Definition {
    Definition { name, arity: 1, shape, value, slope }
}

const fn binary(
    name: &'static str,
    shape: Shape,
    value: fn(f64, f64) -> f64,
    slope: fn(&mut Graph, &[Id], Id, usize) -> Id,
) -> Definition {
    Definition { name, arity: 2, shape, value, slope }
}

use Shape::{Smooth, Steep, Switching};

#[rustfmt::skip]
const DEFINITIONS: &[Definition] = &[
    binary("pow", Steep, f64::powf, power_slope),
    unary("sin", Smooth, |x, _| x.sin(), |g, x, _, _| g.call("cos", x)),
    unary("cos", Smooth, |x, _| x.cos(), |g, x, _, _| { let s = g.call("sin", x); g.negate(s) }),
    unary("tan", Smooth, |x, _| x.tan(), |g, _, value, _| g.quadratic(1.0, 1.0, value)),
    unary("asin", Steep, |x, _| x.asin(), |g, x, _, _| g.inverse_root(1.0, -1.0, x[0])),
    unary("acos", Steep, |x, _| x.acos(), |g, x, _, _| { let s = g.inverse_root(1.0, -1.0, x[0]); g.negate(s) }),
    unary("atan", Smooth, |x, _| x.atan(), |g, x, _, _| { let q = g.quadratic(1.0, 1.0, x[0]); g.reciprocal(q) }),
    binary("atan2", Steep, f64::atan2, angle_slope),
    unary("sinh", Smooth, |x, _| x.sinh(), |g, x, _, _| g.call("cosh", x)),
    unary("cosh", Smooth, |x, _| x.cosh(), |g, x, _, _| g.call("sinh", x)),
    unary("tanh", Smooth, |x, _| x.tanh(), |g, _, value, _| g.quadratic(1.0, -1.0, value)),
    unary("asinh", Smooth, |x, _| x.asinh(), |g, x, _, _| g.inverse_root(1.0, 1.0, x[0])),
    unary("acosh", Steep, |x, _| x.acosh(), |g, x, _, _| g.inverse_root(-1.0, 1.0, x[0])),
    unary("atanh", Steep, |x, _| x.atanh(), |g, x, _, _| { let q = g.quadratic(1.0, -1.0, x[0]); g.reciprocal(q) }),
    unary("exp", Smooth, |x, _| x.exp(), |_, _, value, _| value),
    unary("exp_m1", Smooth, |x, _| x.exp_m1(), |g, x, _, _| g.call("exp", x)),
    unary("ln", Steep, |x, _| x.ln(), |g, x, _, _| g.reciprocal(x[0])),
    unary("ln_1p", Steep, |x, _| x.ln_1p(), |g, x, _, _| { let one = g.number(1.0); let s = g.add(one, x[0]); g.reciprocal(s) }),
    unary("log2", Steep, |x, _| x.log2(), |g, x, _, _| g.logarithm_slope(2.0, x[0])),
    unary("log10", Steep, |x, _| x.log10(), |g, x, _, _| g.logarithm_slope(10.0, x[0])),
    unary("sqrt", Steep, |x, _| x.sqrt(), |g, x, _, _| g.half_power_slope(x[0], 1)),
    unary("cbrt", Steep, |x, _| x.cbrt(), |g, _, value, _| { let q = g.quadratic(0.0, 3.0, value); g.reciprocal(q) }),
    binary("hypot", Smooth, f64::hypot, |g, x, value, k| { let r = g.reciprocal(value); g.chain(r, x[k]) }),
    unary("erf", Smooth, |_, _| f64::NAN, bell),
    unary("abs", Switching, |x, _| x.abs(), |g, x, _, _| g.call("sign", x)),
    unary("sign", Switching, |x, _| if x == 0.0 { x } else { x.signum() }, |g, _, _, _| g.number(0.0)),
    unary("floor", Switching, |x, _| x.floor(), |g, _, _, _| g.number(0.0)),
    // The gradient picks a side of these as it does of an `if`.
    binary("min", Switching, f64::min, |g, _, _, _| g.number(1.0)),
    binary("max", Switching, f64::max, |g, _, _, _| g.number(1.0)),
];

fn power_slope(g: &mut Graph, arguments: &[Id], value: Id, k: usize) -> Id {
    let (base, exponent) = (arguments[0], arguments[1]);
    if k == 1 {
        let logarithm = g.call("ln", &[base]);
        return g.chain(logarithm, value);
    }
    // Dividing the power by the base saves a second `pow`, except at 0.
    let (zero, one) = (g.number(0.0), g.number(1.0));
    let lowered = g.subtract(exponent, one);
    let at_zero = g.power(zero, lowered);
    let at_zero = g.chain(at_zero, exponent);
    let ratio = g.divide(value, base);
    let elsewhere = g.times(exponent, ratio);
    let is_zero = g.compare(Op::Equal, base, zero);
    g.select(is_zero, at_zero, elsewhere)
}

fn angle_slope(g: &mut Graph, arguments: &[Id], _: Id, k: usize) -> Id {
    let (y_squared, x_squared) = (g.square(arguments[0]), g.square(arguments[1]));
    let radius_squared = g.add(y_squared, x_squared);
    let numerator = if k == 0 { arguments[1] } else { g.negate(arguments[0]) };
    g.divide(numerator, radius_squared)
}

fn bell(g: &mut Graph, arguments: &[Id], _: Id, _: usize) -> Id {
    let exponent = g.quadratic(0.0, -1.0, arguments[0]);
    let height = g.exact(Exact(std::f64::consts::FRAC_2_SQRT_PI, 1.533_545_961_316_588e-17));
    let curve = g.call("exp", &[exponent]);
    g.times(height, curve)
}

impl Function {
    pub const POW: Self = Self(0);

    pub fn named(name: &str) -> Option<Self> {
        DEFINITIONS.iter().position(|definition| definition.name == name).map(Self)
    }

    pub fn all_names() -> impl Iterator<Item = &'static str> {
        DEFINITIONS.iter().map(|definition| definition.name)
    }

    pub fn name(self) -> &'static str {
        DEFINITIONS[self.0].name
    }

    pub fn arity(self) -> usize {
        DEFINITIONS[self.0].arity
    }

    pub fn is_steep(self) -> bool {
        DEFINITIONS[self.0].shape == Steep
    }

    pub fn switches(self) -> bool {
        DEFINITIONS[self.0].shape == Switching
    }

    /// Whether it overflows for arguments of an ordinary size.
    pub(super) fn explodes(self) -> bool {
        matches!(self.name(), "exp" | "exp_m1" | "sinh" | "cosh" | "pow")
    }

    /// Whether it can have a finite limit as an argument grows without bound.
    pub(super) fn has_a_limit(self) -> bool {
        matches!(self.name(), "exp" | "exp_m1" | "pow" | "tanh" | "atan" | "erf")
    }

    pub(super) fn slope(self, graph: &mut Graph, arguments: &[Id], value: Id, k: usize) -> Id {
        (DEFINITIONS[self.0].slope)(graph, arguments, value, k)
    }
}

impl Graph {
    pub fn apply(&mut self, function: Function, arguments: &[Id]) -> Id {
        let values: Option<Vec<f64>> = arguments.iter().map(|&id| self.value(id)).collect();
        let rounding = if function.switches() { 0.0 } else { f64::NAN };
        let value =
            values.map(|x| Exact((DEFINITIONS[function.0].value)(x[0], x[x.len() - 1]), rounding));
        if let Some(value) = self.folded(value) {
            return value;
        }
        match function.name() {
            "pow" => self.power(arguments[0], arguments[1]),
            "sqrt" => self.half_power(arguments[0], 1),
            "cos" | "cosh" | "abs" | "hypot" => {
                let arguments: Vec<Id> = arguments.iter().map(|&id| self.unsigned(id)).collect();
                self.node(Op::Apply(function), &arguments)
            }
            _ => self.node(Op::Apply(function), arguments),
        }
    }

    /// Applies the built-in function of this name.
    pub fn call(&mut self, name: &str, arguments: &[Id]) -> Id {
        match Function::named(name) {
            Some(function) => self.apply(function, arguments),
            None => self.node(Op::Invalid, &[]),
        }
    }

    /// `constant + factor · x²`
    fn quadratic(&mut self, constant: f64, factor: f64, x: Id) -> Id {
        let (constant, factor, square) =
            (self.number(constant), self.number(factor), self.square(x));
        let term = self.multiply(factor, square);
        self.add(constant, term)
    }

    fn inverse_root(&mut self, constant: f64, factor: f64, x: Id) -> Id {
        let quadratic = self.quadratic(constant, factor, x);
        self.half_power(quadratic, -1)
    }

    fn logarithm_slope(&mut self, base: f64, x: Id) -> Id {
        let base = self.number(base);
        let logarithm = self.call("ln", &[base]);
        let scaled = self.multiply(logarithm, x);
        self.reciprocal(scaled)
    }

    pub(super) fn half_power_slope(&mut self, x: Id, halves: i32) -> Id {
        let (exponent, lowered) =
            (self.number(f64::from(halves) / 2.0), self.half_power(x, halves - 2));
        self.times(exponent, lowered)
    }
}
