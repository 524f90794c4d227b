//! Solves rows of the mass matrix for their derivatives, where they depend on the state or come from
//! a Lagrangian. The solver's own mass matrix is constant.

use super::{Dae, Equation};
use crate::diagnostics::Diagnostics;
use crate::map::Map;
use crate::symbolic::linear::Row;
use crate::symbolic::{Class, Id};

impl Dae<'_> {
    fn has_to_be_solved(&self, equation: &Equation) -> bool {
        let is_varying =
            |entry: &crate::symbolic::Partial| self.graph.class(entry.value) == Class::Varying;
        equation
            .mass
            .as_ref()
            .is_some_and(|mass| equation.diagonal.is_some() || mass.iter().any(is_varying))
    }

    /// The equation's row of M·y′ = f.
    fn row_of(&mut self, k: usize) -> Row {
        let Equation { mass, target, value, diagonal, .. } = self.equations[k].clone();
        let diagonal = diagonal.and_then(|velocity| self.known_address(velocity));
        let mut row = Row { right: Some(value), diagonal, ..Row::default() };
        let entries: Vec<[Id; 2]> = match mass {
            Some(mass) => mass.iter().map(|entry| [entry.leaf, entry.value]).collect(),
            None => target.map(|target| [target, Id::ONE]).into_iter().collect(),
        };
        for [leaf, value] in entries {
            if let Some(column) = self.known_address(leaf) {
                row.add(&mut self.graph, column, value);
            }
        }
        row
    }

    /// Solves each block of rows that has one which `is_wanted`. The error is a row for which that fails.
    pub(super) fn solve_mass(
        &mut self,
        is_wanted: &dyn Fn(&Self, &Equation) -> bool,
    ) -> Result<(), usize> {
        let mut rows: Vec<Option<Row>> =
            (0..self.equations.len()).map(|k| Some(self.row_of(k))).collect();
        let mut in_column: Map<usize, Vec<usize>> = Map::default();
        for (k, row) in rows.iter().flatten().enumerate() {
            row.entries.keys().for_each(|&column| in_column.or_insert(column, Vec::new()).push(k));
        }
        for first in 0..rows.len() {
            if rows[first].is_none() || !is_wanted(self, &self.equations[first]) {
                continue;
            }
            let (mut pending, mut members, mut block) = (vec![first], Vec::new(), Vec::new());
            while let Some(k) = pending.pop() {
                let Some(row) = rows[k].take() else { continue };
                pending.extend(row.entries.keys().flat_map(|column| &in_column[column]));
                members.push(k);
                block.push(row);
            }
            for (k, (address, value)) in
                members.into_iter().zip(self.graph.solve(block).ok_or(first)?)
            {
                let target = Some(self.state_load(address));
                let own = &mut self.equations[k];
                (own.target, own.value, own.mass, own.text) = (target, value, None, String::new());
            }
        }
        Ok(())
    }
}

/// Says whether there were any.
pub fn solve_varying_rows(dae: &mut Dae<'_>, errors: &mut Diagnostics) -> bool {
    let Some(first) = dae.equations.iter().position(|equation| dae.has_to_be_solved(equation))
    else {
        return false;
    };
    if !dae.is_unrolled {
        let message = "equations whose derivatives are coupled through the state are solved at compile time, \
                       which needs constant sizes and at most 64 states in all";
        errors.error(dae.equations[first].at, message);
    } else if let Err(row) = dae.solve_mass(&Dae::has_to_be_solved) {
        let message = format!(
            "`{}` and the equations that share its derivatives cannot be solved for those; \
             a mass matrix that depends on the state has to be regular",
            dae.equations[row].text
        );
        errors.error(dae.equations[row].at, message);
    }
    true
}
