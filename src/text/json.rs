//! What the readers of JSON files share.

/// Whether people use `key` for a comment, since JSON has none.
///
/// A token or a budget may really have such a name, so a reader of names also looks at the value.
pub(crate) fn is_comment_key(key: &str) -> bool {
    const WORDS: [&str; 7] = [
        "$comment",
        "comment",
        "Comment",
        "comments",
        "description",
        "note",
        "notes",
    ];
    key.starts_with(['_', '#']) || key.starts_with("//") || WORDS.contains(&key)
}

/// The parser's message without its position, which is counted from the start of the piece that it
/// was given and not of the file. It may quote the file, so it must be cleaned before it is shown.
pub(crate) fn json_error_cause(error: &serde_json::Error) -> String {
    let mut message = error.to_string();
    if let Some(position) = message.rfind(" at line ") {
        message.truncate(position);
    }
    message
}
