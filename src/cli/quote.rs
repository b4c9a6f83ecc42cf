//! `babeltop quote`

use anyhow::{Context, anyhow};
use serde::Serialize;
use serde_json::value::RawValue;

use super::output::{emit, say_notes};
use crate::asset::serde_text::Text;
use crate::asset::{ADA_DECIMALS, AssetId, Decimal, Unit, hint_if_meant_as_ada, with_decimals};
use crate::config::Amount;
use crate::engine::{Settings, load};
use crate::feed::Source;
use crate::market::{LivenessModel, MOST_DECIMALS, Rate, Share};
use crate::seller::{Coverage, Holding, Quote};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Each buyer's rate in tokens for one ada; `inf` for one who refuses the token
    #[arg(long, value_name = "LIST", value_delimiter = ',', required_unless_present = "from", conflicts_with = "from", value_parser = asked)]
    rates: Vec<Asked>,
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
    #[arg(long, value_name = "N", default_value_t = ADA_DECIMALS, conflicts_with = "from", value_parser = clap::value_parser!(u8).range(..=i64::from(MOST_DECIMALS)))]
    decimals: u8,
    /// For the wait, take this share of the buyers to censor the token behind the lowest rates: 0.3 or 30%
    #[arg(long, value_name = "SHARE", default_value = "0")]
    adversary: Share,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy)]
struct Asked(Option<Decimal>);

/// `rate`, `amount` and `coverage` are JSON numbers with exactly their decimal digits.
#[derive(Serialize)]
struct Answer {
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

fn asked(text: &str) -> Result<Asked, String> {
    if ["inf", "+inf", "infinity", "∞", "none"].contains(&text.trim().to_lowercase().as_str()) {
        return Ok(Asked(None));
    }
    let rate: Decimal = text.parse().map_err(|error| format!("{error}"))?;
    if rate.is_zero() {
        Err("a rate is above 0; write inf for a buyer who refuses the token".into())
    } else {
        Ok(Asked(Some(rate)))
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    say_notes(hint_if_meant_as_ada("the liability", args.liability.0));
    let (token, rates) = rates(args)?;
    let quote = Quote::for_coverage(&rates, args.coverage).map_err(|cause| anyhow!(cause))?;
    let quantity = Rate::PerAda(quote.rate)
        .quantity_worth(args.liability.0, token.decimals)
        .context("the amount is too large")?;
    let [own_block, relayed] = [false, true].map(|relays| {
        LivenessModel {
            buyers: quote.buyers,
            adversaries: args.adversary.of(quote.buyers),
            quality: 1.0,
            relays,
        }
        .expected_rounds(quote.attracted)
    });
    if !args.json {
        let wait = own_block.zip(relayed).map_or_else(
            || "it may attract no honest buyer, and then never lands; raise the coverage".into(),
            |(own_block, relayed)| format!("expected wait, if blocks have room: {own_block:.2} rounds, or {relayed:.2} if a buyer publishes its batch"),
        );
        let (offer, owed) = (
            token.show(quantity.into()),
            Unit::Ada.show(args.liability.0),
        );
        let Quote {
            rate,
            attracted,
            buyers,
        } = quote;
        return emit(None, |out| {
            writeln!(
                out,
                "offer {offer} for {owed}: at {rate} per ada it attracts {attracted} of {buyers} buyers\n{wait}"
            )
        });
    }
    let answer = Answer {
        rate: RawValue::from_string(quote.rate.to_string())?,
        amount: RawValue::from_string(with_decimals(quantity.into(), token.decimals))?,
        quantity: Text(quantity),
        liability: Text(args.liability.0),
        coverage: RawValue::from_string(args.coverage.0.to_string())?,
        attracted: quote.attracted,
        buyers: quote.buyers,
        expected_rounds: own_block,
        expected_rounds_relayed: relayed,
        asset: token.asset,
    };
    emit(None, |out| {
        writeln!(out, "{}", serde_json::to_string_pretty(&answer)?)
    })
}

fn rates(args: &Args) -> anyhow::Result<(Holding, Vec<Option<Decimal>>)> {
    let name = args.token.as_deref().unwrap_or("tokens");
    let Some(source) = &args.from else {
        let token = Holding {
            asset: None,
            label: crate::text::clean(name, 40),
            decimals: args.decimals,
        };
        return Ok((token, args.rates.iter().map(|asked| asked.0).collect()));
    };
    let (market, buyers) = match source {
        Source::Url(url) => super::remote::Market::at(url)?.rates()?,
        _ => load(std::slice::from_ref(source), None, Settings::default())
            .map(|state| (state.market(), (**state.buyers()).clone()))?,
    };
    let asset = market.find(name).map_err(|cause| anyhow!(cause))?;
    Ok((Holding::of(asset, &market), buyers.rates_of(&asset)))
}
