//! The operations that generated code is made of.

use crate::symbolic::{Class, Op, Source};

/// How one node is computed from its inputs. The varying ones are the methods of an `Algebra`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Instruction {
    /// On inputs that are brought to its own class.
    Plain(Op, Class),
    /// Reads this place among the values that depend on the parameters alone.
    Hoisted(usize),
    /// Reads a known address.
    Element(Source, usize),
    /// A choice by a structural condition.
    Branch(Class),
    /// A constant, as a value.
    Lift,
    /// c · x
    Scale,
    /// x / c
    Over,
    /// 1 / x
    Reciprocal,
    /// x ^ c
    Power,
    /// An addend and two factors, the first of which is constant if it `is_scaling`.
    Fused { is_scaling: bool, negated: Negated },
    /// x / c, given 1 / c.
    Shrink,
    /// c / x, given 1 / x.
    Share,
    /// x / y, given 1 / y.
    Quotient,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Negated {
    Nothing,
    Addend,
    Product,
}

/// What an operand has to be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Want {
    Integer,
    Address,
    Constant,
    Value,
}

impl From<Class> for Want {
    fn from(class: Class) -> Self {
        match class {
            Class::Structural => Self::Integer,
            Class::Constant => Self::Constant,
            Class::Varying => Self::Value,
        }
    }
}

impl Instruction {
    /// What input `k` has to be.
    pub fn want(self, k: usize) -> Want {
        match (self, k) {
            (Self::Plain(Op::Load(..), _), _) => Want::Address,
            (Self::Plain(Op::FromInteger, _), _) | (Self::Branch(_), 0) => Want::Integer,
            (Self::Plain(_, class) | Self::Branch(class), _) => class.into(),
            (Self::Scale | Self::Share, 0)
            | (Self::Over | Self::Power | Self::Fused { is_scaling: true, .. }, 1)
            | (Self::Shrink, 1..) => Want::Constant,
            _ => Want::Value,
        }
    }
}
