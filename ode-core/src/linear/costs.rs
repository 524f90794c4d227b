//! What the linear algebra of a step takes.

/// About how many nanoseconds each operation takes. Only their ratios matter, and only within a
/// factor of 2. They are counted and not timed, so that a solve always takes the same course.
#[derive(Clone, Copy)]
pub struct Costs {
    pub assemble: f64,
    pub factor: f64,
    pub solve: f64,
}

/// Those of a multiply-add: along a row in SIMD, and at an address from a table.
pub const IN_ROW: f64 = 0.2;
pub const SCATTERED: f64 = 0.8;
/// That of finding the place of an entry.
const ENTRY: f64 = 4.0;

impl Costs {
    /// Those of a band that reaches so far to each side, in a matrix of order `n`.
    pub fn of_band(n: f64, entries: f64, reach: f64) -> Self {
        // A band is cut off by the corners, so that a full one takes n³/3 and n².
        let inside = 1.0 - (reach / n.max(1.0)).min(1.0);
        let (updates, slots) =
            (n * reach * reach * (1.0 + 2.0 * inside) / 3.0, n * reach * (1.0 + inside));
        Self {
            assemble: ENTRY * entries,
            factor: IN_ROW * updates + SCATTERED * slots + 4.0 * n,
            solve: 2.0 * IN_ROW * slots + 3.0 * n,
        }
    }

    /// Those of factors with so many `slots`, which take so many `updates`.
    pub fn of_sparse(entries: f64, slots: f64, updates: f64) -> Self {
        Self {
            assemble: ENTRY * entries,
            factor: 2.0 * IN_ROW * updates + 4.0 * SCATTERED * slots,
            solve: SCATTERED * slots,
        }
    }

    /// Those of nested dissection on a mesh whose narrowest band has this reach: the largest
    /// separators are about that long, and are dense (George 1973).
    #[cfg(feature = "faer")]
    pub fn of_mesh(n: f64, entries: f64, reach: f64) -> Self {
        let slots = n * reach.min(100.0) + 4.0 * reach * reach;
        Self::of_sparse(entries, slots, 2.0 * reach * reach * reach)
    }
}
