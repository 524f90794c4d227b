//! Results as comma-separated values.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::string::ToString;

use super::{Columns, naming_path};
use crate::error::Label;
use crate::number::Real;
use crate::results::{Samples, Solution};
use crate::state::State;

impl<Y: State> Solution<Y> {
    /// Writes a header of `t` and the names of the states, and then a row for each step.
    /// An `f32` or `f64` reads back exactly.
    ///
    /// # Errors
    ///
    /// If the writer fails.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        write_states(writer, &self.states[0], self.iter())
    }

    /// Writes the table of [`write_csv`](Self::write_csv) to a file, which it replaces.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> io::Result<()> {
        save(path.as_ref(), |file| self.write_csv(file))
    }
}

impl<Y: State> Samples<Y> {
    /// Writes a header of `t` and the names of the states, and then a row for each sample.
    /// An `f32` or `f64` reads back exactly.
    ///
    /// # Errors
    ///
    /// If the writer fails.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        write_states(writer, &self.end.y, self.iter())
    }

    /// Writes the table of [`write_csv`](Self::write_csv) to a file, which it replaces.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> io::Result<()> {
        save(path.as_ref(), |file| self.write_csv(file))
    }
}

impl<T: Real> Columns<T> {
    /// Writes a header of the [`names`](Self::names), and then a row for each time. An `f32` or `f64` reads
    /// back exactly.
    ///
    /// # Errors
    ///
    /// If the writer fails.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let row = |(k, &t): (usize, &T)| (t, self.values.iter().map(move |column| column[k]));
        write_table(writer, self.labels.iter().copied(), self.times.iter().enumerate().map(row))
    }

    /// Writes the table of [`write_csv`](Self::write_csv) to a file, which it replaces.
    ///
    /// # Errors
    ///
    /// If the file cannot be written.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> io::Result<()> {
        save(path.as_ref(), |file| self.write_csv(file))
    }
}

fn save(path: &Path, write: impl FnOnce(File) -> io::Result<()>) -> io::Result<()> {
    File::create(path).and_then(write).map_err(|error| naming_path(path, &error))
}

fn write_states<'y, Y: State>(
    writer: impl Write,
    shape: &Y,
    rows: impl Iterator<Item = (Y::Real, &'y Y)>,
) -> io::Result<()> {
    let labels = (0..shape.value_count()).map(|k| shape.value_label(k));
    write_table(writer, labels, rows.map(|(t, y)| (t, y.values().copied())))
}

fn write_table<T: Real>(
    writer: impl Write,
    labels: impl Iterator<Item = Label>,
    rows: impl Iterator<Item = (T, impl Iterator<Item = T>)>,
) -> io::Result<()> {
    let mut out = BufWriter::new(writer);
    write!(out, "t")?;
    for label in labels {
        // A name is an identifier with indices, so a comma is all that can need quotes.
        let name = label.to_string();
        let quote = if name.contains(',') { "\"" } else { "" };
        write!(out, ",{quote}{name}{quote}")?;
    }
    writeln!(out)?;
    for (t, mut values) in rows {
        // `Debug` gives the shortest digits that read back, and an exponent where that is shorter.
        write!(out, "{t:?}")?;
        values.try_for_each(|value| write!(out, ",{value:?}"))?;
        writeln!(out)?;
    }
    out.flush()
}
