//! The generated LU, with a test of its pivots and a pivoted fallback.

use core::marker::PhantomData;

use super::pivoted::{PivotedLu, PivotedLus, Planning, is_planned};
use super::shifted::Shifted;
use super::tables::Index;
use super::{
    Accuracy, Assembly, Bundle, Elimination, Factored, Linear, OutOfMemory, Pencil, Sink,
    Structure, Unconverged, tables,
};
use crate::linear::Form;
use crate::number::{
    AsStored, Broadcast, ComplexLanes, Field, Isa, Load, Mask, Number, Plain, Precision, Real,
    under,
};
use crate::storage::{Buffer, Place, Vector};

pub struct FixedOrder<G: Elimination, M: Form, P: Place, V: Copy> {
    pub(super) entries: Vector<P::Of<G::Entries>, V>,
    mass: Vector<M::Mass<P::Of<G::Entries>>, V>,
}

/// The macro gives each entry once, and always the same ones.
struct Slots<'a, V>(&'a mut [V]);

impl<V> Sink<V> for Slots<'_, V> {
    #[inline(always)]
    fn put(&mut self, slot: usize, _: usize, _: usize, value: V) {
        self.0[slot] = value;
    }
}

impl<G: Elimination, M: Form, P: Place, V: Number> Assembly<V> for FixedOrder<G, M, P, V> {
    #[inline(always)]
    fn entries(&mut self) -> impl Sink<V> {
        Slots(&mut self.entries[..G::ENTRY_COUNT])
    }

    #[inline(always)]
    fn mass(&mut self) -> impl Sink<V> {
        self.mass.fill(V::constant(0.0));
        Sums(&mut self.mass)
    }
}

/// A mass matrix with loops in its rows may give an entry in parts.
struct Sums<'a, V>(&'a mut [V]);

impl<V: Number> Sink<V> for Sums<'_, V> {
    #[inline(always)]
    fn put(&mut self, slot: usize, _: usize, _: usize, value: V) {
        self.0[slot] = self.0[slot] + value;
    }
}

/// The fallback is rare, so a dense one will do while it takes under a million updates.
pub struct ByOrder<G>(PhantomData<G>);

impl<G: Elimination> Planning for ByOrder<G> {
    const MAY_BE_SPARSE: bool = G::ORDER > 144;
}

/// The generated factors, or pivoted ones where those failed their test.
pub struct Factors<G: Elimination, P: Place, F: Copy, Fallback> {
    pub(super) slots: Vector<P::Of<G::Slots>, F>,
    pub(super) pivoted: bool,
    pub(super) fallback: Option<(Structure, Fallback)>,
}

impl<G: Elimination, P: Place, F: Field, Fallback> Factors<G, P, F, Fallback> {
    #[inline]
    pub(super) fn new() -> Self {
        let slots = Buffer::filled(G::SLOT_COUNT, F::lift(Number::constant(0.0)));
        Self { slots, pivoted: false, fallback: None }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn fall_back(
        &mut self,
        new: fn(&Structure) -> Fallback,
        factor: impl FnOnce(&mut Fallback, &Structure) -> Factored,
    ) -> Factored {
        if self.fallback.is_none() {
            let structure = Ok(Structure::listed(G::ORDER, G::POSITIONS));
            let structure = if const { is_planned::<G::Fallback, ByOrder<G>>() } {
                structure.and_then(Structure::planned::<<F::Part as Number>::Scalar>)
            } else {
                structure
            };
            self.fallback = structure.ok().map(|structure| {
                let factors = new(&structure);
                (structure, factors)
            });
        }
        let (structure, factors) = self.fallback.as_mut().ok_or(OutOfMemory)?;
        factor(factors, structure)
    }

    #[inline(always)]
    fn fallback_in_use(&mut self) -> Option<&mut Fallback> {
        if self.pivoted { self.fallback.as_mut().map(|fallback| &mut fallback.1) } else { None }
    }
}

impl<G: Elimination, M: Form, P: Place, V: Number> FixedOrder<G, M, P, V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = V::constant(0.0);
        Self {
            entries: Buffer::filled(G::ENTRY_COUNT, zero),
            mass: Buffer::filled(G::ENTRY_COUNT, zero),
        }
    }

    #[inline(always)]
    pub(super) fn write_diagonal(&self, shift: V, out: &mut [V]) {
        for k in 0..G::ORDER {
            out[k] =
                if const { M::HAS_MASS } { shift * self.mass[k] } else { shift } - self.entries[k];
        }
    }
}

/// In which lanes it was safe to factor shift·M − J without pivoting. The test is our own.
///
/// A pivot fails if it is tiny beside the shift, or huge beside the diagonal entry that it grew
/// from, which is what a tiny pivot does to later ones. With g the limit on growth, it has to lie
/// between |shift·mₖₖ|/g and g (|shift·mₖₖ| + |jₖₖ|). Unlike a bound on the multipliers, neither
/// test depends on the units of the states, so badly scaled kinetics keep the fast path.
#[inline(always)]
fn test_pivots<F: Field, L: Load<F::Part>, C: Index>(
    inverses: &[F],
    [entries, mass]: [&[L::Stored]; 2],
    positions: &[[C; 2]],
    shift: F,
) -> <F::Part as Number>::Mask {
    let limit = <<F::Part as Number>::Scalar as Precision>::GROWTH_LIMIT;
    let (high, low) = (F::Part::constant(limit), F::Part::constant(1.0 / limit));
    let shift = F::size(shift);
    let mut passed = Mask::uniform(true);
    for k in 0..inverses.len() {
        let inverse = F::size(inverses[k]);
        let shift =
            if mass.is_empty() { shift } else { shift * Number::magnitude(L::load(mass[k])) };
        let diagonal = shift + Number::magnitude(L::load(entries[k]));
        passed =
            passed & Number::less(inverse * shift, high) & Number::less(low, inverse * diagonal);
    }
    if !mass.is_empty() {
        // An algebraic row has no shift, so its pivot is measured against the rest of the row.
        for k in inverses.len()..positions.len() {
            let row = positions[k][0].get();
            let has_shift =
                Number::less(F::Part::constant(0.0), Number::magnitude(L::load(mass[row])));
            let ratio = F::size(inverses[row]) * Number::magnitude(L::load(entries[k]));
            passed = passed & (has_shift | Number::less(ratio, high));
        }
    }
    passed
}

#[inline(never)]
pub fn test_pivots_in_loops<I: Isa, F: Field, L: Load<F::Part>, C: Index>(
    inverses: &[F],
    matrices: [&[L::Stored]; 2],
    positions: &[[C; 2]],
    shift: F,
) -> <F::Part as Number>::Mask {
    under!(I::enter, || test_pivots::<F, L, _>(inverses, matrices, positions, shift))
}

#[inline(always)]
fn factor_straight<G: Elimination, M: Form, I: Isa, F: Field, L: Load<F::Part>>(
    entries: &[L::Stored],
    mass: &[L::Stored],
    shift: F,
    slots: &mut [F],
) -> <F::Part as Number>::Mask {
    let matrices =
        [&entries[..G::ENTRY_COUNT], &mass[..if M::HAS_MASS { G::ENTRY_COUNT } else { 0 }]];
    let slots = &mut slots[..G::SLOT_COUNT];
    for k in 0..G::ORDER {
        slots[k] = tables::shifted_entry::<F, L>(matrices, G::ORDER, shift, k);
    }
    for k in G::ORDER..G::ENTRY_COUNT {
        slots[k] = tables::shifted_entry::<F, L>(matrices, G::ORDER, shift, k);
    }
    slots[G::ENTRY_COUNT..].fill(F::lift(Number::constant(0.0)));
    G::factor::<I, F>(slots);
    test_pivots::<F, L, _>(&slots[..G::ORDER], matrices, G::POSITIONS.records(), shift)
}

/// Factors shift·M − J without pivoting, and says in which lanes that was safe.
#[inline(always)]
pub(super) fn factor<G: Elimination, M: Form, I: Isa, F: Field, L: Load<F::Part>>(
    entries: &[L::Stored],
    mass: &[L::Stored],
    shift: F,
    slots: &mut [F],
) -> <F::Part as Number>::Mask {
    if const { !(I::TUNED && G::IS_STRAIGHT) } {
        tables::factor::<G, I, F, L>([entries, mass], shift, slots);
        test_pivots_in_loops::<I, F, L, _>(
            &slots[..G::ORDER],
            [entries, mass],
            G::POSITIONS.records(),
            shift,
        )
    } else if const { G::INLINE_LU } {
        factor_straight::<G, M, I, F, L>(entries, mass, shift, slots)
    } else {
        under!(
            I::outline,
            [entries, mass, slots],
            factor_straight::<G, M, I, F, L>(entries, mass, shift, slots)
        )
    }
}

#[inline(always)]
pub(super) fn solve<G: Elimination, I: Isa, F: Field, L: Load<F>>(
    slots: &[L::Stored],
    x: &mut [F],
) {
    if const { !I::TUNED } {
        tables::solve::<G, I, F, L>(slots, x);
    } else if const { G::INLINE_LU } {
        G::solve::<I, F, L>(slots, x);
    } else {
        under!(I::outline, [slots, x], G::solve::<I, F, L>(slots, x));
    }
}

/// Runs a solve that is rarely needed, on a copy, so that `x` can stay in registers otherwise.
#[inline(always)]
pub(super) fn rarely<G: Elimination, F: Copy>(x: &mut [F], solve: impl FnOnce(&mut [F])) {
    #[cold]
    #[inline(never)]
    fn call<F>(x: &mut [F], solve: impl FnOnce(&mut [F])) {
        solve(x);
    }
    if const { G::INLINE_LU } {
        let mut copy = <Vector<G::Fallback, F>>::filled(G::ORDER, x[0]);
        copy.copy_from_slice(x);
        call(&mut copy, solve);
        x.copy_from_slice(&copy);
    } else {
        call(x, solve);
    }
}

impl<G: Elimination, M: Form, P: Place, T: Real> Linear<T> for FixedOrder<G, M, P, T> {
    type Lu = Factors<G, P, T, PivotedLu<T, P::Of<G::Fallback>, ByOrder<G>>>;

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries[..G::ENTRY_COUNT]
    }

    #[inline(always)]
    fn diagonal(&self, shift: T, out: &mut [T]) {
        self.write_diagonal(shift, out);
    }

    #[inline(always)]
    fn is_costly(&self) -> bool {
        G::UPDATES > 4 * G::SLOT_COUNT
    }

    #[inline]
    fn new_lu(&self) -> Self::Lu {
        Factors::new()
    }

    #[inline(always)]
    fn factor<I: Isa>(&self, shift: T, lu: &mut Self::Lu) -> Factored {
        lu.pivoted =
            !factor::<G, M, I, T, AsStored>(&self.entries, &self.mass, shift, &mut lu.slots);
        if !lu.pivoted {
            return Ok(true);
        }
        lu.fall_back(PivotedLu::new, |fallback, structure| {
            fallback.factor::<Plain>(&Shifted {
                structure,
                values: &self.entries,
                mass: &self.mass,
                shift,
            })
        })
    }

    #[inline(always)]
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [T],
        _: Accuracy<'_, T>,
    ) -> Result<(), Unconverged> {
        match lu.fallback_in_use() {
            Some(fallback) => rarely::<G, T>(x, |x| fallback.solve::<Plain>(x)),
            None => solve::<G, I, T, AsStored>(&lu.slots, x),
        }
        Ok(())
    }
}

/// Loads the real system's factors from among those of a [`Bundle`].
pub struct RealLane<B>(PhantomData<B>);

impl<T: Real, B: ComplexLanes<T>> Load<T> for RealLane<B> {
    type Stored = B;

    #[inline(always)]
    fn load(stored: B) -> T {
        stored.at(0)
    }
}

impl<G: Elimination, M: Form, P: Place, T: Real> Pencil<T> for FixedOrder<G, M, P, T> {
    type Lus<I: Isa> = Factors<G, P, Bundle<T, I>, PivotedLus<T, P::Of<G::Fallback>, ByOrder<G>>>;

    #[inline]
    fn new_lus<I: Isa>(&self) -> Self::Lus<I> {
        Factors::new()
    }

    #[inline(always)]
    fn factor_all<I: Isa>(
        &self,
        shifts: Bundle<T, I>,
        pairs: usize,
        lus: &mut Self::Lus<I>,
    ) -> Factored {
        let passed =
            factor::<G, M, I, _, Broadcast>(&self.entries, &self.mass, shifts, &mut lus.slots);
        lus.pivoted = !passed.all();
        if !lus.pivoted {
            return Ok(true);
        }
        lus.fall_back(PivotedLus::new, |fallback, structure| {
            fallback.factor::<Plain>(structure, [&self.entries, &self.mass], &shifts, pairs)
        })
    }

    #[inline(always)]
    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<T, I>]) {
        match lus.fallback_in_use() {
            Some(fallback) => rarely::<G, _>(x, |x| fallback.solve::<Plain, _>(x)),
            None => solve::<G, I, _, AsStored>(&lus.slots, x),
        }
    }

    #[inline(always)]
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [T]) {
        match lus.fallback_in_use() {
            Some(fallback) => rarely::<G, T>(x, |x| fallback.real.solve::<Plain>(x)),
            None => solve::<G, I, T, RealLane<Bundle<T, I>>>(&lus.slots, x),
        }
    }
}
