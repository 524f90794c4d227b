//! Derivatives as structs with a field for each name.

use alloc::vec::Vec;

use crate::generated::{ByName as Sealed, Fields, Variables};

/// A struct with a `Y` for each parameter of `S`, or a `Vec` of them for an array.
///
/// ```
/// use ode_core::{ByParam, prelude::*};
///
/// system! { struct Decay { param k = 2; state y = 1; dy/dt = -k*y; } }
///
/// let s = Decay::default().ivp(0.0, 1.0).sensitivities().solve_end(Auto)?;
/// let by_param: ByParam<Decay, DecayState> = s.by_param;
/// assert!(by_param.k.y < 0.0);
/// # Ok::<(), Error>(())
/// ```
pub type ByParam<S, Y> = <S as Sealed>::ByParam<Y, Vec<Y>>;

/// A struct with a `Y` for each state of `S`, or a `Vec` of them for an array.
///
/// ```
/// use ode_core::{ByInitial, prelude::*};
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let s = Decay {}.ivp(0.0, 1.0).sensitivities().solve_end(Auto)?;
/// let by_initial: ByInitial<Decay, DecayState> = s.by_initial;
/// assert!(by_initial.y.y > 0.0);
/// # Ok::<(), Error>(())
/// ```
pub type ByInitial<S, Y> = <S as Sealed>::ByInitial<Y, Vec<Y>>;

/// A struct with a `Y` for each output of `S`, or a `Vec` of them for an array.
///
/// ```
/// use ode_core::{ByOutput, prelude::*};
///
/// system! { struct Decay { param k = 2; state y = 1; output rate = k*y; dy/dt = -rate; } }
///
/// let decay = Decay::default();
/// let s = decay.ivp(0.0, 1.0).sensitivities().solve_end(Auto)?;
/// let by_k: ByOutput<Decay, f64> = s.of_outputs(&decay).by_param.k;
/// assert!(by_k.rate < 0.0);
/// # Ok::<(), Error>(())
/// ```
pub type ByOutput<S, Y> = <S as Sealed>::ByOutput<Y, Vec<Y>>;

/// Gives the fields of a struct by their addresses.
pub struct Reader<'a, Y> {
    variables: Variables<'a>,
    next: usize,
    has: &'a dyn Fn(usize) -> bool,
    value: &'a dyn Fn(usize) -> Y,
}

impl<'a, Y> Reader<'a, Y> {
    pub fn new(variables: Variables<'a>, value: &'a dyn Fn(usize) -> Y) -> Self {
        Self { variables, next: 0, has: &|_| true, value }
    }

    /// An array that `has` none of its elements is left empty.
    pub fn only(self, has: &'a dyn Fn(usize) -> bool) -> Self {
        Self { has, ..self }
    }
}

impl<Y> Fields<Y, Vec<Y>> for Reader<'_, Y> {
    fn one(&mut self) -> Y {
        self.next += 1;
        (self.value)(self.variables.extent(self.next - 1).addresses().start)
    }

    fn many(&mut self) -> Vec<Y> {
        self.next += 1;
        let addresses = self.variables.extent(self.next - 1).addresses();
        if addresses.clone().any(self.has) {
            addresses.map(self.value).collect()
        } else {
            Vec::new()
        }
    }
}
