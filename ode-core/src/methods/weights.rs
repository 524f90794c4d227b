//! Rows of constant weights, and the sums over stages that they define.

use core::marker::PhantomData;

use crate::number::{Isa, Number};
use crate::storage::Layout;

#[derive(Clone, Copy)]
pub struct Row {
    pub values: &'static [f64],
    /// What rounding to `f64` left over, if that is known.
    pub tails: &'static [f64],
}

/// The [`Row`] at a path within a table that has `values` and `tails`.
macro_rules! row {
    ($table:expr, $($path:tt)+) => {
        $crate::methods::weights::Row {
            values: $table.values.$($path)+,
            tails: match &$table.tails {
                Some(tails) => tails.$($path)+,
                None => &[],
            },
        }
    };
}
pub(crate) use row;

impl Row {
    /// Weight `j`, which is 0 past the end.
    #[inline(always)]
    pub fn get<V: Number>(self, j: usize) -> V {
        let value = if j < self.values.len() { self.values[j] } else { 0.0 };
        V::exact((value, if j < self.tails.len() { self.tails[j] } else { 0.0 }))
    }

    /// Σ weight(j) · term(j) over `from..to`, oldest first, with zero weights dropped.
    #[inline(always)]
    pub fn partial_sum<I: Isa, V: Number>(
        self,
        (from, to): (usize, usize),
        start: V,
        term: impl Fn(usize) -> V,
    ) -> V {
        let (mut sum, mut j) = (start, from);
        while j < to {
            if self.values[j] != 0.0 {
                sum = I::fma(self.get(j), term(j), sum);
            }
            j += 1;
        }
        sum
    }

    /// Σ weight(j) · (term(j) − term(0))
    #[inline(always)]
    pub fn balanced_sum<I: Isa, V: Number>(self, term: impl Fn(usize) -> V) -> V {
        self.partial_sum::<I, V>(
            (1, self.values.len()),
            V::constant(-0.0),
            #[inline(always)]
            |j| term(j) - term(0),
        )
    }

    /// The weighted sum of state `i` over `stages`, which are `n` long.
    #[inline(always)]
    pub fn sum<I: Isa, V: Number>(self, stages: &[V], n: usize, i: usize) -> V {
        let all = (0, self.values.len());
        self.partial_sum::<I, V>(
            all,
            V::constant(-0.0),
            #[inline(always)]
            |j| stages[j * n + i],
        )
    }

    /// `base + scale * sum`. Only one operation waits for the newest stage, since small systems
    /// are bound by latency.
    #[inline(always)]
    pub fn add_to<I: Isa, V: Number>(
        self,
        base: V,
        scale: V,
        stages: &[V],
        n: usize,
        i: usize,
    ) -> V {
        let Some(newest) = self.values.len().checked_sub(1) else { return base };
        let older = Self { values: &self.values[..newest], ..self };
        let base = if newest > 0 && !older.is_zero() {
            I::fma(scale, older.sum::<I, V>(stages, n, i), base)
        } else {
            base
        };
        I::fma(scale * self.get(newest), stages[newest * n + i], base)
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        matches!(self.values, [] | [0.0] | [0.0, 0.0])
    }
}

/// The most stages that [`each_stage`] can unroll.
pub const MAX_STAGES: usize = 36;

/// A method as a type, which has its table as a constant or else leaves it to run time.
pub trait Tabulated<Table: 'static> {
    const TABLE: Option<&'static Table>;
    /// The number of states, if it is compiled for one.
    const LEN: Option<usize> = None;
}

/// The method `U`, for states of the layout `L`.
pub struct ForLayout<U, L>(PhantomData<(U, L)>);

impl<Table: 'static, U: Tabulated<Table>, L: Layout> Tabulated<Table> for ForLayout<U, L> {
    const TABLE: Option<&'static Table> = U::TABLE;
    const LEN: Option<usize> = L::LEN;
}

pub struct AtRunTime;

impl<Table: 'static> Tabulated<Table> for AtRunTime {
    const TABLE: Option<&'static Table> = None;
}

/// Runs the body for each stage in a range that depends on `$table`. If `$constant` has that table,
/// the loop is unrolled, so that the weights become constants.
macro_rules! each_stage {
    ($table:ident = $constant:expr, $from:expr, $to:expr, |$stage:ident| $body:block) => {{
        #[allow(unused_mut)]
        let mut body = $crate::number::closure(#[inline(always)] |$stage: usize| $body);
        if const { $constant.is_some() } {
            each_stage!(@ body, $table, $constant, $from, $to,
                0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17
                18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35);
        } else {
            for stage in $from..$to {
                body(stage);
            }
        }
    }};
    (@ $body:ident, $table:ident, $constant:expr, $from:expr, $to:expr, $($stage:literal)+) => {
        $(if const { matches!($constant, Some($table) if $crate::methods::weights::within($stage, $from, $to)) } {
            $body($stage);
        })+
    };
}
pub(crate) use each_stage;

pub const fn within(stage: usize, from: usize, to: usize) -> bool {
    from <= stage && stage < to
}
