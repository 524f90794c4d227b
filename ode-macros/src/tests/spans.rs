//! An editor finds the user's names in the expansion, by their spans.

use std::collections::BTreeSet;
use std::ops::Range;

use proc_macro2::{TokenStream, TokenTree};

use super::expansion_of;

/// Each identifier, with the bytes of the source that it points at.
fn identifiers(tokens: TokenStream) -> Vec<(String, Range<usize>)> {
    let inside = |token| match token {
        TokenTree::Group(group) => identifiers(group.stream()),
        TokenTree::Ident(ident) => vec![(ident.to_string(), ident.span().byte_range())],
        _ => Vec::new(),
    };
    tokens.into_iter().flat_map(inside).collect()
}

#[test]
fn every_mention_of_a_name_keeps_its_span() {
    let source = "struct Tank {
        param rate = 2, gain = rate/2; const LIMIT = 3; extern fn leak(a);
        state level = gain; discrete valve = 1;
        fn square(side) = side^2;
        let flow = valve*rate*square(level);
        dlevel/dt = LIMIT - flow - leak(level);
        output volume = gain*level;
        event close when level > LIMIT { valve = 0; }
    }";
    let input: TokenStream = source.parse().unwrap();
    let kept: BTreeSet<_> = (identifiers(expansion_of(input.clone())).into_iter())
        .map(|(name, bytes)| (name, bytes.start, bytes.end))
        .collect();
    for name in "Tank rate gain LIMIT leak level valve square side flow volume".split(' ') {
        let is_mention = |word: &str| word == name || word.strip_prefix('d') == Some(name);
        let mut mentions = identifiers(input.clone());
        mentions.retain(|(word, _)| is_mention(word));
        assert!(!mentions.is_empty(), "{name}");
        for (_, bytes) in mentions {
            let is_kept = kept.contains(&(name.to_owned(), bytes.start, bytes.end));
            assert!(is_kept, "`{name}` is lost after `{}`", &source[..bytes.start]);
        }
    }
}
