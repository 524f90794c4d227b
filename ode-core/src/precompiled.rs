//! The shared code that nearly every program needs, compiled here for `f64`.
//!
//! Generic code is otherwise compiled in the user's crate, at every edit. But for a function that is
//! `#[inline(never)]`, rustc links to a copy that a dependency has made. So this names those
//! functions. What fewer programs need is left to them, which keeps a cold build short.

use core::hint::black_box;

use crate::control::{Clock, Options, SpectralRadius};

/// It is never called.
#[inline(never)]
pub fn instantiate() {
    black_box((
        crate::driver::precompiled(),
        crate::methods::precompiled(),
        crate::linear::precompiled(),
        Clock::<f64>::new as *const (),
        Options::<f64>::check as *const (),
        Options::<f64>::fill_atol as *const (),
        SpectralRadius::estimate::<f64> as *const (),
    ));
    // Unoptimised, these cost little. And a profile that optimises this crate alone then reaches them.
    #[cfg(debug_assertions)]
    black_box((
        crate::driver::precompiled_for_debugging(),
        crate::methods::precompiled_for_debugging(),
        crate::linear::precompiled_for_debugging(),
    ));
}
