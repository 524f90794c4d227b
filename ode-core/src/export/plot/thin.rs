//! Drops the points of a line that make no visible difference. Lengths are in pixels.

use std::collections::HashSet;
use std::vec;
use std::vec::Vec;

pub type Point = [f64; 2];
pub type Line = Vec<Point>;

const TOLERANCE: f64 = 0.08;
/// Lines are simplified in stretches of this many points, which bounds the quadratic worst case.
const STRETCH: usize = 256;
/// The size that an orbit may have in the file, and what starting a line adds to it, in points.
const BUDGET: usize = 60_000;
const LINE_COST: usize = 8;

/// For a line that moves one way in x: in each column of pixels, its ends and its extremes.
pub fn series(line: &[Point]) -> Line {
    let mut kept = Vec::new();
    for column in line.chunk_by(|a, b| a[0].floor() == b[0].floor()) {
        let by_height = |&i: &usize, &j: &usize| column[i][1].total_cmp(&column[j][1]);
        let (lowest, highest) =
            ((0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height));
        let mut rows = [0, lowest.unwrap_or(0), highest.unwrap_or(0), column.len() - 1];
        rows.sort_unstable();
        kept.extend(rows.map(|row| column[row]));
    }
    kept.dedup();
    simplified(&kept)
}

/// A long orbit loses the segments that only cover what is drawn already.
pub fn orbit(lines: &[Line]) -> Vec<Line> {
    let whole: Vec<Line> = lines.iter().map(|line| simplified(line)).collect();
    let (mut kept, mut cell) = (whole.clone(), 1.0);
    while kept.iter().map(|line| line.len() + LINE_COST).sum::<usize>() > BUDGET {
        kept = without_overdraw(&whole, cell);
        cell *= 1.5;
    }
    kept
}

fn without_overdraw(lines: &[Line], cell: f64) -> Vec<Line> {
    let (mut inked, mut kept) = (HashSet::new(), Vec::<Line>::new());
    for pair in lines.iter().flat_map(|line| line.windows(2)) {
        let (a, b) = (pair[0], pair[1]);
        let (count, before) = (((b[0] - a[0]).hypot(b[1] - a[1]) / cell) as usize + 1, inked.len());
        inked.extend((0..=count).map(|k| {
            [0, 1].map(|i| ((a[i] + (b[i] - a[i]) * k as f64 / count as f64) / cell) as i16)
        }));
        if inked.len() > before {
            match kept.last_mut().filter(|line| line.last() == Some(&a)) {
                Some(line) => line.push(b),
                None => kept.push(vec![a, b]),
            }
        }
    }
    kept
}

/// The method of Ramer, Douglas and Peucker.
fn simplified(line: &[Point]) -> Line {
    let mut kept = line[..1].to_vec();
    for start in (0..line.len() - 1).step_by(STRETCH) {
        keep_corners(&line[start..line.len().min(start + STRETCH + 1)], &mut kept);
    }
    kept
}

/// Adds the points that matter, after the first.
fn keep_corners(line: &[Point], kept: &mut Line) {
    let (first, last) = (line[0], line[line.len() - 1]);
    let furthest = ((1..line.len() - 1).map(|k| (distance(line[k], first, last), k)))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match furthest {
        Some((gap, k)) if gap > TOLERANCE => {
            keep_corners(&line[..=k], kept);
            keep_corners(&line[k..], kept);
        }
        _ => kept.push(last),
    }
}

/// From a point to the segment between `a` and `b`.
fn distance(point: Point, a: Point, b: Point) -> f64 {
    let (x, y, dx, dy) = (point[0] - a[0], point[1] - a[1], b[0] - a[0], b[1] - a[1]);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (x - along * dx).hypot(y - along * dy)
}
