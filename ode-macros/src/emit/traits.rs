//! The traits through which `ode-core` sees a system.

use std::fmt::Write;

use proc_macro2::TokenStream;
use quote::quote;

use super::fields::Field;
use super::functions::Functions;
use super::operations::method;
use super::{Names, fields, lu, parsed};
use crate::dae::Dae;
use crate::model::{Model, Variability};
use crate::notation::EventOptions;
use crate::plan::Plan;
use crate::symbolic::Class;

/// Up to this many states, a Jacobian that is assembled in loops is dense and needs no heap.
const MAX_DENSE_STATES: i64 = 64;

/// More parameters are listed in parts of this many, which keeps the time to optimise that linear.
const MAX_INLINED_PARAMETERS: usize = 64;

/// Up to this many states and slots, `Auto` may use the Taylor series.
const MAX_IN_SHORT_SERIES: usize = 16;

/// The room for switches or slots in loops, whose number is not known, where there is no heap.
const ROOM_WITHOUT_HEAP: usize = 256;

pub fn implementations(names: &Names<'_>, plan: &Plan<'_>) -> TokenStream {
    let (core, real, model) = (names.core, quote!(__R), plan.dae.model);
    let (generics, system, state) =
        (names.generics(&real), names.system_type(&real), names.state_type(&real));
    let functions = Functions::new(plan);
    let [initialize, evaluate, differentiate, monitors, outputs, events, adjoint, survey, free] = [
        functions.initialize(),
        functions.evaluate() + &series(plan),
        functions.differentiate(),
        functions.monitors(),
        functions.outputs(),
        functions.events() + &watching(plan),
        functions.adjoint(),
        functions.survey(),
        functions.free() + &slot_count(plan),
    ]
    .map(|text| parsed(&text));
    let (declarations, constraints) = (declarations(names, plan), constraints(&plan.dae));
    let (kind, event_names) =
        (parsed(&kind(plan)), model.events.iter().map(|event| &event.name.text));
    let (named_structs, by_name) = by_name(names, model);
    let output_names = model.outputs.iter().map(|output| names.label(&output.name));
    let constant = plan.dae.outputs.iter().enumerate().filter(|(_, output)| {
        output.nest.is_empty() && plan.dae.graph.class(output.value) != Class::Varying
    });
    let constant_outputs = constant.map(|each| each.0);
    let (sizes, size_count) =
        (model.sizes.iter().map(|size| names.ident(&size.name)), model.sizes.len());
    let elimination = plan.elimination.as_ref().map(|plan| {
        let items = lu::items(plan);
        quote!(impl #generics __p::Elimination for #system { #items })
    });
    quote! {
        impl #generics #core::System for #system {
            type State = #state;
            type Jacobian = __p::Symbolic;

            #[inline]
            fn rhs(&self, __t: __R, __y: &#state, __f: &mut #state) {
                __p::derivative(self, __t, __y.as_slice(), __f.as_mut_slice());
            }
        }

        impl #generics __p::Generated for #system { #kind }
        impl #generics __p::Declared for #system { #declarations #survey }
        impl #generics __p::Initialize for #system { #initialize }
        impl #generics __p::Evaluate for #system { #constraints #evaluate }
        impl #generics __p::Differentiate for #system { #differentiate }
        impl #generics __p::Monitored for #system { #monitors }
        impl #generics __p::Outputs for #system {
            const OUTPUT_NAMES: &'static [&'static str] = &[#(#output_names),*];
            const CONSTANT_OUTPUTS: &'static [::core::primitive::usize] = &[#(#constant_outputs),*];
            #outputs
        }
        impl #generics __p::Discontinuities for #system {
            const EVENT_NAMES: &'static [&'static str] = &[#(#event_names),*];
            #events
        }
        impl #generics __p::PullBack for #system { #adjoint }
        impl #generics __p::ByName for #system { #by_name }
        #elimination

        #[inline(always)]
        fn __sizes #generics (__system: &#system) -> [__p::Integer; #size_count] {
            [#(__p::integer(__system.#sizes)),*]
        }

        #named_structs
        #free
    }
}

/// The structs that derivatives come in, and the items that make them.
fn by_name(names: &Names<'_>, model: &Model) -> (TokenStream, TokenStream) {
    let variables = |of_states: bool| {
        let all = model.variables.iter().zip(&names.variables);
        Vec::from_iter(all.filter(|(each, _)| each.is_state() == of_states).map(|(each, ident)| {
            Field { ident: ident.clone(), text: &each.name.text, is_array: each.is_array() }
        }))
    };
    let outputs = Vec::from_iter(model.outputs.iter().map(|each| Field {
        ident: names.ident(&each.name),
        text: &each.name.text,
        is_array: !each.blocks.is_empty(),
    }));
    let all = [
        fields::named("ByParam", "by_param", &variables(false)),
        fields::named("ByInitial", "by_initial", &variables(true)),
        fields::named("ByOutput", "by_output", &outputs),
    ];
    all.into_iter().map(|[definition, items]| (definition, items)).unzip()
}

fn declarations(names: &Names<'_>, plan: &Plan<'_>) -> TokenStream {
    let (dae, model) = (&plan.dae, plan.dae.model);
    let constants = parsed(&match dae.count(false).zip(plan.routines.coefficient_count) {
        Some((count, more)) => lu::size_type(count as usize + more + plan.routines.hoisted_count),
        None => "__p::Dynamic".to_owned(),
    });
    let (extents, parameters) = (plan.routines.extents.statements.len(), parameters(names, dae));
    let blank = super::state::blank(names, dae);
    let texts = model.parameters().map(|(_, variable)| names.label(&variable.name));
    let discrete = model.states().filter(|(_, state)| state.variability == Variability::Discrete);
    let discrete = discrete.map(|(k, _)| plan.numbers[k]);
    let pairs = model.pairs.iter().map(|pair| {
        let [position, momentum] = pair.map(|variable| plan.numbers[variable]);
        quote!([#position, #momentum])
    });
    quote! {
        type Constants = #constants;
        type Extents = [__p::Extent; #extents];
        const PARAMETER_NAMES: &'static [&'static str] = &[#(#texts),*];
        const PAIRS: &'static [[usize; 2]] = &[#(#pairs),*];
        const DISCRETE: &'static [usize] = &[#(#discrete),*];

        #[inline(always)]
        fn sizes(&self) -> impl ::core::convert::AsRef<[__p::Integer]> { __sizes(self) }

        #[inline(always)]
        fn extents(&self) -> Self::Extents { __extents(__sizes(self)) }

        #[inline(always)]
        fn blank(&self) -> Self::State { #blank }

        #parameters
    }
}

/// The methods that lend the values of each parameter.
fn parameters(names: &Names<'_>, dae: &Dae<'_>) -> TokenStream {
    let slices = dae.model.parameters().map(|(k, _)| {
        let name = &names.variables[k];
        match super::system::stored_lengths(dae, k).map(|lengths| lengths.len()) {
            Some(0) => quote!(::core::slice::from_ref(&self.#name)),
            Some(2) => quote!(self.#name.as_flattened()),
            Some(3) => quote!(self.#name.as_flattened().as_flattened()),
            _ => quote!(&self.#name[..]),
        }
    });
    let slices: Vec<TokenStream> = slices.collect();
    let arms = dae.model.parameters().enumerate().map(|(number, (k, _))| {
        let name = &names.variables[k];
        match super::system::stored_lengths(dae, k).map(|lengths| lengths.len()) {
            Some(0) => quote!(#number => ::core::slice::from_mut(&mut self.#name),),
            Some(2) => quote!(#number => self.#name.as_flattened_mut(),),
            Some(3) => quote!(#number => self.#name.as_flattened_mut().as_flattened_mut(),),
            _ => quote!(#number => &mut self.#name[..],),
        }
    });
    let (count, parts) = (slices.len(), slices.chunks(MAX_INLINED_PARAMETERS));
    let part = |(k, slices): (usize, &[TokenStream])| {
        let first = k * MAX_INLINED_PARAMETERS;
        quote!(__p::apart(|| __p::copy_in(&mut __all, #first, &[#(#slices),*]));)
    };
    let (inline, body) = if parts.len() <= 1 {
        (quote!(always), quote!(let __all: [&[__R]; #count] = [#(#slices),*];))
    } else {
        let parts = parts.enumerate().map(part);
        (quote!(never), quote!(let mut __all: [&[__R]; #count] = [&[]; #count]; #(#parts)*))
    };
    quote! {
        #[inline(#inline)]
        fn parameter_slices(&self) -> impl ::core::convert::AsRef<[&[__R]]> { #body __all }

        #[inline]
        fn parameter_slice_mut(&mut self, __k: ::core::primitive::usize) -> &mut [__R] {
            match __k { #(#arms)* _ => &mut [] }
        }
    }
}

fn constraints(dae: &Dae<'_>) -> TokenStream {
    let labelled =
        dae.equations.iter().enumerate().filter(|(_, equation)| !equation.text.is_empty());
    let counts_rows = dae.counts_rows();
    let texts = labelled.map(|(k, equation)| {
        let row = equation.target.and_then(|target| dae.known_address(target));
        let (key, text) = (row.filter(|_| !counts_rows).unwrap_or(k), &equation.text);
        quote!((#key, #text))
    });
    let addresses = dae.dependents.iter().filter_map(|each| dae.known_address(each.target));
    let dependents = (!dae.dependents.is_empty())
        .then(|| quote!(const DEPENDENTS: &'static [usize] = &[#(#addresses),*];));
    let reduction = (!dae.invariants.is_empty()).then(|| {
        let (depths, texts) = (dae.invariants.iter().map(|each| each.depth), dae.invariants.iter().map(|each| &each.text));
        let states = &dae.depths;
        quote! {
            const REDUCTION: __p::Reduction = __p::Reduction { invariants: &[#((#depths, #texts)),*], states: &[#(#states),*] };
        }
    });
    quote!(const CONSTRAINTS: &'static [(usize, &'static str)] = &[#(#texts),*]; #reduction #dependents)
}

fn presence(is_present: bool) -> &'static str {
    if is_present { "__p::Present" } else { "__p::Absent" }
}

/// The slots of a Taylor series, from what `ode-core` says that each operation takes.
fn slot_count(plan: &Plan<'_>) -> String {
    let Some(census) = &plan.facts.census else { return String::new() };
    let mut sum = String::new();
    for &(instruction, count) in census {
        // Those that do not take the algebra are linear, and need none.
        if let (name, true) = method(instruction) {
            _ = write!(sum, "({count}, __p::slots::{name}()),");
        }
    }
    format!("const __SLOTS: usize = __p::slots::total(&[{sum}]);")
}

fn series(plan: &Plan<'_>) -> String {
    if plan.facts.census.is_none() {
        return format!(
            "type Products = __p::Large<{ROOM_WITHOUT_HEAP}>; type Series = __p::Absent;"
        );
    }
    let series = match plan.facts.suits_series && plan.dae.equations.len() <= MAX_IN_SHORT_SERIES {
        true => format!("__p::PresentIf<{{ __SLOTS <= {MAX_IN_SHORT_SERIES} }}>"),
        false => presence(false).to_owned(),
    };
    // Whole groups of SIMD lanes.
    let (count, limit) = ("__SLOTS.next_multiple_of(4)", lu::MAX_INLINE_VALUES);
    format!(
        "type Products = __p::LargeIf<{{ {count} }}, {{ __SLOTS > {limit} }}>; type Series = {series};"
    )
}

fn watching(plan: &Plan<'_>) -> String {
    let facts = &plan.facts;
    format!(
        "type Watch = {}; type Slides = {}; type Events = {}; type Switches = {};",
        presence(facts.is_watched),
        presence(facts.may_slide),
        match plan.dae.conditions().any(|(rows, _)| !rows.is_empty()) {
            true => format!("__p::Large<{ROOM_WITHOUT_HEAP}>"),
            false => format!("__p::Fixed<{}>", plan.dae.events.len()),
        },
        facts.max_comparisons.map_or(format!("__p::Large<{ROOM_WITHOUT_HEAP}>"), lu::size_type),
    ) + &event_rules(&plan.dae)
}

fn event_rules(dae: &Dae<'_>) -> String {
    let (mut rules, mut is_plain) = (String::new(), true);
    for (source, event) in dae.model.events.iter().zip(&dae.events) {
        let EventOptions { lapses, fires_at_start } = source.options;
        is_plain &= !lapses && !fires_at_start && event.delay.or(event.priority).is_none();
        _ = write!(
            rules,
            "__p::EventRule {{ is_postponed: {}, is_persistent: {}, fires_at_start: {fires_at_start} }},",
            event.delay.is_some(),
            !lapses
        );
    }
    if is_plain {
        String::new()
    } else {
        format!("const EVENT_RULES: &'static [__p::EventRule] = &[{rules}];")
    }
}

/// What kind of system it is.
fn kind(plan: &Plan<'_>) -> String {
    let (dae, facts) = (&plan.dae, &plan.facts);
    let strategy = match dae.count(true) {
        _ if plan.elimination.is_some() => "Unrolled".to_owned(),
        Some(count @ ..=MAX_DENSE_STATES) => format!("Assembled<__p::Fixed<{count}>>"),
        Some(count) => format!("Assembled<__p::Large<{count}>>"),
        None => "Assembled<__p::Dynamic>".to_owned(),
    };
    let flags = [
        ("is_autonomous", facts.is_autonomous),
        ("has_switches", facts.has_switches),
        ("switches_on_time", facts.switches_on_time),
        ("switches_on_state", facts.switches_on_state),
        ("needs_search", facts.needs_search),
        ("has_agenda", dae.has_agenda()),
        ("has_delays", dae.events.iter().any(|event| event.delay.is_some())),
        ("has_monitors", !plan.routines.monitor_equations.statements.is_empty()),
        ("has_many_monitors", facts.has_many_monitors),
        ("has_coefficients", !plan.routines.coefficients.statements.is_empty()),
        ("has_edges", facts.has_edges),
        ("has_guards", facts.has_guards),
        ("is_polynomial", facts.is_polynomial),
        ("calls_functions", facts.calls_functions),
        ("has_inputs", dae.model.inputs().next().is_some()),
        ("differences_time", facts.differences_time),
        ("is_inlined", facts.is_inlined),
        ("is_divisible", facts.is_divisible),
        ("is_newtonian", facts.is_newtonian),
        ("counts_rows", dae.counts_rows() && !dae.is_flawed),
        ("surveys_equations", !dae.is_unrolled && !dae.is_flawed),
    ];
    format!(
        "type Strategy = __p::{strategy}; type Form = __p::{}; type Mechanics = __p::{:?};
        type Expressions = __p::{};
        const FACTS: __p::Facts = __p::Facts {{
            hoisted: {}, cost: {}, max_products: ::core::option::Option::{}, {}
        }};",
        if facts.has_mass { "Dae" } else { "Ode" },
        facts.mechanics,
        if facts.is_opaque { "Opaque" } else { "Transparent" },
        plan.routines.hoisted_count,
        facts.cost,
        if facts.census.is_some() { "Some(__SLOTS)" } else { "None" },
        flags.map(|(name, holds)| format!("{name}: {holds},")).concat(),
    )
}
