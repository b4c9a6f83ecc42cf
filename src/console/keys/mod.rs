//! From key presses to actions, with the operator's own bindings.

mod table;

use std::collections::BTreeMap;

use anyhow::{bail, ensure};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
pub(super) use table::{Action, GROUPS, bindings};

use crate::text::{clean, suggestion};

const NAMED: [(&str, KeyCode); 15] = [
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

/// These work in every mode, and cannot be rebound.
const FIXED: [(&str, Action); 2] = [("ctrl-c", Action::Quit), ("ctrl-z", Action::Suspend)];

/// The keys of each binding, in the order of the table.
#[derive(Clone, Debug)]
pub(super) struct Keymap(Vec<Vec<String>>);

impl Keymap {
    /// An action that is rebound loses its default keys, and takes its new ones from whichever action had them.
    pub(super) fn new(rebound: &BTreeMap<String, Vec<String>>) -> anyhow::Result<Self> {
        let mut keys: Vec<Vec<String>> = bindings()
            .map(|binding| binding.keys.split(' ').map(Into::into).collect())
            .collect();
        let mut taken: Vec<String> = FIXED.iter().map(|(key, _)| (*key).into()).collect();
        for (name, typed) in rebound {
            let Some(at) = bindings().position(|binding| binding.name == name) else {
                let hint = suggestion(name, bindings().map(|binding| binding.name))
                    .map(|known| format!("; did you mean `{known}`?"));
                bail!(
                    "[keys]: there is no action `{}`{}",
                    clean(name, 40),
                    hint.unwrap_or_default()
                );
            };
            let new: Vec<String> = typed
                .iter()
                .map(|key| normalised(key))
                .collect::<Result<_, _>>()?;
            for key in &new {
                ensure!(
                    !taken.contains(key),
                    "[keys]: `{key}` is taken already, so it cannot also be `{name}`"
                );
                taken.push(key.clone());
            }
            keys.iter_mut()
                .for_each(|keys| keys.retain(|key| !new.contains(key)));
            keys[at] = new;
        }
        Ok(Self(keys))
    }

    pub(super) fn action_for(&self, key: &KeyEvent) -> Option<Action> {
        let name = name_of(key)?;
        bindings()
            .zip(&self.0)
            .find(|(_, keys)| keys.contains(&name))
            .map(|(binding, _)| binding.action)
    }

    pub(super) fn keys_of(&self, action: Action) -> &[String] {
        bindings()
            .zip(&self.0)
            .find(|(binding, _)| binding.action == action)
            .map_or(&[], |(_, keys)| keys)
    }

    /// Empty if it has none.
    pub(super) fn key_of(&self, action: Action) -> &str {
        self.keys_of(action).first().map_or("", String::as_str)
    }
}

pub(super) fn fixed_action(key: &KeyEvent) -> Option<Action> {
    let name = name_of(key)?;
    FIXED
        .iter()
        .find(|(fixed, _)| *fixed == name)
        .map(|(_, action)| *action)
}

fn name_of(key: &KeyEvent) -> Option<String> {
    let name = match (NAMED.iter().find(|(_, code)| *code == key.code), key.code) {
        (Some((name, _)), _) => (*name).to_owned(),
        (None, KeyCode::Char(character)) => character.to_string(),
        (None, KeyCode::F(number)) => format!("f{number}"),
        _ => return None,
    };
    Some(if key.modifiers.contains(KeyModifiers::CONTROL) {
        format!("ctrl-{name}")
    } else {
        name
    })
}

/// A lone character keeps its case; a key's name has none.
fn normalised(typed: &str) -> anyhow::Result<String> {
    let is_character =
        |key: &str| key.chars().count() == 1 && key.chars().all(|c| !c.is_control() && c != ' ');
    if is_character(typed) {
        return Ok(typed.into());
    }
    let key = typed.trim().to_lowercase().replacen("ctrl+", "ctrl-", 1);
    let bare = key.strip_prefix("ctrl-").unwrap_or(&key);
    let is_function_key = bare
        .strip_prefix('f')
        .is_some_and(|number| matches!(number.parse(), Ok(1..=12u8)));
    let is_known =
        is_character(bare) || is_function_key || NAMED.iter().any(|(name, _)| *name == bare);
    ensure!(
        is_known,
        "[keys]: `{}` is not a key; write a character, ctrl-x, f1, or a name such as space",
        clean(typed, 40)
    );
    ensure!(
        !matches!(&*key, "ctrl-i" | "ctrl-m" | "ctrl-["),
        "[keys]: a terminal cannot tell `{key}` from tab, enter or esc"
    );
    Ok(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keymap(rebound: &[(&str, &str)]) -> Result<Keymap, String> {
        Keymap::new(
            &rebound
                .iter()
                .map(|(name, key)| (name.to_string(), vec![key.to_string()]))
                .collect(),
        )
        .map_err(|error| error.to_string())
    }

    #[test]
    fn no_default_key_or_name_is_used_twice() {
        let all = bindings().map(|binding| {
            (
                binding.name.to_owned(),
                binding.keys.split(' ').map(Into::into).collect(),
            )
        });
        let all: BTreeMap<String, Vec<String>> = all.collect();
        assert_eq!(all.len(), bindings().count());
        Keymap::new(&all).unwrap();
    }

    #[test]
    fn the_manual_lists_every_action_with_its_keys() {
        let manual = include_str!("../../../docs/console.md");
        for binding in bindings() {
            let row = format!(
                "| `{}` | `{}` |",
                binding.name,
                binding.keys.replace(' ', "` `")
            );
            assert!(manual.contains(&row), "docs/console.md lacks {row}");
        }
    }

    #[test]
    fn a_rebound_key_leaves_its_old_action() {
        let keymap = keymap(&[("export", "w"), ("help", "F1")]).unwrap();
        let action = |code| keymap.action_for(&KeyEvent::from(code));
        assert_eq!(
            [KeyCode::Char('w'), KeyCode::Char('x'), KeyCode::F(1)].map(action),
            [Some(Action::Export), None, Some(Action::Help)]
        );
        assert_eq!(keymap.key_of(Action::Save), "");
    }

    #[test]
    fn a_bad_binding_is_named() {
        assert!(
            keymap(&[("exprot", "w")])
                .unwrap_err()
                .contains("did you mean `export`")
        );
        assert!(
            keymap(&[("export", "hyper-w")])
                .unwrap_err()
                .contains("not a key")
        );
        assert!(
            keymap(&[("export", "w"), ("save", "w")])
                .unwrap_err()
                .contains("taken")
        );
        assert!(
            keymap(&[("export", "ctrl-i")])
                .unwrap_err()
                .contains("cannot tell")
        );
        assert!(
            keymap(&[("export", "Ctrl+C")])
                .unwrap_err()
                .contains("taken")
        );
    }
}
