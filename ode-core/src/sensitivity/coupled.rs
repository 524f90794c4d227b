//! The Jacobian of a system with its derivatives.
//!
//! It is block triangular, with the system's own Jacobian in every block of the diagonal. So one
//! factorisation of that serves all, and the solve is exact, as Rosenbrock methods need.

use alloc::vec::Vec;

use crate::linear::{Accuracy, Bundle, Factored, Linear, Pencil, Unconverged};
use crate::number::{ComplexLanes, Field, Isa, Number, Real, under};

/// The derivatives of a matrix's entries in each direction in turn.
pub struct Coupling<T> {
    pub positions: Vec<[u32; 2]>,
    pub values: Vec<T>,
}

pub struct Coupled<T, J> {
    pub base: J,
    n: usize,
    pub entries: Coupling<T>,
    pub mass: Coupling<T>,
}

/// A factorisation, with its shift and the couplings that go with it.
pub struct Factors<L, X, T> {
    base: L,
    shift: X,
    couplings: [Coupling<T>; 2],
}

impl<T: Real> Coupling<T> {
    fn new() -> Self {
        Self { positions: Vec::new(), values: Vec::new() }
    }

    /// Adds `factor` times the coupling of direction `k` times `base` to `x`.
    #[inline(always)]
    fn add<X: Field<Part: Number<Scalar = T>>>(
        &self,
        k: usize,
        base: &[X],
        x: &mut [X],
        factor: impl Fn(X) -> X,
    ) {
        let values = self.values.iter().skip(k * self.positions.len());
        for (&[row, column], &value) in self.positions.iter().zip(values) {
            x[row as usize] = X::plus(
                x[row as usize],
                factor(X::scaled(base[column as usize], Number::splat(value))),
            );
        }
    }
}

impl<T: Real, J> Coupled<T, J> {
    pub fn new(base: J, n: usize) -> Self {
        Self { base, n, entries: Coupling::new(), mass: Coupling::new() }
    }

    pub fn clear(&mut self) {
        for coupling in [&mut self.entries, &mut self.mass] {
            coupling.positions.clear();
            coupling.values.clear();
        }
    }

    #[inline(always)]
    fn keep<L, X>(&self, shift: X, factored: &mut Factors<L, X, T>) {
        factored.shift = shift;
        for (to, from) in factored.couplings.iter_mut().zip([&self.entries, &self.mass]) {
            to.positions.clone_from(&from.positions);
            to.values.clone_from(&from.values);
        }
    }

    #[inline(always)]
    fn substitute<I: Isa, X: Field<Part: Number<Scalar = T>>>(
        &self,
        couplings: &[Coupling<T>; 2],
        shift: X,
        x: &mut [X],
        mut solve: impl FnMut(&mut [X]),
    ) {
        let (base, directions) = x.split_at_mut(self.n);
        let mut blocks = directions.chunks_exact_mut(self.n.max(1));
        // One call of `solve` in one loop, so that it is compiled once.
        for k in 0..=blocks.len() {
            let block = match k.checked_sub(1).and_then(|k| Some((k, blocks.next()?))) {
                None => &mut *base,
                Some((k, block)) => {
                    couplings[0].add(
                        k,
                        base,
                        block,
                        #[inline(always)]
                        |term| term,
                    );
                    couplings[1].add(
                        k,
                        base,
                        block,
                        #[inline(always)]
                        |term| X::eliminate::<I>(X::lift(Number::constant(0.0)), shift, term),
                    );
                    block
                }
            };
            solve(block);
        }
    }
}

impl<T: Real, J: Linear<T>> Linear<T> for Coupled<T, J> {
    type Lu = Factors<J::Lu, T, T>;
    const MAY_BE_LARGE: bool = J::MAY_BE_LARGE;

    #[inline(always)]
    fn entries_mut(&mut self) -> &mut [T] {
        self.base.entries_mut()
    }

    #[inline(always)]
    fn diagonal(&self, shift: T, out: &mut [T]) {
        self.base.diagonal(shift, out);
        out[self.n..].fill(shift);
    }

    fn is_costly(&self) -> bool {
        self.base.is_costly()
    }

    fn costs(&self) -> crate::linear::Costs {
        self.base.costs()
    }

    fn new_lu(&self) -> Self::Lu {
        Factors {
            base: self.base.new_lu(),
            shift: T::zero(),
            couplings: [Coupling::new(), Coupling::new()],
        }
    }

    #[inline(always)]
    fn factor<I: Isa>(&self, shift: T, lu: &mut Self::Lu) -> Factored {
        self.keep(shift, lu);
        self.base.factor::<I>(shift, &mut lu.base)
    }

    #[inline(always)]
    fn solve<I: Isa>(
        &self,
        lu: &mut Self::Lu,
        x: &mut [T],
        _: Accuracy<'_, T>,
    ) -> Result<(), Unconverged> {
        let mut solved = Ok(());
        under!(I::outline, || {
            self.substitute::<I, T>(
                &lu.couplings,
                lu.shift,
                x,
                #[inline(always)]
                |x| solved = solved.and(self.base.solve::<I>(&mut lu.base, x, Accuracy::Full)),
            )
        });
        solved
    }
}

impl<T: Real, J: Pencil<T>> Pencil<T> for Coupled<T, J> {
    type Lus<I: Isa> = Factors<J::Lus<I>, Bundle<T, I>, T>;

    #[inline(always)]
    fn new_lus<I: Isa>(&self) -> Self::Lus<I> {
        Factors {
            base: self.base.new_lus(),
            shift: Field::lift(Number::constant(0.0)),
            couplings: [Coupling::new(), Coupling::new()],
        }
    }

    #[inline(always)]
    fn factor_all<I: Isa>(
        &self,
        shifts: Bundle<T, I>,
        pairs: usize,
        lus: &mut Self::Lus<I>,
    ) -> Factored {
        self.keep(shifts, lus);
        self.base.factor_all::<I>(shifts, pairs, &mut lus.base)
    }

    #[inline(always)]
    fn solve_all<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [Bundle<T, I>]) {
        under!(I::outline, || {
            self.substitute::<I, _>(
                &lus.couplings,
                lus.shift,
                x,
                #[inline(always)]
                |x| self.base.solve_all::<I>(&mut lus.base, x),
            )
        });
    }

    #[inline(always)]
    fn solve_real<I: Isa>(&self, lus: &mut Self::Lus<I>, x: &mut [T]) {
        let shift = lus.shift.at(0);
        self.substitute::<I, T>(
            &lus.couplings,
            shift,
            x,
            #[inline(always)]
            |x| self.base.solve_real::<I>(&mut lus.base, x),
        );
    }
}
