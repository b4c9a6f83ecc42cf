//! What `pay` and `swap` share: a wallet on a live market, its fee, and the wait for a block.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::output::{emit, say};
use super::remote::Market;
use crate::asset::{Address, Bundle, Decimal, SecretKey, TxId, Unit};
use crate::chain::paper::{Transaction, address_of};
use crate::chain::{LedgerModel, Output, OutputRef, Validity};
use crate::config::Span;
use crate::feed::Url;
use crate::feed::protocol::{Parameters, Receipt, Status, Submission};
use crate::files::read_key;
use crate::market::{self, Buyers, Rate};
use crate::seller::{Coverage, FeeToken, Holding, Quote, Transfer, TransferError};
use crate::text::clean;

const ASK_EVERY: Duration = Duration::from_millis(250);
const BUSY: &str =
    "; a pending transaction spends its other funds (`swap cancel` withdraws a swap)";

#[derive(clap::Args)]
pub(super) struct SendOptions {
    /// The market
    #[arg(long, value_name = "URL")]
    pub from: Url,
    /// Your key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// What to pay the fee in [default: what is sent; for a swap, ada if you have enough]
    #[arg(long, value_name = "NAME")]
    pub fee_token: Option<String>,
    /// The percentage of the buyers that a fee in tokens is to attract
    #[arg(
        long,
        value_name = "PERCENT",
        default_value = "70",
        visible_alias = "percentile"
    )]
    coverage: Coverage,
    /// Refuse to pay a fee of more than this many whole units
    #[arg(long, value_name = "AMOUNT")]
    max_fee: Option<Decimal>,
    /// The rounds after which the transaction expires
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Stop waiting after this long; 0s does not wait [default: until it expires; for `swap make`, 0s]
    #[arg(long, value_name = "DURATION")]
    pub wait: Option<Span>,
    /// Write JSON
    #[arg(long)]
    pub json: bool,
}

pub(super) struct Sender<'a> {
    options: &'a SendOptions,
    key: SecretKey,
    pub server: Market,
    pub market: market::Market,
    pub model: LedgerModel,
    buyers: Buyers,
    chain: Parameters,
    pub coins: Vec<(OutputRef, Bundle)>,
    /// Those that a pending transaction spends.
    pub busy_coins: Vec<(OutputRef, Bundle)>,
}

/// A transaction that the market has accepted.
pub(super) struct Sent {
    pub signed: Transaction,
    fee_in: Holding,
    offered: i128,
}

impl<'a> Sender<'a> {
    pub(super) fn open(options: &'a SendOptions) -> anyhow::Result<Self> {
        let (key, server) = (read_key(&options.key)?, Market::at(&options.from)?);
        let ((market, buyers), chain) =
            (server.rates()?, server.get::<Parameters>("/v1/parameters")?);
        let model = LedgerModel::of_ledger(&chain.ledger).with_context(|| {
            format!(
                "nothing can be sent on the {} ledger",
                clean(&chain.ledger, 20)
            )
        })?;
        let (busy, free): (Vec<_>, Vec<_>) = server
            .outputs(&address_of(&key.public()))?
            .into_iter()
            .partition(|owned| owned.pending);
        let [coins, busy_coins] = [free, busy].map(|outputs| {
            outputs
                .into_iter()
                .map(|owned| (owned.listed.at, owned.listed.output.value))
                .collect()
        });
        Ok(Self {
            options,
            key,
            server,
            market,
            model,
            buyers,
            chain,
            coins,
            busy_coins,
        })
    }

    pub(super) fn address(&self) -> Address {
        address_of(&self.key.public())
    }

    pub(super) fn holding(&self, name: &str) -> anyhow::Result<Holding> {
        Holding::named(name, &self.market).map_err(|cause| anyhow!(cause))
    }

    /// An amount above zero, in whole units, as a bundle.
    pub(super) fn amount(&self, name: &str, amount: Decimal) -> anyhow::Result<Bundle> {
        let holding = self.holding(name)?;
        let quantity = holding.quantity(amount).map_err(|cause| anyhow!(cause))?;
        ensure!(quantity > 0, "the amount is zero");
        Ok(holding.put(Bundle::default(), quantity.into()))
    }

    pub(super) fn transfer(&self, outputs: Vec<Output>) -> Transfer<'_> {
        let ticks = self
            .chain
            .round_ticks
            .saturating_mul(self.options.rounds.into());
        let validity = Validity {
            from: None,
            until: Some(self.chain.tick.saturating_add(ticks)),
        };
        Transfer {
            validity,
            ..Transfer::new(self.model, &self.key, &self.coins, outputs)
        }
    }

    /// What the wallet cannot spend otherwise while `sent` is pending.
    pub(super) fn tied_up_by(&self, sent: &Sent) -> anyhow::Result<Bundle> {
        let is_spent = |at: &OutputRef| {
            sent.signed
                .body
                .inputs
                .iter()
                .any(|input| input.output == *at)
        };
        Ok(Bundle::sum(
            self.coins
                .iter()
                .filter(|(at, _)| is_spent(at))
                .map(|(_, value)| value),
        )?)
    }

    /// Pays the fee in `--fee-token`, or else in the first of `usual` with which the transfer can be made.
    pub(super) fn send(
        &self,
        transfer: &Transfer,
        usual: &[Holding],
        what: &str,
    ) -> anyhow::Result<Sent> {
        let chosen = self
            .options
            .fee_token
            .as_deref()
            .map(|name| self.holding(name))
            .transpose()?;
        let choices = if chosen.is_some() {
            chosen.as_slice()
        } else {
            usual
        };
        let tries = choices.iter().map(|fee_in| self.sign(transfer, fee_in));
        let sent = tries.reduce(|first, next| first.or_else(|error| next.or(Err(error))));
        let sent = sent.context("give --fee-token")??;
        let Sent {
            signed,
            fee_in,
            offered,
        } = &sent;
        if let Some(most) = self.options.max_fee {
            let most = fee_in.quantity(most).map_err(|cause| anyhow!(cause))?;
            ensure!(
                *offered <= most.into(),
                "the fee would be {}, over --max-fee; nothing was sent",
                fee_in.show(*offered)
            );
        }
        self.server.post::<IgnoredAny>(
            "/v1/transactions",
            &Submission {
                txs: vec![hex::encode(signed.encode())],
            },
        )?;
        let (id, fee) = (signed.id(), Unit::Ada.show(signed.body.fee));
        say(format_args!(
            "{what} as {id}, offering {} for its fee of {fee}",
            fee_in.show(*offered)
        ));
        Ok(sent)
    }

    fn sign(&self, transfer: &Transfer, fee_in: &Holding) -> anyhow::Result<Sent> {
        let transfer = Transfer {
            fee_token: self.fee_token(fee_in)?,
            ..transfer.clone()
        };
        let busy = if self.busy_coins.is_empty() { "" } else { BUSY };
        let signed = transfer
            .sign(&self.chain.parameters)
            .map_err(|error| match error {
                TransferError::Short(missing) => {
                    anyhow!(
                        "the wallet is {} short, the fee included{busy}",
                        Holding::show_all(&missing, &self.market)
                    )
                }
                TransferError::Empty => anyhow!("{error}{busy}"),
                other => other.into(),
            })?;
        let babel = fee_in.asset.zip(signed.body.outputs.last());
        let offered = babel.map_or(signed.body.fee.into(), |(asset, babel)| {
            babel.value.quantity(&asset)
        });
        Ok(Sent {
            signed,
            fee_in: fee_in.clone(),
            offered,
        })
    }

    fn fee_token(&self, holding: &Holding) -> anyhow::Result<Option<FeeToken>> {
        let Some(asset) = holding.asset else {
            return Ok(None);
        };
        let quote = Quote::for_coverage(&self.buyers.rates_of(&asset), self.options.coverage)
            .map_err(|cause| anyhow!("{}: {cause}", holding.label))?;
        Ok(Some(FeeToken {
            asset,
            decimals: holding.decimals,
            rate: Rate::PerAda(quote.rate),
        }))
    }

    /// Waits for at most `limit`, and writes the outcome. `swap` names the swap output that it makes, if any.
    pub(super) fn report(
        &self,
        sent: &Sent,
        limit: Option<Duration>,
        swap: Option<OutputRef>,
    ) -> anyhow::Result<()> {
        let id = sent.signed.id();
        let height = self.wait_for_block(id, limit)?;
        let mut answer: Value = json!({
            "id": id,
            "height": height,
            "fee": sent.signed.body.fee.to_string(),
            "fee_asset": sent.fee_in.asset,
            "fee_quantity": sent.offered.to_string(),
        });
        if let Some(swap) = swap {
            answer["swap"] = json!(swap);
        }
        let name = swap.map_or(id.to_string(), |swap| swap.to_string());
        emit(None, |out| match (self.options.json, height) {
            (true, _) => writeln!(out, "{answer:#}"),
            (false, Some(height)) => writeln!(out, "{name} is in block {height}"),
            (false, None) => writeln!(out, "{name} is pending"),
        })
    }

    /// The height of its block, or `None` if there is no time to wait at all.
    fn wait_for_block(&self, id: TxId, limit: Option<Duration>) -> anyhow::Result<Option<u64>> {
        let started = Instant::now();
        while limit.is_none_or(|limit| started.elapsed() < limit) {
            let receipt = self
                .server
                .get::<Receipt>(&format!("/v1/transactions/{id}"));
            match receipt
                .with_context(|| {
                    format!("{id} was sent and may still land, but its status cannot be had")
                })?
                .status
            {
                Status::Confirmed { height } => return Ok(Some(height)),
                Status::Pending | Status::Waiting => std::thread::sleep(ASK_EVERY),
                Status::Refused { reason } | Status::Dropped { reason } => {
                    bail!(
                        "{id} will not land, and nothing was paid: {}",
                        clean(&reason, 300)
                    )
                }
                Status::Unknown => bail!("the market no longer knows {id}"),
            }
        }
        ensure!(
            limit == Some(Duration::ZERO),
            "{id} is still pending, and may yet land"
        );
        Ok(None)
    }
}
