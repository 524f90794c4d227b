//! What differs from lane to lane besides the state, and how it is set as members come and go.

use num_traits::{Float, One, Zero};

use super::Retention;
use super::occupants::{Entry, Occupants};
use super::turns::{FIRST_LOOK, Record, WORTHWHILE};
use crate::methods::{Abilities, LastStep};
use crate::model::Stats;
use crate::number::{Isa, Mask, Number, Real};
use crate::storage::Place;
use crate::system::{Batch, Packed, System, Time};

/// Counts and flags are numbers too.
pub struct Seats<V> {
    /// NaN once a member has been given up.
    pub t: V,
    pub proposal: V,
    pub steps: V,
    pub attempts: V,
    /// The longest step that the checks on the last one allow, and how often they have set it.
    pub limit: V,
    pub setbacks: V,
    pub is_occupied: V,
    pub next_sample: V,
    /// The time of the next timed event, and the time that a step must not pass.
    pub scheduled: V,
    pub target: V,
    /// How much later than `t` the system is told that it is, so that it sees a switch as past.
    pub lean: V,
    pub record: Record<V>,
}

/// The numbers of the lanes in which `mask` holds.
#[inline(always)]
pub fn lanes_of<S: System, I: Isa>(
    mask: <Packed<Time<S>, I> as Number>::Mask,
) -> impl Iterator<Item = usize> {
    let flags: Packed<Time<S>, I> =
        Number::select(mask, Number::constant(1.0), Number::constant(0.0));
    let mut bits = 0_u32;
    for lane in 0..Packed::<Time<S>, I>::LEN {
        bits |= u32::from(!flags.lane(lane).is_zero()) << lane;
    }
    core::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

impl<V: Number> Seats<V> {
    #[inline(always)]
    pub fn empty() -> Self {
        let (zero, nowhere) = (V::constant(0.0), V::constant(f64::NAN));
        Self {
            t: nowhere,
            proposal: zero,
            steps: zero,
            attempts: zero,
            limit: zero,
            setbacks: zero,
            is_occupied: zero,
            next_sample: zero,
            scheduled: nowhere,
            target: zero,
            lean: zero,
            record: Record::new(zero, zero, zero),
        }
    }

    #[inline(always)]
    pub fn occupied(&self) -> V::Mask {
        V::less(V::constant(0.0), self.is_occupied)
    }
}

impl<S: System, F: Fn(usize) -> (S, S::State), P: Retention<S>, A: Place, I: Isa>
    Occupants<'_, '_, S, F, P, A, I>
{
    /// Lets the members go whose lanes are `leaving`, and takes in new ones.
    #[inline(always)]
    pub fn turn_over<E: Batch<S, I>, const TAKES_TURNS: bool>(
        &mut self,
        leaving: <E::Value as Number>::Mask,
        now: &mut Seats<E::Value>,
        (equations, y): (&mut E, &mut [E::Value]),
        (last, abilities): (&dyn LastStep<E::Value>, Abilities),
    ) {
        let (options, zero, mut earlier) = (self.options(), Time::<S>::zero(), now.attempts);
        for lane in lanes_of::<S, I>(leaving) {
            let (t, proposal) = (now.t.lane(lane), now.proposal.lane(lane));
            if !t.is_nan() {
                let [steps, attempts] =
                    [&now.steps, &now.attempts].map(|count| count.lane(lane).as_f64() as usize);
                let (rejected, evaluations) = (attempts - steps, attempts * last.evaluations());
                let jacobians = if abilities.explicit { 0 } else { attempts };
                let stats = Stats { steps, rejected, evaluations, jacobians, ..Stats::default() };
                let entry = Entry { t, proposal, scheduled: now.scheduled.lane(lane), attempts };
                let entry = (TAKES_TURNS && t != options.t1).then_some(entry);
                self.release(lane, y, Stats { factorizations: jacobians, ..stats }, entry);
            }
            let entry = self.fill(lane, equations, y, (last.error_order(), abilities.resolution));
            now.is_occupied.set_lane(lane, if entry.is_some() { One::one() } else { zero });
            let (t, proposal) = (options.t0, options.t1 - options.t0);
            let entry =
                entry.unwrap_or(Entry { t, proposal, scheduled: Float::nan(), attempts: 0 });
            now.t.set_lane(lane, entry.t);
            now.proposal.set_lane(lane, entry.proposal);
            if const { E::PROPERTIES.is_watched } {
                now.scheduled.set_lane(lane, entry.scheduled);
            }
            if TAKES_TURNS {
                earlier.set_lane(lane, Real::from_f64(entry.attempts as f64));
            }
            if P::IS_DENSE {
                now.next_sample.set_lane(lane, self.next_sample(lane));
            }
        }
        let zero = E::Value::constant(0.0);
        now.steps = Number::select(leaving, zero, now.steps);
        now.attempts = Number::select(leaving, zero, now.attempts);
        now.setbacks = Number::select(leaving, zero, now.setbacks);
        now.limit = Number::select(leaving, Number::constant(f64::INFINITY), now.limit);
        if TAKES_TURNS {
            // Each time that a member comes back, it stays for longer.
            let quiet = earlier + earlier + Number::constant(FIRST_LOOK);
            let to_beat = Number::magnitude(now.proposal) * Number::constant(WORTHWHILE);
            now.record.replace(leaving, Record::new(now.t, to_beat, quiet));
        }
    }

    /// Fires the timed events that are due, and gives the lanes in which any were looked for.
    #[inline(always)]
    pub fn fire_all<E: Batch<S, I>>(
        &mut self,
        now: &mut Seats<E::Value>,
        (equations, y): (&E, &mut [E::Value]),
    ) -> <E::Value as Number>::Mask {
        let due = Number::equal(now.t, now.scheduled);
        if due.any() {
            for lane in lanes_of::<S, I>(due) {
                match self.fire(lane, equations, (now.t.lane(lane), y)) {
                    Some(next) => now.scheduled.set_lane(lane, next),
                    None => now.t.set_lane(lane, Float::nan()),
                }
            }
        }
        due
    }
}
