//! The Taylor coefficients of the solution at one point.

use core::marker::PhantomData;

use super::MAX_ORDER;
use super::convolution::{convolve, copy_groups};
use crate::algebra::{Coefficients, Frozen, Series};
use crate::error::{Cause, check_memory};
use crate::model::Expansible;
use crate::number::{Grouped, Isa, Mask, Number, all_finite, under};
use crate::storage::{Buffer, Layout, Rows, Vector};

/// The most states, and the most slots, of a small system.
const FEW: usize = 16;

pub struct Expansion<E: Expansible> {
    /// For each order, the left factors of all slots and then the right ones.
    factors: Rows<E::Products, E::Value, { 2 * MAX_ORDER }>,
    convolutions: Vector<E::Products, E::Value>,
    /// The slots in use, rounded up to whole lanes.
    slots: usize,
    /// The reciprocal of each order.
    reciprocals: [E::Value; MAX_ORDER + 1],
}

#[inline(always)]
fn halves<V>(factors: &mut [V]) -> Coefficients<&mut [V]> {
    let (left, right) = factors.split_at_mut(factors.len() / 2);
    Coefficients { left, right }
}

/// Coefficient 0 of f, with its factors in `first`. Returns the slots that it took.
#[inline(always)]
fn first_pass<E: Expansible, I: Isa>(
    equations: &E,
    first: &mut [E::Value],
    t: E::Value,
    y: &[E::Value],
    f: &mut [E::Value],
) -> usize {
    let (one, mut modes) = (E::Value::constant(1.0), equations.modes());
    loop {
        let (first, own, switches) = (halves(first), halves(&mut []), Frozen(modes.iter()));
        let mut algebra = Series::<I, _, true> {
            first,
            own,
            convolutions: &[],
            order: one,
            per_order: one,
            switches,
            slots: 0,
            steepest: Number::constant(0.0),
            isa: PhantomData,
        };
        equations.evaluate_in(&mut algebra, t, y, f);
        // Past its switch, a branch may be outside its domain. The true one has to do there.
        if core::mem::take(&mut modes).is_empty() || all_finite::<I, _>(f).all() {
            return algebra.slots;
        }
    }
}

impl<E: Expansible> Expansion<E> {
    /// The slots in a row of factors, if that is known.
    const STRIDE: Option<usize> = match E::MAX_PRODUCTS {
        Some(most) => Some(most.next_multiple_of(E::Value::GROUP_LEN)),
        None => None,
    };
    const IS_SMALL: bool = matches!((E::Size::LEN, E::MAX_PRODUCTS), (Some(..=FEW), Some(..=FEW)));

    /// `scratch` is two vectors of the state's size.
    #[inline(always)]
    pub fn new<I: Isa>(
        equations: &E,
        order: usize,
        [y, f]: [&mut [E::Value]; 2],
    ) -> Result<Self, Cause> {
        let zero = E::Value::constant(0.0);
        let slots = under!(I::outline, || first_pass::<E, I>(equations, &mut [], zero, y, f))
            .next_multiple_of(E::Value::GROUP_LEN);
        let stride = Self::STRIDE.unwrap_or(slots);
        check_memory(
            "the Taylor series",
            (2 * order * size_of::<E::Value>()) as f64 * stride as f64,
            "use `Vern9`",
        )?;
        let (factors, convolutions) = (
            Buffer::filled(2 * order * stride, zero),
            <Vector<E::Products, _>>::filled(stride, zero),
        );
        if convolutions.len() < slots {
            return Err(Cause::Input(
                "the Taylor series of a system with loops needs the `alloc` feature",
            ));
        }
        let mut reciprocals = [zero; MAX_ORDER + 1];
        for (k, reciprocal) in reciprocals.iter_mut().enumerate().take(order + 1).skip(1) {
            *reciprocal = E::Value::constant(1.0) / E::Value::constant(k as f64);
        }
        Ok(Self { factors, convolutions, slots, reciprocals })
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        Self::STRIDE.unwrap_or(self.slots)
    }

    /// Evaluates f, which starts an expansion at this point.
    #[inline(always)]
    pub fn start<I: Isa>(
        &mut self,
        equations: &E,
        t: E::Value,
        y: &[E::Value],
        f: &mut [E::Value],
    ) {
        if const { I::TUNED && Self::IS_SMALL } {
            return self.start_here::<I>(equations, t, y, f);
        }
        under!(
            I::outline,
            [this = self, equations, y, f],
            this.start_here::<I>(equations, t, y, f)
        );
    }

    #[inline(always)]
    fn start_here<I: Isa>(
        &mut self,
        equations: &E,
        t: E::Value,
        y: &[E::Value],
        f: &mut [E::Value],
    ) {
        let (n, stride) = (equations.len(), self.stride());
        first_pass::<E, I>(equations, &mut self.factors[..2 * stride], t, &y[..n], &mut f[..n]);
    }

    /// Fills `terms` with the coefficients from 1 to `order`, in a time whose unit is `unit`. Returns
    /// log₂ of the step, in units, that keeps roots and exponentials within their scales.
    #[inline(always)]
    pub fn complete<I: Isa>(
        &mut self,
        equations: &E,
        order: usize,
        unit: E::Value,
        derivative: &[E::Value],
        terms: &mut [E::Value],
    ) -> E::Value {
        let (n, stride, zero) = (equations.len(), self.stride(), E::Value::constant(0.0));
        let (first, factors) = self.factors.split_at_mut(2 * stride);
        // One order waits for the last, so a small system keeps what they share in registers.
        let (mut term, mut own, mut sums) = ([zero; FEW], [zero; 2 * FEW], [zero; FEW]);
        for i in 0..n {
            terms[i] = derivative[i] * unit;
        }
        if const { I::TUNED && Self::IS_SMALL } {
            term[..n].copy_from_slice(&terms[..n]);
        } else {
            self.convolutions[..stride].fill(zero);
        }
        let mut rate = E::Value::constant(f64::NEG_INFINITY);
        for k in 1..order {
            let pass = Pass {
                t: if k == 1 { unit } else { zero },
                order: Number::constant(k as i32 as f64),
                per_order: self.reciprocals[k],
                scale: unit * self.reciprocals[k + 1],
            };
            let (older, rest) = factors.split_at_mut(2 * (k - 1) * stride);
            let (row, (known, next)) = (&mut rest[..2 * stride], terms.split_at_mut(k * n));
            if const { I::TUNED && Self::IS_SMALL } {
                let (y, own, sums) = (term, &mut own[..2 * stride], &mut sums[..stride]);
                let steepest =
                    pass.run::<E, I>(equations, [first, own], sums, &y[..n], &mut term[..n]);
                rate = pass.raised(rate, steepest);
                next[..n].copy_from_slice(&term[..n]);
                copy_groups::<I, _>(own, row);
                convolve::<I, _>(older, own, sums);
                continue;
            }
            let (first, own, sums) = (&mut *first, &mut *row, &self.convolutions[..stride]);
            let steepest = under!(I::outline, [first, own, sums, f = next], {
                let (n, stride) = (equations.len(), Self::STRIDE.unwrap_or(sums.len()));
                let factors = [&mut first[..2 * stride], &mut own[..2 * stride]];
                let y = &known[known.len() - n..];
                pass.run::<E, I>(equations, factors, &sums[..stride], y, &mut f[..n])
            });
            rate = pass.raised(rate, steepest);
            if k + 1 < order {
                convolve::<I, _>(older, row, &mut self.convolutions[..self.slots]);
            }
        }
        // With each term below 2⁻ᵏ of the scale, their sum is below the scale.
        -rate - Number::constant(1.0)
    }
}

/// What differs from one order to the next.
struct Pass<V> {
    /// The coefficient of the time.
    t: V,
    order: V,
    per_order: V,
    /// What turns a coefficient of f into the next one of the solution.
    scale: V,
}

impl<V: Number> Pass<V> {
    #[inline(always)]
    fn run<E: Expansible<Value = V>, I: Isa>(
        &self,
        equations: &E,
        [first, own]: [&mut [V]; 2],
        convolutions: &[V],
        y: &[V],
        next: &mut [V],
    ) -> V {
        let mut algebra = Series::<I, _, false> {
            first: halves(first),
            own: halves(own),
            convolutions,
            order: self.order,
            per_order: self.per_order,
            switches: Frozen([].iter()),
            slots: 0,
            steepest: Number::constant(0.0),
            isa: PhantomData,
        };
        equations.evaluate_in(&mut algebra, self.t, y, next);
        for x in next {
            *x = *x * self.scale;
        }
        algebra.steepest
    }

    /// log₂ of a rate, raised to what this order's steepest coefficient implies.
    #[inline(always)]
    fn raised(&self, rate: V, steepest: V) -> V {
        let is_guarded = V::less(V::constant(0.0), steepest);
        V::select(is_guarded, V::larger(V::rough_log2(steepest) * self.per_order, rate), rate)
    }
}
