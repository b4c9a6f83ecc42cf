use crate::cardano_files::{ids, selected};
use crate::cardano_ogmios::{check_dropped_connection, check_one_snapshot};
use crate::mock_socket::listen;
use crate::mock_wallets::OPERATOR;
use crate::support::Desk;

#[test]
fn build_takes_one_snapshot_and_resolves_offers_and_funds() {
    let desk = Desk::new();
    check_one_snapshot(
        &desk,
        &listen(&desk.path("node.socket")),
        "node.socket --network preview",
    );
}

#[test]
fn a_connection_lost_in_a_snapshot_loses_and_doubles_nothing() {
    let desk = Desk::new();
    check_dropped_connection(
        &desk,
        &listen(&desk.path("node.socket")),
        "--network 2 node.socket",
    );
}

#[test]
fn the_word_node_stands_for_the_socket_in_the_environment() {
    let desk = Desk::new();
    let payment = listen(&desk.path("its.socket")).lock().pay(1);
    let mut build = desk.command("build node --network preview");
    let block = build
        .env("CARDANO_NODE_SOCKET_PATH", "its.socket")
        .output()
        .unwrap()
        .stdout;
    assert_eq!(
        selected(&serde_json::from_slice(&block).unwrap()),
        ids([&payment])
    );
    let unset = build
        .env_remove("CARDANO_NODE_SOCKET_PATH")
        .output()
        .unwrap();
    assert!(
        unset.status.code() == Some(2)
            && String::from_utf8_lossy(&unset.stderr).contains("is not set")
    );
}

#[test]
fn what_a_socket_cannot_do_is_said() {
    let desk = Desk::new();
    listen(&desk.path("node.socket"))
        .lock()
        .fund_operator(&desk, 1);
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
