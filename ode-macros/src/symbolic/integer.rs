//! Integers: sizes, indices and addresses.
//!
//! In the language every number is real. One that is made of integers alone is turned into an
//! integer where an index or a comparison needs it.

use super::{Class, Graph, Id, IntegerOp, Op};

/// No index needs more operations than this. It bounds the recursion.
const MAX_STEPS: usize = 200;
const LARGEST: f64 = (1u64 << 53) as f64;

/// An integer over a positive constant.
pub(super) type Fraction = (Id, i64);

impl Graph {
    pub fn integer(&mut self, value: i64) -> Id {
        self.node(Op::Integer(value), &[])
    }

    pub fn integer_value(&self, id: Id) -> Option<i64> {
        if let Op::Integer(value) = self.op(id) { Some(value) } else { None }
    }

    pub fn real_from(&mut self, integer: Id) -> Id {
        match self.integer_value(integer) {
            Some(value) => self.number(value as f64),
            None => self.node(Op::FromInteger, &[integer]),
        }
    }

    pub fn on_integers(&mut self, operation: IntegerOp, a: Id, b: Id) -> Id {
        let value = match (operation, self.integer_value(a), self.integer_value(b)) {
            (IntegerOp::Add, Some(a), Some(b)) => a.checked_add(b),
            (IntegerOp::Subtract, Some(a), Some(b)) => a.checked_sub(b),
            (IntegerOp::Multiply, Some(a), Some(b)) => a.checked_mul(b),
            (IntegerOp::Divide, Some(a), Some(b)) => a.checked_div_euclid(b),
            (IntegerOp::Remainder, Some(a), Some(b)) => a.checked_rem_euclid(b),
            (IntegerOp::Add | IntegerOp::Subtract, _, Some(0))
            | (IntegerOp::Multiply | IntegerOp::Divide, _, Some(1)) => return a,
            (IntegerOp::Add, Some(0), _) | (IntegerOp::Multiply, Some(1), _) => return b,
            (IntegerOp::Add, Some(by), None) => return self.shifted(b, by, [a, b], operation),
            (IntegerOp::Add, None, Some(by)) => return self.shifted(a, by, [a, b], operation),
            (IntegerOp::Subtract, None, Some(by)) if by != i64::MIN => {
                return self.shifted(a, -by, [a, b], operation);
            }
            _ => None,
        };
        match value {
            Some(value) => self.integer(value),
            None => self.node(Op::OnIntegers(operation), &[a, b]),
        }
    }

    /// The `operation`, which adds `by` to `integer`. That may undo a shift, as in `(i - 1) + 1`.
    fn shifted(&mut self, integer: Id, by: i64, operands: [Id; 2], operation: IntegerOp) -> Id {
        match (self.op(integer), self.operands(integer)) {
            (Op::OnIntegers(IntegerOp::Subtract), &[inner, own])
                if self.integer_value(own) == Some(by) =>
            {
                inner
            }
            (Op::OnIntegers(IntegerOp::Add), &[inner, own] | &[own, inner])
                if self.integer_value(own).is_some_and(|own| own.checked_add(by) == Some(0)) =>
            {
                inner
            }
            _ => self.node(Op::OnIntegers(operation), &operands),
        }
    }

    /// The integer that a real node is, if it is one whatever the sizes and indices.
    pub fn as_integer(&mut self, real: Id) -> Option<Id> {
        self.fraction(real, &mut MAX_STEPS.clone())
            .filter(|fraction| fraction.1 == 1)
            .map(|fraction| fraction.0)
    }

    /// Integers that compare as `a` and `b` do.
    pub(super) fn comparable_as_integers(&mut self, a: Id, b: Id) -> Option<[Id; 2]> {
        self.common_denominator(a, b, &mut MAX_STEPS.clone()).map(|(numerators, _)| numerators)
    }

    fn common_denominator(&mut self, a: Id, b: Id, steps: &mut usize) -> Option<([Id; 2], i64)> {
        let (a, b) = (self.fraction(a, steps)?, self.fraction(b, steps)?);
        if a.1 == b.1 {
            return Some(([a.0, b.0], a.1));
        }
        Some(([self.scaled(a.0, b.1), self.scaled(b.0, a.1)], a.1.checked_mul(b.1)?))
    }

    fn scaled(&mut self, integer: Id, factor: i64) -> Id {
        let factor = self.integer(factor);
        self.on_integers(IntegerOp::Multiply, integer, factor)
    }

    fn fraction(&mut self, real: Id, steps: &mut usize) -> Option<Fraction> {
        *steps = steps.checked_sub(1).filter(|_| self.class(real) == Class::Constant)?;
        let operands = self.operands(real).to_vec();
        Some(match (self.op(real), &operands[..]) {
            (Op::Number(_), _) => {
                let value = self.value(real).filter(|value| value.abs() <= LARGEST)?;
                let denominator =
                    (0..8).map(|k| 1 << k).find(|&d| (value * d as f64).fract() == 0.0)?;
                (self.integer((value * denominator as f64) as i64), denominator)
            }
            (Op::FromInteger, &[integer]) => (integer, 1),
            (Op::Negate, &[a]) => {
                let a = self.fraction(a, steps)?;
                (self.scaled(a.0, -1), a.1)
            }
            (op @ (Op::Add | Op::Subtract), &[a, b]) => {
                let ([a, b], denominator) = self.common_denominator(a, b, steps)?;
                (
                    self.on_integers(
                        if op == Op::Add { IntegerOp::Add } else { IntegerOp::Subtract },
                        a,
                        b,
                    ),
                    denominator,
                )
            }
            (Op::Multiply, &[a, b]) | (Op::Square, &[a @ b]) => {
                let (a, b) = (self.fraction(a, steps)?, self.fraction(b, steps)?);
                (self.on_integers(IntegerOp::Multiply, a.0, b.0), a.1.checked_mul(b.1)?)
            }
            (Op::Divide, &[a, b]) => {
                let (a, b) = (
                    self.fraction(a, steps)?,
                    self.value(b).filter(|b| *b >= 1.0 && b.fract() == 0.0)?,
                );
                (a.0, a.1.checked_mul(b as i64)?)
            }
            (Op::Select, &[condition, yes, no]) if self.class(condition) == Class::Structural => {
                let ([yes, no], denominator) = self.common_denominator(yes, no, steps)?;
                (self.select(condition, yes, no), denominator)
            }
            (Op::Apply(function), _) => function.on_fractions()?(self, &operands, steps)?,
            _ => return None,
        })
    }

    pub(super) fn rounded_down(&mut self, x: &[Id], steps: &mut usize) -> Option<Fraction> {
        let (a, b) = match (self.op(x[0]), self.operands(x[0])) {
            (Op::Divide, &[a, b]) => (a, b),
            _ => (x[0], Id::ONE),
        };
        let ([a, b], _) = self.common_denominator(a, b, steps)?;
        Some((self.on_integers(IntegerOp::Divide, a, b), 1))
    }

    /// The smaller of two, or the larger.
    pub(super) fn extreme(
        &mut self,
        [a, b]: [Id; 2],
        is_smaller: bool,
        steps: &mut usize,
    ) -> Option<Fraction> {
        let ([a, b], denominator) = self.common_denominator(a, b, steps)?;
        let is_less = self.compare(Op::Less, a, b);
        let (yes, no) = if is_smaller { (a, b) } else { (b, a) };
        Some((self.select(is_less, yes, no), denominator))
    }

    pub fn address(&mut self, variable: usize, indices: &[Id]) -> Id {
        let known = self.extents.get(variable).and_then(|extent| {
            let place =
                indices.iter().zip(&extent.ranges).try_fold(0_i64, |place, (&index, range)| {
                    let index = self.integer_value(index).filter(|index| range.contains(index))?;
                    place
                        .checked_mul(range.end.checked_sub(range.start)?)?
                        .checked_add(index - range.start)
                });
            place?.checked_add(extent.offset)
        });
        match known {
            Some(address) => self.integer(address),
            None => self.node(Op::Address(variable), indices),
        }
    }
}
