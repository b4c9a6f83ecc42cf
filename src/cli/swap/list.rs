//! `babeltop swap list`: the swaps and services on offer.

use serde_json::{Value, json};

use super::{DATA_CHARS, ID_DIGITS, pool_with_swaps, state_of};
use crate::cli::output::{emit, emit_line, say};
use crate::feed::Source;
use crate::market::Market;
use crate::seller::{Holding, OpenSwap};

#[derive(clap::Args)]
pub(in crate::cli) struct ListArgs {
    /// The market: a URL or a recording
    #[arg(long, value_name = "SOURCE")]
    from: Source,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn list(args: &ListArgs) -> anyhow::Result<()> {
    let state = state_of(args.from.clone())?;
    let swaps = OpenSwap::all_in(pool_with_swaps(&state)?);

    if args.json {
        let list: Value = swaps.iter().map(as_json).collect();
        return emit_line(format_args!("{list:#}"));
    }
    if swaps.is_empty() {
        say("no swap is on offer");
        return Ok(());
    }

    let market = state.market();
    emit(None, |out| {
        writeln!(out, "{}", columns("swap", "gives", "wants", "until"))?;
        for swap in &swaps {
            writeln!(out, "{}", as_row(swap, &market).trim_end())?;
        }
        Ok(())
    })
}

fn columns(name: &str, gives: &str, wants: &str, until: &str) -> String {
    format!("{name:<24} {gives:>26} {wants:>26} {until:>7}")
}

fn as_row(swap: &OpenSwap, market: &Market) -> String {
    let name = format!("{:.ID_DIGITS$}#{}", swap.at.tx.to_string(), swap.at.index);
    let gives = Holding::show_all(&swap.gives(), market);
    let wants = Holding::show_all(&swap.wants(), market);
    let until = match swap.until {
        Some(tick) => tick.to_string(),
        None => "-".into(),
    };

    let columns = columns(&name, &gives, &wants, &until);
    format!("{columns}  {}", remarks(swap))
}

fn remarks(swap: &OpenSwap) -> String {
    let output = &swap.output;
    let mut remarks = Vec::new();
    if swap.is_taken {
        remarks.push("being taken".to_owned());
    }
    if !output.address.is_anyone() {
        remarks.push(format!("only for {:.12}", output.address.to_string()));
    }
    if !output.data.is_empty() {
        remarks.push(format!("data: {}", output.data.readable(DATA_CHARS)));
    }
    remarks.join(", ")
}

fn as_json(swap: &OpenSwap) -> Value {
    let output = &swap.output;
    let taker = (!output.address.is_anyone()).then_some(&output.address);
    let data = (!output.data.is_empty()).then_some(&output.data);
    json!({
        "swap": swap.at,
        "gives": swap.gives(),
        "wants": swap.wants(),
        "for": taker,
        "data": data,
        "until": swap.until,
        "taken": swap.is_taken,
    })
}
