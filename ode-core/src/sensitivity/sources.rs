//! What sets the time of an instant, in any kind of number.

use num_traits::Float;

use crate::algebra::{Numeric, Switches};
use crate::generated::{Firing, Generated};
use crate::model::Source;
use crate::nonsmooth::Timing;
use crate::number::{AsStored, Number, Plain, math};
use crate::system::Time;

/// Picks out one switch.
struct Tracer<V> {
    to_skip: usize,
    value: V,
}

impl<V> Tracer<V> {
    fn pass(&mut self, value: impl FnOnce() -> V) {
        if self.to_skip == 0 {
            self.value = value();
        }
        self.to_skip = self.to_skip.wrapping_sub(1);
    }
}

impl<V: Number<Mask = bool>> Switches<V> for &mut Tracer<V> {
    fn compare(&mut self, truth: bool, a: V, b: V) -> bool {
        self.pass(|| a - b);
        truth
    }
    fn floor(&mut self, a: V) -> V {
        self.pass(|| a);
        math::floor(a)
    }
    fn crosses(&mut self, a: V, b: V) -> bool {
        self.compare(false, a, b)
    }
}

/// The function whose crossing is the `source`. It overwrites `scratch`.
pub fn root_function<S: Generated, V: Number<Scalar = Time<S>, Mask = bool>>(
    system: &S,
    constants: &[V],
    source: Source,
    (t, y): (V, &[V]),
    scratch: &mut [V],
) -> V {
    let (Source::Equation(to_skip) | Source::Condition(to_skip)) = source else {
        return V::constant(0.0);
    };
    let mut tracer = Tracer { to_skip, value: V::constant(0.0) };
    let algebra = &mut Numeric::<Plain, _, AsStored, _>::new(&mut tracer);
    if let Source::Condition(_) = source {
        system.conditions(algebra, constants, t, y, &mut |_, _| ());
    } else if const { S::FACTS.has_switches } {
        system.evaluate(algebra, constants, t, y, &mut scratch[..y.len()]);
    }
    tracer.value
}

/// The time of a timed event that is firing at `t`. `plain` gives the value of a number.
pub fn scheduled_time<S: Generated, V: Number<Scalar = Time<S>>>(
    system: &S,
    constants: &[V],
    (firing, t): (Firing, Time<S>),
    plain: fn(V) -> Time<S>,
) -> V {
    let (mut found, mut count) = (V::splat(t), 0);
    system.schedule(constants, firing.row.window(), &mut |which, _, timing| {
        let time = match timing.filter(|_| which == firing.statement) {
            Some(Timing::At(time)) if Timing::At(plain(time)).is_due(t) => time,
            Some(Timing::Every(period, from)) => {
                from + V::splat(((t - plain(from)) / plain(period)).round()) * period
            }
            _ => return,
        };
        found = if count == firing.nth { time } else { found };
        count += 1;
    });
    found
}
