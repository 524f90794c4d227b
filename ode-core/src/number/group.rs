//! Neighbouring values of a vector, as one SIMD number.

use core::ops::Range;

use super::{Isa, Lanes, Number, Precision, Real, Simd, WIDTH};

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
    /// Numbers that all lanes share, with ones for any that are missing.
    fn gather_scalars<I: Isa>(values: &[Self::Scalar]) -> Self::Group<I>;
    fn total_of<I: Isa>(group: Self::Group<I>) -> Self;
}

/// Visits `0..n` in whole groups, and then what is left.
#[inline(always)]
pub fn each_group<V: Grouped>(n: usize, mut visit: impl FnMut(Range<usize>)) {
    for group in 0..n / V::GROUP_LEN {
        visit(group * V::GROUP_LEN..(group + 1) * V::GROUP_LEN);
    }
    if !n.is_multiple_of(V::GROUP_LEN) {
        visit(n / V::GROUP_LEN * V::GROUP_LEN..n);
    }
}

#[inline(always)]
fn padded<L: Lanes>(values: &[L::Scalar], padding: f64) -> L {
    let padding = Number::constant(padding);
    L::pack(match *values {
        [a, b, c, d, ..] => [a, b, c, d],
        [a, b, c] => [a, b, c, padding],
        [a, b] => [a, b, padding, padding],
        [a] => [a, padding, padding, padding],
        [] => [padding; WIDTH],
    })
}

impl<T: Real> Grouped for T {
    type Group<I: Isa> = <T as Precision>::Lanes<I>;
    const GROUP_LEN: usize = WIDTH;

    #[inline(always)]
    fn gather<I: Isa>(values: &[T]) -> Self::Group<I> {
        padded(values, 0.0)
    }

    #[inline(always)]
    fn gather_scalars<I: Isa>(values: &[T]) -> Self::Group<I> {
        padded(values, 1.0)
    }

    #[inline(always)]
    fn total_of<I: Isa>(group: Self::Group<I>) -> T {
        group.total()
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
