//! A source as the command line names it.

use std::fmt;
use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use super::url::UrlError;
use super::{Endpoint, FeedError, Origin, Url};
use crate::text::clean;

const SOCKET_VARIABLE: &str = "CARDANO_NODE_SOCKET_PATH";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Demo,
    StandardInput,
    File(PathBuf),
    /// A server of the live protocol.
    Url(Url),
    /// A Cardano node.
    Node(Endpoint),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SourceNameError {
    #[error("`node` stands for {SOCKET_VARIABLE}, which is not set")]
    NoSocketVariable,
    #[error(transparent)]
    Url(#[from] UrlError),
    #[error("{0}, or for Ogmios with ws:// or wss://")]
    Scheme(UrlError),
}

impl FromStr for Source {
    type Err = SourceNameError;

    fn from_str(text: &str) -> Result<Self, SourceNameError> {
        if let Some((scheme, _)) = text.split_once("://") {
            return Self::of_url(scheme, text);
        }
        match text {
            "-" => Ok(Self::StandardInput),
            "node" => match std::env::var_os(SOCKET_VARIABLE) {
                Some(path) if !path.is_empty() => Ok(Self::Node(Endpoint::Socket(path.into()))),
                _ => Err(SourceNameError::NoSocketVariable),
            },
            path if is_node_socket(path.as_ref()) => Ok(Self::Node(Endpoint::Socket(path.into()))),
            path => Ok(Self::File(path.into())),
        }
    }
}

impl Source {
    fn of_url(scheme: &str, text: &str) -> Result<Self, SourceNameError> {
        match scheme.trim().to_ascii_lowercase().as_str() {
            "ws" | "wss" => Ok(Self::Node(Endpoint::Ogmios(Url::of_websocket(text)?))),
            "http" | "https" => Ok(Self::Url(text.parse()?)),
            _ => text.parse().map(Self::Url).map_err(SourceNameError::Scheme),
        }
    }

    /// Safe to print.
    pub(crate) fn name(&self) -> Arc<str> {
        match self {
            Self::Demo => "demo market".into(),
            Self::StandardInput => "standard input".into(),
            Self::File(path) | Self::Node(Endpoint::Socket(path)) => {
                clean(&path.to_string_lossy(), 400).into()
            }
            Self::Url(url) | Self::Node(Endpoint::Ogmios(url)) => url.to_string().into(),
        }
    }

    /// The name without its folders.
    pub(crate) fn short_name(&self) -> String {
        match self {
            Self::File(path) | Self::Node(Endpoint::Socket(path)) => {
                let file_name = path.file_name().unwrap_or_default();
                clean(&file_name.to_string_lossy(), 60)
            }
            _ => self.name().to_string(),
        }
    }

    /// Whether all of it is there now, as it is not in a pipe or on a server.
    pub(crate) fn is_stored(&self) -> bool {
        match self {
            Self::Demo => true,
            Self::StandardInput => is_standard_input_a_file(),
            Self::File(path) => match path.metadata() {
                Ok(found) => found.is_file() || found.is_dir(),
                // Opening it will say what is wrong.
                Err(_) => true,
            },
            Self::Url(_) | Self::Node(_) => false,
        }
    }

    pub(super) fn origin(&self) -> Origin {
        Origin::of(self.name())
    }

    pub(crate) fn error(&self, cause: impl fmt::Display) -> FeedError {
        self.origin().error(cause)
    }
}

fn is_node_socket(path: &Path) -> bool {
    // Some programs make a child's standard input a socket, and that is no node.
    if path.starts_with("/dev/stdin") || path.starts_with("/dev/fd") {
        return false;
    }
    path.metadata()
        .is_ok_and(|found| found.file_type().is_socket())
}

/// Only a file has a position.
fn is_standard_input_a_file() -> bool {
    let Ok(descriptor) = io::stdin().as_fd().try_clone_to_owned() else {
        return false;
    };
    File::from(descriptor).stream_position().is_ok()
}
