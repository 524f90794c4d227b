//! A problem with its known answer, and the calls that solve it.

use ode_core::Event;
use ode_core::prelude::*;

use crate::draw::Draw;

/// Several times what any draw should need, so that a solve that crawls ends soon.
const STEP_BUDGET: usize = 200_000;

/// Errors in a quantity that stays below this are judged against this.
const LEAST_SCALE: f64 = 1e-5;

pub struct Case<'a> {
    pub span: (f64, f64),
    /// Where the answer is read, in the order of the solve. The last is the end.
    pub times: Vec<f64>,
    /// The quantities that are checked. Unless a family reads them itself, the first states.
    pub names: Vec<&'static str>,
    pub exact: Box<dyn Fn(f64) -> Vec<f64> + 'a>,
    pub events: Vec<(&'static str, usize)>,
    pub is_stiff: bool,
    pub stops: Vec<f64>,
    pub atol: Option<f64>,
    least_scale: f64,
    /// A step that no feature can hide in.
    resolution: f64,
}

/// What a solve gave.
pub struct Answer {
    /// A time, and the quantities there.
    pub rows: Vec<(f64, Vec<f64>)>,
    /// The name of each firing, if the call gives those.
    pub events: Option<Vec<&'static str>>,
    pub stats: Stats,
}

impl<'a> Case<'a> {
    pub fn new<const N: usize>(
        draw: &mut Draw,
        (t0, t1): (f64, f64),
        names: [&'static str; N],
        exact: impl Fn(f64) -> [f64; N] + 'a,
    ) -> Self {
        let case = Self {
            span: (t0, t1),
            times: vec![t1],
            names: names.to_vec(),
            exact: Box::new(move |t| exact(t).to_vec()),
            events: Vec::new(),
            is_stiff: false,
            stops: Vec::new(),
            atol: None,
            least_scale: LEAST_SCALE,
            resolution: (t1 - t0).abs() / 2000.0,
        };
        // Samples can shorten the steps, so some draws have none.
        let count = draw.pick(&[0, 3, 40, 40]);
        case.read_at((0..count).map(|_| draw.uniform(t0, t1)))
    }

    /// Also reads at those of these times that lie within the span.
    pub fn read_at(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        let (t0, t1) = self.span;
        self.times.extend(times.into_iter().filter(|&t| t0.min(t1) <= t && t <= t0.max(t1)));
        self.times.sort_by(|a, b| if t0 < t1 { a.total_cmp(b) } else { b.total_cmp(a) });
        self.times.dedup();
        self
    }

    /// Something happens from `start` on that lasts about `width`. Half of the draws read it.
    pub fn feature(mut self, draw: &mut Draw, start: f64, width: f64) -> Self {
        self.resolution = self.resolution.min(width.max(self.resolution / 20.0));
        let count = draw.pick(&[0, 6]);
        self.read_at((0..count).map(|_| start + width * draw.log_uniform(0.1, 100.0)))
    }

    /// Drops the samples that are so near a jump that its computed time could pass them.
    pub fn away_from(mut self, jumps: &[f64]) -> Self {
        let (t0, t1) = self.span;
        let is_clear = |t: f64| jumps.iter().all(|jump| (t - jump).abs() > 1e-4 * (t1 - t0).abs());
        assert!(is_clear(t1), "the family ends its span on a jump");
        self.times.retain(|&t| is_clear(t));
        self
    }

    pub fn fires(mut self, event: &'static str, count: usize) -> Self {
        self.events.push((event, count));
        self
    }

    /// The fastest rate of decay, which tells whether explicit methods suit.
    pub fn fastest_rate(mut self, rate: f64) -> Self {
        self.is_stiff = rate * (self.span.1 - self.span.0).abs() > 3e3;
        self
    }

    /// For sensitivities, which are held to the tolerances of their state even where they are 0,
    /// and for peaks too narrow for [`Case::scales`] to find.
    pub fn least_scale(mut self, scale: f64) -> Self {
        self.least_scale = scale.max(LEAST_SCALE);
        self
    }

    /// The largest size of each quantity over the span.
    pub fn scales(&self) -> Vec<f64> {
        let (t0, t1) = self.span;
        // Multiples of the golden ratio keep step with no period.
        let spread = (0..200).map(|k| t0 + (t1 - t0) * (f64::from(k) * 0.618_033_988_75).fract());
        let mut scales = vec![self.least_scale; self.names.len()];
        for t in spread.chain(self.times.iter().copied()) {
            for (scale, value) in scales.iter_mut().zip((self.exact)(t)) {
                assert!(value.is_finite(), "the reference is {value} at {t}");
                *scale = scale.max(value.abs());
            }
        }
        scales
    }

    pub fn with_options<'s, S: Model>(&self, ivp: Ivp<'s, S>, is_tight: bool) -> Ivp<'s, S> {
        let mut ivp = ivp.stops(&self.stops).max_steps(STEP_BUDGET);
        if is_tight {
            ivp = ivp.rtol(1e-9).atol(1e-12).max_step(self.resolution).max_steps(5 * STEP_BUDGET);
        }
        match self.atol {
            Some(atol) => ivp.atol(atol),
            None => ivp,
        }
    }

    pub fn solve_end<S: Model>(&self, ivp: Ivp<S>, method: impl Method<S>) -> Solved {
        let end = ivp.solve_end(method)?;
        let events = Some(end.stopped_by.into_iter().collect());
        Ok(Answer { rows: vec![row(self.span.1, &end.y)], events, stats: end.stats })
    }

    pub fn solve_at<S: Model>(&self, ivp: Ivp<S>, method: impl Method<S>) -> Solved {
        let samples = ivp.solve_at(method, &self.times)?;
        let rows = samples.iter().map(|(t, y)| row(t, y)).collect();
        Ok(Answer { rows, events: names(samples.events()), stats: samples.stats() })
    }

    pub fn solve<S: Model>(&self, ivp: Ivp<S>, method: impl Method<S>) -> Solved {
        let solution = ivp.solve(method)?;
        let rows = self.times.iter().map(|&t| solution.at(t).map(|y| row(t, &y)));
        let rows = rows.collect::<Result<_, _>>()?;
        Ok(Answer { rows, events: names(solution.events()), stats: solution.stats() })
    }

    /// The answer of a call that gives quantities for the end alone.
    pub fn at_end(&self, values: &[f64], stats: Stats) -> Solved {
        Ok(Answer { rows: vec![(self.span.1, values.to_vec())], events: None, stats })
    }
}

pub type Solved = Result<Answer, Error>;

pub trait Model: System<State: State<Real = f64>> {}

impl<S: System<State: State<Real = f64>>> Model for S {}

fn row(t: f64, y: &impl State<Real = f64>) -> (f64, Vec<f64>) {
    (t, y.values().copied().collect())
}

fn names<Y: State>(events: &[Event<Y>]) -> Option<Vec<&'static str>> {
    Some(events.iter().map(|event| event.name).collect())
}
