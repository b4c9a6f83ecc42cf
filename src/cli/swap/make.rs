//! `babeltop swap make`: offers one asset, or some data, for another.

use anyhow::{Context, ensure};

use crate::asset::{Address, Bundle};
use crate::chain::paper::{Script, Transaction};
use crate::chain::{LedgerModel, OutputRef};
use crate::cli::output::say;
use crate::cli::remote;
use crate::cli::sending::{Payer, SendOptions, bundle_of};
use crate::cli::wallet::{NamedAmount, named_amount};
use crate::feed::protocol::PolicyScript;
use crate::seller::{Holding, SwapTerms, Transfer, is_fee_offer};

#[derive(clap::Args)]
pub(in crate::cli) struct MakeArgs {
    /// What you give, in whole units: DJED=10
    #[arg(
        long,
        value_name = "NAME=AMOUNT",
        value_parser = named_amount,
        required_unless_present = "data"
    )]
    give: Option<NamedAmount>,
    /// What you want for it: ada=21
    #[arg(long, value_name = "NAME=AMOUNT", value_parser = named_amount)]
    want: NamedAmount,
    /// Text for the output to carry
    #[arg(
        long,
        value_name = "TEXT",
        value_parser = clap::builder::NonEmptyStringValueParser::new()
    )]
    data: Option<String>,
    /// Only the key of this address can take it
    #[arg(long = "for", value_name = "ADDRESS", value_parser = remote::address)]
    taker: Option<Address>,
    #[command(flatten)]
    sending: SendOptions,
}

pub(super) fn make(args: &MakeArgs) -> anyhow::Result<()> {
    let payer = Payer::open(&args.sending)?;

    let mut given = None;
    let mut gives = Bundle::default();
    if let Some(give) = &args.give {
        let holding = payer.holding(&give.name)?;
        gives = bundle_of(&holding, give.amount)?;
        given = Some(holding);
    }
    let wanted = payer.holding(&args.want.name)?;
    let wants = bundle_of(&wanted, args.want.amount)?;

    ensure!(
        given.as_ref() != Some(&wanted),
        "a swap is between two different assets"
    );
    ensure!(
        args.taker.is_none() || payer.model == LedgerModel::Outputs,
        "on the account ledger a swap is a temporary anonymous account, \
         which cannot be locked to a key"
    );

    let summary = format!("offered {} for {}", payer.show(&gives), payer.show(&wants));
    let terms = SwapTerms {
        gives,
        wants,
        data: args.data.as_deref().unwrap_or_default().as_bytes(),
        taker: args.taker.clone().unwrap_or_default(),
    };
    let transfer = Transfer {
        scripts: scripts_to_owe(&wanted, &payer)?,
        ..payer.transfer(terms.outputs(payer.address())?)
    };

    let mut fee_choices = vec![Holding::ada()];
    fee_choices.extend(given);
    let sent = payer.send(&transfer, &fee_choices, &summary)?;
    say_what_follows(&sent.tx, &payer)?;

    let swap = OutputRef {
        tx: sent.tx.id(),
        index: payer.model.index_of_first_output(&sent.tx.body),
    };
    payer.report_swap(&sent, swap)
}

/// The script that a liability in this asset needs; none for ada.
fn scripts_to_owe(wanted: &Holding, payer: &Payer) -> anyhow::Result<Vec<Script>> {
    let Some(asset) = wanted.asset else {
        return Ok(Vec::new());
    };
    let policy = asset.policy();

    let known: PolicyScript = payer.server.get(&format!("/v1/policies/{policy}"))?;
    let script = Script::of_policy(policy, &known.script)
        .context("the market gave the script of another policy")?;
    ensure!(
        script.lets_anybody_pair(),
        "the policy of {} forbids a liability in it, so no swap can want it",
        wanted.label
    );
    Ok(vec![script])
}

/// What the maker of `tx` might not expect.
fn say_what_follows(tx: &Transaction, payer: &Payer) -> anyhow::Result<()> {
    let tied_up = payer.show(&payer.tied_up_by(tx)?);
    let until = tx.body.validity.until.unwrap_or_default();
    say(format_args!(
        "note: it ties up {tied_up} until it is taken, cancelled, or expires at tick {until}"
    ));

    if let Some(swap_output) = tx.body.outputs.first()
        && is_fee_offer(swap_output, tx.body.fee)
    {
        say(
            "note: it wants no more ada than its fee, so it is a fee offer, \
             which `swap list` leaves out",
        );
    }
    Ok(())
}
