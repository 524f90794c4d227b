//! The graph has the values and the derivatives of the expressions that it was made from.

use std::cell::Cell;

use proptest::array::{uniform3, uniform4, uniform5};
use proptest::collection::vec;
use proptest::prelude::*;

use super::interpreter::{Point, evaluate, weight};
use super::tree::{Tree, function_names, trees};
use super::{for_random, model_of};
use crate::dae::Dae;
use crate::diagnostics::Diagnostics;
use crate::symbolic::{Differentiator, Function, Graph, Op, Source};

fn point([x, y, z, time, parameter]: [f64; 5]) -> Point {
    Point { time, states: vec![x, y, z], parameters: vec![parameter] }
}

fn coordinates() -> impl Strategy<Value = [f64; 5]> {
    uniform5(-1.0..2.0)
}

/// Compares the three equations of a system, and says how many of them were well-conditioned.
fn compare(generics: &str, is_large: bool, [x, y, z]: &[Tree; 3], point: &Point) -> usize {
    let model = model_of(&format!(
        "struct S{generics} {{ param k; state x, y, z; dx/dt = {x}; dy/dt = {y}; dz/dt = {z}; }}"
    ));
    let errors = &mut Diagnostics::default();
    let (mut dae, residuals) = crate::lower::lower(&model, errors);
    dae.solve_for_derivatives(residuals, errors);
    assert_eq!(errors.errors(), []);
    let mut roots = dae.values();
    // A graph that is large is differentiated by vertex elimination.
    let count = if is_large { 300 } else { 0 };
    roots.extend((0..count).map(|k| dae.graph.integer(k)));
    let is_variable = |op| matches!(op, Op::Time | Op::Load(Source::State, _));
    let rows = Differentiator::derivatives(&mut dae.graph, &roots, is_variable).unwrap();
    let mut compared = 0;
    for ((tree, root), row) in [x, y, z].into_iter().zip(roots).zip(rows) {
        let Some(expected) = tree.evaluate(point) else { continue };
        let assert_near = |what: &str, found: f64, expected: f64| {
            let is_near = (found - expected).abs() <= 1e-9 * (1.0 + expected.abs());
            assert!(is_near, "{what} of {tree} is {found}, not {expected}");
        };
        assert_near("the value", evaluate(&dae.graph, root, point), expected.value);
        let mut partials = [0.0; 4];
        for entry in row {
            let is_time = dae.graph.op(entry.leaf) == Op::Time;
            let column = if is_time { 3 } else { dae.known_address(entry.leaf).unwrap() };
            partials[column] += evaluate(&dae.graph, entry.value, point);
        }
        for (k, by) in ["∂/∂x", "∂/∂y", "∂/∂z", "∂/∂t"].into_iter().enumerate() {
            assert_near(by, partials[k], expected.partials[k]);
        }
        compared += 1;
    }
    if compared == 3 {
        compare_pulled_back(&mut dae, [x, y, z], point);
    }
    compared
}

fn compare_pulled_back(dae: &mut Dae<'_>, trees: [&Tree; 3], point: &Point) {
    let terms = [0, 1, 2].map(|k| {
        let address = dae.graph.node(Op::Integer(k as i64), &[]);
        [dae.equations[k].value, dae.graph.node(Op::Load(Source::Weight, 0), &[address])]
    });
    let is_state = |op| matches!(op, Op::Load(Source::State, _));
    let mut found = [0.0; 3];
    for entry in dae.graph.pull_back(&[], &terms, is_state).unwrap() {
        found[dae.known_address(entry.leaf).unwrap()] += evaluate(&dae.graph, entry.value, point);
    }
    for (column, found) in found.into_iter().enumerate() {
        let terms =
            [0, 1, 2].map(|k| weight(k) * trees[k].evaluate(point).unwrap().partials[column]);
        let (expected, size) = (terms.iter().sum::<f64>(), terms.map(f64::abs).iter().sum::<f64>());
        let [x, y, z] = trees;
        let is_near = (found - expected).abs() <= 1e-9 * (1.0 + size);
        assert!(is_near, "column {column} of {x}; {y}; {z} gives {found}, not {expected}");
    }
}

#[test]
fn random_expressions_agree_with_dual_numbers() {
    let compared = Cell::new(0);
    for_random(
        2000,
        (uniform3(trees()), coordinates(), any::<bool>()),
        |(trees, at, is_generic)| {
            let generics = if is_generic { "<T>" } else { "" };
            compared.set(compared.get() + compare(generics, false, &trees, &point(at)));
        },
    );
    assert!(compared.get() > 3000, "only {} of 6000 were well-conditioned", compared.get());
}

#[test]
fn the_chain_rule_at_shared_values_agrees_with_dual_numbers() {
    // Each name stands for a value that depends on everything, and may be outside its domain.
    fn substituted(tree: &Tree, inner: &[Tree; 3]) -> Tree {
        let each = |tree| substituted(tree, inner);
        match tree {
            Tree::Name(name) => "xyz".find(name).map_or(tree.clone(), |k| inner[k].clone()),
            Tree::Number(_) => tree.clone(),
            Tree::Negate(a) => Tree::Negate(each(a).into()),
            Tree::Operator(symbol, pair) => {
                Tree::Operator(*symbol, pair.each_ref().map(each).into())
            }
            Tree::Call(name, arguments) => Tree::Call(name, arguments.iter().map(each).collect()),
            Tree::If(condition, parts) => Tree::If(*condition, parts.each_ref().map(each).into()),
        }
    }
    let join = |symbol, a, b| Tree::Operator(symbol, [a, b].into());
    let compared = Cell::new(0);
    for_random(400, (uniform3(trees()), uniform3(trees()), coordinates()), |(outer, inner, at)| {
        let [x, y, z] = ["x", "y", "z"].map(Tree::Name);
        let mixed = join('+', join('*', x, y), z);
        let inner = inner.map(|tree| join('-', tree, mixed.clone()));
        let trees = outer.map(|tree| substituted(&tree, &inner));
        compared.set(compared.get() + compare("", true, &trees, &point(at)));
    });
    assert!(compared.get() > 300, "only {} of 1200 were well-conditioned", compared.get());
}

#[test]
fn every_function_agrees_with_dual_numbers() {
    for name in function_names() {
        let arity = Function::named(name).unwrap().arity();
        let calls = [["x", "y"], ["y", "t"], ["z", "x"]]
            .map(|names| Tree::Call(name, names.map(Tree::Name)[..arity].to_vec()));
        assert!(compare("", false, &calls, &point([0.3, 1.7, -0.6, 0.9, 0.0])) > 0, "{name}");
    }
}

/// Sums of a few terms that recur, with whether each is subtracted.
fn sums() -> impl Strategy<Value = [Vec<(usize, bool)>; 3]> {
    uniform3(vec((0..4_usize, any::<bool>()), 1..8))
}

#[test]
fn equations_that_share_terms_agree_with_dual_numbers() {
    let compared = Cell::new(0);
    for_random(300, (uniform4(trees()), sums(), coordinates()), |(terms, sums, at)| {
        let add = |total, (k, is_subtracted): (usize, bool)| {
            Tree::Operator(if is_subtracted { '-' } else { '+' }, [total, terms[k].clone()].into())
        };
        let trees = sums.map(|sum| sum.into_iter().fold(Tree::Number(0.0), add));
        compared.set(compared.get() + compare("", false, &trees, &point(at)));
    });
    assert!(compared.get() > 200, "only {} of 900 were well-conditioned", compared.get());
}

#[test]
fn sharing_terms_keeps_each_sum() {
    // Whole numbers add exactly, and these are far enough apart to show any term that goes astray.
    let values = [1.0, 100.0, 1e4, 1e6];
    let (at, regrouped) = (point([values[0], values[1], values[2], values[3], 0.0]), Cell::new(0));
    for_random(500, sums(), |sums| {
        let mut graph = Graph::new(false);
        let terms = [0, 1, 2, 3].map(|k| {
            let address = graph.node(Op::Integer(k), &[]);
            if k == 3 {
                graph.node(Op::Time, &[])
            } else {
                graph.node(Op::Load(Source::State, 0), &[address])
            }
        });
        let zero = graph.number(0.0);
        let before = sums.each_ref().map(|sum| {
            sum.iter().fold(zero, |total, &(k, is_subtracted)| {
                graph.build(if is_subtracted { Op::Subtract } else { Op::Add }, &[total, terms[k]])
            })
        });
        let mut after = before;
        graph.share_terms(&mut after);
        regrouped.set(regrouped.get() + usize::from(after != before));
        for (sum, root) in sums.iter().zip(after) {
            let signed = sum.iter().map(|&(k, minus)| if minus { -values[k] } else { values[k] });
            assert_eq!(evaluate(&graph, root, &at), signed.sum::<f64>());
        }
    });
    assert!(regrouped.get() > 100, "only {} of 500 were regrouped", regrouped.get());
}
