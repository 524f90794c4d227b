//! The adjoint equations: λ′ = −(∂f/∂y)ᵀλ for the states, and μ′ = −(∂f/∂p)ᵀλ for the parameters.

use alloc::vec;
use core::marker::PhantomData;

use num_traits::Zero;

use super::tape::Tape;
use crate::State;
use crate::algebra::{Live, Numeric};
use crate::error::{Cause, Label};
use crate::events::Jumps;
use crate::generated::{Generated, parameters_of, states_of};
use crate::linear::{Assembly, Pivoted, Sink, Structure};
use crate::model::{Equations, LanesOf, Model, Point, lane_by_lane};
use crate::number::{AsStored, Isa, Plain, Real, under};
use crate::storage::{Buffer, Dynamic, Fixed, Layout, Vector};
use crate::system::{Time, difference_time};

pub struct Adjoint<'s, S: Generated> {
    system: &'s S,
    constants: Vector<S::Constants, Time<S>>,
    pub tape: Tape<Time<S>>,
    counts: [usize; 2],
    /// The forward state, and room for its derivative.
    forward: [Vector<<S::State as State>::Size, Time<S>>; 2],
    probes: [alloc::vec::Vec<Time<S>>; 2],
}

/// Subtracts the transposed matrix times `weights`.
pub struct PullBack<'a, I, T> {
    pub weights: &'a [T],
    pub out: &'a mut [T],
    pub isa: PhantomData<I>,
}

impl<'a, I, T: Real> PullBack<'a, I, T> {
    /// Starts from zero.
    #[inline(always)]
    fn new(weights: &'a [T], out: &'a mut [T]) -> Self {
        out.fill(T::from_f64(-0.0));
        Self { weights, out, isa: PhantomData }
    }
}

impl<I: Isa, T: Real> Sink<T> for PullBack<'_, I, T> {
    #[inline(always)]
    fn put(&mut self, _: usize, row: usize, column: usize, value: T) {
        if let (Some(out), Some(&weight)) = (self.out.get_mut(column), self.weights.get(row)) {
            *out = I::fma(-value, weight, *out);
        }
    }
}

/// Passes on the transposed matrix, with its rows moved down by `offset`.
struct Transposed<'a, T>(usize, &'a mut dyn FnMut(usize, usize, T));

impl<T> Sink<T> for Transposed<'_, T> {
    fn put(&mut self, _: usize, row: usize, column: usize, value: T) {
        if column != usize::MAX {
            (self.1)(self.0 + column, row, value);
        }
    }
}

impl<'s, S: Generated> Adjoint<'s, S> {
    pub fn new(
        system: &'s S,
        constants: Vector<S::Constants, Time<S>>,
        tape: Tape<Time<S>>,
    ) -> Self {
        let extents = system.extents();
        let counts =
            [states_of::<S>(&extents).value_count(), parameters_of::<S>(&extents).value_count()];
        let forward =
            [Buffer::filled(counts[0], Zero::zero()), Buffer::filled(counts[0], Zero::zero())];
        let probe = vec![Zero::zero(); counts[0] + counts[1]];
        Self { system, constants, tape, counts, forward, probes: [probe.clone(), probe] }
    }

    #[inline(always)]
    fn states(&self) -> usize {
        <S::State as State>::Size::LEN.unwrap_or(self.counts[0])
    }

    /// Visits the entries of the two transposed Jacobians at `t` and the state `y`.
    #[inline(never)]
    fn each_entry(&self, t: Time<S>, visit: &mut dyn FnMut(usize, usize, Time<S>)) {
        let (algebra, y, mut f) = (
            &mut Numeric::<Plain, _, AsStored>::new(Live),
            &self.forward[0],
            self.forward[1].clone(),
        );
        self.system.differentiate(
            algebra,
            &self.constants,
            t,
            y,
            &mut f,
            &mut Transposed(0, visit),
            &mut [],
        );
        self.system.by_parameters(
            algebra,
            &self.constants,
            t,
            y,
            &mut Transposed(self.states(), visit),
        );
    }

    #[inline(always)]
    fn parameters(&self) -> usize {
        S::Constants::LEN.map_or(self.counts[1], |count| count - S::FACTS.hoisted)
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
    type Jacobian = Pivoted<Time<S>, Dynamic>;
    type Products = Fixed<0>;
    const AUTONOMOUS: bool = false;

    #[inline(always)]
    fn len(&self) -> usize {
        self.states() + self.parameters()
    }

    #[inline(always)]
    fn read_len(&self) -> usize {
        self.states()
    }

    #[inline(always)]
    fn rhs<I: Isa>(&mut self, t: Time<S>, adjoint: &[Time<S>], slope: &mut [Time<S>]) {
        let (by_state, by_parameter) = slope.split_at_mut(self.states());
        under!(I::outline, [this = self, adjoint, by_state, by_parameter], {
            let (n, count, [y, f]) = (this.states(), this.parameters(), &mut this.forward);
            let (weights, algebra) = (&adjoint[..n], &mut Numeric::<I, _, AsStored>::new(Live));
            this.tape.read::<I>(t, &mut y[..n]);
            let sink = &mut PullBack::<I, _>::new(weights, &mut by_state[..n]);
            this.system.differentiate(algebra, &this.constants, t, y, f, sink, &mut []);
            let sink = &mut PullBack::<I, _>::new(weights, &mut by_parameter[..count]);
            this.system.by_parameters(algebra, &this.constants, t, y, sink);
        });
    }

    fn new_jacobian(&self) -> Result<Self::Jacobian, Cause> {
        Pivoted::new(
            Structure::sparse(self.len(), |add| {
                self.each_entry(Zero::zero(), &mut |row, column, _| add(row, column))
            })?,
            false,
        )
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
        let mut entries = jacobian.entries();
        self.each_entry(at.t, &mut |row, column, value| entries.put(0, row, column, -value));
        let Some(by_time) = by_time else { return 1 };
        1 + self.with_probes(|this, [probe, _]| {
            difference_time(&at, f, by_time, probe, |t, f| this.rhs::<I>(t, at.y, f))
        })
    }
}

impl<S: Generated> Jumps for Adjoint<'_, S> {
    type Watched = Fixed<0>;
    type Switches = Fixed<0>;
    type Events = Fixed<0>;
    const IS_WATCHED: bool = false;
    const SWITCHES_ON_TIME: bool = false;
    const SWITCHES_ON_STATE: bool = false;
    const HAS_BOUNDS: bool = false;
}

impl<S: Generated> Model for Adjoint<'_, S> {
    type Series = crate::presence::Absent;
    const EXACT_JACOBIAN: bool = true;
    const NEWTONIAN: bool = false;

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

    fn each_pair(&self, _: impl FnMut(usize, usize)) {}

    fn label(&self, index: usize) -> Label {
        let extents = self.system.extents();
        let label = index.checked_sub(self.states()).map_or_else(
            || states_of::<S>(&extents).label(index),
            |k| parameters_of::<S>(&extents).label(k),
        );
        Label::Sensitivity(label.name())
    }
}
