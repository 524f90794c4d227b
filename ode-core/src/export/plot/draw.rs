//! Lays a picture out and draws it. Lengths are in pixels, from the top left.

use std::collections::HashSet;
use std::string::String;
use std::vec::Vec;
use std::{format, io};

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::events::{self, Kind};
use super::thin::{self, Line, Point};

/// Plotters rounds to whole units, which would make curves ragged if a unit were a pixel.
const UNITS_PER_PIXEL: f64 = 10.0;
pub const WIDTH: f64 = 620.0;
pub const HEIGHT: f64 = 380.0;
const FONT_SIZE: f64 = 13.0;
const LETTER_WIDTH: f64 = 8.0;
const ROW_HEIGHT: f64 = 18.0;
pub const MAX_CURVES: usize = 20;
const SHADE_OPACITY: f64 = 0.2;

pub const INK: u32 = 0x24292f;
const FAINT: u32 = 0x8c959f;
const GRID: u32 = 0xeaedf0;
/// The first six are from Okabe and Ito's palette for colour-blind readers.
const COLOURS: [u32; MAX_CURVES] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x6a3d9a, 0x8c564b, 0x555555,
    0xa6b100, 0x002f6c, 0xb2182b, 0x1b5e20, 0xff4fa3, 0xffb487, 0x00c2c7, 0xb39ddb, 0xc49c94,
    0xaaaaaa, 0x7fd67f,
];
pub struct Curve {
    pub name: String,
    pub ys: Vec<f64>,
}

pub struct Points {
    pub name: String,
    pub colour: usize,
    pub places: Vec<Point>,
}

/// What lies between two edges.
pub struct Shade {
    pub name: String,
    pub colour: usize,
    pub xs: Vec<f64>,
    pub edges: [Vec<f64>; 2],
}

pub struct Picture {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub xs: Vec<f64>,
    pub curves: Vec<Curve>,
    pub points: Vec<Points>,
    pub shades: Vec<Shade>,
    /// Each event, with the row just before it.
    pub events: Vec<(&'static str, usize)>,
    pub note: Option<String>,
    pub is_phase: bool,
}

/// What stands before a text in the legend.
enum Key {
    Curve(u32),
    Datum(u32),
    Shade,
    Mark(usize),
    Start,
    Nothing,
}

pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

impl Picture {
    pub fn svg(&self) -> Drawn<String> {
        let (y_ticks, kinds) = (self.y.ticks(), events::kinds(self));
        let legend = self.legend(&kinds);
        let name_room = if self.y.name.is_empty() { 0.0 } else { 22.0 };
        let left = (20.0 + name_room + widest(y_ticks.iter().map(|tick| &tick.1))).ceil();
        let top = if self.title.is_empty() { 22.0 } else { 50.0 } + self.strip_room(&kinds);
        let width = left + WIDTH + 60.0 + widest(legend.iter().map(|row| &row.1));
        let height = top + (HEIGHT + 52.0).max(ROW_HEIGHT * (legend.len() + 1) as f64);
        let [across, down] = [width, height].map(|length| (length * UNITS_PER_PIXEL) as u32);
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, (across, down)).into_drawing_area();
            area.fill(&WHITE)?;
            let canvas = Canvas { area, origin: [left, top] };
            self.draw_axes(&canvas, &y_ticks, self.strip_room(&kinds))?;
            self.draw_shades(&canvas)?;
            self.draw_curves(&canvas)?;
            events::draw(&canvas, &kinds, self.is_phase)?;
            self.draw_points(&canvas)?;
            draw_legend(&canvas, &legend)?;
            canvas.area.present()?;
        }
        let size_in_units = format!("width=\"{across}\" height=\"{down}\"");
        let size = format!("width=\"{width}\" height=\"{height}\" stroke-linejoin=\"round\"");
        Ok(svg.replacen(&size_in_units, &size, 1))
    }

    /// The room above the frame for the rows of events after the first.
    fn strip_room(&self, kinds: &[Kind]) -> f64 {
        if self.is_phase { 0.0 } else { events::ROW_HEIGHT * kinds.len().saturating_sub(1) as f64 }
    }

    fn legend(&self, kinds: &[Kind]) -> Vec<(Key, String)> {
        let curves = self.curves.iter().zip(COLOURS);
        let mut rows: Vec<_> = if self.is_phase {
            self.point(0, &self.curves[0])
                .map(|_| (Key::Start, "start".into()))
                .into_iter()
                .collect()
        } else {
            curves.map(|(curve, colour)| (Key::Curve(colour), curve.name.clone())).collect()
        };
        rows.extend(self.note.clone().map(|note| (Key::Nothing, note)));
        let shades = self.shades.iter().filter(|shade| shade.colour == 0);
        rows.extend(shades.map(|shade| (Key::Shade, shade.name.clone())));
        rows.extend(
            self.points.iter().map(|each| (Key::Datum(COLOURS[each.colour]), each.name.clone())),
        );
        rows.extend(kinds.iter().enumerate().map(|(k, kind)| (Key::Mark(k), kind.legend())));
        rows
    }

    fn place(&self, x: f64, y: f64) -> Option<Point> {
        Some([WIDTH * self.x.place(x)?, HEIGHT * (1.0 - self.y.place(y)?)])
    }

    pub fn point(&self, row: usize, curve: &Curve) -> Option<Point> {
        self.place(self.xs[row], curve.ys[row])
    }

    fn draw_axes(&self, canvas: &Canvas<'_>, y_ticks: &[(f64, String)], strip_room: f64) -> Drawn {
        for (place, text) in self.x.ticks() {
            let x = WIDTH * place;
            canvas.line(&[[x, 0.0], [x, HEIGHT]], GRID, 1.0)?;
            canvas.text(&text, [x, HEIGHT + 15.0], style(FONT_SIZE, HPos::Center))?;
        }
        for (place, text) in y_ticks {
            let y = HEIGHT * (1.0 - place);
            canvas.line(&[[0.0, y], [WIDTH, y]], GRID, 1.0)?;
            canvas.text(text, [-8.0, y], style(FONT_SIZE, HPos::Right))?;
        }
        let frame = [[0.0, 0.0], [WIDTH, 0.0], [WIDTH, HEIGHT], [0.0, HEIGHT], [0.0, 0.0]];
        canvas.line(&frame, FAINT, 1.0)?;
        let centred = style(FONT_SIZE + 1.0, HPos::Center);
        canvas.text(&self.x.name, [WIDTH / 2.0, HEIGHT + 37.0], centred.clone())?;
        let upright = centred.transform(FontTransform::Rotate270);
        canvas.text(&self.y.name, [16.0 - canvas.origin[0], HEIGHT / 2.0], upright)?;
        let fitting_size = (1.7 * WIDTH / self.title.chars().count() as f64).clamp(8.0, 17.0);
        canvas.text(
            &self.title,
            [WIDTH / 2.0, -28.0 - strip_room],
            style(fitting_size, HPos::Center),
        )
    }

    fn draw_curves(&self, canvas: &Canvas<'_>) -> Drawn {
        for (curve, colour) in self.curves.iter().zip(COLOURS) {
            let points: Vec<_> = (0..self.xs.len()).map(|row| self.point(row, curve)).collect();
            let runs: Vec<Line> = (points.split(Option::is_none).filter(|run| !run.is_empty()))
                .map(|run| run.iter().flatten().copied().collect())
                .collect();
            let mut lines = if self.is_phase {
                thin::orbit(&runs)
            } else {
                runs.iter().map(|run| thin::series(run)).collect()
            };
            // A log axis can cut a curve into any number of pieces.
            if !self.is_phase && lines.len() > WIDTH as usize {
                lines = thin::orbit(&lines);
            }
            let is_crowded = lines.iter().map(Vec::len).sum::<usize>() > 3000;
            for line in lines {
                if line.iter().all(|point| *point == line[0]) {
                    canvas.dot(line[0], colour, 2.5)?;
                } else {
                    canvas.line(&line, colour, if is_crowded { 0.8 } else { 1.8 })?;
                }
            }
            if let (true, Some(start)) = (self.is_phase, points[0]) {
                canvas.dot(start, colour, 4.0)?;
            }
        }
        Ok(())
    }

    fn draw_shades(&self, canvas: &Canvas<'_>) -> Drawn {
        for Shade { colour, xs, edges, .. } in &self.shades {
            let [low, high] = edges.each_ref().map(|ys| {
                // On a log axis, what is not positive lies below the frame.
                let height = |y: f64| self.y.place(y).or((y <= 0.0).then_some(0.0));
                let point = |(&x, &y): (&f64, &f64)| {
                    Some([WIDTH * self.x.place(x)?, HEIGHT * (1.0 - height(y)?)])
                };
                let line: Line = xs.iter().zip(ys).filter_map(point).collect();
                if line.is_empty() { line } else { thin::series(&line) }
            });
            let outline: Line = low.into_iter().chain(high.into_iter().rev()).collect();
            canvas.fill(&outline, COLOURS[*colour], SHADE_OPACITY)?;
        }
        Ok(())
    }

    fn draw_points(&self, canvas: &Canvas<'_>) -> Drawn {
        for Points { colour, places, .. } in &self.points {
            let (mut taken, radius) = (HashSet::new(), if places.len() > 300 { 1.8 } else { 3.5 });
            let centres = places.iter().filter_map(|&[x, y]| self.place(x, y));
            for centre in centres.filter(|centre| taken.insert(centre.map(|x| (x / 2.0) as i32))) {
                canvas.datum(centre, COLOURS[*colour], radius)?;
            }
        }
        Ok(())
    }
}

fn draw_legend(canvas: &Canvas<'_>, rows: &[(Key, String)]) -> Drawn {
    for (k, (key, text)) in rows.iter().enumerate() {
        let (x, y) = (WIDTH + 26.0, ROW_HEIGHT * (k as f64 + 0.5));
        match *key {
            Key::Curve(colour) => canvas.line(&[[x - 10.0, y], [x + 10.0, y]], colour, 2.5)?,
            Key::Datum(colour) => canvas.datum([x, y], colour, 3.5)?,
            Key::Shade => canvas.fill(
                &rectangle([x - 10.0, y - 6.0], [x + 10.0, y + 6.0]),
                COLOURS[0],
                SHADE_OPACITY,
            )?,
            Key::Mark(kind) => events::mark(canvas, kind, [x, y], 1.0)?,
            Key::Start => canvas.dot([x, y], COLOURS[0], 4.0)?,
            Key::Nothing => {}
        }
        canvas.text(text, [x + 17.0, y], style(FONT_SIZE, HPos::Left))?;
    }
    Ok(())
}

pub fn rectangle([left, top]: Point, [right, bottom]: Point) -> [Point; 4] {
    [[left, top], [right, top], [right, bottom], [left, bottom]]
}

fn widest<'a>(texts: impl Iterator<Item = &'a String>) -> f64 {
    LETTER_WIDTH * texts.map(|text| text.chars().count()).max().unwrap_or(0) as f64
}

fn rgb(colour: u32) -> RGBColor {
    let [_, red, green, blue] = colour.to_be_bytes();
    RGBColor(red, green, blue)
}

fn style(size: f64, side: HPos) -> TextStyle<'static> {
    // Plotters takes the height of a line, which is this many times the size of the font.
    let font = ("sans-serif", 1.24 * size * UNITS_PER_PIXEL).into_font();
    font.color(&rgb(INK)).pos(Pos::new(side, VPos::Center))
}

pub struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    /// The top left corner of the frame.
    origin: Point,
}

impl Canvas<'_> {
    fn units(&self, point: Point) -> (i32, i32) {
        [0, 1].map(|i| ((self.origin[i] + point[i]) * UNITS_PER_PIXEL).round() as i32).into()
    }

    fn line(&self, points: &[Point], colour: u32, width: f64) -> Drawn {
        let points: Vec<_> = points.iter().map(|&point| self.units(point)).collect();
        let stroke = rgb(colour).stroke_width((width * UNITS_PER_PIXEL) as u32);
        self.area.draw(&PathElement::new(points, stroke))
    }

    pub fn hairline(&self, ends: [Point; 2]) -> Drawn {
        self.area.draw(&PathElement::new(
            ends.map(|end| self.units(end)),
            rgb(INK).mix(0.22).stroke_width(8),
        ))
    }

    fn dot(&self, centre: Point, colour: u32, radius: f64) -> Drawn {
        let radius = (radius * UNITS_PER_PIXEL) as i32;
        self.area.draw(&Circle::new(self.units(centre), radius, rgb(colour).filled()))
    }

    /// A dot with a white rim, which stands out from a curve of its colour.
    fn datum(&self, centre: Point, colour: u32, radius: f64) -> Drawn {
        self.dot(centre, 0xffffff, 1.3 * radius)?;
        self.dot(centre, colour, radius)
    }

    pub fn fill(&self, outline: &[Point], colour: u32, opacity: f64) -> Drawn {
        let corners: Vec<_> = outline.iter().map(|&point| self.units(point)).collect();
        self.area.draw(&Polygon::new(corners, rgb(colour).mix(opacity).filled()))
    }

    fn text(&self, text: &str, at: Point, style: TextStyle<'_>) -> Drawn {
        if text.is_empty() {
            return Ok(());
        }
        // Plotters escapes markup, but XML has no way at all to write these.
        let text =
            text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        self.area.draw_text(&text, &style, self.units(at))
    }
}
