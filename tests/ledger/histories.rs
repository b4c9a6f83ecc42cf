//! Random batches, honest and tampered, that fit whatever state a chain has reached.

use babeltop::asset::{Bundle, Quantity};
use babeltop::chain::Chain;
use babeltop::chain::paper::{Input, Transaction};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::world::*;

const FEE: u64 = 250_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Split,
    Mint,
    Burn,
    Pair,
    BabelFee,
}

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

#[derive(Clone, Debug)]
pub struct Step {
    pub kind: Kind,
    pub tamper: Option<Tamper>,
    pub strict_token: bool,
    output: Index,
    payee: Person,
    amount: Quantity,
}

pub fn step() -> impl Strategy<Value = Step> {
    use Tamper::*;
    let kind = select(vec![
        Kind::Split,
        Kind::Mint,
        Kind::Burn,
        Kind::Pair,
        Kind::BabelFee,
    ]);
    let of_value = [ExtraTokens, WrappingOutputs, ForgedPrimary, UndeclaredForge];
    let of_form = [
        NoScripts,
        NoMinter,
        StolenInput,
        InputTwice,
        LastDropped,
        Repeated,
    ];
    let tamper = prop::option::weighted(0.4, select([&of_value[..], &of_form].concat()));
    let amount = prop_oneof![1..1000i128, 1..1i128 << 56];
    (
        kind,
        tamper,
        any::<bool>(),
        any::<Index>(),
        ALICE..=CAROL,
        amount,
    )
        .prop_map(|(kind, tamper, strict_token, output, payee, amount)| Step {
            kind,
            tamper,
            strict_token,
            output,
            payee,
            amount,
        })
}

fn plus(a: &Bundle, b: &Bundle) -> Bundle {
    a.checked_add(b).expect("small sums")
}

impl Step {
    /// Tampering comes before signing, so that it reaches the rules behind the signatures.
    pub fn batch(&self, chain: &Chain) -> Vec<Transaction> {
        let fee = Quantity::from(FEE);
        let funded: Vec<_> = chain
            .unspent()
            .filter(|(_, output)| output.value.primary() >= 4 * fee)
            .collect();
        let (at, spent) = *self.output.get(&funded);
        let owner = (ALICE..=CAROL)
            .find(|&person| address(person) == spent.address)
            .expect("a known owner");
        let policy = if self.strict_token {
            strict()
        } else {
            lenient()
        };
        let token = |quantity| tokens(&policy, quantity);
        let affordable = self.amount.min(spent.value.quantity(&asset(&policy, "T")));

        let (forge, second_output) = match self.kind {
            Kind::Split => (
                token(0),
                to(
                    self.payee,
                    token(affordable).with_primary(spent.value.primary() / 2),
                ),
            ),
            Kind::Mint => (token(self.amount), to(self.payee, token(self.amount))),
            Kind::Burn => (token(-affordable), to(self.payee, token(0))),
            Kind::Pair => (token(0), to_anyone(token(-self.amount))),
            Kind::BabelFee => (token(0), to_anyone(token(affordable).with_primary(-fee))),
        };
        let rest =
            plus(&plus(&spent.value, &forge), &coins(-fee)).checked_sub(&second_output.value);
        let mut first = with_fee(
            body(
                &[by(owner, at)],
                &[to(owner, rest.expect("small sums")), second_output],
            ),
            FEE,
        );
        first.forge = forge;
        if !matches!(self.kind, Kind::Split | Kind::BabelFee)
            && self.tamper != Some(Tamper::NoScripts)
        {
            first.scripts.push(policy.clone());
        }
        let mut gain = |value| first.outputs.push(to(owner, value));
        match self.tamper {
            Some(Tamper::ExtraTokens) => gain(token(1)),
            Some(Tamper::WrappingOutputs) => [i64::MAX, i64::MAX, 2]
                .into_iter()
                .for_each(|n| gain(coins(n.into()))),
            Some(Tamper::ForgedPrimary) => {
                gain(coins(self.amount));
                first.forge = first.forge.with_primary(self.amount);
            }
            Some(Tamper::InputTwice) => {
                gain(spent.value.clone());
                first.inputs.push(Input::keyless(at));
            }
            Some(Tamper::UndeclaredForge) => first.forge = Bundle::default(),
            Some(Tamper::StolenInput) => first.inputs[0] = by(MINTER, at),
            _ => {}
        }

        let minter_signs = !first.scripts.is_empty() && self.tamper != Some(Tamper::NoMinter);
        let signers: &[Person] = if minter_signs { &[MINTER] } else { &[] };
        let mut batch = vec![sign(first.clone(), signers)];
        if first.outputs[1].address.is_anyone() {
            let inputs = [
                by(owner, output_of(&batch[0], 0)),
                Input::keyless(output_of(&batch[0], 1)),
            ];
            let net = plus(
                &plus(&first.outputs[0].value, &first.outputs[1].value),
                &coins(-fee),
            );
            let mut resolving = with_fee(body(&inputs, &[to(self.payee, net)]), FEE);
            resolving.scripts = first.scripts;
            batch.push(sign(resolving, signers));
        }
        match self.tamper {
            Some(Tamper::LastDropped) => batch.truncate(1),
            Some(Tamper::Repeated) => batch.extend_from_within(..),
            _ => {}
        }
        batch
    }
}
