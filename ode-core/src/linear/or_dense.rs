//! A Jacobian that turns dense while the state slides, which couples states outside its pattern.

use alloc::boxed::Box;

use super::{Accuracy, Bundle, Dense, Factored, Linear, Pencil, Structure, Unconverged};
use crate::number::{Isa, Plain, Real};
use crate::storage::Presence;

/// `Sparse`, or while there is one, a `Spare`. Without a `Presence` there never is.
pub struct Either<Sparse, Spare, P: Presence> {
    pub sparse: Sparse,
    spare: P::Perhaps<Option<Box<Spare>>>,
}

pub type OrDense<J, T, P> = Either<J, Dense<T>, P>;

impl<Sparse, Spare, P: Presence> Either<Sparse, Spare, P> {
    #[inline(always)]
    pub fn new(sparse: Sparse) -> Self {
        Self { sparse, spare: P::perhaps(None) }
    }

    #[inline(always)]
    fn spare(&self) -> Option<&Spare> {
        self.spare.as_ref().first()?.as_deref()
    }

    #[inline(always)]
    fn spare_mut(&mut self) -> Option<&mut Spare> {
        self.spare.as_mut().first_mut()?.as_deref_mut()
    }

    /// Makes a spare if there is none yet, or drops it if there is no way to make one.
    #[inline(always)]
    fn keep(&mut self, new: Option<impl FnOnce() -> Option<Spare>>) -> Option<&mut Spare> {
        let spare = self.spare.as_mut().first_mut()?;
        match new {
            None => *spare = None,
            Some(new) if spare.is_none() => *spare = new().map(Box::new),
            Some(_) => {}
        }
        spare.as_deref_mut()
    }
}

impl<J, T: Real, P: Presence> OrDense<J, T, P> {
    /// The dense matrix to fill in, if one is wanted and there is memory for it.
    #[inline(always)]
    pub fn dense_if(&mut self, wanted: bool, n: usize, has_mass: bool) -> Option<&mut Dense<T>> {
        self.keep(wanted.then_some(|| Dense::new(Structure::dense(n), has_mass).ok()))
    }
}

impl<J: Linear<T>, T: Real, P: Presence> Linear<T> for OrDense<J, T, P> {
    type Lu = Either<J::Lu, <Dense<T> as Linear<T>>::Lu, P>;
    const MAY_BE_LARGE: bool = J::MAY_BE_LARGE;

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [T] {
        match self.spare.as_mut().first_mut() {
            Some(Some(dense)) if const { P::IS_PRESENT } => dense.entries_mut(),
            _ => self.sparse.entries_mut(),
        }
    }

    #[inline(always)]
    fn diagonal(&self, shift: T, out: &mut [T]) {
        match self.spare() {
            Some(dense) if const { P::IS_PRESENT } => dense.diagonal(shift, out),
            _ => self.sparse.diagonal(shift, out),
        }
    }

    #[inline(always)]
    fn is_costly(&self) -> bool {
        self.spare().is_some() || self.sparse.is_costly()
    }

    fn costs(&self) -> super::Costs {
        self.sparse.costs()
    }

    #[inline]
    fn new_lu(&self) -> Self::Lu {
        Either::new(self.sparse.new_lu())
    }

    #[inline(always)]
    fn factor<I: Isa>(&self, shift: T, lu: &mut Self::Lu) -> Factored {
        if const { P::IS_PRESENT }
            && let Some((dense, lu)) =
                self.spare().zip(lu.keep(self.spare().map(|dense| || Some(dense.new_lu()))))
        {
            return dense.factor::<Plain>(shift, lu);
        }
        self.sparse.factor::<I>(shift, &mut lu.sparse)
    }

    #[inline(always)]
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [T],
        accuracy: Accuracy<'_, T>,
    ) -> Result<(), Unconverged> {
        if const { P::IS_PRESENT }
            && let Some(lu) = lu.spare_mut()
        {
            lu.solve::<Plain>(x);
            return Ok(());
        }
        self.sparse.solve::<I>(&mut lu.sparse, x, accuracy)
    }
}

impl<J: Pencil<T>, T: Real, P: Presence> Pencil<T> for OrDense<J, T, P> {
    type Lus<I: Isa> = Either<J::Lus<I>, <Dense<T> as Pencil<T>>::Lus<I>, P>;

    #[inline]
    fn new_lus<I: Isa>(&self) -> Self::Lus<I> {
        Either::new(self.sparse.new_lus())
    }

    #[inline(always)]
    fn factor_all<I: Isa>(
        &self,
        shifts: Bundle<T, I>,
        pairs: usize,
        lus: &mut Self::Lus<I>,
    ) -> Factored {
        if const { P::IS_PRESENT }
            && let Some((dense, lus)) =
                self.spare().zip(lus.keep(self.spare().map(|dense| || Some(dense.new_lus::<I>()))))
        {
            return dense.factor_all::<I>(shifts, pairs, lus);
        }
        self.sparse.factor_all::<I>(shifts, pairs, &mut lus.sparse)
    }

    #[inline(always)]
    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<T, I>]) {
        if const { P::IS_PRESENT }
            && let Some(lus) = lus.spare_mut()
        {
            return lus.solve::<Plain, _>(x);
        }
        self.sparse.solve_all::<I>(&mut lus.sparse, x);
    }

    #[inline(always)]
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [T]) {
        if const { P::IS_PRESENT }
            && let Some(lus) = lus.spare_mut()
        {
            return lus.real.solve::<Plain>(x);
        }
        self.sparse.solve_real::<I>(&mut lus.sparse, x);
    }
}
