//! Gives each row of a written-out DAE a state of its own, and checks that the index is 1.
//!
//! The index is 1 if det(s·M − J) has the degree rank M. In terms of patterns: rows can be matched
//! to states one to one, with as many matches through M as M alone allows, and the rest through J.

use super::Model;
use crate::diagnostics::Diagnostics;
use crate::symbolic::{Derivative, Differentiator, Op, Source};

struct Matching {
    row_of: Vec<Option<usize>>,
    /// What the last search reached.
    rows_seen: Vec<bool>,
    columns_seen: Vec<bool>,
}

impl Matching {
    fn new(rows: usize, columns: usize) -> Self {
        Self {
            row_of: vec![None; columns],
            rows_seen: vec![false; rows],
            columns_seen: vec![false; columns],
        }
    }

    fn forget_search(&mut self) {
        self.rows_seen.fill(false);
        self.columns_seen.fill(false);
    }

    /// Finds `row` a column, by moving others along if need be.
    fn augment(&mut self, row: usize, edges: &[Vec<usize>]) -> bool {
        self.rows_seen[row] = true;
        let free = edges[row].iter().copied().find(|&column| self.row_of[column].is_none());
        let found = free.or_else(|| {
            edges[row].iter().copied().find(|&column| {
                !std::mem::replace(&mut self.columns_seen[column], true)
                    && self.row_of[column].is_some_and(|other| self.augment(other, edges))
            })
        });
        found.map(|column| self.row_of[column] = Some(row)).is_some()
    }

    /// Matches what it can of `rows`. Returns the rest, and leaves what they can reach as seen.
    fn extend(
        &mut self,
        rows: impl IntoIterator<Item = usize>,
        edges: &[Vec<usize>],
    ) -> Vec<usize> {
        let is_left = |&row: &usize| {
            self.forget_search();
            !self.augment(row, edges)
        };
        let left: Vec<usize> = rows.into_iter().filter(is_left).collect();
        self.forget_search();
        left.iter().for_each(|&row| _ = self.augment(row, edges));
        left
    }
}

pub fn match_rows(model: &mut Model, errors: &mut Diagnostics) {
    if !model.is_unrolled || !model.has_mass() {
        return;
    }
    let (rows, columns) = (model.equations.len(), model.count(true).unwrap_or(0) as usize);
    let values: Vec<_> = model.equations.iter().map(|equation| equation.value).collect();
    let jacobian = Differentiator::derivatives(&mut model.graph, &values, |op| {
        matches!(op, Op::Load(Source::State, _))
    });
    let one = model.graph.number(1.0);
    for equation in &mut model.equations {
        let own = equation.target.map(|leaf| Derivative { nest: Vec::new(), leaf, value: one });
        equation.mass.get_or_insert_with(|| own.into_iter().collect());
    }
    let pattern = |entries: &Vec<Derivative>| {
        entries.iter().filter_map(|entry| model.known_address(entry.leaf)).collect::<Vec<_>>()
    };
    let mass: Vec<_> =
        model.equations.iter().flat_map(|equation| &equation.mass).map(pattern).collect();
    let jacobian: Vec<_> =
        jacobian.unwrap_or_else(|| vec![Vec::new(); rows]).iter().map(pattern).collect();

    let mut matching = Matching::new(rows, columns);
    let constraints = matching.extend(0..rows, &mass);
    // Rows that some largest matching through M leaves out, and the columns that those compete for.
    let (spare, contested) = (matching.rows_seen.clone(), matching.columns_seen.clone());
    let allowed = |row: usize| {
        let through_mass = mass[row].iter().filter(|&&column| spare[row] || !contested[column]);
        through_mass
            .chain(jacobian[row].iter().filter(|&&column| spare[row] && !contested[column]))
            .copied()
            .collect()
    };
    let unmatched = matching.extend(constraints, &(0..rows).map(allowed).collect::<Vec<_>>());
    if !unmatched.is_empty() || rows != columns {
        let all: Vec<_> = mass
            .iter()
            .zip(&jacobian)
            .map(|(mass, jacobian)| [&mass[..], jacobian].concat())
            .collect();
        let is_regular =
            rows == columns && Matching::new(rows, columns).extend(0..rows, &all).is_empty();
        return report(model, &matching, &unmatched, is_regular, errors);
    }
    for (column, row) in matching.row_of.into_iter().flatten().enumerate() {
        if model.equations[row].target.and_then(|target| model.known_address(target))
            != Some(column)
        {
            let (variable, address) = (model.state_at(column), model.graph.integer(column as i64));
            model.equations[row].target =
                Some(model.graph.node(Op::Load(Source::State, variable), &[address]));
        }
    }
}

fn report(
    model: &Model,
    matching: &Matching,
    unmatched: &[usize],
    is_regular: bool,
    errors: &mut Diagnostics,
) {
    let listed = |names: Vec<String>| {
        let shown =
            names.iter().take(6).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
        if names.len() > 6 { shown + ", …" } else { shown }
    };
    let free: Vec<usize> =
        (0..matching.row_of.len()).filter(|&column| matching.row_of[column].is_none()).collect();
    let states = listed(
        free.iter().map(|&column| model.element_name(model.state_at(column), column)).collect(),
    );
    let involved = model
        .equations
        .iter()
        .zip(&matching.rows_seen)
        .filter(|(equation, seen)| **seen && !equation.text.is_empty());
    let equations = listed(involved.map(|(equation, _)| equation.text.clone()).collect());
    let Some(&row) = unmatched.first() else {
        let message =
            format!("no equation is left for {states}; add a derivative or a constraint `0 = …`");
        return errors.error(model.variables[model.state_at(free[0])].name.at(), message);
    };
    let message = if is_regular {
        format!(
            "this system has an index above 1: {equations} cannot be solved for {states}; \
             differentiate the constraint until it contains what it has to determine"
        )
    } else if free.is_empty() {
        format!(
            "there are more equations than states: no state is left for {equations} to determine"
        )
    } else {
        format!(
            "this system is structurally singular: {equations} cannot be solved for {states}, and nothing else determines that"
        )
    };
    errors.error(model.equations[row].at, message);
}
