//! The block as a treemap: area is bytes, and each region is named as well as coloured.

use std::collections::BTreeMap;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};

use super::parts::section;
use crate::builder::{Bid, BuiltBlock};
use crate::console::app::{App, Colouring};
use crate::console::format;
use crate::console::theme::Theme;

const VALUE_BANDS: usize = 5;
/// Neighbouring transactions differ in shade.
const SHADES: [char; 3] = ['█', '▓', '▒'];

struct Region {
    name: String,
    style: Style,
    /// Of its transactions, largest first. The free space has none.
    sizes: Vec<u64>,
    bytes: u64,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    let (title, mut regions) = match app.colouring {
        Colouring::Token if !block.valued.tokens.is_empty() => {
            ("Bytes by token", by_token(block, theme))
        }
        _ => ("Bytes by face value per byte", by_value(block, theme)),
    };
    let settling = block
        .size()
        .saturating_sub(regions.iter().map(|region| region.bytes).sum());
    regions.push(Region::new("fee tx".into(), theme.text(), vec![settling]));
    regions.push(Region {
        name: "free".into(),
        style: theme.dim(),
        sizes: Vec::new(),
        bytes: block.block_size - block.size(),
    });
    regions.retain(|region| region.bytes > 0);
    let area = section(frame, area, title, theme);
    let mut places = places_of(&regions, area);
    let unnamed = |places: &[Rect]| -> Vec<&Region> {
        regions
            .iter()
            .zip(places)
            .filter(|(region, place)| !fits(&region.name, **place))
            .map(|pair| pair.0)
            .collect()
    };
    if area.height > 2 && !unnamed(&places).is_empty() {
        let [picture, under] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(1)]).areas(area);
        places = places_of(&regions, picture);
        frame.render_widget(
            legend(&unnamed(&places), under.width, block.block_size, theme),
            under,
        );
    }
    regions
        .iter()
        .zip(places)
        .for_each(|(region, place)| region.paint(frame.buffer_mut(), place, block.block_size));
}

/// Empty for a region that is too small for a cell.
fn places_of(regions: &[Region], area: Rect) -> Vec<Rect> {
    let (mut places, weights) = (
        vec![Rect::ZERO; regions.len()],
        regions.iter().map(|region| region.bytes),
    );
    tile(area, &weights.collect::<Vec<_>>(), 0, &mut |at, place| {
        places[at] = place
    });
    places
}

/// Whole, and with a cell to spare so that it does not run into its neighbour's.
fn fits(label: &str, place: Rect) -> bool {
    Line::raw(label).width() < place.width.into()
}

/// Names the regions that have no room for their names.
fn legend(regions: &[&Region], width: u16, block_size: u64, theme: &Theme) -> Line<'static> {
    let mut line = Line::default();
    for (at, region) in regions.iter().enumerate() {
        let entry = Span::styled(format!("{}  ", region.with_share(block_size)), region.style);
        let more = format!("+{} more", regions.len() - at);
        let kept_free = if at + 1 < regions.len() {
            more.len()
        } else {
            0
        };
        if line.width() + entry.width() + kept_free > width.into() {
            line.push_span(Span::styled(more, theme.dim()));
            break;
        }
        line.push_span(entry);
    }
    line
}

impl Region {
    fn new(name: String, style: Style, mut sizes: Vec<u64>) -> Self {
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        Self {
            name,
            style,
            bytes: sizes.iter().sum(),
            sizes,
        }
    }

    fn paint(&self, buffer: &mut Buffer, area: Rect, block_size: u64) {
        let mut fill = |area: Rect, shade: char| {
            area.positions()
                .for_each(|at| _ = buffer[at].set_char(shade).set_style(self.style))
        };
        fill(area, '·');
        tile(area, &self.sizes, 0, &mut |at, area| {
            fill(area, SHADES[at % SHADES.len()])
        });
        if let Some(label) = [self.with_share(block_size), self.name.clone()]
            .iter()
            .find(|label| fits(label, area))
        {
            buffer.set_string(
                area.x,
                area.y,
                label,
                self.style.add_modifier(Modifier::BOLD | Modifier::REVERSED),
            );
        }
    }

    fn with_share(&self, block_size: u64) -> String {
        match self.bytes as f64 / block_size as f64 * 100.0 {
            ..1.0 => format!("{} <1%", self.name),
            percent => format!("{} {percent:.0}%", self.name),
        }
    }
}

/// Without an offer's input, which is drawn with the fee transaction.
fn own_size(bid: &Bid) -> u64 {
    bid.entry
        .as_ref()
        .map_or(bid.size, |entry| entry.size().max(entry.footprint()))
}

fn by_token(block: &BuiltBlock, theme: &Theme) -> Vec<Region> {
    let mut sizes: BTreeMap<Option<usize>, Vec<u64>> = BTreeMap::new();
    block.selected().for_each(|bid| {
        sizes
            .entry(bid.tokens.first().map(|offered| offered.token))
            .or_default()
            .push(own_size(bid))
    });
    let regions = sizes.into_iter().map(|(token, sizes)| match token {
        Some(token) => Region::new(
            block.valued.tokens[token].label.clone(),
            theme.token(token),
            sizes,
        ),
        None => Region::new("plain".into(), theme.dim(), sizes),
    });
    let mut regions: Vec<Region> = regions.collect();
    regions.sort_by_key(|region| std::cmp::Reverse(region.bytes));
    regions
}

/// Bands of equally many transactions, each named by the least that it pays.
fn by_value(block: &BuiltBlock, theme: &Theme) -> Vec<Region> {
    let mut paying: Vec<(f64, u64)> = block
        .selected()
        .map(|bid| (bid.face() as f64 / bid.size.max(1) as f64, own_size(bid)))
        .collect();
    paying.sort_by(|a, b| b.0.total_cmp(&a.0));
    let bands = paying
        .chunks(paying.len().div_ceil(VALUE_BANDS).max(1))
        .enumerate()
        .map(|(at, band)| {
            let name = format!("{}+/B", format::ratio(band[band.len() - 1].0, 5));
            Region::new(
                name,
                theme.token(at),
                band.iter().map(|(_, size)| *size).collect(),
            )
        });
    bands.collect()
}

/// Halves the weights and cuts `area` across its longer side to match, until each weight has its own part or none.
fn tile(area: Rect, weights: &[u64], first: usize, paint: &mut impl FnMut(usize, Rect)) {
    if area.is_empty() || weights.is_empty() {
        return;
    }
    if weights.len() == 1 || area.area() == 1 {
        return paint(first, area);
    }
    let total: f64 = weights.iter().map(|weight| *weight as f64).sum();
    let (mut count, mut before) = (1, weights[0] as f64);
    while count + 1 < weights.len() && before + weights[count] as f64 / 2.0 < total / 2.0 {
        before += weights[count] as f64;
        count += 1;
    }
    let part = |length: u16| (f64::from(length) * before / total.max(1.0)).round() as u16;
    // A cell is about twice as tall as it is wide, and a name needs width.
    let (near, far) = if area.width >= 3 * area.height || area.height == 1 {
        let width = part(area.width);
        (
            Rect { width, ..area },
            Rect {
                x: area.x + width,
                width: area.width - width,
                ..area
            },
        )
    } else {
        let height = part(area.height);
        (
            Rect { height, ..area },
            Rect {
                y: area.y + height,
                height: area.height - height,
                ..area
            },
        )
    };
    tile(near, &weights[..count], first, paint);
    tile(far, &weights[count..], first + count, paint);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_cover_the_area_once_in_proportion() {
        let (mut cells, weights) = ([0; 4], [600, 200, 150, 50]);
        tile(Rect::new(3, 2, 100, 20), &weights, 0, &mut |at, area| {
            cells[at] += area.area()
        });
        assert_eq!(cells.iter().sum::<u32>(), 2000);
        assert!(
            cells
                .iter()
                .zip(weights)
                .all(|(cells, weight)| u64::from(*cells).abs_diff(2 * weight) <= 30),
            "{cells:?}"
        );
    }
}
