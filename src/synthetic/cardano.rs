//! A made-up Cardano mempool with offers beside it.
//!
//! The signatures are real, and the outputs that are spent are invented.

use std::collections::VecDeque;
use std::ops::Range;

use rand::{RngExt, SeedableRng};

use super::sellers::Seller;
use super::simulation::{MS_PER_TICK, ROUND};
use super::tokens::{SyntheticToken, rates};
use super::{ADA, Random, Scenario, exponential, exponential_count, round_at_random};
use crate::asset::serde_text::Text;
use crate::asset::{Address, Bundle, Hash, Quantity, SecretKey, TxId};
use crate::builder::DEFAULT_RESERVE;
use crate::chain::cardano::{
    CardanoLedger, CardanoParams, Draft, Network, key_address, minimum_ada, read,
};
use crate::chain::{Output, OutputRef, Params, Tick, Validity};
use crate::feed::{Change, Event, ListedOutput, Start};

const PREVIEW: Network = Network { magic: 2 };
const WALLETS: usize = 40;
/// The share of the arrivals that are offers. The rest are ordinary payments.
const OFFER_SHARE: f64 = 0.25;

const OPERATOR_RESERVE: u64 = 4 * DEFAULT_RESERVE;
const OPERATOR_OUTPUTS: usize = 6;
const OPERATOR_OUTPUT_LOVELACE: u64 = 100 * ADA;

/// The bytes of a block that a transaction takes beyond its own.
const BLOCK_BYTES_PER_TX: u64 = 4;
/// Other services get one in so many of the open offers into each block.
const OFFERS_PER_CONFIRMATION: usize = 6;

/// The chance that a payment spends the change of the one before.
const CHAINING_CHANCE: f64 = 0.15;
const INVENTED_LOVELACE: u64 = 5_000 * ADA;
const LOVELACE_PER_PAYEE: u64 = 2 * ADA;
/// How many payees a payment has beyond its first.
const MEAN_EXTRA_PAYEES: f64 = 5.0;
const MAX_EXTRA_PAYEES: usize = 60;
const REFERENCE_INPUT_CHANCE: f64 = 0.2;
const NO_TIP_CHANCE: f64 = 0.8;
const MEAN_TIP_LOVELACE: f64 = 30_000.0;

/// The mean index of an offer's token, in a list that has the most used first.
const MEAN_TOKEN_INDEX: f64 = 3.5;
/// What the tokens in an offer's input are worth, in lovelace.
const HELD_WORTH: u64 = 200 * ADA;
/// The chance that an offer sends tokens to somebody, and what those are worth.
const SENDING_CHANCE: f64 = 0.4;
const SENT_WORTH: u64 = 20 * ADA;
/// An offer's tokens are worth this share of what carrying it costs, and a random margin on top.
const COST_COVERED: f64 = 0.98;
const MEAN_MARGIN_LOVELACE: f64 = 130_000.0;
/// About what an offer adds to the fee of a batch.
const CARRYING_FEE: f64 = 30_000.0;
const OFFER_LIFETIME: Range<Tick> = 200..600;
const WRONG_SIGNER_CHANCE: f64 = 0.02;

pub(crate) struct CardanoMarket {
    scenario: Scenario,
    random: Random,
    params: Params,
    tokens: Vec<SyntheticToken>,
    wallets: Vec<Seller>,
    tick: Tick,
    /// The pending payments, oldest first, each with its size.
    payments: VecDeque<(TxId, u64)>,
    /// The open offers, oldest first, each with its input.
    offers: VecDeque<(TxId, OutputRef)>,
    /// The change of the last payment, which the next may spend.
    last_change: Option<AdaCoin>,
    invented_outputs: u32,
}

/// An output that holds ada alone.
#[derive(Clone, Copy)]
struct AdaCoin {
    reference: OutputRef,
    lovelace: Quantity,
    /// An index into the wallets.
    owner: usize,
}

impl CardanoMarket {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: *scenario,
            random: Random::seed_from_u64(scenario.seed),
            params: Params::cardano(PREVIEW),
            tokens: SyntheticToken::all(),
            wallets: (0..WALLETS).map(wallet).collect(),
            tick: 0,
            payments: VecDeque::new(),
            offers: VecDeque::new(),
            last_change: None,
            invented_outputs: 0,
        }
    }

    /// The events of the next slot. The first has the start and the backlog.
    pub(crate) fn next_slot(&mut self) -> Vec<Event> {
        let tick = self.tick;
        let mut changes = Vec::new();
        if tick == 0 {
            changes.extend(self.opening());
            changes.extend(self.arrivals(self.scenario.backlog.into()));
        } else {
            changes.push(Change::Tick);
            if tick.is_multiple_of(ROUND) {
                changes.push(self.block());
                changes.push(self.drift());
            }
            changes.extend(self.arrivals(self.scenario.arrivals_per_tick()));
        }
        self.tick += 1;

        let ms = tick * MS_PER_TICK;
        changes
            .into_iter()
            .map(|change| Event::new(tick, ms, change))
            .collect()
    }

    /// The start, the demo operator's funds and the first rates.
    fn opening(&mut self) -> [Change; 3] {
        let start = Start {
            ledger: CardanoLedger::NAME.into(),
            parameters: self.params.clone(),
            height: 0,
            tip: Hash::default(),
            reserve: Some(Text(OPERATOR_RESERVE)),
            synthetic: true,
            chain: None,
            recent: Vec::new(),
        };

        let operator = key_address(&SecretKey::demo().public(), PREVIEW.id());
        let mut outputs = Vec::new();
        for _ in 0..OPERATOR_OUTPUTS {
            outputs.push(ListedOutput {
                at: self.invent_output(),
                output: ada_output(&operator, OPERATOR_OUTPUT_LOVELACE.into()),
            });
        }

        [
            Change::Start(start),
            Change::Outputs { outputs },
            rates(&self.tokens),
        ]
    }

    fn drift(&mut self) -> Change {
        for token in &mut self.tokens {
            token.drift(&mut self.random);
        }
        rates(&self.tokens)
    }

    /// Takes the oldest payments that fit, and the oldest few offers, which other services carried.
    fn block(&mut self) -> Change {
        let mut room = self.params.block_size;
        let mut departed = Vec::new();
        while let Some(&(id, size)) = self.payments.front()
            && let Some(room_left) = room.checked_sub(size + BLOCK_BYTES_PER_TX)
        {
            room = room_left;
            departed.push(id);
            self.payments.pop_front();
        }

        let carried = self.offers.len() / OFFERS_PER_CONFIRMATION;
        let (confirmed, spent) = self.offers.drain(..carried).unzip();
        Change::Settled {
            departed,
            confirmed,
            spent,
        }
    }

    /// Payments and offers, `mean` of them on average.
    fn arrivals(&mut self, mean: f64) -> Vec<Change> {
        let mut changes = Vec::new();
        for _ in 0..round_at_random(&mut self.random, mean) {
            if self.random.random_bool(OFFER_SHARE) {
                changes.extend(self.offer());
            } else {
                changes.push(self.payment());
            }
        }
        changes
    }

    /// An ordinary transaction that pays ada to several wallets. Its first output is its change.
    fn payment(&mut self) -> Change {
        let coin = self.draw_coin();
        let payees = self.draw_payees();
        let references = self.draw_reference_inputs();
        let tip = self.draw_tip();

        let payer = &self.wallets[coin.owner];
        let paid = Quantity::from(LOVELACE_PER_PAYEE) * payees.len() as Quantity;
        let change_after = |fee: u64| coin.lovelace - paid - Quantity::from(fee);
        let draft_with = |fee: u64| {
            let mut outputs = vec![ada_output(&payer.address, change_after(fee))];
            for payee in &payees {
                outputs.push(ada_output(payee, LOVELACE_PER_PAYEE.into()));
            }
            Draft {
                inputs: vec![coin.reference],
                outputs,
                fee: Some(fee),
                references: references.clone(),
                ..Draft::default()
            }
        };

        // Any likely fee is encoded in as many bytes as the fixed part alone.
        let size = draft_with(self.params.fee_per_tx).size();
        let fee = self.params.minimum_fee(size) + tip;
        let bytes = draft_with(fee).signed_by(&[&payer.key]);

        let id = id_of(&bytes);
        self.payments.push_back((id, bytes.len() as u64));
        self.last_change = Some(AdaCoin {
            reference: OutputRef { tx: id, index: 0 },
            lovelace: change_after(fee),
            owner: coin.owner,
        });
        Change::arrival([bytes.as_slice()])
    }

    /// The change of the last payment, or more often an invented output.
    fn draw_coin(&mut self) -> AdaCoin {
        if let Some(change) = self.last_change
            && self.random.random_bool(CHAINING_CHANCE)
        {
            return change;
        }
        AdaCoin {
            reference: self.invent_output(),
            lovelace: INVENTED_LOVELACE.into(),
            owner: self.random.random_range(0..WALLETS),
        }
    }

    fn draw_wallet(&mut self) -> &Seller {
        &self.wallets[self.random.random_range(0..WALLETS)]
    }

    fn draw_payees(&mut self) -> Vec<Address> {
        let count = 1 + exponential_count(&mut self.random, MEAN_EXTRA_PAYEES, MAX_EXTRA_PAYEES);
        (0..count)
            .map(|_| self.draw_wallet().address.clone())
            .collect()
    }

    fn draw_reference_inputs(&mut self) -> Vec<OutputRef> {
        if !self.random.random_bool(REFERENCE_INPUT_CHANCE) {
            return Vec::new();
        }
        let tx = TxId::of(b"an oracle");
        vec![OutputRef { tx, index: 0 }]
    }

    fn draw_tip(&mut self) -> u64 {
        if self.random.random_bool(NO_TIP_CHANCE) {
            0
        } else {
            exponential(&mut self.random, MEAN_TIP_LOVELACE) as u64
        }
    }

    /// The output that an offer spends, and then the offer.
    ///
    /// The wallet has only the ada that its tokens came with, and its change needs all of that. So
    /// an offer that sends tokens also owes the ada in their output.
    fn offer(&mut self) -> [Change; 2] {
        let last_token = self.tokens.len() - 1;
        let token_index = exponential_count(&mut self.random, MEAN_TOKEN_INDEX, last_token);
        let token = self.tokens[token_index].clone();
        let payer = self.draw_wallet().clone();
        let payee = self.draw_wallet().address.clone();

        let input = self.invent_output();
        let mut kept = quantity_worth(&token, HELD_WORTH);
        let spent = token_output(&payer.address, &token, kept);

        let mut outputs = Vec::new();
        let mut deficit = 0;
        if self.random.random_bool(SENDING_CHANCE) {
            let sent = quantity_worth(&token, SENT_WORTH);
            let output = token_output(&payee, &token, sent);
            kept -= sent;
            deficit = output.value.primary();
            outputs.push(output);
        }

        let cost = deficit as f64 + CARRYING_FEE;
        let margin = exponential(&mut self.random, MEAN_MARGIN_LOVELACE);
        kept -= quantity_worth(&token, (cost * COST_COVERED + margin) as u64);
        let change = spent.value.clone().with(token.asset, kept);
        outputs.push(Output::new(payer.address, change));

        let bytes = self.sign_offer(input, outputs, &payer.key);
        self.offers.push_back((id_of(&bytes), input));

        let listed = ListedOutput {
            at: input,
            output: spent,
        };
        [
            Change::Outputs {
                outputs: vec![listed],
            },
            Change::arrival([bytes.as_slice()]),
        ]
    }

    /// A few offers are signed by a stranger in place of `owner`, and so are invalid.
    fn sign_offer(&mut self, input: OutputRef, outputs: Vec<Output>, owner: &SecretKey) -> Vec<u8> {
        let validity = Validity {
            from: Some(self.tick),
            until: Some(self.tick + self.random.random_range(OFFER_LIFETIME)),
        };
        let draft = Draft {
            inputs: vec![input],
            outputs,
            validity,
            network_id: Some(PREVIEW.id()),
            ..Draft::default()
        };

        if self.random.random_bool(WRONG_SIGNER_CHANCE) {
            draft.signed_by(&[&SecretKey::well_known("a thief")])
        } else {
            draft.signed_by(&[owner])
        }
    }

    /// A reference that this market has not used before.
    fn invent_output(&mut self) -> OutputRef {
        self.invented_outputs += 1;
        let seed = self.scenario.seed;
        let label = format!("synthetic output {seed} {}", self.invented_outputs);
        OutputRef {
            tx: TxId::of(label.as_bytes()),
            index: 0,
        }
    }
}

fn wallet(number: usize) -> Seller {
    let key = SecretKey::well_known(&format!("cardano wallet {number}"));
    let address = key_address(&key.public(), PREVIEW.id());
    Seller { key, address }
}

fn ada_output(address: &Address, lovelace: Quantity) -> Output {
    Output::new(address.clone(), Bundle::of_primary(lovelace))
}

/// An output of tokens, with the least ada that the ledger allows it.
fn token_output(address: &Address, token: &SyntheticToken, quantity: Quantity) -> Output {
    let params = CardanoParams {
        network_id: PREVIEW.id(),
        ..CardanoParams::default()
    };
    let tokens = Bundle::default().with(token.asset, quantity);
    let lovelace = minimum_ada(address, &tokens, &params);
    Output::new(address.clone(), tokens.with_primary(lovelace.into()))
}

fn quantity_worth(token: &SyntheticToken, lovelace: u64) -> Quantity {
    token.quantity_worth(lovelace).unwrap_or(1).into()
}

fn id_of(bytes: &[u8]) -> TxId {
    read(bytes).map(|parsed| parsed.id).unwrap_or_default()
}
