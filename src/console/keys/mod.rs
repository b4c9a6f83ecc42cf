//! From key presses to actions, with the operator's own bindings.

mod action;
mod names;
mod table;

use std::collections::BTreeMap;

pub(super) use action::{Action, Nudge};
use crossterm::event::KeyEvent;
pub(super) use table::{Binding, GROUPS, bindings};

use crate::text::{clean, suggestion};

/// These work in every mode, and cannot be rebound.
const FIXED: [(&str, Action); 2] = [("ctrl-c", Action::Quit), ("ctrl-z", Action::Suspend)];

/// Each action with the names of its keys.
#[derive(Clone, Debug)]
pub(super) struct Keymap(Vec<(Action, Vec<String>)>);

#[derive(Debug, thiserror::Error)]
pub(super) enum BindingError {
    #[error("[keys]: there is no action `{}`{}", clean(.0, 40), action_hint(.0))]
    UnknownAction(String),
    #[error("[keys]: `{key}` is taken already, so it cannot also be `{action}`")]
    Taken { key: String, action: &'static str },
    #[error(
        "[keys]: `{}` is not a key; write a character, ctrl-x, f1, or a name such as space",
        clean(.0, 40)
    )]
    NotAKey(String),
    #[error("[keys]: a terminal cannot tell `{0}` from tab, enter or esc")]
    Ambiguous(String),
}

fn action_hint(unknown: &str) -> String {
    match suggestion(unknown, bindings().map(|binding| binding.name)) {
        Some(known) => format!("; did you mean `{known}`?"),
        None => String::new(),
    }
}

impl Keymap {
    /// `rebound` is the config's `[keys]`: the written keys of each action, by its name.
    pub(super) fn new(rebound: &BTreeMap<String, Vec<String>>) -> Result<Self, BindingError> {
        let defaults = bindings().map(|binding| (binding.action, binding.default_keys()));
        let mut keymap = Self(defaults.collect());
        let mut taken = FIXED.map(|(key, _)| key.to_owned()).to_vec();

        for (name, written_keys) in rebound {
            let Some(binding) = bindings().find(|binding| binding.name == name) else {
                return Err(BindingError::UnknownAction(name.clone()));
            };
            let mut keys = Vec::new();
            for written in written_keys {
                let key = names::of_written(written)?;
                if taken.contains(&key) {
                    let action = binding.name;
                    return Err(BindingError::Taken { key, action });
                }
                taken.push(key.clone());
                keys.push(key);
            }
            keymap.rebind(binding.action, &keys);
        }
        Ok(keymap)
    }

    /// The action loses its default keys, and takes its new ones from whichever action had them.
    fn rebind(&mut self, rebound: Action, new_keys: &[String]) {
        for (action, keys) in &mut self.0 {
            if *action == rebound {
                *keys = new_keys.to_vec();
            } else {
                keys.retain(|key| !new_keys.contains(key));
            }
        }
    }

    pub(super) fn action_for(&self, key: &KeyEvent) -> Option<Action> {
        let name = names::of_pressed(key)?;
        let (action, _) = self.0.iter().find(|(_, keys)| keys.contains(&name))?;
        Some(*action)
    }

    pub(super) fn keys_of(&self, action: Action) -> &[String] {
        match self.0.iter().find(|(bound, _)| *bound == action) {
            Some((_, keys)) => keys,
            None => &[],
        }
    }

    /// The first of its keys. Empty if it has none.
    pub(super) fn key_of(&self, action: Action) -> &str {
        self.keys_of(action).first().map_or("", String::as_str)
    }
}

pub(super) fn fixed_action(key: &KeyEvent) -> Option<Action> {
    let name = names::of_pressed(key)?;
    let (_, action) = FIXED.iter().find(|(fixed, _)| *fixed == name)?;
    Some(*action)
}

#[cfg(test)]
mod tests {
    use crossterm::event::KeyCode;

    use super::*;

    fn keymap(rebound: &[(&str, &str)]) -> Result<Keymap, BindingError> {
        let rebound = rebound
            .iter()
            .map(|(name, key)| (name.to_string(), vec![key.to_string()]))
            .collect();
        Keymap::new(&rebound)
    }

    #[test]
    fn no_default_key_or_name_is_used_twice() {
        let defaults: BTreeMap<String, Vec<String>> = bindings()
            .map(|binding| (binding.name.to_owned(), binding.default_keys()))
            .collect();
        assert_eq!(defaults.len(), bindings().count());
        Keymap::new(&defaults).unwrap();
    }

    #[test]
    fn the_manual_lists_every_action_with_its_keys() {
        let manual = include_str!("../../../docs/console.md");
        for binding in bindings() {
            let keys = binding.keys.replace(' ', "` `");
            let row = format!("| `{}` | `{keys}` |", binding.name);
            assert!(manual.contains(&row), "docs/console.md lacks {row}");
        }
    }

    #[test]
    fn a_rebound_key_leaves_its_old_action() {
        let keymap = keymap(&[("export", "w"), ("help", "F1")]).unwrap();
        let action = |code| keymap.action_for(&KeyEvent::from(code));

        assert_eq!(action(KeyCode::Char('w')), Some(Action::Export));
        assert_eq!(action(KeyCode::Char('x')), None);
        assert_eq!(action(KeyCode::F(1)), Some(Action::Help));
        assert_eq!(keymap.key_of(Action::Save), "");
    }

    #[test]
    fn a_bad_binding_is_named() {
        let error = |rebound: &[(&str, &str)]| keymap(rebound).unwrap_err().to_string();

        assert!(error(&[("exprot", "w")]).contains("did you mean `export`"));
        assert!(error(&[("export", "hyper-w")]).contains("not a key"));
        assert!(error(&[("export", "w"), ("save", "w")]).contains("taken"));
        assert!(error(&[("export", "ctrl-i")]).contains("cannot tell"));
        assert!(error(&[("export", "Ctrl+C")]).contains("taken"));
    }
}
