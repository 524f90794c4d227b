//! The functions of the language. All that the macro knows of one is in its row.

use super::integer::Fraction;
use super::{Exact, Graph, Id, Op};

#[derive(Clone, Copy, PartialEq)]
pub enum Property {
    /// Its derivative is infinite somewhere.
    Steep,
    /// Its domain ends at a point where it is still finite.
    HasEdge,
    /// It is continuous, but its derivative jumps. Its values are exact.
    Bends,
    /// It is constant between jumps. Its values are exact.
    Jumps,
    /// Its value is one of its two arguments: the larger, unless it `PicksSmaller`.
    Picks,
    PicksSmaller,
    /// It is its argument, but for the sign.
    Magnitude,
    /// The signs of its arguments do not matter.
    Even,
    /// It is never negative, even in a step that has passed a switch.
    NonNegative,
    /// It is a sum of exponentials, and so never 0.
    Exponential,
    /// It overflows for arguments of an ordinary size.
    Overflows,
    /// It can have a finite limit as an argument grows without bound.
    LevelsOff,
    /// Its Taylor series is cheap, and does not run smoothly past the end of its domain.
    SuitsSeries,
}

/// What a step must not move far, lest it pass over something.
#[derive(Clone, Copy)]
pub enum Watched {
    Nothing,
    /// The argument, near 0.
    Exponent,
    /// The argument, anywhere.
    Phase,
    /// That, and this function of the argument, at whose zeros it has poles.
    PhaseAndPoles(Function),
}

#[derive(Clone, Copy)]
pub enum Latex {
    /// As a name of the user's would be.
    Symbol,
    /// Upright, with no subscript.
    Word,
    Command(&'static str),
    Between(&'static str, &'static str),
}

/// The derivative by argument `k`, from the arguments and the function's own value.
type Rule = fn(&mut Graph, &[Id], Id, usize) -> Id;
type Rewrite = fn(&mut Graph, &[Id]) -> Id;
type OnFractions = fn(&mut Graph, &[Id], &mut usize) -> Option<Fraction>;

struct Row {
    name: &'static str,
    arity: usize,
    /// Of the first and the last argument. NaN leaves the work to run time.
    value: fn(f64, f64) -> f64,
    partial: Rule,
    /// What stands for it in the graph, if it has no node of its own.
    rewrite: Option<Rewrite>,
    /// Its value where that may be an index.
    on_fractions: Option<OnFractions>,
    properties: &'static [Property],
    watched: Watched,
    /// From this many calls in straight-line code, sharing the lanes of one is quicker.
    min_batch: Option<usize>,
    latex: Latex,
    /// What people call it elsewhere.
    aliases: &'static [&'static str],
}

const UNARY: Row = Row {
    name: "",
    arity: 1,
    value: |_, _| f64::NAN,
    partial: |_, _, _, _| Id::ZERO,
    rewrite: None,
    on_fractions: None,
    properties: &[],
    watched: Watched::Nothing,
    min_batch: None,
    latex: Latex::Symbol,
    aliases: &[],
};

macro_rules! functions {
    ($($variant:ident $name:literal { $($field:ident: $value:expr),+ $(,)? })+) => {
        /// `ode-core` has a type of the same name for each smooth one.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($variant),+ }

        const ROWS: &[(Function, Row)] =
            &[$((Function::$variant, Row { name: $name, $($field: $value,)+ ..UNARY })),+];
    };
}

use Function::{Cos, Cosh, Exp, Floor, Ln, Max, Min, Sign, Sin, Sinh};
use Latex::{Between, Command, Word};
use Property::*;
use Watched::{Exponent, Phase, PhaseAndPoles};

functions! {
    Pow "pow" {
        arity: 2, value: f64::powf, partial: power_partial,
        rewrite: Some(|g, x| g.power(x[0], x[1])),
        properties: &[Steep, HasEdge, Overflows, LevelsOff], min_batch: Some(3),
    }
    Sin "sin" {
        value: |x, _| x.sin(), partial: |g, x, _, _| g.apply(Cos, x),
        properties: &[SuitsSeries], watched: Phase, min_batch: Some(1), latex: Command(r"\sin"),
    }
    Cos "cos" {
        value: |x, _| x.cos(), partial: |g, x, _, _| { let sine = g.apply(Sin, x); g.negate(sine) },
        properties: &[Even, SuitsSeries], watched: Phase, min_batch: Some(1),
        latex: Command(r"\cos"),
    }
    Tan "tan" {
        value: |x, _| x.tan(), partial: |g, _, value, _| g.quadratic(1.0, 1.0, value),
        watched: PhaseAndPoles(Cos), latex: Command(r"\tan"),
    }
    Asin "asin" {
        value: |x, _| x.asin(), partial: |g, x, _, _| g.inverse_root(1.0, -1.0, x[0]),
        properties: &[Steep, HasEdge], latex: Command(r"\arcsin"), aliases: &["arcsin"],
    }
    Acos "acos" {
        value: |x, _| x.acos(),
        partial: |g, x, _, _| { let size = g.inverse_root(1.0, -1.0, x[0]); g.negate(size) },
        properties: &[Steep, HasEdge], latex: Command(r"\arccos"), aliases: &["arccos"],
    }
    Atan "atan" {
        value: |x, _| x.atan(), partial: |g, x, _, _| g.inverse_quadratic(1.0, 1.0, x[0]),
        properties: &[LevelsOff], watched: Exponent, latex: Command(r"\arctan"),
        aliases: &["arctan"],
    }
    Atan2 "atan2" {
        arity: 2, value: f64::atan2, partial: angle_partial, properties: &[Steep], latex: Word,
    }
    Sinh "sinh" {
        value: |x, _| x.sinh(), partial: |g, x, _, _| g.apply(Cosh, x),
        properties: &[Overflows], watched: Exponent, min_batch: Some(1), latex: Command(r"\sinh"),
    }
    Cosh "cosh" {
        value: |x, _| x.cosh(), partial: |g, x, _, _| g.apply(Sinh, x),
        properties: &[Even, NonNegative, Exponential, Overflows], watched: Exponent,
        min_batch: Some(2), latex: Command(r"\cosh"),
    }
    Tanh "tanh" {
        value: |x, _| x.tanh(), partial: |g, _, value, _| g.quadratic(1.0, -1.0, value),
        properties: &[LevelsOff], watched: Exponent, min_batch: Some(1), latex: Command(r"\tanh"),
    }
    Asinh "asinh" {
        value: |x, _| x.asinh(), partial: |g, x, _, _| g.inverse_root(1.0, 1.0, x[0]),
        watched: Exponent,
    }
    Acosh "acosh" {
        value: |x, _| x.acosh(), partial: |g, x, _, _| g.inverse_root(-1.0, 1.0, x[0]),
        properties: &[Steep, HasEdge],
    }
    Atanh "atanh" {
        value: |x, _| x.atanh(), partial: |g, x, _, _| g.inverse_quadratic(1.0, -1.0, x[0]),
        properties: &[Steep],
    }
    Exp "exp" {
        value: |x, _| x.exp(), partial: |_, _, value, _| value,
        properties: &[NonNegative, Exponential, Overflows, LevelsOff, SuitsSeries],
        watched: Exponent, min_batch: Some(3), latex: Command(r"\exp"),
    }
    ExpM1 "exp_m1" {
        value: |x, _| x.exp_m1(), partial: |g, x, _, _| g.apply(Exp, x),
        properties: &[Overflows, LevelsOff], watched: Exponent, min_batch: Some(1), latex: Word,
    }
    Ln "ln" {
        value: |x, _| x.ln(), partial: |g, x, _, _| g.reciprocal(x[0]),
        properties: &[Steep, SuitsSeries], min_batch: Some(2), latex: Command(r"\ln"),
    }
    Ln1p "ln_1p" {
        value: |x, _| x.ln_1p(),
        partial: |g, x, _, _| { let sum = g.add(Id::ONE, x[0]); g.reciprocal(sum) },
        properties: &[Steep], latex: Word,
    }
    Log2 "log2" {
        value: |x, _| x.log2(), partial: |g, x, _, _| g.logarithm_derivative(2.0, x[0]),
        properties: &[Steep], latex: Command(r"\log_{2}"),
    }
    Log10 "log10" {
        value: |x, _| x.log10(), partial: |g, x, _, _| g.logarithm_derivative(10.0, x[0]),
        properties: &[Steep], latex: Command(r"\log_{10}"),
    }
    Sqrt "sqrt" {
        value: |x, _| x.sqrt(), rewrite: Some(|g, x| g.half_power(x[0], 1)),
        latex: Between(r"\sqrt{", "}"),
    }
    Cbrt "cbrt" {
        value: |x, _| x.cbrt(), partial: |g, _, value, _| g.inverse_quadratic(0.0, 3.0, value),
        properties: &[Steep], latex: Between(r"\sqrt[3]{", "}"),
    }
    Hypot "hypot" {
        arity: 2, value: f64::hypot,
        partial: |g, x, value, k| { let inverse = g.reciprocal(value); g.chain(inverse, x[k]) },
        properties: &[Even, NonNegative],
    }
    Erf "erf" { partial: bell, properties: &[LevelsOff], watched: Exponent }
    Abs "abs" {
        value: |x, _| x.abs(), partial: |g, x, _, _| g.apply(Sign, x),
        on_fractions: Some(|g, x, steps| {
            let minus = g.negate(x[0]);
            g.extreme([x[0], minus], false, steps)
        }),
        properties: &[Bends, Magnitude, Even], latex: Between(r"\left|", r"\right|"),
    }
    Sign "sign" {
        value: |x, _| if x == 0.0 { x } else { x.signum() },
        properties: &[Jumps], aliases: &["sgn", "signum"],
    }
    Floor "floor" {
        value: |x, _| x.floor(), on_fractions: Some(Graph::rounded_down),
        properties: &[Jumps], latex: Between(r"\left\lfloor ", r"\right\rfloor"),
    }
    Ceil "ceil" { rewrite: Some(ceiling), aliases: &["ceiling"] }
    Round "round" { rewrite: Some(nearest) }
    Min "min" {
        arity: 2, value: f64::min,
        on_fractions: Some(|g, x, steps| g.extreme([x[0], x[1]], true, steps)),
        properties: &[Bends, Picks, PicksSmaller], latex: Command(r"\min"),
    }
    Max "max" {
        arity: 2, value: f64::max,
        on_fractions: Some(|g, x, steps| g.extreme([x[0], x[1]], false, steps)),
        properties: &[Bends, Picks], latex: Command(r"\max"),
    }
    Clamp "clamp" {
        arity: 3,
        rewrite: Some(|g, x| { let raised = g.apply(Max, &x[..2]); g.apply(Min, &[raised, x[2]]) }),
    }
}

fn ceiling(g: &mut Graph, x: &[Id]) -> Id {
    let minus = g.negate(x[0]);
    let (zero, below) = (g.number(0.0), g.apply(Floor, &[minus]));
    g.subtract(zero, below)
}

/// Halves go away from 0, as in Rust.
fn nearest(g: &mut Graph, x: &[Id]) -> Id {
    let (zero, half) = (g.number(0.0), g.number(0.5));
    let (above, below) = (g.add(x[0], half), g.subtract(x[0], half));
    let (positive, negative) = (g.apply(Floor, &[above]), ceiling(g, &[below]));
    let is_negative = g.compare(Op::Less, x[0], zero);
    g.select(is_negative, negative, positive)
}

fn power_partial(g: &mut Graph, arguments: &[Id], value: Id, k: usize) -> Id {
    let (base, exponent) = (arguments[0], arguments[1]);
    if k == 1 {
        let logarithm = g.apply(Ln, &[base]);
        return g.chain(logarithm, value);
    }
    // Dividing the power by the base saves a second `pow`, except at 0.
    let lowered = g.subtract(exponent, Id::ONE);
    let at_zero = g.power(Id::ZERO, lowered);
    let at_zero = g.chain(at_zero, exponent);
    let ratio = g.divide(value, base);
    let elsewhere = g.times(exponent, ratio);
    let is_zero = g.guard_zero(base);
    g.select(is_zero, at_zero, elsewhere)
}

fn angle_partial(g: &mut Graph, arguments: &[Id], _: Id, k: usize) -> Id {
    let (y_squared, x_squared) = (g.square(arguments[0]), g.square(arguments[1]));
    let radius_squared = g.add(y_squared, x_squared);
    let numerator = if k == 0 { arguments[1] } else { g.negate(arguments[0]) };
    g.divide(numerator, radius_squared)
}

fn bell(g: &mut Graph, arguments: &[Id], _: Id, _: usize) -> Id {
    let exponent = g.quadratic(0.0, -1.0, arguments[0]);
    let height = g.exact(Exact(std::f64::consts::FRAC_2_SQRT_PI, 1.533_545_961_316_588e-17));
    let curve = g.apply(Exp, &[exponent]);
    g.times(height, curve)
}

impl Function {
    pub fn all() -> impl Iterator<Item = Self> {
        ROWS.iter().map(|row| row.0)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|function| function.name() == name)
    }

    /// The function that people call `alias` elsewhere.
    pub fn known_as(alias: &str) -> Option<Self> {
        Self::all().find(|function| function.row().aliases.contains(&alias))
    }

    fn row(self) -> &'static Row {
        &ROWS[self as usize].1
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub fn arity(self) -> usize {
        self.row().arity
    }

    pub fn has(self, property: Property) -> bool {
        self.row().properties.contains(&property)
    }

    pub fn switches(self) -> bool {
        self.has(Bends) || self.has(Jumps)
    }

    pub fn watched(self) -> Watched {
        self.row().watched
    }

    pub fn min_batch(self) -> Option<usize> {
        self.row().min_batch
    }

    pub fn latex(self) -> Latex {
        self.row().latex
    }

    pub(super) fn on_fractions(self) -> Option<OnFractions> {
        self.row().on_fractions
    }

    pub(super) fn partial(self, graph: &mut Graph, arguments: &[Id], value: Id, k: usize) -> Id {
        (self.row().partial)(graph, arguments, value, k)
    }
}

impl Op {
    /// Whether it applies a function that has this property.
    pub fn has(self, property: Property) -> bool {
        matches!(self, Self::Apply(function) if function.has(property))
    }
}

impl Graph {
    pub fn apply(&mut self, function: Function, arguments: &[Id]) -> Id {
        let row = function.row();
        let values: Option<Vec<f64>> = arguments.iter().map(|&id| self.value(id)).collect();
        let rounding = if function.switches() { 0.0 } else { f64::NAN };
        let value = values.map(|x| Exact((row.value)(x[0], x[x.len() - 1]), rounding));
        if let Some(value) = self.folded(value) {
            value
        } else if let Some(rewrite) = row.rewrite {
            rewrite(self, arguments)
        } else if function.has(Even) {
            let arguments: Vec<Id> = arguments.iter().map(|&id| self.unsigned(id)).collect();
            self.node(Op::Apply(function), &arguments)
        } else {
            self.node(Op::Apply(function), arguments)
        }
    }

    /// `constant + factor · x²`
    fn quadratic(&mut self, constant: f64, factor: f64, x: Id) -> Id {
        let (constant, factor, square) =
            (self.number(constant), self.number(factor), self.square(x));
        let term = self.multiply(factor, square);
        self.add(constant, term)
    }

    fn inverse_quadratic(&mut self, constant: f64, factor: f64, x: Id) -> Id {
        let quadratic = self.quadratic(constant, factor, x);
        self.reciprocal(quadratic)
    }

    fn inverse_root(&mut self, constant: f64, factor: f64, x: Id) -> Id {
        let quadratic = self.quadratic(constant, factor, x);
        self.half_power(quadratic, -1)
    }

    fn logarithm_derivative(&mut self, base: f64, x: Id) -> Id {
        let base = self.number(base);
        let logarithm = self.apply(Ln, &[base]);
        let scaled = self.multiply(logarithm, x);
        self.reciprocal(scaled)
    }

    pub(super) fn half_power_derivative(&mut self, x: Id, halves: i32) -> Id {
        let (exponent, lowered) =
            (self.number(f64::from(halves) / 2.0), self.half_power(x, halves - 2));
        self.times(exponent, lowered)
    }
}
