//! The adjoint equations: λ′ = −(∂f/∂y)ᵀλ for the states, and μ′ = −(∂f/∂p)ᵀλ for the parameters.

use alloc::vec;

use num_traits::{Float, Zero};

use super::tape::Tape;
use super::triangular::Triangular;
use crate::algebra::{Live, Numeric};
use crate::error::{Cause, Label};
use crate::generated::{Generated, Literal, parameters_of, states_of};
use crate::linear::{Assembly, Point, Sink, Sparse, Structure, difference_time};
use crate::model::{
    Diagnostics, Differentiable, Domain, Equations, Events, Expansible, Instants, LanesOf,
    Mechanical, Model, Properties, Roots, Sliding, Vectorized, lane_by_lane,
};
use crate::number::{AsStored, Isa, Plain, Precision, Real, all_finite, irregular_signed, under};
use crate::state::State;
use crate::storage::{Absent, Buffer, Dynamic, Fixed, Layout, Presence, Vector};
use crate::system::Time;

pub struct Adjoint<'s, S: Generated> {
    at: Linearized<'s, S>,
    pub tape: Tape<Time<S>>,
    /// The time at which the solver's clock reads 0.
    pub origin: Time<S>,
    /// The least and the greatest time at which the forward solution is read.
    within: [Time<S>; 2],
    probes: [alloc::vec::Vec<Time<S>>; 2],
    /// That of the forward solution.
    atol: alloc::vec::Vec<Time<S>>,
}

/// The system at one point of the forward solution.
pub struct Linearized<'s, S: Generated> {
    system: &'s S,
    constants: Vector<S::Constants, Time<S>>,
    counts: [usize; 2],
    t: Time<S>,
    y: Vector<<S::State as State>::Size, Time<S>>,
}

/// Passes on the transposed matrix.
struct Transposed<'a, T>(&'a mut dyn FnMut(usize, usize, T));

impl<T> Sink<T> for Transposed<'_, T> {
    fn put(&mut self, _: usize, row: usize, column: usize, value: T) {
        if column != usize::MAX {
            (self.0)(column, row, value);
        }
    }
}

impl<S: Generated> Linearized<'_, S> {
    #[inline(always)]
    pub fn states(&self) -> usize {
        <S::State as State>::Size::LEN.unwrap_or(self.counts[0])
    }

    /// The states and the parameters together.
    #[inline(always)]
    pub fn len(&self) -> usize {
        let known = S::Constants::LEN.filter(|_| !S::FACTS.has_coefficients);
        self.states() + known.map_or(self.counts[1], |count| count - S::FACTS.hoisted)
    }

    /// λ′ and then μ′.
    #[inline(always)]
    pub fn derivative<I: Isa>(&self, adjoint: &[Time<S>], derivative: &mut [Time<S>]) {
        under!(I::outline, [this = self, adjoint, derivative], {
            let derivative = &mut derivative[..this.len()];
            derivative.fill(Zero::zero());
            let (by_state, by_parameter) = derivative.split_at_mut(this.states());
            let algebra = &mut Numeric::<I, _, AsStored>::new(Live);
            let Self { system, constants, t, y, .. } = this;
            system.pull_back(algebra, constants, *t, y, adjoint, by_state, by_parameter);
        });
    }

    /// Visits the entries of (∂f/∂y)ᵀ. It overwrites `scratch`.
    #[inline(never)]
    fn each_entry(&self, scratch: &mut [Time<S>], visit: &mut dyn FnMut(usize, usize, Time<S>)) {
        let (algebra, entries) = (&mut Literal::new(Live), &mut Transposed(visit));
        let f = &mut scratch[..self.states()];
        self.system.differentiate(algebra, &self.constants, self.t, &self.y, f, entries, &mut []);
    }
}

impl<'s, S: Generated> Adjoint<'s, S> {
    pub fn new(
        system: &'s S,
        constants: Vector<S::Constants, Time<S>>,
        (mut tape, atol): (Tape<Time<S>>, &[Time<S>]),
        t: Time<S>,
    ) -> Self {
        let extents = system.extents();
        let counts =
            [states_of::<S>(&extents).value_count(), parameters_of::<S>(&extents).value_count()];
        let mut y: Vector<<S::State as State>::Size, _> = Buffer::filled(counts[0], t);
        tape.read::<Plain>(t, &mut y);
        let probe = vec![Zero::zero(); counts[0] + counts[1]];
        let at = Linearized { system, constants, counts, t, y };
        Self {
            at,
            tape,
            origin: Zero::zero(),
            within: [Float::neg_infinity(), Float::infinity()],
            probes: [probe.clone(), probe],
            atol: atol.to_vec(),
        }
    }

    #[inline(always)]
    pub fn move_to<I: Isa>(&mut self, t: Time<S>) {
        let t = if const { S::Watch::IS_PRESENT } {
            t.max(self.within[0]).min(self.within[1])
        } else {
            t
        };
        if self.at.t != t {
            self.at.t = t;
            under!(I::outline, [tape = &mut self.tape, y = &mut self.at.y], tape.read::<I>(t, y));
        }
    }

    /// Reads the forward solution between these two times alone, from now on.
    pub fn keep_within(&mut self, [a, b]: [Time<S>; 2]) {
        (self.within, self.at.t) = ([a.min(b), a.max(b)], Float::nan());
    }

    /// The time of the last evaluation.
    pub fn time(&self) -> Time<S> {
        self.at.t
    }

    /// The forward solution at that time.
    pub fn state(&self) -> &[Time<S>] {
        &self.at.y[..self.at.states()]
    }

    /// Writes how far a few roundings of the state and of the adjoint change each derivative.
    pub fn noise(&mut self, t: Time<S>, adjoint: &[Time<S>], noise: &mut [Time<S>]) {
        let rounding = Time::<S>::from_f64(32.0 * Time::<S>::RESOLUTION);
        let blur = |values: &mut [Time<S>], first: usize| {
            for (i, value) in values.iter_mut().enumerate() {
                *value += *value * rounding * irregular_signed(first + i);
            }
        };
        self.with_probes(|this, [blurred, derivative]| {
            this.rhs::<Plain>(t, adjoint, derivative);
            blurred.copy_from_slice(adjoint);
            blur(&mut blurred[..this.at.states()], adjoint.len());
            blur(&mut this.at.y, 0);
            this.at.derivative::<Plain>(blurred, noise);
            this.tape.read::<Plain>(this.at.t, &mut this.at.y);
            noise
                .iter_mut()
                .zip(&*derivative)
                .for_each(|(noise, &derivative)| *noise = (*noise - derivative).abs());
        });
    }

    #[inline(always)]
    fn with_probes<R>(&mut self, work: impl FnOnce(&mut Self, [&mut [Time<S>]; 2]) -> R) -> R {
        let [mut a, mut b] = core::mem::take(&mut self.probes);
        let result = work(self, [&mut a, &mut b]);
        self.probes = [a, b];
        result
    }
}

impl<S: Generated> Equations for Adjoint<'_, S> {
    type Value = Time<S>;
    type Size = Dynamic;
    const PROPERTIES: Properties = Properties::SMOOTH;

    #[inline(always)]
    fn len(&self) -> usize {
        self.at.len()
    }

    fn cost(&self) -> f64 {
        3e-3 * S::FACTS.cost as f64 * self.at.states() as f64
    }

    #[inline(always)]
    fn read_len(&self) -> usize {
        self.at.states()
    }

    #[inline(always)]
    fn rhs<I: Isa>(&mut self, t: Time<S>, adjoint: &[Time<S>], derivative: &mut [Time<S>]) {
        self.move_to::<I>(self.origin + t);
        self.at.derivative::<I>(adjoint, derivative);
        if const { S::FACTS.has_edges } && !all_finite::<I, _>(derivative) {
            // Where a state leaves 0, its interpolant may first dip out of the domain of a power.
            let dips = self.at.y.iter_mut().zip(&self.atol);
            dips.filter(|(y, atol)| **y < Zero::zero() && -**y <= **atol)
                .for_each(|(y, _)| *y = Zero::zero());
            self.at.derivative::<Plain>(adjoint, derivative);
        }
    }
}

impl<'s, S: Generated> Differentiable for Adjoint<'s, S> {
    type Jacobian = Triangular<'s, S>;

    fn block_len(&self) -> Option<usize> {
        None
    }

    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause> {
        let at =
            Linearized { constants: self.at.constants.clone(), y: self.at.y.clone(), ..self.at };
        let structure = Structure::sparse(at.states(), |add| {
            at.each_entry(&mut at.y.clone(), &mut |row, column, _| add(row, column))
        })?;
        Ok(Triangular { base: Sparse::new(structure, false)?, at })
    }

    #[inline(always)]
    fn linearize<I: Isa>(
        &mut self,
        at: Point<'_, Time<S>>,
        f: &mut [Time<S>],
        jacobian: &mut Self::Jacobian,
        by_time: Option<&mut [Time<S>]>,
    ) -> usize {
        self.rhs::<I>(at.t, at.y, f);
        jacobian.at.t = self.at.t;
        jacobian.at.y.copy_from_slice(&self.at.y);
        let mut entries = jacobian.base.entries();
        self.at.each_entry(&mut self.probes[0], &mut |row, column, value| {
            entries.put(0, row, column, -value)
        });
        let Some(by_time) = by_time else { return 1 };
        1 + self.with_probes(|this, [probe, _]| {
            difference_time(&at, f, by_time, probe, |t, f| this.rhs::<I>(t, at.y, f))
        })
    }
}

impl<S: Generated> Model for Adjoint<'_, S> {
    type Series = Absent;
    type Watch = Absent;
    type Switches = Fixed<0>;
    type Events = Fixed<0>;
}

impl<S: Generated> Expansible for Adjoint<'_, S> {
    type Products = Fixed<0>;
}

impl<S: Generated> Mechanical for Adjoint<'_, S> {}
impl<S: Generated> Domain<Time<S>> for Adjoint<'_, S> {}
impl<S: Generated> Roots<Time<S>> for Adjoint<'_, S> {}
impl<S: Generated> Events<Time<S>> for Adjoint<'_, S> {}
impl<S: Generated> Sliding<Time<S>> for Adjoint<'_, S> {}
impl<S: Generated> Instants<Time<S>> for Adjoint<'_, S> {}

impl<S: Generated> Vectorized for Adjoint<'_, S> {
    #[inline(always)]
    fn rhs_lanes<I: Isa>(
        &mut self,
        t: LanesOf<Self, I>,
        y: &[LanesOf<Self, I>],
        f: &mut [LanesOf<Self, I>],
        used: usize,
    ) {
        self.with_probes(|this, probes| {
            lane_by_lane(t, y, f, used, probes, |t, y, f| this.rhs::<I>(t, y, f))
        });
    }
}

impl<S: Generated> Diagnostics for Adjoint<'_, S> {
    fn label(&self, index: usize) -> Label {
        let extents = self.at.system.extents();
        let label = index.checked_sub(self.at.states()).map_or_else(
            || states_of::<S>(&extents).label(index),
            |k| parameters_of::<S>(&extents).label(k),
        );
        Label::Sensitivity(label.name())
    }
}
