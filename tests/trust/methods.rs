//! Which methods a family is built for. Each pair of them takes seconds to compile.

/// `check!(trial, model, case, ode + [Bdf], solve_at)` solves a case with `Auto` and the listed
/// methods, or under the feature `all-methods` with all of the class.
///
/// The class is `ode`, `implicit`, or `differentiable` for all but `Taylor`. The call is a method
/// of `Case`, or `|ivp, method| …`. A model without `Debug` is given as `model as description`.
macro_rules! check {
    ($trial:ident, $model:ident, $($rest:tt)*) => {
        check!($trial, $model as format!("{:?}", $model), $($rest)*)
    };
    ($trial:ident, $model:ident as $text:expr, $case:ident, $class:ident + $listed:tt, $call:ident) => {
        check!(
            $trial, $model as $text, $case, $class + $listed,
            stringify!($call), |ivp, method| $case.$call(ivp, method)
        )
    };
    (
        $trial:ident, $model:ident as $text:expr, $case:ident, $class:ident + $listed:tt,
        $call:expr, |$ivp:ident, $method:ident| $solve:expr
    ) => {{
        let (scales, text, is_tight) = ($case.scales(), $text, $trial.is_tight());
        each_method!($class + $listed, |name, $method| {
            $trial.judge(&$case, &scales, name, (&text, $call), &|| {
                let $ivp = $case.with_options($model.ivp($case.span.0, $case.span.1), is_tight);
                $solve
            })
        });
    }};
}

#[cfg(not(feature = "all-methods"))]
macro_rules! each_method {
    ($class:ident + [$($listed:ident),*], $($body:tt)*) => {
        repeat_for!([Auto $(, $listed)*], $($body)*)
    };
}

#[cfg(feature = "all-methods")]
macro_rules! each_method {
    (implicit + $listed:tt, $($body:tt)*) => {
        repeat_for!([Auto, Rodas4, Rodas5P, Radau5, Radau, Bdf], $($body)*)
    };
    (differentiable + $listed:tt, $($body:tt)*) => {
        each_method!(implicit + [], $($body)*);
        repeat_for!([Tsit5, Vern7, Vern9, Dop853, Adams], $($body)*)
    };
    (ode + $listed:tt, $($body:tt)*) => {
        each_method!(differentiable + [], $($body)*);
        repeat_for!([Taylor], $($body)*)
    };
}

macro_rules! repeat_for {
    ([$($each:ident),*], |$name:ident, $method:ident| $body:expr) => {
        $({
            let ($name, $method) = (stringify!($each), ode_core::$each);
            $body;
        })*
    };
}

pub fn suits_stiff_problems(method: &str) -> bool {
    ["Auto", "Rodas", "Radau", "Bdf"].iter().any(|prefix| method.starts_with(prefix))
}
