//! The equations of a generated system while its state slides along a switch or rests on the edge of
//! a domain. That is rare, so this code is compiled once and not tuned.

use core::borrow::Borrow;

use super::Generated;
use super::prepared::Prepared;
use crate::algebra::{Clamped, Frozen, Numeric};
use crate::model::{Expansible, Sliding};
use crate::number::{AsStored, Plain, all_finite};
use crate::storage::{Place, Presence};
use crate::system::Time;

impl<S: Generated, H: Borrow<S>, P: Place> Prepared<S, H, P> {
    pub(super) const MAY_BE_IRREGULAR: bool = S::FACTS.has_edges || S::Slides::IS_PRESENT;

    #[inline(always)]
    pub(super) fn is_irregular(&self) -> bool {
        S::FACTS.has_edges && self.clamps || self.is_sliding()
    }

    #[inline(never)]
    fn evaluate_in_modes(
        &self,
        mut modes: &[Time<S>],
        t: Time<S>,
        y: &[Time<S>],
        f: &mut [Time<S>],
    ) {
        loop {
            let switches = Clamped(Frozen(modes.iter()), self.clamps);
            let algebra = &mut Numeric::<Plain, _, AsStored, _>::new(switches);
            self.system.borrow().evaluate(algebra, &self.constants, t, y, f);
            // Past its switch, a branch may be outside its domain. The true one has to do there.
            if core::mem::take(&mut modes).is_empty() || all_finite::<Plain, _>(f) {
                return self.rows.arrange(f);
            }
        }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn irregular_rhs(&mut self, t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) {
        #[cfg(feature = "alloc")]
        if self.is_sliding() {
            return self.lend_filippov(&mut |filippov, system| filippov.rhs(system, t, y, f));
        }
        self.evaluate_in_modes(Expansible::modes(self), t, y, f);
    }
}

#[cfg(feature = "alloc")]
mod sliding {
    use alloc::{boxed::Box, vec::Vec};

    use super::{Borrow, Clamped, Expansible, Generated, Numeric, Place, Plain, Prepared, Time};
    use crate::algebra::Switches;
    use crate::generated::monitors::AsFixed;
    use crate::linear::Form;
    use crate::model::Equations;
    use crate::nonsmooth::filippov::{Filippov, Piecewise, Reading, Work};
    use crate::number::{Dual, Number, Real};

    struct Tracer<'a, T>(core::slice::Iter<'a, T>, &'a mut Vec<Reading<T>>);

    impl<T: Real> Tracer<'_, T> {
        fn read(&mut self, outcome: T, gap: Dual<T>) -> T {
            self.1.push(Reading { outcome, gap });
            *self.0.next().unwrap_or(&outcome)
        }
    }

    impl<T: Real> Switches<Dual<T>> for Tracer<'_, T> {
        fn compare(&mut self, truth: bool, a: Dual<T>, b: Dual<T>) -> bool {
            !self.read(if truth { T::one() } else { T::zero() }, a - b).is_zero()
        }

        fn floor(&mut self, a: Dual<T>) -> Dual<T> {
            Number::splat(self.read(a.value.floor(), a - Number::splat(a.value.round())))
        }
    }

    impl<S: Generated, H: Borrow<S>, P: Place> Prepared<S, H, P> {
        pub(crate) fn lend_filippov(&mut self, work: &mut Work<'_, Time<S>>) {
            if const { <S::Slides as super::Presence>::IS_PRESENT } {
                let kept = self.filippov.take();
                let mut filippov = kept.unwrap_or_else(|| Box::new(Filippov::new(self.len())));
                work(&mut filippov, self);
                self.filippov = Some(filippov);
            }
        }
    }

    impl<S: Generated, H: Borrow<S>, P: Place> Piecewise<Time<S>> for Prepared<S, H, P> {
        fn modes(&self) -> &[Time<S>] {
            Expansible::modes(self)
        }

        fn field(&self, modes: &[Time<S>], t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) {
            self.evaluate_in_modes(modes, t, y, f);
        }

        fn trace(
            &self,
            modes: &[Time<S>],
            t: Dual<Time<S>>,
            [y, f]: [&mut [Dual<Time<S>>]; 2],
            to: &mut Vec<Reading<Time<S>>>,
        ) {
            let switches = Clamped(Tracer(modes.iter(), to), self.clamps);
            let algebra = &mut Numeric::<Plain, _, AsFixed, _>::new(switches);
            self.system.borrow().switches(algebra, &self.constants, t, y, f);
        }

        fn has_mass(&self) -> bool {
            S::Form::HAS_MASS
        }

        fn mass_times(&self, x: &[Time<S>], product: &mut [Time<S>]) {
            Equations::mass_times::<Plain>(self, x, product);
        }

        fn clear_discrete(&self, values: &mut [Time<S>]) {
            Equations::clear_discrete(self, values);
        }
    }
}
