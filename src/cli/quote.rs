//! `babeltop quote`: how many tokens to offer for a liability, and how long the offer waits.

use anyhow::{Context, ensure};
use serde::Serialize;
use serde_json::value::RawValue;

use super::output::{emit_line, say_notes};
use super::remote;
use crate::asset::serde_text::Text;
use crate::asset::{ADA_DECIMALS, AssetId, Decimal, Unit, hint_if_meant_as_ada, with_decimals};
use crate::config::Amount;
use crate::engine::{Settings, load};
use crate::feed::Source;
use crate::market::{Buyers, LivenessModel, MOST_DECIMALS, Market, Rate, Share};
use crate::seller::{Coverage, Holding, Quote};

/// The ways to write the rate of a buyer who refuses the token.
const REFUSALS: [&str; 5] = ["inf", "+inf", "infinity", "∞", "none"];

#[derive(clap::Args)]
pub(super) struct Args {
    /// Each buyer's rate in tokens for one ada; `inf` for one who refuses the token
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        required_unless_present = "from",
        conflicts_with = "from",
        value_parser = buyer_rate
    )]
    rates: Vec<BuyerRate>,
    /// Take the rates from a market: a URL or a recording
    #[arg(long, value_name = "SOURCE", requires = "token")]
    from: Option<Source>,
    /// The token's ticker or asset id
    #[arg(long, value_name = "NAME")]
    token: Option<String>,
    /// What the offer owes: 160000 or 0.16ada
    #[arg(long, value_name = "AMOUNT")]
    liability: Amount,
    /// The percentage of the buyers to attract
    #[arg(
        long,
        value_name = "PERCENT",
        default_value = "70",
        visible_alias = "percentile"
    )]
    coverage: Coverage,
    /// The token's decimals, with --rates
    #[arg(
        long,
        value_name = "N",
        default_value_t = ADA_DECIMALS,
        conflicts_with = "from",
        value_parser = clap::value_parser!(u8).range(..=i64::from(MOST_DECIMALS))
    )]
    decimals: u8,
    /// For the wait, take this share of the buyers to censor the token behind the lowest rates: 0.3
    /// or 30%
    #[arg(long, value_name = "SHARE", default_value = "0")]
    adversary: Share,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

/// Tokens for one ada; `None` for a buyer who refuses the token.
#[derive(Clone, Copy)]
struct BuyerRate(Option<Decimal>);

/// What to offer, and how long the offer is expected to wait.
struct Advice {
    token: Holding,
    quote: Quote,
    /// In the token's smallest units.
    quantity: u64,
    /// If each buyer settles offers only in its own blocks.
    rounds: Option<f64>,
    /// If a buyer publishes its batch for any issuer to include.
    rounds_relayed: Option<f64>,
}

/// `rate`, `amount` and `coverage` are JSON numbers with exactly their decimal digits.
#[derive(Serialize)]
struct AdviceJson {
    rate: Box<RawValue>,
    amount: Box<RawValue>,
    quantity: Text<u64>,
    liability: Text<u64>,
    coverage: Box<RawValue>,
    attracted: usize,
    buyers: usize,
    expected_rounds: Option<f64>,
    expected_rounds_relayed: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    asset: Option<AssetId>,
}

fn buyer_rate(text: &str) -> anyhow::Result<BuyerRate> {
    if REFUSALS.contains(&text.trim().to_lowercase().as_str()) {
        return Ok(BuyerRate(None));
    }

    let rate: Decimal = text.parse()?;
    ensure!(
        !rate.is_zero(),
        "a rate is above 0; write inf for a buyer who refuses the token"
    );
    Ok(BuyerRate(Some(rate)))
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    say_notes(hint_if_meant_as_ada("the liability", args.liability.0));

    let advice = advise(args)?;
    if args.json {
        emit_line(as_json(&advice, args)?)
    } else {
        emit_line(in_words(&advice, args))
    }
}

fn advise(args: &Args) -> anyhow::Result<Advice> {
    let (token, rates) = token_and_rates(args)?;
    let quote = Quote::for_coverage(&rates, args.coverage)?;
    let quantity = Rate::PerAda(quote.rate)
        .quantity_worth(args.liability.0, token.decimals)
        .context("the amount is too large")?;

    let without_relay = LivenessModel {
        buyers: quote.buyers,
        adversaries: args.adversary.of(quote.buyers),
        quality: 1.0,
        relays: false,
    };
    let with_relay = LivenessModel {
        relays: true,
        ..without_relay
    };
    Ok(Advice {
        token,
        quote,
        quantity,
        rounds: without_relay.expected_rounds(quote.attracted),
        rounds_relayed: with_relay.expected_rounds(quote.attracted),
    })
}

/// The token, and each buyer's rate for it.
fn token_and_rates(args: &Args) -> anyhow::Result<(Holding, Vec<Option<Decimal>>)> {
    let name = args.token.as_deref().unwrap_or("tokens");
    let Some(source) = &args.from else {
        let token = Holding {
            asset: None,
            label: crate::text::clean(name, 40),
            decimals: args.decimals,
        };
        let rates = args.rates.iter().map(|rate| rate.0).collect();
        return Ok((token, rates));
    };

    let (market, buyers) = published_by(source)?;
    let asset = market.find(name)?;
    Ok((Holding::of(asset, &market), buyers.rates_of(&asset)))
}

fn published_by(source: &Source) -> anyhow::Result<(Market, Buyers)> {
    if let Source::Url(url) = source {
        return remote::Market::at(url)?.rates();
    }

    let state = load(std::slice::from_ref(source), None, Settings::default())?;
    Ok((state.market(), Buyers::clone(state.buyers())))
}

fn in_words(advice: &Advice, args: &Args) -> String {
    let offer = advice.token.show(advice.quantity.into());
    let owed = Unit::Ada.show(args.liability.0);
    let Quote {
        rate,
        attracted,
        buyers,
    } = advice.quote;

    let wait = match (advice.rounds, advice.rounds_relayed) {
        (Some(rounds), Some(relayed)) => format!(
            "expected wait, if blocks have room: {rounds:.2} rounds, \
             or {relayed:.2} if a buyer publishes its batch"
        ),
        _ => "it may attract no honest buyer, and then never lands; raise the coverage".into(),
    };
    format!(
        "offer {offer} for {owed}: at {rate} per ada it attracts {attracted} of {buyers} buyers\n\
         {wait}"
    )
}

fn as_json(advice: &Advice, args: &Args) -> serde_json::Result<String> {
    let amount = with_decimals(advice.quantity.into(), advice.token.decimals);
    serde_json::to_string_pretty(&AdviceJson {
        rate: RawValue::from_string(advice.quote.rate.to_string())?,
        amount: RawValue::from_string(amount)?,
        quantity: Text(advice.quantity),
        liability: Text(args.liability.0),
        coverage: RawValue::from_string(args.coverage.0.to_string())?,
        attracted: advice.quote.attracted,
        buyers: advice.quote.buyers,
        expected_rounds: advice.rounds,
        expected_rounds_relayed: advice.rounds_relayed,
        asset: advice.token.asset,
    })
}
