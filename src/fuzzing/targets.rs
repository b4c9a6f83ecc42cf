//! Each target gives any bytes to a parser and to what comes after it, and says whether they were
//! accepted. It panics if something that must always hold does not.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::sync::LazyLock;
use std::time::Duration;

use super::samples::{pool_of, stored_state};
use crate::asset::SecretKey;
use crate::builder::BuildError;
use crate::chain::cardano::{Envelope, read_output};
use crate::chain::paper::{Body, Transaction};
use crate::engine::{Settings, State, load};
use crate::feed::cardano::socket::scripted::converse;
use crate::feed::{FeedError, Source};
use crate::mempool::Mempool;
use crate::tasks;

const SOLVE_WITHIN: Duration = Duration::from_millis(200);
/// Some of the characters with which a stranger's text could take over a terminal.
const UNPRINTABLE: [char; 4] = ['\x1b', '\0', '\r', '\u{202e}'];
/// More sellers than the stored recordings have, and more keys than any of them has.
const SELLERS: usize = 20;
const KEYS_PER_SELLER: usize = 20;

static PAPER: LazyLock<State> = LazyLock::new(|| stored_state("paper"));
static ACCOUNT: LazyLock<State> = LazyLock::new(|| stored_state("account"));
static CARDANO: LazyLock<State> = LazyLock::new(|| stored_state("cardano"));
static SELLER_KEYS: LazyLock<Vec<SecretKey>> = LazyLock::new(seller_keys);

/// A transaction in CBOR, checked on both of the paper's ledgers.
pub fn paper_cbor(bytes: &[u8]) -> bool {
    // libFuzzer's first input is empty and its coverage is not counted, so these load with it.
    let pools = [pool_of(&PAPER), pool_of(&ACCOUNT)];
    let keys = &*SELLER_KEYS;

    let Ok(transaction) = Transaction::decode(bytes) else {
        return false;
    };
    assert_eq!(transaction.encode(), bytes, "it has a second encoding");

    // Signed again, a mutant gets past the signatures to the other rules.
    let signed = sign_inputs(transaction.body, keys).encode();
    for pool in pools {
        check_alone(&signed, pool);
    }
    true
}

/// Cardano's CBOR: a transaction, a sub-transaction, an envelope or an output.
pub fn cardano_cbor(bytes: &[u8]) -> bool {
    let chain = pool_of(&CARDANO).chain();
    let decoded = chain.decode(bytes);
    if let Ok(tx) = &decoded {
        chain.ledger().describe(tx);
        is_ok(chain.audit(tx, 0, true));
    }

    let envelope = Envelope::read(bytes);
    if let Ok(envelope) = &envelope {
        let read_again = Envelope::read(&envelope.write());
        assert_eq!(read_again.ok().as_ref(), Some(envelope));
    }

    let output = read_output(&mut minicbor::Decoder::new(bytes));
    [is_ok(decoded), is_ok(envelope), is_ok(output)].contains(&true)
}

/// All that a node sends on its socket. Errors may hold its words, which are cleaned further up.
pub fn socket(answers: &[u8]) -> bool {
    tasks::wait(converse(answers)).is_ok()
}

/// A file that is given as a source: a recording, a table, or Cardano's transactions.
///
/// Whatever is read must give a valid block, or a refusal to look for one.
pub fn source_file(bytes: &[u8]) -> bool {
    let state = match state_of(bytes) {
        Ok(state) => state,
        Err(error) => {
            assert_printable(error);
            return false;
        }
    };
    for note in state.all_notes() {
        assert_printable(note);
    }

    match state.build() {
        Ok(block) => is_ok(block.write_json(io::sink())),
        Err(error) => {
            let is_builders_fault = matches!(
                error.downcast_ref(),
                Some(BuildError::Invalid(_) | BuildError::Infeasible(_))
            );
            assert!(!is_builders_fault, "{error}");
            assert_printable(error);
            false
        }
    }
}

/// Like `Result::is_ok`, but an error must be safe to print.
pub(crate) fn is_ok<T>(outcome: Result<T, impl Display>) -> bool {
    if let Err(error) = &outcome {
        assert_printable(error);
    }
    outcome.is_ok()
}

pub(super) fn state_of(source_file: &[u8]) -> Result<State, FeedError> {
    let mut settings = Settings::default();
    settings.tuning.time_limit = SOLVE_WITHIN;
    with_file(source_file, |path| {
        load(&[Source::File(path.into())], None, settings)
    })
}

pub(super) fn with_file<T>(bytes: &[u8], read: impl FnOnce(&Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().expect("a temporary file can be made");
    std::fs::write(&file, bytes).expect("a temporary file can be written");
    read(file.path())
}

fn assert_printable(message: impl Display) {
    let text = format!("{message:#}");
    assert!(!text.contains(UNPRINTABLE), "not safe to print: {text:?}");
}

fn seller_keys() -> Vec<SecretKey> {
    let mut keys = Vec::new();
    for seller in 0..SELLERS {
        for member in 0..KEYS_PER_SELLER {
            keys.push(SecretKey::well_known(&format!("seller {seller}.{member}")));
        }
    }
    keys
}

/// With those of `keys` that its inputs name.
fn sign_inputs(body: Body, keys: &[SecretKey]) -> Transaction {
    let named: Vec<_> = body.inputs.iter().filter_map(|input| input.key).collect();
    let signers: Vec<&SecretKey> = keys
        .iter()
        .filter(|key| named.contains(&key.public()))
        .collect();
    body.sign(&signers)
}

/// Applies the ledger's rules to a batch of this one transaction.
fn check_alone(bytes: &[u8], pool: &Mempool) {
    let chain = pool.chain();
    let tx = match chain.decode(bytes) {
        Ok(tx) => tx,
        Err(violation) => return assert_printable(violation),
    };

    chain.ledger().describe(&tx);
    let batch = [tx];
    chain.debt(&batch);
    is_ok(chain.check_batch(&batch, pool.tick()));
}
