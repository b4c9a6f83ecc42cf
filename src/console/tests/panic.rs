//! The product has no way to make it panic, so this test runs itself again in a terminal and
//! panics there.

use std::io::Read;

use portable_pty::{CommandBuilder, PtySize, native_pty_system};

use crate::console::terminal::Screen;

const IN_TERMINAL: &str = "BABELTOP_TEST_IN_TERMINAL";
const ENTER_SCREEN: &str = "\x1b[?1049h";
const LEAVE_SCREEN: &str = "\x1b[?1049l";
const MOUSE_ON: &str = "\x1b[?1000h";
const MOUSE_OFF: &str = "\x1b[?1000l";

#[test]
fn a_panic_on_any_thread_restores_the_terminal_and_ends_the_process() {
    if std::env::var_os(IN_TERMINAL).is_some() {
        std::mem::forget(Screen::take(true).unwrap());
        let _ = std::thread::spawn(|| panic!("on purpose")).join();
        std::process::exit(0);
    }

    let pair = native_pty_system().openpty(PtySize::default()).unwrap();
    let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
    command.args(["a_panic_on_any_thread", "--nocapture"]);
    command.env(IN_TERMINAL, "1");
    let terminal_flags = || pair.master.get_termios().unwrap().local_flags;
    let flags_before = terminal_flags();
    let mut child = pair.slave.spawn_command(command).unwrap();
    drop(pair.slave);

    let mut output = Vec::new();
    let mut reader = pair.master.try_clone_reader().unwrap();
    // A terminal whose other side has closed may end with an error.
    let _ = reader.read_to_end(&mut output);
    let output = String::from_utf8_lossy(&output);

    let in_order = [
        ENTER_SCREEN,
        MOUSE_ON,
        MOUSE_OFF,
        LEAVE_SCREEN,
        "on purpose",
    ];
    let places = in_order.map(|part| output.find(part));
    assert!(places[0].is_some(), "{output:?}");
    assert!(places.is_sorted(), "{output:?}");
    assert_eq!(child.wait().unwrap().exit_code(), 101);
    assert_eq!(terminal_flags(), flags_before);
}
