//! A generated system, made ready for one solve.

use core::borrow::Borrow;
use core::marker::PhantomData;

use num_traits::Zero;

use super::agenda::{Agenda, Firing};
use super::direct::{as_given, constant_count, fill_constants, state_count, states_of};
use super::rows::RowOrder;
use super::strategy::Strategy;
use super::{Generated, Named, monitors, survey};
use crate::algebra::{Algebra, Frozen, Live, Numeric};
use crate::error::{Cause, Label};
use crate::linear::{Assembly, Form, Point, Sink, difference_time};
#[cfg(feature = "alloc")]
use crate::model::Sliding;
use crate::model::{
    Diagnostics, Differentiable, Equations, Expansible, LanesOf, Mechanical, Model, Properties,
    Rates, Vectorized, lane_by_lane, outlined_rhs,
};
use crate::number::{
    AsStored, Broadcast, Dual, Isa, Load, Mask, Number, Plain, Widen, all_finite, under,
};
use crate::state::State;
use crate::storage::{Buffer, Layout, Place, Presence, Vector};
use crate::system::{Backend, Holder, Time};
use crate::team::{Divisible, Team};

/// The [`System::Jacobian`](crate::System::Jacobian) of a generated system.
#[derive(Debug)]
pub struct Symbolic;

type SizeOf<S, P> = <P as Place>::Of<<<S as crate::system::System>::State as State>::Size>;

pub struct Prepared<S: Generated, H, P: Place> {
    pub(super) system: H,
    pub(super) constants: Vector<P::Of<S::Constants>, Time<S>>,
    extents: S::Extents,
    pub(crate) rows: RowOrder,
    /// The modes that the first `frozen` switches of the equations are held in.
    pub(super) modes: Vector<S::Switches, Time<S>>,
    pub(super) frozen: usize,
    pub(super) is_strict: bool,
    pub(super) clamps: bool,
    team: Team,
    pub(crate) agenda: Agenda<Time<S>>,
    /// The event that is firing.
    pub(crate) firing: Firing,
    /// There is one from when the state has first seemed to slide.
    #[cfg(feature = "alloc")]
    pub(super) filippov: Option<alloc::boxed::Box<crate::nonsmooth::filippov::Filippov<Time<S>>>>,
    pub(super) scratch: [Vector<SizeOf<S, P>, Time<S>>; 2],
}

pub const fn properties<S: Generated>() -> Properties {
    Properties {
        is_autonomous: S::FACTS.is_autonomous,
        has_mass: S::Form::HAS_MASS,
        has_invariants: !S::REDUCTION.invariants.is_empty(),
        has_dependents: !S::DEPENDENTS.is_empty(),
        is_polynomial: S::FACTS.is_polynomial,
        calls_functions: S::FACTS.calls_functions,
        has_monitors: S::FACTS.has_monitors,
        has_edges: S::FACTS.has_edges,
        is_watched: S::Watch::IS_PRESENT,
        has_delays: S::FACTS.has_delays,
        has_event_rules: !S::EVENT_RULES.is_empty(),
        has_switches: S::FACTS.has_switches,
        switches_on_time: S::FACTS.switches_on_time,
        switches_on_state: S::FACTS.switches_on_state,
        may_slide: S::Slides::IS_PRESENT,
        may_capture: S::FACTS.has_switches
            && S::FACTS.switches_on_state
            && S::Switches::LEN.is_none()
            && !S::Form::HAS_MASS,
        ..Properties::SMOOTH
    }
}

type Sparse<S, P> = <<S as Generated>::Strategy as Strategy<S>>::Jacobian<P>;

impl<S: Generated> Backend<S> for Symbolic {
    type Model<H: Borrow<S>, P: Place> = Prepared<S, H, P>;
    type Form = S::Form;
    type Mechanics = S::Mechanics;
    type Expressions = S::Expressions;

    #[cfg(feature = "alloc")]
    fn with_batches(work: impl crate::system::WithBatches<S>) {
        if const {
            !(S::FACTS.needs_search
                || S::Form::HAS_MASS
                || !S::DEPENDENTS.is_empty()
                || S::FACTS.has_inputs
                || S::FACTS.differences_time)
        } {
            work.run::<Self>();
        }
    }

    #[inline]
    fn model<H: Borrow<S>, P: Place>(holder: H, y0: &S::State) -> Result<Prepared<S, H, P>, Cause> {
        let system = holder.borrow();
        if const { !cfg!(feature = "alloc") && Prepared::<S, H, P>::PROPERTIES.has_invariants } {
            return Err(Cause::Input("a DAE of an index above 1 needs the `alloc` feature"));
        }
        if const { !cfg!(feature = "alloc") && (S::FACTS.has_agenda || S::FACTS.has_delays) } {
            return Err(Cause::Input("events in loops, and `after`, need the `alloc` feature"));
        }
        survey::check(system)?;
        let (extents, len, zero) = (system.extents(), state_count(system), Time::<S>::zero());
        let variables = S::State::NAMES.len().min(extents.as_ref().len());
        if y0.value_count() == len
            && y0.extents().as_ref()[..variables] != extents.as_ref()[..variables]
        {
            return Err(Cause::Input("the state was made for other sizes than the system has"));
        }
        let mut constants = <Vector<P::Of<S::Constants>, _>>::filled(constant_count(system), zero);
        fill_constants(system, &mut constants, as_given);
        let (rows, scratch) = (
            RowOrder::new(system, &constants)?,
            [Buffer::filled(len, zero), Buffer::filled(len, zero)],
        );
        Ok(Prepared {
            agenda: Agenda::new(system, &constants),
            firing: Firing::default(),
            system: holder,
            constants,
            extents,
            rows,
            modes: Buffer::filled(0, zero),
            frozen: 0,
            is_strict: false,
            clamps: false,
            team: Team::default(),
            #[cfg(feature = "alloc")]
            filippov: None,
            scratch,
        })
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Holder<H> for Prepared<S, H, P> {
    fn system(&self) -> &H {
        &self.system
    }

    fn system_mut(&mut self) -> &mut H {
        &mut self.system
    }

    fn refresh(&mut self) -> Result<(), Cause> {
        let system = self.system.borrow();
        if system.extents().as_ref() != self.extents.as_ref() {
            return Err(Cause::Input("a size cannot change during a solve; start a new one"));
        }
        survey::check(system)?;
        fill_constants(system, &mut self.constants, as_given);
        self.agenda = Agenda::new(system, &self.constants);
        Ok(())
    }
}

const FEW_STATES: usize = 8;

/// Where the equations of `S` are compiled.
pub(crate) struct Inlining<S, I>(PhantomData<(S, I)>);

impl<S: Generated, I: Isa> Inlining<S, I> {
    /// A few states have just been written one by one, and a wide read would wait for those stores.
    const READS_SINGLY: bool = I::TUNED
        && !S::FACTS.is_inlined
        && matches!(<S::State as State>::Size::LEN, Some(..=FEW_STATES));

    /// Runs `work` in its caller if the system is small, and else through [`Isa::outline`].
    #[inline(always)]
    pub fn if_small<A, B, C, D>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D)) {
        if const { I::TUNED && S::FACTS.is_inlined } {
            work(a, b, c, d);
        } else {
            I::outline(a, b, c, d, work);
        }
    }

    /// In lanes a function is a long polynomial. A copy in every stage would take minutes to compile.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub fn if_small_in_lanes<A, B, C, D>(a: A, b: B, c: C, d: D, work: impl FnOnce(A, B, C, D)) {
        if const { S::FACTS.calls_functions } {
            I::outline(a, b, c, d, work);
        } else {
            Self::if_small(a, b, c, d, work);
        }
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Prepared<S, H, P> {
    #[inline(always)]
    fn evaluate<I: Isa, V: Number<Scalar = Time<S>>, L: Widen<V, Stored = Time<S>>>(
        &self,
        t: V,
        y: &[V],
        f: &mut [V],
    ) {
        under!(Inlining::<S, I>::if_small, [this = self, y, f], {
            if const { Inlining::<S, I>::READS_SINGLY && size_of::<V>() == size_of::<f64>() } {
                let mut copy = [t; FEW_STATES];
                (0..this.len()).for_each(|i| copy[i] = V::unpaired::<I>(y[i]));
                return this.evaluate_here::<I, V, L>(t, &copy[..this.len()], f);
            }
            this.evaluate_here::<I, V, L>(t, y, f)
        });
    }

    #[inline(always)]
    fn evaluate_here<I: Isa, V: Number<Scalar = Time<S>>, L: Widen<V, Stored = Time<S>>>(
        &self,
        t: V,
        y: &[V],
        f: &mut [V],
    ) {
        let (system, mut modes) = (self.system.borrow(), self.modes());
        if const { S::FACTS.is_divisible } {
            // The closure holds no more of the model than `Divisible` allows.
            let constants = &self.constants[..];
            loop {
                self.team.evaluate(
                    f,
                    Divisible(&|f, part| {
                        under!(I::outline, [constants, y, f], {
                            let algebra = &mut Numeric::<I, V, L, _>::new(Frozen(modes.iter()));
                            system.evaluate_part(algebra, constants, t, y, f, part);
                        })
                    }),
                );
                if self.stands::<I, V>(&mut modes, f) {
                    break;
                }
            }
        } else if const { !S::FACTS.has_switches } {
            system.evaluate(&mut Numeric::<I, V, L>::new(Live), &self.constants, t, y, f);
        } else {
            loop {
                system.evaluate(
                    &mut Numeric::<I, V, L, _>::new(Frozen(modes.iter())),
                    &self.constants,
                    t,
                    y,
                    f,
                );
                if self.stands::<I, V>(&mut modes, f) {
                    break;
                }
            }
        }
        if const { S::FACTS.counts_rows } {
            self.rows.arrange(f);
        }
    }

    /// Whether `f` in these `modes` will do. Past its switch, a branch may be outside its domain, and
    /// the true one has to do there. So this leaves no modes for a second try.
    #[inline(always)]
    fn stands<I: Isa, V: Number>(&self, modes: &mut &[Time<S>], f: &[V]) -> bool {
        let may_fail = const { S::FACTS.has_guards } && !core::mem::take(modes).is_empty();
        !may_fail || all_finite::<I, V>(f).all() || self.is_strict
    }

    #[inline(always)]
    fn multiply_by_mass<I: Isa, V: Number, L: Load<V, Stored = Time<S>>>(
        &self,
        x: &[V],
        product: &mut [V],
    ) {
        product.fill(V::constant(-0.0));
        let sink = MassProduct::<I, V, L> { x, product, types: PhantomData };
        self.system.borrow().mass(&self.constants, &mut self.rows.sink::<S, _>(sink));
    }
}

pub struct MassProduct<'a, I, V, L> {
    pub x: &'a [V],
    pub product: &'a mut [V],
    pub types: PhantomData<(I, L)>,
}

impl<I: Isa, V: Number, L: Load<V>> Sink<L::Stored> for MassProduct<'_, I, V, L> {
    #[inline(always)]
    fn put(&mut self, _: usize, row: usize, column: usize, value: L::Stored) {
        self.product[row] = I::fma(L::load(value), self.x[column], self.product[row]);
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Equations for Prepared<S, H, P> {
    type Value = Time<S>;
    type Size = SizeOf<S, P>;
    const PROPERTIES: Properties = properties::<S>();

    #[inline(always)]
    fn len(&self) -> usize {
        <S::State as State>::Size::LEN.unwrap_or(self.scratch[0].len())
    }

    #[inline(always)]
    fn rhs<I: Isa>(&mut self, t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) {
        if const { Self::MAY_BE_IRREGULAR } && self.is_irregular() {
            return self.irregular_rhs(t, y, f);
        }
        self.evaluate::<I, Time<S>, AsStored>(t, y, f);
    }

    #[inline(always)]
    fn share_with(&mut self, team: Team) {
        self.team = team;
    }

    #[inline(always)]
    fn cost(&self) -> f64 {
        1e-3 * S::FACTS.cost as f64 * self.len() as f64
    }

    #[inline(always)]
    fn mass_times<I: Isa>(&self, x: &[Time<S>], product: &mut [Time<S>]) {
        self.multiply_by_mass::<I, _, AsStored>(x, product);
    }

    #[inline(always)]
    fn monitor_rates<I: Isa>(&self, t: Dual<Time<S>>, y: &[Dual<Time<S>>]) -> Rates<Time<S>> {
        if const { S::FACTS.has_many_monitors } {
            return monitors::gathered_rates(self.system.borrow(), &self.constants, t, y);
        }
        monitors::rates::<S, Plain, _, false>(self.system.borrow(), &self.constants, (t, y), true)
    }

    #[inline(always)]
    fn clear_discrete(&self, values: &mut [Time<S>]) {
        for &variable in S::DISCRETE {
            values[states_of::<S>(&self.extents).extent(variable).addresses()].fill(Zero::zero());
        }
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Expansible for Prepared<S, H, P> {
    type Products = P::Of<S::Products>;
    const MAX_PRODUCTS: Option<usize> = S::FACTS.max_products;

    #[inline(always)]
    fn evaluate_in<A: Algebra<Constant = Time<S>>>(
        &self,
        algebra: &mut A,
        t: A::Value,
        y: &[A::Value],
        f: &mut [A::Value],
    ) {
        self.system.borrow().evaluate(algebra, &self.constants, t, y, f);
    }

    #[inline(always)]
    fn modes(&self) -> &[Time<S>] {
        if const { S::FACTS.has_switches } { &self.modes[..self.frozen] } else { &[] }
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Differentiable for Prepared<S, H, P> {
    #[cfg(feature = "alloc")]
    type Jacobian = crate::linear::OrDense<Sparse<S, P>, Time<S>, S::Slides>;
    #[cfg(not(feature = "alloc"))]
    type Jacobian = Sparse<S, P>;

    #[cfg(feature = "alloc")]
    fn structure(&self) -> Option<crate::linear::Structure> {
        S::Strategy::structure(self.system.borrow(), &self.constants, &self.rows).ok()
    }

    #[cfg(feature = "alloc")]
    fn rhs_with_tangents<I: Isa>(
        &mut self,
        t: Time<S>,
        y: &[Dual<Time<S>>],
        f: &mut [Dual<Time<S>>],
    ) -> bool {
        if !self.is_irregular() {
            self.evaluate::<I, _, monitors::AsFixed>(Dual::fixed(t), y, f);
        }
        !self.is_irregular()
    }

    #[inline]
    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause> {
        let structure = S::Strategy::structure(self.system.borrow(), &self.constants, &self.rows)?;
        let jacobian = S::Strategy::jacobian(structure)?;
        #[cfg(feature = "alloc")]
        let jacobian = Self::Jacobian::new(jacobian);
        Ok(jacobian)
    }

    #[inline(always)]
    fn linearize<I: Isa>(
        &mut self,
        at: Point<'_, Time<S>>,
        f: &mut [Time<S>],
        jacobian: &mut Self::Jacobian,
        by_time: Option<&mut [Time<S>]>,
    ) -> usize {
        let by_time = by_time.unwrap_or_default();
        #[cfg(feature = "alloc")]
        if const { S::Slides::IS_PRESENT }
            && let Some(dense) = jacobian.dense_if(self.is_sliding(), self.len(), S::Form::HAS_MASS)
        {
            let mut evaluations = 0;
            self.lend_filippov(&mut |filippov, system| {
                evaluations = filippov.linearize(system, &at, (f, by_time), dense);
            });
            return evaluations;
        }
        #[cfg(feature = "alloc")]
        let jacobian = &mut jacobian.sparse;
        let (t, y) = self.nudge(&at, f).map_or((at.t, at.y), |t| (t, self.nudged()));
        under!(Inlining::<S, I>::if_small, [this = &*self, y, f = &mut *f, jacobian], {
            let (system, rows, algebra) =
                (this.system.borrow(), &this.rows, &mut Numeric::<I, _, AsStored>::new(Live));
            let symbolic =
                if const { S::FACTS.differences_time } { &mut [] } else { &mut *by_time };
            symbolic.fill(Zero::zero());
            system.differentiate(
                algebra,
                &this.constants,
                t,
                y,
                f,
                &mut rows.sink::<S, _>(jacobian.entries()),
                symbolic,
            );
            if const { S::Form::HAS_MASS } {
                system.mass(&this.constants, &mut rows.sink::<S, _>(jacobian.mass()));
            }
            if const { S::FACTS.counts_rows } {
                rows.arrange(f);
                if !symbolic.is_empty() {
                    rows.arrange(symbolic);
                }
            }
        });
        // The derivatives follow the outcomes of the switches, but f has to be that of every stage.
        if const { S::FACTS.has_switches || S::FACTS.has_edges }
            && at.wants_f
            && (self.frozen > 0 || self.is_irregular())
        {
            outlined_rhs::<Self, I>(self, at.t, at.y, f);
        }
        if const { S::FACTS.differences_time } && !by_time.is_empty() {
            let mut probe = core::mem::replace(&mut self.scratch[1], Buffer::filled(0, at.t));
            let rhs = |t, out: &mut [Time<S>]| outlined_rhs::<Self, I>(self, t, at.y, out);
            let evaluations = difference_time(&at, f, by_time, &mut probe, rhs);
            self.scratch[1] = probe;
            return 1 + evaluations;
        }
        1
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Model for Prepared<S, H, P> {
    type Series = S::Series;
    type Watch = S::Watch;
    type Switches = S::Switches;
    type Events = S::Events;
}

impl<S: Generated, H: Borrow<S>, P: Place> Vectorized for Prepared<S, H, P> {
    #[inline(always)]
    fn rhs_lanes<I: Isa>(
        &mut self,
        t: LanesOf<Self, I>,
        y: &[LanesOf<Self, I>],
        f: &mut [LanesOf<Self, I>],
        used: usize,
    ) {
        let is_regular = const { !Self::MAY_BE_IRREGULAR } || !self.is_irregular();
        // Where there are functions to call, one lane takes half the time of four.
        if const { I::TUNED }
            && is_regular
            && (const { S::FACTS.is_polynomial || S::FACTS.is_inlined } || used > 1)
        {
            return self.evaluate::<I, _, Broadcast>(t, y, f);
        }
        // One lane at a time, so that the equations need not be compiled again.
        let empty = [Buffer::filled(0, Zero::zero()), Buffer::filled(0, Zero::zero())];
        let [mut point, mut rhs_at_point] = core::mem::replace(&mut self.scratch, empty);
        lane_by_lane(t, y, f, used, [&mut point, &mut rhs_at_point], |t, y, f| {
            outlined_rhs::<Self, I>(self, t, y, f)
        });
        self.scratch = [point, rhs_at_point];
    }

    #[inline(always)]
    fn mass_times_lanes<I: Isa>(&self, x: &[LanesOf<Self, I>], product: &mut [LanesOf<Self, I>]) {
        self.multiply_by_mass::<I, _, Broadcast>(x, product);
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Mechanical for Prepared<S, H, P> {
    const IS_NEWTONIAN: bool = S::FACTS.is_newtonian;

    #[inline(always)]
    fn each_pair(&self, mut visit: impl FnMut(usize, usize)) {
        let extents = self.system.borrow().extents();
        for &[positions, momenta] in S::PAIRS {
            let [positions, momenta] = [
                states_of::<S>(&extents).extent(positions),
                states_of::<S>(&extents).extent(momenta),
            ];
            for k in 0..positions.count() {
                visit(positions.addresses().start + k, momenta.addresses().start + k);
            }
        }
    }

    #[inline(always)]
    fn velocities<I: Isa>(&mut self, y: &[Time<S>], velocities: &mut [Time<S>]) {
        if const { S::FACTS.is_newtonian } {
            return self.each_pair(
                #[inline(always)]
                |q, p| velocities[q] = y[p],
            );
        }
        // In a vector that is thrown away, the compiler sees that the forces are not needed.
        under!(Inlining::<S, I>::if_small, || {
            let mut f = <Vector<<S::State as State>::Size, _>>::filled(y.len(), Time::<S>::zero());
            self.evaluate_here::<I, _, AsStored>(Zero::zero(), y, &mut f);
            self.each_pair(
                #[inline(always)]
                |q, _| velocities[q] = f[q],
            );
        });
    }
}

impl<S: Generated, H: Borrow<S>, P: Place> Diagnostics for Prepared<S, H, P> {
    fn label(&self, index: usize) -> Label {
        states_of::<S>(&self.extents).label(index)
    }

    fn equation_text(&self, index: usize) -> &'static str {
        self.rows.text::<S>(index)
    }
}
