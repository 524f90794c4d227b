//! Integers: sizes, indices and addresses.
//!
//! In the language every number is real. One that is made of integers alone is turned into an
//! integer where an index or a comparison needs it.

use super::{Class, Function, Graph, Id, Op, WholeOp};

/// No index needs more operations than this. It bounds the recursion.
const MOST_STEPS: usize = 200;
const LARGEST: f64 = (1u64 << 53) as f64;

/// An integer over a positive constant.
type Fraction = (Id, i64);

impl Graph {
    pub fn integer(&mut self, value: i64) -> Id {
        self.node(Op::Integer(value), &[])
    }

    pub fn integer_value(&self, id: Id) -> Option<i64> {
        if let Op::Integer(value) = self.op(id) { Some(value) } else { None }
    }

    pub fn real_from(&mut self, whole: Id) -> Id {
        match self.integer_value(whole) {
            Some(value) => self.number(value as f64),
            None => self.node(Op::FromWhole, &[whole]),
        }
    }

    pub fn whole(&mut self, operation: WholeOp, a: Id, b: Id) -> Id {
        let value = match (operation, self.integer_value(a), self.integer_value(b)) {
            (WholeOp::Add, Some(a), Some(b)) => a.checked_add(b),
            (WholeOp::Subtract, Some(a), Some(b)) => a.checked_sub(b),
            (WholeOp::Multiply, Some(a), Some(b)) => a.checked_mul(b),
            (WholeOp::Divide, Some(a), Some(b)) => a.checked_div_euclid(b),
            (WholeOp::Remainder, Some(a), Some(b)) => a.checked_rem_euclid(b),
            (WholeOp::Add | WholeOp::Subtract, _, Some(0))
            | (WholeOp::Multiply | WholeOp::Divide, _, Some(1)) => return a,
            (WholeOp::Add, Some(0), _) | (WholeOp::Multiply, Some(1), _) => return b,
            _ => None,
        };
        match value {
            Some(value) => self.integer(value),
            None => self.node(Op::Whole(operation), &[a, b]),
        }
    }

    /// The integer that a real node is, if it is one whatever the sizes and indices.
    pub fn as_whole(&mut self, real: Id) -> Option<Id> {
        self.fraction(real, &mut MOST_STEPS.clone())
            .filter(|fraction| fraction.1 == 1)
            .map(|fraction| fraction.0)
    }

    /// Integers that compare as `a` and `b` do.
    pub(super) fn comparable_as_whole(&mut self, a: Id, b: Id) -> Option<[Id; 2]> {
        self.common_denominator(a, b, &mut MOST_STEPS.clone()).map(|(numerators, _)| numerators)
    }

    fn common_denominator(&mut self, a: Id, b: Id, steps: &mut usize) -> Option<([Id; 2], i64)> {
        let (a, b) = (self.fraction(a, steps)?, self.fraction(b, steps)?);
        if a.1 == b.1 {
            return Some(([a.0, b.0], a.1));
        }
        Some(([self.scaled(a.0, b.1), self.scaled(b.0, a.1)], a.1.checked_mul(b.1)?))
    }

    fn scaled(&mut self, whole: Id, factor: i64) -> Id {
        let factor = self.integer(factor);
        self.whole(WholeOp::Multiply, whole, factor)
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
            (Op::FromWhole, &[whole]) => (whole, 1),
            (Op::Negate, &[a]) => {
                let a = self.fraction(a, steps)?;
                (self.scaled(a.0, -1), a.1)
            }
            (op @ (Op::Add | Op::Subtract), &[a, b]) => {
                let ([a, b], denominator) = self.common_denominator(a, b, steps)?;
                (
                    self.whole(if op == Op::Add { WholeOp::Add } else { WholeOp::Subtract }, a, b),
                    denominator,
                )
            }
            (Op::Multiply, &[a, b]) | (Op::Square, &[a @ b]) => {
                let (a, b) = (self.fraction(a, steps)?, self.fraction(b, steps)?);
                (self.whole(WholeOp::Multiply, a.0, b.0), a.1.checked_mul(b.1)?)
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
            (Op::Apply(function), _) => self.whole_function(function, &operands, steps)?,
            _ => return None,
        })
    }

    fn whole_function(
        &mut self,
        function: Function,
        arguments: &[Id],
        steps: &mut usize,
    ) -> Option<Fraction> {
        let (a, b) = match (function.name(), arguments) {
            ("floor", &[a]) => {
                let (a, b) = match (self.op(a), self.operands(a)) {
                    (Op::Divide, &[a, b]) => (a, b),
                    _ => (a, self.number(1.0)),
                };
                let ([a, b], _) = self.common_denominator(a, b, steps)?;
                return Some((self.whole(WholeOp::Divide, a, b), 1));
            }
            ("abs", &[a]) => (a, self.negate(a)),
            ("min" | "max", &[a, b]) => (a, b),
            _ => return None,
        };
        let ([a, b], denominator) = self.common_denominator(a, b, steps)?;
        let is_less = self.compare(Op::Less, a, b);
        let (yes, no) = if function.name() == "min" { (a, b) } else { (b, a) };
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
