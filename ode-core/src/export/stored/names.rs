//! Turns the names of stored events into `&'static str`, in bounded memory.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

use once_cell::race::OnceBox;

const MOST_NAMES: usize = 4096;
const MOST_BYTES: usize = 256;

/// Each distinct name is kept once, for the life of the process.
static NAMES: [OnceBox<String>; MOST_NAMES] = [const { OnceBox::new() }; MOST_NAMES];

pub fn permanent(name: &str) -> Result<&'static str, String> {
    if name.len() > MOST_BYTES {
        return Err(format!("an event's name has {} bytes; the limit is {MOST_BYTES}", name.len()));
    }
    (NAMES.iter().map(|slot| slot.get_or_init(|| Box::new(name.into())).as_str()))
        .find(|kept| *kept == name)
        .ok_or_else(|| format!("a process can read at most {MOST_NAMES} distinct event names"))
}
