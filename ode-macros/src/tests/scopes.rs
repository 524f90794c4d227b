//! Each `let` nests a scope in debug information, and LLVM overflows its stack on thousands.

use proc_macro2::{TokenStream, TokenTree};

use super::expansion_of;

/// The most `let`s that are in force at any one place.
fn depth(tokens: TokenStream) -> usize {
    let (mut open, mut deepest) = (0, 0);
    for token in tokens {
        match token {
            TokenTree::Ident(word) if word == "let" => open += 1,
            TokenTree::Group(group) => deepest = deepest.max(open + depth(group.stream())),
            _ => {}
        }
    }
    deepest.max(open)
}

/// The depth of a system that mentions too many names to get anchors for an editor.
fn depth_of(statements: &str) -> usize {
    let expansion = expansion_of(format!("struct S {{ {statements} }}").parse().unwrap());
    assert!(!expansion.to_string().contains("compile_error"));
    depth(expansion)
}

#[test]
fn a_long_sum_nests_few_scopes() {
    // With a loop in it, a system is written out however long it is.
    let terms: Vec<String> = (1..=1500).map(|k| format!("y/({k} + exp(y/{k}))")).collect();
    let depth = depth_of(
        &(format!("size n; state y, u[0..n]; dy/dt = {};", terms.join(" + "))
            + "for i in 0..n { du[i]/dt = y; }"),
    );
    assert!(depth < 500, "{depth}");
}

#[test]
fn a_long_solve_nests_few_scopes() {
    let each = |k: usize| format!("state y{k}; dy{k}/dt = y{} - y{k};", k / 2);
    let depth = depth_of(&(0..900).map(each).collect::<String>());
    assert!(depth < 500, "{depth}");
}
