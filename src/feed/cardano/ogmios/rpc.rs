//! JSON-RPC. Ogmios answers each mini-protocol in its own time, so answers are matched to requests by id.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::websocket::{WebSocket, spoken};
use crate::feed::Url;

pub(super) struct Rpc {
    socket: WebSocket,
    sent: u64,
    /// The open requests, each with its answer once that has come.
    open: HashMap<u64, Option<Response>>,
}

#[derive(Clone, Copy)]
pub(super) struct Request {
    id: u64,
    method: &'static str,
}

#[derive(Deserialize)]
pub(super) struct Response {
    #[serde(default)]
    id: Value,
    result: Option<Box<RawValue>>,
    error: Option<Fault>,
}

/// An error that Ogmios answered with.
#[derive(Debug, Deserialize, thiserror::Error)]
#[error("error {code}: {message}")]
pub(super) struct Fault {
    pub code: i64,
    pub message: String,
}

impl Rpc {
    pub(super) fn connect(url: &Url) -> anyhow::Result<Self> {
        Ok(Self {
            socket: WebSocket::connect(url)?,
            sent: 0,
            open: HashMap::new(),
        })
    }

    pub(super) fn call<T: DeserializeOwned>(
        &mut self,
        method: &'static str,
        params: Option<Value>,
        limit: Duration,
    ) -> anyhow::Result<T> {
        let request = self.send(method, params)?;
        self.answer(request, limit)
    }

    pub(super) fn send(
        &mut self,
        method: &'static str,
        params: Option<Value>,
    ) -> anyhow::Result<Request> {
        self.sent += 1;
        let mut message = json!({ "jsonrpc": "2.0", "method": method, "id": self.sent });
        if let Some(params) = params {
            message["params"] = params;
        }
        self.socket.send(message.to_string())?;
        self.open.insert(self.sent, None);
        Ok(Request {
            id: self.sent,
            method,
        })
    }

    pub(super) fn answer<T: DeserializeOwned>(
        &mut self,
        request: Request,
        limit: Duration,
    ) -> anyhow::Result<T> {
        self.poll(request, limit)?
            .ok_or_else(|| anyhow!("no answer to {} within {}", request.method, spoken(limit)))
    }

    /// `None` if the answer has not come within `wait`. The request stays open.
    pub(super) fn poll<T: DeserializeOwned>(
        &mut self,
        request: Request,
        wait: Duration,
    ) -> anyhow::Result<Option<T>> {
        let deadline = Instant::now() + wait;
        while matches!(self.open.get(&request.id), Some(None)) {
            let Some(message) = self.socket.receive(deadline)? else {
                return Ok(None);
            };
            self.file(&message)?;
        }
        self.open
            .remove(&request.id)
            .flatten()
            .map(Response::result)
            .transpose()
            .context(request.method)
    }

    fn file(&mut self, message: &[u8]) -> anyhow::Result<()> {
        let response: Response =
            serde_json::from_slice(message).context("the answer is not JSON-RPC")?;
        match (
            response.id.as_u64().and_then(|id| self.open.get_mut(&id)),
            &response.error,
        ) {
            (Some(place), _) => *place = Some(response),
            (None, Some(fault)) => bail!("Ogmios reports {fault}"),
            (None, None) => bail!("the server answers what was not asked; Ogmios 6 or 7 is needed"),
        }
        Ok(())
    }
}

impl Response {
    pub(super) fn result<T: DeserializeOwned>(self) -> anyhow::Result<T> {
        if let Some(fault) = self.error {
            return Err(fault.into());
        }
        let result = self.result.context("the answer has no result")?;
        serde_json::from_str(result.get()).context("the answer is not as Ogmios 6 and 7 give it")
    }
}
