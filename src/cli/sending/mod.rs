//! What `pay` and `swap` share: a wallet on a live market, which signs a transfer, pays its fee and
//! sends it.

mod outcome;

use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use serde::de::IgnoredAny;

use super::output::say;
use super::remote;
use crate::asset::{Address, Bundle, Decimal, Overflow, Quantity, SecretKey, Unit};
use crate::chain::paper::{Transaction, address_of};
use crate::chain::{LedgerModel, Output, OutputRef, Validity};
use crate::config::Span;
use crate::feed::Url;
use crate::feed::protocol::{Parameters, Submission};
use crate::files::read_key;
use crate::market::{Buyers, Market, Rate};
use crate::seller::{Coverage, FeeToken, Holding, Quote, Transfer, TransferError};
use crate::text::clean;

const BUSY_HINT: &str =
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
    fee_token: Option<String>,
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
    #[arg(
        long,
        value_name = "N",
        default_value_t = 50,
        value_parser = clap::value_parser!(u32).range(1..)
    )]
    rounds: u32,
    /// Stop waiting after this long; 0s does not wait [default: until it expires; for `swap make`,
    /// 0s]
    #[arg(long, value_name = "DURATION")]
    wait: Option<Span>,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

/// A key's wallet, and the market as it stood when the command began.
pub(super) struct Payer<'a> {
    options: &'a SendOptions,
    key: SecretKey,
    pub server: remote::Market,
    pub model: LedgerModel,
    market: Market,
    buyers: Buyers,
    chain: Parameters,
    /// The outputs that are free to spend.
    pub coins: Vec<(OutputRef, Bundle)>,
    /// The outputs that a pending transaction spends.
    pub busy_coins: Vec<(OutputRef, Bundle)>,
}

/// A signed transaction, and how it pays its fee.
pub(super) struct SignedTransfer {
    pub tx: Transaction,
    fee_in: Holding,
    /// In the smallest units of `fee_in`.
    fee_quantity: Quantity,
}

impl<'a> Payer<'a> {
    pub(super) fn open(options: &'a SendOptions) -> anyhow::Result<Self> {
        let key = read_key(&options.key)?;
        let server = remote::Market::at(&options.from)?;
        let (market, buyers) = server.rates()?;

        let chain: Parameters = server.get("/v1/parameters")?;
        let model = LedgerModel::of_ledger(&chain.ledger).with_context(|| {
            let ledger = clean(&chain.ledger, 20);
            format!("nothing can be sent on the {ledger} ledger")
        })?;

        let mut coins = Vec::new();
        let mut busy_coins = Vec::new();
        for owned in server.outputs(&address_of(&key.public()))? {
            let coin = (owned.listed.at, owned.listed.output.value);
            if owned.pending {
                busy_coins.push(coin);
            } else {
                coins.push(coin);
            }
        }

        Ok(Self {
            options,
            key,
            server,
            model,
            market,
            buyers,
            chain,
            coins,
            busy_coins,
        })
    }

    pub(super) fn address(&self) -> Address {
        address_of(&self.key.public())
    }

    /// What `name` means on this market: ada or a token.
    pub(super) fn holding(&self, name: &str) -> anyhow::Result<Holding> {
        Ok(Holding::named(name, &self.market)?)
    }

    /// Ada, and each token in `value`.
    pub(super) fn holdings_in(&self, value: &Bundle) -> Vec<Holding> {
        let held = Holding::all_in(value, &self.market);
        held.into_iter().map(|(holding, _)| holding).collect()
    }

    pub(super) fn show(&self, value: &Bundle) -> String {
        Holding::show_all(value, &self.market)
    }

    /// A transfer from the free coins to `outputs`, which expires after `--rounds`.
    pub(super) fn transfer(&self, outputs: Vec<Output>) -> Transfer<'_> {
        let rounds = self.options.rounds.into();
        let lifetime = self.chain.round_ticks.saturating_mul(rounds);
        let validity = Validity {
            from: None,
            until: Some(self.chain.tick.saturating_add(lifetime)),
        };
        Transfer {
            validity,
            ..Transfer::new(self.model, &self.key, &self.coins, outputs)
        }
    }

    /// What the wallet cannot spend otherwise while `tx` is pending.
    pub(super) fn tied_up_by(&self, tx: &Transaction) -> Result<Bundle, Overflow> {
        let is_spent = |at: &OutputRef| tx.body.inputs.iter().any(|input| input.output == *at);
        let spent = self.coins.iter().filter(|(at, _)| is_spent(at));
        Bundle::sum(spent.map(|(_, value)| value))
    }

    /// Signs `transfer`, posts it to the market and says so, beginning with `summary`.
    ///
    /// The fee is paid in `--fee-token`, or else in the first of `fee_choices` that works.
    pub(super) fn send(
        &self,
        transfer: &Transfer,
        fee_choices: &[Holding],
        summary: &str,
    ) -> anyhow::Result<SignedTransfer> {
        let signed = match &self.options.fee_token {
            Some(name) => self.sign(transfer, &self.holding(name)?)?,
            None => self.sign_with_any(transfer, fee_choices)?,
        };
        self.check_max_fee(&signed)?;

        let submission = Submission {
            txs: vec![hex::encode(signed.tx.encode())],
        };
        self.server
            .post::<IgnoredAny>("/v1/transactions", &submission)?;

        let id = signed.tx.id();
        let offered = signed.fee_in.show(signed.fee_quantity);
        let fee = Unit::Ada.show(signed.tx.body.fee);
        say(format_args!(
            "{summary} as {id}, offering {offered} for its fee of {fee}"
        ));
        Ok(signed)
    }

    fn check_max_fee(&self, signed: &SignedTransfer) -> anyhow::Result<()> {
        let Some(max_fee) = self.options.max_fee else {
            return Ok(());
        };
        let fee_in = &signed.fee_in;
        let most = fee_in.quantity(max_fee)?;
        ensure!(
            signed.fee_quantity <= most.into(),
            "the fee would be {}, over --max-fee; nothing was sent",
            fee_in.show(signed.fee_quantity)
        );
        Ok(())
    }

    /// If no choice works, the error is that of the first, which is the preferred one.
    fn sign_with_any(
        &self,
        transfer: &Transfer,
        fee_choices: &[Holding],
    ) -> anyhow::Result<SignedTransfer> {
        let (preferred, others) = fee_choices.split_first().context("give --fee-token")?;
        let error = match self.sign(transfer, preferred) {
            Ok(signed) => return Ok(signed),
            Err(error) => error,
        };

        for fee_in in others {
            if let Ok(signed) = self.sign(transfer, fee_in) {
                return Ok(signed);
            }
        }
        Err(error)
    }

    fn sign(&self, transfer: &Transfer, fee_in: &Holding) -> anyhow::Result<SignedTransfer> {
        let transfer = Transfer {
            fee_token: self.fee_token(fee_in)?,
            ..transfer.clone()
        };
        let tx = transfer
            .sign(&self.chain.parameters)
            .map_err(|error| self.explain(error))?;

        // A fee in tokens is offered by the last output.
        let fee_quantity = match (fee_in.asset, tx.body.outputs.last()) {
            (Some(asset), Some(babel_output)) => babel_output.value.quantity(&asset),
            _ => tx.body.fee.into(),
        };
        Ok(SignedTransfer {
            tx,
            fee_in: fee_in.clone(),
            fee_quantity,
        })
    }

    /// Puts amounts in the market's words, and points out funds that are only tied up.
    fn explain(&self, error: TransferError) -> anyhow::Error {
        let hint = if self.busy_coins.is_empty() {
            ""
        } else {
            BUSY_HINT
        };
        match error {
            TransferError::Short(missing) => {
                let missing = self.show(&missing);
                anyhow!("the wallet is {missing} short, the fee included{hint}")
            }
            TransferError::Empty => anyhow!("{error}{hint}"),
            other => other.into(),
        }
    }

    /// The token at the rate that attracts `--coverage` of the buyers; `None` for ada.
    fn fee_token(&self, holding: &Holding) -> anyhow::Result<Option<FeeToken>> {
        let Some(asset) = holding.asset else {
            return Ok(None);
        };
        let rates = self.buyers.rates_of(&asset);
        let quote = Quote::for_coverage(&rates, self.options.coverage)
            .map_err(|cause| anyhow!("{}: {cause}", holding.label))?;
        Ok(Some(FeeToken {
            asset,
            decimals: holding.decimals,
            rate: Rate::PerAda(quote.rate),
        }))
    }
}

/// An amount above zero, in whole units, as a bundle.
pub(super) fn bundle_of(holding: &Holding, amount: Decimal) -> anyhow::Result<Bundle> {
    let quantity = holding.quantity(amount)?;
    ensure!(quantity > 0, "the amount is zero");
    Ok(holding.put(Bundle::default(), quantity.into()))
}
