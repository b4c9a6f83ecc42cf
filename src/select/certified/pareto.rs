//! A Pareto list of weights and profits that remembers how each entry came about, in bounded memory.

const MOST_STATES: usize = 1 << 21;
const MOST_TRAIL: usize = 1 << 24;
const FIRST_SWEEP: usize = 1 << 16;
const START: u32 = 0;

#[derive(Clone, Copy)]
pub struct State {
    pub weight: i64,
    pub profit: i64,
    /// The last step on its way from the first state.
    step: u32,
}

/// A way to alter a state.
#[derive(Clone, Copy)]
pub struct Change {
    pub weight: i64,
    pub profit: i64,
    pub name: (u32, u32),
}

pub struct Pareto {
    /// By rising weight and profit.
    pub states: Vec<State>,
    spares: [Vec<State>; 2],
    /// Each step names a change, and the step before it.
    trail: Vec<((u32, u32), u32)>,
    /// The length of the trail at which its dead ends are next forgotten.
    sweep_at: usize,
}

impl Pareto {
    pub fn new(weight: i64, profit: i64) -> Self {
        Self {
            states: vec![State {
                weight,
                profit,
                step: START,
            }],
            spares: Default::default(),
            trail: vec![((0, 0), START)],
            sweep_at: FIRST_SWEEP,
        }
    }

    /// Lets each state take one of the changes, or none. A state stays if it earns over `trim` more than the lighter
    /// ones, and is `hopeful`. `None`, with the list spoilt, if memory runs out or `goes_on` says no.
    pub fn expand(
        &mut self,
        changes: &[Change],
        trim: i64,
        hopeful: impl Fn(&State) -> bool,
        goes_on: impl Fn() -> bool,
    ) -> Option<()> {
        self.forget_dead_ends();
        let [merged, earlier] = &mut self.spares;
        for (index, change) in changes.iter().enumerate() {
            if self.trail.len() > MOST_TRAIL || merged.len() > MOST_STATES || !goes_on() {
                return None;
            }
            std::mem::swap(merged, earlier);
            merged.clear();
            let trim = if index + 1 == changes.len() { trim } else { 0 };
            let (mut kept, mut altered) = (
                if index == 0 {
                    &self.states[..]
                } else {
                    &earlier[..]
                },
                &self.states[..],
            );
            let mut highest = i64::MIN;
            loop {
                let other = altered.first().map(|s| State {
                    weight: s.weight + change.weight,
                    profit: s.profit + change.profit,
                    ..*s
                });
                let (mut state, is_altered) = match (kept.first(), other) {
                    (Some(a), Some(b)) if (b.weight, a.profit) < (a.weight, b.profit) => (b, true),
                    (Some(&a), _) => (a, false),
                    (None, Some(b)) => (b, true),
                    (None, None) => break,
                };
                (kept, altered) = if is_altered {
                    (kept, &altered[1..])
                } else {
                    (&kept[1..], altered)
                };
                if state.profit - trim <= highest {
                    continue;
                }
                highest = state.profit;
                if hopeful(&state) {
                    if is_altered {
                        self.trail.push((change.name, state.step));
                        state.step = self.trail.len() as u32 - 1;
                    }
                    merged.push(state);
                }
            }
        }
        std::mem::swap(&mut self.states, merged);
        Some(())
    }

    /// The names of the changes that led to a state.
    pub fn changes(&self, state: &State) -> impl Iterator<Item = (u32, u32)> {
        let steps =
            std::iter::successors(Some(state.step), |&step| Some(self.trail[step as usize].1));
        steps
            .take_while(|&step| step != START)
            .map(|step| self.trail[step as usize].0)
    }

    fn forget_dead_ends(&mut self) {
        if self.trail.len() <= self.sweep_at {
            return;
        }
        let mut renamed = vec![START; self.trail.len()];
        self.states
            .iter()
            .for_each(|state| renamed[state.step as usize] = 1);
        for step in (1..self.trail.len()).rev() {
            renamed[self.trail[step].1 as usize] |= renamed[step];
        }
        renamed[START as usize] = START;
        let mut live = 1;
        for step in 1..self.trail.len() {
            if renamed[step] != START {
                let (name, before) = self.trail[step];
                self.trail[live] = (name, renamed[before as usize]);
                renamed[step] = live as u32;
                live += 1;
            }
        }
        self.trail.truncate(live);
        self.sweep_at = 2 * live + FIRST_SWEEP;
        self.states
            .iter_mut()
            .for_each(|state| state.step = renamed[state.step as usize]);
    }
}
