//! Who said an event. What each role may say is decided in `engine::authority`.

use std::fmt;
use std::str::FromStr;

use super::{Change, Event};
use crate::asset::ParseError;
use crate::asset::serde_text::stored_as_text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// The operator's own polls and submissions, and this process's clock.
    Operator,
    /// The first source.
    Chain,
    /// Any other source. The number tells contributors apart.
    Contributor(u32),
}

impl Role {
    /// Whoever posts an offer, or streams one from another service.
    pub(crate) const OFFERS: Self = Self::Contributor(0);

    pub(crate) fn is_contributor(self) -> bool {
        matches!(self, Self::Contributor(_))
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Operator => f.write_str("operator"),
            Self::Chain => f.write_str("chain"),
            Self::Contributor(number) => write!(f, "contributor-{number}"),
        }
    }
}

impl FromStr for Role {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let contributor = text.strip_prefix("contributor-").map(str::parse);
        match (text, contributor) {
            ("operator", _) => Ok(Self::Operator),
            ("chain", _) => Ok(Self::Chain),
            (_, Some(Ok(number))) => Ok(Self::Contributor(number)),
            _ => Err(ParseError::new(
                text,
                "is not operator, chain or contributor-N",
            )),
        }
    }
}

stored_as_text!(Role);

/// Marks the events of one source with its role, whatever they claim for themselves.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Attribution {
    /// The first source. If it is a recording, it keeps the roles that it was recorded with.
    First {
        /// The contributors beside it, whose numbers the recorded ones must not share.
        others: u32,
    },
    Contributor {
        number: u32,
        /// Whether it has added anything that a new start of its would replace.
        has_contributed: bool,
    },
}

impl Attribution {
    /// For the source at this index among `count` sources.
    pub(crate) fn of_source(index: usize, count: usize) -> Self {
        match index {
            0 => Self::First {
                others: count.saturating_sub(1) as u32,
            },
            _ => Self::Contributor {
                number: index as u32,
                has_contributed: false,
            },
        }
    }

    pub(crate) fn is_contributor(self) -> bool {
        matches!(self, Self::Contributor { .. })
    }

    pub(crate) fn mark(&mut self, event: &mut Event) {
        match self {
            Self::First { others } => {
                if let Some(Role::Contributor(number @ 1..)) = &mut event.said_by {
                    *number = number.saturating_add(*others);
                }
            }
            Self::Contributor {
                number,
                has_contributed,
            } => {
                event.said_by = Some(Role::Contributor(*number));
                match event.change {
                    Change::Arrival { .. } => *has_contributed = true,
                    // A contributor's start begins only that contributor again.
                    Change::Start(_) if *has_contributed => {
                        event.change = Change::Withdraw;
                        *has_contributed = false;
                    }
                    // A recorded `withdraw` was about one of that recording's own contributors.
                    Change::Start(_) | Change::Withdraw => event.change = Change::Tick,
                    _ => {}
                }
            }
        }
    }

    /// The event that takes back a contributor's transactions before it sends a new snapshot.
    pub(super) fn start_again(&mut self) -> Option<Event> {
        let Self::Contributor {
            number,
            has_contributed,
        } = self
        else {
            return None;
        };
        if !*has_contributed {
            return None;
        }
        *has_contributed = false;
        Some(Event::new(0, 0, Change::Withdraw).said_by(Role::Contributor(*number)))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn marked(attribution: &mut Attribution, event: Value) -> Event {
        let mut event = serde_json::from_value(event).unwrap();
        attribution.mark(&mut event);
        event
    }

    #[test]
    fn a_second_source_cannot_claim_another_role() {
        let mut second = Attribution::of_source(1, 2);
        for claim in ["operator", "chain", "contributor-7"] {
            let poll = json!({"tick": 0, "type": "polled", "rates": [], "said_by": claim});
            assert_eq!(marked(&mut second, poll).role(), Role::Contributor(1));
        }
    }

    #[test]
    fn a_recording_without_roles_holds_the_operators_polls_and_the_chains_word() {
        let mut first = Attribution::of_source(0, 1);
        let poll = json!({"tick": 0, "type": "polled", "rates": []});
        let arrival = json!({"tick": 0, "type": "arrival", "txs": []});
        assert_eq!(marked(&mut first, poll).role(), Role::Operator);
        assert_eq!(marked(&mut first, arrival).role(), Role::Chain);
    }

    #[test]
    fn a_recorded_contributor_is_not_taken_for_a_source_beside_the_recording() {
        let arrival = json!({"tick": 0, "type": "arrival", "txs": [], "said_by": "contributor-1"});
        let recorded = marked(&mut Attribution::of_source(0, 2), arrival.clone());
        let beside = marked(&mut Attribution::of_source(1, 2), arrival);
        assert_ne!(recorded.role(), beside.role());
    }

    #[test]
    fn a_contributors_start_withdraws_only_once_it_has_contributed() {
        let mut second = Attribution::of_source(1, 2);
        let start = json!({"tick": 0, "type": "start", "ledger": "paper"});
        assert_eq!(marked(&mut second, start.clone()).change, Change::Tick);
        marked(
            &mut second,
            json!({"tick": 0, "type": "arrival", "txs": []}),
        );
        assert_eq!(marked(&mut second, start).change, Change::Withdraw);
    }
}
