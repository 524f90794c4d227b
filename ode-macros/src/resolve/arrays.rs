//! Elements, rows and whole arrays, and the functions of those.

use super::scope::{Meaning, Scope};
use crate::diagnostics::{Location, counted};
use crate::model::{ExpressionId, Kind, Range, Reads};
use crate::notation::{Name, Operator};
use crate::symbolic::Function;
use crate::syntax::{Expr, ExprKind, print};

/// Each with the number of its arguments.
pub const ARRAY_FUNCTIONS: [(&str, usize); 5] =
    [("sum", 1), ("dot", 2), ("norm", 1), ("cross", 2), ("transpose", 1)];

impl Scope<'_> {
    pub fn same_as(&self, id: ExpressionId) -> Kind {
        Kind::Array(self.model[id].shape.clone(), id)
    }

    /// `id`, if it is no array.
    pub fn single(&mut self, id: ExpressionId) -> ExpressionId {
        let rank = self.model[id].shape.len();
        let name = match self.model.core_of(id) {
            _ if rank == 0 => return id,
            Kind::Variable(k, all) if all.len() == rank => &self.model.variables[*k].name.text,
            Kind::Defined(k, all) if all.len() == rank => &self.model.definitions[*k].name.text,
            _ => return self.refuse(id, "this is an array, where a single value is needed"),
        };
        let indices = ["i", "j", "k"][..rank.min(3)].join(", ");
        self.refuse(
            id,
            &format!("`{name}` is an array; pick an element, as in `{name}[{indices}]`"),
        )
    }

    /// Says whether `id` is an array. If not, that is a mistake, unless it may yet be one in a call.
    fn require_array(&mut self, id: ExpressionId, message: impl FnOnce() -> String) -> bool {
        if self.model[id].shape.is_empty() {
            match &mut self.frame.needs_arrays {
                Some(needs_arrays) => *needs_arrays = true,
                None => _ = self.refuse(id, &message()),
            }
        }
        !self.model[id].shape.is_empty()
    }

    /// An `element` of something with these `ranges`, or with fewer indices an array of them.
    pub fn indexed(
        &mut self,
        (name, indices, at): (&Name, &[Expr], Location),
        ranges: &[Range],
        element: impl FnOnce(Vec<ExpressionId>) -> Kind,
    ) -> Kind {
        let (resolved, name) = (self.numbers(indices), &name.text);
        if let ([_], [only]) = (ranges, indices)
            && !matches!(only.kind, ExprKind::Number(_))
        {
            let advice = self.index_advice(name, only);
            self.model.index_advice.intern(resolved[0], advice);
        }
        match (ranges.len(), indices.len()) {
            (rank, found) if found <= rank => self.model.slice(ranges, resolved, element, at),
            (0, _) => self.fail(at, format!("`{name}` is not an array")),
            (rank, found) => self.fail(
                at,
                format!("`{name}` has {}, not {found}", counted(rank, "index", "indices")),
            ),
        }
    }

    /// The same, of an argument of a function.
    pub fn indexed_value(
        &mut self,
        mention: (&Name, &[Expr], Location),
        value: ExpressionId,
    ) -> Kind {
        if mention.1.is_empty() {
            return self.same_as(value);
        } else if !self.require_array(value, || format!("`{}` is not an array", mention.0.text)) {
            return Kind::Invalid;
        }
        let shape = self.model[value].shape.clone();
        let ranges: Vec<Range> =
            shape.into_iter().map(|length| self.model.range_up_to(length)).collect();
        self.indexed(mention, &ranges, |position| Kind::At(value, position))
    }

    fn index_advice(&self, array: &str, index: &Expr) -> String {
        let i = ["i", "j", "m"].into_iter().find(|i| !self.is_declared(i)).unwrap_or("index");
        let index = print::expression(index);
        let advice = format!(
            "pick the element with `sum({i} in …, if {i} == {index} {{ {array}[{i}] }} else {{ 0 }})`"
        );
        match self.meaning(array) {
            Some(Meaning::Variable(k)) if !self.model.variables[k].is_state() => {
                format!("{advice}, or if these are times, fire at each with `event … at {array}`")
            }
            _ => advice,
        }
    }

    pub fn matrix_product(&mut self, a: ExpressionId, b: ExpressionId) -> ExpressionId {
        let at = self.model[a].at.to(self.model[b].at);
        let message =
            || "`@` takes vectors and matrices; a single value is multiplied with `*`".to_owned();
        if !(self.require_array(a, message) && self.require_array(b, message)) {
            return self.invalid(at);
        }
        let product = self.model.matrix_product(a, b, at);
        self.model.add(product, at)
    }

    /// One of the [`ARRAY_FUNCTIONS`], with as many `values` as it takes.
    pub fn array_function(&mut self, name: &str, values: &[ExpressionId], at: Location) -> Kind {
        let message = || match name {
            "sum" => "`sum` takes an array, or is written `sum(i in 0..n, x[i])`".to_owned(),
            _ => format!("`{name}` takes arrays, and this is a single value"),
        };
        if !values.iter().all(|&value| self.require_array(value, message))
            || values.iter().any(|&value| self.model[value].reads.any(Reads::MISTAKE))
        {
            return Kind::Invalid;
        }
        let (model, a, b) = (&mut self.model, values[0], values[values.len() - 1]);
        match name {
            "sum" => model.sum_of(a, at),
            "cross" => model.cross_product(a, b, at),
            "transpose" => model.transpose(a, at),
            "dot" => {
                let products = model.add(Kind::Chain(a, vec![(Operator::Multiply, b)]), at);
                model.sum_of(products, at)
            }
            _ => {
                let two = model.number(2.0, at);
                let squares = model.add(Kind::Power([a, two]), at);
                let sum = model.sum_of(squares, at);
                Kind::Apply(Function::Sqrt, vec![model.add(sum, at)])
            }
        }
    }
}
