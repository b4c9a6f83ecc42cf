//! `babeltop swap`

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use serde_json::{Value, json};

use super::output::{emit, say};
use super::remote;
use super::sending::{SendOptions, Sender};
use super::wallet::named_amount;
use crate::asset::{Address, Bundle, Decimal};
use crate::chain::Settlement;
use crate::chain::paper::Script;
use crate::chain::{LedgerModel, OutputRef};
use crate::engine::{Settings, State, load};
use crate::feed::Source;
use crate::feed::protocol::PolicyScript;
use crate::mempool::Mempool;
use crate::seller::{Holding, OpenSwap, SwapTerms, Transfer, is_fee_offer};
use crate::text::clean;

/// Enough that nobody can grind a worse swap with the same start.
const ID_DIGITS: usize = 20;
const DATA_CHARS: usize = 60;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Offer one asset, or some data, for another
    Make(MakeArgs),
    /// List the swaps and services on offer
    List(ListArgs),
    /// Pay what a swap wants, and get what it gives
    Take(NamedArgs),
    /// Withdraw your swap, by spending its input again
    Cancel(NamedArgs),
}

#[derive(clap::Args)]
pub(super) struct MakeArgs {
    /// What you give, in whole units: DJED=10
    #[arg(long, value_name = "NAME=AMOUNT", value_parser = named_amount, required_unless_present = "data")]
    give: Option<(String, Decimal)>,
    /// What you want for it: ada=21
    #[arg(long, value_name = "NAME=AMOUNT", value_parser = named_amount)]
    want: (String, Decimal),
    /// Text for the output to carry
    #[arg(long, value_name = "TEXT", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    data: Option<String>,
    /// Only the key of this address can take it
    #[arg(long = "for", value_name = "ADDRESS", value_parser = remote::address)]
    taker: Option<Address>,
    #[command(flatten)]
    sending: SendOptions,
}

#[derive(clap::Args)]
pub(super) struct ListArgs {
    /// The market: a URL or a recording
    #[arg(long, value_name = "SOURCE")]
    from: Source,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub(super) struct NamedArgs {
    /// The swap, as `swap list` names it
    #[arg(value_name = "SWAP")]
    swap: String,
    #[command(flatten)]
    sending: SendOptions,
}

pub(super) fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Make(args) => make(args),
        Command::List(args) => list(args),
        Command::Take(args) => take(args),
        Command::Cancel(args) => cancel(args),
    }
}

fn make(args: &MakeArgs) -> anyhow::Result<()> {
    let sender = Sender::open(&args.sending)?;
    let gives = args
        .give
        .as_ref()
        .map_or(Ok(Bundle::default()), |(name, amount)| {
            sender.amount(name, *amount)
        })?;
    let (wanted, wants) = (
        sender.holding(&args.want.0)?,
        sender.amount(&args.want.0, args.want.1)?,
    );
    let given = args
        .give
        .as_ref()
        .map(|(name, _)| sender.holding(name))
        .transpose()?;
    ensure!(
        given.as_ref() != Some(&wanted),
        "a swap is between two different assets"
    );
    ensure!(
        args.taker.is_none() || sender.model == LedgerModel::Outputs,
        "on the account ledger a swap is a temporary anonymous account, which cannot be locked to a key"
    );
    let what = format!(
        "offered {} for {}",
        Holding::show_all(&gives, &sender.market),
        Holding::show_all(&wants, &sender.market)
    );
    let data = args.data.as_deref().unwrap_or_default().as_bytes();
    let terms = SwapTerms {
        gives,
        wants,
        data,
        taker: args.taker.clone().unwrap_or_default(),
    };
    let transfer = Transfer {
        scripts: policy_of(&wanted, &sender)?,
        ..sender.transfer(terms.outputs(sender.address())?)
    };
    let sent = sender.send(
        &transfer,
        &[Some(Holding::ada()), given]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>(),
        &what,
    )?;
    let (body, tied_up) = (
        &sent.signed.body,
        Holding::show_all(&sender.tied_up_by(&sent)?, &sender.market),
    );
    let until = body.validity.until.unwrap_or_default();
    say(format_args!(
        "note: it ties up {tied_up} until it is taken, cancelled, or expires at tick {until}"
    ));
    if transfer
        .outputs
        .first()
        .is_some_and(|output| is_fee_offer(output, body.fee))
    {
        say(
            "note: it wants no more ada than its fee, so it is a fee offer, which `swap list` leaves out",
        );
    }
    let swap = OutputRef {
        tx: sent.signed.id(),
        index: sender.model.index_of_first_output(&sent.signed.body),
    };
    sender.report(
        &sent,
        Some(args.sending.wait.map_or(Duration::ZERO, |span| span.0)),
        Some(swap),
    )
}

/// The script that a liability in this asset needs; none for ada.
fn policy_of(wanted: &Holding, sender: &Sender) -> anyhow::Result<Vec<Script>> {
    let Some(policy) = wanted.asset.map(|asset| asset.policy()) else {
        return Ok(Vec::new());
    };
    let known: PolicyScript = sender.server.get(&format!("/v1/policies/{policy}"))?;
    let script = Script::of_policy(policy, &known.script)
        .context("the market gave the script of another policy")?;
    ensure!(
        script.lets_anybody_pair(),
        "the policy of {} forbids a liability in it, so no swap can want it",
        wanted.label
    );
    Ok(vec![script])
}

fn open(source: Source) -> anyhow::Result<State> {
    Ok(load(&[source], None, Settings::default())?)
}

fn pool_of(state: &State) -> anyhow::Result<&Mempool> {
    state
        .pool()
        .filter(|pool| pool.chain().ledger().settlement() == Settlement::Chained)
        .context("only the paper's ledgers have swap outputs")
}

fn list(args: &ListArgs) -> anyhow::Result<()> {
    let state = open(args.from.clone())?;
    let (swaps, market) = (OpenSwap::all_in(pool_of(&state)?), state.market());
    if args.json {
        return emit(None, |out| {
            writeln!(out, "{:#}", swaps.iter().map(as_json).collect::<Value>())
        });
    }
    if swaps.is_empty() {
        say("no swap is on offer");
        return Ok(());
    }
    emit(None, |out| {
        writeln!(
            out,
            "{:<24} {:>26} {:>26} {:>7}",
            "swap", "gives", "wants", "until"
        )?;
        swaps.iter().try_for_each(|swap| {
            let name = format!("{:.ID_DIGITS$}#{}", swap.at.tx.to_string(), swap.at.index);
            let [gives, wants] =
                [swap.gives(), swap.wants()].map(|side| Holding::show_all(&side, &market));
            let until = swap.until.map_or("-".into(), |tick| tick.to_string());
            let line = format!(
                "{name:<24} {gives:>26} {wants:>26} {until:>7}  {}",
                remarks(swap)
            );
            writeln!(out, "{}", line.trim_end())
        })
    })
}

fn remarks(swap: &OpenSwap) -> String {
    let output = &swap.output;
    let remarks = [
        swap.is_taken.then(|| "being taken".into()),
        (!output.address.is_anyone())
            .then(|| format!("only for {:.12}", output.address.to_string())),
        (!output.data.is_empty()).then(|| format!("data: {}", output.data.readable(DATA_CHARS))),
    ];
    remarks
        .into_iter()
        .flatten()
        .collect::<Vec<String>>()
        .join(", ")
}

fn as_json(swap: &OpenSwap) -> Value {
    json!({
        "swap": swap.at,
        "gives": swap.gives(),
        "wants": swap.wants(),
        "for": Some(&swap.output.address).filter(|address| !address.is_anyone()),
        "data": Some(&swap.output.data).filter(|data| !data.is_empty()),
        "until": swap.until,
        "taken": swap.is_taken,
    })
}

fn take(args: &NamedArgs) -> anyhow::Result<()> {
    let sender = Sender::open(&args.sending)?;
    let swap = find(
        &args.swap,
        OpenSwap::all_in(pool_of(&open(Source::Url(args.sending.from.clone()))?)?),
    )?;
    let lock = &swap.output.address;
    ensure!(
        lock.is_anyone() || *lock == sender.address(),
        "only the key of {lock} can take this swap"
    );
    let [gives, wants] = [swap.gives(), swap.wants()];
    let mut what = format!(
        "paid {} for {}",
        Holding::show_all(&wants, &sender.market),
        Holding::show_all(&gives, &sender.market)
    );
    if !swap.output.data.is_empty() {
        what = format!(
            "{what} and the data \"{}\"",
            swap.output.data.readable(DATA_CHARS)
        );
    }
    let usual = Holding::all_in(&gives.checked_add(&wants)?, &sender.market)
        .into_iter()
        .map(|(holding, _)| holding);
    let transfer = Transfer {
        scripts: swap.policies(),
        claims: vec![(swap.at, swap.output)],
        ..sender.transfer(Vec::new())
    };
    let sent = sender.send(&transfer, &usual.collect::<Vec<_>>(), &what)?;
    sender.report(&sent, args.sending.wait.map(|span| span.0), None)
}

/// The cancellation is the swap's rival, so a taker may still come first.
fn cancel(args: &NamedArgs) -> anyhow::Result<()> {
    let (sender, state) = (
        Sender::open(&args.sending)?,
        open(Source::Url(args.sending.from.clone()))?,
    );
    let (pool, (id, _)) = (pool_of(&state)?, id_and_index(&args.swap)?);
    let is_its_input = |at: &OutputRef| {
        pool.spenders(at)
            .iter()
            .any(|spender| spender.to_string().starts_with(&id))
    };
    let coins: Vec<_> = sender
        .busy_coins
        .iter()
        .filter(|(at, _)| is_its_input(at))
        .cloned()
        .collect();
    ensure!(
        !coins.is_empty(),
        "this key has no swap {id} on offer; it may have been taken, or have expired"
    );
    let held = Holding::all_in(
        &Bundle::sum(coins.iter().map(|(_, value)| value))?,
        &sender.market,
    );
    let usual: Vec<Holding> = held.into_iter().map(|(holding, _)| holding).collect();
    let sent = sender.send(
        &Transfer {
            coins: &coins,
            spare_coins: &sender.coins,
            ..sender.transfer(Vec::new())
        },
        &usual,
        "sent the cancellation",
    )?;
    sender.report(&sent, args.sending.wait.map(|span| span.0), None)
}

/// A swap is named by the start of its maker's id, with or without `#index`.
fn id_and_index(name: &str) -> anyhow::Result<(String, Option<String>)> {
    let name = clean(&name.trim().to_lowercase(), 80);
    let (id, index) = name
        .split_once('#')
        .map_or((&*name, None), |(id, index)| (id, Some(index.into())));
    ensure!(
        id.len() >= ID_DIGITS,
        "give at least {ID_DIGITS} digits of the swap's id"
    );
    Ok((id.into(), index))
}

fn find(name: &str, mut swaps: Vec<OpenSwap>) -> anyhow::Result<OpenSwap> {
    let (name, index) = id_and_index(name)?;
    swaps.retain(|swap| {
        swap.at.tx.to_string().starts_with(&name)
            && index
                .as_ref()
                .is_none_or(|index| *index == swap.at.index.to_string())
    });
    match swaps.len() {
        0 => bail!("no swap {name} is on offer; it may have been taken, or have expired"),
        1 => Ok(swaps.remove(0)),
        count => bail!("{name} names {count} swaps; add #index"),
    }
}
