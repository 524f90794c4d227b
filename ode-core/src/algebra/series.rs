//! The algebra of one coefficient of a power series.
//!
//! Coefficient k of a product is linear in coefficient k of its factors, plus a convolution of
//! their earlier ones, and every other function reduces to products. So each nonlinear operation
//! takes a *slot*, where it keeps its two factors, and between passes the convolutions of all the
//! slots are summed together in SIMD.

use core::marker::PhantomData;

use super::slots::EXPONENT_BITS;
use super::{Algebra, Live, Numeric, Switches};
use crate::algebra::Frozen;
use crate::number::math::{self, Binary, BinaryKind, Shape, Unary};
use crate::number::{AsStored, Isa, Known, Mask, Number, under};

/// How far a step may move an exponent that is near 0.
const EXPONENT_SCALE: f64 = 16.0;

/// The Taylor coefficients of the two factors in each slot, for one order.
pub struct Coefficients<R> {
    pub left: R,
    pub right: R,
}

/// With `FIRST` it computes coefficient 0, and otherwise coefficient `order`.
pub struct Series<'a, I, V: Number, const FIRST: bool> {
    /// Order 0 is not in any convolution, so it holds whatever the slot needs later.
    pub first: Coefficients<&'a mut [V]>,
    pub own: Coefficients<&'a mut [V]>,
    pub convolutions: &'a [V],
    pub order: V,
    pub per_order: V,
    pub switches: Frozen<'a, V::Scalar>,
    pub slots: usize,
    /// The largest of this order's coefficients that [`Series::guard`] was shown.
    pub steepest: V,
    pub isa: PhantomData<I>,
}

impl<I: Isa, V: Number, const FIRST: bool> Series<'_, I, V, FIRST> {
    #[inline(always)]
    fn slot(&mut self) -> usize {
        self.slots += 1;
        self.slots - 1
    }

    /// While the slots are being counted, there is no room for coefficients.
    #[inline(always)]
    fn keep_first(&mut self, slot: usize, left: V, right: V) {
        if slot < self.first.left.len() {
            (self.first.left[slot], self.first.right[slot]) = (left, right);
        }
    }

    #[inline(always)]
    fn keep(&mut self, slot: usize, left: V, right: V) {
        (self.own.left[slot], self.own.right[slot]) = (left, right);
    }

    #[inline(always)]
    fn remember(&mut self, outcome: impl FnOnce(&mut Self) -> V::Mask) -> V::Mask {
        let (slot, zero) = (self.slot(), V::constant(0.0));
        if !FIRST {
            return V::less(zero, self.first.left[slot]);
        }
        let holds = outcome(self);
        self.keep_first(slot, V::select(holds, V::constant(1.0), zero), zero);
        holds
    }

    /// A series does not show where a root touches 0 and turns back, nor that an exponential which
    /// is negligible now will soon matter. So a step must not change their arguments by more than
    /// some scale. This takes a coefficient of one, over that scale.
    #[inline(always)]
    fn guard(&mut self, coefficient: V) {
        self.steepest = V::larger(V::magnitude(coefficient), self.steepest);
    }

    /// A coefficient of ∫ g dx, where the slot holds x′ and g.
    #[inline(always)]
    fn integral(&self, slot: usize, x: V) -> V {
        I::fma(x, self.first.right[slot], self.convolutions[slot] * self.per_order)
    }

    #[inline(always)]
    fn keep_integrand(&mut self, slot: usize, x: V, g: V) {
        if FIRST {
            self.keep_first(
                slot,
                V::constant(1.0) / (V::magnitude(x) + V::constant(EXPONENT_SCALE)),
                g,
            )
        } else {
            self.keep(slot, x * self.order, g)
        }
    }

    /// From x w′ = c w x′. `value` gives coefficient 0.
    #[inline(always)]
    fn general_power(&mut self, x: V, c: V, value: impl FnOnce(V) -> V) -> V {
        let (plain, weighted, one) = (self.slot(), self.slot(), V::constant(1.0));
        if FIRST {
            let (w, inverse) = (value(x), one / x);
            self.keep_first(plain, inverse, c * w * inverse);
            return w;
        }
        let earlier = I::fma(
            (c + one) * self.per_order,
            self.convolutions[weighted],
            -self.convolutions[plain],
        );
        let w = I::fma(x, self.first.right[plain], earlier * self.first.left[plain]);
        self.keep(plain, x, w);
        self.keep(weighted, x * self.order, w);
        w
    }
}

impl<I: Isa, V: Number, const FIRST: bool> Algebra for Series<'_, I, V, FIRST> {
    type Constant = V;
    type Value = V;
    type Mask = V::Mask;

    // Slots go by the order of the calls, so the passes of every instruction set need one form.
    const IS_TUNED: bool = cfg!(not(debug_assertions));

    #[inline(always)]
    fn lift(c: V) -> V {
        if FIRST { c } else { V::constant(-0.0) }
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
    fn scale(c: V, a: V) -> V {
        c * a
    }
    #[inline(always)]
    fn scale_add(c: V, a: V, b: V) -> V {
        I::fma(c, a, b)
    }
    #[inline(always)]
    fn over(a: V, c: V) -> V {
        a / c
    }
    #[inline(always)]
    fn flag(holds: V::Mask) -> V::Mask {
        holds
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
        self.fma(a, b, V::constant(-0.0))
    }

    #[inline(always)]
    fn fma(&mut self, a: V, b: V, c: V) -> V {
        let slot = self.slot();
        if FIRST {
            self.keep_first(slot, a, b);
            return I::fma(a, b, c);
        }
        self.keep(slot, a, b);
        let earlier = c + self.convolutions[slot];
        I::fma(a, self.first.right[slot], I::fma(b, self.first.left[slot], earlier))
    }

    #[inline(always)]
    fn square(&mut self, a: V) -> V {
        let slot = self.slot();
        if FIRST {
            self.keep_first(slot, a + a, a);
            return a * a;
        }
        self.keep(slot, a, a);
        I::fma(a, self.first.left[slot], self.convolutions[slot])
    }

    #[inline(always)]
    fn div(&mut self, a: V, b: V) -> V {
        let slot = self.slot();
        if FIRST {
            self.keep_first(slot, V::constant(1.0) / b, a / b);
            return a / b;
        }
        let quotient =
            I::fma(-b, self.first.right[slot], a - self.convolutions[slot]) * self.first.left[slot];
        self.keep(slot, b, quotient);
        quotient
    }

    #[inline(always)]
    fn half_power<const HALVES: i32>(&mut self, a: V) -> V {
        if HALVES != 1 {
            // The pole of a lower power is too strong for another factor to hide.
            if !FIRST && HALVES >= -1 {
                self.guard(a * self.first.left[self.slots]);
            }
            return self.general_power(
                a,
                V::constant(f64::from(HALVES) / 2.0),
                V::half_power::<HALVES>,
            );
        }
        let slot = self.slot();
        if FIRST {
            self.keep_first(slot, V::constant(0.5) / V::root(a), a);
            return V::root(a);
        }
        // The root of a series that is 0 so far is 0 too, though its derivative is infinite.
        let root = math::chain(self.first.left[slot], a - self.convolutions[slot]);
        self.guard((root + root) * self.first.left[slot]);
        self.keep(slot, root, root);
        root
    }

    #[inline(always)]
    fn power(&mut self, a: V, exponent: V) -> V {
        let base = self.slots;
        let general = self.general_power(
            a,
            exponent,
            #[inline(always)]
            |a| math::pow(a, exponent),
        );
        let in_range = V::less_equal(V::constant(0.0), exponent)
            & V::less(exponent, V::constant(f64::from(1 << EXPONENT_BITS)));
        let (is_integer, end) =
            (in_range & V::equal(math::floor(exponent), exponent), self.slots + 2 * EXPONENT_BITS);
        if !FIRST {
            self.guard(V::select(is_integer, V::constant(0.0), a * self.first.left[base]));
        }
        let (mut product, mut rest) = (Self::number(1.0), exponent);
        for bit in (0..EXPONENT_BITS).rev().filter(|_| is_integer.any()) {
            let place = V::constant(f64::from(1 << bit));
            let (is_set, square) = (V::less_equal(place, rest), self.square(product));
            (product, rest) = (
                V::select(is_set, self.mul(square, a), square),
                V::select(is_set, rest - place, rest),
            );
        }
        self.slots = end;
        V::select(is_integer, product, general)
    }

    #[inline(always)]
    fn apply<F: Unary>(&mut self, a: V) -> V {
        let slot = self.slot();
        let value = if FIRST { V::apply::<F>(a) } else { self.integral(slot, a) };
        if const { !FIRST && matches!(F::SHAPE, Shape::Monotone(f64::NEG_INFINITY, _) | Shape::Valley) }
        {
            self.guard(a * self.first.left[slot]);
        }
        let derivative = if const { F::CURVATURE == 0.0 } {
            F::derivative(self, a, value)
        } else {
            let partner = self.slot();
            let derivative = if FIRST {
                F::derivative(&mut Numeric::<I, V, AsStored>::new(Live), a, value)
            } else {
                self.integral(partner, a)
            };
            self.keep_integrand(partner, a, V::constant(F::CURVATURE) * value);
            derivative
        };
        self.keep_integrand(slot, a, derivative);
        value
    }

    #[inline(always)]
    fn apply2<F: Binary>(&mut self, a: V, b: V) -> V {
        if F::KIND == BinaryKind::Length {
            let squares = self.square(a) + self.square(b);
            return self.half_power::<1>(squares);
        }
        let slots = [self.slot(), self.slot()];
        let value = if FIRST {
            V::apply2::<F>(a, b)
        } else {
            self.integral(slots[0], a) + self.integral(slots[1], b)
        };
        let partials = F::partials(self, [a, b], value);
        self.keep_integrand(slots[0], a, partials[0]);
        self.keep_integrand(slots[1], b, partials[1]);
        value
    }

    /// A system that calls outside code on a state is refused this algebra at compile time.
    fn external<const N: usize>(&mut self, _: usize, _: [V; N], _: &impl Known<V::Scalar, N>) -> V {
        V::constant(f64::NAN)
    }

    #[inline(always)]
    fn less(&mut self, a: V, b: V) -> V::Mask {
        self.remember(
            #[inline(always)]
            |this| this.switches.compare(V::less(a, b), a, b),
        )
    }
    #[inline(always)]
    fn less_equal(&mut self, a: V, b: V) -> V::Mask {
        self.remember(
            #[inline(always)]
            |this| this.switches.compare(V::less_equal(a, b), a, b),
        )
    }
    #[inline(always)]
    fn equal(&mut self, a: V, b: V) -> V::Mask {
        self.remember(
            #[inline(always)]
            |_| V::equal(a, b),
        )
    }
    #[inline(always)]
    fn floor(&mut self, a: V) -> V {
        if FIRST { self.switches.floor(a) } else { V::constant(-0.0) }
    }
    #[inline(always)]
    fn outline(&mut self, work: impl FnOnce(&mut Self)) {
        under!(I::outline, || work(self));
    }
}
