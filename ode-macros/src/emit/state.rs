//! The struct that holds a system's state.
//!
//! It is a plain struct of numbers if its size is known and modest. Otherwise it holds a `Vec`, and
//! its single values are reached as fields through `Deref`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Names;
use crate::dae::Dae;
use crate::model::Variable;
use crate::model::units::Unit;

/// With more values in arrays than this, a state is kept off the stack.
const MAX_INLINE_VALUES: i64 = 2048;

fn is_plain(dae: &Dae<'_>) -> bool {
    let has_arrays = dae.model.states().any(|(_, variable)| variable.is_array());
    dae.count(true).is_some_and(|count| !has_arrays || count <= MAX_INLINE_VALUES)
}

fn field(names: &Names<'_>, dae: &Dae<'_>, (k, variable): (usize, &Variable)) -> TokenStream {
    let (name, attributes, real) = (
        &names.variables[k],
        names.measured(variable.attributes, "A state.", variable.unit.as_ref()),
        &names.real,
    );
    let count = dae.variable_count(k).unwrap_or(0) as usize;
    let kind = if variable.is_array() { quote!([#real; #count]) } else { real.clone() };
    quote!(#attributes pub #name: #kind,)
}

fn generics(names: &Names<'_>) -> Option<TokenStream> {
    let real = &names.real;
    names.source.real.as_ref().map(|_| quote!(<#real = ::core::primitive::f64>))
}

pub fn definition(names: &Names<'_>, dae: &Dae<'_>) -> TokenStream {
    let (core, real, state, generics) = (names.core, &names.real, &names.state, generics(names));
    let (visibility, allowed) = (&names.source.visibility, super::lints::allowed());
    let (count, summary) =
        (dae.model.states().count(), format!("The state of [`{}`].", names.source.name.text));
    let fields = if !is_plain(dae) {
        quote!(__arrays: #core::__private::Arrays<#real, #count>)
    } else if count == 0 {
        quote!(__real: [#real; 0])
    } else {
        dae.model.states().map(|each| field(names, dae, each)).collect()
    };
    quote! {
        #[doc = #summary]
        #[repr(C)]
        #allowed
        #visibility struct #state #generics { #fields }
    }
}

/// A state of zeros for the system `self`.
pub fn blank(names: &Names<'_>, dae: &Dae<'_>) -> TokenStream {
    let state = &names.state;
    if is_plain(dae) {
        quote!(__p::zeros())
    } else {
        quote!(#state { __arrays: __p::Arrays::new(&__p::Declared::extents(self)) })
    }
}

pub fn methods(names: &Names<'_>, dae: &Dae<'_>) -> TokenStream {
    let (core, real, title) = (names.core, &names.real, names.state.to_string());
    let (generics, state) = (names.state_generics(real), names.state_type(real));
    let (values, values_mut, clone, own) = if is_plain(dae) {
        let count = dae.count(true).unwrap_or(0) as usize;
        let own = quote! {
            impl #generics ::core::marker::Copy for #state {}
            // SAFETY: it is `repr(C)`, and holds this many reals and nothing else.
            unsafe impl #generics __p::Flat for #state { type Real = #real; const COUNT: usize = #count; }
        };
        (quote!(__p::flat(self)), quote!(__p::flat_mut(self)), quote!(*self), own)
    } else {
        let clone = quote!(Self { __arrays: ::core::clone::Clone::clone(&self.__arrays) });
        (
            quote!(self.__arrays.values()),
            quote!(self.__arrays.values_mut()),
            clone,
            single_values(names, dae),
        )
    };
    let size = match dae.count(true).map(|count| count as usize) {
        Some(count) if is_plain(dae) => quote!(__p::Fixed<#count>),
        _ => quote!(__p::Dynamic),
    };
    let accessors =
        dae.model.states().enumerate().filter(|(_, (_, variable))| variable.is_array()).map(
            |(rank, (k, variable))| {
                let (name, name_mut) =
                    (&names.variables[k], format_ident!("{}_mut", variable.name.text));
                let attributes = names.measured(
                    variable.attributes,
                    "An array of states, row by row.",
                    variable.unit.as_ref(),
                );
                let (part, part_mut) = if is_plain(dae) {
                    (quote!(&self.#name), quote!(&mut self.#name))
                } else {
                    (quote!(self.__arrays.part(#rank)), quote!(self.__arrays.part_mut(#rank)))
                };
                quote! {
                    #attributes #[inline] pub fn #name(&self) -> &[#real] { #part }
                    #attributes #[inline] pub fn #name_mut(&mut self) -> &mut [#real] { #part_mut }
                }
            },
        );
    let serde = names.source.has_serde.then(|| serde(names, dae));
    let units = units(dae);
    let (texts, extents) =
        (dae.model.states().map(|(_, variable)| names.label(&variable.name)), extents(dae));
    quote! {
        impl #generics #state {
            /// All its values, in the order that they were declared.
            #[inline]
            pub fn as_slice(&self) -> &[#real] { #values }
            /// All its values, to change.
            #[inline]
            pub fn as_mut_slice(&mut self) -> &mut [#real] { #values_mut }
            #(#accessors)*
        }

        impl #generics #core::State for #state {
            type Real = #real;
            type Size = #size;
            #[inline(always)]
            fn values(&self) -> impl ::core::iter::Iterator<Item = &#real> { self.as_slice().iter() }
            #[inline(always)]
            fn values_mut(&mut self) -> impl ::core::iter::Iterator<Item = &mut #real> { self.as_mut_slice().iter_mut() }
            #[inline]
            fn value_label(&self, __k: ::core::primitive::usize) -> __p::Label { __p::label_in_state(self, __k) }
            #units
        }

        impl #generics __p::Named for #state {
            const NAME: &'static str = #title;
            const NAMES: &'static [&'static str] = &[#(#texts),*];
            #[inline(always)]
            fn extents(&self) -> impl ::core::convert::AsRef<[__p::Extent]> { #extents }
            #[inline(always)]
            fn flat(&self) -> &[#real] { self.as_slice() }
            #[inline(always)]
            fn flat_mut(&mut self) -> &mut [#real] { self.as_mut_slice() }
        }

        // These are not derived, since a derive takes long to build for thousands of fields.
        #[automatically_derived]
        impl #generics ::core::clone::Clone for #state {
            #[inline]
            fn clone(&self) -> Self { #clone }
        }

        impl #generics ::core::cmp::PartialEq for #state {
            #[inline]
            fn eq(&self, __other: &Self) -> bool { self.as_slice() == __other.as_slice() }
        }

        impl #generics ::core::fmt::Debug for #state {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result { __p::debug_state(self, __f) }
        }

        #own
        #serde
    }
}

fn units(dae: &Dae<'_>) -> Option<TokenStream> {
    let states = dae.model.states().map(|(_, state)| (state.name.text.as_str(), &state.unit));
    let pair = |(name, unit): (&str, &Option<Unit>)| {
        let unit = unit.as_ref()?.to_string();
        Some(quote!((#name, #unit)))
    };
    let outputs = dae.model.outputs.iter().map(|output| (output.name.text.as_str(), &output.unit));
    let pairs: Vec<_> =
        states.chain(outputs).chain([("t", &dae.model.time_unit)]).filter_map(pair).collect();
    (!pairs.is_empty())
        .then(|| quote!(const __UNITS: &'static [(&'static str, &'static str)] = &[#(#pairs),*];))
}

/// A call that expands to nothing unless `ode-core` has its `serde` feature.
fn serde(names: &Names<'_>, dae: &Dae<'_>) -> TokenStream {
    let (parameter, state) =
        (names.source.real.as_ref().map(|_| &names.real), names.state_type(&names.real));
    let (sizes, is_fixed) = (dae.model.sizes.len(), dae.count(true).is_some());
    let zeros = if is_plain(dae) {
        quote!(|_| __p::zeros())
    } else {
        quote!(|__e| Self { __arrays: __p::Arrays::new(__e) })
    };
    quote!(__p::serde_for_state! { [#parameter] #state, __extents([0; #sizes]), #is_fixed, #zeros })
}

fn extents(dae: &Dae<'_>) -> TokenStream {
    let sizes = dae.model.sizes.len();
    if is_plain(dae) { quote!(__extents([0; #sizes])) } else { quote!(self.__arrays.extents()) }
}

/// Fields for the states that are no array, which adjoin in the `Vec`.
fn single_values(names: &Names<'_>, dae: &Dae<'_>) -> TokenStream {
    let is_single = |(_, variable): &(usize, &Variable)| !variable.is_array();
    let Some(first) = dae.model.states().position(|each| is_single(&each)) else {
        return TokenStream::new();
    };
    let fields: Vec<_> =
        dae.model.states().filter(is_single).map(|each| field(names, dae, each)).collect();
    let (real, count, parameters) = (&names.real, fields.len(), generics(names));
    let (generics, state) = (names.state_generics(real), names.state_type(real));
    let arguments = names.source.real.as_ref().map(|_| quote!(<#real>));
    quote! {
        /// The states that are no array.
        #[repr(C)]
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
        pub struct __Singles #parameters { #(#fields)* }

        // SAFETY: it is `repr(C)`, and holds this many reals and nothing else.
        unsafe impl #generics __p::Flat for __Singles #arguments { type Real = #real; const COUNT: usize = #count; }

        impl #generics ::core::ops::Deref for #state {
            type Target = __Singles #arguments;
            fn deref(&self) -> &Self::Target { __p::view(self.__arrays.from(#first)) }
        }

        impl #generics ::core::ops::DerefMut for #state {
            fn deref_mut(&mut self) -> &mut Self::Target { __p::view_mut(self.__arrays.from_mut(#first)) }
        }
    }
}
