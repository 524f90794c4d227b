//! All the parts of a model together: as one type, and as a trait object for shared code.

use super::binding::outlined_rhs;
use super::{
    Context, Domain, Equations, Events, Expansible, Instants, Mechanical, Rates, Rhs, Roots,
    Sliding, Vectorized,
};
use crate::error::{Cause, Label};
use crate::number::{ALWAYS_FAST, Dual, Fast, Plain, Real, fast_is_available};
use crate::storage::{Presence, Size};

/// What an error message needs.
pub trait Diagnostics {
    fn label(&self, index: usize) -> Label;

    /// The equation in a row of a DAE, as the user wrote it.
    fn equation_text(&self, _: usize) -> &'static str {
        ""
    }

    /// A mistake that hand-written code has made, which poisoned its results with NaN.
    fn fault(&self) -> Option<Cause> {
        None
    }
}

/// The parts of a model that no kernel needs inlined.
pub trait Parts<T: Real>:
    Diagnostics + Domain<T> + Roots<T> + Events<T> + Sliding<T> + Instants<T>
{
}

impl<T: Real, M: Diagnostics + Domain<T> + Roots<T> + Events<T> + Sliding<T> + Instants<T>> Parts<T>
    for M
{
}

/// The equations of a single solve.
pub trait Model: Vectorized + Expansible + Mechanical + Parts<<Self as Equations>::Value> {
    /// Whether [`Auto`](crate::Auto) may take its Taylor series.
    type Series: Presence;
    /// Whether there is any event or switch, and room for all of each.
    type Watch: Presence;
    type Switches: Size;
    type Events: Size;
}

/// Any model in the real type `T`. Its right-hand side is reached through [`Rhs`].
pub trait DynModel<T: Real>: Parts<T> {
    fn dyn_rhs(&mut self, t: T, y: &[T], f: &mut [T]);
    fn dyn_mass_times(&self, x: &[T], product: &mut [T]);
    fn dyn_clear_discrete(&self, values: &mut [T]);
    /// [`Equations::monitor_rates`]
    fn rates(&self, t: Dual<T>, y: &[Dual<T>]) -> Rates<T>;
}

/// The context of the driver and of the search for events.
pub type DynContext<'a, T> = Context<'a, T, &'a mut dyn DynModel<T>>;

impl<M: Model> DynModel<M::Value> for M {
    fn dyn_rhs(&mut self, t: M::Value, y: &[M::Value], f: &mut [M::Value]) {
        if const { !ALWAYS_FAST } && !fast_is_available() {
            return outlined_rhs::<M, Plain>(self, t, y, f);
        }
        outlined_rhs::<M, Fast>(self, t, y, f);
    }

    fn dyn_mass_times(&self, x: &[M::Value], product: &mut [M::Value]) {
        if const { M::PROPERTIES.has_mass } {
            self.mass_times::<Plain>(x, product);
        }
    }

    fn dyn_clear_discrete(&self, values: &mut [M::Value]) {
        self.clear_discrete(values);
    }

    fn rates(&self, t: Dual<M::Value>, y: &[Dual<M::Value>]) -> Rates<M::Value> {
        if const { M::PROPERTIES.has_monitors } {
            self.monitor_rates::<Plain>(t, y)
        } else {
            Rates::new()
        }
    }
}

impl<T: Real> Rhs<T> for dyn DynModel<T> + '_ {
    #[inline(always)]
    fn rhs(&mut self, t: T, y: &[T], f: &mut [T]) {
        self.dyn_rhs(t, y, f);
    }

    #[inline(always)]
    fn mass_times(&self, x: &[T], product: &mut [T]) {
        self.dyn_mass_times(x, product);
    }

    #[inline(always)]
    fn clear_discrete(&self, values: &mut [T]) {
        self.dyn_clear_discrete(values);
    }

    fn outlined(mut self: &mut Self, work: &mut dyn FnMut(&mut dyn Rhs<T>)) {
        work(&mut self);
    }
}
