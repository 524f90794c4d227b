//! Generated code and the algebras that run it agree with each other.

use core::marker::PhantomData;
use std::{vec, vec::Vec};

use super::{Generated, Named, Runs, constants_for, literal, word};
use crate::algebra::{Coefficients, Frozen, Live, Numeric, Series, Switches};
use crate::linear::Sink;
use crate::number::math::{BINARY_NAMES, UNARY_NAMES};
use crate::number::{AsStored, Broadcast, Dual, Isa, Plain, Portable};

trait InF64: Generated<State: Named<Real = f64>> {}

impl<S: Generated<State: Named<Real = f64>>> InF64 for S {}

/// The entries of a Jacobian, in the order that they come.
#[derive(Default)]
struct Entries(Vec<([usize; 2], f64)>);

impl Sink<f64> for Entries {
    fn put(&mut self, _: usize, row: usize, column: usize, value: f64) {
        self.0.push(([row, column], value));
    }
}

fn entries<I: Isa>(system: &impl InF64, c: &[f64], y: &[f64]) -> Vec<([usize; 2], f64)> {
    let (algebra, mut found) = (&mut Numeric::<I, f64, AsStored>::new(Live), Entries::default());
    system.differentiate(algebra, c, 0.5, y, &mut y.to_vec(), &mut found, &mut []);
    found.0
}

fn assert_near(found: f64, expected: f64, what: &str) {
    assert!(
        (found - expected).abs() <= 1e-12 * (1.0 + expected.abs()),
        "{what}: {found}, not {expected}"
    );
}

/// The macro's derivatives against those of dual numbers, and its count of slots against a series.
fn check_derivatives<S: InF64>(system: &S, y: &[f64], what: &str) {
    let c = constants_for(system, y.len()).unwrap();
    let jacobian = entries::<Plain>(system, &c, y);
    for column in 0..y.len() {
        let seed = |(k, &value)| Dual { value, tangent: f64::from(k == column) };
        let point: Vec<Dual<f64>> = y.iter().enumerate().map(seed).collect();
        let (algebra, mut f) = (&mut Numeric::<Plain, _, Broadcast>::new(Live), point.clone());
        system.evaluate(algebra, &c, Dual::fixed(0.5), &point, &mut f);
        for (row, f) in f.iter().enumerate() {
            let entry = jacobian.iter().find(|entry| entry.0 == [row, column]);
            assert_near(entry.map_or(0.0, |entry| entry.1), f.tangent, what);
        }
    }
    let mut series = Series::<Plain, f64, true> {
        first: Coefficients { left: &mut [], right: &mut [] },
        own: Coefficients { left: &mut [], right: &mut [] },
        convolutions: &[],
        order: 1.0,
        per_order: 1.0,
        switches: Frozen([].iter()),
        slots: 0,
        steepest: 0.0,
        isa: PhantomData,
    };
    system.evaluate(&mut series, &c, 0.5, y, &mut y.to_vec());
    assert_eq!(Some(series.slots), S::FACTS.max_products, "{what}");
}

/// The rows of the system are a function of states, of numbers, and of parameters.
fn check_function(system: &impl InF64, y: &[f64], name: &str) {
    let (c, mut f) = (constants_for(system, y.len()).unwrap(), y.to_vec());
    system.evaluate(&mut literal(), &c, 0.5, y, &mut f);
    assert!(f[0].is_finite(), "{name}");
    assert_near(f[1], f[0], name);
    assert_near(f[2], f[0], name);
    check_derivatives(system, y, name);
}

/// Each function has a row in the macro and one here, and nothing else says that they agree.
#[test]
fn the_two_crates_mean_the_same_by_each_function() {
    let mut names = Vec::new();
    macro_rules! check {
        ($($name:ident($first:literal $(, $second:literal)?))+) => {$({
            crate::system! {
                struct Call {
                    param p = $first, q = 0 $(+ $second)?;
                    state x = p, y = q, z;
                    dx/dt = $name(x $(, y + 0*$second)?);
                    dy/dt = $name($first $(, $second)?);
                    dz/dt = $name(p $(, q + 0*$second)?);
                }
            }
            check_function(&Call::default(), Call::default().initial_state().as_slice(), stringify!($name));
            names.push(stringify!($name));
        })+};
    }
    check! {
        sin(0.7) cos(0.7) tan(0.7) asin(0.7) acos(0.7) atan(0.7) sinh(0.7) cosh(0.7) tanh(0.7)
        asinh(0.7) acosh(1.7) atanh(0.7) exp(0.7) exp_m1(0.7) ln(0.7) ln_1p(0.7) log2(0.7) log10(0.7)
        sqrt(0.7) cbrt(0.7) erf(0.7) abs(-0.7) sign(-0.7) floor(1.7) atan2(0.7, -0.4)
        hypot(0.7, -0.4) pow(0.7, 1.3) min(0.7, 0.4) max(0.7, 0.4) ceil(1.2) round(-1.7)
    }
    for name in [UNARY_NAMES, BINARY_NAMES].concat() {
        assert!(names.contains(&name), "`{name}` is not checked");
    }
}

/// Takes the written-out form, in any build and on any processor.
struct Tuned;

impl Isa for Tuned {
    const FUSED: bool = false;
    const TUNED: bool = true;
    type F64Lanes = Portable<f64>;
    type F64Widest = Portable<f64>;
    type F64Complex = crate::number::Complex<Portable<f64>>;
}

/// Keeps how far each switch is from changing, in the order that they are passed.
struct Gaps(Vec<f64>);

impl Switches<f64> for Gaps {
    fn compare(&mut self, truth: bool, a: f64, b: f64) -> bool {
        self.0.push(a - b);
        truth
    }

    fn floor(&mut self, a: f64) -> f64 {
        self.0.push(a);
        a.floor()
    }
}

crate::system! {
    /// Long enough to have tables, and short enough to be written out too.
    struct Both {
        const N = 14;
        param k[i in 0..N] = 1 + i/N, n = 2.5;
        state y[i in 0..N] = 0.3 + k[i]/5;
        let mean = sum(j in 0..N, y[j]/k[j])/N;
        for i in 0..N {
            let next = y[(i + 1) % N];
            let gate = if y[i] < next && n > 1 { exp(-k[i]*next) } else { next^n/(1 + next^2) };
            dy[i]/dt = gate*max(mean, y[i]) - abs(y[i] - 0.6)/mean^1.5 + floor(5*next)*sin(t*y[i]);
        }
    }
}

#[test]
fn the_two_forms_agree_and_pass_the_switches_in_one_order() {
    fn evaluate<I: Isa>(c: &[f64], y: &[f64]) -> [Vec<f64>; 2] {
        let (mut algebra, mut f) =
            (Numeric::<I, f64, AsStored, _>::new(Gaps(Vec::new())), y.to_vec());
        super::Evaluate::evaluate(&Both::default(), &mut algebra, c, 0.5, y, &mut f);
        [f, algebra.0.0]
    }
    let (system, mut y) = (Both::default(), Both::default().initial_state().y);
    let c = constants_for(&system, y.len()).unwrap();
    y.iter_mut()
        .enumerate()
        .for_each(|(k, y)| *y += 0.1 * crate::number::irregular_signed::<f64>(k));
    let [written_out, table] =
        [evaluate::<Tuned>, evaluate::<Plain>].map(|run| run(&c, &y).concat());
    assert_eq!((written_out.len(), table.len()), (5 * y.len(), 5 * y.len()));
    written_out.iter().zip(table).for_each(|(&a, b)| assert_near(a, b, "f and its switches"));

    let [mut written_out, mut table] =
        [entries::<Tuned>(&system, &c, &y), entries::<Plain>(&system, &c, &y)];
    assert_eq!([written_out[1].0, table[1].0], [[0, 1], [1, 1]], "a table has the diagonal first");
    [&mut written_out, &mut table].into_iter().for_each(|all| all.sort_by_key(|entry| entry.0));
    written_out.iter().zip(table).for_each(|(a, b)| assert_near(a.1, b.1, "the Jacobian"));
    check_derivatives(&system, &y, "a table");
}

#[test]
fn wide_words_are_read_whole() {
    let words = [7, 1, 70_000, 0x0403_0201_u32].map(u32::to_le_bytes);
    let mut runs = Runs::<4>::new(words.concat().leak());
    assert_eq!((runs.next_shape(), runs.targets(1)), (7, 70_000));
    assert_eq!(
        runs.records::<1>().map(|record| word(record[0])).collect::<Vec<_>>(),
        vec![0x0403_0201]
    );
    assert_eq!(runs.next_shape(), usize::MAX);
}
