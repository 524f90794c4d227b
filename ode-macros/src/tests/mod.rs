//! Tests of the stages together, without the compiler.

mod interpreter;
mod networks;
mod robustness;
mod scopes;
mod sizes;
mod spans;
mod tables;
mod tree;
mod values;

use proc_macro2::TokenStream;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::diagnostics::Diagnostics;
use crate::model::Model;
use crate::plan::Plan;
use crate::{resolve, syntax};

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
    let (mut errors, (mut predicates, mut table)) = (Diagnostics::default(), Default::default());
    let systems = syntax::parse(source.parse().unwrap(), &mut predicates, &mut table, &mut errors);
    let (model, _) = resolve::resolve(&systems[0], &mut errors);
    assert_eq!(errors.errors(), [], "{source}");
    model
}

fn plan_of(model: &Model) -> Plan<'_> {
    let mut errors = Diagnostics::default();
    let plan = crate::compile(model, false, &mut errors).unwrap();
    assert_eq!(errors.errors(), []);
    plan
}

fn expansion_of(input: TokenStream) -> TokenStream {
    crate::expand(quote::quote!([ode_core] #input))
}
