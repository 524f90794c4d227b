//! The backward passes of the adjoint method, through stretches, samples and instants.

use alloc::vec::Vec;

use num_traits::Float;

use super::adjoint::Adjoint;
use super::backward::BackwardPass;
use super::directions::parameter_scales;
use super::forward::{Forward, Passes};
use super::instants::Transposes;
use super::mesh::Path;
use super::tape::Tape;
use super::weights::Weights;
use crate::control::{Options, Pace};
use crate::error::{Cause, Error};
use crate::generated::Generated;
use crate::ivp::Ivp;
use crate::methods::Method;
use crate::model::Change;
use crate::number::{Real, resolution};
use crate::storage::{List, Presence, Vector};
use crate::system::Time;

/// Each backward pass can find sizes as far below those of the last as `rtol` is below 1.
const MAX_PASSES: usize = 4;

const ILL_CONDITIONED: &str = "errors grow so much along this solution, as they do in chaos or in \
    very fast jumps, that no tolerance would give the adjoint method a right digit; shorten the span, \
    or use `sensitivities`";

/// What a backward pass finds.
pub struct Found<T> {
    /// At the start.
    pub adjoint: Vec<T>,
    /// About the factor from a relative error in a step to one in the gradient.
    pub growth: f64,
}

/// The ends of a smooth part of the solution, moved inwards so that every switch has its mode there.
fn inside<T: Real>([from, to]: [T; 2]) -> [T; 2] {
    let length = (to - from).abs();
    let margin = length * T::from_f64(T::RESOLUTION).cbrt().powi(2);
    let margin = margin.max(resolution(from.abs().max(to.abs())) * T::from_f64(8.0));
    let margin = margin.min(length * T::from_f64(0.5)).copysign(to - from);
    [from + margin, to - margin]
}

/// The time of the last instant in a journal, and where its changes start.
fn last_instant<T: Copy>(journal: &[Change<T>]) -> Option<(T, usize)> {
    journal.iter().enumerate().rev().find_map(|(k, change)| match change {
        Change::Enter { t, .. } => Some((*t, k)),
        _ => None,
    })
}

impl<'s, S: Generated, M: Method<S> + Clone> Passes<'_, 's, S, M> {
    /// Goes backwards until the tolerances fit the sizes of what is found.
    pub fn go_backwards(
        &mut self,
        constants: &Vector<S::Constants, Time<S>>,
        forward: &mut Forward<S>,
    ) -> Result<Found<Time<S>>, Error> {
        let sizes =
            forward.tape.sizes.iter().zip(self.atol).map(|(&size, &atol)| self.size(size, atol));
        let (scales, n) = (sizes.chain(parameter_scales(self.ivp.system)), self.atol.len());
        let (mut weights, mut passes) =
            (Weights::new(self.relative_accuracy(), forward.stake, scales, n), 0);
        loop {
            let found = self.pass(constants, forward, &mut weights)?;
            passes += 1;
            if self.ivp.options.pace != Pace::Adaptive
                || passes == MAX_PASSES
                || !weights.refine(&found.adjoint)
            {
                return Ok(found);
            }
        }
    }

    fn pass(
        &mut self,
        constants: &Vector<S::Constants, Time<S>>,
        forward: &mut Forward<S>,
        weights: &mut Weights<Time<S>>,
    ) -> Result<Found<Time<S>>, Error> {
        let Forward { checkpoints, times, seeds, stats, .. } = forward;
        let (Ivp { system, options, .. }, atol, n) = (self.ivp, self.atol, self.atol.len());
        let mut tape = core::mem::replace(&mut forward.tape, Tape::new(0));
        if let ([_, .., checkpoint], true) = (&checkpoints[..], weights.is_refined) {
            self.record(checkpoint.clone(), &mut tape, stats)?;
        }
        let model = Adjoint::new(*system, constants.clone(), (tape, atol), self.last());
        let mut backward = BackwardPass::new(model, self.method.clone(), options, weights)?;
        let mut transposes =
            const { S::Watch::IS_PRESENT }.then(|| Transposes::new(*system, constants, n));
        let (mut left, rtol) = (times.len(), self.relative_accuracy());
        let (is_adaptive, follows_switches) =
            (options.pace == Pace::Adaptive, options.detects_switches);
        for (k, &(start, _)) in checkpoints.iter().enumerate().rev() {
            let tape = &mut backward.run.problem_mut().equations.tape;
            let (mut nodes, journal) = (tape.nodes(), tape.journal.take());
            let (mut changes, mut mesh) = (journal.as_deref().unwrap_or_default(), None);
            loop {
                let (t, run) = (backward.run.clock.t, &mut backward.run);
                while left > 0 && times[left - 1] == t {
                    left -= 1;
                    run.driver().kick(&seeds[left * n..][..n]);
                }
                if const { S::Watch::IS_PRESENT }
                    && let Some(transposes) = &mut transposes
                {
                    while let Some((_, first)) = last_instant(changes).filter(|last| last.0 == t) {
                        run.driver().edit(&mut |adjoint| {
                            transposes.instant(&changes[first..], &mut adjoint[..n])
                        });
                        (changes, mesh) = (&changes[..first], None);
                    }
                }
                if t == start {
                    break;
                }
                let from = last_instant(changes).map_or(start, |last| last.0);
                let mesh = match &mut mesh {
                    Some(mesh) => mesh,
                    None => {
                        let first = nodes.iter().rposition(|&node| node == from).unwrap_or(0);
                        let mut own = nodes.split_off(first);
                        nodes.push(from);
                        if const { S::Watch::IS_PRESENT } {
                            let [a, b] = inside([from, t]);
                            own.retain(|&node| a.min(b) < node && node < a.max(b));
                            own = [&[a], &own[..], &[b]].concat();
                            backward.enter([a, b]);
                        }
                        let (system, tape) =
                            (*system, &mut backward.run.problem_mut().equations.tape);
                        let path = Path {
                            system,
                            constants,
                            tape,
                            rtol,
                            atol,
                            is_adaptive,
                            follows_switches,
                            stats,
                        };
                        mesh.insert(path.mesh(&own)?)
                    }
                };
                let target =
                    backward.run.clock.earlier(Some(from), left.checked_sub(1).map(|k| times[k]));
                backward = backward.reach(target.unwrap_or(from), mesh, self.report)?;
            }
            let tape = &mut backward.run.problem_mut().equations.tape;
            tape.journal = journal;
            if let Some(checkpoint) = checkpoints[..k].last() {
                self.record(checkpoint.clone(), tape, stats)?;
            }
        }
        stats.add(backward.stats());
        core::mem::swap(&mut forward.tape, &mut backward.run.problem_mut().equations.tape);
        let growth = Some(backward.timing / forward.stake).filter(|growth| growth.is_finite());
        let mut adjoint = backward.run.state().to_vec();
        transposes.iter_mut().for_each(|transposes| transposes.collect(&mut adjoint[n..]));
        Ok(Found { adjoint, growth: growth.map_or(0.0, Real::as_f64) })
    }

    /// The problem with tolerances that leave the gradient half its digits, if errors grow so much
    /// that these do not.
    pub fn tightened(&self, growth: f64) -> Result<Option<Ivp<'s, S>>, Cause> {
        let (rtol, given) = (self.relative_accuracy().as_f64(), &self.ivp.options);
        let finest = 1e3 * self.method.abilities().resolution;
        if given.pace != Pace::Adaptive || growth * rtol <= rtol.sqrt().min(0.1) {
            return Ok(None);
        } else if growth * finest.min(rtol) > 0.1 {
            return Err(Cause::Input(ILL_CONDITIONED));
        }
        let factor = (0.1 * rtol.sqrt() / growth).max(finest) / rtol;
        Ok((factor < 0.5).then(|| {
            let factor = Time::<S>::from_f64(factor);
            let atol_each = Some(List::Long(self.atol.iter().map(|&atol| atol * factor).collect()));
            let [rtol, atol] = [given.rtol, given.atol].map(|each| each * factor);
            Ivp { options: Options { rtol, atol, atol_each, ..given.clone() }, ..self.ivp.clone() }
        }))
    }
}
