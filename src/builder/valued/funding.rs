//! The outputs that pay for a block's offers, and who signs for them.

use std::cmp::Reverse;
use std::sync::{Arc, LazyLock};

use super::{Clutter, Scope};
use crate::asset::{Address, AssetId, Bundle, PublicKey, SecretKey, TxId};
use crate::chain::{LedgerModel, MOST_STOCK_OUTPUTS, Output, OutputRef, Tx, Unspendable, Wallet};
use crate::market::Market;
use crate::mempool::{Entry, Mempool};

/// More funding inputs would leave a fee transaction little room for offers.
const MOST_OUTPUTS: u32 = 64;

/// The operator's side of the fee transactions. It holds no secret, since snapshots keep it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Funding {
    pub wallet: Wallet,
    pub clutter: Clutter,
    /// The operator's address, if it is known.
    pub operator: Option<Address>,
    /// Why the wallet is imagined, when it is. A plan is sized as a block is.
    pub plan: Option<PlanReason>,
    /// The key that signs for a real wallet. Without one, the batches are signed elsewhere.
    key: Option<PublicKey>,
}

/// Why a block is only a plan, without fee transactions that could be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum PlanReason {
    #[error("the source has no signed transactions")]
    NoTransactions,
    #[error("no key was given, so there are no fee transactions")]
    NoKey,
    #[error("the operator has no free funds, so there are no fee transactions")]
    NoFunds,
    #[error(transparent)]
    Unspendable(Unspendable),
}

/// How a block's fee transactions are signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Signing {
    /// With the operator's key.
    Operator,
    /// Not at all: the operator signs them with another tool.
    Elsewhere,
    /// With the stand-in key, which gives them their real sizes and fees and nothing more.
    StandIn(PlanReason),
}

/// A key that everybody knows, for fee transactions that are only measured.
pub(crate) fn stand_in_key() -> &'static SecretKey {
    static KEY: LazyLock<SecretKey> =
        LazyLock::new(|| SecretKey::well_known("stand-in for the operator"));
    &KEY
}

impl Signing {
    /// The key to settle with, given the one that was handed to the build.
    pub(crate) fn key(self, operator: Option<&SecretKey>) -> Option<&SecretKey> {
        match self {
            Self::Operator => operator,
            Self::Elsewhere => None,
            Self::StandIn(_) => Some(stand_in_key()),
        }
    }
}

impl Funding {
    /// The operator's funds and holdings of the `sold` tokens, or imagined ones if there are none.
    pub(super) fn of(pool: &Mempool, market: &Market, scope: &Scope, sold: &[AssetId]) -> Self {
        let ledger = pool.chain().ledger();
        let address = match (scope.address, &scope.key) {
            (Some(address), _) => address.clone(),
            (None, Some(key)) => ledger.address_of(key),
            (None, None) => return Self::imagined(pool, sold, None, PlanReason::NoKey),
        };
        if let Err(why) = ledger.can_spend(&address, scope.key.as_ref()) {
            return Self::imagined(pool, sold, None, PlanReason::Unspendable(why));
        }
        let is_usable = |output: &OutputRef| {
            let quarantine = scope.quarantine;
            let is_doubted = quarantine.is_some_and(|held| held.doubts(output, pool.tick()));
            !is_doubted && is_free(output, &address, pool)
        };
        let Some(wallet) = wallet_at(&address, pool, sold, is_usable) else {
            return Self::imagined(pool, sold, Some(address), PlanReason::NoFunds);
        };

        Self {
            wallet,
            clutter: Clutter::at(&address, pool.chain(), market, is_usable),
            operator: Some(address),
            plan: None,
            key: scope.key,
        }
    }

    fn imagined(
        pool: &Mempool,
        sold: &[AssetId],
        operator: Option<Address>,
        why: PlanReason,
    ) -> Self {
        Self {
            wallet: imagined_wallet(pool, sold),
            clutter: Clutter::default(),
            operator,
            plan: Some(why),
            key: None,
        }
    }

    /// How a build that is handed `key` signs. Without the wallet's own key it gives a plan.
    pub(crate) fn signing(&self, key: Option<&SecretKey>) -> Signing {
        if let Some(why) = self.plan {
            return Signing::StandIn(why);
        }
        match (self.key, key) {
            (None, _) => Signing::Elsewhere,
            (Some(_), None) => Signing::StandIn(PlanReason::NoKey),
            (Some(expected), Some(key)) if key.public() == expected => Signing::Operator,
            (Some(_), Some(_)) => Signing::StandIn(PlanReason::Unspendable(Unspendable::WrongKey)),
        }
    }

    /// Whether the entry holds a fee transaction of the operator's, as it does after their block
    /// was rolled back. That would spend beside the reserve, so it is left out, and its offers and
    /// funds are used afresh.
    pub(crate) fn replaces(&self, entry: &Entry, pool: &Mempool) -> bool {
        let Some(operator) = &self.operator else {
            return false;
        };
        // The first transaction of an entry is one that owes.
        let settlers = &entry.txs[1..];
        settlers.iter().any(|tx| is_fee_tx_of(operator, tx, pool))
    }
}

/// The largest free outputs at `address`, and after them the largest holdings of each token that is
/// `sold`. `None` if no free output holds ada.
fn wallet_at(
    address: &Address,
    pool: &Mempool,
    sold: &[AssetId],
    is_usable: impl Fn(&OutputRef) -> bool,
) -> Option<Wallet> {
    let mut outputs = pool.chain().outputs_at(address);
    outputs.retain(|(name, output)| !output.has_script && is_usable(name));
    outputs.sort_by_key(|(_, output)| Reverse(output.value.primary()));

    let funded = outputs.partition_point(|(_, output)| output.value.primary() > 0);
    let mut others = outputs.split_off(funded.min(MOST_OUTPUTS as usize));
    if outputs.is_empty() {
        return None;
    }

    // Outputs without tokens are spent first. Anybody can send dust, so that comes last.
    let dust_limit = i128::from(pool.chain().params().fee_per_tx);
    outputs.sort_by_key(|(_, output)| {
        let is_dust = output.value.primary() < dust_limit;
        let has_tokens = output.value.tokens().len() > 0;
        (is_dust, has_tokens)
    });

    for asset in sold {
        others.sort_by_key(|(_, output)| Reverse(output.value.quantity(asset)));
        let holding = others.partition_point(|(_, output)| output.value.quantity(asset) > 0);
        outputs.extend(others.drain(..holding.min(MOST_STOCK_OUTPUTS)));
    }

    Some(Wallet {
        address: address.clone(),
        outputs,
    })
}

/// A wallet of the stand-in key, with plenty of ada and of each token that is `sold`.
fn imagined_wallet(pool: &Mempool, sold: &[AssetId]) -> Wallet {
    let ledger = pool.chain().ledger();
    let address = ledger.address_of(&stand_in_key().public());
    let plenty = i128::from(i64::MAX / i64::from(MOST_OUTPUTS));

    let mut values = Vec::new();
    match ledger.model() {
        LedgerModel::Accounts => {
            let mut balance = Bundle::of_primary(plenty);
            for asset in sold {
                balance = balance.with(*asset, plenty);
            }
            values.push(balance);
        }
        LedgerModel::Outputs => {
            values.resize(MOST_OUTPUTS as usize, Bundle::of_primary(plenty));
            for asset in sold {
                values.push(Bundle::default().with(*asset, plenty));
            }
        }
    }

    let tx = TxId::of(b"imagined funds");
    let mut outputs = Vec::with_capacity(values.len());
    for (index, value) in (0..).zip(values) {
        let output = Output::new(address.clone(), value);
        outputs.push((OutputRef { tx, index }, Arc::new(output)));
    }
    Wallet { address, outputs }
}

/// Whether nothing pending spends `output`, but for fee transactions that will be made afresh.
fn is_free(output: &OutputRef, operator: &Address, pool: &Mempool) -> bool {
    pool.spenders(output).iter().all(|spender| {
        pool.tx(spender)
            .is_some_and(|tx| is_fee_tx_of(operator, tx, pool))
    })
}

/// A fee transaction spends both the operator's funds and a liability. So does a transaction with
/// which the operator takes a swap, but that one expires.
fn is_fee_tx_of(operator: &Address, tx: &Tx, pool: &Mempool) -> bool {
    let spent = || tx.inputs().iter().filter_map(|input| pool.output(input));
    tx.is_checked_here()
        && tx.validity.until.is_none()
        && spent().any(|output| output.address == *operator)
        && spent().any(|output| output.value.has_liability())
}
