//! Whatever goes in, Rust comes out.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use quote::quote;

use super::{expansion_of, for_random};
use crate::diagnostics::Diagnostics;
use crate::map::hash_of;

const WORDS: &str = "struct pub param state const size let fn output input extern with discrete \
    event when at every from stop hamiltonian for in if else sum t dt dt2 pi d d2 x y u v i j n N k \
    dx dy du d2x d_ dself d2Self dx_dt _ self crate r#in σ dσ sin pow clamp floor min log \
    reaction part lagrangian forces unit time after rate norm cross diff true m s I @ -> <-> \
    0 1 2 3 0.5 1. 1e308 1e999 2x 0x1f 1u8 100000 4294967296 9223372036854775807 \"text\" 'c' \
    + - * / ^ % = == != < <= > >= && || ! , ; : :: . .. ..= ** += | ? $ dx/dt d2x/dt2 0..n";

/// Between them, these use every kind of statement.
const VALID: [&str; 13] = [
    "pub struct A<T> { param k = 2, m = k/3; const N = 3; state x = sqrt(k), y;
        fn hill(u, n) = u^n/(1 + u^n); let v = if x < 0 && t > 1 { -x } else { clamp(y, 0, N) };
        dx/dt = hill(v, 2) - pi; dy/dt = -m*x^-2; output energy = x*y; }",
    "struct B { size n = 4; param k[i in 0..n] = i; state u[i in 0..n] = 1;
        for i in 0..n { let v = if i == 0 { 1 } else { u[i - 1] };
            du[i]/dt = v + sum(j in 0..n if j != i, k[j]*u[(j + 1) % n]); } }",
    "struct C { const N = 2; param k[i in 0..N] = [1, 2]; state u[i in 0..N, j in 0..=N] = i*j;
        for j in 0..3 { du[0, j]/dt = k[1]; for i in 1..N { du[i, j]/dt = u[i - 1, j]; } }
        event full when u[0, 0] == 1 { for j in 0..N { u[1, j] = 0; } } }",
    "struct D { param k = 1; state x = 1, y, v; k*dx/dt - dy/dt = v; dy/dt = x; 0 = x + y - v; }",
    "struct E { input f; extern const G; extern fn g(v) with h; discrete k = 1; state x, dx/dt = 1;
        d2x/dt2 = f(t) - G*g(dx/dt); event a when x < 0 { dx/dt = -dx/dt; if k > 2 { stop; } }
        event b at [0, 1] { k = k + 1; } event c every 2 from 1 { x = 0; } }",
    "struct F { state x = 1, y, u, v; hamiltonian (x, u), (y, v) = (u^2 + v^2)/2 - 1/hypot(x, y); }",
    "struct G { size n = 2; param k[n, 3] = 1; state x[3] = [1, 2, 3], u[n]; fn f(v) = v/norm(v);
        let y = cross(x, f(x)); dx/dt = transpose(k) @ u - diff(dot(y, y), x); du/dt = k @ y;
        output v = u*sum(u); event a when t % 2 < 1 { u *= 2; x[0] += round(t); } }",
    "struct H { const N = 3; state x, y, u[N]; reaction 2 x + y <-> u[0], 1, t; dy/dt += 1;
        for i in 1..N { reaction u[i - 1] -> i u[i], rate = x; } reaction 0 -> u, 2; }",
    "struct K { state x, y = 1, y_dt, u; x*du/dt = 1;
        lagrangian (x, y) = (dx/dt)^2 + cos(y)*dx/dt*dy/dt + (dy/dt)^2 - y, forces (u, 0); }",
    "struct L { time: s; unit u = 2*m; param k: 1/s^2 = 1; state x: u; d2x/dt2 = -k*x; output y: u^2 = x^2; }",
    "struct M { state x = 1, y, k, u; d2x/dt2 = -k*x; d2y/dt2 = -k*y - 1; 0 = x^2 + y^2 - u; 0 = u - 1; }",
    "struct N { size n = 2; param k[n] = 1; state u[n]; du/dt = k;
        for i in 0..n { event a at k[i] { u[i] += i; } event b when u[i] > 1 after k[i] { stop; } } }",
    "struct I { param k = 1; state x; output y = k*x; dx/dt = -y; }
        struct J { part u = I { k: v.x }; part v = I { x: 2 }; output y = u.y + dv.x/dt; }",
];

fn words() -> impl Strategy<Value = TokenStream> {
    select(WORDS.split_whitespace().collect::<Vec<_>>()).prop_map(|word| word.parse().unwrap())
}

fn streams() -> impl Strategy<Value = TokenStream> {
    use Delimiter::{Brace, Bracket, Parenthesis};
    let piece = words().prop_recursive(3, 24, 5, |piece| {
        let delimiters = select(&[Brace, Bracket, Parenthesis, Delimiter::None][..]);
        let group = (delimiters, vec(piece, 0..6)).prop_map(|(delimiter, pieces)| {
            TokenTree::from(Group::new(delimiter, pieces.into_iter().collect())).into()
        });
        prop_oneof![3 => words(), 1 => group]
    });
    vec(piece, 0..16).prop_map(TokenStream::from_iter)
}

/// Takes the input through every stage but the last.
fn has_mistakes(input: TokenStream) -> bool {
    let (mut errors, (mut predicates, mut table)) = (Diagnostics::default(), Default::default());
    let mut systems = crate::syntax::parse(input, &mut predicates, &mut table, &mut errors);
    for (k, _) in crate::resolve::assemble(&mut systems, &mut errors) {
        let (model, _) = crate::resolve::resolve(&systems[k], &mut errors);
        crate::compile(&model, systems[k].is_part, &mut errors);
    }
    errors.count() > 0
}

fn assert_expands_to_rust(input: TokenStream) {
    // Systems with mistakes all expand to much the same, which is slow to check. One in 8 will do.
    if has_mistakes(input.clone()) && !hash_of(&input.to_string()).is_multiple_of(8) {
        return;
    }
    if let Err(error) = syn::parse2::<syn::File>(expansion_of(input.clone())) {
        panic!("{error}, in the expansion of {input}");
    }
}

fn assert_is_accepted(source: &str) {
    let output = expansion_of(source.parse().unwrap()).to_string();
    assert_eq!(output.split_once("compile_error").map(|(_, message)| message), None);
    assert!(output.contains("fn evaluate"));
}

#[test]
fn random_tokens() {
    for_random(300, streams(), |tokens| {
        assert_expands_to_rust(quote!(struct S { state x; #tokens }));
        assert_expands_to_rust(quote!(struct S { state x; dx/dt = #tokens; }));
        assert_expands_to_rust(tokens);
    });
}

fn token_count(tokens: TokenStream) -> usize {
    let count = |token| {
        if let TokenTree::Group(group) = token { 1 + token_count(group.stream()) } else { 1 }
    };
    tokens.into_iter().map(count).sum()
}

/// Passes each token through `edit`, those inside a group before the group itself.
fn edited(tokens: TokenStream, edit: &mut impl FnMut(TokenTree) -> TokenStream) -> TokenStream {
    let visit = |token| match token {
        TokenTree::Group(group) => {
            let inner = edited(group.stream(), edit);
            edit(Group::new(group.delimiter(), inner).into())
        }
        token => edit(token),
    };
    tokens.into_iter().map(visit).collect()
}

#[test]
fn valid_systems_with_tokens_dropped_added_or_replaced() {
    VALID.into_iter().for_each(assert_is_accepted);
    let mutations = vec((any::<Index>(), 0..3, words()), 1..3);
    for_random(1000, (select(&VALID[..]), mutations), |(source, mutations)| {
        let mut tokens: TokenStream = source.parse().unwrap();
        for (place, kind, word) in mutations {
            let mut left = place.index(token_count(tokens.clone())) as isize + 1;
            tokens = edited(tokens, &mut |token| {
                left -= 1;
                match (left, kind) {
                    (0, 0) => quote!(),
                    (0, 1) => quote!(#word #token),
                    (0, _) => word.clone(),
                    _ => token.into(),
                }
            });
        }
        assert_expands_to_rust(tokens);
    });
}

/// These still parse, and so reach the later stages.
#[test]
fn valid_systems_with_names_and_numbers_exchanged() {
    let operands = "t x y u v i j k n N 0 1 2 0.5 -1 1e308 100000 4294967296 9223372036854775807";
    let operands: Vec<&str> = operands.split(' ').collect();
    let choices = vec(proptest::option::weighted(0.06, select(operands.clone())), 64);
    for_random(600, (select(&VALID[..]), choices), |(source, choices)| {
        let mut choices = choices.into_iter();
        assert_expands_to_rust(edited(source.parse().unwrap(), &mut |token| {
            let is_operand = matches!(token, TokenTree::Literal(_))
                || operands.contains(&token.to_string().as_str());
            let choice = if is_operand { choices.next().flatten() } else { None };
            choice.map_or(token.into(), |operand| operand.parse().unwrap())
        }));
    });
}

/// Recursion over 2,000 terms would need more stack than this.
fn assert_is_accepted_on_a_small_stack(source: String) {
    let thread = std::thread::Builder::new().stack_size(128 * 1024);
    thread.spawn(move || assert_is_accepted(&source)).unwrap().join().unwrap();
}

#[test]
fn a_sum_of_2000_terms() {
    let terms: Vec<String> = (1..=2000).map(|k| format!("sin({k}*x)")).collect();
    let source = format!("struct S {{ state x; dx/dt = {}; }}", terms.join(" + "));
    let text = expansion_of(source.parse().unwrap()).to_string();
    assert!(
        text.contains("∂x = cos(x) + 2*cos(2*x) + 3*cos(3*x)"),
        "the first terms are not shown"
    );
    assert_is_accepted_on_a_small_stack(source);
}

#[test]
fn a_chain_of_2000_equations() {
    let equation = |k: usize| format!("state x{k}; dx{k}/dt = x{} - x{k}^2;", (k + 1) % 2000);
    let equations: String = (0..2000).map(equation).collect();
    assert_is_accepted_on_a_small_stack(format!("struct S {{ {equations} }}"));
}
