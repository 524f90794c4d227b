//! Methods that users write.

use ode_core::{ButcherTable, RungeKutta, Stepper, Trial, prelude::*};

use crate::common::{observed_order, scalar};

#[derive(Default)]
struct HeunEuler {
    slope: Vec<f64>,
}

impl Stepper for HeunEuler {
    type Real = f64;
    const ORDER: usize = 2;
    const ERROR_ORDER: Option<usize> = Some(1);

    fn step(&mut self, mut f: impl FnMut(f64, &[f64], &mut [f64]), trial: Trial<'_, f64>) {
        let Trial { t, h, y, slope, next, error, .. } = trial;
        self.slope.resize(y.len(), 0.0);
        (0..y.len()).for_each(|i| next[i] = y[i] + h * slope[i]);
        f(t + h, next, &mut self.slope);
        for i in 0..y.len() {
            error[i] = h / 2.0 * (self.slope[i] - slope[i]);
            next[i] += error[i];
        }
    }
}

#[derive(Default)]
struct BogackiShampine;

impl ButcherTable for BogackiShampine {
    const ORDER: usize = 3;
    const C: &[f64] = &[0.0, 0.5, 0.75, 1.0];
    const A: &[&[f64]] = &[&[], &[0.5], &[0.0, 0.75], &[2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0]];
    const B: &[f64] = &[2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0, 0.0];
    const ERROR: Option<(usize, &[f64])> = Some((2, &[-5.0 / 72.0, 1.0 / 12.0, 1.0 / 9.0, -0.125]));
}

#[test]
fn they_work_with_every_call() {
    let system = scalar(|t, y| -2.0 * t * y * y);
    let (ivp, exact) =
        (Ivp::new(&system, vec![1.0], 0.0, 2.0).rtol(1e-7), |t: f64| 1.0 / (1.0 + t * t));
    for (solver, order) in
        solvers![HeunEuler, RungeKutta<BogackiShampine>].into_iter().zip([2.0, 3.0])
    {
        assert_near!(solver.solve(ivp.clone()).unwrap().at(0.77).unwrap()[0], exact(0.77), 1e-6);
        solver
            .solve_every(ivp.clone(), 0.3)
            .unwrap()
            .iter()
            .for_each(|(t, y)| assert_near!(y[0], exact(t), 1e-6));
        let errors = [100, 200]
            .map(|steps| (solver.solve_end(ivp.clone().n_steps(steps)).unwrap().y[0] - 0.2).abs());
        assert_near!(observed_order(errors, 0.0), order, 0.1);
    }
    assert_near!(ivp.clone().steps(HeunEuler::default()).last().unwrap().unwrap().1[0], 0.2, 1e-6);
    assert_near!(ivp.observe(RungeKutta(BogackiShampine), |_, _| ()).unwrap().y[0], 0.2, 1e-6);
}

#[test]
fn a_table_gets_all_that_a_built_in_one_gets() {
    let system = scalar(|t, y| t.cos() - y.powi(3));
    let ivp = Ivp::new(&system, vec![1.0], 0.0, 5.0);
    assert_eq!(
        ivp.clone().solve_end(RungeKutta(BogackiShampine)).unwrap(),
        ivp.solve_end(Bs3).unwrap()
    );
}
