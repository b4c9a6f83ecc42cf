//! All about the transaction under the cursor, in exact amounts.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{bid_line, scrolling, section};
use crate::asset::{Bundle, with_decimals};
use crate::builder::{Bid, ValuedPool};
use crate::chain::{Output, OutputRef, Tx};
use crate::console::app::{App, Mode};
use crate::console::columns::Row;
use crate::console::cursor::Cursor;
use crate::console::format;
use crate::console::theme::Theme;

/// Of relatives, and of the transactions of a batch.
const MOST_LISTED: usize = 40;
const DATA_CHARS: usize = 200;

struct Sheet<'a> {
    valued: &'a ValuedPool,
    theme: &'a Theme,
    width: u16,
    lines: Vec<Line<'static>>,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let theme = &app.themes[0];
    let is_focused = matches!(app.mode, Mode::Inspecting);
    let area = section(
        frame,
        area,
        if is_focused { "› Detail" } else { "Detail" },
        theme,
    );
    let Some(row) = app.rows.current(&app.snapshot) else {
        return;
    };
    let mut sheet = Sheet {
        valued: &row.view.valued,
        theme,
        width: area.width,
        lines: Vec::new(),
    };
    sheet.summary(row);
    sheet.relatives(row);
    row.bid()
        .entry
        .iter()
        .flat_map(|entry| &entry.txs)
        .take(MOST_LISTED)
        .for_each(|tx| sheet.transaction(tx, row));
    let mut at_top = Cursor::default();
    let scroll = if is_focused {
        &mut app.scroll
    } else {
        &mut at_top
    };
    scrolling(frame, area, (scroll, theme), sheet.lines.len(), |at| {
        sheet.lines[at].clone()
    });
}

impl Sheet<'_> {
    /// A long text goes on under itself.
    fn put(&mut self, name: &str, text: String) {
        let pieces = textwrap::wrap(&text, usize::from(self.width).saturating_sub(9));
        for (piece, name) in pieces
            .into_iter()
            .zip([name].into_iter().chain(std::iter::repeat("")))
        {
            let name = Span::styled(format!("{name:<9}"), self.theme.dim());
            self.lines
                .push(Line::from(vec![name, Span::raw(piece.into_owned())]));
        }
    }

    /// Under the paper's valuation an offer has a score, which is not money.
    fn show_value(&self, bid: &Bid, value: i128) -> String {
        match self.valued.valuation.counts_money_of(bid.liability) {
            true => self.valued.unit.show(value),
            false => format!(
                "{} points",
                with_decimals(value, self.valued.unit.decimals())
            ),
        }
    }

    fn summary(&mut self, row: Row) {
        let (bid, ranked, unit) = (row.bid(), row.ranked(), self.valued.unit);
        self.put(bid.kind.name(), bid.short_id(64));
        match row
            .view
            .block
            .as_ref()
            .map(|block| block.why_not(ranked.bid))
        {
            Ok(None) => self.put("block", row.verdict().into()),
            Ok(Some(why)) => {
                let other = why.reason.other_bid().map_or_else(String::new, |other| {
                    format!(" ({})", self.valued.bids[other].short_id(8))
                });
                self.put(
                    "left out",
                    format!("{}: {}{other}", why.reason.label(), why.reason),
                );
                why.shortfall
                    .into_iter()
                    .for_each(|shortfall| self.shortfall(bid, shortfall));
            }
            Err(_) => {}
        }
        let per_byte = format::ratio(ranked.per_byte, 10);
        self.put(
            "value",
            format!(
                "{} at rank {}, {} at face, {per_byte} a byte",
                self.show_value(bid, ranked.diminished),
                row.rank + 1,
                self.show_value(bid, bid.face())
            ),
        );
        let coverage = row
            .coverage()
            .map_or_else(String::new, |percent| format!(", coverage {percent}%"));
        self.put(
            "terms",
            format!(
                "{} bytes, fee kept {}, owes {}{coverage}",
                bid.size,
                unit.show(bid.income),
                unit.show(bid.liability)
            ),
        );
        for offered in &bid.tokens {
            let token = &self.valued.tokens[offered.token];
            let amount = with_decimals(offered.quantity.into(), token.terms.decimals);
            self.put(
                "offers",
                format!(
                    "{amount} {}, worth {}",
                    token.label,
                    unit.show(offered.worth)
                ),
            );
        }
        for (asset, quantity) in bid.offer().iter().flat_map(|offer| &offer.owes) {
            self.put(
                "wants",
                self.holding(&Bundle::default().with(*asset, (*quantity).into())),
            );
        }
    }

    fn shortfall(&mut self, bid: &Bid, shortfall: u128) {
        let worth = u64::try_from(shortfall).unwrap_or(u64::MAX);
        let is_money = self.valued.valuation.counts_money_of(bid.liability);
        let in_tokens = bid.tokens.first().filter(|_| is_money).and_then(|offered| {
            let token = &self.valued.tokens[offered.token];
            let quantity = token
                .terms
                .buying_rate()?
                .quantity_worth(worth, token.terms.decimals)?;
            Some(format!(
                ", or {} {}",
                with_decimals(quantity.into(), token.terms.decimals),
                token.label
            ))
        });
        let more = self.show_value(bid, worth.into());
        self.put(
            "needs",
            format!("about {more} more{}", in_tokens.unwrap_or_default()),
        );
    }

    fn relatives(&mut self, row: Row) {
        let at = row.ranked().bid;
        for (name, relatives) in [
            ("parent", self.valued.parents_of(at)),
            ("rival", self.valued.rivals_of(at)),
        ] {
            for &other in relatives.iter().take(MOST_LISTED) {
                let mut line = bid_line(self.valued, &self.valued.bids[other], self.theme);
                line.spans
                    .insert(0, Span::styled(format!("{name:<9}"), self.theme.dim()));
                if row
                    .view
                    .block
                    .as_ref()
                    .is_ok_and(|block| block.is_chosen(other))
                {
                    line.push_span(Span::styled(" ✓ chosen", self.theme.good()));
                }
                self.lines.push(line);
            }
        }
    }

    fn transaction(&mut self, tx: &Tx, row: Row) {
        let until = tx
            .validity
            .until
            .map_or_else(String::new, |until| format!(", expires at tick {until}"));
        let heading = format!(
            "transaction {}: {} bytes, fee {}{until}",
            tx.id().short(),
            tx.size(),
            self.valued.unit.show(tx.fee())
        );
        self.lines.push(Line::styled(heading, self.theme.accent()));
        for input in tx.inputs() {
            let held = self
                .resolve(input, row)
                .map_or_else(String::new, |output| self.holding(&output.value));
            self.put("input", format!("{:<16} {held}", input.short()));
        }
        // An account's mark holds nothing but its nonce.
        let outputs = tx
            .outputs()
            .skip(usize::from(!tx.postings.is_empty()))
            .map(|(_, output)| ("output", output));
        for (name, output) in tx
            .postings
            .iter()
            .map(|posting| ("account", posting))
            .chain(outputs)
        {
            self.put(
                name,
                format!(
                    "{:<16} {}",
                    self.address(output),
                    self.holding(&output.value)
                ),
            );
            if !output.data.is_empty() {
                self.put("data", output.data.readable(DATA_CHARS));
            }
        }
    }

    fn address(&self, output: &Output) -> String {
        match &self.valued.ledger {
            _ if output.address.is_anyone() => "anyone".into(),
            Some(on) => on.chain.ledger().abbreviate_address(&output.address),
            None => output.address.to_string(),
        }
    }

    /// On the chain, or made by the bid itself or by a parent.
    fn resolve<'a>(&self, input: &OutputRef, row: Row<'a>) -> Option<&'a Output> {
        let (valued, at) = (&row.view.valued, row.ranked().bid);
        let pending = || {
            let entries = valued
                .parents_of(at)
                .into_iter()
                .chain([at])
                .filter_map(|at| valued.bids[at].entry.as_ref());
            entries
                .flat_map(|entry| &entry.txs)
                .find(|tx| tx.id() == input.tx)?
                .output(input.index)
        };
        valued
            .ledger
            .as_ref()?
            .chain
            .output(input)
            .or_else(pending)
            .map(|output| &**output)
    }

    fn holding(&self, value: &Bundle) -> String {
        let tokens = value.tokens().take(8).map(|(asset, quantity)| {
            match self.valued.listed_token(&asset) {
                Some(token) => format!(
                    "{} {}",
                    with_decimals(quantity, token.terms.decimals),
                    token.label
                ),
                None => format!("{quantity} {}", asset.label()),
            }
        });
        let primary = (value.primary() != 0 || value.is_zero())
            .then(|| self.valued.unit.show(value.primary()));
        primary
            .into_iter()
            .chain(tokens)
            .collect::<Vec<_>>()
            .join(", ")
    }
}
