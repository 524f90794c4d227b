//! Which families of methods can solve which systems, checked by the compiler.

use crate::linear::{Dae, Ode};
use crate::system::{
    Backend, Damped, FirstOrder, Inseparable, Quadratic, Separable, System, Transparent,
};

pub trait Serves<S: System> {}

pub struct ExplicitFamily;
pub struct ImplicitFamily;
#[cfg(feature = "alloc")]
pub struct KrylovFamily;
pub struct SymplecticFamily;
pub struct NystromFamily;
pub struct SeriesFamily;

type FormOf<S> = <<S as System>::Jacobian as Backend<S>>::Form;
type MechanicsOf<S> = <<S as System>::Jacobian as Backend<S>>::Mechanics;
type ExpressionsOf<S> = <<S as System>::Jacobian as Backend<S>>::Expressions;

impl<S: System> Serves<S> for ImplicitFamily {}

impl<S: System> Serves<S> for ExplicitFamily where Self: Suits<FormOf<S>, S> {}
#[cfg(feature = "alloc")]
impl<S: System> Serves<S> for KrylovFamily where Self: Suits<FormOf<S>, S> {}
impl<S: System> Serves<S> for SymplecticFamily where Self: Suits<MechanicsOf<S>, S> {}
impl<S: System> Serves<S> for NystromFamily where Self: Suits<MechanicsOf<S>, S> {}
impl<S: System> Serves<S> for SeriesFamily where Self: Suits<(FormOf<S>, ExpressionsOf<S>), S> {}

/// Has an impl for every class of system, so its own error is the one for a class that is not
/// known. For a known class, the error is that of the requirement that fails.
#[diagnostic::on_unimplemented(
    message = "this method does not suit every system, and `{S}` could be any",
    label = "it is not known that this can solve `{S}`",
    note = "add the bound `where Tsit5: Method<{S}>`, with your method in place of `Tsit5`",
    note = "or take the method as an argument, `method: impl Method<{S}>`",
    note = "a bound on `Suits` will not do, since that name is private"
)]
pub trait Suits<Class, S> {}

// `for<'a>` makes a bound that is false an error where it is needed, and not here.
macro_rules! suits {
    (forms: $($form:ident)+) => {$(
        impl<S> Suits<$form, S> for ExplicitFamily where for<'a> $form: Unconstrained {}
        #[cfg(feature = "alloc")]
        impl<S> Suits<$form, S> for KrylovFamily where for<'a> $form: NeedsNoFactors {}
        impl<S, E: Expandable> Suits<($form, E), S> for SeriesFamily where for<'a> $form: Unconstrained {}
    )+};
    (mechanics: $($class:ident)+) => {$(
        impl<S> Suits<$class, S> for SymplecticFamily where for<'a> $class: SecondOrder + Undamped + Splits {}
        impl<S> Suits<$class, S> for NystromFamily
        where
            for<'a> $class: SecondOrder + Undamped + Splits + Inertial,
        {
        }
    )+};
}
suits!(forms: Ode Dae);
suits!(mechanics: FirstOrder Damped Inseparable Separable Quadratic);

#[diagnostic::on_unimplemented(
    message = "an explicit method cannot solve a DAE",
    label = "this system has an algebraic equation or a mass matrix",
    note = "use `Auto`, or an implicit method such as `Rodas5P`, `Radau` or `Bdf`",
    note = "a row such as `m*dv/dt = f` is an ordinary equation once it is written `dv/dt = f/m`"
)]
pub trait Unconstrained {}

impl Unconstrained for Ode {}

#[diagnostic::on_unimplemented(
    message = "`NewtonKrylov` cannot solve a DAE",
    label = "this system has an algebraic equation or a mass matrix",
    note = "use `Auto` or `Bdf`: without factors, the residual of a constraint says nothing of its error"
)]
#[cfg(feature = "alloc")]
pub trait NeedsNoFactors {}

#[cfg(feature = "alloc")]
impl NeedsNoFactors for Ode {}

#[diagnostic::on_unimplemented(
    message = "`Taylor` needs to see every operation in the equations",
    label = "this system calls an `input` or an `extern fn`, or is written by hand",
    note = "use `Vern9` or `Auto`, or write the function with `fn` inside `system!`"
)]
pub trait Expandable {}

impl Expandable for Transparent {}

/// Each requirement holds for all but the one kind that it explains, so there is only one error.
macro_rules! holds_for {
    ($requirement:ident: $($kind:ident)+) => { $(impl $requirement for $kind {})+ };
}

#[diagnostic::on_unimplemented(
    message = "symplectic and Nyström methods need a second-order or Hamiltonian system",
    label = "not every state of this system is a position or a momentum",
    note = "write the equations as `d2x/dt2 = …` or `hamiltonian (q, p) = …`, or by hand with `from_acceleration`",
    note = "or use a general method such as `Auto` or `Vern7`"
)]
pub trait SecondOrder {}
holds_for!(SecondOrder: Damped Inseparable Separable Quadratic);

#[diagnostic::on_unimplemented(
    message = "symplectic and Nyström methods need forces that do not depend on velocity",
    label = "a force in this system depends on a velocity, as damping does",
    note = "use a general method such as `Auto` or `Vern7`"
)]
pub trait Undamped {}
holds_for!(Undamped: FirstOrder Inseparable Separable Quadratic);

#[diagnostic::on_unimplemented(
    message = "symplectic and Nyström methods need a separable Hamiltonian, T(p) + V(t, q)",
    label = "in this system, ∂H/∂p depends on a position or on the time",
    note = "use a general method such as `Auto` or `Vern9`"
)]
pub trait Splits {}
holds_for!(Splits: FirstOrder Damped Separable Quadratic);

#[diagnostic::on_unimplemented(
    message = "this method needs a kinetic energy that is quadratic in the momenta",
    label = "in this system, ∂H/∂p is not linear in p",
    note = "use a symplectic method that suits any separable Hamiltonian, such as `Yoshida6`, or a general one such as `Vern9`"
)]
pub trait Inertial {}
holds_for!(Inertial: FirstOrder Damped Inseparable Quadratic);

#[diagnostic::on_unimplemented(message = "`{Self}` does not exist: K runs from 1 to 8")]
pub trait HasOneToEightSteps {}

#[cfg(feature = "alloc")]
#[diagnostic::on_unimplemented(
    message = "this method cannot solve for sensitivities",
    label = "`Taylor`, and the symplectic and Nyström methods, need to see the form of the equations",
    note = "use a general method such as `Auto` or `Vern9`"
)]
pub trait ServesDerivatives {}
#[cfg(feature = "alloc")]
holds_for!(ServesDerivatives: ExplicitFamily ImplicitFamily KrylovFamily);
