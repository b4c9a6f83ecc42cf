//! The block as a treemap: area is bytes, and each region is named as well as coloured.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};

use super::parts::section;
use super::treemap::tiles;
use crate::builder::{Bid, BuiltBlock};
use crate::console::app::{App, Colouring};
use crate::console::format;
use crate::console::theme::Theme;

const VALUE_BANDS: usize = 5;
/// Neighbouring transactions differ in shade.
const SHADES: [char; 3] = ['█', '▓', '▒'];

struct PictureRegion {
    name: String,
    style: Style,
    /// Of its transactions, largest first. The free space has none.
    sizes: Vec<u64>,
    bytes: u64,
    /// Empty for a region that is too small for a cell.
    place: Rect,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    let (title, mut regions) = match app.colouring {
        Colouring::Token if !block.valued.tokens.is_empty() => {
            ("Bytes by token", by_token(block, theme))
        }
        _ => ("Bytes by face value per byte", by_value(block, theme)),
    };
    add_the_rest(&mut regions, block, theme);

    let area = section(frame, area, title, theme);
    lay_out(&mut regions, area);
    let needs_legend = regions.iter().any(PictureRegion::is_unnamed);
    if needs_legend && area.height > 2 {
        let [picture, last_line] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(1)]).areas(area);
        lay_out(&mut regions, picture);
        let legend = legend(&regions, area.width, block.block_size, theme);
        frame.render_widget(legend, last_line);
    }

    for region in &regions {
        region.paint(frame.buffer_mut(), block.block_size);
    }
}

fn by_token(block: &BuiltBlock, theme: &Theme) -> Vec<PictureRegion> {
    let mut sizes_by_token: BTreeMap<Option<usize>, Vec<u64>> = BTreeMap::new();
    for bid in block.selected() {
        let token = bid.tokens.first().map(|offered| offered.token);
        sizes_by_token.entry(token).or_default().push(own_size(bid));
    }

    let mut regions = Vec::new();
    for (token, sizes) in sizes_by_token {
        let region = match token {
            Some(token) => {
                let label = &block.valued.tokens[token].label;
                PictureRegion::new(label, theme.token(token), sizes)
            }
            None => PictureRegion::new("plain", theme.dim(), sizes),
        };
        regions.push(region);
    }
    regions.sort_by_key(|region| Reverse(region.bytes));
    regions
}

/// Bands of equally many transactions, each named by the least that it pays.
fn by_value(block: &BuiltBlock, theme: &Theme) -> Vec<PictureRegion> {
    struct SizedPayment {
        per_byte: f64,
        size: u64,
    }
    let mut payments: Vec<SizedPayment> = block
        .selected()
        .map(|bid| SizedPayment {
            per_byte: bid.face() as f64 / bid.size.max(1) as f64,
            size: own_size(bid),
        })
        .collect();
    payments.sort_by(|left, right| right.per_byte.total_cmp(&left.per_byte));

    let band_length = payments.len().div_ceil(VALUE_BANDS).max(1);
    let mut regions = Vec::new();
    for (index, band) in payments.chunks(band_length).enumerate() {
        let least = band[band.len() - 1].per_byte;
        let name = format!("{}+/B", format::ratio(least, 5));
        let sizes = band.iter().map(|payment| payment.size).collect();
        regions.push(PictureRegion::new(&name, theme.token(index), sizes));
    }
    regions
}

/// Without an offer's input, which is drawn with the fee transaction.
fn own_size(bid: &Bid) -> u64 {
    match &bid.entry {
        Some(entry) => entry.size().max(entry.footprint()),
        None => bid.size,
    }
}

/// Adds the fee transactions and the free space to the regions of the chosen bids.
fn add_the_rest(regions: &mut Vec<PictureRegion>, block: &BuiltBlock, theme: &Theme) {
    let bid_bytes = regions.iter().map(|region| region.bytes).sum();
    let fee_tx_bytes = block.size().saturating_sub(bid_bytes);
    let fee_txs = PictureRegion::new("fee tx", theme.text(), vec![fee_tx_bytes]);
    let free = PictureRegion {
        bytes: block.block_size - block.size(),
        ..PictureRegion::new("free", theme.dim(), Vec::new())
    };
    regions.extend([fee_txs, free]);
    regions.retain(|region| region.bytes > 0);
}

fn lay_out(regions: &mut [PictureRegion], area: Rect) {
    let mut weights = Vec::new();
    for region in regions.iter_mut() {
        region.place = Rect::ZERO;
        weights.push(region.bytes);
    }
    for tile in tiles(area, &weights) {
        regions[tile.index].place = tile.area;
    }
}

/// Names the regions that have no room for their names.
fn legend(regions: &[PictureRegion], width: u16, block_size: u64, theme: &Theme) -> Line<'static> {
    let unnamed: Vec<&PictureRegion> = regions
        .iter()
        .filter(|region| region.is_unnamed())
        .collect();

    let mut line = Line::default();
    for (index, region) in unnamed.iter().enumerate() {
        let entry = Span::styled(format!("{}  ", region.with_share(block_size)), region.style);
        let remaining = unnamed.len() - index;
        let more = format!("+{remaining} more");
        let room_for_more = if remaining > 1 { more.len() } else { 0 };
        if line.width() + entry.width() + room_for_more > width.into() {
            line.push_span(Span::styled(more, theme.dim()));
            break;
        }
        line.push_span(entry);
    }
    line
}

impl PictureRegion {
    fn new(name: &str, style: Style, mut sizes: Vec<u64>) -> Self {
        sizes.sort_unstable_by_key(|size| Reverse(*size));
        Self {
            name: name.into(),
            style,
            bytes: sizes.iter().sum(),
            sizes,
            place: Rect::ZERO,
        }
    }

    fn paint(&self, buffer: &mut Buffer, block_size: u64) {
        self.fill(buffer, self.place, '·');
        for tile in tiles(self.place, &self.sizes) {
            self.fill(buffer, tile.area, SHADES[tile.index % SHADES.len()]);
        }

        let labels = [&self.with_share(block_size), &self.name];
        if let Some(label) = labels.iter().find(|label| self.has_room_for(label)) {
            let style = self.style.add_modifier(Modifier::BOLD | Modifier::REVERSED);
            buffer.set_string(self.place.x, self.place.y, label, style);
        }
    }

    fn fill(&self, buffer: &mut Buffer, area: Rect, shade: char) {
        for position in area.positions() {
            buffer[position].set_char(shade).set_style(self.style);
        }
    }

    fn is_unnamed(&self) -> bool {
        !self.has_room_for(&self.name)
    }

    /// For all of it, and a cell to spare so that it does not run into its neighbour's.
    fn has_room_for(&self, label: &str) -> bool {
        Span::raw(label).width() < self.place.width.into()
    }

    fn with_share(&self, block_size: u64) -> String {
        let percent = self.bytes as f64 / block_size as f64 * 100.0;
        if percent < 1.0 {
            format!("{} <1%", self.name)
        } else {
            format!("{} {percent:.0}%", self.name)
        }
    }
}
