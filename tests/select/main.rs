//! The selection algorithms against exhaustive search, the paper's theorems and generated pools.

mod api;
mod clusters;
mod exhaustive;
mod explain;
#[path = "../../benches/selection/families.rs"]
mod families;
mod knapsack;
mod oracle;
mod paper;
mod pools;
mod support;
