//! Turns the names of stored events into `&'static str`, in bounded memory.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use once_cell::race::OnceBox;

use crate::nonsmooth::Row;
use crate::storage::MAX_RANK;

const MAX_NAMES: usize = 4096;
const MAX_BYTES: usize = 256;

/// Each distinct name is kept once, for the life of the process.
static NAMES: [OnceBox<String>; MAX_NAMES] = [const { OnceBox::new() }; MAX_NAMES];

/// It stands before each index of an event in a loop, after the name. So other events, and formats
/// that store no names of fields, need no field for those.
const UNIT_SEPARATOR: char = '\u{1f}';

pub fn with_row(name: &str, row: &Row) -> String {
    row.indices().iter().fold(name.into(), |text, index| format!("{text}{UNIT_SEPARATOR}{index}"))
}

pub fn split_row(text: &str) -> (&str, Row) {
    let mut parts = text.split(UNIT_SEPARATOR);
    let name = parts.next().unwrap_or(text);
    match parts.map(str::parse).collect::<Result<Vec<i64>, _>>() {
        Ok(indices) if indices.len() <= MAX_RANK => (name, Row::new(&indices)),
        _ => (text, Row::default()),
    }
}

pub fn permanent(name: &str) -> Result<&'static str, String> {
    if name.len() > MAX_BYTES {
        return Err(format!("an event's name has {} bytes; the limit is {MAX_BYTES}", name.len()));
    }
    (NAMES.iter().map(|slot| slot.get_or_init(|| Box::new(name.into())).as_str()))
        .find(|kept| *kept == name)
        .ok_or_else(|| format!("a process can read at most {MAX_NAMES} distinct event names"))
}
