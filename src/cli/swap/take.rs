//! `babeltop swap take` and `swap cancel`: the two ways to end a swap that is on offer.

use anyhow::{bail, ensure};

use super::{DATA_CHARS, ID_DIGITS, pool_with_swaps, state_of};
use crate::asset::{Bundle, TxId};
use crate::chain::OutputRef;
use crate::cli::sending::{Payer, SendOptions};
use crate::feed::Source;
use crate::seller::{OpenSwap, Transfer};
use crate::text::clean;

#[derive(clap::Args)]
pub(in crate::cli) struct OneSwapArgs {
    /// The swap, as `swap list` names it
    #[arg(value_name = "SWAP")]
    swap: String,
    #[command(flatten)]
    sending: SendOptions,
}

/// A swap is named by the start of its maker's id, with or without `#index`.
struct SwapName {
    id_start: String,
    index: Option<String>,
}

pub(super) fn take(args: &OneSwapArgs) -> anyhow::Result<()> {
    let payer = Payer::open(&args.sending)?;
    let state = state_of(Source::Url(args.sending.from.clone()))?;
    let on_offer = OpenSwap::all_in(pool_with_swaps(&state)?);
    let swap = SwapName::parse(&args.swap)?.pick_from(on_offer)?;

    let lock = &swap.output.address;
    ensure!(
        lock.is_anyone() || *lock == payer.address(),
        "only the key of {lock} can take this swap"
    );

    let gives = swap.gives();
    let wants = swap.wants();
    let mut summary = format!("paid {} for {}", payer.show(&wants), payer.show(&gives));
    if !swap.output.data.is_empty() {
        let data = swap.output.data.readable(DATA_CHARS);
        summary = format!("{summary} and the data \"{data}\"");
    }

    let fee_choices = payer.holdings_in(&gives.checked_add(&wants)?);
    let transfer = Transfer {
        scripts: swap.policies(),
        claims: vec![(swap.at, swap.output)],
        ..payer.transfer(Vec::new())
    };
    let sent = payer.send(&transfer, &fee_choices, &summary)?;
    payer.report(&sent)
}

/// The cancellation is the swap's rival, so a taker may still come first.
pub(super) fn cancel(args: &OneSwapArgs) -> anyhow::Result<()> {
    let payer = Payer::open(&args.sending)?;
    let state = state_of(Source::Url(args.sending.from.clone()))?;
    let pool = pool_with_swaps(&state)?;
    let name = SwapName::parse(&args.swap)?;

    let swap_spends = |at: &OutputRef| pool.spenders(at).iter().any(|id| name.fits_id(id));
    let mut swap_inputs = payer.busy_coins.clone();
    swap_inputs.retain(|(at, _)| swap_spends(at));
    ensure!(
        !swap_inputs.is_empty(),
        "this key has no swap {} on offer; it may have been taken, or have expired",
        name.id_start
    );

    let held = Bundle::sum(swap_inputs.iter().map(|(_, value)| value))?;
    let fee_choices = payer.holdings_in(&held);
    let transfer = Transfer {
        coins: &swap_inputs,
        spare_coins: &payer.coins,
        ..payer.transfer(Vec::new())
    };
    let sent = payer.send(&transfer, &fee_choices, "sent the cancellation")?;
    payer.report(&sent)
}

impl SwapName {
    fn parse(text: &str) -> anyhow::Result<Self> {
        let text = clean(&text.trim().to_lowercase(), 80);
        let name = match text.split_once('#') {
            Some((id_start, index)) => Self {
                id_start: id_start.into(),
                index: Some(index.into()),
            },
            None => Self {
                id_start: text,
                index: None,
            },
        };

        ensure!(
            name.id_start.len() >= ID_DIGITS,
            "give at least {ID_DIGITS} digits of the swap's id"
        );
        Ok(name)
    }

    fn fits_id(&self, id: &TxId) -> bool {
        id.to_string().starts_with(&self.id_start)
    }

    fn fits(&self, at: &OutputRef) -> bool {
        let fits_index = match &self.index {
            Some(index) => *index == at.index.to_string(),
            None => true,
        };
        self.fits_id(&at.tx) && fits_index
    }

    /// The one swap that has this name.
    fn pick_from(&self, mut swaps: Vec<OpenSwap>) -> anyhow::Result<OpenSwap> {
        swaps.retain(|swap| self.fits(&swap.at));

        let id = &self.id_start;
        match swaps.len() {
            0 => bail!("no swap {id} is on offer; it may have been taken, or have expired"),
            1 => Ok(swaps.remove(0)),
            count => bail!("{id} names {count} swaps; add #index"),
        }
    }
}
