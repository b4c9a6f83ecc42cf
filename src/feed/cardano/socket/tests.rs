use std::io::Write;
use std::net::Shutdown;

use super::*;
use crate::fuzzing::{fuzz, is_ok};

/// What a node sends for a handshake, a snapshot of one transaction, its tip, its parameters and one output.
fn conversation() -> Vec<u8> {
    let (hash, address) = ("11".repeat(32), format!("60{}", "22".repeat(28)));
    let parameters = format!("820481981f{}820102{}", "1864".repeat(18), "1864".repeat(12));
    let messages = [
        (0, "83011980108202f4".to_owned()),
        (9, "820207".into()),
        (9, "82068206d8184484a0a0f6".into()),
        (9, "8106".into()),
        (7, "8101".into()),
        (7, format!("820482075820{hash}")),
        (7, "8101".into()),
        (7, "820406".into()),
        (7, parameters),
        (7, "8101".into()),
        (7, "820406".into()),
        (
            7,
            format!("820481a1825820{hash}0082581d{address}1a001e8480"),
        ),
    ];
    let segment = |(protocol, message): (u8, String)| {
        format!("0000000080{protocol:02x}{:04x}{message}", message.len() / 2)
    };
    hex::decode(messages.map(segment).concat()).unwrap()
}

fn converse(answers: &[u8]) -> anyhow::Result<usize> {
    let (ours, mut node) = UnixStream::pair()?;
    node.write_all(&answers[..answers.len().min(50_000)])?;
    node.shutdown(Shutdown::Write)?;
    let mut mux = Mux::new(ours)?;
    // The answers are all there before their questions, so every protocol must be open.
    [Protocol::StateQuery, Protocol::TxMonitor]
        .into_iter()
        .try_for_each(|protocol| mux.send(protocol, &[]))?;
    handshake::shake_hands(&mut mux, 2)?;
    let mut socket = Socket {
        mux,
        magic: 2,
        is_acquiring: false,
    };
    socket.mempool(ANSWER_WITHIN)?;
    socket.tip()?;
    socket.limits()?;
    Ok(socket.outputs(&[OutputRef::default()])?.len())
}

#[test]
fn fuzzed_frames_are_read_or_refused() {
    assert_eq!(converse(&conversation()).unwrap(), 1);
    fuzz(3000, &[conversation()], |answers| is_ok(converse(answers)));
}
