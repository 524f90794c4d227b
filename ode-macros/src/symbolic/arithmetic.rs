//! Real arithmetic, with the local rewrites that keep every value and every domain.

use super::{Class, Exact, Function, Graph, Id, Op, Property};

/// Larger exponents are left to `pow`, which rounds less.
const MAX_MULTIPLIED: f64 = 32.0;

impl Graph {
    pub fn number(&mut self, value: f64) -> Id {
        if value == 1.0 { Id::ONE } else { self.node(Op::Number(Exact(value, 0.0)), &[]) }
    }

    pub fn exact(&mut self, value: Exact) -> Id {
        if self.is_generic { self.node(Op::Number(value), &[]) } else { self.number(value.0) }
    }

    /// The value of a node that is a number with no more digits than `f64`.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.op(id) {
            Op::Number(Exact(value, 0.0)) => Some(value),
            _ => None,
        }
    }

    pub fn is_zero(&self, id: Id) -> bool {
        matches!(self.op(id), Op::Number(Exact(0.0, 0.0)))
    }

    /// A computed constant, unless it is not finite, or a wider type would compute it better.
    pub(super) fn folded(&mut self, result: Option<Exact>) -> Option<Id> {
        let result =
            result.filter(|result| result.0.is_finite() && (!self.is_generic || result.1 == 0.0));
        result.map(|result| self.number(result.0))
    }

    fn fold(&mut self, a: Id, b: Id, operation: impl Fn(f64, f64) -> Exact) -> Option<Id> {
        let (Some(a), Some(b)) = (self.value(a), self.value(b)) else { return None };
        self.folded(Some(operation(a, b)))
    }

    /// Whether the node is a negation, and what it negates.
    pub(super) fn split_sign(&mut self, id: Id) -> (bool, Id) {
        match self.op(id) {
            Op::Negate => (true, self.operands(id)[0]),
            Op::Number(value) if value.0 < 0.0 => (true, self.negate(id)),
            _ => (false, id),
        }
    }

    fn with_sign(&mut self, is_negative: bool, id: Id) -> Id {
        if is_negative { self.negate(id) } else { id }
    }

    pub fn negate(&mut self, a: Id) -> Id {
        match self.op(a) {
            Op::Negate => self.operands(a)[0],
            Op::Number(value) => self.node(Op::Number(Exact(-value.0, 0.0 - value.1)), &[]),
            _ => self.node(Op::Negate, &[a]),
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        if let Some(sum) = self.fold(a, b, Exact::sum) {
            return sum;
        }
        match (self.split_sign(a), self.split_sign(b)) {
            _ if self.is_zero(a) => b,
            _ if self.is_zero(b) => a,
            (_, (true, b)) => self.node(Op::Subtract, &[a, b]),
            ((true, a), _) => self.node(Op::Subtract, &[b, a]),
            _ => self.node(Op::Add, &[a.min(b), a.max(b)]),
        }
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        if !matches!(self.op(b), Op::Number(_) | Op::Negate) && !self.is_zero(a) {
            return self.node(Op::Subtract, &[a, b]);
        }
        let minus_b = self.negate(b);
        self.add(a, minus_b)
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        if let Some(product) = self.fold(a, b, Exact::product) {
            return product;
        }
        let ((minus_a, a), (minus_b, b)) = (self.split_sign(a), self.split_sign(b));
        let product = match (self.value(a), self.value(b)) {
            (Some(1.0), _) => b,
            (_, Some(1.0)) => a,
            _ if a == b => self.square(a),
            // A constant factor comes first.
            _ if (self.class(a), a) < (self.class(b), b) => self.node(Op::Multiply, &[a, b]),
            _ => self.node(Op::Multiply, &[b, a]),
        };
        self.with_sign(minus_a != minus_b, product)
    }

    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        if let Some(quotient) = self.fold(a, b, |a, b| Exact(a / b, (a / b).mul_add(b, -a))) {
            return quotient;
        }
        let ((minus_a, a), (minus_b, b)) = (self.split_sign(a), self.split_sign(b));
        let exact_inverse = self
            .value(b)
            .filter(|b| b.is_normal() && b.recip().is_normal() && b.to_bits() << 12 == 0);
        let quotient = match (exact_inverse, self.op(b)) {
            (Some(b), _) => {
                let inverse = self.number(b.recip());
                self.multiply(a, inverse)
            }
            (_, Op::HalfPower(halves)) if halves.abs() > 1 => {
                let inverse = self.half_power(self.operands(b)[0], -halves);
                self.multiply(a, inverse)
            }
            _ => self.node(Op::Divide, &[a, b]),
        };
        self.with_sign(minus_a != minus_b, quotient)
    }

    pub fn reciprocal(&mut self, a: Id) -> Id {
        self.divide(Id::ONE, a)
    }

    /// One form for both `a` and `−a`, as the argument of an even function.
    pub(super) fn unsigned(&mut self, a: Id) -> Id {
        let a = self.split_sign(a).1;
        match (self.op(a), self.operands(a)) {
            (Op::Subtract, &[x, y]) if y < x => self.node(Op::Subtract, &[y, x]),
            _ => a,
        }
    }

    pub fn square(&mut self, a: Id) -> Id {
        let a = self.unsigned(a);
        self.fold(a, a, Exact::product).unwrap_or_else(|| self.node(Op::Square, &[a]))
    }

    pub fn half_power(&mut self, a: Id, halves: i32) -> Id {
        let power = self.value(a).map(|a| Exact(a.powf(f64::from(halves) / 2.0), f64::NAN));
        self.folded(power).unwrap_or_else(|| self.node(Op::HalfPower(halves), &[a]))
    }

    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        let rounded =
            self.value(base).zip(self.value(exponent)).map(|(a, b)| Exact(a.powf(b), f64::NAN));
        if let Some(power) = self.folded(rounded) {
            return power;
        }
        match self.value(exponent).filter(|exponent| exponent.abs() <= MAX_MULTIPLIED) {
            Some(odd) if odd.abs() % 2.0 == 1.0 && self.op(base) == Op::HalfPower(1) => {
                self.half_power(self.operands(base)[0], odd as i32)
            }
            Some(integer) if integer.fract() == 0.0 => {
                let power = self.integer_power(base, integer.abs() as u32);
                if integer < 0.0 { self.reciprocal(power) } else { power }
            }
            Some(half) if half.abs().fract() == 0.5 => self.half_power(base, (2.0 * half) as i32),
            _ => self.node(Op::Apply(Function::Pow), &[base, exponent]),
        }
    }

    fn integer_power(&mut self, base: Id, exponent: u32) -> Id {
        if exponent < 2 {
            return if exponent == 0 { Id::ONE } else { base };
        }
        let root = self.integer_power(base, exponent / 2);
        let even = self.square(root);
        if exponent.is_multiple_of(2) { even } else { self.multiply(even, base) }
    }

    /// A product in a derivative. Its constant factors are gathered, so that they are multiplied
    /// once for each solve, and a factor of 0 is taken at its word.
    pub fn times(&mut self, a: Id, b: Id) -> Id {
        if self.is_zero(a) || self.is_zero(b) {
            return Id::ZERO;
        }
        if a == Id::ONE || b == Id::ONE {
            return if a == Id::ONE { b } else { a };
        }
        let ([a_constant, a_rest], [b_constant, b_rest]) =
            (self.split_factor(a), self.split_factor(b));
        let (constant, rest) =
            (self.multiply(a_constant, b_constant), self.multiply(a_rest, b_rest));
        self.multiply(constant, rest)
    }

    pub(super) fn split_factor(&mut self, id: Id) -> [Id; 2] {
        let (is_negative, id) = self.split_sign(id);
        let [constant, rest] = match (self.op(id), self.operands(id)) {
            _ if self.class(id) < Class::Varying => [id, Id::ONE],
            (Op::Multiply, &[a, b]) if self.class(a) < Class::Varying => [a, b],
            _ => [Id::ONE, id],
        };
        [self.with_sign(is_negative, constant), rest]
    }

    /// Like [`Graph::times`], for a partial derivative that may be infinite where the tangent is 0.
    pub fn chain(&mut self, partial: Id, tangent: Id) -> Id {
        let (is_negative, size) = self.split_sign(tangent);
        if matches!(self.op(partial), Op::Number(_)) || matches!(self.op(size), Op::Number(_)) {
            return self.times(partial, tangent);
        }
        let link = self.node(Op::Chain, &[partial, size]);
        self.with_sign(is_negative, link)
    }

    /// Like [`Graph::times`], for a tangent that may have overflowed where the partial is 0.
    pub(super) fn flat_chain(&mut self, partial: Id, is_steep: bool, tangent: Id) -> Id {
        if is_steep {
            let (zero, link) = (self.number(0.0), self.chain(partial, tangent));
            let is_flat = self.guard_zero(partial);
            return self.select(is_flat, zero, link);
        }
        // A large constant factor comes last, when the rest has shrunk.
        let [constant, rest] = self.split_factor(tangent);
        if self.contains(
            [constant],
            |op| matches!(op, Op::Apply(function) if function.has(Property::Overflows)),
        ) {
            return self.chain(tangent, partial);
        }
        let link = self.chain(rest, partial);
        self.times(constant, link)
    }
}
