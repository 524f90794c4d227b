//! What stored results must satisfy, so that using them cannot panic.

use alloc::format;
use alloc::string::String;

use num_traits::Float;

use crate::number::Real;
use crate::state::State;

pub type Checked = Result<(), String>;

pub fn finite<'a, T: Real>(what: &str, values: impl IntoIterator<Item = &'a T>) -> Checked {
    match values.into_iter().find(|value| !value.is_finite()) {
        Some(value) => Err(format!("{what} must be finite, but one value is {value}")),
        None => Ok(()),
    }
}

pub fn one_per_time(what: &str, count: usize, times: usize) -> Checked {
    if count == times { Ok(()) } else { Err(format!("there are {times} times but {count} {what}")) }
}

pub fn states<'a, Y: State>(size: usize, states: impl IntoIterator<Item = &'a Y>) -> Checked {
    states.into_iter().try_for_each(|y| match y.value_count() {
        count if count == size => finite("the states", y.values()),
        count => Err(format!("one state has {size} values and another has {count}")),
    })
}

/// They may rise or fall, and repeat.
pub fn times<T: Real>(what: &str, times: &[T]) -> Checked {
    finite(what, times)?;
    if !times.is_sorted() && !times.iter().rev().is_sorted() {
        return Err(format!("{what} are out of order"));
    }
    match times {
        [first, .., last] if !Float::is_finite(*last - *first) => {
            Err(format!("{what} span more than their type can hold"))
        }
        _ => Ok(()),
    }
}

/// Each step has a whole number of vectors of `size` values, and together they have `total`.
pub fn bend_ends(ends: &[usize], size: usize, total: usize) -> Checked {
    let mut start = 0;
    for (k, &end) in ends.iter().enumerate() {
        if end < start || !(end - start).is_multiple_of(size) {
            return Err(format!("`bend_ends[{k}]` is not a whole number of states after {start}"));
        }
        start = end;
    }
    if start == total {
        Ok(())
    } else {
        Err(format!("`bend_ends` stops at {start}, but there are {total} bends"))
    }
}
