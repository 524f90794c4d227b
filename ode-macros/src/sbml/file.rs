//! From a path to a tree of XML, within limits.

use std::io::Read as _;
use std::path::Path;

use super::{Fault, Read};

const MAX_BYTES: u64 = 32 << 20;
pub const MAX_DEPTH: usize = 400;

pub fn read(path: &Path) -> Result<Vec<u8>, String> {
    let explain =
        |error: std::io::Error| format!("{error}; the path starts at the crate's Cargo.toml");
    let (metadata, mut bytes) = (std::fs::metadata(path).map_err(explain)?, Vec::new());
    if !metadata.is_file() {
        return Err("it is not a file".to_owned());
    } else if metadata.len() > MAX_BYTES {
        return Err(format!(
            "it has {} bytes, and the limit is {} MiB",
            metadata.len(),
            MAX_BYTES >> 20
        ));
    }
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .map_err(explain)?;
    Ok(bytes)
}

/// What the declaration at the start says, in capitals and without hyphens.
fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.strip_prefix("<?xml")?.split("?>").next()?;
    let name = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Some(name.to_ascii_uppercase().replace(['-', '_'], ""))
}

/// The text, or as much of it as comes before a flaw, with that (XML 1.0, appendix F).
pub fn decode(bytes: &[u8]) -> (String, Option<String>) {
    let from_pairs = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let ((pairs, odd), mut text) = (bytes.as_chunks::<2>(), String::new());
        let is_whole = char::decode_utf16(pairs.iter().copied().map(unit))
            .all(|c| c.map(|c| text.push(c)).is_ok());
        (
            text,
            (!is_whole || !odd.is_empty())
                .then(|| "this is not UTF-16, as the start of the file is".to_owned()),
        )
    };
    let bytes = match bytes {
        [0xff, 0xfe, rest @ ..] | rest @ [b'<', 0, ..] => {
            return from_pairs(rest, u16::from_le_bytes);
        }
        [0xfe, 0xff, rest @ ..] | rest @ [0, b'<', ..] => {
            return from_pairs(rest, u16::from_be_bytes);
        }
        [0xef, 0xbb, 0xbf, rest @ ..] => rest,
        // Windows-1252 differs only in letters that no id or number has.
        _ if declared_encoding(bytes).is_some_and(|name| {
            ["ISO8859", "LATIN", "WINDOWS1252", "CP1252"]
                .iter()
                .any(|known| name.starts_with(known))
        }) =>
        {
            return (bytes.iter().copied().map(char::from).collect(), None);
        }
        _ => bytes,
    };
    match std::str::from_utf8(bytes) {
        Ok(text) => (text.to_owned(), None),
        Err(error) => (
            String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into_owned(),
            Some(
                "this is not UTF-8; save the file so, or as UTF-16, or declare it as ISO-8859-1"
                    .to_owned(),
            ),
        ),
    }
}

/// The parser recurses, so it must not see what is too deep. What is broken is left to it.
fn check_depth(text: &str) -> Read<()> {
    let (mut depth, mut rest) = (0_usize, text);
    while let Some(start) = rest.find('<') {
        rest = &rest[start..];
        let offset = text.len() - rest.len();
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")]
            .into_iter()
            .find(|each| rest.starts_with(each.0));
        if let Some((open, close)) = skipped {
            rest = rest[open.len()..].split_once(close).map_or("", |each| each.1);
            continue;
        } else if rest.starts_with("<!ENTITY") {
            return Err(Fault(
                offset,
                "`<!ENTITY>`: entities are not expanded; write their text in their place"
                    .to_owned(),
            ));
        }
        let mut quote = None;
        let end = rest.bytes().position(|byte| {
            if quote.is_none_or(|open| open == byte) && matches!(byte, b'"' | b'\'') {
                quote = quote.xor(Some(byte));
            }
            quote.is_none() && (byte == b'>' || byte == b'[' && rest.starts_with("<!"))
        });
        let Some(end) = end else { break };
        match rest.as_bytes()[1] {
            b'/' => depth = depth.saturating_sub(1),
            b'!' => {}
            _ => depth += usize::from(!rest[..end].ends_with('/')),
        }
        if depth > MAX_DEPTH {
            return Err(Fault(offset, format!("elements nest more than {MAX_DEPTH} deep here")));
        }
        rest = &rest[end..];
    }
    Ok(())
}

/// It fetches nothing, and refuses a file that declares entities.
pub fn parse(text: &str) -> Read<roxmltree::Document<'_>> {
    check_depth(text)?;
    let options =
        roxmltree::ParsingOptions { allow_dtd: !text.contains("<!ENTITY"), ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).map_err(|error| {
        let offset = match error {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                text.trim_end().len()
            }
            _ => text.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum(),
        };
        Fault(
            offset,
            format!("this is not well-formed XML: {}", super::shortened(&error.to_string())),
        )
    })
}
