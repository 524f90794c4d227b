//! How much code a large model takes.

use proc_macro2::{TokenStream, TokenTree};

use super::networks::{Random, combustion, signalling};
use super::{expansion_of, model_of, plan_of};

/// The tokens of each function in an expansion, by its name.
fn functions(tokens: TokenStream, found: &mut Vec<(String, TokenStream)>) {
    let (mut name, mut follows_fn) = (None, false);
    for token in tokens {
        match &token {
            TokenTree::Ident(word) if follows_fn => name = Some(word.to_string()),
            TokenTree::Group(body) if body.delimiter() == proc_macro2::Delimiter::Brace => {
                match name.take() {
                    Some(name) => found.push((name, body.stream())),
                    None => functions(body.stream(), found),
                }
            }
            _ => {}
        }
        follows_fn = matches!(&token, TokenTree::Ident(word) if word == "fn");
    }
}

fn function(source: &str, name: &str) -> String {
    let mut found = Vec::new();
    functions(expansion_of(source.parse().unwrap()), &mut found);
    found.into_iter().find(|function| function.0 == name).unwrap().1.to_string()
}

#[test]
fn the_jacobian_takes_a_small_multiple_of_the_operations_of_f() {
    let random = &mut Random(1);
    for source in
        [combustion(10, 30, random), combustion(40, 200, random), signalling(200, 600, random)]
    {
        let model = model_of(&source);
        let plan = plan_of(&model);
        let [f, jacobian, adjoint] =
            [&plan.routines.evaluate, &plan.routines.differentiate, &plan.routines.pull_back]
                .map(|routine| routine.forms.order.len());
        // Every column pushed through would take as many times f as there are species.
        let entries = plan.jacobian.concat().len();
        assert!(jacobian < 6 * f + entries, "{jacobian} for {entries} entries, where f has {f}");
        assert!(adjoint < 5 * f, "{adjoint}, where f has {f}");
    }
}

#[test]
fn a_large_network_is_a_few_loops() {
    let mut found = Vec::new();
    functions(expansion_of(signalling(300, 4000, &mut Random(2)).parse().unwrap()), &mut found);
    for name in ["evaluate", "differentiate", "pull_back"] {
        let body = found.iter().find(|function| function.0 == name).unwrap().1.to_string();
        let operations = body.matches("__A ::").count();
        assert!((3..150).contains(&operations), "`{name}` has {operations} operations");
    }
}

#[test]
fn the_parts_of_a_long_function_compute_nothing_twice() {
    // With a loop in it, a system is written out however long it is.
    let source = combustion(12, 60, &mut Random(3));
    let with_loop = "{ size n; state u[0..n]; for i in 0..n { du[i]/dt = T; }";
    let body = function(&source.replacen('{', with_loop, 1), "differentiate");
    assert!(body.matches("outline").count() > 1);
    let computed = body.split(';').filter_map(|statement| statement.split_once("= __A ::"));
    let mut names: Vec<&str> =
        computed.filter_map(|(left, _)| left.split_whitespace().last()).collect();
    names.retain(|name| name.starts_with("__v") && !name.ends_with(']'));
    let count = names.len();
    names.sort_unstable();
    names.dedup();
    assert!(count > 2000 && names.len() == count, "{} of {count} differ", names.len());
}

#[test]
fn outputs_share_what_they_have_in_common() {
    let outputs: String = (0..30).map(|k| format!("output rate{k} = w{k}/rho;")).collect();
    let source = combustion(30, 100, &mut Random(4));
    let model = model_of(&format!("{} {outputs} }}", source.trim_end_matches('}')));
    let routines = plan_of(&model).routines;
    let total: usize = routines.outputs.iter().map(|routine| routine.length()).sum();
    assert!(total <= routines.evaluate.length(), "{total}");
    assert!(routines.outputs.iter().all(|routine| routine.table.is_some()));
}

#[test]
fn exponentials_share_lanes_unless_their_last_digits_matter() {
    let single_calls = |wrapped: &str, name: &str| {
        let terms = Vec::from_iter((1..=12).map(|k| wrapped.replace('E', &format!("exp({k}*x)"))));
        let source = format!(
            "struct S {{ param n = 2; state x, y; dx/dt = {}; dy/dt = x; }}",
            terms.join("+")
        );
        function(&source, name).replace(' ', "").matches("apply::<__p::Exp>").count()
    };
    for name in ["evaluate", "differentiate"] {
        assert_eq!(single_calls("1/(1 + (y*E)^n)", name), 0, "{name}");
        assert_eq!(single_calls("sqrt(y - E)", name), 12, "{name}");
    }
}
