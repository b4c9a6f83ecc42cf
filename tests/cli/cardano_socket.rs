//! Following a Cardano node through the mock of its socket.

use crate::cardano_node::{check_dropped_connection, check_one_snapshot};
use crate::cardano_support::{ids, selected};
use crate::mock_socket::listen;
use crate::mock_wallets::OPERATOR;
use crate::support::{Desk, assert_contains, stderr, stdout_json};

#[test]
fn build_takes_one_snapshot_and_resolves_offers_and_funds() {
    let desk = Desk::new();
    let chain = listen(&desk.path("node.socket"));
    check_one_snapshot(&desk, &chain, "node.socket --network preview");
}

#[test]
fn a_connection_lost_in_a_snapshot_loses_and_doubles_nothing() {
    let desk = Desk::new();
    let chain = listen(&desk.path("node.socket"));
    check_dropped_connection(&desk, &chain, "--network 2 node.socket");
}

#[test]
fn the_word_node_stands_for_the_socket_in_the_environment() {
    let desk = Desk::new();
    let chain = listen(&desk.path("its.socket"));
    let payment = chain.lock().pay(1);
    let mut build = desk.command("build node --network preview");

    build.env("CARDANO_NODE_SOCKET_PATH", "its.socket");
    let block = stdout_json(&build.output().unwrap());
    assert_eq!(selected(&block), ids([&payment]));

    build.env_remove("CARDANO_NODE_SOCKET_PATH");
    let unset = build.output().unwrap();
    assert_eq!(unset.status.code(), Some(2));
    assert_contains(&stderr(&unset), "is not set");
}

#[test]
fn what_a_socket_cannot_do_is_said() {
    let desk = Desk::new();
    let chain = listen(&desk.path("node.socket"));
    chain.lock().fund_operator(&desk, 1);
    desk.fails(
        1,
        "build node.socket",
        "refused network magic 764824073; name its network with --network",
    );
    desk.fails(
        1,
        &format!("serve node.socket {OPERATOR} --submit"),
        "submitted through Ogmios",
    );
}
