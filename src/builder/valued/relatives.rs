//! A bid's parents and rivals, for whoever looks at one bid. Bids are named by their index.

use std::collections::HashMap;
use std::sync::OnceLock;

use super::ValuedPool;

/// The candidates that name each of the problem's spends. It is made when it is first needed.
#[derive(Clone, Debug, Default)]
pub(super) struct SpenderIndex(OnceLock<HashMap<usize, Vec<usize>>>);

impl ValuedPool {
    /// The bids that can provide one of this bid's parents.
    pub(crate) fn parents_of(&self, bid: usize) -> Vec<usize> {
        let parents = self
            .candidates_of(bid)
            .flat_map(|candidate| self.problem.candidate(candidate).parents);
        self.other_bids_of(parents, bid)
    }

    /// The bids that cannot be in one block with this bid.
    pub(crate) fn rivals_of(&self, bid: usize) -> Vec<usize> {
        // All candidates of one bid spend the same outputs.
        let Ok(candidate) = self.bids[bid].candidate else {
            return Vec::new();
        };
        let spends = self.problem.candidate(candidate).spends;
        let spenders = spends
            .iter()
            .filter_map(|spend| self.spenders().get(spend))
            .flatten();
        self.other_bids_of(spenders, bid)
    }

    /// Does now the work that the first question about rivals would do.
    pub(crate) fn prepare_relatives(&self) {
        self.spenders();
    }

    fn spenders(&self) -> &HashMap<usize, Vec<usize>> {
        self.spenders.0.get_or_init(|| {
            let mut spenders: HashMap<usize, Vec<usize>> = HashMap::new();
            for candidate in 0..self.problem.len() {
                for spend in self.problem.candidate(candidate).spends {
                    spenders.entry(*spend).or_default().push(candidate);
                }
            }
            spenders
        })
    }

    fn candidates_of(&self, bid: usize) -> impl Iterator<Item = usize> {
        let end = self.owners.len();
        let first = self.bids[bid].candidate.unwrap_or(end);
        (first..end).take_while(move |candidate| self.owners[*candidate] == bid)
    }

    /// The bids of `candidates` in ascending order, each once, and without `except`.
    fn other_bids_of<'a>(
        &self,
        candidates: impl Iterator<Item = &'a usize>,
        except: usize,
    ) -> Vec<usize> {
        let mut bids: Vec<usize> = candidates
            .map(|candidate| self.owners[*candidate])
            .filter(|bid| *bid != except)
            .collect();
        bids.sort_unstable();
        bids.dedup();
        bids
    }
}
