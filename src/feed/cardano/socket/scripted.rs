//! A conversation with a mock node whose answers are all written beforehand, for fuzzing.

use tokio::io::AsyncWriteExt;
use tokio::net::UnixStream;

use super::NodeSocket;
use super::mux::Mux;
use super::segments::Protocol::{self, Handshake, StateQuery, TxMonitor};
use crate::chain::OutputRef;
use crate::feed::cardano::node::ANSWER_WITHIN;

/// More might not fit into the socket's buffer.
const LONGEST_SCRIPT: usize = 50_000;
const MAGIC: u32 = 2;

/// What a node sends for a handshake, a snapshot of one transaction, its tip, its parameters and
/// one output.
pub(crate) fn good_answers() -> Vec<u8> {
    let hash = "11".repeat(32);
    let address = format!("60{}", "22".repeat(28));
    let parameters = format!("820481981f{}820102{}", "1864".repeat(18), "1864".repeat(12));
    let output = format!("820481a1825820{hash}0082581d{address}1a001e8480");
    let acquired = "8101";
    let era = "820406";
    let answers: [(Protocol, &str); 12] = [
        (Handshake, "83011980108202f4"),
        (TxMonitor, "820207"),
        (TxMonitor, "82068206d8184484a0a0f6"),
        (TxMonitor, "8106"),
        (StateQuery, acquired),
        (StateQuery, &format!("820482075820{hash}")),
        (StateQuery, acquired),
        (StateQuery, era),
        (StateQuery, &parameters),
        (StateQuery, acquired),
        (StateQuery, era),
        (StateQuery, &output),
    ];
    let segments = answers.map(|(protocol, message)| {
        let length = message.len() / 2;
        format!("0000000080{:02x}{length:04x}{message}", protocol as u8)
    });
    hex::decode(segments.concat()).expect("the answers are hex")
}

/// Asks for what `good_answers` answers, and gives the number of outputs that were found.
pub(crate) async fn converse(answers: &[u8]) -> anyhow::Result<usize> {
    let (ours, mut node) = UnixStream::pair()?;
    let script = &answers[..answers.len().min(LONGEST_SCRIPT)];
    node.write_all(script).await?;
    node.shutdown().await?;
    // A socket holds only so many unread questions.
    let _reader =
        crate::tasks::spawn(
            async move { tokio::io::copy(&mut node, &mut tokio::io::sink()).await },
        );

    // The answers are all there before their questions, so every protocol must be open.
    let mut mux = Mux::new(ours);
    mux.send(StateQuery, &[]).await?;
    mux.send(TxMonitor, &[]).await?;

    let mut socket = NodeSocket::open(mux, MAGIC).await?;
    socket.mempool(ANSWER_WITHIN).await?;
    socket.tip().await?;
    socket.limits().await?;
    let outputs = socket.outputs(&[OutputRef::default()]).await?;
    Ok(outputs.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzzing::{fuzz, is_ok};
    use crate::tasks::wait;

    #[test]
    fn fuzzed_frames_are_read_or_refused() {
        assert_eq!(wait(converse(&good_answers())).unwrap(), 1);
        fuzz(3000, &[good_answers()], |answers| {
            is_ok(wait(converse(answers)))
        });
    }
}
