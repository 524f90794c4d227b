//! Writes an innermost loop in stretches.

use super::{Action, Store, Writer};
use crate::emit::operations::{Want, vector_of};
use crate::emit::stretches::Stretches;
use crate::symbolic::{Level, Op, Source};

/// A shorter loop is done before its stretches would be set up.
const LEAST_LENGTH: i64 = 12;

impl Writer<'_> {
    /// Writes the loop in stretches, plainly, or both ways if its length is not known yet.
    pub(super) fn by_length(&mut self, stretches: &Stretches, actions: &[Action], depth: usize) {
        let level @ Level::Loop { from, to, .. } = actions[0].nest[depth] else { return };
        let graph = &self.operations.model.graph;
        let plainly = |writer: &mut Self| writer.within(level, |w| w.actions(actions, depth + 1));
        match graph.integer_value(to).zip(graph.integer_value(from)) {
            Some((to, from)) if to.saturating_sub(from) < LEAST_LENGTH => plainly(self),
            Some(_) => self.in_stretches(stretches, actions, depth),
            None => {
                let [from, to] = [from, to].map(|bound| self.operations.own(bound));
                self.line(&format!(
                    "if __p::Whole::saturating_sub({to}, {from}) < {LEAST_LENGTH} {{"
                ));
                plainly(self);
                self.line("} else {");
                self.in_stretches(stretches, actions, depth);
                self.line("}");
            }
        }
    }

    fn in_stretches(&mut self, stretches: &Stretches, actions: &[Action], depth: usize) {
        let Level::Loop { index, from, to } = actions[0].nest[depth] else { return };
        let [from, to] = [from, to].map(|bound| self.operations.own(bound));
        let (mark, i) = (self.history.len(), format!("__i{}", index.0));
        self.line(&format!("{{ let mut __r = __p::Stretch::over({from}, {to});"));
        self.line("let __no_c = __p::spare(__C::constant(::core::primitive::f64::NAN));");
        self.line("let __no_y = __p::spare(__A::number(::core::primitive::f64::NAN));");
        self.line("let __no_f = __p::spare_cells(__no_y[0]);");
        let waits = |k: &usize| stretches.defers_sums && actions[*k].store.is_some_and(|s| s.adds);
        let waiting: Vec<usize> = (0..actions.len()).filter(waits).collect();
        for k in &waiting {
            self.line(&format!("let mut __b{k} = __p::pending::<__A>();"));
        }
        self.line(&format!("while let ::core::option::Option::Some({i}) = __r.advance() {{"));
        if stretches.defers_sums {
            self.line("__r.keep_pending();");
        }
        self.open_loops.push(index);
        self.in_block(|writer| writer.cut_stretch(stretches, actions));
        self.forget_since(mark);

        self.line(&format!("for __j in 0..__r.len {{ let {i} = {i} + __j as __p::Whole;"));
        for &id in &stretches.loads {
            self.line(&format!("let __v{0} = __s{0}[__j];", id.0));
        }
        for id in stretches.comparisons.iter().map(|each| each[0]).chain(stretches.loads.clone()) {
            self.written.insert(id, ());
            self.history.push(id);
        }
        for k in &waiting {
            self.line(&format!("__b{k}[__j] = __A::number(0.0);"));
        }
        let to_slice = |(k, action): (usize, &Action)| {
            let template = if waiting.contains(&k) {
                format!("__b{k}[__j] = {{}};")
            } else if action.store.is_some_and(|store| store.adds) {
                format!("__o{k}[__j].set(__A::add(__o{k}[__j].get(), {{}}));")
            } else {
                format!("__o{k}[__j].set({{}});")
            };
            Action::new(&action.nest, template, &action.operands[1..])
        };
        self.actions(&actions.iter().enumerate().map(to_slice).collect::<Vec<_>>(), depth + 1);
        self.line("}");
        for k in &waiting {
            self.line(&format!("__p::add_pending::<__A>(__o{k}, &__b{k});"));
        }
        self.line("}}");
        self.open_loops.pop();
        self.forget_since(mark);
    }

    /// Settles the length of a stretch from its first index, and takes the slices that it covers.
    fn cut_stretch(&mut self, stretches: &Stretches, actions: &[Action]) {
        let graph = &self.operations.model.graph;
        for &[id, rising, fixed] in &stretches.comparisons {
            self.action(&Action::new(
                &[],
                "__r.keep_order({}, {});",
                &[(rising, Want::Whole), (fixed, Want::Whole)],
            ));
            self.compute(vec![id]);
        }
        for &id in &stretches.remainders {
            let operands = [(id, Want::Whole), (graph.operands(id)[1], Want::Whole)];
            self.action(&Action::new(&[], "__r.keep_below({}, {});", &operands));
        }
        // The name of each slice, its vector, its spare and its address.
        let mut slices = Vec::new();
        for &id in &stretches.loads {
            let Op::Load(source, _) = graph.op(id) else { continue };
            let spare = if source == Source::Parameter { "__no_c" } else { "__no_y" };
            let vector = format!("&{}[..]", vector_of(source));
            slices.push((format!("__s{}", id.0), vector, spare, graph.operands(id)[0]));
        }
        let mut opened = Vec::new();
        for (k, action) in actions.iter().enumerate() {
            let Some(Store { vector, .. }) = action.store else { continue };
            if !opened.contains(&vector) {
                self.line(&format!("let {vector} = __p::cells(&mut {vector}[..]);"));
                opened.push(vector);
            }
            slices.push((format!("__o{k}"), vector.to_owned(), "__no_f", action.operands[0].0));
        }
        for (_, vector, _, address) in &slices {
            let (Op::Address(variable), &[.., last]) =
                (graph.op(*address), graph.operands(*address))
            else {
                continue;
            };
            let extent = self.operations.extent(variable);
            self.action(&Action::new(
                &[],
                format!("__r.keep_within({vector}, {{}}, &{extent}, {{}});"),
                &[(*address, Want::Address), (last, Want::Whole)],
            ));
        }
        for (name, vector, spare, address) in slices {
            self.line(&format!("let {name} = __r.of({vector}, __v{}, &{spare});", address.0));
        }
    }
}
