//! The Taylor coefficients of the solution at one point.

use core::marker::PhantomData;

use super::MOST_ORDER;
use crate::algebra::{Notes, Series};
use crate::error::{Cause, check_memory};
use crate::events::Frozen;
use crate::model::Equations;
use crate::number::{Isa, Mask, Number, WIDTH, all_finite};
use crate::storage::{Buffer, Rows, Vector};

pub struct Expansion<E: Equations> {
    /// For each order, the left notes of all slots and then the right ones.
    notes: Rows<E::Products, E::Value, { 2 * MOST_ORDER }>,
    convolutions: Vector<E::Products, E::Value>,
    /// The slots in use, rounded up to whole lanes.
    slots: usize,
    /// The reciprocal of each order.
    reciprocals: [E::Value; MOST_ORDER + 1],
}

#[inline(always)]
fn halves<V>(notes: &mut [V]) -> Notes<&mut [V]> {
    let (left, right) = notes.split_at_mut(notes.len() / 2);
    Notes { left, right }
}

/// Coefficient 0 of f, with its notes in `first`. Returns the slots that it took.
#[inline(always)]
fn first_pass<E: Equations, I: Isa>(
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
            isa: PhantomData,
        };
        equations.evaluate_in(&mut algebra, t, y, f);
        // Past its switch, a branch may be outside its domain. The true one has to do there.
        if core::mem::take(&mut modes).is_empty() || all_finite::<I, _>(f).all() {
            return algebra.slots;
        }
    }
}

impl<E: Equations> Expansion<E> {
    /// `scratch` is two vectors of the state's size.
    #[inline(always)]
    pub fn new<I: Isa>(
        equations: &E,
        order: usize,
        [y, f]: [&mut [E::Value]; 2],
    ) -> Result<Self, Cause> {
        let zero = E::Value::constant(0.0);
        let slots = I::outline(
            #[inline(always)]
            || first_pass::<E, I>(equations, &mut [], zero, y, f),
        )
        .next_multiple_of(WIDTH);
        let stride = E::MOST_PRODUCTS.unwrap_or(slots);
        check_memory(
            "the Taylor series",
            (2 * order * size_of::<E::Value>()) as f64 * stride as f64,
            "use `Vern9`",
        )?;
        let (notes, convolutions) = (
            Buffer::filled(2 * order * stride, zero),
            <Vector<E::Products, _>>::filled(stride, zero),
        );
        if convolutions.len() < slots {
            return Err(Cause::Input(
                "the Taylor series of a system with loops needs the `alloc` feature",
            ));
        }
        let mut reciprocals = [zero; MOST_ORDER + 1];
        for (k, reciprocal) in reciprocals.iter_mut().enumerate().take(order + 1).skip(1) {
            *reciprocal = E::Value::constant(1.0) / E::Value::constant(k as f64);
        }
        Ok(Self { notes, convolutions, slots, reciprocals })
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        E::MOST_PRODUCTS.unwrap_or(self.slots)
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
        I::outline(
            #[inline(always)]
            || {
                let (n, stride) = (equations.len(), self.stride());
                first_pass::<E, I>(
                    equations,
                    &mut self.notes[..2 * stride],
                    t,
                    &y[..n],
                    &mut f[..n],
                );
            },
        );
    }

    /// Fills `terms` with the coefficients from 1 to `order`, in a time whose unit is `unit`.
    #[inline(always)]
    pub fn complete<I: Isa>(
        &mut self,
        equations: &E,
        order: usize,
        unit: E::Value,
        slope: &[E::Value],
        terms: &mut [E::Value],
    ) {
        let (n, stride, zero) = (equations.len(), self.stride(), E::Value::constant(0.0));
        (0..n).for_each(
            #[inline(always)]
            |i| terms[i] = slope[i] * unit,
        );
        self.convolutions[..stride].fill(zero);
        for k in 1..order {
            let (known, rest) = terms.split_at_mut(k * n);
            let (earlier, own) = self.notes.split_at_mut(2 * k * stride);
            let mut algebra = Series::<I, _, false> {
                first: halves(&mut earlier[..2 * stride]),
                own: halves(&mut own[..2 * stride]),
                convolutions: &self.convolutions[..stride],
                order: Number::constant(k as i32 as f64),
                per_order: self.reciprocals[k],
                switches: Frozen([].iter()),
                slots: 0,
                isa: PhantomData,
            };
            let (term, scale) = (&mut rest[..n], unit * self.reciprocals[k + 1]);
            higher_pass(
                equations,
                &mut algebra,
                if k == 1 { unit } else { zero },
                &known[(k - 1) * n..][..n],
                term,
            );
            term.iter_mut().for_each(
                #[inline(always)]
                |x| *x = *x * scale,
            );
            if k + 1 < order {
                let slots = if E::MOST_PRODUCTS.is_some_and(|most| most <= WIDTH) {
                    stride
                } else {
                    self.slots
                };
                convolve::<I, _>(
                    &self.notes[2 * stride..2 * (k + 1) * stride],
                    stride,
                    &mut self.convolutions[..slots],
                );
            }
        }
    }
}

#[inline(always)]
fn higher_pass<E: Equations, I: Isa>(
    equations: &E,
    algebra: &mut Series<'_, I, E::Value, false>,
    t: E::Value,
    y: &[E::Value],
    f: &mut [E::Value],
) {
    equations.evaluate_in(algebra, t, y, f);
}

/// For each slot, the sum of its left notes times its right notes in reverse.
#[inline(always)]
fn convolve<I: Isa, V: Number>(notes: &[V], stride: usize, sums: &mut [V]) {
    let mut done = 0;
    if const { I::TUNED && size_of::<V>() <= 8 } {
        done = convolve_blocks::<I, V, { 4 * WIDTH }>(notes, stride, sums, done);
    }
    if const { size_of::<V>() <= 8 } {
        convolve_blocks::<I, V, WIDTH>(notes, stride, sums, done);
    } else {
        convolve_blocks::<I, V, 2>(notes, stride, sums, done);
    }
}

#[inline(always)]
fn convolve_blocks<I: Isa, V: Number, const BLOCK: usize>(
    notes: &[V],
    stride: usize,
    sums: &mut [V],
    mut from: usize,
) -> usize {
    while from + BLOCK <= sums.len().min(stride) {
        // From the middle outwards, so that only the last products wait for the newest notes.
        let count = notes.len() / (2 * stride);
        let (older, newer) =
            (&notes[..count / 2 * 2 * stride], &notes[count.div_ceil(2) * 2 * stride..]);
        let block = crate::methods::weights::closure(
            #[inline(always)]
            |row: &[V], side: usize| -> [V; BLOCK] {
                *crate::generated::array(&row[side * stride + from..])
            },
        );
        let mut halves = [[V::constant(0.0); BLOCK]; 2];
        if count % 2 == 1 {
            let middle = &notes[older.len()..][..2 * stride];
            let (left, right) = (block(middle, 0), block(middle, 1));
            (0..BLOCK).for_each(
                #[inline(always)]
                |k| halves[0][k] = left[k] * right[k],
            );
        }
        for (old, new) in older.chunks_exact(2 * stride).rev().zip(newer.chunks_exact(2 * stride)) {
            for (side, sums) in halves.iter_mut().enumerate() {
                let (a, b) = (block(old, side), block(new, 1 - side));
                (0..BLOCK).for_each(
                    #[inline(always)]
                    |k| sums[k] = I::fma(a[k], b[k], sums[k]),
                );
            }
        }
        (0..BLOCK).for_each(
            #[inline(always)]
            |k| sums[from + k] = halves[0][k] + halves[1][k],
        );
        from += BLOCK;
    }
    from
}
