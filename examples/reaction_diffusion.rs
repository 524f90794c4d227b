//! The Gray-Scott model on a periodic grid, where a square of `v` grows into a pattern.

use ode_core::prelude::*;

system! {
    struct GrayScott {
        size n = 32;
        param feed = 0.04, kill = 0.06, diffusion = 0.16;
        fn seed(i, j) = if abs(i - n/2) < n/8 && abs(j - n/2) < n/8 { 1 } else { 0 };
        state u[i in 0..n, j in 0..n] = 1 - seed(i, j)/2;
        state v[i in 0..n, j in 0..n] = seed(i, j)/4;

        for i in 0..n, j in 0..n {
            let u_around = u[(i - 1) % n, j] + u[(i + 1) % n, j] + u[i, (j - 1) % n] + u[i, (j + 1) % n];
            let v_around = v[(i - 1) % n, j] + v[(i + 1) % n, j] + v[i, (j - 1) % n] + v[i, (j + 1) % n];
            let reaction = u[i, j]*v[i, j]^2;
            du[i, j]/dt = diffusion*(u_around - 4*u[i, j]) - reaction + feed*(1 - u[i, j]);
            dv[i, j]/dt = diffusion/2*(v_around - 4*v[i, j]) + reaction - (feed + kill)*v[i, j];
        }
    }
}

fn pattern(n: usize, time: f64) -> Result<End<GrayScottState>, Error> {
    GrayScott { n, ..GrayScott::default() }.ivp(0.0, time).solve_end(Auto)
}

fn main() -> Result<(), Error> {
    let n = 32;
    let end = pattern(n, 1000.0)?;
    let shade = |v: &f64| ["  ", "..", "++", "##"][((10.0 * v) as usize).min(3)];
    for row in end.y.v().chunks(n) {
        println!("{}", row.iter().map(shade).collect::<String>());
    }
    println!("{}", end.stats);
    Ok(())
}

#[test]
fn a_small_grid_agrees_with_a_plain_midpoint_loop() {
    const N: usize = 5;
    type Grid = [[f64; 2]; N * N];
    let advance = |from: &Grid, at: &Grid, h: f64| -> Grid {
        std::array::from_fn(|k| {
            let around = [(1, 0), (N - 1, 0), (0, 1), (0, N - 1)]
                .map(|(down, right)| at[(k / N + down) % N * N + (k + right) % N]);
            let laplacian = |c: usize| around.iter().map(|cell| cell[c] - at[k][c]).sum::<f64>();
            let [u, v] = at[k];
            let du = 0.16 * laplacian(0) - u * v * v + 0.04 * (1.0 - u);
            let dv = 0.08 * laplacian(1) + u * v * v - 0.1 * v;
            [from[k][0] + h * du, from[k][1] + h * dv]
        })
    };
    let mut grid: Grid = [[1.0, 0.0]; N * N];
    [12, 13, 17, 18].into_iter().for_each(|k| grid[k] = [0.5, 0.25]);
    for _ in 0..2000 {
        grid = advance(&grid, &advance(&grid, &grid, 0.0025), 0.005);
    }
    let end = pattern(N, 10.0).unwrap();
    for (k, [u, v]) in grid.into_iter().enumerate() {
        approx::assert_abs_diff_eq!(end.y.u()[k], u, epsilon = 1e-6);
        approx::assert_abs_diff_eq!(end.y.v()[k], v, epsilon = 1e-6);
    }
}
