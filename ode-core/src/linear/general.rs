//! General sparse LU, through `faer`. It works in `f64`, whatever the real type.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::{vec, vec::Vec};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::traits::ComplexField;
use faer::{Conj, MatMut, Par, c64};

use super::shifted::Scaled;
use super::{Factored, OutOfMemory};
use crate::error::{Cause, check_memory, memory_limit};
use crate::number::{Field, Isa, Real};

/// What depends on the pattern alone. Every factorisation of a solve shares it.
#[derive(Clone)]
pub struct Analysis(Arc<Analysed>);

struct Analysed {
    pattern: SymbolicSparseColMat<u32>,
    /// Where each of our entries is among faer's, which are by column.
    places: Vec<u32>,
    symbolic: SymbolicLu<u32>,
}

impl Analysis {
    pub fn new(size: usize, positions: &[[u32; 2]]) -> Result<Self, Cause> {
        let mut order: Vec<usize> = (0..positions.len()).collect();
        order.sort_unstable_by_key(|&k| (positions[k][1], positions[k][0]));
        let mut places = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&k, place)| places[k] = place);
        let starts = (0..=size as u32)
            .map(|column| order.partition_point(|&k| positions[k][1] < column) as u32)
            .collect();
        let rows = order.iter().map(|&k| positions[k][0]).collect();
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        let symbolic = factorize_symbolic_lu(pattern.as_ref(), Default::default())
            .map_err(|_| Cause::Input("the sparse factors of the Jacobian do not fit in memory; use an explicit method"))?;
        let most = memory_limit() / size_of::<f64>();
        if size.saturating_mul(size) > most {
            let entries = factor_entries(positions, symbolic.col_perm().arrays().1, most);
            let bytes = entries as f64 * size_of::<f64>() as f64;
            check_memory(
                "a part of the Jacobian's sparse factors",
                bytes,
                "use an explicit method",
            )?;
        }
        Ok(Self(Arc::new(Analysed { pattern, places, symbolic })))
    }
}

/// The entries of L and U, counted until they pass `most`, if the pattern is made symmetric and the
/// pivots are on the diagonal. `turns` has the place of each column in the order of elimination.
///
/// Row k of L is the union of the paths up the elimination tree from the entries of row k of A.
fn factor_entries(positions: &[[u32; 2]], turns: &[u32], most: usize) -> usize {
    let below_diagonal = |at: &[u32; 2]| {
        let [a, b] = at.map(|state| turns[state as usize]);
        [a.max(b), a.min(b)]
    };
    let mut lower: Vec<[u32; 2]> = positions.iter().map(below_diagonal).collect();
    lower.sort_unstable();
    let (mut parents, mut last_rows) = (vec![u32::MAX; turns.len()], vec![u32::MAX; turns.len()]);
    let mut count = turns.len();
    for [row, mut column] in lower {
        while column != row && last_rows[column as usize] != row {
            last_rows[column as usize] = row;
            let parent = &mut parents[column as usize];
            *parent = row.min(*parent);
            (column, count) = (*parent, count + 2);
        }
        if count > most {
            break;
        }
    }
    count
}

struct Factors<E> {
    analysis: Analysis,
    values: Vec<E>,
    numeric: NumericLu<u32, E>,
    unknowns: Vec<E>,
    memory: MemBuffer,
}

/// Hides faer's generic code, so that it is compiled here and not for every system.
trait Factorisation: Send + Sync {
    fn set_entry(&mut self, k: usize, value: [f64; 2]);
    fn factor(&mut self) -> Factored;
    fn solve(&mut self, x: &mut [[f64; 2]]);
}

trait Entry: ComplexField + Copy + Send + Sync {
    fn from_parts(parts: [f64; 2]) -> Self;
    fn parts(self) -> [f64; 2];
}

impl Entry for f64 {
    fn from_parts([re, _]: [f64; 2]) -> Self {
        re
    }
    fn parts(self) -> [f64; 2] {
        [self, 0.0]
    }
}

impl Entry for c64 {
    fn from_parts([re, im]: [f64; 2]) -> Self {
        Self::new(re, im)
    }
    fn parts(self) -> [f64; 2] {
        [self.re, self.im]
    }
}

impl<E: Entry> Factors<E> {
    fn new(analysis: &Analysis) -> Self {
        let (symbolic, zero) = (&analysis.0.symbolic, E::from_parts([0.0; 2]));
        let need = symbolic.factorize_numeric_lu_scratch::<E>(Par::Seq, Default::default());
        Self {
            analysis: analysis.clone(),
            values: vec![zero; analysis.0.places.len()],
            numeric: NumericLu::new(),
            unknowns: vec![zero; symbolic.nrows()],
            memory: MemBuffer::new(need.or(symbolic.solve_in_place_scratch::<E>(1, Par::Seq))),
        }
    }
}

impl<E: Entry> Factorisation for Factors<E> {
    fn set_entry(&mut self, k: usize, value: [f64; 2]) {
        self.values[self.analysis.0.places[k] as usize] = E::from_parts(value);
    }

    fn factor(&mut self) -> Factored {
        let (matrix, stack) = (
            SparseColMatRef::new(self.analysis.0.pattern.as_ref(), &self.values),
            MemStack::new(&mut self.memory),
        );
        // A zero pivot may pass here, and shows as a solution that is not finite.
        let symbolic = &self.analysis.0.symbolic;
        match symbolic.factorize_numeric_lu(
            &mut self.numeric,
            matrix,
            Par::Seq,
            stack,
            Default::default(),
        ) {
            Ok(_) => Ok(true),
            Err(LuError::SymbolicSingular { .. }) => Ok(false),
            Err(LuError::Generic(_)) => Err(OutOfMemory),
        }
    }

    fn solve(&mut self, x: &mut [[f64; 2]]) {
        self.unknowns.iter_mut().zip(&*x).for_each(|(to, from)| *to = E::from_parts(*from));
        let column = MatMut::from_column_major_slice_mut(&mut self.unknowns, x.len(), 1);
        let factors = LuRef::new_unchecked(&self.analysis.0.symbolic, &self.numeric);
        factors.solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
        x.iter_mut().zip(&self.unknowns).for_each(|(to, from)| *to = from.parts());
    }
}

pub struct GeneralLu {
    factors: Box<dyn Factorisation>,
    work: Vec<[f64; 2]>,
}

impl GeneralLu {
    pub fn new(analysis: &Analysis, is_complex: bool) -> Self {
        let factors: Box<dyn Factorisation> = if is_complex {
            Box::new(Factors::<c64>::new(analysis))
        } else {
            Box::new(Factors::<f64>::new(analysis))
        };
        Self { factors, work: vec![[0.0; 2]; analysis.0.symbolic.nrows()] }
    }

    #[expect(clippy::extra_unused_type_parameters, reason = "it is called like the other kinds")]
    pub fn factor<I: Isa>(&mut self, matrix: &Scaled<'_, impl Field<Part: Real>>) -> Factored {
        let mut is_finite = true;
        matrix.each_entry(|k, _, _, value| {
            let parts = Field::parts(value).map(Real::as_f64);
            is_finite &= (parts[0] + parts[1]).is_finite();
            self.factors.set_entry(k, parts);
        });
        if is_finite { self.factors.factor() } else { Ok(false) }
    }

    #[expect(clippy::extra_unused_type_parameters, reason = "it is called like the other kinds")]
    pub fn solve<I: Isa>(&mut self, x: &mut [impl Field<Part: Real>]) {
        self.work
            .iter_mut()
            .zip(&*x)
            .for_each(|(to, &from)| *to = Field::parts(from).map(Real::as_f64));
        self.factors.solve(&mut self.work);
        x.iter_mut()
            .zip(&self.work)
            .for_each(|(to, from)| *to = Field::from_parts(from.map(Real::from_f64)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arrow_fills_in_only_if_its_hub_goes_first() {
        let arrow: Vec<[u32; 2]> = (0..6).flat_map(|k| [[k, k], [0, k], [k, 0]]).collect();
        assert_eq!(factor_entries(&arrow, &[5, 0, 1, 2, 3, 4], usize::MAX), 6 + 2 * 5);
        assert_eq!(factor_entries(&arrow, &[0, 1, 2, 3, 4, 5], usize::MAX), 6 * 6);
    }
}
