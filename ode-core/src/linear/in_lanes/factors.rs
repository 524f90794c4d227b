//! Factors all lanes at once, and then with pivoting each lane whose pivots failed their test.

use alloc::vec::Vec;

use num_traits::{Float, One};

use super::InLanes;
use crate::linear::fixed_order::{Factors, factor, rarely, solve};
use crate::linear::pivoted::{AnyPlan, PivotedLu};
use crate::linear::shifted::Shifted;
use crate::linear::{Accuracy, Elimination, Factored, Linear, Ode, Structure, Unconverged};
use crate::number::{AsStored, DoubleWidth, Isa, Mask, Number, Plain, Real, Simd, under};
use crate::storage::{Place, Size};

/// The pivoted factors of some lanes.
pub struct Fallbacks<T: Real, Z: Size> {
    lanes: Vec<usize>,
    /// One for each of `lanes`, and perhaps more that are spare.
    lus: Vec<PivotedLu<T, Z, AnyPlan>>,
    scratch: Vec<T>,
}

impl<T: Real, Z: Size> Fallbacks<T, Z> {
    fn new(_: &Structure) -> Self {
        Self { lanes: Vec::new(), lus: Vec::new(), scratch: Vec::new() }
    }

    /// Factors the lanes in which `is_regular` is 0, and sets it to 1 where that succeeds.
    fn factor<L: Simd<Scalar = T>>(
        &mut self,
        structure: &Structure,
        entries: &[DoubleWidth<L>],
        shifts: &DoubleWidth<L>,
        is_regular: &mut DoubleWidth<L>,
    ) {
        self.lanes.clear();
        for lane in 0..DoubleWidth::<L>::LEN {
            let shift = shifts.lane(lane);
            // The step of an idle lane may have dwindled to nothing.
            if !is_regular.lane(lane).is_zero() || !Float::is_finite(shift) {
                continue;
            }
            if self.lus.len() == self.lanes.len() {
                self.lus.push(PivotedLu::new(structure));
            }
            self.scratch.clear();
            self.scratch.extend(entries.iter().map(|entry| entry.lane(lane)));
            let matrix = Shifted { structure, values: &self.scratch, mass: &[], shift };
            if self.lus[self.lanes.len()].factor::<Plain>(&matrix) == Ok(true) {
                self.lanes.push(lane);
                is_regular.set_lane(lane, One::one());
            }
        }
    }

    /// Solves for its lanes of `x`, and keeps the solutions for [`Fallbacks::overwrite`].
    fn solve<L: Simd<Scalar = T>>(&mut self, x: &[DoubleWidth<L>]) {
        self.scratch.clear();
        for (&lane, lu) in self.lanes.iter().zip(&mut self.lus) {
            let start = self.scratch.len();
            self.scratch.extend(x.iter().map(|value| value.lane(lane)));
            lu.solve::<Plain>(&mut self.scratch[start..]);
        }
    }

    fn overwrite<L: Simd<Scalar = T>>(&self, x: &mut [DoubleWidth<L>]) {
        for (&lane, solution) in self.lanes.iter().zip(self.scratch.chunks(x.len())) {
            x.iter_mut().zip(solution).for_each(|(to, &from)| to.set_lane(lane, from));
        }
    }
}

impl<G: Elimination, P: Place, L: Simd> Linear<DoubleWidth<L>> for InLanes<G, P, DoubleWidth<L>> {
    type Lu = Factors<G, P, DoubleWidth<L>, Fallbacks<L::Scalar, P::Of<G::Fallback>>>;

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [DoubleWidth<L>] {
        &mut self.0.entries[..G::ENTRY_COUNT]
    }

    #[inline(always)]
    fn diagonal(&self, shift: DoubleWidth<L>, out: &mut [DoubleWidth<L>]) {
        self.0.write_diagonal(shift, out);
    }

    fn is_costly(&self) -> bool {
        false
    }

    #[inline(always)]
    fn new_lu(&self) -> Self::Lu {
        Factors::new()
    }

    #[inline(always)]
    fn factor<I: Isa>(
        &self,
        shift: DoubleWidth<L>,
        lu: &mut Self::Lu,
    ) -> Factored<DoubleWidth<L::Mask>> {
        let entries = &self.0.entries[..G::ENTRY_COUNT];
        let passed = factor::<G, Ode, I, _, AsStored>(entries, &[], shift, &mut lu.slots);
        lu.pivoted = !passed.all();
        if !lu.pivoted {
            return Ok(passed);
        }
        let zero = DoubleWidth::<L>::constant(0.0);
        let mut is_regular = Number::select(passed, Number::constant(1.0), zero);
        lu.fall_back(Fallbacks::new, |fallbacks, structure| {
            fallbacks.factor(structure, entries, &shift, &mut is_regular);
            Ok(true)
        })?;
        Ok(Number::less(zero, is_regular))
    }

    #[inline(always)]
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [DoubleWidth<L>],
        _: Accuracy<'_, DoubleWidth<L>>,
    ) -> Result<(), Unconverged> {
        let slots = &lu.slots[..];
        match &mut lu.fallback {
            Some((_, fallbacks)) if lu.pivoted => rarely::<G, _>(x, |x| {
                fallbacks.solve(x);
                under!(I::outline, [slots, x = &mut *x], solve::<G, I, _, AsStored>(slots, x));
                fallbacks.overwrite(x);
            }),
            _ => solve::<G, I, _, AsStored>(slots, x),
        }
        Ok(())
    }
}
