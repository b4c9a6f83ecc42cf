//! Cuts an area into rectangles, in proportion to some weights.

use ratatui::layout::Rect;

/// A cell is about twice as tall as it is wide, and a name needs width. So an area counts as wide
/// only if it has this many columns for each line.
const WIDE_FROM: u16 = 3;

/// The part of the area that one weight gets.
#[derive(Clone, Copy)]
pub(super) struct Tile {
    /// Of the weight.
    pub index: usize,
    pub area: Rect,
}

/// The tiles cover `area` once. A weight that is too small for a cell gets none.
pub(super) fn tiles(area: Rect, weights: &[u64]) -> Vec<Tile> {
    let mut tiles = Vec::new();
    add_tiles(area, weights, 0, &mut tiles);
    tiles
}

/// Halves the weights, cuts `area` to match, and goes on in each half.
fn add_tiles(area: Rect, weights: &[u64], first_index: usize, tiles: &mut Vec<Tile>) {
    if area.is_empty() || weights.is_empty() {
        return;
    }
    if weights.len() == 1 || area.area() == 1 {
        let index = first_index;
        return tiles.push(Tile { index, area });
    }

    // Each half keeps at least one weight. A weight goes to the half in which its middle lies.
    let total: f64 = weights.iter().map(|weight| *weight as f64).sum();
    let mut near_count = 1;
    let mut near_weight = weights[0] as f64;
    for &weight in &weights[1..weights.len() - 1] {
        if near_weight + weight as f64 / 2.0 >= total / 2.0 {
            break;
        }
        near_count += 1;
        near_weight += weight as f64;
    }

    let [near, far] = cut(area, near_weight, total);
    let (near_weights, far_weights) = weights.split_at(near_count);
    add_tiles(near, near_weights, first_index, tiles);
    add_tiles(far, far_weights, first_index + near_count, tiles);
}

/// Cuts across the longer side.
fn cut(area: Rect, near_weight: f64, total: f64) -> [Rect; 2] {
    let near_part = |length: u16| (f64::from(length) * near_weight / total.max(1.0)).round() as u16;
    let mut near = area;
    let mut far = area;
    if area.width >= WIDE_FROM * area.height || area.height == 1 {
        near.width = near_part(area.width);
        far.x += near.width;
        far.width -= near.width;
    } else {
        near.height = near_part(area.height);
        far.y += near.height;
        far.height -= near.height;
    }
    [near, far]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_cover_the_area_once_in_proportion() {
        let weights = [600, 200, 150, 50];
        let mut cells = [0; 4];
        for tile in tiles(Rect::new(3, 2, 100, 20), &weights) {
            cells[tile.index] += tile.area.area();
        }

        assert_eq!(cells.iter().sum::<u32>(), 2000);
        for (count, weight) in cells.into_iter().zip(weights) {
            assert!(u64::from(count).abs_diff(2 * weight) <= 30, "{cells:?}");
        }
    }
}
