//! From MathML to expressions. Functions are put in where they are called, and a condition that stands
//! for a number is 1 or 0.

mod operators;

use super::build::{call, number, variable, word};
use super::document::{self, Node, name};
use super::symbols::Symbols;
use super::{Read, fault, shortened};
use crate::diagnostics::{Location, did_you_mean};
use crate::map::Map;
use crate::model::MAX_OPERATIONS;
use crate::notation::Operator::{Divide, Greater, Less, Or};
use crate::notation::Precedence;
use crate::syntax::{Expr, ExprKind};

/// The value that Level 3 fixes.
const AVOGADRO: f64 = 6.022_141_79e23;

/// What an expression is for, which settles how it tests for equality.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Value,
    Trigger,
    /// One that is also tested at the start.
    FirstTrigger,
    /// A trigger that holds where it does not.
    Negated,
}

/// Where a name is looked up.
#[derive(Clone, Copy)]
enum Scope<'s, 'a> {
    /// With the local parameters of a reaction, and their symbols.
    Model(&'s [(&'a str, usize)]),
    /// The arguments of a function, each with what the caller gave for it.
    Call(&'s [(String, Node<'a>)], &'s Self),
}

pub struct Reader<'a> {
    functions: Map<&'a str, Node<'a>>,
    at: Location,
    purpose: Purpose,
    depth: usize,
    work: usize,
}

fn elements(node: Node<'_>) -> Vec<Node<'_>> {
    node.children().filter(Node::is_element).collect()
}

/// The text on either side of any `<sep/>`.
fn texts(node: Node<'_>) -> Vec<String> {
    let mut all = vec![String::new()];
    for child in node.children() {
        if child.is_element() {
            all.push(String::new());
        } else if let (true, Some(last)) = (child.is_text(), all.last_mut()) {
            *last += child.text().unwrap_or_default().trim();
        }
    }
    all
}

/// What a `<semantics>` annotates.
fn bare(mut node: Node<'_>) -> Node<'_> {
    while let Some(inner) = node.first_element_child().filter(|_| name(node) == "semantics") {
        node = inner;
    }
    node
}

/// The last word of the address of a `<csymbol>`, or else the name of the element.
fn meaning(node: Node<'_>) -> &str {
    let address = node.attribute("definitionURL").filter(|_| name(node) == "csymbol");
    address
        .and_then(|address| address.trim().strip_prefix("http://www.sbml.org/sbml/symbols/"))
        .unwrap_or(name(node))
}

fn is_condition(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Chain(..) => expr.precedence() < Precedence::Sum,
        ExprKind::Name(name, _) => name.is_sealed && matches!(name.text.as_str(), "true" | "false"),
        kind => matches!(kind, ExprKind::Not(_)),
    }
}

fn literal(node: Node<'_>, at: Location) -> Read<Expr> {
    let (parts, base) = (texts(node), document::number(node, "base")?.unwrap_or(10.0));
    let real = |text: &str| match base {
        10.0 => text.parse::<f64>().ok(),
        2.0..=36.0 => i64::from_str_radix(text, base as u32).ok().map(|whole| whole as f64),
        _ => None,
    };
    let found = match (node.attribute("type").unwrap_or("real"), &parts[..]) {
        ("real" | "integer" | "double", [only]) => real(only).map(|value| number(value, at)),
        ("e-notation", [digits, power]) => {
            let apart = || Some(real(digits)? * 10_f64.powf(real(power)?));
            real(&format!("{digits}e{power}")).or_else(apart).map(|value| number(value, at))
        }
        ("rational", [above, below]) => {
            real(above).zip(real(below)).map(|(a, b)| number(a, at).with(Divide, number(b, at)))
        }
        _ => None,
    };
    found.map_or_else(
        || fault(node, format!("{:?} is no number of this type", shortened(&parts.join(" ")))),
        Ok,
    )
}

impl<'a> Reader<'a> {
    pub fn new(definitions: &[Node<'a>]) -> Read<Self> {
        let mut functions = Map::default();
        for &node in definitions {
            if functions.intern(document::id(node)?, node) + 1 != functions.entries().len() {
                return fault(node, "this id is taken");
            }
        }
        Ok(Self { functions, at: Location::default(), purpose: Purpose::Value, depth: 0, work: 0 })
    }

    pub fn value(
        &mut self,
        symbols: &Symbols<'a>,
        node: Node<'a>,
        locals: &[(&'a str, usize)],
        at: Location,
    ) -> Read<Expr> {
        (self.at, self.purpose) = (at, Purpose::Value);
        Reading { reader: self, symbols }.number(node, &Scope::Model(locals))
    }

    pub fn trigger(
        &mut self,
        symbols: &Symbols<'a>,
        node: Node<'a>,
        purpose: Purpose,
        at: Location,
    ) -> Read<Expr> {
        (self.at, self.purpose) = (at, purpose);
        Reading { reader: self, symbols }.condition(node, &Scope::Model(&[]))
    }
}

struct Reading<'r, 'a> {
    reader: &'r mut Reader<'a>,
    symbols: &'r Symbols<'a>,
}

impl<'a> Reading<'_, 'a> {
    fn number(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        let purpose = std::mem::replace(&mut self.reader.purpose, Purpose::Value);
        let (expr, at) = (self.any(node, scope)?, self.reader.at);
        self.reader.purpose = purpose;
        Ok(if is_condition(&expr) { expr.then(number(1.0, at), number(0.0, at)) } else { expr })
    }

    fn condition(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        let (expr, zero) = (self.any(node, scope)?, number(0.0, self.reader.at));
        if is_condition(&expr) {
            return Ok(expr);
        }
        Ok(expr.with(Less, zero.clone()).with(Or, self.number(node, scope)?.with(Greater, zero)))
    }

    fn negation(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        let outer = self.reader.purpose;
        self.reader.purpose = if outer == Purpose::Value { outer } else { Purpose::Negated };
        let inner = self.condition(node, scope);
        self.reader.purpose = outer;
        Ok(inner?.denied())
    }

    fn any(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        (self.reader.depth, self.reader.work) = (self.reader.depth + 1, self.reader.work + 1);
        if self.reader.depth > super::file::MAX_DEPTH || self.reader.work > MAX_OPERATIONS {
            let message = format!(
                "with its functions put in, this model nests too deep or has more than {MAX_OPERATIONS} operations; does a function call itself?"
            );
            return fault(node, message);
        }
        let expr = self.element(bare(node), scope);
        self.reader.depth -= 1;
        expr
    }

    fn element(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        let at = self.reader.at;
        Ok(match meaning(node) {
            "ci" => self.identifier(node, scope)?,
            "apply" => self.application(node, scope)?,
            "piecewise" => self.piecewise(node, scope)?,
            "cn" => literal(node, at)?,
            "time" => word("t", at),
            known @ ("true" | "false" | "pi") => word(known, at),
            "exponentiale" => call("exp", vec![number(1.0, at)], at),
            "avogadro" => number(AVOGADRO, at),
            "infinity" => number(f64::INFINITY, at),
            "notanumber" => number(f64::NAN, at),
            _ => return fault(node, "this is no value in the MathML of SBML"),
        })
    }

    fn identifier(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        let id = texts(node).concat();
        let local = match scope {
            Scope::Call(arguments, outer) => match arguments.iter().find(|each| each.0 == id) {
                Some(&(_, given)) => return self.any(given, outer),
                None => None,
            },
            Scope::Model(locals) => locals.iter().find(|each| each.0 == id).map(|each| each.1),
        };
        let symbol = local.map_or_else(|| self.symbols.find(node, &id), Ok)?;
        Ok(variable(&self.symbols.all[symbol].name, self.reader.at))
    }

    fn piecewise(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        let (mut arms, at) = (Vec::new(), self.reader.at);
        let purpose = std::mem::replace(&mut self.reader.purpose, Purpose::Value);
        let mut otherwise = number(f64::NAN, at);
        for piece in elements(node) {
            match (name(piece), &elements(piece)[..]) {
                ("piece", &[value, test]) => {
                    arms.push([self.condition(test, scope)?, self.number(value, scope)?])
                }
                ("otherwise", &[value]) => otherwise = self.number(value, scope)?,
                _ => {
                    return fault(
                        piece,
                        "a `<piece>` has a value and a condition, and an `<otherwise>` a value",
                    );
                }
            }
        }
        self.reader.purpose = purpose;
        Ok(if arms.is_empty() {
            otherwise
        } else {
            Expr { kind: ExprKind::If(arms, Box::new(otherwise)), at }
        })
    }

    fn function(
        &mut self,
        head: Node<'a>,
        given: &[Node<'a>],
        scope: &Scope<'_, 'a>,
    ) -> Read<Expr> {
        let id = texts(head).concat();
        let Some(&definition) = self.reader.functions.get(id.as_str()) else {
            let hint = did_you_mean(
                &shortened(&id),
                self.reader.functions.entries().iter().map(|each| each.0),
            );
            return fault(head, format!("there is no function `{}`{hint}", shortened(&id)));
        };
        let lambda = document::math(definition)?
            .map(bare)
            .filter(|own| name(*own) == "lambda")
            .map(elements);
        let Some((&body, variables)) = lambda.as_deref().and_then(<[_]>::split_last) else {
            return fault(definition, "this is called, but has no `<lambda>` with a body");
        };
        if variables.len() != given.len() {
            return fault(
                head,
                format!("`{id}` takes {} arguments, not {}", variables.len(), given.len()),
            );
        }
        let named = |(&variable, &given): (&Node<'a>, _)| {
            (elements(variable).into_iter().flat_map(|own| texts(bare(own))).collect(), given)
        };
        let arguments: Vec<(String, Node<'a>)> = variables.iter().zip(given).map(named).collect();
        self.any(body, &Scope::Call(&arguments, scope))
    }
}
