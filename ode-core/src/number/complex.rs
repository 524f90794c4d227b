//! The numbers that a matrix can be factored in: real or complex, one or in lanes.

use super::{Isa, Lanes, Number, WIDTH};

pub trait Field: Copy + 'static {
    type Part: Number;

    /// The real and the imaginary part.
    fn parts(a: Self) -> [Self::Part; 2];
    fn from_parts(parts: [Self::Part; 2]) -> Self;
    fn lift(x: Self::Part) -> Self;
    fn plus(a: Self, b: Self) -> Self;
    fn minus(a: Self, b: Self) -> Self;
    fn less_real(a: Self, b: Self::Part) -> Self;
    fn scaled(a: Self, factor: Self::Part) -> Self;
    fn product<I: Isa>(a: Self, b: Self) -> Self;
    /// `x - a * b`
    fn eliminate<I: Isa>(x: Self, a: Self, b: Self) -> Self;
    /// `1 / a`. For a complex number it overflows from the square root of the type's range.
    fn inverse<I: Isa>(a: Self) -> Self;
    /// |a|, to within a factor of √2.
    fn size(a: Self) -> Self::Part;
}

impl<V: Number> Field for V {
    type Part = V;

    #[inline(always)]
    fn parts(a: V) -> [V; 2] {
        [a, V::constant(0.0)]
    }
    #[inline(always)]
    fn from_parts([re, _]: [V; 2]) -> V {
        re
    }
    #[inline(always)]
    fn lift(x: V) -> V {
        x
    }
    #[inline(always)]
    fn plus(a: V, b: V) -> V {
        a + b
    }
    #[inline(always)]
    fn minus(a: V, b: V) -> V {
        a - b
    }
    #[inline(always)]
    fn less_real(a: V, b: V) -> V {
        a - b
    }
    #[inline(always)]
    fn scaled(a: V, factor: V) -> V {
        a * factor
    }
    #[inline(always)]
    fn product<I: Isa>(a: V, b: V) -> V {
        a * b
    }
    #[inline(always)]
    fn eliminate<I: Isa>(x: V, a: V, b: V) -> V {
        I::fma(-a, b, x)
    }
    #[inline(always)]
    fn inverse<I: Isa>(a: V) -> V {
        V::constant(1.0) / a
    }
    #[inline(always)]
    fn size(a: V) -> V {
        V::magnitude(a)
    }
}

#[derive(Clone, Copy)]
pub struct Complex<V> {
    pub re: V,
    pub im: V,
}

impl<V: Number> Field for Complex<V> {
    type Part = V;

    #[inline(always)]
    fn parts(a: Self) -> [V; 2] {
        [a.re, a.im]
    }
    #[inline(always)]
    fn from_parts([re, im]: [V; 2]) -> Self {
        Self { re, im }
    }
    #[inline(always)]
    fn lift(re: V) -> Self {
        Self { re, im: V::constant(0.0) }
    }
    #[inline(always)]
    fn plus(a: Self, b: Self) -> Self {
        Self { re: a.re + b.re, im: a.im + b.im }
    }
    #[inline(always)]
    fn minus(a: Self, b: Self) -> Self {
        Self { re: a.re - b.re, im: a.im - b.im }
    }
    #[inline(always)]
    fn less_real(a: Self, b: V) -> Self {
        Self { re: a.re - b, im: a.im }
    }
    #[inline(always)]
    fn scaled(a: Self, factor: V) -> Self {
        Self { re: a.re * factor, im: a.im * factor }
    }
    #[inline(always)]
    fn product<I: Isa>(a: Self, b: Self) -> Self {
        Self { re: I::fma(a.re, b.re, -(a.im * b.im)), im: I::fma(a.re, b.im, a.im * b.re) }
    }
    #[inline(always)]
    fn eliminate<I: Isa>(x: Self, a: Self, b: Self) -> Self {
        Self {
            re: I::fma(a.im, b.im, I::fma(-a.re, b.re, x.re)),
            im: I::fma(-a.re, b.im, I::fma(-a.im, b.re, x.im)),
        }
    }
    #[inline(always)]
    fn inverse<I: Isa>(a: Self) -> Self {
        let square = I::fma(a.re, a.re, a.im * a.im);
        Self::scaled(Self { re: a.re, im: -a.im }, V::constant(1.0) / square)
    }
    #[inline(always)]
    fn size(a: Self) -> V {
        V::magnitude(a.re) + V::magnitude(a.im)
    }
}

/// [`WIDTH`] complex numbers, whose parts are in twice as many *places*.
pub trait ComplexLanes<T: Copy>: Field<Part: Lanes<Scalar = T>> {
    /// Whether the parts of each number are side by side, or else all the real ones come first.
    const IS_INTERLEAVED: bool;

    fn from_places(value: impl Fn(usize) -> T) -> Self;
    fn at(&self, place: usize) -> T;
    fn at_mut(&mut self, place: usize) -> &mut T;

    #[inline(always)]
    fn place(lane: usize, is_imaginary: bool) -> usize {
        let part = usize::from(is_imaginary);
        if Self::IS_INTERLEAVED { 2 * lane + part } else { lane + WIDTH * part }
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> Complex<T> {
        Complex { re: self.at(Self::place(lane, false)), im: self.at(Self::place(lane, true)) }
    }
}

impl<L: Lanes> ComplexLanes<L::Scalar> for Complex<L> {
    const IS_INTERLEAVED: bool = false;

    #[inline(always)]
    fn from_places(value: impl Fn(usize) -> L::Scalar) -> Self {
        Self {
            re: L::pack([value(0), value(1), value(2), value(3)]),
            im: L::pack([value(4), value(5), value(6), value(7)]),
        }
    }
    #[inline(always)]
    fn at(&self, place: usize) -> L::Scalar {
        if place < WIDTH { &self.re } else { &self.im }.lanes()[place % WIDTH]
    }
    #[inline(always)]
    fn at_mut(&mut self, place: usize) -> &mut L::Scalar {
        &mut if place < WIDTH { &mut self.re } else { &mut self.im }.lanes_mut()[place % WIDTH]
    }
}
