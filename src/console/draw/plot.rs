//! Line charts.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::widgets::{Axis, Chart, Dataset, GraphType};

use crate::console::theme::Theme;

/// A line chart whose axes begin at `origin`, with marked points on it.
pub(super) struct Plot<'a> {
    pub curve: &'a [(f64, f64)],
    pub marks: &'a [((f64, f64), char, Style)],
    pub origin: (f64, f64),
    pub style: Style,
}

impl Plot<'_> {
    pub(super) fn draw(
        &self,
        frame: &mut Frame,
        area: Rect,
        theme: &Theme,
        label: impl Fn(f64) -> String,
    ) {
        let points = || {
            self.curve
                .iter()
                .copied()
                .chain(self.marks.iter().map(|(point, ..)| *point))
        };
        let top = points().fold((self.origin.0 + 1.0, self.origin.1 + 1.0), |top, point| {
            (top.0.max(point.0), top.1.max(point.1))
        });
        let axis = |low: f64, high: f64, has_room: bool| {
            let middle = has_room.then(|| low.midpoint(high));
            let labels = [low].into_iter().chain(middle).chain([high]).map(&label);
            Axis::default()
                .bounds([low, high])
                .labels(labels)
                .style(theme.dim())
        };
        let (x, y) = (
            axis(self.origin.0, top.0, area.width > 60),
            axis(self.origin.1, top.1, area.height > 15),
        );
        let curve = Dataset::default()
            .marker(Marker::Braille)
            .graph_type(GraphType::Line)
            .style(self.style)
            .data(self.curve);
        let marks = self.marks.iter().map(|(point, symbol, style)| {
            Dataset::default()
                .marker(Marker::Custom(*symbol))
                .style(*style)
                .data(std::slice::from_ref(point))
        });
        let chart = Chart::new([curve].into_iter().chain(marks).collect()).style(theme.base());
        frame.render_widget(chart.x_axis(x).y_axis(y), area);
    }
}
