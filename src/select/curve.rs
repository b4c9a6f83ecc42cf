//! What a token fetches in a constant-product market.

/// What `worth` of one token fetches in a market of that depth: `floor(W·D / (D + W))`, exact for
/// every input. A token without a depth does not diminish.
pub fn diminished(worth: u128, depth: Option<u64>) -> u128 {
    let Some(depth) = depth.map(u128::from) else {
        return worth;
    };
    if depth == 0 {
        return 0;
    }

    // W·D / (D + W) = D - D² / (D + W), and D² fits in 128 bits where W·D may not.
    depth - (depth * depth).div_ceil(depth.saturating_add(worth))
}

/// What `offered` more of a token fetches, once `held` has been sold.
///
/// The curve is concave, so this falls as `held` grows, except that rounding down can make a later
/// step one more than an earlier one.
#[inline]
pub(super) fn marginal_income(held: u128, offered: u128, depth: Option<u64>) -> u128 {
    diminished(held + offered, depth) - diminished(held, depth)
}
