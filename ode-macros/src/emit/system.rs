//! The struct that holds a system's parameters, and its methods.

use proc_macro2::{Group, TokenStream};
use quote::quote;

use super::{Names, documented};
use crate::dae::Dae;
use crate::plan::Plan;
use crate::symbolic::{Id, Level, Op};
use crate::syntax::attributes::{arguments_of, attribute, brackets, ungrouped};

/// A larger array of parameters is a `Vec`, to keep it off the stack.
const MAX_INLINE_VALUES: i64 = 16_384;

/// The lengths of the Rust array that holds a parameter, or none if a `Vec` does.
pub fn stored_lengths(dae: &Dae<'_>, parameter: usize) -> Option<Vec<i64>> {
    dae.lengths(parameter).filter(|_| dae.variable_count(parameter) <= Some(MAX_INLINE_VALUES))
}

fn has_defaults(dae: &Dae<'_>) -> bool {
    dae.model.parameters().all(|(_, parameter)| parameter.value.is_some())
}

fn has_default(dae: &Dae<'_>) -> bool {
    has_defaults(dae)
        && dae.model.sizes.iter().all(|size| size.default.is_some())
        && dae.model.inputs().next().is_none()
}

fn needs_marker(names: &Names<'_>, dae: &Dae<'_>) -> bool {
    names.source.real.is_some() && dae.model.parameters().next().is_none()
}

/// The user's attributes, without the derives that would clash with ours.
fn without_derives(given: &TokenStream, ours: &[&str]) -> TokenStream {
    let is_ours = |path: &TokenStream| {
        let name = ungrouped(path.clone()).pop().map(|name| name.to_string());
        name.is_some_and(|name| ours.contains(&name.as_str()))
    };
    let without = |group: Group| match arguments_of("derive", group.stream()) {
        Some(mut paths) => {
            paths.retain(|path| !is_ours(path));
            quote!(#(#[derive(#paths)])*)
        }
        None => attribute(group.stream(), &group),
    };
    brackets(given).map(without).collect()
}

pub fn definition(names: &Names<'_>, dae: &Dae<'_>, listing: &str) -> TokenStream {
    let (source, core, real, input_types) = (names.source, names.core, &names.real, &names.inputs);
    let sizes = dae.model.sizes.iter().map(|size| {
        let (name, attributes) =
            (names.ident(&size.name), names.documented(size.attributes, "A size."));
        quote!(#attributes pub #name: ::core::primitive::usize,)
    });
    let parameters = dae.model.parameters().map(|(k, parameter)| {
        let (name, attributes) = (
            &names.variables[k],
            names.measured(parameter.attributes, "A parameter.", parameter.unit.as_ref()),
        );
        let kind = stored_lengths(dae, k)
            .map_or(quote!(#core::__private::Vec<#real>), |lengths| nested(real.clone(), &lengths));
        quote!(#attributes pub #name: #kind,)
    });
    let input_fields = dae.model.inputs().zip(input_types).map(|(input, kind)| {
        let (name, attributes) = (
            names.ident(&input.name),
            names.measured(input.attributes, "An input.", input.unit.as_ref()),
        );
        quote!(#attributes pub #name: #kind,)
    });
    let marker = needs_marker(names, dae)
        .then(|| quote!(#[doc(hidden)] pub __real: ::core::marker::PhantomData<#real>,));
    let generics = match &source.real {
        Some(_) if input_types.is_empty() => quote!(<#real = ::core::primitive::f64>),
        _ => names.generics(real),
    };
    let is_copy = dae.model.parameters().all(|(k, _)| stored_lengths(dae, k).is_some());
    let copy = is_copy.then(|| quote!(::core::marker::Copy,));
    let comparable =
        input_types.is_empty().then(|| quote!(::core::fmt::Debug, ::core::cmp::PartialEq));
    let ours = [
        ("Clone", true),
        ("Copy", is_copy),
        ("Debug", true),
        ("PartialEq", comparable.is_some()),
        ("Default", has_default(dae)),
    ];
    let ours: Vec<&str> =
        ours.into_iter().filter_map(|(name, is_ours)| is_ours.then_some(name)).collect();
    let attributes = documented(
        &without_derives(&source.attributes, &ours),
        "A system of differential equations.",
    );
    let (visibility, name) = (&source.visibility, &names.system);
    let allowed = super::lints::allowed();
    quote! {
        #attributes
        #[doc = #listing]
        #[derive(::core::clone::Clone, #copy #comparable)]
        #allowed
        #visibility struct #name #generics {
            #(#sizes)*
            #(#parameters)*
            #(#input_fields)*
            #marker
        }
    }
}

pub fn methods(names: &Names<'_>, plan: &Plan<'_>, equations: &str) -> TokenStream {
    let dae = &plan.dae;
    let (core, real) = (names.core, &names.real);
    let (generics, system, state) =
        (names.generics(real), names.system_type(real), names.state_type(real));
    let outputs = dae.model.outputs.iter().enumerate().map(|(k, output)| {
        let (name, attributes) = (
            names.ident(&output.name),
            names.measured(output.attributes, output.summary, output.unit.as_ref()),
        );
        let (kind, body) = output_value(names, dae, k);
        quote! {
            #attributes
            #[inline]
            pub fn #name(&self, __t: #real, __y: &#state) -> #kind { #body }
        }
    });
    let constructors = constructors(names, plan);
    let latex = super::latex::equations(names.source, equations);
    let debug = (!names.inputs.is_empty()).then(|| debug(names, dae));
    quote! {
        impl #generics #system {
            /// The equations and their Jacobian, as text.
            pub const EQUATIONS: &'static ::core::primitive::str = #equations;

            /// The equations as an `aligned` environment of LaTeX, for use in maths mode.
            pub const LATEX: &'static ::core::primitive::str = #latex;

            /// The declared initial state, for these parameters.
            #[inline]
            pub fn initial_state(&self) -> #state {
                let mut __y = __p::Declared::blank(self);
                __p::initial(self, __y.as_mut_slice());
                __y
            }

            /// The problem of going from the declared initial state at `t0` to `t1`.
            #[inline]
            pub fn ivp(&self, __t0: #real, __t1: #real) -> #core::Ivp<'_, Self> {
                __p::declared(self, Self::initial_state(self), __t0, __t1)
            }

            /// The right-hand side, f(t, y).
            #[inline]
            pub fn derivative(&self, __t: #real, __y: &#state) -> #state {
                let mut __f = __p::Declared::blank(self);
                __p::derivative(self, __t, __y.as_slice(), __f.as_mut_slice());
                __f
            }

            /// The exact Jacobian, ∂f/∂y.
            #[inline]
            pub fn jacobian_at(&self, __t: #real, __y: &#state) -> #core::Matrix<Self> {
                #core::Matrix::__at(self, __t, __y.as_slice())
            }

            #(#outputs)*
        }

        #constructors
        #debug
    }
}

/// The type of an output, and what computes it.
fn output_value(names: &Names<'_>, dae: &Dae<'_>, k: usize) -> (TokenStream, TokenStream) {
    let (real, at) = (&names.real, quote!((#k, __t, __y.as_slice())));
    let length = |level: &Level| match *level {
        Level::Loop { to, .. } => dae.graph.integer_value(to).map(|length| length.max(0)),
        Level::Guard(_) => None,
    };
    let lengths: Option<Vec<i64>> = dae.outputs[k].nest.iter().map(length).collect();
    let is_small = |lengths: &Vec<i64>| {
        lengths.iter().copied().fold(1, i64::saturating_mul) <= MAX_INLINE_VALUES
    };
    match lengths.filter(is_small).as_deref() {
        None => (quote!(__p::Vec<#real>), quote!(__p::vec_output(self, #at))),
        Some([]) => (real.clone(), quote!(__p::output(self, #k, __t, __y.as_slice()))),
        Some(lengths) => {
            let (filled, flatten) = (
                nested(quote!(__t), lengths),
                lengths[1..].iter().map(|_| quote!(.as_flattened_mut())),
            );
            let body = quote! {
                let mut __values = #filled;
                __p::array_output(self, #at, __values.as_mut_slice() #(#flatten)*);
                __values
            };
            (nested(real.clone(), lengths), body)
        }
    }
}

/// Rust's arrays of these lengths around `inner`, which is a type or a value.
fn nested(inner: TokenStream, lengths: &[i64]) -> TokenStream {
    lengths
        .iter()
        .rev()
        .map(|&length| length as usize)
        .fold(inner, |inner, length| quote!([#inner; #length]))
}

/// What takes the defaults in order, and the fields that get them. Single values that adjoin are
/// taken together, since thousands of calls in one function take minutes to optimise.
fn default_fields(names: &Names<'_>, plan: &Plan<'_>) -> (TokenStream, TokenStream) {
    let rank = |(k, _)| (k, stored_lengths(&plan.dae, k).map(|lengths| lengths.len()));
    let parameters: Vec<_> = plan.dae.model.parameters().map(rank).collect();
    let (mut takes, mut fields) = (TokenStream::new(), Vec::new());
    for group in parameters.chunk_by(|a, b| a.1 == Some(0) && b.1 == Some(0)) {
        let ((first, rank), count) = (group[0], group.len());
        let (taken, number) = (quote::format_ident!("__taken{first}"), plan.numbers[first]);
        takes.extend(match rank {
            Some(0) => quote!(let #taken = __values.array::<#count>();),
            Some(1) => quote!(let #taken = __values.array();),
            Some(2) => quote!(let #taken = __values.matrix();),
            Some(_) => quote!(let #taken = __values.tensor();),
            None => quote!(let #taken = __values.vec(&__e[#number]);),
        });
        fields.extend(group.iter().enumerate().map(|(place, &(k, _))| {
            let name = &names.variables[k];
            if rank == Some(0) { quote!(#name: #taken[#place],) } else { quote!(#name: #taken,) }
        }));
    }
    (takes, quote!(#(#fields)*))
}

/// `Default`, and the like of it for systems with sizes or inputs.
fn constructors(names: &Names<'_>, plan: &Plan<'_>) -> TokenStream {
    let dae = &plan.dae;
    if !has_defaults(dae) {
        return TokenStream::new();
    }
    let (real, input_types) = (&names.real, &names.inputs);
    let (generics, system) = (names.generics(real), names.system_type(real));
    let size_names: Vec<_> = dae.model.sizes.iter().map(|size| names.ident(&size.name)).collect();
    let sizes: Vec<_> = (0..size_names.len()).map(|k| quote::format_ident!("__size{k}")).collect();
    let input_names: Vec<_> = dae.model.inputs().map(|input| names.ident(&input.name)).collect();
    let given: Vec<_> =
        (0..input_names.len()).map(|k| quote::format_ident!("__input{k}")).collect();
    let (takes, parameters) = default_fields(names, plan);
    let marker = needs_marker(names, dae).then(|| quote!(__real: ::core::marker::PhantomData,));
    let body = quote! {
        let __n = [#(__p::integer(#sizes)),*];
        let __e = __extents(__n);
        let mut __values = __p::Defaults::<Self>::new(&__e, |__c| __defaults(__n, __c));
        #takes
        Self { #(#size_names: #sizes,)* #parameters #(#input_names: #given,)* #marker }
    };
    let default_size = |default: &Option<Id>| {
        Some(match dae.graph.op((*default)?) {
            Op::Extern(k) => {
                let constant = names.tokens.ident(&dae.model.externs[k].name);
                quote!(#constant)
            }
            _ => {
                let count = dae.graph.value((*default)?).unwrap_or(0.0) as usize;
                quote!(#count)
            }
        })
    };
    let defaults = dae.size_defaults.iter().map(default_size).collect::<Option<Vec<_>>>();
    let with_default_sizes = defaults
        .map(|defaults| quote!(#(let #sizes: ::core::primitive::usize = #defaults;)* #body));
    let with_sizes = (!sizes.is_empty()).then(|| quote! {
        /// The system with these sizes, then any inputs, and the default parameters for them.
        pub fn with_sizes(#(#sizes: ::core::primitive::usize,)* #(#given: #input_types),*) -> Self { #body }
    });
    let with_inputs = with_default_sizes.as_ref().filter(|_| !given.is_empty()).map(|body| {
        quote! {
            /// The system with these inputs, and the default parameters.
            pub fn with_inputs(#(#given: #input_types),*) -> Self { #body }
        }
    });
    let default = with_default_sizes.filter(|_| given.is_empty()).map(|body| {
        quote! {
            impl #generics ::core::default::Default for #system {
                #[inline]
                fn default() -> Self { #body }
            }
        }
    });
    quote!(impl #generics #system { #with_sizes #with_inputs } #default)
}

/// Closures cannot be printed, so `derive` will not do for a system with inputs.
fn debug(names: &Names<'_>, dae: &Dae<'_>) -> TokenStream {
    let (generics, system, title) =
        (names.generics(&names.real), names.system_type(&names.real), names.system.to_string());
    let fields = dae
        .model
        .sizes
        .iter()
        .map(|size| &size.name)
        .chain(dae.model.parameters().map(|(_, parameter)| &parameter.name));
    let (texts, idents): (Vec<_>, Vec<_>) =
        fields.map(|name| (&name.text, names.ident(name))).unzip();
    quote! {
        impl #generics ::core::fmt::Debug for #system {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __f.debug_struct(#title) #(.field(#texts, &self.#idents))* .finish_non_exhaustive()
            }
        }
    }
}
