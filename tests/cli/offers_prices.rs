//! A wallet's reading of the price hints, by CIP-198's CDDL with minicbor and ed25519-dalek alone.

use std::time::{Duration, SystemTime};

use ed25519_dalek::{Signature, VerifyingKey};
use minicbor::Decoder;

use crate::mock_tx::array_length;
use crate::offers_wallet::{NAME, Offer, key};
use crate::servers::Server;
use crate::support::string;

/// The tags of Plutus data's first two constructors, which stand for ada and for a token.
const ADA_TAG: u64 = 121;
const TOKEN_TAG: u64 = 122;
const RATIONAL_TAG: u64 = 30;
const FEE_PER_BYTE: u64 = 44;
const MAX_AGE: Duration = Duration::from_secs(600);

/// What the operator asks, in one asset, for spending ada on an offer.
pub struct Price {
    /// Ada is `None`, and a token is the byte of its policy.
    pub paid_in: Option<u8>,
    /// What is asked before any ada is spent.
    pub base: u64,
    ladder: Vec<Rung>,
}

/// So much more lovelace is to be had at this ratio.
struct Rung {
    supply: u64,
    numerator: u64,
    denominator: u64,
}

/// The prices of the service's one set of hints, which must be fresh and signed by `signer`.
pub fn hints(service: &Server, signer: u8) -> Vec<Price> {
    let sets = service.wait_for("/hints", |sets| {
        sets.as_array().is_some_and(|sets| sets.len() == 1)
    });
    let bytes = hex::decode(string(&sets[0])).unwrap();
    assert_eq!(sets[0], hex::encode(&bytes), "hex must be in lower case");

    let mut signed = Decoder::new(&bytes);
    assert_eq!(array_length(&mut signed), 2);
    let body = signed.bytes().unwrap();
    let signature = Signature::from_slice(signed.bytes().unwrap()).unwrap();
    assert_eq!(signed.position(), bytes.len());

    let issuer = key(signer).verifying_key();
    issuer.verify_strict(body, &signature).unwrap();
    read_body(body, issuer)
}

fn read_body(body: &[u8], issuer: VerifyingKey) -> Vec<Price> {
    let cbor = &mut Decoder::new(body);
    assert_eq!(array_length(cbor), 5);

    let issued = SystemTime::UNIX_EPOCH + Duration::from_millis(cbor.u64().unwrap());
    assert!(issued.elapsed().unwrap() < MAX_AGE);
    assert_eq!(array_length(cbor), 0, "the set must be for every offer");

    let prices = read_array(cbor, Price::read);
    assert_eq!(cbor.bytes().unwrap().len(), 28);
    assert_eq!(cbor.bytes().unwrap(), issuer.as_bytes());
    assert_eq!(cbor.position(), body.len());
    prices
}

fn read_array<T>(cbor: &mut Decoder, read_item: fn(&mut Decoder) -> T) -> Vec<T> {
    let length = array_length(cbor);
    (0..length).map(|_| read_item(cbor)).collect()
}

fn read_tag(cbor: &mut Decoder) -> u64 {
    cbor.tag().unwrap().as_u64()
}

/// Ada is `None`, and a token is the byte of its policy.
fn read_asset(cbor: &mut Decoder) -> Option<u8> {
    let tag = read_tag(cbor);
    let field_count = array_length(cbor);
    match (tag, field_count) {
        (ADA_TAG, 0) => None,
        (TOKEN_TAG, 2) => {
            let policy = cbor.bytes().unwrap();
            let name = cbor.bytes().unwrap();
            assert_eq!(policy, [policy[0]; 28]);
            assert_eq!(name, NAME);
            Some(policy[0])
        }
        other => panic!("{other:?} is no asset"),
    }
}

impl Rung {
    fn read(cbor: &mut Decoder) -> Self {
        assert_eq!(array_length(cbor), 2);
        let supply = cbor.u64().unwrap();

        assert_eq!(read_tag(cbor), RATIONAL_TAG);
        assert_eq!(array_length(cbor), 2);
        let numerator = cbor.u64().unwrap();
        let denominator = cbor.u64().unwrap();
        assert!(denominator > 0);

        Self {
            supply,
            numerator,
            denominator,
        }
    }

    /// The cost of `lovelace` from this rung, rounded up. That of the whole rung must be exact.
    fn cost(&self, lovelace: u64) -> u64 {
        let scaled = u128::from(lovelace) * u128::from(self.numerator);
        let denominator = u128::from(self.denominator);
        if lovelace == self.supply {
            assert!(scaled.is_multiple_of(denominator));
        }
        scaled.div_ceil(denominator) as u64
    }
}

impl Price {
    fn read(cbor: &mut Decoder) -> Self {
        assert_eq!(array_length(cbor), 4);
        let paid_in = read_asset(cbor);
        let spent = read_asset(cbor);
        let base = cbor.u64().unwrap();
        let ladder = read_array(cbor, Rung::read);

        assert_eq!(spent, None, "the operator spends only ada");
        assert!(!ladder.is_empty());
        Self {
            paid_in,
            base,
            ladder,
        }
    }

    /// The most lovelace that is to be had.
    pub fn depth(&self) -> u64 {
        self.ladder.iter().map(|rung| rung.supply).sum()
    }

    /// What a wallet must pay for `lovelace`. CIP-198 rounds up only the total. At most one rung is
    /// used in part, so that is the same as rounding up that rung.
    pub fn owed(&self, lovelace: u64) -> u64 {
        assert!(lovelace <= self.depth());
        let mut owed = self.base;
        let mut remaining = lovelace;
        for rung in &self.ladder {
            let taken = remaining.min(rung.supply);
            owed += rung.cost(taken);
            remaining -= taken;
        }
        owed
    }

    /// An offer that needs so much lovelace, and pays just what the hint says.
    pub fn offer(&self, owner: u8, needs: u64) -> Offer {
        let offer = Offer::by(owner).needing(needs.cast_signed());
        let owed = self.owed(needs + fee_for_size_of(&offer));
        match self.paid_in {
            Some(token) => offer.of_token(token).giving(owed),
            None => {
                let net_need = offer.needs - owed.cast_signed();
                offer.giving(0).needing(net_need)
            }
        }
    }
}

/// What an offer's bytes add to the fee of the batch that carries it.
pub fn fee_for_size_of(offer: &Offer) -> u64 {
    FEE_PER_BYTE * offer.signed().len() as u64
}
