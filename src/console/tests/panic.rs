//! The product has no way to make it panic, so this test runs itself again in a terminal and panics there.

use std::io::Read;

use portable_pty::{CommandBuilder, PtySize, native_pty_system};

use crate::console::terminal::Screen;

const IN_TERMINAL: &str = "BABELTOP_TEST_IN_TERMINAL";

#[test]
fn a_panic_on_any_thread_restores_the_terminal_and_ends_the_process() {
    if std::env::var_os(IN_TERMINAL).is_some() {
        std::mem::forget(Screen::take(true).unwrap());
        drop(std::thread::spawn(|| panic!("on purpose")).join());
        std::process::exit(0);
    }
    let pair = native_pty_system().openpty(PtySize::default()).unwrap();
    let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
    command.args(["a_panic_on_any_thread", "--nocapture"]);
    command.env(IN_TERMINAL, "1");
    let before = pair.master.get_termios().unwrap().local_flags;
    let mut child = pair.slave.spawn_command(command).unwrap();
    drop(pair.slave);
    let mut output = Vec::new();
    drop(
        pair.master
            .try_clone_reader()
            .unwrap()
            .read_to_end(&mut output),
    );

    let output = String::from_utf8_lossy(&output);
    let order = [
        "\x1b[?1049h",
        "\x1b[?1000h",
        "\x1b[?1000l",
        "\x1b[?1049l",
        "on purpose",
    ]
    .map(|part| output.find(part));
    assert!(order[0].is_some() && order.is_sorted(), "{output:?}");
    assert_eq!(
        (
            child.wait().unwrap().exit_code(),
            pair.master.get_termios().unwrap().local_flags
        ),
        (101, before)
    );
}
