//! The names for values: what rules assign, and the rates and initial values that other maths reads.

use super::build::{imported, number, rate, variable};
use super::document::{Node, name};
use super::symbols::{Rule, Symbols};
use super::{Read, fault};
use crate::map::Map;
use crate::notation::Operator::{Divide, Multiply, Subtract};
use crate::syntax::{Expr, ExprKind};

/// A symbol or its rate, now or at the start.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Aspect {
    pub symbol: usize,
    pub is_rate: bool,
    pub is_initial: bool,
}

pub struct Definition<'a> {
    pub name: String,
    pub aspect: Aspect,
    pub value: Expr,
    /// The element that gives it.
    node: Node<'a>,
}

pub struct Definitions<'a> {
    pub symbols: Symbols<'a>,
    /// Each that is wanted. The first are `done`.
    wanted: Map<Aspect, String>,
    done: Vec<Definition<'a>>,
    /// The states that hold amounts in place of concentrations, by their species.
    amounts: Map<usize, String>,
}

impl<'a> Definitions<'a> {
    pub fn new(symbols: Symbols<'a>) -> Self {
        let mut this =
            Self { symbols, wanted: Map::default(), done: Vec::new(), amounts: Map::default() };
        for symbol in 0..this.symbols.all.len() {
            let name = this.symbols.all[symbol].name.clone();
            if this.symbols.varying_compartment(symbol).is_some() {
                this.amounts.intern(symbol, this.symbols.fresh(format!("{name}_amount")));
            }
            if !this.is_field(symbol)
                && (!this.is_state(symbol) || this.amounts.contains_key(&symbol))
            {
                this.wanted.intern(Aspect { symbol, is_rate: false, is_initial: false }, name);
            }
        }
        this
    }

    fn is_constant(&self, k: usize) -> bool {
        self.symbols.all[k].species.is_none() && !self.symbols.varies(k)
    }

    /// Whether it is a constant that follows from no other. A field cannot be infinite.
    pub fn is_field(&self, k: usize) -> bool {
        let own = &self.symbols.all[k];
        self.is_constant(k)
            && own.initial.as_ref().map_or(own.value.is_none_or(f64::is_finite), is_plain_number)
    }

    pub fn is_state(&self, k: usize) -> bool {
        !self.is_constant(k) && !matches!(self.symbols.all[k].rule.0, Rule::Assignment(_))
    }

    /// The name of the state that stands for a symbol.
    pub fn state(&self, k: usize) -> &str {
        self.amounts.get(&k).unwrap_or(&self.symbols.all[k].name)
    }

    pub fn mention(&self, k: usize) -> Expr {
        variable(&self.symbols.all[k].name, self.symbols.all[k].at)
    }

    /// The value at the start, of a symbol or of the amount of a species, in terms of the symbols at the start.
    fn start(&self, k: usize, of_amount: bool) -> Expr {
        let own = &self.symbols.all[k];
        // For an algebraic state, it is only a guess.
        let unknown = if matches!(own.rule.0, Rule::Algebraic(_)) { 1.0 } else { f64::NAN };
        let given =
            own.initial.clone().unwrap_or_else(|| number(own.value.unwrap_or(unknown), own.at));
        let Some(species) = own.species else { return given };
        let is_concentration = if own.initial.is_some() {
            species.means_concentration
        } else {
            species.is_given_as_concentration
        };
        match (is_concentration, species.means_concentration && !of_amount) {
            (true, false) => given.with(Multiply, self.mention(species.compartment)),
            (false, true) => given.with(Divide, self.mention(species.compartment)),
            _ => given,
        }
    }

    /// The default of a field, or the initial value of a state.
    pub fn initial_value(&mut self, k: usize) -> Expr {
        self.resolved(self.start(k, self.amounts.contains_key(&k)), true)
    }

    /// That of the state that stands for a symbol, unless only events change that.
    pub fn derivative(&self, k: usize) -> Option<Expr> {
        let own = &self.symbols.all[k];
        if let Rule::Rate(value) = &own.rule.0 {
            return Some(value.clone());
        }
        let (mut flow, species) = (own.flow.clone()?, own.species?);
        if let Some(factor) = species.conversion {
            flow = flow.with(Multiply, self.mention(factor));
        }
        let is_concentration = species.means_concentration && !self.amounts.contains_key(&k);
        Some(if is_concentration {
            flow.with(Divide, self.mention(species.compartment))
        } else {
            flow
        })
    }

    /// `expr`, which reads symbols and their rates, in terms of names that are declared.
    pub fn resolved(&mut self, mut expr: Expr, is_initial: bool) -> Expr {
        let mut pending = vec![&mut expr];
        while let Some(part) = pending.pop() {
            let (symbol, is_rate) = match &part.kind {
                ExprKind::Name(name, _) if name.is_sealed && name.text == "t" && is_initial => {
                    *part = number(0.0, part.at);
                    continue;
                }
                ExprKind::Name(name, _) if is_initial && !name.is_sealed => {
                    (self.symbols.named(&name.text), false)
                }
                ExprKind::Rate { state, .. } => (self.symbols.named(&state.text), true),
                _ => {
                    pending.extend(part.operands());
                    continue;
                }
            };
            if let Some(symbol) = symbol.filter(|&k| is_rate || !self.is_constant(k)) {
                let aspect = Aspect { symbol, is_rate, is_initial };
                if !self.wanted.contains_key(&aspect) {
                    let [rate, initial] = [(is_rate, "_rate"), (is_initial, "_0")]
                        .map(|(is, end)| if is { end } else { "" });
                    let name = self
                        .symbols
                        .fresh(format!("{}{rate}{initial}", self.symbols.all[symbol].name));
                    self.wanted.intern(aspect, name);
                }
                part.kind = ExprKind::Name(imported(&self.wanted[&aspect], part.at), Vec::new());
            }
        }
        expr
    }

    fn value_of(&self, Aspect { symbol: k, is_rate, is_initial }: Aspect) -> Read<Expr> {
        let (own, compartment) = (&self.symbols.all[k], self.symbols.varying_compartment(k));
        Ok(match &own.rule.0 {
            Rule::Assignment(_) | Rule::Algebraic(_) if is_rate => {
                return fault(
                    own.rule.1,
                    format!("`rateOf` needs the rate of `{}`, which this does not give", own.name),
                );
            }
            Rule::Algebraic(_) => {
                let message = format!(
                    "an initial value depends on `{}`, which only solving this rule would give; write it as an assignment rule",
                    own.name
                );
                return fault(own.rule.1, message);
            }
            Rule::Assignment(value) => value.clone(),
            _ if is_rate => {
                let derivative = self.derivative(k).unwrap_or(number(0.0, own.at));
                let Some(compartment) = compartment else { return Ok(derivative) };
                let dilution = self
                    .mention(k)
                    .with(Multiply, rate(&self.symbols.all[compartment].name, own.at));
                derivative.with(Subtract, dilution).with(Divide, self.mention(compartment))
            }
            _ => match compartment.filter(|_| !is_initial) {
                Some(compartment) => {
                    variable(self.state(k), own.at).with(Divide, self.mention(compartment))
                }
                None => self.start(k, false),
            },
        })
    }

    /// All that are wanted, each after those that it reads.
    pub fn finish(&mut self) -> Read<Vec<Definition<'a>>> {
        while let Some((aspect, name)) = self.wanted.entries().get(self.done.len()).cloned() {
            let (value, node) = (self.value_of(aspect)?, self.symbols.all[aspect.symbol].rule.1);
            let value = self.resolved(value, aspect.is_initial || self.is_constant(aspect.symbol));
            self.done.push(Definition { name, aspect, value, node });
        }
        let order = ordered(&self.done)?;
        let mut all: Vec<_> = std::mem::take(&mut self.done).into_iter().map(Some).collect();
        Ok(order.into_iter().filter_map(|k| all[k].take()).collect())
    }
}

fn is_plain_number(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Negate(inner) => is_plain_number(inner),
        kind => matches!(kind, ExprKind::Number(_)),
    }
}

/// Depth first, without recursion, since a chain of rules may be long.
fn ordered(all: &[Definition<'_>]) -> Read<Vec<usize>> {
    let mut by_name = Map::default();
    all.iter().enumerate().for_each(|(k, each)| by_name.insert(each.name.as_str(), k));
    let needs = |k: usize| {
        let mut found = Vec::new();
        all[k].value.each_read(&mut |name, _| found.extend(by_name.get(name)));
        (k, found)
    };
    let (mut order, mut is_open, mut is_seen) =
        (Vec::new(), vec![false; all.len()], vec![false; all.len()]);
    let mut path: Vec<(usize, Vec<usize>)> = vec![(usize::MAX, (0..all.len()).rev().collect())];
    while let Some((own, next)) = path.last_mut() {
        match next.pop() {
            Some(k) if is_open[k] => {
                let cycle = path.iter().skip_while(|each| each.0 != k).take(12);
                let cycle: Vec<String> =
                    cycle.map(|each| format!("`{}`", all[each.0].name)).collect();
                let kind = if name(all[k].node).ends_with("Rule") { "rules" } else { "values" };
                return fault(
                    all[k].node,
                    format!(
                        "there is a cycle of {kind}: {} needs `{}`",
                        cycle.join(" needs "),
                        all[k].name
                    ),
                );
            }
            Some(k) if is_seen[k] => {}
            Some(k) => {
                (is_open[k], is_seen[k]) = (true, true);
                path.push(needs(k));
            }
            None => {
                if let Some(is_open) = is_open.get_mut(*own) {
                    *is_open = false;
                    order.push(*own);
                }
                path.pop();
            }
        }
    }
    Ok(order)
}
