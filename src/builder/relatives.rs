//! A bid's parents and rivals.

use std::collections::HashMap;

use super::ValuedPool;

impl ValuedPool {
    pub(crate) fn parents_of(&self, bid: usize) -> Vec<usize> {
        let parents = self
            .candidates_of(bid)
            .flat_map(|candidate| self.problem.candidate(candidate).parents);
        self.bids_of(parents.copied(), bid)
    }

    pub(crate) fn rivals_of(&self, bid: usize) -> Vec<usize> {
        let spends = self
            .candidates_of(bid)
            .take(1)
            .flat_map(|candidate| self.problem.candidate(candidate).spends);
        self.bids_of(
            spends
                .filter_map(|spend| self.spenders().get(spend))
                .flatten()
                .copied(),
            bid,
        )
    }

    pub(super) fn spenders(&self) -> &HashMap<usize, Vec<usize>> {
        self.spenders.get_or_init(|| {
            let mut spenders: HashMap<usize, Vec<usize>> = HashMap::new();
            for candidate in 0..self.problem.len() {
                self.problem
                    .candidate(candidate)
                    .spends
                    .iter()
                    .for_each(|spend| spenders.entry(*spend).or_default().push(candidate));
            }
            spenders
        })
    }

    fn candidates_of(&self, bid: usize) -> impl Iterator<Item = usize> {
        let first = self.bids[bid].candidate.unwrap_or(usize::MAX);
        (first..self.owners.len()).take_while(move |candidate| self.owners[*candidate] == bid)
    }

    fn bids_of(&self, candidates: impl Iterator<Item = usize>, except: usize) -> Vec<usize> {
        let mut bids: Vec<usize> = candidates
            .map(|candidate| self.owners[candidate])
            .filter(|at| *at != except)
            .collect();
        bids.sort_unstable();
        bids.dedup();
        bids
    }
}
