//! A model, an instruction set and a kernel's matrices, bound together as its operators.

use core::marker::PhantomData;

use super::{
    Differentiable, Equations, LanesOf, Linearize, RealShift, Rhs, StageShifts, Vectorized,
};
use crate::linear::{Accuracy, Bundle, Factored, Linear, Pencil, Point, Unconverged};
use crate::number::{Isa, Mask, Number, all_finite, under};

/// `J` is `()`, or a Jacobian and its factors. Unless it is `INLINED` into code that runs in the
/// instruction set already, each operation switches that on for itself.
pub struct Binding<'a, E, I, J, const INLINED: bool> {
    pub equations: &'a mut E,
    pub linear: J,
    pub isa: PhantomData<I>,
}

pub type LuOf<E> = <<E as Differentiable>::Jacobian as Linear<<E as Equations>::Value>>::Lu;
pub type LusOf<E, I> = <<E as Differentiable>::Jacobian as Pencil<<E as Equations>::Value>>::Lus<I>;

macro_rules! run {
    ([$($name:ident $(= $value:expr)?),*], $body:expr) => {
        if const { INLINED } {
            $($(let $name = $value;)?)*
            $body
        } else {
            under!(I::enter, [$($name $(= $value)?),*], $body)
        }
    };
}

/// The one copy of f that all shared code calls.
#[inline(never)]
pub fn outlined_rhs<E: Equations, I: Isa>(
    equations: &mut E,
    t: E::Value,
    y: &[E::Value],
    f: &mut [E::Value],
) {
    under!(I::enter, [equations, y, f], equations.rhs::<I>(t, y, f));
}

/// Derivatives that are not finite, such as that of √y at 0, count as 0: error control then keeps
/// the step short until the point is passed.
#[inline(always)]
fn linearize<E: Differentiable, I: Isa>(
    equations: &mut E,
    at: Point<'_, E::Value>,
    f: &mut [E::Value],
    jacobian: &mut E::Jacobian,
    mut by_time: Option<&mut [E::Value]>,
) -> usize {
    let evaluations = equations.linearize::<I>(at, f, jacobian, by_time.as_deref_mut());
    keep_finite::<I, _>(jacobian.entries_mut());
    if const { !E::PROPERTIES.is_autonomous }
        && let Some(by_time) = by_time
    {
        keep_finite::<I, _>(by_time);
    }
    evaluations
}

#[inline(never)]
fn outlined_linearize<E: Differentiable, I: Isa>(
    equations: &mut E,
    at: Point<'_, E::Value>,
    f: &mut [E::Value],
    jacobian: &mut E::Jacobian,
    by_time: Option<&mut [E::Value]>,
) -> usize {
    under!(
        I::enter,
        [equations, f, jacobian],
        linearize::<E, I>(equations, at, f, jacobian, by_time)
    )
}

#[inline(always)]
fn keep_finite<I: Isa, V: Number>(values: &mut [V]) {
    #[cold]
    #[inline(never)]
    fn clear<I: Isa, V: Number>(values: &mut [V]) {
        under!(I::enter, || {
            for x in values {
                *x = V::select(V::finite(*x), *x, V::constant(0.0));
            }
        });
    }
    if !all_finite::<I, V>(values).all() {
        clear::<I, V>(values);
    }
}

impl<E: Equations, I: Isa, J, const INLINED: bool> Rhs<E::Value> for Binding<'_, E, I, J, INLINED> {
    #[inline(always)]
    fn rhs(&mut self, t: E::Value, y: &[E::Value], f: &mut [E::Value]) {
        if const { INLINED } {
            self.equations.rhs::<I>(t, y, f);
        } else {
            outlined_rhs::<E, I>(self.equations, t, y, f);
        }
    }

    #[inline(always)]
    fn mass_times(&self, x: &[E::Value], product: &mut [E::Value]) {
        if const { E::PROPERTIES.has_mass } {
            run!([equations = &*self.equations, x, product], equations.mass_times::<I>(x, product));
        }
    }

    #[inline(always)]
    fn clear_discrete(&self, values: &mut [E::Value]) {
        self.equations.clear_discrete(values);
    }

    #[inline(always)]
    fn outlined(&mut self, work: &mut dyn FnMut(&mut dyn Rhs<E::Value>)) {
        work(&mut Binding::<E, I, (), false> {
            equations: self.equations,
            linear: (),
            isa: PhantomData,
        });
    }
}

#[cfg(feature = "alloc")]
impl<E: Differentiable, I: Isa> super::Directional<E::Value> for Binding<'_, E, I, (), false> {
    fn rhs_with_tangents(
        &mut self,
        t: E::Value,
        y: &[crate::number::Dual<E::Value>],
        f: &mut [crate::number::Dual<E::Value>],
    ) -> bool {
        under!(
            I::enter,
            [equations = &mut *self.equations, y, f],
            equations.rhs_with_tangents::<I>(t, y, f)
        )
    }
}

impl<E: Differentiable, I: Isa, L, const INLINED: bool> Linearize<E::Value>
    for Binding<'_, E, I, (&mut E::Jacobian, L), INLINED>
{
    #[inline(always)]
    fn linearize(
        &mut self,
        at: Point<'_, E::Value>,
        f: &mut [E::Value],
        by_time: Option<&mut [E::Value]>,
    ) -> usize {
        if const { INLINED } {
            linearize::<E, I>(self.equations, at, f, self.linear.0, by_time)
        } else {
            outlined_linearize::<E, I>(self.equations, at, f, self.linear.0, by_time)
        }
    }

    #[inline(always)]
    fn is_costly(&self) -> bool {
        self.linear.0.is_costly()
    }
}

impl<E: Differentiable, I: Isa, const INLINED: bool> RealShift<E::Value>
    for Binding<'_, E, I, (&mut E::Jacobian, &mut LuOf<E>), INLINED>
{
    #[inline(always)]
    fn factor(&mut self, shift: E::Value) -> Factored<<E::Value as Number>::Mask> {
        run!(
            [jacobian = &*self.linear.0, lu = &mut *self.linear.1],
            jacobian.factor::<I>(shift, lu)
        )
    }

    #[inline(always)]
    fn solve(
        &mut self,
        x: &mut [E::Value],
        accuracy: Accuracy<'_, E::Value>,
    ) -> Result<(), Unconverged> {
        run!(
            [jacobian = &*self.linear.0, lu = &mut *self.linear.1, x],
            jacobian.solve::<I>(lu, x, accuracy)
        )
    }
}

impl<E: Vectorized, I: Isa, const INLINED: bool> StageShifts<E::Value, I>
    for Binding<'_, E, I, (&mut E::Jacobian, &mut LusOf<E, I>), INLINED>
{
    #[inline(always)]
    fn rhs_lanes(
        &mut self,
        t: &LanesOf<E, I>,
        y: &[LanesOf<E, I>],
        f: &mut [LanesOf<E, I>],
        used: usize,
    ) {
        run!([equations = &mut *self.equations, y, f], equations.rhs_lanes::<I>(*t, y, f, used));
    }

    #[inline(always)]
    fn mass_times_lanes(&self, x: &[LanesOf<E, I>], product: &mut [LanesOf<E, I>]) {
        if const { E::PROPERTIES.has_mass } {
            run!(
                [equations = &*self.equations, x, product],
                equations.mass_times_lanes::<I>(x, product)
            );
        }
    }

    #[inline(always)]
    fn factor_all(&mut self, shifts: &Bundle<E::Value, I>, pairs: usize) -> Factored {
        run!(
            [jacobian = &*self.linear.0, lus = &mut *self.linear.1],
            jacobian.factor_all::<I>(*shifts, pairs, lus)
        )
    }

    #[inline(always)]
    fn solve_all(&mut self, x: &mut [Bundle<E::Value, I>]) {
        run!(
            [jacobian = &*self.linear.0, lus = &mut *self.linear.1, x],
            jacobian.solve_all::<I>(lus, x)
        );
    }

    #[inline(always)]
    fn solve_real(&mut self, x: &mut [E::Value]) {
        if const { INLINED } {
            self.linear.0.solve_real::<I>(self.linear.1, x);
        } else {
            outlined_solve_real::<E, I>(self.linear.0, self.linear.1, x);
        }
    }
}

#[inline(never)]
pub fn outlined_solve_real<E: Vectorized, I: Isa>(
    jacobian: &E::Jacobian,
    lus: &mut LusOf<E, I>,
    x: &mut [E::Value],
) {
    under!(I::enter, [jacobian, lus, x], jacobian.solve_real::<I>(lus, x));
}
