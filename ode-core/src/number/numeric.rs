//! The algebra of plain values, one or in lanes.

use core::marker::PhantomData;

use super::algebra::{Algebra, each};
use super::math::{self, Binary, BinaryKind, Shape, Unary};
use super::{AsStored, Isa, Known, Mask, Number, Widen, under};

/// Decides the comparisons and `floor`s at which the equations switch.
pub trait Switches<V: Number> {
    /// Whether the answers are simply the true ones.
    const LIVE: bool = false;
    /// Whether [`Switches::clamps`] can hold.
    const MAY_CLAMP: bool = false;
    /// Whether the switches are all that is wanted of the equations.
    const ONLY_READS: bool = false;

    /// `truth` is how `a` and `b` compare now.
    fn compare(&mut self, truth: V::Mask, a: V, b: V) -> V::Mask;
    fn floor(&mut self, a: V) -> V;

    #[inline(always)]
    fn crosses(&mut self, a: V, b: V) -> V::Mask {
        V::equal(a, b)
    }

    /// Whether an argument that is past the edge of its domain counts as on it.
    #[inline(always)]
    fn clamps(&self) -> bool {
        false
    }
}

/// Switches as `W` does, and clamps if told to.
pub struct Clamped<W>(pub W, pub bool);

impl<V: Number, W: Switches<V>> Switches<V> for Clamped<W> {
    const LIVE: bool = W::LIVE;
    const MAY_CLAMP: bool = true;
    const ONLY_READS: bool = W::ONLY_READS;

    #[inline(always)]
    fn compare(&mut self, truth: V::Mask, a: V, b: V) -> V::Mask {
        self.0.compare(truth, a, b)
    }
    #[inline(always)]
    fn floor(&mut self, a: V) -> V {
        self.0.floor(a)
    }
    #[inline(always)]
    fn crosses(&mut self, a: V, b: V) -> V::Mask {
        self.0.crosses(a, b)
    }
    #[inline(always)]
    fn clamps(&self) -> bool {
        self.1
    }
}

pub struct Live;

impl<V: Number> Switches<V> for Live {
    const LIVE: bool = true;

    #[inline(always)]
    fn compare(&mut self, truth: V::Mask, _: V, _: V) -> V::Mask {
        truth
    }
    #[inline(always)]
    fn floor(&mut self, a: V) -> V {
        math::floor(a)
    }
}

/// Values of type `V`, from constants that `L` widens.
pub struct Numeric<I, V, L, W = Live>(pub W, PhantomData<(I, V, L)>);

impl<I, V, L, W> Numeric<I, V, L, W> {
    #[inline(always)]
    pub fn new(switches: W) -> Self {
        Self(switches, PhantomData)
    }
}

impl<I, V: Number, L, W: Switches<V>> Numeric<I, V, L, W> {
    /// `a`, or the nearer end of its domain if that clamps. NaN stays.
    #[inline(always)]
    fn within(&self, a: V, [from, to]: [f64; 2]) -> V {
        if const { W::MAY_CLAMP } && self.0.clamps() {
            V::smaller(V::constant(to), V::larger(V::constant(from), a))
        } else {
            a
        }
    }

    /// A whole exponent takes any base.
    #[inline(always)]
    fn base_for(&self, a: V, exponent: V) -> V {
        if const { W::MAY_CLAMP } && self.0.clamps() {
            V::select(V::equal(math::floor(exponent), exponent), a, self.within(a, NON_NEGATIVE))
        } else {
            a
        }
    }
}

/// One copy for all the calls in a long function, which then stays in the processor's caches.
#[inline(never)]
pub(super) fn apply_apart<I: Isa, V: Number, F: Unary, const N: usize>(values: &mut [V; N]) {
    under!(I::enter, [values], *values = V::apply_each::<I, F, N>(*values));
}

/// Works on `values` four at a time, if that can put them in lanes, and else on `one`. The result for each does
/// not depend on its place.
#[inline(always)]
fn in_fours<I: Isa, V: Number>(
    values: &mut [V],
    four: impl Fn([V; 4]) -> [V; 4],
    one: impl Fn(V) -> V,
) {
    if const { !I::TUNED || size_of::<V>() > 16 } {
        for value in values {
            *value = one(*value);
        }
        return;
    }
    let (whole, rest) = values.as_chunks_mut::<4>();
    let mut last = rest.first().map(|_| core::array::from_fn(|k| rest[k.min(rest.len() - 1)]));
    for part in [whole, last.as_mut_slice()] {
        for group in part {
            *group = four(*group);
        }
    }
    rest.iter_mut().zip(last.iter().flatten()).for_each(|(to, &from)| *to = from);
}

#[inline(never)]
fn apply_to_all<I: Isa, V: Number, F: Unary>(values: &mut [V]) {
    under!(I::enter, [values], {
        in_fours::<I, V>(
            values,
            #[inline(always)]
            |x| V::apply_each::<I, F, 4>(x),
            #[inline(always)]
            |x| V::apply::<F>(x),
        )
    });
}

#[inline(never)]
fn raise_all<I: Isa, V: Number>(values: &mut [V], exponent: &V) {
    under!(I::enter, [values], {
        in_fours::<I, V>(
            values,
            #[inline(always)]
            |x| V::powers::<I, 4>(x, [*exponent; 4]),
            #[inline(always)]
            |x| math::pow(x, *exponent),
        )
    });
}

const NON_NEGATIVE: [f64; 2] = [0.0, f64::INFINITY];

/// Evaluates an expression in `$x` for each of some numbers, in lanes if they are single.
macro_rules! together {
    ($numbers:ident, |$x:ident| $value:expr) => {
        match V::in_lanes::<I, N>(
            $numbers,
            #[inline(always)]
            |$x| $value,
        ) {
            Some(values) => values,
            None => each(
                $numbers,
                #[inline(always)]
                |$x| $value,
            ),
        }
    };
}

impl<I: Isa, V: Number, L: Widen<V>, W: Switches<V>> Algebra for Numeric<I, V, L, W> {
    type Constant = L::Stored;
    type Value = V;
    type Mask = V::Mask;

    const IS_TUNED: bool = I::TUNED;

    #[inline(always)]
    fn lift(c: L::Stored) -> V {
        L::load(c)
    }
    #[inline(always)]
    fn neg(a: V) -> V {
        -a
    }
    #[inline(always)]
    fn add(a: V, b: V) -> V {
        a + b
    }
    #[inline(always)]
    fn sub(a: V, b: V) -> V {
        a - b
    }
    #[inline(always)]
    fn scale(c: L::Stored, a: V) -> V {
        L::scale(c, a)
    }
    #[inline(always)]
    fn scale_add(c: L::Stored, a: V, b: V) -> V {
        L::scale_add::<I>(c, a, b)
    }
    #[inline(always)]
    fn over(a: V, c: L::Stored) -> V {
        L::over::<I>(a, c, None)
    }
    #[inline(always)]
    fn shrink(a: V, c: L::Stored, inverse: L::Stored) -> V {
        L::over::<I>(a, c, Some(inverse))
    }
    #[inline(always)]
    fn flag(holds: <L::Stored as Number>::Mask) -> V::Mask {
        L::mask(holds)
    }
    #[inline(always)]
    fn holds(mask: V::Mask) -> bool {
        mask.any()
    }
    #[inline(always)]
    fn select(condition: V::Mask, yes: V, no: V) -> V {
        V::select(condition, yes, no)
    }
    #[inline(always)]
    fn mul(&mut self, a: V, b: V) -> V {
        a * b
    }
    #[inline(always)]
    fn fma(&mut self, a: V, b: V, c: V) -> V {
        I::fma(a, b, c)
    }
    #[inline(always)]
    fn square(&mut self, a: V) -> V {
        V::squared(a)
    }
    #[inline(always)]
    fn lowered_power(&mut self, a: V, exponent: V, power: V) -> V {
        let is_zero = V::equal(a, V::constant(0.0));
        if is_zero.any() {
            V::select(is_zero, math::pow(a, exponent - V::constant(1.0)), power / a)
        } else {
            power / a
        }
    }
    #[inline(always)]
    fn div(&mut self, a: V, b: V) -> V {
        a / b
    }
    #[inline(always)]
    fn recip(&mut self, a: V) -> V {
        V::reciprocal(a)
    }
    #[inline(always)]
    fn share(&mut self, c: L::Stored, b: V, inverse: V) -> V {
        I::quotient(L::load(c), b, inverse)
    }
    #[inline(always)]
    fn quotient(&mut self, a: V, b: V, inverse: V) -> V {
        I::quotient(a, b, inverse)
    }
    #[inline(always)]
    fn chain(&mut self, partial: V, tangent: V) -> V {
        math::chain(partial, tangent)
    }
    #[inline(always)]
    fn half_power<const HALVES: i32>(&mut self, a: V) -> V {
        V::half_power::<HALVES>(self.within(a, NON_NEGATIVE))
    }
    #[inline(always)]
    fn recips<const N: usize>(&mut self, a: [V; N]) -> [V; N] {
        together!(a, |x| Number::reciprocal(x))
    }
    #[inline(always)]
    fn half_powers<const HALVES: i32, const N: usize>(&mut self, a: [V; N]) -> [V; N] {
        let a = each(
            a,
            #[inline(always)]
            |a| self.within(a, NON_NEGATIVE),
        );
        together!(a, |x| Number::half_power::<HALVES>(x))
    }
    #[inline(always)]
    fn apply_each<F: Unary, const N: usize>(&mut self, a: [V; N]) -> [V; N] {
        if const { !I::TUNED || size_of::<V>() <= 16 } {
            return V::apply_each::<I, F, N>(a);
        }
        let mut values = a;
        apply_apart::<I, V, F, N>(&mut values);
        values
    }
    #[inline(always)]
    fn result(value: V) -> V {
        if W::ONLY_READS { V::constant(0.0) } else { value }
    }
    #[inline(always)]
    fn of_constants() -> impl Algebra<Constant = L::Stored, Value = L::Stored> {
        Numeric::<I, _, AsStored>::new(Live)
    }
    #[inline(always)]
    fn apply_all<F: Unary>(&mut self, values: &mut [V]) {
        // No switch reads these.
        if const { !W::ONLY_READS } {
            apply_to_all::<I, V, F>(values);
        }
    }
    #[inline(always)]
    fn power_all(&mut self, values: &mut [V], exponent: L::Stored) {
        if const { !W::ONLY_READS } {
            values.iter_mut().for_each(|value| *value = self.base_for(*value, L::load(exponent)));
            raise_all::<I, V>(values, &L::load(exponent));
        }
    }
    #[inline(always)]
    fn power(&mut self, a: V, exponent: L::Stored) -> V {
        math::pow(self.base_for(a, L::load(exponent)), L::load(exponent))
    }
    #[inline(always)]
    fn powers<const N: usize>(&mut self, pairs: [(V, L::Stored); N]) -> [V; N] {
        let [mut bases, mut exponents] = [[pairs[0].0; N]; 2];
        for k in 0..N {
            exponents[k] = L::load(pairs[k].1);
            bases[k] = self.base_for(pairs[k].0, exponents[k]);
        }
        V::powers::<I, N>(bases, exponents)
    }
    #[inline(always)]
    fn apply<F: Unary>(&mut self, a: V) -> V {
        match F::SHAPE {
            // A logarithm is not finite at its edge, so nothing can rest there.
            Shape::Monotone(from, to) if W::MAY_CLAMP && F::value(from).is_finite() => {
                V::apply::<F>(self.within(a, [from, to]))
            }
            _ => V::apply::<F>(a),
        }
    }
    #[inline(always)]
    fn apply2<F: Binary>(&mut self, a: V, b: V) -> V {
        V::apply2::<F>(if F::KIND == BinaryKind::Power { self.base_for(a, b) } else { a }, b)
    }
    #[inline(always)]
    fn external<const N: usize>(
        &mut self,
        derivative: usize,
        arguments: [V; N],
        known: &impl Known<V::Scalar, N>,
    ) -> V {
        V::external(derivative, arguments, known)
    }
    #[inline(always)]
    fn less(&mut self, a: V, b: V) -> V::Mask {
        self.0.compare(V::less(a, b), a, b)
    }
    #[inline(always)]
    fn less_equal(&mut self, a: V, b: V) -> V::Mask {
        self.0.compare(V::less_equal(a, b), a, b)
    }
    #[inline(always)]
    fn equal(&mut self, a: V, b: V) -> V::Mask {
        V::equal(a, b)
    }
    #[inline(always)]
    fn crosses(&mut self, a: V, b: V) -> V::Mask {
        self.0.crosses(a, b)
    }
    #[inline(always)]
    fn floor(&mut self, a: V) -> V {
        self.0.floor(a)
    }
    #[inline(always)]
    fn magnitude(a: V) -> Option<V> {
        if const { W::LIVE } { Some(V::magnitude(a)) } else { None }
    }
    /// NaN if either is: a value outside its domain must not be hidden by `min` or `max`.
    #[inline(always)]
    fn either(takes_b: V::Mask, a: V, b: V) -> V {
        V::select(takes_b & V::is_number(a) | !V::is_number(b), b, a)
    }
    #[inline(always)]
    fn outline(&mut self, work: impl FnOnce(&mut Self)) {
        under!(I::outline, || work(self));
    }
}
