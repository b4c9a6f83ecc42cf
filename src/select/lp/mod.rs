//! The linear relaxation of a subproblem, and the upper bound that it gives.
//!
//! The work is divided so that little has to be trusted. The simplex method only looks for good
//! prices, and nothing rests on its arithmetic. [`LagrangianBound`] turns *any* prices into a true
//! bound, so a poor or unfinished solve makes the bound loose, and never false.
//!
//! # Words
//!
//! | Word | Meaning |
//! |---|---|
//! | item | a candidate or a setup |
//! | column | a free item in a model. Its *level*, from 0 to 1, is how much of it is chosen |
//! | row | a limit, count, token or relation. Its *activity* is the sum of entry times level |
//! | price | a row's dual value, or Lagrange multiplier |
//! | reduced profit | a column's profit, less the price of what it takes |
//! | penalty | how far the bound falls when a column goes against its reduced profit |
//!
//! # Modules
//!
//! | Module | Its job | Arithmetic |
//! |---|---|---|
//! | [`items`], [`subproblem`] | a set of blocks, and what they share | exact |
//! | [`presolve`] | drops the items that none of those blocks can hold | exact |
//! | [`model`], [`row`], [`formulation`] | the subproblem as a matrix | rounded to floats |
//! | [`node`] | branching decisions within a model | exact |
//! | [`simplex`] | finds prices | floats, not trusted |
//! | [`bound`] | a bound from prices | floats, with a margin for rounding |
//! | [`integrality`] | lowers that bound, since offers are taken whole | floats, with a margin |

mod bound;
mod formulation;
mod integrality;
mod items;
mod model;
mod node;
mod presolve;
mod row;
mod simplex;
mod subproblem;

pub(super) use bound::LagrangianBound;
pub(super) use formulation::CountRows;
pub(super) use integrality::{IntegralityLosses, TokenLoss};
pub(super) use model::LpModel;
pub(super) use node::{BranchNode, Fix};
pub(super) use row::RowKind;
pub(super) use simplex::{Basis, DownUp, Fractional, INTEGRALITY_TOLERANCE, Simplex, Variable};
pub(super) use subproblem::{CountRanges, Residual, Subproblem};
