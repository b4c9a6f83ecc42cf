//! What a token fetches in a constant-product market.

/// What `worth` of one token fetches in a market of that depth: `floor(W·D / (D + W))`, exact for every input.
/// A token without a depth does not diminish.
pub fn diminished(worth: u128, depth: Option<u64>) -> u128 {
    let Some(depth) = depth.map(u128::from) else {
        return worth;
    };
    if depth == 0 {
        return 0;
    }
    depth - (depth * depth).div_ceil(depth.saturating_add(worth))
}
