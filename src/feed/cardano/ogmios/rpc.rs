//! JSON-RPC. Ogmios answers each mini-protocol in its own time, so answers are matched to requests
//! by id.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, bail};
use humantime::format_duration;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tokio::time::timeout;

use super::websocket::WebSocket;
use crate::feed::Url;

pub(super) struct Rpc {
    socket: WebSocket,
    last_id: u64,
    /// The open requests by id, each with its answer once that has come.
    open: HashMap<u64, Option<RpcResponse>>,
}

#[derive(Clone, Copy)]
pub(super) struct OpenRequest {
    id: u64,
    method: &'static str,
}

#[derive(Deserialize)]
pub(super) struct RpcResponse {
    #[serde(default)]
    id: Value,
    result: Option<Box<RawValue>>,
    error: Option<RpcError>,
}

/// An error that Ogmios answered with.
#[derive(Debug, Deserialize, thiserror::Error)]
#[error("error {code}: {message}")]
pub(super) struct RpcError {
    pub code: i64,
    pub message: String,
    /// Its form depends on the code.
    #[serde(default)]
    pub data: Value,
}

impl Rpc {
    pub(super) async fn connect(url: &Url) -> anyhow::Result<Self> {
        Ok(Self {
            socket: WebSocket::connect(url).await?,
            last_id: 0,
            open: HashMap::new(),
        })
    }

    pub(super) async fn call<T: DeserializeOwned>(
        &mut self,
        method: &'static str,
        params: Option<Value>,
        within: Duration,
    ) -> anyhow::Result<T> {
        let request = self.send(method, params).await?;
        self.answer(request, within).await
    }

    pub(super) async fn send(
        &mut self,
        method: &'static str,
        params: Option<Value>,
    ) -> anyhow::Result<OpenRequest> {
        self.last_id += 1;
        let id = self.last_id;
        let mut message = json!({ "jsonrpc": "2.0", "method": method, "id": id });
        if let Some(params) = params {
            message["params"] = params;
        }
        self.socket.send(message.to_string()).await?;
        self.open.insert(id, None);
        Ok(OpenRequest { id, method })
    }

    pub(super) async fn answer<T: DeserializeOwned>(
        &mut self,
        request: OpenRequest,
        within: Duration,
    ) -> anyhow::Result<T> {
        match self.poll(request, within).await? {
            Some(answer) => Ok(answer),
            None => bail!(
                "no answer to {} within {}",
                request.method,
                format_duration(within)
            ),
        }
    }

    /// `None` if the answer has not come within `wait`. The request then stays open.
    pub(super) async fn poll<T: DeserializeOwned>(
        &mut self,
        request: OpenRequest,
        wait: Duration,
    ) -> anyhow::Result<Option<T>> {
        let Ok(response) = timeout(wait, self.response_to(request)).await else {
            return Ok(None);
        };
        let result = response?.result().context(request.method)?;
        Ok(Some(result))
    }

    /// Nothing is lost if it is cancelled: each message is filed as soon as it is whole.
    async fn response_to(&mut self, request: OpenRequest) -> anyhow::Result<RpcResponse> {
        loop {
            let answered = self.open.get_mut(&request.id).and_then(Option::take);
            if let Some(response) = answered {
                self.open.remove(&request.id);
                return Ok(response);
            }
            let message = self.socket.receive().await?;
            self.file(&message)?;
        }
    }

    fn file(&mut self, message: &[u8]) -> anyhow::Result<()> {
        let response: RpcResponse =
            serde_json::from_slice(message).context("the answer is not JSON-RPC")?;
        let place = response.id.as_u64().and_then(|id| self.open.get_mut(&id));
        match (place, &response.error) {
            (Some(place), _) => *place = Some(response),
            (None, Some(error)) => bail!("Ogmios reports {error}"),
            (None, None) => bail!("the server answers what was not asked; Ogmios 6 or 7 is needed"),
        }
        Ok(())
    }
}

impl RpcResponse {
    pub(super) fn result<T: DeserializeOwned>(self) -> anyhow::Result<T> {
        if let Some(error) = self.error {
            return Err(error.into());
        }
        let result = self.result.context("the answer has no result")?;
        serde_json::from_str(result.get()).context("the answer is not as Ogmios 6 and 7 give it")
    }
}

impl RpcError {
    /// Whether the request is known to have had no effect.
    pub(super) fn is_refusal(&self) -> bool {
        let is_the_ledgers = (3000..=3999).contains(&self.code);
        let was_unreadable = (-32602..=-32600).contains(&self.code);
        is_the_ledgers || was_unreadable
    }
}
