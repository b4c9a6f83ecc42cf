//! Sends the operator's work to the chain: whole blocks where the operator makes them, and batches
//! where a node does.

mod batches;
mod blocks;
mod gathering;
mod turn_clock;

use std::sync::Arc;
use std::time::Instant;

pub(super) use batches::commit_sound_batches;
use batches::{BatchReport, BatchSubmitter};
use blocks::{BlockReport, BlockSubmitter};

use super::intake::Intake;
use super::treasury::Treasury;
use super::{Duty, Launch, Notice, Notices, OperatorStatus, Remote, State};
use crate::builder::BuiltBlock;
use crate::feed::{Client, Endpoint, FeedError, Role, Source};

pub(super) enum Submitter {
    Blocks(Box<BlockSubmitter>),
    Batches(Box<BatchSubmitter>),
}

/// What a submitter works with.
pub(super) struct Sending<'a> {
    pub state: &'a mut State,
    pub treasury: &'a mut Treasury,
    pub notices: &'a mut Notices,
}

/// What a submitter's task has to tell it.
pub(super) enum SubmitReport {
    Block(BlockReport),
    Batch(BatchReport),
}

impl Submitter {
    /// `None` for a launch that submits nothing.
    pub(super) fn for_launch(launch: &Launch, engine: &Remote) -> Result<Option<Self>, FeedError> {
        if !launch.duty.submits() {
            return Ok(None);
        }
        let is_automatic = launch.duty == Duty::SubmitAlways;
        let engine = engine.clone();
        match (launch.sources.first(), &launch.settings.key) {
            (Some(source @ Source::Url(url)), Some(key)) => {
                let client = Client::new(url).map_err(|error| source.error(error))?;
                let blocks = BlockSubmitter::new(client, key.clone(), is_automatic, engine);
                Ok(Some(Self::Blocks(Box::new(blocks))))
            }
            (Some(Source::Node(Endpoint::Ogmios(url))), Some(_)) => {
                let batches = BatchSubmitter::new(url.clone(), is_automatic, engine);
                Ok(Some(Self::Batches(Box::new(batches))))
            }
            (Some(source @ Source::Node(Endpoint::Socket(_))), _) => {
                Err(source
                    .error("batches are submitted through Ogmios, not through the node's socket"))
            }
            (Some(Source::Node(_)), None) => {
                Err(FeedError("submitting batches needs --key".into()))
            }
            _ => Err(FeedError(
                "joining as a buyer needs a URL as the first source, and --key".into(),
            )),
        }
    }

    /// The operator wants the next block, or the next batches, to be submitted.
    pub(super) fn ask_for_next(&mut self) {
        match self {
            Self::Blocks(blocks) => blocks.ask_for_next_turn(),
            Self::Batches(batches) => batches.ask_for_next(),
        }
    }

    /// Sends what is due. `block` is the latest, if that is of the present settings.
    /// `is_current` says that no newer one is on its way.
    pub(super) fn act(
        &mut self,
        block: Option<&Arc<BuiltBlock>>,
        is_current: bool,
        sending: &mut Sending,
    ) {
        match self {
            Self::Blocks(blocks) => blocks.act(block, sending),
            Self::Batches(batches) => batches.act(block, is_current, sending),
        }
    }

    /// When something that it holds back may become due.
    pub(super) fn next_wake(&self) -> Option<Instant> {
        match self {
            Self::Blocks(blocks) => blocks.next_wake(),
            Self::Batches(batches) => batches.next_wake(),
        }
    }

    pub(super) fn take(
        &mut self,
        report: SubmitReport,
        intake: &mut Intake,
        sending: &mut Sending,
    ) {
        match (self, report) {
            (Self::Blocks(blocks), SubmitReport::Block(report)) => {
                if let Some(notice) = blocks.take(report, sending) {
                    sending.notices.push(notice);
                }
            }
            (Self::Batches(batches), SubmitReport::Batch(report)) => {
                // It must be in the pool before more is sent, so that its funds are not used again.
                if let Some(batch) = report.batch_if_pending() {
                    intake.take_tx(batch, Role::Operator, sending.state);
                }
                let notice = batches.take(report, sending);
                sending.tell_once(notice);
            }
            // A submitter gets only its own kind of report.
            _ => {}
        }
    }

    pub(super) fn status(&self, state: &State) -> OperatorStatus {
        match self {
            Self::Blocks(blocks) => blocks.status(state),
            Self::Batches(batches) => batches.status(state),
        }
    }
}

impl Sending<'_> {
    fn tell_once(&mut self, notice: Notice) {
        if !self.notices.has(&notice) {
            self.notices.push(notice);
        }
    }
}
