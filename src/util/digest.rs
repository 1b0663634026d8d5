//! Short digests, to tell texts apart without keeping them.

/// Returns the first bytes of a text's SHA-256. OpenSSL is faster than the `sha2` crate on a processor
/// without SHA instructions, which shows in an import of millions of rows.
pub fn short_digest<const BYTES: usize>(text: &str) -> [u8; BYTES] {
    let mut hasher = openssl::sha::Sha256::new();
    hasher.update(text.as_bytes());
    let whole = hasher.finish();
    std::array::from_fn(|index| whole[index])
}
