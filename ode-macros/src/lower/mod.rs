//! From the flat model to the graph: inlines the definitions, folds the constants, and checks
//! what only their values can show.

mod derivatives;
mod events;
mod expressions;
mod shapes;
mod terms;
mod values;

use crate::dae::{Dae, Residual};
use crate::diagnostics::{Diagnostics, Location};
use crate::map::Map;
use crate::model::{Block, Domain, ExpressionId, Kind, Model, Reads, Term};
use crate::symbolic::{Class, Graph, Id, Level, Op, Partial, Source};

struct Lowering<'m, 'e> {
    model: &'m Model,
    errors: &'e mut Diagnostics,
    dae: Dae<'m>,
    /// The arguments of the definition that is being inlined.
    arguments: Vec<Id>,
    /// Which element of the arrays is being lowered.
    position: Vec<Id>,
    limit: Limit,
    /// The values of the definitions, by their arguments.
    inlined: Map<(usize, Vec<Id>), Id>,
    is_being_inlined: Vec<bool>,
    /// For each variable, what `dx/dt = …` says that its derivative is.
    derivatives: Vec<Known>,
    /// For each variable.
    terms: Vec<Vec<&'m Term>>,
    /// Each loop as it was last opened. One in a function is opened anew by each call.
    loops: Vec<Option<Level>>,
    /// The loop of each axis and length.
    axes: Map<(usize, Id), Level>,
    guards: Map<ExpressionId, Id>,
    /// What the event in hand keeps from when it is triggered.
    captured: Vec<Id>,
    /// By a value, and the kind of variable. None stands for the time.
    gradients: Map<(Id, Option<Source>), Vec<Partial>>,
    depth: usize,
    work: usize,
    /// Whether shapes have been found to differ, from which indices out of range may follow.
    has_misfit: bool,
}

/// What an expression may depend on.
#[derive(Clone, Copy)]
enum Limit {
    Constants(&'static str),
    Sizes(&'static str),
    /// The parameters before this variable.
    EarlierParameters(usize),
    Parameters(&'static str),
    None,
}

#[derive(Clone, Copy)]
enum Known {
    /// There is no such equation, or it is being lowered.
    Not,
    As(ExpressionId),
    Lowered(ExpressionId, Id),
    /// It is the sum of its terms.
    Summed(Option<Id>),
}

/// All of a system but its equations, and those as they were written.
pub fn lower<'m>(model: &'m Model, errors: &mut Diagnostics) -> (Dae<'m>, Vec<Residual<'m>>) {
    let errors_before = errors.count();
    let mut derivatives = vec![Known::Not; model.variables.len()];
    for equation in model.equations.iter().rev().filter(|equation| equation.blocks.is_empty()) {
        if let Kind::Derivative(variable, indices) = &model[equation.left].kind
            && indices.is_empty()
        {
            derivatives[*variable] = Known::As(equation.right);
        }
    }
    let mut terms = vec![Vec::new(); model.variables.len()];
    for term in &model.terms {
        terms[term.variable].push(term);
        if !model.variables[term.variable].is_array() {
            derivatives[term.variable] = Known::Summed(None);
        }
    }
    let mut this = Lowering {
        model,
        errors,
        dae: Dae::new(model),
        arguments: Vec::new(),
        position: Vec::new(),
        limit: Limit::None,
        inlined: Map::default(),
        is_being_inlined: vec![false; model.definitions.len()],
        derivatives,
        terms,
        loops: vec![None; model.loops.len()],
        axes: Map::default(),
        guards: Map::default(),
        captured: Vec::new(),
        gradients: Map::default(),
        depth: 0,
        work: 0,
        has_misfit: false,
    };
    this.declarations();
    let mut residuals = model.equations.iter().map(|equation| this.residual(equation)).collect();
    (0..model.variables.len()).for_each(|variable| this.gather_terms(variable, &mut residuals));
    this.dae.events = model.events.iter().map(|event| this.event(event)).collect();
    this.dae.is_flawed |= this.errors.count() > errors_before;
    (this.dae, residuals)
}

impl<'m> Lowering<'m, '_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.dae.graph
    }

    fn invalid(&mut self) -> Id {
        self.graph().node(Op::Invalid, &[])
    }

    /// Reports a mistake, and gives a node to stand in for the expression.
    fn fail(&mut self, at: Location, message: impl Into<String>) -> Id {
        self.errors.error(at, message);
        self.invalid()
    }

    /// Like [`Lowering::fail`], but silent if `cause` comes from a mistake that has been reported.
    fn fail_unless_invalid(&mut self, cause: Id, at: Location, message: impl Into<String>) -> Id {
        if self.dae.is_invalid(cause) { self.invalid() } else { self.fail(at, message) }
    }

    fn limited<T>(&mut self, limit: Limit, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.limit, limit);
        let result = work(self);
        self.limit = outer;
        result
    }

    fn open_loop(&mut self, number: usize) -> Level {
        let source = &self.model.loops[number];
        let [from, to] = match source.over {
            Domain::Range(range) => self.bounds(range),
            Domain::Elements { variable, index } => self.dae.ranges[variable][index],
            Domain::Axis { axis, length } => {
                let (from, to) = (self.graph().integer(0), self.length(length));
                let level = self.axes.get(&(axis, to)).copied();
                let level = level.unwrap_or_else(|| Level::Loop {
                    index: self.graph().new_loop(["i", "j", "k"][axis % 3]),
                    from,
                    to,
                });
                self.axes.insert((axis, to), level);
                return *self.loops[number].insert(level);
            }
        };
        let level = Level::Loop { index: self.graph().new_loop(&source.index), from, to };
        *self.loops[number].insert(level)
    }

    fn level_of(&mut self, number: usize) -> Level {
        self.loops[number].unwrap_or_else(|| self.open_loop(number))
    }

    /// The statements of one block get the same levels, and so can share a loop.
    fn nest(&mut self, blocks: &[Block], check: fn(&mut Self, Id, Location) -> Id) -> Vec<Level> {
        let level = |&block: &Block| {
            let test = match block {
                Block::Loop(number) => return self.level_of(number),
                Block::If(test) | Block::Else(test) => test,
            };
            let holds = self.guards.get(&test).copied().unwrap_or_else(|| {
                let holds = self.lower(test);
                check(self, holds, self.model[test].at)
            });
            self.guards.insert(test, holds);
            Level::Guard(if let Block::If(_) = block { holds } else { self.graph().not(holds) })
        };
        blocks.iter().map(level).collect()
    }

    fn structural(&mut self, holds: Id, at: Location) -> Id {
        if self.dae.graph.class(holds) == Class::Structural {
            return holds;
        }
        let message = "a condition around equations or events may use only indices, sizes and constants; \
                       for any other, write `dx/dt = if … { … } else { … };`";
        self.fail_unless_invalid(holds, at, message)
    }

    fn residual(&mut self, source: &'m crate::model::Equation) -> Residual<'m> {
        let (nest, head) = (self.nest(&source.blocks, Self::structural), &self.model[source.left]);
        let Kind::Derivative(variable, indices) = &head.kind else {
            let (left, right) = (self.lower(source.left), self.lower(source.right));
            return Residual { nest, left, right, at: head.at, source: Some(source) };
        };
        let left = self.element(Source::Derivative, *variable, indices, head.at);
        let right = match self.derivatives[*variable] {
            Known::As(own) | Known::Lowered(own, _) if own == source.right => {
                self.known_derivative(*variable)
            }
            _ => None,
        };
        let right = right.unwrap_or_else(|| self.lower(source.right));
        Residual { nest, left, right, at: head.at, source: Some(source) }
    }

    /// Lowers what has to be known without solving for any derivative.
    fn explicit(&mut self, source: ExpressionId, at: Location) -> Id {
        let value = self.lower(source);
        if self.model[source].reads.any(Reads::DERIVATIVE) {
            self.refuse_unknown_derivatives(value, at);
        }
        value
    }

    fn refuse_unknown_derivatives(&mut self, value: Id, at: Location) -> Id {
        if self.dae.graph.contains([value], |op| matches!(op, Op::Load(Source::Derivative, _))) {
            self.errors.error(at, "this uses a derivative that no equation of the form `dx/dt = …` gives for a single state");
        }
        value
    }
}
