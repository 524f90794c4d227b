//! Brings linear equations with constraints into the form x′ = A x + B u.
//!
//! Gauss-Jordan elimination splits M y′ = J y + B u into differential rows, which define x, and
//! algebraic ones. Together they give y from x and u.

use alloc::{vec, vec::Vec};

use crate::number::Real;

/// Each row has an entry for each state, and then one for each input.
pub type Rows<T> = Vec<Vec<T>>;

/// Eliminates among the first `width` columns, and gives the pivot of each row, unless nothing is left
/// of it there.
fn eliminate<T: Real>(rows: &mut Rows<T>, width: usize) -> Vec<Option<usize>> {
    let mut pivots = Vec::new();
    for i in 0..rows.len() {
        let mut own = core::mem::take(&mut rows[i]);
        let largest = own[..width].iter().fold(T::zero(), |most, entry| most.max(entry.abs()));
        // The first that is large enough, so that a state keeps its own row where it can.
        let is_fit = |&j: &usize| j < width && own[j].abs() * T::from_f64(2.0) > largest;
        let pivot = Some(i).filter(is_fit).or_else(|| (0..width).find(is_fit));
        if let Some(j) = pivot {
            let divisor = own[j];
            own.iter_mut().for_each(|entry| *entry /= divisor);
            for row in rows.iter_mut().filter(|row| row.get(j).is_some_and(|x| !x.is_zero())) {
                let factor = row[j];
                for (entry, &above) in row.iter_mut().zip(&own) {
                    // What cancels is exactly 0, or it could be taken for a pivot.
                    let rest = *entry - factor * above;
                    let is_rounding = rest.abs() <= entry.abs() * T::from_f64(64.0 * T::RESOLUTION);
                    *entry = if is_rounding { T::zero() } else { rest };
                }
            }
        }
        rows[i] = own;
        pivots.push(pivot);
    }
    pivots
}

/// `rows`, with a linear function of other variables put in for each state.
pub fn substituted<T: Real>(rows: &[Vec<T>], states: &Rows<T>, width: usize) -> Rows<T> {
    let substitute = |row: &Vec<T>| {
        let (by_state, by_input) = row.split_at(states.len());
        let mut sum = vec![T::zero(); width - by_input.len()];
        sum.extend(by_input);
        for (&factor, state) in by_state.iter().zip(states).filter(|each| !each.0.is_zero()) {
            sum.iter_mut().zip(state).for_each(|(sum, &entry)| *sum += factor * entry);
        }
        sum
    };
    rows.iter().map(substitute).collect()
}

/// A y′ for which M y′ = f, where the constraints hold.
pub fn velocity<T: Real>(mass: &Rows<T>, f: &[T]) -> Vec<T> {
    let mut rows: Rows<T> = mass.iter().zip(f).map(|(row, &f)| [row, &[f][..]].concat()).collect();
    let (n, mut velocity) = (f.len(), vec![T::zero(); f.len()]);
    for (pivot, row) in eliminate(&mut rows, n).into_iter().zip(&rows) {
        pivot.into_iter().for_each(|j| velocity[j] = row[n]);
    }
    velocity
}

pub struct StateSpace<T> {
    /// Each x as a sum of the system's states.
    pub coordinates: Rows<T>,
    /// x′, and the system's states, from x and the inputs.
    pub derivatives: Rows<T>,
    pub states: Rows<T>,
}

/// None if the constraints do not determine the algebraic states. The `invariants` are further ones,
/// on the differential states.
pub fn reduce<T: Real>(
    mass: &Rows<T>,
    f: &Rows<T>,
    invariants: &Rows<T>,
    inputs: usize,
) -> Option<StateSpace<T>> {
    let n = mass.len();
    let mut rows: Rows<T> = mass.iter().zip(f).map(|(mass, f)| [&mass[..], f].concat()).collect();
    let pivots = eliminate(&mut rows, n);
    let mut differential: Vec<usize> = (0..n).filter(|&i| pivots[i].is_some()).collect();
    differential.sort_by_key(|&i| pivots[i]);
    let rank = differential.len();
    let unit =
        |k: usize, width: usize| Vec::from_iter((0..width).map(|j| T::from_f64((j == k).into())));

    let defining = differential.iter().enumerate();
    let defining = defining.map(|(k, &i)| [&rows[i][..n], &unit(k, rank + inputs)].concat());
    let constraints = (0..n).filter(|&i| pivots[i].is_none()).map(|i| {
        let by_input = rows[i][2 * n..].iter().map(|&entry| -entry);
        rows[i][n..2 * n].iter().copied().chain(vec![T::zero(); rank]).chain(by_input).collect()
    });
    let (mut square, mut states): (Rows<T>, _) =
        (defining.chain(constraints).collect(), vec![Vec::new(); n]);
    for (pivot, row) in eliminate(&mut square, n).into_iter().zip(&square) {
        states[pivot?] = row[n..].to_vec();
    }

    let mut bound = substituted(invariants, &states, rank + inputs);
    let taken = eliminate(&mut bound, rank);
    let free: Vec<usize> = (0..rank).filter(|&k| !taken.contains(&Some(k))).collect();
    let width = free.len() + inputs;
    let from_free = |k: usize| match taken.iter().position(|&pivot| pivot == Some(k)) {
        Some(i) => free.iter().copied().chain(rank..rank + inputs).map(|j| -bound[i][j]).collect(),
        None => unit(free.partition_point(|&j| j < k), width),
    };
    let states = substituted(&states, &(0..rank).map(from_free).collect(), width);
    let kept = || free.iter().map(|&k| &rows[differential[k]]);
    let derivatives: Rows<T> = kept().map(|row| row[n..].to_vec()).collect();
    Some(StateSpace {
        coordinates: kept().map(|row| row[..n].to_vec()).collect(),
        derivatives: substituted(&derivatives, &states, width),
        states,
    })
}
