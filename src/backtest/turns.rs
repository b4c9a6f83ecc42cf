//! Which of a recording's turns are the operator's.

use std::str::FromStr;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::asset::{Decimal, ParseError};
use crate::market::Share;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turns {
    Share(Share),
    /// Those in which the operator's own block or batch landed.
    Recorded,
}

/// Gives out the turns, once for all the policies.
pub(super) struct TurnDraw {
    pub turns: Turns,
    pub seed: Option<u64>,
    random: Option<ChaCha8Rng>,
    drawn: usize,
    /// Whether the share gives the operator the turn that is going on.
    is_drawn: bool,
}

impl Turns {
    pub(crate) const ALL: Self = Self::Share(Share(Decimal::ONE));
}

impl FromStr for Turns {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text {
            "all" => Ok(Self::ALL),
            "recorded" => Ok(Self::Recorded),
            _ => text
                .parse()
                .map(Self::Share)
                .map_err(|_| ParseError::new(text, "is not all, recorded, or a share such as 30%")),
        }
    }
}

impl TurnDraw {
    /// Without a seed, a share is spread evenly.
    pub(super) fn new(turns: Turns, seed: Option<u64>) -> Self {
        let mut draw = Self {
            turns,
            seed,
            random: seed.map(ChaCha8Rng::seed_from_u64),
            drawn: 0,
            is_drawn: false,
        };
        draw.draw_next();
        draw
    }

    pub(super) fn is_drawn(&self) -> bool {
        self.is_drawn
    }

    /// Ends the turn, and says whether it was the operator's.
    pub(super) fn end_turn(&mut self, is_recorded_as_theirs: bool) -> bool {
        let was_theirs = match self.turns {
            Turns::Share(_) => self.is_drawn,
            Turns::Recorded => is_recorded_as_theirs,
        };
        self.draw_next();
        was_theirs
    }

    fn draw_next(&mut self) {
        let Turns::Share(share) = self.turns else {
            return;
        };
        self.is_drawn = match &mut self.random {
            Some(random) => random.random_bool(share.fraction()),
            None => share.of(self.drawn + 1) > share.of(self.drawn),
        };
        self.drawn += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn operators_turns(turns: &str, seed: Option<u64>, count: usize) -> Vec<usize> {
        let mut draw = TurnDraw::new(turns.parse().unwrap(), seed);
        let mut theirs = Vec::new();
        for turn in 1..=count {
            let is_theirs = draw.end_turn(turn == 2);
            if is_theirs {
                theirs.push(turn);
            }
        }
        theirs
    }

    #[test]
    fn a_share_is_spread_evenly() {
        assert_eq!(operators_turns("all", None, 3), [1, 2, 3]);
        assert_eq!(operators_turns("30%", None, 10), [4, 7, 10]);
        assert!(operators_turns("0", None, 10).is_empty());
    }

    #[test]
    fn a_seed_draws_the_same_turns_again() {
        let drawn = operators_turns("25%", Some(1), 1000);
        assert_eq!(drawn, operators_turns("25%", Some(1), 1000));
        assert_ne!(drawn, operators_turns("25%", Some(2), 1000));
        assert!((200..300).contains(&drawn.len()));
    }

    #[test]
    fn the_recorded_turns_are_the_recordings() {
        assert_eq!(operators_turns("recorded", None, 5), [2]);
        assert!("30".parse::<Turns>().is_err());
    }
}
