//! The types of other crates as states.

#[cfg(feature = "complex")]
/// The real part, and then the imaginary part.
impl<T: crate::number::Real> super::State for num_complex::Complex<T> {
    type Real = T;
    type Size = crate::storage::Fixed<2>;

    #[inline(always)]
    fn values(&self) -> impl Iterator<Item = &T> {
        [&self.re, &self.im].into_iter()
    }
    #[inline(always)]
    fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        [&mut self.re, &mut self.im].into_iter()
    }
}

#[cfg(feature = "nalgebra")]
mod matrices {
    use nalgebra::{ArrayStorage, Const, Dim, Matrix, RawStorageMut, Scalar, VecStorage};

    use crate::state::State;
    use crate::storage::Dynamic;
    use crate::storage::Layout;

    /// Column by column.
    impl<E: State + Scalar, const R: usize, const C: usize> State
        for Matrix<E, Const<R>, Const<C>, ArrayStorage<E, R, C>>
    {
        type Real = E::Real;
        type Size = <<E::Size as Layout>::Times<R> as Layout>::Times<C>;

        #[inline(always)]
        fn values(&self) -> impl Iterator<Item = &E::Real> {
            self.data.0.values()
        }
        #[inline(always)]
        fn values_mut(&mut self) -> impl Iterator<Item = &mut E::Real> {
            self.data.0.values_mut()
        }
    }

    /// Column by column.
    impl<E: State + Scalar, R: Dim, C: Dim> State for Matrix<E, R, C, VecStorage<E, R, C>>
    where
        VecStorage<E, R, C>: RawStorageMut<E, R, C>,
    {
        type Real = E::Real;
        type Size = Dynamic;

        fn values(&self) -> impl Iterator<Item = &E::Real> {
            self.data.as_slice().iter().flat_map(State::values)
        }
        fn values_mut(&mut self) -> impl Iterator<Item = &mut E::Real> {
            self.data.as_mut_slice().iter_mut().flat_map(State::values_mut)
        }
    }
}

#[cfg(feature = "ndarray")]
/// With the last index changing fastest, whatever the layout in memory.
impl<E: super::State, D: ndarray::Dimension + 'static> super::State for ndarray::Array<E, D> {
    type Real = E::Real;
    type Size = crate::storage::Dynamic;

    fn values(&self) -> impl Iterator<Item = &E::Real> {
        self.iter().flat_map(super::State::values)
    }
    fn values_mut(&mut self) -> impl Iterator<Item = &mut E::Real> {
        self.iter_mut().flat_map(super::State::values_mut)
    }
}
