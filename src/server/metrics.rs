//! The snapshot in Prometheus's text format.

use std::fmt::{Display, Write};

use crate::builder::BuiltBlock;
use crate::engine::{Ignored, PoolStatus, Snapshot};

#[derive(Default)]
struct Page(String);

impl Page {
    /// A name that ends in `_total` is a counter.
    fn family(&mut self, name: &str, help: &str) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        let _ = writeln!(
            self.0,
            "# HELP babeltop_{name} {help}\n# TYPE babeltop_{name} {kind}"
        );
    }

    fn one(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, help);
        let _ = writeln!(self.0, "babeltop_{name} {value}");
    }

    fn labelled(&mut self, name: &str, labels: &[(&str, &str)], value: impl Display) {
        let escaped = |text: &str| {
            text.replace('\\', "\\\\")
                .replace('"', "\\\"")
                .replace('\n', "\\n")
        };
        let labels: Vec<String> = labels
            .iter()
            .map(|(label, text)| format!("{label}=\"{}\"", escaped(text)))
            .collect();
        let _ = writeln!(self.0, "babeltop_{name}{{{}}} {value}", labels.join(","));
    }
}

pub(super) fn render(snapshot: &Snapshot) -> String {
    let mut page = Page::default();
    page.one(
        "healthy",
        "1 if the process can do its job now.",
        u8::from(snapshot.health().is_well()),
    );
    page.family("source_up", "1 if the source is live.");
    for (at, source) in snapshot.sources.iter().enumerate() {
        page.labelled(
            "source_up",
            &[("index", &at.to_string()), ("source", &source.name)],
            u8::from(source.state.is_well()),
        );
    }
    describe_ignored(&mut page, &snapshot.ignored);
    if let Some(Ok(funds)) = snapshot.funds {
        page.one(
            "funds_lovelace",
            "The ada at the operator's address.",
            funds,
        );
    }
    snapshot
        .pool
        .iter()
        .for_each(|pool| describe_pool(&mut page, pool));
    snapshot
        .view
        .iter()
        .flat_map(|view| &view.block)
        .for_each(|block| describe_block(&mut page, block));
    if let Some(operator) = snapshot.operator {
        page.one(
            "blocks_adopted_total",
            "The operator's blocks that the chain adopted.",
            operator.adopted,
        );
    }
    page.0
}

fn describe_ignored(page: &mut Page, ignored: &Ignored) {
    page.family(
        "source_ignored_total",
        "What a source said that its role may not.",
    );
    for source in ignored.sources() {
        for (kind, count) in &source.counts {
            let labels = [("source", &*source.source), ("kind", kind)];
            page.labelled("source_ignored_total", &labels, count);
        }
    }
}

fn describe_pool(page: &mut Page, pool: &PoolStatus) {
    page.one("chain_height", "The number of blocks.", pool.height);
    page.one("chain_tick", "The ledger's time.", pool.tick);
    page.one("pool_transactions", "Pending transactions.", pool.pending);
    page.one("pool_bytes", "Their bytes.", pool.bytes);
    page.one(
        "pool_waiting",
        "Transactions that wait for a parent.",
        pool.waiting,
    );
    page.family(
        "transactions_total",
        "Transactions since the last snapshot of the source, by what became of them.",
    );
    let journal = &pool.journal;
    for (outcome, count) in [
        ("admitted", journal.admitted),
        ("confirmed", journal.confirmed),
        ("refused", journal.refused),
        ("dropped", journal.dropped),
    ] {
        page.labelled("transactions_total", &[("outcome", outcome)], count);
    }
}

fn describe_block(page: &mut Page, block: &BuiltBlock) {
    page.one(
        "block_utility",
        "What the block earns under the valuation.",
        block.utility(),
    );
    page.one(
        "block_upper_bound",
        "What no block can exceed.",
        block.upper_bound(),
    );
    page.one(
        "block_certified",
        "1 if the utility is within epsilon of the bound.",
        u8::from(block.is_certified()),
    );
    page.one(
        "block_profit_lovelace",
        "What the block earns in money.",
        block.profit(),
    );
    page.one(
        "block_size_bytes",
        "Its bytes, fee transactions included.",
        block.size(),
    );
    page.one(
        "block_reserve_used_lovelace",
        "Liabilities and the fee transactions' fees.",
        block.reserve_used(),
    );
    page.one(
        "reserve_lovelace",
        "The reserve, capped at the operator's funds.",
        block.reserve,
    );
    page.one(
        "solve_seconds",
        "The time of the last solve.",
        block.solve_time.as_secs_f64(),
    );
    let listed = || {
        block
            .valued
            .tokens
            .iter()
            .zip(&block.earnings().taken)
            .filter(|(token, _)| token.terms.rate.is_some())
    };
    page.one(
        "stale_rates",
        "Tokens that are not bought because their rate is stale.",
        listed()
            .filter(|(token, _)| token.terms.age.is_stale())
            .count(),
    );
    page.family(
        "block_token_worth_lovelace",
        "What each rated token in the block is worth on its curve.",
    );
    for (token, taken) in listed() {
        let asset = token
            .asset
            .map(|asset| asset.to_string())
            .unwrap_or_default();
        page.labelled(
            "block_token_worth_lovelace",
            &[("token", &token.label), ("asset", &asset)],
            taken.worth,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::Page;

    #[test]
    fn a_label_cannot_end_itself_or_its_line() {
        let mut page = Page::default();
        page.labelled("x", &[("token", "a\"} 1\nb\\")], 2);
        assert_eq!(page.0, "babeltop_x{token=\"a\\\"} 1\\nb\\\\\"} 2\n");
    }
}
