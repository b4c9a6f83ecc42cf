//! A made-up Cardano mempool with offers beside it. Signatures are real; the outputs that are spent are invented.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};

use super::simulation::{MS_PER_TICK, ROUND};
use super::tokens::{Token, rates};
use super::{Random, Scenario, exponential};
use crate::asset::serde_text::Text;
use crate::asset::{Address, Bundle, Hash, SecretKey, TxId};
use crate::builder::DEFAULT_RESERVE;
use crate::chain::cardano::{CardanoLedger, Draft, Network, Rules, key_address, minimum_ada, read};
use crate::chain::{Output, OutputRef, Params, Tick, Validity};
use crate::feed::{Change, Event, ListedOutput, Start};

const PREVIEW: Network = Network { magic: 2 };
const WALLETS: usize = 40;
const OFFER_SHARE: f64 = 0.25;
const OFFER_LIFE: std::ops::Range<Tick> = 200..600;

pub(crate) struct CardanoMarket {
    scenario: Scenario,
    random: Random,
    params: Params,
    tokens: Vec<Token>,
    wallets: Vec<(SecretKey, Address)>,
    tick: Tick,
    /// Oldest first, each with its size.
    ordinary: VecDeque<(TxId, u64)>,
    /// Each with its input.
    offers: VecDeque<(TxId, OutputRef)>,
    /// The change of the last payment and its owner, for a chain.
    last_change: Option<(OutputRef, i128, usize)>,
    invented: u32,
}

impl CardanoMarket {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let wallet = |number| {
            let key = SecretKey::well_known(&format!("cardano wallet {number}"));
            (key.clone(), key_address(&key.public(), PREVIEW.id()))
        };
        Self {
            scenario: *scenario,
            random: Random::seed_from_u64(scenario.seed),
            params: Params::cardano(PREVIEW),
            tokens: Token::all(),
            wallets: (0..WALLETS).map(wallet).collect(),
            tick: 0,
            ordinary: VecDeque::new(),
            offers: VecDeque::new(),
            last_change: None,
            invented: 0,
        }
    }

    /// The events of the next slot. The first has the start and the backlog.
    pub(crate) fn next_slot(&mut self) -> Vec<Event> {
        let mut changes = if self.tick == 0 {
            self.opening()
        } else {
            vec![Change::Tick]
        };
        if self.tick > 0 && self.tick.is_multiple_of(ROUND) {
            self.tokens
                .iter_mut()
                .for_each(|token| token.drift(&mut self.random));
            changes.extend([self.block(), rates(&self.tokens)]);
        }
        let arrivals = if self.tick == 0 {
            f64::from(self.scenario.backlog)
        } else {
            f64::from(self.scenario.load) / ROUND as f64
        };
        for _ in 0..(arrivals + self.random.random::<f64>()) as u64 {
            changes.extend(if self.random.random_bool(OFFER_SHARE) {
                self.offer()
            } else {
                vec![self.payment()]
            });
        }
        let tick = self.tick;
        self.tick += 1;
        changes
            .into_iter()
            .map(|change| Event::new(tick, tick * MS_PER_TICK, change))
            .collect()
    }

    fn opening(&mut self) -> Vec<Change> {
        let (ledger, parameters, reserve) = (
            CardanoLedger::NAME.into(),
            self.params.clone(),
            Some(Text(4 * DEFAULT_RESERVE)),
        );
        let operator = key_address(&SecretKey::demo().public(), PREVIEW.id());
        let funds = (0..6).map(|_| ListedOutput {
            at: self.invent(),
            output: Output::new(operator.clone(), Bundle::of_primary(100_000_000)),
        });
        let outputs = Change::Outputs {
            outputs: funds.collect(),
        };
        vec![
            Change::Start(Start {
                ledger,
                parameters,
                height: 0,
                tip: Hash::default(),
                reserve,
                synthetic: true,
            }),
            outputs,
            rates(&self.tokens),
        ]
    }

    /// The oldest transactions that fit, and the oldest few offers, which some other service carried.
    fn block(&mut self) -> Change {
        let mut room = self.params.block_size;
        let fitting = self
            .ordinary
            .iter()
            .take_while(|(_, size)| room.checked_sub(size + 4).map(|left| room = left).is_some())
            .count();
        let departed = self.ordinary.drain(..fitting).map(|(id, _)| id).collect();
        let (confirmed, spent) = self.offers.drain(..self.offers.len() / 6).unzip();
        Change::Settled {
            departed,
            confirmed,
            spent,
        }
    }

    fn payment(&mut self) -> Change {
        let chained = self
            .last_change
            .take()
            .filter(|_| self.random.random_bool(0.15));
        let (input, held, payer) = chained.unwrap_or_else(|| {
            (
                self.invent(),
                5_000_000_000,
                self.random.random_range(0..WALLETS),
            )
        });
        let payees: Vec<usize> = (0..1 + (exponential(&mut self.random, 5.0) as usize).min(60))
            .map(|_| self.random.random_range(0..WALLETS))
            .collect();
        let references = if self.random.random_bool(0.2) {
            vec![OutputRef {
                tx: TxId::of(b"an oracle"),
                index: 0,
            }]
        } else {
            Vec::new()
        };
        let tip = if self.random.random_bool(0.8) {
            0
        } else {
            exponential(&mut self.random, 30_000.0) as u64
        };
        let paying = |fee: u64| {
            let change =
                Bundle::of_primary(held - i128::from(fee) - 2_000_000 * payees.len() as i128);
            let paid = payees.iter().map(|payee| {
                Output::new(
                    self.wallets[*payee].1.clone(),
                    Bundle::of_primary(2_000_000),
                )
            });
            let outputs = [Output::new(self.wallets[payer].1.clone(), change)]
                .into_iter()
                .chain(paid)
                .collect();
            Draft {
                inputs: vec![input],
                outputs,
                fee: Some(fee),
                references: references.clone(),
                ..Draft::default()
            }
        };
        let draft = paying(
            self.params
                .minimum_fee(paying(self.params.fee_per_tx).size())
                + tip,
        );
        let bytes = draft.signed_by(&[&self.wallets[payer].0]);
        let id = id_of(&bytes);
        self.ordinary.push_back((id, bytes.len() as u64));
        self.last_change = Some((
            OutputRef { tx: id, index: 0 },
            draft.outputs[0].value.primary(),
            payer,
        ));
        Change::arrival([&bytes[..]])
    }

    /// The wallet has only the ada that its tokens came with. To pay somebody, it needs the ada for their output.
    fn offer(&mut self) -> Vec<Change> {
        let token = self.tokens
            [(exponential(&mut self.random, 3.5) as usize).min(self.tokens.len() - 1)]
        .clone();
        let worth = |lovelace: f64| {
            token
                .terms()
                .rate
                .and_then(|rate| rate.quantity_worth(lovelace as u64, token.decimals))
                .map_or(1, i128::from)
        };
        let [(key, payer), (_, payee)] =
            [(); 2].map(|()| self.wallets[self.random.random_range(0..WALLETS)].clone());
        let rules = Rules {
            network_id: PREVIEW.id(),
            ..Rules::default()
        };
        let holding = |address: &Address, quantity: i128| {
            let tokens = Bundle::default().with(token.asset, quantity);
            Output::new(
                address.clone(),
                tokens
                    .clone()
                    .with_primary(minimum_ada(address, &tokens, &rules).into()),
            )
        };
        let (input, held) = (self.invent(), worth(200e6));
        let paid = self
            .random
            .random_bool(0.4)
            .then(|| holding(&payee, worth(20e6)));
        let (deficit, sent) = paid.as_ref().map_or((0, 0), |paid| {
            (paid.value.primary(), paid.value.quantity(&token.asset))
        });
        let offered =
            worth((deficit as f64 + 30_000.0) * 0.98 + exponential(&mut self.random, 130_000.0));
        let spent = holding(&payer, held);
        let change = Output::new(
            payer,
            spent.value.clone().with(token.asset, held - sent - offered),
        );
        let validity = Validity {
            from: Some(self.tick),
            until: Some(self.tick + self.random.random_range(OFFER_LIFE)),
        };
        let draft = Draft {
            inputs: vec![input],
            outputs: paid.into_iter().chain([change]).collect(),
            validity,
            network_id: Some(PREVIEW.id()),
            ..Draft::default()
        };
        let signer = if self.random.random_bool(0.02) {
            SecretKey::well_known("a thief")
        } else {
            key
        };
        let bytes = draft.signed_by(&[&signer]);
        self.offers.push_back((id_of(&bytes), input));
        vec![
            Change::Outputs {
                outputs: vec![ListedOutput {
                    at: input,
                    output: spent,
                }],
            },
            Change::arrival([&bytes[..]]),
        ]
    }

    fn invent(&mut self) -> OutputRef {
        self.invented += 1;
        OutputRef {
            tx: TxId::of(
                format!("synthetic output {} {}", self.scenario.seed, self.invented).as_bytes(),
            ),
            index: 0,
        }
    }
}

fn id_of(bytes: &[u8]) -> TxId {
    read(bytes).map(|parsed| parsed.id).unwrap_or_default()
}
