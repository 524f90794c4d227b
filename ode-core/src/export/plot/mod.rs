//! Results as SVG pictures.

mod axis;
mod choice;
mod draw;
mod thin;
mod trace;

use std::borrow::ToOwned;
use std::path::Path;
use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, fs, io, vec};

use axis::Axis;
use draw::{Curve, Picture};
use trace::{Source, Trace};

use super::naming_path;
use crate::results::{Samples, Solution};
use crate::state::State;

/// A picture of a result, from [`Solution::figure`] or [`Samples::figure`].
///
/// It shows the states against the time, unless it is made a [`phase`](Self::phase) portrait.
#[derive(Clone, Debug)]
#[must_use = "a figure is only drawn by `save` or `svg`"]
pub struct Figure<'a, Y: State> {
    source: Source<'a, Y>,
    title: String,
    content: Content,
    is_log: [bool; 2],
    window: Option<[f64; 2]>,
}

#[derive(Clone, Debug)]
enum Content {
    Everything,
    States(Vec<String>),
    Phase([String; 2]),
}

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
        Figure::new(Source::Solution(self))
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
        Figure::new(Source::Samples(self))
    }
}

impl<'a, Y: State> Figure<'a, Y> {
    fn new(source: Source<'a, Y>) -> Self {
        let (title, content) = (String::new(), Content::Everything);
        Self { source, title, content, is_log: [false; 2], window: None }
    }

    /// Puts a title above the picture.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Shows only these states against the time: `"a"`, `"u[3]"`, or `"u"` for a whole array.
    /// Of more than 20 curves, 20 evenly spread ones are drawn, and the legend says so.
    pub fn states(self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let names = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        Self { content: Content::States(names), ..self }
    }

    /// Shows state `y` against state `x`.
    pub fn phase(self, x: &str, y: &str) -> Self {
        Self { content: Content::Phase([x.to_owned(), y.to_owned()]), ..self }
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

    fn picture(&self) -> Result<Picture, String> {
        let shape = self.source.shape();
        let labels: Vec<_> = (0..shape.value_count()).map(|k| shape.value_label(k)).collect();
        let asked = match &self.content {
            Content::Everything => (0..labels.len()).collect(),
            Content::States(names) => choice::all(&labels, names)?,
            Content::Phase([x, y]) => vec![choice::one(&labels, x)?, choice::one(&labels, y)?],
        };
        if asked.is_empty() {
            return Err("there are no states to draw".to_owned());
        }
        let (shown, is_phase) = (choice::spread(&asked), matches!(self.content, Content::Phase(_)));
        let Trace { times, mut columns, mut events } =
            Trace::new(&self.source, &shown, self.window, self.is_log[0] && !is_phase)?;
        let unit = |name: &str| Y::__UNITS.iter().find(|each| each.0 == name).map(|each| each.1);
        let with_unit = |text: String, unit: Option<&str>| match unit {
            Some(unit) if unit != "1" => std::format!("{text} [{unit}]").trim_start().to_owned(),
            _ => text,
        };
        let units: Vec<_> = shown.iter().map(|&k| unit(labels[k].name())).collect();
        // A unit that several curves share stands on the axis alone.
        let is_shared = !is_phase && units.len() > 1 && units.iter().all(|&each| each == units[0]);
        let name = |(&k, &unit): (&usize, &Option<&str>)| {
            with_unit(labels[k].to_string(), unit.filter(|_| !is_shared))
        };
        let mut names: Vec<String> = shown.iter().zip(&units).map(name).collect();
        let (x_name, xs) = if is_phase {
            (names.remove(0), columns.remove(0))
        } else {
            (with_unit("t".to_owned(), unit("t")), times)
        };
        let y_name = if let [only] = &names[..] {
            only.clone()
        } else {
            with_unit(String::new(), units[0].filter(|_| is_shared))
        };
        let x = Axis::new(x_name, xs.iter(), self.is_log[0], is_phase)?;
        let y = Axis::new(y_name, columns.iter().flatten(), self.is_log[1], true)?;
        events.retain(|&(_, row)| x.place(xs[row]).is_some());
        let curves = names.into_iter().zip(columns).map(|(name, ys)| Curve { name, ys }).collect();
        let note = (shown.len() < asked.len())
            .then(|| format!("{} of {} states", shown.len(), asked.len()));
        Ok(Picture { title: self.title.clone(), x, y, xs, curves, events, note, is_phase })
    }
}
