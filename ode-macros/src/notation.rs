//! What every stage calls things: names, operators, and how tightly those bind.

use crate::diagnostics::Location;

#[derive(Clone, Default)]
pub struct Name {
    /// Without any `r#`. That of a part's variable has the part's before it, and a dot.
    pub text: String,
    pub at: Location,
    /// Whether it stands in a part that does not declare it, so that no name of the whole is meant.
    pub is_sealed: bool,
    /// Whether it comes from a file, so that an editor has no token to go to.
    pub is_imported: bool,
}

impl Name {
    pub fn new(text: String, at: Location) -> Self {
        Self { text, at, is_sealed: false, is_imported: false }
    }

    /// The parts that it is in, each with its dot, and the rest.
    pub fn split(&self) -> (&str, &str) {
        self.text.split_at(self.text.rfind('.').map_or(0, |dot| dot + 1))
    }

    pub fn is_in_part(&self) -> bool {
        self.is_sealed || self.text.contains('.')
    }
}

/// The function that keeps the value which its argument has when an event is triggered. Only a file can call it.
pub const CAPTURE: &str = "at trigger";

/// How an event with a condition comes to fire. Only a file can change that.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct EventOptions {
    /// Whether it is called off if its condition turns false before it acts.
    pub lapses: bool,
    /// Whether a condition that holds at the start sets it off.
    pub fires_at_start: bool,
}

/// The methods that a system has whatever its outputs.
pub const METHODS: [&str; 8] = [
    "derivative",
    "initial_state",
    "ivp",
    "jacobian_at",
    "with_inputs",
    "with_sizes",
    "EQUATIONS",
    "LATEX",
];

/// Words that Rust allows as no field, even with `r#`.
pub const UNNAMEABLE: [&str; 5] = ["_", "self", "Self", "super", "crate"];

/// A place in the front end's table of attributes, such as documentation. The default is none.
#[derive(Clone, Copy, Default)]
pub struct AttributesId(pub u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    MatrixProduct,
}

/// How tightly things bind, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

impl Operator {
    /// Those whose symbols start with `first`, the longer first.
    pub fn starting_with(first: char) -> &'static [Self] {
        match first {
            '|' => &[Self::Or],
            '&' => &[Self::And],
            '<' => &[Self::LessEqual, Self::Less],
            '>' => &[Self::GreaterEqual, Self::Greater],
            '=' => &[Self::Equal],
            '!' => &[Self::NotEqual],
            '+' => &[Self::Add],
            '-' => &[Self::Subtract],
            '*' => &[Self::Multiply],
            '/' => &[Self::Divide],
            '%' => &[Self::Remainder],
            '@' => &[Self::MatrixProduct],
            _ => &[],
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Or => "||",
            Self::And => "&&",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::MatrixProduct => "@",
        }
    }

    pub fn precedence(self) -> Precedence {
        match self {
            Self::Or => Precedence::Or,
            Self::And => Precedence::And,
            Self::Add | Self::Subtract => Precedence::Sum,
            Self::Multiply | Self::Divide | Self::Remainder | Self::MatrixProduct => {
                Precedence::Product
            }
            _ => Precedence::Comparison,
        }
    }
}

/// The items with commas between them.
pub fn joined<T>(items: &[T], show: impl FnMut(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}
