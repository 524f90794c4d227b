//! Errors, and the tokens that they point at.

use proc_macro2::{Ident, Span, TokenStream};

/// A run of tokens.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub first: Span,
    pub last: Span,
}

impl Place {
    pub fn to(self, end: Self) -> Self {
        Self { first: self.first, last: end.last }
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

/// More errors than this would only bury the first.
const MOST_ERRORS: usize = 100;

#[derive(Default)]
pub struct Diagnostics {
    errors: Vec<(Place, String)>,
    reports: usize,
}

impl Diagnostics {
    pub fn error(&mut self, at: impl Into<Place>, message: impl Into<String>) {
        let (at, message) = (at.into(), message.into());
        self.reports += 1;
        // A function that is inlined twice would report its mistakes twice.
        let is_repeat = |(place, text): &(Place, String)| {
            *text == message && format!("{place:?}") == format!("{at:?}")
        };
        if self.errors.len() < MOST_ERRORS && !self.errors.iter().any(is_repeat) {
            self.errors.push((at, message));
        }
    }

    /// Grows with each report, so that a stage can tell whether it has added any.
    pub fn count(&self) -> usize {
        self.reports
    }

    #[cfg(test)]
    pub fn messages(&self) -> Vec<&str> {
        self.errors.iter().map(|(_, message)| message.as_str()).collect()
    }

    pub fn into_tokens(self) -> TokenStream {
        let error = |(at, message): (Place, String)| {
            let (first, last) = (Ident::new("first", at.first), Ident::new("last", at.last));
            syn::Error::new_spanned(quote::quote!(#first #last), message)
        };
        self.errors.into_iter().map(error).map(syn::Error::into_compile_error).collect()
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

/// Insertions, deletions, substitutions and swaps of neighbours.
fn edit_distance(a: &str, b: &str) -> usize {
    let (a, b): (Vec<char>, Vec<char>) = (a.chars().collect(), b.chars().collect());
    let mut rows: Vec<Vec<usize>> = vec![(0..=b.len()).collect()];
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let mut best =
                (rows[i][j] + usize::from(a[i] != b[j])).min(rows[i][j + 1].min(row[j]) + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                best = best.min(rows[i - 1][j - 1] + 1);
            }
            row.push(best);
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}

/// "1 index", "2 indices".
pub fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
