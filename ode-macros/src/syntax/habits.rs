//! Things that people write on paper or in Rust, and what to write here instead.

use proc_macro2::{Delimiter, Group, TokenTree};

use super::cursor::{Cursor, Parsed};
use super::{Expr, ExprKind, print};

const DERIVATIVES: &str = "a derivative is written `dx/dt` or `d2x/dt2`";

/// Why a literal is not a number.
pub fn unfit_literal(text: &str) -> String {
    let splits = (1..text.len()).rev().filter(|&k| text.is_char_boundary(k));
    let is_number = |&k: &usize| text[..k].replace('_', "").parse::<f64>().is_ok();
    let Some((number, suffix)) = splits.into_iter().find(is_number).map(|k| text.split_at(k))
    else {
        return format!("expected a number, found `{text}`");
    };
    let number = number.trim_end_matches('_');
    let is_type = suffix
        .strip_prefix(['f', 'i', 'u'])
        .is_some_and(|bits| ["8", "16", "32", "64", "128", "size"].contains(&bits));
    if is_type {
        format!("every number is real, and takes no suffix; write `{number}`")
    } else if number == "0" && suffix.starts_with(['x', 'o', 'b']) {
        format!("`{text}` is not a decimal number")
    } else if matches!(suffix, "i" | "j" | "im") {
        format!(
            "there are no complex numbers here, so give the real and the imaginary part a state each; if `{suffix}` is a name of yours, the product needs its `*`"
        )
    } else {
        format!("a product needs its `*`; write `{number}*{suffix}`")
    }
}

impl Cursor<'_> {
    pub fn refuse_foreign_operator(&mut self) -> Parsed<()> {
        if self.punct_at(1).is_none() {
            return Ok(());
        }
        if self.symbol_at(0, "**") {
            return self.fail(self.ahead(2), "a power is written with `^`, as in `x^2`");
        }
        Ok(())
    }

    /// `and` and `or` may be names, but no name can follow an expression.
    pub fn refuse_foreign_conjunction(&mut self) -> Parsed<()> {
        if ["and", "or"].iter().any(|word| self.word_at(0, word))
            || ["&", "|"].iter().any(|symbol| self.symbol_at(0, symbol))
        {
            return self.fail(self.ahead(1), "conditions are joined with `&&` and `||`");
        }
        Ok(())
    }

    pub fn refuse_foreign_word(&mut self) -> Parsed<()> {
        if self.word_at(0, "self") && self.symbol_at(1, ".") {
            return self
                .fail(self.ahead(2), "parameters are used by their bare names, without `self.`");
        }
        if self.symbol_at(1, "::") {
            let mut length = 1;
            while self.symbol_at(length, "::") && self.ident_at(length + 2).is_some() {
                length += 3;
            }
            let message = "there are no paths here; `pi` and functions such as `sqrt` are built in, \
                           and `extern const` or `extern fn` brings in a name from Rust";
            return self.fail(self.ahead(length), message);
        }
        if self.word_at(0, "d")
            && self.symbol_at(1, "^")
            && self.symbol_at(3, "/")
            && self.word_at(4, "dt")
        {
            return self.fail(self.ahead(5), DERIVATIVES);
        }
        if self.word_at(0, "let") || self.word_at(0, "match") && self.ident_at(1).is_some() {
            return self.fail(self.ahead(1), "only `if … else …` can stand in an expression");
        }
        Ok(())
    }

    pub fn refuse_foreign_suffix(&mut self, atom: &Expr) -> Parsed<()> {
        let is_dot = self.symbol_at(0, ".") && !self.symbol_at(0, "..");
        if let Some(method) = self.ident_at(1).filter(|_| is_dot).map(ToString::to_string) {
            let (at, receiver) = (atom.at.to(self.ahead(2)), print::expression(atom));
            let message = match method.as_str() {
                _ if matches!(atom.kind, ExprKind::Number(_))
                    && method.starts_with(['e', 'E'])
                    && !method.starts_with("exp") =>
                {
                    format!(
                        "Rust reads a point before `{method}` as a field; write `{receiver}{method}…` without it"
                    )
                }
                _ if self.group_at(2, Delimiter::Parenthesis).is_none() => {
                    "there are no fields here; states and parameters are used by their bare names"
                        .to_owned()
                }
                "powi" | "powf" | "pow" => {
                    "there are no methods here; a power is written `x^2`".to_owned()
                }
                _ => format!("there are no methods here; write `{method}({receiver})`"),
            };
            return self.fail(at, message);
        }
        if self.word_at(0, "as") && self.ident_at(1).is_some() {
            return self.fail(self.ahead(2), "every number is real already; leave out the cast");
        }
        let is_delayed = |group: &Group| {
            let mut tokens = group.stream().into_iter().map(|token| token.to_string());
            tokens.next().is_some_and(|t| t == "t") && tokens.next().is_some_and(|sign| sign == "-")
        };
        if matches!(atom.kind, ExprKind::Name(..) | ExprKind::Rate { .. })
            && self.group_at(0, Delimiter::Parenthesis).is_some_and(is_delayed)
        {
            let message = "there are no delay equations; a state is known only at the present time, and a product needs its `*`";
            return self.fail(atom.at.to(self.ahead(1)), message);
        }
        if matches!(atom.kind, ExprKind::Name(_, ref indices) if !indices.is_empty())
            && self.group_at(0, Delimiter::Bracket).is_some()
        {
            return self
                .fail(self.ahead(1), "the indices share one pair of brackets, as in `u[i, j]`");
        }
        Ok(())
    }

    pub fn missing_operand<T>(&mut self) -> Parsed<T> {
        if self.symbol_at(0, ".") && matches!(self.peek(1), Some(TokenTree::Literal(_))) {
            self.fail(self.ahead(2), "a number needs a digit before its point, as in `0.5`")
        } else if self.symbol_at(0, "|") {
            self.fail(self.ahead(1), "an absolute value is written `abs(x)`")
        } else {
            self.expected("a number, a name or `(`")
        }
    }

    /// Reports the token that stands where an expression should have ended.
    pub fn stray_token<T>(&mut self, expected: &str) -> Parsed<T> {
        let message = match self.peek(0) {
            _ if self.compound_ahead().is_some() => {
                "a compound assignment is a statement of its own"
            }
            Some(TokenTree::Punct(punct)) => match punct.as_char() {
                '=' => "unexpected `=`; an equation has one, and a comparison is written `==`",
                ':' => "types are not written here; every number is real",
                '?' => "a choice is written `if a < b { x } else { y }`",
                '\'' => DERIVATIVES,
                _ => return self.expected(expected),
            },
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Brace => {
                return self.expected(expected);
            }
            Some(_) => {
                "expected an operator before this; a product needs its `*`, and a function its parentheses"
            }
            None => return self.expected(expected),
        };
        self.fail(self.ahead(1), message)
    }
}
