//! Binds names without nesting a scope for each.
//!
//! In debug information every `let` opens a scope inside that of the one before. LLVM walks those by
//! recursion, and a few thousand overflow its stack. So a long body declares many names with one
//! `let (a, b, …);`, and assigns them later.

use super::Writer;

/// Up to this many lines, each name has a `let` of its own.
const MAX_PLAIN_LINES: usize = 200;
/// A longer pattern would make a tuple type that is slow to check.
const MAX_NAMES_PER_LET: usize = 128;

/// A `let (…);` of the innermost open block, which can take more names.
pub struct SharedLet {
    /// Where in the text its next name goes.
    end: usize,
    count: usize,
}

impl Writer<'_> {
    /// Writes `let pattern = value;`, which binds `names`, or what comes to the same.
    pub(super) fn bind(&mut self, names: &[String], mutability: &str, pattern: &str, value: &str) {
        if self.lines < MAX_PLAIN_LINES {
            return self.line(&format!("let {mutability}{pattern} = {value};"));
        }
        let open = self.shared_let.take().filter(|shared| shared.count < MAX_NAMES_PER_LET);
        let SharedLet { end, count } = open.unwrap_or_else(|| {
            self.text += "let ();";
            SharedLet { end: self.text.len() - ");".len(), count: 0 }
        });
        let list = format!("{mutability}{},", names.join(","));
        self.text.insert_str(end, &list);
        self.shared_let = Some(SharedLet { end: end + list.len(), count: count + names.len() });
        self.line(&format!("{pattern} = {value};"));
    }

    /// Runs `write`, which binds names only inside a block that it opens.
    pub(super) fn in_block(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = self.shared_let.take();
        write(self);
        self.shared_let = outer;
    }
}
