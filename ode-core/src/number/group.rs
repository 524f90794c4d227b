//! Neighbouring values of a vector, as one SIMD number.

use super::{Isa, Lanes, Number, Precision, Real, WIDTH};

/// A number that is either single, and so can be grouped, or fills its lanes already.
pub trait Grouped: Number {
    type Group<I: Isa>: Number<Scalar = Self::Scalar>;
    const GROUP_LEN: usize;

    /// The first values, with zeros for any that are missing.
    fn gather<I: Isa>(values: &[Self]) -> Self::Group<I>;
    /// Writes as many values as there is room for.
    fn scatter<I: Isa>(group: Self::Group<I>, values: &mut [Self]);
    /// One value in every place.
    fn spread<I: Isa>(value: Self) -> Self::Group<I>;
}

impl<T: Real> Grouped for T {
    type Group<I: Isa> = <T as Precision>::Lanes<I>;
    const GROUP_LEN: usize = WIDTH;

    #[inline(always)]
    fn gather<I: Isa>(values: &[T]) -> Self::Group<I> {
        let zero = T::constant(0.0);
        Lanes::pack(match *values {
            [a, b, c, d, ..] => [a, b, c, d],
            [a, b, c] => [a, b, c, zero],
            [a, b] => [a, b, zero, zero],
            [a] => [a, zero, zero, zero],
            [] => [zero; WIDTH],
        })
    }

    #[inline(always)]
    fn scatter<I: Isa>(group: Self::Group<I>, values: &mut [T]) {
        let [a, b, c, _] = group.unpack();
        match values {
            [] => {}
            [x] => *x = a,
            [x, y] => (*x, *y) = (a, b),
            [x, y, z] => (*x, *y, *z) = (a, b, c),
            _ => values[..WIDTH].copy_from_slice(group.lanes()),
        }
    }

    #[inline(always)]
    fn spread<I: Isa>(value: T) -> Self::Group<I> {
        Number::splat(value)
    }
}
