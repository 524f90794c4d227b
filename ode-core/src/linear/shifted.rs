//! The matrix that is factored, entry by entry.

use super::Structure;
use crate::number::{Field, Number, Real};

/// The matrix shift·M − J. An empty `mass` stands for the identity.
pub struct Shifted<'a, X: Field> {
    pub structure: &'a Structure,
    pub values: &'a [X::Part],
    pub mass: &'a [X::Part],
    pub shift: X,
}

impl<X: Field> Shifted<'_, X> {
    /// Visits the index, row, column and value of each entry.
    #[inline(always)]
    fn each_entry(&self, mut visit: impl FnMut(usize, usize, usize, X)) {
        self.structure.each_entry(
            #[inline(always)]
            |k, row, column| {
                let value = match self.mass.get(k) {
                    Some(&mass) => X::less_real(X::scaled(self.shift, mass), self.values[k]),
                    None if row == column => X::less_real(self.shift, self.values[k]),
                    None => X::lift(-self.values[k]),
                };
                visit(k, row, column, value);
            },
        );
    }
}

impl<X: Field<Part: Real>> Shifted<'_, X> {
    /// The power of two for each row that brings its largest entry near 1.
    #[inline(never)]
    pub fn even_out_rows(&self, scales: &mut [X::Part]) {
        scales.fill(Real::from_f64(0.0));
        self.each_entry(|_, row, _, value| {
            scales[row] = Number::larger(X::size(value), scales[row])
        });
        for scale in scales {
            let power = f64::from_bits(scale.as_f64().to_bits() & f64::INFINITY.to_bits());
            *scale = Real::from_f64(if power.is_normal() { power.recip() } else { 1.0 });
        }
    }
}

/// A matrix whose rows are scaled if it has a mass. If not, there are no scales.
pub struct Scaled<'a, X: Field> {
    pub matrix: &'a Shifted<'a, X>,
    pub row_scales: &'a [X::Part],
}

impl<X: Field> Scaled<'_, X> {
    /// Writes these `entries` of a row, with 0 for a number past the last. The one in the middle may be
    /// on the diagonal.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub fn gather(&self, row: usize, entries: &[u32], has_diagonal: bool, out: &mut [X]) {
        let Shifted { values, mass, shift, .. } = *self.matrix;
        let zero = Number::constant(0.0);
        for (out, &k) in out.iter_mut().zip(entries) {
            *out = X::lift(values.get(k as usize).map_or(zero, |&value| -value));
        }
        if let Some(&scale) = self.row_scales.get(row) {
            for (out, &k) in out.iter_mut().zip(entries) {
                let mass = mass.get(k as usize).map_or(zero, |&mass| mass);
                *out = X::scaled(X::plus(*out, X::scaled(shift, mass)), scale);
            }
        } else if has_diagonal {
            out[out.len() / 2] = X::plus(out[out.len() / 2], shift);
        }
    }

    /// Visits the index, row, column and value of each entry.
    #[inline(always)]
    pub fn each_entry(&self, mut visit: impl FnMut(usize, usize, usize, X)) {
        self.matrix.each_entry(
            #[inline(always)]
            |k, row, column, value| {
                visit(
                    k,
                    row,
                    column,
                    self.row_scales.get(row).map_or(value, |&scale| X::scaled(value, scale)),
                );
            },
        );
    }
}
