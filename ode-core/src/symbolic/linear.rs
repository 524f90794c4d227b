//! The linear model of a system around a state.

use alloc::string::{String, ToString};
use alloc::{format, vec, vec::Vec};
use core::fmt::{self, Debug, Formatter};

use num_traits::{Float, One, Zero};

use super::state_space::{self, Rows, substituted};
use super::{Labelled, Matrix, SymbolicSystem, observe, outputs_of, parameter_labels};
use crate::algebra::Live;
use crate::control::Options;
use crate::driver::{Run, load_state};
use crate::error::lookup::Names;
use crate::error::{Cause, Error, ErrorKind, Label, check_memory};
use crate::generated::{
    Generated, Literal, RowOrder, Symbolic, constants_for, derivative, dual_constants, states_of,
};
use crate::linear::{Form, Sink};
use crate::methods::catalog::ImplicitEuler;
use crate::number::{Dual, Number, Precision, Real};
use crate::state::State;
use crate::storage::Heap;
use crate::system::{Backend, Time};

/// x′ = A x + B u and outputs = C x + D u, for small changes x of the states and u of some parameters.
///
/// It comes from [`linearize`](SymbolicSystem::linearize). C and D have a row for each output, in the
/// order that they were declared. At a switch, it is the model of the branch that holds there.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! {
///     struct Tank {
///         param inflow = 1;
///         state level = 4;
///         output outflow = sqrt(level)/2;
///         dlevel/dt = inflow - outflow;
///     }
/// }
///
/// let tank = Tank::default();
/// let linear = tank.linearize(0.0, &tank.initial_state(), ["inflow"])?;
/// assert_eq!([linear.a[(0, 0)], linear.b[(0, 0)], linear.c[(0, 0)]], [-0.125, 1.0, 0.125]);
/// # Ok::<(), Error>(())
/// ```
#[non_exhaustive]
pub struct Linear<S: SymbolicSystem> {
    /// ∂x′/∂x
    pub a: Matrix<S>,
    /// ∂x′/∂u
    pub b: Matrix<S>,
    /// ∂outputs/∂x
    pub c: Matrix<S>,
    /// ∂outputs/∂u
    pub d: Matrix<S>,
    /// The name of each x. In an ODE these are the states. In a DAE they are those that can change
    /// freely, or sums such as `u1 - u2`, and the others have been put in.
    pub states: Vec<String>,
}

impl<S: SymbolicSystem> Clone for Linear<S> {
    fn clone(&self) -> Self {
        let [a, b, c, d] = [&self.a, &self.b, &self.c, &self.d].map(Matrix::clone);
        Self { a, b, c, d, states: self.states.clone() }
    }
}

impl<S: SymbolicSystem> Debug for Linear<S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = f.debug_struct("Linear");
        printer.field("a", &self.a).field("b", &self.b).field("c", &self.c).field("d", &self.d);
        printer.field("states", &self.states).finish()
    }
}

struct Visit<F>(F);

impl<V, F: FnMut(usize, usize, V)> Sink<V> for Visit<F> {
    fn put(&mut self, _: usize, row: usize, column: usize, value: V) {
        self.0(row, column, value);
    }
}

const fn is_constrained<S: Generated>() -> bool {
    S::Form::HAS_MASS || !S::DEPENDENTS.is_empty() || !S::REDUCTION.invariants.is_empty()
}

/// The state, with its constraints solved to nearly every digit.
fn consistent<S: Generated>(system: &S, t: Time<S>, y: &S::State) -> Result<Vec<Time<S>>, Cause> {
    let model = <Symbolic as Backend<S>>::model::<_, Heap>(system, y)?;
    let mut options = Options::new(t, t + t.abs().max(One::one()));
    options.check(false)?;
    if const { !is_constrained::<S>() } {
        let mut flat = vec![t; y.value_count()];
        return load_state(&model, y, &mut flat).map(|()| flat);
    }
    let finer = Time::<S>::from_f64(Time::<S>::RESOLUTION.powf(2.0 / 3.0)) / options.rtol;
    (options.rtol, options.atol) = (options.rtol * finer, options.atol * finer);
    let mut run = Run::<_, _>::new(model, ImplicitEuler, y, &options)?;
    run.driver().settle(false)?;
    Ok(run.state().to_vec())
}

/// The derivatives of the rows of f, of the outputs and of the invariants, and the mass matrix of a DAE.
fn differentiate<S: Generated>(
    system: &S,
    (t, y): (Time<S>, &[Time<S>]),
    (inputs, outputs): (&[usize], usize),
) -> Result<[Rows<Time<S>>; 4], Cause> {
    let (n, zero, one) = (y.len(), Time::<S>::zero(), Time::<S>::one());
    let constants =
        constants_for(system, n).ok_or(Cause::Input("the sizes do not fit together"))?;
    let (order, fixed) = (RowOrder::new(system, &constants)?, dual_constants(system, None));
    let (algebra, t) = (&mut Literal::new(Live), Dual::fixed(t));
    let mut point: Vec<_> =
        y.iter().chain(&vec![zero; outputs]).copied().map(Dual::fixed).collect();
    let (mut f, mut mass, mut velocity) = (point[..n].to_vec(), Rows::new(), y.to_vec());
    if is_constrained::<S>() {
        mass = vec![vec![zero; n]; n];
        let add = |row: usize, column: usize, value| mass[row][column] += value;
        system.mass(&constants, &mut order.sink::<S, _>(Visit(add)));
        (0..n).filter(|_| !S::Form::HAS_MASS).for_each(|i| mass[i][i] = one);
        S::DEPENDENTS.iter().for_each(|&i| mass[i].fill(zero));
        derivative(system, t.value, y, &mut velocity);
        velocity = state_space::velocity(&mass, &velocity);
    }
    let [mut of_f, mut of_outputs, mut of_invariants] = [n, outputs, S::REDUCTION.invariants.len()]
        .map(|rows| vec![vec![zero; n + inputs.len()]; rows]);
    for column in 0..n + inputs.len() {
        let moved = column.checked_sub(n).map(|k| dual_constants(system, Some((inputs[k], one))));
        let constants = moved.as_ref().unwrap_or(&fixed);
        (0..n).for_each(|i| point[i].tangent = if i == column { one } else { zero });
        f.fill(Number::constant(0.0));
        system.evaluate(algebra, constants, t, &point[..n], &mut f);
        order.arrange(&mut f);
        if moved.is_some() {
            let slow = |row: usize, column: usize, value: Dual<Time<S>>| {
                f[row].tangent -= value.tangent * velocity[column];
            };
            system.mass(constants, &mut order.sink::<S, _>(Visit(slow)));
        }
        system.dependents(algebra, constants, t, &point[..n], &mut f);
        S::DEPENDENTS.iter().for_each(|&i| f[i] = f[i] - point[i]);
        system.invariants(algebra, constants, t, &point[..n], &mut |k, value: Dual<_>| {
            of_invariants[k][column] = value.tangent;
        });
        observe(system, constants, t, (&mut point, n));
        let rows = of_f.iter_mut().chain(&mut of_outputs);
        for (row, own) in rows.zip(f.iter().chain(&point[n..])) {
            row[column] = if own.value.is_finite() { own.tangent } else { own.value };
        }
    }
    Ok([of_f, of_outputs, of_invariants, mass])
}

/// A sum of states, as text.
fn spelled<T: Real>(weights: &[T], labels: &[Label]) -> String {
    let mut text = String::new();
    for (weight, label) in weights.iter().zip(labels).filter(|each| !each.0.is_zero()) {
        text += match (text.is_empty(), weight.is_sign_negative()) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &match weight.abs().is_one() {
            true => label.to_string(),
            false => format!("{}*{label}", weight.abs()),
        };
    }
    text
}

fn part<T: Real>(
    values: &Rows<T>,
    first: usize,
    rows: &[String],
    columns: &[String],
) -> Labelled<T> {
    let mut entries = Vec::new();
    for (i, row) in values.iter().enumerate() {
        let own = row[first..][..columns.len()].iter().enumerate();
        let present = own.filter(|each| !each.1.is_zero());
        entries.extend(present.map(|(j, &value)| ([i as u32, j as u32], value)));
    }
    Labelled { entries, rows: rows.to_vec(), columns: columns.to_vec() }
}

pub fn linearize<S: Generated>(
    system: &S,
    (t, y): (Time<S>, &S::State),
    names: &[String],
) -> Result<Linear<S>, Error> {
    let (time, parameters) = (t.as_f64(), parameter_labels(system));
    let refuse = |cause| Error::new(cause, time);
    let inputs = Names { labels: &parameters, kind: "parameter" }.each(names);
    let inputs = inputs.map_err(|flaw| Error::refusal(flaw).at(time))?;
    let y = consistent(system, t, y).map_err(refuse)?;
    let labels = states_of::<S>(&system.extents()).labels();
    let outputs = outputs_of::<S>(system.output_extents().as_ref()).labels();
    let copies = if S::Form::HAS_MASS || !S::DEPENDENTS.is_empty() { 8.0 } else { 1.0 };
    let cells = (y.len() + outputs.len()) as f64 * (y.len() + inputs.len()) as f64;
    let bytes = copies * cells * size_of::<Time<S>>() as f64;
    check_memory("the linear model", bytes, "use `jacobian_at`, which is sparse")
        .map_err(refuse)?;
    let [mut f, mut observed, invariants, mass] =
        differentiate(system, (t, &y), (&inputs, outputs.len())).map_err(refuse)?;

    let texts = |labels: &[Label]| Vec::from_iter(labels.iter().map(Label::to_string));
    let rates = |states: &[String]| Vec::from_iter(states.iter().map(|x| format!("(d{x}/dt)")));
    let inputs = Vec::from_iter(inputs.iter().map(|&k| parameters[k].to_string()));
    let (mut states, outputs) = (texts(&labels), texts(&outputs));
    for (row, of) in f.iter().chain(&observed).zip(rates(&states).iter().chain(&outputs)) {
        let mut entries = row.iter().zip(states.iter().chain(&inputs));
        if let Some((value, by)) = entries.find(|each| !each.0.is_finite()) {
            let message =
                format!("∂{of}/∂{by} is {value:?} at this state; linearize a little off it");
            return Err(Error::text(ErrorKind::NonFinite, &message, time));
        }
    }
    if !mass.is_empty() {
        let singular = Cause::Input("the constraints do not determine the algebraic states here");
        let reduced = state_space::reduce(&mass, &f, &invariants, inputs.len());
        let reduced = reduced.ok_or_else(|| refuse(singular))?;
        states = reduced.coordinates.iter().map(|weights| spelled(weights, &labels)).collect();
        observed = substituted(&observed, &reduced.states, states.len() + inputs.len());
        f = reduced.derivatives;
    }
    let rates = rates(&states);
    let [a, b, c, d] = [
        part(&f, 0, &rates, &states),
        part(&f, states.len(), &rates, &inputs),
        part(&observed, 0, &outputs, &states),
        part(&observed, states.len(), &outputs, &inputs),
    ]
    .map(|part| Matrix::labelled(system.extents(), part));
    Ok(Linear { a, b, c, d, states })
}
