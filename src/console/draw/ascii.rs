//! For terminals and fonts without Unicode.

use ratatui::buffer::Buffer;

pub(super) fn restrict(buffer: &mut Buffer) {
    for cell in &mut buffer.content {
        if let Some(symbol) = cell.symbol().chars().next()
            && !cell.symbol().is_ascii()
        {
            cell.set_char(lookalike(symbol));
        }
    }
}

fn lookalike(symbol: char) -> char {
    match symbol {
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
        // The rest of box drawing.
        '\u{2500}'..='\u{257f}' => '+',
        // Braille, of which curves are made.
        '\u{2800}'..='\u{28ff}' => '*',
        _ => '?',
    }
}
