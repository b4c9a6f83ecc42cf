//! The snapshot in Prometheus's text format.

mod treasury;

use std::fmt::{Display, Write};

use crate::builder::BuiltBlock;
use crate::engine::{Ignored, PoolStatus, Snapshot, SourceStatus};

#[derive(Default)]
struct MetricsPage(String);

impl MetricsPage {
    /// A name that ends in `_total` is a counter.
    fn family(&mut self, name: &str, help: &str) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.line(format_args!("# HELP babeltop_{name} {help}"));
        self.line(format_args!("# TYPE babeltop_{name} {kind}"));
    }

    /// A family of one sample, without labels.
    fn single(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, help);
        self.line(format_args!("babeltop_{name} {value}"));
    }

    fn labelled(&mut self, name: &str, labels: &[(&str, &str)], value: impl Display) {
        let mut pairs = Vec::new();
        for (label, text) in labels {
            pairs.push(format!("{label}=\"{}\"", escape(text)));
        }
        let pairs = pairs.join(",");
        self.line(format_args!("babeltop_{name}{{{pairs}}} {value}"));
    }

    fn line(&mut self, text: impl Display) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.0, "{text}");
    }
}

fn escape(label_value: &str) -> String {
    label_value
        .replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('\n', "\\n")
}

pub(super) fn render(snapshot: &Snapshot) -> String {
    let mut page = MetricsPage::default();
    page.single(
        "healthy",
        "1 if the process can do its job now.",
        u8::from(snapshot.health().is_well()),
    );
    describe_sources(&mut page, &snapshot.sources);
    describe_ignored(&mut page, &snapshot.ignored);
    page.single(
        "held_prices",
        "Tokens that are not bought because their price is in doubt.",
        snapshot.held_prices.len(),
    );
    if let Some(Ok(funds)) = snapshot.funds {
        page.single(
            "funds_lovelace",
            "The ada at the operator's address.",
            funds,
        );
    }
    if let Some(pool) = &snapshot.pool {
        describe_pool(&mut page, pool);
        treasury::describe(&mut page, &snapshot.treasury);
    }
    if let Some(block) = snapshot.block() {
        describe_block(&mut page, block);
        describe_tokens(&mut page, block);
    }
    if let Some(operator) = snapshot.operator {
        page.single(
            "blocks_adopted_total",
            "The operator's blocks that the chain adopted.",
            operator.adopted,
        );
    }
    page.0
}

fn describe_sources(page: &mut MetricsPage, sources: &[SourceStatus]) {
    page.family("source_up", "1 if the source is live.");
    for (index, source) in sources.iter().enumerate() {
        let index = index.to_string();
        let labels = [("index", &*index), ("source", &*source.name)];
        page.labelled("source_up", &labels, u8::from(source.state.is_well()));
    }
}

fn describe_ignored(page: &mut MetricsPage, ignored: &Ignored) {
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

fn describe_pool(page: &mut MetricsPage, pool: &PoolStatus) {
    page.single("chain_height", "The number of blocks.", pool.height);
    page.single("chain_tick", "The ledger's time.", pool.tick);
    page.single("pool_transactions", "Pending transactions.", pool.pending);
    page.single("pool_bytes", "Their bytes.", pool.bytes);
    page.single(
        "pool_waiting",
        "Transactions that wait for a parent.",
        pool.waiting,
    );
    page.family(
        "transactions_total",
        "Transactions since the last snapshot of the source, by what became of them.",
    );
    let journal = &pool.journal;
    let outcomes = [
        ("admitted", journal.admitted),
        ("confirmed", journal.confirmed),
        ("refused", journal.refused),
        ("dropped", journal.dropped),
    ];
    for (outcome, count) in outcomes {
        page.labelled("transactions_total", &[("outcome", outcome)], count);
    }
}

fn describe_block(page: &mut MetricsPage, block: &BuiltBlock) {
    page.single(
        "block_utility",
        "What the block earns under the valuation.",
        block.utility(),
    );
    page.single(
        "block_upper_bound",
        "What no block can exceed.",
        block.upper_bound(),
    );
    page.single(
        "block_certified",
        "1 if the utility is within epsilon of the bound.",
        u8::from(block.is_certified()),
    );
    page.single(
        "block_profit_lovelace",
        "What the block earns in money.",
        block.profit(),
    );
    page.single(
        "block_size_bytes",
        "Its bytes, fee transactions included.",
        block.size(),
    );
    page.single(
        "block_reserve_used_lovelace",
        "Liabilities and the fee transactions' fees.",
        block.reserve_used(),
    );
    page.single(
        "reserve_lovelace",
        "The reserve, capped at the operator's funds.",
        block.reserve,
    );
    page.single(
        "solve_seconds",
        "The time of the last solve.",
        block.solve_time.as_secs_f64(),
    );
}

fn describe_tokens(page: &mut MetricsPage, block: &BuiltBlock) {
    let tokens = &block.valued.tokens;
    let rated = tokens.iter().filter(|token| token.terms.rate.is_some());
    let stale = rated.filter(|token| token.terms.age.is_stale());
    page.single(
        "stale_rates",
        "Tokens that are not bought because their rate is stale.",
        stale.count(),
    );

    page.family(
        "block_token_worth_lovelace",
        "What each rated token in the block is worth on its curve.",
    );
    for (token, taken) in tokens.iter().zip(&block.earnings().taken) {
        if token.terms.rate.is_none() {
            continue;
        }
        let asset = match token.asset {
            Some(asset) => asset.to_string(),
            None => String::new(),
        };
        let labels = [("token", &*token.label), ("asset", &*asset)];
        page.labelled("block_token_worth_lovelace", &labels, taken.worth);
    }
}

#[cfg(test)]
mod tests {
    use super::MetricsPage;

    #[test]
    fn a_label_cannot_end_itself_or_its_line() {
        let mut page = MetricsPage::default();
        page.labelled("x", &[("token", "a\"} 1\nb\\")], 2);
        assert_eq!(page.0, "babeltop_x{token=\"a\\\"} 1\\nb\\\\\"} 2\n");
    }
}
