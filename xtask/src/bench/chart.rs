//! Draws every ratio as a bar that starts at 1 on a logarithmic axis.

use super::library::Threads;
use super::results::Results;
use super::rows::Group;

const WIDTH: f64 = 900.0;
const MARGIN: f64 = 16.0;
const PLOT_LEFT: f64 = 370.0;
const PLOT_RIGHT: f64 = WIDTH - 50.0;
const PLOT_TOP: f64 = 78.0;
const ROW_HEIGHT: f64 = 22.0;
const BAR_HEIGHT: f64 = 9.0;
/// For one thread and for all; told apart with any kind of colour vision.
const COLOURS: [&str; 2] = ["#0072b2", "#e69f00"];

/// A row's name, and its ratio on one thread and on all.
type Bars<'a> = (&'a str, [Option<f64>; 2]);

/// The powers of two that the axis spans.
struct Axis {
    low: i32,
    high: i32,
}

impl Axis {
    fn covering(ratios: impl Iterator<Item = f64>) -> Self {
        ratios.fold(Self { low: -1, high: 1 }, |axis, ratio| Self {
            low: axis.low.min(ratio.log2().floor() as i32),
            high: axis.high.max(ratio.log2().ceil() as i32),
        })
    }

    fn x(&self, ratio: f64) -> f64 {
        let share = (ratio.log2() - f64::from(self.low)) / f64::from(self.high - self.low);
        PLOT_LEFT + share * (PLOT_RIGHT - PLOT_LEFT)
    }
}

/// Returns the SVG. Tiny calls are left out: their ratios measure Python, not the peers.
pub fn draw(groups: &[&Group], results: &Results) -> String {
    let panels: Vec<_> = (groups.iter())
        .filter(|group| group.limit_ns.is_none())
        .map(|group| (&group.title, bars(group, results)))
        .filter(|(_, rows)| !rows.is_empty())
        .collect();
    let rows = panels.iter().flat_map(|(_, rows)| rows);
    let axis = Axis::covering(rows.flat_map(|(_, ratios)| *ratios).flatten());

    let mut body = String::new();
    let mut y = PLOT_TOP;
    for (title, rows) in &panels {
        body += &text(MARGIN, y + 17.0, r#"font-weight="bold""#, title);
        y += ROW_HEIGHT;
        for row in rows {
            body += &draw_row(&axis, y, row);
            y += ROW_HEIGHT;
        }
    }
    let height = y + 32.0;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"12\" \
         fill=\"#222\">\n{}{}{}{body}</svg>\n",
        rectangle(0.0, 0.0, WIDTH, height, "#fff"),
        draw_legend(),
        draw_grid(&axis, y),
    )
}

fn bars<'a>(group: &'a Group, results: &Results) -> Vec<Bars<'a>> {
    (group.rows.iter())
        .map(|row| {
            let ratios = Threads::BOTH.map(|threads| results.get(row, threads)?.ratio());
            (row.name.as_str(), ratios)
        })
        .filter(|(_, ratios)| ratios.iter().any(Option::is_some))
        .collect()
}

fn draw_legend() -> String {
    let title = "The fastest peer's time divided by ndkit's: to the right of 1, ndkit is ahead";
    let mut svg = text(MARGIN, 26.0, r#"font-size="15" font-weight="bold""#, title);
    let mut x = MARGIN;
    for (threads, colour) in Threads::BOTH.into_iter().zip(COLOURS) {
        svg += &rectangle(x, 41.0, 18.0, BAR_HEIGHT, colour);
        svg += &text(x + 24.0, 50.0, "", &threads.to_string());
        x += 120.0;
    }
    svg
}

fn draw_grid(axis: &Axis, bottom: f64) -> String {
    let mut svg = String::new();
    for power in axis.low..=axis.high {
        let ratio = 2f64.powi(power);
        let colour = if power == 0 { "#222" } else { "#ddd" };
        let x = axis.x(ratio);
        svg += &rectangle(x - 0.5, PLOT_TOP, 1.0, bottom - PLOT_TOP, colour);
        for y in [PLOT_TOP - 6.0, bottom + 16.0] {
            svg += &text(x, y, r#"text-anchor="middle""#, &format!("{ratio}×"));
        }
    }
    svg
}

fn draw_row(axis: &Axis, top: f64, (name, ratios): &Bars) -> String {
    let mut svg = text(PLOT_LEFT - 8.0, top + 15.0, r#"text-anchor="end""#, name);
    let tops = [top + 2.0, top + 2.0 + BAR_HEIGHT];
    for ((ratio, colour), y) in ratios.iter().zip(COLOURS).zip(tops) {
        if let Some(ratio) = *ratio {
            let (left, right) = (axis.x(ratio.min(1.0)), axis.x(ratio.max(1.0)));
            let label = format!("{ratio:.2}");
            svg += &rectangle(left, y, right - left, BAR_HEIGHT, colour);
            svg += &text(right + 4.0, y + 8.0, r#"font-size="9""#, &label);
        }
    }
    svg
}

fn rectangle(x: f64, y: f64, width: f64, height: f64, fill: &str) -> String {
    format!(r#"<rect x="{x:.1}" y="{y}" width="{width:.1}" height="{height}" fill="{fill}"/>"#)
        + "\n"
}

fn text(x: f64, y: f64, style: &str, content: &str) -> String {
    let content = content.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x=\"{x:.1}\" y=\"{y}\" {style}>{content}</text>\n")
}
