//! A Pareto list of weights and profits, which remembers how each state came about.
//!
//! States share their history as a tree, the *trail*, whose dead ends are collected from time to
//! time. Both the list and the trail have a limit, so memory stays bounded.

const MOST_STATES: usize = 1 << 21;
const MOST_LINKS: usize = 1 << 24;
/// The trail is collected once it has doubled and gained this many links.
const LINKS_BETWEEN_COLLECTIONS: usize = 1 << 16;
/// The link of the first state, which has made no pick.
const ROOT: u32 = 0;

#[derive(Clone, Copy)]
pub struct ParetoState {
    pub weight: i64,
    pub profit: i64,
    /// The last link on its way from the first state.
    link: u32,
}

/// A choice in a group.
#[derive(Clone, Copy, Default)]
pub struct Pick {
    pub group: u32,
    pub choice: u32,
}

/// What making a pick adds to a state.
#[derive(Clone, Copy)]
pub struct Transition {
    pub weight: i64,
    pub profit: i64,
    pub pick: Pick,
}

#[derive(Clone, Copy)]
struct TrailLink {
    pick: Pick,
    /// An earlier index of the trail.
    previous: u32,
}

/// An expansion ran out of memory or was told to stop. The list is of no further use.
pub struct Interrupted;

pub struct ParetoList {
    /// By rising weight and profit.
    states: Vec<ParetoState>,
    /// Kept for their allocations.
    buffers: [Vec<ParetoState>; 2],
    trail: Vec<TrailLink>,
    /// The length of the trail above which it is next collected.
    collect_above: usize,
}

impl ParetoList {
    /// A list of one state.
    pub fn new(weight: i64, profit: i64) -> Self {
        let first = ParetoState {
            weight,
            profit,
            link: ROOT,
        };
        let root = TrailLink {
            pick: Pick::default(),
            previous: ROOT,
        };
        Self {
            states: vec![first],
            buffers: Default::default(),
            trail: vec![root],
            collect_above: LINKS_BETWEEN_COLLECTIONS,
        }
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    /// The most profitable state that is no heavier than `capacity`.
    pub fn best_within(&self, capacity: i64) -> Option<&ParetoState> {
        let fitting = self
            .states
            .partition_point(|state| state.weight <= capacity);
        self.states[..fitting].last()
    }

    /// Lets each state make one of the transitions, of which there must be some, or none. A state
    /// stays if it earns over `trim` more than the lighter ones, and `is_promising`.
    pub fn expand(
        &mut self,
        transitions: &[Transition],
        trim: i64,
        is_promising: impl Fn(&ParetoState) -> bool,
        should_stop: impl Fn() -> bool,
    ) -> Result<(), Interrupted> {
        if self.trail.len() > self.collect_above {
            self.collect_trail();
        }

        let [merged, so_far] = &mut self.buffers;
        for (index, transition) in transitions.iter().enumerate() {
            if self.trail.len() > MOST_LINKS || merged.len() > MOST_STATES || should_stop() {
                return Err(Interrupted);
            }
            std::mem::swap(merged, so_far);
            merged.clear();

            let lists = MergeByWeight {
                unchanged: if index == 0 { &self.states } else { so_far },
                to_change: &self.states,
                transition,
            };
            // Only the last merge trims, so that an expansion costs a block `trim` just once.
            let is_last = index + 1 == transitions.len();
            let trim = if is_last { trim } else { 0 };

            let mut highest = i64::MIN;
            for (mut state, pick) in lists {
                if state.profit - trim <= highest {
                    continue;
                }
                highest = state.profit;
                if !is_promising(&state) {
                    continue;
                }
                if let Some(&pick) = pick {
                    let previous = state.link;
                    state.link = self.trail.len() as u32;
                    self.trail.push(TrailLink { pick, previous });
                }
                merged.push(state);
            }
        }
        std::mem::swap(&mut self.states, merged);
        Ok(())
    }

    /// The picks that led to a state, the last first.
    pub fn picks(&self, state: &ParetoState) -> impl Iterator<Item = Pick> {
        let previous = |&link: &u32| Some(self.trail[link as usize].previous);
        std::iter::successors(Some(state.link), previous)
            .take_while(|&link| link != ROOT)
            .map(|link| self.trail[link as usize].pick)
    }

    /// Drops the links that lead to no state, by marking the others and compacting them.
    fn collect_trail(&mut self) {
        const DEAD: u32 = 0;
        const LIVE: u32 = 1;

        // By link: first its mark, and from its turn in the compaction on, its new index.
        let mut table = vec![DEAD; self.trail.len()];
        for state in &self.states {
            table[state.link as usize] = LIVE;
        }
        for link in (1..self.trail.len()).rev() {
            table[self.trail[link].previous as usize] |= table[link];
        }

        table[ROOT as usize] = ROOT;
        let mut kept = 1;
        for link in 1..self.trail.len() {
            if table[link] == DEAD {
                continue;
            }
            let TrailLink { pick, previous } = self.trail[link];
            let previous = table[previous as usize];
            self.trail[kept] = TrailLink { pick, previous };
            table[link] = kept as u32;
            kept += 1;
        }
        self.trail.truncate(kept);

        for state in &mut self.states {
            state.link = table[state.link as usize];
        }
        self.collect_above = 2 * kept + LINKS_BETWEEN_COLLECTIONS;
    }
}

/// Merges two sorted lists, of which the second makes a transition. States come by rising weight,
/// the more profitable first among equals, each with the pick that it has just made, if any.
struct MergeByWeight<'a> {
    unchanged: &'a [ParetoState],
    to_change: &'a [ParetoState],
    transition: &'a Transition,
}

impl<'a> Iterator for MergeByWeight<'a> {
    type Item = (ParetoState, Option<&'a Pick>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if let Some((source, rest)) = self.to_change.split_first() {
            let changed = ParetoState {
                weight: source.weight + self.transition.weight,
                profit: source.profit + self.transition.profit,
                link: source.link,
            };
            let comes_first = self.unchanged.first().is_none_or(|other| {
                changed.weight < other.weight
                    || (changed.weight == other.weight && changed.profit > other.profit)
            });
            if comes_first {
                self.to_change = rest;
                return Some((changed, Some(&self.transition.pick)));
            }
        }

        let (&unchanged, rest) = self.unchanged.split_first()?;
        self.unchanged = rest;
        Some((unchanged, None))
    }
}
