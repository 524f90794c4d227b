//! A sparse LU in an order that is fixed when the solve starts, for a pattern that is no narrow band.
//!
//! As with the generated LU, the pivots are tested, and a pivoted factorisation takes over if they fail.

mod order;
ode_macros::shared!(rows);

use alloc::vec::Vec;

use super::costs::{IN_ROW, SCATTERED};
use super::fixed_order::{RealLane, test_pivots_in_loops};
use super::structure::Plan;
use super::tables::{factor_rows, substitute};
use super::{
    Accuracy, Assembly, Bundle, Costs, Factored, Linear, Pencil, Pivoted, Sink, Structure,
    Unconverged,
};
use crate::error::Cause;
use crate::number::{AsStored, Broadcast, Field, Isa, Load, Mask, Number, Real};
use crate::storage::{Fixed, Size};
use order::{MAX_SIZE, Order};

/// A [`Pivoted`] matrix, with an order of elimination if that is the cheaper way.
pub struct Sparse<T: Real, Z: Size, W: Size = Fixed<0>> {
    pivoted: Pivoted<T, Z, W>,
    order: Option<Order>,
}

pub struct SparseFactors<F: Field, Fallback> {
    slots: Vec<F>,
    work: Vec<F>,
    /// J and M, with their entries as the order has them.
    matrices: [Vec<<F::Part as Number>::Scalar>; 2],
    is_in_order: bool,
    fallback: Option<Fallback>,
}

impl<F: Field, Fallback> SparseFactors<F, Fallback> {
    #[inline]
    fn new(fallback: Option<Fallback>) -> Self {
        Self {
            slots: Vec::new(),
            work: Vec::new(),
            matrices: [Vec::new(), Vec::new()],
            is_in_order: false,
            fallback,
        }
    }
}

impl<T: Real, Z: Size, W: Size> Sparse<T, Z, W> {
    #[inline]
    pub fn new(structure: Structure, has_mass: bool) -> Result<Self, Cause> {
        let pivoted = Pivoted::new(structure, has_mass)?;
        let order = if const { Z::LEN.is_none() } { order_for(pivoted.parts().0) } else { None };
        Ok(Self { pivoted, order })
    }

    pub fn parts_mut(&mut self) -> (&Structure, &mut [T]) {
        self.pivoted.parts_mut()
    }

    #[inline(always)]
    pub(super) fn has_order(&self) -> bool {
        Z::LEN.is_none() && self.order.is_some()
    }

    /// Says whether there is an order, and it was safe.
    #[inline(always)]
    fn factor_in_order<
        I: Isa,
        F: Field<Part: Number<Scalar = T>>,
        L: Load<F::Part, Stored = T>,
        Fallback,
    >(
        &self,
        shift: F,
        factors: &mut SparseFactors<F, Fallback>,
    ) -> bool {
        if const { Z::LEN.is_none() }
            && let Some(order) = &self.order
        {
            let ((structure, given), zero) = (self.pivoted.parts(), F::lift(Number::constant(0.0)));
            let SparseFactors { slots, work, matrices, .. } = factors;
            for (to, from) in matrices.iter_mut().zip(given) {
                to.resize(from.len(), T::zero());
                to.iter_mut().zip(&order.entries).for_each(|(to, &[_, k])| *to = from[k as usize]);
            }
            slots.resize(order.slot_count(), zero);
            work.clear();
            work.resize(structure.size(), zero);
            let matrices = [&matrices[0][..], &matrices[1][..]];
            factor_rows::<I, F, L, u32>(&order.tables(), matrices, shift, slots, work);
            factors.is_in_order = test_pivots_in_loops::<I, F, L, u32>(
                &slots[..work.len()],
                matrices,
                &order.entries,
                shift,
            )
            .all();
        }
        factors.is_in_order
    }

    /// Says whether it could.
    #[inline(always)]
    fn solve_in_order<I: Isa, F: Field, L: Load<F>>(
        &self,
        is_in_order: bool,
        slots: &[L::Stored],
        x: &mut [F],
        work: &mut [F],
    ) -> bool {
        if const { Z::LEN.is_none() }
            && is_in_order
            && let Some(order) = &self.order
        {
            substitute::<I, F, L, u32>(&order.tables(), slots, x, work);
        }
        is_in_order
    }
}

/// Finding an order takes about n² operations, so it is tried only where one factorisation takes more.
#[inline]
fn order_for(structure: &Structure) -> Option<Order> {
    let n = structure.size() as f64;
    let updates = match structure.plan() {
        Plan::Dense if structure.is_sparse() => n * n * n / 3.0,
        Plan::Band(band) => n * band.updates_per_row(),
        _ => return None,
    };
    if updates > n * n { Order::new(structure, updates * IN_ROW / SCATTERED) } else { None }
}

/// What that search is likely to cost for a structure with these `likely` costs, or 0 if there is none.
#[inline]
pub fn ordering_cost(structure: &Structure, likely: Costs) -> f64 {
    let square = structure.size() as f64 * structure.size() as f64;
    let is_tried =
        structure.is_sparse() && structure.size() <= MAX_SIZE && likely.factor > IN_ROW * square;
    if is_tried { square } else { 0.0 }
}

impl<T: Real, Z: Size, W: Size> Assembly<T> for Sparse<T, Z, W> {
    #[inline(always)]
    fn entries(&mut self) -> impl Sink<T> {
        self.pivoted.entries()
    }

    #[inline(always)]
    fn mass(&mut self) -> impl Sink<T> {
        self.pivoted.mass()
    }
}

impl<T: Real, Z: Size, W: Size> Linear<T> for Sparse<T, Z, W> {
    type Lu = SparseFactors<T, <Pivoted<T, Z, W> as Linear<T>>::Lu>;
    const MAY_BE_LARGE: bool = Z::LEN.is_none();

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [T] {
        self.pivoted.entries_mut()
    }

    #[inline(always)]
    fn diagonal(&self, shift: T, out: &mut [T]) {
        self.pivoted.diagonal(shift, out);
    }

    #[inline(always)]
    fn is_costly(&self) -> bool {
        self.pivoted.is_costly()
    }

    fn costs(&self) -> Costs {
        self.order.as_ref().map_or_else(|| self.pivoted.costs(), Order::costs)
    }

    #[inline]
    fn new_lu(&self) -> Self::Lu {
        SparseFactors::new((!self.has_order()).then(|| self.pivoted.new_lu()))
    }

    #[inline(always)]
    fn factor<I: Isa>(&self, shift: T, lu: &mut Self::Lu) -> Factored {
        if self.factor_in_order::<I, T, AsStored, _>(shift, lu) {
            return Ok(true);
        }
        self.pivoted.factor::<I>(shift, lu.fallback.get_or_insert_with(|| self.pivoted.new_lu()))
    }

    #[inline(always)]
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [T],
        accuracy: Accuracy<'_, T>,
    ) -> Result<(), Unconverged> {
        if !self.solve_in_order::<I, T, AsStored>(lu.is_in_order, &lu.slots, x, &mut lu.work)
            && let Some(fallback) = &mut lu.fallback
        {
            return self.pivoted.solve::<I>(fallback, x, accuracy);
        }
        Ok(())
    }
}

impl<T: Real, Z: Size, W: Size> Pencil<T> for Sparse<T, Z, W> {
    type Lus<I: Isa> = SparseFactors<Bundle<T, I>, <Pivoted<T, Z, W> as Pencil<T>>::Lus<I>>;

    #[inline]
    fn new_lus<I: Isa>(&self) -> Self::Lus<I> {
        SparseFactors::new((!self.has_order()).then(|| self.pivoted.new_lus::<I>()))
    }

    #[inline(always)]
    fn factor_all<I: Isa>(
        &self,
        shifts: Bundle<T, I>,
        pairs: usize,
        lus: &mut Self::Lus<I>,
    ) -> Factored {
        if self.factor_in_order::<I, _, Broadcast, _>(shifts, lus) {
            return Ok(true);
        }
        self.pivoted.factor_all::<I>(
            shifts,
            pairs,
            lus.fallback.get_or_insert_with(|| self.pivoted.new_lus::<I>()),
        )
    }

    #[inline(always)]
    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<T, I>]) {
        if !self.solve_in_order::<I, _, AsStored>(lus.is_in_order, &lus.slots, x, &mut lus.work)
            && let Some(fallback) = &mut lus.fallback
        {
            self.pivoted.solve_all::<I>(fallback, x);
        }
    }

    #[inline(always)]
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [T]) {
        // The copy of J has done its work, and is at least as long as a row.
        let work = if lus.is_in_order { &mut lus.matrices[0][..lus.work.len()] } else { &mut [] };
        if !self.solve_in_order::<I, T, RealLane<Bundle<T, I>>>(
            lus.is_in_order,
            &lus.slots,
            x,
            work,
        ) && let Some(fallback) = &mut lus.fallback
        {
            self.pivoted.solve_real::<I>(fallback, x);
        }
    }
}
