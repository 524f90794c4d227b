//! Equations that follow from an energy.

use super::Referent;
use super::scope::Scope;
use crate::diagnostics::Location;
use crate::model::{Equation, Kind, Output};
use crate::notation::{AttributesId, Name, Operator};
use crate::syntax::{Expr, print};

impl Scope<'_> {
    pub fn hamiltonian(&mut self, pairs: &[[Name; 2]], energy: &Expr, at: Location) {
        let name = Name::new(format!("{}hamiltonian", pairs[0][0].split().0), at.first.into());
        let body = self.number(energy);
        let definition = self.define_here(&name, body);
        let value = self.model.add(Kind::Defined(definition, Vec::new()), energy.at);
        let (attributes, summary) = (AttributesId::default(), "The value of the Hamiltonian.");
        self.add_output(Output {
            ranges: Vec::new(),
            name,
            attributes,
            summary,
            unit: None,
            blocks: Vec::new(),
            value,
        });
        for pair in pairs {
            if let [Some(q), Some(p)] = pair.each_ref().map(|name| self.canonical_state(name)) {
                self.model.add_hamiltons_equations(value, [(q, pair[0].at), (p, pair[1].at)]);
            }
        }
    }

    fn canonical_state(&mut self, name: &Name) -> Option<usize> {
        match self.state_named(name) {
            Some(k) if !self.model.variables[k].is_array() => {
                self.mention(Referent::StateField, name);
                return Some(k);
            }
            Some(_) => self.errors.error(
                name.at,
                "a Hamiltonian takes pairs of single states; for arrays, write `d2x[i]/dt2`",
            ),
            None => _ = self.no_such_derivative(name, name.at),
        }
        None
    }

    /// The equations of Euler and Lagrange: d/dt ∂L/∂q′ − ∂L/∂q = Q.
    pub fn lagrangian(&mut self, coordinates: &[Name], function: &Expr, forces: &[Expr]) {
        let body = self.number(function);
        let definition = self.define_here(&Name::new("lagrangian".to_owned(), function.at), body);
        let value = self.mention_of(definition, function.at);
        for (k, name) in coordinates.iter().enumerate() {
            let (at, text) = (name.at, &name.text);
            let velocity = self.rate((name, &[], at), 1, false);
            let Some(coordinate) = self.state_named(name) else { continue };
            let position = self.variable(coordinate, (name, &[], at), Kind::Variable);
            let force = match forces.get(k) {
                Some(force) => self.value(force),
                None => self.model.number(0.0, at),
            };
            let model = &mut self.model;
            let [momentum, gradient] = [velocity, position].map(|by| {
                let by = model.add(by, at);
                model.add(Kind::Partial([value, by]), at)
            });
            let change = model.add(Kind::TimeDerivative(momentum), at);
            let (left, mut blocks) = (model.join(change, Operator::Subtract, gradient), Vec::new());
            let [left, right] = model.sides([left, force], &mut blocks, at);
            let force = forces.get(k).map_or("0".to_owned(), print::expression);
            let text = Some([format!("d/dt ∂L/∂(d{text}/dt) - ∂L/∂{text}"), force]);
            model.equations.push(Equation {
                blocks,
                left,
                right,
                at,
                text,
                coordinate: Some(coordinate),
            });
        }
    }
}
