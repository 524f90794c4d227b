//! Calls of functions: the user's, Rust's and our own.

use super::arrays::ARRAY_FUNCTIONS;
use super::scope::{Meaning, Scope};
use crate::diagnostics::{Location, counted, did_you_mean};
use crate::model::{ExpressionId, ExternKind, Kind, Reads};
use crate::notation::{CAPTURE, Name};
use crate::symbolic::Function;
use crate::syntax::Expr;

pub const ONLY_BY_TIME: &str =
    "only derivatives by `t` are written as a quotient; a partial one is `diff(V, x)`";

impl Scope<'_> {
    pub fn call(&mut self, name: &Name, arguments: &[Expr], at: Location) -> Kind {
        let symbol = self.symbol(name);
        let (kind, arity) = match symbol.map(|symbol| symbol.meaning) {
            Some(Meaning::Function(k)) => {
                let (values, arity) =
                    (self.arguments(k, arguments), self.model.definitions[k].arity);
                let has_arrays = values.iter().any(|&value| !self.model[value].shape.is_empty());
                match (has_arrays || self.bodies[k].has_arrays) && arity == values.len() {
                    true => (self.expand(k, name, &values), arity),
                    false => (Kind::Defined(k, values), arity),
                }
            }
            Some(Meaning::Extern(k)) => match self.model.externs[k].kind {
                ExternKind::Input => (Kind::Extern(k, self.values(arguments)), 1),
                ExternKind::Function { arity, .. } => {
                    (Kind::Extern(k, self.values(arguments)), arity)
                }
                ExternKind::Constant => return self.call_built_in(name, arguments, at),
            },
            _ => return self.call_built_in(name, arguments, at),
        };
        symbol.into_iter().for_each(|symbol| self.mention(symbol.referent, name));
        self.with_arity(kind, name, [arity, arguments.len()], at)
    }

    /// The arguments of a definition, each of the type that its body needs.
    fn arguments(&mut self, definition: usize, arguments: &[Expr]) -> Vec<ExpressionId> {
        self.read_definition(definition);
        let argument = |(k, source): (usize, &Expr)| {
            let id = self.expression(source);
            let wanted = self.bodies[definition].argument_types.get(k).copied().flatten();
            wanted.map_or(id, |wanted| self.expect(id, wanted))
        };
        arguments.iter().enumerate().map(argument).collect()
    }

    fn with_arity(
        &mut self,
        call: Kind,
        name: &Name,
        [arity, found]: [usize; 2],
        at: Location,
    ) -> Kind {
        if arity == found {
            return call;
        }
        let wanted = counted(arity, "argument", "arguments");
        self.fail(at, format!("`{}` takes {wanted}, not {found}", name.text))
    }

    fn call_built_in(&mut self, name: &Name, arguments: &[Expr], at: Location) -> Kind {
        let (values, text) = (self.values(arguments), &name.text);
        let own = ARRAY_FUNCTIONS.into_iter().chain([("diff", 2)]).find(|each| each.0 == text);
        match (own, &values[..]) {
            (Some((_, arity)), _) if arity != values.len() => {
                return self.with_arity(Kind::Invalid, name, [arity, values.len()], at);
            }
            (Some(("diff", _)), &[of, by]) => return Kind::Partial([of, by]),
            (None, &[value]) if text == CAPTURE => return Kind::Captured(value),
            (Some(_), _) => return self.array_function(text, &values, at),
            _ => {}
        }
        match Function::named(text) {
            Some(function) => {
                let counts = [function.arity(), values.len()];
                self.with_arity(Kind::Apply(function, values), name, counts, at)
            }
            None if self.state_named(name).is_some()
                && matches!(values[..], [only] if matches!(self.model[only].kind, Kind::Time)) =>
            {
                self.fail(at, format!("a state is written without its time; write `{text}`"))
            }
            None if self.changes_in_time(name)
                && values.iter().any(|&id| self.model[id].reads.any(Reads::TIME)) =>
            {
                self.fail(at, format!("there are no delay equations; `{text}` is known only at the present time, and takes no argument"))
            }
            None => self.unknown_function(name),
        }
    }

    /// Whether it names a state, or a value that may depend on one.
    fn changes_in_time(&self, name: &Name) -> bool {
        match self.meaning(&name.text) {
            Some(Meaning::Variable(k)) => self.model.variables[k].is_state(),
            Some(Meaning::Let(k) | Meaning::Value(k)) => {
                self.model[self.model.definitions[k].body].reads.any(Reads::VARYING)
            }
            _ => false,
        }
    }

    fn unknown_function(&mut self, name: &Name) -> Kind {
        let text = name.text.as_str();
        let hint = match (text, Function::known_as(text)) {
            _ if matches!(self.meaning(text), Some(Meaning::Invalid)) => return Kind::Invalid,
            _ if self.is_declared(text) || matches!(text, "t" | "pi") => {
                let message = format!(
                    "`{text}` is not a function; it stands alone, or in a product such as `{text}*(…)`"
                );
                return self.fail(name.at, message);
            }
            ("log", _) => return self.fail(name.at, "`log` is ambiguous: `ln` or `log10`?"),
            ("powi" | "powf", _) => "; a power is written `x^2`".to_owned(),
            (_, Some(function)) => format!("; did you mean `{}`?", function.name()),
            _ if self.system.has_gaps => return Kind::Invalid,
            _ if self.errors.is_full() => String::new(),
            _ => {
                let own = self.symbols.entries().iter().filter_map(|(name, symbol)| {
                    matches!(symbol.meaning, Meaning::Function(_) | Meaning::Extern(_))
                        .then_some(name.as_str())
                });
                let own = own.chain(ARRAY_FUNCTIONS.map(|each| each.0));
                did_you_mean(text, own.chain(Function::all().map(|each| each.name() as &str)))
            }
        };
        self.fail(name.at, format!("unknown function `{text}`{hint}"))
    }
}
