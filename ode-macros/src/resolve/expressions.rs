//! Expressions, and the names in them.

use super::scope::{Local, Meaning, Scope};
use super::{Referent, calls::ONLY_BY_TIME};
use crate::diagnostics::{Location, counted, did_you_mean};
use crate::model::{self, Domain, ExpressionId, ExternKind, Kind, MAX_DEPTH, Type, Variability};
use crate::notation::{Name, Operator};
use crate::symbolic::{Exact, Function};
use crate::syntax::{Expr, ExprKind, Range, Role, StatementKind, print, walk};

impl Scope<'_> {
    /// A number or a condition.
    pub fn expression(&mut self, expr: &Expr) -> ExpressionId {
        self.depth += 1;
        let kind = match &expr.kind {
            _ if self.depth > MAX_DEPTH => self.fail(self.system.name.at, model::too_large()),
            ExprKind::Number(digits) if self.model.is_generic => Kind::Number(Exact::parse(digits)),
            ExprKind::Number(digits) => Kind::Number(Exact(digits.parse().unwrap_or(0.0), 0.0)),
            ExprKind::Name(name, indices) => self.named(name, indices, expr.at),
            ExprKind::Rate { state, order, indices } => {
                match self.derivative(state, *order, indices, expr.at) {
                    Kind::Derivative(k, indices) => match self.model.variables[k].velocity {
                        Some(velocity) => Kind::Variable(velocity, indices),
                        None => Kind::Derivative(k, indices),
                    },
                    invalid => invalid,
                }
            }
            ExprKind::Call(name, arguments) => self.call(name, arguments, expr.at),
            ExprKind::Negate(inner) => Kind::Negate(self.number(inner)),
            ExprKind::Not(inner) => Kind::Not(self.condition(inner)),
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::Power(parts) => Kind::Power([self.number(&parts[0]), self.number(&parts[1])]),
            ExprKind::If(arms, otherwise) => {
                let arm = |[test, value]: &[Expr; 2]| [self.condition(test), self.number(value)];
                Kind::If(arms.iter().map(arm).collect(), self.number(otherwise))
            }
            ExprKind::Sum { ranges, filter, term } => self.scoped(|scope| Kind::Sum {
                loops: scope.open_loops(ranges),
                filter: filter.as_ref().map(|filter| scope.condition(filter)),
                term: scope.number(term),
            }),
            ExprKind::List(items) => Kind::List(self.numbers(items)),
            ExprKind::Invalid => Kind::Invalid,
        };
        self.depth -= 1;
        self.model.add(kind, expr.at)
    }

    pub fn number(&mut self, expr: &Expr) -> ExpressionId {
        let id = self.expression(expr);
        self.expect(id, Type::Number)
    }

    pub fn numbers(&mut self, exprs: &[Expr]) -> Vec<ExpressionId> {
        exprs.iter().map(|expr| self.number(expr)).collect()
    }

    pub fn condition(&mut self, expr: &Expr) -> ExpressionId {
        let id = self.expression(expr);
        self.expect(id, Type::Condition)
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
        let (from, to) = (self.number(&range.from), self.number(&range.to));
        model::Range { from, to, is_inclusive: range.is_inclusive }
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
        let operand = if is_logical { Self::condition } else { Self::number };
        let first = operand(self, first);
        Kind::Chain(first, links.iter().map(|link| (link.0, operand(self, &link.1))).collect())
    }

    /// The indices of an element of something that has `rank` of them.
    fn indices(
        &mut self,
        name: &Name,
        rank: usize,
        indices: &[Expr],
        at: Location,
    ) -> Option<Vec<ExpressionId>> {
        if rank == 0 && indices.is_empty() {
            return Some(Vec::new());
        }
        let (resolved, name) = (self.numbers(indices), &name.text);
        if let (1, [only]) = (rank, indices)
            && !matches!(only.kind, ExprKind::Number(_))
        {
            let advice = self.index_advice(name, only);
            self.model.index_advice.intern(resolved[0], advice);
        }
        let message = match (rank, indices.len()) {
            _ if rank == indices.len() => return Some(resolved),
            (0, _) => format!("`{name}` is not an array"),
            (_, 0) => format!(
                "`{name}` is an array; pick an element, as in `{name}[{}]`",
                ["i", "j"][..rank.min(2)].join(", ")
            ),
            (_, found) => {
                format!("`{name}` has {}, not {found}", counted(rank, "index", "indices"))
            }
        };
        self.errors.error(at, message);
        None
    }

    fn index_advice(&self, array: &str, index: &Expr) -> String {
        let i = ["i", "j", "m"].into_iter().find(|i| !self.is_declared(i)).unwrap_or("index");
        let index = print::expression(index);
        let advice = format!(
            "pick the element with `sum({i} in …, if {i} == {index} {{ {array}[{i}] }} else {{ 0 }})`"
        );
        match self.meaning(array) {
            Some(Meaning::Variable(k)) if !self.model.variables[k].is_state() => {
                format!("{advice}, or if these are times, fire at each with `event … at {array}`")
            }
            _ => advice,
        }
    }

    fn named(&mut self, name: &Name, indices: &[Expr], at: Location) -> Kind {
        let text = name.text.as_str();
        let local = self.frame.locals.iter().rfind(|local| local.0 == text);
        let kind = if let Some(&(_, local, referent)) = local {
            self.mention(referent, name);
            match local {
                Local::Index(number) => Kind::Index(number),
                Local::Argument(place) => Kind::Argument(place),
                Local::Let(definition) => Kind::Defined(definition, Vec::new()),
            }
        } else if let Some(&symbol) = self.symbols.get(text) {
            self.mention(symbol.referent, name);
            return self.symbol_value(symbol.meaning, name, indices, at).unwrap_or(Kind::Invalid);
        } else if text == "t" {
            Kind::Time
        } else if text == "pi" {
            Kind::Number(Exact::PI)
        } else {
            return self.unknown_name(name);
        };
        self.indices(name, 0, indices, at).map_or(Kind::Invalid, |_| kind)
    }

    fn symbol_value(
        &mut self,
        meaning: Meaning,
        name: &Name,
        indices: &[Expr],
        at: Location,
    ) -> Option<Kind> {
        let text = &name.text;
        let rank = match meaning {
            Meaning::Invalid => return None,
            Meaning::Let(k) if self.bodies[k].position >= self.frame.position => {
                let message =
                    format!("`{text}` is used before its `let`; move the `let` above this");
                return Some(self.fail(name.at, message));
            }
            Meaning::Let(k) => self.model.definitions[k].arity,
            Meaning::Variable(k) => self.model.variables[k].rank,
            _ => 0,
        };
        let indices = self.indices(name, rank, indices, at)?;
        Some(match meaning {
            Meaning::Variable(k) => Kind::Variable(k, indices),
            Meaning::Size(k) => Kind::Size(k),
            Meaning::Let(k) | Meaning::Value(k) => {
                self.read_definition(k);
                Kind::Defined(k, indices)
            }
            Meaning::Extern(k) if matches!(self.model.externs[k].kind, ExternKind::Constant) => {
                Kind::Extern(k, indices)
            }
            _ => self.fail(name.at, format!("`{text}` is a function; call it, as in `{text}(t)`")),
        })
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
        } else if text == "π" {
            "unknown name `π`; did you mean `pi`?".to_owned()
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

    /// `dx/dt`, or `d2x/dt2` as the derivative of the velocity.
    pub fn derivative(&mut self, state: &Name, order: u8, indices: &[Expr], at: Location) -> Kind {
        let of_order =
            |k: usize| if order == 1 { Some(k) } else { self.model.variables[k].velocity };
        let Some(variable) = self.state_named(state).and_then(of_order) else {
            return self.no_such_derivative(state, at);
        };
        let rank = self.model.variables[variable].rank;
        self.mention(if rank == 0 { Referent::StateField } else { Referent::StateMethod }, state);
        let indices = self.indices(state, rank, indices, at);
        indices.map_or(Kind::Invalid, |indices| Kind::Derivative(variable, indices))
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
