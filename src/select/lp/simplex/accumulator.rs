//! A sparse accumulator: adds up vectors at a cost that follows their entries, not their length.

#[derive(Debug, Default)]
pub struct SparseAccumulator {
    /// Zero, except within the dense prefix and at the indexes in `touched`.
    sums: Vec<f64>,
    /// The length of the longest dense vector that was added.
    dense_prefix: usize,
    /// It may hold an index more than once.
    touched: Vec<u32>,
}

impl SparseAccumulator {
    pub fn add(&mut self, index: u32, value: f64) {
        if self.sums.len() <= index as usize {
            self.sums.resize(index as usize + 1, 0.0);
        }
        self.sums[index as usize] += value;
        self.touched.push(index);
    }

    /// Adds `weight` times a dense vector.
    pub fn add_dense(&mut self, values: &[f64], weight: f64) {
        self.sums.resize(self.sums.len().max(values.len()), 0.0);
        for (sum, value) in self.sums.iter_mut().zip(values) {
            *sum += weight * value;
        }
        self.dense_prefix = self.dense_prefix.max(values.len());
    }

    /// Hands over each sum of a magnitude above `tolerance`, once, and starts again from zero.
    pub fn drain(&mut self, tolerance: f64, mut keep: impl FnMut(u32, f64)) {
        let mut hand_over = |index: u32| {
            let sum = std::mem::take(&mut self.sums[index as usize]);
            if sum.abs() > tolerance {
                keep(index, sum);
            }
        };
        for index in 0..self.dense_prefix as u32 {
            hand_over(index);
        }
        for &index in &self.touched {
            hand_over(index);
        }

        self.dense_prefix = 0;
        self.touched.clear();
    }
}
