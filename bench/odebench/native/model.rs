//! What codegen.py generates for the Rust peers. Derivatives exist for stiff problems only.
#![allow(dead_code)]

pub trait Model<const N: usize, const P: usize> {
    fn rhs(t: f64, y: &[f64; N], p: &[f64; P], f: &mut [f64; N]);
    /// Calls `set(row, column, value)` for each structurally non-zero entry.
    fn jacobian(t: f64, y: &[f64; N], p: &[f64; P], set: impl FnMut(usize, usize, f64));
    fn jacobian_times(t: f64, y: &[f64; N], p: &[f64; P], v: &[f64; N], f: &mut [f64; N]);
    /// The derivative by the parameters, times `v`.
    fn by_params_times(t: f64, y: &[f64; N], p: &[f64; P], v: &[f64; P], f: &mut [f64; N]);
}
