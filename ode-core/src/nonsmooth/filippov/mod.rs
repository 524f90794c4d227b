//! The motion along switches that a state is pushed into from both sides.
//!
//! With f₀ the equations below every such surface gⱼ = 0, and Δⱼ what they gain above surface j, the
//! state follows f₀ + Σ αⱼ Δⱼ, with the α that keep each gⱼ still (Filippov, Differential Equations
//! with Discontinuous Righthand Sides, 1988). It leaves a surface where αⱼ leaves [0, 1], to the side
//! that no longer pushes (Dieci and Lopez, SIAM Journal on Numerical Analysis 47, 2009).

mod derivative;
mod surfaces;

use alloc::{vec, vec::Vec};

use crate::linear::{Assembly, Dense, Point, Sink, difference_time};
use crate::number::{Dual, Number, Plain, Real};
use derivative::{Derivative, Square, difference};
pub use surfaces::Entry;

/// Equations that are smooth for each choice of their switches' modes.
pub trait Piecewise<T: Real> {
    /// The modes that the solve holds the switches in.
    fn modes(&self) -> &[T];
    fn field(&self, modes: &[T], t: T, y: &[T], f: &mut [T]);
    /// Appends a reading of each switch. Those past the last of `modes` are free.
    fn trace(
        &self,
        modes: &[T],
        t: Dual<T>,
        vectors: [&mut [Dual<T>]; 2],
        to: &mut Vec<Reading<T>>,
    );
    fn has_mass(&self) -> bool;
    /// Only for equations that have a mass matrix.
    fn mass_times(&self, x: &[T], product: &mut [T]);
    fn clear_discrete(&self, values: &mut [T]);
}

pub type Work<'a, T> = dyn FnMut(&mut Filippov<T>, &dyn Piecewise<T>) + 'a;

#[derive(Clone, Copy)]
pub struct Reading<T> {
    pub outcome: T,
    /// How far the switch is from the nearest value at which it changes.
    pub gap: Dual<T>,
}

pub struct Surface<T> {
    /// Its switches, each with its modes below and above it. The first one's gap is g.
    pub members: Vec<(usize, [T; 2])>,
    /// At the last evaluation: how hard the state was pushed in from below, and from above.
    pushes: [T; 2],
    /// g before the change in hand, or NaN.
    gap_before: T,
}

impl<T: Real> Surface<T> {
    pub fn leader(&self) -> usize {
        self.members[0].0
    }

    /// It turns positive where the state leaves.
    pub fn exit(&self) -> T {
        -self.pushes[0].min(self.pushes[1])
    }

    fn set(&self, side: usize, modes: &mut [T]) {
        self.members.iter().for_each(|&(k, sides)| modes[k] = sides[side]);
    }
}

pub struct Filippov<T: Real> {
    pub surfaces: Vec<Surface<T>>,
    /// A length of time on the scale of a step, with the sign of the solve's direction.
    reach: T,
    /// The least and the greatest time of the solve.
    span: [T; 2],
    modes: Vec<T>,
    /// Each Δⱼ in turn.
    jumps: Vec<T>,
    weights: Vec<T>,
    /// How fast each Δⱼ moves each gᵢ.
    coupling: Option<Square<T>>,
    /// For a DAE.
    derivative: Option<Derivative<T>>,
    velocity: Vec<T>,
    duals: [Vec<Dual<T>>; 2],
    readings: Vec<Reading<T>>,
}

/// Terms that cancel but for rounding give 0, or a block that sticks would creep as t².
fn sum_or_zero<T: Real>(a: T, b: T) -> T {
    if (a + b).abs() < a.abs() * T::from_f64(4.0 * T::RESOLUTION) { T::zero() } else { a + b }
}

impl<T: Real> Filippov<T> {
    pub fn new(n: usize) -> Self {
        Self {
            surfaces: Vec::new(),
            reach: T::one(),
            span: [T::zero(); 2],
            modes: Vec::new(),
            jumps: Vec::new(),
            weights: Vec::new(),
            coupling: None,
            derivative: None,
            velocity: vec![T::zero(); n],
            duals: [vec![Number::constant(0.0); n], vec![Number::constant(0.0); n]],
            readings: Vec::new(),
        }
    }

    pub fn state_count(&self) -> usize {
        self.velocity.len()
    }

    fn hold_below(&mut self, system: &dyn Piecewise<T>) {
        self.modes.clear();
        self.modes.extend_from_slice(system.modes());
        self.surfaces.iter().for_each(|surface| surface.set(0, &mut self.modes));
    }

    /// Reads the switches, with their derivatives along `velocity`.
    fn trace(&mut self, system: &dyn Piecewise<T>, t: Dual<T>, y: &[T]) {
        let [point, f] = &mut self.duals;
        for (i, point) in point.iter_mut().enumerate() {
            *point = Dual { value: y[i], tangent: self.velocity[i] };
        }
        self.readings.clear();
        system.trace(&self.modes, t, [point, f], &mut self.readings);
    }

    /// Sets `velocity` to what Δⱼ adds to y′.
    fn follow_jump(&mut self, system: &dyn Piecewise<T>, j: usize) {
        let n = self.velocity.len();
        self.velocity.copy_from_slice(&self.jumps[j * n..][..n]);
        if let Some(derivative) = &mut self.derivative {
            derivative.apply(system, &mut self.velocity);
        }
    }

    pub fn rhs(&mut self, system: &dyn Piecewise<T>, t: T, y: &[T], f: &mut [T]) {
        let (n, count, zero) = (self.velocity.len(), self.surfaces.len(), T::zero());
        let (y, f) = (&y[..n], &mut f[..n]);
        self.hold_below(system);
        system.field(&self.modes, t, y, f);
        self.jumps.resize(count * n, zero);
        for (surface, jump) in self.surfaces.iter().zip(self.jumps.chunks_exact_mut(n)) {
            surface.set(1, &mut self.modes);
            system.field(&self.modes, t, y, jump);
            surface.set(0, &mut self.modes);
            jump.iter_mut().zip(&*f).for_each(|(jump, &below)| *jump -= below);
        }
        self.velocity.copy_from_slice(f);
        if let Some(derivative) = &mut self.derivative {
            derivative.apply(system, &mut self.velocity);
            let field = |t, f: &mut [T]| system.field(&self.modes, t, y, f);
            derivative.add_drift((t, self.reach), self.span, field, &mut self.velocity);
        }
        self.trace(system, Dual { value: t, tangent: T::one() }, y);
        self.weights.clear();
        self.weights
            .extend(self.surfaces.iter().map(|each| self.readings[each.leader()].gap.tangent));
        if !self.balance(system, t, y) {
            return f.fill(T::nan());
        }
        for (&weight, jump) in self.weights.iter().zip(self.jumps.chunks_exact(n)) {
            f.iter_mut().zip(jump).for_each(|(f, &jump)| *f = sum_or_zero(*f, weight * jump));
        }
    }

    /// Turns `weights` from the rates of the gⱼ under f₀ into the αⱼ, if those exist.
    fn balance(&mut self, system: &dyn Piecewise<T>, t: T, y: &[T]) -> bool {
        let (count, zero, direction) = (self.surfaces.len(), T::zero(), self.reach.signum());
        let kept = self.coupling.take().filter(|coupling| coupling.size == count);
        let Some(mut coupling) = kept.or_else(|| Square::new(count, false).ok()) else {
            return false;
        };
        let mut entries = coupling.matrix.entries();
        for j in 0..count {
            self.follow_jump(system, j);
            self.trace(system, Dual::fixed(t), y);
            let rate = |i: usize| self.readings[self.surfaces[i].leader()].gap.tangent;
            (0..count).for_each(|i| entries.put(0, i, j, rate(i)));
            // Where the two sides are alike, any αⱼ will do.
            let own = rate(j);
            entries.put(0, j, j, if own.is_zero() { -direction } else { zero });
            self.surfaces[j].pushes[1] = -own * direction;
        }
        drop(entries);
        let is_regular = coupling.factor(zero);
        if is_regular {
            coupling.lu.solve::<Plain>(&mut self.weights);
        }
        for (surface, &weight) in self.surfaces.iter_mut().zip(&self.weights) {
            let total = surface.pushes[1];
            let below = if total.is_zero() { weight } else { weight * total };
            surface.pushes = if is_regular { [below, total - below] } else { [T::nan(); 2] };
        }
        self.coupling = Some(coupling);
        is_regular
    }

    /// Brings the surfaces' [`Surface::exit`] up to date.
    pub fn measure(&mut self, system: &dyn Piecewise<T>, t: T, y: &[T]) {
        self.rhs(system, t, y, &mut vec![T::zero(); self.velocity.len()]);
    }

    /// f and its derivatives, by differences. Returns the evaluations that it took.
    pub fn linearize(
        &mut self,
        system: &dyn Piecewise<T>,
        at: &Point<'_, T>,
        (f, by_time): (&mut [T], &mut [T]),
        jacobian: &mut Dense<T>,
    ) -> usize {
        self.rhs(system, at.t, at.y, f);
        // To second order. An αⱼ may be steep in a stiff state, and its product with a Δⱼ that is 0 on the
        // surface would leave a large false entry in J.
        let (mut farther, mut there) = (at.y.to_vec(), f.to_vec());
        let columns = difference(system, at, f, jacobian, &mut |y, probe| {
            (0..y.len()).for_each(|i| farther[i] = y[i] + (y[i] - at.y[i]));
            self.rhs(system, at.t, y, probe);
            self.rhs(system, at.t, &farther, &mut there);
            for i in 0..f.len() {
                let bend = (there[i] - probe[i]) - (probe[i] - f[i]);
                probe[i] -= bend * T::from_f64(0.5);
            }
        });
        let evaluations = 2 * columns;
        if by_time.is_empty() {
            return 1 + evaluations;
        }
        let (probe, rhs) = (&mut f.to_vec(), |t, f: &mut [T]| self.rhs(system, t, at.y, f));
        1 + evaluations + difference_time(at, f, by_time, probe, rhs)
    }
}
