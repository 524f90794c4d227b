//! Finds what a user means by a name, or says what is wrong with it.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::Label;

ode_macros::shared!(spelling);

/// A message lists no more names than this.
const MAX_LISTED: usize = 20;

/// A name as a user writes it: `k`, `u[3]`, `u[1, 2]`, or `lower.k` for the field `lower_k`.
pub struct Wanted<'a> {
    stem: &'a str,
    pub indices: Vec<i64>,
}

impl<'a> Wanted<'a> {
    #[inline]
    pub fn new(name: &'a str) -> Self {
        let split = name.trim().strip_suffix(']').and_then(|name| name.split_once('['));
        let parsed = split.and_then(|(stem, indices)| {
            let indices = indices.split(',').map(|index| index.trim().parse().ok());
            Some(Self { stem: stem.trim(), indices: indices.collect::<Option<_>>()? })
        });
        parsed.unwrap_or(Self { stem: name.trim(), indices: Vec::new() })
    }

    #[inline]
    pub fn has_stem(&self, name: &str) -> bool {
        self.stem.bytes().map(|byte| if byte == b'.' { b'_' } else { byte }).eq(name.bytes())
    }

    #[inline]
    fn takes_in(&self, label: Label) -> bool {
        let is_element = self.indices.len() <= 3 && Label::of(label.name(), &self.indices) == label;
        self.has_stem(label.name()) && (self.indices.is_empty() || is_element)
    }
}

/// Values of one `kind`, such as "parameter".
#[derive(Clone, Copy)]
pub struct Names<'a> {
    pub labels: &'a [Label],
    pub kind: &'static str,
}

impl Names<'_> {
    /// The places of a value, or of all those of an array.
    #[inline]
    pub fn all(self, name: &str) -> Result<Vec<usize>, String> {
        let wanted = Wanted::new(name);
        let found =
            Vec::from_iter((0..self.labels.len()).filter(|&k| wanted.takes_in(self.labels[k])));
        if found.is_empty() { Err(self.unknown(name)) } else { Ok(found) }
    }

    #[inline]
    pub fn unknown(self, name: &str) -> String {
        format!("there is no {} `{name}`{}", self.kind, self.hint(Wanted::new(name).stem))
    }

    #[inline]
    pub fn one(self, name: &str) -> Result<usize, String> {
        match self.all(name)?[..] {
            [first, _, ..] => {
                Err(format!("`{name}` is an array; name one element, as `{}`", self.labels[first]))
            }
            ref only => Ok(only[0]),
        }
    }

    /// The places of each name in turn.
    #[inline]
    pub fn each(self, names: &[String]) -> Result<Vec<usize>, String> {
        Ok(names.iter().map(|name| self.all(name)).collect::<Result<Vec<_>, _>>()?.concat())
    }

    #[inline]
    fn hint(self, stem: &str) -> String {
        let variables = || self.labels.chunk_by(|a, b| a.name() == b.name());
        let listed = |group: &[Label]| match group {
            [first, .., last] => format!("`{first}` to `{last}`"),
            _ => format!("`{}`", group[0]),
        };
        if let Some(group) = variables().find(|group| group[0].name() == stem) {
            return format!(", only {}", listed(group));
        } else if let Some(name) = nearest(stem, variables().map(|group| group[0].name())) {
            return format!("; did you mean `{name}`?");
        }
        let first: Vec<String> = variables().take(MAX_LISTED).map(listed).collect();
        let more = if variables().count() > first.len() { ", …" } else { "" };
        match self.kind {
            _ if first.is_empty() => String::from(", nor any other"),
            kind if kind.contains(' ') => format!("; there are {}{more}", first.join(", ")),
            kind => format!("; the {kind}s are {}{more}", first.join(", ")),
        }
    }
}

/// The name that `given` is likely a slip for.
#[inline]
fn nearest<'a>(given: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let (length, given) = (given.chars().count(), given.to_ascii_lowercase());
    let most = length.div_ceil(3);
    names
        .filter(|name| name.chars().count().abs_diff(length) <= most)
        .map(|name| (spelling::edit_distance(&given, &name.to_ascii_lowercase()), name))
        .filter(|&(distance, _)| distance < length && distance <= most)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, name)| name)
}

/// Names as a user gives them.
pub fn owned(names: impl IntoIterator<Item: AsRef<str>>) -> Vec<String> {
    names.into_iter().map(|name| name.as_ref().into()).collect()
}
