//! Writes an innermost loop in stretches.

use super::Writer;
use crate::emit::operations::{marker, vector_name};
use crate::plan::{Call, Statement, Stretches};
use crate::symbolic::{Class, Id, Level, LoopId, Op};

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
        let level @ Level::Loop { index, from, to } = statements[0].nest[depth] else { return };
        let singly = &mut |writer: &mut Self| writer.statements(statements, depth + 1, 0, None);
        if self.length([from, to]).is_some_and(|length| length < MIN_LENGTH) {
            return self.within(level, singly);
        }
        let waits = |k: &usize| stretches.defers_sums && stretches.stores[*k].adds;
        let waiting: Vec<usize> = (0..statements.len()).filter(waits).collect();
        // A call has to give the same bits wherever a thread's part begins.
        let singly: Option<&mut dyn FnMut(&mut Self)> =
            if stretches.calls.is_empty() { Some(singly) } else { None };
        let buffers = Vec::from_iter(waiting.iter().map(|k| format!("__b{k}")));
        self.open_stretches(stretches, (index, [from, to]), &buffers, singly);
        let to_slice = |k: usize, value: &str| match value {
            value if waiting.contains(&k) => format!("__b{k}[__j] = {value};"),
            value if stretches.stores[k].adds => {
                format!("__o{k}[__j].set(__A::add(__o{k}[__j].get(), {value}));")
            }
            value => format!("__o{k}[__j].set({value});"),
        };
        self.along_stretch(stretches, index, stretches.calls.len(), &mut |writer| {
            buffers
                .iter()
                .for_each(|name| writer.line(&format!("{name}[__j] = __A::number(0.0);")));
            writer.statements(statements, depth + 1, 0, Some(&to_slice));
        });
        for k in &waiting {
            self.line(&format!("__p::add_pending::<__A>(__o{k}, &__b{k});"));
        }
        self.line("}}");
        self.open_loops.pop();
    }

    /// Adds the terms of the sum `id` to its name: in stretches if there are enough, and else `singly`.
    pub(super) fn sum_by_length(
        &mut self,
        stretches: &Stretches,
        id: Id,
        singly: &mut dyn FnMut(&mut Self),
    ) {
        let (Op::Sum(index), &[from, to, filter, term]) =
            (self.graph.op(id), self.graph.operands(id))
        else {
            return;
        };
        match self.length([from, to]) {
            Some(length) if length < MIN_LENGTH => return singly(self),
            Some(_) => self.line("{"),
            None => {
                let [from, to] = [from, to].map(|bound| self.own(bound));
                self.line(&format!(
                    "if __p::Integer::saturating_sub({to}, {from}) < {MIN_LENGTH} {{"
                ));
                self.in_block(singly);
                self.line("} else {");
            }
        }
        self.open_stretches(stretches, (index, [from, to]), &["__b".to_owned()], None);
        self.along_stretch(stretches, index, stretches.calls.len(), &mut |writer| {
            writer.line("__b[__j] = __A::number(0.0);");
            writer.compute(vec![filter]);
            writer.within(Level::Guard(filter), &mut |writer| {
                writer.compute(vec![term]);
                writer.line(&format!("__b[__j] = {};", writer.own(term)));
            });
        });
        let name = self.own(id);
        self.line(&format!(
            "{name} = __A::add({name}, __p::total::<__A>(&__b[..__r.len])); }}}}}}"
        ));
        self.open_loops.pop();
    }

    fn length(&self, [from, to]: [Id; 2]) -> Option<i64> {
        Some(self.graph.integer_value(to)?.saturating_sub(self.graph.integer_value(from)?))
    }

    /// Opens a block with these `buffers`, and in it the loop over the stretches. Each gets its slices and
    /// makes its calls, unless it is short enough to go `singly`.
    fn open_stretches(
        &mut self,
        stretches: &Stretches,
        (index, bounds): (LoopId, [Id; 2]),
        buffers: &[String],
        mut singly: Option<&mut dyn FnMut(&mut Self)>,
    ) {
        let ([from, to], mark) = (self.bounds(index, bounds), self.history.len());
        self.line(&format!("{{ let mut __r = __p::Stretch::over({from}, {to});"));
        self.line("let __no_c = __p::spare(__C::constant(::core::primitive::f64::NAN));");
        self.line("let __no_y = __p::spare(__A::number(::core::primitive::f64::NAN));");
        self.line("let __no_f = __p::spare_cells(__no_y[0]);");
        for name in buffers {
            self.line(&format!("let mut {name} = __p::pending(__A::number(0.0));"));
        }
        for &Call { id, .. } in &stretches.calls {
            let zero = self.operand(Id::ZERO, self.graph.class(id).into());
            self.line(&format!("let mut __u{} = __p::pending({zero});", id.0));
        }
        self.line(&format!(
            "while let ::core::option::Option::Some(__i{}) = __r.advance() {{",
            index.0
        ));
        if !(buffers.is_empty() && stretches.calls.is_empty()) {
            self.line("__r.keep_pending();");
        }
        self.open_loops.push(index);
        self.in_block(|writer| {
            writer.cut_stretch(stretches);
            if let Some(singly) = &mut singly {
                let cut = writer.history.len();
                writer.line("if __r.goes_singly() {");
                writer.in_block(singly);
                writer.line("continue; }");
                writer.forget_since(cut);
            }
            writer.take_slices(stretches);
        });
        self.forget_since(mark);
        (0..stretches.calls.len()).for_each(|number| self.make_call(stretches, index, number));
    }

    /// Gathers the arguments of a call, and turns them into its results.
    fn make_call(&mut self, stretches: &Stretches, index: LoopId, number: usize) {
        let (graph, Call { id, cases }) = (self.graph, &stretches.calls[number]);
        let (Op::Apply(function), [argument, exponent @ ..]) = (graph.op(*id), graph.operands(*id))
        else {
            return;
        };
        let mark = self.history.len();
        self.line("{");
        self.in_block(|writer| writer.compute(cases.iter().flatten().map(|each| each.0).collect()));
        let mut header = "if false".to_owned();
        for case in cases {
            header += " || true";
            for &(condition, holds) in case {
                header += &format!(" && {}{}", if holds { "" } else { "!" }, self.own(condition));
            }
        }
        self.line(&(header + " {"));
        self.forget_since(mark);
        self.along_stretch(stretches, index, number, &mut |writer| {
            writer.compute(vec![*argument]);
            writer.line(&format!("__u{}[__j] = {};", id.0, writer.own(*argument)));
        });
        // Constants go through the algebra of their own kind of number.
        let algebra = match graph.class(*id) {
            Class::Varying => "__a",
            _ => "&mut __A::of_constants()",
        };
        let arguments = format!("{algebra}, &mut __u{}[..__r.len]", id.0);
        self.line(&match exponent {
            [exponent] => format!("__p::Algebra::power_all({arguments}, {});", self.own(*exponent)),
            _ => format!("__p::Algebra::apply_all::<{}>({arguments});", marker(function)),
        });
        self.line("}}");
    }

    /// Writes a loop over the stretch in hand, which knows the results of so many `calls`.
    fn along_stretch(
        &mut self,
        stretches: &Stretches,
        index: LoopId,
        calls: usize,
        inside: &mut dyn FnMut(&mut Self),
    ) {
        let (mark, calls) = (self.history.len(), &stretches.calls[..calls]);
        self.line(&format!(
            "for __j in 0..__r.len {{ let __i{0} = __i{0} + __j as __p::Integer;",
            index.0
        ));
        for &id in &stretches.loads {
            self.line(&format!("let __v{0} = __s{0}[__j];", id.0));
        }
        for call in calls {
            self.line(&format!("let __v{0} = __u{0}[__j];", call.id.0));
        }
        let kept = stretches.loads.iter().chain(&stretches.quotients).chain(&stretches.steady);
        let made = calls.iter().map(|call| call.id);
        for id in stretches.comparisons.iter().map(|each| each[0]).chain(kept.copied()).chain(made)
        {
            self.remember(id);
        }
        self.in_block(inside);
        self.line("}");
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
