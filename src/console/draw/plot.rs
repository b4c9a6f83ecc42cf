//! Line charts.

use ratatui::Frame;
use ratatui::layout::{Rect, Size};
use ratatui::style::Style;
use ratatui::symbols::Marker;
use ratatui::widgets::{Axis, Chart, Dataset, GraphType};

use crate::asset::Unit;
use crate::console::format;
use crate::console::theme::Theme;

/// From this size an axis has a label at its middle too.
const MIDDLE_LABEL_FROM: Size = Size::new(61, 16);

/// x and y, as ratatui takes them.
pub(super) type PlotPoint = (f64, f64);

/// A line chart of one amount against another, with marked points on it.
pub(super) struct Plot<'a> {
    pub curve: &'a [PlotPoint],
    pub marks: &'a [PlotMark],
    /// Where the vertical axis begins. The other begins at 0.
    pub least_y: f64,
    pub unit: Unit,
    pub style: Style,
}

pub(super) struct PlotMark {
    pub point: PlotPoint,
    pub symbol: char,
    pub style: Style,
}

impl Plot<'_> {
    pub(super) fn draw(&self, frame: &mut Frame, area: Rect, theme: &Theme) {
        // An axis is never of no length.
        let mut most_x: f64 = 1.0;
        let mut most_y = self.least_y + 1.0;
        let marked_points = self.marks.iter().map(|mark| &mark.point);
        for &(x, y) in self.curve.iter().chain(marked_points) {
            most_x = most_x.max(x);
            most_y = most_y.max(y);
        }

        let x_ticks = ticks(0.0, most_x, area.width, MIDDLE_LABEL_FROM.width);
        let y_ticks = ticks(self.least_y, most_y, area.height, MIDDLE_LABEL_FROM.height);
        let chart = Chart::new(self.datasets())
            .style(theme.base())
            .x_axis(self.axis(&x_ticks, theme).bounds([0.0, most_x]))
            .y_axis(self.axis(&y_ticks, theme).bounds([self.least_y, most_y]));
        frame.render_widget(chart, area);
    }

    fn axis(&self, ticks: &[f64], theme: &Theme) -> Axis<'static> {
        let labels = ticks
            .iter()
            .map(|amount| format::amount(self.unit, *amount as i128, 5));
        Axis::default().labels(labels).style(theme.dim())
    }

    fn datasets(&self) -> Vec<Dataset<'_>> {
        let curve = Dataset::default()
            .marker(Marker::Braille)
            .graph_type(GraphType::Line)
            .style(self.style)
            .data(self.curve);

        let mut datasets = vec![curve];
        for mark in self.marks {
            let dataset = Dataset::default()
                .marker(Marker::Custom(mark.symbol))
                .style(mark.style)
                .data(std::slice::from_ref(&mark.point));
            datasets.push(dataset);
        }
        datasets
    }
}

/// The amounts to label on an axis of so many `cells`.
fn ticks(least: f64, most: f64, cells: u16, middle_from: u16) -> Vec<f64> {
    if cells >= middle_from {
        vec![least, least.midpoint(most), most]
    } else {
        vec![least, most]
    }
}
