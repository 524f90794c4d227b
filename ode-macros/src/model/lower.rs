//! From expressions to nodes of the graph.

use super::scope::{Limit, Meaning, Scope};
use crate::diagnostics::{Place, counted, did_you_mean};
use crate::symbolic::{Class, Exact, Function, Id, Level, Op, Source, WholeOp};
use crate::syntax::{Expr, ExprKind, Name, Operator, Range, Role, StatementKind, print, walk};

/// How deep an expression may be once its functions are inlined.
const MOST_DEPTH: usize = 600;
const MOST_NODES: usize = 500_000;

pub const ONLY_BY_TIME: &str = "the only derivatives here are by `t`, as in `dx/dt`; write any other out, \
                                or let `hamiltonian` derive the equations from an energy";

impl Scope<'_> {
    /// A number or a condition.
    pub fn lower(&mut self, expr: &Expr) -> Id {
        if self.depth > MOST_DEPTH || self.model.graph.size() > MOST_NODES {
            let message = format!(
                "with its functions inlined, this system nests more than {MOST_DEPTH} deep or has more than {MOST_NODES} operations"
            );
            return self.fail(self.system.name.span().into(), message);
        }
        self.depth += 1;
        let id = match &expr.kind {
            ExprKind::Number(digits) => self.graph().exact(Exact::parse(digits)),
            ExprKind::Name(name, indices) => self.named(name, indices, expr.at),
            ExprKind::Rate { state, order, indices } => self.rate(state, *order, indices, expr.at),
            ExprKind::Call(name, arguments) => self.call(name, arguments, expr.at),
            ExprKind::Negate(inner) => {
                let inner = self.number(inner);
                self.graph().negate(inner)
            }
            ExprKind::Not(inner) => {
                let inner = self.condition(inner);
                self.graph().not(inner)
            }
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::Power(parts) => {
                let (base, exponent) = (self.number(&parts[0]), self.number(&parts[1]));
                self.graph().power(base, exponent)
            }
            ExprKind::If(arms, otherwise) => self.conditional(arms, otherwise),
            ExprKind::Sum { ranges, filter, term } => {
                self.scoped(|scope| scope.sum(ranges, filter.as_deref(), term))
            }
            ExprKind::List(_) => self
                .fail(expr.at, "a list can only give an array its values; group with `(` and `)`"),
            ExprKind::Invalid => self.invalid(),
        };
        self.has_read_varying |= self.model.graph.class(id) == Class::Varying;
        self.depth -= 1;
        id
    }

    pub fn number(&mut self, expr: &Expr) -> Id {
        let id = self.lower(expr);
        if !self.model.graph.is_condition(id) {
            return id;
        }
        self.fail(expr.at, "a comparison is not a number; write `if … { 1 } else { 0 }`")
    }

    pub fn condition(&mut self, expr: &Expr) -> Id {
        let id = self.lower(expr);
        if self.model.graph.is_condition(id) {
            return id;
        }
        self.fail_unless_invalid(
            id,
            expr.at,
            "a number is not a condition; compare it, as in `x > 0`",
        )
    }

    /// An integer, for the use that `purpose` names.
    fn whole_from(&mut self, real: Id, at: Place, purpose: &str) -> Id {
        self.graph().as_whole(real).unwrap_or_else(|| {
            let message = if self.is_known_only_in_a_solve(real) {
                format!("{purpose} may use only indices, sizes and `const`s, and no state, parameter, `t` or value from Rust")
            } else {
                format!("{purpose} must be a whole number, made of indices, sizes and constants; to round a quotient, use `floor`")
            };
            self.fail_unless_invalid(real, at, message)
        })
    }

    fn is_known_only_in_a_solve(&self, id: Id) -> bool {
        self.model.graph.contains([id], |op| {
            matches!(op, Op::Time | Op::Load(..) | Op::Call(..) | Op::Outside(_))
        })
    }

    /// An index of `array`, which has `rank` of them.
    fn index(&mut self, array: &Name, rank: usize, expr: &Expr) -> Id {
        let real = self.number(expr);
        if rank != 1 || !self.is_known_only_in_a_solve(real) {
            return self.whole_from(real, expr.at, "an index");
        }
        let (array, index) = (&array.text, print::expression(expr));
        let i = ["i", "j", "m"].into_iter().find(|i| !self.is_declared(i)).unwrap_or("index");
        let message = format!(
            "an index may use only indices, sizes and `const`s; pick the element with \
             `sum({i} in …, if {i} == {index} {{ {array}[{i}] }} else {{ 0 }})`"
        );
        let is_parameter = matches!(
            self.symbols.get(array).map(|symbol| symbol.meaning),
            Some(Meaning::Variable(k)) if !self.model.variables[k].is_state()
        );
        let hint = format!(", or if these are times, fire at each with `event … at {array}`");
        self.fail_unless_invalid(real, expr.at, message + if is_parameter { &hint } else { "" })
    }

    fn whole(&mut self, expr: &Expr, purpose: &str) -> Id {
        let real = self.number(expr);
        self.whole_from(real, expr.at, purpose)
    }

    pub fn bounds(&mut self, range: &Range) -> [Id; 2] {
        let (from, to) = (
            self.whole(&range.from, "the start of a range"),
            self.whole(&range.to, "the end of a range"),
        );
        if self.is_invalid(from) || self.is_invalid(to) {
            return [self.graph().integer(0); 2];
        }
        let extra = self.graph().integer(range.is_inclusive.into());
        [from, self.graph().whole(WholeOp::Add, to, extra)]
    }

    /// Opens the loops of a `for` or a `sum`.
    pub fn open_loops(&mut self, ranges: &[Range]) -> Vec<Level> {
        let open = |range: &Range| {
            let bounds = self.bounds(range);
            self.open_loop(range.index.as_ref(), bounds).0
        };
        ranges.iter().map(open).collect()
    }

    fn sum(&mut self, ranges: &[Range], filter: Option<&Expr>, term: &Expr) -> Id {
        let (levels, always) = (self.open_loops(ranges), self.graph().truth(true));
        let mut filter = filter.map_or(always, |filter| self.condition(filter));
        let mut total = self.number(term);
        for level in levels.into_iter().rev() {
            if let Level::Loop { index, from, to } = level {
                total = self.graph().sum(
                    index,
                    [from, to],
                    std::mem::replace(&mut filter, always),
                    total,
                );
            }
        }
        total
    }

    fn conditional(&mut self, arms: &[[Expr; 2]], otherwise: &Expr) -> Id {
        let arms: Vec<_> = arms
            .iter()
            .map(|[condition, value]| (self.condition(condition), self.number(value)))
            .collect();
        let otherwise = self.number(otherwise);
        arms.into_iter()
            .rev()
            .fold(otherwise, |rest, (condition, value)| self.graph().select(condition, value, rest))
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

    fn is_declared(&self, name: &str) -> bool {
        self.symbols.contains_key(name) || self.frame.locals.iter().any(|local| local.name == name)
    }

    /// Reports a quotient such as `dV/dx` or `d2u/dx2`.
    fn refuse_other_derivative(&mut self, first: &Expr, links: &[(Operator, Expr)]) -> Option<Id> {
        let before = [first].into_iter().chain(links.iter().map(|link| &link.1));
        let (at, by) = before.zip(links).find_map(|(above, (operator, below))| {
            (*operator == Operator::Divide && !self.system.has_gaps).then_some(())?;
            let (of, by) = (self.differential(above)?, self.differential(below)?);
            let (of, by) = of
                .strip_prefix('2')
                .map_or((of, by), |of| (of, by.strip_suffix('2').unwrap_or(by)));
            (!matches!(by, "" | "t") && (self.is_declared(of) || self.is_declared(by)))
                .then(|| (above.at.to(below.at), by))
        })?;
        let message = if self.is_declared(by) {
            ONLY_BY_TIME.to_owned()
        } else {
            format!(
                "the only derivatives here are by `t`; if `{by}` is the independent variable, call it `t`, and if it is a position, put the state on a grid with an array"
            )
        };
        Some(self.fail(at, message))
    }

    fn chain(&mut self, first: &Expr, links: &[(Operator, Expr)]) -> Id {
        if let Some(invalid) = self.refuse_other_derivative(first, links) {
            return invalid;
        }
        let is_logical = matches!(links.first(), Some((Operator::And | Operator::Or, _)));
        let operand = if is_logical { Self::condition } else { Self::number };
        let mut a = operand(self, first);
        for (operator, next) in links {
            let b = operand(self, next);
            let graph = self.graph();
            a = match operator {
                Operator::Or => graph.or(a, b),
                Operator::And => graph.and(a, b),
                Operator::Less => graph.compare(Op::Less, a, b),
                Operator::LessEqual => graph.compare(Op::LessEqual, a, b),
                Operator::Greater => graph.compare(Op::Less, b, a),
                Operator::GreaterEqual => graph.compare(Op::LessEqual, b, a),
                Operator::Equal => graph.compare(Op::Equal, a, b),
                Operator::NotEqual => {
                    let equal = graph.compare(Op::Equal, a, b);
                    graph.not(equal)
                }
                Operator::Add => graph.add(a, b),
                Operator::Subtract => graph.subtract(a, b),
                Operator::Multiply => graph.multiply(a, b),
                Operator::Divide => graph.divide(a, b),
                Operator::Remainder => self.remainder(a, b, first.at.to(next.at)),
            };
        }
        a
    }

    fn remainder(&mut self, a: Id, b: Id, at: Place) -> Id {
        let graph = self.graph();
        match (graph.as_whole(a), graph.as_whole(b)) {
            (_, Some(b)) if graph.integer_value(b) == Some(0) => {
                self.fail(at, "this is the remainder of a division by 0")
            }
            (Some(a), Some(b)) => {
                let remainder = graph.whole(WholeOp::Remainder, a, b);
                graph.real_from(remainder)
            }
            _ => {
                let both = graph.add(a, b);
                self.fail_unless_invalid(
                    both,
                    at,
                    "`%` wraps indices; for real numbers write `a - b*floor(a/b)`",
                )
            }
        }
    }

    /// The indices of an element of something that has `rank` of them.
    pub fn indices(
        &mut self,
        name: &Name,
        rank: usize,
        indices: &[Expr],
        at: Place,
    ) -> Option<Vec<Id>> {
        let lowered: Vec<Id> = indices.iter().map(|index| self.index(name, rank, index)).collect();
        let name = &name.text;
        let message = match (rank, indices.len()) {
            _ if rank == indices.len() => return Some(lowered),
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

    pub fn element(
        &mut self,
        source: Source,
        variable: usize,
        name: &Name,
        indices: &[Expr],
        at: Place,
    ) -> Id {
        let Some(indices) =
            self.indices(name, self.model.variables[variable].ranges.len(), indices, at)
        else {
            return self.invalid();
        };
        let load = self.load_from(source, variable, &indices);
        self.access_places.entry(self.model.graph.operands(load)[0]).or_insert(at);
        load
    }

    fn named(&mut self, name: &Name, indices: &[Expr], at: Place) -> Id {
        let local = self
            .frame
            .locals
            .iter()
            .rev()
            .find(|local| local.name == name.text)
            .map(|local| (local.value, local.referent));
        let value = match (local, self.symbols.get(&name.text).copied()) {
            (Some((value, referent)), _) => {
                self.mention(referent, name);
                return if self.indices(name, 0, indices, at).is_some() {
                    value
                } else {
                    self.invalid()
                };
            }
            (None, Some(symbol)) => {
                self.mention(symbol.referent, name);
                self.symbol_value(symbol.meaning, name, indices, at)
            }
            _ if !matches!(name.text.as_str(), "t" | "pi") => return self.unknown_name(name),
            _ if self.indices(name, 0, indices, at).is_none() => self.invalid(),
            _ if name.text == "t" => self.graph().node(Op::Time, &[]),
            _ => self.graph().exact(Exact::PI),
        };
        self.within_limit(value, name, at)
    }

    fn symbol_value(
        &mut self,
        meaning: Meaning<'_>,
        name: &Name,
        indices: &[Expr],
        at: Place,
    ) -> Id {
        let text = &name.text;
        match meaning {
            Meaning::Invalid => self.invalid(),
            Meaning::Variable(variable) => {
                let source = if self.model.variables[variable].is_state() {
                    Source::State
                } else {
                    Source::Parameter
                };
                self.element(source, variable, name, indices, at)
            }
            Meaning::Let(definition, _) if definition.position >= self.frame.position => self.fail(
                name.at(),
                format!("`{text}` is used before its `let`; move the `let` above this"),
            ),
            Meaning::Let(definition, ranges) => {
                let Some(indices) = self.indices(name, ranges.len(), indices, at) else {
                    return self.invalid();
                };
                let values: Vec<Id> =
                    indices.into_iter().map(|index| self.graph().real_from(index)).collect();
                self.inline_let(name, definition, ranges, &values)
            }
            _ if self.indices(name, 0, indices, at).is_none() => self.invalid(),
            Meaning::Size(size) => {
                let size = self.graph().node(Op::Size(size), &[]);
                self.graph().real_from(size)
            }
            Meaning::Constant(definition) => {
                self.inline(name, definition, &[], &[], Limit::Constants("a `const`"))
            }
            Meaning::Output(definition) => self.inline(name, definition, &[], &[], Limit::None),
            Meaning::Outside(k)
                if matches!(self.model.outside[k].kind, super::OutsideKind::Constant) =>
            {
                self.graph().node(Op::Outside(k), &[])
            }
            Meaning::Outside(_) | Meaning::Function(..) => {
                self.fail(name.at(), format!("`{text}` is a function; call it, as in `{text}(t)`"))
            }
        }
    }

    fn unknown_name(&mut self, name: &Name) -> Id {
        let (text, mut is_inner_let) = (name.text.as_str(), false);
        walk(&self.system.statements, &mut |statement| {
            is_inner_let |= matches!(&statement.kind, StatementKind::Declare(Role::Let, declared) if declared.name.text == text);
        });
        let is_state = |text| matches!(self.symbols.get(text).map(|symbol| symbol.meaning), Some(Meaning::Variable(k)) if self.model.variables[k].is_state());
        let message = if is_inner_let {
            format!("`{text}` is used before its `let`, or outside the braces that hold it")
        } else if text == "dt" {
            "`dt` stands only in a derivative such as `dx/dt`".to_owned()
        } else if Function::named(text).is_some() {
            format!("`{text}` is a function; call it, as in `{text}(x)`")
        } else if self.system.has_gaps {
            return self.invalid();
        } else if text.strip_prefix('d').is_some_and(is_state) {
            format!("unknown name `{text}`; a derivative is written `{text}/dt`")
        } else if text == "e" {
            "unknown name `e`; the exponential is written `exp(x)`".to_owned()
        } else if text == "π" {
            "unknown name `π`; did you mean `pi`?".to_owned()
        } else {
            let locals = self.frame.locals.iter().map(|local| local.name.as_str());
            format!(
                "unknown name `{text}`{}",
                did_you_mean(
                    text,
                    self.symbols.keys().map(String::as_str).chain(locals).chain(["pi", "t"])
                )
            )
        };
        self.fail(name.at(), message)
    }

    /// `value`, which `name` gave, if the present expression may depend on all that it does.
    pub fn within_limit(&mut self, value: Id, name: &Name, at: Place) -> Id {
        let (purpose, allowed) = match self.frame.limit {
            Limit::None => return value,
            Limit::Constants(purpose) => (purpose, "numbers and constants"),
            Limit::Sizes(purpose) => (purpose, "sizes and constants"),
            Limit::EarlierParameters(_) => {
                ("a parameter's default", "earlier parameters, sizes and constants")
            }
            Limit::Parameters(purpose) => (purpose, "parameters, sizes and constants"),
        };
        let is_input = |k: usize| matches!(self.model.outside[k].kind, super::OutsideKind::Input);
        let is_forbidden = |op| match (op, self.frame.limit) {
            (Op::Time | Op::Load(Source::State | Source::Rate, _), _)
            | (Op::Size(_), Limit::Constants(_)) => true,
            (_, Limit::Parameters(_)) => false,
            (Op::Load(_, variable), Limit::EarlierParameters(own)) => variable >= own,
            (Op::Call(function, _), _) => is_input(function),
            _ => matches!(op, Op::Load(..)),
        };
        if !self.model.graph.contains([value], is_forbidden) {
            return value;
        }
        self.fail(
            at,
            format!("{purpose} cannot depend on `{}`; it may use only {allowed}", name.text),
        )
    }
}
