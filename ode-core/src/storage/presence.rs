//! Whether a system has something, as a type, so that the memory for it can vanish if not.

use super::{Fixed, Size};

pub trait Presence: 'static {
    const IS_PRESENT: bool;
    type Of<Z: Size>: Size;
    /// One value, or none.
    type Perhaps<T>: AsRef<[T]> + AsMut<[T]>;

    fn perhaps<T>(value: T) -> Self::Perhaps<T>;
}

pub struct Present;
pub struct Absent;

impl Presence for Present {
    const IS_PRESENT: bool = true;
    type Of<Z: Size> = Z;
    type Perhaps<T> = [T; 1];

    #[inline(always)]
    fn perhaps<T>(value: T) -> [T; 1] {
        [value]
    }
}

impl Presence for Absent {
    const IS_PRESENT: bool = false;
    type Of<Z: Size> = Fixed<0>;
    type Perhaps<T> = [T; 0];

    fn perhaps<T>(_: T) -> [T; 0] {
        []
    }
}
