//! A method that is chosen at run time.

mod kernel;

use alloc::string::String;
use alloc::{format, vec::Vec};
use core::fmt::{self, Debug, Display, Formatter};
use core::str::FromStr;

use super::adams::{AdamsVariant, VARIABLE_ORDER};
use super::catalog::*;
use super::explicit::ExplicitTable;
use super::fitness::ImplicitFamily;
use super::rosenbrock::RosenbrockTable;
use super::weights::Tabulated;
use super::{Abilities, Algorithm};
use crate::error::lookup::Names;
use crate::error::{Cause, Error, Label};
use crate::model::{Model, Problem};
use crate::number::{Isa, Real};
use kernel::AnyKernel;

/// A method that is chosen at run time, by its name in any case. The default is [`Auto`].
///
/// A program that names this type compiles every kind of method for each system that it solves with it.
/// Small systems run slower than with a method that is named in the source.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let method: AnyMethod = "rodas5p".parse()?;
/// assert!((Decay {}.ivp(0.0, 1.0).solve_end(method)?.y.y - 0.367879).abs() < 1e-5);
/// assert!("rodas5".parse::<AnyMethod>().unwrap_err().to_string().contains("did you mean"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct AnyMethod(&'static str, Choice);

#[derive(Clone, Copy)]
enum Choice {
    Auto,
    Explicit(&'static ExplicitTable),
    Rosenbrock(&'static RosenbrockTable),
    Adams(&'static AdamsVariant),
    ImplicitEuler,
    Radau5,
    Radau9,
    Radau13,
    Radau,
    Bdf,
    NewtonKrylov,
    Rock2,
    Rock4,
    BulirschStoer,
}

const fn table<Table, U: Tabulated<Table>>() -> &'static Table {
    U::TABLE.expect("each of these has its table")
}

macro_rules! all {
    ([$($plain:ident)+] [$($explicit:ident)+] [$($rosenbrock:ident)+] [$($order:literal)+]) => {
        [
            $(AnyMethod(stringify!($plain), Choice::$plain),)+
            $(AnyMethod(stringify!($explicit), Choice::Explicit(table::<_, $explicit>())),)+
            $(AnyMethod(stringify!($rosenbrock), Choice::Rosenbrock(table::<_, $rosenbrock>())),)+
            AnyMethod("Adams", Choice::Adams(&VARIABLE_ORDER)),
            $(AnyMethod(concat!("AdamsBashforth", $order), Choice::Adams(table::<_, AdamsBashforth<$order>>())),)+
            $(AnyMethod(
                concat!("AdamsBashforthMoulton", $order),
                Choice::Adams(table::<_, AdamsBashforthMoulton<$order>>()),
            ),)+
        ]
    };
}

const ALL: &[AnyMethod] = &all!(
    [Auto ImplicitEuler Radau5 Radau9 Radau13 Radau Bdf NewtonKrylov Rock2 Rock4 BulirschStoer]
    [Euler Heun Midpoint ModifiedMidpoint Rk4 Bs3 CashKarp54 Dopri5 Tsit5 Fehlberg78 Dop853 Vern7 Vern9]
    [Rodas3P Rodas4 Rodas5P Rodas6P]
    [1 2 3 4 5 6 7 8]
);

/// Whether these suit a system is settled by the compiler.
const COMPILED: [&str; 10] = [
    "Taylor",
    "SymplecticEuler",
    "VelocityVerlet",
    "McLachlan4",
    "McLachlan4M4",
    "Yoshida6",
    "BlanesMoan6",
    "KahanLi8",
    "Dprkn6",
    "Dprkn12",
];

impl AnyMethod {
    /// Every one that there is: all but [`Taylor`], and the symplectic and Nyström methods.
    #[inline]
    pub fn all() -> impl Iterator<Item = Self> {
        ALL.iter().copied()
    }
}

impl Default for AnyMethod {
    #[inline]
    fn default() -> Self {
        Self("Auto", Choice::Auto)
    }
}

impl FromStr for AnyMethod {
    type Err = Error;

    #[inline]
    fn from_str(given: &str) -> Result<Self, Error> {
        let bare: String =
            given.chars().filter(|c| !(c.is_whitespace() || "_-<>".contains(*c))).collect();
        if let Some(method) = Self::all().find(|method| method.0.eq_ignore_ascii_case(&bare)) {
            return Ok(method);
        }
        Err(Error::refusal(match COMPILED.iter().find(|name| name.eq_ignore_ascii_case(&bare)) {
            Some(name) => format!(
                "`{name}` suits only some systems, so it cannot be chosen at run time; name it in the source"
            ),
            None => {
                let labels: Vec<Label> =
                    Self::all().map(|method| Label::Scalar(method.0)).collect();
                Names { labels: &labels, kind: "method" }.unknown(given)
            }
        }))
    }
}

impl PartialEq for AnyMethod {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for AnyMethod {}

/// Its name, which parses back.
impl Display for AnyMethod {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

impl Debug for AnyMethod {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

impl<T: Real> Algorithm<T> for AnyMethod {
    type Family = ImplicitFamily;
    const ABILITIES: Abilities = Abilities::implicit::<T>();
    const IS_CHOSEN_LATE: bool = true;
    type Kernel<M: Model<Value = T>, I: Isa> = AnyKernel<M, I>;

    fn abilities(&self) -> Abilities {
        match self.1 {
            Choice::Explicit(table) => table.abilities::<T>(),
            Choice::Rosenbrock(table) => table.abilities::<T>(),
            Choice::Adams(variant) => variant.abilities::<T>(),
            Choice::Bdf | Choice::NewtonKrylov => <Bdf as Algorithm<T>>::ABILITIES,
            Choice::Rock2 | Choice::Rock4 => <Rock4 as Algorithm<T>>::ABILITIES,
            Choice::BulirschStoer => <BulirschStoer as Algorithm<T>>::ABILITIES,
            _ => <Auto as Algorithm<T>>::ABILITIES,
        }
    }

    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        problem: &Problem<M>,
    ) -> Result<AnyKernel<M, I>, Cause> {
        let needs_ode =
            Algorithm::<T>::abilities(&self).explicit || matches!(self.1, Choice::NewtonKrylov);
        if M::PROPERTIES.has_mass && needs_ode {
            return Err(Cause::Input(
                "this method cannot solve a DAE; use `Auto`, or an implicit method such as `Rodas5P`, `Radau` or `Bdf`",
            ));
        }
        AnyKernel::new(self.1, problem)
    }
}
