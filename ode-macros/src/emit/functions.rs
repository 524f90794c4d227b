//! Whole functions: their signatures, what they borrow, and which form of their bodies runs.

use std::fmt::Write;

use super::operations::{Operations, vector_name};
use super::{body, table};
use crate::plan::{Plan, Routine, Table, Vector};
use crate::symbolic::Class;

const CONSTANT: &str = "__C: __p::Number<Scalar = __R>";
const ALGEBRA: &str = "__C: __p::Number<Scalar = __R>, __A: __p::Algebra<Constant = __C>";
const POINT: &str = "&self, __a: &mut __A, __c: &[__C], __t: __A::Value, __y: &[__A::Value]";
const VALUES: &str = "&mut [__A::Value]";
const CALLBACK: &str = "__put: &mut impl ::core::ops::FnMut";

/// Each may be a set of lanes.
const MAX_COMMON_ON_STACK: usize = 512;

/// The methods of each trait, as text. One that has nothing to do is left to its default.
pub struct Functions<'a> {
    operations: Operations<'a>,
    /// How many values the parameters hold, and the states, if that is known.
    counts: [Option<usize>; 2],
}

impl<'a> Functions<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Self {
        let counts =
            [false, true].map(|of_states| plan.dae.count(of_states).map(|count| count as usize));
        Self { operations: Operations { plan }, counts }
    }

    /// With its length in its type, a vector is indexed without checks.
    fn borrow(&self, vector: Vector, routine: &Routine) -> String {
        let count = match vector {
            Vector::Parameters | Vector::ByParameter => self.counts[0],
            Vector::Coefficients if routine.writes(vector) => None,
            Vector::Coefficients => {
                let hoisted = self.operations.plan.routines.hoisted_count;
                return format!("let __q = __p::coefficients(__c, &__qe, {hoisted});");
            }
            Vector::Hoisted => Some(self.operations.plan.routines.hoisted_count),
            // Those of an event are what it has captured.
            Vector::Weights if !std::ptr::eq(routine, &self.operations.plan.routines.pull_back) => {
                None
            }
            _ => self.counts[1],
        };
        let (Some(count), name) = (count, vector_name(vector)) else { return String::new() };
        match vector {
            _ if routine.writes(vector) && !self.operations.plan.is_divided(routine) => {
                format!("let {name} = __p::array_mut::<_, {count}>({name});")
            }
            Vector::Hoisted => format!("let {name} = __p::last::<__C, {count}>(__c);"),
            _ => format!("let {name} = __p::array::<_, {count}>({name});"),
        }
    }

    fn written_out(&self, routine: &Routine, may_return: bool) -> String {
        use Vector::{ByParameter, Coefficients, Hoisted, Parameters, Result, States, Weights};
        let (graph, mut text) = (&self.operations.plan.dae.graph, String::new());
        if routine.counts_rows() {
            text += "let mut __row = 0_usize;";
        }
        if routine.uses(graph, Coefficients) {
            text += "let __qe = __coefficient_extents(__n);";
        }
        if routine.writes(Vector::Common) {
            let size = match self.operations.plan.routines.common_count {
                Some(count @ ..=MAX_COMMON_ON_STACK) => format!("Fixed<{count}>"),
                Some(count) => format!("Large<{count}>"),
                None => "Dynamic".to_owned(),
            };
            _ = write!(
                text,
                "let __xe = __common_extents(__n); let __x = &mut __p::common::<__p::{size}, __A>(&__xe)[..];"
            );
        }
        for vector in [Coefficients, Hoisted, Parameters, States, Weights, Result, ByParameter] {
            if routine.uses(graph, vector) {
                text += &self.borrow(vector, routine);
            }
        }
        text + &body::written_out(&self.operations, routine, may_return)
    }

    fn tabulated(&self, routine: &Routine, table: &Table) -> String {
        let mut preamble = String::new();
        for &(vector, _) in &table.copied {
            preamble += &self.borrow(vector, routine);
        }
        let hoisted = self.operations.plan.routines.hoisted_count;
        let count =
            self.counts[0].unwrap_or(0) + if routine.class == Class::Varying { hoisted } else { 0 };
        // The defaults write the parameters, and read none.
        if !routine.writes(Vector::Parameters) {
            _ = write!(preamble, "let __c = __p::array::<_, {count}>(__c);");
        }
        table::body(&self.operations, routine, table, &preamble)
    }

    /// `sizes` is where the function gets those from.
    fn body(&self, routine: &Routine, sizes: &str, may_return: bool) -> String {
        let written_out = || {
            let is_placed = routine.uses_extents(&self.operations.plan.dae.graph);
            let extents =
                is_placed.then(|| format!("let __n = {sizes}; let __e = __extents(__n);"));
            extents.unwrap_or_default() + &self.written_out(routine, may_return)
        };
        let tuned =
            routine.table.as_ref().map_or_else(written_out, |table| self.tabulated(routine, table));
        match routine.cold_table.as_ref().map(|table| self.tabulated(routine, table)) {
            Some(cold) => format!("if const {{ __A::IS_TUNED }} {{ {tuned} }} else {{ {cold} }}"),
            None => tuned,
        }
    }

    fn method(&self, signature: &str, routine: &Routine) -> String {
        if routine.statements.is_empty() {
            return String::new();
        }
        format!(
            "#[inline(always)] fn {signature} {{ {} }}",
            self.body(routine, "__sizes(self)", false)
        )
    }

    /// Runs routine number `__which`.
    fn cases(&self, routines: &[Routine]) -> String {
        let arm =
            |(k, routine)| format!("{k} => {{ {} }}", self.body(routine, "__sizes(self)", false));
        format!(
            "match __which {{ {} _ => {{}} }}",
            routines.iter().enumerate().map(arm).collect::<String>()
        )
    }

    pub fn survey(&self) -> String {
        let routine = &self.operations.plan.routines.survey;
        if routine.statements.is_empty() {
            return String::new();
        }
        format!(
            "#[inline(always)] fn survey(&self, __s: &mut __p::Survey<'_>) -> __p::Surveyed {{ {} ::core::result::Result::Ok(()) }}",
            self.body(routine, "__sizes(self)", true)
        )
    }

    pub fn initialize(&self) -> String {
        let routines = &self.operations.plan.routines;
        let count = (!routines.coefficients.statements.is_empty()).then_some(
            "#[inline(always)] fn coefficient_count(&self) -> usize {
                __p::end_of(&__coefficient_extents(__sizes(self)))
            }",
        );
        self.method(
            &format!("prepare_coefficients<{CONSTANT}>(&self, __c: &[__C], __q: &mut [__C])"),
            &routines.coefficients,
        ) + count.unwrap_or_default()
            + &self.method(
                &format!("prepare<{CONSTANT}>(&self, __c: &[__C], __h: &mut [__C])"),
                &routines.prepare,
            )
            + &self.method(
                &format!("initial<{CONSTANT}>(&self, __c: &[__C], __y: &mut [__C])"),
                &routines.initial,
            )
    }

    pub fn evaluate(&self) -> String {
        let routines = &self.operations.plan.routines;
        let mass =
            format!("mass<{CONSTANT}, __K: __p::Sink<__C>>(&self, __c: &[__C], __k: &mut __K)");
        let evaluate = match self.operations.plan.facts.is_divisible {
            true => format!(
                "evaluate_part<{ALGEBRA}>({POINT}, __f: &[::core::cell::Cell<__A::Value>], __part: __p::Part)"
            ),
            false => format!("evaluate<{ALGEBRA}>({POINT}, __f: {VALUES})"),
        };
        self.method(&evaluate, &routines.evaluate)
            + &self
                .method(&format!("switches<{ALGEBRA}>({POINT}, _: {VALUES})"), &routines.switches)
            + &self.method(&mass, &routines.mass)
            + &self.method(
                &format!("dependents<{ALGEBRA}>({POINT}, __f: {VALUES})"),
                &routines.dependents,
            )
            + &self.method(
                &format!("invariants<{ALGEBRA}>({POINT}, {CALLBACK}(usize, __A::Value))"),
                &routines.invariants,
            )
    }

    pub fn differentiate(&self) -> String {
        let signature = format!(
            "differentiate<{ALGEBRA}, __K: __p::Sink<__A::Value>>({POINT}, __f: {VALUES}, __k: &mut __K, __g: {VALUES})"
        );
        self.method(&signature, &self.operations.plan.routines.differentiate)
    }

    pub fn monitors(&self) -> String {
        let routines = &self.operations.plan.routines;
        let rest = format!("<{ALGEBRA}>({POINT}, {CALLBACK}(__p::MonitorKind, __A::Value))");
        self.method(&format!("monitor_equations{rest}"), &routines.monitor_equations)
            + &self.method(&format!("monitor_switches{rest}"), &routines.monitor_switches)
    }

    pub fn outputs(&self) -> String {
        let (dae, routines) = (&self.operations.plan.dae, &self.operations.plan.routines);
        let signature =
            format!("output<{ALGEBRA}>({POINT}, __which: usize, {CALLBACK}(usize, __A::Value))");
        let values = match &routines.outputs[..] {
            [] => String::new(),
            [all] if dae.outputs.len() > 1 => {
                "const JOINS_OUTPUTS: bool = true;".to_owned() + &self.method(&signature, all)
            }
            each => format!("#[inline(always)] fn {signature} {{ {} }}", self.cases(each)),
        };
        if routines.output_extents.statements.is_empty() {
            return values;
        }
        format!(
            "{values} fn output_extents(&self) -> impl ::core::convert::AsRef<[__p::Extent]> {{
                let __n = __sizes(self); let mut __e = [__p::Extent::EMPTY; {}]; {} __e
            }}",
            dae.outputs.len(),
            body::written_out(&self.operations, &routines.output_extents, true),
        )
    }

    pub fn events(&self) -> String {
        let routines = &self.operations.plan.routines;
        let conditions = format!("conditions<{ALGEBRA}>({POINT}, {CALLBACK}(usize, __A::Mask))");
        let schedule = format!(
            "schedule<{CONSTANT}>(&self, __c: &[__C], __window: __p::Window, {CALLBACK}(usize, __p::Row, ::core::option::Option<__p::Timing<__C>>))"
        );
        let mut text = self.method(&conditions, &routines.conditions)
            + &self.method(&schedule, &routines.schedule)
            + &self.method(
                &format!("priorities<{ALGEBRA}>({POINT}, {CALLBACK}(usize, __A::Value))"),
                &routines.priorities,
            );
        if !routines.acts.is_empty() {
            _ = write!(
                text,
                "#[inline(always)] fn act<{ALGEBRA}>({POINT}, (__which, __window): (usize, __p::Window), __w: &[__A::Value], __f: {VALUES}) -> bool {{ let mut __stops = false; {} __stops }}",
                self.cases(&routines.acts)
            );
        }
        if routines.delays.iter().any(|delay| !delay.statements.is_empty()) {
            _ = write!(
                text,
                "#[inline(always)] fn delay<{ALGEBRA}>({POINT}, (__which, __window): (usize, __p::Window), {CALLBACK}(usize, __A::Value)) {{ {} }}",
                self.cases(&routines.delays)
            );
        }
        text
    }

    pub fn adjoint(&self) -> String {
        let routines = &self.operations.plan.routines;
        let pull_back = format!(
            "pull_back<{ALGEBRA}>({POINT}, __w: &[__A::Value], __f: {VALUES}, __g: {VALUES})"
        );
        let initial = format!(
            "initial_by_parameters<{CONSTANT}, __K: __p::Sink<__C>>(&self, __c: &[__C], __k: &mut __K)"
        );
        self.method(&pull_back, &routines.pull_back)
            + &self.method(&initial, &routines.initial_by_parameters)
    }

    /// Those that need no system.
    pub fn free(&self) -> String {
        let (model, routines) = (self.operations.plan.dae.model, &self.operations.plan.routines);
        let sizes = format!("__n: [__p::Integer; {}]", model.sizes.len());
        let real = if model.is_generic { "__R: __p::Real," } else { "" };
        let extents = |name: &str, routine: &Routine| {
            format!(
                "#[inline(always)] fn {name}({sizes}) -> [__p::Extent; {0}] {{
                    let mut __e = [__p::Extent::EMPTY; {0}]; {1} __e
                }}",
                routine.statements.len(),
                body::written_out(&self.operations, routine, true),
            )
        };
        let mut text = extents("__extents", &routines.extents);
        let arrays = [
            ("__coefficient_extents", &routines.coefficient_extents),
            ("__common_extents", &routines.common_extents),
        ];
        for (name, routine) in arrays.into_iter().filter(|each| !each.1.statements.is_empty()) {
            text += &extents(name, routine);
        }
        text + &format!(
            "#[inline] fn __defaults<{real} {CONSTANT}>({sizes}, __c: &mut [__C]) {{ {} }}",
            self.body(&routines.defaults, "__n", false),
        )
    }
}
