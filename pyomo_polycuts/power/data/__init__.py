"""From MATPOWER's tables to EGRET's elements, and from those to the arrays of a Grid."""
