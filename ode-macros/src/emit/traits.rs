//! The traits through which `ode-core` sees a system.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::operations::ranks;
use super::routines::Routines;
use super::{Names, lu, parsed};
use crate::model::{Mechanics, Model, OutsideKind, Variable};
use crate::symbolic::{Id, Op, Source};
use crate::syntax::Role;

/// Up to this many operations, the right-hand side is copied into each stage of a method.
const MOST_INLINED_LINES: usize = 80;
/// Up to this many states, a Jacobian that is assembled in loops is dense and needs no heap.
const MOST_DENSE_STATES: i64 = 64;

/// Up to this many states and products, `Auto` may use the Taylor series.
const MOST_IN_SHORT_SERIES: usize = 16;

/// The room for switches or products in loops, whose number is not known, where there is no heap.
const ROOM_WITHOUT_HEAP: usize = 256;

/// A derive for more fields takes noticeably long to build.
const MOST_DERIVED_FIELDS: usize = 100;

const CONSTANT: &str = "__C: __p::Number<Scalar = __R>";
const ALGEBRA: &str = "__C: __p::Number<Scalar = __R>, __A: __p::Algebra<Constant = __C>";
const POINT: &str = "&self, __a: &mut __A, __c: &[__C], __t: __A::Value, __y: &[__A::Value]";
const REPORT: &str = "__put: &mut impl ::core::ops::FnMut(__p::MonitorKind, __A::Value)";

pub fn implementations(names: &Names<'_>, model: &Model, routines: &Routines) -> TokenStream {
    let (core, real) = (names.core, quote!(__R));
    let (generics, system, state) =
        (names.generics(&real), names.system_type(&real), names.state_type(&real));
    let (types, constants) = (types(model, routines), constants(model, routines));
    let (methods, free) =
        (parsed(&methods(model, routines)), parsed(&free_functions(model, routines)));
    let parameters = model.parameters().map(|(k, variable)| {
        let name = &variable.name.ident;
        match super::system::stored_lengths(model, k).map(|lengths| lengths.len()) {
            Some(0) => quote!(::core::slice::from_ref(&self.#name)),
            Some(2) => quote!(self.#name.as_flattened()),
            _ => quote!(&self.#name[..]),
        }
    });
    let (parameter_count, size_count) = (model.parameters().count(), model.sizes.len());
    let [param_fields, by_param] = fields("ByParam", "by_param", model.parameters());
    let [initial_fields, by_initial] = fields("ByInitial", "by_initial", model.states());
    let sizes = model.sizes.iter().map(|size| &size.name.ident);
    let elimination = routines.elimination.as_ref().map(|plan| {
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

        impl #generics __p::Generated for #system {
            #types
            #constants
            #methods
            #by_param
            #by_initial

            #[inline(always)]
            fn sizes(&self) -> impl ::core::convert::AsRef<[__p::Whole]> { __sizes(self) }

            #[inline(always)]
            fn parameters(&self) -> impl ::core::convert::AsRef<[&[__R]]> {
                let __all: [&[__R]; #parameter_count] = [#(#parameters),*];
                __all
            }
        }

        #[inline(always)]
        fn __sizes #generics (__system: &#system) -> [__p::Whole; #size_count] {
            [#(__p::whole(__system.#sizes)),*]
        }

        #param_fields
        #initial_fields
        #elimination
        #free
    }
}

/// A struct for derivatives, with a field for each variable, and the items that make it.
fn fields<'m>(
    kind: &str,
    maker: &str,
    variables: impl Iterator<Item = (usize, &'m Variable)>,
) -> [TokenStream; 2] {
    let (name, kind, maker) =
        (format_ident!("__{kind}"), format_ident!("{kind}"), format_ident!("{maker}"));
    let field = |(_, variable): (usize, &Variable)| {
        let name = &variable.name.ident;
        if variable.ranges.is_empty() {
            (quote!(pub #name: __Y,), quote!(#name: __from.one(),))
        } else {
            (quote!(pub #name: __A,), quote!(#name: __from.many(),))
        }
    };
    let variables: Vec<_> = variables.collect();
    let (fields, values): (Vec<_>, Vec<_>) = variables.iter().copied().map(field).unzip();
    let is_derived = fields.len() <= MOST_DERIVED_FIELDS;
    let derive = is_derived.then(|| quote!(#[derive(::core::clone::Clone)]));
    let (title, texts) = (kind.to_string(), variables.iter().map(|(_, each)| &each.name.text));
    let idents = variables.iter().map(|(_, each)| &each.name.ident);
    let debug = is_derived.then(|| quote! {
        impl<__Y: ::core::fmt::Debug, __A: ::core::fmt::Debug> ::core::fmt::Debug for #name<__Y, __A> {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __f.debug_struct(#title)#(.field(#texts, &self.#idents))*.finish()
            }
        }
    });
    let definition = quote! {
        #[doc(hidden)]
        #derive
        pub struct #name<__Y, __A> { #(#fields)* __types: ::core::marker::PhantomData<(__Y, __A)> }
        #debug
    };
    let items = quote! {
        type #kind<__Y, __A> = #name<__Y, __A>;
        fn #maker<__Y, __A>(__from: &mut impl __p::Fields<__Y, __A>) -> #name<__Y, __A> {
            #name { #(#values)* __types: ::core::marker::PhantomData }
        }
    };
    [definition, items]
}

fn types(model: &Model, routines: &Routines) -> TokenStream {
    let values: Vec<Id> = model.equations.iter().map(|equation| equation.value).collect();
    let is_opaque = model.graph.reachable(values.iter().copied()).into_iter().any(|id| {
        matches!(model.graph.op(id), Op::Call(..))
            && model.graph.class(id) == crate::symbolic::Class::Varying
    });
    // A flawed system is given every ability, so that its uses add no errors.
    let form = if model.has_mass() && !model.is_flawed { quote!(Dae) } else { quote!(Ode) };
    let expressions =
        if is_opaque && !model.is_flawed { quote!(Opaque) } else { quote!(Transparent) };
    let mechanics = format_ident!(
        "{}",
        format!("{:?}", if model.is_flawed { Mechanics::Quadratic } else { model.mechanics })
    );
    let constants = match model.count(false) {
        Some(count) => lu::size_type(count as usize + routines.hoisted_count),
        None => quote!(__p::Dynamic),
    };
    let strategy = match model.count(true).map(|count| (count as usize, count <= MOST_DENSE_STATES))
    {
        _ if routines.elimination.is_some() => quote!(__p::Unrolled),
        Some((count, true)) => quote!(__p::Assembled<__p::Fixed<#count>>),
        Some((count, false)) => quote!(__p::Assembled<__p::Large<#count>>),
        None => quote!(__p::Assembled<__p::Dynamic>),
    };
    let (extent_count, event_count) = (extent_count(model), model.events.len());
    let products = match routines.most_products {
        // Whole groups of SIMD lanes.
        Some(count) => lu::size_type(count.next_multiple_of(4)),
        None => quote!(__p::Large<#ROOM_WITHOUT_HEAP>),
    };
    let switches = model.switches();
    let watch = if model.is_flawed || switches.is_empty() && event_count == 0 {
        quote!(Absent)
    } else {
        quote!(Present)
    };
    let slides = if model.may_slide() { quote!(Present) } else { quote!(Absent) };
    let has_edge = model.graph.contains(values, |op| match op {
        Op::HalfPower(halves) => halves > 0,
        Op::Apply(function) => !matches!(function.name(), "sin" | "cos" | "exp" | "ln"),
        _ => false,
    });
    let is_smooth =
        !is_opaque && !has_edge && !model.has_mass() && switches.is_empty() && event_count == 0;
    let is_short = routines.most_products.is_some_and(|count| count <= MOST_IN_SHORT_SERIES)
        && model.equations.len() <= MOST_IN_SHORT_SERIES;
    let series = if is_smooth && is_short { quote!(Present) } else { quote!(Absent) };
    let room = match switches.iter().any(|&id| !model.graph.loops(id).is_empty()) {
        true => quote!(__p::Large<#ROOM_WITHOUT_HEAP>),
        false => lu::size_type(routines.switch_count),
    };
    quote! {
        type Constants = #constants;
        type Strategy = #strategy;
        type Form = __p::#form;
        type Mechanics = __p::#mechanics;
        type Expressions = __p::#expressions;
        type Watch = __p::#watch;
        type Slides = __p::#slides;
        type Events = __p::Fixed<#event_count>;
        type Switches = #room;
        type Products = #products;
        type Series = __p::#series;
        type Extents = [__p::Extent; #extent_count];
    }
}

fn extent_count(model: &Model) -> usize {
    if model.has_arrays() { model.variables.len() } else { 0 }
}

fn constants(model: &Model, routines: &Routines) -> TokenStream {
    let graph = &model.graph;
    let nodes = graph.reachable(model.equations.iter().map(|equation| equation.value));
    let is_autonomous = !nodes.iter().any(|&id| graph.op(id) == Op::Time);
    let has_switches = nodes.iter().any(|&id| graph.is_switch(id));
    let [switches_on_time, switches_on_state] = model.switch_dependence();
    let most_products = routines.most_products.map_or(quote!(None), |count| quote!(Some(#count)));
    let differences_time = model.differences_time();
    let has_monitors = !routines.monitors[0].is_empty();
    let (has_edges, is_polynomial) = (model.has_edges(), model.is_polynomial());
    let discrete = model.states().map(|(_, state)| state.role == Role::Discrete).enumerate();
    let discrete = discrete.filter_map(|(rank, is_discrete)| is_discrete.then_some(rank));
    let has_inputs = model.outside.iter().any(|outside| matches!(outside.kind, OutsideKind::Input));
    let parameters = model.parameters().map(|(_, variable)| &variable.name.text);
    let events = model.events.iter().map(|event| &event.name.text);
    let (hoisted, ranks) = (routines.hoisted_count, ranks(model));
    let is_inlined = model.is_unrolled && routines.evaluate_lines <= MOST_INLINED_LINES;
    let counts_rows = !model.is_unrolled && model.has_mass();
    let surveys_equations = !model.is_unrolled && !model.is_flawed;
    let pairs = model
        .pairs
        .iter()
        .map(|pair| pair.map(|variable| ranks[variable]))
        .map(|[q, p]| quote!([#q, #p]));
    let is_velocity = |equation: &crate::model::Equation| {
        let pair = model.pairs.iter().find(|pair| {
            equation.target.is_some_and(|target| model.variable_of(target) == pair[0])
        });
        pair.is_none_or(|pair| graph.op(equation.value) == Op::Load(Source::State, pair[1]))
    };
    let is_newtonian = !model.pairs.is_empty() && model.equations.iter().all(is_velocity);
    let labelled =
        model.equations.iter().enumerate().filter(|(_, equation)| !equation.text.is_empty());
    let row_texts = labelled.map(|(k, equation)| {
        let (key, text) = (
            equation
                .target
                .and_then(|target| model.known_address(target))
                .filter(|_| !counts_rows)
                .unwrap_or(k),
            &equation.text,
        );
        quote!((#key, #text))
    });
    quote! {
        const PARAMETER_NAMES: &'static [&'static str] = &[#(#parameters),*];
        const EVENT_NAMES: &'static [&'static str] = &[#(#events),*];
        const CONSTRAINTS: &'static [(usize, &'static str)] = &[#(#row_texts),*];
        const PAIRS: &'static [[usize; 2]] = &[#(#pairs),*];
        const DISCRETE: &'static [usize] = &[#(#discrete),*];
        const FACTS: __p::Facts = __p::Facts {
            hoisted: #hoisted,
            is_autonomous: #is_autonomous,
            has_switches: #has_switches,
            switches_on_time: #switches_on_time,
            switches_on_state: #switches_on_state,
            most_products: ::core::option::Option::#most_products,
            has_monitors: #has_monitors,
            has_edges: #has_edges,
            is_polynomial: #is_polynomial,
            has_inputs: #has_inputs,
            differences_time: #differences_time,
            is_inlined: #is_inlined,
            is_newtonian: #is_newtonian,
            counts_rows: #counts_rows,
            surveys_equations: #surveys_equations,
        };
    }
}

/// A vector, and the function that borrows it as an array.
type Borrowed = (&'static str, &'static str);

/// `body`, after the definitions of those of the usual names that it mentions.
fn with_preamble(model: &Model, routines: &Routines, body: &str, vectors: &[Borrowed]) -> String {
    let mut preamble = String::new();
    if body.contains("__e[") || body.contains("__n[") {
        preamble += "let __n = __sizes(self); let __e = __extents(__n);";
    }
    if body.contains("__row") {
        preamble += "let mut __row = 0_usize;";
    }
    if body.contains("__h[") && !vectors.iter().any(|vector| vector.0 == "__h") {
        preamble += &format!("let __h = __p::last::<__C, {}>(__c);", routines.hoisted_count);
    }
    for &(vector, borrow) in vectors {
        let count = if vector == "__h" {
            Some(routines.hoisted_count as i64)
        } else {
            model.count(!matches!(vector, "__c" | "__g"))
        };
        // With its length in its type, a vector is indexed without checks.
        if let Some(count) = count.filter(|_| body.contains(vector)) {
            preamble += &format!("let {vector} = __p::{borrow}::<_, {count}>({vector});");
        }
    }
    preamble + body
}

fn methods(model: &Model, routines: &Routines) -> String {
    let (c, y, f) = (("__c", "array"), ("__y", "array"), ("__f", "array_mut"));
    let cases = |bodies: &[String]| {
        let arms: String =
            bodies.iter().enumerate().map(|(k, body)| format!("{k} => {{ {body} }}")).collect();
        if arms.is_empty() { arms } else { format!("match __which {{ {arms} _ => {{}} }}") }
    };
    let acts = Some(cases(&routines.acts)).filter(|acts| !acts.is_empty());
    let survey = Some(&routines.survey).filter(|survey| !survey.is_empty());
    let methods: [(String, &str, &[Borrowed]); 14] = [
        (
            format!(
                "pull_back<{ALGEBRA}>({POINT}, __w: &[__A::Value], __f: &mut [__A::Value], __g: &mut [__A::Value])"
            ),
            &routines.pull_back,
            &[c, y, ("__w", "array"), f, ("__g", "array_mut")],
        ),
        (
            format!(
                "initial_by_parameters<{CONSTANT}, __K: __p::Sink<__C>>(&self, __c: &[__C], __k: &mut __K)"
            ),
            &routines.initial_by_parameters,
            &[c],
        ),
        (
            format!("prepare<{CONSTANT}>(&self, __c: &[__C], __h: &mut [__C])"),
            &routines.prepare,
            &[c, ("__h", "array_mut")],
        ),
        (
            format!("initial<{CONSTANT}>(&self, __c: &[__C], __y: &mut [__C])"),
            &routines.initial,
            &[c, ("__y", "array_mut")],
        ),
        (
            format!("evaluate<{ALGEBRA}>({POINT}, __f: &mut [__A::Value])"),
            &routines.evaluate,
            &[c, y, f],
        ),
        (
            format!(
                "differentiate<{ALGEBRA}, __K: __p::Sink<__A::Value>>({POINT}, __f: &mut [__A::Value], __k: &mut __K, __g: &mut [__A::Value])"
            ),
            &routines.differentiate,
            &[c, y, f],
        ),
        (
            format!("monitor_equations<{ALGEBRA}>({POINT}, {REPORT})"),
            &routines.monitors[0],
            &[c, y],
        ),
        (format!("monitor_switches<{ALGEBRA}>({POINT}, {REPORT})"), &routines.monitors[1], &[c, y]),
        (
            format!("mass<{CONSTANT}, __K: __p::Sink<__C>>(&self, __c: &[__C], __k: &mut __K)"),
            &routines.mass,
            &[c],
        ),
        (
            format!("output<{ALGEBRA}>({POINT}, __which: usize, __out: &mut __A::Value)"),
            &cases(&routines.outputs),
            &[c, y],
        ),
        (
            format!(
                "conditions<{ALGEBRA}>({POINT}, __put: &mut impl ::core::ops::FnMut(usize, __A::Mask))"
            ),
            &routines.conditions,
            &[c, y],
        ),
        (
            format!(
                "schedule<{CONSTANT}>(&self, __c: &[__C], __put: &mut impl ::core::ops::FnMut(usize, __p::Timing<__C>))"
            ),
            &routines.schedule,
            &[c],
        ),
        (
            format!("act<{ALGEBRA}>({POINT}, __which: usize, __f: &mut [__A::Value]) -> bool"),
            &acts.map_or(String::new(), |acts| format!("let mut __stops = false; {acts} __stops")),
            &[c, y, f],
        ),
        (
            "survey(&self, __s: &mut __p::Survey<'_>) -> __p::Surveyed".to_owned(),
            &survey
                .map_or(String::new(), |survey| format!("{survey} ::core::result::Result::Ok(())")),
            &[],
        ),
    ];
    let mut text =
        "#[inline(always)] fn extents(&self) -> Self::Extents { __extents(__sizes(self)) }"
            .to_owned();
    for (signature, body, vectors) in methods.iter().filter(|method| !method.1.is_empty()) {
        text += &format!(
            "#[inline(always)] fn {signature} {{ {} }}",
            with_preamble(model, routines, body, vectors)
        );
    }
    text
}

fn free_functions(model: &Model, routines: &Routines) -> String {
    let (sizes, extents) = (model.sizes.len(), extent_count(model));
    let real = if model.graph.is_generic { "<__R: __p::Real>" } else { "" };
    let defaults = routines.defaults.replace("__C", "__R");
    format!(
        "#[inline(always)] fn __extents(__n: [__p::Whole; {sizes}]) -> [__p::Extent; {extents}] {{
            let mut __e = [__p::Extent::EMPTY; {extents}]; {} __e
        }}
        #[inline] fn __defaults{real}(__n: [__p::Whole; {sizes}], __c: &mut [__R]) {{
            use __p::Number as _; let __e = __extents(__n); {defaults}
        }}",
        routines.extents
    )
}
