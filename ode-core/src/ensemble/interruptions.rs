//! What the [driver does](crate::driver) at a discontinuity, in lanes: a step is cut or taken again
//! to end there, and the next is chosen as if it were the first.

use alloc::vec::Vec;

use super::seats::Seats;
use super::switches::{Course, Switches};
use crate::control::{FIRST_STEP_ROWS, Options, first_steps};
use crate::driver::NEAR_END;
use crate::linear::Tolerance;
use crate::methods::copy_where;
use crate::model::{Equations, Problem, Step, outlined_rhs, truncate};
use crate::nonsmooth::instant;
use crate::number::{Isa, Mask, Number, under};
use crate::storage::{Buffer, Rows, Workspace};
use crate::system::Switched;

/// What a switch counts as that changes again at once. Many in a row mean that the state slides.
const CHATTER_SETBACKS: f64 = 10.0;

pub struct Interruptions<E: Equations> {
    switches: Switches<E>,
    work: Rows<E::Size, E::Value, { FIRST_STEP_ROWS + 1 }>,
    piece: Vec<E::Value>,
}

/// What the switches make of a step.
pub struct Cut<V: Number> {
    /// Whether it has to be taken again, and which part of it.
    pub is_vetoed: V::Mask,
    pub part: V,
    pub has_switched: V::Mask,
    pub end: V,
}

impl<V: Number, E: Switched<Value = V>> Interruptions<E> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let n = if E::PROPERTIES.is_watched { n } else { 0 };
        let work = Buffer::filled((FIRST_STEP_ROWS + 1) * n, V::constant(0.0));
        Self { switches: Switches::new(n), work, piece: Vec::new() }
    }

    /// Gives these `lanes` their modes, their targets, and first steps for a method of this order.
    #[inline(always)]
    pub fn restart<I: Isa>(
        &mut self,
        problem: &mut Problem<E>,
        (now, y): (&mut Seats<V>, &[V]),
        lanes: V::Mask,
        (options, error_order): (&Options<V::Scalar>, usize),
    ) {
        under!(I::outline, [this = self, problem, now, y], {
            let direction = V::constant(if options.t1 < options.t0 { -1.0 } else { 1.0 });
            let (t1, zero) = (V::splat(options.t1), V::constant(0.0));
            let mut target =
                V::select(V::less((now.scheduled - t1) * direction, zero), now.scheduled, t1);
            let lean =
                if E::PROPERTIES.switches_on_time { instant(now.t) * direction } else { zero };
            let t = now.t + lean;
            if const { E::PROPERTIES.switches_on_time || E::PROPERTIES.switches_on_state } {
                let quiet = this.switches.settle(&mut problem.equations, lanes, (t, y), direction);
                // A switch that is a rounding error before an event belongs to its instant.
                let change = t + quiet * direction;
                let is_sooner = V::less(instant(target), (target - change) * direction);
                target = V::select(is_sooner, change, target);
                let is_at_once = V::less(quiet, instant(t) * V::constant(100.0));
                now.setbacks = now.setbacks + chatter::<V>(lanes & is_at_once);
            }
            let mut work = Workspace::new(&mut this.work, y.len());
            let f = work.row();
            outlined_rhs::<E, I>(&mut problem.equations, t, y, f);
            let cx = &mut problem.context::<I, _, false>(());
            let mut length = first_steps(cx, (t, y, f), t1 - now.t, error_order, work);
            if let Some(first) = options.first_step {
                let is_first = V::equal(now.t, V::splat(options.t0));
                length = V::select(is_first, V::magnitude(V::splat(first)), length);
            }
            now.proposal = V::select(lanes, length * direction, now.proposal);
            now.target = V::select(lanes, target, now.target);
            now.lean = V::select(lanes, lean, now.lean);
            now.limit = V::select(lanes, V::constant(f64::INFINITY), now.limit);
        });
    }

    #[inline(always)]
    pub fn follow<I: Isa>(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<V>,
        piece: [&[V]; 3],
    ) -> Course<V> {
        under!(I::outline, [switches = &mut self.switches, problem], {
            let tolerance =
                Tolerance { rtol: problem.rtol, atol: &problem.atol, team: problem.team };
            switches.follow(&mut problem.equations, [step.h, step.end], piece, tolerance)
        })
    }

    /// Cuts a step short in the lanes where a switch changes near one of its ends.
    #[inline(always)]
    pub fn cut<I: Isa>(
        &mut self,
        now: &mut Seats<V>,
        (step, advanced): (&Step<V>, V::Mask),
        course: Course<V>,
        (y, next, coefficients): (&[V], &mut [V], &mut [V]),
    ) -> Cut<V> {
        let (one, near, length) = (V::constant(1.0), V::constant(NEAR_END), V::magnitude(step.h));
        let has_changed = advanced & !course.is_doubtful & V::finite(course.theta);
        // The time has to move on.
        let least = instant(V::larger(V::magnitude(now.t), length)) / length;
        let theta = V::larger(course.theta, least);
        let is_inside = V::less(near, theta) & V::less(theta, one - near) & V::less(least, near);
        let is_inside = has_changed & is_inside;
        let is_cut = has_changed & !is_inside & V::less(theta + least + least, one);
        if is_cut.any() {
            under!(I::outline, [copy = &mut self.piece, next, coefficients], {
                copy.clear();
                copy.extend_from_slice(next);
                copy.extend_from_slice(coefficients);
                let (end, rows) = copy.split_at_mut(y.len());
                truncate(theta, y, end, rows);
                copy_where(is_cut, next, end);
                copy_where(is_cut, coefficients, rows);
            });
            now.setbacks = now.setbacks + chatter::<V>(is_cut & V::less(theta, near));
        }
        Cut {
            is_vetoed: advanced & course.is_doubtful | is_inside,
            part: V::select(is_inside, theta * V::constant(1.0 + 0.1 * NEAR_END), V::constant(0.5)),
            has_switched: has_changed & !is_inside,
            end: V::select(is_cut, now.t + theta * step.h, step.end),
        }
    }
}

#[inline(always)]
fn chatter<V: Number>(lanes: V::Mask) -> V {
    V::select(lanes, V::constant(CHATTER_SETBACKS), V::constant(0.0))
}
