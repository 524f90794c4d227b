//! A second front end: an SBML file becomes the statements that a user would have written for it.
//!
//! It follows the specifications of Level 2 Version 5 and Level 3 Version 2 (Hucka et al.).

mod algebraic;
mod build;
mod definitions;
mod document;
mod events;
mod file;
mod mathml;
mod statements;
mod symbols;
#[cfg(test)]
mod tests;

use proc_macro2::TokenStream;
use quote::quote;
use roxmltree::Node;

use crate::diagnostics::Location;
use crate::syntax::{System, TokenTable};

/// A mistake, and the byte of the file at which its element starts.
pub struct Fault(usize, String);

type Read<T> = Result<T, Fault>;

fn describe(node: Node<'_, '_>) -> String {
    let own = ["id", "variable", "symbol", "species"]
        .into_iter()
        .find_map(|key| Some((key, node.attribute(key)?)));
    let attribute = own.map(|(key, value)| format!(" {key}={:?}", shortened(value)));
    format!("`<{}{}>`: ", shortened(node.tag_name().name()), attribute.unwrap_or_default())
}

/// Text from the file, for a message.
fn shortened(text: &str) -> String {
    text.chars().take(80).collect()
}

fn fault<T>(node: Node<'_, '_>, message: impl AsRef<str>) -> Read<T> {
    Err(Fault(node.range().start, describe(node) + message.as_ref()))
}

/// Gives the elements of a file their places in the table.
pub struct Places<'t> {
    table: &'t mut TokenTable,
    path: (&'t str, Location),
    line_starts: Vec<usize>,
}

impl Places<'_> {
    fn line(&self, offset: usize) -> String {
        format!(
            "{}, line {}: ",
            self.path.0,
            self.line_starts.partition_point(|&start| start <= offset)
        )
    }

    fn of(&mut self, node: Node<'_, '_>) -> Location {
        let origin = self.line(node.range().start) + &describe(node);
        self.table.add_origin(self.path.1, origin)
    }
}

pub fn import(
    system: &mut System,
    path: (&str, Location),
    table: &mut TokenTable,
) -> Result<TokenStream, String> {
    let root = std::path::PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    let whole = root.join(path.0);
    let bytes = file::read(&whole).map_err(|why| format!("cannot read `{}`: {why}", path.0))?;
    translate(system, &bytes, path, table)?;
    let whole = whole.to_string_lossy();
    Ok(quote!(
        const _: &[::core::primitive::u8] = ::core::include_bytes!(#whole);
    ))
}

fn translate(
    system: &mut System,
    bytes: &[u8],
    path: (&str, Location),
    table: &mut TokenTable,
) -> Result<(), String> {
    let (text, flaw) = file::decode(bytes);
    let line_starts =
        [0].into_iter().chain(text.match_indices('\n').map(|each| each.0 + 1)).collect();
    let mut places = Places { table, path, line_starts };
    let mut outcome = || {
        flaw.clone().map_or(Ok(()), |flaw| Err(Fault(text.len(), flaw)))?;
        let xml = file::parse(&text)?;
        let document = document::Document::read(xml.root_element())?;
        statements::prepend(system, &document, &mut places)
    };
    outcome().map_err(|Fault(offset, message)| places.line(offset) + &message)
}
