//! Waits for a sent transaction's block, and writes what became of it.

use std::fmt::Display;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use serde_json::{Value, json};

use super::{Payer, SignedTransfer};
use crate::asset::TxId;
use crate::chain::OutputRef;
use crate::cli::output::emit_line;
use crate::config::Span;
use crate::feed::protocol::{Receipt, Status};
use crate::text::clean;

const ASK_EVERY: Duration = Duration::from_millis(250);
const REASON_CHARS: usize = 300;

impl Payer<'_> {
    /// Without `--wait`, it waits until the transaction lands or expires.
    pub(in crate::cli) fn report(&self, sent: &SignedTransfer) -> anyhow::Result<()> {
        let id = sent.tx.id();
        let limit = self.options.wait.map(|Span(limit)| limit);
        let height = self.wait_for_block(id, limit)?;

        if self.options.json {
            return emit_line(format_args!("{:#}", as_json(sent, height)));
        }
        emit_line(in_words(id, height))
    }

    /// Without `--wait` it does not wait, since a swap lands only once somebody takes it.
    pub(in crate::cli) fn report_swap(
        &self,
        sent: &SignedTransfer,
        swap: OutputRef,
    ) -> anyhow::Result<()> {
        let Span(limit) = self.options.wait.unwrap_or(Span(Duration::ZERO));
        let height = self.wait_for_block(sent.tx.id(), Some(limit))?;

        if self.options.json {
            let mut outcome = as_json(sent, height);
            outcome["swap"] = json!(swap);
            return emit_line(format_args!("{outcome:#}"));
        }
        emit_line(in_words(swap, height))
    }

    /// The height of its block, or `None` if there is no time to wait at all.
    fn wait_for_block(&self, id: TxId, limit: Option<Duration>) -> anyhow::Result<Option<u64>> {
        if limit == Some(Duration::ZERO) {
            return Ok(None);
        }

        let started = Instant::now();
        while limit.is_none_or(|limit| started.elapsed() < limit) {
            match self.status_of(id)? {
                Status::Confirmed { height } => return Ok(Some(height)),
                Status::Pending | Status::Waiting => std::thread::sleep(ASK_EVERY),
                Status::Refused { reason } | Status::Dropped { reason } => {
                    let reason = clean(&reason, REASON_CHARS);
                    bail!("{id} will not land, and nothing was paid: {reason}")
                }
                Status::Unknown => bail!("the market no longer knows {id}"),
            }
        }
        bail!("{id} is still pending, and may yet land")
    }

    fn status_of(&self, id: TxId) -> anyhow::Result<Status> {
        let route = format!("/v1/transactions/{id}");
        let receipt: Receipt = self.server.get(&route).with_context(|| {
            format!("{id} was sent and may still land, but its status cannot be had")
        })?;
        Ok(receipt.status)
    }
}

fn as_json(sent: &SignedTransfer, height: Option<u64>) -> Value {
    json!({
        "id": sent.tx.id(),
        "height": height,
        "fee": sent.tx.body.fee.to_string(),
        "fee_asset": sent.fee_in.asset,
        "fee_quantity": sent.fee_quantity.to_string(),
    })
}

fn in_words(name: impl Display, height: Option<u64>) -> String {
    match height {
        Some(height) => format!("{name} is in block {height}"),
        None => format!("{name} is pending"),
    }
}
