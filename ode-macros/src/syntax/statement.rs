//! The grammar of statements. After a mistake it finds the next one, and keeps what it can.

use proc_macro2::{Delimiter, TokenStream};

use super::attributes::Attributes;
use super::cursor::{Cursor, Parsed};
use super::{Declaration, Expr, ExprKind, Role, Statement, StatementKind, Trigger};
use crate::diagnostics::did_you_mean;
use crate::notation::{Name, Operator};

const ROLES: [Role; 8] = [
    Role::Parameter,
    Role::State,
    Role::Discrete,
    Role::Size,
    Role::Constant,
    Role::Let,
    Role::Output,
    Role::Input,
];

/// The statements between a pair of braces.
#[derive(Default)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub disabled_outputs: Vec<(usize, Declaration)>,
}

impl Block {
    fn add(&mut self, statement: Statement, is_disabled: bool) {
        if !is_disabled {
            self.statements.push(statement);
        } else if let StatementKind::Declare(Role::Output, output) = statement.kind {
            self.disabled_outputs.push((self.statements.len(), output));
        }
    }
}

impl Cursor<'_> {
    fn block(&mut self, has_gaps: &mut bool) -> Parsed<Vec<Statement>> {
        self.whole_block(has_gaps).map(|block| block.statements)
    }

    pub fn whole_block(&mut self, has_gaps: &mut bool) -> Parsed<Block> {
        self.inside(Delimiter::Brace, |inner| {
            let mut block = Block::default();
            while !inner.is_done() {
                let start = inner.position;
                if !inner.eat(";") && inner.statement(&mut block, has_gaps).is_err() {
                    *has_gaps = true;
                    inner.skip(usize::from(inner.position == start));
                    inner.skip_to_end_of(&[";"]);
                }
            }
            Ok(block)
        })
    }

    fn skip_to_end_of(&mut self, ends: &[&str]) {
        while !self.is_done() && !ends.iter().any(|end| self.symbol_at(0, end)) {
            self.skip(1);
        }
    }

    /// A word is a keyword only where a name follows it.
    fn keyword_ahead(&self, keyword: &str) -> bool {
        self.word_at(0, keyword) && (self.ident_at(1).is_some() || self.symbol_at(1, "#"))
    }

    fn role_ahead(&self) -> Option<Role> {
        ROLES.into_iter().find(|role| self.keyword_ahead(role.keyword()))
    }

    fn statement(&mut self, block: &mut Block, has_gaps: &mut bool) -> Parsed<()> {
        let attributes = self.attributes(Attributes::default());
        let start = self.position;
        if self.keyword_ahead("pub") {
            self.errors
                .error(self.ahead(1), "parameters and states are public already; leave out `pub`");
            self.skip(1);
        }
        if let Some(role) = self.role_ahead() {
            self.skip(1);
            return self.declarations(role, &attributes, block);
        }
        let kind = if self.word_at(0, "extern") && self.word_at(1, "const") {
            self.skip(2);
            return self.declarations(Role::ExternConstant, &attributes, block);
        } else if self.keyword_ahead("extern") {
            self.extern_function()?
        } else if self.keyword_ahead("fn") {
            self.function()?
        } else if self.keyword_ahead("event") {
            self.event(has_gaps)?
        } else if self.word_at(0, "time") && self.symbol_at(1, ":") && !self.symbol_at(1, "::") {
            self.skip(2);
            StatementKind::Time(self.expression()?)
        } else if self.keyword_ahead("unit") {
            self.skip(1);
            StatementKind::Unit(self.name()?, self.eat("=").then(|| self.value(&[";"])))
        } else if self.keyword_ahead("part") {
            self.part()?
        } else if self.reaction_ahead() {
            StatementKind::Reaction(self.reaction()?)
        } else if self.lagrangian_ahead() {
            self.lagrangian()?
        } else if self.hamiltonian_ahead() {
            self.hamiltonian()?
        } else if self.eat_word("for") {
            let (ranges, filter) = self.loop_header()?;
            StatementKind::For { ranges, filter, body: self.block(has_gaps)? }
        } else if self.word_at(0, "if") {
            self.branches(has_gaps)?
        } else if self.word_at(0, "stop") && (self.symbol_at(1, ";") || self.peek(1).is_none()) {
            self.skip(1);
            StatementKind::Stop
        } else {
            self.equation()?
        };
        let needs_semicolon = !matches!(
            kind,
            StatementKind::For { .. } | StatementKind::If { .. } | StatementKind::Event { .. }
        );
        block.add(Statement { kind, at: self.since(start) }, attributes.is_disabled);
        if needs_semicolon { self.end_of_statement() } else { Ok(()) }
    }

    /// Whether the rest, up to the next `;`, looks like a statement of its own.
    fn statement_ahead(&self) -> bool {
        let is_equals = |k: usize| {
            self.symbol_at(k, "=")
                && !self.symbol_at(k, "==")
                && !["==", "<=", ">=", "!="].iter().any(|s| self.symbol_at(k - 1, s))
        };
        let mut rest = (1..).take_while(|&k| self.peek(k).is_some() && !self.symbol_at(k, ";"));
        self.role_ahead().is_some()
            || ["extern", "fn", "event", "for", "part", "unit"]
                .iter()
                .any(|keyword| self.keyword_ahead(keyword))
            || self.reaction_ahead()
            || self.word_at(0, "stop")
            || self.symbol_at(0, "#")
            || !matches!(self.peek(0), Some(proc_macro2::TokenTree::Punct(_)))
                && rest.any(is_equals)
    }

    fn end_of_statement(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        let at = self.previous();
        if self.eat(",") {
            self.errors.error(self.previous(), "a statement ends with `;`, not `,`");
        } else if self.is_done() || self.statement_ahead() {
            self.errors.error(at, "expected `;` after this");
        } else {
            return self.stray_token("`;`");
        }
        Ok(())
    }

    /// An expression, up to one of `ends`. If it has a mistake, the statement is still kept.
    pub fn value(&mut self, ends: &[&str]) -> Expr {
        let start = self.position;
        let parsed = self.expression().and_then(|value| {
            let is_over = self.is_done() || self.symbol_at(0, ";") || self.symbol_at(0, ",");
            if is_over || self.statement_ahead() { Ok(value) } else { self.stray_token("`;`") }
        });
        parsed.unwrap_or_else(|_| {
            self.skip_to_end_of(ends);
            Expr { kind: ExprKind::Invalid, at: self.since(start) }
        })
    }

    fn declarations(&mut self, role: Role, shared: &Attributes, block: &mut Block) -> Parsed<()> {
        loop {
            let Attributes { tokens, is_disabled } = self.attributes(shared.clone());
            let start = self.position;
            let kind = StatementKind::Declare(role, self.declaration(role, tokens)?);
            block.add(Statement { kind, at: self.since(start) }, is_disabled);
            let ends_list =
                self.word_at(1, "for") || self.ident_at(1).is_some() && self.ident_at(2).is_some();
            if ends_list || !self.eat(",") || self.symbol_at(0, ";") {
                return self.end_of_statement();
            }
        }
    }

    fn declaration(&mut self, role: Role, attributes: TokenStream) -> Parsed<Declaration> {
        if self.keyword_ahead("mut") {
            self.errors.error(
                self.ahead(1),
                "a name has one value; for one that events change, use `discrete`",
            );
            self.skip(1);
        }
        let is_rate = role == Role::State && self.rate_ahead() == Some(1);
        let name = if is_rate { self.rate_numerator(1)? } else { self.name()? };
        let ranges = match self.group_at(0, Delimiter::Bracket) {
            Some(_) => self.inside(Delimiter::Bracket, |inner| inner.separated(Cursor::range))?,
            None => Vec::new(),
        };
        self.skip(if is_rate { 2 } else { 0 });
        let mut unit = None;
        if self.eat(":") {
            unit = self.expression().ok();
            if unit.is_none() {
                self.skip_to_end_of(&["=", ",", ";"]);
            }
        } else if self.group_at(0, Delimiter::Parenthesis).is_some() {
            let keyword = role.keyword();
            let message =
                format!("`{keyword}` takes a bare name; a function is declared with `fn`");
            self.errors.error(self.ahead(1), message);
            self.skip(1);
        }
        let value = self.eat("=").then(|| self.value(&[",", ";"]));
        let attributes = self.table.add_attributes(attributes);
        Ok(Declaration { attributes, name, is_rate, ranges, unit, value })
    }

    fn signature(&mut self) -> Parsed<(Name, Vec<Name>)> {
        let name = self.name()?;
        Ok((name, self.inside(Delimiter::Parenthesis, |inner| inner.separated(Cursor::name))?))
    }

    fn function(&mut self) -> Parsed<StatementKind> {
        self.skip(1);
        let (name, arguments) = self.signature()?;
        if !self.eat("=") {
            return self.fail(self.ahead(1), "a function is written `fn f(x) = …;`");
        }
        Ok(StatementKind::Function { name, arguments, body: self.value(&[";"]) })
    }

    fn extern_function(&mut self) -> Parsed<StatementKind> {
        self.skip(1);
        if !self.eat_word("fn") {
            return self.expected("`fn` or `const`");
        }
        let (name, arguments) = self.signature()?;
        let mut derivatives = Vec::new();
        if self.eat_word("with") {
            if self.group_at(0, Delimiter::Parenthesis).is_some() {
                derivatives =
                    self.inside(Delimiter::Parenthesis, |inner| inner.separated(Cursor::name))?;
            }
            while derivatives.is_empty() || self.eat(",") {
                derivatives.push(self.name()?);
            }
        }
        Ok(StatementKind::ExternFunction { name, arguments, derivatives })
    }

    fn part(&mut self) -> Parsed<StatementKind> {
        self.skip(1);
        let name = self.name()?;
        if !self.eat("=") {
            return self.fail(
                self.ahead(1),
                "a part is written `part name = Struct { parameter: value };`",
            );
        }
        let binding = |inner: &mut Cursor<'_>| {
            let field = inner.path()?;
            let same = Expr { kind: ExprKind::Name(field.clone(), Vec::new()), at: field.at };
            Ok((field, if inner.eat(":") { inner.expression()? } else { same }))
        };
        let (of, bindings) = match (self.name()?, self.group_at(0, Delimiter::Brace)) {
            (of, Some(_)) => (of, self.inside(Delimiter::Brace, |inner| inner.separated(binding))?),
            (of, None) => (of, Vec::new()),
        };
        Ok(StatementKind::Part { name, of, bindings })
    }

    fn event(&mut self, has_gaps: &mut bool) -> Parsed<StatementKind> {
        self.skip(1);
        let name = self.name()?;
        let trigger = self.trigger().unwrap_or_else(|_| {
            while !self.is_done()
                && !self.symbol_at(0, ";")
                && self.group_at(0, Delimiter::Brace).is_none()
            {
                self.skip(1);
            }
            Trigger::When(Expr { kind: ExprKind::Invalid, at: name.at }, None)
        });
        let body = if self.eat(";") { Vec::new() } else { self.block(has_gaps)? };
        Ok(StatementKind::Event {
            name,
            trigger,
            options: Default::default(),
            priority: None,
            body,
        })
    }

    fn trigger(&mut self) -> Parsed<Trigger> {
        let trigger = if self.eat_word("when") {
            let condition = self.expression()?;
            Trigger::When(
                condition,
                if self.eat_word("after") { Some(self.expression()?) } else { None },
            )
        } else if self.eat_word("at") {
            Trigger::At(self.expression()?)
        } else if self.eat_word("every") {
            let period = self.expression()?;
            let from = if self.eat_word("from") { Some(self.expression()?) } else { None };
            Trigger::Every { period, from }
        } else {
            return self.expected("`when`, `at` or `every`");
        };
        if self.word_at(0, "after") {
            return self.fail(
                self.ahead(1),
                "`after` follows the condition of a `when`; add a delay to a time with `+`",
            );
        }
        let is_over = self.symbol_at(0, ";") || self.group_at(0, Delimiter::Brace).is_some();
        if is_over { Ok(trigger) } else { self.stray_token("`{`") }
    }

    fn branches(&mut self, has_gaps: &mut bool) -> Parsed<StatementKind> {
        self.skip(1);
        let (condition, then) = (self.expression()?, self.block(has_gaps)?);
        let otherwise = if !self.eat_word("else") {
            Vec::new()
        } else if self.word_at(0, "if") {
            let start = self.position;
            let kind = self.nested(|cursor| cursor.branches(has_gaps))?;
            vec![Statement { kind, at: self.since(start) }]
        } else {
            self.block(has_gaps)?
        };
        Ok(StatementKind::If { condition, then, otherwise })
    }

    fn equation(&mut self) -> Parsed<StatementKind> {
        if let (Some(word), Some(_)) = (self.ident_at(0), self.ident_at(1)) {
            let word = word.to_string();
            let keywords = ROLES
                .map(Role::keyword)
                .into_iter()
                .chain(["fn", "event", "extern", "for", "reaction", "part"]);
            let hint = match word.as_str() {
                "parameter" | "parameters" => "; did you mean `param`?".to_owned(),
                "var" | "variable" => "; did you mean `state` or `let`?".to_owned(),
                _ => did_you_mean(&word, keywords),
            };
            return self.fail(self.ahead(1), format!("`{word}` starts no statement{hint}"));
        }
        if self.ident_at(0).is_some() && self.symbol_at(1, ":") && !self.symbol_at(1, "::") {
            return self.fail(
                self.ahead(3),
                "a system has no plain fields; declare a parameter as `param k = 1;`",
            );
        }
        let left = self.expression()?;
        if matches!(&left.kind, ExprKind::Chain(_, links) if links[0].0 == Operator::Equal) {
            return self.fail(left.at, "an equation is written with `=`, not `==`");
        }
        if let Some(operator) = self.compound_ahead() {
            self.skip(2);
            return Ok(StatementKind::Compound { left, operator, right: self.value(&[";"]) });
        }
        if !self.eat("=") {
            return self.stray_token("`=`");
        }
        Ok(StatementKind::Equation { left, right: self.value(&[";"]) })
    }
}
