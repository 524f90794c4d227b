//! Tests of the stages together, without the compiler.

mod interpreter;
mod robustness;
mod scopes;
mod spans;
mod tree;
mod values;

use proc_macro2::TokenStream;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::diagnostics::Diagnostics;
use crate::model::{self, Model};
use crate::syntax;

/// Runs `check` on values that are the same in every run, and shrinks one that fails.
fn for_random<S: Strategy>(cases: u32, strategy: S, check: impl Fn(S::Value)) {
    let rng_seed = RngSeed::Fixed(1);
    let config = Config { cases, rng_seed, failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        check(value);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}

/// The model of one system that has no mistakes.
fn model_of(source: &str) -> Model {
    let mut errors = Diagnostics::default();
    let systems = syntax::parse(source.parse().unwrap(), &mut Default::default(), &mut errors);
    let model = model::build(&systems[0], &mut errors);
    assert_eq!(errors.messages(), [""; 0], "{source}");
    model
}

fn expansion_of(input: TokenStream) -> TokenStream {
    crate::expand(quote::quote!([ode_core] #input))
}
