//! Equations that follow from declarations.

use super::{Block, Equation, ExpressionId, Kind, Model, Variability};
use crate::diagnostics::Location;
use crate::notation::Operator;

impl Model {
    /// A second-order state changes by its velocity, and a discrete one does not change.
    pub fn add_implied_equations(&mut self) {
        let mut implied = Vec::new();
        for variable in 0..self.variables.len() {
            let own = &self.variables[variable];
            let (velocity, at) = (own.velocity, own.name.at);
            if velocity.is_some() || own.variability == Variability::Discrete {
                let (blocks, indices) = self.each_element(variable);
                let right = match velocity {
                    Some(velocity) => self.add(Kind::Variable(velocity, indices.clone()), at),
                    None => self.number(0.0, at),
                };
                implied.push(self.explicit(blocks, Kind::Derivative(variable, indices), right, at));
            }
        }
        self.equations.splice(0..0, implied);
    }

    /// dq/dt = ∂H/∂p and dp/dt = −∂H/∂q, each at the place where its state was named.
    pub fn add_hamiltons_equations(&mut self, energy: ExpressionId, pair: [(usize, Location); 2]) {
        let [(q, at_q), (p, at_p)] = pair;
        self.pairs.push([q, p]);
        let [velocity, gradient] = [(p, at_q), (q, at_p)].map(|(by, at)| {
            let by = self.add(Kind::Variable(by, Vec::new()), at);
            self.add(Kind::Partial([energy, by]), at)
        });
        let zero = self.number(0.0, at_p);
        let force = self.add(Kind::Chain(zero, vec![(Operator::Subtract, gradient)]), at_p);
        for (state, right, at) in [(q, velocity, at_q), (p, force, at_p)] {
            let equation =
                self.explicit(Vec::new(), Kind::Derivative(state, Vec::new()), right, at);
            self.equations.push(equation);
        }
    }

    fn explicit(
        &mut self,
        blocks: Vec<Block>,
        left: Kind,
        right: ExpressionId,
        at: Location,
    ) -> Equation {
        Equation { blocks, left: self.add(left, at), right, at, text: None, coordinate: None }
    }
}
