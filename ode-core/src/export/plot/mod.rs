//! Results as SVG pictures.

mod axis;
mod compose;
mod draw;
mod events;
mod thin;
mod trace;

use std::borrow::{Borrow, ToOwned};
use std::path::Path;
use std::string::String;
use std::vec::Vec;
use std::{fs, io};

pub use trace::{Source, Trace};

use super::{Columns, naming_path};
use crate::error::lookup;
use crate::number::Real;
use crate::results::{Samples, Solution};
use crate::state::State;

/// A picture of a result, from [`Solution::figure`], [`Samples::figure`] or [`Columns::figure`].
///
/// It shows the states against the time, unless it is made a [`phase`](Self::phase) portrait.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Decay { state y = 1; dy/dt = -y; } }
///
/// let solution = Decay {}.ivp(0.0, 3.0).solve(Auto)?;
/// let svg = solution.figure().points("y", [1.0, 2.0], [0.35, 0.15]).y_label("mg/L").svg()?;
/// assert!(svg.contains("mg/L"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "a figure is only drawn by `save` or `svg`"]
pub struct Figure<'a, Y: State> {
    subject: Subject<'a, Y>,
    title: String,
    content: Content,
    axis_labels: [Option<String>; 2],
    is_log: [bool; 2],
    has_equal_scales: bool,
    window: Option<[f64; 2]>,
    points: Vec<(String, [Vec<f64>; 2])>,
    bands: Vec<Band<'a, Y::Real>>,
}

#[derive(Clone, Debug)]
enum Subject<'a, Y: State> {
    States(Source<'a, Y>),
    Columns(&'a Columns<Y::Real>),
}

#[derive(Clone, Debug)]
enum Content {
    Everything,
    States(Vec<String>),
    Phase([String; 2]),
}

/// A population, and two percentiles.
type Band<'a, T> = (&'a [Columns<T>], [f64; 2]);

impl<Y: State> Solution<Y> {
    /// Draws the states against the time, as an SVG file. [`figure`](Self::figure) has options.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn plot(&self, path: impl AsRef<Path>) -> io::Result<()> {
        self.figure().save(path)
    }

    /// Starts a picture, whose curves follow the interpolants.
    pub fn figure(&self) -> Figure<'_, Y> {
        Figure::new(Subject::States(Source::Solution(self)))
    }
}

impl<Y: State> Samples<Y> {
    /// Draws the states against the time, as an SVG file. [`figure`](Self::figure) has options.
    ///
    /// # Errors
    ///
    /// If there are no samples, or the file cannot be written.
    pub fn plot(&self, path: impl AsRef<Path>) -> io::Result<()> {
        self.figure().save(path)
    }

    /// Starts a picture, in which straight lines join the samples and the events.
    pub fn figure(&self) -> Figure<'_, Y> {
        Figure::new(Subject::States(Source::Samples(self)))
    }
}

impl<T: Real> Columns<T> {
    /// Draws the states and the outputs against the time, as an SVG file. [`figure`](Self::figure) has options.
    ///
    /// # Errors
    ///
    /// If there are no rows, or the file cannot be written.
    pub fn plot(&self, path: impl AsRef<Path>) -> io::Result<()> {
        self.figure().save(path)
    }

    /// Starts a picture, in which outputs go by their names as states do.
    pub fn figure(&self) -> Figure<'_, T> {
        Figure::new(Subject::Columns(self))
    }
}

impl<'a, Y: State> Figure<'a, Y> {
    fn new(subject: Subject<'a, Y>) -> Self {
        Self {
            subject,
            title: String::new(),
            content: Content::Everything,
            axis_labels: [None, None],
            is_log: [false; 2],
            has_equal_scales: false,
            window: None,
            points: Vec::new(),
            bands: Vec::new(),
        }
    }

    /// Puts a title above the picture.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Shows only these states against the time: `"a"`, `"u[3]"`, or `"u"` for a whole array.
    /// Of more than 20 curves, 20 evenly spread ones are drawn, and the legend says so.
    pub fn states(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self { content: Content::States(lookup::owned(names)), ..self }
    }

    /// Shows state `y` against state `x`.
    pub fn phase(self, x: &str, y: &str) -> Self {
        Self { content: Content::Phase([x.to_owned(), y.to_owned()]), ..self }
    }

    /// Names the horizontal axis.
    pub fn x_label(mut self, label: impl Into<String>) -> Self {
        self.axis_labels[0] = Some(label.into());
        self
    }

    /// Names the vertical axis.
    pub fn y_label(mut self, label: impl Into<String>) -> Self {
        self.axis_labels[1] = Some(label.into());
        self
    }

    /// Adds data points, in the colour of the curve that has this name if one does. NaN is left out.
    pub fn points(
        mut self,
        name: impl Into<String>,
        x: impl IntoIterator<Item: Borrow<Y::Real>>,
        y: impl IntoIterator<Item: Borrow<Y::Real>>,
    ) -> Self {
        let x = x.into_iter().map(|x| x.borrow().as_f64()).collect();
        self.points.push((name.into(), [x, y.into_iter().map(|y| y.borrow().as_f64()).collect()]));
        self
    }

    /// Shades what lies between two [percentiles](Columns::percentile) of a population, for each curve.
    pub fn band(mut self, population: &'a [Columns<Y::Real>], percents: [f64; 2]) -> Self {
        self.bands.push((population, percents));
        self
    }

    /// Gives a unit the same length on both axes, so that a circle is round.
    pub fn equal_scales(self) -> Self {
        Self { has_equal_scales: true, ..self }
    }

    /// Makes the horizontal axis logarithmic. Points that are not positive on it are left out.
    pub fn log_x(self) -> Self {
        Self { is_log: [true, self.is_log[1]], ..self }
    }

    /// Makes the vertical axis logarithmic. Points that are not positive on it are left out.
    pub fn log_y(self) -> Self {
        Self { is_log: [self.is_log[0], true], ..self }
    }

    /// Shows only what lies between these two times.
    pub fn between(self, t0: f64, t1: f64) -> Self {
        Self { window: Some([t0, t1]), ..self }
    }

    /// Writes the picture to a file, which it replaces.
    ///
    /// # Errors
    ///
    /// Those of [`svg`](Self::svg), or if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let (path, svg) = (path.as_ref(), self.svg()?);
        fs::write(path, svg).map_err(|error| naming_path(path, &error))
    }

    /// The picture as the text of an SVG file.
    ///
    /// # Errors
    ///
    /// Of the kind [`InvalidInput`](io::ErrorKind::InvalidInput), if a name is unknown or there is
    /// nothing to draw.
    pub fn svg(&self) -> io::Result<String> {
        let picture =
            self.picture().map_err(|flaw| io::Error::new(io::ErrorKind::InvalidInput, flaw))?;
        picture.svg().map_err(io::Error::other)
    }
}
