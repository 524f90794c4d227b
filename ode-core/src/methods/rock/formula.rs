//! The coefficients of a ROCK method with any number of stages, worked out from its definition.
//!
//! Its stability polynomial is w(z) P(z). The factor w has the degree of the order, and P is orthogonal
//! on [−l, 0] under the Chebyshev weight times w². The recurrence of P gives the first stages, and a
//! small Runge-Kutta method *finishes* the step, so that the whole has its order.

use core::f64::consts::PI;

#[cfg(not(feature = "std"))]
use num_traits::Float;

use crate::number::accumulate;

pub const MAX_STAGES: usize = 256;

/// l/s² and the coefficients of w from z up, each as a cubic in 1/s². They are fitted to the longest
/// interval on which |w P| stays within 0.95, with w as the order conditions then make it.
const SECOND_ORDER: &[[f64; 4]] = &[
    [0.802608, -1.093223, -0.513011, -0.482645],
    [0.732088, 0.621832, 1.067905, 2.43198],
    [0.274227, 0.576963, 0.839312, 1.631563],
];
const FOURTH_ORDER: &[[f64; 4]] = &[
    [0.351315, -2.850364, 3.068699, -38.570512],
    [0.6734, 2.354699, 22.860365, 305.182432],
    [0.232133, 1.953429, 17.12098, 267.3897],
    [0.054312, 0.783172, 6.361058, 129.678568],
    [0.009671, 0.206518, 1.652324, 42.716061],
];

/// The error estimates are these times h² y″ and h⁴ y⁗, on a linear problem.
const ERROR_CONSTANTS: [f64; 2] = [0.14, 0.01];

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Second = 2,
    Fourth = 4,
}

impl Order {
    #[inline]
    fn fit(self, row: usize, stages: usize) -> f64 {
        let rows = if self == Self::Second { SECOND_ORDER } else { FOURTH_ORDER };
        rows[row].iter().rev().fold(0.0, |sum, c| sum / (stages * stages) as f64 + c)
    }

    /// The l of so many stages.
    #[inline]
    pub fn interval(self, stages: usize) -> f64 {
        self.fit(0, stages) * (stages * stages) as f64
    }

    /// The fewest stages whose interval is this long, or else the most that there can be.
    #[inline]
    pub fn stages_for(self, length: f64) -> usize {
        let least = ((length / self.fit(0, MAX_STAGES)).sqrt() as usize)
            .clamp(self as usize + 1, MAX_STAGES);
        (least..MAX_STAGES).find(|&stages| self.interval(stages) >= length).unwrap_or(MAX_STAGES)
    }

    /// The longest interval that is of use. The finishing stages magnify rounding errors by up to w(−l),
    /// and a small part of that remains. It has to be below the `accuracy`, given in units of rounding.
    #[inline]
    pub fn longest_interval(self, accuracy: f64) -> f64 {
        let leading = self.fit(self as usize, MAX_STAGES);
        let longest = (2.0 * accuracy / leading).powf(1.0 / self as usize as f64);
        longest.clamp(self.interval(self as usize + 1), self.interval(MAX_STAGES))
    }
}

/// The elementary weights of a value, less those of the start, for the trees up to order 4. They
/// are those of 1, c, c², Ac, c³, c·Ac, Ac² and AAc (Hairer, Nørsett and Wanner, section II.2).
type Weights = [f64; 8];

/// Those of h f at a value.
#[inline]
fn derivative(x: Weights) -> Weights {
    [1.0, x[0], x[0] * x[0], x[1], x[0] * x[0] * x[0], x[0] * x[1], x[2], x[3]]
}

/// Gaussian elimination, on rows that end with their right sides.
#[inline]
fn solve<const N: usize, const M: usize>(mut rows: [[f64; M]; N]) -> [[f64; M]; N] {
    for k in 0..N {
        let best =
            (k..N).fold(k, |best, i| if rows[i][k].abs() > rows[best][k].abs() { i } else { best });
        rows.swap(k, best);
        let pivot = rows[k].map(|x| x / rows[k][k]);
        rows = rows.map(|row| core::array::from_fn(|j| row[j] - row[k] * pivot[j]));
        rows[k] = pivot;
    }
    rows
}

/// Weights on g − y, where g ends the recurrence, and then on h f at each finishing stage.
pub type Combination = [f64; 5];

pub struct Formula {
    pub order: Order,
    pub stages: usize,
    /// The μ and κ of gⱼ₊₁ = gⱼ + κ (gⱼ₋₁ − gⱼ) + μ h f(gⱼ).
    recurrence: [[f64; 2]; MAX_STAGES],
    /// The time of each finishing stage, and its weights on h f at those before it.
    pub times: [f64; 4],
    pub a: [[f64; 4]; 4],
    pub b: [f64; 4],
    pub error: Combination,
    /// One for each coefficient of the interpolant. They take no f at either end of the step, which
    /// would magnify the errors of stiff components.
    pub dense: [Combination; 3],
}

impl Formula {
    /// It has no stages yet.
    #[inline]
    pub fn new(order: Order) -> Self {
        let (recurrence, zeros) = ([[0.0; 2]; MAX_STAGES], [0.0; 4]);
        Self {
            order,
            stages: 0,
            recurrence,
            times: zeros,
            a: [zeros; 4],
            b: zeros,
            error: [0.0; 5],
            dense: [[0.0; 5]; 3],
        }
    }

    #[inline]
    pub fn recurrence(&self) -> &[[f64; 2]] {
        &self.recurrence[..self.stages - self.order as usize]
    }

    #[inline]
    pub fn set_stages(&mut self, stages: usize) {
        if core::mem::replace(&mut self.stages, stages) == stages {
            return;
        }
        self.orthogonalize();
        let [mut g, mut before] = [[0.0; 8]; 2];
        for &[mu, kappa] in self.recurrence() {
            let f = derivative(g);
            (before, g) =
                (g, core::array::from_fn(|k| g[k] + kappa * (before[k] - g[k]) + mu * f[k]));
        }
        match self.order {
            Order::Second => self.finish_second(g),
            Order::Fourth => self.finish_fourth(g),
        }
    }

    /// The Stieltjes procedure on Gauss-Chebyshev nodes, which are enough for it to be exact. Each
    /// polynomial is then scaled to 1 at 0.
    #[inline]
    fn orthogonalize(&mut self) {
        let (order, stages) = (self.order, self.stages);
        let [mut z, mut q, mut before] = [[0.0; MAX_STAGES + 1]; 3];
        let (z, q, before) = (&mut z[..=stages], &mut q[..=stages], &mut before[..=stages]);
        let (length, w): (_, [f64; 4]) = (
            order.interval(stages),
            core::array::from_fn(
                |k| if k < order as usize { order.fit(k + 1, stages) } else { 0.0 },
            ),
        );
        for i in 0..=stages {
            z[i] = 0.5 * length * (((i as f64 + 0.5) * PI / (stages + 1) as f64).cos() - 1.0);
            q[i] = 1.0 + w.iter().rev().fold(0.0, |sum, c| (sum + c) * z[i]);
        }
        // The square norm of the polynomial before, and its value at 0 over that of this one.
        let (mut last_square, mut ratio) = (1.0, 0.0);
        for coefficients in &mut self.recurrence[..stages - order as usize] {
            let square = accumulate(q.len(), |sum: f64, i| sum + q[i] * q[i]);
            let mean = accumulate(q.len(), |sum: f64, i| sum + z[i] * q[i] * q[i]) / square;
            // With this scale, the norms stay about the same.
            let (scale, beta) = (4.0 / length, square / last_square * length / 4.0);
            for i in 0..q.len() {
                (before[i], q[i]) = (q[i], scale * ((z[i] - mean) * q[i] - beta * before[i]));
            }
            let at_zero = -mean - beta * ratio;
            *coefficients = [1.0 / at_zero, -beta * ratio / at_zero];
            (last_square, ratio) = (square, 1.0 / (scale * at_zero));
        }
    }

    #[inline]
    fn finish_second(&mut self, g: Weights) {
        let rest = 1.0 - g[0];
        let last = (0.5 - g[1] - g[0] * rest) / rest;
        (self.times, self.a[1][0], self.b) =
            ([g[0], 1.0, 0.0, 0.0], rest, [rest - last, last, 0.0, 0.0]);
        let curvature = |factor: f64| [0.0, -factor / rest, factor / rest, 0.0, 0.0];
        (self.error, self.dense[0]) = (curvature(ERROR_CONSTANTS[0]), curvature(-0.5));
    }

    /// Of the two free nodes, one is put at the end of the step, so that no jump in f can hide there.
    #[inline]
    fn finish_fourth(&mut self, g: Weights) {
        // The elementary weights that the finishing method needs, by the rule of composition.
        let p1 = 1.0 - g[0];
        let p2 = 1.0 / 2.0 - g[1] - g[0] * p1;
        let p3 = 1.0 / 3.0 - g[2] - g[0] * (g[0] * p1 + 2.0 * p2);
        let p4 = 1.0 / 6.0 - g[3] - g[1] * p1 - g[0] * p2;
        let p5 = 1.0 / 4.0 - g[4] - g[0] * (g[0] * (g[0] * p1 + 3.0 * p2) + 3.0 * p3);
        let p6 = 1.0 / 8.0 - g[5] - g[1] * p2 - g[0] * (g[1] * p1 + g[0] * p2 + p3 + p4);
        let p7 = 1.0 / 12.0 - g[6] - g[2] * p1 - g[0] * (g[0] * p2 + 2.0 * p4);
        let p8 = 1.0 / 24.0 - g[7] - g[3] * p1 - g[1] * p2 - g[0] * p4;

        let (c3, c4) = (p1, 0.5 * p1);
        let third = p6 - c4 * p4;
        let c2 = (p7 * third - p8 * (p5 - c4 * p3)) / (p8 * (c4 * p2 - p3) + p4 * third);
        let moments = [(0, p1), (1, p2), (2, p3), (3, p5)];
        self.b =
            solve(moments.map(|(k, p)| [0_f64.powi(k), c2.powi(k), c3.powi(k), c4.powi(k), p]))
                .map(|row| row[4]);
        let third = third / (c3 - c4);
        let (a32, a43) = (third / (self.b[2] * c2), (p7 - p4 * c2) / (self.b[3] * c3 * (c3 - c2)));
        let a42 = ((p4 - third) / self.b[3] - a43 * c3) / c2;
        self.a = [
            [0.0; 4],
            [c2, 0.0, 0.0, 0.0],
            [c3 - a32, a32, 0.0, 0.0],
            [c4 - a42 - a43, a42, a43, 0.0],
        ];
        self.times = [g[0], g[0] + c2, 1.0, g[0] + c4];

        let mut f = [[0.0; 8]; 4];
        for i in 0..4 {
            f[i] = derivative(core::array::from_fn(|k| {
                (0..i).fold(g[k], |sum, j| sum + self.a[i][j] * f[j][k])
            }));
        }
        // The interpolant is right for the trees up to order 3, and for that of a linear problem.
        let trees = [(0, 1, 1.0), (1, 2, 2.0), (2, 3, 3.0), (3, 3, 6.0), (7, 4, 24.0)];
        let rows = solve(trees.map(|(k, order, density)| {
            let [c0, c1, c2] =
                [2, 3, 4].map(|from| if order >= from { -1.0 / density } else { 0.0 });
            [g[k], f[0][k], f[1][k], f[2][k], f[3][k], c0, c1, c2]
        }));
        self.dense = [5, 6, 7].map(|column| rows.map(|row| row[column]));
        self.error = self.dense[2].map(|weight| 24.0 * ERROR_CONSTANTS[1] * weight);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The result of a step on y′ = z y.
    fn amplification(formula: &Formula, z: f64) -> f64 {
        let (mut g, mut before, mut f) = (1.0, 1.0, [0.0; 4]);
        for &[mu, kappa] in formula.recurrence() {
            (before, g) = (g, g + kappa * (before - g) + mu * z * g);
        }
        for i in 0..formula.order as usize {
            f[i] = z * (0..i).fold(g, |sum, j| sum + formula.a[i][j] * f[j]);
        }
        (0..4).fold(g, |sum, i| sum + formula.b[i] * f[i])
    }

    /// The error of a step on y′ = −y², from 1.
    fn nonlinear_error(formula: &Formula, h: f64) -> f64 {
        let (mut g, mut before, mut f) = (1.0, 1.0, [0.0; 4]);
        for &[mu, kappa] in formula.recurrence() {
            (before, g) = (g, g + kappa * (before - g) - mu * h * g * g);
        }
        for i in 0..formula.order as usize {
            f[i] = -h * (0..i).fold(g, |sum, j| sum + formula.a[i][j] * f[j]).powi(2);
        }
        (0..4).fold(g, |sum, i| sum + formula.b[i] * f[i]) - 1.0 / (1.0 + h)
    }

    #[test]
    fn every_number_of_stages_has_its_order_and_damps_its_whole_interval() {
        for order in [Order::Second, Order::Fourth] {
            let mut formula = Formula::new(order);
            for stages in (order as usize + 1..40).chain([64, 101, 180, MAX_STAGES]) {
                formula.set_stages(stages);
                let length = order.interval(stages);
                assert_eq!(order.stages_for(length), stages);
                let points = (0..=8 * stages)
                    .map(|k| 0.5 * length * ((PI * k as f64 / (8 * stages) as f64).cos() - 1.0));
                let peak = points
                    .filter(|&z| z < -0.1)
                    .map(|z| amplification(&formula, z).abs())
                    .fold(0.0, f64::max);
                assert!((0.9..0.97).contains(&peak), "{peak} with {stages} stages");
                let [coarse, fine] =
                    [-0.1, -0.05].map(|z| amplification(&formula, z) - f64::exp(z));
                assert!(
                    ((coarse / fine).log2() - (order as usize + 1) as f64).abs() < 0.2,
                    "{stages}"
                );
                let [coarse, fine] = [0.06, 0.03].map(|h| nonlinear_error(&formula, h));
                assert!((coarse / fine).abs().log2() > order as usize as f64 + 0.6, "{stages}");
                assert!(formula.times.iter().all(|time| (0.0..=1.0).contains(time)), "{stages}");
            }
        }
    }
}
