//! Factorisations that pivot, and so take the shifts of a Radau method one at a time.

use core::marker::PhantomData;

#[cfg(feature = "alloc")]
use super::band::BandLu;
use super::dense::DenseLu;
#[cfg(feature = "faer")]
use super::general::GeneralLu;
use super::shifted::{Scaled, Shifted};
#[cfg(feature = "alloc")]
use super::structure::Plan;
use super::{
    Accumulator, Accuracy, Assembly, Bundle, Factored, Linear, Pencil, Sink, Structure, Unconverged,
};
use crate::error::Cause;
use crate::number::{Complex, ComplexLanes, Field, Isa, Real, WIDTH};
use crate::storage::{Buffer, Fixed, Layout, Size, Vector};

/// Whether a matrix on the heap may be factored as anything but a dense one. If not, the other ways are
/// not compiled for it.
pub trait Planning {
    const MAY_BE_SPARSE: bool;
}

pub struct AnyPlan;

impl Planning for AnyPlan {
    const MAY_BE_SPARSE: bool = true;
}

#[cfg_attr(not(feature = "alloc"), allow(dead_code))]
pub struct AlwaysDense;

impl Planning for AlwaysDense {
    const MAY_BE_SPARSE: bool = false;
}

/// A matrix of fixed size is always dense.
pub const fn is_planned<Z: Size, B: Planning>() -> bool {
    Z::LEN.is_none() && B::MAY_BE_SPARSE
}

/// The factors for one shift, real or complex.
pub struct PivotedLu<X: Field, Z: Size, B> {
    planning: PhantomData<B>,
    kind: Kind<X, Z>,
    /// Evens out the rows of a DAE. Those with a mass grow as the step shrinks, and would otherwise
    /// be taken as pivots for the algebraic states, wiping out the constraints.
    row_scales: Vector<Z, X::Part>,
    is_scaled: bool,
}

enum Kind<X: Copy, Z: Size> {
    Dense(DenseLu<X, Z>),
    #[cfg(feature = "alloc")]
    Band(alloc::boxed::Box<BandLu<X>>),
    #[cfg(feature = "faer")]
    General(GeneralLu),
}

macro_rules! with_lu {
    ($factors:expr, |$lu:ident| $value:expr) => {
        match $factors {
            Kind::Dense($lu) => $value,
            #[cfg(feature = "alloc")]
            _ if const { !is_planned::<Z, B>() } => unreachable!("`new` never chooses this"),
            #[cfg(feature = "alloc")]
            Kind::Band($lu) => $value,
            #[cfg(feature = "faer")]
            Kind::General($lu) => $value,
        }
    };
}

impl<X: Field<Part: Real>, Z: Size, B: Planning> PivotedLu<X, Z, B> {
    #[inline]
    pub fn new(structure: &Structure) -> Self {
        let kind = match structure.plan() {
            #[cfg(feature = "alloc")]
            Plan::Band(band) if const { is_planned::<Z, B>() } => {
                Kind::Band(BandLu::new(band).into())
            }
            #[cfg(feature = "faer")]
            Plan::General(analysis) if const { is_planned::<Z, B>() } => {
                Kind::General(GeneralLu::new(analysis, size_of::<X>() > size_of::<X::Part>()))
            }
            _ => Kind::Dense(DenseLu::new(structure.size())),
        };
        Self {
            planning: PhantomData,
            kind,
            row_scales: Buffer::filled(structure.size(), Real::from_f64(0.0)),
            is_scaled: false,
        }
    }

    #[inline]
    pub fn factor<I: Isa>(&mut self, matrix: &Shifted<'_, X>) -> Factored {
        self.is_scaled = !matrix.mass.is_empty();
        if self.is_scaled {
            matrix.even_out_rows(&mut self.row_scales);
        }
        let matrix =
            &Scaled { matrix, row_scales: if self.is_scaled { &self.row_scales } else { &[] } };
        with_lu!(&mut self.kind, |lu| lu.factor::<I>(matrix))
    }

    #[inline]
    pub fn solve<I: Isa>(&mut self, x: &mut [X]) {
        if self.is_scaled {
            x.iter_mut()
                .zip(self.row_scales.iter())
                .for_each(|(x, &scale)| *x = X::scaled(*x, scale));
        }
        with_lu!(&mut self.kind, |lu| lu.solve::<I>(x));
    }
}

/// The factors for the shifts of a [`Bundle`].
pub struct PivotedLus<T: Real, Z: Size, B> {
    pub real: PivotedLu<T, Z, B>,
    complex: [Option<PivotedLu<Complex<T>, Z, B>>; WIDTH - 1],
    pairs: usize,
    real_part: Vector<Z, T>,
    complex_part: Vector<Z, Complex<T>>,
}

impl<T: Real, Z: Size, B: Planning> PivotedLus<T, Z, B> {
    pub fn new(structure: &Structure) -> Self {
        Self {
            real: PivotedLu::new(structure),
            complex: [None, None, None],
            pairs: 0,
            real_part: Buffer::filled(structure.size(), T::zero()),
            complex_part: Buffer::filled(structure.size(), Complex::lift(T::zero())),
        }
    }

    pub fn factor<I: Isa>(
        &mut self,
        structure: &Structure,
        [values, mass]: [&[T]; 2],
        shifts: &impl ComplexLanes<T>,
        pairs: usize,
    ) -> Factored {
        self.pairs = pairs;
        let mut is_regular =
            self.real.factor::<I>(&Shifted { structure, values, mass, shift: shifts.at(0) })?;
        for lane in 1..=pairs {
            let lu = self.complex[lane - 1].get_or_insert_with(|| PivotedLu::new(structure));
            let shift = shifts.lane(lane);
            is_regular =
                is_regular && lu.factor::<I>(&Shifted { structure, values, mass, shift })?;
        }
        Ok(is_regular)
    }

    pub fn solve<I: Isa, X: ComplexLanes<T>>(&mut self, x: &mut [X]) {
        self.real_part.iter_mut().zip(&*x).for_each(|(to, from)| *to = from.at(0));
        self.real.solve::<I>(&mut self.real_part);
        x.iter_mut().zip(self.real_part.iter()).for_each(|(to, from)| *to.at_mut(0) = *from);
        for (lane, lu) in (1..=self.pairs).zip(self.complex.iter_mut().flatten()) {
            for (to, from) in self.complex_part.iter_mut().zip(&*x) {
                *to = from.lane(lane);
            }
            lu.solve::<I>(&mut self.complex_part);
            for (to, from) in x.iter_mut().zip(self.complex_part.iter()) {
                *to.at_mut(X::place(lane, false)) = from.re;
                *to.at_mut(X::place(lane, true)) = from.im;
            }
        }
    }
}

/// A Jacobian of order `Z` whose structure is known only at run time, with a mass of size `W`.
pub struct Pivoted<T: Real, Z: Size, W: Size = Fixed<0>, B = AnyPlan> {
    planning: PhantomData<B>,
    structure: Structure,
    values: Vector<<Z as Layout>::Squared, T>,
    mass: Vector<W, T>,
}

impl<T: Real, Z: Size, W: Size, B: Planning> Assembly<T> for Pivoted<T, Z, W, B> {
    #[inline(always)]
    fn entries(&mut self) -> impl Sink<T> {
        Accumulator::new(&self.structure, &mut self.values)
    }

    #[inline(always)]
    fn mass(&mut self) -> impl Sink<T> {
        Accumulator::new(&self.structure, &mut self.mass)
    }
}

impl<T: Real, Z: Size, W: Size, B: Planning> Pivoted<T, Z, W, B> {
    #[inline]
    pub fn new(structure: Structure, has_mass: bool) -> Result<Self, Cause> {
        let count = structure.checked_entry_count::<T>()?;
        let structure =
            if const { is_planned::<Z, B>() } { structure.planned::<T>()? } else { structure };
        let mass = Buffer::filled(if has_mass { count } else { 0 }, T::zero());
        Ok(Self {
            planning: PhantomData,
            structure,
            values: Buffer::filled(count, T::zero()),
            mass,
        })
    }

    /// The structure, and the entries of J and of M.
    #[cfg(feature = "alloc")]
    pub fn parts(&self) -> (&Structure, [&[T]; 2]) {
        (&self.structure, [&self.values, &self.mass])
    }

    pub fn parts_mut(&mut self) -> (&Structure, &mut [T]) {
        (&self.structure, &mut self.values)
    }
}

impl<T: Real, Z: Size, W: Size, B: Planning> Linear<T> for Pivoted<T, Z, W, B> {
    type Lu = PivotedLu<T, Z, B>;
    const MAY_BE_LARGE: bool = Z::LEN.is_none();

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    #[inline(always)]
    fn diagonal(&self, shift: T, out: &mut [T]) {
        for (i, out) in out.iter_mut().enumerate().take(self.structure.size()) {
            let k = self.structure.find(i, i);
            let mass = k.and_then(|k| self.mass.get(k)).map_or(T::one(), |&mass| mass);
            *out = shift * mass - k.map_or(T::zero(), |k| self.values[k]);
        }
    }

    #[inline(always)]
    fn is_costly(&self) -> bool {
        self.structure.is_costly()
    }

    #[cfg(feature = "alloc")]
    fn costs(&self) -> super::Costs {
        self.structure.costs()
    }

    #[inline]
    fn new_lu(&self) -> Self::Lu {
        PivotedLu::new(&self.structure)
    }

    #[inline(always)]
    fn factor<I: Isa>(&self, shift: T, lu: &mut Self::Lu) -> Factored {
        lu.factor::<I>(&Shifted {
            structure: &self.structure,
            values: &self.values,
            mass: &self.mass,
            shift,
        })
    }

    #[inline(always)]
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [T],
        _: Accuracy<'_, T>,
    ) -> Result<(), Unconverged> {
        lu.solve::<I>(x);
        Ok(())
    }
}

impl<T: Real, Z: Size, W: Size, B: Planning> Pencil<T> for Pivoted<T, Z, W, B> {
    type Lus<I: Isa> = PivotedLus<T, Z, B>;

    #[inline]
    fn new_lus<I: Isa>(&self) -> Self::Lus<I> {
        PivotedLus::new(&self.structure)
    }

    #[inline(always)]
    fn factor_all<I: Isa>(
        &self,
        shifts: Bundle<T, I>,
        pairs: usize,
        lus: &mut Self::Lus<I>,
    ) -> Factored {
        lus.factor::<I>(&self.structure, [&self.values, &self.mass], &shifts, pairs)
    }

    #[inline(always)]
    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<T, I>]) {
        lus.solve::<I, _>(x);
    }

    #[inline(always)]
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [T]) {
        lus.real.solve::<I>(x);
    }
}

#[cfg(feature = "alloc")]
pub type Dense<T> = Pivoted<T, crate::storage::Dynamic, crate::storage::Dynamic, AlwaysDense>;
