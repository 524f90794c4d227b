//! The monitor functions of a generated system, for one solve or for the lanes of an ensemble.

use super::Generated;
use crate::algebra::{Live, Numeric};
use crate::model::{Gathering, MonitorKind, Rates};
use crate::number::{Dual, Isa, Load, Number, Plain, Widen};
use crate::system::Time;

/// Loads a number as a dual one that does not move.
pub struct AsFixed;

impl<V: Number> Load<Dual<V>> for AsFixed {
    type Stored = V;
    #[inline(always)]
    fn load(stored: V) -> Dual<V> {
        Dual::fixed(stored)
    }
}

impl<V: Number> Widen<Dual<V>> for AsFixed {
    #[inline(always)]
    fn mask(stored: V::Mask) -> V::Mask {
        stored
    }

    #[inline(always)]
    fn scale(c: V, a: Dual<V>) -> Dual<V> {
        Dual { value: c * a.value, tangent: c * a.tangent }
    }

    #[inline(always)]
    fn scale_add<I: Isa>(c: V, a: Dual<V>, b: Dual<V>) -> Dual<V> {
        Dual { value: I::fma(c, a.value, b.value), tangent: I::fma(c, a.tangent, b.tangent) }
    }

    #[inline(always)]
    fn over<I: Isa>(a: Dual<V>, c: V, inverse: Option<V>) -> Dual<V> {
        match inverse {
            Some(inverse) => Self::scale(inverse, a),
            None => Dual { value: a.value / c, tangent: a.tangent / c },
        }
    }
}

/// The rates of the equations' monitors, or of those of the switches, `with_divisors` or not.
#[inline(always)]
pub fn rates<S: Generated, I: Isa, V: Number<Scalar = Time<S>>, const OF_SWITCHES: bool>(
    system: &S,
    constants: &[V],
    (t, y): (Dual<V>, &[Dual<V>]),
    with_divisors: bool,
) -> Rates<V> {
    let (mut rates, algebra) = (Rates::new(), &mut Numeric::<I, Dual<V>, AsFixed>::new(Live));
    let report = &mut crate::number::closure(
        #[inline(always)]
        |kind, monitor| {
            if with_divisors || !matches!(kind, MonitorKind::Divisor) {
                rates.include(kind, monitor);
            }
        },
    );
    if const { OF_SWITCHES } {
        system.monitor_switches(algebra, constants, t, y, report);
    } else {
        system.monitor_equations(algebra, constants, t, y, report);
    }
    rates
}

/// The rates of the equations' monitors, where they are many.
#[inline(never)]
pub fn gathered_rates<S: Generated>(
    system: &S,
    constants: &[Time<S>],
    t: Dual<Time<S>>,
    y: &[Dual<Time<S>>],
) -> Rates<Time<S>> {
    let (mut gathering, mut counts) = (Gathering::new(), [0; 3]);
    let report = &mut crate::number::closure(
        #[inline(always)]
        |kind, monitor| gathering.push(&mut counts, kind, monitor),
    );
    system.monitor_equations(&mut Numeric::<Plain, _, AsFixed>::new(Live), constants, t, y, report);
    gathering.flush(counts);
    gathering.rates
}
