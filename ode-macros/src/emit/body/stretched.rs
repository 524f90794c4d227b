//! Writes an innermost loop in stretches.

use super::Writer;
use crate::emit::operations::vector_name;
use crate::plan::{Statement, Stretches};
use crate::symbolic::{Id, Level, Op};

/// A shorter loop gains nothing by stretches.
const MIN_LENGTH: i64 = 12;

impl Writer<'_> {
    /// Writes the loop in stretches, unless it is known to be short.
    pub(super) fn by_length(
        &mut self,
        stretches: &Stretches,
        statements: &[Statement],
        depth: usize,
    ) {
        let level @ Level::Loop { from, to, .. } = statements[0].nest[depth] else { return };
        match self.graph.integer_value(to).zip(self.graph.integer_value(from)) {
            Some((to, from)) if to.saturating_sub(from) < MIN_LENGTH => {
                self.within(level, &mut |writer| writer.statements(statements, depth + 1, 0, None))
            }
            _ => self.in_stretches(stretches, statements, depth),
        }
    }

    fn in_stretches(&mut self, stretches: &Stretches, statements: &[Statement], depth: usize) {
        let Level::Loop { index, from, to } = statements[0].nest[depth] else { return };
        let [from, to] = self.bounds(index, [from, to]);
        let (mark, i) = (self.history.len(), format!("__i{}", index.0));
        self.line(&format!("{{ let mut __r = __p::Stretch::over({from}, {to});"));
        self.line("let __no_c = __p::spare(__C::constant(::core::primitive::f64::NAN));");
        self.line("let __no_y = __p::spare(__A::number(::core::primitive::f64::NAN));");
        self.line("let __no_f = __p::spare_cells(__no_y[0]);");
        let waits = |k: &usize| stretches.defers_sums && stretches.stores[*k].adds;
        let waiting: Vec<usize> = (0..statements.len()).filter(waits).collect();
        for k in &waiting {
            self.line(&format!("let mut __b{k} = __p::pending::<__A>();"));
        }
        self.line(&format!("while let ::core::option::Option::Some({i}) = __r.advance() {{"));
        if stretches.defers_sums {
            self.line("__r.keep_pending();");
        }
        self.open_loops.push(index);
        self.in_block(|writer| {
            writer.cut_stretch(stretches);
            let cut = writer.history.len();
            writer.line("if __r.goes_singly() {");
            writer.in_block(|writer| writer.statements(statements, depth + 1, 0, None));
            writer.line("continue; }");
            writer.forget_since(cut);
            writer.take_slices(stretches);
        });
        self.forget_since(mark);

        self.line(&format!("for __j in 0..__r.len {{ let {i} = {i} + __j as __p::Integer;"));
        for &id in &stretches.loads {
            self.line(&format!("let __v{0} = __s{0}[__j];", id.0));
        }
        let kept = stretches.loads.iter().chain(&stretches.quotients).chain(&stretches.steady);
        for id in stretches.comparisons.iter().map(|each| each[0]).chain(kept.copied()) {
            self.remember(id);
        }
        for k in &waiting {
            self.line(&format!("__b{k}[__j] = __A::number(0.0);"));
        }
        let to_slice = |k: usize, value: &str| match value {
            value if waiting.contains(&k) => format!("__b{k}[__j] = {value};"),
            value if stretches.stores[k].adds => {
                format!("__o{k}[__j].set(__A::add(__o{k}[__j].get(), {value}));")
            }
            value => format!("__o{k}[__j].set({value});"),
        };
        self.in_block(|writer| writer.statements(statements, depth + 1, 0, Some(&to_slice)));
        self.line("}");
        for k in &waiting {
            self.line(&format!("__p::add_pending::<__A>(__o{k}, &__b{k});"));
        }
        self.line("}}");
        self.open_loops.pop();
        self.forget_since(mark);
    }

    fn computed(&mut self, integers: [Id; 2]) -> [String; 2] {
        self.compute(integers.to_vec());
        integers.map(|id| self.own(id))
    }

    /// Ends a stretch where a condition on its index changes, or an index wraps around.
    fn cut_stretch(&mut self, stretches: &Stretches) {
        let graph = self.graph;
        for &[id, rising, fixed] in &stretches.comparisons {
            let [rising, fixed] = self.computed([rising, fixed]);
            self.line(&format!("__r.keep_order({rising}, {fixed});"));
            self.compute(vec![id]);
        }
        for &id in &stretches.remainders {
            let [rising, limit] = self.computed([id, graph.operands(id)[1]]);
            self.line(&format!("__r.keep_below({rising}, {limit});"));
        }
        for &id in &stretches.quotients {
            let (rising, divisor) = (graph.operands(id)[0], graph.operands(id)[1]);
            let [rising, divisor] = self.computed([rising, divisor]);
            self.line(&format!("__r.keep_below(__p::wrapped({rising}, {divisor}), {divisor});"));
            self.compute(vec![id]);
        }
        for &id in &stretches.steady {
            self.compute(vec![id]);
        }
    }

    /// Ends it where an array does, and takes the slices that it covers.
    fn take_slices(&mut self, stretches: &Stretches) {
        let graph = self.graph;
        // The name of each slice, its vector, its spare and its address.
        let mut slices = Vec::new();
        for &id in &stretches.loads {
            let Op::Load(source, _) = graph.op(id) else { continue };
            let spare = if source.is_constant() { "__no_c" } else { "__no_y" };
            let vector = format!("&{}[..]", vector_name(source.into()));
            slices.push((format!("__s{}", id.0), vector, spare, graph.operands(id)[0]));
        }
        let mut opened = Vec::new();
        for (k, store) in stretches.stores.iter().enumerate() {
            let vector = vector_name(store.vector);
            if !opened.contains(&vector) {
                self.line(&match self.is_divided {
                    true => format!("let {vector} = &{vector}[..];"),
                    false => format!("let {vector} = __p::cells(&mut {vector}[..]);"),
                });
                opened.push(vector);
            }
            slices.push((format!("__o{k}"), vector.to_owned(), "__no_f", store.address));
        }
        for (_, vector, _, address) in &slices {
            let (Op::Address(variable), &[.., last]) =
                (graph.op(*address), graph.operands(*address))
            else {
                continue;
            };
            let extent = self.operations.extent(variable);
            let [address, last] = self.computed([*address, last]);
            self.line(&format!("__r.keep_within({vector}, {address}, &{extent}, {last});"));
        }
        for (name, vector, spare, address) in slices {
            self.line(&format!("let {name} = __r.of({vector}, __v{}, &{spare});", address.0));
        }
    }
}
