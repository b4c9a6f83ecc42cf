//! The outputs that pay for a block's offers.

use std::cmp::Reverse;
use std::sync::Arc;

use super::Scope;
use crate::asset::{Address, AssetId, Bundle, SecretKey, TxId};
use crate::chain::{MOST_STOCK_OUTPUTS, Model, Output, OutputRef, Role, Tx, Wallet};
use crate::mempool::{Entry, Mempool};

/// More would leave a fee transaction little room for offers.
const MOST_OUTPUTS: u32 = 64;

#[derive(Clone, Debug)]
pub(crate) struct Funding {
    pub wallet: Wallet,
    /// The operator's address, if it is known.
    pub operator: Option<Address>,
    /// Why the wallet is imagined, when it is. A plan is sized as a block is, with a stand-in for the funds.
    pub plan: Option<&'static str>,
}

impl Funding {
    /// The operator's confirmed outputs that no pending transaction spends: of the largest, those without tokens first.
    /// The largest holdings of each token that is `sold` follow them.
    pub(super) fn of(
        pool: &Mempool,
        &Scope { key, address, .. }: &Scope,
        sold: &[AssetId],
    ) -> Self {
        let (ledger, public) = (pool.chain().ledger(), key.map(SecretKey::public));
        let Some(address) = address
            .cloned()
            .or_else(|| public.map(|key| ledger.address_of(&key)))
        else {
            return Self::imagined(
                pool,
                sold,
                None,
                "no key was given, so there are no fee transactions",
            );
        };
        if let Err(why) = ledger.can_spend(&address, public.as_ref()) {
            return Self::imagined(pool, sold, None, why);
        }
        let is_replaced = |id| {
            pool.tx(id)
                .is_some_and(|tx| is_fee_tx_of(&address, tx, pool))
        };
        let is_free = |at: &OutputRef| pool.spenders(at).iter().all(is_replaced);
        let mut outputs = pool.chain().outputs_at(&address);
        outputs.retain(|(at, output)| !output.has_script && is_free(at));
        outputs.sort_by_key(|(_, output)| Reverse(output.value.primary()));
        let funded = outputs.partition_point(|(_, output)| output.value.primary() > 0);
        let mut others = outputs.split_off(funded.min(MOST_OUTPUTS as usize));
        if outputs.is_empty() {
            return Self::imagined(
                pool,
                sold,
                Some(address),
                "the operator has no free funds, so there are no fee transactions",
            );
        }
        // Anybody can send dust, so it comes last.
        let is_dust = |value: &Bundle| value.primary() < ledger.params().fee_per_tx.into();
        outputs
            .sort_by_key(|(_, output)| (is_dust(&output.value), output.value.tokens().len() > 0));
        for asset in sold {
            others.sort_by_key(|(_, output)| Reverse(output.value.quantity(asset)));
            let holding = others.partition_point(|(_, output)| output.value.quantity(asset) > 0);
            outputs.extend(others.drain(..holding.min(MOST_STOCK_OUTPUTS)));
        }
        let wallet = Wallet {
            key: key.cloned().unwrap_or_else(stand_in),
            signs: key.is_some(),
            address: address.clone(),
            outputs,
        };
        Self {
            wallet,
            operator: Some(address),
            plan: None,
        }
    }

    /// Whether the entry holds a fee transaction of the operator's, as it does after their block was rolled back.
    /// That would spend beside the reserve, so it is left out, and its offers and funds are used afresh.
    pub(crate) fn replaces(&self, entry: &Entry, pool: &Mempool) -> bool {
        let settlers = &entry.txs[1..];
        self.operator
            .as_ref()
            .is_some_and(|operator| settlers.iter().any(|tx| is_fee_tx_of(operator, tx, pool)))
    }

    fn imagined(
        pool: &Mempool,
        sold: &[AssetId],
        operator: Option<Address>,
        why: &'static str,
    ) -> Self {
        let (key, ledger) = (stand_in(), pool.chain().ledger());
        let address = ledger.address_of(&key.public());
        let plenty = i128::from(i64::MAX / i64::from(MOST_OUTPUTS));
        let values: Vec<Bundle> = match ledger.model() {
            Model::Accounts => {
                vec![sold.iter().fold(Bundle::of_primary(plenty), |held, asset| {
                    held.with(*asset, plenty)
                })]
            }
            Model::Outputs => {
                let stock = sold
                    .iter()
                    .map(|asset| Bundle::default().with(*asset, plenty));
                (0..MOST_OUTPUTS)
                    .map(|_| Bundle::of_primary(plenty))
                    .chain(stock)
                    .collect()
            }
        };
        let places = (0..).map(|index| OutputRef {
            tx: TxId::of(b"imagined funds"),
            index,
        });
        let outputs = places
            .zip(
                values
                    .into_iter()
                    .map(|value| Arc::new(Output::new(address.clone(), value))),
            )
            .collect();
        Self {
            wallet: Wallet {
                key,
                signs: true,
                address,
                outputs,
            },
            operator,
            plan: Some(why),
        }
    }
}

/// One that takes a swap looks much the same, but expires.
fn is_fee_tx_of(operator: &Address, tx: &Tx, pool: &Mempool) -> bool {
    let spent = || tx.inputs().iter().filter_map(|input| pool.output(input));
    tx.role == Role::Checked
        && tx.validity.until.is_none()
        && spent().any(|output| output.address == *operator)
        && spent().any(|output| output.value.has_liability())
}

fn stand_in() -> SecretKey {
    SecretKey::well_known("stand-in for the operator")
}
