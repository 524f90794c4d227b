//! What each operator and function of MathML is in our own terms.

use super::{Purpose, Reading, Scope, bare, elements, meaning};
use crate::diagnostics::Location;
use crate::notation::Operator::{self, *};
use crate::sbml::build::{call, number, rate, word};
use crate::sbml::document::{Node, name};
use crate::sbml::{Read, fault};
use crate::syntax::{Expr, ExprKind};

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

impl<'a> Reading<'_, 'a> {
    pub(super) fn application(&mut self, node: Node<'a>, scope: &Scope<'_, 'a>) -> Read<Expr> {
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
