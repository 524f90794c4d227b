//! Turns the names of stored events into `&'static str`, in bounded memory.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

use once_cell::race::OnceBox;

const MAX_NAMES: usize = 4096;
const MAX_BYTES: usize = 256;

/// Each distinct name is kept once, for the life of the process.
static NAMES: [OnceBox<String>; MAX_NAMES] = [const { OnceBox::new() }; MAX_NAMES];

pub fn permanent(name: &str) -> Result<&'static str, String> {
    if name.len() > MAX_BYTES {
        return Err(format!("an event's name has {} bytes; the limit is {MAX_BYTES}", name.len()));
    }
    (NAMES.iter().map(|slot| slot.get_or_init(|| Box::new(name.into())).as_str()))
        .find(|kept| *kept == name)
        .ok_or_else(|| format!("a process can read at most {MAX_NAMES} distinct event names"))
}
