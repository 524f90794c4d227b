//! Works out what a figure shows.

use std::borrow::ToOwned;
use std::string::{String, ToString};
use std::vec::Vec;
use std::{format, vec};

use super::axis::Axis;
use super::draw::{Curve, HEIGHT, MAX_CURVES, Picture, Points, Shade, WIDTH};
use super::{Content, Figure, Subject, Trace};
use crate::error::Label;
use crate::error::lookup::Names;
use crate::export::columns::{check_population, percentile};
use crate::number::Real;
use crate::state::State;

/// As many as a legend can tell apart, with the first and the last.
fn spread(asked: &[usize]) -> Vec<usize> {
    if asked.len() <= MAX_CURVES {
        return asked.to_vec();
    }
    (0..MAX_CURVES).map(|k| asked[k * (asked.len() - 1) / (MAX_CURVES - 1)]).collect()
}

fn with_unit(text: String, unit: Option<&str>) -> String {
    match unit {
        Some(unit) if unit != "1" => format!("{text} [{unit}]").trim_start().to_owned(),
        _ => text,
    }
}

impl<Y: State> Figure<'_, Y> {
    pub(super) fn picture(&self) -> Result<Picture, String> {
        let (labels, kind, units) = match &self.subject {
            Subject::Columns(all) => (all.labels.clone(), "state or output", all.units),
            Subject::States(source) => {
                let shape = source.shape();
                (
                    (0..shape.value_count()).map(|k| shape.value_label(k)).collect(),
                    "state",
                    Y::__UNITS,
                )
            }
        };
        let known = Names { labels: &labels, kind };
        let asked = match &self.content {
            Content::Everything => (0..labels.len()).collect(),
            Content::States(names) => known.each(names)?,
            Content::Phase([x, y]) => vec![known.one(x)?, known.one(y)?],
        };
        if asked.is_empty() {
            return Err("there are no states to draw".to_owned());
        }
        let (shown, is_phase) = (spread(&asked), matches!(self.content, Content::Phase(_)));
        let window = (self.window, self.is_log[0] && !is_phase);
        let Trace { times, mut columns, mut events } = match &self.subject {
            Subject::States(source) => Trace::of_states(source, &shown, window),
            Subject::Columns(all) => Trace::of_columns(all, &shown, window),
        }?;
        let shown: Vec<Label> = shown.into_iter().map(|k| labels[k]).collect();
        let ends = [times[0], times[times.len() - 1]];
        let (shades, points) = (self.shades(&shown, ends, is_phase)?, self.data(&shown, is_phase)?);

        let unit = |name: &str| units.iter().find(|each| each.0 == name).map(|each| each.1);
        let units: Vec<_> = shown.iter().map(|label| unit(label.name())).collect();
        // A unit that several curves share stands on the axis alone.
        let is_shared = !is_phase && units.len() > 1 && units.iter().all(|&each| each == units[0]);
        let name = |(label, unit): (&Label, &Option<&str>)| {
            with_unit(label.to_string(), unit.filter(|_| !is_shared))
        };
        let mut names: Vec<String> = shown.iter().zip(&units).map(name).collect();
        let (x_name, xs) = match is_phase {
            true => (names.remove(0), columns.remove(0)),
            false => (with_unit("t".to_owned(), unit("t")), times),
        };
        let y_name = match &names[..] {
            [only] => only.clone(),
            _ => with_unit(String::new(), units[0].filter(|_| is_shared)),
        };
        let [x_label, y_label] = self.axis_labels.clone();
        let data = |axis: usize| {
            points.iter().flat_map(|each| &each.places).map(move |place| &place[axis])
        };
        let shaded = shades.iter().flat_map(|shade| &shade.edges).flatten();
        let mut x = Axis::new(
            x_label.unwrap_or(x_name),
            xs.iter().chain(data(0)),
            self.is_log[0],
            is_phase,
        )?;
        let ys = columns.iter().flatten().chain(data(1)).chain(shaded);
        let mut y = Axis::new(y_label.unwrap_or(y_name), ys, self.is_log[1], true)?;
        if self.has_equal_scales {
            Axis::equalize([(&mut x, WIDTH), (&mut y, HEIGHT)])?;
        }
        events.retain(|&(_, row)| x.place(xs[row]).is_some());
        let curves = names.into_iter().zip(columns).map(|(name, ys)| Curve { name, ys }).collect();
        let note = (shown.len() < asked.len())
            .then(|| format!("{} of {} states", shown.len(), asked.len()));
        Ok(Picture {
            title: self.title.clone(),
            x,
            y,
            xs,
            curves,
            points,
            shades,
            events,
            note,
            is_phase,
        })
    }

    fn data(&self, shown: &[Label], is_phase: bool) -> Result<Vec<Points>, String> {
        let (mut all, mut colours) = (Vec::new(), if is_phase { 1 } else { shown.len() }..);
        for (name, [xs, ys]) in &self.points {
            if xs.len() != ys.len() {
                return Err(format!(
                    "the points `{name}` have {} values across, but {} up",
                    xs.len(),
                    ys.len()
                ));
            }
            let [a, b] = self.window.filter(|_| !is_phase).unwrap_or([f64::MIN, f64::MAX]);
            let places = xs.iter().zip(ys).map(|(&x, &y)| [x, y]);
            let places = places
                .filter(|[x, y]| (a.min(b)..=a.max(b)).contains(x) && y.is_finite())
                .collect();
            let own =
                shown.iter().position(|label| label.to_string() == *name).filter(|_| !is_phase);
            let colour = own.or_else(|| colours.next()).unwrap_or(0) % MAX_CURVES;
            all.push(Points { name: name.clone(), colour, places });
        }
        Ok(all)
    }

    /// The bands of each curve, between two times.
    fn shades(
        &self,
        shown: &[Label],
        [a, b]: [f64; 2],
        is_phase: bool,
    ) -> Result<Vec<Shade>, String> {
        let mut all = Vec::new();
        for &(population, percents) in &self.bands {
            if is_phase {
                return Err(
                    "a band is drawn against the time, and not in a phase portrait".to_owned()
                );
            }
            let first = check_population(population, &percents)?;
            let within = |values: &[Y::Real]| {
                let rows = first.times.iter().zip(values);
                let rows = rows.filter(|row| (a.min(b)..=a.max(b)).contains(&row.0.as_f64()));
                Vec::from_iter(rows.map(|row| row.1.as_f64()))
            };
            for (colour, label) in shown.iter().enumerate() {
                let column = first.labels.iter().position(|own| own == label);
                let column =
                    column.ok_or_else(|| format!("the population of the band has no `{label}`"))?;
                let edges =
                    percents.map(|percent| within(&percentile(population, column, percent)));
                let name = format!("{}% to {}%", percents[0], percents[1]);
                all.push(Shade { name, colour, xs: within(&first.times), edges });
            }
        }
        Ok(all)
    }
}
