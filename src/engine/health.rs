//! Can this process do its job now, and if not, why not.
//!
//! The job is to follow every source and keep a current block that the operator's funds can
//! settle. Both listeners, the metrics and the console take their answer from here.

use super::{Snapshot, SourceState, SourceStatus};
use crate::books::Halt;
use crate::builder::{BuildError, ValuedPool};
use crate::chain::{Settlement, Unspendable};
use crate::feed::FeedError;
use crate::store::StoreError;

/// The most pressing trouble is first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Health(Vec<Trouble>);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Trouble {
    /// The chain's source is not live. One that has ended is a trouble only for a process that
    /// submits or takes offers; any other is left with a finished replay.
    #[error("{0}")]
    Chain(SourceStatus),
    #[error("{0}")]
    Contributor(SourceStatus),
    #[error("offers are taken only on Cardano, and the chain is not Cardano")]
    ChainTakesNoOffers,
    #[error(transparent)]
    Fault(Fault),
    #[error("{0}; `babeltop resume` ends the halt")]
    Halted(Halt),
    #[error("there is no block yet")]
    NoBlockYet,
    #[error(transparent)]
    NoBlock(BuildError),
    #[error("it is paused, so the block does not follow the pool")]
    Paused,
    #[error("no offer can be settled: {0}")]
    Unspendable(Unspendable),
    #[error("no offer can be settled: the operator's funds do not cover a fee")]
    NoFunds,
    #[error("no token is bought: every rate is stale")]
    AllRatesStale,
    #[error("no token is bought: a price is held, and no other token has a rate")]
    OnlyHeldPrices,
}

/// A part of the engine that has stopped working.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error(transparent)]
    Recording(FeedError),
    #[error(transparent)]
    Replay(FeedError),
    /// It passes when the store can be written again.
    #[error("nothing is spent, since the books cannot be kept: {0}")]
    Store(StoreError),
    /// So does this.
    #[error("no offer is taken, since none can be stored: {0}")]
    OfferStore(StoreError),
    /// It passes when the pool changes for the better.
    #[error(transparent)]
    Valuation(BuildError),
}

impl Snapshot {
    pub(crate) fn health(&self) -> Health {
        let mut troubles = self.source_troubles();
        if self.takes_offers
            && let Some(pool) = &self.pool
            && pool.settlement != Settlement::Nested
        {
            troubles.push(Trouble::ChainTakesNoOffers);
        }
        troubles.extend(self.fault.clone().map(Trouble::Fault));
        troubles.extend(self.treasury.halt.clone().map(Trouble::Halted));
        troubles.extend(self.block_trouble());
        if self.is_paused {
            troubles.push(Trouble::Paused);
        }
        troubles.extend(self.funds_trouble());
        if let Some(view) = &self.view
            && is_every_rate_stale(&view.valued)
        {
            troubles.push(Trouble::AllRatesStale);
        } else if let Some(view) = &self.view
            && !self.held_prices.is_empty()
            && is_nothing_bought(&view.valued)
        {
            troubles.push(Trouble::OnlyHeldPrices);
        }
        Health(troubles)
    }

    fn source_troubles(&self) -> Vec<Trouble> {
        let Some((chain, contributors)) = self.sources.split_first() else {
            return Vec::new();
        };
        let needs_live_chain = self.takes_offers || self.operator.is_some();
        let is_chain_well = match chain.state {
            SourceState::Ended => !needs_live_chain,
            state => state.is_well(),
        };

        let mut troubles = Vec::new();
        if !is_chain_well {
            troubles.push(Trouble::Chain(chain.clone()));
        }
        for contributor in contributors {
            if !contributor.state.is_well() {
                troubles.push(Trouble::Contributor(contributor.clone()));
            }
        }
        troubles
    }

    fn block_trouble(&self) -> Option<Trouble> {
        let Some(view) = &self.view else {
            return Some(Trouble::NoBlockYet);
        };
        let error = view.block.as_ref().err()?;
        Some(Trouble::NoBlock(error.clone()))
    }

    /// A process without a key or an address only watches, and needs no funds.
    fn funds_trouble(&self) -> Option<Trouble> {
        let least_fee = self.pool.as_ref()?.least_fee;
        match self.funds? {
            Err(why) => Some(Trouble::Unspendable(why)),
            Ok(funds) if funds == 0 || funds < least_fee => Some(Trouble::NoFunds),
            Ok(_) => None,
        }
    }
}

fn is_every_rate_stale(valued: &ValuedPool) -> bool {
    let is_any_stale = valued.tokens.iter().any(|token| token.terms.age.is_stale());
    is_any_stale && is_nothing_bought(valued)
}

fn is_nothing_bought(valued: &ValuedPool) -> bool {
    let mut tokens = valued.tokens.iter();
    tokens.all(|token| token.terms.buying_rate().is_none())
}

impl Health {
    pub(crate) fn is_well(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn troubles(&self) -> &[Trouble] {
        &self.0
    }

    /// The first trouble that keeps an offer from being acted on. A contributor that is down does
    /// not, or one service's failure would turn wallets away from all that follow its stream.
    pub(crate) fn trouble_for_wallets(&self) -> Option<&Trouble> {
        let mut troubles = self.0.iter();
        troubles.find(|trouble| !matches!(trouble, Trouble::Contributor(_)))
    }
}

impl Trouble {
    /// Whether only a restart ends it.
    pub(crate) fn is_permanent(&self) -> bool {
        match self {
            Self::Chain(source) | Self::Contributor(source) => source.state.is_over(),
            Self::Fault(fault) => !matches!(
                fault,
                Fault::Valuation(_) | Fault::Store(_) | Fault::OfferStore(_)
            ),
            Self::ChainTakesNoOffers | Self::Unspendable(_) => true,
            Self::Halted(_)
            | Self::NoBlockYet
            | Self::NoBlock(_)
            | Self::Paused
            | Self::NoFunds
            | Self::AllRatesStale
            | Self::OnlyHeldPrices => false,
        }
    }

    /// Under any other trouble an offer can still be checked, and kept for when that has passed.
    pub(crate) fn prevents_checking_offers(&self) -> bool {
        matches!(self, Self::Chain(_) | Self::ChainTakesNoOffers)
    }

    /// For strangers, who are told no source's name, no path and no error text.
    pub(crate) fn in_public(&self) -> String {
        match self {
            Self::Chain(source) if source.state.is_over() => {
                "the chain is no longer followed".into()
            }
            Self::Chain(source) => format!("the link to the chain is {}", source.state.name()),
            Self::Contributor(source) => format!("another source is {}", source.state.name()),
            Self::ChainTakesNoOffers => "the chain is not Cardano".into(),
            Self::Fault(_) => "a part of the service has stopped".into(),
            Self::Halted(_) => "the operator has stopped buying".into(),
            Self::NoBlock(_) => "no block can be built".into(),
            Self::Unspendable(_) | Self::NoFunds => "the operator cannot fund a batch".into(),
            Self::NoBlockYet | Self::Paused | Self::AllRatesStale | Self::OnlyHeldPrices => {
                self.to_string()
            }
        }
    }
}
