//! All that a method may use of a solve.

use core::marker::PhantomData;

use super::{
    Binding, DynContext, Equations, Linearize, Model, Properties, RealShift, Rhs, ScalarOf, Stats,
};
use crate::linear::{Accuracy, Factored, OutOfMemory, Point, Tolerance};
use crate::number::{Isa, Mask, Number};
use crate::storage::Vector;
use crate::team::Team;

/// What a solve has done, and what has ended it.
#[derive(Default)]
pub struct Ledger {
    pub stats: Stats,
    pub is_out_of_memory: bool,
    pub has_bad_preconditioner: bool,
}

/// The equations of a solve, with their tolerances.
pub struct Problem<E: Equations> {
    pub equations: E,
    pub rtol: ScalarOf<E>,
    pub atol: Vector<E::Size, ScalarOf<E>>,
    /// False if the steps are fixed, and no error is to be estimated.
    pub adaptive: bool,
    /// The end of the span, which tells what a costly preparation can gain.
    pub end: ScalarOf<E>,
    pub team: Team,
    pub ledger: Ledger,
}

/// A [`Problem`] whose size and properties are values, and whose equations are behind `F`.
pub struct Context<'a, V: Number, F: ?Sized> {
    /// The number of states, and how many of them f reads.
    pub len: usize,
    pub read_len: usize,
    pub properties: Properties,
    pub tolerance: Tolerance<'a, V::Scalar>,
    pub adaptive: bool,
    pub ledger: &'a mut Ledger,
    pub model: F,
}

type RareWork<'a, V> = dyn FnMut(&mut Context<'_, V, dyn Rhs<V> + '_>) + 'a;

impl<E: Equations> Problem<E> {
    #[inline(always)]
    pub fn tolerance(&self) -> Tolerance<'_, ScalarOf<E>> {
        Tolerance { rtol: self.rtol, atol: &self.atol, team: self.team }
    }

    #[inline(always)]
    pub fn rhs<I: Isa>(&mut self, t: E::Value, y: &[E::Value], f: &mut [E::Value]) {
        self.ledger.stats.evaluations += 1;
        self.equations.rhs::<I>(t, y, f);
    }

    /// The context of a kernel that has the matrices `linear`.
    #[inline(always)]
    pub fn context<I, J, const INLINED: bool>(
        &mut self,
        linear: J,
    ) -> Context<'_, E::Value, Binding<'_, E, I, J, INLINED>> {
        let len = self.equations.len();
        Context {
            len,
            read_len: self.equations.read_len(),
            properties: E::PROPERTIES,
            tolerance: Tolerance { rtol: self.rtol, atol: &self.atol[..len], team: self.team },
            adaptive: self.adaptive,
            ledger: &mut self.ledger,
            model: Binding { equations: &mut self.equations, linear, isa: PhantomData },
        }
    }
}

impl<M: Model> Problem<M> {
    #[inline(always)]
    pub fn erased(&mut self) -> DynContext<'_, M::Value> {
        let Context { len, read_len, properties, tolerance, adaptive, ledger, model } =
            self.context::<(), (), false>(());
        Context { len, read_len, properties, tolerance, adaptive, ledger, model: model.equations }
    }
}

impl<V: Number, F: Rhs<V> + ?Sized> Context<'_, V, F> {
    #[inline(always)]
    pub fn rhs(&mut self, t: V, y: &[V], f: &mut [V]) {
        self.ledger.stats.evaluations += 1;
        self.model.rhs(t, y, f);
    }

    /// M x, where M may be the identity.
    #[inline(always)]
    pub fn mass_times(&self, x: &[V], product: &mut [V]) {
        if self.properties.has_mass {
            self.model.mass_times(x, product)
        } else {
            product.copy_from_slice(x)
        }
    }

    /// Lends out the same with f behind a trait object, for work that is too rare to be worth a copy.
    #[inline(always)]
    pub fn outlined(&mut self, work: &mut RareWork<'_, V>) {
        let Self { len, read_len, properties, tolerance, adaptive, .. } = *self;
        // A ledger of its own lets the caller keep its counts in registers.
        let mut ledger = Ledger::default();
        self.model.outlined(&mut |model| {
            work(&mut Context {
                len,
                read_len,
                properties,
                tolerance,
                adaptive,
                ledger: &mut ledger,
                model,
            })
        });
        self.ledger.stats.evaluations += ledger.stats.evaluations;
    }

    /// Counts a factorisation. One that has failed for lack of memory is singular everywhere, and
    /// the driver finds out why when the step is rejected.
    #[inline(always)]
    pub fn record<M: Mask>(&mut self, factored: Factored<M>) -> M {
        self.ledger.stats.factorizations += 1;
        match factored {
            Ok(is_regular) => is_regular,
            Err(OutOfMemory) => {
                self.ledger.is_out_of_memory = true;
                M::uniform(false)
            }
        }
    }
}

impl<V: Number, F: Linearize<V> + ?Sized> Context<'_, V, F> {
    /// Evaluates f and its derivatives. `reach` is a signed length of time within the step.
    #[inline(always)]
    pub fn linearize(
        &mut self,
        (t, y): (V, &[V]),
        reach: V,
        f: &mut [V],
        by_time: Option<&mut [V]>,
    ) {
        self.differentiate((t, y, reach), true, f, by_time);
    }

    /// The same, for J alone.
    #[inline(always)]
    pub fn update_jacobian(&mut self, (t, y): (V, &[V]), reach: V, scratch: &mut [V]) {
        self.differentiate((t, y, reach), false, scratch, None);
    }

    #[inline(always)]
    fn differentiate(
        &mut self,
        (t, y, reach): (V, &[V], V),
        wants_f: bool,
        f: &mut [V],
        by_time: Option<&mut [V]>,
    ) {
        let Tolerance { rtol, atol, .. } = self.tolerance;
        self.ledger.stats.jacobians += 1;
        self.ledger.stats.evaluations +=
            self.model.linearize(Point { t, y, reach, rtol, atol, wants_f }, f, by_time);
    }
}

impl<V: Number, F: RealShift<V> + ?Sized> Context<'_, V, F> {
    /// Factors shift·M − J, and says where that is regular.
    #[inline(always)]
    pub fn factor(&mut self, shift: V) -> V::Mask {
        let factored = self.model.factor(shift);
        self.record(factored)
    }

    /// Overwrites `x` with (shift·M − J)⁻¹ x, as a change of the state `y`. An iteration that fails
    /// leaves NaN, which every method takes as a reason to try a shorter step.
    #[inline(always)]
    pub fn solve(&mut self, x: &mut [V], y: &[V]) {
        if self.model.solve(x, Accuracy::Within(self.tolerance, y)).is_err() {
            x.fill(V::constant(f64::NAN));
        }
    }
}
