//! Random batches, honest and tampered, that fit whatever state a chain has reached.

use babeltop::asset::{Bundle, Quantity};
use babeltop::chain::paper::{Body, Input, Script, Transaction};
use babeltop::chain::{Chain, Output, OutputRef};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::world::*;

const FEE: u64 = 250_000;

/// Enough to pay for a batch out of either half, should the output be split.
const LEAST_FUNDS: Quantity = 4 * FEE as Quantity;

/// What an honest batch does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Split,
    Mint,
    Burn,
    Pair,
    BabelFee,
}

/// A way to spoil a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tamper {
    ExtraTokens,
    WrappingOutputs,
    ForgedPrimary,
    UndeclaredForge,
    NoScripts,
    NoMinter,
    StolenInput,
    InputTwice,
    LastDropped,
    Repeated,
}

/// The random choices behind one batch.
#[derive(Clone, Debug)]
pub struct Step {
    pub kind: Kind,
    pub tamper: Option<Tamper>,
    pub strict_token: bool,
    output: Index,
    payee: Person,
    amount: Quantity,
}

const KINDS: &[Kind] = &[
    Kind::Split,
    Kind::Mint,
    Kind::Burn,
    Kind::Pair,
    Kind::BabelFee,
];

const TAMPERS: &[Tamper] = &[
    Tamper::ExtraTokens,
    Tamper::WrappingOutputs,
    Tamper::ForgedPrimary,
    Tamper::UndeclaredForge,
    Tamper::NoScripts,
    Tamper::NoMinter,
    Tamper::StolenInput,
    Tamper::InputTwice,
    Tamper::LastDropped,
    Tamper::Repeated,
];

prop_compose! {
    pub fn step()(
        kind in select(KINDS),
        tamper in prop::option::weighted(0.4, select(TAMPERS)),
        strict_token in any::<bool>(),
        output in any::<Index>(),
        payee in ALICE..=CAROL,
        amount in prop_oneof![1..1000i128, 1..1i128 << 56],
    ) -> Step {
        Step { kind, tamper, strict_token, output, payee, amount }
    }
}

/// The unspent output that a batch starts from.
struct Funds {
    reference: OutputRef,
    owner: Person,
    value: Bundle,
}

fn sum_less_fee(a: &Bundle, b: &Bundle) -> Bundle {
    let fee = coins(-Quantity::from(FEE));
    Bundle::sum([a, b, &fee]).expect("small sums")
}

impl Step {
    /// One transaction, and a second if the first leaves an output for anyone to resolve.
    ///
    /// Tampering comes before signing, so that it reaches the rules behind the signatures.
    pub fn batch(&self, chain: &Chain) -> Vec<Transaction> {
        let funds = self.pick_funds(chain);
        let mut first = self.honest_body(&funds);
        self.tamper_with(&mut first, &funds);

        let minter_signs = !first.scripts.is_empty() && self.tamper != Some(Tamper::NoMinter);
        let signers: &[Person] = if minter_signs { &[MINTER] } else { &[] };
        let first = sign(first, signers);

        let mut batch = vec![first.clone()];
        if first.body.outputs[1].address.is_anyone() {
            batch.push(sign(self.resolving_body(&first, funds.owner), signers));
        }

        match self.tamper {
            Some(Tamper::LastDropped) => batch.truncate(1),
            Some(Tamper::Repeated) => batch.extend_from_within(..),
            _ => {}
        }
        batch
    }

    fn policy(&self) -> Script {
        if self.strict_token {
            strict()
        } else {
            lenient()
        }
    }

    fn pick_funds(&self, chain: &Chain) -> Funds {
        let funded: Vec<(OutputRef, &Output)> = chain
            .unspent()
            .filter(|(_, output)| output.value.primary() >= LEAST_FUNDS)
            .collect();
        let (reference, output) = *self.output.get(&funded);
        let owner = (ALICE..=CAROL)
            .find(|&person| address(person) == output.address)
            .expect("a known owner");
        Funds {
            reference,
            owner,
            value: output.value.clone(),
        }
    }

    /// Its first output is the owner's change, and its second does what the step's kind says.
    fn honest_body(&self, funds: &Funds) -> Body {
        let policy = self.policy();
        let token = |quantity| tokens(&policy, quantity);
        let affordable = self.amount.min(funds.value.quantity(&asset(&policy, "T")));

        let forge = match self.kind {
            Kind::Mint => token(self.amount),
            Kind::Burn => token(-affordable),
            Kind::Split | Kind::Pair | Kind::BabelFee => token(0),
        };
        let second_output = match self.kind {
            Kind::Split => {
                let half = funds.value.primary() / 2;
                to(self.payee, token(affordable).with_primary(half))
            }
            Kind::Mint => to(self.payee, token(self.amount)),
            Kind::Burn => to(self.payee, token(0)),
            Kind::Pair => to_anyone(token(-self.amount)),
            Kind::BabelFee => to_anyone(token(affordable).with_primary(-Quantity::from(FEE))),
        };
        let change = sum_less_fee(&funds.value, &forge)
            .checked_sub(&second_output.value)
            .expect("small sums");

        let inputs = [by(funds.owner, funds.reference)];
        let outputs = [to(funds.owner, change), second_output];
        let mut honest = body(&inputs, &outputs);
        honest.fee = FEE;
        honest.forge = forge;
        if matches!(self.kind, Kind::Mint | Kind::Burn | Kind::Pair) {
            honest.scripts.push(policy);
        }
        honest
    }

    fn tamper_with(&self, body: &mut Body, funds: &Funds) {
        let Some(tamper) = self.tamper else {
            return;
        };
        let to_owner = |value| to(funds.owner, value);

        match tamper {
            Tamper::ExtraTokens => body.outputs.push(to_owner(tokens(&self.policy(), 1))),
            Tamper::WrappingOutputs => {
                for quantity in [i64::MAX, i64::MAX, 2] {
                    body.outputs.push(to_owner(coins(quantity.into())));
                }
            }
            Tamper::ForgedPrimary => {
                body.outputs.push(to_owner(coins(self.amount)));
                body.forge = body.forge.clone().with_primary(self.amount);
            }
            Tamper::InputTwice => {
                body.outputs.push(to_owner(funds.value.clone()));
                body.inputs.push(Input::keyless(funds.reference));
            }
            Tamper::UndeclaredForge => body.forge = Bundle::default(),
            Tamper::NoScripts => body.scripts.clear(),
            Tamper::StolenInput => body.inputs[0] = by(MINTER, funds.reference),
            // These spoil the signatures or the batch, and leave the body alone.
            Tamper::NoMinter | Tamper::LastDropped | Tamper::Repeated => {}
        }
    }

    /// Joins the first two outputs of `first`, which resolves the liability in the second.
    fn resolving_body(&self, first: &Transaction, owner: Person) -> Body {
        let inputs = [
            by(owner, output_of(first, 0)),
            Input::keyless(output_of(first, 1)),
        ];
        let spent = &first.body.outputs;
        let net = sum_less_fee(&spent[0].value, &spent[1].value);

        let mut resolving = body(&inputs, &[to(self.payee, net)]);
        resolving.fee = FEE;
        resolving.scripts = first.body.scripts.clone();
        resolving
    }
}
