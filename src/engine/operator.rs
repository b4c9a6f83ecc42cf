//! The operator as a buyer on a live market: publishing rates, and submitting the block on their turn.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use super::runner::Message;
use super::{Notice, OperatorStatus, State, View};
use crate::asset::{Address, AssetId, Decimal, Hash, SecretKey};
use crate::builder::{BuiltBlock, Detail};
use crate::chain::Tick;
use crate::feed::protocol::{Adopted, PublishedRates};
use crate::feed::{Client, HttpError};

/// Between tries at publishing, so that a refusing server is not pestered.
const PUBLISH_EVERY: Tick = 5;

pub(super) struct Operator {
    client: Client,
    key: SecretKey,
    engine: Sender<Message>,
    is_automatic: bool,
    asked: Option<Asked>,
    is_busy: bool,
    published_at: Option<Tick>,
    /// The tip and tick of the block last tried. After a refusal, only a newer block is worth another try.
    tried: Option<(Hash<32>, Tick)>,
    adopted: u64,
}

/// Which block the operator has asked to submit. It is always the latest, since transactions expire while they answer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Asked {
    NextTurn,
    TurnUntil(Option<Tick>),
}

pub(super) enum Answer {
    Published(Result<(), HttpError>),
    Submitted(Result<String, String>),
}

impl Operator {
    pub(super) fn new(
        client: Client,
        key: SecretKey,
        is_automatic: bool,
        engine: Sender<Message>,
    ) -> Self {
        Self {
            client,
            key,
            engine,
            is_automatic,
            asked: None,
            is_busy: false,
            published_at: None,
            tried: None,
            adopted: 0,
        }
    }

    pub(super) fn ask_for_next_turn(&mut self) {
        self.asked = Some(Asked::NextTurn);
    }

    pub(super) fn ask_for_this_turn(&mut self, state: &State) {
        self.asked = Some(Asked::TurnUntil(self.end_of_turn(state)));
    }

    /// Forgets a request whose turn is over, and says so.
    pub(super) fn lapse(&mut self, state: &State) -> Option<Notice> {
        let now = self.end_of_turn(state);
        let is_over = |asked: &mut Asked| matches!(asked, Asked::TurnUntil(end) if now.is_none() || *end != now);
        (!self.is_busy && self.asked.take_if(is_over).is_some())
            .then(|| Notice::failed("your turn has passed, and no block was adopted".into()))
    }

    /// Submits or publishes, if either is due.
    pub(super) fn act(&mut self, state: &State, view: Option<&View>) {
        let Some((pool, address)) = state
            .pool()
            .zip(self.address(state))
            .filter(|_| !self.is_busy)
        else {
            return;
        };
        let place = |block: &BuiltBlock| {
            block
                .valued
                .ledger
                .as_ref()
                .map(|on| (on.chain.tip(), on.tick))
        };
        let is_new = |block: &&Arc<BuiltBlock>| {
            place(block).is_some_and(|(tip, _)| tip == pool.chain().tip())
                && place(block) != self.tried
        };
        let block = view
            .filter(|view| view.tuning == state.settings.tuning)
            .and_then(|view| view.block.as_ref().ok())
            .filter(is_new);
        if let Some(block) =
            block.filter(|_| self.will_submit() && self.end_of_turn(state).is_some())
        {
            self.tried = place(block);
            return self.submit(Arc::clone(block));
        }
        let per_ada = buying_rates(state);
        let is_published = state
            .buyers()
            .get(&address)
            .is_some_and(|buyer| buyer.per_ada == per_ada);
        if !is_published
            && self
                .published_at
                .is_none_or(|at| at.abs_diff(pool.tick()) >= PUBLISH_EVERY)
        {
            self.published_at = Some(pool.tick());
            self.call(move |client, key| {
                let body = serde_json::to_vec(&PublishedRates { per_ada }).unwrap_or_default();
                Answer::Published(
                    client
                        .post::<serde::de::IgnoredAny>("/v1/buyers", &body, Some(key))
                        .map(drop),
                )
            });
        }
    }

    fn submit(&mut self, block: Arc<BuiltBlock>) {
        self.call(move |client, key| {
            Answer::Submitted(post_block(client, key, &block).map_err(|error| format!("{error:#}")))
        });
    }

    pub(super) fn take(&mut self, answer: Answer) -> Option<Notice> {
        self.is_busy = false;
        match answer {
            Answer::Published(outcome) => outcome
                .err()
                .map(|error| Notice::failed(format!("the rates were not published: {error}"))),
            Answer::Submitted(Err(cause)) => Some(Notice::failed(format!(
                "the block was not adopted: {cause}"
            ))),
            Answer::Submitted(Ok(news)) => {
                (self.asked, self.adopted) = (None, self.adopted + 1);
                Some(Notice::done(news))
            }
        }
    }

    pub(super) fn status(&self, state: &State) -> OperatorStatus {
        OperatorStatus {
            has_turn: self.end_of_turn(state).is_some(),
            will_submit: self.will_submit(),
            adopted: self.adopted,
        }
    }

    fn will_submit(&self) -> bool {
        self.is_automatic || self.asked.is_some()
    }

    /// `None` if it is not the operator's turn.
    fn end_of_turn(&self, state: &State) -> Option<Tick> {
        state.end_of_turn(&self.address(state)?)
    }

    fn address(&self, state: &State) -> Option<Address> {
        state
            .pool()
            .map(|pool| pool.chain().ledger().address_of(&self.key.public()))
    }

    fn call(&mut self, request: impl FnOnce(&Client, &SecretKey) -> Answer + Send + 'static) {
        self.is_busy = true;
        let (client, key, engine) = (self.client.clone(), self.key.clone(), self.engine.clone());
        std::thread::spawn(move || drop(engine.send(Message::Answered(request(&client, &key)))));
    }
}

fn buying_rates(state: &State) -> BTreeMap<AssetId, Decimal> {
    state
        .market()
        .tokens()
        .filter_map(|(asset, terms)| Some((*asset, terms.buying_rate()?.per_ada()?)))
        .collect()
}

fn post_block(client: &Client, key: &SecretKey, block: &BuiltBlock) -> anyhow::Result<String> {
    if let Some(why) = block.plan() {
        anyhow::bail!("it is a plan: {why}");
    }
    block.validate()?;
    let mut export = Vec::new();
    block.write_export(&mut export, Detail::Brief)?;
    let adopted: Adopted = client.post("/v1/blocks", &export, Some(key))?;
    Ok(format!(
        "block {} was adopted: profit {}",
        adopted.height,
        block.valued.unit.show(block.profit())
    ))
}
