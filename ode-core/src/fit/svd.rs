//! Singular values of a tall matrix, by Hestenes's one-sided Jacobi method, which finds small ones to full
//! relative accuracy (Demmel and Veselić, SIAM J. Matrix Anal. Appl. 13, 1992).

use std::vec::Vec;

use crate::linear::dot;

const MAX_SWEEPS: usize = 60;

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The matrix takes `direction`, of length 1, to `image`. Directions are orthogonal, and so are images.
pub struct Mode {
    pub direction: Vec<f64>,
    pub image: Vec<f64>,
}

pub fn modes(columns: Vec<Vec<f64>>) -> Vec<Mode> {
    let n = columns.len();
    let start = |(k, image)| Mode { direction: (0..n).map(|j| f64::from(j == k)).collect(), image };
    let mut modes: Vec<Mode> = columns.into_iter().enumerate().map(start).collect();
    for _ in 0..MAX_SWEEPS {
        let mut is_orthogonal = true;
        for k in 1..n {
            let (earlier, [b, ..]) = modes.split_at_mut(k) else { break };
            for a in earlier {
                let ([of_a, of_b], shared) =
                    ([&a.image, &b.image].map(|x| dot(x, x)), dot(&a.image, &b.image));
                if shared.abs() <= 8.0 * f64::EPSILON * of_a.sqrt() * of_b.sqrt() {
                    continue;
                }
                is_orthogonal = false;
                let (sin, cos) = (0.5 * (2.0 * shared / (of_a - of_b)).atan()).sin_cos();
                for (x, y) in a
                    .image
                    .iter_mut()
                    .zip(&mut b.image)
                    .chain(a.direction.iter_mut().zip(&mut b.direction))
                {
                    (*x, *y) = (cos * *x + sin * *y, cos * *y - sin * *x);
                }
            }
        }
        if is_orthogonal {
            break;
        }
    }
    modes
}
