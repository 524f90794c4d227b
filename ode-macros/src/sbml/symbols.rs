//! What has an id and a value, and all that the model says of each.

use super::build::{number, variable};
use super::document::{self, Document, Node, flag, name, text};
use super::mathml::Reader;
use super::{Places, Read, fault, shortened};
use crate::diagnostics::{Location, did_you_mean};
use crate::map::{Map, Set};
use crate::notation::{METHODS, Operator, UNNAMEABLE};
use crate::syntax::Expr;

/// Besides [`METHODS`]: an output of one of these names would hide a method of a trait.
const TRAIT_METHODS: [&str; 9] = [
    "clone",
    "default",
    "get",
    "set",
    "parameters",
    "parameter_names",
    "set_parameters",
    "linearize",
    "rhs",
];

#[derive(Clone, Default)]
pub enum Rule {
    #[default]
    None,
    /// A reaction has its rate as one.
    Assignment(Expr),
    Rate(Expr),
    /// A state that this expression, which is 0, determines.
    Algebraic(Expr),
}

#[derive(Clone, Copy)]
pub struct Species {
    pub compartment: usize,
    /// Whether its id stands for its concentration, and whether its `value` is one.
    pub means_concentration: bool,
    pub is_given_as_concentration: bool,
    /// Whether reactions change it.
    pub reacts: bool,
    pub conversion: Option<usize>,
}

pub struct Symbol<'a> {
    pub node: Node<'a>,
    pub at: Location,
    /// In the language, and in Rust.
    pub name: String,
    pub value: Option<f64>,
    pub is_constant: bool,
    pub species: Option<Species>,
    /// An initial assignment.
    pub initial: Option<Expr>,
    /// With its element.
    pub rule: (Rule, Node<'a>),
    /// What reactions add to its amount.
    pub flow: Option<Expr>,
    /// The events that assign to it.
    pub assigners: Vec<usize>,
}

#[derive(Default)]
pub struct Symbols<'a> {
    pub all: Vec<Symbol<'a>>,
    by_id: Map<&'a str, usize>,
    by_name: Map<String, usize>,
    pub taken: Set<String>,
}

impl<'a> Symbols<'a> {
    /// The names in `taken` are kept clear of.
    pub fn read(
        document: &Document<'a>,
        reader: &mut Reader<'a>,
        places: &mut Places<'_>,
        taken: Set<String>,
    ) -> Read<Self> {
        let mut this = Self { taken, ..Self::default() };
        let references =
            document.reactions.iter().flat_map(|each| &each.references).map(|each| each.0);
        let references = references.filter(|each| document.is_level_3 && each.has_attribute("id"));
        let named: Vec<Node<'a>> = document
            .quantities
            .iter()
            .copied()
            .chain(references)
            .chain(document.reactions.iter().map(|each| each.node))
            .collect();
        for (k, &node) in named.iter().enumerate() {
            if this.by_id.intern(document::id(node)?, k) != k {
                return fault(node, "this id is taken");
            }
            this.taken.add(document::id(node)?.to_owned());
        }
        for node in named {
            let id = document::id(node)?;
            let is_reserved = [&UNNAMEABLE[..], &METHODS, &TRAIT_METHODS, &["t", "dt"]]
                .iter()
                .any(|all| all.contains(&id));
            let name = if is_reserved || id.starts_with("__") {
                this.fresh(format!("{id}_"))
            } else {
                id.to_owned()
            };
            this.add(node, name, places)?;
        }
        for k in 0..this.all.len() {
            this.all[k].species = this.species(this.all[k].node, document.model)?;
        }
        for reaction in &document.reactions {
            this.add_reaction(reaction, reader, places)?;
        }
        for &node in document
            .initial_assignments
            .iter()
            .chain(&document.rules)
            .filter(|node| name(**node) != "algebraicRule")
        {
            this.add_rule(node, reader, places)?;
        }
        Ok(this)
    }

    /// This name with as many underscores after it as make it new.
    pub fn fresh(&mut self, mut name: String) -> String {
        while !self.taken.add(name.clone()) {
            name.push('_');
        }
        name
    }

    pub fn find(&self, node: Node<'_>, id: &str) -> Read<usize> {
        self.by_id.get(id).copied().map_or_else(
            || {
                let (id, all) = (shortened(id), self.by_id.entries().iter().map(|each| each.0));
                fault(node, format!("nothing has the id `{id}`{}", did_you_mean(&id, all)))
            },
            Ok,
        )
    }

    /// The symbol that an attribute names, which has to be an element of one of these `kinds`.
    pub fn target(&self, node: Node<'_>, key: &str, kinds: &[&str]) -> Read<usize> {
        let k = self.find(node, text(node, key)?)?;
        match name(self.all[k].node) {
            own if kinds.contains(&own) || kinds.is_empty() && own != "reaction" => Ok(k),
            own => fault(node, format!("its `{key}` cannot be a {own}")),
        }
    }

    pub fn named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    fn add(&mut self, node: Node<'a>, own: String, places: &mut Places<'_>) -> Read<usize> {
        let value = match name(node) {
            "compartment" => document::number(node, "size")?.or(Some(1.0)),
            "species" => document::number(node, "initialAmount")?
                .or(document::number(node, "initialConcentration")?),
            "speciesReference" => document::number(node, "stoichiometry")?.or(Some(1.0)),
            _ => document::number(node, "value")?,
        };
        self.by_name.insert(own.clone(), self.all.len());
        self.all.push(Symbol {
            node,
            at: places.of(node),
            name: own,
            value,
            is_constant: flag(node, "constant", name(node) != "species")?,
            species: None,
            initial: None,
            rule: (Rule::None, node),
            flow: None,
            assigners: Vec::new(),
        });
        Ok(self.all.len() - 1)
    }

    fn species(&self, node: Node<'a>, model: Node<'a>) -> Read<Option<Species>> {
        if name(node) != "species" {
            return Ok(None);
        } else if node.has_attribute("initialAmount") && node.has_attribute("initialConcentration")
        {
            return fault(node, "a species has an initial amount or a concentration, but not both");
        }
        let compartment = self.target(node, "compartment", &["compartment"])?;
        let is_point =
            document::number(self.all[compartment].node, "spatialDimensions")? == Some(0.0);
        let converter =
            [node, model].into_iter().find(|each| each.has_attribute("conversionFactor"));
        Ok(Some(Species {
            compartment,
            means_concentration: !is_point && !flag(node, "hasOnlySubstanceUnits", false)?,
            is_given_as_concentration: node.has_attribute("initialConcentration"),
            reacts: !flag(node, "boundaryCondition", false)? && !flag(node, "constant", false)?,
            conversion: converter
                .map(|each| self.target(each, "conversionFactor", &["parameter"]))
                .transpose()?,
        }))
    }

    fn add_reaction(
        &mut self,
        reaction: &document::Reaction<'a>,
        reader: &mut Reader<'a>,
        places: &mut Places<'_>,
    ) -> Read<()> {
        let (id, mut locals) = (document::id(reaction.node)?, Vec::new());
        for &node in &reaction.locals {
            let own = document::id(node)?;
            if locals.iter().any(|other: &(&str, usize)| other.0 == own) {
                return fault(node, "this id is taken");
            }
            let name = self.fresh(format!("{id}_{own}"));
            locals.push((own, self.add(node, name, places)?));
        }
        reaction
            .modifiers
            .iter()
            .try_for_each(|&node| self.target(node, "species", &["species"]).map(drop))?;
        let k = self.find(reaction.node, id)?;
        let (at, rate) = (self.all[k].at, variable(&self.all[k].name, self.all[k].at));
        let law = reaction.law.map(|law| reader.value(self, law, &locals, at)).transpose()?;
        self.all[k].rule.0 = Rule::Assignment(law.unwrap_or(number(f64::NAN, at)));

        // A catalyst is on both sides, and its counts have to cancel exactly.
        let mut changes: Vec<(usize, f64, Option<Expr>)> = Vec::new();
        for &(node, is_product) in &reaction.references {
            let (species, sign) =
                (self.target(node, "species", &["species"])?, if is_product { 1.0 } else { -1.0 });
            let formula = document::parts(node, ["stoichiometryMath"])?[0]
                .map_or(Ok(None), document::math)?;
            let symbol = node
                .attribute("id")
                .and_then(|id| self.by_id.get(id.trim()))
                .filter(|&&k| self.all[k].node == node);
            let factor = match (formula, symbol) {
                (Some(formula), _) => Some(reader.value(self, formula, &[], at)?),
                (None, symbol) => symbol.map(|&k| variable(&self.all[k].name, at)),
            };
            let count = if factor.is_some() {
                sign
            } else {
                sign * document::number(node, "stoichiometry")?.unwrap_or(1.0)
            };
            match changes
                .iter_mut()
                .find(|other| other.0 == species && other.2.is_none() && factor.is_none())
            {
                Some(other) => other.1 += count,
                None => changes.push((species, count, factor)),
            }
        }
        for (species, count, factor) in changes {
            let own = &mut self.all[species];
            if own.species.is_some_and(|species| species.reacts) {
                let factor = factor.or((count.abs() != 1.0).then(|| number(count.abs(), at)));
                let term = factor
                    .map_or(rate.clone(), |factor| factor.with(Operator::Multiply, rate.clone()));
                own.flow = Some(match (own.flow.take(), count < 0.0) {
                    (sum, _) if count == 0.0 => sum.unwrap_or(number(0.0, at)),
                    (Some(sum), is_loss) => {
                        sum.with(if is_loss { Operator::Subtract } else { Operator::Add }, term)
                    }
                    (None, true) => term.negated(),
                    (None, false) => term,
                });
            }
        }
        Ok(())
    }

    fn add_rule(
        &mut self,
        node: Node<'a>,
        reader: &mut Reader<'a>,
        places: &mut Places<'_>,
    ) -> Read<()> {
        let is_initial = name(node) == "initialAssignment";
        let k = self.target(node, if is_initial { "symbol" } else { "variable" }, &[])?;
        let Some(math) = document::math(node)? else { return Ok(()) };
        let value = reader.value(self, math, &[], places.of(node))?;
        let (own, assigns) = (&mut self.all[k], name(node) == "assignmentRule");
        if is_initial && own.initial.is_none() {
            own.initial = Some(value);
        } else if is_initial || assigns && own.initial.is_some() {
            return fault(node, "an initial assignment sets this already");
        } else if own.flow.is_some() {
            return fault(
                node,
                "reactions change this species already; make it a boundary condition",
            );
        } else if !matches!(own.rule.0, Rule::None) {
            return fault(node, "another rule sets this already");
        } else {
            own.rule = (if assigns { Rule::Assignment(value) } else { Rule::Rate(value) }, node);
        }
        Ok(())
    }

    /// Whether anything changes it, unless it is a species.
    pub fn varies(&self, k: usize) -> bool {
        !matches!(self.all[k].rule.0, Rule::None) || !self.all[k].assigners.is_empty()
    }

    /// The compartment of a species whose id is a concentration, and whose state has to be its amount.
    pub fn varying_compartment(&self, k: usize) -> Option<usize> {
        let species = self.all[k]
            .species
            .filter(|own| own.means_concentration && matches!(self.all[k].rule.0, Rule::None))?;
        Some(species.compartment).filter(|&compartment| self.varies(compartment))
    }

    /// Whether the present value of `expr` may depend on a symbol that `is_wanted`.
    pub fn depends_on(&self, expr: &Expr, is_wanted: &dyn Fn(usize) -> bool) -> bool {
        let (mut seen, mut pending) = (Set::default(), Vec::new());
        let add = |expr: &Expr, pending: &mut Vec<_>| {
            expr.each_read(&mut |name, is_rate| {
                pending.extend(self.named(name).map(|k| (k, is_rate)))
            })
        };
        add(expr, &mut pending);
        while let Some((k, is_rate)) = pending.pop() {
            if is_wanted(k) {
                return true;
            } else if seen.add((k, is_rate)) {
                let own = &self.all[k];
                match &own.rule.0 {
                    Rule::Assignment(value) => add(value, &mut pending),
                    Rule::Rate(value) if is_rate => add(value, &mut pending),
                    _ => {
                        own.flow.iter().filter(|_| is_rate).for_each(|flow| add(flow, &mut pending))
                    }
                }
                let is_divided = |species: &Species| {
                    species.means_concentration && matches!(own.rule.0, Rule::None)
                };
                pending.extend(
                    own.species.filter(is_divided).map(|species| (species.compartment, is_rate)),
                );
            }
        }
        false
    }
}
