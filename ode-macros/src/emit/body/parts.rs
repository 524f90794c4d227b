//! Cuts a long body into closures, since the compiler's time grows faster than a function's length.
//!
//! A value that a later part needs too is left for it in an array.

use std::fmt::Write;

use super::Writer;
use crate::emit::operations::converted;
use crate::symbolic::{Class, Id, IdMap, Op};

const MAX_LINES: usize = 1000;

pub struct Parts {
    class: Class,
    done: Vec<String>,
    /// The line at which the present part starts.
    start: usize,
    /// For each value of a finished part, that part, and its place in the array if it has one.
    earlier: IdMap<(usize, Option<usize>)>,
    /// How many values are handed on, and how many conditions.
    counts: [usize; 2],
}

impl Parts {
    pub fn new(class: Class) -> Self {
        Self { class, done: Vec::new(), start: 0, earlier: IdMap::default(), counts: [0; 2] }
    }

    pub fn joined(mut self, last: String) -> String {
        if self.done.is_empty() {
            return last;
        }
        self.done.push(last);
        let ([values, conditions], want) = (self.counts, self.class.into());
        let zero = converted("__C::constant(0.0)".to_owned(), Class::Constant, false, want);
        let never = converted("false".to_owned(), Class::Structural, true, want);
        let mut text = String::new();
        if conditions > 0 {
            _ = write!(text, "let mut __m = [{never}; {conditions}];");
        }
        let call = match self.class {
            Class::Varying => "__A::outline(__a, #[inline(always)] |__a|",
            _ => "__p::apart(||",
        };
        self.done.iter().for_each(|part| _ = write!(text, "{call} {{ {part} }});"));
        format!("__p::with_registers::<_, {values}>({zero}, #[inline(always)] |__z| {{ {text} }});")
    }
}

impl Writer<'_> {
    pub(super) fn end_part_if_long(&mut self) {
        if self.lines - self.parts.start <= MAX_LINES {
            return;
        }
        for &id in &self.history {
            if self.graph.class(id) == self.parts.class
                && !matches!(self.graph.op(id), Op::Load(..))
            {
                self.parts.earlier.intern(id, (self.parts.done.len(), None));
            }
        }
        self.parts.done.push(std::mem::take(&mut self.text));
        self.forget_since(0);
        (self.shared_let, self.parts.start) = (None, self.lines);
    }

    /// Says whether an earlier part has computed the node.
    pub(super) fn take_from_earlier_part(&mut self, id: Id) -> bool {
        let (name, bank) = (|| format!("__v{}", id.0), usize::from(self.graph.is_condition(id)));
        let Parts { earlier, done, counts, .. } = &mut self.parts;
        let Some((part, place)) = earlier.get_mut(&id) else { return false };
        let array = ["__z", "__m"][bank];
        let place = *place.get_or_insert_with(|| {
            _ = write!(done[*part], "{array}[{}] = {};", counts[bank], name());
            counts[bank] += 1;
            counts[bank] - 1
        });
        self.define_as(id, "", &format!("{array}[{place}]"));
        true
    }
}
