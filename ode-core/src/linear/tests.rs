//! Every factorisation agrees with Gauss-Jordan elimination of the dense matrix.

use core::cell::Cell;
use std::vec::Vec;

use num_complex::Complex64;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::structure::Plan;
use super::{
    Accuracy, Assembly, Elimination, FixedOrder, Pencil, Pivoted, Sink, Sparse, Structure,
};
use crate::linear::{Dae, Form, Ode};
use crate::number::{Complex, ComplexLanes, Field, Isa, Lanes, Plain, Portable, WIDTH};
use crate::storage::{Dynamic, Stack};

// Only the patterns of these systems matter.
crate::system! {
    struct Full {
        state a, b, c;
        da/dt = a*b*c; db/dt = a*b*c; dc/dt = a*b*c;
    }

    struct Ring {
        state a, b, c, d, e;
        da/dt = e; db/dt = a; dc/dt = b; dd/dt = c; de/dt = d;
    }

    /// Too long for straight-line code, with rows that are partly scattered and partly runs.
    struct Crowded {
        const N = 20;
        state x[i in 0..N];
        let most = sum(j in 4..N, x[j]);
        for i in 0..4 { dx[i]/dt = x[i + 7] + x[i + 13]; }
        for i in 4..N { dx[i]/dt = most + x[i % 4]; }
    }

    struct Irregular {
        state a, b, c, d, e, f, g;
        da/dt = b*c*d*e*f*g; db/dt = a*g; dc/dt = b*e; dd/dt = a*c; de/dt = d*f; df/dt = c; dg/dt = f*b;
    }
}

/// Takes the straight-line code that release builds take.
struct Tuned;

impl Isa for Tuned {
    const FUSED: bool = true;
    const TUNED: bool = true;
    type F64Lanes = Portable<f64>;
    type F64Widest = Portable<f64>;
    type F64Complex = Complex<Portable<f64>>;
}

const CASES: u32 = 300;

/// The real shift, and the complex ones of the other lanes.
const SHIFTS: [Complex64; WIDTH] = [
    Complex64::new(2.0, 0.0),
    Complex64::new(1.5, 1.0),
    Complex64::new(2.0, 1e-12),
    Complex64::new(0.25, -3.0),
];

/// An entry of shift·M − J for the real shift, and the mass there if the system is a DAE.
type Entry = (f64, f64);

/// `odds` is the number of ordinary values to each that is tiny or zero.
fn entries(count: usize, odds: u32) -> impl Strategy<Value = Vec<Entry>> {
    let tiny =
        (-1.0..1.0, 2..20).prop_map(|(digits, power): (f64, i32)| digits / 10_f64.powi(power));
    let value = prop_oneof![3 * odds => -2.0..2.0, 2 => tiny, 1 => Just(0.0)];
    vec((value, prop_oneof![Just(0.0), -1.0..1.0]), count)
}

/// The inverse, by Gauss-Jordan elimination with row exchanges, unless much of it would be rounding.
fn inverse(mut rows: Vec<Vec<Complex64>>) -> Option<Vec<Vec<Complex64>>> {
    let n = rows.len();
    for (k, row) in rows.iter_mut().enumerate() {
        row.extend((0..n).map(|column| Complex64::from(f64::from(column == k))));
    }
    for k in 0..n {
        let best = (k..n).max_by(|&a, &b| rows[a][k].norm().total_cmp(&rows[b][k].norm()))?;
        rows.swap(k, best);
        let pivot_row: Vec<Complex64> = rows[k].iter().map(|x| x / rows[k][k]).collect();
        for row in &mut rows {
            let multiplier = row[k];
            row.iter_mut().zip(&pivot_row).for_each(|(x, above)| *x -= multiplier * above);
        }
        rows[k] = pivot_row;
    }
    rows.iter_mut().for_each(|row| drop(row.drain(..n)));
    rows.iter().flatten().all(|x| x.norm() < 1e3).then_some(rows)
}

/// Fills in `matrix`, and gives the solution for each shift at which it is well-conditioned.
fn fill<M: Form>(
    matrix: &mut impl Assembly<f64>,
    positions: &[(usize, usize)],
    entries: &[Entry],
    right: &[Complex64],
) -> [Option<Vec<Complex64>>; WIDTH] {
    let mass = |k: usize| {
        if M::HAS_MASS { entries[k].1 } else { f64::from(positions[k].0 == positions[k].1) }
    };
    let jacobian = |k: usize| SHIFTS[0].re * mass(k) - entries[k].0;
    let places = || positions.iter().copied().enumerate();
    let mut sink = matrix.entries();
    places().for_each(|(k, (row, column))| sink.put(k, row, column, jacobian(k)));
    drop(sink);
    if M::HAS_MASS {
        let mut sink = matrix.mass();
        places().for_each(|(k, (row, column))| sink.put(k, row, column, mass(k)));
    }
    SHIFTS.map(|shift| {
        let mut dense = std::vec![std::vec![Complex64::ZERO; right.len()]; right.len()];
        places().for_each(|(k, (row, column))| dense[row][column] = shift * mass(k) - jacobian(k));
        let product = |row: &Vec<Complex64>| row.iter().zip(right).map(|(a, b)| a * b).sum();
        Some(inverse(dense)?.iter().map(product).collect())
    })
}

fn assert_solves(found: impl Iterator<Item = Complex64>, expected: &[Complex64], what: &str) {
    let size = expected.iter().fold(1.0, |size, x| x.norm().max(size));
    for (found, expected) in found.zip(expected) {
        assert!((found - expected).norm() <= 1e-8 * size, "{what}: {found}, not {expected}");
    }
}

/// Factors one matrix after another into the same storage, as a solve does.
fn compare<M: Form, I: Isa>(
    matrix: impl Pencil<f64> + Assembly<f64>,
    positions: &[(usize, usize)],
    odds: u32,
) {
    let n = positions.iter().map(|&(row, _)| row + 1).max().unwrap();
    let right: Vec<Complex64> = (0..n).map(|k| Complex64::cis(k as f64 + 0.5)).collect();
    let real_right: Vec<f64> = right.iter().map(|x| x.re).collect();
    let storage = core::cell::RefCell::new((matrix.new_lu(), matrix.new_lus::<I>(), matrix));
    let bundle = |values: [Complex64; WIDTH]| -> I::F64Complex {
        Field::from_parts([Lanes::pack(values.map(|x| x.re)), Lanes::pack(values.map(|x| x.im))])
    };
    let compared = Cell::new(0);
    let check = |(entries, pairs): (Vec<Entry>, usize)| {
        let (lu, lus, matrix) = &mut *storage.borrow_mut();
        let expected = fill::<M>(matrix, positions, &entries, &right);
        let Some(real) = &expected[0] else { return Ok(()) };
        let real: Vec<Complex64> = real.iter().map(|x| x.re.into()).collect();
        let mut x = real_right.clone();
        assert!(matrix.factor::<I>(SHIFTS[0].re, lu).unwrap(), "a regular matrix was refused");
        matrix.solve::<I>(lu, &mut x, Accuracy::Full).unwrap();
        assert_solves(x.into_iter().map(Complex64::from), &real, "the real system");

        if expected[..=pairs].contains(&None) {
            return Ok(());
        }
        assert!(
            matrix.factor_all::<I>(bundle(SHIFTS), pairs, lus).unwrap(),
            "a regular bundle was refused"
        );
        let mut x = real_right.clone();
        matrix.solve_real::<I>(lus, &mut x);
        assert_solves(x.into_iter().map(Complex64::from), &real, "the real lane alone");
        let mut x: Vec<_> = right.iter().map(|&b| bundle([b.re.into(), b, b, b])).collect();
        matrix.solve_all::<I>(lus, &mut x);
        for (lane, expected) in expected[..=pairs].iter().flatten().enumerate() {
            let found = x.iter().map(|x| Complex64::new(x.lane(lane).re, x.lane(lane).im));
            assert_solves(found, if lane == 0 { &real } else { expected }, "a lane of the bundle");
        }
        compared.set(compared.get() + 1);
        Ok(())
    };
    let rng_seed = RngSeed::Fixed(1);
    let config = Config { cases: CASES, rng_seed, failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&(entries(positions.len(), odds), 0..WIDTH), check);
    outcome.unwrap_or_else(|failure| panic!("{failure}\nat {positions:?}"));
    assert!(compared.get() > CASES / 4, "only {} were well-conditioned", compared.get());

    let (lu, lus, matrix) = &mut *storage.borrow_mut();
    let entry = |&(row, column): &(usize, usize)| (f64::from(row == column && row > 0), 0.0);
    fill::<M>(matrix, positions, &positions.iter().map(entry).collect::<Vec<_>>(), &right);
    assert!(!matrix.factor::<I>(SHIFTS[0].re, lu).unwrap(), "a row of zeros was accepted");
    assert!(
        !matrix.factor_all::<I>(bundle(SHIFTS), WIDTH - 1, lus).unwrap(),
        "a row of zeros was accepted"
    );
}

fn compare_generated<G: Elimination, M: Form>() {
    let positions: Vec<_> = G::POSITIONS.pairs().collect();
    compare::<M, Plain>(FixedOrder::<G, M, Stack, f64>::new(), &positions, 3);
    compare::<M, Tuned>(FixedOrder::<G, M, Stack, f64>::new(), &positions, 3);
    #[cfg(target_arch = "x86_64")]
    if crate::number::avx512::detected() {
        let matrix = FixedOrder::<G, M, Stack, f64>::new();
        compare::<M, crate::number::avx512::Avx512>(matrix, &positions, 3);
    }
}

#[test]
fn generated_factors() {
    compare_generated::<Full, Ode>();
    compare_generated::<Ring, Ode>();
    compare_generated::<Irregular, Ode>();
    const { assert!(!Crowded::IS_STRAIGHT) };
    compare_generated::<Crowded, Ode>();
}

#[test]
fn generated_factors_with_a_mass_matrix() {
    compare_generated::<Full, Dae>();
    compare_generated::<Ring, Dae>();
    compare_generated::<Irregular, Dae>();
}

/// A band that wraps around, if `is_periodic`, and so is narrow only once it is reordered.
fn compare_band(n: usize, [lower, upper]: [usize; 2], is_periodic: bool) {
    let is_near = |from: usize, to: usize, reach: usize| {
        (is_periodic || from <= to) && (to + n - from) % n <= reach
    };
    let positions: Vec<_> = (0..n * n)
        .map(|k| (k / n, k % n))
        .filter(|&(row, column)| is_near(column, row, lower) || is_near(row, column, upper))
        .collect();
    let matrix = |has_mass| {
        let list =
            |add: &mut dyn FnMut(usize, usize)| positions.iter().for_each(|at| add(at.0, at.1));
        let structure = Structure::sparse(n, list).ok().unwrap();
        let mut matrix = Pivoted::<f64, Dynamic, Dynamic>::new(structure, has_mass).ok().unwrap();
        assert!(matches!(matrix.parts_mut().0.plan(), Plan::Band(_)));
        matrix
    };
    compare::<Ode, Plain>(matrix(false), &positions, 12);
    compare::<Dae, Tuned>(matrix(true), &positions, 12);
}

/// A few hubs that every state is tied to leave no band, and little fill-in.
#[test]
fn sparse_factors_in_an_order_found_at_run_time() {
    let n = 18;
    let positions: Vec<_> = (0..n * n)
        .map(|k| (k / n, k % n))
        .filter(|&(row, column)| {
            row == column
                || row % 6 == 0 && column % 6 == 0
                || row == 0
                || column == 6
                || column == (row + 1) % n
        })
        .collect();
    let matrix = |has_mass| {
        let list =
            |add: &mut dyn FnMut(usize, usize)| positions.iter().for_each(|at| add(at.0, at.1));
        let matrix = Sparse::<f64, Dynamic, Dynamic>::new(
            Structure::sparse(n, list).ok().unwrap(),
            has_mass,
        )
        .ok()
        .unwrap();
        assert!(matrix.has_order());
        matrix
    };
    compare::<Ode, Plain>(matrix(false), &positions, 12);
    compare::<Dae, Tuned>(matrix(true), &positions, 12);
}

#[test]
fn band_factors() {
    for reach in [[1, 1], [2, 2], [3, 3], [3, 1], [1, 2]] {
        compare_band(11, reach, false);
    }
    compare_band(8, [2, 2], false);
    compare_band(14, [4, 4], false);
    compare_band(23, [5, 3], false);
    compare_band(30, [7, 8], false);
    compare_band(40, [9, 9], false);
    compare_band(4, [0, 2], false);
}

#[test]
fn band_factors_after_reordering() {
    compare_band(10, [1, 1], true);
}

#[test]
fn fields_on_a_ring_get_the_narrowest_band() {
    const CELLS: u32 = 41;
    for (fields, [per_field, per_cell]) in [(2, [CELLS, 1]), (3, [CELLS, 1]), (3, [1, 3])] {
        let mut positions = Vec::new();
        for (field, cell) in (0..fields * CELLS).map(|k| (k / CELLS, k % CELLS)) {
            let state = |field: u32, cell: u32| field * per_field + cell % CELLS * per_cell;
            let neighbours = [1, CELLS - 1].map(|shift| state(field, cell + shift));
            let others = (0..fields).map(|other| state(other, cell)).chain(neighbours);
            positions.extend(others.map(|other| [state(field, cell), other]));
        }
        // Folded flat, the ring has two cells in each section.
        let band = super::band::Band::narrowest((fields * CELLS) as usize, &positions);
        assert_eq!(band.updates_per_row(), f64::from(4 * fields * fields));
    }
}
