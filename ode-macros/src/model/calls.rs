//! Calls, and the inlining of whatever is defined by an expression.

use super::OutsideKind;
use super::lower::ONLY_BY_TIME;
use super::scope::{Definition, Frame, Limit, Meaning, Scope};
use crate::diagnostics::{Place, counted, did_you_mean};
use crate::symbolic::{Function, Id, Op};
use crate::syntax::{Expr, Name, Range};

impl Scope<'_> {
    pub fn call(&mut self, name: &Name, arguments: &[Expr], at: Place) -> Id {
        let symbol = self.symbols.get(&name.text).copied();
        let arity = match symbol.map(|symbol| symbol.meaning) {
            Some(Meaning::Function(_, names)) => Some(names.len()),
            Some(Meaning::Outside(k)) => match self.model.outside[k].kind {
                OutsideKind::Input => Some(1),
                OutsideKind::Function { arity, .. } => Some(arity),
                OutsideKind::Constant => None,
            },
            _ => None,
        };
        let Some((symbol, arity)) = symbol.zip(arity) else {
            return self.call_built_in(name, arguments, at);
        };
        self.mention(symbol.referent, name);
        let lower = if matches!(symbol.meaning, Meaning::Function(..)) {
            Self::lower
        } else {
            Self::number
        };
        let values: Vec<Id> = arguments.iter().map(|argument| lower(self, argument)).collect();
        let value = match symbol.meaning {
            _ if !self.has_arity(name, arity, values.len(), at) => self.invalid(),
            Meaning::Function(definition, names) => self.inline(
                name,
                definition,
                &names.iter().collect::<Vec<_>>(),
                &values,
                Limit::None,
            ),
            Meaning::Outside(k) => self.graph().node(Op::Call(k, None), &values),
            _ => self.invalid(),
        };
        self.within_limit(value, name, at)
    }

    fn has_arity(&mut self, name: &Name, arity: usize, found: usize, at: Place) -> bool {
        if arity != found {
            self.errors.error(
                at,
                format!(
                    "`{}` takes {}, not {found}",
                    name.text,
                    counted(arity, "argument", "arguments")
                ),
            );
        }
        arity == found
    }

    fn call_built_in(&mut self, name: &Name, arguments: &[Expr], at: Place) -> Id {
        let values: Vec<Id> = arguments.iter().map(|argument| self.number(argument)).collect();
        match Function::named(&name.text) {
            Some(function) if self.has_arity(name, function.arity(), values.len(), at) => {
                self.graph().apply(function, &values)
            }
            None if self.state_named(name).is_some()
                && matches!(values[..], [only] if self.model.graph.op(only) == Op::Time) =>
            {
                self.fail(at, format!("a state is written without its time; write `{}`", name.text))
            }
            None if self.changes_in_time(name)
                && self.model.graph.contains(values.iter().copied(), |op| op == Op::Time) =>
            {
                let text = &name.text;
                self.fail(at, format!("there are no delay equations; `{text}` is known only at the present time, and takes no argument"))
            }
            None if name.text != "clamp" => self.unknown_function(name),
            None if self.has_arity(name, 3, values.len(), at) => {
                let raised = self.graph().call("max", &values[..2]);
                self.graph().call("min", &[raised, values[2]])
            }
            _ => self.invalid(),
        }
    }

    /// Whether it names a state, or a value that may depend on one.
    fn changes_in_time(&self, name: &Name) -> bool {
        match self.symbols.get(&name.text).map(|symbol| symbol.meaning) {
            Some(Meaning::Variable(k)) => self.model.variables[k].is_state(),
            Some(Meaning::Let(definition, _) | Meaning::Output(definition)) => {
                let key = (std::ptr::from_ref(definition.value), Vec::new());
                self.inlined.get(&key).is_some_and(|&(_, has_read_varying)| has_read_varying)
            }
            _ => false,
        }
    }

    fn unknown_function(&mut self, name: &Name) -> Id {
        let text = name.text.as_str();
        let meaning = self.symbols.get(text).map(|symbol| symbol.meaning);
        let is_value = meaning.is_some()
            || matches!(text, "t" | "pi")
            || self.frame.locals.iter().any(|local| local.name == text);
        let hint = match text {
            _ if matches!(meaning, Some(Meaning::Invalid)) => return self.invalid(),
            _ if is_value => {
                let message = format!(
                    "`{text}` is not a function; it stands alone, or in a product such as `{text}*(…)`"
                );
                return self.fail(name.at(), message);
            }
            "log" => return self.fail(name.at(), "`log` is ambiguous: `ln` or `log10`?"),
            "sum" => return self.fail(name.at(), "a sum is written `sum(i in 0..n, x[i])`"),
            "diff" => format!("; {ONLY_BY_TIME}"),
            "powi" | "powf" => "; a power is written `x^2`".to_owned(),
            "sgn" | "signum" => "; did you mean `sign`?".to_owned(),
            "arcsin" | "arccos" | "arctan" => format!("; did you mean `a{}`?", &text[3..]),
            _ if self.system.has_gaps => return self.invalid(),
            _ => {
                let is_function = |symbol: &super::scope::Symbol<'_>| {
                    matches!(symbol.meaning, Meaning::Function(..) | Meaning::Outside(_))
                };
                let own = self
                    .symbols
                    .iter()
                    .filter(|(_, symbol)| is_function(symbol))
                    .map(|(name, _)| name.as_str());
                did_you_mean(
                    text,
                    own.chain(Function::all_names().chain(["clamp"]).map(|name| name as &str)),
                )
            }
        };
        self.fail(name.at(), format!("unknown function `{text}`{hint}"))
    }

    pub fn inline_let(
        &mut self,
        name: &Name,
        definition: Definition<'_>,
        ranges: &[Range],
        indices: &[Id],
    ) -> Id {
        let named = ranges
            .iter()
            .zip(indices)
            .filter_map(|(range, &index)| Some((range.index.as_ref()?, index)));
        let (names, values): (Vec<&Name>, Vec<Id>) = named.unzip();
        self.inline(name, definition, &names, &values, Limit::None)
    }

    /// The value of `definition`, which is mentioned as `name`, for these arguments.
    pub fn inline(
        &mut self,
        name: &Name,
        definition: Definition<'_>,
        arguments: &[&Name],
        values: &[Id],
        limit: Limit,
    ) -> Id {
        let key = (std::ptr::from_ref(definition.value), values.to_vec());
        if let Some(&(value, has_read_varying)) = self.inlined.get(&key) {
            self.has_read_varying |= has_read_varying;
            return value;
        }
        if self.being_inlined.contains(&key.0) {
            let message =
                format!("`{}` is defined in terms of itself; there is no recursion", name.text);
            return self.fail(name.at(), message);
        }
        let is_repeat = self.ever_inlined.insert(key.0, ()).is_some();
        let frame = Frame { position: definition.position, locals: Vec::new(), limit, is_repeat };
        let outer = std::mem::replace(&mut self.frame, frame);
        self.being_inlined.push(key.0);
        for (argument, &value) in arguments.iter().zip(values) {
            self.bind(argument, value);
        }
        let had_read_varying = std::mem::take(&mut self.has_read_varying);
        let value = self.lower(definition.value);
        self.being_inlined.pop();
        self.frame = outer;
        self.inlined.insert(key, (value, self.has_read_varying));
        self.has_read_varying |= had_read_varying;
        value
    }
}
