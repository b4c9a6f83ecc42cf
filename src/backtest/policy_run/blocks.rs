//! A policy where the operator makes blocks.
//!
//! Each recorded block has exactly one in its place, so the heights agree and a rollback undoes the
//! same rounds.

use super::PolicyRun;
use crate::asset::{Address, SecretKey};
use crate::backtest::cue::BlockCue;
use crate::backtest::others::{is_valid, others_block};
use crate::backtest::{BacktestError, Figures, MissedTurn};
use crate::builder::{BuildError, BuiltBlock};
use crate::chain::{Block, Chain, Tick};
use crate::feed::{Change, Decoded};
use crate::mempool::TxStatus;

impl PolicyRun {
    pub(super) fn take_block(&mut self, cue: &BlockCue, at: &Decoded) -> Result<(), BacktestError> {
        self.count_out_of_reach(cue);
        self.apply(at, Change::Tick, Vec::new())?;
        self.give(at, cue.issuers_coins.clone())?;
        let (Some(pool), Some(operator)) = (self.state().pool(), self.state().operator()) else {
            return Ok(());
        };
        let chain = pool.chain().clone();

        if !cue.is_operators_turn {
            return self.land_others(&cue.block, &chain, &operator, at);
        }
        let result = match self.own_block(&chain, &operator, cue.block.tick) {
            Ok((built, block)) => Ok(self.land_own(&built, &block, at)?),
            Err(why) => {
                // The turn is missed, and its transactions wait.
                let empty = Block::new(cue.block.tick, cue.block.issuer.clone(), Vec::new());
                self.land_others(&empty, &chain, &operator, at)?;
                Err(why)
            }
        };
        self.results.push(result);
        Ok(())
    }

    fn count_out_of_reach(&mut self, cue: &BlockCue) {
        let Some(pool) = self.service.state.pool() else {
            return;
        };
        for id in &cue.pooled {
            let status = pool.status_of(id);
            if !matches!(status, TxStatus::Pending | TxStatus::Confirmed { .. }) {
                self.out_of_reach += 1;
            }
        }
    }

    /// Holds the block against the limits and the halt, and enters it in the books.
    pub(super) fn commit_block(
        &mut self,
        built: Result<BuiltBlock, MissedTurn>,
        lands_at: Tick,
    ) -> Result<BuiltBlock, MissedTurn> {
        let built = built?;
        self.service.commit_block(&built, lands_at)?;
        Ok(built)
    }

    /// One that was sent earlier is built again if it is no longer valid, as the service would do.
    fn own_block(
        &mut self,
        chain: &Chain,
        operator: &Address,
        tick: Tick,
    ) -> Result<(BuiltBlock, Block), MissedTurn> {
        let block_of =
            |built: &BuiltBlock| Block::new(tick, operator.clone(), built.transactions());
        if let Some(built) = self.committed.take() {
            let block = block_of(&built);
            if is_valid(&block, chain).is_ok() {
                return Ok((built, block));
            }
        }

        let built = self.build()?;
        let block = block_of(&built);
        is_valid(&block, chain).map_err(BuildError::from)?;
        Ok((self.commit_block(Ok(built), tick)?, block))
    }

    fn land_own(
        &mut self,
        built: &BuiltBlock,
        block: &Block,
        at: &Decoded,
    ) -> Result<Figures, BacktestError> {
        let before = self.state().books().totals().clone();
        self.apply(at, Change::block(block), block.txs.clone())?;
        self.landed_txs.extend(block.txs.iter().map(|tx| tx.id()));

        Ok(Figures {
            size: built.size(),
            block_size: built.block_size,
            reserve_used: built.reserve_used().into(),
            certified: Some(built.is_certified()),
            ..Figures::of_books(&before, self.state().books().totals())
        })
    }

    fn land_others(
        &mut self,
        recorded: &Block,
        chain: &Chain,
        operator: &Address,
        at: &Decoded,
    ) -> Result<(), BacktestError> {
        self.stand_in_issuers += 1;
        let stand_in = SecretKey::well_known(&format!("stand-in issuer {}", self.stand_in_issuers));
        let others = others_block(recorded, chain, operator, &stand_in)?;
        self.give(at, others.funds)?;
        self.apply(at, Change::block(&others.block), others.block.txs)
    }
}
