//! The pages of the manual, as modules for rustdoc to show.

use std::path::PathBuf;

use proc_macro2::TokenStream;
use quote::quote;

/// A page, with its links to other pages led to their modules. A link to any other file is left as text.
fn relinked(page: &str) -> String {
    let (mut text, mut is_code) = (String::new(), false);
    for mut line in page.lines().filter(|line| !line.starts_with("![")) {
        is_code ^= line.starts_with("```");
        while let Some((before, rest)) = line.split_once("](").filter(|_| !is_code)
            && let (Some((start, words)), Some((target, after))) =
                (before.rsplit_once('['), rest.split_once(')'))
        {
            text += start;
            text += &match target.split_once(".md").filter(|(name, _)| !name.contains('/')) {
                Some((name, part)) => {
                    format!("[{words}](../{}/index.html{part})", name.replace('-', "_"))
                }
                None if target.starts_with(['#', 'h']) => format!("[{words}]({target})"),
                None => words.to_owned(),
            };
            line = after;
        }
        text = text + line + "\n";
    }
    text
}

pub fn modules(names: TokenStream) -> TokenStream {
    let folder =
        PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join("docs");
    let module = |name: proc_macro2::TokenTree| {
        let file = name.to_string().replace('_', "-") + ".md";
        // A checkout without symbolic links has no such folder.
        let page =
            std::fs::read_to_string(folder.join(&file)).unwrap_or(format!("See `docs/{file}`."));
        let text = relinked(&page);
        quote!(#[doc = #text] pub mod #name {})
    };
    names.into_iter().map(module).collect()
}

#[test]
fn links_lead_to_modules() {
    let page = "See [a](large-systems.md#grids) and [b](../examples).\n```\nf[0](x)\n```\n";
    assert_eq!(
        relinked(page),
        "See [a](../large_systems/index.html#grids) and b.\n```\nf[0](x)\n```\n"
    );
}
