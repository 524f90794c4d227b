//! Errors, and where in the source they point.

use crate::shared::spelling::edit_distance;

/// A place in the front end's own table: the span of a token, or a line of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SpanId(pub u32);

/// A run of the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Location {
    pub first: SpanId,
    pub last: SpanId,
}

impl Location {
    pub fn to(self, end: Self) -> Self {
        Self { first: self.first, last: end.last }
    }
}

impl From<SpanId> for Location {
    fn from(span: SpanId) -> Self {
        Self { first: span, last: span }
    }
}

/// More errors than this would only bury the first.
const MAX_ERRORS: usize = 100;

#[derive(Default)]
pub struct Diagnostics {
    errors: Vec<(Location, String)>,
    reports: usize,
}

impl Diagnostics {
    pub fn error(&mut self, at: impl Into<Location>, message: impl Into<String>) {
        self.report((at.into(), message.into()));
    }

    fn report(&mut self, error: (Location, String)) {
        self.reports += 1;
        // A function that is inlined twice would report its mistakes twice.
        if !self.is_full() && !self.errors.contains(&error) {
            self.errors.push(error);
        }
    }

    /// Whether further errors are only counted, so that no hint is worth looking for.
    pub fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS
    }

    /// Grows with each report, so that a stage can tell whether it has added any.
    pub fn count(&self) -> usize {
        self.reports
    }

    pub fn errors(&self) -> &[(Location, String)] {
        &self.errors
    }
}

/// "; did you mean …?" for the candidate nearest to `name`, or nothing if none is near.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    let length = name.chars().count();
    let distance = |candidate: &str| {
        if candidate.eq_ignore_ascii_case(name) { 0 } else { edit_distance(name, candidate) }
    };
    (candidates.into_iter())
        .filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= 4)
        .map(|candidate| (distance(candidate), candidate))
        .filter(|&(distance, _)| distance < length && distance <= length.max(3) / 3)
        .min()
        .map_or(String::new(), |(_, nearest)| format!("; did you mean `{nearest}`?"))
}

/// "1 index", "2 indices".
pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
