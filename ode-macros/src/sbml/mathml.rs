//! From MathML to expressions. Functions are put in where they are called, and a condition that stands
//! for a number is 1 or 0.

use super::build::{call, number, rate, variable, word};
use super::document::{self, Node, name};
use super::symbols::Symbols;
use super::{Read, fault, shortened};
use crate::diagnostics::{Location, did_you_mean};
use crate::map::Map;
use crate::model::MAX_OPERATIONS;
use crate::notation::Operator::{self, *};
use crate::notation::Precedence;
use crate::syntax::{Expr, ExprKind};

/// The value that Level 3 fixes.
const AVOGADRO: f64 = 6.022_141_79e23;

/// How much deeper than an operator a function counts, for the stack that reading it takes.
const CALL_DEPTH: usize = 4;

/// Each of one argument, with ours for it, and whether that takes the reciprocal and gives one.
const FUNCTIONS: [(&str, &str, [bool; 2]); 29] = {
    const SAME: [bool; 2] = [false, false];
    const OVER: [bool; 2] = [false, true];
    const OF_INVERSE: [bool; 2] = [true, false];
    [
        ("abs", "abs", SAME),
        ("exp", "exp", SAME),
        ("ln", "ln", SAME),
        ("floor", "floor", SAME),
        ("ceiling", "ceil", SAME),
        ("sin", "sin", SAME),
        ("cos", "cos", SAME),
        ("tan", "tan", SAME),
        ("csc", "sin", OVER),
        ("sec", "cos", OVER),
        ("cot", "tan", OVER),
        ("sinh", "sinh", SAME),
        ("cosh", "cosh", SAME),
        ("tanh", "tanh", SAME),
        ("csch", "sinh", OVER),
        ("sech", "cosh", OVER),
        ("coth", "tanh", OVER),
        ("arcsin", "asin", SAME),
        ("arccos", "acos", SAME),
        ("arctan", "atan", SAME),
        ("arccsc", "asin", OF_INVERSE),
        ("arcsec", "acos", OF_INVERSE),
        ("arccot", "atan", OF_INVERSE),
        ("arcsinh", "asinh", SAME),
        ("arccosh", "acosh", SAME),
        ("arctanh", "atanh", SAME),
        ("arccsch", "asinh", OF_INVERSE),
        ("arcsech", "acosh", OF_INVERSE),
        ("arccoth", "atanh", OF_INVERSE),
    ]
};

const RELATIONS: [(&str, Operator); 6] = [
    ("eq", Equal),
    ("neq", NotEqual),
    ("lt", Less),
    ("leq", LessEqual),
    ("gt", Greater),
    ("geq", GreaterEqual),
];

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

/// n!, which is Stirling's series for (n + 16)! over the 16 last factors, rounded. It is exact up to 15!, and then has 13 digits.
fn factorial(n: &mut dyn FnMut() -> Read<Expr>, at: Location) -> Read<Expr> {
    let mut shifted = |by: u8| Ok(n()?.with(Add, number(by.into(), at)));
    let mut logarithm = shifted(16)?
        .with(Add, number(0.5, at))
        .with(Multiply, call("ln", vec![shifted(16)?], at))
        .with(Subtract, shifted(16)?);
    for (power, divisor) in
        [(1.0, 12.0), (3.0, -360.0), (5.0, 1260.0), (7.0, -1680.0), (9.0, 1188.0)]
    {
        logarithm = logarithm.with(
            Add,
            number(divisor, at).with(Multiply, shifted(16)?.raised(number(power, at))).inverted(),
        );
    }
    let mut value =
        number(std::f64::consts::TAU.sqrt(), at).with(Multiply, call("exp", vec![logarithm], at));
    for k in 1..=16 {
        value = value.with(Divide, shifted(k)?);
    }
    Ok(call("floor", vec![value.with(Add, number(0.5, at))], at))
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

    fn application(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
        let (all, at) = (elements(node), self.reader.at);
        let Some((&head, given)) = all.split_first() else {
            return fault(node, "this applies nothing");
        };
        let (head, operator) = (bare(head), meaning(bare(head)));
        match (operator, given) {
            ("ci", _) => self.function(head, given, scope),
            ("plus", _) => self.joined(given, Add, number(0.0, at), scope),
            ("times", _) => self.joined(given, Multiply, number(1.0, at), scope),
            ("minus", [_, _]) => self.joined(given, Subtract, number(0.0, at), scope),
            ("divide", [_, _]) => self.joined(given, Divide, number(1.0, at), scope),
            ("and", _) => self.joined(given, And, word("true", at), scope),
            ("or", _) => self.joined(given, Or, word("false", at), scope),
            _ => {
                self.reader.depth += CALL_DEPTH;
                let value = self.rarer(head, operator, given, scope);
                self.reader.depth -= CALL_DEPTH;
                value
            }
        }
    }

    fn joined(
        &mut self,
        given: &[Node<'a>],
        operator: Operator,
        of_none: Expr,
        scope: &Scope<'_, 'a>,
    ) -> Read<Expr> {
        let (read, mut all) = (
            if matches!(operator, And | Or) { Self::condition } else { Self::number },
            None::<Expr>,
        );
        for &each in given {
            let next = read(self, each, scope)?;
            all = Some(match all {
                Some(all) => all.with(operator, next),
                None => next,
            });
        }
        Ok(all.unwrap_or(of_none))
    }

    /// In a trigger, `==` is a crossing, which holds at no start, and there is no `!=`.
    fn relation(
        &mut self,
        operator: Operator,
        [a, b]: [Node<'a>; 2],
        scope: &Scope<'_, 'a>,
    ) -> Read<Expr> {
        let (purpose, at) = (self.reader.purpose, self.reader.at);
        let mut compared =
            |operator| Ok(self.number(a, scope)?.with(operator, self.number(b, scope)?));
        Ok(match (operator, purpose) {
            (_, Purpose::Value) => compared(operator)?,
            (Equal, Purpose::Negated) => compared(LessEqual)?.with(And, compared(GreaterEqual)?),
            (NotEqual, _) => compared(Less)?.with(Or, compared(Greater)?),
            (Equal, Purpose::FirstTrigger) => {
                let is_start = word("t", at).with(LessEqual, number(0.0, at));
                compared(Equal)?.with(
                    Or,
                    is_start.with(And, compared(LessEqual)?).with(And, compared(GreaterEqual)?),
                )
            }
            _ => compared(operator)?,
        })
    }

    /// Apart from [`Self::application`], whose frames deep sums pile up.
    fn rarer(
        &mut self,
        head: Node<'a>,
        operator: &str,
        given: &[Node<'a>],
        scope: &Scope<'_, 'a>,
    ) -> Read<Expr> {
        let at = self.reader.at;
        if let (Some(&(_, ours, [takes_inverse, gives_inverse])), &[x]) =
            (FUNCTIONS.iter().find(|each| each.0 == operator), given)
        {
            let x = self.number(x, scope)?;
            let value = call(ours, vec![if takes_inverse { x.inverted() } else { x }], at);
            return Ok(if gives_inverse { value.inverted() } else { value });
        } else if let (Some(&(_, relation)), [_, ..]) =
            (RELATIONS.iter().find(|each| each.0 == operator), given)
        {
            let pairs =
                given.windows(2).map(|pair| self.relation(relation, [pair[0], pair[1]], scope));
            let pairs = pairs.collect::<Read<Vec<Expr>>>()?.into_iter();
            return Ok(pairs.reduce(|all, next| all.with(And, next)).unwrap_or(word("true", at)));
        }
        match (operator, given) {
            ("not", &[x]) => self.negation(x, scope),
            ("implies", &[a, b]) => {
                Ok(self.negation(a, scope)?.with(Or, self.condition(b, scope)?))
            }
            ("xor", _) => {
                let mut sign = number(1.0, at);
                for &each in given {
                    sign = sign.with(
                        Multiply,
                        self.condition(each, scope)?.then(number(-1.0, at), number(1.0, at)),
                    );
                }
                Ok(sign.with(Less, number(0.0, at)))
            }
            ("delay", _) => {
                fault(head, "`delay()` is not supported, since there are no delay equations")
            }
            _ => self.arithmetic(head, operator, given, scope),
        }
    }

    fn arithmetic(
        &mut self,
        head: Node<'a>,
        operator: &str,
        given: &[Node<'a>],
        scope: &Scope<'_, 'a>,
    ) -> Read<Expr> {
        let (at, mut x) = (self.reader.at, |node: Node<'a>| self.number(node, scope));
        let qualifier = |wanted: &str| {
            given.iter().find(|each| name(**each) == wanted).and_then(Node::first_element_child)
        };
        Ok(match (operator, given, qualifier("degree"), qualifier("logbase")) {
            ("minus", &[a], ..) => x(a)?.negated(),
            ("power", &[a, b], ..) if name(bare(a)) == "exponentiale" => {
                call("exp", vec![x(b)?], at)
            }
            ("power", &[a, b], ..) => x(a)?.raised(x(b)?),
            ("root", &[a], ..) => call("sqrt", vec![x(a)?], at),
            ("root", &[_, a], Some(degree), _) => x(a)?.raised(x(degree)?.inverted()),
            ("log", &[a], ..) => call("log10", vec![x(a)?], at),
            ("log", &[_, a], _, Some(base)) => {
                call("log10", vec![x(a)?], at).with(Divide, call("log10", vec![x(base)?], at))
            }
            ("min" | "max", &[first, ref rest @ ..], ..) => rest
                .iter()
                .try_fold(x(first)?, |all, &next| Ok(call(operator, vec![all, x(next)?], at)))?,
            ("quotient" | "rem", &[a, b], ..) => {
                let mut ratio = || Ok(x(a)?.with(Divide, x(b)?));
                let whole = ratio()?
                    .with(Less, number(0.0, at))
                    .then(call("ceil", vec![ratio()?], at), call("floor", vec![ratio()?], at));
                if operator == "rem" {
                    x(a)?.with(Subtract, x(b)?.with(Multiply, whole))
                } else {
                    whole
                }
            }
            ("factorial", &[n], ..) => factorial(&mut || x(n), at)?,
            ("rateOf", &[of], ..) => match x(of)?.kind {
                ExprKind::Name(own, _) if !own.is_sealed => rate(&own.text, at),
                _ => return fault(head, "`rateOf` takes an id"),
            },
            _ => {
                return fault(
                    head,
                    format!("the MathML of SBML has no such function of {} arguments", given.len()),
                );
            }
        })
    }
}
