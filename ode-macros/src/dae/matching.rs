//! Gives each row of a written-out DAE a state of its own, and checks that the index is 1.
//!
//! The index is 1 if det(s·M − J) has the degree rank M. In terms of patterns: rows can be matched
//! to states one to one, with as many matches through M as M alone allows, and the rest through J.

use super::Dae;
use super::reduction::MAX_DIFFERENTIATIONS;
use crate::diagnostics::Diagnostics;
use crate::shared::matching::Matching;
use crate::symbolic::{Differentiator, Id, Op, Partial, Source};

/// Matches what it can of `rows`. Returns the rest, and marks every row that competes with them.
fn extend(
    matching: &mut Matching,
    mut rows: Vec<usize>,
    edges: &[Vec<usize>],
) -> (Vec<usize>, Vec<bool>) {
    let mut competes = vec![false; edges.len()];
    // No later path passes through the rows of a failed search, so they stay as they are.
    rows.retain(|&row| {
        let failure = matching.augment(row, edges).err();
        failure.iter().flatten().for_each(|&rival| competes[rival] = true);
        failure.is_some()
    });
    (rows, competes)
}

/// Says whether it has failed only since the index is above 1.
pub fn match_rows(dae: &mut Dae<'_>, errors: &mut Diagnostics) -> bool {
    if !dae.is_unrolled || !dae.has_mass() {
        return false;
    }
    let (rows, columns) = (dae.equations.len(), dae.count(true).unwrap_or(0) as usize);
    let values = dae.values();
    let jacobian = Differentiator::derivatives(&mut dae.graph, &values, |op| {
        matches!(op, Op::Load(Source::State, _))
    });
    for equation in &mut dae.equations {
        let own = equation.target.map(|leaf| Partial { nest: Vec::new(), leaf, value: Id::ONE });
        equation.mass.get_or_insert_with(|| own.into_iter().collect());
    }
    let pattern = |entries: &Vec<Partial>| {
        entries.iter().filter_map(|entry| dae.known_address(entry.leaf)).collect::<Vec<_>>()
    };
    let mass: Vec<_> =
        dae.equations.iter().flat_map(|equation| &equation.mass).map(pattern).collect();
    let jacobian: Vec<_> =
        jacobian.unwrap_or_else(|| vec![Vec::new(); rows]).iter().map(pattern).collect();

    let mut matching = Matching::new(rows, columns);
    // Rows that some largest matching through M leaves out, and the columns that those compete for.
    let (constraints, spare) = extend(&mut matching, (0..rows).collect(), &mass);
    let contested: Vec<bool> =
        matching.row_of.iter().map(|row| row.is_some_and(|row| spare[row])).collect();
    let allowed = |row: usize| {
        let through_mass = mass[row].iter().filter(|&&column| spare[row] || !contested[column]);
        through_mass
            .chain(jacobian[row].iter().filter(|&&column| spare[row] && !contested[column]))
            .copied()
            .collect()
    };
    let (unmatched, involved) =
        extend(&mut matching, constraints, &(0..rows).map(allowed).collect::<Vec<_>>());
    if !unmatched.is_empty() || rows != columns {
        let all: Vec<_> = mass
            .iter()
            .zip(&jacobian)
            .map(|(mass, jacobian)| [&mass[..], jacobian].concat())
            .collect();
        let is_regular = rows == columns
            && extend(&mut Matching::new(rows, columns), (0..rows).collect(), &all).0.is_empty();
        report(dae, &matching, (&unmatched, &involved), is_regular, errors);
        return is_regular;
    }
    for (column, row) in matching.row_of.into_iter().flatten().enumerate() {
        if dae.equations[row].target.and_then(|target| dae.known_address(target)) != Some(column) {
            dae.equations[row].target = Some(dae.state_load(column));
        }
    }
    false
}

fn report(
    dae: &Dae<'_>,
    matching: &Matching,
    (unmatched, involved): (&[usize], &[bool]),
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
    let states =
        listed(free.iter().map(|&column| dae.element_name(dae.state_at(column), column)).collect());
    let involved = dae
        .equations
        .iter()
        .zip(involved)
        .filter(|(equation, seen)| **seen && !equation.text.is_empty());
    let equations = listed(involved.map(|(equation, _)| equation.text.clone()).collect());
    let Some(&row) = unmatched.first() else {
        let message =
            format!("no equation is left for {states}; add a derivative or a constraint `0 = …`");
        return errors.error(dae.model.variables[dae.state_at(free[0])].name.at, message);
    };
    let message = if is_regular {
        format!(
            "{equations} cannot be solved for {states}, and the index cannot be reduced: that takes at most \
             {MAX_DIFFERENTIATIONS} derivatives of a constraint, no Rust code in it, and a regular mass matrix"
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
    errors.error(dae.equations[row].at, message);
}
