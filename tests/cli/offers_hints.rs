//! The hints and the profile, read by CIP-198's CDDL with minicbor and ed25519-dalek alone.

use std::time::SystemTime;

use ed25519_dalek::{Signature, VerifyingKey};
use minicbor::Decoder;
use serde_json::json;

use crate::offers_service::{OPERATOR, Service};
use crate::offers_wallet::{NAME, Offer, input, key};
use crate::servers::Server;
use crate::support::{Desk, amount, eventually};

/// Ada is `None`, and a token is the byte of its policy.
pub struct Price {
    paid: Option<u8>,
    base: u64,
    /// Supply, numerator and denominator.
    ladder: Vec<[u64; 3]>,
}

fn array(cbor: &mut Decoder) -> u64 {
    cbor.array().unwrap().unwrap()
}

fn tagged(cbor: &mut Decoder) -> (u64, u64) {
    (cbor.tag().unwrap().as_u64(), array(cbor))
}

fn asset(cbor: &mut Decoder) -> Option<u8> {
    match tagged(cbor) {
        (121, 0) => None,
        (122, 2) => {
            let (policy, name) = (cbor.bytes().unwrap(), cbor.bytes().unwrap());
            assert_eq!((policy, name), (&[policy[0]; 28][..], NAME));
            Some(policy[0])
        }
        other => panic!("{other:?} is no asset"),
    }
}

fn price(cbor: &mut Decoder) -> Price {
    assert_eq!(array(cbor), 4);
    let (paid, spent, base) = (asset(cbor), asset(cbor), cbor.u64().unwrap());
    let ladder: Vec<[u64; 3]> = (0..array(cbor))
        .map(|_| {
            assert_eq!(array(cbor), 2);
            let supply = cbor.u64().unwrap();
            assert_eq!(tagged(cbor), (30, 2));
            [supply, cbor.u64().unwrap(), cbor.u64().unwrap()]
        })
        .collect();
    assert!(
        spent.is_none()
            && !ladder.is_empty()
            && ladder.iter().all(|[.., denominator]| *denominator > 0)
    );
    Price { paid, base, ladder }
}

/// The prices of the one set, which must be fresh and signed by `signer`.
pub fn hints(service: &Server, signer: u8) -> Vec<Price> {
    let sets = service.wait_for("/hints", |sets| {
        sets.as_array().is_some_and(|sets| sets.len() == 1)
    });
    let bytes = hex::decode(sets[0].as_str().unwrap()).unwrap();
    assert_eq!(sets[0], hex::encode(&bytes));
    let mut signed = Decoder::new(&bytes);
    assert_eq!(array(&mut signed), 2);
    let (body, signature) = (
        signed.bytes().unwrap(),
        Signature::from_slice(signed.bytes().unwrap()).unwrap(),
    );
    let cbor = &mut Decoder::new(body);
    assert_eq!(array(cbor), 5);
    let age =
        SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() - u128::from(cbor.u64().unwrap());
    assert_eq!(
        (age / 600_000, array(cbor)),
        (0, 0),
        "fresh, and for every offer"
    );
    let prices = (0..array(cbor)).map(|_| price(cbor)).collect();
    assert_eq!(cbor.bytes().unwrap().len(), 28);
    let issuer = VerifyingKey::try_from(cbor.bytes().unwrap()).unwrap();
    issuer.verify_strict(body, &signature).unwrap();
    assert_eq!(
        (issuer, cbor.position(), signed.position()),
        (key(signer).verifying_key(), body.len(), bytes.len())
    );
    prices
}

impl Price {
    fn depth(&self) -> u64 {
        self.ladder.iter().map(|[supply, ..]| supply).sum()
    }

    /// Only the total is rounded up. At most one rung is filled in part, so that is the rounding of that rung.
    fn owed(&self, mut spend: u64) -> u64 {
        assert!(spend <= self.depth());
        let costs = self.ladder.iter().map(|&[supply, numerator, denominator]| {
            let part = spend.min(supply);
            spend -= part;
            assert!(
                part < supply
                    || (u128::from(part) * u128::from(numerator))
                        .is_multiple_of(denominator.into())
            );
            (u128::from(part) * u128::from(numerator)).div_ceil(denominator.into()) as u64
        });
        self.base + costs.sum::<u64>()
    }

    /// An offer that needs so much, and pays just what the hint says.
    pub fn offer(&self, owner: u8, needs: u64) -> Offer {
        let offer = Offer {
            needs: needs.cast_signed(),
            ..Offer::by(owner)
        };
        let owed = self.owed(needs + 44 * offer.signed().len() as u64);
        match self.paid {
            Some(token) => Offer {
                token,
                gives: owed,
                ..offer
            },
            None => Offer {
                gives: 0,
                needs: offer.needs - owed.cast_signed(),
                ..offer
            },
        }
    }
}

#[test]
fn an_offer_priced_at_a_hint_pays_for_a_batch_of_its_own_and_one_well_below_does_not() {
    let service = Service::start("--hints-margin 0%");
    let prices = hints(&service.wallets, OPERATOR);
    assert_eq!(
        prices.iter().map(|price| price.paid).collect::<Vec<_>>(),
        [None, Some(1), Some(2), Some(3)]
    );
    let own_fee = 44 * Offer::by(1).signed().len() as u64;
    let cases = prices
        .iter()
        .flat_map(|price| [0, 1_234_567, price.depth() - own_fee].map(|needs| (price, needs)));
    for ((price, needs), owner) in cases.zip(1..) {
        let offer = price.offer(owner, needs);
        service.fund(&offer);
        service.wallets.accepts(&offer);
        service.wallets.wait_until(&offer, "included-in-batch");
        let block = service.operator("GET /v1/block", "");
        let (profit, cost) = (amount(&block["profit"]), i128::from(needs) + 180_000);
        assert_eq!(block["selected"], json!([offer.id()]));
        assert!(
            profit > 0 && profit < cost / 20,
            "{:?}, {needs}: {profit}",
            price.paid
        );
        service.tell(json!({"type": "settled", "spent": [input(owner)]}));
    }
    let fair = prices[1].offer(50, 0);
    let short = Offer {
        gives: fair.gives * 97 / 100,
        ..fair
    };
    service.fund(&short);
    service.wallets.accepts(&short);
    let is_left_out = || {
        service.operator("GET /v1/block", "")["left_out"]
            .to_string()
            .contains(&short.id())
    };
    assert!(eventually(is_left_out));
}

#[test]
fn the_hints_follow_the_margin_the_reserve_the_funds_and_what_is_being_bought() {
    let keys = Desk::new();
    keys.write(
        "hints.key",
        json!({"format": "babeltop-key/1", "secret": hex::encode([7; 32])}).to_string(),
    );
    let service = Service::start(&format!(
        "--hints-margin 10% --hints-key {}",
        keys.path("hints.key").display()
    ));
    let before = hints(&service.wallets, 7);
    assert!((2_199_999..=2_200_001).contains(&(before[1].owed(1_000_000) - before[1].base)));

    let first = before[2].offer(1, 5_000_000);
    service.fund(&first);
    service.wallets.accepts(&first);
    service.wallets.wait_until(&first, "included-in-batch");
    let profit = || amount(&service.operator("GET /v1/block", "")["profit"]);
    let with_first = profit();
    let second = hints(&service.wallets, 7)[2].offer(2, 5_000_000);
    assert!(second.gives > first.gives * 5 / 4);
    service.fund(&second);
    service.wallets.accepts(&second);
    service.wallets.wait_until(&second, "included-in-batch");
    assert!(profit() > with_first + 500_000);

    service.tell(json!({"type": "settled", "spent": [input(OPERATOR)]}));
    service
        .wallets
        .wait_for("/hints", |sets| *sets == json!([]));
    let small = Service::start("--reserve 3ada");
    assert!((1_000_000..2_000_000).contains(&hints(&small.wallets, OPERATOR)[1].depth()));
}

#[test]
fn the_interest_and_the_profile_name_the_policies_that_are_bought() {
    let service = Service::start("--reserve 10ada");
    let policies = [1, 2, 3].map(|token| hex::encode([token; 28]));
    let interest = service.wallets.get("/interest");
    let kinds = policies
        .iter()
        .map(|policy| format!("offered/{policy}"))
        .chain(["class/priority".into()]);
    assert_eq!(
        interest["accept"],
        json!(
            kinds
                .map(|kind| format!("subtx/v1/preview/{kind}"))
                .collect::<Vec<_>>()
        )
    );
    assert_eq!(
        (&interest["all"], &interest["reject"][0]),
        (&json!(false), &json!("subtx/v1/preview/exunits/low"))
    );

    let offered = policies
        .map(|policy| format!("d87981581c{policy}"))
        .concat();
    let profile = [
        "d87987",
        &format!("d87a8184{offered}d87d80"),
        "85 d87f81d87a80 d87f81d87b80 d87f81d87c80 d9050080 d9050180",
        "d87980",
        "d87984 a1d879801a00989680 00 00 00",
        "80",
        "d87982d87980d87980",
        "d87982d87980d87980",
    ];
    assert_eq!(
        service.wallets.get("/profile"),
        json!({"profile": profile.concat().replace(' ', "")})
    );
}
