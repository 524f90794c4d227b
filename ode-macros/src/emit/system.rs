//! The struct that holds a system's parameters, and its methods.

use proc_macro2::{Group, TokenStream};
use quote::quote;

use super::{Names, documented};
use crate::model::{Model, OutsideKind};
use crate::symbolic::Op;
use crate::syntax::attributes::{arguments_of, attribute, brackets, ungrouped};

/// A larger array of parameters is a `Vec`, to keep it off the stack.
const MOST_INLINE_VALUES: i64 = 16_384;

/// The lengths of the Rust array that holds a parameter, or none if a `Vec` does.
pub fn stored_lengths(model: &Model, parameter: usize) -> Option<Vec<i64>> {
    model.lengths(parameter).filter(|_| model.variable_count(parameter) <= Some(MOST_INLINE_VALUES))
}

fn inputs(model: &Model) -> impl Iterator<Item = &crate::model::Outside> {
    model.outside.iter().filter(|outside| matches!(outside.kind, OutsideKind::Input))
}

fn has_defaults(model: &Model) -> bool {
    model.parameters().all(|(_, parameter)| parameter.has_value)
}

fn has_default(model: &Model) -> bool {
    has_defaults(model)
        && model.sizes.iter().all(|size| size.default.is_some())
        && inputs(model).next().is_none()
}

fn needs_marker(names: &Names<'_>, model: &Model) -> bool {
    names.source.real.is_some() && model.parameters().next().is_none()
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

pub fn definition(names: &Names<'_>, model: &Model) -> TokenStream {
    let (source, core, real, input_types) = (names.source, names.core, &names.real, &names.inputs);
    let sizes = model.sizes.iter().map(|size| {
        let (name, attributes) = (&size.name.ident, documented(&size.attributes, "A size."));
        quote!(#attributes pub #name: ::core::primitive::usize,)
    });
    let parameters = model.parameters().map(|(k, parameter)| {
        let (name, attributes) =
            (&parameter.name.ident, documented(&parameter.attributes, "A parameter."));
        let nested = |inner, length: i64| {
            let length = length as usize;
            quote!([#inner; #length])
        };
        let kind = stored_lengths(model, k)
            .map_or(quote!(#core::__private::Vec<#real>), |lengths| {
                lengths.into_iter().rev().fold(real.clone(), nested)
            });
        quote!(#attributes pub #name: #kind,)
    });
    let input_fields = inputs(model).zip(input_types).map(|(input, kind)| {
        let (name, attributes) = (&input.name.ident, documented(&input.attributes, "An input."));
        quote!(#attributes pub #name: #kind,)
    });
    let marker = needs_marker(names, model)
        .then(|| quote!(#[doc(hidden)] pub __real: ::core::marker::PhantomData<#real>,));
    let generics = match &source.real {
        Some(_) if input_types.is_empty() => quote!(<#real = ::core::primitive::f64>),
        _ => names.generics(real),
    };
    let is_copy = model.parameters().all(|(k, _)| stored_lengths(model, k).is_some());
    let copy = is_copy.then(|| quote!(::core::marker::Copy,));
    let comparable =
        input_types.is_empty().then(|| quote!(::core::fmt::Debug, ::core::cmp::PartialEq));
    let ours = [
        ("Clone", true),
        ("Copy", is_copy),
        ("Debug", true),
        ("PartialEq", comparable.is_some()),
        ("Default", has_default(model)),
    ];
    let ours: Vec<&str> =
        ours.into_iter().filter_map(|(name, is_ours)| is_ours.then_some(name)).collect();
    let attributes = documented(
        &without_derives(&source.attributes, &ours),
        "A system of differential equations.",
    );
    let (visibility, name, listing) =
        (&source.visibility, &names.system, super::text::documentation(source));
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

pub fn methods(names: &Names<'_>, model: &Model, equations: &str) -> TokenStream {
    let (core, real) = (names.core, &names.real);
    let (generics, system, state) =
        (names.generics(real), names.system_type(real), names.state_type(real));
    let outputs = model.outputs.iter().enumerate().map(|(k, output)| {
        let (name, attributes) = (
            &output.name.ident,
            documented(&output.attributes, "An output, at time `t` and state `y`."),
        );
        quote! {
            #attributes
            #[inline]
            pub fn #name(&self, __t: #real, __y: &#state) -> #real {
                __p::output(self, #k, __t, __y.as_slice())
            }
        }
    });
    let (blank, constructors) = (super::state::blank(names, model), constructors(names, model));
    let latex = super::latex::equations(names.source);
    let debug = (!names.inputs.is_empty()).then(|| debug(names, model));
    quote! {
        impl #generics #system {
            /// The equations and their Jacobian, as text.
            pub const EQUATIONS: &'static ::core::primitive::str = #equations;

            /// The equations as an `aligned` environment of LaTeX, for use in maths mode.
            pub const LATEX: &'static ::core::primitive::str = #latex;

            /// The declared initial state, for these parameters.
            #[inline]
            pub fn initial_state(&self) -> #state {
                let mut __y = #blank;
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
                let mut __f = #blank;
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

/// `Default`, and the like of it for systems with sizes or inputs.
fn constructors(names: &Names<'_>, model: &Model) -> TokenStream {
    if !has_defaults(model) {
        return TokenStream::new();
    }
    let (real, input_types) = (&names.real, &names.inputs);
    let (generics, system) = (names.generics(real), names.system_type(real));
    let size_names: Vec<_> = model.sizes.iter().map(|size| &size.name.ident).collect();
    let sizes: Vec<_> = (0..size_names.len()).map(|k| quote::format_ident!("__size{k}")).collect();
    let input_names: Vec<_> = inputs(model).map(|input| &input.name.ident).collect();
    let given: Vec<_> =
        (0..input_names.len()).map(|k| quote::format_ident!("__input{k}")).collect();
    let ranks = super::operations::ranks(model);
    let parameters = model.parameters().map(|(k, parameter)| {
        let (name, rank) = (&parameter.name.ident, ranks[k]);
        match stored_lengths(model, k).map(|lengths| lengths.len()) {
            Some(0) => quote!(#name: __values.one(),),
            Some(1) => quote!(#name: __values.array(),),
            Some(_) => quote!(#name: __values.matrix(),),
            None => quote!(#name: __values.vec(&__e[#rank]),),
        }
    });
    let marker = needs_marker(names, model).then(|| quote!(__real: ::core::marker::PhantomData,));
    let body = quote! {
        let __n = [#(__p::whole(#sizes)),*];
        let __e = __extents(__n);
        let mut __values = __p::Defaults::<Self>::new(&__e, |__c| __defaults(__n, __c));
        Self { #(#size_names: #sizes,)* #(#parameters)* #(#input_names: #given,)* #marker }
    };
    let default_size = |size: &crate::model::Size| {
        Some(match model.graph.op(size.default?) {
            Op::Outside(k) => {
                let constant = &model.outside[k].name.ident;
                quote!(#constant)
            }
            _ => {
                let count = model.graph.value(size.default?).unwrap_or(0.0) as usize;
                quote!(#count)
            }
        })
    };
    let defaults = model.sizes.iter().map(default_size).collect::<Option<Vec<_>>>();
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
fn debug(names: &Names<'_>, model: &Model) -> TokenStream {
    let (generics, system, title) = (
        names.generics(&names.real),
        names.system_type(&names.real),
        names.source.name.to_string(),
    );
    let fields = model
        .sizes
        .iter()
        .map(|size| &size.name)
        .chain(model.parameters().map(|(_, parameter)| &parameter.name));
    let (texts, idents): (Vec<_>, Vec<_>) = fields.map(|name| (&name.text, &name.ident)).unzip();
    quote! {
        impl #generics ::core::fmt::Debug for #system {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __f.debug_struct(#title) #(.field(#texts, &self.#idents))* .finish_non_exhaustive()
            }
        }
    }
}
