//! For terminals and fonts without Unicode.

use ratatui::buffer::Buffer;

pub(super) fn restrict(buffer: &mut Buffer) {
    for cell in buffer
        .content
        .iter_mut()
        .filter(|cell| !cell.symbol().is_ascii())
    {
        cell.set_char(match cell.symbol().chars().next().unwrap_or('?') {
            '─' => '-',
            '│' => '|',
            '█' | '■' | '▇' | '▆' => '#',
            '▓' | '▅' | '▄' => '=',
            '▒' | '▃' => ':',
            '░' | '▂' | '▁' | '·' | '…' => '.',
            '›' | '→' => '>',
            '▲' => '^',
            '▼' => 'v',
            '●' => 'O',
            '◆' => 'X',
            '✓' => '*',
            '⇄' => '~',
            '\u{2500}'..='\u{257f}' => '+',
            '\u{2800}'..='\u{28ff}' => '*',
            _ => '?',
        });
    }
}
