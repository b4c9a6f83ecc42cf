//! What each role may say. This is the only place that decides it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::chain::Tx;
use crate::feed::{Change, Decoded, Event, Role};

/// How an ignored transaction is counted, beside the types of ignored events.
const UNCHECKED_TX: &str = "unchecked transaction";

pub(super) fn may_say(event: &Event) -> bool {
    let role = event.role();
    match event.change {
        Change::Arrival { .. } => true,
        Change::Withdraw => role.is_contributor(),
        Change::Polled { .. } => role == Role::Operator,
        Change::Tick => moves_the_clock(role),
        Change::Start(_)
        | Change::Outputs { .. }
        | Change::Parameters { .. }
        | Change::Rates { .. }
        | Change::Buyer(_)
        | Change::Turn(_)
        | Change::Block { .. }
        | Change::Settled { .. }
        | Change::Sighted { .. }
        | Change::Rollback { .. } => role == Role::Chain,
    }
}

/// Time expires transactions and ages rates, so the time on a contributor's event means nothing.
pub(super) fn moves_the_clock(role: Role) -> bool {
    !role.is_contributor()
}

/// A transaction that is not checked here needs somebody to vouch for it. The chain does so for
/// what its node has validated, and the operator for their own batches.
pub(super) fn may_add(role: Role, tx: &Tx) -> bool {
    !(tx.is_taken_on_trust() && role.is_contributor())
}

/// Counts what each source said that its role may not.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ignored(Vec<IgnoredSource>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct IgnoredSource {
    pub source: Arc<str>,
    role: &'static str,
    /// By the type of event.
    pub counts: BTreeMap<&'static str, u64>,
}

impl Ignored {
    pub(super) fn count_event(&mut self, decoded: &Decoded) {
        // A contributor's tick is only its sign of life.
        if decoded.event.change != Change::Tick {
            self.count(decoded, decoded.event.change.kind());
        }
    }

    pub(super) fn count_tx(&mut self, arrival: &Decoded) {
        self.count(arrival, UNCHECKED_TX);
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = &IgnoredSource> {
        self.0.iter()
    }

    /// A sentence for each source.
    pub(crate) fn notes(&self) -> impl Iterator<Item = String> {
        self.sources().map(ToString::to_string)
    }

    /// The sources that have said a kind of thing which they had not in `earlier`.
    pub(crate) fn new_since<'a>(
        &'a self,
        earlier: &'a Self,
    ) -> impl Iterator<Item = &'a IgnoredSource> {
        self.sources().enumerate().filter_map(|(index, now)| {
            let kinds_before = earlier.0.get(index).map_or(0, |then| then.counts.len());
            (now.counts.len() > kinds_before).then_some(now)
        })
    }

    fn count(&mut self, decoded: &Decoded, kind: &'static str) {
        let source = &decoded.origin.source;
        let role = match decoded.event.role() {
            Role::Operator => "the operator",
            Role::Chain => "the chain",
            Role::Contributor(_) => "a contributor",
        };
        let known = self
            .sources()
            .position(|known| known.source == *source && known.role == role);
        let index = known.unwrap_or(self.0.len());
        if known.is_none() {
            self.0.push(IgnoredSource {
                source: Arc::clone(source),
                role,
                counts: BTreeMap::new(),
            });
        }
        *self.0[index].counts.entry(kind).or_default() += 1;
    }
}

impl fmt::Display for IgnoredSource {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let counts: Vec<String> = self
            .counts
            .iter()
            .map(|(kind, count)| format!("{kind} ({count})"))
            .collect();
        write!(
            f,
            "{}: ignored what {} may not say: {}",
            self.source,
            self.role,
            counts.join(", ")
        )
    }
}
