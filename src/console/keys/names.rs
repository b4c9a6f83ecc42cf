//! A key has one name, such as `x`, `f1` or `ctrl-u`, whether it was pressed or is in the config.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::BindingError;

const NAMED_KEYS: [(&str, KeyCode); 15] = [
    ("space", KeyCode::Char(' ')),
    ("enter", KeyCode::Enter),
    ("esc", KeyCode::Esc),
    ("tab", KeyCode::Tab),
    ("backtab", KeyCode::BackTab),
    ("backspace", KeyCode::Backspace),
    ("delete", KeyCode::Delete),
    ("up", KeyCode::Up),
    ("down", KeyCode::Down),
    ("left", KeyCode::Left),
    ("right", KeyCode::Right),
    ("pgup", KeyCode::PageUp),
    ("pgdn", KeyCode::PageDown),
    ("home", KeyCode::Home),
    ("end", KeyCode::End),
];

pub(super) fn of_pressed(key: &KeyEvent) -> Option<String> {
    let name = of_code(key.code)?;
    if key.modifiers.contains(KeyModifiers::CONTROL) {
        Some(format!("ctrl-{name}"))
    } else {
        Some(name)
    }
}

fn of_code(code: KeyCode) -> Option<String> {
    if let Some(&(name, _)) = NAMED_KEYS.iter().find(|(_, named)| *named == code) {
        return Some(name.into());
    }
    match code {
        KeyCode::Char(character) => Some(character.to_string()),
        KeyCode::F(number) => Some(format!("f{number}")),
        _ => None,
    }
}

/// A lone character keeps its case; a key's name has none.
pub(super) fn of_written(written: &str) -> Result<String, BindingError> {
    if is_character(written) {
        return Ok(written.into());
    }

    let name = written.trim().to_lowercase().replacen("ctrl+", "ctrl-", 1);
    let bare = name.strip_prefix("ctrl-").unwrap_or(&name);
    let is_named = NAMED_KEYS.iter().any(|(known, _)| *known == bare);
    if !(is_named || is_character(bare) || is_function_key(bare)) {
        return Err(BindingError::NotAKey(written.into()));
    }
    if matches!(name.as_str(), "ctrl-i" | "ctrl-m" | "ctrl-[") {
        return Err(BindingError::Ambiguous(name));
    }
    Ok(name)
}

fn is_character(name: &str) -> bool {
    let is_visible = |character: char| !character.is_control() && character != ' ';
    name.chars().count() == 1 && name.chars().all(is_visible)
}

fn is_function_key(name: &str) -> bool {
    name.strip_prefix('f')
        .is_some_and(|number| matches!(number.parse(), Ok(1..=12u8)))
}
