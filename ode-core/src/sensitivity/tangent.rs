//! A system together with its derivatives, as one larger system.
//!
//! Its state is the system's, and then as many values again for each direction. The generated
//! equations give those their derivatives when they are run on dual numbers.

use alloc::{rc::Rc, vec, vec::Vec};
use core::borrow::Borrow;
use core::cell::Cell;
use core::marker::PhantomData;

use num_traits::Zero;

use super::coupled::Coupled;
use super::directions::{Direction, Directions};
use crate::algebra::{Clamped, Frozen, Live, Numeric};
use crate::error::{Cause, Label};
use crate::generated::{Generated, MassProduct, Prepared, Symbolic, dual_constants, properties};
use crate::ivp::Ivp;
use crate::linear::{Point, Sink, difference_time};
use crate::model::{
    Diagnostics, Differentiable, Domain, Equations, Expansible, LanesOf, Mechanical, Model,
    Properties, Rates, Vectorized,
};
use crate::number::{
    AsStored, Dual, Interval, Isa, Load, Mask, Number, Plain, Widen, all_finite, under,
};
use crate::state::State;
use crate::storage::{Absent, Buffer, Dynamic, Fixed, Heap, Place, Vector};
use crate::system::{Backend, FirstOrder, Holder, Opaque, System, Time};

pub struct Augmented<'s, S: Generated> {
    system: &'s S,
    shape: S::State,
    span: Time<S>,
    directions: Vec<Direction<Time<S>>>,
    pub last_instant: LastInstant<Time<S>>,
}

/// The time that the derivatives last followed, and how far each direction moves it.
type LastInstant<T> = Rc<Cell<Option<(T, Vec<T>)>>>;

impl<'s, S: Generated> Augmented<'s, S> {
    /// The larger system, and its initial state.
    pub fn new(ivp: &Ivp<'s, S>, directions: &Directions<S>) -> (Self, Vec<Time<S>>) {
        let mut y0: Vec<Time<S>> = ivp.y0.values().copied().collect();
        let n = y0.len();
        for direction in &directions.all {
            let mut seed = vec![Dual::<Time<S>>::constant(0.0); n];
            if !direction.is_parameter {
                seed[direction.address].tangent = direction.scale;
            } else if ivp.options.starts_as_declared {
                ivp.system.initial(&dual_constants(ivp.system, direction.moved()), &mut seed);
            }
            y0.extend(seed.iter().map(|value| value.tangent));
        }
        let span = ivp.options.t1 - ivp.options.t0;
        (
            Self {
                system: ivp.system,
                shape: ivp.y0.clone(),
                span,
                directions: directions.all.clone(),
                last_instant: Rc::default(),
            },
            y0,
        )
    }
}

impl<S: Generated> System for Augmented<'_, S> {
    type State = Vec<Time<S>>;
    type Jacobian = Differentiated;

    fn rhs(&self, t: Time<S>, y: &Self::State, dy: &mut Self::State) {
        match Differentiated::model::<_, Heap>(self, y) {
            Ok(mut model) => Tangent::<S, &Self>::rhs::<Plain>(&mut model, t, y, dy),
            Err(_) => dy.fill(num_traits::Float::nan()),
        }
    }
}

pub struct Differentiated;

impl<'s, S: Generated> Backend<Augmented<'s, S>> for Differentiated {
    type Model<H: Borrow<Augmented<'s, S>>, P: Place> = Tangent<'s, S, H>;
    type Form = S::Form;
    type Mechanics = FirstOrder;
    type Expressions = Opaque;

    fn model<H: Borrow<Augmented<'s, S>>, P: Place>(
        holder: H,
        _: &Vec<Time<S>>,
    ) -> Result<Tangent<'s, S, H>, Cause> {
        let Augmented { system, shape, span, directions, last_instant } = holder.borrow();
        let base = Symbolic::model::<_, Heap>(*system, shape)?;
        let constants = directions
            .iter()
            .map(Direction::moved)
            .chain([None])
            .map(|moved| dual_constants(*system, moved))
            .collect();
        let (n, delays) = (base.len(), vec![Zero::zero(); directions.len()]);
        Ok(Tangent {
            system,
            base,
            span: *span,
            constants,
            delays,
            postponed: Vec::new(),
            last_instant: last_instant.clone(),
            instant: super::tangent_jumps::Instant::new(),
            spare: vec![Number::constant(0.0); 2 * n],
            probe: Vec::new(),
            holder,
        })
    }
}

pub struct Tangent<'s, S: Generated, H> {
    pub(super) system: &'s S,
    pub(super) base: Prepared<S, &'s S, Heap>,
    pub(super) span: Time<S>,
    /// For each direction, and last for none.
    pub(super) constants: Vec<Vec<Dual<Time<S>>>>,
    /// How far each direction moves the time that the derivatives follow.
    pub(super) delays: Vec<Time<S>>,
    /// The same, for each event that has been postponed.
    pub(super) postponed: Vec<Time<S>>,
    pub(super) last_instant: LastInstant<Time<S>>,
    pub(super) instant: super::tangent_jumps::Instant<Time<S>>,
    pub(super) spare: Vec<Dual<Time<S>>>,
    probe: Vec<Time<S>>,
    holder: H,
}

impl<S: Generated, H> Holder<H> for Tangent<'_, S, H> {
    fn system(&self) -> &H {
        &self.holder
    }
    fn system_mut(&mut self) -> &mut H {
        &mut self.holder
    }
    fn refresh(&mut self) -> Result<(), Cause> {
        Ok(())
    }
}

/// Loads a dual number into every lane.
struct BroadcastDual;

impl<V: Number> Load<Dual<V>> for BroadcastDual {
    type Stored = Dual<V::Scalar>;
    #[inline(always)]
    fn load(stored: Self::Stored) -> Dual<V> {
        Dual { value: V::splat(stored.value), tangent: V::splat(stored.tangent) }
    }
}

impl<V: Number> Widen<Dual<V>> for BroadcastDual {
    #[inline(always)]
    fn mask(stored: bool) -> V::Mask {
        Mask::uniform(stored)
    }
}

impl<S: Generated, H> Tangent<'_, S, H> {
    /// Runs `map` on the state paired with each of its derivatives, and unpairs what it gives.
    #[inline(always)]
    fn in_each_direction<V: Number>(
        &self,
        y: &[V],
        out: &mut [V],
        mut map: impl FnMut(&[Dual<Time<S>>], &[Dual<V>], &mut [Dual<V>]),
    ) {
        let n = self.base.len();
        let mut point = <Vector<<S::State as State>::Size, _>>::filled(n, Dual::<V>::constant(0.0));
        let mut result = point.clone();
        let (values, tangents) = out.split_at_mut(n);
        for (k, constants) in self.constants.iter().enumerate().take(self.delays.len().max(1)) {
            let direction = y.get((k + 1) * n..(k + 2) * n).unwrap_or(&y[..n]);
            for i in 0..n {
                point[i] = Dual { value: y[i], tangent: direction[i] };
            }
            map(constants, &point, &mut result);
            for i in 0..n {
                values[i] = result[i].value;
            }
            for (to, from) in tangents.iter_mut().skip(k * n).zip(&result[..n]) {
                *to = from.tangent;
            }
        }
    }

    #[inline(always)]
    fn evaluate<I: Isa, V: Number<Scalar = Time<S>>>(&self, t: V, y: &[V], f: &mut [V]) {
        under!(I::outline, || {
            let mut modes = self.base.modes();
            loop {
                self.in_each_direction(
                    y,
                    f,
                    #[inline(always)]
                    |constants, y, f| {
                        let clamps = S::FACTS.has_edges && self.base.clamps();
                        let switches = Clamped(Frozen(modes.iter()), clamps);
                        let algebra = &mut Numeric::<I, Dual<V>, BroadcastDual, _>::new(switches);
                        self.system.evaluate(algebra, constants, Dual::fixed(t), y, f);
                        self.base.rows.arrange(f);
                    },
                );
                if core::mem::take(&mut modes).is_empty() || all_finite::<I, V>(f).all() {
                    break;
                }
            }
        });
    }

    #[inline(always)]
    fn multiply_by_mass<I: Isa, V: Number<Scalar = Time<S>>>(&self, x: &[V], product: &mut [V]) {
        self.in_each_direction(
            x,
            product,
            #[inline(always)]
            |constants, x, product| {
                product.fill(Number::constant(0.0));
                let sink = MassProduct::<I, _, BroadcastDual> { x, product, types: PhantomData };
                self.system.mass(constants, &mut self.base.rows.sink::<S, _>(sink));
            },
        );
    }
}

/// Collects the derivatives of a matrix's entries, with their positions if those are still needed.
struct Tangents<'a, T>(&'a mut super::coupled::Coupling<T>, bool);

impl<T: crate::number::Real> Sink<Dual<T>> for Tangents<'_, T> {
    #[inline(always)]
    fn put(&mut self, _: usize, row: usize, column: usize, entry: Dual<T>) {
        if column != usize::MAX {
            self.0.values.push(if entry.tangent.is_finite() { entry.tangent } else { T::zero() });
            if self.1 {
                self.0.positions.push([row as u32, column as u32]);
            }
        }
    }
}

impl<S: Generated, H> Equations for Tangent<'_, S, H> {
    type Value = Time<S>;
    type Size = Dynamic;
    const PROPERTIES: Properties =
        Properties { follows_instants: true, may_capture: false, ..properties::<S>() };

    #[inline(always)]
    fn len(&self) -> usize {
        self.base.len() * (1 + self.delays.len())
    }

    #[inline(always)]
    fn rhs<I: Isa>(&mut self, t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) {
        self.evaluate::<I, _>(t, y, f);
    }

    #[inline(always)]
    fn mass_times<I: Isa>(&self, x: &[Time<S>], product: &mut [Time<S>]) {
        self.multiply_by_mass::<I, _>(x, product);
    }

    fn cost(&self) -> f64 {
        self.base.cost() * (1 + 3 * self.delays.len()) as f64
    }

    fn monitor_rates<I: Isa>(&self, t: Dual<Time<S>>, y: &[Dual<Time<S>>]) -> Rates<Time<S>> {
        self.base.monitor_rates::<I>(t, y)
    }

    fn clear_discrete(&self, values: &mut [Time<S>]) {
        self.base.clear_discrete(values);
    }
}

impl<'s, S: Generated, H> Differentiable for Tangent<'s, S, H> {
    type Jacobian = Coupled<Time<S>, <Prepared<S, &'s S, Heap> as Differentiable>::Jacobian>;

    fn structure(&self) -> Option<crate::linear::Structure> {
        self.base.structure()
    }

    fn block_len(&self) -> Option<usize> {
        Some(self.base.len())
    }

    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause> {
        Ok(Coupled::new(self.base.new_jacobian()?, self.base.len()))
    }

    #[inline(always)]
    fn linearize<I: Isa>(
        &mut self,
        at: Point<'_, Time<S>>,
        f: &mut [Time<S>],
        jacobian: &mut Self::Jacobian,
        by_time: Option<&mut [Time<S>]>,
    ) -> usize {
        under!(I::outline, || {
            let (n, by_time) = (self.base.len(), by_time.unwrap_or_default());
            let nudged = self.base.nudge(&Point { y: &at.y[..n], ..at }, &mut f[..n]);
            let nudged = nudged.map(|t| (t, [self.base.nudged(), &at.y[n..]].concat()));
            let (t, y) = nudged.as_ref().map_or((at.t, at.y), |(t, y)| (*t, y));
            self.base.linearize::<I>(
                Point { t, y: &y[..n], ..at },
                &mut f[..n],
                &mut jacobian.base,
                None,
            );
            let (mut spare, mut k) = (core::mem::take(&mut self.spare), 0);
            let is_symbolic = !by_time.is_empty() && !S::FACTS.differences_time;
            let drift = &mut spare[..if is_symbolic { n } else { 0 }];
            jacobian.clear();
            self.in_each_direction(
                y,
                f,
                #[inline(always)]
                |constants, y, f| {
                    let (algebra, rows) = (
                        &mut Numeric::<I, Dual<Time<S>>, BroadcastDual>::new(Live),
                        &self.base.rows,
                    );
                    drift.fill(Number::constant(0.0));
                    let mut sink = rows.sink::<S, _>(Tangents(&mut jacobian.entries, k == 0));
                    self.system.differentiate(
                        algebra,
                        constants,
                        Dual::fixed(t),
                        y,
                        f,
                        &mut sink,
                        drift,
                    );
                    self.system.mass(
                        constants,
                        &mut rows.sink::<S, _>(Tangents(&mut jacobian.mass, k == 0)),
                    );
                    [f, drift]
                        .into_iter()
                        .filter(|values| !values.is_empty())
                        .for_each(|values| rows.arrange(values));
                    k += 1;
                    by_time.iter_mut().zip(&*drift).for_each(|(to, from)| *to = from.value);
                    by_time
                        .iter_mut()
                        .skip(k * n)
                        .zip(&*drift)
                        .for_each(|(to, from)| *to = from.tangent);
                },
            );
            self.spare = spare;
            if const { S::FACTS.has_switches || S::FACTS.has_edges } {
                self.evaluate::<I, _>(at.t, at.y, f);
            }
            if const { S::FACTS.differences_time } && !by_time.is_empty() {
                let mut probe = core::mem::take(&mut self.probe);
                probe.resize(f.len(), at.t);
                let evaluations = difference_time(&at, f, by_time, &mut probe, |t, f| {
                    self.evaluate::<I, _>(t, at.y, f)
                });
                self.probe = probe;
                return 1 + evaluations;
            }
            1
        })
    }
}

impl<S: Generated, H> Model for Tangent<'_, S, H> {
    type Series = Absent;
    type Watch = S::Watch;
    type Switches = S::Switches;
    type Events = S::Events;
}

impl<S: Generated, H> Expansible for Tangent<'_, S, H> {
    type Products = Fixed<0>;
}

impl<S: Generated, H> Mechanical for Tangent<'_, S, H> {}

impl<S: Generated, H> Domain<Time<S>> for Tangent<'_, S, H> {
    fn clamps(&self) -> bool {
        self.base.clamps()
    }

    fn set_clamps(&mut self, clamps: bool) {
        self.base.set_clamps(clamps);
    }

    fn set_dependents(&mut self, t: Time<S>, y: &mut [Time<S>]) {
        if const { !S::DEPENDENTS.is_empty() } {
            let (given, mut delays) = (y.to_vec(), self.delays.iter().copied());
            self.in_each_direction(&given, y, |constants, y, next| {
                let t = Dual { value: t, tangent: delays.next().unwrap_or(Zero::zero()) };
                next.copy_from_slice(y);
                self.system.dependents(
                    &mut Numeric::<Plain, _, AsStored>::new(Live),
                    constants,
                    t,
                    y,
                    next,
                );
            });
        }
    }

    /// The derivatives have the edges and the pulses of the state, so that alone is bounded.
    fn enclose(&self, t: Interval<Time<S>>, y: &[Interval<Time<S>>], f: &mut [Interval<Time<S>>]) {
        let (own, derivatives) = f.split_at_mut(self.base.len());
        self.base.enclose(t, y, own);
        derivatives.fill(Number::constant(0.0));
    }
}

impl<S: Generated, H> Vectorized for Tangent<'_, S, H> {
    #[inline(always)]
    fn rhs_lanes<I: Isa>(
        &mut self,
        t: LanesOf<Self, I>,
        y: &[LanesOf<Self, I>],
        f: &mut [LanesOf<Self, I>],
        _: usize,
    ) {
        self.evaluate::<I, _>(t, y, f);
    }

    #[inline(always)]
    fn mass_times_lanes<I: Isa>(&self, x: &[LanesOf<Self, I>], product: &mut [LanesOf<Self, I>]) {
        self.multiply_by_mass::<I, _>(x, product);
    }
}

impl<S: Generated, H> Diagnostics for Tangent<'_, S, H> {
    fn label(&self, index: usize) -> Label {
        let label = self.base.label(index % self.base.len().max(1));
        if index < self.base.len() { label } else { Label::Sensitivity(label.name()) }
    }

    fn equation_text(&self, index: usize) -> &'static str {
        self.base.equation_text(index % self.base.len().max(1))
    }
}
