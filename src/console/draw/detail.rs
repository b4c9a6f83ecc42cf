//! All about the transaction under the cursor, in exact amounts.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{bid_line, draw_scrolled, labelled, section};
use crate::asset::{Bundle, with_decimals};
use crate::builder::{Bid, ValuedPool, ValuedToken};
use crate::chain::{Output, OutputRef, Tx};
use crate::console::app::{App, Mode};
use crate::console::columns::ListRow;
use crate::console::cursor::Cursor;
use crate::console::format;
use crate::console::theme::Theme;

/// Of relatives, and of the transactions of a batch.
const MOST_LISTED: usize = 40;
/// Of the tokens in one output.
const MOST_TOKENS: usize = 8;
const MOST_DATA_CHARS: usize = 200;
const LABEL_WIDTH: usize = 9;

/// The lines about one row, as they are being written.
struct DetailText<'a> {
    row: ListRow<'a>,
    bid: &'a Bid,
    valued: &'a ValuedPool,
    theme: &'a Theme,
    width: usize,
    lines: Vec<Line<'static>>,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let theme = &app.themes[0];
    let is_focused = matches!(app.mode, Mode::Inspecting);
    let title = if is_focused { "› Detail" } else { "Detail" };
    let area = section(frame, area, title, theme);
    let Some(row) = app.rows.current(&app.snapshot) else {
        return;
    };

    let lines = lines_about(row, area.width, theme);
    if is_focused {
        draw_scrolled(frame, area, lines, &mut app.scroll, theme);
    } else {
        draw_scrolled(frame, area, lines, &mut Cursor::default(), theme);
    }
}

fn lines_about(row: ListRow, width: u16, theme: &Theme) -> Vec<Line<'static>> {
    let bid = row.bid();
    let valued = &row.view.valued;
    let mut text = DetailText {
        row,
        bid,
        valued,
        theme,
        width: width.into(),
        lines: Vec::new(),
    };

    text.add(bid.kind.name(), &bid.short_id(64));
    text.add_verdict();
    text.add_value();
    text.add_terms();
    text.add_tokens();
    text.add_relatives("parent", &valued.parents_of(row.ranked().bid));
    text.add_relatives("rival", &valued.rivals_of(row.ranked().bid));
    if let Some(entry) = &bid.entry {
        for tx in entry.txs.iter().take(MOST_LISTED) {
            text.add_transaction(tx);
        }
    }
    text.lines
}

impl<'a> DetailText<'a> {
    fn add(&mut self, label: &str, text: &str) {
        let lines = labelled(self.label(label), text, self.width);
        self.lines.extend(lines);
    }

    fn label(&self, label: &str) -> Span<'static> {
        Span::styled(format!("{label:<LABEL_WIDTH$}"), self.theme.dim())
    }

    fn add_verdict(&mut self) {
        let Ok(block) = &self.row.view.block else {
            return;
        };
        let Some(why) = block.why_not(self.row.ranked().bid) else {
            return self.add("block", self.row.verdict());
        };

        let mut reason = format!("{}: {}", why.reason.label(), why.reason);
        if let Some(other) = why.reason.other_bid() {
            reason += &format!(" ({})", self.valued.bids[other].short_id(8));
        }
        self.add("left out", &reason);

        if let Some(shortfall) = why.shortfall {
            self.add_shortfall(u64::try_from(shortfall).unwrap_or(u64::MAX));
        }
    }

    fn add_shortfall(&mut self, worth: u64) {
        let mut text = format!("about {} more", self.show_value(worth.into()));
        if self.is_value_money()
            && let Some(tokens) = self.in_first_token(worth)
        {
            text += &format!(", or {tokens}");
        }
        self.add("needs", &text);
    }

    fn in_first_token(&self, worth: u64) -> Option<String> {
        let token = &self.valued.tokens[self.bid.tokens.first()?.token];
        let rate = token.terms.buying_rate()?;
        let quantity = rate.quantity_worth(worth, token.terms.decimals)?;
        Some(show_quantity(quantity.into(), token))
    }

    fn add_value(&mut self) {
        let ranked = self.row.ranked();
        let diminished = self.show_value(ranked.diminished);
        let rank = self.row.rank + 1;
        let face = self.show_value(self.bid.face());
        let per_byte = format::ratio(ranked.per_byte, 10);
        let text = format!("{diminished} at rank {rank}, {face} at face, {per_byte} a byte");
        self.add("value", &text);
    }

    fn add_terms(&mut self) {
        let fee = self.valued.unit.show(self.bid.income);
        let liability = self.valued.unit.show(self.bid.liability);
        let mut text = format!("{} bytes, fee kept {fee}, owes {liability}", self.bid.size);
        if let Some(percent) = self.row.coverage() {
            text += &format!(", coverage {percent}%");
        }
        self.add("terms", &text);
    }

    fn add_tokens(&mut self) {
        for offered in &self.bid.tokens {
            let token = &self.valued.tokens[offered.token];
            let quantity = show_quantity(offered.quantity.into(), token);
            let worth = self.valued.unit.show(offered.worth);
            self.add("offers", &format!("{quantity}, worth {worth}"));
        }
        if let Some(offer) = self.bid.offer() {
            for (asset, quantity) in &offer.owes {
                let wanted = Bundle::default().with(*asset, (*quantity).into());
                self.add("wants", &self.show_bundle(&wanted));
            }
        }
    }

    fn add_relatives(&mut self, label: &str, relatives: &[usize]) {
        for &relative in relatives.iter().take(MOST_LISTED) {
            let mut line = bid_line(self.valued, &self.valued.bids[relative], self.theme);
            line.spans.insert(0, self.label(label));
            if let Ok(block) = &self.row.view.block
                && block.is_chosen(relative)
            {
                line.push_span(Span::styled(" ✓ chosen", self.theme.good()));
            }
            self.lines.push(line);
        }
    }

    fn add_transaction(&mut self, tx: &Tx) {
        let id = tx.id().short();
        let fee = self.valued.unit.show(tx.fee());
        let mut heading = format!("transaction {id}: {} bytes, fee {fee}", tx.size());
        if let Some(until) = tx.validity.until {
            heading += &format!(", expires at tick {until}");
        }
        self.lines.push(Line::styled(heading, self.theme.accent()));

        for input in tx.inputs() {
            let held = match self.resolve(input) {
                Some(output) => self.show_bundle(&output.value),
                None => String::new(),
            };
            self.add("input", &format!("{:<16} {held}", input.short()));
        }
        for posting in &tx.postings {
            self.add_output("account", posting);
        }
        // An account's first output holds nothing but its nonce.
        let nonce_outputs = if tx.postings.is_empty() { 0 } else { 1 };
        for (_, output) in tx.outputs().skip(nonce_outputs) {
            self.add_output("output", output);
        }
    }

    fn add_output(&mut self, label: &str, output: &Output) {
        let address = self.show_address(output);
        let held = self.show_bundle(&output.value);
        self.add(label, &format!("{address:<16} {held}"));
        if !output.data.is_empty() {
            self.add("data", &output.data.readable(MOST_DATA_CHARS));
        }
    }

    /// On the chain, or made by the bid itself or by a parent.
    fn resolve(&self, input: &OutputRef) -> Option<&'a Output> {
        let chain = &self.valued.ledger.as_ref()?.chain;
        if let Some(output) = chain.output(input) {
            return Some(output);
        }

        let own = self.row.ranked().bid;
        let mut makers = self.valued.parents_of(own);
        makers.push(own);
        let maker = makers
            .into_iter()
            .filter_map(|bid| self.valued.bids[bid].entry.as_ref())
            .flat_map(|entry| &entry.txs)
            .find(|tx| tx.id() == input.tx)?;
        Some(maker.output(input.index)?)
    }

    /// Under the paper's valuation an offer has a score, which is not money.
    fn is_value_money(&self) -> bool {
        self.valued.valuation.counts_money_of(self.bid.liability)
    }

    fn show_value(&self, value: i128) -> String {
        let unit = self.valued.unit;
        if self.is_value_money() {
            unit.show(value)
        } else {
            format!("{} points", with_decimals(value, unit.decimals()))
        }
    }

    fn show_address(&self, output: &Output) -> String {
        if output.address.is_anyone() {
            return "anyone".into();
        }
        match &self.valued.ledger {
            Some(on_ledger) => on_ledger.chain.ledger().abbreviate_address(&output.address),
            None => output.address.to_string(),
        }
    }

    fn show_bundle(&self, bundle: &Bundle) -> String {
        let mut parts = Vec::new();
        if bundle.primary() != 0 || bundle.is_zero() {
            parts.push(self.valued.unit.show(bundle.primary()));
        }
        for (asset, quantity) in bundle.tokens().take(MOST_TOKENS) {
            let part = match self.valued.listed_token(&asset) {
                Some(token) => show_quantity(quantity, token),
                None => format!("{quantity} {}", asset.label()),
            };
            parts.push(part);
        }
        parts.join(", ")
    }
}

fn show_quantity(quantity: i128, token: &ValuedToken) -> String {
    let amount = with_decimals(quantity, token.terms.decimals);
    format!("{amount} {}", token.label)
}
