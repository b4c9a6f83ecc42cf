//! A listing's parents and rivals.

use std::collections::HashMap;

use super::Book;

impl Book {
    pub(crate) fn parents_of(&self, listing: usize) -> Vec<usize> {
        let parents = self
            .candidates_of(listing)
            .flat_map(|candidate| self.problem.candidate(candidate).parents);
        self.listings_of(parents.copied(), listing)
    }

    pub(crate) fn rivals_of(&self, listing: usize) -> Vec<usize> {
        let spends = self
            .candidates_of(listing)
            .take(1)
            .flat_map(|candidate| self.problem.candidate(candidate).spends);
        self.listings_of(
            spends
                .filter_map(|spend| self.spenders().get(spend))
                .flatten()
                .copied(),
            listing,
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

    fn candidates_of(&self, listing: usize) -> impl Iterator<Item = usize> {
        let first = self.listings[listing].candidate.unwrap_or(usize::MAX);
        (first..self.owners.len()).take_while(move |candidate| self.owners[*candidate] == listing)
    }

    fn listings_of(&self, candidates: impl Iterator<Item = usize>, except: usize) -> Vec<usize> {
        let mut listings: Vec<usize> = candidates
            .map(|candidate| self.owners[candidate])
            .filter(|at| *at != except)
            .collect();
        listings.sort_unstable();
        listings.dedup();
        listings
    }
}
