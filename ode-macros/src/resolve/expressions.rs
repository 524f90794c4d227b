//! Expressions, and the names in them.

use super::scope::{Local, Meaning, Scope};
use super::{Referent, calls::ONLY_BY_TIME};
use crate::diagnostics::{Location, did_you_mean};
use crate::model::{
    self, Domain, ExpressionId, ExternKind, Kind, MAX_DEPTH, MAX_WORK, Type, Variability,
};
use crate::notation::{Name, Operator};
use crate::symbolic::{Exact, Function};
use crate::syntax::{Expr, ExprKind, Range, Role, StatementKind, walk};

impl Scope<'_> {
    /// A number or a condition, or an array of those.
    pub fn expression(&mut self, expr: &Expr) -> ExpressionId {
        self.depth += 1;
        let kind = match &expr.kind {
            _ if self.depth > MAX_DEPTH || self.model.expression_count() > MAX_WORK => {
                self.fail(self.system.name.at, model::too_large())
            }
            ExprKind::Number(digits) if self.model.is_generic => Kind::Number(Exact::parse(digits)),
            ExprKind::Number(digits) => Kind::Number(Exact(digits.parse().unwrap_or(0.0), 0.0)),
            ExprKind::Name(name, indices) => self.named(name, indices, expr.at),
            ExprKind::Rate { state, order, indices } => {
                self.rate((state, indices, expr.at), *order, false)
            }
            ExprKind::Call(name, arguments) => self.call(name, arguments, expr.at),
            ExprKind::Negate(inner) => Kind::Negate(self.value(inner)),
            ExprKind::Not(inner) => Kind::Not(self.test(inner)),
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::Power(parts) => Kind::Power([self.value(&parts[0]), self.value(&parts[1])]),
            ExprKind::If(arms, otherwise) => {
                let arm = |[test, value]: &[Expr; 2]| [self.test(test), self.value(value)];
                Kind::If(arms.iter().map(arm).collect(), self.value(otherwise))
            }
            ExprKind::Sum { ranges, filter, term } => self.scoped(|scope| Kind::Sum {
                loops: scope.open_loops(ranges),
                filter: filter.as_ref().map(|filter| scope.condition(filter)),
                term: scope.value(term),
            }),
            ExprKind::List(items) => {
                let items = self.values(items);
                self.model.stack(&items, expr.at)
            }
            ExprKind::Invalid => Kind::Invalid,
        };
        self.depth -= 1;
        self.model.add(kind, expr.at)
    }

    /// A number, or an array of those.
    pub fn value(&mut self, expr: &Expr) -> ExpressionId {
        let id = self.expression(expr);
        self.expect(id, Type::Number)
    }

    pub fn values(&mut self, exprs: &[Expr]) -> Vec<ExpressionId> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    pub fn number(&mut self, expr: &Expr) -> ExpressionId {
        let id = self.value(expr);
        self.single(id)
    }

    pub fn numbers(&mut self, exprs: &[Expr]) -> Vec<ExpressionId> {
        exprs.iter().map(|expr| self.number(expr)).collect()
    }

    /// A condition, or an array of those.
    fn test(&mut self, expr: &Expr) -> ExpressionId {
        let id = self.expression(expr);
        self.expect(id, Type::Condition)
    }

    pub fn condition(&mut self, expr: &Expr) -> ExpressionId {
        let id = self.test(expr);
        self.single(id)
    }

    /// The first use of an argument settles its type.
    pub fn expect(&mut self, id: ExpressionId, wanted: Type) -> ExpressionId {
        let found = match self.model[id].of_type {
            Type::OfArgument(k) => *self.frame.argument_types[k].get_or_insert(wanted),
            own => own,
        };
        match (found, wanted) {
            (Type::Condition, Type::Number) => {
                let at = self.model[id].at;
                self.errors
                    .error(at, "a comparison is not a number; write `if … { 1 } else { 0 }`");
                self.invalid(at)
            }
            (Type::Number, Type::Condition) => {
                self.refuse(id, "a number is not a condition; compare it, as in `x > 0`")
            }
            _ => id,
        }
    }

    pub fn range(&mut self, range: &Range) -> model::Range {
        let from = match &range.from {
            Some(from) => self.number(from),
            None => self.model.number(0.0, range.to.at),
        };
        model::Range { from, to: self.number(&range.to), is_inclusive: range.is_inclusive }
    }

    /// Opens the loops of a `for` or a `sum`.
    pub fn open_loops(&mut self, ranges: &[Range]) -> Vec<usize> {
        let open = |range: &Range| {
            let over = Domain::Range(self.range(range));
            self.open_loop(range.index.as_ref(), over)
        };
        ranges.iter().map(open).collect()
    }

    pub fn open_loop(&mut self, index: Option<&Name>, over: Domain) -> usize {
        let number = self.model.add_loop(index, over);
        if let Some(name) = index {
            self.bind_new(name, Local::Index(number));
        }
        number
    }

    /// The `x` of `dx`, `-dx`, `dx[i]`, `dx(…)` or `dx^2`, unless `dx` is a name of the user's.
    fn differential<'e>(&self, expr: &'e Expr) -> Option<&'e str> {
        match &expr.kind {
            ExprKind::Negate(inner) => self.differential(inner),
            ExprKind::Power(parts) => self.differential(&parts[0]),
            ExprKind::Name(name, _) | ExprKind::Call(name, _) if !self.is_declared(&name.text) => {
                name.text.strip_prefix('d')
            }
            _ => None,
        }
    }

    /// Reports a quotient such as `dV/dx` or `d2u/dx2`.
    fn refuse_other_derivative(&mut self, above: &Expr, below: &Expr) -> Option<Kind> {
        let (of, by) = (self.differential(above)?, self.differential(below)?);
        let (of, by) =
            of.strip_prefix('2').map_or((of, by), |of| (of, by.strip_suffix('2').unwrap_or(by)));
        let message = match (self.is_declared(of), self.is_declared(by)) {
            _ if matches!(by, "" | "t") || self.system.has_gaps => return None,
            (false, false) => return None,
            (_, true) => ONLY_BY_TIME.to_owned(),
            (_, false) => format!(
                "the only derivatives here are by `t`; if `{by}` is the independent variable, call it `t`, and if it is a position, put the state on a grid with an array"
            ),
        };
        Some(self.fail(above.at.to(below.at), message))
    }

    fn chain(&mut self, first: &Expr, links: &[(Operator, Expr)]) -> Kind {
        let mut above = first;
        for (operator, below) in links {
            if let Operator::Divide = operator
                && let Some(invalid) = self.refuse_other_derivative(above, below)
            {
                return invalid;
            }
            above = below;
        }
        let is_logical = matches!(links, [(Operator::And | Operator::Or, _), ..]);
        let operand = if is_logical { Self::test } else { Self::value };
        let (mut first, mut done) = (operand(self, first), Vec::with_capacity(links.len()));
        for (operator, source) in links {
            let next = operand(self, source);
            if *operator != Operator::MatrixProduct {
                done.push((*operator, next));
                continue;
            }
            if !done.is_empty() {
                let at = self.model[first].at;
                first = self.model.add(Kind::Chain(first, std::mem::take(&mut done)), at);
            }
            first = self.matrix_product(first, next);
        }
        if done.is_empty() { self.same_as(first) } else { Kind::Chain(first, done) }
    }

    fn named(&mut self, name: &Name, indices: &[Expr], at: Location) -> Kind {
        let (text, mention) = (name.text.as_str(), (name, indices, at));
        let local = self.frame.locals.iter().rfind(|local| local.0 == text);
        let kind = if let Some(&(_, local, referent)) = local {
            self.mention(referent, name);
            match local {
                Local::Index(number) => Kind::Index(number),
                Local::Argument(place) if indices.is_empty() => Kind::Argument(place),
                Local::Argument(place) => {
                    let value = self.model.add(Kind::Argument(place), at);
                    return self.indexed_value(mention, value);
                }
                Local::Given(value) => return self.indexed_value(mention, value),
                Local::Let(definition) => return self.defined(definition, mention),
            }
        } else if let Some(symbol) = self.symbol(name) {
            self.mention(symbol.referent, name);
            return self.symbol_value(symbol.meaning, mention);
        } else {
            match text {
                "t" => Kind::Time,
                "pi" | "π" => Kind::Number(Exact::PI),
                "true" | "false" => Kind::Truth(text == "true"),
                _ => return self.unknown_name(name),
            }
        };
        self.indexed(mention, &[], |_| kind)
    }

    fn defined(&mut self, k: usize, mention: (&Name, &[Expr], Location)) -> Kind {
        self.read_definition(k);
        let ranges = self.model.definitions[k].ranges.clone();
        self.indexed(mention, &ranges, |indices| Kind::Defined(k, indices))
    }

    pub fn variable(
        &mut self,
        k: usize,
        mention: (&Name, &[Expr], Location),
        element: fn(usize, Vec<ExpressionId>) -> Kind,
    ) -> Kind {
        let variable = &self.model.variables[k];
        if variable.ranges.len() < variable.rank {
            let message = "the range of an array may use only sizes and constants";
            return self.fail(mention.2, message);
        }
        self.indexed(mention, &variable.ranges.clone(), |indices| element(k, indices))
    }

    fn symbol_value(&mut self, meaning: Meaning, mention: (&Name, &[Expr], Location)) -> Kind {
        let Name { text, at, .. } = mention.0;
        let kind = match meaning {
            Meaning::Invalid => return Kind::Invalid,
            // Parts may refer to each other.
            Meaning::Let(k)
                if self.bodies[k].position >= self.frame.position && !text.contains('.') =>
            {
                return self.fail(
                    *at,
                    format!("`{text}` is used before its `let`; move the `let` above this"),
                );
            }
            Meaning::Let(k) | Meaning::Value(k) => return self.defined(k, mention),
            Meaning::Variable(k) => return self.variable(k, mention, Kind::Variable),
            Meaning::Size(k) => Kind::Size(k),
            Meaning::Extern(k) if matches!(self.model.externs[k].kind, ExternKind::Constant) => {
                Kind::Extern(k, Vec::new())
            }
            _ => {
                return self
                    .fail(*at, format!("`{text}` is a function; call it, as in `{text}(t)`"));
            }
        };
        self.indexed(mention, &[], |_| kind)
    }

    fn unknown_name(&mut self, name: &Name) -> Kind {
        if self.errors.is_full() {
            return self.fail(name.at, "");
        }
        let (text, mut is_inner_let) = (name.text.as_str(), false);
        walk(&self.system.statements, &mut |statement| {
            is_inner_let |= matches!(&statement.kind, StatementKind::Declare(Role::Let, declared) if declared.name.text == text);
        });
        let is_state = |text| matches!(self.meaning(text), Some(Meaning::Variable(k)) if self.model.variables[k].is_state());
        let message = if is_inner_let {
            format!("`{text}` is used before its `let`, or outside the braces that hold it")
        } else if let Some((part, _)) = text.split_once('.')
            && self.is_declared(part)
        {
            format!(
                "`{part}` is no part, and so has no fields; states and parameters are used by their bare names"
            )
        } else if text == "dt" {
            "`dt` stands only in a derivative such as `dx/dt`".to_owned()
        } else if Function::named(text).is_some() {
            format!("`{text}` is a function; call it, as in `{text}(x)`")
        } else if self.system.has_gaps {
            return Kind::Invalid;
        } else if text.strip_prefix('d').is_some_and(is_state) {
            format!("unknown name `{text}`; a derivative is written `{text}/dt`")
        } else if text == "e" {
            "unknown name `e`; the exponential is written `exp(x)`".to_owned()
        } else {
            let symbols = self.symbols.entries().iter().map(|entry| entry.0.as_str());
            let locals = self.frame.locals.iter().map(|local| local.0.as_str());
            let hint = did_you_mean(text, symbols.chain(locals).chain(["pi", "t"]));
            format!("unknown name `{text}`{hint}")
        };
        self.fail(name.at, message)
    }

    /// The state of this name, unless it is discrete.
    pub fn state_named(&self, name: &Name) -> Option<usize> {
        let Meaning::Variable(k) = self.meaning(&name.text)? else { return None };
        (self.model.variables[k].variability == Variability::Continuous).then_some(k)
    }

    /// `dx/dt`, or `d2x/dt2` as the derivative of the velocity. Unless it `is_unknown`, `dx/dt` is the
    /// velocity if there is one.
    pub fn rate(
        &mut self,
        mention: (&Name, &[Expr], Location),
        order: u8,
        is_unknown: bool,
    ) -> Kind {
        let (state, _, at) = mention;
        let of_order =
            |k: usize| if order == 1 { Some(k) } else { self.model.variables[k].velocity };
        let Some(k) = self.state_named(state).and_then(of_order) else {
            return self.no_such_derivative(state, at);
        };
        let (rank, velocity) = (self.model.variables[k].rank, self.model.variables[k].velocity);
        self.mention(if rank == 0 { Referent::StateField } else { Referent::StateMethod }, state);
        match velocity.filter(|_| !is_unknown) {
            Some(velocity) => self.variable(velocity, mention, Kind::Variable),
            None => self.variable(k, mention, Kind::Derivative),
        }
    }

    pub fn no_such_derivative(&mut self, state: &Name, at: Location) -> Kind {
        let text = &state.text;
        let message = match self.meaning(text) {
            Some(Meaning::Invalid) => return Kind::Invalid,
            None if self.system.has_gaps => return Kind::Invalid,
            None if self.errors.is_full() => String::new(),
            Some(Meaning::Variable(k)) => match self.model.variables[k].variability {
                Variability::Parameter => format!(
                    "`{text}` is a parameter, so it has no derivative; declare it with `state`"
                ),
                Variability::Discrete => format!(
                    "`{text}` is `discrete`, so only events change it; declare it with `state`"
                ),
                Variability::Continuous => format!("`{text}` has no second-order equation"),
            },
            Some(_) => format!("`{text}` is not a state, so it has no derivative"),
            None => match did_you_mean(
                text,
                self.model.states().map(|(_, variable)| variable.name.text.as_str()),
            ) {
                hint if hint.is_empty() => {
                    format!("`{text}` is not a state; declare it with `state {text} = 0;`")
                }
                hint => format!("`{text}` is not a state{hint}"),
            },
        };
        self.fail(at, message)
    }
}
