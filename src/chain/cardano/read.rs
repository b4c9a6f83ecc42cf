//! Reads transactions from Shelley to Dijkstra, and sub-transactions. Fields that it does not know are passed over.

use std::collections::BTreeSet;

use minicbor::Decoder;
use minicbor::data::Type;

use super::cbor::{Read, bytes, each, each_entry, fault, fixed, is_array, pair, set, spanned};
use crate::asset::{Address, AssetId, Bundle, Hash, PublicKey, Signature, TxId};
use crate::chain::{Output, OutputRef, Rule, Validity, Violation};

/// It is valid CBOR, but the ledger takes such an output for a list, and fails.
const MAP_WITH_LONG_HEAD: u8 = 0xbb;

#[derive(Clone, Debug, Default)]
pub(crate) struct Parsed<'b> {
    /// The Blake2b-256 of the body's bytes as they were received.
    pub id: TxId,
    pub bytes: &'b [u8],
    /// Of the three-element form, which is what fees and limits count.
    pub size: u64,
    /// A sub-transaction has none.
    pub fee: Option<u64>,
    pub inputs: Vec<OutputRef>,
    pub references: Vec<OutputRef>,
    pub collateral: Vec<OutputRef>,
    pub outputs: Vec<SizedOutput>,
    pub collateral_return: Option<Output>,
    pub validity: Validity,
    pub network_id: Option<u8>,
    pub required_signers: Vec<Hash<28>>,
    pub witnesses: Vec<(PublicKey, Signature)>,
    /// Memory and steps, without those of the sub-transactions.
    pub units: [u64; 2],
    pub subs: Vec<Parsed<'b>>,
    /// Its scripts fail, so that it spends only its collateral.
    pub forfeits: bool,
    /// The first thing in it that cannot be checked in full here.
    pub unchecked: Option<&'static str>,
}

#[derive(Clone, Debug)]
pub(crate) struct SizedOutput {
    pub output: Output,
    pub size: u64,
    pub value_size: u64,
}

pub(crate) fn read(bytes: &[u8]) -> Result<Parsed<'_>, Violation> {
    let mut cbor = Decoder::new(bytes);
    let parsed =
        transaction(&mut cbor, true).and_then(|parsed| match cbor.position() == bytes.len() {
            true => Ok(parsed),
            false => Err(fault(&cbor, "more bytes follow it")),
        });
    parsed.map_err(|error| {
        Violation::new(
            Rule::WellFormed,
            format!("not a transaction of Shelley or later: {error}"),
        )
    })
}

/// An output alone, as a node lists it.
pub(crate) fn read_output(cbor: &mut Decoder) -> Result<Output, minicbor::decode::Error> {
    Parsed::default().output(cbor).map(|sized| sized.output)
}

fn transaction<'b>(cbor: &mut Decoder<'b>, is_outermost: bool) -> Read<Parsed<'b>> {
    let mut tx = Parsed {
        size: 1,
        ..Parsed::default()
    };
    let mut parts = 0;
    let (length, whole) = spanned(cbor, |cbor| {
        each(cbor, |cbor, at| {
            // The flag stands third in a mempool, and last in a Dijkstra block.
            if at >= 2 && cbor.datatype()? == Type::Bool {
                return cbor.bool().map(|is_valid| tx.forfeits = !is_valid);
            }
            let ((), part) = spanned(cbor, |cbor| match at {
                0 => tx.body(cbor, is_outermost),
                1 => tx.witness_set(cbor),
                _ if cbor.datatype()? == Type::Null => cbor.null(),
                _ => tx.pass_over(cbor, "metadata"),
            })?;
            tx.id = if at == 0 { TxId::of(part) } else { tx.id };
            (tx.size, parts) = (tx.size + part.len() as u64, parts + 1);
            Ok(())
        })
    })?;
    if parts != 3 || length > 3 + u64::from(tx.fee.is_some()) {
        return Err(fault(cbor, "expected a body, witnesses and auxiliary data"));
    }
    Ok(Parsed { bytes: whole, ..tx })
}

impl<'b> Parsed<'b> {
    fn body(&mut self, cbor: &mut Decoder<'b>, is_outermost: bool) -> Read {
        let mut seen = BTreeSet::new();
        each_entry(cbor, |cbor| {
            let key = cbor.u64()?;
            if !seen.insert(key) {
                return Err(fault(cbor, format!("the body has field {key} twice")));
            }
            match key {
                0 => self.inputs = set(cbor, input)?,
                1 => drop(each(cbor, |cbor, _| {
                    self.output(cbor).map(|output| self.outputs.push(output))
                })?),
                2 => self.fee = Some(cbor.u64()?),
                3 => self.validity.until = Some(cbor.u64()?),
                8 => self.validity.from = Some(cbor.u64()?),
                13 => self.collateral = self.despite("collateral", set(cbor, input))?,
                14 => self.guards(cbor)?,
                15 => self.network_id = Some(cbor.u8()?),
                16 => {
                    let returned = self.output(cbor);
                    self.collateral_return = Some(self.despite("collateral", returned)?.output);
                }
                18 => self.references = self.despite("reference inputs", set(cbor, input))?,
                23 if is_outermost => self.subs = set(cbor, |cbor| transaction(cbor, false))?,
                other => self.pass_over(cbor, field_name(other))?,
            }
            Ok(())
        })?;
        if seen.contains(&23) && self.fee.is_none() {
            self.note("sub-transactions of its own");
        }
        if seen.contains(&0) && seen.contains(&1) {
            Ok(())
        } else {
            Err(fault(cbor, "the body lacks inputs or outputs"))
        }
    }

    /// Before Dijkstra these are required signers. A key as a guard still means just that.
    fn guards(&mut self, cbor: &mut Decoder) -> Read {
        let guards = set(cbor, |cbor| match is_array(cbor)? {
            true => pair(cbor, |cbor| cbor.u8(), fixed).map(|(kind, hash)| (Some(kind), hash)),
            false => fixed(cbor).map(|hash| (None, hash)),
        })?;
        if guards
            .iter()
            .any(|(kind, _)| kind.is_some_and(|kind| kind != 0))
        {
            self.note("a script as a guard");
        }
        if guards
            .first()
            .is_none_or(|first| guards.iter().any(|guard| guard.0 != first.0))
            || has_repeats(&guards)
        {
            self.note("guards that are empty, mixed or repeated");
        }
        self.required_signers = guards
            .into_iter()
            .filter(|(kind, _)| kind.unwrap_or(0) == 0)
            .map(|(_, hash)| Hash(hash))
            .collect();
        Ok(())
    }

    fn output(&mut self, cbor: &mut Decoder) -> Read<SizedOutput> {
        let (mut address, mut value, mut has_script, mut seen) =
            (None, None, false, BTreeSet::new());
        let is_legacy = is_array(cbor)?;
        let mut field = |cbor: &mut Decoder, key: u64| {
            if !seen.insert(key) {
                return Err(fault(cbor, "an output has a field twice"));
            }
            has_script |= key == 3;
            match key {
                0 => address = Some(Address::from_bytes(&bytes(cbor)?)),
                1 => {
                    value = Some(
                        spanned(cbor, |cbor| self.value(cbor))
                            .map(|(value, bytes)| (value, bytes.len() as u64))?,
                    )
                }
                2 if is_legacy && fixed::<32>(&mut cbor.clone()).is_ok() => cbor.skip()?,
                2 if !is_legacy
                    && matches!(
                        pair(&mut cbor.clone(), |cbor| cbor.u8(), fixed::<32>),
                        Ok((0, _))
                    ) =>
                {
                    cbor.skip()?
                }
                2 => self.pass_over(cbor, "an inline datum")?,
                _ => self.pass_over(cbor, "a script or an unknown field in an output")?,
            }
            Ok(())
        };
        let (_, whole) = spanned(cbor, |cbor| match is_legacy {
            true => each(cbor, &mut field),
            false => each_entry(cbor, |cbor| cbor.u64().and_then(|key| field(cbor, key))),
        })?;
        if whole.first() == Some(&MAP_WITH_LONG_HEAD) {
            self.note("an output whose length takes eight bytes");
        }
        let (address, (value, value_size)) = address
            .zip(value)
            .ok_or_else(|| fault(cbor, "an output lacks its address or value"))?;
        Ok(SizedOutput {
            output: Output {
                has_script,
                ..Output::new(address, value)
            },
            size: whole.len() as u64,
            value_size,
        })
    }

    fn value(&mut self, cbor: &mut Decoder) -> Read<Bundle> {
        if !is_array(cbor)? {
            return Ok(Bundle::of_primary(cbor.u64()?.into()));
        }
        let (mut policies, mut tokens, mut has_empty) = (Vec::new(), Vec::new(), false);
        let (coin, _) = pair(
            cbor,
            |cbor| cbor.u64(),
            |cbor| {
                each_entry(cbor, |cbor| {
                    let policy = Hash(fixed(cbor)?);
                    policies.push(policy);
                    let count = each_entry(cbor, |cbor| {
                        let asset = AssetId::new(policy, &bytes(cbor)?)
                            .ok_or_else(|| fault(cbor, "an asset's name is over 32 bytes"))?;
                        cbor.u64().map(|quantity| tokens.push((asset, quantity)))
                    })?;
                    has_empty |= count == 0;
                    Ok(())
                })
            },
        )?;
        tokens.sort_by_key(|(asset, _)| *asset);
        let is_repeated =
            has_repeats(&policies) || tokens.windows(2).any(|two| two[0].0 == two[1].0);
        if has_empty
            || is_repeated
            || tokens.is_empty()
            || tokens.iter().any(|(_, quantity)| *quantity == 0)
        {
            self.note("a value with an empty, zero or repeated entry");
        }
        if 44 * tokens.len() + 28 * policies.len() > u16::MAX.into() {
            self.note("a value with more assets than a node can hold");
        }
        Ok(tokens.into_iter().fold(
            Bundle::of_primary(coin.into()),
            |value, (asset, quantity)| value.with(asset, quantity.into()),
        ))
    }

    fn witness_set(&mut self, cbor: &mut Decoder) -> Read {
        let count = each_entry(cbor, |cbor| match cbor.u64()? {
            0 => {
                // Old eras let through keys and signatures of the wrong length, so those are no reason to refuse it.
                let witnesses = set(cbor, |cbor| pair(cbor, bytes, bytes))?;
                let sound = witnesses.iter().filter_map(|(key, signature)| {
                    Some((
                        PublicKey(key[..].try_into().ok()?),
                        Signature(signature[..].try_into().ok()?),
                    ))
                });
                self.witnesses = sound.collect();
                if witnesses.is_empty()
                    || self.witnesses.len() < witnesses.len()
                    || has_repeats(&witnesses.iter().map(|(key, _)| key).collect::<Vec<_>>())
                {
                    self.note("witnesses that are empty, malformed or repeated");
                }
                Ok(())
            }
            2 => self.pass_over(cbor, "Byron witnesses"),
            5 => self.redeemers(cbor),
            _ => self.pass_over(cbor, "scripts or their data"),
        })?;
        if count > 1 {
            self.note("witnesses that are empty, malformed or repeated");
        }
        Ok(())
    }

    /// A list of `[tag, index, data, units]`, or since Conway a map to `[data, units]`.
    fn redeemers(&mut self, cbor: &mut Decoder) -> Read {
        self.note("scripts or their data");
        let mut add = |cbor: &mut Decoder| {
            let (memory, steps) = pair(cbor, |cbor| cbor.u64(), |cbor| cbor.u64())?;
            self.units = [
                self.units[0].saturating_add(memory),
                self.units[1].saturating_add(steps),
            ];
            Ok(())
        };
        match is_array(cbor)? {
            true => each(cbor, |cbor, _| {
                each(
                    cbor,
                    |cbor, at| if at == 3 { add(cbor) } else { cbor.skip() },
                )
                .map(drop)
            }),
            false => each_entry(cbor, |cbor| {
                cbor.skip()
                    .and_then(|()| pair(cbor, |cbor| cbor.skip(), &mut add))
                    .map(drop)
            }),
        }
        .map(drop)
    }

    fn note(&mut self, what: &'static str) {
        self.unchecked.get_or_insert(what);
    }

    fn despite<T>(&mut self, what: &'static str, read: T) -> T {
        self.note(what);
        read
    }

    fn pass_over(&mut self, cbor: &mut Decoder, what: &'static str) -> Read {
        self.despite(what, cbor.skip())
    }
}

fn input(cbor: &mut Decoder) -> Read<OutputRef> {
    pair(cbor, fixed, |cbor| cbor.u16()).map(|(tx, index)| OutputRef {
        tx: Hash(tx),
        index: index.into(),
    })
}

pub(super) fn has_repeats<T: Ord>(items: &[T]) -> bool {
    items.iter().collect::<BTreeSet<_>>().len() < items.len()
}

fn field_name(key: u64) -> &'static str {
    match key {
        4 => "certificates",
        5 => "withdrawals",
        7 => "metadata",
        9 => "minting, which needs a script",
        11 | 17 => "scripts or their data",
        19 | 20 => "votes or proposals",
        21 | 22 => "treasury fields",
        24 => "required top-level guards",
        25..=27 => "account fields",
        _ => "a field that is not known",
    }
}
