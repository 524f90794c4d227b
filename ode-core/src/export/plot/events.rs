//! The marks of events: on the curve of a phase portrait, or else in a row for each name above the frame.

use std::collections::HashSet;
use std::format;
use std::string::String;
use std::vec::Vec;

use super::draw::{Canvas, Drawn, HEIGHT, INK, Picture, WIDTH, rectangle};
use super::thin::Point;

pub const ROW_HEIGHT: f64 = 10.0;
/// More events than this get no lines across the frame.
const MAX_LINES: usize = 16;
/// More of one name are crowded. Those get faint ticks, which run together into a bar.
const MAX_UNCROWDED: usize = 40;
const MAX_MARKS: usize = 400;
/// Ticks that are nearer than this run together.
const LEAST_GAP: f64 = 4.0;

/// The outline of the mark for each name of an event. Further names share the last.
const MARKS: [&[Point]; 4] = [
    &[[-4.0, -3.5], [4.0, -3.5], [0.0, 3.5]],
    &[[-4.0, 0.0], [0.0, -4.0], [4.0, 0.0], [0.0, 4.0]],
    &[[-3.0, -3.0], [3.0, -3.0], [3.0, 3.0], [-3.0, 3.0]],
    &[[-4.0, 3.5], [4.0, 3.5], [0.0, -3.5]],
];

/// The events of one name.
pub struct Kind {
    name: &'static str,
    places: Vec<Point>,
}

impl Kind {
    fn is_crowded(&self) -> bool {
        self.places.len() > MAX_UNCROWDED
    }

    pub fn legend(&self) -> String {
        if self.is_crowded() {
            format!("{} ({} times)", self.name, self.places.len())
        } else {
            self.name.into()
        }
    }
}

pub fn kinds(picture: &Picture) -> Vec<Kind> {
    let mut kinds: Vec<Kind> = Vec::new();
    for &(name, row) in &picture.events {
        let k = kinds.iter().position(|kind| kind.name == name).unwrap_or(kinds.len());
        if k == MARKS.len() {
            kinds[k - 1].name = "other events";
        } else if k == kinds.len() {
            kinds.push(Kind { name, places: Vec::new() });
        }
        let k = k.min(MARKS.len() - 1);
        kinds[k].places.extend(match picture.is_phase {
            true => picture.point(row, &picture.curves[0]),
            false => {
                picture.x.place(picture.xs[row]).map(|x| [WIDTH * x, -6.0 - ROW_HEIGHT * k as f64])
            }
        });
    }
    kinds
}

pub fn mark(canvas: &Canvas<'_>, kind: usize, [x, y]: Point, size: f64) -> Drawn {
    let corners: Vec<Point> =
        MARKS[kind].iter().map(|[dx, dy]| [x + size * dx, y + size * dy]).collect();
    canvas.fill(&corners, INK, size)
}

pub fn draw(canvas: &Canvas<'_>, kinds: &[Kind], is_phase: bool) -> Drawn {
    let has_lines =
        !is_phase && kinds.iter().map(|kind| kind.places.len()).sum::<usize>() <= MAX_LINES;
    for (k, kind) in kinds.iter().enumerate() {
        if kind.is_crowded() && !is_phase {
            mark(canvas, k, [-9.0, kind.places[0][1]], 1.0)?;
            for run in kind.places.chunk_by(|a, b| (a[0] - b[0]).abs() < LEAST_GAP) {
                let ([a, y], [b, _]) = (run[0], run[run.len() - 1]);
                canvas.fill(
                    &rectangle([a.min(b) - 0.5, y - 2.5], [a.max(b) + 0.5, y + 2.5]),
                    INK,
                    0.3,
                )?;
            }
            continue;
        }
        let mut taken = HashSet::new();
        let apart =
            kind.places.iter().filter(|at| taken.insert(at.map(|x| (x / LEAST_GAP) as i32)));
        let apart: Vec<Point> = apart.copied().collect();
        for &[x, y] in apart.iter().step_by(apart.len().div_ceil(MAX_MARKS).max(1)) {
            if has_lines {
                canvas.hairline([[x, 0.0], [x, HEIGHT]])?;
            }
            mark(canvas, k, [x, y], if kind.is_crowded() { 0.55 } else { 1.0 })?;
        }
    }
    Ok(())
}
