//! Adds up vectors at a cost that follows their entries, not their length.

#[derive(Debug, Default)]
pub struct Sums {
    values: Vec<f64>,
    /// The values before this may not be zero, nor those in `touched`.
    covered: usize,
    touched: Vec<u32>,
}

impl Sums {
    pub fn add(&mut self, index: u32, value: f64) {
        if self.values.len() <= index as usize {
            self.values.resize(index as usize + 1, 0.0);
        }
        self.values[index as usize] += value;
        self.touched.push(index);
    }

    pub fn add_all(&mut self, values: &[f64], weight: f64) {
        self.values.resize(self.values.len().max(values.len()), 0.0);
        self.values
            .iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum += weight * value);
        self.covered = self.covered.max(values.len());
    }

    /// Hands over each sum of a magnitude above `noise`, and starts again from zero.
    pub fn drain(&mut self, noise: f64, mut keep: impl FnMut(u32, f64)) {
        (0..std::mem::take(&mut self.covered) as u32)
            .chain(self.touched.drain(..))
            .for_each(|index| {
                let sum = std::mem::take(&mut self.values[index as usize]);
                if sum.abs() > noise {
                    keep(index, sum);
                }
            });
    }
}
