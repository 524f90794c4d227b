//! Brings a DAE of a higher index down to 1, with no new states.
//!
//! As in Pantelides's algorithm (1988), a set of constraints with fewer algebraic states than
//! equations has to be differentiated. Here one of them is replaced by its derivative along the others.
//! What it said before is kept as an *invariant*, onto which the solver projects the state (Hairer and
//! Wanner, Solving ODEs II, section VII.2).

use super::{Dae, Equation};
use crate::shared::matching::Matching;
use crate::symbolic::linear::Row;
use crate::symbolic::{Class, Differentiator, Id, Op, Source};

/// How often one constraint may be differentiated.
pub const MAX_DIFFERENTIATIONS: usize = 3;

pub struct Invariant {
    pub value: Id,
    /// How many derivatives away from the equations it is: 1 for a velocity, and 2 for a position.
    pub depth: usize,
    pub text: String,
}

/// The derivative of a constraint by the time, as a row for those of the algebraic states.
pub fn differentiated(dae: &mut Dae<'_>, value: Id, rates: &[Option<Id>]) -> Option<Row> {
    let is_moving = |op| matches!(op, Op::Time | Op::Load(Source::State, _));
    let (mut row, mut known) = (Row::default(), Id::ZERO);
    for entry in Differentiator::derivatives(&mut dae.graph, &[value], is_moving)?.concat() {
        let address =
            if dae.graph.op(entry.leaf) == Op::Time { None } else { dae.known_address(entry.leaf) };
        match address.map(|address| (address, rates[address])) {
            Some((address, None)) => row.add(&mut dae.graph, address, entry.value),
            Some((_, Some(rate))) => {
                let term = dae.graph.times(entry.value, rate);
                known = dae.graph.add(known, term);
            }
            None => known = dae.graph.add(known, entry.value),
        }
    }
    row.right = Some(dae.graph.negate(known));
    Some(row)
}

/// None if that cannot be done, and the equations are then left half changed.
pub fn reduce(dae: &mut Dae<'_>) -> Option<Vec<Invariant>> {
    let has_derivatives =
        |_: &Dae<'_>, row: &Equation| row.mass.as_ref().is_some_and(|mass| !mass.is_empty());
    dae.solve_mass(&has_derivatives).ok()?;
    let mut rates = vec![None; dae.equations.len()];
    for equation in dae.equations.iter().filter(|equation| equation.mass.is_none()) {
        *rates.get_mut(dae.known_address(equation.target?)?)? = Some(equation.value);
    }
    let constraints: Vec<usize> =
        (0..rates.len()).filter(|&k| dae.equations[k].mass.is_some()).collect();
    let derivative = |k: &usize| differentiated(dae, dae.equations[*k].value, &rates);
    let mut rows: Vec<Row> = constraints.iter().map(derivative).collect::<Option<_>>()?;
    // Each invariant with the constraint that it is a step towards, and how many steps came before it.
    let (mut found, mut counts) = (Vec::new(), vec![0; rows.len()]);
    loop {
        let edges: Vec<Vec<usize>> =
            rows.iter().map(|row| row.entries.keys().copied().collect()).collect();
        let mut matching = Matching::new(rows.len(), rates.len());
        let Some(rivals) = (0..rows.len()).find_map(|row| matching.augment(row, &edges).err())
        else {
            break;
        };
        let (own, values) =
            (rivals[0], rivals.iter().map(|&row| dae.equations[constraints[row]].value));
        // Rust code gives no second derivatives.
        let is_opaque =
            |id| matches!(dae.graph.op(id), Op::Call(..)) && dae.graph.class(id) == Class::Varying;
        (counts[own] < MAX_DIFFERENTIATIONS
            && !dae.graph.reachable(values.clone()).into_iter().any(is_opaque))
        .then_some(())?;
        found.extend(rivals.iter().zip(values).map(|(&row, value)| (value, row, own, counts[own])));
        counts[own] += 1;

        let changes =
            dae.graph.solve(rivals[1..].iter().map(|&row| rows[row].clone()).collect())?;
        let mut value = dae.graph.negate(rows[own].right?);
        for (address, &entry) in &rows[own].entries {
            let term = dae.graph.times(entry, *changes.get(address)?);
            value = dae.graph.add(value, term);
        }
        dae.equations[constraints[own]].value = value;
        rows[own] = differentiated(dae, value, &rates)?;
    }
    let mut invariants: Vec<Invariant> = Vec::new();
    for (value, row, own, before) in found {
        let (depth, text) = (counts[own] - before, dae.equations[constraints[row]].text.clone());
        if !invariants.iter().any(|other| other.value == value && other.depth == depth) {
            invariants.push(Invariant { value, depth, text });
        }
    }
    dae.depths = rates.iter().map(|rate| usize::from(rate.is_some())).collect();
    for invariant in &invariants {
        for id in dae.graph.reachable([invariant.value]) {
            if let Op::Load(Source::State, _) = dae.graph.op(id)
                && let Some(address) =
                    dae.known_address(id).filter(|&address| rates[address].is_some())
            {
                dae.depths[address] = dae.depths[address].max(invariant.depth);
            }
        }
    }
    Some(invariants)
}
