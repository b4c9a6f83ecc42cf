//! The decisions that branching has made within one model.

use super::subproblem::CountRanges;

/// What has been decided about a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fix {
    Free,
    Out,
    In,
}

/// A node of the search tree: the blocks of a model that obey some decisions.
#[derive(Clone, Debug)]
pub struct BranchNode {
    /// By column.
    pub fixes: Vec<Fix>,
    /// By count row: the range of its activity. Entries beyond the model's count rows are unused.
    pub ranges: CountRanges,
}

impl BranchNode {
    pub fn is_free(&self, column: usize) -> bool {
        self.fixes[column] == Fix::Free
    }

    /// The columns about which this has been decided.
    pub fn columns_with(&self, fix: Fix) -> impl Iterator<Item = usize> {
        (0..self.fixes.len()).filter(move |&column| self.fixes[column] == fix)
    }
}
