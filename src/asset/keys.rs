//! Ed25519 keys and signatures.

use std::fmt;

use ed25519_dalek::{Signer, SigningKey, VerifyingKey};

use super::Hash;

/// A key that signs. It is wiped when dropped and never printed.
#[derive(Clone)]
pub struct SecretKey(SigningKey);

/// A key that checks signatures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PublicKey(pub [u8; 32]);

/// An Ed25519 signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature(pub [u8; 64]);

impl SecretKey {
    /// The key with this 32-byte seed.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        Self(SigningKey::from_bytes(seed))
    }

    /// A key that anybody can derive from `label`, for synthetic data only.
    pub(crate) fn well_known(label: &str) -> Self {
        let phrase = format!("babeltop well-known key: {label}");
        let seed = Hash::<32>::of(phrase.as_bytes());
        Self::from_seed(&seed.0)
    }

    /// The operator's key in synthetic recordings.
    pub(crate) fn demo() -> Self {
        Self::well_known("demo operator")
    }

    /// The matching public key.
    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    /// Signs `message`.
    pub fn sign(&self, message: &[u8]) -> Signature {
        Signature(self.0.sign(message).to_bytes())
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "SecretKey(of {})", self.public().hash())
    }
}

impl PublicKey {
    /// Checks strictly: weak keys and malleated signatures are refused.
    pub fn verifies(&self, message: &[u8], signature: &Signature) -> bool {
        let Ok(key) = VerifyingKey::from_bytes(&self.0) else {
            return false;
        };
        let signature = ed25519_dalek::Signature::from_bytes(&signature.0);
        key.verify_strict(message, &signature).is_ok()
    }

    /// The key's Blake2b-224.
    pub fn hash(&self) -> Hash<28> {
        Hash::<28>::of(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_holds_for_its_key_and_message_only() {
        let key = SecretKey::well_known("a");
        let other = SecretKey::well_known("b");
        let signature = key.sign(b"message");

        assert!(key.public().verifies(b"message", &signature));
        assert!(!key.public().verifies(b"massage", &signature));
        assert!(!other.public().verifies(b"message", &signature));
    }

    #[test]
    fn the_identity_point_signs_nothing() {
        // The identity is encoded as a one and then zeros. It is both the key and the signature's
        // point, and a lax check would accept that for any message.
        let mut key = [0; 32];
        key[0] = 1;
        let mut signature = [0; 64];
        signature[0] = 1;

        assert!(!PublicKey(key).verifies(b"anything", &Signature(signature)));
    }

    #[test]
    fn a_secret_is_not_printed() {
        let shown = format!("{:?}", SecretKey::from_seed(&[0xab; 32]));
        assert!(!shown.contains("abab") && !shown.contains("171"), "{shown}");
    }
}
