//! Every way in which a solve can fail, and the words for it.

use core::fmt::{self, Display, Formatter};

use super::ErrorKind;

/// The name of a state or parameter, or of an element of one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Label {
    Scalar(&'static str),
    Element(&'static str, i64),
    Cell(&'static str, i64, i64),
    Voxel(&'static str, i64, i64, i64),
    /// A derivative of this variable, or by it.
    Sensitivity(&'static str),
}

impl Label {
    pub(crate) fn of(name: &'static str, indices: &[i64]) -> Self {
        match *indices {
            [] => Self::Scalar(name),
            [i] => Self::Element(name, i),
            [i, j] => Self::Cell(name, i, j),
            [i, j, k, ..] => Self::Voxel(name, i, j, k),
        }
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn name(self) -> &'static str {
        let (Self::Scalar(name)
        | Self::Element(name, _)
        | Self::Cell(name, ..)
        | Self::Voxel(name, ..)
        | Self::Sensitivity(name)) = self;
        name
    }
}

impl Display for Label {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar(name) => write!(f, "{name}"),
            Self::Element(name, i) => write!(f, "{name}[{i}]"),
            Self::Sensitivity(name) => write!(f, "sensitivity({name})"),
            Self::Cell(name, i, j) => write!(f, "{name}[{i}, {j}]"),
            Self::Voxel(name, i, j, k) => write!(f, "{name}[{i}, {j}, {k}]"),
        }
    }
}

/// What has kept the steps short where a solve gave up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hindrance {
    Unknown,
    /// An explicit method was held back by its stability.
    Stiffness,
    /// Events or switches came far faster than they had before.
    Crowding,
}

#[derive(Clone, Copy, Debug)]
pub enum Cause {
    /// An option or argument, its value, and what it has to be.
    Option(&'static str, f64, &'static str),
    /// A complaint about the input that needs no figures.
    Input(&'static str),
    Parameter(Label, f64),
    /// An array of parameters, its length, and the right one.
    ParameterLength(&'static str, usize, usize),
    /// A count of states or parameters, and the limit.
    TooManyValues(usize, usize),
    /// An element, and the ranges of its array. Wider ones would make an `Error` large enough for a lint.
    OutOfRange(Label, [[i32; 2]; 3]),
    /// A state, and how many equations it has.
    EquationCount(Label, usize),
    /// An equation that is left without a state to determine, and a state left without an equation.
    Undetermined(&'static str, Option<Label>),
    /// A constraint that no nearby state satisfies.
    Inconsistent(&'static str),
    /// A constraint of a higher index that the state cannot be brought onto, and whether that was given.
    #[cfg_attr(not(feature = "alloc"), allow(dead_code))]
    OffInvariant(&'static str, bool),
    /// Such a constraint, which a jump has left in a way that more than one state could make up for.
    Impulse(&'static str),
    /// A state that follows from the others directly, and is not finite.
    Dependent(Label),
    /// A constraint that does not determine its state.
    HigherIndex(&'static str),
    InitialValue(Label, f64),
    /// What has the wrong length, its length, and the right one.
    Length(&'static str, usize, usize),
    Tolerance(Label, f64),
    NoScale(Label),
    BeyondPrecision(Label, f64),
    NeedsFixedStep,
    /// What lies outside the span, its value, and the span.
    OutsideSpan(&'static str, f64, [f64; 2]),
    Unordered(f64, f64),
    /// The index of a point in a table, the point, and what is wrong with it.
    TablePoint(usize, [f64; 2], &'static str),
    /// A row and column that a hand-written Jacobian may not write.
    OutsideJacobian(usize, usize),
    /// What would be too large, its size in bytes, and what to do instead.
    TooLarge(&'static str, f64, &'static str),
    OutOfMemory,
    Derivative(Label, f64),
    /// The state that is not finite after any step, and whether the step is fixed.
    NonFiniteAhead(Label, bool),
    /// The step, and the state that changes fastest.
    StepTooSmall(f64, Label),
    TimeResolution(f64),
    MaxSteps(usize, Hindrance),
    NoConvergence(f64),
    /// An event, one of its times or its period, and what is wrong with that.
    EventTime(&'static str, f64, &'static str),
    /// An event, and the state that it made NaN or infinite.
    EventResult(&'static str, Label),
    PileUp(&'static str),
    /// The state whose derivative jumps.
    Chatter(Label),
    SlidingSensitivities,
    SearchExhausted,
    Cancelled,
    Interrupted,
    StoppedEarly(&'static str),
    Loss,
    /// The state that was the last to move, and the steps that it was given.
    NoRest(Label, usize),
}

impl Cause {
    pub(crate) fn kind(&self) -> ErrorKind {
        match self {
            Self::Derivative(..)
            | Self::NonFiniteAhead(..)
            | Self::EventResult(..)
            | Self::Dependent(_) => ErrorKind::NonFinite,
            Self::PileUp(_) => ErrorKind::EventsPileUp,
            Self::Cancelled | Self::Interrupted => ErrorKind::Cancelled,
            Self::Chatter(_) => ErrorKind::Chatter,
            Self::StepTooSmall(..) | Self::TimeResolution(_) => ErrorKind::StepTooSmall,
            Self::MaxSteps(..) | Self::SearchExhausted => ErrorKind::MaxSteps,
            Self::NoConvergence(_) | Self::NoRest(..) | Self::StoppedEarly(_) => {
                ErrorKind::NoConvergence
            }
            _ => ErrorKind::InvalidInput,
        }
    }

    pub(crate) fn describe(&self, t: f64, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Option(name, value, rule) => write!(f, "{name} is {value:?}, but must be {rule}"),
            Self::Input(complaint) => f.write_str(complaint),
            Self::Parameter(name, value) => {
                write!(f, "the parameter `{name}` is {value:?}, but must be finite")
            }
            Self::ParameterLength(name, found, expected) => write!(
                f,
                "the parameter array `{name}` has {found} values, but its range has {expected}; \
                 `with_sizes` gives the defaults for other sizes"
            ),
            Self::TooManyValues(count, limit) => {
                write!(
                    f,
                    "the sizes ask for {count} states or parameters, and the limit is {limit}"
                )
            }
            Self::OutOfRange(element, [[a, b], [c, d], [e, g]]) => {
                write!(
                    f,
                    "the system reaches `{element}`, but the range of that array is {a}..{b}"
                )?;
                match element {
                    Label::Cell(..) => write!(f, ", {c}..{d}"),
                    Label::Voxel(..) => write!(f, ", {c}..{d}, {e}..{g}"),
                    _ => Ok(()),
                }
            }
            Self::EquationCount(name, 0) => write!(f, "`{name}` has no equation at these sizes"),
            Self::EquationCount(name, count) => {
                write!(f, "`{name}` has {count} equations at these sizes")
            }
            Self::Undetermined(equation, None) => {
                write!(
                    f,
                    "there are more equations than states: none is left for `{equation}` to determine"
                )
            }
            Self::Undetermined(equation, Some(name)) => write!(
                f,
                "`{equation}` cannot be solved for `{name}`, and nothing else determines that; \
                 the system is singular, or its index is above 1"
            ),
            Self::Inconsistent(equation) => write!(
                f,
                "no state near the one at t = {t:?} satisfies `{equation}`; \
                 give the algebraic states better initial values"
            ),
            Self::OffInvariant(equation, true) => write!(
                f,
                "the state at t = {t:?} does not satisfy `{equation}`, or its derivative by the time; \
                 give positions and velocities that do, to three digits"
            ),
            Self::OffInvariant(equation, false) => {
                write!(
                    f,
                    "no state near the one at t = {t:?} satisfies `{equation}` and its derivatives"
                )
            }
            Self::Impulse(equation) => write!(
                f,
                "a jump at t = {t:?} takes the state off `{equation}`, or its derivative by the time, \
                 and nothing says which states give way; set all that it ties in one event"
            ),
            Self::Dependent(name) => write!(
                f,
                "the constraints give `{name}` no finite value at t = {t:?}; look for a parameter that is 0"
            ),
            Self::HigherIndex(equation) => write!(
                f,
                "at t = {t:?}, `{equation}` does not determine the algebraic states; \
                 the system is singular there, or its index is above 1"
            ),
            Self::InitialValue(name, value) => {
                write!(
                    f,
                    "the initial value of the state `{name}` is {value:?}, but must be finite"
                )
            }
            Self::Length(what, found, expected) => {
                write!(f, "{what} has {found} values, but must have {expected}")
            }
            Self::Tolerance(name, value) => write!(
                f,
                "`atol_each` is {value:?} for `{name}`, but must be finite and not negative"
            ),
            Self::NoScale(name) => write!(
                f,
                "`{name}` starts at 0 and its `atol` is 0, so its error has no scale; \
                 set `atol` to the largest value that is negligible"
            ),
            Self::BeyondPrecision(name, resolution) => write!(
                f,
                "`rtol` and `atol` ask for more digits of `{name}` than its type holds; \
                 raise `rtol` to {resolution:.0e} or more, or use a wider real type"
            ),
            Self::NeedsFixedStep => write!(
                f,
                "this method has no error estimate to choose its steps by; \
                 call `.fixed_step(h)`, or use an adaptive method such as `Auto`"
            ),
            Self::OutsideSpan(what, value, [from, to]) => {
                write!(f, "{what} {value:?} is outside the span from {from:?} to {to:?}")
            }
            Self::Unordered(first, second) => write!(
                f,
                "the sample time {second:?} follows {first:?}; \
                 sort the times in the direction of the solve"
            ),
            Self::TablePoint(index, [time, value], complaint) => {
                write!(f, "point {index} of the table, ({time:?}, {value:?}), {complaint}")
            }
            Self::OutsideJacobian(row, column) => write!(
                f,
                "the Jacobian was given an entry at ({row}, {column}), outside its size or pattern"
            ),
            Self::TooLarge(what, bytes, advice) => super::memory::describe(what, bytes, advice, f),
            Self::Derivative(Label::Sensitivity(name), _)
            | Self::NonFiniteAhead(Label::Sensitivity(name), false) => write!(
                f,
                "a derivative of or by `{name}` is not finite at t = {t:?}, as that of a root is at 0; \
                 start a little off that point, or choose the derivatives that exist with \
                 `sensitivities().only(…)` or `parameters_only()`"
            ),
            Self::OutOfMemory => write!(
                f,
                "the factors of the Jacobian at t = {t:?} do not fit in memory; use an explicit method"
            ),
            Self::Loss => {
                write!(f, "the term of the loss at t = {t:?}, or its derivative, is not finite")
            }
            Self::Derivative(name, value) => write!(
                f,
                "the derivative of `{name}` is {value:?} at t = {t:?}; look for a division by zero, \
                 or a function such as `sqrt` or `ln` outside its domain"
            ),
            Self::NonFiniteAhead(name, true) => write!(
                f,
                "`{name}` is not finite after the fixed step from t = {t:?}; try a smaller \
                 `fixed_step`, or adaptive steps in case the problem is stiff"
            ),
            Self::NonFiniteAhead(name, false) => write!(
                f,
                "`{name}` is not finite after t = {t:?}, however short the step; the solution \
                 overflows there, or leaves the domain of a function such as `sqrt` or `ln`"
            ),
            Self::StepTooSmall(step, name) => write!(
                f,
                "the step fell to {step:.1e} at t = {t:?}, below the resolution of the time; \
                 `{name}` changes fastest, and may blow up or jump there. If it should not, \
                 try looser tolerances, or an implicit method in place of an explicit one"
            ),
            Self::TimeResolution(step) => write!(
                f,
                "a step of {step:?} is below the resolution of the time within this span; \
                 raise `fixed_step` or `max_step`, or measure the time from a nearer origin"
            ),
            Self::MaxSteps(steps, Hindrance::Stiffness) => write!(
                f,
                "`max_steps` = {steps} was reached at t = {t:?}; the problem looks stiff, \
                 so use `Auto` or an implicit method such as `Rodas5P`"
            ),
            Self::MaxSteps(steps, Hindrance::Crowding) => write!(
                f,
                "`max_steps` = {steps} was reached at t = {t:?}, where events or switches pile up; \
                 give the model a state of rest, or `stop` once the motion is negligible"
            ),
            Self::MaxSteps(steps, Hindrance::Unknown) => write!(
                f,
                "`max_steps` = {steps} was reached at t = {t:?}; \
                 raise it, loosen the tolerances, or use a method of higher order"
            ),
            Self::EventTime(event, value, complaint) => {
                write!(f, "the event `{event}` {complaint}: {value:?}")
            }
            Self::EventResult(event, name) => {
                write!(
                    f,
                    "the event `{event}` at t = {t:?} gives `{name}` a value that is not finite"
                )
            }
            Self::Cancelled => f.write_str("the ensemble was cancelled before this member started"),
            Self::Interrupted => write!(f, "`progress` cancelled the solve at t = {t:?}"),
            Self::NoRest(name, steps) => write!(
                f,
                "there is no steady state: `{name}` still moves at t = {t:?}, after {steps} steps; it \
                 oscillates or grows, or needs a later end or a higher `max_steps` to settle"
            ),
            Self::StoppedEarly(event) => {
                write!(
                    f,
                    "the event `{event}` stopped the solve at t = {t:?}, before any steady state"
                )
            }
            Self::PileUp(event) => write!(
                f,
                "events pile up at t = {t:?}: `{event}` fires faster than the time can resolve; \
                 give the model a state of rest, or `stop` once the motion is negligible"
            ),
            Self::Chatter(name) => write!(
                f,
                "the equations chatter at t = {t:?}: the derivative of `{name}` jumps back and \
                 forth, and no one motion along the switches follows from that; smooth the jump, \
                 as with `tanh(x/width)` for `sign(x)`, or model the sticking with an event"
            ),
            Self::SlidingSensitivities => write!(
                f,
                "the state starts to slide along a switch at t = {t:?}, and sensitivities cannot \
                 follow it there; smooth the jump, as with `tanh(x/width)` for `sign(x)`"
            ),
            Self::SearchExhausted => write!(
                f,
                "the search for events and switches gave up at t = {t:?}: a condition changes far \
                 more often than the solution does, or stays too near its threshold to tell; \
                 give it a margin, or follow it with a shorter `max_step`"
            ),
            Self::NoConvergence(step) => write!(
                f,
                "the implicit equations of the fixed step of {step:?} from t = {t:?} could not \
                 be solved; try a smaller `fixed_step`, or let the method choose its steps"
            ),
        }
    }
}
