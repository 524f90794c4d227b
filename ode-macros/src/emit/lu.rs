//! The factorisation for one pattern: always as tables, and as straight-line code while short.

use std::fmt::Write;

use proc_macro2::TokenStream;
use quote::quote;

use super::parsed;
use crate::order::sort_by_key;
use crate::plan::Elimination;
use crate::shared::rows::RowTables;

/// Up to this order, the dense fallback is kept on the stack.
const MAX_INLINE_FALLBACK: usize = 16;
/// Up to this order, one row in full is kept on the stack.
const MAX_INLINE_ROW: usize = 512;
/// Past this many values, a vector goes on the heap.
pub const MAX_INLINE_VALUES: usize = 4096;

pub fn size_type(count: usize) -> String {
    format!("__p::{}<{count}>", if count > MAX_INLINE_VALUES { "Large" } else { "Fixed" })
}

fn table(words: &[u32]) -> TokenStream {
    parsed(&format!("__p::Indices({})", super::table::words(words, 2)))
}

/// The items of `impl Elimination`.
pub fn items(plan: &Elimination) -> TokenStream {
    let (order, entry_count, slot_count) = (plan.pivots.len(), plan.entry_count, plan.slot_count());
    let positions = plan.positions().take(entry_count);
    let positions = Vec::from_iter(positions.map(|(row, column)| [row as u32, column as u32]));
    let (RowTables { rows, sources, columns }, updates) = (&plan.by_rows, plan.updates());
    let [positions, rows, sources, columns] =
        [positions.as_flattened(), rows.as_flattened(), sources.as_flattened(), columns].map(table);
    let row = if order <= MAX_INLINE_ROW {
        quote!(__p::Fixed<#order>)
    } else {
        quote!(__p::Large<#order>)
    };
    let (entries, slots) = (parsed(&size_type(entry_count)), parsed(&size_type(slot_count)));
    let fallback = if order <= MAX_INLINE_FALLBACK {
        quote!(__p::Fixed<#order>)
    } else {
        quote!(__p::Large<#order>)
    };
    let is_inlined = plan.is_short() && order <= MAX_INLINE_FALLBACK;
    let is_straight = plan.writes_out_factor();
    let factor = is_straight.then(|| parsed(&factor(plan)));
    let slot = |row, column| {
        if is_straight { plan.slot(row, column) } else { plan.slot_by_rows(row, column) }
    };
    let solve = plan.writes_out_solve().then(|| parsed(&solve(plan, &slot)));
    quote! {
        type Entries = #entries;
        type Slots = #slots;
        type Row = #row;
        type Fallback = #fallback;
        const ORDER: usize = #order;
        const ENTRY_COUNT: usize = #entry_count;
        const SLOT_COUNT: usize = #slot_count;
        const POSITIONS: __p::Indices = #positions;
        const UPDATES: usize = #updates;
        const ROWS: __p::Indices = #rows;
        const SOURCES: __p::Indices = #sources;
        const COLUMNS: __p::Indices = #columns;
        const IS_STRAIGHT: bool = #is_straight;
        const INLINE_LU: bool = #is_inlined;
        #factor
        #solve
    }
}

fn factor(plan: &Elimination) -> String {
    let mut text = format!(
        "#[inline(always)] fn factor<__I: __p::Isa, __F: __p::Field>(__s: &mut [__F]) {{ let __s = __p::array_mut::<__F, {}>(__s);",
        plan.slot_count()
    );
    // The braces keep the scopes in debug information from nesting deeply.
    for pivot in &plan.pivots {
        _ = write!(
            text,
            "{{ let __d = __F::inverse::<__I>(__s[{0}]); __s[{0}] = __d;",
            pivot.state
        );
        for &column in &pivot.columns {
            _ = write!(text, "let __u{column} = __s[{}];", plan.slot(pivot.state, column));
        }
        for &row in &pivot.rows {
            _ = write!(
                text,
                "{{ let __l = __F::product::<__I>(__s[{0}], __d); __s[{0}] = __l;",
                plan.slot(row, pivot.state)
            );
            for &column in &pivot.columns {
                _ = write!(
                    text,
                    "__s[{0}] = __F::eliminate::<__I>(__s[{0}], __l, __u{column});",
                    plan.slot(row, column)
                );
            }
            text += "}";
        }
        text += "}";
    }
    text + "}"
}

fn solve(plan: &Elimination, slot: &dyn Fn(usize, usize) -> usize) -> String {
    let mut text = format!(
        "#[inline(always)] fn solve<__I: __p::Isa, __F: __p::Field, __L: __p::Load<__F>>(__s: &[__L::Stored], __x: &mut [__F]) {{
        let (__s, __x) = (__p::array::<__L::Stored, {}>(__s), __p::array_mut::<__F, {}>(__x));",
        plan.slot_count(),
        plan.pivots.len()
    );
    let turn = plan.places();
    // Unknowns share a `let`, since each one nests a scope in debug information.
    for pivots in plan.pivots.chunks(64) {
        let list = |each: fn(usize) -> String| -> String {
            pivots.iter().map(|pivot| each(pivot.state)).collect()
        };
        _ = write!(
            text,
            "let ({});{}",
            list(|k| format!("mut __x{k},")),
            list(|k| format!("__x{k} = __x[{k}];"))
        );
    }
    let eliminate = |text: &mut String, row: usize, column: usize| {
        let slot = slot(row, column);
        _ = write!(
            text,
            "__x{row} = __F::eliminate::<__I>(__x{row}, __L::load(__s[{slot}]), __x{column});"
        );
    };
    for pivot in &plan.pivots {
        pivot.rows.iter().for_each(|&row| eliminate(&mut text, row, pivot.state));
    }
    for pivot in plan.pivots.iter().rev() {
        // The unknown that was found last is used last, so that the others need not wait for it.
        let mut columns = pivot.columns.clone();
        sort_by_key(&mut columns, |column| turn.len() - turn[column]);
        columns.into_iter().for_each(|column| eliminate(&mut text, pivot.state, column));
        _ = write!(
            text,
            "__x{0} = __F::product::<__I>(__x{0}, __L::load(__s[{0}])); __x[{0}] = __x{0};",
            pivot.state
        );
    }
    text + "}"
}
