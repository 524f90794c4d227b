//! Compares two ways to write one model.

/// Asserts that two systems have the same f and J, at seeded random points.
macro_rules! assert_twins {
    ($a:expr, $b:expr) => {{
        let (a, b, mut random) = ($a, $b, fastrand::Rng::with_seed(1));
        let (mut y, mut z) = (a.initial_state(), b.initial_state());
        let n = y.as_slice().len();
        for _ in 0..20 {
            y.as_mut_slice().fill_with(|| 0.1 + 2.0 * random.f64());
            z.as_mut_slice().copy_from_slice(y.as_slice());
            let t = random.f64();
            let (f, g) = (a.derivative(t, &y), b.derivative(t, &z));
            let (j, k) = (a.jacobian_at(t, &y), b.jacobian_at(t, &z));
            for row in 0..n {
                let (found, expected) = (f.as_slice()[row], g.as_slice()[row]);
                assert_near!(found, expected, 1e-11 * (1.0 + expected.abs()), row);
                for at in (0..n).map(|column| (row, column)) {
                    assert_near!(j[at], k[at], 1e-11 * (1.0 + k[at].abs()), at);
                }
            }
        }
    }};
}
pub(crate) use assert_twins;
